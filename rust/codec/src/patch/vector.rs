//! The tuned patch decoder: a vector prefix sum finds the positions, and a second loop stores.
//!
//! Finding them needs no tree, so it runs while the tree is still being written.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::iter::Fuse;
use std::mem::MaybeUninit;

use bytemuck::Zeroable;

use super::{BEYOND, HALF, SKIP, STRIDE};
use crate::Malformed;

/// Words per step.
const WORDS: usize = 16;
/// The most patches that wait to be stored.
const ROOM: usize = 8192;

/// For each mask of 8 lanes, the numbers of its set lanes.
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

/// As [`super::apply_chain_after`].
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn apply_chain_after<'a>(
    steps: usize,
    mut write: impl FnMut(usize, &mut [u8]),
    deltas: impl Iterator<Item = &'a [u8]>,
    tree: &mut [u8],
) -> Result<(), Malformed> {
    let mut chain = Chain {
        deltas: deltas.fuse(),
        words: &[],
        cursor: _mm256_setzero_si256(),
        patches: &mut [MaybeUninit::uninit(); ROOM],
        count: 0,
    };
    // SAFETY: this function has the features that `read` needs.
    unsafe {
        for step in 0..steps {
            write(step, tree);
            chain.read()?;
        }
        loop {
            while chain.read()? {}
            match chain.take() {
                [] => return Ok(()),
                patches => store(patches, tree)?,
            }
        }
    }
}

/// A chain of deltas on its way to a list of patches.
struct Chain<'a, 'b, I> {
    deltas: Fuse<I>,
    /// What is left of the delta in hand.
    words: &'a [u8],
    /// 16 times a position, in every lane.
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
                Some(delta) if delta.len() % 2 != 0 => return Err(HALF),
                Some(delta) => (self.words, self.cursor) = (delta, Zeroable::zeroed()),
            }
        }
        // SAFETY: the caller vouches for the CPU. There is room for a step, and each half of it
        // stores 8 lanes and keeps at most 8.
        unsafe {
            let words;
            (words, self.words) = match self.words.split_first_chunk::<{ 2 * WORDS }>() {
                Some((words, rest)) => (bytemuck::cast(*words), rest),
                None => (padded(self.words), &[][..]),
            };
            for half in bytemuck::cast::<__m256i, [__m128i; 2]>(words) {
                let (patches, count) = expand(half, &mut self.cursor);
                _mm256_storeu_si256(self.patches.as_mut_ptr().add(self.count).cast(), patches);
                self.count += count;
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn take(&mut self) -> &[u32] {
        let count = std::mem::take(&mut self.count);
        // SAFETY: `read` wrote that many.
        unsafe { std::slice::from_raw_parts(self.patches.as_ptr().cast(), count) }
    }
}

/// The last 1 to 15 words of a delta, and then skips of length zero.
#[inline]
#[target_feature(enable = "avx2")]
fn padded(words: &[u8]) -> __m256i {
    let last = i16::from_le_bytes(*words.last_chunk().expect("a word"));
    let lanes = _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let count = _mm256_set1_epi16((words.len() / 2) as i16);
    let is_word = _mm256_cmpgt_epi16(count, lanes);
    // SAFETY: a pair is read only if its second word exists.
    let pairs = unsafe { _mm256_maskload_epi32(words.as_ptr().cast(), is_word) };
    let whole =
        _mm256_blendv_epi8(_mm256_set1_epi16(last), pairs, _mm256_srai_epi32::<16>(is_word));
    _mm256_blendv_epi8(_mm256_set1_epi16(SKIP as i16), whole, is_word)
}

/// The patches among eight words, at the front of a vector, and their count.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn expand(words: __m128i, cursor: &mut __m256i) -> (__m256i, usize) {
    let all = |value: usize| _mm256_set1_epi32(value as i32);
    let word = _mm256_cvtepu16_epi32(words);
    let slot = _mm256_and_si256(word, all(15));
    let is_patch = _mm256_cmpgt_epi32(all(SKIP), word);
    let far = _mm256_madd_epi16(_mm256_xor_si256(word, all(SKIP)), all(STRIDE));
    let (far, near) = (_mm256_slli_epi32::<4>(far), _mm256_xor_si256(word, slot));
    let mut sum = _mm256_blendv_epi8(far, near, is_patch);
    sum = _mm256_add_epi32(sum, _mm256_slli_si256::<4>(sum));
    sum = _mm256_add_epi32(sum, _mm256_slli_si256::<8>(sum));
    let totals = _mm256_shuffle_epi32::<0xff>(sum);
    sum = _mm256_add_epi32(sum, _mm256_permute2x128_si256::<0x08>(totals, totals));
    sum = _mm256_add_epi32(sum, *cursor);
    *cursor = _mm256_permutevar8x32_epi32(sum, all(7));
    let mask = _mm256_movemask_ps(_mm256_castsi256_ps(is_patch)) as u8;
    let kept = _mm_cvtsi64_si128(i64::from_le_bytes(KEPT_LANES[usize::from(mask)]));
    let patches =
        _mm256_permutevar8x32_epi32(_mm256_or_si256(sum, slot), _mm256_cvtepu8_epi32(kept));
    (patches, mask.count_ones() as usize)
}

/// Splits and checks the patches as vectors, which leaves two loads and a store for each.
#[inline(never)]
#[target_feature(enable = "avx2")]
fn store(patches: &[u32], tree: &mut [u8]) -> Result<(), Malformed> {
    const BATCH: usize = 256;
    let (mut positions, mut slots) = ([0; BATCH], [0; BATCH]);
    for batch in patches.chunks(BATCH) {
        let mut farthest = 0;
        for ((position, slot), &patch) in positions.iter_mut().zip(&mut slots).zip(batch) {
            (*position, *slot) = (patch >> 4, patch & 15);
            farthest = farthest.max(*position);
        }
        if farthest as usize >= tree.len() {
            return Err(BEYOND);
        }
        for (&position, &slot) in positions[..batch.len()].iter().zip(&slots) {
            // SAFETY: no position of this batch exceeds `farthest`.
            *unsafe { tree.get_unchecked_mut(position as usize) } = slot as u8;
        }
    }
    Ok(())
}
