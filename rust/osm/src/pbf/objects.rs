//! The objects in one decompressed block: the message `PrimitiveBlock` of `osmformat.proto`.
//!
//! Whatever the visitor does not read is stepped over, as are all authors and timestamps.

use super::wire::{Decoded, Deltas, Fault, Value, Wire, signed};
use crate::objects::{Kind, Member, Point, Role, Tags, Visitor};

/// Which scans have something to find in a block.
#[derive(Clone, Copy, Default)]
pub struct Content {
    pub has_nodes: bool,
    pub has_ways_or_relations: bool,
}

/// The fields of a node, a way, a relation or a run of dense nodes, which share their numbers.
#[derive(Default)]
struct Fields<'a> {
    /// By field number.
    numbers: [Option<u64>; 11],
    lists: [Wire<'a>; 11],
}

const ID: usize = 1;
const KEYS: usize = 2;
const VALUES: usize = 3;
const NODE_LAT: usize = 8;
const NODE_LON: usize = 9;
const DENSE_TAGS: usize = 10;
const WAY_NODES: usize = 8;
const WAY_LAT: usize = 9;
const WAY_LON: usize = 10;
const MEMBER_ROLES: usize = 8;
const MEMBER_IDS: usize = 9;
const MEMBER_KINDS: usize = 10;

impl<'a> Fields<'a> {
    fn read(message: &'a [u8]) -> Decoded<Self> {
        let (mut wire, mut fields) = (Wire(message), Self::default());
        while let Some(field) = wire.field()? {
            match field {
                (number @ 0..=10, Value::Number(value)) => {
                    fields.numbers[number as usize] = Some(value);
                }
                (number @ 0..=10, Value::Bytes(list)) => {
                    let earlier = std::mem::replace(&mut fields.lists[number as usize], Wire(list));
                    if !earlier.is_empty() {
                        return Err("an object has the same list twice".into());
                    }
                }
                _ => {}
            }
        }
        Ok(fields)
    }

    fn number(&self, field: usize) -> Decoded<u64> {
        Ok(self.numbers[field].ok_or("an object lacks its id or its place")?)
    }

    fn list(&self, field: usize) -> Decoded<Wire<'a>> {
        match self.numbers[field] {
            None => Ok(self.lists[field]),
            Some(_) => Err("a list of numbers is not packed".into()),
        }
    }

    fn deltas(&self, field: usize) -> Decoded<Deltas<'a>> {
        self.list(field).map(Deltas::new)
    }
}

struct Block<'a> {
    /// Tags name their keys and values by position in this table.
    strings: Vec<&'a [u8]>,
    /// A coordinate in nanodegrees is its offset plus `granularity` times the stored number.
    granularity: i64,
    lat_offset: i64,
    lon_offset: i64,
    /// Those of the current object.
    tags: Tags<'a>,
    node_ids: Vec<i64>,
}

pub fn visit<V: Visitor>(bytes: &[u8], visitor: &mut V) -> Decoded<Content> {
    let mut block = Block::new(bytes)?;
    let (mut wire, mut content) = (Wire(bytes), Content::default());
    while let Some(field) = wire.field()? {
        let (2, Value::Bytes(group)) = field else { continue };
        let mut group = Wire(group);
        while let Some(field) = group.field()? {
            let (kind @ 1..=4, Value::Bytes(object)) = field else { continue };
            content.has_nodes |= kind <= 2;
            content.has_ways_or_relations |= kind > 2;
            match kind {
                1 if V::READS_NODES => block.node(&Fields::read(object)?, visitor)?,
                2 if V::READS_NODES => block.dense_nodes(&Fields::read(object)?, visitor)?,
                3 => content.has_nodes |= block.way(&Fields::read(object)?, visitor)?,
                4 if !V::READS_NODES => block.relation(&Fields::read(object)?, visitor)?,
                _ => {}
            }
        }
    }
    Ok(content)
}

impl<'a> Block<'a> {
    fn new(bytes: &'a [u8]) -> Decoded<Self> {
        let (strings, tags, node_ids) = Default::default();
        let mut block =
            Self { strings, granularity: 100, lat_offset: 0, lon_offset: 0, tags, node_ids };
        let mut wire = Wire(bytes);
        while let Some(field) = wire.field()? {
            match field {
                (1, Value::Bytes(table)) => {
                    let mut table = Wire(table);
                    while let Some(field) = table.field()? {
                        if let (1, Value::Bytes(text)) = field {
                            block.strings.try_reserve(1).map_err(crate::Error::from)?;
                            block.strings.push(text);
                        }
                    }
                }
                (17, Value::Number(value)) => block.granularity = value as i64,
                (19, Value::Number(value)) => block.lat_offset = value as i64,
                (20, Value::Number(value)) => block.lon_offset = value as i64,
                _ => {}
            }
        }
        if block.granularity <= 0 {
            return Err("the unit of its coordinates is not positive".into());
        }
        Ok(block)
    }

