//! Picks one entry from each of many short lists, a group of lists at a time.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

#[cfg(target_arch = "x86_64")]
use crate::level::Level;
use crate::{Simd, prefetch_at, vectorized};

/// Lists per vector.
const GROUP: usize = 16;
/// Entries that the vector code loads for a group, whether or not they are all its own.
const WINDOW: usize = 64;
/// How many entries ahead their cache lines are requested, since hardware stops at a page's end.
const AHEAD: usize = 768;

/// Lists of at most 15 entries each, stored end to end.
pub struct SelectTable {
    /// Where each group's entries start, and then their total count.
    group_start: Vec<u32>,
    /// Where each list starts within its group.
    offset: Vec<u8>,
    /// Followed by 256 spare entries, so that no offset plus choice (at most 225 + 15) leaves it.
    entries: Vec<i32>,
}

impl SelectTable {
    /// List `i` is `entries[first[i]..first[i + 1]]`.
    pub fn new(first: &[u32], mut entries: Vec<i32>) -> Self {
        assert!(first.is_sorted() && first.windows(2).all(|pair| pair[1] - pair[0] < 16));
        let (&total, starts) = first.split_last().expect("one more start than lists");
        assert!(total as usize <= entries.len());
        entries.resize(entries.len() + 256, 0);
        let groups = starts.chunks(GROUP);
        Self {
            group_start: groups.clone().map(|group| group[0]).chain([total]).collect(),
            offset: groups.flat_map(|group| group.iter().map(|at| (at - group[0]) as u8)).collect(),
            entries,
        }
    }

    /// Sets `out[i]` to entry `choices[i]` of list `start + i`, or to `none` where the choice is
    /// 15. A choice beyond its list gives an unspecified entry. `start` must begin a group.
    pub fn select(&self, simd: Simd, start: usize, choices: &[u8], none: i32, out: &mut [i32]) {
        assert!(choices.len() == out.len() && (start.is_multiple_of(GROUP) || out.is_empty()));
        let (offset, group_start) =
            (&self.offset[start..][..out.len()], &self.group_start[start / GROUP..]);
        vectorized!(simd, {
            let (groups, rest) = out.as_chunks_mut::<GROUP>();
            let done = groups.len() * GROUP;
            let inputs = offset.as_chunks().0.iter().zip(choices.as_chunks().0);
            let bounds = group_start.windows(2);
            for ((out, (offset, choices)), bounds) in groups.iter_mut().zip(inputs).zip(bounds) {
                let entries = self.window(bounds[0]);
                for line in 0..3 {
                    prefetch_at(entries, AHEAD + 16 * line);
                }
                let count = (bounds[1] - bounds[0]) as usize;
                select_group(simd, entries, count, offset, choices, none, out);
            }
            let entries = self.window(group_start[done / GROUP]);
            select_each(entries, &offset[done..], &choices[done..], none, rest);
        })
    }

    #[inline(always)]
    fn window(&self, start: u32) -> &[i32; 256] {
        self.entries[start as usize..].first_chunk().expect("the spare entries")
    }
}

#[inline(always)]
fn select_each(entries: &[i32; 256], offset: &[u8], choices: &[u8], none: i32, out: &mut [i32]) {
    for ((out, offset), &choice) in out.iter_mut().zip(offset).zip(choices) {
        let entry = entries[usize::from(offset.wrapping_add(choice))];
        *out = std::hint::select_unpredictable(choice == 15, none, entry);
    }
}

