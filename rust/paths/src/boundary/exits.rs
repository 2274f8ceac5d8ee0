//! The sweep from a region's root and exits, which gives its dictionary and contested targets.

use splz_simd::{Simd, vectorized};

use super::local::Local;
use super::{Boundary, BoundaryScratch};
use crate::upward::FromSource;
use crate::{Cancel, Hierarchy, Key, LANES};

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
        let chunks = (1 + local.exits.len()).div_ceil(LANES);
        let most_keys = KEYS_PER_NODE * self.order.len() + KEYS_BESIDES;
        if (self.sweep.row_count() + local.targets.len()) * chunks * LANES > most_keys {
            return false;
        }
        contested.width = chunks * LANES;
        contested.targets.clear();
        contested.keys.clear();
        let rank = |position: u32| hierarchy.rank[position as usize];
        let mut own: Vec<usize> =
            local.targets.iter().map(|target| rank(target.position) as usize).collect();
        own.sort_unstable_by(|a, b| b.cmp(a));
        let mut next_own = own.pop();
        let starts = std::iter::once(root).chain(local.exits.iter().copied().map(Some));
        let starts = starts.enumerate().filter_map(|(lane, start)| Some((lane, rank(start?))));
        let finished = vectorized!(simd, {
            upward.search::<LANES>(&hierarchy.up, hierarchy.core, chunks * LANES, starts);
            self.sweep.sweep::<FromSource, LANES>(
                upward,
                chunks,
                rows,
                #[inline(always)]
                |rank, row| {
                    let (position, slot) = (self.order[rank], row[0][0].slot());
                    dictionary[position as usize] = slot;
                    let is_own = next_own == Some(rank);
                    if is_own {
                        next_own = own.pop();
                    }
                    if is_own || dissents(row) {
                        contested.targets.push((position, contested.targets.len() as u32));
                        contested.keys.extend(row.as_flattened());
                        return contested.keys.len() <= most_keys && cancel.check().is_ok();
                    }
                    true
                },
            )
        });
        contested.targets.sort_unstable();
        finished
    }
}

/// Whether a lane reaches the target by another slot than the first lane.
#[inline(always)]
fn dissents<K: Key>(row: &[[K; LANES]]) -> bool {
    let slot = |key: K| key - key.base();
    let first = slot(row[0][0]);
    let mut any = false;
    for chunk in row {
        any |= chunk
            .iter()
            .fold(false, |any, &key| any | (slot(key) != first) & (slot(key) != K::SOURCE));
    }
    any
}
