//! The network as closures see it: open links, each in the group of its edge.

use splz_paths::{Adjacency, Edges, NONE, Step, Topology, Weights};
use splz_runtime::{Result, memory, require};

/// Which edges close together.
pub enum Groups {
    /// None do.
    EachAlone,
    /// All edges between the same two nodes.
    BothWays,
    /// Those with the same number, which is below the count of edges.
    Numbered(Vec<u32>),
}

impl Groups {
    /// The number of each edge's group.
    pub(crate) fn numbers(self, edges: &Edges) -> Result<Vec<u32>> {
        let count = edges.tail.len();
        match self {
            Self::EachAlone => Ok((0..count as u32).collect()),
            Self::BothWays => Ok(first_between_the_same_nodes(edges)),
            Self::Numbered(numbers) => {
                let fits = numbers.len() == count && numbers.iter().all(|&n| (n as usize) < count);
                require(fits, "the groups do not fit the edges").map(|()| numbers)
            }
        }
    }
}

fn first_between_the_same_nodes(edges: &Edges) -> Vec<u32> {
    let ends = (0..).zip(edges.tail.iter().zip(&edges.head));
    let by_lower_end = ends.map(|(edge, (&tail, &head))| (tail.min(head), (tail.max(head), edge)));
    let mut by_lower_end = Adjacency::from_pairs(edges.node_count, by_lower_end);
    let mut firsts = vec![0; edges.tail.len()];
    for node in 0..edges.node_count as u32 {
        let list = by_lower_end.list_mut(node);
        list.sort_unstable();
        for parallel in list.chunk_by(|a, b| a.0 == b.0) {
            parallel.iter().for_each(|&(_, edge)| firsts[edge as usize] = parallel[0].1);
        }
    }
    firsts
}

/// An open, directed connection between two different nodes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub tail: u32,
    pub head: u32,
    /// The links of one group close together. One of [`NONE`] never closes.
    pub group: u32,
    /// Finite, and not negative.
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct Roads {
    pub node_count: usize,
    pub group_count: usize,
    pub links: Vec<Link>,
}

impl Roads {
    /// `groups` has a number per edge, as from [`Groups::numbers`].
    pub fn new(topology: &Topology, weights: &Weights, groups: &[u32]) -> Result<Self> {
        let mut links = Vec::new();
        memory::reserve(&mut links, topology.incoming().items().len())?;
        for (head, &link) in topology.incoming().pairs() {
            let weight = topology.weigh(link, weights);
            if weight.is_finite() && link.tail != head {
                let group =
                    if link.step == Step::NONE { NONE } else { groups[link.step.edge() as usize] };
                links.push(Link { tail: link.tail, head, group, weight });
            }
        }
        Ok(Self { node_count: topology.node_count(), group_count: groups.len(), links })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Trip {
    /// Its origin and its destination, which must differ.
    pub ends: [u32; 2],
    pub demand: f64,
}

/// Asks for the distance between two nodes while a group is closed.
#[derive(Clone, Copy, Debug)]
pub struct Detour {
    pub from: u32,
    pub to: u32,
    pub group: u32,
}
