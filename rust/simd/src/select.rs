//! Picks one entry from each of many short lists, a group of lists at a time.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

#[cfg(target_arch = "x86_64")]
use crate::level::Level;
use crate::{Simd, prefetch_at, vectorized};

/// Lists per vector.
const GROUP: usize = 16;
/// Words that the vector code loads for a group, whether or not they are all its own.
#[cfg(target_arch = "x86_64")]
const WINDOW: usize = 64;
/// More words than any group's lower ones, an offset and a choice add up to.
const SPARE: usize = 512;
/// How many words ahead their cache lines are requested, since hardware stops at a page's end.
const AHEAD: usize = 1536;

/// Lists of at most 15 entries each.
///
/// Selecting is bound by memory, and the entries of near lists tend to be near each other. So an
/// entry is stored as its distance from its group's smallest, in one 16-bit word where that will do.
pub struct SelectTable {
    groups: Vec<Group>,
    /// Where each list starts among its group's entries.
    offset: Vec<u8>,
    /// Per group, the lower word of each entry, and then if need be the upper. Followed by
    /// [`SPARE`] words.
    words: Vec<u16>,
    largest: u32,
}

struct Group {
    /// In `words`.
    start: u32,
    smallest: u32,
    count: u8,
    /// The entries of its first or its last eight lists, whichever have more.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    longer_half: u8,
    has_upper: bool,
}

impl SelectTable {
    /// List `i` has the entries with the numbers `first[i]..first[i + 1]`, which stay below 2^31.
    pub fn new(first: &[u32], entry: impl Fn(usize) -> u32) -> Self {
        assert!(first.is_sorted() && first.windows(2).all(|pair| pair[1] - pair[0] < 16));
        let (&total, starts) = first.split_last().expect("one more start than lists");
        assert!(total < 1 << 31);
        let (mut groups, mut offset, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        let (mut words, mut largest) = (Vec::with_capacity(total as usize + SPARE), 0);
        for (list, starts) in (0..).step_by(GROUP).zip(starts.chunks(GROUP)) {
            let (start, end) = (starts[0], first[list + starts.len()]);
            let middle = *starts.get(GROUP / 2).unwrap_or(&end);
            entries.clear();
            entries.extend((start as usize..end as usize).map(&entry));
            let smallest = entries.iter().copied().min().unwrap_or(0);
            largest = entries.iter().copied().fold(largest, u32::max);
            let distances = entries.iter().map(|entry| entry - smallest);
            let has_upper = distances.clone().any(|distance| distance >> 16 != 0);
            groups.push(Group {
                start: words.len() as u32,
                smallest,
                count: (end - start) as u8,
                longer_half: (middle - start).max(end - middle) as u8,
                has_upper,
            });
            offset.extend(starts.iter().map(|at| (at - start) as u8));
            words.extend(distances.clone().map(|distance| distance as u16));
            if has_upper {
                words.extend(distances.map(|distance| (distance >> 16) as u16));
            }
        }
        offset.resize(groups.len() * GROUP, 0);
        words.resize(words.len() + SPARE, 0);
        Self { groups, offset, words, largest }
    }

    /// Sets `out[i]` to entry `choices[i]` of list `start + i`, or to `none` where the choice is
    /// 15. A choice beyond its list gives some number up to the largest entry. `start` must begin a group.
    pub fn select(&self, simd: Simd, start: usize, choices: &[u8], none: i32, out: &mut [i32]) {
        assert!(choices.len() == out.len() && (start.is_multiple_of(GROUP) || out.is_empty()));
        let ((whole, rest), (choices, last_choices)) = (out.as_chunks_mut(), choices.as_chunks());
        self.select_groups(simd, start / GROUP, choices, none, whole);
        if !rest.is_empty() {
            let (mut padded, mut picked) = ([[15; GROUP]], [[0; GROUP]]);
            padded[0][..rest.len()].copy_from_slice(last_choices);
            self.select_groups(simd, start / GROUP + whole.len(), &padded, none, &mut picked);
            rest.copy_from_slice(&picked[0][..rest.len()]);
        }
    }

    fn select_groups(
        &self,
        simd: Simd,
        first: usize,
        choices: &[[u8; GROUP]],
        none: i32,
        out: &mut [[i32; GROUP]],
    ) {
        vectorized!(simd, {
            let (words, largest, none) = (&self.words[..], self.largest, none);
            let groups = self.groups[first..][..out.len()].iter();
            let groups = groups.zip(&self.offset.as_chunks::<GROUP>().0[first..]);
            for ((out, choices), (group, offset)) in out.iter_mut().zip(choices).zip(groups) {
                let words = words[group.start as usize..].first_chunk().expect("the spare words");
                prefetch_at(words, AHEAD);
                prefetch_at(words, AHEAD + 32);
                prefetch_at(out, AHEAD / 2);
                let lists = Lists { group, words, offset, largest, none };
                match simd.0 {
                    #[cfg(target_arch = "x86_64")]
                    Level::Avx512 if usize::from(group.count) <= WINDOW => {
                        // SAFETY: the CPU has this level.
                        *out = bytemuck::cast(unsafe { lists.select_avx512(choices) })
                    }
                    #[cfg(target_arch = "x86_64")]
                    Level::Avx2 if usize::from(group.longer_half) <= WINDOW / 2 => {
                        for (out, half) in out.as_chunks_mut::<8>().0.iter_mut().zip([0, 8]) {
                            // SAFETY: the CPU has this level.
                            *out = bytemuck::cast(unsafe { lists.select_avx2(choices, half) })
                        }
                    }

                    _ => Lists { ..lists }.select_each(choices, out),
                }
            }
        })
    }
}

/// The lists of one group.
struct Lists<'a> {
    group: &'a Group,
    words: &'a [u16; SPARE],
    offset: &'a [u8; GROUP],
    largest: u32,
    none: i32,
}

