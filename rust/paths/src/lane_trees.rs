//! Sixteen whole trees from one sweep that stays in cache.
//!
//! Only the slots are wanted, so a node's keys are dropped as soon as nothing below needs them.

use splz_simd::{Simd, vectorized};

use crate::shared_rows::{SharedRows, Step};
use crate::upward::{FromSource, Upward, relax};
use crate::{Hierarchy, Key, LANES, NONE};

/// A hierarchy, laid out for such sweeps.
pub struct LaneTrees<K> {
    down: SharedRows<K>,
    /// Each rank's position.
    order: Vec<u32>,
}

impl<K: Key> LaneTrees<K> {
    pub fn new(hierarchy: &Hierarchy<K>) -> Self {
        Self { down: SharedRows::new(hierarchy.down.clone()), order: hierarchy.order() }
    }

    pub(crate) fn row_count(&self) -> usize {
        self.down.row_count
    }

    /// Overwrites `slots`, by position, with four bits for each lane of `upward`, lowest first.
    pub(crate) fn sweep(
        &self,
        simd: Simd,
        upward: &Upward<K>,
        rows: &mut [[K; LANES]],
        slots: &mut [u64],
    ) {
        vectorized!(simd, {
            let (mut rest, mut seeds) = (&self.down.arcs[..], upward.reached().iter().rev());
            let mut next_seed = seeds.next().copied().unwrap_or(NONE);
            let steps = self.down.steps.iter().zip(&self.order);
            for (rank, (&Step { row, degree }, &position)) in (0..).zip(steps) {
                let (arcs, mut best);
                ((arcs, rest), best) = (rest.split_at(degree as usize), [K::INFINITE; LANES]);
                if rank == next_seed {
                    best = upward.row(rank).as_chunks().0[0];
                    next_seed = seeds.next().copied().unwrap_or(NONE);
                }
                for arc in arcs {
                    relax::<K, FromSource, LANES>(&mut best, &rows[arc.node as usize], arc.key);
                }
                rows[row as usize] = best;
                // Without this barrier, the compiler takes the vector apart before it relaxes arcs.
                slots[position as usize] = packed(std::hint::black_box(&rows[row as usize]));
            }
        });
    }
}

#[inline(always)]
fn packed<K: Key>(row: &[K; LANES]) -> u64 {
    let mut bytes = [0u8; LANES];
    bytes.iter_mut().zip(row).for_each(|(byte, key)| *byte = key.slot());
    // Each step halves the gaps between the slots of eight lanes.
    let squeeze = |word: u64| {
        let word = (word | word >> 4) & 0x00ff_00ff_00ff_00ff;
        let word = (word | word >> 8) & 0x0000_ffff_0000_ffff;
        (word | word >> 16) & 0xffff_ffff
    };
    let both = u128::from_le_bytes(bytes);
    squeeze(both as u64) | squeeze((both >> 64) as u64) << 32
}
