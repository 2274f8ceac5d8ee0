//! One tree of a fold, and the passes over it.
//!
//! Passes visit the nodes by *turn*, parents first, and keep their results by turn too. They are
//! split so that the address of a store is never more than one load away: a CPU that does not
//! speculate past stores, as many servers are set up, would otherwise wait for every cache miss.

use std::hint::select_unpredictable;
use std::ops::Range;

use splz_paths::NONE;

use super::measure::{Amount, Measure};
use crate::Result;
use crate::analysis::refill;
use crate::routes::not_a_tree;

/// At every level, the source hangs from this node.
pub const ROOT: u32 = 0;
/// And what the source does not reach hangs from this one.
pub const NOWHERE: u32 = 1;
/// The two above are also the first two turns.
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
    /// By node: where the flow of its present link is counted. Empty if flows are not wanted.
    link: Vec<u32>,
    turn: Vec<u32>,
    /// By node: whether it has an event in the part that was folded last.
    moves: Vec<bool>,
    /// By turn: the node, and its parent's turn.
    order: Vec<u32>,
    last_order: Vec<u32>,
    up: Vec<u32>,
    /// By turn: the anchor, numbered as in the level below, and the step from there to the node.
    anchors: Vec<(u32, M)>,
    /// By turn.
    reach: Vec<M::Sum>,
    flow: Vec<f64>,
    /// The turn of each node of the level below, and of the parent in each of its events.
    kept: Vec<u32>,
    event_parents: Vec<u32>,
}

impl<M: Measure> Level<M> {
    pub fn len(&self) -> usize {
        self.parent.len()
    }

    pub fn resize(&mut self, len: usize) {
        self.parent.resize(len, ROOT);
        self.step.resize(len, M::STAY);
    }

    /// Begins a run. The flows of the first links, if wanted, are counted from `first_flow` on.
    pub fn start(&mut self, first_flow: Option<usize>) {
        let count = self.len() as u32;
        self.order.clear();
        self.order.extend(0..count);
        self.link.clear();
        if let Some(first) = first_flow {
            self.link.extend(first as u32..first as u32 + count);
        }
    }

    /// Carries out some events. That with number 0 has its flow counted at `first_flow`.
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

    /// Gives the nodes their turns, and refuses a cycle.
    ///
    /// Few links have changed since the last sort, so in that order most nodes find their parent
    /// sorted. One that does not pulls its unsorted ancestors ahead of itself.
    #[inline(never)]
    pub fn sort(&mut self) -> Result<()> {
        let (count, first) = (self.len(), FIRST_NODE as usize);
        std::mem::swap(&mut self.order, &mut self.last_order);
        self.order.resize(count, 0);
        self.up.resize(count, 0);
        self.turn.clear();
        self.turn.resize(count, NONE);
        let (parent, turn) = (&self.parent[..count], &mut self.turn[..count]);
        let (order, up) = (&mut self.order[..count], &mut self.up[..count]);
        for fixed in [&mut *turn, &mut *order, &mut *up] {
            fixed[..first].copy_from_slice(&[ROOT, NOWHERE]);
        }
        let mut done = first;
        for &node in &self.last_order[first..] {
            if turn[node as usize] != NONE {
                continue;
            }
            let mut above = turn[parent[node as usize] as usize];
            if above == NONE {
                // The ancestors wait at the far end of `order`. A cycle runs out of room there.
                let (mut waiting, mut ancestor) = (count, parent[node as usize]);
                while above == NONE {
                    waiting -= 1;
                    if waiting <= done {
                        return Err(not_a_tree());
                    }
                    order[waiting] = ancestor;
                    ancestor = parent[ancestor as usize];
                    above = turn[ancestor as usize];
                }
                for at in waiting..count {
                    let ancestor = order[at];
                    (order[done], up[done], turn[ancestor as usize]) =
                        (ancestor, above, done as u32);
                    (above, done) = (done as u32, done + 1);
                }
            }
            (order[done], up[done], turn[node as usize]) = (node, above, done as u32);
            done += 1;
        }
        Ok(())
    }

    /// Finds each node's reach for a single source of this weight, and returns the mass reached.
    #[inline(never)]
    pub fn walk_down(&mut self, weight: f64, mass: &[M::Sum]) -> M::Sum {
        let (count, first) = (self.len(), FIRST_NODE as usize);
        self.reach.resize(count, M::Sum::default());
        let (reach, mass, step) = (&mut self.reach[..count], &mass[..count], &self.step[..count]);
        reach[..first].copy_from_slice(&[M::Sum::here(weight), M::Sum::default()]);
        let mut total = reach[ROOT as usize] * mass[ROOT as usize];
        for (turn, (&node, &up)) in
            (first..count).zip(self.order[first..].iter().zip(&self.up[first..]))
        {
            reach[turn] = step[node as usize].carry(reach[up as usize]);
            total += reach[turn] * mass[node as usize];
        }
        total
    }

