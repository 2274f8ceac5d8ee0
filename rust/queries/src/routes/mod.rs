//! What a tree's slots stand for: parents, edges and routes among the user's nodes.

mod walk;

use std::sync::Arc;

use splz_paths::NONE;
use splz_runtime::{Lazy, ScratchPool, require};
use splz_simd::{SelectTable, Simd};

use crate::scenarios::Family;
use crate::sums::TreeSums;
use crate::trees::{HeldTree, LazyTree, Slots};
use crate::{Error, Result, Router, SolvedTrees, TreeSource, Work};
pub(crate) use walk::{MOST_SPARSE_WALKS, Walker};

/// The parent and the edge of the source and of nodes that it does not reach, as in SciPy.
pub const NO_PARENT: i32 = -9999;

/// What to report of each arc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steps {
    Nodes,
    Edges,
}

pub(crate) fn not_a_tree() -> Error {
    Error::damaged("a tree", "its parents do not lead to its source")
}

/// A router and the trees that go with it. Any number of threads may use it at once.
pub struct Routes {
    pub(crate) router: Arc<Router>,
    pub(crate) trees: Arc<dyn TreeSource>,
    /// The same as `trees`, unless those are stored.
    pub(crate) solved: Arc<SolvedTrees>,
    pub(crate) family: Lazy<Arc<Family>>,
    pub(crate) held: ScratchPool<HeldTree>,
    pub(crate) sums: ScratchPool<TreeSums>,
}

impl std::ops::Deref for Routes {
    type Target = Router;

    #[inline(always)]
    fn deref(&self) -> &Router {
        &self.router
    }
}

impl Routes {
    /// Without `stored` trees, each is solved when it is asked for.
    pub fn new(router: Router, stored: Option<Arc<dyn TreeSource>>) -> Self {
        let router = Arc::new(router);
        let solved = Arc::new(SolvedTrees::new(router.clone()));
        let (trees, family) = (stored.unwrap_or_else(|| solved.clone()), Lazy::default());
        Self {
            router,
            trees,
            solved,
            family,
            held: ScratchPool::default(),
            sums: ScratchPool::default(),
        }
    }

    /// The routes of another router for the same topology, which share these ones' scratch space.
    pub(crate) fn sibling(&self, router: Router, family: Arc<Family>) -> Self {
        let router = Arc::new(router);
        let solved = Arc::new(self.solved.sibling(router.clone()));
        let (held, sums) = (self.held.clone(), self.sums.clone());
        Self { router, trees: solved.clone(), solved, family: family.into(), held, sums }
    }

    /// The parent or incoming edge, or `none`, of each node from `start`, a multiple of 16.
    pub(crate) fn select(
        &self,
        simd: Simd,
        slots: &[u8],
        steps: Steps,
        none: i32,
        start: usize,
        out: &mut [i32],
    ) -> Result<()> {
        let (arcs, count) = (self.arcs()?, self.user_count());
        let table = if steps == Steps::Nodes { &arcs.tails } else { &arcs.edges }.get(|| {
            let first = &arcs.network.incoming.first()[..=count];
            // An arc without an edge enters a hub, which is set below, or the source.
            let entry = |arc| Some(arcs.step(arc, steps)).filter(|&step| step != NONE).unwrap_or(0);
            Ok(SelectTable::new(first, entry))
        })?;
        let end = start + out.len();
        table.select(simd, start, &slots[start..end], none, out);
        let hubs = &arcs.hubs[arcs.hubs.partition_point(|&hub| (hub as usize) < start)..];
        for &hub in hubs.iter().take_while(|&&hub| (hub as usize) < end) {
            out[hub as usize - start] =
                arcs.entering(slots, hub)?.map_or(none, |arc| arcs.step(arc, steps) as i32);
        }
        Ok(())
    }

    /// Fills one row of `out` per source with each node's parent or incoming edge.
    pub fn parents_into(
        &self,
        sources: &[u32],
        steps: Steps,
        out: &mut [i32],
        work: &Work,
    ) -> Result<()> {
        require(out.len() == sources.len() * self.user_count(), "out must have a row per source")?;
        let (lanes, width) = (self.trees.lanes(), self.user_count());
        work.for_each(
            sources.chunks(lanes).zip(out.chunks_mut(lanes * width)),
            |(sources, rows)| {
                let mut whole = Vec::new();
                self.for_each_tree(
                    sources,
                    |_| false,
                    |at, tree| {
                        let row = &mut rows[at * width..][..width];
                        if let LazyTree::Whole(slots) = tree {
                            return self.select(self.simd, slots, steps, NO_PARENT, 0, row);
                        }
                        whole.clear();
                        whole.extend((0..self.shape.node_count).map(|node| tree.slot(node)));
                        whole[sources[at] as usize] = splz_paths::NO_SLOT;
                        self.select(self.simd, &whole, steps, NO_PARENT, 0, row)
                    },
                )
            },
        )
    }

    /// One row of [`Self::parents_into`].
    pub fn tree_parents_into(&self, source: u32, steps: Steps, out: &mut [i32]) -> Result<()> {
        require(out.len() == self.user_count(), "out must have one entry per node")?;
        self.with_tree(source, |slots| self.select(self.simd, slots, steps, NO_PARENT, 0, out))
    }
}
