//! One tree of a fold, and the passes over it.
//!
//! Every level numbers its nodes in the order of their positions, which is also the order of each
//! source's events. So most passes move through memory in one direction.

use std::ops::Range;

use super::measure::{Amount, Measure};
use super::peeling::Peeling;
use crate::Result;
use crate::analysis::refill;

/// At every level, the source hangs from this node.
pub const ROOT: u32 = 0;
/// And what the source does not reach hangs from this one.
pub const NOWHERE: u32 = 1;
pub const FIRST_NODE: u32 = 2;

/// A node's new link.
#[derive(Clone, Copy, Default)]
pub struct Event<M> {
    pub node: u32,
    pub parent: u32,
    pub step: M,
}

/// A tree as it stands at one source, and the events that are still to come in its run.
#[derive(Default)]
pub struct Level<M: Measure> {
    /// By node.
    pub parent: Vec<u32>,
    pub step: Vec<M>,
    pub events: Vec<Event<M>>,
    /// By node: where the flow of its present link is counted, and what is still to be added
    /// there. Both are empty if flows are not wanted.
    link: Vec<u32>,
    uncounted: Vec<f64>,
    /// The rest is about the part in hand.
    peeling: Peeling<M>,
    /// By node: the anchor, numbered as in the level below, and the step from there to the node.
    anchors: Vec<(u32, M)>,
    /// By node: the flow of its link, as far as it is known.
    flow: Vec<f64>,
}

impl<M: Measure> Level<M> {
    pub fn len(&self) -> usize {
        self.parent.len()
    }

    pub fn resize(&mut self, len: usize) {
        self.parent.resize(len, ROOT);
        self.step.resize(len, M::STAY);
    }

    /// Has the flows of the nodes' first links counted from `first_flow` on.
    pub fn count_flows_from(&mut self, first_flow: usize) {
        self.link.clear();
        self.link.extend(first_flow as u32..(first_flow + self.len()) as u32);
        refill(&mut self.uncounted, self.link.len());
    }

    /// Carries out some events. That with number 0 has its flow counted at `first_flow`.
    #[inline(never)]
    pub fn apply(&mut self, events: Range<usize>, first_flow: usize) {
        let (parent, step, link) = (&mut self.parent[..], &mut self.step[..], &mut self.link[..]);
        for (flow, event) in (first_flow + events.start..).zip(&self.events[events]) {
            let node = event.node as usize;
            (parent[node], step[node]) = (event.parent, event.step);
            if let Some(link) = link.get_mut(node) {
                *link = flow as u32;
            }
        }
    }

    /// Counts the flows of the links that these events are about to replace.
    #[inline(never)]
    pub fn count_flows_before(&mut self, events: Range<usize>, flows: &mut [f64]) {
        for event in &self.events[events] {
            let node = event.node as usize;
            flows[self.link[node] as usize] += std::mem::take(&mut self.uncounted[node]);
        }
    }

    /// Counts the flows of all present links.
    #[inline(never)]
    pub fn count_last_flows(&self, flows: &mut [f64]) {
        self.link
            .iter()
            .zip(&self.uncounted)
            .for_each(|(&link, more)| flows[link as usize] += more);
    }

    /// Finds each node's anchor while the `inner` events happen, and each anchor's mass.
    #[inline(never)]
    pub fn find_anchors(
        &mut self,
        mass: &[M::Sum],
        inner: Range<usize>,
        below_mass: &mut Vec<M::Sum>,
    ) -> Result<()> {
        let (count, peeling) = (self.len(), &mut self.peeling);
        let moving = self.events[inner].iter().map(|event| event.node);
        peeling.start(&self.parent, moving.chain([ROOT, NOWHERE]));
        peeling.run(&self.parent, &self.step, mass)?;
        below_mass.clear();
        below_mass.extend(peeling.moving.iter().map(|&node| peeling.gathered[node as usize]));

        self.anchors.resize(count.max(self.anchors.len()), (ROOT, M::STAY));
        let (parent, step) = (&self.parent[..count], &self.step[..count]);
        let anchors = &mut self.anchors[..count];
        (0..).zip(&peeling.moving).for_each(|(own, &node)| anchors[node as usize] = (own, M::STAY));
        for &node in peeling.static_nodes().iter().rev() {
            let (anchor, to_parent) = anchors[parent[node as usize] as usize];
            anchors[node as usize] = (anchor, to_parent.then(step[node as usize]));
        }
        Ok(())
    }

