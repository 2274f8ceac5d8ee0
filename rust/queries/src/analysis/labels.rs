//! The k nearest sites of every node, by one PHAST sweep that keeps k labels per node.
//!
//! A label is a distance and a site. If a site is among the k nearest of a node, it is among the k
//! nearest of every node on the route there. So each node needs to pass on only its k best labels.

use splz_paths::{Cancel, Hierarchy, Key};
use splz_runtime::memory;

use super::keys::Way;
use crate::Result;

/// Ordered by distance, and among ties by site.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label<K> {
    pub key: K,
    pub site: u32,
}

/// Per rank, up to `k` labels of distinct sites, ascending.
pub struct Labels<K> {
    k: usize,
    labels: Vec<Label<K>>,
    counts: Vec<u32>,
    beyond: K,
    merged: Vec<Label<K>>,
    /// Per site, the number of the last merge that took it.
    taken_by: Vec<u64>,
    merges: u64,
}

impl<K: Copy + Default + Ord> Labels<K> {
    pub fn new(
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
            merged: vec![Label::default(); k + 1],
            taken_by: vec![0; site_count],
            merges: 0,
        })
    }

    #[inline(always)]
    pub fn of(&self, rank: u32) -> &[Label<K>] {
        &self.labels[rank as usize * self.k..][..self.counts[rank as usize] as usize]
    }

    /// Starts a site's label at a rank that has none of that site yet.
    pub fn seed(&mut self, rank: u32, key: K, site: u32) {
        let label = Label { key, site };
        let at = self.of(rank).partition_point(|&own| own < label);
        if at < self.k {
            let count = &mut self.counts[rank as usize];
            *count = (*count + 1).min(self.k as u32);
            let later = &mut self.labels[rank as usize * self.k..][at..*count as usize];
            later.rotate_right(1);
            later[0] = label;
        }
    }

    /// Up the hierarchy, across its core until nothing changes, and down again.
    /// `then` gives the key of a label after one more arc.
    pub fn spread<A: Key>(
        &mut self,
        hierarchy: &Hierarchy<A>,
        way: Way,
        cancel: &Cancel,
        then: impl Fn(K, A) -> K + Copy,
    ) -> Result<()> {
        let (core, count) = (hierarchy.core as u32, hierarchy.rank.len() as u32);
        let [climbing, descending] = way.through(hierarchy);
        for rank in (core..count).rev() {
            if self.counts[rank as usize] > 0 {
                cancel.check()?;
                climbing[rank]
                    .iter()
                    .for_each(|arc| _ = self.offer(rank, arc.node, |key| then(key, arc.key)));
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
                    has_changed |=
                        self.offer(from, to, |key| then(key, arc.key)) && self.of(to) != before;
                }
            }
        }
        for rank in core..count {
            cancel.check()?;
            descending[rank]
                .iter()
                .for_each(|arc| _ = self.offer(arc.node, rank, |key| then(key, arc.key)));
        }
        Ok(())
    }

    /// Merges the labels of `from`, an arc further on, into those of `to`. False if none came close.
    #[inline]
    fn offer(&mut self, from: u32, to: u32, further: impl Fn(K) -> K + Copy) -> bool {
        let k = self.k;
        let extend = |label: &Label<K>| Label { key: further(label.key), site: label.site };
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
