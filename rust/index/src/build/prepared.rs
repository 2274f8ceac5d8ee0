//! The part of a build that does not depend on the regions: keys and the hierarchy.

use std::sync::Arc;

use splz_paths::{Components, Metric, Topology, WeightedNetwork, Weights};
use splz_queries::{AnySolver, any_solver, contracted, of_own_width, with_key};
use splz_runtime::Lazy;

use crate::format::{Contents, Features, HIERARCHY, Reader, Section, Summary, arrays};
use crate::{Index, Result, Work};

pub struct Prepared {
    pub(super) summary: Summary,
    /// The encoded network, its keys, its hierarchy and its edges.
    pub(super) sections: Vec<Section>,
    pub(super) solver: Arc<dyn AnySolver>,
}

impl Prepared {
    /// `weighted` must have been made from `topology` and `weights`.
    pub fn new(
        topology: &Topology,
        weights: &Weights,
        weighted: &WeightedNetwork,
        work: &Work,
    ) -> Result<Self> {
        work.in_pool(|| {
            let (network, edges) = (&weighted.network, topology.edges());
            let components = Components::new(&network.incoming);
            let metric = Metric::choose(weighted, &components)?;
            let scale = metric.scale;
            let summary =
                Summary::new(network.user_count, network.node_count(), edges.tail.len(), scale);
            with_key!(scale.key_bits, K => {
                let graph = Arc::new(metric.graph::<K>(weighted));
                let (hierarchy, mut sections) = rayon::join(
                    || contracted(scale.key_bits, graph.clone(), work),
                    || {
                        let sides = &weighted.sides(topology);
                        Contents { edges, weights, network, sides, graph: &graph, scale }.encode()
                    },
                );
                let hierarchy = hierarchy?;
                sections.insert(2, (HIERARCHY, arrays::encode_hierarchy::<K>(&*of_own_width(hierarchy.clone()))));
                let solver = any_solver(scale.key_bits, network.clone().into(), graph, hierarchy, components.into());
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
            let hierarchy = arrays::read_hierarchy::<K>(file, &summary)?;
            any_solver(summary.key_bits, network.into(), Arc::new(graph), Arc::new(hierarchy), Lazy::default())
        });
        Ok(Self { summary, sections: Vec::new(), solver })
    }

    /// What a reader must know of, if the file has trees.
    pub(super) fn features(&self) -> Features {
        Features::of_network(self.solver.network())
    }

    /// The index without stored trees, in memory. `extras` are further sections.
    pub fn without_trees(&self, extras: &[(String, Vec<u8>)], work: &Work) -> Result<Index> {
        let own = self.sections.iter().map(|(name, bytes)| (*name, &bytes[..]));
        let all = own.chain(extras.iter().map(|(name, bytes)| (&name[..], &bytes[..])));
        let bytes = crate::format::without_blocks(&self.summary, self.features(), all)?;
        Index::from_bytes(bytes, work.simd)
    }
}
