//! A network's arcs, with the tables that turn slots into parents and edges.

use std::sync::Arc;

use splz_paths::{NO_SLOT, NONE, Network};
use splz_runtime::Lazy;
use splz_simd::SelectTable;

use super::first_tails::FirstTails;
use crate::routes::not_a_tree;
use crate::trees::Slots;
use crate::{Result, Steps};

/// Hub helpers branch 15 ways, so no valid network nests them deeper.
const MAX_HELPER_DEPTH: usize = 16;

pub(crate) struct Arcs {
    pub network: Arc<Network>,
    /// The user's nodes that routes enter through a helper of their own, ascending.
    pub hubs: Vec<u32>,
    pub tails: Lazy<SelectTable>,
    pub edges: Lazy<SelectTable>,
    most_children: Lazy<usize>,
    pub first_tails: Lazy<FirstTails>,
}

impl Arcs {
    pub fn new(network: Arc<Network>) -> Self {
        let mut hubs = network.owner[network.departure_count..].to_vec();
        hubs.sort_unstable();
        hubs.dedup();
        let (tails, edges, most_children, first_tails) = Default::default();
        Self { network, hubs, tails, edges, most_children, first_tails }
    }

    /// The arc of a real edge by which the tree enters a node.
    #[inline]
    pub fn entering(&self, slots: &(impl Slots + ?Sized), mut node: u32) -> Result<Option<usize>> {
        let Network { incoming, edge, helpers } = &*self.network;
        for _ in 0..MAX_HELPER_DEPTH {
            let slot = slots.slot(node);
            if slot == NO_SLOT {
                return Ok(None);
            }
            let arc = incoming.range(node).nth(slot.into()).ok_or_else(not_a_tree)?;
            node = incoming.items()[arc];
            if (node as usize) < helpers.user_count || edge[arc] != NONE {
                return Ok(Some(arc));
            }
        }
        Err(not_a_tree())
    }

    #[inline]
    pub fn step(&self, arc: usize, steps: Steps) -> u32 {
        match steps {
            Steps::Nodes => self.network.user_node(self.network.incoming.items()[arc]),
            Steps::Edges => self.network.edge[arc],
        }
    }

    /// A bound on the children of any node in any tree.
    pub fn most_children(&self) -> Result<usize> {
        let count = || {
            let mut children = vec![0u32; self.network.user_count];
            for &tail in self.network.incoming.items() {
                children[self.network.user_node(tail) as usize] += 1;
            }
            Ok(children.into_iter().max().unwrap_or(0) as usize)
        };
        self.most_children.get(count).copied()
    }
}
