//! Questions about all sources at once: betweenness, accessibility, closeness and nearest sites.
//!
//! There are two engines. [`folding`] reads the answer from the deltas, and is by far the faster
//! for all pairs. [`balls`] sweeps the hierarchy around each source, and so can apply a limit, any
//! decay, and split ties. This module checks the arguments and picks one.

mod balls;
mod decay;
mod folding;
mod keys;
mod labels;
mod sites;
mod ties;

use crate::{Result, Routes, Work};
use balls::Summand;
pub(crate) use balls::{Above, Ball, Search, SweepScratch};
pub use decay::Decay;
pub(crate) use keys::LaneKey;
pub use keys::Way;
pub(crate) use labels::Labels;
use splz_paths::NONE;
use splz_runtime::require;

/// Folding all sources costs about as much as sweeping for one in this many.
const FOLDED_PER_SWEPT: usize = 32;

/// What betweenness is reported for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Per {
    Edge,
    Node,
}

/// What a pair with several shortest routes loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ties {
    /// The route of the stored tree.
    One,
    /// All of them, equally.
    Split,
}

/// A pair carries the weight of its source, times that of its target, times the decay.
#[derive(Clone, Copy, Debug)]
pub struct Demand<'a> {
    /// Per user's node.
    pub sources: &'a [f64],
    pub targets: &'a [f64],
    pub decay: Decay,
}

impl Routes {
    pub(crate) fn check_analysis(
        &self,
        weights: &[&[f64]],
        decay: Decay,
        limits: &[f64],
    ) -> Result<()> {
        for weights in weights {
            require(weights.len() == self.user_count(), "there must be one weight per node")?;
            require(
                weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)),
                "a weight is negative or not finite",
            )?;
        }
        require(decay.is_valid(), "the decay's parameter is out of range")?;
        require(
            !limits.is_empty() && limits.iter().all(|&limit| limit >= 0.0),
            "each limit must be at least 0",
        )
    }

    /// Adds to `out`, for each limit in turn, the demand over each edge or through each user's node.
    pub fn add_betweenness(
        &self,
        demand: &Demand,
        limits: &[f64],
        per: Per,
        ties: Ties,
        out: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        self.check_analysis(&[demand.sources, demand.targets], demand.decay, limits)?;
        let width =
            if per == Per::Edge { self.shape.edge_count as usize } else { self.user_count() };
        require(out.len() == limits.len() * width, "out must have a row per limit")?;
        let (network, limits) = (&self.arcs()?.network, within_range(limits, demand.decay));
        let is_folded = ties == Ties::One
            && can_fold(&limits, demand.decay)
            && self.trees.regions_for(nonzero(demand.sources).len(), work)?.is_some();
        let flows = match is_folded {
            true => folding::arc_flows(self, demand, per, work)?,
            false => balls::flows(self, demand, &limits, per, ties, work)?,
        };
        let per_limit = flows.chunks((flows.len() / limits.len()).max(1));
        for (out, flows) in out.chunks_mut(width.max(1)).zip(per_limit) {
            // What leaves a node by an edge, other than at a route's start, has passed through it.
            let arcs = network.edge.iter().zip(network.incoming.items()).zip(flows);
            for ((&edge, &tail), flow) in arcs.filter(|((edge, _), _)| **edge != NONE) {
                out[if per == Per::Edge { edge } else { network.user_node(tail) } as usize] += flow;
            }
        }
        Ok(())
    }

    /// For each limit in turn, per source: the decayed `amounts` of the nodes that it reaches.
    pub fn accessibility(
        &self,
        way: Way,
        sources: &[u32],
        amounts: &[f64],
        decay: Decay,
        limits: &[f64],
        work: &Work,
    ) -> Result<Vec<f64>> {
        self.check_analysis(&[amounts], decay, limits)?;
        self.check_nodes(sources)?;
        let limits = within_range(limits, decay);
        if can_fold(&limits, decay) && sources.len() * FOLDED_PER_SWEPT > self.user_count() {
            let sums = folding::decayed_sums(self, way, amounts, decay, work)?;
            return Ok(sources.iter().map(|&source| sums[source as usize]).collect());
        }
        balls::sums(self, way, sources, amounts, &[Summand::Decayed(decay)], &limits, work)
    }

    /// For each limit in turn, per user's node: Wasserman and Faust's closeness.
    pub fn closeness(&self, way: Way, limits: &[f64], work: &Work) -> Result<Vec<f64>> {
        self.check_analysis(&[], Decay::None, limits)?;
        let sums = if can_fold(limits, Decay::None) {
            folding::distance_sums(self, way, work)?
        } else {
            let (all, ones): (Vec<u32>, Vec<f64>) =
                (0..self.shape.user_count).map(|node| (node, 1.0)).unzip();
            balls::sums(
                self,
                way,
                &all,
                &ones,
                &[Summand::Decayed(Decay::None), Summand::Distance],
                limits,
                work,
            )?
        };
        let (counts, distances) = sums.split_at(sums.len() / 2);
        let closeness = |(count, &distance): (&f64, &f64)| {
            let others = count - 1.0;
            if distance > 0.0 {
                others / distance * (others / (self.user_count() - 1) as f64)
            } else {
                0.0
            }
        };
        Ok(counts.iter().zip(distances).map(closeness).collect())
    }
}

fn can_fold(limits: &[f64], decay: Decay) -> bool {
    limits == [f64::INFINITY] && matches!(decay, Decay::None | Decay::Exponential { .. })
}

/// The limits, cut to where the decay reaches zero.
fn within_range(limits: &[f64], decay: Decay) -> Vec<f64> {
    limits.iter().map(|limit| limit.min(decay.range())).collect()
}

/// The nodes that have any weight.
fn nonzero(weights: &[f64]) -> Vec<u32> {
    (0..).zip(weights).filter(|(_, weight)| **weight != 0.0).map(|(node, _)| node).collect()
}

/// Makes `values` a run of `len` zeros.
#[inline]
pub(crate) fn refill<T: Clone + Default>(values: &mut Vec<T>, len: usize) -> &mut [T] {
    values.clear();
    values.resize(len, T::default());
    values
}
