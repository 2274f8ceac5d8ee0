//! The scans of a file: for the nodes in the bounding box, for the roads, and for their nodes.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::error::{collected, with_room};
use crate::id_set::IdSet;
use crate::objects::{Member, Point, Source, Tags, Visitor};
use crate::rules::{Sign, Travel, class_of};
use crate::turns::{Outcome, Outcomes, Restriction};
use crate::{BoundingBox, Error, Options, Result};

/// The least memory that a node of a road takes at the peak of reading.
const BYTES_PER_ROAD_NODE: usize = 32;

/// A way that the mode may use.
pub struct Road {
    pub id: i64,
    pub travel: Travel,
    /// Its part of `Roads::nodes`. A one-way road runs in this order.
    pub nodes: Range<usize>,
    /// Its part of `Roads::values`: for each of `Options::tags`, the text and `END_OF_VALUE`.
    pub values: Range<usize>,
}

/// A byte that UTF-8 does not use.
pub const END_OF_VALUE: u8 = 0xff;

/// `Node` is OSM's id at first, and a position in `Nodes` later.
#[derive(Default)]
pub struct Roads<Node> {
    pub list: Vec<Road>,
    pub nodes: Vec<Node>,
    pub values: Vec<u8>,
    /// The positions in `Options::tags` of the keys that some way has, road or not.
    pub tags_seen: HashSet<usize>,
    /// All ways in the file, roads or not.
    pub ways_seen: u64,
    pub restrictions: Vec<Restriction>,
    /// Counts the restrictions that are not in that list.
    pub left_out: Outcomes,
    /// The ids of roads that are closed to the mode. In the end, only those in `restrictions`.
    pub closed_ways: Vec<i64>,
}

impl Roads<i64> {
    fn append(&mut self, part: Self) -> Result<()> {
        self.list.try_reserve(part.list.len())?;
        self.nodes.try_reserve(part.nodes.len())?;
        self.values.try_reserve(part.values.len())?;
        self.restrictions.try_reserve(part.restrictions.len())?;
        self.closed_ways.try_reserve(part.closed_ways.len())?;
        let moved = |range: Range<usize>, by: usize| range.start + by..range.end + by;
        self.list.extend(part.list.into_iter().map(|road| Road {
            nodes: moved(road.nodes, self.nodes.len()),
            values: moved(road.values, self.values.len()),
            ..road
        }));
        self.nodes.extend(part.nodes);
        self.values.extend(part.values);
        self.tags_seen.extend(part.tags_seen);
        self.ways_seen += part.ways_seen;
        self.restrictions.extend(part.restrictions);
        self.left_out.iter_mut().zip(part.left_out).for_each(|(sum, count)| *sum += count);
        self.closed_ways.extend(part.closed_ways);
        Ok(())
    }

    /// Orders the roads by id. Extracts that were joined repeat a road, which then counts once.
    fn sort(&mut self) -> Result<()> {
        self.list.par_sort_unstable_by_key(|road| road.id);
        let content = |road: &Road| (road.travel, &self.nodes[road.nodes.clone()]);
        for pair in self.list.windows(2) {
            if pair[0].id == pair[1].id && content(&pair[0]) != content(&pair[1]) {
                return Err(Error::Versions { kind: "way", id: pair[0].id });
            }
        }
        self.list.dedup_by_key(|road| road.id);
        self.restrictions.sort_unstable();
        self.restrictions.dedup();
        let named = self.restrictions.iter().flat_map(Restriction::ways);
        let mut ways = with_room(named.clone().count())?;
        ways.extend(named);
        let ways = IdSet::new(ways)?;
        self.closed_ways.retain(|&way| ways.position(way).is_some());
        self.closed_ways.shrink_to_fit();
        self.closed_ways.sort_unstable();
        Ok(())
    }
}

