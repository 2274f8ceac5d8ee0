//! Trips that start or end part of the way along an edge.
//!
//! A *terminal* is a node or a place. It meets the network at a few *gates*: nodes or helpers, each
//! with the cost between it and the terminal. The cost of a pair is the least of
//! `gate + distance + gate` over their gates, and of the *direct* trips that pass no node:
//!
//! ```text
//!   u <---- a ----- b ----> v        a has the gates u and v, and so has b;
//!           `------>                 from a to b there is also a direct trip
//! ```
//!
//! Gates are the ends of the topology's links, so one-way streets, zones and turn rules hold without
//! a word about them here. [`sweeps`] finds the costs from 16 sources at a time, and each question
//! is a short loop over those: [`costs`] for tables and sums, and [`trips`] for routes.

mod batch;
mod costs;
mod gates;
mod sites;
mod sweeps;
mod trips;

use splz_paths::{Direction, RELATIVE_ERROR};
use splz_runtime::require;

use crate::{Result, Routes, Way, Work};
pub use costs::SparseRows;
pub use gates::Terminals;
use gates::{Directs, Side};

/// How far the rounding of shares and sums may put a cost above a bound that it equals.
const ROUNDING: f64 = 1e-13;

/// Sources and targets on one network. Both are known by their numbers in their own lists.
pub struct Between<'a> {
    routes: &'a Routes,
    /// How searches run from the sources.
    way: Way,
    sources: Side<'a>,
    targets: Side<'a>,
    directs: Directs,
}

impl<'a> Between<'a> {
    pub fn new(
        routes: &'a Routes,
        way: Way,
        sources: &'a Terminals,
        targets: &'a Terminals,
        work: &Work,
    ) -> Result<Self> {
        let is_along = way == Way::Along;
        let are_origins = is_along == (routes.shape.direction == Direction::Out);
        let sources = Side::new(routes, sources, are_origins, work)?;
        let targets = Side::new(routes, targets, !are_origins, work)?;
        let directs = Directs::new(&sources, &targets);
        Ok(Self { routes, way, sources, targets, directs })
    }

    /// The highest cost that counts as within `limit`. It is finite.
    fn highest(&self, limit: f64) -> Result<f64> {
        require(limit >= 0.0, "a limit must be at least 0")?;
        let scale = self.routes.shape.scale;
        let may_be_rounded = scale.key_bits > 32 && scale.exponent < 0;
        Ok((limit * (1.0 + if may_be_rounded { RELATIVE_ERROR } else { ROUNDING })).min(f64::MAX))
    }
}
