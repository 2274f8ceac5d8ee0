//! How much a pair counts, by its distance.
//!
//! The system's `exp` and `ln` take one value at a time, and round differently from platform to
//! platform. These use only additions, products and quotients, which the compiler puts in vectors
//! and which give the same bits everywhere.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use splz_simd::Simd;

/// Below this, `exp` leaves the range of normal floats, and is taken as 0.
const LEAST_EXPONENT: f64 = -708.0;
/// Adding this rounds a float to an integer, which then stands in the lowest bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// Up to this many pieces, trying each on a vector of distances beats a search per distance.
const MOST_PIECES_TRIED: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decay {
    /// 1 at any distance.
    None,
    Exponential {
        rate: f64,
    },
    Linear {
        width: f64,
    },
    Gaussian {
        sigma: f64,
    },
    /// 0 at distance 0.
    Power {
        exponent: f64,
    },
    /// Steps or a curve: each row is `[end, factor, fall]`, and the ends rise. The first row whose
    /// `end` is at least the distance `d` gives `factor + fall * (end - d)`; beyond the last it is 0.
    Pieces(&'static [[f64; 3]]),
}

impl Decay {
    pub(super) fn is_valid(self) -> bool {
        match self {
            Self::None => true,
            Self::Exponential { rate: value } | Self::Power { exponent: value } => {
                value >= 0.0 && value.is_finite()
            }
            Self::Linear { width: value } | Self::Gaussian { sigma: value } => {
                value.is_normal() && value > 0.0
            }
            Self::Pieces(pieces) => {
                !pieces.is_empty()
                    && pieces.as_flattened().iter().all(|number| number.is_finite())
                    && pieces.iter().all(|&[end, factor, _]| end >= 0.0 && factor >= 0.0)
                    && pieces.is_sorted_by(|a, b| a[0] <= b[0])
            }
        }
    }

    /// A distance beyond which the factor is 0.
    pub(crate) fn range(self) -> f64 {
        match self {
            Self::Linear { width } => width,
            Self::Gaussian { sigma } => sigma * (-2.0 * LEAST_EXPONENT).sqrt(),
            Self::Pieces([.., [end, ..]]) if *end < f64::MAX => *end,
            _ => f64::INFINITY,
        }
    }

    /// Replaces each distance with its factor.
    #[inline(never)]
    pub(crate) fn apply(self, simd: Simd, distances: &mut [f64]) {
        simd.run_at_most_avx2(
            #[inline(always)]
            |_| self.apply_to_each(distances),
        );
    }

    #[inline(always)]
    fn apply_to_each(self, distances: &mut [f64]) {
        macro_rules! each {
            (|$distance:ident| $factor:expr) => {
                for value in distances {
                    let $distance = *value;
                    *value = $factor;
                }
            };
        }
        match self {
            Self::None => distances.fill(1.0),
            Self::Exponential { rate } => each!(|d| exp(-rate * d)),
            Self::Linear { width } => each!(|d| if d < width { (width - d) / width } else { 0.0 }),
            Self::Gaussian { sigma } => {
                let scale = (0.5 * LOG2_E).sqrt() / sigma;
                each!(|d| half_to_the((d * scale) * (d * scale)))
            }
            Self::Power { exponent: 1.0 } => each!(|d| if d > 0.0 { 1.0 / d } else { 0.0 }),
            Self::Power { exponent: 2.0 } => each!(|d| if d > 0.0 { 1.0 / (d * d) } else { 0.0 }),
            Self::Power { exponent } => each!(|d| {
                let factor = exp(-exponent * ln(d));
                if d > 0.0 { factor } else { 0.0 }
            }),
            Self::Pieces(pieces) => {
                let searched = |d: f64| {
                    let piece = pieces.get(pieces.partition_point(|piece| piece[0] < d));
                    piece.map_or(0.0, |&piece| on_piece(piece, d))
                };
                let mut rest = distances;
                if pieces.len() <= MOST_PIECES_TRIED {
                    let vectors;
                    (vectors, rest) = rest.as_chunks_mut();
                    for vector in vectors {
                        *vector = try_each_piece(pieces, *vector);
                    }
                }
                rest.iter_mut().for_each(|value| *value = searched(*value));
            }
        }
    }
}

#[inline(always)]
fn on_piece([end, factor, fall]: [f64; 3], distance: f64) -> f64 {
    // A line that rises from 0 may round to just below it.
    let value = factor + fall * (end - distance);
    if value > 0.0 { value } else { 0.0 }
}

#[inline(always)]
fn try_each_piece(pieces: &[[f64; 3]], distances: [f64; 16]) -> [f64; 16] {
    let mut factors = [0.0; 16];
    for &piece in pieces.iter().rev() {
        for (factor, distance) in factors.iter_mut().zip(distances) {
            let value = on_piece(piece, distance);
            *factor = if distance <= piece[0] { value } else { *factor };
        }
    }
    factors
}

/// Writes `x` as `k ln 2 + r` with a small `r`, and returns `2^k e^r`.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    // The leading bits of ln 2, so that their product with k is exact, and the rest.
    const HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
    const LOW: f64 = (LN_2 - HIGH) + 2.319_046_813_846_3e-17;
    let rounded = x * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let value = exp_near_zero(x - k * HIGH - k * LOW) * power;
    let value = if x > 709.0 { f64::INFINITY } else { value };
    if x < LEAST_EXPONENT { 0.0 } else { value }
}

