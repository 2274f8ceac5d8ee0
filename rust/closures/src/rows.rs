//! Tables of lengths whose rows fill whole vectors, and the min-plus kernels on them.

use splz_runtime::{Result, memory};

use crate::length::Length;

pub const LANES: usize = 8;

/// Rows of `width` lengths, each padded with [`Length::INFINITE`] to a multiple of [`LANES`].
#[derive(Default)]
pub struct Rows<L> {
    width: usize,
    stride: usize,
    count: usize,
    /// It only ever grows, so that a reused table need not be filled twice.
    values: Vec<L>,
}

impl<L: Length> Rows<L> {
    /// Makes it `count` rows of any content.
    #[inline]
    pub fn reshape(&mut self, count: usize, width: usize) -> Result<()> {
        (self.count, self.width, self.stride) =
            (count, width, width.max(1).next_multiple_of(LANES));
        if let Some(more @ 1..) = (count * self.stride).checked_sub(self.values.len()) {
            memory::reserve(&mut self.values, more)?;
            self.values.resize(count * self.stride, L::INFINITE);
        }
        Ok(())
    }

    pub fn truncate(&mut self, count: usize) {
        self.count = count;
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The length of a row with its padding.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn all(&self) -> &[L] {
        &self.values[..self.count * self.stride]
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [L] {
        &mut self.values[..self.count * self.stride]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[L] {
        &self.values[row * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [L] {
        &mut self.values[row * self.stride..][..self.stride]
    }

    /// Sets `out[j]` to the least `start[i] + self[i][j]`.
    #[inline(always)]
    pub fn product(&self, start: &[L], out: &mut [L]) {
        let mut at = 0;
        while at + 4 * LANES <= self.stride {
            at += self.product_from::<{ 4 * LANES }>(at, start, out);
        }
        if at + 2 * LANES <= self.stride {
            at += self.product_from::<{ 2 * LANES }>(at, start, out);
        }
        if at < self.stride {
            self.product_from::<LANES>(at, start, out);
        }
    }

    /// Does `N` columns, which stay in registers.
    #[inline(always)]
    fn product_from<const N: usize>(&self, at: usize, start: &[L], out: &mut [L]) -> usize {
        let mut least = [L::INFINITE; N];
        let mut rest = &self.all()[at.min(self.count * self.stride)..];
        // Nothing in this loop can panic, or the compiler would store `least` at every turn.
        for &before in start {
            let Some(after) = rest.first_chunk() else { break };
            relax(&mut least, before, after);
            rest = rest.get(self.stride..).unwrap_or_default();
        }
        out[at..at + N].copy_from_slice(&least);
        N
    }
}

/// Lowers each of `least` to `before + after` in its lane.
#[inline(always)]
pub fn relax<L: Length, const N: usize>(least: &mut [L; N], before: L, after: &[L; N]) {
    let (old, after) = (*least, *after);
    for lane in 0..N {
        least[lane] = old[lane].min(before + after[lane]);
    }
}

/// The least `to[i] + from[i]` of two padded rows. It may exceed [`Length::INFINITE`].
#[inline(always)]
pub fn least_sum<L: Length>(to: &[L], from: &[L]) -> L {
    let (to, from) = (to.as_chunks::<LANES>().0, from.as_chunks::<LANES>().0);
    let mut least = [L::ZERO; LANES];
    for lane in 0..LANES {
        least[lane] = to[0][lane] + from[0][lane];
    }
    for chunk in 1..to.len() {
        let (to, from) = (to[chunk], from[chunk]);
        for lane in 0..LANES {
            least[lane] = least[lane].min(to[lane] + from[lane]);
        }
    }
    least.into_iter().fold(least[0], Ord::min)
}

/// Takes a padded row's least length off all that are finite, and returns it.
#[inline(always)]
pub fn take_off_least<L: Length>(row: &mut [L]) -> L {
    let (chunks, mut lanes) = (row.as_chunks_mut::<LANES>().0, [L::INFINITE; LANES]);
    chunks.iter().for_each(|chunk| relax(&mut lanes, L::ZERO, chunk));
    let least = lanes.into_iter().fold(lanes[0], Ord::min);
    for chunk in chunks {
        let old = *chunk;
        for lane in 0..LANES {
            chunk[lane] = old[lane] - if old[lane] == L::INFINITE { L::ZERO } else { least };
        }
    }
    least
}

/// Whether `rows` starts with the padded `row`.
#[inline(always)]
pub fn are_equal<L: Length>(rows: &[L], row: &[L]) -> bool {
    rows.as_chunks::<LANES>().0.iter().zip(row.as_chunks::<LANES>().0).all(|(a, b)| a == b)
}
