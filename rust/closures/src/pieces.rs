//! The smallest cells. A small group is one piece, and every other link is a piece by itself.

use std::ops::Range;

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Cancel, Result};

use crate::budget::Budget;
use crate::roads::{Detour, Link, Roads};
use crate::survey::Survey;

/// A group of several pieces.
pub struct Split {
    pub group: u32,
    pub pieces: Range<u32>,
}

pub struct Pieces {
    /// Each piece's nodes, ascending.
    pub nodes: Adjacency<u32>,
    pub links: Adjacency<Link>,
    /// The group that each piece is the whole of, or [`NONE`].
    pub group: Vec<u32>,
    /// The groups whose pieces are to be joined into one cell, in the order of those.
    pub compact: Vec<Split>,
    /// The most nodes that one of them shares with others.
    pub most_shared: usize,
    /// The groups that would make boundaries long. Their pieces go wherever they fit best.
    pub wide: Vec<Split>,
}

impl Pieces {
    /// Unless a group is wide, its pieces also hold the ends of its `detours`.
    pub fn new(roads: &Roads, detours: &[Detour], budget: Budget, cancel: &Cancel) -> Result<Self> {
        let grouped = roads.links.iter().filter(|link| link.group != NONE);
        let links =
            Adjacency::from_pairs(roads.group_count, grouped.map(|link| (link.group, *link)));
        let ends = detours.iter().map(|detour| (detour.group, [detour.from, detour.to]));
        let ends = Adjacency::from_pairs(roads.group_count, ends);

        let mut pieces = Self {
            nodes: Adjacency::with_capacity(roads.group_count, 2 * roads.group_count),
            links: Adjacency::with_capacity(roads.group_count, roads.links.len()),
            group: Vec::with_capacity(roads.group_count),
            compact: Vec::new(),
            most_shared: 0,
            wide: Vec::new(),
        };
        let (mut nodes, mut survey) = (Vec::new(), None);
        for (group, links) in links.lists() {
            nodes.clear();
            nodes.extend(links.iter().flat_map(|link| [link.tail, link.head]));
            nodes.extend(ends[group].as_flattened());
            nodes.sort_unstable();
            nodes.dedup();
            let (mut shared, mut is_wide) = (0, false);
            if nodes.len() > 2 {
                cancel.check()?;
                let survey = survey.get_or_insert_with(|| Survey::new(roads));
                shared = survey.shared(group, &nodes);
                is_wide = shared > budget.shared
                    || survey.is_scattered(group, &nodes, budget.spread * nodes.len());
            }
            let first = pieces.count();
            if is_wide {
                links.iter().for_each(|link| pieces.push_link(link));
                pieces.wide.push(Split { group, pieces: first..pieces.count() });
            } else if nodes.len() > budget.piece {
                links.iter().for_each(|link| pieces.push_link(link));
                ends[group].as_flattened().iter().for_each(|&end| pieces.push(&[end], &[], NONE));
                pieces.compact.push(Split { group, pieces: first..pieces.count() });
                pieces.most_shared = pieces.most_shared.max(shared);
            } else if !nodes.is_empty() {
                pieces.push(&nodes, links, group);
            }
        }
        let ungrouped = roads.links.iter().filter(|link| link.group == NONE);
        ungrouped.for_each(|link| pieces.push_link(link));
        // The whole network must be a cell with two halves, even if it is empty or all one group.
        while pieces.count() < 2 || pieces.compact.iter().any(|split| pieces.is_all(split)) {
            pieces.push(&[], &[], NONE);
        }
        Ok(pieces)
    }

    pub fn count(&self) -> u32 {
        self.group.len() as u32
    }

    fn is_all(&self, split: &Split) -> bool {
        split.pieces == (0..self.count())
    }

    fn push(&mut self, nodes: &[u32], links: &[Link], group: u32) {
        self.nodes.push(nodes.iter().copied());
        self.links.push(links.iter().copied());
        self.group.push(group);
    }

    fn push_link(&mut self, link: &Link) {
        self.push(&[link.tail.min(link.head), link.tail.max(link.head)], &[*link], NONE);
    }

    /// Where `node` is among the nodes of `piece`.
    pub fn place(&self, piece: u32, node: u32) -> usize {
        self.nodes[piece].partition_point(|&other| other < node)
    }
}
