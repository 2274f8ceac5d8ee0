//! The tuned patch decoder, for AVX2.
//!
//! The plain decoder adds each word's step to a cursor and stores there, one word after another.
//! Here one pass turns eight words at a time into a list of patches, and a second pass stores them:
//!
//! ```text
//! word          0032     F001     0A0F
//! step          3        3840     160      a skip counts in strides
//! cursor        3        3843     4003     a prefix sum, across the lanes
//! patches       3*16+2   4003*16+15        skips are dropped, and the rest move to the front
//! ```
//!
//! The first pass needs no tree, so it runs while the tree is still being unpacked.
//!
//! A delta is valid if its cursor stays within the tree, after a skip as much as after a patch. The
//! lanes hold 16 times the cursor in 32 bits, so forged skips could wrap it around and back into
//! the tree. But eight words add less than 2^31, and a valid cursor is below 2^31 (see
//! [`MAX_LEN`]). So the first cursor to leave the tree has not wrapped by the end of its eight
//! words, and it is enough to keep the largest cursor at those points, and to check that before
//! storing.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::iter::Fuse;
use std::mem::MaybeUninit;

use bytemuck::Zeroable;

use super::{BEYOND, HALF, SKIP, STRIDE};
use crate::{Malformed, Unpacking};

/// The longest tree for which a cursor cannot wrap unseen.
pub const MAX_LEN: usize = 1 << 27;
/// Words per step.
pub const WORDS: usize = 16;
/// The most patches that wait to be stored.
const ROOM: usize = 8192;

/// For each mask of 8 lanes, the numbers of its set lanes: `0b101` gives `[0, 2, ..]`. Permuting a
/// vector by them moves those lanes to the front.
static KEPT_LANES: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        let (mask, lane) = (at / 8, at % 8);
        if mask >> lane & 1 == 1 {
            table[mask][(mask as u32 % (1 << lane)).count_ones() as usize] = lane as u8;
        }
        at += 1;
    }
    table
};

/// As [`super::apply_chain_after`], for a tree of 1 to [`MAX_LEN`] slots.
///
/// # Safety
///
/// The CPU must have the AVX2 level.
#[inline(always)]
pub unsafe fn apply_chain_after<'a>(
    mut unpacking: Unpacking,
    deltas: impl Iterator<Item = &'a [u8]>,
    tree: &mut [u8],
) -> Result<(), Malformed> {
    assert!((1..=MAX_LEN).contains(&tree.len()));
    let mut chain = Chain {
        len: tree.len(),
        farthest: Zeroable::zeroed(),
        deltas: deltas.fuse(),
        words: &[],
        cursor: Zeroable::zeroed(),
        patches: &mut [MaybeUninit::uninit(); ROOM],
        count: 0,
    };
    // SAFETY: the caller promises the CPU features that `read` needs. `take` returns only patches
    // below the length of `tree`, as `store` needs.
    unsafe {
        unpacking.lead(tree);
        while chain.read()? && unpacking.step(tree) {}
        unpacking.finish(tree);
        loop {
            while chain.read()? {}
            match chain.take()? {
                [] => return Ok(()),
                patches => store(patches, tree),
            }
        }
    }
}