#[inline(always)]
fn select_group(
    simd: Simd,
    entries: &[i32; 256],
    count: usize,
    offset: &[u8; GROUP],
    choices: &[u8; GROUP],
    none: i32,
    out: &mut [i32; GROUP],
) {
    #[cfg(target_arch = "x86_64")]
    let longer_half = usize::from(offset[8]).max(count - usize::from(offset[8]));
    match (simd.0, count <= WINDOW) {
        // SAFETY: the CPU has this level. The loads and the store stay within the arrays.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx512, true) => unsafe {
            let choices = _mm_loadu_si128(choices.as_ptr().cast());
            let index = _mm_add_epi8(choices, _mm_loadu_si128(offset.as_ptr().cast()));
            let wide = _mm512_cvtepu8_epi32(index);
            let at = entries.as_ptr().cast::<__m512i>();
            let (a, b) = (_mm512_loadu_si512(at), _mm512_loadu_si512(at.add(1)));
            let (c, d) = (_mm512_loadu_si512(at.add(2)), _mm512_loadu_si512(at.add(3)));
            let picked = _mm512_mask_blend_epi32(
                _mm_test_epi8_mask(index, _mm_set1_epi8(32)),
                _mm512_permutex2var_epi32(a, wide, b),
                _mm512_permutex2var_epi32(c, wide, d),
            );
            let absent = _mm_cmpeq_epi8_mask(choices, _mm_set1_epi8(15));
            let result = _mm512_mask_blend_epi32(absent, picked, _mm512_set1_epi32(none));
            _mm512_storeu_si512(out.as_mut_ptr().cast(), result);
        },
        // SAFETY: the CPU has this level. A half's window starts at an offset of at most 120, so
        // it lies within `entries`, and the other loads and the store stay within their arrays.
        #[cfg(target_arch = "x86_64")]
        (Level::Avx2, _) if longer_half <= WINDOW / 2 => unsafe {
            for half in [0, 8] {
                let choices = _mm_loadl_epi64(choices.as_ptr().add(half).cast());
                let offsets = _mm_sub_epi8(
                    _mm_loadl_epi64(offset.as_ptr().add(half).cast()),
                    _mm_set1_epi8(offset[half] as i8),
                );
                let index = _mm256_cvtepu8_epi32(_mm_add_epi8(choices, offsets));
                // Permutes, since a gather is several times slower on many CPUs.
                let at = entries.as_ptr().add(offset[half].into()).cast::<f32>();
                let a = _mm256_permutevar8x32_ps(_mm256_loadu_ps(at), index);
                let b = _mm256_permutevar8x32_ps(_mm256_loadu_ps(at.add(8)), index);
                let c = _mm256_permutevar8x32_ps(_mm256_loadu_ps(at.add(16)), index);
                let d = _mm256_permutevar8x32_ps(_mm256_loadu_ps(at.add(24)), index);
                let odd = _mm256_castsi256_ps(_mm256_slli_epi32::<28>(index));
                let upper = _mm256_castsi256_ps(_mm256_slli_epi32::<27>(index));
                let picked = _mm256_blendv_ps(
                    _mm256_blendv_ps(a, b, odd),
                    _mm256_blendv_ps(c, d, odd),
                    upper,
                );
                let absent = _mm256_cvtepi8_epi32(_mm_cmpeq_epi8(choices, _mm_set1_epi8(15)));
                let result = _mm256_blendv_epi8(
                    _mm256_castps_si256(picked),
                    _mm256_set1_epi32(none),
                    absent,
                );
                _mm256_storeu_si256(out.as_mut_ptr().add(half).cast(), result);
            }
        },
        _ => select_each(entries, offset, choices, none, out),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_selects_from_short_and_long_lists() {
        for simd in Simd::available() {
            for (list_count, longest) in [(0, 1), (5, 3), (64, 4), (100, 8), (100, 15)] {
                let length = |i: u32| (i * 7 + 3) % (longest + 1);
                let mut first = vec![0];
                for i in 0..list_count {
                    first.push(first[i as usize] + length(i));
                }
                let entries = (0..first[list_count as usize] as i32).map(|at| at * 3).collect();
                let choose = |i| if i % 5 == 0 || length(i) == 0 { 15 } else { i % length(i) };
                let choices: Vec<_> = (0..list_count).map(|i| choose(i) as u8).collect();
                let mut out = vec![77; choices.len()];
                let table = SelectTable::new(&first, entries);
                for (start, out) in (0..).step_by(48).zip(out.chunks_mut(48)) {
                    table.select(simd, start, &choices[start..][..out.len()], -1, out);
                }
                for (i, &choice) in choices.iter().enumerate() {
                    let entry = (first[i] as i32 + i32::from(choice)) * 3;
                    assert_eq!(out[i], if choice == 15 { -1 } else { entry });
                }
            }
        }
    }
}
