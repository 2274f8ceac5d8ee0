//! The build pipeline.

mod index_writer;
mod partial;
mod plan;
mod prepared;
mod sink;
mod syncer;

use std::sync::Arc;

use splz_paths::{Direction, Edges, Topology, WeightedNetwork, Weights};

use crate::{Index, Result, Summary, Work};
pub use index_writer::{IndexWriter, Limits};
pub(crate) use partial::Partial;
pub use partial::check_destination;
pub use plan::{BlockCost, BlockOptions, Plan, RegionShape};
pub use prepared::Prepared;

impl Plan {
    /// The sizes of the graph, from which a caller can tell what memory a block takes.
    pub fn graph_summary(&self) -> &Summary {
        &self.prepared.summary
    }
}

impl Prepared {
    /// The stages up to this one in one call, for trees that lead outwards.
    pub fn of(edges: &Edges, weights: &Weights, work: &Work) -> Result<Self> {
        let topology = Topology::new(edges.clone(), Direction::Out, &work.cancel)?;
        Self::new(&topology, weights, &WeightedNetwork::new(&topology, weights)?, work)
    }
}

/// All stages in one call, from one region label per node.
pub fn build_in_memory(
    edges: &Edges,
    weights: &Weights,
    labels: &[u32],
    options: BlockOptions,
    work: &Work,
) -> Result<Index> {
    let plan =
        Plan::new(Arc::new(Prepared::of(edges, weights, work)?), labels, &[], options, work)?;
    let mut output = IndexWriter::new(Arc::new(plan), None, Vec::new(), Limits::default(), work)?;
    output.fill(work)?;
    output.finish(work)
}
