//! The index: every node's shortest-path tree in one file.
//!
//! Data moves one way: [`Edges`] → [`Network`] → [`Prepared`] → [`Plan`] → one block per region →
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
//!     weight: vec![1.0, 1.0, 5.0],
//!     two_way: vec![false; 3],
//!     ..Edges::default()
//! };
//! let work = Work::new(Simd::from_env()?, 1);
//! let index = build_in_memory(&edges, &[0, 0, 0], BlockOptions::default(), &work)?;
//! assert_eq!(index.route(0, 2, splz_index::Steps::Nodes)?, Some(vec![0, 1, 2]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(target_endian = "big")]
compile_error!("splz needs a little-endian CPU");

mod analysis;
mod build;
mod distances;
mod edge_arcs;
mod format;
mod index;
mod lookups;
mod pairs;
mod routes;
mod stored_order;
mod sums;
mod trees;
mod whole_file;

pub use analysis::{Decay, Demand, Per, Ties, Way};
pub use build::{
    BlockCost, BlockOptions, IndexWriter, Limits, Plan, Prepared, RegionShape, build_in_memory,
    check_destination,
};
pub use distances::Distances;
pub use edge_arcs::EdgeArcs;
pub use format::{Codec, FORMAT_VERSION, Summary, reseal};
pub use index::Index;
pub use lookups::Scan;
pub use routes::{NO_PARENT, Steps};
pub use splz_paths::{Edges, Engine, Network};
pub use splz_runtime::{Error, PROGRESS_STEPS, Result, Work, memory};
pub use splz_simd::Simd;
pub use trees::{BlockSize, TreeSizes};
pub use whole_file::Preload;

/// Evaluates `$body` with `$key` as the key type of that many bits.
macro_rules! with_key {
    ($bits:expr, $key:ident => $body:expr) => {
        match $bits {
            32 => {
                type $key = u32;
                $body
            }
            64 => {
                type $key = u64;
                $body
            }
            _ => {
                type $key = u128;
                $body
            }
        }
    };
}
use with_key;
