//! Sums over all pairs, straight from the deltas.
//!
//! [`events`] reads a cluster of regions as one tree and its changes, and [`fold`] sums over them
//! in far less time than one pass per tree. That works for each [`measure`] that composes along a
//! route: no decay, exponential decay, and distance itself. It cannot apply a limit.

mod clusters;
mod cuts;
mod events;
mod fold;
mod level;
mod measure;
mod peeling;

use splz_paths::Adjacency;

use super::decay::exp;
use super::{Decay, Demand, Per, Way, refill};
use crate::trees::{RegionSources, Stop};
use crate::{Result, Routes, Work};
use events::{Links, Recorder};
use fold::{Fold, LowerLevel, want};
use level::{FIRST_NODE, Level};
use measure::{Amount, Factor, Length, Measure, NoDecay};
use splz_runtime::in_order;

/// Per user's node, the decayed `amounts` of the nodes that a search from it reaches.
pub fn decayed_sums(
    routes: &Routes,
    way: Way,
    amounts: &[f64],
    decay: Decay,
    work: &Work,
) -> Result<Vec<f64>> {
    match decay {
        Decay::Exponential { rate } => sums(routes, &factors(routes, rate)?, way, amounts, work),
        _ => sums(routes, &no_decay(routes)?, way, amounts, work),
    }
}

/// Per user's node, how many nodes a search from it reaches, itself included. Then, per user's
/// node again, the sum of their distances.
pub fn distance_sums(routes: &Routes, way: Way, work: &Work) -> Result<Vec<f64>> {
    let links = links(routes, routes.arc_lengths()?.into_iter().map(Length).collect())?;
    let sums = sums(routes, &links, way, &vec![1.0; routes.user_count()], work)?;
    Ok(sums.iter().map(|sum| sum.count).chain(sums.iter().map(|sum| sum.distance)).collect())
}

/// The flow of each arc. For [`Per::Node`], the first arc of a route carries nothing.
pub fn arc_flows(routes: &Routes, demand: &Demand, per: Per, work: &Work) -> Result<Vec<f64>> {
    match demand.decay {
        Decay::Exponential { rate } => flows(routes, factors(routes, rate)?, demand, per, work),
        _ => flows(routes, no_decay(routes)?, demand, per, work),
    }
}

fn links<M>(routes: &Routes, steps: Vec<M>) -> Result<Links<'_, M>> {
    Ok(Links { network: &routes.arcs()?.network, steps, outgoing: None })
}

fn no_decay(routes: &Routes) -> Result<Links<'_, NoDecay>> {
    links(routes, vec![NoDecay; routes.arcs()?.network.edge.len()])
}

fn factors(routes: &Routes, rate: f64) -> Result<Links<'_, Factor>> {
    links(
        routes,
        routes.arc_lengths()?.into_iter().map(|length| Factor(exp(-rate * length))).collect(),
    )
}

fn sums<M: Measure>(
    routes: &Routes,
    links: &Links<M>,
    way: Way,
    amounts: &[f64],
    work: &Work,
) -> Result<Vec<M::Sum>> {
    let mut sums = vec![M::Sum::default(); amounts.len()];
    if way == Way::Along {
        let ones = vec![1.0; amounts.len()];
        solve::<M, { want::TOTALS }>(routes, links, &ones, amounts, work, |share| {
            share
                .sources
                .iter()
                .zip(&share.sums)
                .for_each(|(&source, &sum)| sums[source as usize] = sum);
        })?;
    } else {
        solve::<M, { want::REACH }>(routes, links, amounts, &[], work, |share| {
            sums.iter_mut()
                .zip(&share.sums[FIRST_NODE as usize..])
                .for_each(|(sum, &more)| *sum += more);
        })?;
    }
    Ok(sums)
}

fn flows<M: Measure>(
    routes: &Routes,
    mut links: Links<M>,
    demand: &Demand,
    per: Per,
    work: &Work,
) -> Result<Vec<f64>> {
    let network = links.network;
    if per == Per::Node {
        let slot = |head: u32, arc: usize| (arc - network.incoming.range(head).start) as u32;
        let pairs = network.arcs().map(|(tail, head, arc)| (tail, head << 4 | slot(head, arc)));
        links.outgoing = Some(Adjacency::from_pairs(network.node_count(), pairs));
    }
    let mut flows = vec![0.0; network.edge.len()];
    solve::<M, { want::FLOWS }>(routes, &links, demand.sources, demand.targets, work, |share| {
        for (&arc, more) in share.arcs.iter().zip(&share.flows) {
            if let Some(flow) = flows.get_mut(arc as usize) {
                *flow += more;
            }
        }
    })?;
    Ok(flows)
}

/// One cluster's share of the result.
#[derive(Default)]
struct Share<M: Measure> {
    sources: Vec<u32>,
    /// The totals of those sources, or the reach of the top level's nodes.
    sums: Vec<M::Sum>,
    /// Per link.
    arcs: Vec<u32>,
    flows: Vec<f64>,
}

#[derive(Default)]
struct Scratch<M: Measure> {
    recorder: Recorder,
    top: Level<M>,
    lower: Vec<LowerLevel<M>>,
}

/// Folds the sources that have any weight, and hands each cluster's share to `collect`.
fn solve<M: Measure, const WANT: u8>(
    routes: &Routes,
    links: &Links<M>,
    weights: &[f64],
    amounts: &[f64],
    work: &Work,
    mut collect: impl FnMut(&Share<M>) + Send,
) -> Result<()> {
    let sources = super::nonzero(weights);
    let mut mass = vec![M::Sum::default(); FIRST_NODE as usize + links.network.node_count()];
    mass[FIRST_NODE as usize..]
        .iter_mut()
        .zip(amounts)
        .for_each(|(mass, &amount)| *mass = M::Sum::here(amount));
    let fold_cluster = |cluster: &Vec<RegionSources>,
                        scratch: &mut Scratch<M>,
                        share: &mut Share<M>| {
        let Scratch { recorder, top, lower } = scratch;
        let stops: Vec<Stop> = cluster.iter().flat_map(|listed| listed.stops(&sources)).collect();
        share.sources = stops.iter().map(|stop| stop.source).collect();
        recorder.record(routes, links, &stops, top, &mut share.arcs, work)?;
        let (totals, reach): (&mut [_], &mut [_]) = match WANT {
            want::TOTALS => (refill(&mut share.sums, share.sources.len()), &mut []),
            want::REACH => (&mut [], refill(&mut share.sums, top.len())),
            _ => (&mut [], &mut []),
        };
        let weights: Vec<f64> =
            share.sources.iter().map(|&source| weights[source as usize]).collect();
        Fold::<M, WANT> {
            starts: &recorder.starts,
            weights: &weights,
            totals,
            flows: &mut share.flows,
            event_flows: top.len(),
            cancel: &work.cancel,
        }
        .run(top, &mass, reach, lower)
    };
    let clusters = clusters::clusters(routes, routes.by_region(&sources, work)?)?;
    in_order(work, &clusters, fold_cluster, |_, share| collect(share))
}
