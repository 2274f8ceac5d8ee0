//! The boundary engine: solve only what differs.
//!
//! Every path out of a region passes an exit. If each exit that reaches a target agrees with the
//! root on its slot, so does every source. The other targets are *contested*.
//!
//! 1. [`exits`] sweeps the whole graph once, from the root and all exits, and finds those targets.
//! 2. [`local`] contracts the region, keeping its exits.
//! 3. [`deltas`] sweeps that small hierarchy with 64 contested targets as the lanes.

mod deltas;
mod exits;
mod local;

use splz_simd::{Buffer, Simd};

use crate::shared_rows::SharedRows;
use crate::upward::Upward;
use crate::{Cancel, Cancelled, Hierarchy, Key, LANES, Region, RegionTrees, Solver};
use exits::Contested;
use local::Local;

pub(crate) struct Boundary<K> {
    sweep: SharedRows<K>,
    /// Each rank's position.
    order: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct BoundaryScratch<K: Key> {
    upward: Upward<K>,
    rows: Buffer<K>,
    contested: Contested<K>,
}

impl<K: Key> Boundary<K> {
    pub fn new(hierarchy: &Hierarchy<K>) -> Self {
        Self { sweep: SharedRows::new(&hierarchy.down), order: hierarchy.order() }
    }

    /// Fills in the dictionary and deltas. Returns false, with no deltas and at most the root's
    /// tree in the dictionary, if solving each source in full would be cheaper.
    pub fn solve(
        &self,
        simd: Simd,
        solver: &Solver<K>,
        region: &Region,
        trees: &mut RegionTrees,
        scratch: &mut BoundaryScratch<K>,
        cancel: &Cancel,
    ) -> Result<bool, Cancelled> {
        let most_exits = region.sources.len().max(2 * LANES);
        let Some(local) = Local::new(&solver.graph, &region.sources, most_exits, cancel) else {
            return Ok(false);
        };
        if !self.sweep_exits(
            simd,
            &solver.hierarchy,
            region.root(),
            &local,
            &mut trees.dictionary,
            scratch,
            cancel,
        ) {
            return Ok(false);
        }
        deltas::find(simd, &local, trees, scratch, cancel)?;
        Ok(true)
    }
}