/// A chain of deltas on its way to a list of patches.
struct Chain<'a, 'b, I> {
    /// The slots in the tree.
    len: usize,
    /// The largest value that `cursor` has had, in every lane.
    farthest: __m256i,
    deltas: Fuse<I>,
    /// The unread words of the current delta.
    words: &'a [u8],
    /// 16 times the current delta's cursor, in every lane.
    cursor: __m256i,
    /// The first `count` are written, each as `position * 16 + slot`.
    patches: &'b mut [MaybeUninit<u32>; ROOM],
    count: usize,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Chain<'a, '_, I> {
    /// Reads a step of words. False if there are none left, or no room for their patches.
    ///
    /// # Safety
    ///
    /// The CPU must have the AVX2 level.
    #[inline(always)]
    unsafe fn read(&mut self) -> Result<bool, Malformed> {
        if self.count > ROOM - WORDS {
            return Ok(false);
        }
        while self.words.is_empty() {
            match self.deltas.next() {
                None => return Ok(false),
                Some(delta) if delta.len() % 2 != 0 => return self.check().and(Err(HALF)),
                Some(delta) => (self.words, self.cursor) = (delta, Zeroable::zeroed()),
            }
        }
        // SAFETY: the caller promises the CPU features. `patches` has room for `WORDS` more, as
        // tested above: each half stores 8 lanes, and advances `count` by at most 8.
        unsafe {
            let words = next_words(&mut self.words);
            for half in bytemuck::cast::<__m256i, [__m128i; 2]>(words) {
                let (patches, count) = expand(half, &mut self.cursor);
                _mm256_storeu_si256(self.patches.as_mut_ptr().add(self.count).cast(), patches);
                self.count += count;
                self.farthest = _mm256_max_epu32(self.farthest, self.cursor);
            }
        }
        Ok(true)
    }

    /// Refuses the words that were read so far if a cursor has left the tree.
    #[inline(always)]
    fn check(&self) -> Result<(), Malformed> {
        let farthest = bytemuck::cast::<__m256i, [u32; 8]>(self.farthest)[0] >> 4;
        if (farthest as usize) < self.len { Ok(()) } else { Err(BEYOND) }
    }

    /// Empties the list of patches, and returns them. All their positions are below `len`.
    #[inline(always)]
    fn take(&mut self) -> Result<&[u32], Malformed> {
        self.check()?;
        let count = std::mem::take(&mut self.count);
        // SAFETY: `read` has initialised the first `count` entries.
        Ok(unsafe { std::slice::from_raw_parts(self.patches.as_ptr().cast(), count) })
    }
}

/// Takes a step of words from the front of `delta`, which has at least one.
#[inline]
#[target_feature(enable = "avx2")]
pub fn next_words(delta: &mut &[u8]) -> __m256i {
    let words;
    (words, *delta) = match delta.split_first_chunk::<{ 2 * WORDS }>() {
        Some((words, rest)) => (bytemuck::cast(*words), rest),
        None => (padded(delta), &[][..]),
    };
    words
}

/// The last 1 to 15 words of a delta, and then skips of length zero. A masked load works on pairs
/// of words, so an odd last word is blended in by itself.
#[inline]
#[target_feature(enable = "avx2")]
fn padded(words: &[u8]) -> __m256i {
    let last = i16::from_le_bytes(*words.last_chunk().expect("a word"));
    let lanes = _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let count = _mm256_set1_epi16((words.len() / 2) as i16);
    let is_word = _mm256_cmpgt_epi16(count, lanes);
    // SAFETY: the load touches a pair only if its top bit is set in `is_word`, which means that
    // the second word of the pair lies within `words`.
    let pairs = unsafe { _mm256_maskload_epi32(words.as_ptr().cast(), is_word) };
    let whole =
        _mm256_blendv_epi8(_mm256_set1_epi16(last), pairs, _mm256_srai_epi32::<16>(is_word));
    _mm256_blendv_epi8(_mm256_set1_epi16(SKIP as i16), whole, is_word)
}

/// The patches among eight words, at the front of a vector, and their count. Advances `cursor`.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn expand(words: __m128i, cursor: &mut __m256i) -> (__m256i, usize) {
    let all = |value: usize| _mm256_set1_epi32(value as i32);
    let word = _mm256_cvtepu16_epi32(words);
    let slot = _mm256_and_si256(word, all(15));
    let is_patch = _mm256_cmpgt_epi32(all(SKIP), word);
    // 16 times each word's step: `far` if it is a skip, and `near` if it is a patch.
    let far = _mm256_madd_epi16(_mm256_xor_si256(word, all(SKIP)), all(STRIDE));
    let (far, near) = (_mm256_slli_epi32::<4>(far), _mm256_xor_si256(word, slot));
    let sum = advance(_mm256_blendv_epi8(far, near, is_patch), cursor);
    let mask = _mm256_movemask_ps(_mm256_castsi256_ps(is_patch)) as u8;
    let kept = _mm_cvtsi64_si128(i64::from_le_bytes(KEPT_LANES[usize::from(mask)]));
    let patches =
        _mm256_permutevar8x32_epi32(_mm256_or_si256(sum, slot), _mm256_cvtepu8_epi32(kept));
    (patches, mask.count_ones() as usize)
}

/// The cursor after each of eight steps. `cursor` moves past them all, in every lane.
#[inline]
#[target_feature(enable = "avx2")]
pub fn advance(steps: __m256i, cursor: &mut __m256i) -> __m256i {
    // The prefix sum: within each half of the vector, and then the first half's total to the
    // second.
    let pairs = _mm256_add_epi32(steps, _mm256_slli_si256::<4>(steps));
    let halves = _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs));
    let totals = _mm256_shuffle_epi32::<0xff>(halves);
    let swapped = _mm256_permute2x128_si256::<0x01>(totals, totals);
    let carried = _mm256_blend_epi32::<0xf0>(_mm256_setzero_si256(), swapped);
    let reached = _mm256_add_epi32(_mm256_add_epi32(halves, carried), *cursor);
    // The next eight then wait for one addition, and not for a permutation of `reached`.
    *cursor = _mm256_add_epi32(*cursor, _mm256_add_epi32(totals, swapped));
    reached
}

/// Writes each patch. Positions and slots are split as vectors, which leaves two loads and a store
/// for each.
///
/// # Safety
///
/// Each patch's position must lie within `tree`.
#[inline(never)]
#[target_feature(enable = "avx2")]
unsafe fn store(patches: &[u32], tree: &mut [u8]) {
    const BATCH: usize = 256;
    let (mut positions, mut slots) = ([0; BATCH], [0; BATCH]);
    for batch in patches.chunks(BATCH) {
        for ((position, slot), &patch) in positions.iter_mut().zip(&mut slots).zip(batch) {
            (*position, *slot) = (patch >> 4, patch & 15);
        }
        for (&position, &slot) in positions[..batch.len()].iter().zip(&slots) {
            // SAFETY: the caller promises that the position lies within `tree`.
            *unsafe { tree.get_unchecked_mut(position as usize) } = slot as u8;
        }
    }
}
