//! Solves one region at a time, by any of three engines.

use std::sync::Arc;

use splz_simd::Simd;

use crate::boundary::{self, BoundaryScratch};
use crate::trees::difference;
use crate::{
    Cancel, Cancelled, Dijkstra, Hierarchy, Key, KeyedGraph, LANES, NO_SLOT, Network, Phast,
    Region, RegionTrees, Scope, TreeCursor,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// Solves only the targets on which a region's sources may differ. Where a region is not
    /// road-like enough for that to pay, it hands over to PHAST.
    Boundary,
    Phast,
    Dijkstra,
}

/// One thread's scratch space.
#[derive(Default)]
pub struct Scratch<K: Key> {
    pub(crate) boundary: BoundaryScratch<K>,
    phast: Phast<K>,
    dijkstra: Dijkstra<K>,
}

/// What all regions of one graph share.
pub struct Solver<K> {
    pub network: Arc<Network>,
    pub graph: Arc<KeyedGraph<K>>,
    pub hierarchy: Arc<Hierarchy<K>>,
    /// Each rank's position.
    pub(crate) order: Vec<u32>,
}

impl<K: Key> Solver<K> {
    pub fn new(
        network: Arc<Network>,
        graph: Arc<KeyedGraph<K>>,
        hierarchy: Arc<Hierarchy<K>>,
    ) -> Self {
        Self { order: hierarchy.order(), network, graph, hierarchy }
    }

    /// Solves a region by the boundary engine, in a `scope` that was made for it.
    pub fn solve_within(
        &self,
        simd: Simd,
        scope: &Scope<K>,
        region: &Region,
        len_to_dic: u32,
        scratch: &mut Scratch<K>,
        cancel: &Cancel,
    ) -> Result<RegionTrees, Cancelled> {
        match boundary::solve(simd, self, scope, region, len_to_dic, &mut scratch.boundary, cancel)?
        {
            Some(trees) => Ok(trees),
            None => self.solve_in_full(simd, Engine::Phast, region, len_to_dic, scratch, cancel),
        }
    }

    /// Solves the whole tree of each source: by Dijkstra if that is the `engine`, or else by PHAST.
    pub fn solve_in_full(
        &self,
        simd: Simd,
        engine: Engine,
        region: &Region,
        len_to_dic: u32,
        scratch: &mut Scratch<K>,
        cancel: &Cancel,
    ) -> Result<RegionTrees, Cancelled> {
        let mut trees = RegionTrees {
            dictionary: vec![NO_SLOT; self.network.node_count()],
            references: region.references(len_to_dic),
            deltas: Vec::new(),
        };
        let by_dijkstra = engine == Engine::Dijkstra;
        let count = self.network.node_count();
        let lanes = if by_dijkstra { 1 } else { LANES };
        let mut whole = vec![0; lanes * count];
        let mut cursor = TreeCursor::new(&trees.dictionary);
        for sources in region.sources().chunks(lanes) {
            cancel.check()?;
            if by_dijkstra {
                scratch.dijkstra.tree(&self.graph, sources[0], &mut whole);
            } else {
                let rows = scratch.phast.sweep::<LANES>(simd, &self.hierarchy, sources, None);
                for (node, &rank) in self.hierarchy.rank.iter().enumerate() {
                    for (lane, key) in rows[rank as usize].iter().enumerate() {
                        whole[lane * count + node] = key.slot();
                    }
                }
            }
            for tree in whole.chunks(count).take(sources.len()) {
                let source = trees.deltas.len();
                if source == 0 && region.has_root {
                    trees.dictionary.copy_from_slice(tree);
                    cursor = TreeCursor::new(tree);
                }
                let delta = difference(simd, cursor.rewind(trees.references[source]), tree);
                cursor.advance(source as u32, &delta);
                trees.deltas.push(delta);
            }
        }
        Ok(trees)
    }
}