/// `2^-x`, for `x` from 0 up. It takes fewer steps than `exp`, as the whole part of `x` splits off
/// exactly and is subtracted from the result's exponent.
#[inline(always)]
fn half_to_the(x: f64) -> f64 {
    let rounded = x + ROUNDER;
    let rest = exp_near_zero((rounded - ROUNDER - x) * LN_2);
    let value = f64::from_bits(rest.to_bits().wrapping_sub(rounded.to_bits() << 52));
    if x > -LEAST_EXPONENT * LOG2_E { 0.0 } else { value }
}

/// `e^x` within `ln 2 / 2` of 0, by its Padé approximant of degree 6. That is as exact as a series
/// of degree 13, at half the operations.
#[inline(always)]
fn exp_near_zero(x: f64) -> f64 {
    let square = x * x;
    let even = ((square + 840.0) * square + 75_600.0) * square + 665_280.0;
    let odd = ((42.0 * square + 10_080.0) * square + 332_640.0) * x;
    (even + odd) / (even - odd)
}

/// Writes `x` as `2^k m` with `m` near 1, where `ln m` is `2 atanh((m - 1) / (m + 1))`.
#[inline(always)]
fn ln(x: f64) -> f64 {
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - (SQRT_2 / 2.0).to_bits()) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let k = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let z = (m - 1.0) / (m + 1.0);
    let mut series = 0.0;
    for term in (0..10).rev() {
        series = series * (z * z) + 2.0 / f64::from(2 * term + 1);
    }
    k * LN_2 + z * series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_agree_with_the_system() {
        for x in (-7070..7080).map(|step| f64::from(step) * 0.100_01) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-15, "exp({x})");
            assert!((ln(x.exp()) - x.exp().ln()).abs() <= 1e-15 * x.abs(), "ln(exp({x}))");
        }
        assert_eq!([0.0, -1e300, 1e300].map(exp), [1.0, 0.0, f64::INFINITY]);
    }

    #[test]
    fn powers_of_a_half_agree_with_the_system() {
        for x in (0..10_210).map(|step| f64::from(step) * 0.100_01) {
            assert!((half_to_the(x) / (-x).exp2() - 1.0).abs() < 1e-15, "half_to_the({x})");
        }
        let edges = [0.0, 3.0, 1022.0, 1e300, f64::INFINITY];
        assert_eq!(edges.map(half_to_the), [1.0, 0.125, 0.0, 0.0, 0.0]);
    }
}
