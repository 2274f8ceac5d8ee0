//! The sweep from a region's root and exits, which gives its dictionary and contested targets.

use splz_simd::{Buffer, Simd, vectorized};

use super::local::Local;
use super::{Boundary, BoundaryScratch};
use crate::shared_rows::SharedRows;
use crate::upward::{FromSource, Upward};
use crate::{Cancel, Hierarchy, Key};

/// Exits per pass over a node's arcs. Most regions of a road network need one or two passes.
const EXIT_LANES: usize = 32;
/// The most keys that a region may hold at once, per node of the graph and besides.
const KEYS_PER_NODE: usize = 24;
const KEYS_BESIDES: usize = 1 << 25;

/// The contested targets, among them the region's sources and exits.
#[derive(Default)]
pub struct Contested<K> {
    /// (position, row), ascending.
    pub targets: Vec<(u32, u32)>,
    /// Rows of `width` keys: from the root, and then from each exit.
    keys: Vec<K>,
    width: usize,
}

impl<K: Key> Contested<K> {
    /// Returns the count of keys held.
    #[inline(never)]
    fn push(&mut self, position: u32, row: &[K]) -> usize {
        self.targets.push((position, self.targets.len() as u32));
        self.keys.extend(row);
        self.keys.len()
    }

    /// The key from each exit to the target of this row, and some padding.
    #[inline(always)]
    pub fn exit_keys(&self, row: u32) -> &[K] {
        &self.keys[row as usize * self.width..][1..self.width]
    }
}

impl<K: Key> Boundary<K> {
    /// Returns false if it is cancelled or would take too much memory.
    #[expect(clippy::too_many_arguments)]
    pub(super) fn sweep_exits(
        &self,
        simd: Simd,
        hierarchy: &Hierarchy<K>,
        root: Option<u32>,
        local: &Local<K>,
        dictionary: &mut [u8],
        scratch: &mut BoundaryScratch<K>,
        cancel: &Cancel,
    ) -> bool {
        let BoundaryScratch { upward, rows, contested } = scratch;
        let chunks = (1 + local.exits.len()).div_ceil(EXIT_LANES);
        let most_keys = KEYS_PER_NODE * self.order.len() + KEYS_BESIDES;
        if (self.sweep.row_count() + local.targets.len()) * chunks * EXIT_LANES > most_keys {
            return false;
        }
        contested.width = chunks * EXIT_LANES;
        contested.targets.clear();
        contested.keys.clear();
        let rank = |position: u32| hierarchy.rank[position as usize];
        let mut own: Vec<usize> =
            local.targets.iter().map(|target| rank(target.position) as usize).collect();
        own.sort_unstable_by(|a, b| b.cmp(a));
        let starts = std::iter::once(root).chain(local.exits.iter().copied().map(Some));
        let starts = starts.enumerate().filter_map(|(lane, start)| Some((lane, rank(start?))));
        vectorized!(
            simd,
            upward.search::<EXIT_LANES>(&hierarchy.up, hierarchy.core, contested.width, starts)
        );
        let mut visitor =
            Visitor { order: &self.order, dictionary, own, contested, most_keys, cancel };
        // A constant count of chunks takes two loops out of the commonest case.
        let finished = match chunks {
            1 => vectorized!(simd, visitor.sweep(&self.sweep, upward, 1, rows)),
            _ => vectorized!(simd, visitor.sweep(&self.sweep, upward, chunks, rows)),
        };
        contested.targets.sort_unstable();
        finished
    }
}

/// Looks at each row of the sweep.
struct Visitor<'a, K> {
    order: &'a [u32],
    dictionary: &'a mut [u8],
    /// The ranks of the region's own targets that are still to come, descending.
    own: Vec<usize>,
    contested: &'a mut Contested<K>,
    most_keys: usize,
    cancel: &'a Cancel,
}

impl<K: Key> Visitor<'_, K> {
    #[inline(always)]
    fn sweep(
        &mut self,
        sweep: &SharedRows<K>,
        seeds: &Upward<K>,
        chunks: usize,
        rows: &mut Buffer<K>,
    ) -> bool {
        let (order, dictionary) = (self.order, &mut *self.dictionary);
        let mut next_own = self.own.pop().unwrap_or(usize::MAX);
        sweep.sweep::<FromSource, EXIT_LANES>(
            seeds,
            chunks,
            rows,
            #[inline(always)]
            |rank, row| {
                let position = order[rank];
                dictionary[position as usize] = row[0][0].slot();
                if rank == next_own {
                    next_own = self.own.pop().unwrap_or(usize::MAX);
                } else if !dissents(row) {
                    return true;
                }
                self.contested.push(position, row.as_flattened()) <= self.most_keys
                    && self.cancel.check().is_ok()
            },
        )
    }
}

/// Whether a lane reaches the target by another slot than the first lane.
#[inline(always)]
fn dissents<K: Key>(row: &[[K; EXIT_LANES]]) -> bool {
    let slot = |key: K| key - key.base();
    // Hidden from the compiler, which would drop lane 0 and misalign the vectors of the rest.
    let first = std::hint::black_box(slot(row[0][0]));
    let mut any = false;
    for chunk in row {
        any |= chunk
            .iter()
            .fold(false, |any, &key| any | (slot(key) != first) & (slot(key) != K::SOURCE));
    }
    any
}
