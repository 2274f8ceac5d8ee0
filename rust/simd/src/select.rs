//! Picks one entry from each of many short lists, a vector of lists at a time.
//!
//! This turns a tree into predecessors: each node has a list of its neighbours, and its slot says
//! which to take. Looking them up one by one is slow, and so are gather instructions.
//!
//! Nearly all lists have at most four entries. So a *group* of 16 lists is stored as four
//! *columns*: the first entry of each list, then the second, and so on. Each lane takes its entry
//! from one of the columns, by blending, which every CPU can do on vectors.
//!
//! That is limited by the speed of memory. The entries of a group tend to be similar, so each is
//! stored in 16 bits, as its *offset* from the group's *base*. With three lists to a group:
//!
//! ```text
//! lists       [901 905]   [900]   [907 900 903]       base 900
//! column 0         1        0           7
//! column 1         5        0           0             0 also pads a short list
//! column 2         0        0           3
//! choices          1       15           2
//! result         905      none        903
//! ```
//!
//! A list that is longer, or has an entry out of the base's reach, is an *exception*: it is stored
//! whole, and looked up by itself afterwards. A group with many entries out of reach instead gets
//! four more columns, for the upper 16 bits.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::hint::{black_box, select_unpredictable};
use std::ops::Range;

use crate::buffer::cached_streams_need_prefetch;
use crate::{Buffer, Level, Simd, prefetch_at, vectorized};

/// Lists per group.
const GROUP: usize = 16;
/// Columns per group.
const DEPTH: usize = 4;
/// The choice that picks no entry.
const NO_CHOICE: u8 = 15;
/// With more entries than this out of reach, upper columns are faster than exceptions.
const MOST_FAR: usize = 6;
/// How many groups ahead their cache lines are requested, on the CPUs that need it.
const AHEAD: usize = 24;
/// Lists that are selected before their exceptions are set, while the result is still in cache.
const TILE: usize = 1024 * GROUP;

type Columns = [[u16; GROUP]; DEPTH];

/// Lists of at most 15 entries each.
pub struct SelectTable {
    groups: Vec<Group>,
    /// Per group, the lower 16 bits of its offsets.
    lower: Buffer<Columns>,
    /// The upper 16 bits, for the groups that have them.
    upper: Vec<Columns>,
    /// By ascending list.
    exceptions: Vec<Exception>,
    /// The exceptions' entries, and then zeros so that no choice reads beyond the end.
    whole_lists: Vec<u32>,
}

struct Group {
    /// One of its entries, or 0 if it has none.
    base: u32,
    /// An index into [`SelectTable::upper`], or beyond it for none.
    upper: u32,
}

struct Exception {
    list: u32,
    /// Where its entries start in [`SelectTable::whole_lists`].
    start: u32,
}

/// The base for a group with these entries, and whether it needs upper columns.
fn choose_base(entries: &[u32]) -> (u32, bool) {
    let is_near = |base: u32, entry: u32| entry.wrapping_sub(base) >> 16 == 0;
    let far = |base: u32| entries.iter().filter(|&&entry| !is_near(base, entry)).count();
    let smallest = entries.iter().copied().min().unwrap_or(0);
    if far(smallest) == 0 {
        return (smallest, false);
    }
    let mut sorted = entries.to_vec();
    sorted.sort_unstable();
    // A higher base would leave too many entries below it.
    let candidates = sorted.into_iter().take(MOST_FAR + 1).map(|base| (far(base), base));
    match candidates.min() {
        Some((..=MOST_FAR, base)) => (base, false),
        _ => (smallest, true),
    }
}