impl Lists<'_> {
    /// Inlined, it would make the compiler take the vector code's inputs apart as well.
    #[inline(never)]
    fn select_each(self, choices: &[u8; GROUP], out: &mut [i32; GROUP]) {
        for ((out, offset), &choice) in out.iter_mut().zip(self.offset).zip(choices) {
            let at = usize::from(offset.wrapping_add(choice));
            let mut distance = u32::from(self.words[at]);
            if self.group.has_upper {
                distance |= u32::from(self.words[at + usize::from(self.group.count)]) << 16;
            }
            let entry = self.group.smallest.wrapping_add(distance).min(self.largest);
            *out = std::hint::select_unpredictable(choice == 15, self.none, entry as i32);
        }
    }

    /// For a group of at most [`WINDOW`] entries.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vl")]
    fn select_avx512(&self, choices: &[u8; GROUP]) -> __m512i {
        let choices = bytemuck::cast(*choices);
        let index = _mm512_cvtepu8_epi32(_mm_add_epi8(choices, bytemuck::cast(*self.offset)));
        let pick = |skip: u8| {
            let words: [u16; WINDOW] = *self.words[skip.into()..].first_chunk().expect("a window");
            let [first, second] = bytemuck::cast(words);
            _mm512_maskz_permutex2var_epi16(0x5555_5555, first, index, second)
        };
        let mut entry = _mm512_add_epi32(pick(0), _mm512_set1_epi32(self.group.smallest as i32));
        if self.group.has_upper {
            entry = _mm512_add_epi32(entry, _mm512_slli_epi32::<16>(pick(self.group.count)));
        }
        let is_chosen = _mm_cmpneq_epi8_mask(choices, _mm_set1_epi8(15));
        let (none, largest) =
            (_mm512_set1_epi32(self.none), _mm512_set1_epi32(self.largest as i32));
        _mm512_mask_min_epu32(none, is_chosen, entry, largest)
    }

    /// The eight lists from `half`, which have at most half a [`WINDOW`] of entries.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    #[target_feature(enable = "avx2")]
    fn select_avx2(&self, choices: &[u8; GROUP], half: usize) -> __m256i {
        let all = _mm256_set1_epi32;
        let eight = |bytes: &[u8; GROUP]| {
            let bytes = i64::from_le_bytes(bytes.as_chunks().0[half / 8]);
            _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes))
        };
        let (choices, start) = (eight(choices), if half == 0 { 0 } else { self.offset[half] });
        let index =
            _mm256_sub_epi32(_mm256_add_epi32(choices, eight(self.offset)), all(start.into()));
        // Permutes of pairs of words, since a gather is several times slower on many CPUs.
        let pair = _mm256_srli_epi32::<1>(index);
        let is_second = _mm256_castsi256_ps(_mm256_slli_epi32::<27>(index));
        let shift = _mm256_and_si256(_mm256_slli_epi32::<4>(index), all(16));
        let pick = |skip: u8| {
            let words =
                self.words[start.wrapping_add(skip).into()..].first_chunk::<{ WINDOW / 2 }>();
            let [first, second] = bytemuck::cast(*words.expect("a window"));
            let (first, second) =
                (_mm256_permutevar8x32_ps(first, pair), _mm256_permutevar8x32_ps(second, pair));
            _mm256_srlv_epi32(
                _mm256_castps_si256(_mm256_blendv_ps(first, second, is_second)),
                shift,
            )
        };
        let lower = _mm256_and_si256(pick(0), all(0xffff));
        let mut entry = _mm256_add_epi32(lower, all(self.group.smallest as i32));
        if self.group.has_upper {
            entry = _mm256_add_epi32(entry, _mm256_slli_epi32::<16>(pick(self.group.count)));
        }
        let entry = _mm256_min_epu32(entry, all(self.largest as i32));
        _mm256_blendv_epi8(entry, all(self.none), _mm256_cmpeq_epi32(choices, all(15)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_selects_from_short_and_long_lists() {
        for simd in Simd::available() {
            let shapes = [(0, 1), (5, 3), (64, 4), (100, 8), (100, 15)];
            for ((list_count, longest), step) in shapes
                .into_iter()
                .flat_map(|shape| [3, 1500, 0x3456_789b].map(|step| (shape, step)))
            {
                let entry = |at: usize| (at as u32).wrapping_mul(step) >> 1;
                let length = |i: u32| (i * 7 + 3) % (longest + 1);
                let mut first = vec![0];
                for i in 0..list_count {
                    first.push(first[i as usize] + length(i));
                }
                let choose = |i| if i % 5 == 0 || length(i) == 0 { 15 } else { i % length(i) };
                let choices: Vec<_> = (0..list_count).map(|i| choose(i) as u8).collect();
                let mut out = vec![77; choices.len()];
                let table = SelectTable::new(&first, entry);
                for (start, out) in (0..).step_by(48).zip(out.chunks_mut(48)) {
                    table.select(simd, start, &choices[start..][..out.len()], -1, out);
                }
                for (i, &choice) in choices.iter().enumerate() {
                    let entry = entry(first[i] as usize + usize::from(choice)) as i32;
                    assert_eq!(out[i], if choice == 15 { -1 } else { entry });
                }
            }
        }
    }
}
