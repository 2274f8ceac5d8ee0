//! From the input's edges to arcs, of which no node has more than 15 incoming.
//!
//! Loops and closed edges are dropped, and of parallel edges the cheapest (then the first) stays.
//! Helper nodes follow the user's nodes, joined by arcs of weight zero:
//!
//! - A node that may not be crossed keeps its incoming arcs. Its outgoing arcs move to a
//!   *departure* helper, which is the source of its tree.
//! - A node with too many incoming arcs hands them, 15 at a time, to *hub* helpers.

use splz_runtime::{Error, Result};

use crate::{Adjacency, NONE};

/// The most nodes, helpers included: a position must fit the LZ codec's location code.
pub const MAX_NODES: usize = 1 << 27;
const MAX_IN_DEGREE: usize = 15;

/// The input, one entry per edge number.
#[derive(Clone, Debug, Default)]
pub struct Edges {
    pub node_count: usize,
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
    pub weight: Vec<f64>,
    pub two_way: Vec<bool>,
    /// The weight of a two-way edge from its head to its tail. Empty if that is `weight` too.
    pub reverse_weight: Vec<f64>,
    /// Positions that a route may not cross, ascending.
    pub no_through: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Network {
    pub user_count: usize,
    /// The tails of each node's incoming arcs, by slot.
    pub incoming: Adjacency<u32>,
    /// Each arc's edge number, or [`NONE`] between a helper and its owner.
    pub edge: Vec<u32>,
    /// The user's node that each helper serves. Departure helpers come first, in ascending order.
    pub owner: Vec<u32>,
    pub departure_count: usize,
}

#[derive(Clone, Copy, Default)]
struct InArc {
    tail: u32,
    edge: u32,
}

impl Edges {
    fn check(&self) -> Result<()> {
        let count = self.tail.len();
        let mut nodes = self.tail.iter().chain(&self.head).chain(&self.no_through);
        let fault = if self.node_count > MAX_NODES || count >= 1 << 30 {
            return Err(too_large());
        } else if self.node_count == 0 {
            "it has no nodes"
        } else if [self.head.len(), self.weight.len(), self.two_way.len()] != [count; 3]
            || ![0, count].contains(&self.reverse_weight.len())
        {
            "its edge arrays differ in length"
        } else if nodes.any(|&node| node as usize >= self.node_count) {
            "a position lies beyond the last node"
        } else if !self.weight.iter().chain(&self.reverse_weight).all(|&weight| weight >= 0.0) {
            "a weight is negative or NaN"
        } else if !self.no_through.is_sorted_by(|a, b| a < b) {
            "its no-through nodes are not ascending"
        } else {
            return Ok(());
        };
        Err(Error::Argument(format!("the graph is not valid: {fault}")))
    }

    /// The weight of the arc of `edge` that leads to the user's node `head`.
    pub fn arc_weight(&self, edge: u32, head: u32) -> f64 {
        let Some(&forward) = self.weight.get(edge as usize) else { return 0.0 };
        let reverse = self.reverse_weight.get(edge as usize);
        // `abs` turns -0.0 into 0.0, which sorts and sums by its bits like any other weight.
        reverse.filter(|_| self.head[edge as usize] != head).unwrap_or(&forward).abs()
    }

    /// (head, arc) for each open direction of each edge.
    fn arcs(&self) -> impl Iterator<Item = (u32, InArc)> + Clone {
        let is_open = |&(head, arc): &(u32, InArc)| {
            arc.tail != head && self.arc_weight(arc.edge, head).is_finite()
        };
        (0..self.tail.len()).flat_map(move |at| {
            let (tail, head, edge) = (self.tail[at], self.head[at], at as u32);
            let both = [(head, InArc { tail, edge }), (tail, InArc { tail: head, edge })];
            both.into_iter().take(1 + usize::from(self.two_way[at])).filter(is_open)
        })
    }
}

impl Network {
    pub fn new(edges: &Edges) -> Result<Self> {
        edges.check()?;
        let user_count = edges.node_count;
        let mut start: Vec<u32> = (0..user_count as u32).collect();
        for (helper, &node) in (user_count as u32..).zip(&edges.no_through) {
            start[node as usize] = helper;
        }
        let raw = Adjacency::from_pairs(user_count, edges.arcs());
        let mut arcs = Adjacency::with_capacity(user_count, raw.items().len());
        let mut owner = edges.no_through.clone();
        let mut helpers = Adjacency::default();
        owner.iter().for_each(|_| helpers.push([]));
        let mut list = Vec::new();
        for (node, raw) in raw.lists() {
            list.extend(raw);
            list.sort_unstable_by_key(|arc: &InArc| {
                (arc.tail, edges.arc_weight(arc.edge, node).to_bits(), arc.edge)
            });
            list.dedup_by_key(|arc| arc.tail);
            list.iter_mut().for_each(|arc| arc.tail = start[arc.tail as usize]);
            if start[node as usize] != node {
                list.push(InArc { tail: start[node as usize], edge: NONE });
            }
            let mut kept = 0;
            while list.len() - kept > MAX_IN_DEGREE {
                helpers.push(list[kept..kept + MAX_IN_DEGREE].iter().copied());
                list.push(InArc { tail: (user_count + owner.len()) as u32, edge: NONE });
                owner.push(node);
                kept += MAX_IN_DEGREE;
            }
            arcs.push(list.drain(..).skip(kept));
        }
        arcs.append(helpers);
        if arcs.node_count() > MAX_NODES {
            return Err(too_large());
        }
        Ok(Self {
            user_count,
            incoming: arcs.map(|arc| arc.tail),
            edge: arcs.items().iter().map(|arc| arc.edge).collect(),
            owner,
            departure_count: edges.no_through.len(),
        })
    }

    pub fn node_count(&self) -> usize {
        self.incoming.node_count()
    }

    /// The user's node that `node` is or serves.
    #[inline]
    pub fn user_node(&self, node: u32) -> u32 {
        (node as usize).checked_sub(self.user_count).map_or(node, |helper| self.owner[helper])
    }

    /// Where searches from a user's node start.
    pub fn start(&self, node: u32) -> u32 {
        let helper = self.owner[..self.departure_count].binary_search(&node);
        helper.map_or(node, |helper| (self.user_count + helper) as u32)
    }

    /// (tail, head, arc number) of each arc.
    pub fn arcs(&self) -> impl Iterator<Item = (u32, u32, usize)> + Clone {
        self.incoming.pairs().enumerate().map(|(arc, (head, &tail))| (tail, head, arc))
    }

    /// The neighbours of each user's node in either direction, for a partitioner.
    pub fn skeleton(&self) -> Adjacency<u32> {
        let pairs = self.arcs().map(|(tail, head, _)| (self.user_node(tail), self.user_node(head)));
        let pairs = pairs.filter(|(a, b)| a != b).flat_map(|(a, b)| [(a, b), (b, a)]);
        let mut both = Adjacency::from_pairs(self.user_count, pairs);
        let mut skeleton = Adjacency::with_capacity(self.user_count, self.edge.len());
        for node in 0..self.user_count as u32 {
            let list = both.list_mut(node);
            list.sort_unstable();
            skeleton.push(list.chunk_by(|a, b| a == b).map(|same| same[0]));
        }
        skeleton
    }
}

fn too_large() -> Error {
    Error::Limit(format!(
        "the graph needs more than {MAX_NODES} nodes, helpers included, or over 2^31 arcs"
    ))
}
