//! What a closure does to the trips.

use crate::length::{Length, Ticks};
use crate::pairs::Pair;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// The sum of demand × added distance, over the trips that still have a route.
    pub extra: f64,
    /// The demand that had a route and now has none.
    pub lost: f64,
    /// The demand that gets longer or is lost.
    pub affected: f64,
}

impl Cost {
    /// Adds a trip whose distance the closure takes from `shortest` to `around`.
    pub(crate) fn add_trip<L: Length>(
        &mut self,
        shortest: L,
        around: L,
        demand: f64,
        ticks: Ticks,
    ) {
        let pair =
            Pair { ends: [0; 2], noise_bits: ticks.noise_bits(shortest), shortest, around, demand };
        if pair.is_longer() {
            self.add_pair(&pair, ticks);
        }
    }

    #[inline]
    pub(crate) fn add_pair<L: Length>(&mut self, pair: &Pair<L>, ticks: Ticks) {
        self.affected += pair.demand;
        if pair.around == L::INFINITE {
            self.lost += pair.demand;
        } else {
            self.extra += pair.demand * ticks.weight((pair.around - pair.shortest).to_f64());
        }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.extra += other.extra;
        self.lost += other.lost;
        self.affected += other.affected;
    }
}
