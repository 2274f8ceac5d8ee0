//! Kahn's algorithm on part of a tree, which lists children before their parents.
//!
//! Each node has a *tally* of its remaining children, and a queue holds the nodes that have none.
//! To *peel* a queued node is to take it off its parent's tally, and to queue the parent if that
//! was its last child. Nodes stay in the queue, which ends as the sorted list.
//!
//! ```text
//! node        0  1  2  3      queue 2 3      peel 2: node 1 has one child left
//! parent      -  0  1  1      queue 2 3 1    peel 3: node 1 has none left
//! ```
//!
//! The caller keeps a node out of the queue by making its tally one too high, as it must for node
//! 0 here and for every node whose parent is outside the part.
//!
//! The invariant that the unchecked indexing relies on: every queued node lies in the part, and so
//! does the parent of every peeled node. The loops take a few instructions per node, and bounds
//! checks would double them.
#![allow(unsafe_code)]

use bytemuck::Pod;
use splz_simd::{Simd, prefetch_at, set_bits, vectorized};

/// How many nodes are searched for leaves at a time, and how many are peeled at a time. A queue
/// needs this many spare entries after its nodes.
pub(super) const BATCH: usize = 64;
/// How many nodes ahead of the search for leaves their cache lines are requested.
const AHEAD: usize = 8192;

/// The number of a node's remaining children, stored minus one: 2 children are 1, and none are the
/// type's maximum. Taking the last child then wraps around, and the CPU's carry flag reports that
/// without a comparison.
pub(super) trait Tally: Pod + Eq + Send {
    const CHILDLESS: Self;
    fn add_child(&mut self);
    /// Counts one child less, and returns whether it was the last.
    fn take_child(&mut self) -> bool;
}

macro_rules! tally {
    ($number:ty) => {
        impl Tally for $number {
            const CHILDLESS: Self = Self::MAX;

            #[inline(always)]
            fn add_child(&mut self) {
                *self = self.wrapping_add(1);
            }

            #[inline(always)]
            fn take_child(&mut self) -> bool {
                let was_last;
                (*self, was_last) = self.overflowing_sub(1);
                was_last
            }
        }
    };
}

tally!(u8);
tally!(u32);

/// The nodes of a range of positions, while they are peeled. The slices and the queue number them
/// from 0: node `i` has the position `start + i`.
pub(super) struct Part<'a, 'b, T> {
    start: u32,
    /// Per node, its parent's position in the whole tree.
    parent: &'a [u32],
    tallies: &'b mut [T],
    /// If present, peeling a node adds its load to its parent's.
    loads: Option<&'b mut [f64]>,
    /// `queue[..peeled]` has been peeled, and `queue[peeled..queued]` waits.
    queue: &'a mut [u32],
    queued: usize,
    peeled: usize,
}

/// Nodes of a part, children first. Each has its parent in the part.
pub(super) struct Peeled<'a> {
    start: u32,
    parent: &'a [u32],
    nodes: &'a [u32],
}

impl<'a, 'b, T: Tally> Part<'a, 'b, T> {
    pub fn new(
        start: usize,
        parent: &'a [u32],
        tallies: &'b mut [T],
        loads: Option<&'b mut [f64]>,
        queue: &'a mut [u32],
    ) -> Self {
        assert_eq!(tallies.len(), parent.len());
        assert!(loads.as_ref().is_none_or(|loads| loads.len() == parent.len()));
        Self { start: start as u32, parent, tallies, loads, queue, queued: 0, peeled: 0 }
    }

