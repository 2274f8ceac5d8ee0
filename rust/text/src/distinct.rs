//! Numbers the distinct cells or integers, which turns node ids into positions.
//!
//! Each cell first becomes a key of 64 bits, and only the keys are looked up. With a million ids,
//! each look-up waits for memory, so the slots of a batch are all asked for before any is needed.
//! Each thread looks up its own part of the keys.

use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::hint::black_box;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxBuildHasher;
use splz_simd::Buffer;

use crate::cells::FEWEST_TO_SHARE;
use crate::{Cells, Result, share, with_room};

const BATCH: usize = 128;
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

/// Which of so many `parts` a key belongs to.
#[inline]
fn part_of(key: u64, parts: usize) -> usize {
    (((key.wrapping_mul(0xff51_afd7_ed55_8ccd) >> 32) * parts as u64) >> 32) as usize
}

/// A number for each key of one part, in their order, and how many differ.
fn number_part(keys: &[u64], part: usize, parts: usize) -> (Buffer<u32>, usize) {
    let (mut table, mut numbers, mut done) = (Table::default(), Buffer::zeroed(keys.len()), 0);
    for keys in keys.chunks(BATCH) {
        let (mut batch, mut count) = ([0; BATCH], 0);
        for &key in keys {
            batch[count] = key;
            count += usize::from(part_of(key, parts) == part);
        }
        table.number(&batch[..count], &mut numbers[done..]);
        done += count;
    }
    (numbers, table.count as usize)
}

/// Numbers the keys in order of appearance, and returns where each number first occurs.
fn number_all(keys: &[u64], threads: usize, which: &mut [u32]) -> Result<Vec<usize>> {
    let count = if keys.len() < FEWEST_TO_SHARE { 1 } else { threads };
    let mut parts: Vec<_> = (0..count).map(|_| (Buffer::default(), 0)).collect();
    share(count, parts.iter_mut().enumerate(), |(at, part)| *part = number_part(keys, at, count));
    // Per part, the numbers that are still to come, and where its own start in `renumbered`.
    let mut total = 0;
    let mut rests: Vec<_> = parts
        .iter()
        .map(|(numbers, size)| {
            (numbers.iter(), {
                total += size;
                total - size
            })
        })
        .collect();
    let (mut renumbered, mut firsts) = (Buffer::<u32>::zeroed(total), with_room(total + 1)?);
    firsts.resize(total + 1, 0);
    let (renumbered, mut next) = (&mut renumbered[..], 0);
    for (at, (&key, number)) in keys.iter().zip(which).enumerate() {
        let (rest, start) = &mut rests[part_of(key, count)];
        // As in a `Slot`, 0 stands for none. A branch on that would often be guessed wrong.
        let rank = &mut renumbered[*start + rest.next().map_or(0, |&own| own as usize)];
        *number = rank.wrapping_sub(1).min(next);
        (*rank, firsts[next as usize]) = (*number + 1, at);
        next += u32::from(*number == next);
    }
    firsts.pop();
    Ok(firsts)
}

/// The distinct cells of some columns of one length, in order of appearance. `which` of them each
/// cell is goes row by row too.
pub fn distinct(columns: &[&Cells], threads: usize, which: &mut [u32]) -> Result<Cells> {
    let width = columns.len();
    let (mut keys, mut own) = (Buffer::zeroed(which.len()), Buffer::zeroed(which.len() / width));
    for round in 0.. {
        for (at, column) in columns.iter().enumerate() {
            let _ = column.read_all(threads, &mut own, |cell| Ok::<_, ()>(key(cell, round)));
            keys.chunks_exact_mut(width).zip(own.iter()).for_each(|(row, &key)| row[at] = key);
        }
        let firsts = number_all(&keys, threads, which)?;
        let mut cells = with_room(firsts.len())?;
        cells.extend(firsts.iter().filter_map(|at| columns[at % width].get(at / width)));
        let has_no_collision = |(at, column): (usize, &&Cells)| {
            let numbers = which.iter().skip(at).step_by(width);
            column.iter().zip(numbers).all(|(cell, &number)| cells[number as usize] == cell)
        };
        let has_hashes = firsts.iter().any(|&at| keys[at] & LONG == LONG);
        if !has_hashes || columns.iter().enumerate().all(has_no_collision) {
            return Cells::of(cells);
        }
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
