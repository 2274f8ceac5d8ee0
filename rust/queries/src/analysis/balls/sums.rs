//! Per source, a sum over the nodes within each limit.

use splz_paths::LANES;
use splz_simd::Simd;

use super::ball::{Ball, Row, SweepScratch, any_below};
use super::{LaneDistances, Sweeps};
use crate::analysis::keys::{LaneKey, Way};
use crate::analysis::{Decay, refill};
use crate::{Result, Routes, Work};
use splz_runtime::in_order;

/// Rows whose decay is computed in one call.
const CHUNK: usize = 64;

/// What a node's amount is multiplied by.
#[derive(Clone, Copy)]
pub enum Summand {
    Decayed(Decay),
    Distance,
}

/// For each summand, each limit and each source in turn: the sum over the nodes that it reaches.
pub fn sums(
    routes: &Routes,
    way: Way,
    sources: &[u32],
    amounts: &[f64],
    summands: &[Summand],
    limits: &[f64],
    work: &Work,
) -> Result<Vec<f64>> {
    let mut out = vec![0.0; summands.len() * limits.len() * sources.len()];
    with_key!(routes.shape.scale.key_bits, K => {
        let sweeps = Sweeps::<K>::new(routes, way, sources, limits, LANES, work)?;
        sweeps.sum_into(amounts, summands, &mut out, work)?;
    });
    Ok(out)
}

#[derive(Default)]
struct Scratch<K: LaneKey> {
    ball: Ball<K>,
    sweep: SweepScratch<K>,
    /// The rows with an amount, and that amount.
    targets: Vec<(u32, f64)>,
    sums: Vec<[f64; LANES]>,
}

impl<K: LaneKey> Sweeps<'_, K> {
    fn sum_into(
        &self,
        amounts: &[f64],
        summands: &[Summand],
        out: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        let (simd, to_distances) = (self.search.simd, LaneDistances::new(self.scale));
        let mut falling: Vec<(K, usize)> = self.limits.iter().copied().zip(0..).collect();
        falling.sort_unstable_by(|a, b| b.cmp(a));
        let per_source = summands.len() * falling.len();
        let sum_task = |task: &Vec<u32>, scratch: &mut Scratch<K>, share: &mut Vec<f64>| {
            let Scratch { ball, sweep, targets, sums } = scratch;
            share.clear();
            self.for_each_group(task, ball, |group| {
                targets.clear();
                targets.extend(
                    (0..)
                        .zip(self.amounts_by_row(group.ball, amounts))
                        .filter(|target| target.1 != 0.0),
                );
                for (_, starts) in group.batches() {
                    let rows = group.ball.sweep(&self.search, starts, sweep)?;
                    for (&summand, sums) in
                        summands.iter().zip(refill(sums, per_source).chunks_mut(falling.len()))
                    {
                        in_lanes!(
                            K,
                            simd,
                            add_up(simd, rows, targets, summand, to_distances, &falling, sums)
                        );
                    }
                    (0..starts.len())
                        .for_each(|lane| share.extend(sums.iter().map(|sums| sums[lane])));
                }
                Ok(())
            })
        };
        in_order(work, &self.tasks, sum_task, |task, share| {
            for (&entry, sums) in task.iter().zip(share.chunks(per_source)) {
                for (out, &sum) in out.chunks_mut(self.sources.len()).zip(sums) {
                    out[entry as usize] = sum;
                }
            }
        })
    }
}

/// Adds each target's amount, times its summand, to the sums of the limits that it lies within.
///
/// `falling` has each limit's key and its entry of `sums`, the largest limit first.
#[inline(always)]
fn add_up<K: LaneKey>(
    simd: Simd,
    rows: &[Row<K>],
    targets: &[(u32, f64)],
    summand: Summand,
    to_distances: LaneDistances,
    falling: &[(K, usize)],
    sums: &mut [[f64; LANES]],
) {
    let [(largest, entry), smaller @ ..] = falling else { return };
    // Apart from the others, so that the usual single limit is summed in registers.
    let mut largest_sums = [0.0; LANES];
    macro_rules! add {
        ($keys:expr, $values:expr) => {
            add_below(&mut largest_sums, &$values, $keys, *largest);
            for &(beyond, entry) in smaller {
                if !any_below($keys, beyond) {
                    break;
                }
                add_below(&mut sums[entry], &$values, $keys, beyond);
            }
        };
    }
    if let Summand::Decayed(Decay::None) = summand {
        for &(row, amount) in targets {
            add!(&rows[row as usize], [amount; LANES]);
        }
    } else {
        // The decay takes a chunk of rows at a time, and only those that some lane needs.
        let (mut needed, mut values) = ([(0, 0.0); CHUNK], [[0.0; LANES]; CHUNK]);
        for chunk in targets.chunks(CHUNK) {
            let mut count = 0;
            for &target in chunk {
                let keys = &rows[target.0 as usize];
                (needed[count], values[count]) = (target, to_distances.of(keys));
                count += usize::from(any_below(keys, *largest));
            }
            if let Summand::Decayed(decay) = summand {
                decay.apply(simd, values[..count].as_flattened_mut());
            }
            for (&(row, amount), values) in needed.iter().zip(&mut values[..count]) {
                for value in &mut *values {
                    *value *= amount;
                }
                add!(&rows[row as usize], *values);
            }
        }
    }
    sums[*entry] = largest_sums;
}

#[inline(always)]
pub(super) fn add_below<K: LaneKey>(
    sums: &mut [f64; LANES],
    values: &[f64; LANES],
    keys: &Row<K>,
    beyond: K,
) {
    for lane in 0..LANES {
        sums[lane] += if keys[lane].is_below(beyond) { values[lane] } else { 0.0 };
    }
}
