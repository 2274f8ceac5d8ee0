//! A network under one metric, with a hierarchy to search it.

mod arcs;
pub(crate) mod first_tails;
mod keyed;

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use splz_paths::{
    Components, Direction, Hierarchy, Key, KeyedGraph, Network, Scale, Topology, Weights,
};
use splz_runtime::{Lazy, require};
use splz_simd::Simd;

use crate::Result;
pub(crate) use arcs::Arcs;
pub(crate) use keyed::{Keyed, Scratch};

/// A table whose type depends on the width of its keys.
pub type AnyKeys = Arc<dyn Any + Send + Sync>;

/// What is known of a network before any of its tables is made.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub user_count: u32,
    /// The user's nodes and the helpers.
    pub node_count: u32,
    pub edge_count: u32,
    pub scale: Scale,
    pub direction: Direction,
    /// Whether any helper stands for turn rules.
    pub has_turns: bool,
}

/// Where a [`Router`] gets its tables, when a query first needs them.
pub trait Tables: Send + Sync {
    fn network(&self) -> Result<Arc<Network>>;
    /// Per arc of the network, whether it is travelled from its edge's head to its tail.
    fn sides(&self, router: &Router) -> Result<Vec<bool>>;
    /// A [`KeyedGraph`].
    fn graph(&self) -> Result<AnyKeys>;
    /// A [`Hierarchy`].
    fn hierarchy(&self) -> Result<AnyKeys>;
    /// The router keeps neither of these two.
    fn topology(&self, router: &Router) -> Result<Arc<Topology>>;
    fn weights(&self, router: &Router) -> Result<Arc<Weights>>;
}

/// Answers all that needs no trees. Any number of threads may use it at once.
pub struct Router {
    pub shape: Shape,
    pub simd: Simd,
    /// Tells shared scratch space whose results it holds.
    pub(crate) id: u64,
    pub(crate) scratch: Arc<Scratch>,
    tables: Arc<dyn Tables>,
    arcs: Lazy<Arcs>,
    sides: Lazy<Vec<bool>>,
    /// A [`Keyed`].
    keyed: Box<dyn Any + Send + Sync>,
}

impl Router {
    pub fn new(shape: Shape, tables: Arc<dyn Tables>, simd: Simd) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            shape,
            simd,
            id: NEXT_ID.fetch_add(1, Relaxed),
            scratch: Arc::default(),
            tables,
            arcs: Lazy::default(),
            sides: Lazy::default(),
            keyed: with_key!(shape.scale.key_bits, K => Box::<Keyed<K>>::default() as Box<dyn Any + Send + Sync>),
        }
    }

    /// A router for the same topology, which shares this one's scratch space.
    pub(crate) fn sibling(&self, shape: Shape, tables: Arc<dyn Tables>) -> Self {
        Self { scratch: self.scratch.clone(), ..Self::new(shape, tables, self.simd) }
    }

    pub fn user_count(&self) -> usize {
        self.shape.user_count as usize
    }

    #[inline]
    pub fn check_nodes(&self, nodes: &[u32]) -> Result<()> {
        require(
            nodes.iter().all(|&node| node < self.shape.user_count),
            "a position lies beyond the last node",
        )
    }

    pub(crate) fn check_pairs(&self, sources: &[u32], targets: &[u32]) -> Result<()> {
        require(sources.len() == targets.len(), "there must be as many sources as targets")?;
        self.check_nodes(sources).and_then(|()| self.check_nodes(targets))
    }

    pub fn topology(&self) -> Result<Arc<Topology>> {
        self.tables.topology(self)
    }

    pub fn weights(&self) -> Result<Arc<Weights>> {
        self.tables.weights(self)
    }

    pub(crate) fn arcs(&self) -> Result<&Arcs> {
        self.arcs.get(|| self.tables.network().map(Arcs::new))
    }

    pub fn network(&self) -> Result<&Arc<Network>> {
        Ok(&self.arcs()?.network)
    }

    /// See [`Tables::sides`].
    pub fn sides(&self) -> Result<&[bool]> {
        self.sides.get(|| self.tables.sides(self)).map(Vec::as_slice)
    }

    /// Here and below, `K` must have the router's key width.
    pub(crate) fn keyed<K: Key>(&self) -> &Keyed<K> {
        self.keyed.downcast_ref().expect("the router's own key width")
    }

    /// Each node's outgoing arcs.
    pub fn graph<K: Key>(&self) -> Result<&Arc<KeyedGraph<K>>> {
        self.keyed().graph.get(|| self.tables.graph().map(of_own_width))
    }

    pub fn hierarchy<K: Key>(&self) -> Result<&Arc<Hierarchy<K>>> {
        self.keyed().hierarchy.get(|| self.tables.hierarchy().map(of_own_width))
    }

    /// Makes the tables now that queries would make on first use.
    pub fn preload(&self) -> Result<()> {
        self.arcs()?;
        with_key!(self.shape.scale.key_bits, K => {
            self.keyed::<K>().expect_many_sweeps();
            self.graph::<K>().and(self.hierarchy::<K>()).map(drop)
        })
    }

    /// Where searches from these sources start.
    pub fn starts(&self, sources: &[u32]) -> Result<Vec<u32>> {
        if self.shape.node_count == self.shape.user_count {
            return Ok(sources.to_vec());
        }
        let network = self.network()?;
        Ok(sources.iter().map(|&source| network.start(source)).collect())
    }

    /// Per user's node, whether it is in the strong component that has the most of them. A node
    /// that may not be crossed counts if it can be reached from there, and has a way back.
    pub fn largest_component(&self) -> Result<Vec<bool>> {
        let network = self.network()?;
        let components = Components::new(&network.incoming);
        // A junction with rules is in the component of any of its helpers.
        let mut members: Vec<(u32, u32)> =
            (0..).zip(&components.of).map(|(node, &of)| (of, network.user_node(node))).collect();
        members.sort_unstable();
        members.dedup();
        let groups = members.chunk_by(|a, b| a.0 == b.0);
        let largest = groups.max_by_key(|group| (group.len(), std::cmp::Reverse(group[0].1)));
        let largest = largest.unwrap_or_default();
        let mut is_member = vec![false; self.user_count()];
        largest.iter().for_each(|&(_, node)| is_member[node as usize] = true);
        if network.departure_count > 0 {
            // An arc never leads to a lower component, so one pass each way finds all that is joined.
            let own = largest[0].0 as usize;
            let [mut is_after, mut is_before] =
                [(); 2].map(|()| vec![false; components.size.len()]);
            (is_after[own], is_before[own]) = (true, true);
            let of = |node: u32| components.of[node as usize] as usize;
            let arcs = network.arcs().map(|(tail, head, _)| (of(tail), of(head)));
            let mut crossing: Vec<_> = arcs.filter(|(tail, head)| tail != head).collect();
            crossing.sort_unstable();
            crossing.iter().for_each(|&(tail, head)| is_after[head] |= is_after[tail]);
            crossing.iter().rev().for_each(|&(tail, head)| is_before[tail] |= is_before[head]);
            for (node, start) in (0..).zip(network.starts()) {
                is_member[node as usize] |= is_after[of(node)] && is_before[of(start)];
            }
        }
        Ok(is_member)
    }
}

/// The table as what it is.
pub fn of_own_width<T: Any + Send + Sync>(table: AnyKeys) -> Arc<T> {
    table.downcast().expect("the router's own key width")
}
