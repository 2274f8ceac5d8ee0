//! Follows the flows of an equilibrium: over some edges, and through junctions.
//!
//! Flows by origin do not say which route a trip takes. Here an origin's trips arrive at each node
//! in proportion to that origin's flows into it, wherever they go on to.

use std::ops::Range;

use splz_paths::{Adjacency, Step};
use splz_runtime::{Result, Work, in_order, require};
use splz_simd::vectorized;

use crate::model::batches;
use crate::order::Sorter;
use crate::origin_flows::OriginFlows;
use crate::{Amount, Equilibrium, Links};

/// The trips that use some arcs.
pub struct Selection {
    /// By arc: the cars that they count as.
    pub flows: Vec<f64>,
    /// The rows of the trips, ascending, each with the share of it that is among them.
    pub shares: Vec<(u32, f64)>,
}

/// The flow from one edge to the next.
pub struct Turn {
    /// The user's node between them.
    pub node: u32,
    pub from_edge: u32,
    pub to_edge: u32,
    pub flow: f64,
}

/// Of one origin's flow into a node: its sum, and the shares that have been on a selected arc and
/// that are going to be.
#[derive(Clone, Copy, Default)]
struct Passage {
    inflow: f64,
    before: f64,
    after: f64,
}

#[derive(Default)]
struct Selector {
    sorter: Sorter,
    /// By node.
    passages: Vec<Passage>,
}

/// A batch's part of a [`Selection`].
#[derive(Default)]
struct Selected {
    flows: Vec<(u32, Amount)>,
    shares: Vec<(u32, f64)>,
}

impl Selector {
    /// Sets the passages of the nodes that `flows` touch, and lists the selected flow by link.
    #[inline(always)]
    fn trace(
        &mut self,
        links: &Links,
        flows: &OriginFlows,
        is_selected: &[bool],
        selected: &mut Vec<(u32, Amount)>,
    ) {
        let (order, passages) = (self.sorter.sort(links, flows), &mut self.passages);
        passages.resize(links.node_count(), Passage::default());
        let used = |node| links.incoming(node).filter(|&link| flows.uses(link));
        let or_all = |link: u32, share: f64| if is_selected[link as usize] { 1.0 } else { share };
        for &node in order {
            let (mut inflow, mut before) = (0.0, 0.0);
            for link in used(node) {
                let flow = flows.get(link) as f64;
                inflow += flow;
                before += flow * or_all(link, passages[links.tail(link) as usize].before);
            }
            let inflow = inflow.max(1.0);
            passages[node as usize] = Passage { inflow, before: before / inflow, after: 0.0 };
        }
        for &node in order.iter().rev() {
            for link in used(node) {
                let after = or_all(link, passages[node as usize].after.min(1.0));
                let (flow, tail) =
                    (flows.get(link) as f64, &mut passages[links.tail(link) as usize]);
                tail.after += flow * after / tail.inflow;
                let share = after + (1.0 - after) * tail.before;
                if share > 0.0 {
                    let amount =
                        if share < 1.0 { (flow * share) as Amount } else { flows.get(link) };
                    selected.push((link, amount));
                }
            }
        }
    }
}

impl Equilibrium {
    /// The trips that use any of the arcs that `arcs` marks.
    pub fn select(&self, arcs: &[bool], work: &Work) -> Result<Selection> {
        let (links, simd) = (&**self.links(), work.simd);
        require(arcs.len() == links.arc_count(), "a selection needs a mark for each arc")?;
        let is_marked = |link| links.arc(link).is_some_and(|arc| arcs[arc as usize]);
        let is_selected: Vec<bool> = (0..links.count() as u32).map(is_marked).collect();
        let chosen: Vec<u32> = (0..links.count() as u32).filter(|&link| is_marked(link)).collect();
        let make = |batch: &Range<usize>, selector: &mut Selector, part: &mut Selected| {
            *part = Selected::default();
            for (origin, flows) in
                self.model.origins[batch.clone()].iter().zip(&self.flows[batch.clone()])
            {
                work.cancel.check()?;
                if chosen.iter().any(|&link| flows.uses(link)) {
                    vectorized!(simd, selector.trace(links, flows, &is_selected, &mut part.flows));
                    let share = |destination: u32| selector.passages[destination as usize].before;
                    let shares =
                        origin.trips.iter().map(|trip| (trip.row, share(trip.destination)));
                    part.shares.extend(shares.filter(|&(_, share)| share > 0.0));
                }
            }
            Ok(())
        };
        let (mut flows, mut shares) = (vec![0; links.count()], Vec::new());
        in_order(work, &batches(0..self.flows.len()), make, |_, part| {
            part.flows.iter().for_each(|&(link, amount)| flows[link as usize] += amount);
            shares.extend_from_slice(&part.shares);
        })?;
        shares.sort_unstable_by_key(|&(row, _)| row);
        Ok(Selection { flows: self.by_arc(&flows), shares })
    }

    /// The turns that have flow at the user's nodes that `nodes` marks, by node and edges.
    pub fn turns(&self, nodes: &[bool], work: &Work) -> Result<Vec<Turn>> {
        let links = &**self.links();
        require(nodes.len() == links.start.len(), "turns need a mark for each node")?;
        let junction = |link: u32| links.edges.ends(links.step[link as usize]).0;
        // By link: a sum for each link into its tail, or none if its turns are not wanted.
        let mut sums = Adjacency::<Amount>::default();
        for link in 0..links.count() as u32 {
            let is_wanted = links.arc(link).is_some() && nodes[junction(link) as usize];
            sums.push(links.incoming(links.tail(link)).filter(|_| is_wanted).map(|_| 0));
        }
        let (first, mut sums) = sums.into_parts();
        let make = |batch: &Range<usize>, (): &mut (), part: &mut Vec<(u32, Amount)>| {
            part.clear();
            for flows in &self.flows[batch.clone()] {
                work.cancel.check()?;
                flows.for_each(|link, flow| {
                    let places = first[link as usize]..first[link as usize + 1];
                    let arrivals = places.zip(links.incoming(links.tail(link)));
                    let arrivals = arrivals.map(|(place, from)| (place, flows.get(from) as f64));
                    let share = flow as f64 / arrivals.clone().map(|(_, own)| own).sum::<f64>();
                    let used = arrivals.filter(|&(_, own)| own > 0.0);
                    part.extend(used.map(|(place, own)| (place, (own * share + 0.5) as Amount)));
                });
            }
            Ok(())
        };
        in_order(work, &batches(0..self.flows.len()), make, |_, part| {
            part.iter().for_each(|&(place, amount)| sums[place as usize] += amount);
        })?;

        let (sums, mut turns) = (Adjacency::from_parts(first, sums), Vec::new());
        for (link, sums) in sums.lists() {
            for (from, &sum) in links.incoming(links.tail(link)).zip(sums) {
                let steps = [from, link].map(|link| links.step[link as usize]);
                if sum > 0 && steps[0] != Step::NONE {
                    turns.push(((junction(link), steps.map(Step::edge)), sum));
                }
            }
        }
        // Turn rules may have split one turn among several helpers.
        turns.sort_unstable();
        let turn = |same: &[((u32, [u32; 2]), Amount)]| {
            let (node, [from_edge, to_edge]) = same[0].0;
            let flow = same.iter().map(|&(_, sum)| sum).sum::<Amount>() as f64 * self.model.unit;
            Turn { node, from_edge, to_edge, flow }
        };
        Ok(turns.chunk_by(|a, b| a.0 == b.0).map(turn).collect())
    }
}
