//! Betweenness from sweeps: what the two ways of routing a batch's demand share.

use splz_paths::{Adjacency, LANES};
use splz_simd::{Simd, prefetch_at};

use super::ball::{Ball, Row, SweepScratch};
use super::brandes::{Brandes, TieRule};
use super::sums::add_below;
use super::tree_flows::TreeFlows;
use super::{LaneDistances, Sweeps};
use crate::analysis::keys::{LaneKey, Way};
use crate::analysis::{Decay, Demand, Per, Ties, nonzero, refill};
use crate::{Result, Routes, Work};
use splz_runtime::in_order;

/// Brandes's method takes the lanes one by one, so a few sources already make a fair task.
const FEWEST_SPLIT: usize = 8;

/// For each limit in turn, the flow of each arc. For [`Per::Node`], the first arc of a route
/// carries nothing.
pub fn flows(
    routes: &Routes,
    demand: &Demand,
    limits: &[f64],
    per: Per,
    ties: Ties,
    work: &Work,
) -> Result<Vec<f64>> {
    let sources = nonzero(demand.sources);
    let fewest = if ties == Ties::Split { FEWEST_SPLIT } else { LANES };
    with_key!(routes.shape.scale.key_bits, K => {
        let sweeps = Sweeps::<K>::new(routes, Way::Along, &sources, limits, fewest, work)?;
        sweeps.flows(routes, demand, per, ties, work)
    })
}

/// The network's arcs into a ball's nodes. A row's arcs are numbered from `first[row]`, by slot.
#[derive(Default)]
pub struct BallArcs {
    pub first: Vec<u32>,
    /// Per arc: the row of its tail, or `NONE`, and its number in the network.
    pub tails: Vec<u32>,
    pub numbers: Vec<u32>,
}

/// A batch after its sweep.
pub struct Batch<'a, K> {
    pub rows: &'a [Row<K>],
    pub arcs: &'a BallArcs,
    /// How many are in use.
    pub lanes: usize,
    pub per: Per,
    weights: [f64; LANES],
    /// Per row.
    amounts: &'a [f64],
    decay: Decay,
    simd: Simd,
    to_distances: LaneDistances,
}

impl<K: LaneKey> Batch<'_, K> {
    /// Asks for what `add_demand` reads.
    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        prefetch_at(self.rows, row);
        prefetch_at(self.amounts, row);
    }

    /// What one source sends to the node of each row, whatever the limit.
    pub fn lane_demand(&self, lane: usize, demand: &mut Vec<f64>) {
        demand.clear();
        demand.extend(self.amounts.iter().map(|amount| amount * self.weights[lane]));
        if matches!(self.decay, Decay::None) {
            return;
        }
        for (demand, rows) in demand.chunks_mut(LANES).zip(self.rows.chunks(LANES)) {
            let mut keys = [K::INFINITE; LANES];
            keys.iter_mut().zip(rows).for_each(|(key, row)| *key = row[lane]);
            let mut factors = self.to_distances.of(&keys);
            self.decay.apply(self.simd, &mut factors);
            demand.iter_mut().zip(factors).for_each(|(demand, factor)| *demand *= factor);
        }
    }

    /// Adds what each source sends to a row's node, if that lies within the limit.
    #[inline(always)]
    pub fn add_demand(&self, row: usize, beyond: K, loads: &mut [f64; LANES]) {
        let (keys, amount, mut values) = (&self.rows[row], self.amounts[row], self.weights);
        if !matches!(self.decay, Decay::None) {
            let mut factors = self.to_distances.of(keys);
            self.decay.apply(self.simd, &mut factors);
            for lane in 0..LANES {
                values[lane] *= factors[lane];
            }
        }
        for value in &mut values {
            *value *= amount;
        }
        add_below(loads, &values, keys, beyond);
    }
}

#[derive(Default)]
struct Scratch<K: LaneKey> {
    ball: Ball<K>,
    sweep: SweepScratch<K>,
    arcs: BallArcs,
    amounts: Vec<f64>,
    /// For each limit in turn, per arc of the ball.
    flows: Vec<f64>,
    tree_flows: TreeFlows<K>,
    brandes: Brandes,
}

impl<K: LaneKey> Sweeps<'_, K> {
    fn flows(
        &self,
        routes: &Routes,
        demand: &Demand,
        per: Per,
        ties: Ties,
        work: &Work,
    ) -> Result<Vec<f64>> {
        let incoming = &routes.arcs()?.network.incoming;
        let width = incoming.items().len();
        let tie_rule = (ties == Ties::Split).then(|| TieRule::new(routes)).transpose()?;
        let flow_task = |task: &Vec<u32>,
                         scratch: &mut Scratch<K>,
                         share: &mut Vec<(usize, f64)>| {
            let Scratch { ball, sweep, arcs, amounts, flows, tree_flows, brandes } = scratch;
            share.clear();
            self.for_each_group(task, ball, |group| {
                let ball = group.ball;
                if self.whole.is_none() || arcs.first.is_empty() {
                    self.list_arcs(incoming, ball, arcs);
                    amounts.clear();
                    amounts.extend(self.amounts_by_row(ball, demand.targets));
                }
                let items = &arcs.numbers;
                if items.is_empty() {
                    return Ok(());
                }
                let flows = refill(flows, self.limits.len() * items.len());
                brandes.forget_order();
                for (entries, starts) in group.batches() {
                    let rows = ball.sweep(&self.search, starts, sweep)?;
                    let mut weights = [0.0; LANES];
                    for (lane, (&entry, &start)) in entries.iter().zip(starts).enumerate() {
                        let source = self.sources[entry as usize];
                        weights[lane] = demand.sources[source as usize];
                        // A node with a departure helper is reached by its own search too.
                        if let Some(keys) = rows.get_mut(ball.row(&self.search, source) as usize)
                            && source != start
                        {
                            keys[lane] = K::INFINITE;
                        }
                    }
                    let (decay, to_distances) = (demand.decay, LaneDistances::new(self.scale));
                    let batch = Batch {
                        rows,
                        arcs,
                        lanes: starts.len(),
                        per,
                        weights,
                        amounts,
                        decay,
                        simd: self.search.simd,
                        to_distances,
                    };
                    let by_limit = self.limits.iter().copied().zip(flows.chunks_mut(items.len()));
                    match &tie_rule {
                        None => tree_flows.add(&self.search, &batch, by_limit)?,
                        Some(rule) => brandes.add(&self.search, rule, &batch, by_limit)?,
                    }
                }
                for (offset, flows) in (0..).step_by(width).zip(flows.chunks(items.len())) {
                    let used = items.iter().zip(flows).filter(|(_, flow)| **flow != 0.0);
                    share.extend(used.map(|(&item, &flow)| (offset + item as usize, flow)));
                }
                Ok(())
            })
        };
        let mut out = vec![0.0; self.limits.len() * width];
        in_order(work, &self.tasks, flow_task, |_, share| {
            share.iter().for_each(|&(at, flow)| out[at] += flow)
        })?;
        Ok(out)
    }

    fn list_arcs(&self, incoming: &Adjacency<u32>, ball: &Ball<K>, arcs: &mut BallArcs) {
        let BallArcs { first, tails, numbers } = arcs;
        refill(first, 1);
        numbers.clear();
        for &node in &ball.nodes {
            numbers.extend(incoming.range(node).map(|arc| arc as u32));
            first.push(numbers.len() as u32);
        }
        tails.clear();
        tails.extend(
            numbers.iter().map(|&arc| ball.row(&self.search, incoming.items()[arc as usize])),
        );
    }
}
