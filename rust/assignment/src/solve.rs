//! The rounds that lead to an equilibrium.

use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use splz_paths::Customized;
use splz_runtime::{Result, ScratchPool, Work, in_order, require};
use splz_simd::vectorized;

use crate::Equilibrium;
use crate::effort::Effort;
use crate::loading::Loader;
use crate::model::{Model, Origin, batches};
use crate::order::Sorter;
use crate::origin_flows::OriginFlows;
use crate::pairs::Pairs;
use crate::roads::Roads;
use crate::survey::{Findings, Subject, Surveyor, Totals};
use crate::trees::{Frozen, Sweeper, Tree};

/// A cold start loads the origins in so many slices, each at the costs that those before it cause.
const SLICES: usize = 8;

/// When to stop: at this relative gap, or after this many rounds.
#[derive(Clone, Copy)]
pub struct Goal {
    pub gap: f64,
    pub max_rounds: usize,
}

/// The flows after a round. The first round only loads the trips.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// The share of the flows' cost that shortest routes would save, at the flows' times.
    pub gap: f64,
    /// Beckmann's sum, which the equilibrium makes least.
    pub objective: f64,
    /// Since the start.
    pub seconds: f64,
}

#[derive(Default)]
struct Scratch {
    sweeper: Sweeper,
    loader: Loader,
    surveyor: Surveyor,
    sorter: Sorter,
}

struct Solver<'a> {
    model: Model,
    /// By origin.
    flows: Vec<OriginFlows>,
    roads: Roads,
    pairs: Pairs,
    customized: Customized<u64>,
    scratch: ScratchPool<Scratch>,
    work: &'a Work,
}

/// Finds the equilibrium, from the flows of `start` if there is one. Calls `report` after each round.
pub fn solve(
    model: Model,
    goal: Goal,
    start: Option<&Equilibrium>,
    work: &Work,
    mut report: impl FnMut(&[Round]),
) -> Result<Equilibrium> {
    let has_same_edges = |start: &Equilibrium| start.links().arc_count() == model.links.arc_count();
    require(start.is_none_or(has_same_edges), "the start is a result for other edges")?;
    let (began, roads) = (Instant::now(), Roads::new(&model));
    let (flows, pairs, customized, scratch) = Default::default();
    let mut solver = Solver { model, flows, roads, pairs, customized, scratch, work };
    let unserved = solver.load(start)?;
    let mut history = Vec::new();
    loop {
        let totals = solver.survey()?;
        let is_last = totals.gap() <= goal.gap || history.len() + 1 >= goal.max_rounds;
        if is_last && solver.cancel_cycles(&totals.suspects)? {
            // The gap must be that of the final flows.
            continue;
        }
        let objective = solver.roads.objective(&solver.model);
        let seconds = began.elapsed().as_secs_f64();
        history.push(Round { gap: totals.gap(), objective, seconds });
        report(&history);
        if is_last {
            let Solver { model, flows, roads, .. } = solver;
            roads.check_times(&model)?;
            return Ok(Equilibrium { model, flows, roads, unserved, history });
        }
        let Solver { model, flows, roads, pairs, .. } = &mut solver;
        pairs.balance(roads, flows, &totals, Effort::after(&history, model), work)?;
    }
}

