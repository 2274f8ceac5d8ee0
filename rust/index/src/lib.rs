//! The index: every node's shortest-path tree in one file.
//!
//! Data moves one way: [`Topology`] and [`Weights`] → [`Prepared`] → [`Plan`] → one block per region →
//! [`IndexWriter`] → [`Index`]. A block depends only on the plan and its region, so threads, cluster
//! workers and a resumed build all write the same bytes.
//!
//! ```
//! use splz_index::{Edges, BlockOptions, Simd, Work, build_in_memory};
//!
//! // 0 → 1 → 2, and a slower direct edge.
//! let edges = Edges {
//!     node_count: 3,
//!     tail: vec![0, 1, 0],
//!     head: vec![1, 2, 2],
//!     two_way: vec![false; 3],
//!     ..Edges::default()
//! };
//! let work = Work::new(Simd::from_env()?, 1);
//! let weights = vec![1.0, 1.0, 5.0].into();
//! let index = build_in_memory(&edges, &weights, &[0, 0, 0], BlockOptions::default(), &work)?;
//! assert_eq!(index.route(0, 2, splz_index::Steps::Nodes)?, Some(vec![0, 1, 2]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(target_endian = "big")]
compile_error!("splz needs a little-endian CPU");

mod build;
mod format;
mod index;
mod trees;
mod whole_file;

pub use build::{
    BlockCost, BlockOptions, IndexWriter, Limits, Plan, Prepared, RegionShape, build_in_memory,
    check_destination,
};
pub use format::{Codec, Ends, Summary, reseal};
pub use index::Index;
pub use splz_paths::{Direction, Edges, Engine, Topology, Turns, WeightedNetwork, Weights};
pub use splz_queries::{Decay, Demand, Distances, NO_PARENT, Per, Scan, Steps, Ties, Way};
pub use splz_runtime::{Error, PROGRESS_STEPS, Result, Work, memory};
pub use splz_simd::Simd;
pub use trees::BlockSize;
pub use whole_file::Preload;
