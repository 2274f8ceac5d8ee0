//! Lets a search with a limit pass a hub at the cost of the arcs that fit, and not of all it has.

use std::collections::HashMap;
use std::sync::OnceLock;

use splz_paths::{Key, KeyedArc, KeyedGraph};

use crate::analysis::keys::Way;
use crate::{Result, Router};

/// Up to this many arcs of a node are simply tried.
const MOST_TRIED: usize = 32;

/// A graph's arcs, but for those that lead to nothing below the key `beyond`.
pub struct NearArcs<'a, K> {
    graph: &'a KeyedGraph<K>,
    beyond: K,
    /// The arcs of each node that has many, shortest first.
    sorted: OnceLock<HashMap<u32, Vec<KeyedArc<K>>>>,
    /// A search against the arcs leaves a hub through a tree of helpers. Per helper from
    /// `first_helper`, the least that it takes from there to another node.
    ahead: Vec<K>,
    first_helper: u32,
}

impl<'a, K: Key> NearArcs<'a, K> {
    pub fn new(router: &'a Router, way: Way, beyond: K) -> Result<Self> {
        let (graph, network) = (router.graph_for::<K>(way)?, router.network()?);
        let (sorted, ahead) = Default::default();
        let first_helper = (network.user_count + network.departure_count) as u32;
        let mut near = Self { graph, beyond, sorted, ahead, first_helper };
        // The helpers of turn rules are of use in themselves, and cannot be told from those of hubs.
        if way == Way::Against && !network.has_turns {
            for helper in first_helper..graph.node_count() as u32 {
                let least = graph[helper].iter().map(|arc| near.length(arc)).min();
                near.ahead.push(least.unwrap_or(K::INFINITE));
            }
        }
        Ok(near)
    }

    pub fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    /// The least that a route takes which starts with this arc and does not end at a hub's helper.
    #[inline(always)]
    fn length(&self, arc: &KeyedArc<K>) -> K {
        let ahead = self.ahead.get(arc.node.wrapping_sub(self.first_helper) as usize);
        ahead.map_or(arc.key.base(), |&ahead| K::INFINITE.min(arc.key.base() + ahead))
    }

    /// The arcs to follow from a node that a search has reached with `key`, which is not too far.
    #[inline(always)]
    pub fn from(&self, node: u32, key: K) -> impl Iterator<Item = &KeyedArc<K>> {
        let (mut arcs, left) = (&self.graph[node], self.beyond - key.base());
        if arcs.len() > MOST_TRIED {
            let sorted = &self.sorted.get_or_init(|| self.sort_hubs())[&node];
            arcs = &sorted[..sorted.partition_point(|arc| arc.key.base() < left)];
        }
        arcs.iter().filter(move |arc| self.length(arc) < left)
    }

    fn sort_hubs(&self) -> HashMap<u32, Vec<KeyedArc<K>>> {
        let sort = |(node, arcs): (u32, &[KeyedArc<K>])| {
            let mut arcs = arcs.to_vec();
            arcs.sort_unstable_by_key(|arc| arc.key);
            (node, arcs)
        };
        self.graph.lists().filter(|(_, arcs)| arcs.len() > MOST_TRIED).map(sort).collect()
    }
}
