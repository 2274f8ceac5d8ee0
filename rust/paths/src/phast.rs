//! PHAST and RPHAST: distances from a contraction hierarchy, with a source in each lane.
//!
//! In a hierarchy, some shortest path to every node first climbs and then descends. PHAST finds the
//! climbing parts by a small search from the source, whose keys are the *seeds*. It then *sweeps*
//! all nodes from the top down, setting each to the least of its seed and `key of the tail + arc`
//! over its downward arcs. Tails have smaller ranks, so their keys are final by then.
//!
//! The order of the sweep does not depend on the source. So a node has a *row* with one key per
//! source, and one vector operation relaxes an arc for all of them.
//!
//! RPHAST sweeps only the nodes from which downward arcs lead to some given targets.

use std::ops::Range;

use splz_simd::{Buffer, Simd, vectorized};

use crate::upward::{FromSource, Upward, relax};
use crate::{Adjacency, Hierarchy, Key, KeyedArc, LaneTrees, Levels};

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
    /// The keys from up to `L` sources, one in each lane. There is a row for each rank, or with
    /// `rphast` for each of its nodes.
    pub fn sweep<const L: usize>(
        &mut self,
        simd: Simd,
        hierarchy: &Hierarchy<K>,
        sources: &[u32],
        rphast: Option<&Rphast<K>>,
    ) -> &[[K; L]] {
        let down = rphast.map_or(&hierarchy.down, |rphast| &rphast.down);
        let rows = self.rows.at_least(down.node_count() * L).as_chunks_mut::<L>().0;
        let upward = &mut self.forward;
        let ranks = sources.iter().map(|&source| hierarchy.rank[source as usize]);
        vectorized!(simd, upward.search::<L>(&hierarchy.up, hierarchy.core, L, ranks.enumerate()));
        let row_of = |rank: u32| rphast.map_or(Some(rank), |rphast| rphast.row_of(rank));
        let seeds =
            upward.reached().iter().rev().filter_map(|&rank| Some((row_of(rank)? as usize, rank)));
        vectorized!(simd, {
            // Few rows have a seed, so the stretches between them need no test for one.
            let (rows, mut next) = (&mut *rows, 0);
            for (row, rank) in seeds {
                sweep_stretch(down, next..row, rows);
                rows[row] = lowest(upward.row(rank).as_chunks().0[0], &down[row as u32], rows);
                next = row + 1;
            }
            sweep_stretch(down, next..down.node_count(), rows);
        });
        rows
    }

    /// Overwrites `slots`, by position, with four bits for each of up to [`LANES`] sources' trees,
    /// lowest first.
    pub fn sweep_trees(
        &mut self,
        simd: Simd,
        hierarchy: &Hierarchy<K>,
        layout: &LaneTrees<K>,
        sources: &[u32],
        slots: &mut [u64],
    ) {
        let (upward, Hierarchy { up, core, rank, .. }) = (&mut self.forward, hierarchy);
        let ranks = sources.iter().map(|&source| rank[source as usize]).enumerate();
        vectorized!(simd, upward.search::<LANES>(up, *core, LANES, ranks));
        let rows = self.rows.at_least(layout.row_count() * LANES).as_chunks_mut().0;
        layout.sweep(simd, upward, rows, slots);
    }

    /// Sets `out[position]` to the converted key from one source, by the faster sweep of
    /// [`Levels`]. Only the keys' distances are right, not their slots.
    pub fn sweep_levels<T>(
        &mut self,
        simd: Simd,
        hierarchy: &Hierarchy<K>,
        levels: &Levels<K>,
        source: u32,
        convert: impl Fn(K) -> T + Copy,
        out: &mut [T],
    ) {
        self.forward.search::<1>(
            &hierarchy.up,
            hierarchy.core,
            1,
            [(0, hierarchy.rank[source as usize])],
        );
        levels.sweep(simd, &self.forward, &mut self.rows, convert, out);
    }

    /// Calls `emit` with the key from `source` to each target, by the usual query of a contraction
    /// hierarchy: climb from both ends, and take the best node that both searches reach. Only the
    /// keys' distances are right, not their slots.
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

