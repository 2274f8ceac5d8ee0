//! Turns rows of lanes into lanes of rows.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use bytemuck::Pod;

use crate::Simd;
#[cfg(target_arch = "x86_64")]
use crate::level::Level;

/// The rows and the columns of a square.
pub const SIDE: usize = 8;

impl Simd {
    /// The columns of a square.
    #[inline(always)]
    pub fn transpose<T: Pod>(self, rows: &[[T; SIDE]; SIDE]) -> [[T; SIDE]; SIDE] {
        let mut columns = *rows;
        match (self.0, size_of::<T>()) {
            // SAFETY: both levels have AVX2.
            #[cfg(target_arch = "x86_64")]
            (Level::Avx2 | Level::Avx512, 4) => unsafe {
                // Each round interleaves rows twice as far apart, in pieces twice as long.
                let rows: [__m256i; SIDE] = bytemuck::cast(*rows);
                let (mut pairs, mut quads, mut whole) = (rows, rows, rows);
                for at in [0, 2, 4, 6] {
                    pairs[at] = _mm256_unpacklo_epi32(rows[at], rows[at + 1]);
                    pairs[at + 1] = _mm256_unpackhi_epi32(rows[at], rows[at + 1]);
                }
                for (at, from) in [(0, 0), (2, 1), (4, 4), (6, 5)] {
                    quads[at] = _mm256_unpacklo_epi64(pairs[from], pairs[from + 2]);
                    quads[at + 1] = _mm256_unpackhi_epi64(pairs[from], pairs[from + 2]);
                }
                for at in 0..4 {
                    whole[at] = _mm256_permute2x128_si256::<0x20>(quads[at], quads[at + 4]);
                    whole[at + 4] = _mm256_permute2x128_si256::<0x31>(quads[at], quads[at + 4]);
                }
                columns = bytemuck::cast(whole);
            },
            _ => {
                for (at, column) in columns.iter_mut().enumerate() {
                    column.iter_mut().zip(rows).for_each(|(item, row)| *item = row[at]);
                }
            }
        }
        columns
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use crate::Simd;

    #[test]
    fn every_level_transposes_every_width() {
        let rows = from_fn(|row| from_fn(|column| (10 * row + column) as u32));
        let columns = from_fn(|column| from_fn(|row| (10 * row + column) as u32));
        for simd in Simd::available() {
            assert_eq!(simd.transpose(&rows), columns);
            let widen = |square: [[u32; 8]; 8]| square.map(|row| row.map(u64::from));
            assert_eq!(simd.transpose(&widen(rows)), widen(columns));
        }
    }
}
