//! Byte operations that work through a bit mask.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use crate::level::{Level, Simd};

impl Simd {
    /// Bit `i` is set where `a[i] != b[i]`.
    #[inline(always)]
    pub fn differing(self, a: &[u8; 64], b: &[u8; 64]) -> u64 {
        match self.0 {
            Level::Portable => differing_by_words(a, b),
            // SAFETY: the CPU has this level, and the loads cover exactly the two arrays.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe {
                let (a, b) = (a.as_ptr().cast::<__m256i>(), b.as_ptr().cast::<__m256i>());
                let low = _mm256_cmpeq_epi8(_mm256_loadu_si256(a), _mm256_loadu_si256(b));
                let high =
                    _mm256_cmpeq_epi8(_mm256_loadu_si256(a.add(1)), _mm256_loadu_si256(b.add(1)));
                let low = u64::from(_mm256_movemask_epi8(low) as u32);
                !(low | u64::from(_mm256_movemask_epi8(high) as u32) << 32)
            },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe {
                _mm512_cmpneq_epi8_mask(
                    _mm512_loadu_si512(a.as_ptr().cast()),
                    _mm512_loadu_si512(b.as_ptr().cast()),
                )
            },
        }
    }

    /// Copies the first `len` bytes, which must be at most all.
    #[inline(always)]
    pub fn copy_prefix(self, from: &[u8; 16], len: usize, to: &mut [u8; 16]) {
        match self.0 {
            // SAFETY: the CPU has this level, and the store lies within `to`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe {
                let mask = _bzhi_u32(u32::MAX, len as u32) as u16;
                _mm_mask_storeu_epi8(to.as_mut_ptr().cast(), mask, bytemuck::cast(*from));
            },
            _ => {
                let mut blend = *to;
                for (at, byte) in blend.iter_mut().enumerate() {
                    let mask = u8::from((at as u8) < len as u8).wrapping_neg();
                    *byte = from[at] & mask | *byte & !mask;
                }
                *to = blend;
            }
        }
    }

    /// How many leading bytes `a` and `b` share.
    #[inline(always)]
    pub fn common_prefix(self, a: &[u8], b: &[u8]) -> usize {
        let mut length = 0;
        for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
            let mask = self.differing(a, b);
            if mask != 0 {
                return length + mask.trailing_zeros() as usize;
            }
            length += 64;
        }
        length + a[length..].iter().zip(&b[length..]).take_while(|(a, b)| a == b).count()
    }
}

/// The set bits of `mask`, ascending.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

#[inline(always)]
fn differing_by_words(a: &[u8; 64], b: &[u8; 64]) -> u64 {
    const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    // Multiplying by this moves bit 8i to bit 56 + i.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let words: [u64; 8] = std::array::from_fn(|i| {
        u64::from_le_bytes(a.as_chunks().0[i]) ^ u64::from_le_bytes(b.as_chunks().0[i])
    });
    if words.iter().fold(0, |any, word| any | word) == 0 {
        return 0;
    }
    words.iter().rev().fold(0, |mask, word| {
        let nonzero = (((word & LOW_BITS) + LOW_BITS) | word) & !LOW_BITS;
        mask << 8 | (nonzero >> 7).wrapping_mul(GATHER) >> 56
    })
}

#[cfg(test)]
mod tests {
    use crate::Simd;

    #[test]
    fn every_level_finds_each_differing_byte() {
        for simd in Simd::available() {
            for place in 0..64 {
                for bit in 0..8 {
                    let mut other = [7; 64];
                    other[place] ^= 1 << bit;
                    other[63] = 0;
                    assert_eq!(simd.differing(&[7; 64], &other), 1 << place | 1 << 63);
                }
            }
        }
    }

    #[test]
    fn every_level_copies_just_the_prefix() {
        for simd in Simd::available() {
            for len in 0..=16 {
                let mut bytes = [1; 16];
                simd.copy_prefix(&[2; 16], len, &mut bytes);
                assert_eq!(bytes, std::array::from_fn(|at| 1 + u8::from(at < len)));
            }
        }
    }

    #[test]
    fn every_level_measures_common_prefixes() {
        for simd in Simd::available() {
            for length in 0..150 {
                let mut other = [3; 150];
                assert_eq!(simd.common_prefix(&[3; 200], &other[..length]), length);
                other[length] = 4;
                assert_eq!(simd.common_prefix(&[3; 200], &other), length);
            }
        }
    }
}
