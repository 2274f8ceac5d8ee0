//! The trips that a cell's closure makes longer, and how alike ones merge.
//!
//! What a closure within a cell does to a trip depends on three things only: the row of distances
//! from its origin to the boundary, the row from there to its destination, and its way around the
//! cell. Adding a constant to a row and to that way changes nothing. Seen from a small cell, most
//! far terminals differ by such a constant, so thousands of trips become a few dozen pairs.

use std::hint::select_unpredictable;

use splz_runtime::{Result, Work, memory};
use splz_simd::vectorized;

use crate::joint::{DESTINATION, ORIGIN};
use crate::length::Length;
use crate::rows::{LANES, Rows, are_equal, least_sum, take_off_least};

/// The pairs that are rated between two looks at the cancel flag.
const RUN: usize = 128;
/// The most slots of the table that finds equal pairs, so that it stays in cache.
const MOST_SLOTS: usize = 1 << 15;
/// An odd number whose multiples have well-mixed high bits.
const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// One or more trips that fare alike.
#[derive(Clone, Copy, Default)]
pub struct Pair<L> {
    /// The numbers of its two rows.
    pub ends: [u16; 2],
    /// See [`Ticks::noise_bits`](crate::length::Ticks::noise_bits).
    pub noise_bits: u32,
    /// Its distance with nothing closed, and with the whole cell closed. Both lack the constants
    /// that were taken off its rows.
    pub shortest: L,
    pub around: L,
    pub demand: f64,
}

impl<L: Length> Pair<L> {
    #[inline(always)]
    pub fn is_longer(&self) -> bool {
        (self.around - self.shortest) >> self.noise_bits != L::ZERO
    }
}

/// What becomes of a row: its new number, and the constant that is taken off it.
#[derive(Clone, Copy, Default)]
pub struct Renamed<L> {
    pub number: u16,
    pub less: L,
}

/// Hash tables that serve one cell after another.
#[derive(Default)]
pub struct Merger {
    row_slots: Vec<u16>,
    pair_slots: Vec<Slot>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// More bits of the hash, which spare most looks at the pair.
    check: u32,
    pair: u32,
}

impl Merger {
    /// Takes each row's least length off it, and keeps one of all rows that are then equal. Calls
    /// `rename` with each row's old number, and what became of it.
    pub fn merge_rows<L: Length>(
        &mut self,
        rows: &mut Rows<L>,
        mut rename: impl FnMut(usize, Renamed<L>),
        work: &Work,
    ) {
        const FREE: u16 = u16::MAX;
        let bits = (4 * rows.count()).max(2).next_power_of_two().ilog2();
        let slots = &mut self.row_slots;
        slots.clear();
        slots.resize(1 << bits, FREE);
        let (simd, width, stride, count) = (work.simd, rows.width(), rows.stride(), rows.count());
        let (values, mut kept) = (rows.all_mut(), 0);
        vectorized!(simd, {
            for row in 0..count {
                let (earlier, own) = values[..(row + 1) * stride].split_at_mut(row * stride);
                let less = take_off_least(own);
                let lengths = own[..width].iter().map(|length| length.low_bits());
                let hash =
                    lengths.fold(0, |hash: u64, bits| hash.rotate_left(23).wrapping_add(bits));
                let mut slot = (hash.wrapping_mul(MIX) >> (64 - bits)) as usize;
                while slots[slot] != FREE
                    && !are_equal(&earlier[slots[slot] as usize * stride..], own)
                {
                    slot = (slot + 1) & (slots.len() - 1);
                }
                if slots[slot] == FREE {
                    slots[slot] = kept as u16;
                    if kept < row {
                        let target = earlier[kept * stride..].as_chunks_mut::<LANES>().0;
                        target.iter_mut().zip(own.as_chunks().0).for_each(|(to, from)| *to = *from);
                    }
                    kept += 1;
                }
                rename(row, Renamed { number: slots[slot], less });
            }
        });
        rows.truncate(kept);
    }

