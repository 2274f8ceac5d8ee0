//! Lends trees to a job, in the form that is the quickest to get for what it reads.

use splz_codec::dictionary::Packed;
use splz_paths::NO_SLOT;
use splz_runtime::require;

use crate::{Result, Routes, TreeSource};

/// A tree that is read one node at a time.
pub(crate) trait Slots {
    /// The slot of a node or helper, which must exist.
    fn slot(&self, node: u32) -> u8;

    /// Says that nodes at positions near this one may be read soon.
    #[inline(always)]
    fn prefetch_near(&self, _node: u32) {}
}

impl Slots for [u8] {
    #[inline(always)]
    fn slot(&self, node: u32) -> u8 {
        self[node as usize]
    }
}

#[derive(Clone, Copy)]
pub enum LazyTree<'a> {
    /// A byte of the overlay counts, in place of the dictionary's slot, if its upper half is `mark`.
    Patched {
        dictionary: Packed<'a>,
        overlay: &'a [u8],
        mark: u8,
    },
    Whole(&'a [u8]),
    /// Sixteen trees side by side, of which this one has the four bits from `shift`.
    Lane {
        slots: &'a [u64],
        shift: u32,
    },
}

impl Slots for LazyTree<'_> {
    #[inline(always)]
    fn slot(&self, node: u32) -> u8 {
        match self {
            // Few nodes of a route are patched, so this branch is predicted well.
            Self::Patched { dictionary, overlay, mark } => match overlay.slot(node) ^ mark {
                patch @ ..=NO_SLOT => patch,
                _ => dictionary.slot(node as usize),
            },
            Self::Whole(slots) => slots.slot(node),
            Self::Lane { slots, shift } => (slots[node as usize] >> shift) as u8 & 15,
        }
    }

    #[inline(always)]
    fn prefetch_near(&self, node: u32) {
        if let Self::Patched { dictionary, .. } = self {
            dictionary.prefetch_near(node as usize);
        }
    }
}

/// Scratch space for a tree, which remembers whose it is.
#[derive(Default)]
pub(crate) struct HeldTree {
    /// The router's id, and the source.
    owner: Option<(u64, u32)>,
    slots: Vec<u8>,
}

impl Routes {
    /// Overwrites `slots`, one per node and helper, with the tree of `source`.
    pub fn tree_into(&self, source: u32, slots: &mut [u8]) -> Result<()> {
        self.check_nodes(&[source])?;
        require(slots.len() == self.shape.node_count as usize, "out must have one slot per node")?;
        self.trees.tree_into(source, slots)?;
        slots[source as usize] = NO_SLOT;
        Ok(())
    }

    /// Lends the tree of `source`. Asking for the same one again costs nothing.
    pub(crate) fn with_tree<R>(
        &self,
        source: u32,
        job: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        self.held.with(|held| {
            if held.owner != Some((self.id, source)) {
                held.owner = None;
                held.slots.resize(self.shape.node_count as usize, 0);
                self.tree_into(source, &mut held.slots)?;
                held.owner = Some((self.id, source));
            }
            job(&held.slots)
        })
    }

    /// Lends the tree of `source` to a job that reads few of its slots.
    #[inline]
    pub(crate) fn with_slots<R>(
        &self,
        source: u32,
        mut job: impl FnMut(&LazyTree) -> Result<R>,
    ) -> Result<R> {
        self.check_nodes(&[source])?;
        let mut result = None;
        self.trees
            .lend_few_slots(source, &mut |_, tree| job(tree).map(|own| result = Some(own)))?;
        result.map_or_else(|| self.with_tree(source, |slots| job(&LazyTree::Whole(slots))), Ok)
    }

    /// Lends the tree of each source, with its number, to `job`. `is_sparse` tells by that number
    /// whether the job reads few of its slots.
    pub(crate) fn for_each_tree(
        &self,
        sources: &[u32],
        is_sparse: impl Fn(usize) -> bool,
        mut job: impl FnMut(usize, &LazyTree) -> Result<()>,
    ) -> Result<()> {
        self.check_nodes(sources)?;
        let lanes = self.trees.lanes();
        for (first, sources) in (0..).step_by(lanes).zip(sources.chunks(lanes)) {
            if self.trees.lend_together(sources, &mut |at, tree| job(first + at, tree))? {
                continue;
            }
            for (at, &source) in (first..).zip(sources) {
                match is_sparse(at) {
                    true => self.with_slots(source, |tree| job(at, tree))?,
                    false => self.with_tree(source, |slots| job(at, &LazyTree::Whole(slots)))?,
                }
            }
        }
        Ok(())
    }

    /// Like [`for_each_tree`](Self::for_each_tree), in any order, for the nodes and helpers at
    /// which searches start. The trees of helpers that stand for turn rules are never stored.
    pub(crate) fn for_each_tree_from(
        &self,
        starts: &[u32],
        is_sparse: impl Fn(usize) -> bool,
        mut job: impl FnMut(usize, &LazyTree) -> Result<()>,
    ) -> Result<()> {
        let network = self.network()?;
        let (plain, ruled): (Vec<usize>, Vec<usize>) = (0..starts.len())
            .partition(|&at| network.start(network.user_node(starts[at])) == starts[at]);
        let sources: Vec<u32> = plain.iter().map(|&at| network.user_node(starts[at])).collect();
        self.for_each_tree(&sources, |at| is_sparse(plain[at]), |at, tree| job(plain[at], tree))?;
        for numbers in ruled.chunks(self.solved.lanes()) {
            let helpers: Vec<u32> = numbers.iter().map(|&at| starts[at]).collect();
            if !self.solved.lend_together(&helpers, &mut |at, tree| job(numbers[at], tree))? {
                let mut slots = vec![0; network.node_count()];
                for &at in numbers {
                    self.solved.tree_into(starts[at], &mut slots)?;
                    job(at, &LazyTree::Whole(&slots))?;
                }
            }
        }
        Ok(())
    }
}