impl Solver<'_> {
    /// Makes the first flows. The trips that have no route leave the model; it returns their rows.
    fn load(&mut self, start: Option<&Equilibrium>) -> Result<Vec<u32>> {
        let expected = start.map(|start| start.roads_for(&self.model));
        let (slices, mut unserved) = (if start.is_some() { 1 } else { SLICES }, Vec::new());
        self.flows.resize_with(self.model.origins.len(), OriginFlows::default);
        for class in self.model.classes() {
            let all = batches(self.model.origins_of(class));
            for slice in 0..slices.min(all.len()) {
                let Self { model, roads, customized, work, .. } = self;
                let costs = expected.as_ref().unwrap_or(roads);
                let frozen = Frozen::new(model, class, costs, f64::INFINITY, customized, work)?;
                let own: Vec<_> = all[slice..].iter().step_by(slices).cloned().collect();
                let loaded = self.work.map(&own, |batch| self.load_batch(batch, &frozen, start))?;
                let mut sums = vec![0; self.model.links.count()];
                for (at, (flows, lost)) in
                    own.into_iter().flatten().zip(loaded.into_iter().flatten())
                {
                    flows.for_each(|link, amount| sums[link as usize] += amount);
                    self.flows[at] = flows;
                    unserved.extend(lost);
                }
                for (link, sum) in (0..).zip(sums).filter(|&(_, sum)| sum > 0) {
                    self.roads.carry(&self.model.links, class, link, sum);
                }
            }
        }
        unserved.sort_unstable();
        for origin in &mut self.model.origins {
            origin.trips.retain(|trip| unserved.binary_search(&trip.row).is_err());
        }
        Ok(unserved)
    }

    /// Each origin's flows, and the rows of its trips that have no route.
    fn load_batch(
        &self,
        batch: &Range<usize>,
        frozen: &Frozen,
        start: Option<&Equilibrium>,
    ) -> Result<Vec<(OriginFlows, Vec<u32>)>> {
        let (links, simd) = (&*self.model.links, self.work.simd);
        let origins = &self.model.origins[batch.clone()];
        self.scratch.with(|Scratch { sweeper, loader, .. }| {
            let load = |(origin, tree): (&Origin, Tree<'_>)| {
                self.work.cancel.check()?;
                let guide = start.and_then(|start| start.guide(&self.model, origin));
                let flows = vectorized!(simd, loader.load(links, origin, tree, guide));
                let lost = origin.trips.iter().filter(|trip| !tree.reaches(trip.destination));
                Ok((flows, lost.map(|trip| trip.row).collect()))
            };
            origins.iter().zip(sweeper.sweep(simd, links, frozen, origins)).map(load).collect()
        })
    }

    /// Compares all flows with the trees at their costs, and adds the pairs that it finds.
    fn survey(&mut self) -> Result<Totals> {
        let Self { model, flows, roads, pairs, customized, scratch, work } = self;
        let (links, simd, mut totals) = (&*model.links, work.simd, Totals::default());
        for class in model.classes() {
            // No trip costs more than all the links that the class uses.
            let longest: f64 = roads.in_use(model, class).map(|(_, cost)| cost).sum();
            if longest == 0.0 {
                continue;
            }
            let frozen = Frozen::new(model, class, roads, longest, customized, work)?;
            let make = |batch: &Range<usize>, (): &mut (), findings: &mut Findings| {
                findings.clear();
                scratch.with(|Scratch { sweeper, surveyor, .. }| {
                    let trees = sweeper.sweep(simd, links, &frozen, &model.origins[batch.clone()]);
                    for (at, tree) in batch.clone().zip(trees) {
                        work.cancel.check()?;
                        let (origin, flows) = (&model.origins[at], &flows[at]);
                        let subject = Subject { number: at as u32, origin, flows, tree };
                        vectorized!(simd, surveyor.survey(links, subject, findings));
                    }
                    Ok(())
                })
            };
            in_order(work, &batches(model.origins_of(class)), make, |_, findings| {
                totals.add(&findings.totals);
                findings.pairs().for_each(|(origin, segments)| pairs.add(model, origin, segments));
            })?;
        }
        Ok(totals)
    }

    /// Takes the flow that goes round in circles off these origins, and says whether there was any.
    fn cancel_cycles(&mut self, origins: &[u32]) -> Result<bool> {
        let Self { model, flows, roads, scratch, work, .. } = self;
        let (simd, losses) = (work.simd, Mutex::new(Vec::new()));
        work.for_each(flows.iter_mut().enumerate(), |(origin, flows)| {
            if origins.binary_search(&(origin as u32)).is_ok() {
                let note =
                    |link, amount| losses.lock().expect("no panic").push((origin, link, amount));
                scratch.with(|Scratch { sorter, .. }| {
                    vectorized!(simd, sorter.cancel_cycles(&model.links, flows, note));
                });
            }
            Ok(())
        })?;
        let losses = losses.into_inner().expect("no panic");
        for &(origin, link, amount) in &losses {
            roads.carry(&model.links, model.origins[origin].class, link, -amount);
        }
        Ok(!losses.is_empty())
    }
}
