//! Every move that a route could make, whatever the weights.
//!
//! A [`Topology`] has a *link* for each direction of each edge, be it closed, a loop or parallel
//! to another. It runs in the index's own direction: for trees that lead to their source, every
//! link is reversed. Zones and turn rules become helper nodes, so that no search needs to know them:
//!
//! - A node that may not be crossed keeps its incoming links. Its outgoing links move to a
//!   *departure* helper, at which its routes start.
//! - A junction with rules has a departure helper too, which also takes the incoming links that no
//!   rule concerns. Each of its [`states`] is a further helper, with its own outgoing links.
//!
//! Each helper has a free link to the node that it serves, and routes end there.
//!
//! ```text
//! "no turn from a to d"       b --> [departure] --> c, d
//!                             a --> [after a]   --> c           both lead on to the node itself
//! ```

mod costs;
mod edges;
mod states;
mod turns;

use splz_runtime::{Cancel, Lazy, Result};

use crate::{Adjacency, NONE};
pub(crate) use edges::too_large;
pub use edges::{Direction, Edges, MAX_NODES, Step, Weights};
use states::{FREE, States};
pub use turns::{RuleFault, Turns};

/// A move into a node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub tail: u32,
    pub step: Step,
    /// Stands for a cost; see [`Topology::turn_cost`].
    pub turn: u32,
}

/// The helper nodes, which are numbered after the user's.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Helpers {
    pub user_count: usize,
    /// The user's node that each serves. Departure helpers come first, in ascending order.
    pub owner: Vec<u32>,
    pub departure_count: usize,
    /// Whether any stands for turn rules. Only then may a route pass a user's node twice.
    pub has_turns: bool,
}

impl Helpers {
    /// The user's node that `node` is or serves.
    #[inline]
    pub fn user_node(&self, node: u32) -> u32 {
        (node as usize).checked_sub(self.user_count).map_or(node, |helper| self.owner[helper])
    }

    /// Where searches from a user's node start.
    #[inline]
    pub fn start(&self, node: u32) -> u32 {
        let helper = self.owner[..self.departure_count].binary_search(&node);
        helper.map_or(node, |helper| (self.user_count + helper) as u32)
    }

    /// The [`start`](Self::start) of every user's node.
    pub fn starts(&self) -> Vec<u32> {
        let mut starts: Vec<u32> = (0..self.user_count as u32).collect();
        for (helper, &node) in (self.user_count as u32..).zip(&self.owner[..self.departure_count]) {
            starts[node as usize] = helper;
        }
        starts
    }
}

pub struct Topology {
    edges: Edges,
    direction: Direction,
    helpers: Helpers,
    incoming: Adjacency<Link>,
    /// The first is 0.
    turn_costs: Vec<f64>,
    by_step: Lazy<Adjacency<(u32, u32)>>,
}

impl std::ops::Deref for Topology {
    type Target = Helpers;

    fn deref(&self) -> &Helpers {
        &self.helpers
    }
}

impl Topology {
    pub fn new(edges: Edges, direction: Direction, cancel: &Cancel) -> Result<Self> {
        edges.check()?;
        let states = match edges.turns.is_empty() {
            true => States { node: vec![0], moves: Adjacency::default(), after: Vec::new() },
            false => States::new(&edges, direction, cancel)?,
        };
        let mut owner = [&edges.no_through[..], &states.node[1..]].concat();
        owner.sort_unstable();
        owner.dedup();
        let (user_count, departure_count) = (edges.node_count, owner.len());
        owner.extend(&states.node[1..]);
        let node_count = user_count + owner.len();
        if node_count > MAX_NODES {
            return Err(too_large());
        }
        let has_turns = states.node.len() > 1;
        let helpers = Helpers { user_count, owner, departure_count, has_turns };

        // Per user's node: where free routes leave it, and where they arrive.
        let starts = helpers.starts();
        let mut entries = starts.clone();
        edges.no_through.iter().for_each(|&node| entries[node as usize] = node);
        let helper = |state: u32| (user_count + departure_count - 1) as u32 + state;
        let ends = |step: Step| {
            let (from, to) = edges.ends(step);
            direction.order(from, to)
        };
        let head = |step: Step, state: u32| match state {
            FREE => entries[ends(step).1 as usize],
            _ => helper(state),
        };
        let free = edges.steps().map(|step| {
            let state = states.after.get(step.0 as usize).copied().unwrap_or(FREE);
            (head(step, state), Link { tail: starts[ends(step).0 as usize], step, turn: 0 })
        });
        let ruled = (1..).zip(states.moves.pairs()).map(|(turn, (state, own))| {
            (head(own.step, own.next), Link { tail: helper(state), step: own.step, turn })
        });
        let ending = (user_count as u32..).zip(&helpers.owner);
        let ending = ending.map(|(tail, &node)| (node, Link { tail, step: Step::NONE, turn: 0 }));
        let mut incoming = Adjacency::from_pairs(node_count, free.chain(ruled).chain(ending));
        cancel.check()?;
        for node in 0..node_count as u32 {
            incoming.list_mut(node).sort_unstable_by_key(|link| {
                (link.step == Step::NONE, helpers.user_node(link.tail), link.tail, link.step)
            });
        }
        let costs = states.moves.items().iter().map(|own| f64::from_bits(own.cost));
        let turn_costs = [0.0].into_iter().chain(costs).collect();
        Ok(Self { edges, direction, helpers, incoming, turn_costs, by_step: Lazy::default() })
    }

