//! What travel costs on the way, where the distances of the nodes cannot tell.
//!
//! Under turn rules a route may pass a node later than that node's own route ends there, and an edge
//! may be entered long after its end is reached, or never.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use splz_runtime::{Cancel, Error, Result, require};

use super::{Link, Step, Topology, Weights};
use crate::Adjacency;

impl Topology {
    /// The cost so far after each of `edges`, which a search takes in this order from `source`.
    pub fn costs_along(&self, weights: &Weights, source: u32, edges: &[u32]) -> Result<Vec<f64>> {
        require((source as usize) < self.user_count, "a position lies beyond the last node")?;
        require(edges.iter().all(|&edge| (edge as usize) < self.edge_count()), "no such edge")?;
        let (by_step, links) = (self.links_by_step()?, self.incoming.items());
        let (mut at, mut total) = (self.start(source), 0.0);
        let take = |&edge: &u32| {
            // Both directions fit only on a loop, where a route takes the cheaper.
            let own = [false, true].iter().flat_map(|&back| &by_step[Step::new(edge, back).0]);
            let (head, cost) = own
                .filter(|&&(_, link)| links[link as usize].tail == at)
                .map(|&(head, link)| (head, self.weigh(links[link as usize], weights)))
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .ok_or_else(|| Error::Argument(format!("edge {edge} does not lead on")))?;
            (at, total) = (head, total + cost);
            Ok(total)
        };
        edges.iter().map(take).collect()
    }

    /// Per [`Step`], the least cost at which a search from `source` enters it, with the turn onto
    /// it. That is infinite for a closed step, and for one that is entered only beyond `limit`.
    pub fn entry_costs(
        &self,
        weights: &Weights,
        source: u32,
        limit: f64,
        cancel: &Cancel,
    ) -> Result<Vec<f64>> {
        require((source as usize) < self.user_count, "a position lies beyond the last node")?;
        let is_open = |link: &Link| link.step != Step::NONE && weights.of(link.step).is_finite();
        let open = self.incoming.pairs().filter(|(_, link)| is_open(link));
        let by_tail = open.map(|(head, &link)| (link.tail, (head, link)));
        let leaving = Adjacency::from_pairs(self.node_count(), by_tail);
        let mut entries = vec![f64::INFINITY; 2 * self.edge_count()];
        let mut is_settled = vec![false; self.node_count()];
        // Floats that are not negative sort as their bits do.
        let mut queue = BinaryHeap::from([Reverse((0, self.start(source)))]);
        while let Some(Reverse((bits, node))) = queue.pop() {
            if std::mem::replace(&mut is_settled[node as usize], true) {
                continue;
            }
            cancel.check()?;
            for &(head, link) in &leaving[node] {
                let cost = f64::from_bits(bits) + self.turn_cost(link);
                let entry = &mut entries[link.step.0 as usize];
                // A step that was entered more cheaply before may now lead to another state.
                if cost <= limit {
                    *entry = entry.min(cost);
                    queue.push(Reverse(((cost + weights.of(link.step)).to_bits(), head)));
                }
            }
        }
        Ok(entries)
    }
}
