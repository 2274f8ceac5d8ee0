//! Per-edge values summed along the routes between many sources and targets.

use super::TreeSums;
use super::edge_rows::EdgeRows;
use crate::routes::MOST_SPARSE_WALKS;
use crate::{Result, Routes, Work};
use splz_runtime::require;

/// With fewer nodes than this per target, one pass over the whole tree beats walking.
const NODES_PER_TARGET: usize = 8;

impl Routes {
    /// Fills a row of `out` per source with `values` summed along the route to each target;
    /// infinite where there is none.
    ///
    /// `values` has one row of edges, or two: along each edge, and against it. Every sum starts at
    /// the source, so its bits depend neither on the threads nor on the other targets.
    pub fn skim_into(
        &self,
        sources: &[u32],
        targets: &[u32],
        values: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        self.check_nodes(sources).and_then(|()| self.check_nodes(targets))?;
        require(out.len() == sources.len() * targets.len(), "out must have a row per source")?;
        let rows = EdgeRows::of(self, values)?;
        let has_one_row = values.len() == self.shape.edge_count as usize;
        let is_dense = has_one_row
            && !self.shape.has_turns
            && targets.len() * NODES_PER_TARGET > self.user_count();
        // Sources at near positions tend to share a dictionary, and most of their routes.
        let mut jobs: Vec<_> = sources.iter().zip(out.chunks_mut(targets.len().max(1))).collect();
        jobs.sort_by_key(|job| job.0);
        work.for_each(jobs.chunks_mut(self.trees.lanes()), |jobs| {
            if is_dense {
                return jobs.iter_mut().try_for_each(|(source, row)| {
                    self.skim_whole_tree(**source, targets, values, row)
                });
            }
            let sources: Vec<u32> = jobs.iter().map(|job| *job.0).collect();
            self.sums.with(|TreeSums { subtree, .. }| {
                self.for_each_tree(
                    &sources,
                    |_| targets.len() <= MOST_SPARSE_WALKS,
                    |at, tree| {
                        subtree.find(self, sources[at], tree, targets.iter().copied())?;
                        let sum = subtree.sum_outwards(values, rows);
                        jobs[at]
                            .1
                            .iter_mut()
                            .zip(targets)
                            .for_each(|(cell, &target)| *cell = sum(target));
                        Ok(())
                    },
                )
            })
        })
    }

    fn skim_whole_tree(
        &self,
        source: u32,
        targets: &[u32],
        values: &[f64],
        row: &mut [f64],
    ) -> Result<()> {
        let work = Work::new(self.simd, 1);
        if targets.iter().copied().eq(0..self.shape.user_count) {
            return self.accumulate_into(source, values, row, &work);
        }
        let mut sums = vec![0.0; self.user_count()];
        self.accumulate_into(source, values, &mut sums, &work)?;
        row.iter_mut().zip(targets).for_each(|(cell, &target)| *cell = sums[target as usize]);
        Ok(())
    }
}