/// The roads of the file, by ascending id.
pub fn roads(source: &mut impl Source, options: &Options) -> Result<Roads<i64>> {
    let inside = options.bbox.map(|bbox| nodes_inside(source, bbox)).transpose()?;
    let (all, bytes) = (Mutex::default(), AtomicUsize::new(0));
    source.scan(|| RoadVisitor {
        options,
        inside: inside.as_ref(),
        all: &all,
        bytes: &bytes,
        part: Roads::default(),
    })?;
    let mut roads = all.into_inner().unwrap_or_else(PoisonError::into_inner);
    roads.sort()?;
    Ok(roads)
}

struct RoadVisitor<'a> {
    options: &'a Options<'a>,
    inside: Option<&'a IdSet>,
    all: &'a Mutex<Roads<i64>>,
    /// What the roads of all visitors will need.
    bytes: &'a AtomicUsize,
    part: Roads<i64>,
}

impl Visitor for RoadVisitor<'_> {
    const READS_NODES: bool = false;

    fn wants_way(&mut self, tags: &Tags) -> bool {
        self.part.ways_seen += 1;
        for (position, key) in self.options.tags.iter().enumerate() {
            if !self.part.tags_seen.contains(&position) && tags.bytes(key).is_some() {
                self.part.tags_seen.insert(position);
            }
        }
        class_of(tags).is_some()
    }

    fn way(&mut self, id: i64, node_ids: &[i64], tags: &Tags) -> Result<()> {
        if self.inside.is_some_and(|set| node_ids.iter().all(|&id| set.position(id).is_none())) {
            return Ok(());
        }
        let Roads { list, nodes, values, closed_ways, .. } = &mut self.part;
        let Some(travel) = self.options.rules.travel(tags) else {
            closed_ways.try_reserve(1)?;
            closed_ways.push(id);
            return Ok(());
        };
        let (first_node, first_value) = (nodes.len(), values.len());
        for key in &self.options.tags {
            let value = String::from_utf8_lossy(tags.bytes(key).unwrap_or_default());
            values.try_reserve(value.len() + 1)?;
            values.extend(value.as_bytes());
            values.push(END_OF_VALUE);
        }
        let text_bytes = values.len() - first_value;
        let bytes = node_ids.len() * BYTES_PER_ROAD_NODE + text_bytes + size_of::<Road>();
        if self.bytes.fetch_add(bytes, Relaxed) + bytes > self.options.free_memory {
            return Err(Error::Memory);
        }
        list.try_reserve(1)?;
        nodes.try_reserve(node_ids.len())?;
        // A node that is listed twice in a row would look like a junction.
        nodes.extend(node_ids.chunk_by(i64::eq).map(|same| same[0]));
        if travel.is_against_way {
            nodes[first_node..].reverse();
        }
        list.push(Road {
            id,
            travel,
            nodes: first_node..nodes.len(),
            values: first_value..values.len(),
        });
        Ok(())
    }

    fn wants_relation(&mut self, tags: &Tags) -> bool {
        Restriction::is_one(tags)
    }

    fn relation(&mut self, id: i64, members: &[Member], tags: &Tags) -> Result<()> {
        let read = || Restriction::read(id, members, tags, self.options.rules.mode());
        match if self.options.restrictions { read() } else { Err(Outcome::Unwanted) } {
            Ok(restriction) => {
                self.part.restrictions.try_reserve(1)?;
                self.part.restrictions.push(restriction);
            }
            Err(cause) => self.part.left_out[cause as usize] += 1,
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        self.all.lock().unwrap_or_else(PoisonError::into_inner).append(self.part)
    }
}

fn nodes_inside(source: &mut impl Source, bbox: BoundingBox) -> Result<IdSet> {
    let all = Mutex::default();
    source.scan(|| BoxVisitor { bbox, all: &all, part: Vec::new() })?;
    IdSet::new(all.into_inner().unwrap_or_else(PoisonError::into_inner))
}

struct BoxVisitor<'a> {
    bbox: BoundingBox,
    all: &'a Mutex<Vec<i64>>,
    part: Vec<i64>,
}

