//! What a tree's slots stand for: parents, edges and routes among the user's nodes.

mod first_tails;
mod walk;

use splz_paths::{NO_SLOT, NONE, Network};
use splz_simd::{SelectTable, Simd};

use crate::format::arrays;
use crate::trees::Slots;
use crate::{Error, Index, Result, Work};
use splz_runtime::Lazy;
use splz_runtime::require;
pub(crate) use walk::{MOST_SPARSE_WALKS, Walker};

/// The parent and the edge of the source and of nodes that it does not reach, as in SciPy.
pub const NO_PARENT: i32 = -9999;
/// Hub helpers branch 15 ways, so no valid network nests them deeper.
const MAX_HELPER_DEPTH: usize = 16;

/// What to report of each arc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steps {
    Nodes,
    Edges,
}

pub(crate) struct Arcs {
    pub network: Network,
    /// The user's nodes that have an arc from a helper of their own, ascending.
    hubs: Vec<u32>,
    tails: Lazy<SelectTable>,
    edges: Lazy<SelectTable>,
    most_children: Lazy<usize>,
    first_tails: Lazy<first_tails::FirstTails>,
}

pub(crate) fn not_a_tree() -> Error {
    Error::damaged("a tree", "its parents do not lead to its source")
}

impl Arcs {
    /// The arc of a real edge by which the tree enters a user's node.
    #[inline]
    pub fn entering(&self, slots: &(impl Slots + ?Sized), mut node: u32) -> Result<Option<usize>> {
        let Network { incoming, edge, user_count, .. } = &self.network;
        for _ in 0..MAX_HELPER_DEPTH {
            let slot = slots.slot(node);
            if slot == NO_SLOT {
                return Ok(None);
            }
            let arc = incoming.range(node).nth(slot.into()).ok_or_else(not_a_tree)?;
            node = incoming.items()[arc];
            if (node as usize) < *user_count || edge[arc] != NONE {
                return Ok(Some(arc));
            }
        }
        Err(not_a_tree())
    }

    #[inline]
    pub fn step(&self, arc: usize, steps: Steps) -> u32 {
        match steps {
            Steps::Nodes => self.network.user_node(self.network.incoming.items()[arc]),
            Steps::Edges => self.network.edge[arc],
        }
    }

    /// A bound on the children of any node in any tree.
    pub fn most_children(&self) -> Result<usize> {
        let count = || {
            let mut children = vec![0u32; self.network.user_count];
            for &tail in self.network.incoming.items() {
                children[self.network.user_node(tail) as usize] += 1;
            }
            Ok(children.into_iter().max().unwrap_or(0) as usize)
        };
        self.most_children.get(count).copied()
    }
}

impl Index {
    pub(crate) fn arcs(&self) -> Result<&Arcs> {
        self.arcs.get(|| {
            let network = arrays::read_network(&self.file, &self.summary)?;
            let mut hubs = network.owner[network.departure_count..].to_vec();
            hubs.sort_unstable();
            hubs.dedup();
            Ok(Arcs {
                network,
                hubs,
                tails: Lazy::default(),
                edges: Lazy::default(),
                most_children: Lazy::default(),
                first_tails: Lazy::default(),
            })
        })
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
        work.for_each(sources.iter().zip(out.chunks_mut(self.user_count())), |(&source, row)| {
            self.tree_parents_into(source, steps, row)
        })
    }

    /// One row of [`Self::parents_into`].
    pub fn tree_parents_into(&self, source: u32, steps: Steps, out: &mut [i32]) -> Result<()> {
        require(out.len() == self.user_count(), "out must have one entry per node")?;
        self.with_tree(source, |slots| self.select(self.simd, slots, steps, NO_PARENT, 0, out))
    }
}
