//! The distances up to a limit, as the rows of a sparse matrix.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use splz_paths::LANES;

use super::ball::{Ball, Row, SweepScratch, any_below};
use super::{LaneDistances, Sweeps};
use crate::analysis::keys::{LaneKey, Way};
use crate::{Result, Routes, Work};
use splz_runtime::ScratchPool;
use splz_runtime::in_order;
use splz_runtime::require;

#[derive(Default)]
struct Scratch<K: LaneKey> {
    ball: Ball<K>,
    sweep: SweepScratch<K>,
    /// (user's node, row), ascending.
    columns: Vec<(u32, u32)>,
}

impl Routes {
    /// Per source, the nodes within `limit`. Gives up with `None` once they are over `most` in all.
    pub fn count_within(
        &self,
        way: Way,
        sources: &[u32],
        limit: f64,
        most: u64,
        work: &Work,
    ) -> Result<Option<Vec<u32>>> {
        self.check_nodes(sources)?;
        require(limit >= 0.0, "a limit must be at least 0")?;
        with_key!(self.shape.scale.key_bits, K => {
            Sweeps::<K>::new(self, way, sources, &[limit], LANES, work)?.count(most, work)
        })
    }

    /// Fills in each source's nodes, ascending, and their distances. `counts` says how many.
    #[expect(clippy::too_many_arguments)]
    pub fn within_into(
        &self,
        way: Way,
        sources: &[u32],
        limit: f64,
        counts: &[u32],
        mut nodes: &mut [i32],
        mut distances: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        self.check_nodes(sources)?;
        let total: usize = counts.iter().map(|&count| count as usize).sum();
        let fits = counts.len() == sources.len() && [nodes.len(), distances.len()] == [total; 2];
        require(fits && limit >= 0.0, "out must have an entry per counted pair")?;
        let cut = |&count: &u32| SparseRow {
            nodes: nodes.split_off_mut(..count as usize).unwrap_or_default(),
            distances: distances.split_off_mut(..count as usize).unwrap_or_default(),
        };
        let rows = counts.iter().map(cut).collect();
        with_key!(self.shape.scale.key_bits, K => {
            Sweeps::<K>::new(self, way, sources, &[limit], LANES, work)?.fill(rows, work)
        })
    }
}

/// What is left to fill in of one source's result.
#[derive(Default)]
struct SparseRow<'a> {
    nodes: &'a mut [i32],
    distances: &'a mut [f64],
}

impl<K: LaneKey> Sweeps<'_, K> {
    /// Calls `visit` with the ball's columns, and the size and keys of each batch of a task.
    fn for_each_batch(
        &self,
        task: &[u32],
        scratch: &mut Scratch<K>,
        mut visit: impl FnMut(&[(u32, u32)], usize, &[Row<K>]) -> bool,
    ) -> Result<()> {
        let (Scratch { ball, sweep, columns }, mut goes_on) = (scratch, true);
        self.for_each_group(task, ball, |group| {
            columns.clear();
            let nodes = (0..).zip(&group.ball.nodes);
            columns
                .extend(nodes.filter_map(|(row, &node)| Some((self.ends.arriving_at(node)?, row))));
            columns.sort_unstable();
            for (_, starts) in group.batches() {
                goes_on = goes_on
                    && visit(columns, starts.len(), group.ball.sweep(&self.search, starts, sweep)?);
            }
            Ok(())
        })
    }

    fn count(&self, most: u64, work: &Work) -> Result<Option<Vec<u32>>> {
        let (simd, beyond) = (self.search.simd, self.search.beyond);
        let (total, mut counts) = (AtomicU64::new(0), vec![0; self.sources.len()]);
        let count_task = |task: &Vec<u32>, scratch: &mut Scratch<K>, share: &mut Vec<u32>| {
            share.clear();
            if total.load(Relaxed) > most {
                return Ok(());
            }
            self.for_each_batch(task, scratch, |columns, lanes, rows| {
                let mut found = [0; LANES];
                in_lanes!(K, simd, {
                    for &(_, row) in columns {
                        for (found, key) in found.iter_mut().zip(&rows[row as usize]) {
                            *found += u32::from(key.is_below(beyond));
                        }
                    }
                });
                share.extend(&found[..lanes]);
                total.fetch_add(found.map(u64::from).iter().sum(), Relaxed) <= most
            })
        };
        in_order(work, &self.tasks, count_task, |task, share| {
            task.iter().zip(share).for_each(|(&entry, &count)| counts[entry as usize] = count);
        })?;
        Ok((total.into_inner() <= most).then_some(counts))
    }

    fn fill(&self, mut out: Vec<SparseRow>, work: &Work) -> Result<()> {
        let (to_distances, beyond) = (LaneDistances::new(self.scale), self.search.beyond);
        let scratch = ScratchPool::<Scratch<K>>::default();
        let tasks = self.tasks.iter().map(|task| {
            (
                task,
                task.iter()
                    .map(|&entry| std::mem::take(&mut out[entry as usize]))
                    .collect::<Vec<_>>(),
            )
        });
        work.for_each(tasks, |(task, mut out)| {
            let mut batches = &mut out[..];
            let write = |columns: &[(u32, u32)], lanes: usize, rows: &[Row<K>]| {
                let out = batches.split_off_mut(..lanes).unwrap_or_default();
                for &(node, row) in
                    columns.iter().filter(|column| any_below(&rows[column.1 as usize], beyond))
                {
                    let keys = &rows[row as usize];
                    for ((out, &key), distance) in
                        out.iter_mut().zip(keys).zip(to_distances.of(keys))
                    {
                        if key < beyond
                            && let Some(entry) = out
                                .nodes
                                .split_off_first_mut()
                                .zip(out.distances.split_off_first_mut())
                        {
                            (*entry.0, *entry.1) = (node as i32, distance);
                        }
                    }
                }
                true
            };
            scratch.with(|scratch| self.for_each_batch(task, scratch, write))
        })
    }
}