impl SelectTable {
    /// List `i` has the entries with the numbers `first[i]..first[i + 1]`, which stay below 2^31.
    pub fn new(first: &[u32], entry: impl Fn(usize) -> u32) -> Self {
        assert!(first.is_sorted() && first.windows(2).all(|pair| pair[1] - pair[0] < 16));
        let (&total, starts) = first.split_last().expect("one more start than lists");
        assert!(total < 1 << 31);
        let group_count = starts.len().div_ceil(GROUP);
        let mut table = Self {
            groups: Vec::with_capacity(group_count),
            lower: Buffer::zeroed(group_count),
            upper: Vec::new(),
            exceptions: Vec::new(),
            whole_lists: Vec::new(),
        };
        let mut entries = Vec::new();
        for list in (0..starts.len()).step_by(GROUP) {
            let bounds = &first[list..=starts.len().min(list + GROUP)];
            entries.clear();
            entries.extend((bounds[0] as usize..bounds[bounds.len() - 1] as usize).map(&entry));
            table.push_group(bounds, &entries);
        }
        table.whole_lists.extend([0; NO_CHOICE as usize + 1]);
        table
    }

    /// Appends the lists between consecutive `bounds`. `entries` begins at the first bound.
    fn push_group(&mut self, bounds: &[u32], entries: &[u32]) {
        let (number, (base, has_upper)) = (self.groups.len(), choose_base(entries));
        let (lower, mut upper) = (&mut self.lower[number], Columns::default());
        for (lane, pair) in bounds.windows(2).enumerate() {
            let list = &entries[(pair[0] - bounds[0]) as usize..(pair[1] - bounds[0]) as usize];
            let mut fits = list.len() <= DEPTH;
            for (column, entry) in list.iter().take(DEPTH).enumerate() {
                let offset = entry.wrapping_sub(base);
                if has_upper || offset >> 16 == 0 {
                    lower[column][lane] = offset as u16;
                    upper[column][lane] = (offset >> 16) as u16;
                } else {
                    fits = false;
                }
            }
            if !fits {
                let start = self.whole_lists.len() as u32;
                self.exceptions.push(Exception { list: (number * GROUP + lane) as u32, start });
                self.whole_lists.extend(list);
            }
        }
        let at = if has_upper { self.upper.len() as u32 } else { u32::MAX };
        self.groups.push(Group { base, upper: at });
        self.upper.extend(has_upper.then_some(upper));
    }

    /// Sets `out[i]` to entry `choices[i]` of list `start + i`, or to `none` where the choice is
    /// 15. A choice beyond its list gives 0 or some other entry. `start` must begin a group.
    pub fn select(&self, simd: Simd, start: usize, choices: &[u8], none: i32, out: &mut [i32]) {
        assert!(choices.len() == out.len() && (start.is_multiple_of(GROUP) || out.is_empty()));
        let tiles = choices.chunks(TILE).zip(out.chunks_mut(TILE));
        for (start, (choices, out)) in (start..).step_by(TILE).zip(tiles) {
            self.select_tile(simd, start, choices, none, out);
        }
    }

    fn select_tile(&self, simd: Simd, start: usize, choices: &[u8], none: i32, out: &mut [i32]) {
        let (whole, rest) = out.as_chunks_mut();
        let (whole_choices, last_choices) = choices.as_chunks();
        self.select_groups(simd, start / GROUP, whole_choices, none, whole);
        if !rest.is_empty() {
            let (mut padded, mut picked) = ([[NO_CHOICE; GROUP]], [[0; GROUP]]);
            padded[0][..rest.len()].copy_from_slice(last_choices);
            self.select_groups(simd, start / GROUP + whole.len(), &padded, none, &mut picked);
            rest.copy_from_slice(&picked[0][..rest.len()]);
        }
        for exception in self.exceptions_among(start..start + out.len()) {
            let at = exception.list as usize - start;
            let choice = choices[at].min(NO_CHOICE);
            let entry = self.whole_lists[exception.start as usize + usize::from(choice)];
            out[at] = select_unpredictable(choice == NO_CHOICE, none, entry as i32);
        }
    }

    fn exceptions_among(&self, lists: Range<usize>) -> &[Exception] {
        let before = |end| self.exceptions.partition_point(|each| (each.list as usize) < end);
        &self.exceptions[before(lists.start)..before(lists.end)]
    }