    /// Peels the leaves, and all nodes that become leaves. `None` if the tallies do not match the
    /// parents, which only a damaged tree can cause.
    ///
    /// Peeling starts as soon as a batch of leaves is queued. Neighbours tend to have similar
    /// positions, so the parents are then still in cache.
    pub fn peel_leaves(mut self, simd: Simd) -> Option<Peeled<'a>> {
        // Found before any peeling, or a node that becomes a leaf would be queued twice.
        let leaves: Vec<u64> =
            self.tallies.chunks(BATCH).map(|tallies| childless(simd, tallies)).collect();
        for (first, leaves) in (0..).step_by(BATCH).zip(leaves) {
            (0..4).for_each(|line| prefetch_at(self.parent, first + AHEAD + 16 * line));
            if let Some(loads) = &self.loads {
                (0..8).for_each(|line| prefetch_at(loads, first + AHEAD + 8 * line));
            }
            let room = self.queue.get_mut(self.queued..)?.first_chunk_mut::<BATCH>()?;
            for (entry, bit) in room.iter_mut().zip(set_bits(leaves)) {
                *entry = (first + bit) as u32;
            }
            self.queued += leaves.count_ones() as usize;
            while self.queued - self.peeled >= BATCH {
                self.peel_batch(BATCH)?;
            }
        }
        self.finish()
    }

    /// Lowers the tally of each of `nodes`, which the caller had made one too high, and peels all
    /// that this frees. `None` if the tallies do not match the parents.
    pub fn release(mut self, nodes: impl Iterator<Item = u32>) -> Option<Peeled<'a>> {
        for node in nodes {
            *self.queue.get_mut(self.queued)? = node;
            self.queued += usize::from(self.tallies[node as usize].take_child());
            while self.queued - self.peeled >= BATCH {
                self.peel_batch(BATCH)?;
            }
        }
        self.finish()
    }

    fn finish(mut self) -> Option<Peeled<'a>> {
        while self.peeled < self.queued {
            self.peel_batch(BATCH.min(self.queued - self.peeled))?;
        }
        Some(Peeled { start: self.start, parent: self.parent, nodes: &self.queue[..self.queued] })
    }

    /// Peels the next `count` queued nodes, at most [`BATCH`].
    ///
    /// Each parent is written after the end of the queue, and the end moves past it only if it has
    /// become a leaf. So no branch depends on the tree's shape, and many cache misses overlap.
    #[inline(always)]
    fn peel_batch(&mut self, count: usize) -> Option<()> {
        let (queued, room) = self.queue.split_at_mut(self.queued);
        let (nodes, room) = (&queued[self.peeled..][..count], room.first_chunk_mut::<BATCH>()?);
        let (parents, mut found) = (&mut [0; BATCH][..count], 0);
        // SAFETY: `new` checked that `parent`, `tallies` and `loads` have one length. Each of
        // `nodes` is below it: it was found in `tallies`, or passed the check of `parents` in an
        // earlier batch. Each of `parents` passes that check before it is used. `found` grows by at
        // most 1 per node, so it is below `count`, and so below `BATCH`, whenever it indexes
        // `room`.
        unsafe {
            for (above, &node) in parents.iter_mut().zip(nodes) {
                *above = self.parent.get_unchecked(node as usize).wrapping_sub(self.start);
            }
            if parents.iter().fold(false, |any, &above| any | (above >= self.parent.len() as u32)) {
                return None;
            }
            let mut take = |above: u32| {
                *room.get_unchecked_mut(found) = above;
                found += usize::from(self.tallies.get_unchecked_mut(above as usize).take_child());
            };
            match &mut self.loads {
                None => parents.iter().copied().for_each(take),
                Some(loads) => {
                    for (&above, &node) in parents.iter().zip(nodes) {
                        take(above);
                        *loads.get_unchecked_mut(above as usize) +=
                            *loads.get_unchecked(node as usize);
                    }
                }
            }
        }
        (self.peeled, self.queued) = (self.peeled + count, self.queued + found);
        Some(())
    }
}

/// A bit for each of up to 64 nodes that has no child.
#[inline(always)]
fn childless<T: Tally>(simd: Simd, tallies: &[T]) -> u64 {
    let Some(tallies) = tallies.first_chunk::<BATCH>() else {
        return tallies
            .iter()
            .rfold(0, |bits, &tally| bits << 1 | u64::from(tally == T::CHILDLESS));
    };
    let simd = simd.at_most_avx2();
    vectorized!(simd, {
        let mut is_leaf = [0; BATCH];
        for at in 0..BATCH {
            is_leaf[at] = u8::from(tallies[at] == T::CHILDLESS);
        }
        simd.differing(&is_leaf, &[0; BATCH])
    })
}

impl Peeled<'_> {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds to the value of each of these nodes that of its parent, parents first.
    pub fn accumulate(&self, values: &mut [f64]) {
        assert_eq!(values.len(), self.parent.len());
        for (at, &node) in self.nodes.iter().enumerate().rev() {
            let later = self.nodes[at.saturating_sub(2 * BATCH)] as usize;
            prefetch_at(self.parent, later);
            prefetch_at(values, later);
            // SAFETY: all of `nodes` went through `peel_batch`, which checked that the node and its
            // parent index `parent`. That slice cannot have changed, and `values` is as long.
            unsafe {
                let above = self.parent.get_unchecked(node as usize) - self.start;
                *values.get_unchecked_mut(node as usize) += *values.get_unchecked(above as usize);
            }
        }
    }
}
