//! Weights as whole numbers of *ticks*, so that sums are exact and equal routes compare as equal.
//!
//! An index sizes its keys for the longest shortest route. That will not do here, since a closure
//! can send a trip over any link at all.

use std::fmt::Debug;
use std::ops::{Add, Shr, Sub};

use splz_runtime::{Error, Result};

use crate::roads::Roads;

/// Where weights must be rounded, 99 in 100 of them keep at least this many bits.
const KEPT_BITS: i32 = 32;
/// Lengths that agree in this many leading bits, which is about one part in 10^9, are equal.
const TIE_BITS: u32 = 31;

/// A number of ticks from 0 to [`INFINITE`](Self::INFINITE). The sum of two never overflows.
pub trait Length:
    Copy
    + 'static
    + Ord
    + Default
    + Debug
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Shr<u32, Output = Self>
{
    const ZERO: Self;
    /// No route.
    const INFINITE: Self;

    fn from_f64(ticks: f64) -> Self;
    fn to_f64(self) -> f64;
    fn low_bits(self) -> u64;
    fn bit_length(self) -> u32;
}

macro_rules! length {
    ($type:ty) => {
        impl Length for $type {
            const ZERO: Self = 0;
            const INFINITE: Self = Self::MAX >> 1;

            fn from_f64(ticks: f64) -> Self {
                ticks as Self
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn low_bits(self) -> u64 {
                self as u64
            }

            #[inline(always)]
            fn bit_length(self) -> u32 {
                Self::BITS - self.leading_zeros()
            }
        }
    };
}

length!(u32);
// AVX2 compares 64-bit lanes only as signed numbers.
length!(i64);
length!(i128);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Width {
    U32,
    I64,
    I128,
}

/// The size of a tick, and the narrowest [`Length`] that holds any route.
#[derive(Clone, Copy, Debug)]
pub struct Ticks {
    pub width: Width,
    /// A power of two.
    tick: f64,
    /// Whole weights are taken at their word. Others, such as 0.1, were rounded on their way in.
    are_whole: bool,
}

impl Ticks {
    pub fn choose(roads: &Roads) -> Result<Self> {
        // A route enters each node at most once.
        let mut dearest = vec![0.0f64; roads.node_count];
        let mut exact = 1023;
        for link in roads.links.iter().filter(|link| link.weight > 0.0) {
            dearest[link.head as usize] = dearest[link.head as usize].max(link.weight);
            exact = exact.min(lowest_bit(link.weight));
        }
        // The margin covers the rounding of this sum, and that of the weights to ticks.
        let longest = dearest.iter().sum::<f64>() * 1.001;
        let finest =
            |bits: i32| (longest.log2().floor().max(-1074.0) as i32).saturating_sub(bits - 1);
        let ticks = |width, exponent: i32| {
            let tick = 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
            Ok(Self { width, tick, are_whole: exact >= 0 })
        };
        if finest(31) <= exact {
            return ticks(Width::U32, exact);
        }
        let mut weights: Vec<f64> = roads.links.iter().map(|link| link.weight).collect();
        weights.retain(|&weight| weight > 0.0);
        let hundredth = weights.len() / 100;
        let small = *weights.select_nth_unstable_by(hundredth, f64::total_cmp).1;
        let coarsest = if exact >= 0 { exact } else { exact.max(small.log2() as i32 - KEPT_BITS) };
        for (width, bits) in [(Width::I64, 62), (Width::I128, 126)] {
            if finest(bits) <= coarsest {
                return ticks(width, finest(bits).max(exact));
            }
        }
        let largest = weights.iter().copied().fold(0.0, f64::max);
        Err(Error::Limit(format!(
            "a closure can send trips over any edge, and weights from {small:e} to {largest:e} are \
             too far apart or too large to add up; give a closed edge the weight inf"
        )))
    }

    pub fn length<L: Length>(self, weight: f64) -> L {
        L::from_f64((weight / self.tick).round())
    }

    /// The weight of so many ticks.
    pub fn weight(self, ticks: f64) -> f64 {
        ticks * self.tick
    }

    pub fn distance<L: Length>(self, length: L) -> f64 {
        if length == L::INFINITE { f64::INFINITY } else { self.weight(length.to_f64()) }
    }

    /// How many low bits of its excess over `shortest` do not make a route longer.
    #[inline(always)]
    pub fn noise_bits<L: Length>(self, shortest: L) -> u32 {
        if self.are_whole { 0 } else { shortest.bit_length().saturating_sub(TIE_BITS) }
    }
}

/// The largest `e` such that `value`, which is positive and finite, is a multiple of `2^e`.
fn lowest_bit(value: f64) -> i32 {
    let (field, fraction) = ((value.to_bits() >> 52) as i32, value.to_bits() & ((1 << 52) - 1));
    field.max(1) - 1075 + (fraction | u64::from(field != 0) << 52).trailing_zeros() as i32
}
