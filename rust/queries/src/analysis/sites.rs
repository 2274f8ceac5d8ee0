//! The nearest sites of every node, where the sites are nodes too.

use splz_paths::KeyedArc;

use super::keys::{LaneKey, Way};
use super::labels::{Label, Labels};
use crate::distances::KeyToDistance;
use crate::{NO_PARENT, Result, Router, Work};
use splz_runtime::require;

/// The rows of the result that one task writes.
const ROWS_PER_TASK: usize = 8192;

impl Router {
    /// Fills in a row per user's node: the distances at which searches from `sites` reach it,
    /// ascending, and the sites' numbers. The width of the rows says how many are wanted.
    pub fn nearest_sites_into(
        &self,
        way: Way,
        sites: &[u32],
        limit: f64,
        distances: &mut [f64],
        numbers: &mut [i32],
        work: &Work,
    ) -> Result<()> {
        self.check_nodes(sites)?;
        let k = distances.len() / self.user_count();
        let fits = k > 0 && [distances.len(), numbers.len()] == [k * self.user_count(); 2];
        require(fits && sites.len() <= i32::MAX as usize, "out must have a row per node")?;
        require(limit >= 0.0, "a limit must be at least 0")?;
        let (scale, ends) = (self.shape.scale, self.ends(way)?);
        with_key!(scale.key_bits, K => {
            let hierarchy = self.hierarchy::<K>()?;
            let to_distance = KeyToDistance::<K>::new(scale, limit);
            let (kept, beyond) = (k.min(sites.len()), to_distance.beyond());
            let mut labels =
                Labels::new(hierarchy.rank.len(), kept, sites.len(), beyond, &work.cancel)?;
            let ignored = self.free_ticks()?;
            for (site, &node) in (0..).zip(sites) {
                labels.seed(hierarchy.rank[ends.start(node) as usize], K::default(), site);
            }
            labels.spread(hierarchy, way, &work.cancel, |key: K, arc| key + without(arc, ignored))?;
            let per_task = k * ROWS_PER_TASK;
            let tasks = distances.chunks_mut(per_task).zip(numbers.chunks_mut(per_task));
            work.for_each(tasks.enumerate(), |(task, (distances, numbers))| {
                let rows = distances.chunks_mut(k).zip(numbers.chunks_mut(k));
                for (node, (distances, numbers)) in ((task * ROWS_PER_TASK) as u32..).zip(rows) {
                    let found = labels.of(hierarchy.rank[ends.arrival(node) as usize]);
                    write_row(found, to_distance, distances, numbers);
                }
                Ok(())
            })
        })
    }

    /// The bits of an arc's key that must not break a tie between sites.
    ///
    /// That is the slot, and the ticks that stand for arcs of weight zero. Those can be told from
    /// real weights only if every weight is a whole number of units.
    fn free_ticks<K: LaneKey>(&self) -> Result<K> {
        let scale = self.shape.scale;
        let fraction = K::fraction(scale);
        let is_whole = |arc: &KeyedArc<K>| {
            arc.key.base() == K::from(16) || without(arc.key, fraction) == arc.key.base()
        };
        Ok(if scale.shift == 0 || self.graph::<K>()?.items().iter().all(is_whole) {
            fraction
        } else {
            K::SOURCE
        })
    }
}

/// `key` with the low bits `ignored` cleared.
#[inline(always)]
fn without<K: LaneKey>(key: K, ignored: K) -> K {
    (key | ignored) - ignored
}

fn write_row<K: LaneKey>(
    found: &[Label<K>],
    to_distance: KeyToDistance<K>,
    distances: &mut [f64],
    numbers: &mut [i32],
) {
    for at in 0..distances.len() {
        (distances[at], numbers[at]) = found.get(at).map_or((f64::INFINITY, NO_PARENT), |label| {
            (to_distance.distance(label.key), label.site as i32)
        });
        // Keys that differ by less than a unit give one distance.
        for later in (1..=at).rev() {
            if distances[later - 1] != distances[later] || numbers[later - 1] <= numbers[later] {
                break;
            }
            numbers.swap(later - 1, later);
        }
    }
}
