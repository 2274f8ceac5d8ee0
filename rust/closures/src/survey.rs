//! Measures how a group of several roads lies in the network, to tell whether it suits a cell.

use std::collections::VecDeque;

use splz_paths::{Adjacency, NONE};

use crate::roads::Roads;

pub struct Survey {
    /// For each node, the other end and the group of each link that starts or ends there.
    hops: Adjacency<(u32, u32)>,
    /// The last group that each node belonged to, and the last whose search found it.
    member_of: Vec<u32>,
    found_by: Vec<u32>,
    queue: VecDeque<u32>,
}

impl Survey {
    pub fn new(roads: &Roads) -> Self {
        let hops = roads.links.iter().flat_map(|link| {
            [(link.tail, (link.head, link.group)), (link.head, (link.tail, link.group))]
        });
        Self {
            hops: Adjacency::from_pairs(roads.node_count, hops),
            member_of: vec![NONE; roads.node_count],
            found_by: vec![NONE; roads.node_count],
            queue: VecDeque::new(),
        }
    }

    /// How many of a group's `nodes` have links of others too.
    pub fn shared(&self, group: u32, nodes: &[u32]) -> usize {
        nodes.iter().filter(|&&node| self.hops[node].iter().any(|hop| hop.1 != group)).count()
    }

    /// Whether a search from one of a group's `nodes` needs over `most_hops` to find the others.
    /// The two halves of a bridge are near each other; all streets named Main Street are not.
    pub fn is_scattered(&mut self, group: u32, nodes: &[u32], mut most_hops: usize) -> bool {
        let Self { hops, member_of, found_by, queue } = self;
        let linked = nodes.iter().copied().filter(|&node| !hops[node].is_empty());
        // Starting at a hub could use up the hops on its other links.
        let Some(start) = linked.clone().min_by_key(|&node| hops[node].len()) else { return false };
        let mut missing = linked.map(|node| member_of[node as usize] = group).count() - 1;
        found_by[start as usize] = group;
        queue.clear();
        queue.push_back(start);
        while let Some(node) = queue.pop_front() {
            for &(other, _) in &hops[node] {
                if missing == 0 || most_hops == 0 {
                    return missing > 0;
                }
                most_hops -= 1;
                if std::mem::replace(&mut found_by[other as usize], group) == group {
                    continue;
                }
                if member_of[other as usize] == group {
                    missing -= 1;
                    queue.push_front(other);
                } else {
                    queue.push_back(other);
                }
            }
        }
        missing > 0
    }
}
