//! Everything that can be asked of a network. This crate knows no file.
//!
//! | Type | Holds | Answers |
//! |---|---|---|
//! | [`Router`] | A network, its keys and a hierarchy | Distances and nearest sites |
//! | [`TreeSource`] | Trees, stored or [solved when asked](SolvedTrees) | |
//! | [`Routes`] | One of each | Routes, loads, skims and the analyses; [`Routes::with_weights`] |
//! | [`Between`] | `Routes`, with sources and targets that may lie on edges | The same, for places |
//!
//! Nodes are positions of the user's nodes. A *source* is the node whose tree is read, which with
//! [`Direction::In`](splz_paths::Direction) is where routes end.

/// Evaluates `$body` with `$key` as the key type of that many bits.
#[macro_export]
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

mod analysis;
mod distances;
mod lookups;
mod pairs;
mod router;
mod routes;
mod scenarios;
mod sums;
mod terminals;
mod trees;

pub use analysis::{Decay, Demand, Per, Ties, Way};
pub use distances::{Distances, KeyToDistance};
pub use lookups::Scan;
pub use router::{AnyKeys, Router, Shape, Tables, of_own_width};
pub use routes::{NO_PARENT, Routes, Steps};
use splz_runtime::{Error, Result, Work};
pub use terminals::{Between, SparseRows, Terminals};
pub use trees::{
    AnySolver, LazyTree, Order, RegionDeltas, RegionSolver, SolvedTrees, TreeJob, TreeSource,
    any_solver, contracted,
};
