//! Solves the trees of whole regions, for keys of any width.

use std::sync::Arc;
use std::time::Instant;

use splz_paths::{
    Components, Engine, Key, NONE, Network, Region, RegionTrees, Scopes, Scratch, Solver, contract,
    make_regions,
};
use splz_runtime::{Lazy, ScratchPool};

use crate::router::of_own_width;
use crate::{AnyKeys, Result, Work};

/// A [`Solver`] of any key width.
pub trait AnySolver: Send + Sync {
    fn network(&self) -> &Network;
    fn regions(&self, labels: &[u32], roots: &[u32]) -> Result<Vec<Region>>;
    fn for_regions(self: Arc<Self>, regions: Arc<[Region]>) -> Arc<dyn RegionSolver>;
}

/// A solver for the regions of one plan.
pub trait RegionSolver: Send + Sync {
    /// `order` changes the time that it takes, and never the trees.
    fn solve(
        &self,
        engine: Engine,
        region: usize,
        len_to_dic: u32,
        order: Order,
        work: &Work,
    ) -> Result<RegionTrees>;

    /// The seconds that the boundary engine saves on a region through its group, less the region's
    /// share of the group's own sweep.
    fn seconds_saved(&self, region: usize, work: &Work) -> Result<f64>;
}

/// How regions are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Mostly one after another, so that work for a whole group pays.
    InTurn,
    Scattered,
}

struct Keyed<K: Key> {
    solver: Solver<K>,
    components: Lazy<Components>,
    scratch: ScratchPool<Scratch<K>>,
}

/// A solver for a graph and a hierarchy with keys of so many bits. `components` are the network's,
/// if they are known.
///
/// This and [`contracted`] are not generic, so that their large kernels are compiled only here.
pub fn any_solver(
    key_bits: u32,
    network: Arc<Network>,
    graph: AnyKeys,
    hierarchy: AnyKeys,
    components: Lazy<Components>,
) -> Arc<dyn AnySolver> {
    with_key!(key_bits, K => {
        let solver = Solver::<K>::new(network, of_own_width(graph), of_own_width(hierarchy));
        Arc::new(Keyed { solver, components, scratch: ScratchPool::default() })
    })
}

/// The hierarchy of a graph with keys of so many bits. It must run in a pool.
pub fn contracted(key_bits: u32, graph: AnyKeys, work: &Work) -> Result<AnyKeys> {
    with_key!(key_bits, K => Ok(Arc::new(contract::<K>(&*of_own_width(graph), &work.cancel)?)))
}

impl<K: Key> AnySolver for Keyed<K> {
    fn network(&self) -> &Network {
        &self.solver.network
    }

    fn regions(&self, labels: &[u32], roots: &[u32]) -> Result<Vec<Region>> {
        let Solver { network, graph, .. } = &self.solver;
        let components = self.components.get(|| Ok(Components::new(&network.incoming)))?;
        Ok(make_regions(network, graph, components, labels, roots))
    }

    fn for_regions(self: Arc<Self>, regions: Arc<[Region]>) -> Arc<dyn RegionSolver> {
        let scopes = Scopes::new(&self.solver, regions.clone());
        Arc::new(Planned { keyed: self, regions, scopes })
    }
}

struct Planned<K: Key> {
    keyed: Arc<Keyed<K>>,
    regions: Arc<[Region]>,
    scopes: Scopes<K>,
}

impl<K: Key> RegionSolver for Planned<K> {
    fn solve(
        &self,
        engine: Engine,
        number: usize,
        len_to_dic: u32,
        order: Order,
        work: &Work,
    ) -> Result<RegionTrees> {
        let (solver, region) = (&self.keyed.solver, &self.regions[number]);
        let &Work { simd, threads, ref cancel, .. } = work;
        Ok(self.keyed.scratch.with(|scratch| {
            if engine != Engine::Boundary {
                return solver.solve_in_full(simd, engine, region, len_to_dic, scratch, cancel);
            }
            let scope = match order {
                Order::InTurn => {
                    self.scopes.in_turn(simd, solver, number, threads, scratch, cancel)
                }
                Order::Scattered => self.scopes.alone(solver, number),
            };
            solver.solve_within(simd, &scope, region, len_to_dic, scratch, cancel)
        })?)
    }

    fn seconds_saved(&self, number: usize, work: &Work) -> Result<f64> {
        let (solver, region) = (&self.keyed.solver, &self.regions[number]);
        if region.group == NONE {
            return Ok(0.0);
        }
        let members = self.regions.iter().filter(|other| other.group == region.group).count();
        self.keyed.scratch.with(|scratch| {
            let start = Instant::now();
            let scope =
                self.scopes.of_group(work.simd, solver, region.group, scratch, &work.cancel);
            let share = start.elapsed().as_secs_f64() / members as f64;
            let Some(narrow) = scope else { return Ok(0.0) };
            let mut seconds = |scope| {
                let start = Instant::now();
                let trees = solver.solve_within(work.simd, scope, region, 1, scratch, &work.cancel);
                trees.map(|_| start.elapsed().as_secs_f64())
            };
            let whole = self.scopes.alone(solver, number);
            Ok(seconds(&whole)? - seconds(&narrow)? - share)
        })
    }
}
