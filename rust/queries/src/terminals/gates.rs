//! How each terminal meets the network, and which others it meets without passing a node.

use std::ops::Range;

use splz_paths::{Adjacency, Direction, NONE, Step, Topology, Weights};
use splz_runtime::require;

use crate::{Result, Router, Work};

const TERMINALS_PER_TASK: usize = 16_384;

/// Nodes and places as the caller gives them. For plain nodes, all lists but `node` are empty.
#[derive(Default)]
pub struct Terminals {
    /// The user's node at which each is, or the nearer end of its edge. [`NONE`] reaches nothing.
    pub node: Vec<u32>,
    /// [`NONE`] for one that is at its node.
    pub edge: Vec<u32>,
    /// Of the edge, from its tail.
    pub fraction: Vec<f64>,
    /// Paid on leaving and on arriving, unless both ends of a trip have the same `point`.
    pub access: Vec<f64>,
    pub point: Vec<[f64; 2]>,
    /// Per edge, the next that shares its line, as a step in the same direction. They form rings.
    pub twins: Vec<u32>,
}

impl Terminals {
    fn check(&self, router: &Router) -> Result<()> {
        let (count, shape) = (self.edge.len(), router.shape);
        let lengths = [self.fraction.len(), self.access.len(), self.point.len()];
        let edge_count = if count == 0 { self.twins.len() } else { shape.edge_count as usize };
        let fits = lengths == [count; 3]
            && [0, self.node.len()].contains(&count)
            && self.node.len() < 1 << 31
            && self.twins.len() == edge_count
            && self.node.iter().all(|&node| node < shape.user_count || node == NONE)
            && self.edge.iter().all(|&edge| edge < shape.edge_count || edge == NONE)
            && self.fraction.iter().all(|fraction| (0.0..=1.0).contains(fraction))
            && self.access.iter().all(|&access| access >= 0.0);
        require(fits, "the places do not fit this network")
    }
}

/// A part of one edge that a trip travels. [`Step::NONE`] stands for no part.
#[derive(Clone, Copy, Default)]
pub(super) struct Leg {
    pub step: Step,
    pub share: f64,
}

impl Leg {
    pub const NONE: Self = Self { step: Step::NONE, share: 0.0 };
}

#[derive(Clone, Copy, Default)]
pub(super) struct Gate {
    pub node: u32,
    /// Of the access, the leg and any turn between the leg and the node.
    pub cost: f64,
    pub leg: Leg,
}

/// Where a place lies on one direction of an edge.
#[derive(Clone, Copy, Default)]
struct Stand {
    step: Step,
    /// The share of the edge that a traveller has behind them there.
    behind: f64,
    weight: f64,
}

/// Terminals as the origins of trips, or as their destinations.
pub(super) struct Side<'a> {
    pub given: &'a Terminals,
    /// Each terminal has at most one gate per node.
    pub gates: Adjacency<Gate>,
    stands: Adjacency<Stand>,
    are_origins: bool,
}

impl<'a> Side<'a> {
    pub fn new(
        router: &Router,
        given: &'a Terminals,
        are_origins: bool,
        work: &Work,
    ) -> Result<Self> {
        given.check(router)?;
        let mut edges = None;
        if given.edge.iter().any(|&edge| edge != NONE) {
            edges = Some((router.topology()?, router.weights()?));
        }
        let edges = edges.as_ref().map(|(topology, weights)| (&**topology, &**weights));
        let count = given.node.len();
        let task = |first: usize| first..count.min(first + TERMINALS_PER_TASK);
        let tasks: Vec<_> = (0..count).step_by(TERMINALS_PER_TASK).map(task).collect();
        let parts =
            work.map(&tasks, |own| Self::part(router, edges, given, are_origins, own.clone()))?;
        let mut gates =
            Adjacency::with_capacity(count, parts.iter().map(|own| own.0.items().len()).sum());
        let mut stands = Adjacency::with_capacity(count, 2 * given.edge.len());
        for part in parts {
            gates.append(part.0);
            stands.append(part.1);
        }
        Ok(Self { given, gates, stands, are_origins })
    }

