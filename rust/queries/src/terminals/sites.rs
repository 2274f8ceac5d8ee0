//! The k nearest sources of each target: labels spread from the sources' gates to every node.

use std::cmp::Ordering;

use splz_runtime::require;

use super::Between;
use super::gates::Directs;
use crate::analysis::{Labels, LaneKey};
use crate::{KeyToDistance, NO_PARENT, Result, Work};

/// The rows of the result that one task writes.
const ROWS_PER_TASK: usize = 4096;

/// The cost from a source to a node. Its parts stay apart, so that it is rounded only once.
#[derive(Clone, Copy, Default)]
struct Cost<K> {
    total: f64,
    gate: f64,
    key: K,
}

impl<K> Ord for Cost<K> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.total.to_bits().cmp(&other.total.to_bits())
    }
}

impl<K> PartialOrd for Cost<K> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K> PartialEq for Cost<K> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<K> Eq for Cost<K> {}

impl Between<'_> {
    /// Fills in a row of `k` per target: the costs of its nearest sources, and their numbers.
    pub fn nearest_into(
        &self,
        k: usize,
        limit: f64,
        costs: &mut [f64],
        numbers: &mut [i32],
        work: &Work,
    ) -> Result<()> {
        let fits = k > 0 && [costs.len(), numbers.len()] == [k * self.targets.len(); 2];
        require(fits, "out must have a row per target")?;
        let highest = self.highest(limit)?;
        with_key!(self.routes.shape.scale.key_bits, K => {
            self.nearest::<K>(k, highest, costs, numbers, work)
        })
    }

    fn nearest<K: LaneKey>(
        &self,
        k: usize,
        highest: f64,
        costs: &mut [f64],
        numbers: &mut [i32],
        work: &Work,
    ) -> Result<()> {
        let Self { routes, sources, targets, .. } = self;
        let hierarchy = routes.hierarchy::<K>()?;
        let to_distance = KeyToDistance::<K>::unlimited(routes.shape.scale);
        let start = |gate: f64| Cost { total: gate, gate, key: K::default() };
        let (kept, beyond) = (k.min(sources.len()), start(highest.next_up()));
        let mut labels =
            Labels::new(hierarchy.rank.len(), kept, sources.len(), beyond, &work.cancel)?;
        for (source, gate) in sources.gates.pairs().filter(|(_, gate)| gate.cost <= highest) {
            labels.seed(hierarchy.rank[gate.node as usize], start(gate.cost), source);
        }
        labels.spread(hierarchy, self.way, &work.cancel, |cost: Cost<K>, arc: K| {
            let key = K::INFINITE.min(cost.key + arc.base());
            Cost { total: to_distance.distance(key) + cost.gate, key, ..cost }
        })?;
        let directs = Directs::new(targets, sources);
        let tasks = costs.chunks_mut(k * ROWS_PER_TASK).zip(numbers.chunks_mut(k * ROWS_PER_TASK));
        work.for_each(tasks.enumerate(), |(task, (costs, numbers))| {
            let rows = costs.chunks_mut(k).zip(numbers.chunks_mut(k));
            // (source, the bits of its cost), which sort like the costs.
            let mut found = Vec::<(u32, u64)>::new();
            for (target, (costs, numbers)) in ((task * ROWS_PER_TASK) as u32..).zip(rows) {
                found.clear();
                for gate in &targets.gates[target] {
                    let own = labels.of(hierarchy.rank[gate.node as usize]).iter();
                    found.extend(
                        own.map(|label| (label.site, (label.key.total + gate.cost).to_bits())),
                    );
                }
                directs.for_each([targets, sources], target, |source, trip| {
                    found.push((source, trip.cost.to_bits()));
                });
                found.retain(|own| own.1 <= highest.to_bits());
                found.sort_unstable();
                found.dedup_by_key(|own| own.0);
                found.sort_unstable_by_key(|&(source, cost)| (cost, source));
                for at in 0..k {
                    (costs[at], numbers[at]) =
                        found.get(at).map_or((f64::INFINITY, NO_PARENT), |own| {
                            (f64::from_bits(own.1), own.0 as i32)
                        });
                }
            }
            Ok(())
        })
    }
}