    /// Adds up most of the pairs that are equal.
    ///
    /// A slot remembers only the last pair with its hash. One left from an earlier call never
    /// matches, since an equal pair of this call would have overwritten it.
    pub fn merge_pairs<L: Length>(&mut self, pairs: &mut Vec<Pair<L>>) {
        let bits = (4 * pairs.len()).clamp(2, MOST_SLOTS).next_power_of_two().ilog2();
        self.pair_slots.resize(MOST_SLOTS, Slot::default());
        let (slots, list, mut kept) = (&mut self.pair_slots[..], &mut pairs[..], 0);
        for start in (0..list.len()).step_by(RUN) {
            let run = start..list.len().min(start + RUN);
            let mut hashes = [0; RUN];
            for (hash, pair) in hashes.iter_mut().zip(&list[run.clone()]) {
                let ends = u64::from(pair.ends[ORIGIN]) | u64::from(pair.ends[DESTINATION]) << 16;
                *hash = (ends.wrapping_mul(MIX) ^ pair.around.low_bits()).wrapping_mul(MIX);
            }
            for (at, hash) in run.zip(hashes) {
                let (pair, check) = (list[at], (hash >> 16) as u32);
                let slot = &mut slots[(hash >> (64 - bits)) as usize];
                if slot.check == check
                    && let Some(other) = list[..kept].get_mut(slot.pair as usize)
                    && (other.ends, other.around) == (pair.ends, pair.around)
                {
                    other.demand += pair.demand;
                    other.noise_bits = other.noise_bits.min(pair.noise_bits);
                } else {
                    (list[kept], *slot) = (pair, Slot { check, pair: kept as u32 });
                    kept += 1;
                }
            }
        }
        pairs.truncate(kept);
    }
}

/// Gives the pairs their new rows.
pub fn rename<L: Length>(pairs: &mut [Pair<L>], renamed: &[Vec<Renamed<L>>; 2]) {
    let (origins, destinations) = (&renamed[ORIGIN][..], &renamed[DESTINATION][..]);
    for pair in pairs {
        let origin = origins[pair.ends[ORIGIN] as usize];
        let destination = destinations[pair.ends[DESTINATION] as usize];
        let less = origin.less + destination.less;
        pair.ends = [origin.number, destination.number];
        pair.shortest = pair.shortest - less;
        pair.around =
            select_unpredictable(pair.around == L::INFINITE, pair.around, pair.around - less);
    }
}

/// Offers each pair the routes through some gates, given the rows to and from those, and appends
/// the pairs that are still longer than their shortest to `kept`.
pub fn rate<L: Length>(
    pairs: &[Pair<L>],
    gates: &[Rows<L>; 2],
    kept: &mut Vec<Pair<L>>,
    work: &Work,
) -> Result<()> {
    if kept.capacity() - kept.len() < pairs.len() {
        memory::reserve(kept, pairs.len())?;
    }
    let simd = work.simd;
    for run in pairs.chunks(RUN) {
        work.cancel.check()?;
        // A constant stride lets the compiler drop the loop over a row.
        vectorized!(
            simd,
            match gates[ORIGIN].stride() {
                LANES => rate_run(run, gates, LANES, kept),
                stride if stride == 2 * LANES => rate_run(run, gates, 2 * LANES, kept),
                stride => rate_run(run, gates, stride, kept),
            }
        );
    }
    Ok(())
}

/// Does at most [`RUN`] pairs for [`rate`]. No branch depends on which of them stay.
#[inline(always)]
fn rate_run<L: Length>(
    pairs: &[Pair<L>],
    gates: &[Rows<L>; 2],
    stride: usize,
    kept: &mut Vec<Pair<L>>,
) {
    let (to_gates, from_gates) = (gates[ORIGIN].all(), gates[DESTINATION].all());
    // In one loop, each pair's loads could have to wait to learn where the last pair is stored.
    let (mut arounds, mut are_longer) = ([L::ZERO; RUN], [false; RUN]);
    for ((pair, around), is_longer) in pairs.iter().zip(&mut arounds).zip(&mut are_longer) {
        let to = &to_gates[pair.ends[ORIGIN] as usize * stride..][..stride];
        let from = &from_gates[pair.ends[DESTINATION] as usize * stride..][..stride];
        *around = least_sum(to, from).min(pair.around);
        *is_longer = Pair { around: *around, ..*pair }.is_longer();
    }
    let (mut chosen, mut count) = ([0u8; RUN], 0);
    for (number, &is_longer) in are_longer[..pairs.len()].iter().enumerate() {
        chosen[count % RUN] = number as u8;
        count += usize::from(is_longer);
    }
    let chosen = chosen[..count].iter().map(|&number| number as usize);
    kept.extend(chosen.map(|number| Pair { around: arounds[number % RUN], ..pairs[number] }));
}
