//! The costs from every source to every target: as a matrix, as sparse rows, or summed.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use splz_paths::LANES;
use splz_runtime::{in_order, memory, require};
use splz_simd::{Simd, vectorized};

use super::batch::{CHUNK, Costs};
use super::{Between, ROUNDING};
use crate::analysis::refill;
use crate::distances::Float;
use crate::{Decay, Distances, Result, Work};

/// Each source's targets within a limit, ascending, and their costs.
#[derive(Default)]
pub struct SparseRows {
    /// Per source.
    pub counts: Vec<u32>,
    pub targets: Vec<i32>,
    pub costs: Vec<f64>,
}

impl Between<'_> {
    /// Fills a row of `out` per source; infinite beyond `limit`.
    pub fn costs_into(&self, limit: f64, out: Distances, work: &Work) -> Result<()> {
        match out {
            Distances::F32(out) => self.fill(limit, out, work),
            Distances::F64(out) => self.fill(limit, out, work),
        }
    }

    fn fill<F: Float>(&self, limit: f64, out: &mut [F], work: &Work) -> Result<()> {
        let width = self.targets.len();
        require(out.len() == self.sources.len() * width, "out must have a row per source")?;
        if out.is_empty() {
            return Ok(());
        }
        let (batches, tasks) = (self.batches(limit, work)?, self.tasks(work)?);
        let mut rows: Vec<&mut [F]> = out.chunks_mut(width).collect();
        let tasks = tasks.iter().map(|task| {
            let own = task.iter().map(|&source| std::mem::take(&mut rows[source as usize]));
            (task, own.collect::<Vec<_>>())
        });
        work.for_each(tasks, |(task, mut rows)| {
            let mut rows = rows.chunks_mut(LANES);
            batches.to_all(task, &mut |batch| {
                let rows = rows.next().unwrap_or_default();
                rows.iter_mut().for_each(|row| row.fill(F::narrow(f64::INFINITY)));
                Ok(batch.for_each_chunk(work.simd, |targets, costs| {
                    for (lane, row) in rows.iter_mut().enumerate().take(LANES) {
                        for (&target, costs) in targets.iter().zip(costs) {
                            let is_near = costs[lane] <= batch.highest;
                            row[target as usize] =
                                F::narrow(if is_near { costs[lane] } else { f64::INFINITY });
                        }
                    }
                }))
            })
        })
    }

    /// The pairs within `limit`. Gives up with `None` once they are over `most`.
    pub fn within(&self, limit: f64, most: u64, work: &Work) -> Result<Option<SparseRows>> {
        let (batches, tasks) = (self.batches(limit, work)?, self.tasks(work)?);
        let (total, mut rows) = (AtomicU64::new(0), vec![Vec::new(); self.sources.len()]);
        let find = |task: &Vec<u32>| {
            let (mut found, mut lanes) = (Vec::new(), <[Vec<(u32, f64)>; LANES]>::default());
            for group in task.chunks(32 * LANES).take_while(|_| total.load(Relaxed) <= most) {
                batches.to_all(group, &mut |batch| {
                    if total.load(Relaxed) > most {
                        return Ok(0);
                    }
                    let used = batch.for_each_chunk(work.simd, |targets, costs| {
                        for (lane, row) in lanes.iter_mut().enumerate() {
                            let pairs =
                                targets.iter().zip(costs).map(|(&own, all)| (own, all[lane]));
                            row.extend(pairs.filter(|pair| pair.1 <= batch.highest));
                        }
                    });
                    for (&source, row) in batch.sources.iter().zip(&mut lanes) {
                        total.fetch_add(row.len() as u64, Relaxed);
                        found.push((source, memory::copy(row)?));
                        row.clear();
                    }
                    Ok(used)
                })?;
            }
            Ok(found)
        };
        for (source, row) in work.map(&tasks, find)?.into_iter().flatten() {
            rows[source as usize] = row;
        }
        let (total, mut out) = (total.into_inner(), SparseRows::default());
        if total > most {
            return Ok(None);
        }
        memory::reserve(&mut out.targets, total as usize)?;
        memory::reserve(&mut out.costs, total as usize)?;
        for row in rows {
            work.cancel.check()?;
            out.counts.push(row.len() as u32);
            out.targets.extend(row.iter().map(|pair| pair.0 as i32));
            out.costs.extend(row.iter().map(|pair| pair.1));
        }
        Ok(Some(out))
    }

    /// Fills `out` by limit, source and column with the decayed `amounts` of the targets within the
    /// limit. Those have a row of `columns` numbers per target.
    pub fn sums_into(
        &self,
        (amounts, columns): (&[f64], usize),
        decay: Decay,
        limits: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        self.routes.check_analysis(&[], decay, limits)?;
        let per_limit = self.sources.len() * columns;
        let fits = amounts.len() == self.targets.len() * columns;
        require(fits && out.len() == limits.len() * per_limit, "the amounts or out do not fit")?;
        if out.is_empty() {
            return Ok(());
        }
        let limits: Vec<f64> = limits.iter().map(|limit| limit.min(decay.range())).collect();
        let highest =
            limits.iter().map(|&limit| self.highest(limit)).collect::<Result<Vec<_>>>()?;
        let summer = Summer { simd: work.simd, amounts, columns, decay, highest: &highest };
        let batches = self.batches(limits.iter().copied().fold(0.0, f64::max), work)?;
        let sum_task = |task: &Vec<u32>, sums: &mut Vec<Costs>, share: &mut Vec<f64>| {
            share.clear();
            let mut factors = [[0.0; LANES]; CHUNK];
            batches.to_all(task, &mut |batch| {
                let sums = refill(sums, limits.len() * columns);
                let used = batch.for_each_chunk(work.simd, |targets, costs| {
                    summer.add(targets, costs, &mut factors[..costs.len()], sums);
                });
                (0..batch.sources.len())
                    .for_each(|lane| share.extend(sums.iter().map(|own| own[lane])));
                Ok(used)
            })
        };
        in_order(work, &self.tasks(work)?, sum_task, |task, share| {
            for (&source, sums) in task.iter().zip(share.chunks(limits.len() * columns)) {
                for (out, sums) in out.chunks_mut(per_limit).zip(sums.chunks(columns)) {
                    out[source as usize * columns..][..columns].copy_from_slice(sums);
                }
            }
        })
    }
}

