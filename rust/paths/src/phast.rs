//! PHAST: a search up the hierarchy, then one sweep down it, with a source in each lane.

use splz_simd::{Buffer, Simd, vectorized};

use crate::upward::{FromSource, Upward, relax};
use crate::{Arc, Hierarchy, Key};

/// Sources per sweep in a batch: one cache line of 32-bit keys.
pub const LANES: usize = 16;

/// One thread's scratch space. Sources and targets are positions.
#[derive(Default)]
pub struct Phast<K: Key> {
    forward: Upward<K>,
    backward: Upward<K>,
    rows: Buffer<K>,
}

impl<K: Key> Phast<K> {
    /// The keys from up to `L` sources, by rank.
    ///
    /// With a `selection` from [`Hierarchy::select`], only its ranks are swept and have a meaning.
    pub fn sweep<const L: usize>(
        &mut self,
        simd: Simd,
        hierarchy: &Hierarchy<K>,
        sources: &[u32],
        selection: Option<&[u32]>,
    ) -> &[[K; L]] {
        let count = hierarchy.rank.len();
        let rows = self.rows.at_least(count * L).as_chunks_mut::<L>().0;
        let (upward, down) = (&mut self.forward, &hierarchy.down);
        let ranks = sources.iter().map(|&source| hierarchy.rank[source as usize]);
        vectorized!(simd, {
            upward.search::<L>(&hierarchy.up, hierarchy.core, L, ranks.enumerate());
            let seed = |rank| upward.row(rank).as_chunks().0[0];
            if let Some(selection) = selection {
                for &rank in selection {
                    let start = if upward.is_reached(rank) { seed(rank) } else { [K::INFINITE; L] };
                    rows[rank as usize] = lowest(start, &down[rank], rows);
                }
                return;
            }
            // Few ranks have a seed, so the stretches between them skip the test.
            let mut next = 0;
            for seeded in upward.reached().iter().rev().copied().chain([count as u32]) {
                let bounds = down.first()[next..=seeded as usize].windows(2);
                for (rank, bounds) in (next..).zip(bounds) {
                    let arcs = &down.items()[bounds[0] as usize..bounds[1] as usize];
                    rows[rank] = lowest([K::INFINITE; L], arcs, rows);
                }
                next = seeded as usize + 1;
                if next <= count {
                    rows[seeded as usize] = lowest(seed(seeded), &down[seeded], rows);
                }
            }
        });
        rows
    }

    /// Calls `emit` with the key from `source` to each target, by searches that meet at the top.
    /// The slots of these keys have no meaning.
    pub fn meet(
        &mut self,
        hierarchy: &Hierarchy<K>,
        source: u32,
        targets: impl Iterator<Item = u32>,
        mut emit: impl FnMut(K),
    ) {
        let rank = |node: u32| [(0, hierarchy.rank[node as usize])];
        let (forward, backward) = (&mut self.forward, &mut self.backward);
        forward.search::<1>(&hierarchy.up, hierarchy.core, 1, rank(source));
        for target in targets {
            backward.search::<1>(&hierarchy.down, 0, 1, rank(target));
            let shared = backward.reached().iter().filter(|&&rank| forward.is_reached(rank));
            let sums = shared.map(|&rank| forward.row(rank)[0].then(backward.row(rank)[0]));
            emit(sums.fold(K::INFINITE, K::min));
        }
    }
}

#[inline(always)]
fn lowest<K: Key, const L: usize>(mut best: [K; L], arcs: &[Arc<K>], rows: &[[K; L]]) -> [K; L] {
    for arc in arcs {
        relax::<K, FromSource, L>(&mut best, &rows[arc.node as usize], arc.key);
    }
    best
}

impl<K: Key> Hierarchy<K> {
    /// The ranks, ascending, that a sweep needs for the keys of `targets`.
    pub fn select(&self, targets: &[u32]) -> Vec<u32> {
        let mut is_selected = vec![false; self.rank.len()];
        let mut pending: Vec<u32> =
            targets.iter().map(|&target| self.rank[target as usize]).collect();
        let mut selection = Vec::new();
        while let Some(rank) = pending.pop() {
            if !std::mem::replace(&mut is_selected[rank as usize], true) {
                selection.push(rank);
                pending.extend(
                    self.down[rank]
                        .iter()
                        .map(|arc| arc.node)
                        .filter(|&above| !is_selected[above as usize]),
                );
            }
        }
        selection.sort_unstable();
        selection
    }
}
