//! All pairs that are in use, and the passes that balance them.

use std::cmp::Reverse;
use std::collections::HashMap;

use splz_runtime::{Result, Work};
use splz_simd::vectorized;

use crate::effort::Effort;
use crate::joint::shift_jointly;
use crate::model::Model;
use crate::origin_flows::OriginFlows;
use crate::pair::{Pair, Segments, Shifter};
use crate::roads::Roads;
use crate::survey::Totals;

/// A pair counts as balanced within this share of the survey's mean reduced cost.
const TOLERANCE: f64 = 0.1;

#[derive(Default)]
pub(crate) struct Pairs {
    pairs: Vec<Pair>,
    /// By class and hash. Of two pairs with the same, only the later can be found again.
    places: HashMap<(u32, u64), u32>,
    /// Scratch space for [`Pair::new`].
    counts: Vec<i32>,
}

impl Pairs {
    /// Notes that an origin has flow on the first of two segments.
    pub fn add(&mut self, model: &Model, origin: u32, segments: Segments<'_>) {
        let (class, next) = (model.origins[origin as usize].class, self.pairs.len() as u32);
        let place = self.places.entry((class as u32, segments.hash)).or_insert(next);
        if let Some(pair) = self.pairs.get_mut(*place as usize)
            && let Some(side) = pair.side_of(segments)
        {
            return pair.origins[side].push(origin);
        }
        *place = next;
        self.counts.resize(model.links.arc_count(), 0);
        let mut pair = Pair::new(model, class, segments, &mut self.counts);
        pair.origins[0].push(origin);
        self.pairs.push(pair);
    }

    /// Shifts flow within the pairs, and drops those that had none to shift.
    pub fn balance(
        &mut self,
        roads: &mut Roads,
        flows: &mut [OriginFlows],
        totals: &Totals,
        effort: Effort,
        work: &Work,
    ) -> Result<()> {
        for origins in self.pairs.iter_mut().flat_map(|pair| &mut pair.origins) {
            origins.sort_unstable();
            origins.dedup();
        }
        // A long pair may take flow that a short one further upstream takes too. If the short one
        // came first, it would leave the long one nothing.
        self.pairs.sort_by_cached_key(|pair| Reverse(pair.link_count()));
        let tolerance = TOLERANCE * totals.mean_reduced_cost();
        let (offers, is_offering) = (Vec::new(), vec![false; flows.len()]);
        let mut shifter = Shifter { roads, flows, tolerance, offers, is_offering };
        let is_balanced = self.passes(&mut shifter, effort.passes, work)?;
        if let Some(budgets) = effort.joint_steps.filter(|_| !is_balanced) {
            for budget in budgets {
                let (simd, pairs) = (work.simd.at_most_avx2(), &mut self.pairs[..]);
                vectorized!(simd, shift_jointly(pairs, &mut shifter, budget, &work.cancel))?;
            }
        }
        self.passes(&mut shifter, effort.passes, work)?;
        self.pairs.retain_mut(|pair| pair.settle(roads));
        self.places.clear();
        self.places.extend((0..).zip(&self.pairs).map(|(at, pair)| ((pair.class, pair.hash), at)));
        Ok(())
    }

    /// Passes over all pairs, and then over those that shift flow, until that has touched `budget`
    /// links. Says whether they stopped shifting before.
    fn passes(&mut self, shifter: &mut Shifter<'_>, budget: usize, work: &Work) -> Result<bool> {
        let (mut active, mut spent) = ((0..self.pairs.len() as u32).collect::<Vec<_>>(), 0);
        while !active.is_empty() && spent < budget {
            spent += self.pass(&mut active, shifter, work)?;
        }
        Ok(active.is_empty())
    }

    /// Shifts flow within the `active` pairs. It keeps those that had some, and counts their links.
    fn pass(
        &mut self,
        active: &mut Vec<u32>,
        shifter: &mut Shifter<'_>,
        work: &Work,
    ) -> Result<usize> {
        let (simd, mut kept, mut links) = (work.simd.at_most_avx2(), 0, 0);
        vectorized!(simd, {
            for at in 0..active.len() {
                work.cancel.check()?;
                let pair = &mut self.pairs[active[at] as usize];
                if pair.shift(shifter) {
                    active[kept] = active[at];
                    kept += 1;
                    links += pair.link_count();
                }
            }
            active.truncate(kept);
            Ok(links)
        })
    }
}
