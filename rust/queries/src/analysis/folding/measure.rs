//! What is summed over routes, and what a stretch of a route does to such a sum.

use std::ops::{AddAssign, Mul};

/// Folding needs one thing of a measure: two steps in a row act like a single, joined step.
pub trait Measure: Copy + Default + Send + Sync {
    /// An amount at some node, or a sum of amounts as seen from one.
    type Sum: Copy + Default + Send + Sync + AddAssign + Mul<Output = Self::Sum> + Amount;
    /// A step of no length.
    const STAY: Self;

    fn then(self, next: Self) -> Self;
    /// `sum` as seen from the other end of this step.
    fn carry(self, sum: Self::Sum) -> Self::Sum;
}

pub trait Amount {
    /// This amount, at distance zero.
    fn here(amount: f64) -> Self;
    fn amount(self) -> f64;
}

impl Amount for f64 {
    #[inline(always)]
    fn here(amount: f64) -> Self {
        amount
    }

    #[inline(always)]
    fn amount(self) -> f64 {
        self
    }
}

/// Distance does not matter, so a step takes no space.
#[derive(Clone, Copy, Default)]
pub struct NoDecay;

impl Measure for NoDecay {
    type Sum = f64;
    const STAY: Self = Self;

    #[inline(always)]
    fn then(self, _: Self) -> Self {
        Self
    }

    #[inline(always)]
    fn carry(self, sum: f64) -> f64 {
        sum
    }
}

/// Exponential decay: the factor of a route is the product of those of its steps.
#[derive(Clone, Copy, Default)]
pub struct Factor(pub f64);

impl Measure for Factor {
    type Sum = f64;
    const STAY: Self = Self(1.0);

    #[inline(always)]
    fn then(self, next: Self) -> Self {
        Self(self.0 * next.0)
    }

    #[inline(always)]
    fn carry(self, sum: f64) -> f64 {
        self.0 * sum
    }
}

/// For sums of distances: a step adds its length once for each node beyond it.
#[derive(Clone, Copy, Default)]
pub struct Length(pub f64);

/// Some nodes, and the sum of their distances.
#[derive(Clone, Copy, Default)]
pub struct Reached {
    pub count: f64,
    pub distance: f64,
}

impl Measure for Length {
    type Sum = Reached;
    const STAY: Self = Self(0.0);

    #[inline(always)]
    fn then(self, next: Self) -> Self {
        Self(self.0 + next.0)
    }

    #[inline(always)]
    fn carry(self, Reached { count, distance }: Reached) -> Reached {
        Reached { count, distance: distance + count * self.0 }
    }
}

impl Amount for Reached {
    #[inline(always)]
    fn here(count: f64) -> Self {
        Self { count, distance: 0.0 }
    }

    #[inline(always)]
    fn amount(self) -> f64 {
        self.count
    }
}

impl AddAssign for Reached {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.distance += other.distance;
    }
}

/// All routes from the nodes of one side to those of the other, through the node between them.
impl Mul for Reached {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let distance = self.count * other.distance + self.distance * other.count;
        Self { count: self.count * other.count, distance }
    }
}
