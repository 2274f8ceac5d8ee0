//! The costs of all closures by the tree of cells, a batch of trips at a time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use splz_paths::NONE;
use splz_runtime::{Result, Work};

use crate::affected::{Affected, Costs};
use crate::batch::{Batch, for_each_batch};
use crate::budget::Budget;
use crate::cells::Cells;
use crate::cost::Cost;
use crate::descent::descend;
use crate::inside::Insides;
use crate::length::{Length, Ticks, Width};
use crate::report;
use crate::roads::{Roads, Trip};
use crate::scenario::Scenarios;
use crate::search::Searcher;
use crate::within::Within;

/// About how many scenarios take as long as one descent. It only paces the progress.
const SCENARIOS_PER_DESCENT: f64 = 50.0;

/// A network that is ready for trips.
pub trait Solver: Send + Sync {
    /// Adds to each group's cost, and counts the trips that have no route at all.
    fn add_costs(&self, trips: Vec<Trip>, costs: &mut [Cost], work: &Work) -> Result<usize>;
}

pub fn prepare(roads: &Roads, budget: Budget, work: &Work) -> Result<Box<dyn Solver>> {
    let ticks = Ticks::choose(roads)?;
    match ticks.width {
        Width::U32 => prepare_in::<u32>(roads, ticks, budget, work),
        Width::I64 => prepare_in::<i64>(roads, ticks, budget, work),
        Width::I128 => prepare_in::<i128>(roads, ticks, budget, work),
    }
}

fn prepare_in<L: Length>(
    roads: &Roads,
    ticks: Ticks,
    budget: Budget,
    work: &Work,
) -> Result<Box<dyn Solver>> {
    let Some(cells) = Cells::new(roads, &[], budget, &work.cancel)? else {
        return Ok(Box::new(Searcher::<L>::new(roads, ticks)));
    };
    let insides = work.in_pool(|| Insides::<L>::new(&cells, ticks, work))?;
    Ok(Box::new(Tree { cells, insides, ticks }))
}

impl<L: Length> Solver for Searcher<L> {
    fn add_costs(&self, mut trips: Vec<Trip>, costs: &mut [Cost], work: &Work) -> Result<usize> {
        Searcher::add_costs(self, &mut trips, costs, work)
    }
}

struct Tree<L> {
    cells: Cells,
    insides: Insides<L>,
    ticks: Ticks,
}

impl<L: Length> Solver for Tree<L> {
    fn add_costs(&self, mut trips: Vec<Trip>, costs: &mut [Cost], work: &Work) -> Result<usize> {
        let given = trips.len();
        let has_links = |node: &u32| self.cells.homes[*node as usize].cell != NONE;
        trips.retain(|trip| trip.ends.iter().all(has_links));
        let (total, mut done, mut unrouted) = (trips.len() as f64, 0.0, given - trips.len());
        if trips.is_empty() {
            return Ok(unrouted);
        }
        work.in_pool(|| {
            for_each_batch(&self.cells, &mut trips, work, &mut |batch| {
                let count = batch.trips.len() as f64;
                let report = |share: f64| report(work, (done + share * count) / total);
                unrouted += self.add_batch(batch, costs, &report, work)?;
                done += count;
                Ok(())
            })
        })?;
        Ok(unrouted)
    }
}

impl<L: Length> Tree<L> {
    fn add_batch(
        &self,
        mut batch: Batch,
        costs: &mut [Cost],
        report: &(dyn Fn(f64) + Sync),
        work: &Work,
    ) -> Result<usize> {
        let Self { cells, insides, ticks } = self;
        let wide = &cells.pieces.wide;
        let steps = SCENARIOS_PER_DESCENT + wide.len() as f64;

        let within = Within::new(cells, insides, &mut batch, work)?;
        let visitor =
            Costs { cells, ticks: *ticks, batch: &batch, shortest: &within.distances, work };
        let report_descent = |share| report(share * SCENARIOS_PER_DESCENT / steps);
        let root = Affected::at_root(&within);
        // Each group is in one list at most, so the lists' order does not matter.
        for scratch in descend(cells, insides, &visitor, root, &report_descent, work)? {
            scratch.costs.iter().for_each(|(group, cost)| costs[*group as usize].add(cost));
        }

        let scenarios =
            Scenarios { cells, insides, ticks: *ticks, batch: &batch, open: &within, work };
        let done = AtomicUsize::new(0);
        let added = wide.par_iter().with_max_len(1).map(|split| {
            let cost = scenarios.cost(split)?;
            report((SCENARIOS_PER_DESCENT + (done.fetch_add(1, Relaxed) + 1) as f64) / steps);
            Ok(cost)
        });
        for (split, cost) in wide.iter().zip(added.collect::<Result<Vec<_>>>()?) {
            costs[split.group as usize].add(&cost);
        }
        Ok(within.distances.iter().filter(|&&distance| distance == L::INFINITE).count())
    }
}