    #[inline]
    fn point(&self, lon: i64, lat: i64) -> Point {
        // Nearly every file stores a point's own unit.
        if (self.granularity, self.lon_offset, self.lat_offset) == (100, 0, 0)
            && let (Ok(lon), Ok(lat)) = (lon.try_into(), lat.try_into())
        {
            return Point { lon, lat };
        }
        let nano =
            |stored: i64, offset| stored.saturating_mul(self.granularity).saturating_add(offset);
        Point::from_nanodegrees(nano(lon, self.lon_offset), nano(lat, self.lat_offset))
    }

    fn add_tag(&mut self, key: u64, value: u64) -> Result<(), &'static str> {
        let text = |position: u64| {
            let found = usize::try_from(position).ok().and_then(|at| self.strings.get(at));
            found.copied().ok_or("a tag names a text that the block does not have")
        };
        self.tags.add(text(key)?, text(value)?)
    }

    fn read_tags(&mut self, fields: &Fields) -> Decoded<()> {
        let (mut keys, mut values) = (fields.list(KEYS)?, fields.list(VALUES)?);
        self.tags.clear();
        while !(keys.is_empty() && values.is_empty()) {
            self.add_tag(keys.varint()?, values.varint()?)?;
        }
        Ok(())
    }

    fn node(&mut self, fields: &Fields, visitor: &mut impl Visitor) -> Decoded<()> {
        self.read_tags(fields)?;
        let number = |field| fields.number(field).map(signed);
        Ok(visitor.node(
            number(ID)?,
            self.point(number(NODE_LON)?, number(NODE_LAT)?),
            &self.tags,
        )?)
    }

    /// Dense nodes are stored in columns. Their tags form one list, in which a 0 ends each node's
    /// keys and values. That list is empty if no node has tags.
    fn dense_nodes(&mut self, fields: &Fields, visitor: &mut impl Visitor) -> Decoded<()> {
        let (mut ids, mut tags) = (fields.deltas(ID)?, fields.list(DENSE_TAGS)?);
        let (mut lons, mut lats) = (fields.deltas(NODE_LON)?, fields.deltas(NODE_LAT)?);
        while !(ids.is_empty() && lons.is_empty() && lats.is_empty()) {
            self.tags.clear();
            while !tags.is_empty() {
                match tags.varint()? {
                    0 => break,
                    key => self.add_tag(key, tags.varint()?)?,
                }
            }
            visitor.node(ids.read()?, self.point(lons.read()?, lats.read()?), &self.tags)?;
        }
        Ok(())
    }

    fn relation(&mut self, fields: &Fields, visitor: &mut impl Visitor) -> Decoded<()> {
        self.read_tags(fields)?;
        if visitor.wants_relation(&self.tags) {
            // A relation whose lists do not fit together is passed on without members.
            let members = match self.members(fields) {
                Err(Fault::Damage(_)) => Vec::new(),
                members => members?,
            };
            visitor.relation(fields.numbers[ID].unwrap_or(0) as i64, &members, &self.tags)?;
        }
        Ok(())
    }

    fn members(&self, fields: &Fields) -> Decoded<Vec<Member>> {
        let (mut roles, mut kinds) = (fields.list(MEMBER_ROLES)?, fields.list(MEMBER_KINDS)?);
        let mut ids = fields.deltas(MEMBER_IDS)?;
        let mut members = crate::error::with_room(kinds.0.len())?;
        while !ids.is_empty() {
            let role = usize::try_from(roles.varint()?).ok().and_then(|at| self.strings.get(at));
            let role = role.map_or(Role::Other, |name| Role::named(name));
            let kind = match kinds.varint()? {
                0 => Kind::Node,
                1 => Kind::Way,
                _ => Kind::Other,
            };
            members.push(Member { kind, id: ids.read()?, role });
        }
        Ok(members)
    }

    /// Returns whether the way carries the places of its nodes, as with `LocationsOnWays`.
    fn way<V: Visitor>(&mut self, fields: &Fields, visitor: &mut V) -> Decoded<bool> {
        let mut ids = fields.deltas(WAY_NODES)?;
        let (mut lons, mut lats) = (fields.deltas(WAY_LON)?, fields.deltas(WAY_LAT)?);
        let has_places = !lats.is_empty();
        if V::READS_NODES {
            while !lats.is_empty() {
                let (id, point) = (ids.read()?, self.point(lons.read()?, lats.read()?));
                // Writers mark a node that they could not find by a place off the globe.
                if point.is_on_globe() {
                    visitor.node(id, point, &Tags::default())?;
                }
            }
            return Ok(has_places);
        }
        self.read_tags(fields)?;
        if visitor.wants_way(&self.tags) {
            self.node_ids.clear();
            self.node_ids
                .try_reserve(fields.lists[WAY_NODES].0.len())
                .map_err(crate::Error::from)?;
            while !ids.is_empty() {
                self.node_ids.push(ids.read()?);
            }
            visitor.way(fields.number(ID)? as i64, &self.node_ids, &self.tags)?;
        }
        Ok(has_places)
    }
}
