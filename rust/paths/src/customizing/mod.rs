//! A hierarchy for new weights in milliseconds: Dibbelt, Strasser and Wagner's customizable
//! contraction hierarchy.
//!
//! [`Shortcuts`] depend on the topology alone, and [`Customized`] gives them keys. A shortcut's key
//! has the slot of its last arc, so the trees are those of any other engine.
//!
//! Hubs come and go with the weights, and so are no nodes of the shortcuts. A link that enters a
//! hub counts as leading on to the hub's node, and the hubs are then added as the lowest ranks.

mod keys;
mod shortcuts;

use crate::{Hierarchy, Key, KeyedArc, Metric, Topology, WeightedNetwork};
pub use keys::Customized;
pub use shortcuts::Shortcuts;

/// The arcs of a network under a metric, as a customization needs them.
pub struct KeyedLinks<'a> {
    pub topology: &'a Topology,
    pub weighted: &'a WeightedNetwork,
    pub metric: Metric,
}

impl KeyedLinks<'_> {
    /// A node's incoming arcs that are not too long, each with its number.
    #[inline(always)]
    fn arcs<K: Key>(&self, node: u32) -> impl Iterator<Item = (usize, KeyedArc<K>)> {
        let incoming = &self.weighted.network.incoming;
        (0..).zip(incoming.range(node)).filter_map(|(slot, arc)| {
            let key = self.metric.key(self.weighted.weight[arc], slot)?;
            Some((arc, KeyedArc { node: incoming.items()[arc], key }))
        })
    }

    /// Per hub, the way from it to the node of the topology that it leads to.
    fn ways_on<K: Key>(&self) -> Vec<KeyedArc<K>> {
        let (first_hub, network) = (self.topology.node_count(), &self.weighted.network);
        let mut ways = vec![KeyedArc::<K>::default(); network.node_count() - first_hub];
        if ways.is_empty() {
            return ways;
        }
        // A hub leads only to the topology's nodes and to later hubs.
        for head in (0..first_hub).chain((first_hub..network.node_count()).rev()) {
            let onward = head.checked_sub(first_hub).map(|hub| ways[hub]);
            let tails = (0..).zip(&network.incoming[head as u32]);
            for (slot, &tail) in tails.filter(|(_, tail)| **tail as usize >= first_hub) {
                let key: K = self.metric.key(0.0, slot).expect("a key for a free arc");
                ways[tail as usize - first_hub] = match onward {
                    None => KeyedArc { node: head as u32, key },
                    Some(way) => KeyedArc { key: key.then(way.key), ..way },
                };
            }
        }
        ways
    }

    /// Per link of the topology, its key, which is infinite if no arc stands for it.
    pub fn keys<K: Key>(&self) -> Vec<K> {
        let (first_hub, ways) = (self.topology.node_count(), self.ways_on::<K>());
        let mut keys = vec![K::INFINITE; self.topology.incoming().items().len()];
        for head in 0..self.weighted.network.node_count() {
            let onward = head.checked_sub(first_hub).map(|hub| ways[hub].key);
            for (arc, KeyedArc { key, .. }) in self.arcs::<K>(head as u32) {
                if let Some(own) = keys.get_mut(self.weighted.link[arc] as usize) {
                    *own = onward.map_or(key, |onward| key.then(onward));
                }
            }
        }
        keys
    }

    /// Adds the hubs to a hierarchy of the topology's nodes.
    pub fn add_hubs<K: Key>(&self, hierarchy: &mut Hierarchy<K>) {
        let Hierarchy { rank, up, down, .. } = hierarchy;
        for way in self.ways_on::<K>() {
            let hub = rank.len() as u32;
            let ranked = |arc: KeyedArc<K>| KeyedArc { node: rank[arc.node as usize], ..arc };
            up.push([ranked(way)]);
            down.push(self.arcs(hub).map(|(_, arc)| ranked(arc)));
            down.list_mut(hub).sort_unstable_by_key(|arc| std::cmp::Reverse(arc.node));
            rank.push(hub);
        }
    }
}
