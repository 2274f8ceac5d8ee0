//! Static user equilibrium: the flows at which no trip has a cheaper route.
//!
//! The method is that of paired alternative segments (Bar-Gera, 2010; Xie and Xie, 2016). Flows
//! are kept by origin, and each round has two halves:
//!
//! 1. The *survey* freezes the costs and sweeps all origins' trees, 16 at a time and on all
//!    threads. Where an origin has flow on a link that is on no shortest route, it finds a *pair*:
//!    two segments with the same ends, one that carries this flow and one in the tree.
//! 2. *Balancing* shifts flow within each pair until its segments cost the same or one is empty.
//!    Near the equilibrium it also shifts all pairs in one *joint step*.
//!
//! An *arc* is one direction of an edge, numbered like its `Step`, and has the travel time. A
//! *link* joins two nodes of the topology. Where turn rules split a junction, several links share an arc.
//!
//! Flows are whole numbers of a tiny unit. So they are conserved exactly at every node, an emptied
//! link keeps no rounding dust, and their sums do not depend on the number of threads.

mod delay;
mod effort;
mod equilibrium;
mod joint;
mod links;
mod loading;
mod model;
mod order;
mod origin_flows;
mod pair;
mod pairs;
mod roads;
mod solve;
mod survey;
mod tracing;
mod trees;

pub use delay::Delay;
pub use equilibrium::Equilibrium;
pub use links::Links;
pub use model::{Class, Model, Road};
pub use solve::{Goal, Round, solve};
pub use tracing::{Selection, Turn};

/// A flow, in multiples of [`Model::unit`].
type Amount = i64;