    /// The gates and stands of some terminals. `edges` may be missing if all are at nodes.
    fn part(
        router: &Router,
        edges: Option<(&Topology, &Weights)>,
        given: &Terminals,
        are_origins: bool,
        terminals: Range<usize>,
    ) -> Result<(Adjacency<Gate>, Adjacency<Stand>)> {
        // Links run away from the roots of the index's trees.
        let are_roots = are_origins == (router.shape.direction == Direction::Out);
        let (network, count) = (router.network()?, terminals.len());
        let mut gates = Adjacency::with_capacity(count, 2 * count);
        let mut stands = Adjacency::with_capacity(count, 2 * count);
        let (mut own_gates, mut own_stands, mut steps) =
            (Vec::<Gate>::new(), Vec::new(), Vec::new());
        for at in terminals {
            let node = given.node[at];
            let access = given.access.get(at).copied().unwrap_or(0.0);
            match (given.edge.get(at), edges) {
                _ if node == NONE => {}
                (Some(&edge), Some((topology, weights))) if edge != NONE => {
                    let by_step = topology.links_by_step()?;
                    add_steps(&given.twins, edge, given.fraction[at], &mut steps)?;
                    for (step, behind) in steps.drain(..) {
                        let Some(&(head, _)) = by_step[step.0].first() else { continue };
                        let weight = weights.of(step);
                        own_stands.push(Stand { step, behind, weight });
                        let leg =
                            Leg { step, share: if are_origins { 1.0 - behind } else { behind } };
                        let cost = access + leg.share * weight;
                        if are_roots {
                            own_gates.push(Gate { node: head, cost, leg });
                            continue;
                        }
                        for &(_, number) in &by_step[step.0] {
                            let link = topology.incoming().items()[number as usize];
                            let cost = cost + topology.turn_cost(link);
                            own_gates.push(Gate { node: link.tail, cost, leg });
                        }
                    }
                }
                _ => {
                    let node = if are_roots { network.start(node) } else { node };
                    own_gates.push(Gate { node, cost: access, leg: Leg::NONE });
                }
            }
            own_gates.retain(|gate| gate.cost.is_finite());
            own_gates.sort_unstable_by_key(|gate| (gate.node, gate.cost.to_bits(), gate.leg.step));
            own_gates.dedup_by_key(|gate| gate.node);
            gates.push(own_gates.drain(..));
            stands.push(own_stands.drain(..));
        }
        Ok((gates, stands))
    }

    pub fn len(&self) -> usize {
        self.given.node.len()
    }

    /// The bits of a place's coordinates, unless it reaches nothing.
    fn point(&self, terminal: u32) -> Option<[u64; 2]> {
        let point = self.given.point.get(terminal as usize)?;
        (self.given.node[terminal as usize] != NONE).then(|| point.map(|x| (x + 0.0).to_bits()))
    }
}

/// Adds both directions of an edge and of its twins, each with the share that lies behind a spot.
fn add_steps(twins: &[u32], edge: u32, fraction: f64, steps: &mut Vec<(Step, f64)>) -> Result<()> {
    let mut step = Step::new(edge, false);
    loop {
        steps.extend([(step, fraction), (Step(step.0 ^ 1), 1.0 - fraction)]);
        step = Step(twins[step.edge() as usize] ^ (step.0 & 1));
        if step.edge() == edge {
            return Ok(());
        }
        let goes_on = (step.edge() as usize) < twins.len() && steps.len() < 2 * twins.len();
        require(goes_on, "the places do not fit this network")?;
    }
}

/// A trip that passes no node.
#[derive(Clone, Copy)]
pub(super) struct Direct {
    pub cost: f64,
    pub leg: Leg,
}

/// Finds the targets that share an edge or their coordinates with a source.
#[derive(Default)]
pub(super) struct Directs {
    /// (step, target, the share behind it), by step.
    by_step: Vec<(Step, u32, f64)>,
    by_point: Vec<([u64; 2], u32)>,
}

impl Directs {
    pub fn new(sources: &Side, targets: &Side) -> Self {
        if sources.given.edge.is_empty() {
            return Self::default();
        }
        let stands = targets.stands.pairs();
        let mut by_step: Vec<_> =
            stands.map(|(target, own)| (own.step, target, own.behind)).collect();
        by_step.sort_unstable_by_key(|entry| entry.0);
        let points = (0..targets.len() as u32).filter_map(|own| Some((targets.point(own)?, own)));
        let mut by_point: Vec<_> = points.collect();
        by_point.sort_unstable_by_key(|entry| entry.0);
        Self { by_step, by_point }
    }

    /// Calls `visit` with the target of each direct trip of a source. A target may have several.
    pub fn for_each(
        &self,
        [sources, targets]: [&Side; 2],
        source: u32,
        mut visit: impl FnMut(u32, Direct),
    ) {
        let Some(point) = sources.point(source) else { return };
        let same = &self.by_point[self.by_point.partition_point(|entry| entry.0 < point)..];
        for &(_, target) in same.iter().take_while(|entry| entry.0 == point) {
            visit(target, Direct { cost: 0.0, leg: Leg::NONE });
        }
        for &Stand { step, behind, weight } in &sources.stands[source] {
            let same = &self.by_step[self.by_step.partition_point(|entry| entry.0 < step)..];
            for &(_, target, other) in same.iter().take_while(|entry| entry.0 == step) {
                let share = if sources.are_origins { other - behind } else { behind - other };
                let access =
                    sources.given.access[source as usize] + targets.given.access[target as usize];
                if share == 0.0 {
                    visit(target, Direct { cost: access, leg: Leg::NONE });
                } else if share > 0.0 {
                    visit(
                        target,
                        Direct { cost: access + share * weight, leg: Leg { step, share } },
                    );
                }
            }
        }
    }
}
