//! How an arc's travel time grows with its flow.

/// No time is larger, so that sums and products of times stay finite.
pub(crate) const LONGEST_TIME: f64 = 1e200;

/// A delay function with one arc's parameters. Its argument is the ratio of flow to capacity.
#[derive(Clone, Copy, Debug)]
pub enum Delay {
    /// `free * (1 + alpha * ratio^beta)`
    Bpr { alpha: f64, beta: f64 },
    /// Spiess's function, which doubles the time at capacity. `alpha` is above 1.
    Conical { alpha: f64 },
    /// Akçelik's function, for capacities that hold for `period`, in the unit of the times.
    Akcelik { j: f64, period: f64 },
}

/// A delay function in the form that is quickest to evaluate.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Curve {
    Constant(f64),
    /// `base + factor * ratio^power`
    Power {
        base: f64,
        factor: f64,
        power: f64,
    },
    /// `base + factor * (z + sqrt(z² + linear * ratio + offset))`, where `z = ratio - 1`
    Hyperbola {
        base: f64,
        factor: f64,
        linear: f64,
        offset: f64,
    },
}

impl Curve {
    pub fn new(delay: Delay, free: f64, capacity: f64) -> Self {
        let curve = match delay {
            Delay::Bpr { alpha, beta } => {
                let factor = free * alpha;
                if factor == 0.0 || beta == 0.0 {
                    return Self::Constant(free + factor);
                }
                Self::Power { base: free, factor, power: beta }
            }
            Delay::Conical { .. } if free == 0.0 => Self::Constant(0.0),
            Delay::Conical { alpha } => {
                let beta = (2.0 * alpha - 1.0) / (2.0 * alpha - 2.0);
                let (base, offset) = (free * (2.0 - beta), (beta / alpha) * (beta / alpha));
                Self::Hyperbola { base, factor: free * alpha, linear: 0.0, offset }
            }
            Delay::Akcelik { j, period } => {
                let linear = 8.0 * j / capacity;
                Self::Hyperbola { base: free, factor: period / 4.0, linear, offset: 0.0 }
            }
        };
        if capacity.is_infinite() { Self::Constant(free) } else { curve }
    }

    /// The time, and its derivative by the ratio.
    #[inline(always)]
    pub fn at(&self, ratio: f64) -> (f64, f64) {
        let (time, slope) = match *self {
            Self::Constant(time) => return (time, 0.0),
            Self::Power { base, factor, power: 4.0 } => {
                let cube = factor * ratio * (ratio * ratio);
                (base + cube * ratio, 4.0 * cube)
            }
            // Below a power of 1 the slope at zero is infinite, and no flow would ever enter.
            Self::Power { base, factor, power } if ratio == 0.0 => {
                (base, if power <= 1.0 { factor } else { 0.0 })
            }
            Self::Power { base, factor, power } => {
                let delay = factor * ratio.powf(power);
                (base + delay, power * delay / ratio)
            }
            Self::Hyperbola { base, factor, linear, offset } => {
                let (root, sum) = root_and_sum(ratio - 1.0, linear * ratio + offset);
                (base + factor * sum, factor * (sum + linear / 2.0) / root.max(f64::MIN_POSITIVE))
            }
        };
        (time.min(LONGEST_TIME), slope.min(LONGEST_TIME))
    }

    /// The mean time between two ratios, of which the second is no smaller.
    pub fn mean(&self, from: f64, to: f64) -> f64 {
        // A difference of two integrals would lose more digits here than the midpoint does.
        if to - from <= 1e-5 * to.max(1e-3) && !matches!(self, Self::Power { .. } if from == 0.0) {
            return self.at((from + to) / 2.0).0;
        }
        match *self {
            Self::Constant(time) => time,
            Self::Power { base, .. } if to == 0.0 => base,
            Self::Power { base, factor, power } => {
                let integral = |ratio: f64| ratio.powf(power + 1.0) / (power + 1.0);
                base + factor * (integral(to) - integral(from)) / (to - from)
            }
            Self::Hyperbola { base, factor, linear, offset } => {
                // With `w = z + linear / 2`, the root is that of `w² + rest`.
                let rest = offset + linear - linear * linear / 4.0;
                let integral = |ratio: f64| {
                    let w = ratio - 1.0 + linear / 2.0;
                    let sum = root_and_sum(w, rest).1;
                    let logarithm = if rest == 0.0 { 0.0 } else { rest * sum.ln() };
                    (w * sum + logarithm - linear * ratio) / 2.0
                };
                base + factor * (integral(to) - integral(from)) / (to - from)
            }
        }
    }
}

/// `sqrt(z² + rest)`, and that plus `z`, without the loss of digits where `z` is negative.
#[inline(always)]
fn root_and_sum(z: f64, rest: f64) -> (f64, f64) {
    let root = (z * z + rest).max(0.0).sqrt();
    (root, if z < 0.0 { rest / (root - z) } else { root + z })
}

#[cfg(test)]
mod tests {
    use super::*;

    const DELAYS: [Delay; 8] = [
        Delay::Bpr { alpha: 0.15, beta: 4.0 },
        Delay::Bpr { alpha: 0.8, beta: 2.5 },
        Delay::Bpr { alpha: 0.8, beta: 0.0 },
        Delay::Conical { alpha: 4.0 },
        Delay::Conical { alpha: 1.1 },
        Delay::Akcelik { j: 0.4, period: 60.0 },
        Delay::Akcelik { j: 0.0, period: 60.0 },
        Delay::Akcelik { j: 90.0, period: 1.0 },
    ];

    #[test]
    fn slopes_and_means_agree_with_the_times() {
        for curve in DELAYS.map(|delay| Curve::new(delay, 3.0, 100.0)) {
            let time = |ratio: f64| curve.at(ratio).0;
            for (from, to) in [(0.0, 0.3), (0.2, 1.7), (1.5, 1.5 + 1e-9), (0.0, 1e-7)] {
                let samples =
                    (0..4000).map(|at| time(from + (to - from) * (at as f64 + 0.5) / 4e3));
                let mean = samples.sum::<f64>() / 4e3;
                assert!((curve.mean(from, to) / mean - 1.0).abs() < 1e-6, "{curve:?} to {to}");
            }
            for ratio in [0.1, 0.9, 2.0] {
                let slope = (time(ratio + 1e-6) - time(ratio - 1e-6)) / 2e-6;
                assert!((curve.at(ratio).1 - slope).abs() < 1e-6, "{curve:?} at {ratio}");
            }
        }
    }
}
