//! Shortest-path trees. This crate knows graphs and no bytes.
//!
//! The input's [`Edges`] become a [`Topology`], which no weight affects. [`Weights`] select from it
//! a [`Network`], whose nodes have at most 15 incoming arcs. A [`Metric`] turns their weights into
//! positive integers, and so into the [`Key`]s of a [`KeyedGraph`]. That makes each source's tree
//! unique: a node's slot is its first incoming arc on a shortest path. Every [`Engine`] therefore
//! gives the same trees, bit for bit, whether its hierarchy comes from [`contract`] or from
//! [`Shortcuts`].
//!
//! A *position* is a node's place in the network, a *rank* its place in a [`Hierarchy`]'s sweep.

mod adjacency;
mod boundary;
mod components;
mod contraction;
mod customizing;
mod dijkstra;
mod forest;
mod grouping;
mod hierarchy;
mod key;
mod lane_trees;
mod levels;
mod limited;
mod metric;
mod network;
mod phast;
mod regions;
mod shared_rows;
mod solver;
mod topology;
mod trees;
mod upward;

pub use adjacency::Adjacency;
pub use boundary::{Scope, Scopes};
pub use components::Components;
pub use contraction::contract;
pub use customizing::{Customized, KeyedLinks, Shortcuts};
pub use dijkstra::Dijkstra;
pub use hierarchy::Hierarchy;
pub use key::{Key, KeyedArc, KeyedGraph, NO_SLOT};
pub use lane_trees::LaneTrees;
pub use levels::Levels;
pub use limited::{LimitedQuery, LimitedSearch, PushGraph};
pub use metric::{Metric, RELATIVE_ERROR, Scale};
pub use network::{Network, WeightedNetwork};
pub use phast::{LANES, Phast, Rphast};
pub use regions::{Region, join_pieces, make_regions};
pub use solver::{Engine, Scratch, Solver};
pub use splz_runtime::{Cancel, Cancelled};
pub use topology::{
    Direction, Edges, Helpers, Link, MAX_NODES, RuleFault, Step, Topology, Turns, Weights,
};
pub use trees::{Patch, RegionTrees, TreeCursor};

/// Stands for no node, rank, edge or reference.
pub const NONE: u32 = u32::MAX;
