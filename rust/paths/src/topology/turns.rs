//! Turn rules as the user gave them, and the steps that each stands for.

use splz_runtime::Result;

use super::edges::invalid;
use super::{Edges, Step};
use crate::{Adjacency, NONE};

/// Each rule adds its cost to a route that takes its edges one after the other.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Turns {
    /// Per rule, two or more edges in the order of travel.
    pub edges: Adjacency<u32>,
    /// Per rule, the node at which a route leaves its first edge.
    pub node: Vec<u32>,
    /// Per rule. An infinite cost forbids the move.
    pub cost: Vec<f64>,
    /// The cost of going back by the same two-way edge, or by a one-way edge to the node just left.
    pub u_turn: f64,
}

/// Why a rule fits no route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleFault {
    TooShort,
    UnknownEdge(u32),
    /// The first edge does not lead to the rule's node.
    MissesNode,
    /// The second of these edges does not lead on from where the first ends.
    Gap(u32, u32),
    /// No node was given, and the edges fit from either end of the first.
    Ambiguous,
}

impl Turns {
    pub fn is_empty(&self) -> bool {
        self.cost.is_empty() && self.u_turn == 0.0
    }
}

impl Edges {
    /// The node at which a rule with these edges leaves the first. That is `node`, unless it is
    /// [`NONE`].
    pub fn rule_node(&self, edges: &[u32], node: u32) -> Result<u32, RuleFault> {
        if node != NONE {
            return self.follow(edges, node, |_| ()).map(|()| node);
        }
        let &first = edges.first().ok_or(RuleFault::TooShort)?;
        let (&tail, &head) = (self.tail.get(first as usize).zip(self.head.get(first as usize)))
            .ok_or(RuleFault::UnknownEdge(first))?;
        match [head, tail].map(|node| self.follow(edges, node, |_| ())) {
            [Ok(()), Ok(())] if tail != head => Err(RuleFault::Ambiguous),
            [Ok(()), _] => Ok(head),
            [_, Ok(())] => Ok(tail),
            // The way that got past the second edge is the one that was meant.
            [Err(RuleFault::Gap(gap, _)), Err(later @ RuleFault::Gap(..))] if gap == first => {
                Err(later)
            }
            [Err(fault), _] => Err(fault),
        }
    }

    /// Calls `visit` with each step of a route that takes `edges`, and leaves the first at `node`.
    /// A loop always counts as travelled along.
    fn follow(
        &self,
        edges: &[u32],
        mut node: u32,
        mut visit: impl FnMut(Step),
    ) -> Result<(), RuleFault> {
        if let Some(&unknown) = edges.iter().find(|&&edge| edge as usize >= self.tail.len()) {
            return Err(RuleFault::UnknownEdge(unknown));
        } else if edges.len() < 2 {
            return Err(RuleFault::TooShort);
        }
        visit(self.step_to(edges[0], node).ok_or(RuleFault::MissesNode)?);
        for pair in edges.windows(2) {
            let leaving = self.steps_of(pair[1]).find(|&step| self.ends(step).0 == node);
            let step = leaving.ok_or(RuleFault::Gap(pair[0], pair[1]))?;
            visit(step);
            node = self.ends(step).1;
        }
        Ok(())
    }

    fn steps_of(&self, edge: u32) -> impl Iterator<Item = Step> {
        (2 * edge..=2 * edge + u32::from(self.two_way[edge as usize])).map(Step)
    }

    /// The direction in which an edge leads to `node`, if it has one.
    pub fn step_to(&self, edge: u32, node: u32) -> Option<Step> {
        self.tail.get(edge as usize)?;
        self.steps_of(edge).find(|&step| self.ends(step).1 == node)
    }

    /// Per rule, its steps in the order of travel.
    pub(super) fn rule_steps(&self) -> Result<Adjacency<Step>> {
        let Turns { edges, node, cost, u_turn } = &self.turns;
        if [edges.node_count(), node.len()] != [cost.len(); 2] {
            return Err(invalid("its turn arrays differ in length"));
        } else if !cost.iter().chain([u_turn]).all(|&cost| cost >= 0.0) {
            return Err(invalid("a turn's cost is negative or NaN"));
        }
        let mut steps = Vec::with_capacity(edges.items().len());
        for (rule, list) in edges.lists() {
            self.follow(list, node[rule as usize], |step| steps.push(step))
                .map_err(|_| invalid(format_args!("turn rule {rule} fits no route")))?;
        }
        Ok(Adjacency::from_parts(edges.first().to_vec(), steps))
    }

    /// Whether `second`, travelled right after `first`, goes straight back.
    pub(super) fn is_u_turn(&self, first: Step, second: Step) -> bool {
        match self.two_way[second.edge() as usize] {
            true => first.edge() == second.edge(),
            false => self.ends(second).1 == self.ends(first).0,
        }
    }
}