struct Summer<'a> {
    simd: Simd,
    amounts: &'a [f64],
    columns: usize,
    decay: Decay,
    /// Per limit.
    highest: &'a [f64],
}

impl Summer<'_> {
    /// Adds some targets to the `sums` of each limit and column. `factors` is scratch space.
    fn add(&self, targets: &[u32], costs: &[Costs], factors: &mut [Costs], sums: &mut [Costs]) {
        let (simd, has_decay) = (self.simd, self.decay != Decay::None);
        if has_decay {
            // A cost that equals the end of a step still belongs to that step.
            let is_stepped =
                matches!(self.decay, Decay::Pieces(all) if all.iter().all(|own| own[2] == 0.0));
            let scale = if is_stepped { 1.0 - 2.0 * ROUNDING } else { 1.0 };
            vectorized!(simd, {
                for (factor, cost) in
                    factors.as_flattened_mut().iter_mut().zip(costs.as_flattened())
                {
                    *factor = cost * scale;
                }
            });
            self.decay.apply(simd, factors.as_flattened_mut());
        }
        vectorized!(simd, {
            for (&highest, sums) in self.highest.iter().zip(sums.chunks_mut(self.columns)) {
                for (column, sum) in sums.iter_mut().enumerate() {
                    let mut total = *sum;
                    for ((&target, costs), factors) in targets.iter().zip(costs).zip(&*factors) {
                        let amount = self.amounts[target as usize * self.columns + column];
                        for lane in 0..LANES {
                            let value = if has_decay { factors[lane] * amount } else { amount };
                            total[lane] += if costs[lane] <= highest { value } else { 0.0 };
                        }
                    }
                    *sum = total;
                }
            }
        });
    }
}
