//! Trips from many sources, summed onto the edges of their routes.
//!
//! A float sum depends on its order. So the sources are cut into *batches* in a way that does not
//! depend on the threads, one thread sums each batch, and the batches are added up in order.

use splz_simd::Buffer;

use super::TreeSums;
use super::edge_rows::EdgeRows;
use crate::pairs::{by_source, runs};
use crate::routes::MOST_SPARSE_WALKS;
use crate::{Result, Routes, Work};
use splz_runtime::require;

/// Batches hold one source each until there are this many, which keeps every thread busy.
const FEWEST_BATCHES: usize = 64;
const MOST_SOURCES_PER_BATCH: usize = 64;
/// How many tasks per thread are summed before they are added up. It bounds the memory.
const TASKS_PER_THREAD: usize = 8;

/// Scratch space for the loads of one batch.
#[derive(Default)]
pub(crate) struct BatchSums {
    /// Shaped like the result. All are zero but those of `loaded`.
    load: Buffer<f64>,
    loaded: Vec<usize>,
}

impl BatchSums {
    /// The loads of at least `count` cells, and the list of those that are not zero.
    pub fn for_cells(&mut self, count: usize) -> (&mut [f64], &mut Vec<usize>) {
        if self.load.len() < count {
            self.load = Buffer::zeroed(count);
        }
        (&mut self.load, &mut self.loaded)
    }
}

struct TaskLoads {
    /// A cell of the result, and what to add there.
    cells: Vec<(usize, f64)>,
    unrouted: usize,
}

impl Routes {
    /// Adds each pair's demand to the edges of its route, and returns how many pairs with demand
    /// have none. The sums do not depend on the number of threads.
    ///
    /// `out` has one row of edges, or two: along each edge, and against it.
    pub fn add_edge_loads(
        &self,
        sources: &[u32],
        targets: &[u32],
        demand: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<usize> {
        self.check_pairs(sources, targets)?;
        require(demand.len() == sources.len(), "there must be one demand per pair")?;
        let order = by_source(sources);
        let rows = runs(&order, sources, usize::MAX)
            .into_iter()
            .map(|run| (sources[run[0]], run.iter().map(|&pair| (targets[pair], demand[pair]))));
        self.add_loads(&rows.collect::<Vec<_>>(), out, work)
    }

    /// Like [`add_edge_loads`](Self::add_edge_loads), for `demand` with a row per source and a
    /// column per target.
    pub fn add_matrix_loads(
        &self,
        sources: &[u32],
        targets: &[u32],
        demand: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<usize> {
        self.check_nodes(sources).and_then(|()| self.check_nodes(targets))?;
        let fits = demand.len() == sources.len() * targets.len();
        require(fits, "demand must have a row per source")?;
        let rows = by_source(sources).into_iter().map(|row| {
            let amounts = demand[row * targets.len()..].iter().copied();
            (sources[row], targets.iter().copied().zip(amounts))
        });
        self.add_loads(&rows.collect::<Vec<_>>(), out, work)
    }

    /// Each of `rows` is a source and its (target, demand) trips.
    fn add_loads<T>(&self, rows: &[(u32, T)], out: &mut [f64], work: &Work) -> Result<usize>
    where
        T: Iterator<Item = (u32, f64)> + Clone + Sync,
    {
        let layout = EdgeRows::of(self, out)?;
        let batch_len = (rows.len() / FEWEST_BATCHES).clamp(1, MOST_SOURCES_PER_BATCH);
        // A task is a few batches, if it takes those to fill the lanes of trees that are solved.
        let task_len = batch_len * (self.trees.lanes() / batch_len).max(1);
        let (tasks, mut unrouted) = (rows.chunks(task_len).collect::<Vec<_>>(), 0);
        for wave in tasks.chunks(TASKS_PER_THREAD * work.threads) {
            for task in work.map(wave, |task| self.task_loads(task, batch_len, layout, work))? {
                task.cells.into_iter().for_each(|(cell, load)| out[cell] += load);
                unrouted += task.unrouted;
            }
        }
        Ok(unrouted)
    }

    fn task_loads<T>(
        &self,
        rows: &[(u32, T)],
        batch_len: usize,
        layout: EdgeRows,
        work: &Work,
    ) -> Result<TaskLoads>
    where
        T: Iterator<Item = (u32, f64)> + Clone,
    {
        let sources: Vec<u32> = rows.iter().map(|row| row.0).collect();
        let trips = |at: usize| rows[at].1.clone().filter(|trip| trip.1 != 0.0);
        self.sums.with(|TreeSums { subtree, batch, .. }| {
            let (load, loaded) = batch.for_cells(layout.cell_count());
            let mut task = TaskLoads { cells: Vec::new(), unrouted: 0 };
            let end_batch = |load: &mut [f64], loaded: &mut Vec<usize>, task: &mut TaskLoads| {
                task.cells
                    .extend(loaded.drain(..).map(|cell| (cell, std::mem::take(&mut load[cell]))));
            };
            let is_sparse = |at: usize| trips(at).nth(MOST_SPARSE_WALKS).is_none();
            let outcome = self.for_each_tree(&sources, is_sparse, |at, tree| {
                work.cancel.check()?;
                if at % batch_len == 0 {
                    end_batch(load, loaded, &mut task);
                }
                subtree.find(self, sources[at], tree, trips(at).map(|trip| trip.0))?;
                task.unrouted += subtree.sum_inwards(trips(at), load, layout, loaded);
                Ok(())
            });
            // After a failure too, this leaves the scratch space at zero.
            end_batch(load, loaded, &mut task);
            outcome.map(|()| task)
        })
    }
}
