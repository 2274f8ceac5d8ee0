//! The links that count under some weights, as arcs of which no node has more than 15 incoming.
//!
//! Closed links and those that lead back to their tail are dropped, and of parallel links the
//! cheapest (then the first) stays. A node with too many arcs hands them, 15 at a time, to *hub*
//! helpers, each of which leads to it by an arc of weight zero.

use splz_runtime::Result;

use crate::topology::too_large;
use crate::{Adjacency, Helpers, MAX_NODES, NONE, Step, Topology, Weights};

const MAX_IN_DEGREE: usize = 15;

#[derive(Clone, Debug)]
pub struct Network {
    /// Those of the topology, and then the hubs.
    pub helpers: Helpers,
    /// The tails of each node's incoming arcs, by slot.
    pub incoming: Adjacency<u32>,
    /// Each arc's edge number, or [`NONE`] between a helper and its owner.
    pub edge: Vec<u32>,
}

impl std::ops::Deref for Network {
    type Target = Helpers;

    #[inline(always)]
    fn deref(&self) -> &Helpers {
        &self.helpers
    }
}

impl Network {
    pub fn node_count(&self) -> usize {
        self.incoming.node_count()
    }

    /// (tail, head, arc number) of each arc.
    pub fn arcs(&self) -> impl Iterator<Item = (u32, u32, usize)> + Clone {
        self.incoming.pairs().enumerate().map(|(arc, (head, &tail))| (tail, head, arc))
    }

    /// The neighbours of each user's node in either direction, for a partitioner.
    pub fn skeleton(&self) -> Adjacency<u32> {
        let pairs = self.arcs().map(|(tail, head, _)| (self.user_node(tail), self.user_node(head)));
        Adjacency::symmetric(self.user_count, pairs)
    }
}

/// A network, and for each of its arcs the weight and the link that it stands for.
pub struct WeightedNetwork {
    pub network: Network,
    pub weight: Vec<f64>,
    /// [`NONE`] for an arc from a hub.
    pub link: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct InArc {
    tail: u32,
    edge: u32,
    link: u32,
    weight: f64,
}

/// Arcs, with a column for each of their fields.
struct Columns {
    first: Vec<u32>,
    tail: Vec<u32>,
    edge: Vec<u32>,
    link: Vec<u32>,
    weight: Vec<f64>,
}

impl Columns {
    fn new(node_count: usize, arc_count: usize) -> Self {
        let mut first = Vec::with_capacity(node_count + 1);
        first.push(0);
        let [tail, edge, link] = [(); 3].map(|()| Vec::with_capacity(arc_count));
        Self { first, tail, edge, link, weight: Vec::with_capacity(arc_count) }
    }

    #[inline(always)]
    fn push(&mut self, arcs: &[InArc]) {
        for arc in arcs {
            self.tail.push(arc.tail);
            self.edge.push(arc.edge);
            self.link.push(arc.link);
            self.weight.push(arc.weight);
        }
        self.first.push(self.tail.len() as u32);
    }
}

impl WeightedNetwork {
    pub fn new(topology: &Topology, weights: &Weights) -> Result<Self> {
        weights.check(topology.edge_count())?;
        let (links, mut helpers) = (topology.incoming(), Helpers::clone(topology));
        let mut columns = Columns::new(links.node_count(), links.items().len());
        let (mut list, mut hubs) = (Vec::<InArc>::new(), Vec::<InArc>::new());
        for (node, own) in links.lists() {
            list.clear();
            for (number, &link) in (links.first()[node as usize]..).zip(own) {
                let weight = topology.weigh(link, weights);
                let arc = InArc { tail: link.tail, edge: link.step.edge(), link: number, weight };
                // A loop leads anywhere only if it leads from one state of a junction to another.
                let is_loop = link.tail == node
                    || link.step != Step::NONE && topology.user_node(link.tail) == node;
                match list.last_mut() {
                    _ if is_loop || weight == f64::INFINITY => {}
                    Some(last) if last.tail == arc.tail && weight < last.weight => *last = arc,
                    Some(last) if last.tail == arc.tail => {}
                    _ => list.push(arc),
                }
            }
            let mut handed = 0;
            while list.len() - handed > MAX_IN_DEGREE {
                hubs.extend(&list[handed..handed + MAX_IN_DEGREE]);
                let tail = (helpers.user_count + helpers.owner.len()) as u32;
                list.push(InArc { tail, edge: NONE, link: NONE, weight: 0.0 });
                helpers.owner.push(topology.user_node(node));
                handed += MAX_IN_DEGREE;
            }
            columns.push(&list[handed..]);
        }
        hubs.chunks(MAX_IN_DEGREE).for_each(|arcs| columns.push(arcs));
        let Columns { first, tail, edge, link, weight } = columns;
        if first.len() - 1 > MAX_NODES {
            return Err(too_large());
        }
        let network = Network { helpers, incoming: Adjacency::from_parts(first, tail), edge };
        Ok(Self { network, weight, link })
    }

    /// Per arc, whether it is travelled from its edge's head to its tail.
    pub fn sides(&self, topology: &Topology) -> Vec<bool> {
        let links = topology.incoming().items();
        let is_against = |&link: &u32| {
            links
                .get(link as usize)
                .is_some_and(|link| link.step != Step::NONE && link.step.is_against())
        };
        self.link.iter().map(is_against).collect()
    }
}
