//! What a search must remember of its last steps in order to obey the turn rules.
//!
//! The rules' steps form a trie, whose nodes are *prefixes*. As in Aho and Corasick's string
//! search, a route is always at the longest prefix that it ends with, so rules may overlap in any
//! way. A prefix that some rule continues is a *state*, and becomes a helper of the node at which
//! it ends. With the rules `a b` and `a c d`:
//!
//! ```text
//! free --a--> [a] --b--> free, at the cost of the first rule
//!              `---c--> [a c] --d--> free, at the cost of the second
//! ```
//!
//! A cost for U-turns makes a state of every step that can be followed by one.

use std::collections::HashMap;

use splz_runtime::{Cancel, Error, Result};

use super::{Direction, Edges, Step};
use crate::{Adjacency, NONE};

/// The empty prefix, and the state of a route that no rule concerns.
pub const FREE: u32 = 0;
/// The states may have this many moves per step of the network, and some more.
const MOVES_PER_STEP: usize = 16;
const MOVES_BESIDES: usize = 1 << 20;
/// A hierarchy takes seconds for so many moves at one junction, and minutes for ten times as many.
const MOVES_PER_JUNCTION: usize = 1 << 17;

/// One way on from a state.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Move {
    pub step: Step,
    /// The state after it.
    pub next: u32,
    /// The bits of what the rules add to the step's weight.
    pub cost: u64,
}

/// States are numbered from 1, in the order of their nodes.
pub struct States {
    /// Per state, the user's node at which it is. [`FREE`] has a stand-in.
    pub node: Vec<u32>,
    /// Per state, the moves that are not forbidden.
    pub moves: Adjacency<Move>,
    /// Per step, the state after it when it is taken from [`FREE`].
    pub after: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Prefix {
    last: Step,
    /// Of the rules that it ends with: at first only those that it spells whole.
    cost: f64,
    is_state: bool,
    /// The longest state that it ends with, other than itself.
    fallback: u32,
}

struct Trie {
    prefixes: Vec<Prefix>,
    /// Per step, the prefix that consists of it, or [`FREE`].
    roots: Vec<u32>,
    children: HashMap<(u32, Step), u32>,
}

impl Trie {
    fn child(&mut self, parent: u32, last: Step) -> u32 {
        let entry = match parent {
            FREE => &mut self.roots[last.0 as usize],
            _ => self.children.entry((parent, last)).or_insert(FREE),
        };
        if *entry == FREE {
            *entry = self.prefixes.len() as u32;
            self.prefixes.push(Prefix { last, ..Prefix::default() });
        }
        *entry
    }

    /// The longest state that a prefix ends with.
    fn state(&self, prefix: u32) -> u32 {
        let Prefix { is_state, fallback, .. } = self.prefixes[prefix as usize];
        if is_state { prefix } else { fallback }
    }
}

/// Counts moves, and refuses too many.
struct MoveBudget {
    left: usize,
    by_node: Vec<u32>,
}

impl MoveBudget {
    fn new(leaving: &Adjacency<Step>) -> Self {
        let left = (MOVES_BESIDES + MOVES_PER_STEP * leaving.items().len()).min(1 << 30);
        Self { left, by_node: vec![0; leaving.node_count()] }
    }

    fn spend(&mut self, node: u32, moves: usize) -> Result<()> {
        let here = self.by_node[node as usize] as usize + moves;
        if here > MOVES_PER_JUNCTION || moves > self.left {
            return Err(Error::Limit(format!(
                "the turn rules need too many moves to be told apart: {here} at the node in \
                 position {node} alone; split that junction, or give it fewer rules"
            )));
        }
        (self.by_node[node as usize], self.left) = (here as u32, self.left - moves);
        Ok(())
    }
}

/// The edges as a search in one direction meets them.
struct Searched<'a> {
    edges: &'a Edges,
    direction: Direction,
    /// Per node, the steps by which a search leaves it.
    leaving: Adjacency<Step>,
}

