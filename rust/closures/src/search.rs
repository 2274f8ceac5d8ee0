//! The same answers by Dijkstra's algorithm, for networks that have no short boundaries.
//!
//! Such networks have short routes instead. So each origin gets one tree, and each group on its
//! routes one search of the nodes that hang below it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Result, Work, in_order};

use crate::cost::Cost;
use crate::joint::{DESTINATION, ORIGIN};
use crate::length::{Length, Ticks};
use crate::roads::{Detour, Roads, Trip};

/// The detours of one task.
const DETOURS_PER_TASK: usize = 256;

/// A link seen from one of its ends; `node` is the other.
#[derive(Clone, Copy, Default)]
struct Hop<L> {
    node: u32,
    group: u32,
    length: L,
}

pub struct Searcher<L> {
    ticks: Ticks,
    outgoing: Adjacency<Hop<L>>,
    incoming: Adjacency<Hop<L>>,
}

/// The state of one search.
#[derive(Default)]
struct Front<L> {
    distances: Vec<L>,
    queue: BinaryHeap<Reverse<(L, u32)>>,
    /// The nodes whose distances were lowered, with what they were before.
    changes: Vec<(u32, L)>,
}

impl<L: Length> Front<L> {
    fn start(&mut self, node: u32, node_count: usize) {
        self.undo(0);
        self.distances.resize(node_count, L::INFINITE);
        self.offer(node, L::ZERO);
    }

    /// Goes back to when there were `count` changes.
    fn undo(&mut self, count: usize) {
        self.queue.clear();
        for (node, distance) in self.changes.drain(count..).rev() {
            self.distances[node as usize] = distance;
        }
    }

    fn set(&mut self, node: u32, distance: L) {
        self.changes.push((node, std::mem::replace(&mut self.distances[node as usize], distance)));
    }

    fn offer(&mut self, node: u32, distance: L) -> bool {
        let is_shorter = distance < self.distances[node as usize];
        if is_shorter {
            self.set(node, distance);
            self.queue.push(Reverse((distance, node)));
        }
        is_shorter
    }

    fn settle(&mut self) -> Option<(L, u32)> {
        let mut entries = std::iter::from_fn(|| self.queue.pop().map(|entry| entry.0));
        entries.find(|&(distance, node)| distance == self.distances[node as usize])
    }
}

impl<L: Length> Searcher<L> {
    pub fn new(roads: &Roads, ticks: Ticks) -> Self {
        let hops = |is_outgoing: bool| {
            let hops = roads.links.iter().map(move |link| {
                let (from, node) =
                    if is_outgoing { (link.tail, link.head) } else { (link.head, link.tail) };
                (from, Hop { node, group: link.group, length: ticks.length(link.weight) })
            });
            Adjacency::from_pairs(roads.node_count, hops)
        };
        Self { ticks, outgoing: hops(true), incoming: hops(false) }
    }

    /// Adds to each group's cost, and counts the trips that have no route at all.
    pub fn add_costs(&self, trips: &mut [Trip], costs: &mut [Cost], work: &Work) -> Result<usize> {
        trips.sort_unstable_by_key(|trip| trip.ends);
        let origins: Vec<_> = trips.chunk_by(|a, b| a.ends[ORIGIN] == b.ends[ORIGIN]).collect();
        let mut unrouted = 0;
        in_order(
            work,
            &origins,
            |trips, front: &mut Front<L>, (costs, unrouted): &mut (Vec<(u32, Cost)>, usize)| {
                costs.clear();
                *unrouted = self.solve_origin(trips, front, costs, work)?;
                Ok(())
            },
            |_, (added, count)| {
                added.iter().for_each(|(group, cost)| costs[*group as usize].add(cost));
                unrouted += count;
            },
        )?;
        Ok(unrouted)
    }

