//! From weights to positive integers, in the narrowest keys that are exact or accurate enough.
//!
//! Sums must be exact and arcs must cost something, or parents could form a cycle. A weight is
//! counted in *ticks* of `2^(exponent - shift)`, and an arc of weight zero costs one tick. `shift`
//! is so large that the zero arcs of a route never add up to a *unit* of `2^exponent`; reported
//! distances are whole units.

use splz_runtime::{Error, Result};

use crate::{
    Adjacency, Components, Hierarchy, Key, KeyedArc, KeyedGraph, Network, WeightedNetwork,
};

/// The promised error of a float distance: this share of it, plus the next of the longest.
pub const RELATIVE_ERROR: f64 = 1e-9;
const ERROR_PER_LONGEST: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    /// 32, 64 or 128.
    pub key_bits: u32,
    /// From -1074 to 1023.
    pub exponent: i32,
    pub shift: u32,
}

/// `value` is `mantissa * 2^exponent`, with an odd mantissa. It must be positive and finite.
#[inline(always)]
fn split(value: f64) -> (u64, i32) {
    let (field, fraction) = ((value.to_bits() >> 52) as i32, value.to_bits() & ((1 << 52) - 1));
    let mantissa = fraction | u64::from(field != 0) << 52;
    let zeros = mantissa.trailing_zeros();
    (mantissa >> zeros, field.max(1) - 1075 + zeros as i32)
}

/// The least `e` with `value < 2^e`.
fn magnitude(value: f64) -> i32 {
    let (mantissa, exponent) = split(value);
    exponent + 1 + mantissa.ilog2() as i32
}

fn power_of_two(exponent: i32) -> f64 {
    match exponent {
        ..-1074 => 0.0,
        -1074..-1022 => f64::from_bits(1 << (exponent + 1074)),
        _ => f64::from_bits(((exponent.min(1024) + 1023) as u64) << 52),
    }
}

/// What turns the weights of a network's arcs into keys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metric {
    pub scale: Scale,
    /// A bound on the longest distance. An arc that weighs more is on no shortest path.
    pub longest: f64,
}

impl Metric {
    pub fn choose(weighted: &WeightedNetwork, components: &Components) -> Result<Self> {
        let WeightedNetwork { network, weight, .. } = weighted;
        // Whole weights mostly fit the narrowest keys with room to spare, and then a rough bound
        // will do. Such keys are exact, so they need no lower bound.
        if weight.iter().all(|&weight| f64::from(weight as u32) == weight) {
            let rough = components.rough_longest_distance(network, weight);
            if let Ok(metric) = Self::within(weighted, 0.0, rough)
                && metric.scale.key_bits == 32
            {
                return Ok(metric);
            }
        }
        let (lower, upper) = components.longest_distance(network, weight);
        Self::within(weighted, lower, upper)
    }

    /// Whether this metric, which was chosen for other weights, gives these the keys that their own
    /// would. `hierarchy` has those keys, and spares the searches that choosing takes.
    pub fn suits<K: Key>(
        self,
        weighted: &WeightedNetwork,
        components: &Components,
        hierarchy: &Hierarchy<K>,
    ) -> bool {
        let WeightedNetwork { network, weight, .. } = weighted;
        let Scale { shift, .. } = self.scale;
        let radius = |root: u32, forward: bool| {
            let (own, keys) = (components.of[root as usize], hierarchy.keys_from(root, forward));
            let members = components.of.iter().zip(&hierarchy.rank).filter(|(of, _)| **of == own);
            match members.map(|(_, &rank)| keys[rank as usize]).fold(K::SOURCE, K::max) {
                key if key == K::INFINITE => f64::INFINITY,
                key => key.units(shift) * self.scale.unit(),
            }
        };
        let (lower, upper) = components.longest_distance_given(network, weight, &radius);
        upper.is_finite()
            && Self::within(weighted, lower, upper).is_ok_and(|own| self.has_keys_of(own, weighted))
    }

    /// Whether both metrics give every arc the same key.
    pub fn has_keys_of(self, other: Self, weighted: &WeightedNetwork) -> bool {
        let (low, high) = (self.longest.min(other.longest), self.longest.max(other.longest));
        let is_between = |any: bool, &weight: &f64| any | (low < weight) & (weight <= high);
        self.scale == other.scale && !weighted.weight.iter().fold(false, is_between)
    }

    /// The key of an arc of this weight and slot, unless it is too long for any shortest path.
    #[inline(always)]
    pub fn key<K: Key>(self, weight: f64, slot: u8) -> Option<K> {
        let key =
            (weight <= self.longest).then(|| self.scale.ticks(weight) << 4 | u128::from(slot))?;
        Some(K::try_from(key).ok().expect("a key of the chosen width"))
    }

