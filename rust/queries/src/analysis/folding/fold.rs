//! Sums over a run of trees, by folding away whatever stays the same throughout the run.
//!
//! Each node has a *mass* and hangs from its parent by a *link*. Between one source and the next,
//! *events* give some nodes new links. A node with no event inside a run is *static* there: it
//! moves with its nearest ancestor that has one, its *anchor*, so its mass can be added to the
//! anchor's once for the whole run. If only `c` changes, from below `b` to below `d`:
//!
//! ```text
//! root - a - b - c - e            root (with a, b and d) - c (with e)
//!         \
//!          d
//! ```
//!
//! The smaller tree is a [`Level`] down. Its run is cut into parts, in each of which more nodes are
//! static, and so on, down to single sources. Two things come back up: each link's *flow*, and each
//! node's *reach*, the summed weight of the sources that got to it. A static node has its anchor's
//! reach. Its link carries that reach times its mass, and all that flows on below it.
//!
//! Nothing is ever subtracted, so sums stay accurate and an unused link has a flow of exactly 0.

use std::ops::Range;

use splz_paths::Cancel;

use super::cuts::{Cuts, cut};
use super::level::{Level, ROOT};
use super::measure::{Amount, Measure};
use crate::Result;
use crate::analysis::refill;

/// What a fold is asked for. These are constants, so that each gets loops of its own.
pub mod want {
    /// Per source, the mass that it reaches.
    pub const TOTALS: u8 = 0;
    /// Per node, its reach.
    pub const REACH: u8 = 1;
    /// Per link, its flow.
    pub const FLOWS: u8 = 2;
}

/// A level below the top, whose masses and reach are its own.
#[derive(Default)]
pub struct LowerLevel<M: Measure> {
    level: Level<M>,
    mass: Vec<M::Sum>,
    reach: Vec<M::Sum>,
}

/// What all levels of one cluster share.
pub struct Fold<'a, M: Measure, const WANT: u8> {
    /// The events of source `i` are those from `starts[i]` to `starts[i + 1]`.
    pub starts: &'a [usize],
    /// Per source.
    pub weights: &'a [f64],
    pub totals: &'a mut [M::Sum],
    /// Of the top's first links, of the events, and of the first links of each level in use.
    pub flows: &'a mut Vec<f64>,
    /// Where the events' flows start.
    pub event_flows: usize,
    pub cancel: &'a Cancel,
}

impl<M: Measure, const WANT: u8> Fold<'_, M, WANT> {
    /// Solves all sources. `reach` has an entry per node if that is wanted, and else none.
    pub fn run(
        &mut self,
        top: &mut Level<M>,
        mass: &[M::Sum],
        reach: &mut [M::Sum],
        lower: &mut Vec<LowerLevel<M>>,
    ) -> Result<()> {
        let count = self.starts.len() - 1;
        lower.resize_with(
            lower.len().max(3 + (top.events.len() + 1).ilog2() as usize),
            LowerLevel::default,
        );
        self.flows.clear();
        self.begin(top, top.events.len());
        // Even static nodes cost a visit per part, so the top, which has the most, is not cut.
        let parts =
            if count > 2 { [0, count].into_iter().collect() } else { cut(self.starts, 0..count) };
        self.solve(top, mass, reach, lower, &parts)
    }

    /// Solves a run of sources, part by part. The level's events end with the run's.
    fn solve(
        &mut self,
        level: &mut Level<M>,
        mass: &[M::Sum],
        reach: &mut [M::Sum],
        lower: &mut [LowerLevel<M>],
        parts: &Cuts,
    ) -> Result<()> {
        self.cancel.check()?;
        let (LowerLevel { level: below, mass: below_mass, reach: below_reach }, lower) =
            lower.split_first_mut().expect("a level for each halving");
        let first_event = self.starts[parts.end()] - level.events.len();
        let (event_flows, mut last_inner) = (self.event_flows + first_event, 0..0);
        for Range { start, end } in parts.runs() {
            let inner = self.starts[start + 1] - first_event..self.starts[end] - first_event;
            level.apply(last_inner.clone(), event_flows);
            if WANT == want::FLOWS {
                level.count_flows_before(last_inner.end..inner.start, self.flows);
            }
            level.apply(last_inner.end..inner.start, event_flows);
            level.find_anchors(mass, inner.clone(), below_mass)?;
            refill(below_reach, below_mass.len());
            let first_flows = self.flows.len();
            if end - start == 1 {
                // With one source nothing moves, and only the two fixed anchors are left.
                below_reach[ROOT as usize] = M::Sum::here(self.weights[start]);
                if WANT == want::TOTALS {
                    self.totals[start] = below_reach[ROOT as usize] * below_mass[ROOT as usize];
                }
            } else {
                level.fold(inner.clone(), below);
                self.begin(below, 0);
                self.solve(below, below_mass, below_reach, lower, &cut(self.starts, start..end))?;
            }
            if WANT == want::REACH {
                level.inherit_reach(below_reach, reach);
            } else if WANT == want::FLOWS {
                level.start_flows(mass, below_reach, reach);
                level.unfold(inner.clone(), event_flows, first_flows, self.flows);
                level.walk_up();
                self.flows.truncate(first_flows);
            }
            last_inner = inner;
        }
        level.count_last_flows(self.flows);
        Ok(())
    }

    /// Makes room for the flows of a level's first links, and for `more` after them.
    fn begin(&mut self, level: &mut Level<M>, more: usize) {
        if WANT == want::FLOWS {
            level.count_flows_from(self.flows.len());
            self.flows.resize(self.flows.len() + level.len() + more, 0.0);
        }
    }
}
