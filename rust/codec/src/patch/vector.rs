//! The tuned patch decoder: a vector prefix sum finds the positions, and a second loop stores.
//!
//! The stores then wait for nothing but the cache. Prefetching their lines gained nothing.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use splz_simd::{Level, Simd, vectorized};

use super::{BEYOND, HALF, SKIP, STRIDE};
use crate::Malformed;

/// Words per step.
const WORDS: usize = 16;
/// Patches that are found before any is stored.
const BATCH: usize = 1024;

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

/// `simd` must not be the portable level.
pub fn apply_chain<'a>(
    simd: Simd,
    deltas: impl Iterator<Item = &'a [u8]>,
    tree: &mut [u8],
) -> Result<(), Malformed> {
    vectorized!(simd, {
        // Each is `position * 16 + slot`.
        let mut patches = [0; BATCH + WORDS];
        let mut count = 0;
        for delta in deltas {
            if delta.len() % 2 != 0 {
                return Err(HALF);
            }
            let (whole, rest) = delta.as_chunks::<{ 2 * WORDS }>();
            let mut last = [(SKIP as u16).to_le_bytes(); WORDS];
            last.as_flattened_mut()[..rest.len()].copy_from_slice(rest);
            let mut cursor = 0;
            for at in 0..whole.len() + usize::from(!rest.is_empty()) {
                let words = whole.get(at).map_or(last.as_flattened(), |words| words);
                let out = patches[count..].first_chunk_mut().expect("room for a step");
                count += expand(simd, words.first_chunk().expect("a step"), &mut cursor, out);
                if count >= BATCH {
                    store(&patches[..count], tree)?;
                    count = 0;
                }
            }
        }
        store(&patches[..count], tree)
    })
}

#[inline(always)]
fn store(patches: &[u32], tree: &mut [u8]) -> Result<(), Malformed> {
    for &patch in patches {
        *tree.get_mut(patch as usize >> 4).ok_or(BEYOND)? = patch as u8 & 15;
    }
    Ok(())
}

/// Puts the patches among `words` at the front of `out`, and returns their count.
/// `cursor` is 16 times a position.
#[inline(always)]
fn expand(simd: Simd, words: &[u8; 2 * WORDS], cursor: &mut i32, out: &mut [u32; WORDS]) -> usize {
    let (skip, stride) = (SKIP as i32, 16 * STRIDE as i32);
    match simd.level() {
        // SAFETY: the CPU has this level, and the load and the store cover exactly the arrays.
        Level::Avx512 => unsafe {
            let word = _mm512_cvtepu16_epi32(_mm256_loadu_si256(words.as_ptr().cast()));
            let is_patch = _mm512_cmplt_epi32_mask(word, _mm512_set1_epi32(skip));
            let far = _mm512_mullo_epi32(
                _mm512_sub_epi32(word, _mm512_set1_epi32(skip)),
                _mm512_set1_epi32(stride),
            );
            let mut sum = _mm512_mask_and_epi32(far, is_patch, word, _mm512_set1_epi32(!15));
            let zero = _mm512_setzero_si512();
            sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<15>(sum, zero));
            sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<14>(sum, zero));
            sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<12>(sum, zero));
            sum = _mm512_add_epi32(sum, _mm512_alignr_epi32::<8>(sum, zero));
            let start = _mm512_or_si512(
                _mm512_set1_epi32(*cursor),
                _mm512_and_si512(word, _mm512_set1_epi32(15)),
            );
            *cursor =
                cursor.wrapping_add(_mm_extract_epi32::<3>(_mm512_extracti32x4_epi32::<3>(sum)));
            let patches = _mm512_add_epi32(sum, start);
            _mm512_storeu_si512(
                out.as_mut_ptr().cast(),
                _mm512_maskz_compress_epi32(is_patch, patches),
            );
            is_patch.count_ones() as usize
        },
        // SAFETY: the CPU has this level. Each half loads 16 bytes of `words`, and stores 8 lanes
        // from `count`, which is at most 8 then.
        Level::Avx2 => unsafe {
            let mut count = 0;
            for half in words.as_chunks::<16>().0 {
                let word = _mm256_cvtepu16_epi32(_mm_loadu_si128(half.as_ptr().cast()));
                let is_patch = _mm256_cmpgt_epi32(_mm256_set1_epi32(skip), word);
                let far = _mm256_mullo_epi32(
                    _mm256_sub_epi32(word, _mm256_set1_epi32(skip)),
                    _mm256_set1_epi32(stride),
                );
                let mut sum = _mm256_blendv_epi8(
                    far,
                    _mm256_and_si256(word, _mm256_set1_epi32(!15)),
                    is_patch,
                );
                sum = _mm256_add_epi32(sum, _mm256_slli_si256::<4>(sum));
                sum = _mm256_add_epi32(sum, _mm256_slli_si256::<8>(sum));
                let totals = _mm256_shuffle_epi32::<0xff>(sum);
                sum = _mm256_add_epi32(sum, _mm256_permute2x128_si256::<0x08>(totals, totals));
                let start = _mm256_or_si256(
                    _mm256_set1_epi32(*cursor),
                    _mm256_and_si256(word, _mm256_set1_epi32(15)),
                );
                *cursor = cursor.wrapping_add(_mm256_extract_epi32::<7>(sum));
                let mask = _mm256_movemask_ps(_mm256_castsi256_ps(is_patch)) as usize;
                let kept = _mm256_cvtepu8_epi32(_mm_loadl_epi64(KEPT_LANES[mask].as_ptr().cast()));
                let patches = _mm256_permutevar8x32_epi32(_mm256_add_epi32(sum, start), kept);
                _mm256_storeu_si256(out.as_mut_ptr().add(count).cast(), patches);
                count += mask.count_ones() as usize;
            }
            count
        },
        Level::Portable => unreachable!("the plain decoder serves this level"),
    }
}
