//! OSM's nodes, ways and relations, as either format hands them over.

use std::borrow::Cow;

use crate::Result;

/// A place in OSM's own unit of 1e-7 degrees, so that both formats give the same numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Point {
    pub lon: i32,
    pub lat: i32,
}

impl Point {
    const UNITS_PER_DEGREE: f64 = 1e7;

    /// Values that are too large stay off the globe.
    pub fn from_degrees(lon: f64, lat: f64) -> Self {
        let units = |degrees: f64| (degrees * Self::UNITS_PER_DEGREE).round() as i32;
        Self { lon: units(lon), lat: units(lat) }
    }

    /// Values that are too large stay off the globe.
    #[inline]
    pub fn from_nanodegrees(lon: i64, lat: i64) -> Self {
        let units = |nano: i64| {
            let rounded = nano.saturating_add(50 * nano.signum()) / 100;
            rounded.clamp(i32::MIN.into(), i32::MAX.into()) as i32
        };
        Self { lon: units(lon), lat: units(lat) }
    }

    pub fn degrees(self) -> [f64; 2] {
        [self.lon, self.lat].map(|units| f64::from(units) / Self::UNITS_PER_DEGREE)
    }

    pub fn is_on_globe(self) -> bool {
        self.lon.unsigned_abs() <= 1_800_000_000 && self.lat.unsigned_abs() <= 900_000_000
    }
}

type Text<'a> = Cow<'a, [u8]>;

/// The keys and values of one object. There are few, so a list beats a map.
#[derive(Default)]
pub struct Tags<'a>(Vec<(Text<'a>, Text<'a>)>);

impl<'a> Tags<'a> {
    /// Far more than any real object has.
    const MOST: usize = 10_000;

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn add(
        &mut self,
        key: impl Into<Text<'a>>,
        value: impl Into<Text<'a>>,
    ) -> std::result::Result<(), &'static str> {
        if self.0.len() == Self::MOST {
            return Err("an object has more than 10,000 tags");
        }
        self.0.push((key.into(), value.into()));
        Ok(())
    }

    #[inline]
    pub fn bytes(&self, key: &str) -> Option<&[u8]> {
        self.0.iter().find(|tag| *tag.0 == *key.as_bytes()).map(|tag| &*tag.1)
    }

    /// The value without blanks around it. One that is not UTF-8 counts as absent.
    #[inline]
    pub fn get(&self, key: &str) -> Option<&str> {
        str::from_utf8(self.bytes(key)?.trim_ascii()).ok()
    }

    /// Like `get`, for the key that these parts make up.
    pub fn joined(&self, parts: &[&str]) -> Option<&str> {
        let is_it = |key: &[u8]| {
            let rest = parts.iter().try_fold(key, |rest, part| rest.strip_prefix(part.as_bytes()));
            rest.is_some_and(<[u8]>::is_empty)
        };
        str::from_utf8(self.0.iter().find(|tag| is_it(&tag.0))?.1.trim_ascii()).ok()
    }

    #[inline]
    pub fn has_key(&self, fits: impl Fn(&[u8]) -> bool) -> bool {
        self.0.iter().any(|tag| fits(&tag.0))
    }
}

/// An object that a relation lists.
#[derive(Debug, Clone, Copy)]
pub struct Member {
    pub kind: Kind,
    pub id: i64,
    pub role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Node,
    Way,
    /// A relation, or a member that cannot be read.
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    From,
    Via,
    To,
    Other,
}

impl Role {
    pub fn named(name: &[u8]) -> Self {
        match name.trim_ascii() {
            b"from" => Self::From,
            b"via" => Self::Via,
            b"to" => Self::To,
            _ => Self::Other,
        }
    }
}

/// Receives the objects of a file, or of one part of it.
pub trait Visitor: Send {
    /// True to receive only nodes, false to receive only ways and relations.
    const READS_NODES: bool;

    fn node(&mut self, _id: i64, _point: Point, _tags: &Tags) -> Result<()> {
        Ok(())
    }

    /// Whether `way` should be called for a way with these tags. It spares decoding the nodes.
    fn wants_way(&mut self, _tags: &Tags) -> bool {
        false
    }

    fn way(&mut self, _id: i64, _node_ids: &[i64], _tags: &Tags) -> Result<()> {
        Ok(())
    }

    /// The same for `relation`.
    fn wants_relation(&mut self, _tags: &Tags) -> bool {
        false
    }

    fn relation(&mut self, _id: i64, _members: &[Member], _tags: &Tags) -> Result<()> {
        Ok(())
    }

    /// Called after the part's last object.
    fn finish(self) -> Result<()>;
}

/// A file that can be scanned more than once.
pub trait Source {
    /// Makes a visitor for each part of the file. Parts may be visited in any order, in parallel.
    fn scan<V: Visitor>(&mut self, new_visitor: impl Fn() -> V + Sync) -> Result<()>;
}