    /// Selects from the columns of the groups from `first` on, which is wrong for exceptions.
    fn select_groups(
        &self,
        simd: Simd,
        first: usize,
        choices: &[[u8; GROUP]],
        none: i32,
        out: &mut [[i32; GROUP]],
    ) {
        // A column fills 256 bits.
        let simd = simd.at_most_avx2();
        vectorized!(simd, {
            let (all_upper, none) = (&self.upper[..], none);
            let must_prefetch = cached_streams_need_prefetch();
            let groups = self.groups[first..][..out.len()].iter().zip(&self.lower[first..]);
            for ((out, choices), (group, lower)) in out.iter_mut().zip(choices).zip(groups) {
                if must_prefetch {
                    prefetch_at(lower, AHEAD * DEPTH);
                    prefetch_at(lower, AHEAD * DEPTH + DEPTH / 2);
                    prefetch_at(out, AHEAD * GROUP);
                }
                let upper = all_upper.get(group.upper as usize);
                *out = match simd.0 {
                    Level::Portable => pick(lower, upper, group.base, choices, none),
                    // SAFETY: every other level has the features of AVX2.
                    #[cfg(target_arch = "x86_64")]
                    _ => unsafe { pick_avx2(lower, upper, group.base, choices, none) },
                };
            }
        })
    }
}

/// The chosen entries of one group, in code that the compiler vectorises for any CPU.
#[inline(always)]
fn pick(
    lower: &Columns,
    upper: Option<&Columns>,
    base: u32,
    choices: &[u8; GROUP],
    none: i32,
) -> [i32; GROUP] {
    let (offsets, mut entries) = (chosen(lower, choices), [0; GROUP]);
    for lane in 0..GROUP {
        entries[lane] = base.wrapping_add(offsets[lane].into()) as i32;
    }
    if let Some(upper) = upper {
        let offsets = chosen(upper, choices);
        for lane in 0..GROUP {
            entries[lane] = entries[lane].wrapping_add(i32::from(offsets[lane]) << 16);
        }
    }
    // Most groups have an entry in every lane. This tests one bit of 15 in all choices at once.
    if u128::from_le_bytes(*choices) & u128::from_le_bytes([8; GROUP]) != 0 {
        // Loaded afresh, or the compiler would take the lanes out of that integer one by one.
        let choices = black_box(choices);
        for lane in 0..GROUP {
            let is_none = -i32::from(choices[lane] == NO_CHOICE);
            entries[lane] = entries[lane] & !is_none | none & is_none;
        }
    }
    entries
}

/// Per lane, the value in the column that the lowest two bits of its choice name.
///
/// Written as a loop over the columns, this would be vectorised across them instead of the lanes.
#[inline(always)]
fn chosen([first, second, third, fourth]: &Columns, choices: &[u8; GROUP]) -> [u16; GROUP] {
    let blend = |unset: u16, set: u16, mask: u16| unset & !mask | set & mask;
    let mut values = [0; GROUP];
    for lane in 0..GROUP {
        let choice = i16::from(choices[lane]);
        let (is_odd, is_late) = ((choice << 15 >> 15) as u16, (choice << 14 >> 15) as u16);
        let early = blend(first[lane], second[lane], is_odd);
        values[lane] = blend(early, blend(third[lane], fourth[lane], is_odd), is_late);
    }
    // Seeing the 32-bit sums that follow, the compiler would fill only half of each vector here.
    black_box(values)
}

