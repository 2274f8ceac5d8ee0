//! Gives the pairs of [`Shortcuts`] their keys, and keeps those that a shortest route needs.
//!
//! Two passes over the triangles find two keys for each direction of each pair:
//!
//! 1. Upwards, its *basic* key: that of the best path over lower nodes.
//! 2. Downwards, its *true* key: that of the best path of all.
//!
//! An arc whose true key is less than its basic key is on no shortest route, and is left out of the
//! hierarchy. Both passes solve one node's pairs at a time, and only if something that they depend
//! on has changed. So new keys for a few links cost far less than new keys for all.

use splz_runtime::{Cancel, Cancelled};

use super::Shortcuts;
use crate::{Adjacency, Hierarchy, Key, KeyedArc};

/// The keys of a pair: from its lower node up, and back down.
type Both<K> = [K; 2];
const UP: usize = 0;
const DOWN: usize = 1;
/// Ranks between looks at the cancel flag.
const STRIDE: u32 = 256;

/// The keys of one [`Shortcuts`] under one metric. It starts with every link closed.
#[derive(Default)]
pub struct Customized<K> {
    links: Vec<K>,
    basic: Vec<Both<K>>,
    truth: Vec<Both<K>>,
}

impl<K: Key> Customized<K> {
    /// Becomes a copy of `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &Self) {
        self.links.clone_from(&other.links);
        self.basic.clone_from(&other.basic);
        self.truth.clone_from(&other.truth);
    }

    /// Moves on to these keys, one per link of the topology and infinite where it is closed. After
    /// it was cancelled, the keys are of no use.
    pub fn update(
        &mut self,
        shortcuts: &Shortcuts,
        links: Vec<K>,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        self.links.resize(links.len(), K::INFINITE);
        self.basic.resize(shortcuts.above.items().len(), [K::INFINITE; 2]);
        self.truth.resize(self.basic.len(), [K::INFINITE; 2]);
        let old = std::mem::replace(&mut self.links, links);
        let mut is_stale = vec![false; shortcuts.rank.len()];
        for (is_stale, (_, own)) in is_stale.iter_mut().zip(shortcuts.links.lists()) {
            *is_stale =
                own.iter().any(|&(link, _)| old[link as usize] != self.links[link as usize]);
        }
        self.update_basic(shortcuts, &mut is_stale, cancel)?;
        self.update_truth(shortcuts, &mut is_stale, cancel)
    }

    /// Solves the stale ranks from the bottom up. Those whose keys changed stay stale.
    fn update_basic(
        &mut self,
        shortcuts: &Shortcuts,
        is_stale: &mut [bool],
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let mut scratch = vec![[K::INFINITE; 2]; 1 << 16];
        let own: &mut [Both<K>; 1 << 16] = scratch.as_mut_slice().try_into().expect("its length");
        for rank in (0..is_stale.len() as u32).rev() {
            if rank % STRIDE == 0 {
                cancel.check()?;
            }
            if !is_stale[rank as usize] {
                continue;
            }
            let pairs = shortcuts.above.range(rank);
            for &(link, place) in &shortcuts.links[rank] {
                let key = &mut own[place as usize >> 1];
                key[place as usize & 1] = key[place as usize & 1].min(self.links[link as usize]);
            }
            for below in &shortcuts.below[rank] {
                let (pair, later) = (below.pair as usize, below.later as usize);
                let places = &shortcuts.triangles[below.triangles as usize..][..later];
                let (to_lower, from_lower) = (self.basic[pair][DOWN], self.basic[pair][UP]);
                for (&place, onward) in places.iter().zip(&self.basic[pair + 1..][..later]) {
                    let keys = &mut own[usize::from(place)];
                    keys[UP] = keys[UP].min(to_lower.then(onward[UP]));
                    keys[DOWN] = keys[DOWN].min(onward[DOWN].then(from_lower));
                }
            }
            // A pair takes part in triangles at its own higher node, and at all before it.
            let mut changed = 0;
            for (at, (known, new)) in self.basic[pairs].iter_mut().zip(own.iter_mut()).enumerate() {
                let new = std::mem::replace(new, [K::INFINITE; 2]);
                changed = if std::mem::replace(known, new) == new { changed } else { at + 1 };
            }
            shortcuts.above[rank][..changed].iter().for_each(|&up| is_stale[up as usize] = true);
            is_stale[rank as usize] = changed > 0;
        }
        Ok(())
    }

    /// Solves the stale ranks from the top down.
    fn update_truth(
        &mut self,
        shortcuts: &Shortcuts,
        is_stale: &mut [bool],
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let (first, mut own) = (shortcuts.above.first(), Vec::<Both<K>>::new());
        for (rank, above) in shortcuts.above.lists() {
            if rank % STRIDE == 0 {
                cancel.check()?;
            }
            if !is_stale[rank as usize] {
                continue;
            }
            let pairs = shortcuts.above.range(rank);
            let basic = &self.basic[pairs.clone()];
            own.clear();
            own.extend_from_slice(basic);
            let mut triangles =
                &shortcuts.triangles[shortcuts.first_triangle[rank as usize] as usize..];
            for (at, &middle) in above.iter().enumerate() {
                let places = triangles.split_off(..above.len() - at - 1).unwrap_or_default();
                let (via, between) = (basic[at], &self.truth[first[middle as usize] as usize..]);
                let mut best = own[at];
                let later = own[at + 1..].iter_mut().zip(&basic[at + 1..]);
                // A path's first node above this one ends a basic arc, and the rest is a true one.
                for (&place, (keys, other)) in places.iter().zip(later) {
                    let between = between[usize::from(place)];
                    keys[UP] = keys[UP].min(via[UP].then(between[UP]));
                    keys[DOWN] = keys[DOWN].min(between[DOWN].then(via[DOWN]));
                    best[UP] = best[UP].min(other[UP].then(between[DOWN]));
                    best[DOWN] = best[DOWN].min(between[UP].then(other[DOWN]));
                }
                own[at] = best;
            }
            if self.truth[pairs.clone()] != own {
                self.truth[pairs].copy_from_slice(&own);
                let below = shortcuts.below[rank].iter().filter(|below| below.later > 0);
                below.for_each(|below| is_stale[below.lower as usize] = true);
            }
        }
        Ok(())
    }

    /// The hierarchy of the arcs that are needed.
    pub fn hierarchy(&self, shortcuts: &Shortcuts) -> Hierarchy<K> {
        let (up, down) = (self.needed::<UP>(shortcuts), self.needed::<DOWN>(shortcuts));
        Hierarchy { rank: shortcuts.rank.clone(), core: 0, up, down }
    }

    fn needed<const SIDE: usize>(&self, shortcuts: &Shortcuts) -> Adjacency<KeyedArc<K>> {
        let is_needed = |basic: &Both<K>, truth: &Both<K>| {
            (basic[SIDE] == truth[SIDE]) & (basic[SIDE] < K::INFINITE)
        };
        let pairs = || self.basic.iter().zip(&self.truth);
        let total = pairs().filter(|(basic, truth)| is_needed(basic, truth)).count();
        // Every arc is written, and the end moves past those that stay, which spares a branch.
        let (mut arcs, mut kept) = (vec![KeyedArc::default(); total + 1], 0);
        let mut kept_before = Vec::with_capacity(self.basic.len() + 1);
        kept_before.extend(pairs().zip(shortcuts.above.items()).map(|((basic, truth), &node)| {
            let before = kept;
            arcs[before] = KeyedArc { node, key: basic[SIDE] };
            kept += usize::from(is_needed(basic, truth));
            before as u32
        }));
        kept_before.push(total as u32);
        arcs.truncate(total);
        let first = shortcuts.above.first().iter().map(|&pair| kept_before[pair as usize]);
        Adjacency::from_parts(first.collect(), arcs)
    }
}
