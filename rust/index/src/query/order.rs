//! Puts a tree's nodes in order, children before parents, and sums along it.
//!
//! These loops are a few instructions per node, of which bounds checks would be half.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicU64;

use splz_simd::{Simd, set_bits, vectorized};

use super::routes::not_a_tree;
use crate::Result;

/// Nodes whose leaves are peeled together. Near positions tend to be near in the tree, so what
/// one tile touches stays in cache.
const TILE: usize = 4096;

/// Scratch space. For a tree of `n` nodes, the parent `n` stands for none.
#[derive(Default)]
pub(super) struct Order {
    parent: Vec<i32>,
    /// Twice the children still to come, plus 1 once any has come.
    waiting: Vec<u32>,
    queue: Vec<u32>,
}

/// A tree whose parents are all in range, and whose children are counted.
pub(super) struct Counted<'a>(&'a mut Order);

/// A tree in order.
pub(super) struct Sorted<'a> {
    parent: &'a [i32],
    /// The reached nodes but the source, children first. Each has a node as its parent.
    nodes: &'a [u32],
}

impl Order {
    /// Has `fill` write the parents of `count` nodes, and counts their children.
    pub fn count(
        &mut self,
        count: usize,
        fill: impl FnOnce(&mut [i32]) -> Result<()>,
    ) -> Result<Counted<'_>> {
        self.parent.resize(count, 0);
        fill(&mut self.parent)?;
        self.waiting.clear();
        self.waiting.resize(count + 1, 0);
        self.queue.resize(count + 1, 0);
        let waiting = &mut self.waiting[..];
        self.parent.iter().for_each(|&parent| waiting[parent as u32 as usize] += 2);
        Ok(Counted(self))
    }
}

impl<'a> Counted<'a> {
    /// Peels off leaves. No branch depends on the tree's shape, so many cache misses overlap.
    ///
    /// `loads`, if given, has an entry per node and one more. Each is added to its parent's.
    pub fn sort(self, simd: Simd, source: u32, loads: Option<&mut [f64]>) -> Result<Sorted<'a>> {
        let Order { parent, waiting, queue } = self.0;
        let count = parent.len();
        let reached = count + 1 - std::mem::replace(&mut waiting[count], u32::MAX) as usize / 2;
        if reached == 1 {
            return Ok(Sorted { parent, nodes: &[] });
        }
        let queued = match loads {
            Some(loads) => {
                assert_eq!(loads.len(), count + 1);
                // SAFETY: `peel` passes a node and its parent, which are at most `count`.
                let add = |node, parent| unsafe {
                    *loads.get_unchecked_mut(parent) += *loads.get_unchecked(node)
                };
                vectorized!(simd, peel(simd, parent, waiting, queue, add))
            }
            None => vectorized!(simd, peel(simd, parent, waiting, queue, |_, _| ())),
        };
        let has_one_root = waiting[count] == u32::MAX - 2;
        match queue[..queued].split_last() {
            Some((&last, nodes))
                if has_one_root
                    && queued == reached
                    && last == source
                    && parent[last as usize] as usize == count =>
            {
                Ok(Sorted { parent, nodes })
            }
            _ => Err(not_a_tree()),
        }
    }
}

/// Returns how many nodes it put into `queue`. The arrays are those of a [`Counted`].
#[inline(always)]
fn peel(
    simd: Simd,
    parent: &[i32],
    waiting: &mut [u32],
    queue: &mut [u32],
    mut visit: impl FnMut(usize, usize),
) -> usize {
    let count = parent.len();
    let (mut done, mut queued) = (0, 0);
    for start in (0..count).step_by(TILE) {
        for first in (start..count.min(start + TILE)).step_by(64) {
            let mut is_leaf = [0; 64];
            for (is_leaf, (&parent, &waiting)) in
                is_leaf.iter_mut().zip(parent[first..].iter().zip(&waiting[first..]))
            {
                *is_leaf = u8::from((waiting == 0) & (parent != count as i32));
            }
            for bit in set_bits(simd.differing(&is_leaf, &[0; 64])) {
                queue[queued] = (first + bit) as u32;
                queued += 1;
            }
        }
        while done < queued {
            // SAFETY: counting showed that each parent is at most `count`, the last index of
            // `waiting` and `queue`. A node is queued once at most: as a leaf, or when its count
            // reaches 1, which that of `count` itself cannot. So `queued` is at most `count`, and
            // the queue holds only nodes.
            unsafe {
                let node = *queue.get_unchecked(done) as usize;
                let parent = *parent.get_unchecked(node) as u32 as usize;
                let waiting = waiting.get_unchecked_mut(parent);
                *waiting = (*waiting - 2) | 1;
                *queue.get_unchecked_mut(queued) = parent as u32;
                queued += usize::from(*waiting == 1);
                visit(node, parent);
            }
            done += 1;
        }
    }
    queued
}

impl Sorted<'_> {
    /// Adds to each node's value those of the nodes between it and the source.
    pub fn accumulate(&self, values: &mut [f64]) {
        assert_eq!(values.len(), self.parent.len());
        for &node in self.nodes.iter().rev() {
            // SAFETY: `nodes` holds nodes, and `sort` found the source to be the only one it took
            // that has no parent.
            unsafe {
                let parent = *self.parent.get_unchecked(node as usize) as usize;
                *values.get_unchecked_mut(node as usize) += *values.get_unchecked(parent);
            }
        }
    }
}

/// Lets two threads write into one array.
pub(super) fn shared(values: &mut [f64]) -> &[AtomicU64] {
    assert!(values.as_ptr().cast::<AtomicU64>().is_aligned());
    // SAFETY: the types have one size, any bits are valid for both, and the borrow is exclusive.
    unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
}
