//! The smallest cells: each group's links, and each link that belongs to no group.

use splz_paths::{Adjacency, NONE};

use crate::roads::{Detour, Link, Roads};

pub struct Pieces {
    /// Each piece's nodes, ascending.
    pub nodes: Adjacency<u32>,
    pub links: Adjacency<Link>,
    /// The group that each piece is, or [`NONE`] for a link that stays open.
    pub group: Vec<u32>,
    /// The groups with too many nodes for a piece. Each of their links is a piece that stays open.
    pub wide_groups: Vec<u32>,
}

impl Pieces {
    /// A group's piece also holds the ends of its `detours`, and has at most `widest` nodes.
    pub fn new(roads: &Roads, detours: &[Detour], widest: usize) -> Self {
        let grouped = roads.links.iter().filter(|link| link.group != NONE);
        let links =
            Adjacency::from_pairs(roads.group_count, grouped.map(|link| (link.group, *link)));
        let ends = detours.iter().map(|detour| (detour.group, [detour.from, detour.to]));
        let ends = Adjacency::from_pairs(roads.group_count, ends);

        let mut pieces = Self {
            nodes: Adjacency::with_capacity(roads.group_count, 2 * roads.group_count),
            links: Adjacency::with_capacity(roads.group_count, roads.links.len()),
            group: Vec::with_capacity(roads.group_count),
            wide_groups: Vec::new(),
        };
        let mut nodes = Vec::new();
        for (group, links) in links.lists() {
            nodes.clear();
            nodes.extend(links.iter().flat_map(|link| [link.tail, link.head]));
            nodes.extend(ends[group].as_flattened());
            nodes.sort_unstable();
            nodes.dedup();
            if nodes.len() > widest {
                pieces.wide_groups.push(group);
                links.iter().for_each(|link| pieces.push_open(link));
            } else if !nodes.is_empty() {
                pieces.push(&nodes, links, group);
            }
        }
        let ungrouped = roads.links.iter().filter(|link| link.group == NONE);
        ungrouped.for_each(|link| pieces.push_open(link));
        // The whole network must be a cell with two halves.
        while pieces.group.len() < 2 {
            pieces.push(&[], &[], NONE);
        }
        pieces
    }

    fn push(&mut self, nodes: &[u32], links: &[Link], group: u32) {
        self.nodes.push(nodes.iter().copied());
        self.links.push(links.iter().copied());
        self.group.push(group);
    }

    fn push_open(&mut self, link: &Link) {
        self.push(&[link.tail.min(link.head), link.tail.max(link.head)], &[*link], NONE);
    }

    /// Where `node` is among the nodes of `piece`.
    pub fn place(&self, piece: u32, node: u32) -> usize {
        self.nodes[piece].partition_point(|&other| other < node)
    }
}
