//! The part of a build that does not depend on the regions: keys and the hierarchy.

use std::sync::Arc;
use std::time::Instant;

use splz_paths::{
    Components, Edges, Engine, Key, NONE, Network, Region, RegionTrees, Scale, Scopes, Scratch,
    Solver, contract, make_regions,
};

use crate::format::{GRAPH, HIERARCHY, NETWORK, Reader, Summary, arrays};
use crate::{Result, Work, with_key};
use splz_runtime::{Lazy, ScratchPool};

pub struct Prepared {
    pub(super) summary: Summary,
    /// The encoded network, graph and hierarchy.
    pub(super) sections: [(&'static str, Vec<u8>); 3],
    pub(super) solver: Arc<dyn AnySolver>,
}

/// A [`Solver`] of any key width.
pub(super) trait AnySolver: Send + Sync {
    fn network(&self) -> &Network;
    fn regions(&self, labels: &[u32], roots: &[u32]) -> Result<Vec<Region>>;
    fn for_regions(self: Arc<Self>, regions: Arc<[Region]>) -> Arc<dyn RegionSolver>;
}

/// A solver for the regions of one plan.
pub(super) trait RegionSolver: Send + Sync {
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
pub(super) enum Order {
    /// Mostly one after another, so that work for a whole group pays.
    InTurn,
    Scattered,
}

struct Keyed<K: Key> {
    solver: Solver<K>,
    components: Lazy<Components>,
    scratch: ScratchPool<Scratch<K>>,
}

impl<K: Key> Keyed<K> {
    fn shared(solver: Solver<K>, components: Lazy<Components>) -> Arc<dyn AnySolver> {
        Arc::new(Self { solver, components, scratch: ScratchPool::default() })
    }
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

impl Prepared {
    /// `network` must have been made from `edges`.
    pub fn new(network: Network, edges: &Edges, work: &Work) -> Result<Self> {
        work.in_pool(|| {
            let weigh = |(_, head, arc): (u32, u32, usize)| {
                edges.arc_weight(network.edge[arc], network.user_node(head))
            };
            let weight: Vec<f64> = network.arcs().map(weigh).collect();
            let lazy = Lazy::default();
            let components = lazy.get(|| Ok(Components::new(&network.incoming)))?;
            let (scale, upper) = Scale::choose(&network, components, &weight)?;
            let summary =
                Summary::new(network.user_count, network.node_count(), edges.tail.len(), scale);
            with_key!(scale.key_bits, K => {
                let graph = scale.graph::<K>(&network, &weight, upper);
                drop(weight);
                let (hierarchy, (network_bytes, graph_bytes)) = rayon::join(
                    || contract(&graph, &work.cancel),
                    || (arrays::encode_network(&network), arrays::encode_graph(&graph)),
                );
                let hierarchy = hierarchy?;
                let sections = [
                    (NETWORK, network_bytes),
                    (GRAPH, graph_bytes),
                    (HIERARCHY, arrays::encode_hierarchy(&hierarchy)),
                ];
                let solver = Keyed::shared(Solver::new(network, graph, hierarchy), lazy);
                Ok(Self { summary, sections, solver })
            })
        })
    }

    /// What a worker needs to make blocks. It keeps no sections, so it cannot finish a file.
    pub(super) fn read(file: &Reader) -> Result<Self> {
        let summary = Summary::read(file)?;
        let network = arrays::read_network(file, &summary)?;
        let solver = with_key!(summary.key_bits, K => {
            let graph = arrays::read_graph::<K>(file, &summary)?;
            let hierarchy = arrays::read_hierarchy(file, &summary)?;
            Keyed::shared(Solver::new(network, graph, hierarchy), Lazy::default())
        });
        Ok(Self {
            summary,
            sections: [NETWORK, GRAPH, HIERARCHY].map(|name| (name, Vec::new())),
            solver,
        })
    }
}
