//! The network as the user gave it: edges and turn rules, and apart from them their weights.

use splz_runtime::{Error, Result};

use super::Turns;
use crate::NONE;

/// The most nodes, helpers included: a position must fit the LZ codec's location code.
pub const MAX_NODES: usize = 1 << 27;

/// Whether trees lead away from their source, or to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Out,
    In,
}

impl Direction {
    /// Turns (origin, destination) into (source, target), and back.
    #[inline]
    pub fn order<T>(self, first: T, second: T) -> (T, T) {
        if self == Self::Out { (first, second) } else { (second, first) }
    }
}

/// An edge, and which way it is travelled: twice its number, plus one from head to tail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step(pub u32);

impl Step {
    /// In place of an edge, between a helper and the node that it serves.
    pub const NONE: Self = Self(NONE);

    #[inline(always)]
    pub fn new(edge: u32, is_against: bool) -> Self {
        Self(edge << 1 | u32::from(is_against))
    }

    /// The edge's number, or [`NONE`].
    #[inline(always)]
    pub fn edge(self) -> u32 {
        (self.0 as i32 >> 1) as u32
    }

    #[inline(always)]
    pub fn is_against(self) -> bool {
        self.0 & 1 == 1
    }
}

/// One entry per edge number.
#[derive(Clone, Debug, Default)]
pub struct Edges {
    pub node_count: usize,
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
    pub two_way: Vec<bool>,
    /// Positions that a route may not cross, ascending.
    pub no_through: Vec<u32>,
    pub turns: Turns,
}

impl Edges {
    pub fn check(&self) -> Result<()> {
        let count = self.tail.len();
        let mut nodes = self.tail.iter().chain(&self.head).chain(&self.no_through);
        if self.node_count > MAX_NODES || count >= 1 << 30 {
            Err(too_large())
        } else if self.node_count == 0 {
            Err(invalid("it has no nodes"))
        } else if [self.head.len(), self.two_way.len()] != [count; 2] {
            Err(invalid("its edge arrays differ in length"))
        } else if nodes.any(|&node| node as usize >= self.node_count) {
            Err(invalid("a position lies beyond the last node"))
        } else if !self.no_through.is_sorted_by(|a, b| a < b) {
            Err(invalid("its no-through nodes are not ascending"))
        } else {
            Ok(())
        }
    }

    /// Each direction that an edge has, in ascending order.
    pub fn steps(&self) -> impl Iterator<Item = Step> + Clone {
        let of_edge = |(edge, &two_way): (u32, &bool)| 2 * edge..2 * edge + 1 + u32::from(two_way);
        (0..).zip(&self.two_way).flat_map(of_edge).map(Step)
    }

    /// The node that a traveller leaves by this step, and the one at which they arrive.
    #[inline(always)]
    pub fn ends(&self, step: Step) -> (u32, u32) {
        let (tail, head) = (self.tail[step.edge() as usize], self.head[step.edge() as usize]);
        if step.is_against() { (head, tail) } else { (tail, head) }
    }
}

/// Per edge, zero or more. An infinite weight closes that direction.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Weights {
    pub along: Vec<f64>,
    /// From head to tail, which counts for two-way edges. Empty if that is `along` too.
    pub against: Vec<f64>,
}

impl Weights {
    pub fn check(&self, edge_count: usize) -> Result<()> {
        let is_valid = |row: &[f64]| row.iter().fold(true, |all, &weight| all & (weight >= 0.0));
        if self.along.len() != edge_count || ![0, edge_count].contains(&self.against.len()) {
            Err(invalid("its edge arrays differ in length"))
        } else if !is_valid(&self.along) || !is_valid(&self.against) {
            Err(invalid("a weight is negative or NaN"))
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    pub fn row(&self, is_against: bool) -> &[f64] {
        if is_against && !self.against.is_empty() { &self.against } else { &self.along }
    }

    /// The weight of a step, which is 0 for [`Step::NONE`].
    #[inline(always)]
    pub fn of(&self, step: Step) -> f64 {
        let row = self.row(step.is_against());
        // `abs` turns -0.0 into 0.0, which sorts and sums by its bits like any other weight.
        row.get(step.edge() as usize).map_or(0.0, |weight| weight.abs())
    }
}

/// The same in both directions.
impl From<Vec<f64>> for Weights {
    fn from(along: Vec<f64>) -> Self {
        Self { along, against: Vec::new() }
    }
}

pub(crate) fn invalid(fault: impl std::fmt::Display) -> Error {
    Error::Argument(format!("the graph is not valid: {fault}"))
}

pub(crate) fn too_large() -> Error {
    Error::Limit(format!(
        "the graph needs more than {MAX_NODES} nodes, helpers included, or over 2^31 arcs"
    ))
}
