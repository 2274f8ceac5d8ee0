//! The exact effect of closing each road alone, for all roads at once.
//!
//! *Pieces* of one or a few links are joined two by two into a binary tree of *cells*, such that
//! each group of links that close together is a cell. A cell's *boundary* is the nodes that it
//! shares with the rest of the network. On roads, boundaries are short, so a small matrix of
//! distances can stand for a cell or for the rest.
//!
//! 1. Upwards, each cell gets the distances over its own links (`inside`, `within`).
//! 2. Downwards, each gets the distances while it is closed (`descent`), and the trips that this
//!    makes longer (`affected`). Those are among its parent's, and alike ones merge (`pairs`).
//! 3. At a group, those trips are the cost of its closure, and those distances its detours.
//!
//! Two slower ways give the same answers. A *wide* group, which is long or scattered, is no cell and
//! gets a `scenario`. A network without short boundaries gets a `search` instead of a tree.

mod affected;
mod batch;
mod budget;
mod cells;
mod clustering;
mod cost;
mod descent;
mod detours;
mod inside;
mod joint;
mod length;
mod pairs;
mod pieces;
mod roads;
mod rows;
mod scenario;
mod search;
mod solver;
mod survey;
#[cfg(test)]
mod tests;
mod within;

use splz_paths::{Direction, Topology, Weights};
use splz_runtime::{PROGRESS_STEPS, Result, Work, memory, require};

use budget::Budget;
pub use cost::Cost;
pub use roads::Groups;
use roads::{Detour, Roads, Trip};
use solver::Solver;

/// Sums the cost of each closure, over trips that may come in several lots.
pub struct Closures {
    solver: Box<dyn Solver>,
    /// Each edge's group, and each group's cost.
    groups: Vec<u32>,
    costs: Vec<Cost>,
    direction: Direction,
    /// Where searches from each of the user's nodes start.
    starts: Vec<u32>,
    waiting: Vec<Trip>,
}

impl Closures {
    pub fn new(
        topology: &Topology,
        weights: &Weights,
        groups: Groups,
        work: &Work,
    ) -> Result<Self> {
        let groups = groups.numbers(topology.edges())?;
        let roads = Roads::new(topology, weights, &groups)?;
        Ok(Self {
            solver: solver::prepare(&roads, Budget::for_links(roads.links.len()), work)?,
            costs: vec![Cost::default(); groups.len()],
            groups,
            direction: topology.direction(),
            starts: topology.starts(),
            waiting: Vec::new(),
        })
    }

    /// Keeps trips for the next [`solve`](Self::solve), and counts all that wait for it. Each is an
    /// origin and a destination among the user's nodes, and a demand.
    pub fn queue(&mut self, trips: impl Iterator<Item = (u32, u32, f64)> + Clone) -> Result<usize> {
        let trips =
            trips.filter(|&(origin, destination, demand)| demand != 0.0 && origin != destination);
        memory::reserve(&mut self.waiting, trips.clone().count())?;
        for (origin, destination, demand) in trips {
            let is_known = (origin.max(destination) as usize) < self.starts.len();
            require(is_known, "a position lies beyond the last node")?;
            let (source, target) = self.direction.order(origin, destination);
            self.waiting.push(Trip { ends: [self.starts[source as usize], target], demand });
        }
        Ok(self.waiting.len())
    }

    /// Adds the waiting trips to the costs, and counts those without a route even now.
    ///
    /// The more trips come at once, the more of them merge.
    pub fn solve(&mut self, work: &Work) -> Result<usize> {
        self.solver.add_costs(std::mem::take(&mut self.waiting), &mut self.costs, work)
    }

    /// For each edge, the cost of closing its group.
    pub fn costs(&self) -> impl Iterator<Item = Cost> {
        self.groups.iter().map(|&group| self.costs[group as usize])
    }
}

/// For each edge, the distance from its tail to its head while its group is closed, or infinity.
pub fn detours(
    topology: &Topology,
    weights: &Weights,
    groups: Groups,
    work: &Work,
) -> Result<Vec<f64>> {
    let edges = topology.edges();
    let groups = groups.numbers(edges)?;
    let (roads, starts) = (Roads::new(topology, weights, &groups)?, topology.starts());
    let wanted: Vec<_> = (edges.tail.iter().zip(&edges.head).zip(groups))
        .map(|((&tail, &head), group)| {
            let (source, to) = topology.direction().order(tail, head);
            Detour { from: starts[source as usize], to, group }
        })
        .collect();
    detours::solve(&roads, &wanted, Budget::for_links(roads.links.len()), work)
}

/// Tells the caller's progress bar the share that is done.
fn report(work: &Work, share: f64) {
    work.set_done(work.done().max((share * PROGRESS_STEPS as f64) as usize));
}