impl Searched<'_> {
    fn arrival(&self, step: Step) -> u32 {
        let (from, to) = self.edges.ends(step);
        self.direction.order(from, to).1
    }

    fn can_cross(&self, node: u32) -> bool {
        self.edges.no_through.binary_search(&node).is_err()
    }

    /// Rules do not tell a loop's two directions apart.
    fn as_in_rules(&self, step: Step) -> Step {
        let (from, to) = self.edges.ends(step);
        if from == to { Step::new(step.edge(), false) } else { step }
    }

    fn u_turn_cost(&self, last: Step, next: Step) -> f64 {
        let (first, second) = self.direction.order(last, next);
        if self.edges.is_u_turn(first, second) { self.edges.turns.u_turn } else { 0.0 }
    }

    fn trie(&self) -> Result<Trie> {
        let Edges { turns, tail, .. } = self.edges;
        let mut trie = Trie {
            prefixes: vec![Prefix::default()],
            roots: vec![FREE; 2 * tail.len()],
            children: HashMap::new(),
        };
        let mut rules = self.edges.rule_steps()?;
        for (rule, &cost) in (0..).zip(&turns.cost) {
            let steps = rules.list_mut(rule);
            if self.direction == Direction::In {
                steps.reverse();
            }
            let inner = &steps[..steps.len() - 1];
            if cost > 0.0 && inner.iter().all(|&step| self.can_cross(self.arrival(step))) {
                let whole = steps.iter().fold(FREE, |prefix, &step| {
                    trie.prefixes[prefix as usize].is_state = true;
                    trie.child(prefix, step)
                });
                trie.prefixes[whole as usize].cost += cost;
            }
        }
        if turns.u_turn > 0.0 {
            let mut budget = MoveBudget::new(&self.leaving);
            for step in self.edges.steps().filter(|&step| self.can_cross(self.arrival(step))) {
                let onward = &self.leaving[self.arrival(step)];
                budget.spend(self.arrival(step), onward.len())?;
                if onward.iter().any(|&next| self.u_turn_cost(step, next) > 0.0) {
                    let prefix = trie.child(FREE, self.as_in_rules(step));
                    trie.prefixes[prefix as usize].is_state = true;
                }
            }
        }
        Ok(trie)
    }

    /// The states, shortest first, and for each the prefix that follows by each step that leaves
    /// its node. Completes the prefixes' costs and fallbacks.
    fn transitions(&self, trie: &mut Trie, cancel: &Cancel) -> Result<(Vec<u32>, Adjacency<u32>)> {
        let is_state = |&prefix: &u32| prefix != FREE && trie.prefixes[prefix as usize].is_state;
        let mut states: Vec<u32> = trie.roots.iter().copied().filter(is_state).collect();
        let (mut rows, mut row_of) = (Adjacency::<u32>::default(), vec![NONE; trie.prefixes.len()]);
        let (mut row, mut budget) = (Vec::new(), MoveBudget::new(&self.leaving));
        while let Some(&state) = states.get(rows.node_count()) {
            cancel.check()?;
            let Prefix { last, fallback, .. } = trie.prefixes[state as usize];
            let onward = &self.leaving[self.arrival(last)];
            budget.spend(self.arrival(last), onward.len())?;
            for (at, step) in onward.iter().map(|&step| self.as_in_rules(step)).enumerate() {
                // The fallback is a shorter state at the same node, so its row is there.
                let shorter = match fallback {
                    FREE => trie.roots[step.0 as usize],
                    _ => rows[row_of[fallback as usize]][at],
                };
                let child = trie.children.get(&(state, step)).copied();
                // A two-way loop names its child twice in a row.
                if let Some(child) = child.filter(|child| row.last() != Some(child)) {
                    let (cost, fallback) =
                        (trie.prefixes[shorter as usize].cost, trie.state(shorter));
                    let prefix = &mut trie.prefixes[child as usize];
                    (prefix.cost, prefix.fallback) = (prefix.cost + cost, fallback);
                    states.extend(prefix.is_state.then_some(child));
                }
                row.push(child.unwrap_or(shorter));
            }
            row_of[state as usize] = rows.node_count() as u32;
            rows.push(row.drain(..));
        }
        Ok((states, rows))
    }
}

impl States {
    pub fn new(edges: &Edges, direction: Direction, cancel: &Cancel) -> Result<Self> {
        let departure = |step: Step| {
            let (from, to) = edges.ends(step);
            (direction.order(from, to).0, step)
        };
        let leaving = Adjacency::from_pairs(edges.node_count, edges.steps().map(departure));
        let searched = Searched { edges, direction, leaving };
        let mut trie = searched.trie()?;
        let (states, rows) = searched.transitions(&mut trie, cancel)?;

        let node_of = |state: u32| searched.arrival(trie.prefixes[state as usize].last);
        let by_node = (0..).zip(&states).map(|(row, &state)| (node_of(state), row));
        let (mut node, mut moves) = (vec![0], Adjacency::<Move>::default());
        moves.push([]);
        // States of one node with the same moves share a number.
        let (mut number, mut known) = (vec![FREE; trie.prefixes.len()], HashMap::new());
        for (own, rows_here) in Adjacency::from_pairs(edges.node_count, by_node).lists() {
            cancel.check()?;
            for &row in rows_here {
                let state = states[row as usize];
                let last = trie.prefixes[state as usize].last;
                let allowed = |(&step, &next): (&Step, &u32)| {
                    let cost = trie.prefixes[next as usize].cost + searched.u_turn_cost(last, step);
                    let allowed = Move { step, next: trie.state(next), cost: cost.to_bits() };
                    cost.is_finite().then_some(allowed)
                };
                let list: Vec<Move> =
                    searched.leaving[own].iter().zip(&rows[row]).filter_map(allowed).collect();
                number[state as usize] = *known.entry(list).or_insert_with_key(|list| {
                    node.push(own);
                    moves.push(list.iter().copied());
                    node.len() as u32 - 1
                });
            }
            if !known.is_empty() {
                known = HashMap::new();
            }
        }
        let mut after = vec![FREE; trie.roots.len()];
        for step in edges.steps() {
            let prefix = trie.roots[searched.as_in_rules(step).0 as usize];
            after[step.0 as usize] = number[trie.state(prefix) as usize];
        }
        let moves = moves.map(|&own| Move { next: number[own.next as usize], ..own });
        Ok(Self { node, moves, after })
    }
}