/// Like [`pick`], in fewer instructions than the compiler finds.
#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn pick_avx2(
    lower: &Columns,
    upper: Option<&Columns>,
    base: u32,
    choices: &[u8; GROUP],
    none: i32,
) -> [i32; GROUP] {
    // A blend looks at the top bit of each byte. So each lane gets its choice in both bytes, and
    // bit 0 or bit 1 of it is shifted to the top.
    let lanes = _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let both_bytes = _mm256_mullo_epi16(lanes, _mm256_set1_epi16(0x0101));
    let choices: __m128i = bytemuck::cast(*choices);
    let twice = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(choices), both_bytes);
    let (is_odd, is_late) = (_mm256_slli_epi16::<7>(twice), _mm256_slli_epi16::<6>(twice));
    // Interleaving works within each half of a vector, so the middle quarters are swapped for it.
    let chosen = |columns: &Columns| {
        let [first, second, third, fourth] = bytemuck::cast(*columns);
        let early = _mm256_blendv_epi8(first, second, is_odd);
        let late = _mm256_blendv_epi8(third, fourth, is_odd);
        _mm256_permute4x64_epi64::<0xd8>(_mm256_blendv_epi8(early, late, is_late))
    };
    let high = match upper {
        Some(upper) => chosen(upper),
        None => _mm256_setzero_si256(),
    };
    let (low, base) = (chosen(lower), _mm256_set1_epi32(base as i32));
    let mut first = _mm256_add_epi32(_mm256_unpacklo_epi16(low, high), base);
    let mut second = _mm256_add_epi32(_mm256_unpackhi_epi16(low, high), base);
    let is_none = _mm_cmpeq_epi8(choices, _mm_set1_epi8(NO_CHOICE as i8));
    if _mm_movemask_epi8(is_none) != 0 {
        let (none, later) = (_mm256_set1_epi32(none), _mm_srli_si128::<8>(is_none));
        first = _mm256_blendv_epi8(first, none, _mm256_cvtepi8_epi32(is_none));
        second = _mm256_blendv_epi8(second, none, _mm256_cvtepi8_epi32(later));
    }
    bytemuck::cast([first, second])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_level_selects_from_short_and_long_lists() {
        let spreads: [fn(u32) -> u32; 6] = [
            |at| 3 * at,
            |at| 750 * at,
            |at| at.wrapping_mul(0x3456_789b) >> 1,
            // A few entries far above or below the others, and at the very edge of their reach.
            |at| if at % 19 == 0 { 9_000_000 + at } else { at },
            |at| if at % 19 == 0 { at } else { 9_000_000 + at },
            |at| if at % 19 == 0 { 65_535 + at % 2 } else { 0 },
        ];
        for (list_count, longest) in [(0, 1), (5, 3), (64, 4), (100, 8), (100, 15), (40, 0)] {
            let length = |list: u32| (list * 7 + 3) % (longest + 1);
            let mut first = vec![0];
            for list in 0..list_count {
                first.push(first[list as usize] + length(list));
            }
            for spread in spreads {
                let entries: Vec<u32> = (0..first[list_count as usize]).map(spread).collect();
                let table = SelectTable::new(&first, |at| entries[at]);
                for simd in Simd::available() {
                    (0..16).for_each(|turn| check(simd, &table, &first, &entries, turn));
                }
            }
        }
    }

    #[test]
    fn exceptions_are_set_in_every_tile() {
        let first: Vec<u32> = (0..2 * TILE as u32 + 50).map(|list| 5 * list).collect();
        let table = SelectTable::new(&first, |at| at as u32);
        let (start, count) = (GROUP, first.len() - 1 - GROUP);
        let mut out = vec![0; count];
        table.select(Simd(Level::Portable), start, &vec![4; count], -1, &mut out);
        assert!(out.into_iter().eq((start..start + count).map(|list| 5 * list as i32 + 4)));
    }

    /// Over 16 turns, each list gets each choice.
    fn check(simd: Simd, table: &SelectTable, first: &[u32], entries: &[u32], turn: usize) {
        let choices: Vec<u8> = (1..first.len()).map(|list| (list + turn) as u8 % 16).collect();
        let mut out = vec![77; choices.len()];
        for (start, out) in (0..).step_by(48).zip(out.chunks_mut(48)) {
            table.select(simd, start, &choices[start..][..out.len()], -1, out);
        }
        for ((pair, choice), found) in first.windows(2).zip(choices).zip(out) {
            match entries[pair[0] as usize..pair[1] as usize].get(usize::from(choice)) {
                Some(&entry) => assert_eq!(found, entry as i32),
                None if choice == NO_CHOICE => assert_eq!(found, -1),
                None => assert!(found == 0 || entries.contains(&(found as u32))),
            }
        }
    }
}
