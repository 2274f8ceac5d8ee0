//! The next step of routes that are under way, and so are bound by the turn rules.

use splz_paths::{Direction, Key, NONE, Step, Topology};
use splz_runtime::require;

use crate::{Error, KeyToDistance, NO_PARENT, Result, Routes, Work};

/// Pairs between checks for cancellation.
const PAIRS_PER_TASK: usize = 64;

/// The network's links, by the steps that they take.
struct Moves<'a> {
    topology: &'a Topology,
}

impl Moves<'_> {
    /// The steps of a route that has reached `node` by these edges, the last first. [`NONE`] stands
    /// for edges before its start.
    fn steps(&self, edges: &[u32], mut node: u32, pair: usize) -> Result<Vec<Step>> {
        let known = edges.iter().rev().take_while(|&&edge| edge != NONE);
        let step_back = |&edge: &u32| {
            let step = self.topology.edges().step_to(edge, node).ok_or_else(|| {
                Error::Argument(format!(
                    "in row {pair} of arriving_by, edge {edge} does not lead on to that row's node"
                ))
            })?;
            node = self.topology.edges().ends(step).0;
            Ok(step)
        };
        known.map(step_back).collect()
    }

    /// Where a search at `node` gets by `step` and at what cost for the turn, unless that is banned.
    fn take(&self, node: u32, step: Step) -> Result<Option<(u32, f64)>> {
        let links = self.topology.incoming().items();
        let own = self.topology.links_by_step()?[step.0]
            .iter()
            .map(|&(head, link)| (head, links[link as usize]));
        let mut own = own.filter(|(_, link)| link.tail == node);
        Ok(own.next().map(|(head, link)| (head, self.topology.turn_cost(link))))
    }
}

impl Routes {
    /// Like [`next_hops`](Self::next_hops), for routes that have come to their nodes by the edges in
    /// `arrivals`: a row of equal length for each pair, in the order of travel.
    pub fn onward_hops(
        &self,
        nodes: &[u32],
        destinations: &[u32],
        arrivals: &[u32],
        work: &Work,
    ) -> Result<Vec<i32>> {
        self.check_pairs(nodes, destinations)?;
        let width = arrivals.len() / nodes.len().max(1);
        require(width * nodes.len() == arrivals.len(), "there must be a row of edges per pair")?;
        let topology = self.topology()?;
        let moves = Moves { topology: &topology };
        let mut hops = self.next_hops(nodes, destinations, work)?;
        work.for_each(hops.chunks_mut(PAIRS_PER_TASK).enumerate(), |(task, hops)| {
            for (pair, hop) in (task * PAIRS_PER_TASK..).zip(hops) {
                let (node, destination) = (nodes[pair], destinations[pair]);
                let steps = moves.steps(&arrivals[pair * width..][..width], node, pair)?;
                // Rules only ever add to a route, and concern none at a node without helpers.
                if *hop != NO_PARENT && !steps.is_empty() && topology.start(node) != node {
                    *hop = match self.shape.direction {
                        Direction::Out => self.hop_from(&moves, &steps, destination)?,
                        Direction::In => self.hop_to(&moves, &steps, destination)?,
                    };
                }
            }
            Ok(())
        })?;
        Ok(hops)
    }

    /// The distance from one node or helper to each of some others.
    fn distances_between(&self, start: u32, ends: &[u32]) -> Result<Vec<f64>> {
        with_key!(self.shape.scale.key_bits, K => {
            let (hierarchy, mut row) = (self.hierarchy::<K>()?, Vec::new());
            let to_distance = KeyToDistance::<K>::unlimited(self.shape.scale);
            self.scratch.of::<K>().sweeps.with(|phast| {
                phast.meet(hierarchy, start, ends.iter().copied(), |key| row.push(to_distance.distance(key.base())))
            });
            Ok(row)
        })
    }

    /// Follows the steps to the state in which they end, and takes the best way on from there.
    fn hop_from(&self, moves: &Moves, steps: &[Step], destination: u32) -> Result<i32> {
        let (topology, edges) = (moves.topology, moves.topology.edges());
        let after = |step: Step| Ok::<_, Error>(topology.links_by_step()?[step.0][0].0);
        let mut state = NONE;
        for &step in steps.iter().rev() {
            // What came before a forbidden move is forgotten.
            state = moves.take(state, step)?.map_or(after(step)?, |taken| taken.0);
        }
        let arcs = with_key!(self.shape.scale.key_bits, K => {
            let arcs = self.graph::<K>()?[state].iter();
            arcs.map(|&arc| (arc.node, self.shape.scale.weight(arc.key))).collect::<Vec<_>>()
        });
        let (network, mut best) = (self.network()?, (f64::INFINITY, NO_PARENT));
        for (head, weight) in arcs {
            let next = network.user_node(head);
            let is_real = || {
                network
                    .incoming
                    .range(head)
                    .any(|arc| network.incoming.items()[arc] == state && network.edge[arc] != NONE)
            };
            if next != edges.ends(steps[0]).1 || is_real() {
                let distance = weight + self.distances_between(head, &[destination])?[0];
                best = if distance < best.0 { (distance, next as i32) } else { best };
            }
        }
        Ok(best.1)
    }

    /// The search runs backwards, so each of its states at the node is one way of going on. Takes
    /// the one that is the best once the steps are added to it.
    fn hop_to(&self, moves: &Moves, steps: &[Step], destination: u32) -> Result<i32> {
        let (topology, links) = (moves.topology, moves.topology.incoming().items());
        let own = topology.links_by_step()?[steps[0].0].iter();
        let states: Vec<u32> = own.map(|&(_, link)| links[link as usize].tail).collect();
        let distances = self.distances_between(topology.start(destination), &states)?;
        let mut best = (f64::INFINITY, NONE);
        for (&state, mut distance) in states.iter().zip(distances) {
            let mut at = state;
            for &step in steps {
                let (next, cost) = moves.take(at, step)?.unwrap_or((NONE, f64::INFINITY));
                (at, distance) = (next, distance + cost);
            }
            best = if distance < best.0 { (distance, state) } else { best };
        }
        if best.1 == NONE {
            return Ok(NO_PARENT);
        }
        let arcs = self.arcs()?;
        let arc = self.with_slots(destination, |slots| arcs.entering(slots, best.1))?;
        Ok(arc.map_or(NO_PARENT, |arc| arcs.step(arc, crate::Steps::Nodes) as i32))
    }
}
