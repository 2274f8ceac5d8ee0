//! Routes, found by walking up a tree from the target to the source.

use std::sync::atomic::{AtomicUsize, Ordering};

use splz_paths::{Direction, Step};

use super::{Steps, not_a_tree};
use crate::pairs::{by_source, runs};
use crate::router::Arcs;
use crate::router::first_tails::{FirstTails, Rows};
use crate::trees::Slots;
use crate::{Error, Result, Routes, Work};

/// For more walks than this in one tree, decoding it whole is faster than reading single slots.
pub const MOST_SPARSE_WALKS: usize = 16;
/// Routes between checks for cancellation.
const ROUTES_PER_RUN: usize = 1024;

/// How a tree enters a node.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Where the edge starts. That may be a helper, whose own parent then leads on.
    pub parent: u32,
    /// An arc that stands for an edge.
    arc: u32,
    /// Whether the node's own slot settles this. Its helpers may have a say too.
    pub follows_from_slot: bool,
}

/// Steps from a node to its parent.
#[derive(Clone, Copy)]
pub struct Walker<'a> {
    arcs: &'a Arcs,
    first_arc: &'a [u32],
    first_tails: Rows<'a>,
}

impl Arcs {
    pub fn walker(&self) -> Result<Walker<'_>> {
        let first_tails = self.first_tails.get(|| Ok(FirstTails::new(&self.network)))?.rows();
        Ok(Walker { arcs: self, first_arc: self.network.incoming.first(), first_tails })
    }
}

impl Walker<'_> {
    /// How the tree enters `node`. None at the source, and at a node that it does not reach.
    #[inline(always)]
    pub fn entry(&self, slots: &(impl Slots + ?Sized), node: u32) -> Result<Option<Entry>> {
        let slot = slots.slot(node);
        // Unlike indexing, `get` lets the compiler drop this load where the arc is not used.
        let own_arc = || self.first_arc.get(node as usize).unwrap_or(&0) + u32::from(slot);
        if let Some(parent) = self.first_tails.tail(node, slot) {
            return Ok(Some(Entry { parent, arc: own_arc(), follows_from_slot: true }));
        }
        Ok(self.arcs.entering(slots, node)?.map(|arc| Entry {
            parent: self.arcs.network.incoming.items()[arc],
            arc: arc as u32,
            follows_from_slot: arc as u32 == own_arc(),
        }))
    }

    #[inline(always)]
    pub fn edge(&self, entry: Entry) -> u32 {
        self.arcs.network.edge[entry.arc as usize]
    }

    /// The edge and its direction, by the router's `sides`.
    #[inline(always)]
    pub fn step(&self, entry: Entry, sides: &[bool]) -> Step {
        Step::new(self.edge(entry), sides[entry.arc as usize])
    }

    /// The route between `source` and `target` in the order of travel, if there is one.
    fn route(
        &self,
        slots: &(impl Slots + ?Sized),
        source: u32,
        target: u32,
        steps: Steps,
        direction: Direction,
    ) -> Result<Option<Vec<u32>>> {
        let network = &*self.arcs.network;
        let mut route = Vec::with_capacity(1024);
        let found = match steps {
            Steps::Nodes => {
                route.push(target);
                self.walk(slots, source, target, |entry| {
                    route.push(network.user_node(entry.parent))
                })?
            }
            Steps::Edges => {
                self.walk(slots, source, target, |entry| route.push(self.edge(entry)))?
            }
        };
        if direction == Direction::Out {
            route.reverse();
        }
        Ok(found.then_some(route))
    }

    /// Calls `visit` with each step from `target` back to `source`. False if there is no route.
    #[inline(always)]
    fn walk(
        &self,
        slots: &(impl Slots + ?Sized),
        source: u32,
        target: u32,
        mut visit: impl FnMut(Entry),
    ) -> Result<bool> {
        if source == target {
            return Ok(true);
        }
        let (start, mut node) = (self.arcs.network.start(source), target);
        for _ in 0..self.first_arc.len() {
            // Each step waits for the one before, so a guess at the next misses is worth its cost.
            self.first_tails.prefetch_near(node);
            slots.prefetch_near(node);
            match self.entry(slots, node)? {
                Some(entry) => {
                    visit(entry);
                    node = entry.parent;
                }
                None if node == start || node == target => return Ok(node == start),
                None => break,
            }
        }
        Err(not_a_tree())
    }
}

impl Routes {
    /// The route between `source` and `target` in the order of travel.
    pub fn route(&self, source: u32, target: u32, steps: Steps) -> Result<Option<Vec<u32>>> {
        self.check_nodes(&[target])?;
        let walker = self.arcs()?.walker()?;
        self.with_slots(source, |slots| {
            walker.route(slots, source, target, steps, self.shape.direction)
        })
    }

    /// One route per pair. Fails once they hold more than `most_steps` in all.
    pub fn routes(
        &self,
        sources: &[u32],
        targets: &[u32],
        steps: Steps,
        most_steps: usize,
        work: &Work,
    ) -> Result<Vec<Option<Vec<u32>>>> {
        self.check_pairs(sources, targets)?;
        let (walker, order) = (self.arcs()?.walker()?, by_source(sources));
        let total = AtomicUsize::new(0);
        let keep = |mut route: Option<Vec<u32>>| {
            route.iter_mut().for_each(Vec::shrink_to_fit);
            let len = route.as_ref().map_or(0, Vec::len);
            if total.fetch_add(len, Ordering::Relaxed) > most_steps {
                return Err(Error::Limit(format!(
                    "the routes have over {most_steps} steps, more than memory holds: \
                     ask for fewer at a time"
                )));
            }
            Ok(route)
        };
        let runs = runs(&order, sources, ROUTES_PER_RUN);
        let found = work.map(&runs.chunks(self.trees.lanes()).collect::<Vec<_>>(), |runs| {
            let own: Vec<u32> = runs.iter().map(|run| sources[run[0]]).collect();
            let (mut found, direction) = (Vec::new(), self.shape.direction);
            self.for_each_tree(
                &own,
                |at| runs[at].len() <= MOST_SPARSE_WALKS,
                |at, slots| {
                    runs[at].iter().try_for_each(|&pair| {
                        found.push(keep(walker.route(
                            slots,
                            own[at],
                            targets[pair],
                            steps,
                            direction,
                        )?)?);
                        Ok(())
                    })
                },
            )?;
            Ok(found)
        })?;
        let mut routes = vec![None; sources.len()];
        for (&pair, route) in order.iter().zip(found.into_iter().flatten()) {
            routes[pair] = route;
        }
        Ok(routes)
    }
}