    pub fn edges(&self) -> &Edges {
        &self.edges
    }

    pub fn edge_count(&self) -> usize {
        self.edges.tail.len()
    }

    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The user's nodes and the helpers.
    pub fn node_count(&self) -> usize {
        self.incoming.node_count()
    }

    /// Per node, the links into it: by the user's node that they leave, then by their tail, then
    /// by their step. The free links of helpers come last.
    pub fn incoming(&self) -> &Adjacency<Link> {
        &self.incoming
    }

    /// Per [`Step`], the head and the number of each of its links.
    ///
    /// The first leaves a [`start`](Helpers::start), so its head is where a route that begins on
    /// that step goes on from. A direction that the edge lacks has none.
    pub fn links_by_step(&self) -> Result<&Adjacency<(u32, u32)>> {
        self.by_step.get(|| {
            let numbered = (0..).zip(self.incoming.pairs());
            let real = numbered.filter(|(_, (_, link))| link.step != Step::NONE);
            let pairs = |are_free: bool| {
                let chosen =
                    real.clone().filter(move |(_, (_, link))| (link.turn == 0) == are_free);
                chosen.map(|(number, (head, link))| (link.step.0, (head, number)))
            };
            Ok(Adjacency::from_pairs(2 * self.edge_count(), pairs(true).chain(pairs(false))))
        })
    }

    /// What the turn rules add to a link's weight. Forbidden moves have no link.
    #[inline(always)]
    pub fn turn_cost(&self, link: Link) -> f64 {
        self.turn_costs[link.turn as usize]
    }

    /// A link's whole weight, which is infinite if it is closed.
    #[inline(always)]
    pub fn weigh(&self, link: Link, weights: &Weights) -> f64 {
        weights.of(link.step) + self.turn_cost(link)
    }

    /// Sorts the nodes into bundles that no good separator splits, and counts those. The helpers that
    /// stand for the two directions of one road form a bundle. With turn rules, a node at which
    /// routes only start or only end separates nothing, and gets [`NONE`].
    pub fn bundles(&self) -> (Vec<u32>, usize) {
        let count = self.node_count();
        if !self.has_turns {
            return ((0..count as u32).collect(), count);
        }
        let mut leads_on = vec![false; count];
        self.incoming.items().iter().for_each(|link| leads_on[link.tail as usize] = true);
        let crossed = self.incoming.lists().filter(|&(node, _)| leads_on[node as usize]);
        let road = |(node, links): (u32, &[Link])| {
            let (own, before) = (self.user_node(node), self.user_node(links.first()?.tail));
            let is_state = node as usize >= self.user_count + self.departure_count;
            let other = if is_state { before } else { own };
            Some((own.min(other), (own.max(other), node)))
        };
        let mut roads = Adjacency::from_pairs(self.user_count, crossed.filter_map(road));
        let (mut bundle_of, mut bundles) = (vec![NONE; count], 0);
        for first_end in 0..self.user_count as u32 {
            let list = roads.list_mut(first_end);
            list.sort_unstable();
            for same in list.chunk_by(|a, b| a.0 == b.0) {
                same.iter().for_each(|&(_, node)| bundle_of[node as usize] = bundles);
                bundles += 1;
            }
        }
        (bundle_of, bundles as usize)
    }

    /// The neighbours of each node and helper in either direction, once each.
    pub(crate) fn skeleton(&self) -> Adjacency<u32> {
        let pairs = self.incoming.pairs().map(|(head, link)| (link.tail, head));
        Adjacency::symmetric(self.node_count(), pairs)
    }
}
