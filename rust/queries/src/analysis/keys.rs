//! The network's keys as the analyses need them: by incoming arc, and in lanes.

use std::ops::{BitOr, Shr};

use splz_paths::{Adjacency, Hierarchy, Key, KeyedArc, KeyedGraph, Network, Scale};

use crate::{Error, Result, Router};

/// Which way a search runs along the index's arcs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// As the trees do, from their sources.
    Along,
    Against,
}

impl Way {
    /// By rank, the arcs along which a search climbs from it, and those by which one comes down.
    pub(super) fn through<K>(self, hierarchy: &Hierarchy<K>) -> [&Adjacency<KeyedArc<K>>; 2] {
        match self {
            Self::Along => [&hierarchy.up, &hierarchy.down],
            Self::Against => [&hierarchy.down, &hierarchy.up],
        }
    }
}

pub(crate) trait LaneKey: Key + BitOr<Output = Self> + Shr<u32, Output = Self> {
    /// The nearest float, by instructions that vectors have.
    fn to_float(self) -> f64;

    /// The bits of a key that do not count towards its distance: the slot, and parts of a unit.
    fn fraction(scale: Scale) -> Self {
        Self::try_from((16 << scale.shift) - 1).unwrap_or(Self::INFINITE)
    }
}

impl LaneKey for u32 {
    #[inline(always)]
    fn to_float(self) -> f64 {
        (self as i32).into()
    }
}

impl LaneKey for u64 {
    #[inline(always)]
    fn to_float(self) -> f64 {
        self as f64
    }
}

impl LaneKey for u128 {
    #[inline(always)]
    fn to_float(self) -> f64 {
        self as f64
    }
}

impl Router {
    /// Each node's incoming arcs by slot, numbered like the network's. An arc that is too long
    /// for any shortest path has an infinite key. `K` must have the index's key width.
    pub(super) fn keyed_incoming<K: Key>(&self) -> Result<&KeyedGraph<K>> {
        let make = || {
            let incoming = &self.arcs()?.network.incoming;
            let mut keyed = incoming.map(|&node| KeyedArc { node, key: K::INFINITE });
            for (tail, &KeyedArc { node: head, key }) in self.graph::<K>()?.pairs() {
                match keyed.list_mut(head).get_mut(usize::from(key.slot())) {
                    Some(arc) if arc.node == tail => arc.key = key,
                    _ => return Err(Error::damaged("its keys", "an arc is not in the network")),
                }
            }
            Ok(keyed)
        };
        self.keyed().incoming.get(make)
    }

    /// The arcs by which a search leaves each node.
    pub(super) fn graph_for<K: Key>(&self, way: Way) -> Result<&KeyedGraph<K>> {
        if way == Way::Along { self.graph().map(|graph| &**graph) } else { self.keyed_incoming() }
    }

    /// The weight of each arc of the network.
    pub(super) fn arc_lengths(&self) -> Result<Vec<f64>> {
        let scale = self.shape.scale;
        with_key!(scale.key_bits, K => {
            let arcs = self.keyed_incoming::<K>()?.items().iter();
            Ok(arcs.map(|&arc| scale.weight(arc.key)).collect())
        })
    }

    /// Where a search that runs this way starts for each user's node, and where it arrives at one.
    ///
    /// They differ for a node whose routes start at a departure helper.
    pub(super) fn ends(&self, way: Way) -> Result<Ends<'_>> {
        Ok(Ends { network: &self.arcs()?.network, way })
    }
}

/// See [`Router::ends`].
#[derive(Clone, Copy)]
pub(super) struct Ends<'a> {
    network: &'a Network,
    way: Way,
}

impl Ends<'_> {
    pub fn start(self, user_node: u32) -> u32 {
        if self.way == Way::Along { self.network.start(user_node) } else { user_node }
    }

    pub fn arrival(self, user_node: u32) -> u32 {
        if self.way == Way::Along { user_node } else { self.network.start(user_node) }
    }

    /// The user's node at which a search arrives by reaching `node`, if any.
    #[inline]
    pub fn arriving_at(self, node: u32) -> Option<u32> {
        Some(self.network.user_node(node)).filter(|&user_node| self.arrival(user_node) == node)
    }
}