/// Solves rows that have no seed.
#[inline(always)]
fn sweep_stretch<K: Key, const L: usize>(
    down: &Adjacency<KeyedArc<K>>,
    stretch: Range<usize>,
    rows: &mut [[K; L]],
) {
    let arcs = down.items();
    for (row, bounds) in (stretch.start..).zip(down.first()[stretch.start..=stretch.end].windows(2))
    {
        rows[row] = lowest([K::INFINITE; L], &arcs[bounds[0] as usize..bounds[1] as usize], rows);
    }
}

/// Per lane, the least of `best` and the keys that `arcs` offer from their tails.
#[inline(always)]
fn lowest<K: Key, const L: usize>(
    mut best: [K; L],
    arcs: &[KeyedArc<K>],
    rows: &[[K; L]],
) -> [K; L] {
    for arc in arcs {
        relax::<K, FromSource, L>(&mut best, &rows[arc.node as usize], arc.key);
    }
    best
}

/// What RPHAST sweeps: the targets, and all nodes from which downward arcs lead to one. Its rows
/// number these nodes from 0, in the order of their ranks.
pub struct Rphast<K> {
    /// Each target's row.
    pub rows: Vec<u32>,
    /// By rank: the row plus 1, or 0 for a node that is left out. Fresh memory is zero at no cost.
    numbers: Vec<u32>,
    /// By row: the downward arcs into it, with rows as their tails.
    down: Adjacency<KeyedArc<K>>,
}

impl<K: Key> Rphast<K> {
    pub fn new(hierarchy: &Hierarchy<K>, targets: &[u32]) -> Self {
        Self::within(hierarchy, targets, K::INFINITE)
    }

    /// Leaves out what lies only on paths whose key is `beyond` or more. A sweep still finds each
    /// target's key if it is below `beyond`.
    pub fn within(hierarchy: &Hierarchy<K>, targets: &[u32], beyond: K) -> Self {
        let count = hierarchy.rank.len();
        let ranks = targets.iter().map(|&target| hierarchy.rank[target as usize]);
        // By rank: `beyond` minus the distance down to the nearest target, or 0 if that is too far.
        let (mut slack, mut marks) = (vec![K::default(); count], vec![0u64; count.div_ceil(64)]);
        for rank in ranks.clone() {
            slack[rank as usize] = beyond;
            marks[rank as usize / 64] |= 1 << (rank % 64);
        }
        // Tails have smaller ranks, so in descending order each slack is final when it is read.
        let (mut selected, mut arc_count) = (Vec::new(), 0);
        for word in (0..marks.len()).rev() {
            while let Some(bit) = marks[word].checked_ilog2() {
                marks[word] ^= 1 << bit;
                let rank = word as u32 * 64 + bit;
                let left = slack[rank as usize];
                selected.push(rank);
                for arc in hierarchy.down[rank].iter().filter(|arc| arc.key.base() < left) {
                    let tail = arc.node as usize;
                    slack[tail] = slack[tail].max(left - arc.key.base());
                    marks[tail / 64] |= 1 << (tail % 64);
                    arc_count += 1;
                }
            }
        }
        let (mut numbers, mut down) =
            (vec![0; count], Adjacency::with_capacity(selected.len(), arc_count));
        for (number, &rank) in (1..).zip(selected.iter().rev()) {
            numbers[rank as usize] = number;
            let left = slack[rank as usize];
            let arcs = hierarchy.down[rank].iter().filter(|arc| arc.key.base() < left);
            down.push(arcs.map(|arc| KeyedArc { node: numbers[arc.node as usize] - 1, ..*arc }));
        }
        Self { rows: ranks.map(|rank| numbers[rank as usize] - 1).collect(), numbers, down }
    }

    /// By row: the downward arcs into it.
    pub fn down(&self) -> &Adjacency<KeyedArc<K>> {
        &self.down
    }

    #[inline(always)]
    pub(crate) fn row_of(&self, rank: u32) -> Option<u32> {
        self.numbers[rank as usize].checked_sub(1)
    }
}