    /// Each node's outgoing arcs that have a key.
    pub fn graph<K: Key>(self, weighted: &WeightedNetwork) -> KeyedGraph<K> {
        let WeightedNetwork { network, weight, .. } = weighted;
        let pairs = network.arcs().filter_map(|(tail, head, arc)| {
            let slot = arc - network.incoming.range(head).start;
            Some((tail, KeyedArc { node: head, key: self.key(weight[arc], slot as u8)? }))
        });
        Adjacency::from_pairs(network.node_count(), pairs)
    }

    /// The metric for these bounds on the longest distance.
    fn within(weighted: &WeightedNetwork, lower: f64, upper: f64) -> Result<Self> {
        let WeightedNetwork { network, weight, .. } = weighted;
        let counts = |&weight: &f64| weight > 0.0 && weight <= upper;
        let positive = || weight.iter().copied().filter(counts);
        let shift = (most_zero_arcs(network, weight)).checked_ilog2().map_or(0, |log| log + 1);
        let Some(exact) = positive().map(|weight| split(weight).1).min() else {
            let scale = Scale { key_bits: if shift < 27 { 32 } else { 64 }, exponent: 0, shift };
            return Ok(Self { scale, longest: 0.0 });
        };
        // A key has 4 bits for the slot, 1 spare, and 1 for the ticks that rounding up adds.
        let finest = |key_bits: u32| magnitude(upper) + shift as i32 - (key_bits as i32 - 6);
        for key_bits in [32, 64, 128].into_iter().filter(|_| upper.is_finite()) {
            let scale = Scale { key_bits, exponent: finest(key_bits).max(exact), shift };
            let may_round = key_bits > 32 && exact < 0;
            if scale.exponent == exact || may_round && scale.is_accurate(positive(), lower) {
                return Ok(Self { scale, longest: upper });
            }
        }
        let arcs = || weight.iter().zip(&network.edge).filter(|arc| counts(arc.0));
        let edge = |arc: Option<(_, &u32)>| *arc.expect("a positive weight").1;
        Err(Error::WeightsTooFarApart {
            smallest: edge(arcs().min_by_key(|arc| arc.0.to_bits())),
            largest: edge(arcs().max_by_key(|arc| arc.0.to_bits())),
        })
    }
}

impl Scale {
    /// Whether rounding keeps the promised error, whichever arcs a route takes.
    fn is_accurate(self, weights: impl Iterator<Item = f64>, longest: f64) -> bool {
        let tick = power_of_two(self.exponent - self.shift as i32);
        let (mut count, mut coarse) = (0, 0);
        for weight in weights {
            count += 1;
            let rounded = split(weight).1 < self.exponent - self.shift as i32;
            coarse += usize::from(rounded && tick > RELATIVE_ERROR / 2.0 * weight);
        }
        // One huge weight makes "a share of the longest distance" meaningless, so nearly all
        // weights must also be right on their own.
        let absolute = coarse as f64 * tick + 2.0 * self.unit();
        absolute <= ERROR_PER_LONGEST * longest && coarse * 100 <= count
    }

    pub fn unit(self) -> f64 {
        power_of_two(self.exponent)
    }

    /// The weight that an arc's key stands for, as far as rounding has kept it.
    #[inline]
    pub fn weight<K: Key>(self, key: K) -> f64 {
        match key.into() >> 4 {
            // An arc of weight zero has one tick, and only then is a tick under a unit.
            1 if self.shift > 0 => 0.0,
            ticks => ticks as f64 / (1u128 << self.shift) as f64 * self.unit(),
        }
    }

    /// What an arc of this weight costs, which must be at most the metric's `longest`.
    #[inline(always)]
    pub fn ticks(self, weight: f64) -> u128 {
        if weight == 0.0 {
            return 1;
        }
        let (mantissa, exponent) = split(weight);
        match exponent - self.exponent + self.shift as i32 {
            up @ 0.. => u128::from(mantissa) << up,
            down => ((u128::from(mantissa) >> (-down - 1).min(127)).div_ceil(2)).max(1),
        }
    }
}

/// A bound on the arcs of weight zero in one route, which enters each node once and ends at the
/// first node without a way out.
fn most_zero_arcs(network: &Network, weight: &[f64]) -> usize {
    if !weight.contains(&0.0) {
        return 0;
    }
    let mut has_exit = vec![false; network.node_count()];
    network.incoming.items().iter().for_each(|&tail| has_exit[tail as usize] = true);
    let (mut inner, mut last) = (0, false);
    for (node, has_exit) in (0..).zip(has_exit) {
        let entered = weight[network.incoming.range(node)].contains(&0.0);
        inner += usize::from(entered && has_exit);
        last |= entered && !has_exit;
    }
    inner + usize::from(last)
}
