//! Trips from many sources, summed onto the edges of their routes.
//!
//! A float sum depends on its order. So the sources are cut into *batches* in a way that does not
//! depend on the threads, one thread sums each batch, and the batches are added up in order.

use splz_simd::Buffer;

use super::TreeSums;
use super::edge_rows::EdgeRows;
use crate::pairs::{by_source, runs};
use crate::{Index, Result, Work};
use splz_runtime::require;

/// Batches hold one source each until there are this many, which keeps every thread busy.
const FEWEST_BATCHES: usize = 64;
const MOST_SOURCES_PER_BATCH: usize = 64;
/// How many batches per thread are summed before they are added up. It bounds the memory.
const BATCHES_PER_THREAD: usize = 8;

/// Scratch space for the loads of one batch.
#[derive(Default)]
pub(super) struct BatchSums {
    /// Shaped like the result. All are zero but those of `loaded`.
    load: Buffer<f64>,
    loaded: Vec<usize>,
}

struct BatchLoads {
    /// A cell of the result, and what to add there.
    cells: Vec<(usize, f64)>,
    unrouted: usize,
}

impl Index {
    /// Adds each pair's demand to the edges of its route, and returns how many pairs with demand
    /// have none. The sums do not depend on the number of threads.
    ///
    /// `out` has one row of edges, or two: for the direction in which the tree leads to the edge's
    /// end with the higher position, and for the other.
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
        let (batches, mut unrouted) = (rows.chunks(batch_len).collect::<Vec<_>>(), 0);
        for wave in batches.chunks(BATCHES_PER_THREAD * work.threads) {
            for batch in work.map(wave, |batch| self.batch_loads(batch, layout, work))? {
                batch.cells.into_iter().for_each(|(cell, load)| out[cell] += load);
                unrouted += batch.unrouted;
            }
        }
        Ok(unrouted)
    }

    fn batch_loads<T>(&self, rows: &[(u32, T)], layout: EdgeRows, work: &Work) -> Result<BatchLoads>
    where
        T: Iterator<Item = (u32, f64)> + Clone,
    {
        self.sums.with(|TreeSums { subtree, batch: BatchSums { load, loaded }, .. }| {
            if load.len() < layout.cell_count() {
                *load = Buffer::zeroed(layout.cell_count());
            }
            let (load, mut unrouted) = (&mut **load, 0);
            let outcome: Result<()> = rows.iter().try_for_each(|(source, trips)| {
                work.cancel.check()?;
                let trips = trips.clone().filter(|trip| trip.1 != 0.0);
                subtree.find(self, *source, trips.clone().map(|trip| trip.0))?;
                unrouted += subtree.sum_inwards(trips, load, layout, loaded);
                Ok(())
            });
            // After a failure too, this leaves the scratch space at zero.
            let cells = loaded.drain(..).map(|cell| (cell, std::mem::take(&mut load[cell])));
            let cells = cells.collect();
            outcome.map(|()| BatchLoads { cells, unrouted })
        })
    }
}