impl Visitor for BoxVisitor<'_> {
    const READS_NODES: bool = true;

    #[inline]
    fn node(&mut self, id: i64, point: Point, _: &Tags) -> Result<()> {
        if self.bbox.contains(point) {
            self.part.try_reserve(1)?;
            self.part.push(id);
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        let mut all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        all.try_reserve(self.part.len())?;
        all.extend(self.part);
        Ok(())
    }
}

/// The nodes that the roads name, by ascending id.
pub struct Nodes {
    pub id: Vec<i64>,
    /// `MISSING` for a node that is not in the file, or not in the bounding box.
    pub point: Vec<Point>,
    /// Whether a barrier stops the mode there.
    pub is_blocked: Vec<bool>,
    /// Empty unless the rules have delays.
    pub sign: Vec<Sign>,
}

pub const MISSING: Point = Point { lon: i32::MIN, lat: i32::MIN };

fn pack(point: Point) -> u64 {
    u64::from(point.lon as u32) << 32 | u64::from(point.lat as u32)
}

fn unpack(bits: u64) -> Point {
    Point { lon: (bits >> 32) as i32, lat: bits as i32 }
}

/// Finds the roads' nodes, and replaces their ids in the roads by their positions.
pub fn nodes(
    source: &mut impl Source,
    roads: Roads<i64>,
    options: &Options,
) -> Result<(Roads<u32>, Nodes)> {
    let Roads { list, values, tags_seen, ways_seen, restrictions, left_out, closed_ways, .. } =
        roads;
    let node_ids = roads.nodes;
    let wanted = IdSet::new(collected(node_ids.iter().copied())?)?;
    options.check_cancelled()?;
    let mut nodes = with_room(node_ids.len())?;
    let position = |&id| wanted.position(id).expect("the set was made of these ids") as u32;
    node_ids.par_iter().map(position).collect_into_vec(&mut nodes);
    drop(node_ids);

    let point = collected(wanted.ids().iter().map(|_| AtomicU64::new(pack(MISSING))))?;
    let is_blocked = collected(wanted.ids().iter().map(|_| AtomicBool::new(false)))?;
    let signs = if options.rules.delays().is_some() { point.len() } else { 0 };
    let sign = collected((0..signs).map(|_| AtomicU8::new(0)))?;
    source.scan(|| NodeVisitor {
        options,
        wanted: &wanted,
        point: &point,
        is_blocked: &is_blocked,
        sign: &sign,
    })?;
    let found = Nodes {
        id: wanted.into_ids(),
        point: collected(point.into_iter().map(|bits| unpack(bits.into_inner())))?,
        is_blocked: collected(is_blocked.into_iter().map(AtomicBool::into_inner))?,
        sign: collected(sign.into_iter().map(|bits| Sign(bits.into_inner())))?,
    };
    Ok((
        Roads { list, nodes, values, tags_seen, ways_seen, restrictions, left_out, closed_ways },
        found,
    ))
}

struct NodeVisitor<'a> {
    options: &'a Options<'a>,
    wanted: &'a IdSet,
    point: &'a [AtomicU64],
    is_blocked: &'a [AtomicBool],
    sign: &'a [AtomicU8],
}

impl Visitor for NodeVisitor<'_> {
    const READS_NODES: bool = true;

    #[inline]
    fn node(&mut self, id: i64, point: Point, tags: &Tags) -> Result<()> {
        let Some(position) = self.wanted.position(id) else { return Ok(()) };
        if !point.is_on_globe() {
            return Err(Error::OffTheGlobe(id));
        }
        if self.options.bbox.is_some_and(|bbox| !bbox.contains(point)) {
            return Ok(());
        }
        let earlier = unpack(self.point[position].swap(pack(point), Relaxed));
        if earlier != MISSING && earlier != point {
            return Err(Error::Versions { kind: "node", id });
        }
        if self.options.rules.is_blocked(tags) {
            self.is_blocked[position].store(true, Relaxed);
        }
        // A node may come again without its tags, as part of a way.
        if let Some(sign) = self.sign.get(position) {
            sign.fetch_max(Sign::read(tags).0, Relaxed);
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        Ok(())
    }
}