    /// Makes the level `below`, of the nodes that the `inner` events move.
    #[inline(never)]
    pub fn fold(&self, inner: Range<usize>, below: &mut Self) {
        let (anchors, parents, steps) = (&self.anchors[..], &self.parent[..], &self.step[..]);
        below.resize(self.peeling.moving.len());
        let links = below.parent.iter_mut().zip(&mut below.step);
        for ((parent, step), &node) in links.zip(&self.peeling.moving) {
            let (above, to_parent) = anchors[parents[node as usize] as usize];
            (*parent, *step) = (above, to_parent.then(steps[node as usize]));
        }
        below.events.clear();
        below.events.extend(self.events[inner].iter().map(|event| {
            let (parent, to_parent) = anchors[event.parent as usize];
            Event { node: anchors[event.node as usize].0, parent, step: to_parent.then(event.step) }
        }));
    }

    /// Adds to each node's `reach` what follows from its anchor's.
    #[inline(never)]
    pub fn inherit_reach(&self, below_reach: &[M::Sum], reach: &mut [M::Sum]) {
        for (sum, &(anchor, step)) in reach.iter_mut().zip(&self.anchors) {
            *sum += step.carry(below_reach[anchor as usize]);
        }
    }

    /// Starts each link's flow with what ends at its own node. Also inherits the `reach`, which the
    /// top does not need and leaves empty.
    #[inline(never)]
    pub fn start_flows(&mut self, mass: &[M::Sum], below_reach: &[M::Sum], reach: &mut [M::Sum]) {
        self.flow.resize(self.len().max(self.flow.len()), 0.0);
        let nodes = self.flow.iter_mut().zip(&mass[..self.parent.len()]).zip(&self.anchors);
        for (node, ((flow, &mass), &(anchor, step))) in nodes.enumerate() {
            let own = step.carry(below_reach[anchor as usize]);
            *flow = (own * mass).amount();
            if let Some(sum) = reach.get_mut(node) {
                *sum += own;
            }
        }
    }

    /// Takes on the flows that the level below has counted: of the links of the `inner` events,
    /// from `event_flows` on as in [`apply`](Self::apply), and of the first links of the nodes that
    /// moved, from `first_flows` on. Those are complete.
    #[inline(never)]
    pub fn unfold(
        &mut self,
        inner: Range<usize>,
        event_flows: usize,
        first_flows: usize,
        flows: &mut [f64],
    ) {
        let (own, (flows, firsts)) = (&mut self.flow[..], flows.split_at_mut(first_flows));
        for (event, more) in self.events[inner.clone()].iter().zip(&flows[event_flows..][inner]) {
            own[event.parent as usize] += more;
        }
        for (&node, more) in self.peeling.moving.iter().zip(&*firsts).skip(FIRST_NODE as usize) {
            let node = node as usize;
            own[self.parent[node] as usize] += more;
            flows[self.link[node] as usize] += std::mem::take(&mut self.uncounted[node]) + more;
        }
    }

    /// Passes each static node's flow on to its parent.
    #[inline(never)]
    pub fn walk_up(&mut self) {
        let count = self.len();
        let (parent, flow) = (&self.parent[..count], &mut self.flow[..count]);
        let uncounted = &mut self.uncounted[..count];
        for &node in self.peeling.static_nodes() {
            let own = flow[node as usize];
            uncounted[node as usize] += own;
            flow[parent[node as usize] as usize] += own;
        }
    }
}
