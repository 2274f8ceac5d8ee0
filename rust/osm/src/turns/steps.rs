//! Edges with a direction of travel, and the angles between them.

use rayon::prelude::*;

use crate::{Network, Result};

/// An edge, travelled one way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    pub edge: u32,
    /// Whether it runs from the edge's head to its tail.
    pub is_back: bool,
}

impl Step {
    pub fn both_ways(edge: u32) -> [Self; 2] {
        [false, true].map(|is_back| Self { edge, is_back })
    }

    pub fn reversed(self) -> Self {
        Self { is_back: !self.is_back, ..self }
    }
}

/// A direction on the ground, as its parts towards the east and the north.
pub type Heading = [f64; 2];

/// How far one turns at a node, from -180 to 180. Both headings point away from the node.
pub fn degrees_left(behind: Heading, ahead: Heading) -> f64 {
    let (sine, cosine) =
        (behind[1] * ahead[0] - behind[0] * ahead[1], -behind[0] * ahead[0] - behind[1] * ahead[1]);
    if sine == 0.0 && cosine == 0.0 { 0.0 } else { sine.atan2(cosine).to_degrees() }
}

impl Network {
    pub(super) fn start(&self, step: Step) -> u32 {
        (if step.is_back { &self.head } else { &self.tail })[step.edge as usize]
    }

    pub(super) fn end(&self, step: Step) -> u32 {
        self.start(step.reversed())
    }

    pub(super) fn is_loop(&self, step: Step) -> bool {
        self.start(step) == self.end(step)
    }

    pub(super) fn is_open(&self, step: Step) -> bool {
        !step.is_back || self.road_is_two_way[self.road[step.edge as usize] as usize]
    }

    /// The direction in which a step sets out; zero if it has no length.
    pub(super) fn heading(&self, step: Step) -> Heading {
        let edge = step.edge as usize;
        let bends = &self.bends[self.first_bend[edge] as usize..self.first_bend[edge + 1] as usize];
        let [from, end] = [self.start(step), self.end(step)].map(|at| self.node_xy[at as usize]);
        let is_apart = |point: &&[f64; 2]| **point != from;
        let next =
            if step.is_back { bends.iter().rfind(is_apart) } else { bends.iter().find(is_apart) };
        let to = next.unwrap_or(&end);
        let east = to[0] - from[0];
        let east = east - 360.0 * (east / 360.0).round();
        [east * from[1].to_radians().cos(), to[1] - from[1]]
    }
}

/// The steps that start at some nodes, open or not, each with its node and in their order.
pub struct Exits(Vec<(u32, Step)>);

impl Exits {
    pub fn new(network: &Network, is_wanted: impl Fn(u32) -> bool) -> Result<Self> {
        let mut exits = Vec::new();
        for step in (0..network.tail.len() as u32).flat_map(Step::both_ways) {
            if is_wanted(network.start(step)) {
                exits.try_reserve(1)?;
                exits.push((network.start(step), step));
            }
        }
        exits.par_sort_unstable();
        Ok(Self(exits))
    }

    pub fn at(&self, node: u32) -> impl Iterator<Item = Step> {
        let first = self.0.partition_point(|exit| exit.0 < node);
        self.0[first..].iter().take_while(move |exit| exit.0 == node).map(|exit| exit.1)
    }

    pub fn by_node(&self) -> impl Iterator<Item = &[(u32, Step)]> {
        self.0.chunk_by(|a, b| a.0 == b.0)
    }
}
