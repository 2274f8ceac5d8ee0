//! Rules for the moves from one edge to the next: OSM's restrictions, and the time that turns take.

mod placing;
mod relation;
mod steps;

pub use placing::add_restrictions;
pub use relation::{Outcome, Outcomes, Restriction};
use steps::{Exits, Step};

use crate::rules::{Delay, Delays, LEAST_TURN_DEGREES};
use crate::{Error, Network, Options, Result};

/// The rules of real roads name about four edges for each edge. A file may have this many more.
const SPARE_RULE_EDGES: usize = 20_000_000;
const RULE_EDGES_PER_EDGE: usize = 32;

/// Rule `r` adds `cost[r]` to a route that takes `edges[first[r]..first[r + 1]]` in a row, and
/// leaves the first of them at `node[r]`. An infinite cost forbids that.
#[derive(Debug, PartialEq)]
pub struct Turns {
    pub first: Vec<i64>,
    pub edges: Vec<u32>,
    pub node: Vec<u32>,
    pub cost: Vec<f64>,
    /// The cost of going straight back, at any node.
    pub u_turn: f64,
}

impl Default for Turns {
    fn default() -> Self {
        Self { first: vec![0], edges: Vec::new(), node: Vec::new(), cost: Vec::new(), u_turn: 0.0 }
    }
}

impl Turns {
    /// Adds a rule for taking `exit` after the steps of `lead`.
    fn add(&mut self, network: &Network, lead: &[Step], exit: Step, cost: f64) -> Result<()> {
        let node = network.end(lead[0]);
        if self.edges.len() > SPARE_RULE_EDGES + RULE_EDGES_PER_EDGE * network.tail.len() {
            return Err(too_many(network.node_id[node as usize]));
        }
        self.edges.try_reserve(lead.len() + 1)?;
        self.first.try_reserve(1)?;
        self.node.try_reserve(1)?;
        self.cost.try_reserve(1)?;
        self.edges.extend(lead.iter().chain([&exit]).map(|step| step.edge));
        self.first.push(self.edges.len() as i64);
        self.node.push(node);
        self.cost.push(cost);
        Ok(())
    }
}

fn too_many(node_id: i64) -> Error {
    Error::Limit(format!(
        "there are too many turn rules, as at node {node_id}; pass turns=False and delays=False"
    ))
}

/// Charges each turn to the left or right where three or more edges meet, and each U-turn.
pub fn add_delays(
    turns: &mut Turns,
    network: &Network,
    delays: &Delays,
    options: &Options,
) -> Result<()> {
    turns.u_turn = delays[Delay::UTurn];
    let (left, right) = (delays[Delay::LeftTurn], delays[Delay::RightTurn]);
    if left == 0.0 && right == 0.0 {
        return Ok(());
    }
    let mut headings = Vec::new();
    for junction in Exits::new(network, |_| true)?.by_node().filter(|exits| exits.len() > 2) {
        // A rule cannot say which way round a loop is meant.
        let exits = junction.iter().map(|exit| exit.1).filter(|&exit| !network.is_loop(exit));
        headings.clear();
        headings.try_reserve(junction.len())?;
        headings.extend(exits.map(|exit| (exit, network.heading(exit))));
        for &(back, behind) in headings.iter().filter(|way| network.is_open(way.0.reversed())) {
            options.check_cancelled()?;
            for &(exit, ahead) in &headings {
                let degrees = steps::degrees_left(behind, ahead);
                let cost = if degrees > 0.0 { left } else { right };
                let is_turn = exit != back && degrees.abs() >= LEAST_TURN_DEGREES;
                if is_turn && cost > 0.0 && network.is_open(exit) {
                    turns.add(network, &[back.reversed()], exit, cost)?;
                }
            }
        }
    }
    Ok(())
}