    /// Takes each node's reach from its anchor's.
    pub fn inherit_reach(&mut self, below_reach: &[M::Sum]) {
        self.reach.clear();
        self.reach.extend(
            self.anchors.iter().map(|&(anchor, step)| step.carry(below_reach[anchor as usize])),
        );
    }

    /// Adds the reach that was last found to `sums`, which are by node.
    pub fn add_reach(&self, sums: &mut [M::Sum]) {
        sums.iter_mut().zip(&self.turn).for_each(|(sum, &turn)| *sum += self.reach[turn as usize]);
    }

    /// Makes the level `below`, of the nodes that the `inner` events move.
    #[inline(never)]
    pub fn fold(
        &mut self,
        mass: &[M::Sum],
        inner: Range<usize>,
        below: &mut Self,
        below_mass: &mut Vec<M::Sum>,
    ) {
        let (count, first, events) = (self.len(), FIRST_NODE as usize, &self.events[inner]);
        self.anchors.resize(count, (ROOT, M::STAY));
        let (moves, anchors) = (refill(&mut self.moves, count), &mut self.anchors[..count]);
        let (order, up, turn) = (&self.order[..count], &self.up[..count], &self.turn[..count]);
        let (step, mass) = (&self.step[..count], &mass[..count]);
        events.iter().for_each(|event| moves[event.node as usize] = true);

        anchors[..first].copy_from_slice(&[(ROOT, M::STAY), (NOWHERE, M::STAY)]);
        let mut kept_count = FIRST_NODE;
        for at in first..count {
            let (node, (above, to_parent)) = (order[at] as usize, anchors[up[at] as usize]);
            anchors[at] = (
                select_unpredictable(moves[node], kept_count, above),
                to_parent.then(step[node]).unless(moves[node]),
            );
            kept_count += u32::from(moves[node]);
        }

        // Backwards, so that the last node to name each anchor is that anchor itself.
        self.kept.resize(kept_count as usize, 0);
        let (below_mass, kept) = (refill(below_mass, kept_count as usize), &mut self.kept[..]);
        for (at, (&(anchor, from_anchor), &node)) in anchors.iter().zip(order).enumerate().rev() {
            below_mass[anchor as usize] += from_anchor.carry(mass[node as usize]);
            kept[anchor as usize] = at as u32;
        }

        below.resize(kept.len());
        for ((parent, own_step), &at) in below.parent.iter_mut().zip(&mut below.step).zip(&*kept) {
            let (above, to_parent) = anchors[up[at as usize] as usize];
            (*parent, *own_step) = (above, to_parent.then(step[order[at as usize] as usize]));
        }
        self.event_parents.clear();
        self.event_parents.extend(events.iter().map(|event| turn[event.parent as usize]));
        below.events.clear();
        below.events.extend(events.iter().zip(&self.event_parents).map(|(event, &parent)| {
            let (parent, to_parent) = anchors[parent as usize];
            let node = anchors[turn[event.node as usize] as usize].0;
            Event { node, parent, step: to_parent.then(event.step) }
        }));
    }

    /// Starts each link's flow with what ends at its own node, from the reach that was last found.
    pub fn start_flows(&mut self, mass: &[M::Sum]) {
        self.flow.clear();
        self.flow.extend(
            self.reach
                .iter()
                .zip(&self.order)
                .map(|(&reach, &node)| (reach * mass[node as usize]).amount()),
        );
    }

    /// Takes on the flows of the level below: of its events' links, and of its nodes' first links.
    ///
    /// Those are complete. So each such node is cut off from its parent, and gets its flow only
    /// after the static nodes have passed theirs up.
    #[inline(never)]
    pub fn unfold(&mut self, event_flows: &[f64], first_flows: &[f64]) {
        let (flow, up) = (&mut self.flow[..], &mut self.up[..]);
        self.event_parents
            .iter()
            .zip(event_flows)
            .for_each(|(&parent, more)| flow[parent as usize] += more);
        for (&at, more) in self.kept.iter().zip(first_flows) {
            flow[std::mem::replace(&mut up[at as usize], NOWHERE) as usize] += more;
        }
        self.walk_up();
        self.kept.iter().zip(first_flows).for_each(|(&at, &whole)| self.flow[at as usize] = whole);
    }

    /// Adds each link's flow to that of its parent's link, children first.
    #[inline(never)]
    pub fn walk_up(&mut self) {
        let flow = &mut self.flow[..self.up.len()];
        for (at, &up) in self.up.iter().enumerate().skip(FIRST_NODE as usize).rev() {
            flow[up as usize] += flow[at];
        }
    }

    /// Counts the flow of each node's present link.
    #[inline(never)]
    pub fn add_flows(&self, flows: &mut [f64]) {
        for (&link, &turn) in self.link.iter().zip(&self.turn).skip(FIRST_NODE as usize) {
            flows[link as usize] += self.flow[turn as usize];
        }
    }
}
