//! Where trees come from: one tree, single slots of one, or every tree of a region in turn.
//!
//! A tree is one *slot* per node: the number of the incoming arc by which the tree enters it.
//! Neighbouring sources have almost the same tree. So a region has one whole tree, its
//! *dictionary*, and for each source a *delta* against a neighbour, its *reference*:
//!
//! ```text
//! dictionary, the tree of a    -  0  1  0  2
//! delta of b, against a        0  -  .  .  .
//! delta of c, against b        .  1  -  .  0
//! the tree of c                0  1  -  0  0
//! ```

mod by_region;
mod cursor;
mod lending;
mod solved;
mod solver;

use std::sync::Arc;

use crate::{Result, Work};
pub(crate) use by_region::{ALONE, RegionSources, Stop};
pub(crate) use cursor::{RegionCursor, too_many_changes};
pub use lending::LazyTree;
pub(crate) use lending::{HeldTree, Slots};
pub use solved::SolvedTrees;
pub use solver::{AnySolver, Order, RegionSolver, any_solver, contracted};

/// Takes the trees of some sources, each with its number among them.
pub type TreeJob<'a> = &'a mut dyn FnMut(usize, &LazyTree) -> Result<()>;

/// The trees of a network's user's nodes, which the caller has checked.
///
/// In these trees, a source that has a departure helper hangs from it.
pub trait TreeSource: Send + Sync {
    /// Overwrites `slots`, one per node and helper, with the tree of `source`.
    fn tree_into(&self, source: u32, slots: &mut [u8]) -> Result<()>;

    /// Lends the tree of `source` to a job that reads few of its slots, if there is a quicker way
    /// to do so than [`tree_into`](Self::tree_into). Returns whether it did.
    fn lend_few_slots(&self, _source: u32, _job: TreeJob) -> Result<bool> {
        Ok(false)
    }

    /// How many trees are quicker to make together.
    fn lanes(&self) -> usize {
        1
    }

    /// Lends the trees of up to [`lanes`](Self::lanes) sources, if making them together is quicker.
    /// Returns whether it did.
    fn lend_together(&self, _sources: &[u32], _job: TreeJob) -> Result<bool> {
        Ok(false)
    }

    /// Makes ready for the calls below, unless so few sources are quicker one by one. Returns the
    /// number of regions if it did.
    fn regions_for(&self, source_count: usize, work: &Work) -> Result<Option<usize>>;

    /// A source's region, and its number within it.
    fn locate(&self, source: u32) -> Result<(usize, u32)>;

    /// About the size of a region's deltas, which foretells the work of visiting its trees.
    fn region_bytes(&self, region: usize) -> usize;

    /// Overwrites `slots` with a region's dictionary, and returns its deltas.
    fn open_region(
        self: Arc<Self>,
        region: usize,
        slots: &mut [u8],
        work: &Work,
    ) -> Result<Box<dyn RegionDeltas>>;
}

/// The deltas of one region's sources, by their numbers.
pub trait RegionDeltas: Send + Sync {
    /// An earlier source, or [`NONE`](splz_paths::NONE) for the dictionary.
    fn reference(&self, number: u32) -> Result<u32>;

    /// Appends a delta to `patches`, each as `node * 16 + slot`. `slots` is its reference's tree.
    fn list(&mut self, number: u32, slots: &[u8], patches: &mut Vec<u32>) -> Result<()>;
}
