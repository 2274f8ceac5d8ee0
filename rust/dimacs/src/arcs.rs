//! Graph files (`.gr`): an optional `p sp NODES ARCS`, then `a TAIL HEAD WEIGHT` lines.
//!
//! Ids count from 1, or from 0 in a file that uses the id 0.

use crate::fields::{excerpt, weight};
use crate::{Cause, Fields, Limits, Records};

/// A parsed graph. `tail` and `head` hold positions below `node_count`, that is, ids less
/// `first_id`. Weights are zero or more, possibly infinite.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Graph {
    pub first_id: u32,
    pub node_count: u32,
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
    pub weight: Vec<f64>,
}

/// The lines of a graph file.
#[derive(Default)]
pub struct Arcs {
    /// Holds ids instead of positions until the numbering is known.
    graph: Graph,
    /// Nodes and arcs, by the `p` line.
    declared: Option<(u64, u64)>,
    uses_zero: bool,
    largest_id: u64,
}

impl Arcs {
    fn problem(&mut self, mut fields: Fields<'_>, limits: &Limits) -> Result<(), Cause> {
        if self.declared.is_some() || !self.graph.tail.is_empty() {
            return Err(Cause::MisplacedProblemLine);
        }
        let mut parse = || {
            fields.keywords(&["sp"])?;
            let counts = (fields.whole()?, fields.whole()?);
            fields.end().map(|()| counts)
        };
        let (nodes, arcs) = parse().ok_or_else(|| fields.mismatch("'p sp NODES ARCS'"))?;
        Cause::check_limit("nodes", nodes, limits.nodes.into())?;
        Cause::check_limit("arcs", arcs, limits.arcs)?;
        self.declared = Some((nodes, arcs));
        Ok(())
    }

    fn arc(&mut self, mut fields: Fields<'_>, limits: &Limits) -> Result<(), Cause> {
        let mut parse = || {
            let arc = (fields.whole()?, fields.whole()?, fields.word());
            fields.end().filter(|()| !arc.2.is_empty()).map(|()| arc)
        };
        let (tail, head, text) = parse().ok_or_else(|| fields.mismatch("'a TAIL HEAD WEIGHT'"))?;
        let weight = weight(text).map_err(|problem| Cause::Weight {
            tail,
            head,
            text: excerpt(text),
            problem,
        })?;

        let id = tail.max(head);
        self.uses_zero |= tail.min(head) == 0;
        self.largest_id = self.largest_id.max(id);
        match self.declared {
            Some((declared, _)) if id > declared => {
                return Err(Cause::UndeclaredNode { id, declared });
            }
            Some((declared, _)) if self.uses_zero && self.largest_id == declared => {
                return Err(Cause::MixedNumbering(declared));
            }
            _ => Cause::check_limit("nodes", self.nodes_seen(), limits.nodes.into())?,
        }
        Cause::check_limit("arcs", self.graph.tail.len() as u64 + 1, limits.arcs)?;

        // The limit on nodes, a u32, bounds both ids.
        self.graph.tail.push(tail as u32);
        self.graph.head.push(head as u32);
        self.graph.weight.push(weight);
        Ok(())
    }

    fn nodes_seen(&self) -> u64 {
        self.largest_id.saturating_add(self.uses_zero.into())
    }
}

impl Records for Arcs {
    type Output = Graph;

    fn record(&mut self, tag: &[u8], fields: Fields<'_>, limits: &Limits) -> Result<(), Cause> {
        match tag {
            b"a" | b"A" => self.arc(fields, limits),
            b"p" | b"P" => self.problem(fields, limits),
            _ => Err(fields.mismatch("a line that starts with 'a', 'p' or 'c'")),
        }
    }

    fn finish(self) -> Result<Graph, Cause> {
        let found = self.graph.tail.len();
        let (nodes, arcs) = self.declared.unwrap_or((self.nodes_seen(), found as u64));
        Cause::check_count("arcs", arcs, found)?;
        if nodes == 0 {
            return Err(Cause::Empty);
        }
        let mut graph = self.graph;
        graph.node_count = nodes as u32;
        graph.first_id = (!self.uses_zero).into();
        for id in graph.tail.iter_mut().chain(&mut graph.head) {
            *id -= graph.first_id;
        }
        Ok(graph)
    }
}
