//! What to read, and with which resources.

use crate::objects::Point;
use crate::{Error, Result, Rules};

pub struct Options<'a> {
    pub rules: Rules,
    /// Whether an edge runs from junction to junction, rather than from node to node.
    pub simplify: bool,
    /// Whether turn restrictions become rules. Otherwise they are only counted.
    pub restrictions: bool,
    /// Whether every road counts as two-way.
    pub ignore_one_way: bool,
    /// The keys whose values to keep for each road.
    pub tags: Vec<String>,
    /// Nodes outside it count as missing from the file.
    pub bbox: Option<BoundingBox>,
    pub threads: usize,
    /// Reading stops early once the roads would clearly need more bytes than this.
    pub free_memory: usize,
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Options<'_> {
    /// The whole file, simplified, on one thread.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            simplify: true,
            restrictions: true,
            ignore_one_way: false,
            tags: Vec::new(),
            bbox: None,
            threads: 1,
            free_memory: usize::MAX,
            is_cancelled: &|| false,
        }
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if (self.is_cancelled)() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// In degrees, with its border. It spans longitude 180 if `west` is greater than `east`.
#[derive(Debug, Clone, Copy)]
pub struct BoundingBox {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl BoundingBox {
    pub(crate) fn contains(&self, point: Point) -> bool {
        let [lon, lat] = point.degrees();
        let (past_west, before_east) = (self.west <= lon, lon <= self.east);
        (self.south..=self.north).contains(&lat)
            && if self.west <= self.east {
                past_west && before_east
            } else {
                past_west || before_east
            }
    }
}
