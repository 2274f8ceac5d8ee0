//! The k nearest sites of every node, by one PHAST sweep that keeps k labels per node.
//!
//! A label is a distance and a site. If a site is among the k nearest of a node, it is among the k
//! nearest of every node on the route there. So each node needs to pass on only its k best labels.

use splz_paths::{Cancel, Hierarchy, KeyedArc};

use super::keys::{LaneKey, Way};
use crate::distances::KeyToDistance;
use crate::{NO_PARENT, Result, Router, Work};
use splz_runtime::{memory, require};

/// The rows of the result that one task writes.
const ROWS_PER_TASK: usize = 8192;

/// Ordered by distance, and among ties by site.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Label<K> {
    key: K,
    site: u32,
}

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
            labels.ignored = self.free_ticks()?;
            for (site, &node) in (0..).zip(sites) {
                labels.seed(hierarchy.rank[ends.start(node) as usize], site);
            }
            labels.spread(hierarchy, way, &work.cancel)?;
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

/// Per rank, up to `k` labels of distinct sites, ascending.
struct Labels<K> {
    k: usize,
    labels: Vec<Label<K>>,
    counts: Vec<u32>,
    beyond: K,
    ignored: K,
    merged: Vec<Label<K>>,
    /// Per site, the number of the last merge that took it.
    taken_by: Vec<u64>,
    merges: u64,
}

impl<K: LaneKey> Labels<K> {
    fn new(
        node_count: usize,
        k: usize,
        site_count: usize,
        beyond: K,
        cancel: &Cancel,
    ) -> Result<Self> {
        let mut labels = Vec::new();
        memory::reserve(&mut labels, node_count * k)?;
        for _ in 0..k {
            cancel.check()?;
            labels.resize(labels.len() + node_count, Label::default());
        }
        Ok(Self {
            k,
            labels,
            counts: vec![0; node_count],
            beyond,
            ignored: K::SOURCE,
            merged: vec![Label::default(); k + 1],
            taken_by: vec![0; site_count],
            merges: 0,
        })
    }

    #[inline(always)]
    fn of(&self, rank: u32) -> &[Label<K>] {
        &self.labels[rank as usize * self.k..][..self.counts[rank as usize] as usize]
    }

    /// Sites must come in ascending order.
    fn seed(&mut self, rank: u32, site: u32) {
        let count = &mut self.counts[rank as usize];
        if (*count as usize) < self.k {
            self.labels[rank as usize * self.k + *count as usize] =
                Label { key: K::default(), site };
            *count += 1;
        }
    }

    /// Up the hierarchy, across its core until nothing changes, and down again.
    fn spread(&mut self, hierarchy: &Hierarchy<K>, way: Way, cancel: &Cancel) -> Result<()> {
        let (core, count) = (hierarchy.core as u32, hierarchy.rank.len() as u32);
        let [climbing, descending] = way.through(hierarchy);
        for rank in (core..count).rev() {
            if self.counts[rank as usize] > 0 {
                cancel.check()?;
                climbing[rank].iter().for_each(|arc| _ = self.offer(rank, arc.node, arc.key));
            }
        }
        let mut has_changed = core > 0;
        while std::mem::take(&mut has_changed) {
            for rank in 0..core {
                cancel.check()?;
                for arc in &hierarchy.up[rank] {
                    let (from, to) =
                        if way == Way::Along { (rank, arc.node) } else { (arc.node, rank) };
                    let before = self.of(to).to_vec();
                    has_changed |= self.offer(from, to, arc.key) && self.of(to) != before;
                }
            }
        }
        for rank in core..count {
            cancel.check()?;
            descending[rank].iter().for_each(|arc| _ = self.offer(arc.node, rank, arc.key));
        }
        Ok(())
    }

    /// Merges the labels of `from`, an arc further on, into those of `to`. False if none came close.
    #[inline]
    fn offer(&mut self, from: u32, to: u32, arc: K) -> bool {
        let (k, length) = (self.k, without(arc, self.ignored));
        let extend = |label: &Label<K>| Label { key: label.key + length, site: label.site };
        let end = Label { key: self.beyond, site: 0 };
        let own = &self.labels[to as usize * k..][..self.counts[to as usize] as usize];
        let offered = &self.labels[from as usize * k..][..self.counts[from as usize] as usize];
        let worst = own.get(k.wrapping_sub(1)).copied().unwrap_or(end);
        if offered.first().is_none_or(|best| extend(best) >= worst) {
            return false;
        }
        self.merges += 1;
        let (mut next_own, mut next_offered, mut count) = (0, 0, 0);
        while count < k {
            let a = own.get(next_own).copied().unwrap_or(end);
            let b = offered.get(next_offered).map_or(end, extend);
            let takes_own = (a.key < b.key) | (a.key == b.key) & (a.site <= b.site);
            let label = std::hint::select_unpredictable(takes_own, a, b);
            if label.key >= self.beyond {
                break;
            }
            next_own += usize::from(takes_own);
            next_offered += usize::from(!takes_own);
            self.merged[count] = label;
            count += usize::from(
                std::mem::replace(&mut self.taken_by[label.site as usize], self.merges)
                    != self.merges,
            );
        }
        self.labels[to as usize * k..][..count].copy_from_slice(&self.merged[..count]);
        self.counts[to as usize] = count as u32;
        true
    }
}