    fn solve_origin(
        &self,
        trips: &[Trip],
        front: &mut Front<L>,
        costs: &mut Vec<(u32, Cost)>,
        work: &Work,
    ) -> Result<usize> {
        let node_count = self.outgoing.node_count();
        // Each node's parent, and the group of the link from it.
        let (mut parents, mut settled) = (vec![(NONE, NONE); node_count], Vec::new());
        front.start(trips[0].ends[ORIGIN], node_count);
        while let Some((distance, node)) = front.settle() {
            work.cancel.check()?;
            settled.push(node);
            for hop in &self.outgoing[node] {
                if front.offer(hop.node, distance + hop.length) {
                    parents[hop.node as usize] = (node, hop.group);
                }
            }
        }
        let (mut demand, mut is_on_a_route) = (vec![0.0; node_count], vec![false; node_count]);
        let mut unrouted = 0;
        for trip in trips {
            let node = trip.ends[DESTINATION] as usize;
            (demand[node], is_on_a_route[node]) = (demand[node] + trip.demand, true);
            unrouted += usize::from(front.distances[node] == L::INFINITE);
        }
        let reached = settled[1..].iter().map(|&node| (node, parents[node as usize]));
        for (node, (parent, _)) in reached.clone().rev() {
            is_on_a_route[parent as usize] |= is_on_a_route[node as usize];
        }
        let children = reached.clone().map(|(node, (parent, _))| (parent, node));
        let children = Adjacency::from_pairs(node_count, children);
        let mut entered: Vec<_> = reached.map(|(node, (_, group))| (group, node)).collect();
        entered.sort_unstable();

        let tree = front.changes.len();
        for entered in entered.chunk_by(|a, b| a.0 == b.0) {
            let group = entered[0].0;
            if group == NONE || !entered.iter().any(|&(_, node)| is_on_a_route[node as usize]) {
                continue;
            }
            let below =
                self.close(group, entered.iter().map(|pair| pair.1), &children, front, work)?;
            let mut cost = Cost::default();
            for &(node, shortest) in &front.changes[tree..tree + below] {
                let (around, demand) = (front.distances[node as usize], demand[node as usize]);
                cost.add_trip(shortest, around, demand, self.ticks);
            }
            costs.push((group, cost));
            front.undo(tree);
        }
        Ok(unrouted)
    }

    /// Mends a tree's distances for the closure of `group`, whose links lead to `roots` in it.
    /// Returns how many nodes lie at or below those; they are the first of the new changes.
    fn close(
        &self,
        group: u32,
        roots: impl Iterator<Item = u32>,
        children: &Adjacency<u32>,
        front: &mut Front<L>,
        work: &Work,
    ) -> Result<usize> {
        let (first, mut stack) = (front.changes.len(), roots.collect::<Vec<_>>());
        while let Some(node) = stack.pop() {
            if front.distances[node as usize] != L::INFINITE {
                front.set(node, L::INFINITE);
                stack.extend(&children[node]);
            }
        }
        let below = first..front.changes.len();
        for change in below.clone() {
            let node = front.changes[change].0;
            let open = self.incoming[node].iter().filter(|hop| hop.group != group);
            let least = open.map(|hop| front.distances[hop.node as usize] + hop.length).min();
            front.offer(node, least.unwrap_or(L::INFINITE));
        }
        while let Some((distance, node)) = front.settle() {
            work.cancel.check()?;
            for hop in self.outgoing[node].iter().filter(|hop| hop.group != group) {
                front.offer(hop.node, distance + hop.length);
            }
        }
        Ok(below.len())
    }

    /// The length of each detour.
    pub fn detours(&self, detours: &[Detour], work: &Work) -> Result<Vec<f64>> {
        let tasks: Vec<_> = detours.chunks(DETOURS_PER_TASK).collect();
        let mut all = Vec::with_capacity(detours.len());
        in_order(
            work,
            &tasks,
            |detours, fronts: &mut [Front<L>; 2], found: &mut Vec<f64>| {
                found.clear();
                for detour in *detours {
                    found.push(self.ticks.distance(self.meet(detour, fronts, work)?));
                }
                Ok(())
            },
            |_, found| all.extend(found),
        )?;
        Ok(all)
    }

    /// Searches from both ends in turn, so that an end that is cut off stops both early.
    fn meet(&self, detour: &Detour, fronts: &mut [Front<L>; 2], work: &Work) -> Result<L> {
        fronts[ORIGIN].start(detour.from, self.outgoing.node_count());
        fronts[DESTINATION].start(detour.to, self.outgoing.node_count());
        let (mut best, mut radii, mut end) = (L::INFINITE, [L::ZERO; 2], ORIGIN);
        while let Some((distance, node)) = fronts[end].settle() {
            work.cancel.check()?;
            best = best.min(distance + fronts[1 - end].distances[node as usize]);
            radii[end] = distance;
            if radii[ORIGIN] + radii[DESTINATION] >= best {
                break;
            }
            let hops = if end == ORIGIN { &self.outgoing } else { &self.incoming };
            for hop in hops[node].iter().filter(|hop| hop.group != detour.group) {
                if fronts[end].offer(hop.node, distance + hop.length) {
                    best = best
                        .min(distance + hop.length + fronts[1 - end].distances[hop.node as usize]);
                }
            }
            end = 1 - end;
        }
        Ok(best)
    }
}
