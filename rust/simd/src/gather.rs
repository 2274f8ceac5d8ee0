//! Loads from 16 scattered places of a table.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use bytemuck::Pod;

#[cfg(target_arch = "x86_64")]
use crate::level::Level;
use crate::{GROUP, Simd};

impl Simd {
    /// `table[index[i]]` for each `i`. An index beyond the table reads its last item.
    #[inline(always)]
    pub fn gather<T: Pod>(self, table: &[T], index: &[u32; GROUP]) -> [T; GROUP] {
        assert!((1..=i32::MAX as usize).contains(&table.len()));
        let mut at = *index;
        at.iter_mut().for_each(|at| *at = (*at).min(table.len() as u32 - 1));
        #[cfg(target_arch = "x86_64")]
        let (base, wide) = (table.as_ptr(), bytemuck::cast::<_, [__m256i; 2]>(at));
        match (self.0, size_of::<T>()) {
            // SAFETY: the CPU has this level, each index lies within the table and fits an `i32`,
            // and the scale is the size of an item.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx512, 4) => bytemuck::cast(unsafe {
                _mm512_i32gather_epi32::<4>(bytemuck::cast(at), base.cast())
            }),
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx512, 8) => bytemuck::cast(unsafe {
                [
                    _mm512_i32gather_epi64::<8>(wide[0], base.cast()),
                    _mm512_i32gather_epi64::<8>(wide[1], base.cast()),
                ]
            }),
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx2, 4) => bytemuck::cast(unsafe {
                [
                    _mm256_i32gather_epi32::<4>(base.cast(), wide[0]),
                    _mm256_i32gather_epi32::<4>(base.cast(), wide[1]),
                ]
            }),
            _ => {
                let mut items = [T::zeroed(); GROUP];
                items.iter_mut().zip(at).for_each(|(item, at)| *item = table[at as usize]);
                items
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::Simd;

    #[test]
    fn every_level_gathers_every_width_and_stays_in_bounds() {
        let mut index: [u32; 16] = std::array::from_fn(|i| i as u32 * 7 % 20);
        index[3] = u32::MAX;
        let expected = index.map(|at| 100 + at.min(19));
        for simd in Simd::available() {
            assert_eq!(simd.gather(&Vec::from_iter(100..120u32), &index), expected);
            assert_eq!(simd.gather(&Vec::from_iter(100..120u64), &index), expected.map(u64::from));
            assert_eq!(
                simd.gather(&Vec::from_iter(100..120u128), &index),
                expected.map(u128::from)
            );
        }
    }
}
