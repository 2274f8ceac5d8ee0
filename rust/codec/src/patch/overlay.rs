//! Writes a chain's patches to an overlay, with AVX2.
//!
//! Nothing has to be unpacked first, so one loop both decodes and stores, and the arithmetic runs
//! while the stores wait for their cache lines. Each step decodes 16 words to positions, as in
//! [`super::vector`], but keeps the skips: they write to the overlay's spare last byte, and so does
//! any patch that lies beyond the tree.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::hint::black_box;

use bytemuck::{Zeroable, cast};

use super::vector::{MAX_LEN, WORDS, advance, next_words};
use super::{BEYOND, HALF, SKIP, STRIDE};
use crate::Malformed;

/// Steps between decoding some words and storing them. With fewer, the stores wait for the decoding.
const DELAY: usize = 2;

/// The stores of one step.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Stores {
    positions: [u32; WORDS],
    bytes: [u16; WORDS],
}

/// As [`super::write_overlay`], for a tree of 1 to [`MAX_LEN`] slots.
#[target_feature(enable = "avx2")]
pub fn write<'a>(
    deltas: impl Iterator<Item = &'a [u8]>,
    mark: u8,
    overlay: &mut [u8],
) -> Result<(), Malformed> {
    assert!((2..=MAX_LEN + 1).contains(&overlay.len()));
    let spare = overlay.len() as u32 - 1;
    let mut store = |stores: &Stores| {
        // Plain loads are quicker than taking the lanes out of vectors.
        let Stores { positions, bytes } = black_box(stores);
        for (&position, &byte) in positions.iter().zip(bytes) {
            // SAFETY: no position is beyond `spare`, neither at first nor from `positions`.
            *unsafe { overlay.get_unchecked_mut(position as usize) } = byte as u8;
        }
    };
    let mut waiting = [Stores { positions: [spare; WORDS], bytes: [0; WORDS] }; DELAY];
    let (mut step, mut farthest) = (0, __m256i::zeroed());
    let is_within = |farthest: __m256i| cast::<_, [u32; 8]>(farthest)[0] < spare;
    for mut delta in deltas {
        if delta.len() % 2 != 0 {
            return Err(if is_within(farthest) { HALF } else { BEYOND });
        }
        let mut cursor = __m256i::zeroed();
        while !delta.is_empty() {
            let (words, stores) = (next_words(&mut delta), &mut waiting[step % DELAY]);
            store(stores);
            let [early, late] = cast(words);
            let early = positions(early, &mut cursor, spare);
            stores.positions = cast([early, positions(late, &mut cursor, spare)]);
            let slots = _mm256_and_si256(words, _mm256_set1_epi16(15));
            stores.bytes = cast(_mm256_or_si256(slots, _mm256_set1_epi16(mark.into())));
            // A step adds less than 2^28, so a cursor is seen beyond the tree before it can wrap.
            farthest = _mm256_max_epu32(farthest, cursor);
            step += 1;
        }
    }
    (step..step + DELAY).for_each(|step| store(&waiting[step % DELAY]));
    if is_within(farthest) { Ok(()) } else { Err(BEYOND) }
}

/// Where eight words write, which is at most `spare`. Advances `cursor`, in every lane.
#[inline]
#[target_feature(enable = "avx2")]
fn positions(words: __m128i, cursor: &mut __m256i, spare: u32) -> __m256i {
    let all = |value: usize| _mm256_set1_epi32(value as i32);
    let word = _mm256_cvtepu16_epi32(words);
    let is_skip = _mm256_cmpgt_epi32(word, all(SKIP - 1));
    let far = _mm256_madd_epi16(_mm256_xor_si256(word, all(SKIP)), all(STRIDE));
    let steps = _mm256_blendv_epi8(_mm256_srli_epi32::<4>(word), far, is_skip);
    let reached = advance(steps, cursor);
    _mm256_min_epu32(_mm256_or_si256(reached, is_skip), all(spare as usize))
}
