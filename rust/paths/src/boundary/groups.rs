//! The boundary argument above the regions: a group of regions has exits of its own.
//!
//! One sweep of the whole graph from a group's exits finds the targets that the group contests.
//! Its regions then sweep only the [`Scope`] of those, and copy the other slots. A region's trees
//! are the same in any scope that covers it, so it never waits for its group's: if that is not
//! ready, it sweeps the whole graph.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use splz_simd::Simd;

use super::exits::{EXIT_LANES, Keep, Starts};
use super::scope::{RankSet, Scope};
use crate::{Cancel, Key, NO_SLOT, NONE, Region, Scratch, Solver};

/// How many regions per thread a group's scope is made ahead of its first use.
const LEAD: usize = 4;
/// A worker of a large cluster gets too few regions of a group to pay for its scope. So a process
/// makes scopes only once `STREAK` regions in a row have each been at most `NEAR` from the last.
const NEAR: usize = 3;
const STREAK: usize = 2;

/// A group, and its scope unless that is still being made or would not pay.
type Claim<K> = (u32, Option<Arc<Scope<K>>>);

/// The scopes for the regions of one plan.
pub struct Scopes<K> {
    regions: Arc<[Region]>,
    /// All that the regions with a root reach. It leaves out isolated nodes and small islands.
    whole: Arc<Scope<K>>,
    /// The groups of the next few regions. Nothing waits for this lock, which a fork may have
    /// copied in the locked state.
    claims: Mutex<Vec<Claim<K>>>,
    last_region: AtomicUsize,
    streak: AtomicUsize,
}

impl<K: Key> Scopes<K> {
    pub fn new(solver: &Solver<K>, regions: Arc<[Region]>) -> Self {
        let rooted = regions.iter().filter(|region| region.has_root);
        let whole = Scope::reached_from(solver, rooted.flat_map(|region| &region.members).copied());
        let (claims, last_region, streak) = Default::default();
        Self { regions, whole: Arc::new(whole), claims, last_region, streak }
    }

    /// A scope for a region that needs no work on its group.
    pub fn alone(&self, solver: &Solver<K>, region: usize) -> Arc<Scope<K>> {
        let Region { has_root, members, .. } = &self.regions[region];
        if *has_root {
            return self.whole.clone();
        }
        Arc::new(Scope::reached_from(solver, members.iter().copied()))
    }

    /// The smallest scope at hand for a region. While `threads` threads take the regions in order,
    /// this also makes the scope of each group shortly before its turn.
    pub fn in_turn(
        &self,
        simd: Simd,
        solver: &Solver<K>,
        region: usize,
        threads: usize,
        scratch: &mut Scratch<K>,
        cancel: &Cancel,
    ) -> Arc<Scope<K>> {
        let stride = self.last_region.swap(region, Ordering::Relaxed).abs_diff(region);
        let streak =
            if stride <= NEAR.max(threads) { self.streak.load(Ordering::Relaxed) + 1 } else { 0 };
        self.streak.store(streak, Ordering::Relaxed);
        let (lead, upcoming) = (LEAD * threads, &self.regions[region..]);
        let (mut own, mut claimed) = (None, None);
        if let Ok(mut claims) = self.claims.try_lock() {
            let window = &upcoming[..upcoming.len().min(2 * lead + LEAD)];
            claims.retain(|&(group, _)| window.iter().any(|region| region.group == group));
            let find = |group: u32| claims.iter().find(|claim| claim.0 == group);
            own = find(upcoming[0].group).and_then(|claim| claim.1.clone());
            // The scattered regions at the start of a plan do not come three in a row.
            if let Some([a, b, c, ..]) = upcoming.get(lead..)
                && a.group != NONE
                && [b.group, c.group] == [a.group; 2]
                && streak > STREAK
                && find(a.group).is_none()
            {
                claims.push((a.group, None));
                claimed = Some(a.group);
            }
        }
        if let Some(group) = claimed
            && let Some(scope) = self.of_group(simd, solver, group, scratch, cancel)
            && let Ok(mut claims) = self.claims.try_lock()
            && let Some(claim) = claims.iter_mut().find(|claim| claim.0 == group)
        {
            claim.1 = Some(Arc::new(scope));
        }
        own.unwrap_or_else(|| self.alone(solver, region))
    }

    /// The scope of what a group contests. `None` if it is cancelled, or if the group has so many
    /// exits that sweeping from them would cost more than it can save.
    pub fn of_group(
        &self,
        simd: Simd,
        solver: &Solver<K>,
        group: u32,
        scratch: &mut Scratch<K>,
        cancel: &Cancel,
    ) -> Option<Scope<K>> {
        let members: Vec<_> = self.regions.iter().filter(|region| region.group == group).collect();
        let sources = || members.iter().flat_map(|region| &region.members);
        let rank = &solver.hierarchy.rank;
        let mut targets = RankSet::new(rank.len());
        sources().for_each(|&source| _ = targets.insert(rank[source as usize]));
        let heads = sources().flat_map(|&source| &solver.graph[source]).map(|arc| arc.node);
        let outside = heads.filter(|&head| targets.insert(rank[head as usize]));
        let exits: Vec<u32> = outside.filter(|&head| !solver.graph[head].is_empty()).collect();
        if exits.len() > members.len() * EXIT_LANES / 2 {
            return None;
        }
        let starts = Starts { root: members.first()?.root(), exits: &exits };
        let mut slots = vec![NO_SLOT; rank.len()];
        let sweep = &mut scratch.boundary.exits;
        sweep.run(
            simd,
            &solver.hierarchy,
            &self.whole,
            starts,
            Keep::Positions,
            &mut slots,
            cancel,
        )?;
        for target in sweep.contested.targets() {
            targets.insert(rank[target.position as usize]);
        }
        Some(Scope::above(solver, targets, slots))
    }
}
