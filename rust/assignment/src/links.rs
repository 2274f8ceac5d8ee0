//! A topology, numbered anew so that near nodes and links lie close together in memory.

use std::ops::Range;

use splz_paths::{
    Adjacency, Customized, Direction, Edges, Hierarchy, Key, KeyedArc, Shortcuts, Step, Topology,
    contract,
};
use splz_runtime::{Result, Work, require};

/// The links, in the order of their heads, and what it takes to search them. No weight affects it.
pub struct Links {
    /// By node: the tails of the links into it.
    pub(crate) tails: Adjacency<u32>,
    /// By link.
    pub(crate) head: Vec<u32>,
    pub(crate) step: Vec<Step>,
    pub(crate) turn_cost: Vec<f64>,
    /// By user's node: where its routes start, and where they end.
    pub(crate) start: Vec<u32>,
    pub(crate) end: Vec<u32>,
    /// Whether a step may have several links.
    pub(crate) has_turns: bool,
    pub(crate) edges: Edges,
    /// None for a graph that is not road-like.
    shortcuts: Option<Shortcuts>,
    /// By node and by link: its number in the topology.
    old_node: Vec<u32>,
    old_link: Vec<u32>,
}

impl Links {
    pub fn new(topology: &Topology, work: &Work) -> Result<Self> {
        require(topology.direction() == Direction::Out, "routes must lead away from their source")?;
        let incoming = topology.incoming();
        let order = splz_partition::dissect(topology, &work.cancel)?;
        let shortcuts = Shortcuts::new(topology, &order, &work.cancel)?;
        let new_node = match &shortcuts {
            Some(shortcuts) => shortcuts.rank().to_vec(),
            None => (0..order.len() as u32).collect(),
        };
        let mut old_node = vec![0; order.len()];
        (0..).zip(&new_node).for_each(|(old, &new)| old_node[new as usize] = old);

        let mut old_links = Adjacency::with_capacity(order.len(), incoming.items().len());
        old_node.iter().for_each(|&old| old_links.push(incoming.range(old).map(|at| at as u32)));
        let links = old_links.map(|&old| incoming.items()[old as usize]);
        Ok(Self {
            tails: links.map(|link| new_node[link.tail as usize]),
            head: links.pairs().map(|(head, _)| head).collect(),
            step: links.items().iter().map(|link| link.step).collect(),
            turn_cost: links.items().iter().map(|&link| topology.turn_cost(link)).collect(),
            start: topology.starts().iter().map(|&old| new_node[old as usize]).collect(),
            end: new_node[..topology.user_count].to_vec(),
            has_turns: topology.has_turns,
            edges: topology.edges().clone(),
            shortcuts,
            old_node,
            old_link: old_links.into_parts().1,
        })
    }

    /// Whether these are the links of `topology`.
    pub fn are_of(&self, topology: &Topology) -> bool {
        let (own, other) = (&self.edges, topology.edges());
        (own.node_count, &own.tail, &own.head) == (other.node_count, &other.tail, &other.head)
            && (&own.two_way, &own.no_through) == (&other.two_way, &other.no_through)
            && own.turns == other.turns
    }

    /// The hierarchy for a key per link. It is closed if that is infinite or more.
    pub(crate) fn hierarchy(
        &self,
        keys: &[u64],
        customized: &mut Customized<u64>,
        work: &Work,
    ) -> Result<Hierarchy<u64>> {
        let Some(shortcuts) = &self.shortcuts else {
            let open = (0..).zip(keys).filter(|&(_, &key)| key < u64::INFINITE);
            let arcs =
                open.map(|(link, &key)| (self.tail(link), KeyedArc { node: self.head(link), key }));
            let graph = Adjacency::from_pairs(self.node_count(), arcs);
            return work.in_pool(|| Ok(contract(&graph, &work.cancel)?));
        };
        let mut old_keys = vec![0; keys.len()];
        for (&old, &key) in self.old_link.iter().zip(keys) {
            old_keys[old as usize] = key.min(u64::INFINITE);
        }
        customized.update(shortcuts, old_keys, &work.cancel)?;
        let hierarchy = customized.hierarchy(shortcuts);
        let rank = self.old_node.iter().map(|&old| hierarchy.rank[old as usize]).collect();
        Ok(Hierarchy { rank, ..hierarchy })
    }

    pub(crate) fn count(&self) -> usize {
        self.head.len()
    }

    pub(crate) fn node_count(&self) -> usize {
        self.tails.node_count()
    }

    pub(crate) fn arc_count(&self) -> usize {
        2 * self.edges.tail.len()
    }

    #[inline(always)]
    pub(crate) fn incoming(&self, node: u32) -> Range<u32> {
        let range = self.tails.range(node);
        range.start as u32..range.end as u32
    }

    #[inline(always)]
    pub(crate) fn tail(&self, link: u32) -> u32 {
        self.tails.items()[link as usize]
    }

    #[inline(always)]
    pub(crate) fn head(&self, link: u32) -> u32 {
        self.head[link as usize]
    }

    /// A link's arc. The links from helpers to the nodes that they serve have none.
    #[inline(always)]
    pub(crate) fn arc(&self, link: u32) -> Option<u32> {
        let step = self.step[link as usize];
        (step != Step::NONE).then_some(step.0)
    }
}
