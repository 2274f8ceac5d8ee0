//! Numbers the distinct cells or integers, which turns node ids into positions.
//!
//! Each cell first becomes a key of 64 bits, and only the keys are looked up. With a million ids,
//! each look-up waits for memory, so the slots of a batch are all asked for before any is needed.

use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::hint::black_box;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxBuildHasher;
use splz_simd::Buffer;

use crate::{Cells, Result, with_room};

const BATCH: usize = 64;
/// The low byte of a long cell's key. No text starts with it.
const LONG: u64 = 0xff;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Slot {
    key: u64,
    /// The key's number plus one, or 0 in a free slot.
    rank: u32,
}

/// An open-addressed table that is at most half full.
#[derive(Default)]
struct Table {
    slots: Buffer<Slot>,
    count: u32,
}

impl Table {
    #[inline]
    fn home(&self, key: u64) -> usize {
        let product = u128::from(key) * 0x9e37_79b9_7f4a_7c15;
        let mixed = (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93);
        (mixed >> (64 - self.slots.len().trailing_zeros())) as usize
    }

    /// The slot that has `key`, or the free one that is to have it.
    #[inline]
    fn slot(&mut self, key: u64) -> &mut Slot {
        let mut at = self.home(key);
        while self.slots[at].key != key && self.slots[at].rank != 0 {
            at = (at + 1) & (self.slots.len() - 1);
        }
        &mut self.slots[at]
    }

    /// Gives each of a batch of `keys` its number.
    fn number(&mut self, keys: &[u64], numbers: &mut [u32]) {
        if 2 * (self.count as usize + keys.len()) > self.slots.len() {
            let larger = Buffer::zeroed((4 * self.slots.len()).max(8 * BATCH));
            let old = std::mem::replace(&mut self.slots, larger);
            for &slot in old.iter().filter(|slot| slot.rank != 0) {
                *self.slot(slot.key) = slot;
            }
        }
        black_box(keys.iter().fold(0, |all, &key| all ^ self.slots[self.home(key)].rank));
        for (&key, number) in keys.iter().zip(numbers) {
            let next = self.count;
            let slot = self.slot(key);
            *number = slot.rank.wrapping_sub(1).min(next);
            *slot = Slot { key, rank: *number + 1 };
            self.count += u32::from(*number == next);
        }
    }
}

/// The bytes of a cell of up to eight, with zeros after them; else its hash in this `round`.
#[inline]
fn key(cell: &str, round: u32) -> u64 {
    let bytes = cell.as_bytes();
    if bytes.len() > 8 || bytes.last() == Some(&0) {
        return hash(bytes, round) | LONG;
    }
    let word = |&half| u64::from(u32::from_le_bytes(half));
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(low), Some(high)) => word(low) | word(high) << (8 * (bytes.len() - 4)),
        _ => bytes.iter().rfold(0, |key, &byte| key << 8 | u64::from(byte)),
    }
}

/// The first round's hash is quick, and the others are strong. Tests make the first collide.
fn hash(bytes: &[u8], round: u32) -> u64 {
    if round == 0 {
        return if cfg!(test) { 0 } else { FxBuildHasher.hash_one(bytes).rotate_left(8) };
    }
    let mut hasher = DefaultHasher::new();
    (round, bytes).hash(&mut hasher);
    hasher.finish()
}

/// The distinct cells of some columns of one length, in order of appearance. `which` of them each
/// cell is goes row by row too.
pub fn distinct(columns: &[&Cells], threads: usize, which: &mut [u32]) -> Result<Cells> {
    'rounds: for round in 0.. {
        let keys_of = |column: &&Cells| {
            let mut keys = Buffer::zeroed(which.len() / columns.len());
            let _ = column.read_all(threads, &mut keys, |cell| Ok::<_, ()>(key(cell, round)));
            keys
        };
        let keys: Vec<_> = columns.iter().map(keys_of).collect();
        let (mut table, mut batch) = (Table::default(), Vec::new());
        for (at, numbers) in which.chunks_mut(BATCH * keys.len()).enumerate() {
            for row in (at * BATCH..).take(numbers.len() / keys.len()) {
                keys.iter().for_each(|keys| batch.push(keys[row]));
            }
            table.number(&batch, numbers);
            batch.clear();
        }
        let mut firsts = with_room(table.count as usize)?;
        let mut cells: Vec<_> = columns.iter().map(|column| column.iter()).collect();
        for (row, numbers) in which.chunks_exact(cells.len()).enumerate() {
            for ((cells, keys), &number) in cells.iter_mut().zip(&keys).zip(numbers) {
                let cell = cells.next().unwrap_or_default();
                if number as usize == firsts.len() {
                    firsts.push(cell);
                } else if keys[row] & LONG == LONG && firsts[number as usize] != cell {
                    continue 'rounds;
                }
            }
        }
        return Cells::of(firsts);
    }
    unreachable!("some hash tells the cells apart")
}

/// The distinct integers of some columns in ascending order, unless they lie far apart. `which` of
/// them each value is goes column after column.
pub fn dense_ranks(columns: &[&[i64]], which: &mut [u32]) -> Result<Option<Vec<i64>>> {
    let values = || columns.iter().copied().flatten().copied();
    let (low, high) = values().fold((i64::MAX, i64::MIN), |(a, b), x| (a.min(x), b.max(x)));
    if high.abs_diff(low) / 32 >= which.len() as u64 {
        return Ok(None);
    }
    // A bit for each number in the range, and for each word of them, the bits set before it.
    let mut words = Buffer::<u64>::zeroed((high.abs_diff(low) / 64 + 1) as usize);
    let place = |value: i64| {
        let offset = value.wrapping_sub(low) as u64;
        ((offset / 64) as usize, offset % 64)
    };
    let words = &mut words[..];
    values().map(place).for_each(|(at, bit)| words[at] |= 1 << bit);
    let mut distinct = with_room(words.iter().map(|word| word.count_ones() as usize).sum())?;
    let mut before = with_room(words.len())?;
    for (mut word, first) in words.iter().copied().zip((0..).step_by(64)) {
        before.push(distinct.len() as u32);
        while word != 0 {
            distinct.push(low + (first + i64::from(word.trailing_zeros())));
            word &= word - 1;
        }
    }
    let mut which = which.iter_mut();
    for column in columns {
        for ((at, bit), rank) in column.iter().copied().map(place).zip(&mut which) {
            *rank = before[at] + (words[at] & !(!0 << bit)).count_ones();
        }
    }
    Ok(Some(distinct))
}
