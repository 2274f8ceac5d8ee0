//! Trees that are solved when they are asked for.
//!
//! One tree, or sixteen, take a sweep of the hierarchy. For many sources the network is cut into
//! regions as for a build, and each region is solved when its turn comes and then forgotten.

use std::sync::Arc;

use splz_paths::{Engine, Key, LANES, LaneTrees, Patch, Region, RegionTrees};
use splz_runtime::{Lazy, ScratchPool};

use super::{LazyTree, Order, RegionDeltas, RegionSolver, TreeJob, TreeSource, any_solver};
use crate::{Error, Result, Router, Work};

/// Fewer sources than this are faster one by one than in lanes.
const FEWEST_LANES: usize = 4;
/// There are this many regions per root of the nodes, as in a build by default.
const REGION_FACTOR: f64 = 0.4;
/// Regions pay for themselves from this many sources each.
const SOURCES_PER_REGION: f64 = 4.0;

pub struct SolvedTrees {
    router: Arc<Router>,
    /// One per user's node. Any labels give the same trees, so all scenarios share them.
    labels: Arc<Lazy<Vec<u32>>>,
    /// Slots in lanes, by position.
    lanes: Arc<ScratchPool<Vec<u64>>>,
    regions: Lazy<Regions>,
}

struct Regions {
    list: Arc<[Region]>,
    solver: Arc<dyn RegionSolver>,
    /// Per user's node, its region and its number there.
    places: Vec<(u32, u32)>,
}

impl SolvedTrees {
    pub fn new(router: Arc<Router>) -> Self {
        Self { router, labels: Arc::default(), lanes: Arc::default(), regions: Lazy::default() }
    }

    /// The trees of another router for the same topology.
    pub(crate) fn sibling(&self, router: Arc<Router>) -> Self {
        Self { labels: self.labels.clone(), lanes: self.lanes.clone(), ..Self::new(router) }
    }

    fn wanted_regions(&self) -> f64 {
        REGION_FACTOR * (self.router.user_count() as f64).sqrt()
    }

    fn make_regions(&self, work: &Work) -> Result<Regions> {
        let (router, network) = (&self.router, self.router.network()?);
        let labels = self.labels.get(|| {
            let parts = self.wanted_regions().round() as usize;
            Ok(splz_partition::partition(&network.skeleton(), parts, 0, &work.cancel)?)
        })?;
        let key_bits = router.shape.scale.key_bits;
        let solver = with_key!(key_bits, K => {
            let (graph, hierarchy) = (router.graph::<K>()?.clone(), router.hierarchy::<K>()?.clone());
            any_solver(key_bits, network.clone(), graph, hierarchy, Lazy::default())
        });
        let list: Arc<[Region]> = work.in_pool(|| solver.regions(labels, &[]))?.into();
        let mut places = vec![(0, 0); network.node_count()];
        for (number, region) in (0..).zip(list.iter()) {
            (0..)
                .zip(region.sources())
                .for_each(|(at, &node)| places[node as usize] = (number, at));
        }
        let places = network.starts().iter().map(|&start| places[start as usize]).collect();
        Ok(Regions { solver: solver.for_regions(list.clone()), list, places })
    }

    fn regions(&self) -> Result<&Regions> {
        self.regions.peek().ok_or_else(|| Error::Bug("the regions were not made ready".into()))
    }

    fn sweep_one<K: Key>(&self, source: u32, slots: &mut [u8]) -> Result<()> {
        let router = &self.router;
        let (hierarchy, starts) = (router.hierarchy::<K>()?, router.starts(&[source])?);
        router.scratch.of::<K>().sweeps.with(|phast| {
            let keys = phast.sweep::<1>(router.simd, hierarchy, &starts, None);
            for (slot, &rank) in slots.iter_mut().zip(&hierarchy.rank) {
                *slot = keys[rank as usize][0].slot();
            }
        });
        Ok(())
    }

    fn sweep_lanes<K: Key>(&self, sources: &[u32], slots: &mut Vec<u64>) -> Result<()> {
        let router = &self.router;
        let (hierarchy, starts) = (router.hierarchy::<K>()?, router.starts(sources)?);
        let layout = router.keyed::<K>().lane_trees.get(|| Ok(LaneTrees::new(hierarchy)))?;
        slots.resize(hierarchy.rank.len(), 0);
        let sweeps = &router.scratch.of::<K>().sweeps;
        sweeps.with(|phast| phast.sweep_trees(router.simd, hierarchy, layout, &starts, slots));
        Ok(())
    }
}

impl TreeSource for SolvedTrees {
    fn tree_into(&self, source: u32, slots: &mut [u8]) -> Result<()> {
        with_key!(self.router.shape.scale.key_bits, K => self.sweep_one::<K>(source, slots))
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn lend_together(&self, sources: &[u32], job: TreeJob) -> Result<bool> {
        if sources.len() < FEWEST_LANES {
            return Ok(false);
        }
        self.lanes.with(|lanes| {
            with_key!(self.router.shape.scale.key_bits, K => self.sweep_lanes::<K>(sources, lanes))?;
            (0..sources.len()).try_for_each(|lane| job(lane, &LazyTree::Lane { slots: lanes, shift: 4 * lane as u32 }))
        })?;
        Ok(true)
    }

    fn regions_for(&self, source_count: usize, work: &Work) -> Result<Option<usize>> {
        if (source_count as f64) < SOURCES_PER_REGION * self.wanted_regions() {
            return Ok(None);
        }
        Ok(Some(self.regions.get(|| self.make_regions(work))?.list.len()))
    }

    fn locate(&self, source: u32) -> Result<(usize, u32)> {
        let (region, number) = self.regions()?.places[source as usize];
        Ok((region as usize, number))
    }

    fn region_bytes(&self, region: usize) -> usize {
        // On road networks, a delta has about a byte per four roots of the nodes.
        let count = self.router.shape.node_count as usize;
        let sources = self.regions().map_or(0, |regions| regions.list[region].sources().len());
        (count + sources * count.isqrt()) / 4
    }

    fn open_region(
        self: Arc<Self>,
        region: usize,
        slots: &mut [u8],
        work: &Work,
    ) -> Result<Box<dyn RegionDeltas>> {
        let trees =
            self.regions()?.solver.solve(Engine::Boundary, region, 1, Order::InTurn, work)?;
        slots.copy_from_slice(&trees.dictionary);
        Ok(Box::new(trees))
    }
}

impl RegionDeltas for RegionTrees {
    fn reference(&self, number: u32) -> Result<u32> {
        Ok(self.references[number as usize])
    }

    fn list(&mut self, number: u32, _: &[u8], patches: &mut Vec<u32>) -> Result<()> {
        let code = |patch: &Patch| (patch.position() as u32) << 4 | u32::from(patch.slot());
        patches.extend(self.deltas[number as usize].iter().map(code));
        Ok(())
    }
}
