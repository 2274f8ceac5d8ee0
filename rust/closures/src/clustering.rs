//! Joins pieces two by two into ever larger cells with short boundaries.
//!
//! In each round every cell names the neighbour with which it shares most, for their sizes and
//! the lengths of their boundaries, and the keener half get their wish. So chains and dead ends close
//! up first, and rivers and ridges last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Cancel, Result};

use crate::pieces::{Pieces, Split};

/// At a node, a cell looks at this many others on either side of it, so that hubs cost little.
const WINDOW: usize = 6;
/// Cells that wait for one this many times their size join each other meanwhile.
const MUCH_LARGER: u32 = 4;

/// The tree of cells. The pieces are the cells from 0, and the joined cells follow them.
pub struct Joins {
    /// The two halves of each joined cell; the last is the whole.
    pub halves: Vec<[u32; 2]>,
    /// The group that each cell is, or [`NONE`].
    pub groups: Vec<u32>,
}

impl Joins {
    fn join(&mut self, a: Cluster, b: Cluster) -> Cluster {
        self.halves.push([a.cell, b.cell]);
        self.groups.push(NONE);
        Cluster { pieces: a.pieces + b.pieces, cell: self.groups.len() as u32 - 1 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cluster {
    pieces: u32,
    cell: u32,
}

/// The cells that are not yet part of another.
struct Round {
    clusters: Vec<Cluster>,
    /// Each cluster's nodes that others have too. They are numbered anew in each round.
    boundaries: Adjacency<u32>,
    node_count: usize,
}

/// Joins the pieces of each compact group, and then everything. It gives up if a boundary gets over
/// `widest` nodes.
pub fn cluster(
    pieces: &Pieces,
    node_count: usize,
    widest: usize,
    cancel: &Cancel,
) -> Result<Option<Joins>> {
    let count = pieces.count() as usize;
    let mut joins = Joins { halves: Vec::with_capacity(count), groups: pieces.group.clone() };
    let mut all = Round::with_capacity(count, pieces.nodes.items().len(), node_count);
    let (mut compact, mut piece) = (pieces.compact.iter().peekable(), 0);
    while piece < pieces.count() {
        let Some(split) = compact.next_if(|split| split.pieces.start == piece) else {
            all.push(Cluster { pieces: 1, cell: piece }, pieces.nodes[piece].iter().copied());
            piece += 1;
            continue;
        };
        let (inner, nodes) = Round::within(split, pieces);
        let Some(whole) = inner.join_all(&mut joins, widest, cancel)? else { return Ok(None) };
        joins.groups[whole.cell as usize] = split.group;
        all.push(whole, nodes);
        piece = split.pieces.end;
    }
    Ok(all.join_all(&mut joins, widest, cancel)?.map(|_| joins))
}

impl Round {
    fn with_capacity(clusters: usize, boundaries: usize, node_count: usize) -> Self {
        let boundaries = Adjacency::with_capacity(clusters, boundaries);
        Self { clusters: Vec::with_capacity(clusters), boundaries, node_count }
    }

    fn push(&mut self, cluster: Cluster, boundary: impl IntoIterator<Item = u32>) {
        self.clusters.push(cluster);
        self.boundaries.push(boundary);
    }

    /// The pieces of one group as a network of their own, and the nodes of that.
    fn within(split: &Split, pieces: &Pieces) -> (Self, Vec<u32>) {
        let mut nodes: Vec<u32> =
            split.pieces.clone().flat_map(|piece| &pieces.nodes[piece]).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let number = |node: &u32| nodes.partition_point(|other| other < node) as u32;
        let count = split.pieces.len();
        let mut round = Self::with_capacity(count, 2 * count, nodes.len());
        for cell in split.pieces.clone() {
            round.push(Cluster { pieces: 1, cell }, pieces.nodes[cell].iter().map(number));
        }
        (round, nodes)
    }

    /// Joins round by round until one cluster is left, or gives up.
    fn join_all(
        mut self,
        joins: &mut Joins,
        widest: usize,
        cancel: &Cancel,
    ) -> Result<Option<Cluster>> {
        let mut components = BinaryHeap::new();
        while !self.clusters.is_empty() {
            cancel.check()?;
            let at_node = self.boundaries.pairs().map(|(cluster, &node)| (node, cluster));
            let at_node = Adjacency::from_pairs(self.node_count, at_node);
            let partners = self.partners(&at_node);
            self = self.next(&at_node, &partners, joins, |whole| components.push(Reverse(whole)));
            if self.boundaries.lists().any(|(_, boundary)| boundary.len() > widest) {
                return Ok(None);
            }
        }
        // The smallest first, so that the largest component ends up near the top.
        loop {
            let Reverse(smallest) = components.pop().expect("a round starts with a cluster");
            let Some(Reverse(second)) = components.pop() else { return Ok(Some(smallest)) };
            components.push(Reverse(joins.join(smallest, second)));
        }
    }

    /// Each cluster's best neighbour, as (score, cluster, neighbour).
    fn wishes(&self, at_node: &Adjacency<u32>) -> Vec<(f32, u32, u32)> {
        let lightness: Vec<f32> = (self.clusters.iter().zip(self.boundaries.lists()))
            .map(|(cluster, (_, boundary))| {
                (cluster.pieces as f32 * boundary.len() as f32).sqrt().recip()
            })
            .collect();
        // By how many nodes a join with each neighbour would shorten the two boundaries.
        let (mut saving, mut neighbours) = (vec![0u32; self.clusters.len()], Vec::new());
        let mut wishes = Vec::with_capacity(self.clusters.len());
        for (cluster, boundary) in self.boundaries.lists() {
            for &node in boundary {
                let mut others = &at_node[node];
                let saved = if others.len() == 2 { 2 } else { 1 };
                if others.len() > WINDOW {
                    let own = others.partition_point(|&other| other < cluster);
                    others = &others[own.saturating_sub(WINDOW)..others.len().min(own + WINDOW)];
                }
                for &other in others.iter().filter(|&&other| other != cluster) {
                    if saving[other as usize] == 0 {
                        neighbours.push(other);
                    }
                    saving[other as usize] += saved;
                }
            }
            let mut best = (0.0, cluster, NONE);
            for other in neighbours.drain(..) {
                let saved = std::mem::take(&mut saving[other as usize]) as f32;
                let score = saved * (lightness[cluster as usize] * lightness[other as usize]);
                if score > best.0 {
                    best = (score, cluster, other);
                }
            }
            wishes.extend((best.2 != NONE).then_some(best));
        }
        wishes
    }

    /// The cluster that each joins in this round, or [`NONE`].
    fn partners(&self, at_node: &Adjacency<u32>) -> Vec<u32> {
        let mut wishes = self.wishes(at_node);
        let order = |wish: &(f32, u32, u32)| u64::from(!wish.0.to_bits()) << 32 | u64::from(wish.1);
        if wishes.len() > 1 {
            let keenest = wishes.len() / 2;
            wishes.select_nth_unstable_by_key(keenest, order);
            wishes.truncate(keenest);
            wishes.sort_unstable_by_key(order);
        }
        let mut partner = vec![NONE; self.clusters.len()];
        let mut waiting_for = partner.clone();
        let pieces = |cluster: u32| self.clusters[cluster as usize].pieces;
        for (_, cluster, mut other) in wishes {
            if partner[cluster as usize] != NONE {
                continue;
            }
            // Without this, a cell with many spurs would take them in one round at a time.
            if partner[other as usize] != NONE && pieces(other) / MUCH_LARGER >= pieces(cluster) {
                other = std::mem::replace(&mut waiting_for[other as usize], cluster);
            }
            if other != NONE && partner[other as usize] == NONE {
                (partner[cluster as usize], partner[other as usize]) = (other, cluster);
            }
        }
        partner
    }

    /// Joins the partners, and hands each cluster without neighbours to `finish`.
    fn next(
        &self,
        at_node: &Adjacency<u32>,
        partners: &[u32],
        joins: &mut Joins,
        mut finish: impl FnMut(Cluster),
    ) -> Self {
        let mut node_count = 0;
        let numbers: Vec<u32> = (at_node.lists())
            .map(|(_, clusters)| match *clusters {
                [] | [_] => NONE,
                [a, b] if partners[a as usize] == b => NONE,
                _ => {
                    node_count += 1;
                    node_count - 1
                }
            })
            .collect();
        let mut last_taken_by = vec![NONE; node_count as usize];
        let (clusters, boundaries) = (self.clusters.len(), self.boundaries.items().len());
        let mut next = Self::with_capacity(clusters, boundaries, node_count as usize);
        let mut boundary = Vec::new();
        for (first, &second) in (0..).zip(partners).filter(|&(first, &second)| first < second) {
            let mut cluster = self.clusters[first as usize];
            let mut take = |half: u32| {
                for node in self.boundaries[half].iter().map(|&node| numbers[node as usize]) {
                    if node != NONE && last_taken_by[node as usize] != first {
                        last_taken_by[node as usize] = first;
                        boundary.push(node);
                    }
                }
            };
            take(first);
            if second != NONE {
                take(second);
                cluster = joins.join(cluster, self.clusters[second as usize]);
            }
            if boundary.is_empty() {
                finish(cluster);
            } else {
                next.push(cluster, boundary.drain(..));
            }
        }
        next
    }
}
