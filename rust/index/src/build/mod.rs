//! The build pipeline.

mod index_writer;
mod partial;
mod plan;
mod prepared;
mod sink;
mod syncer;

use std::sync::Arc;

use splz_paths::{Edges, Network};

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

/// All stages in one call, from one region label per node.
pub fn build_in_memory(
    edges: &Edges,
    labels: &[u32],
    options: BlockOptions,
    work: &Work,
) -> Result<Index> {
    let prepared = Prepared::new(Network::new(edges)?, edges, work)?;
    let plan = Plan::new(Arc::new(prepared), labels, &[], options, work)?;
    let mut output = IndexWriter::new(Arc::new(plan), None, Vec::new(), Limits::default(), work)?;
    output.fill(work)?;
    output.finish(work)
}
