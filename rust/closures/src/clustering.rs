//! Joins pieces two by two into ever larger cells with short boundaries.
//!
//! In each round every cell names the neighbour with which it shares most, for their sizes and
//! the lengths of their boundaries, and the keener half get their wish. So chains and dead ends close
//! up first, and rivers and ridges last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Cancel, Result};

/// At a node, a cell looks at this many others on either side of it, so that hubs cost little.
const WINDOW: usize = 6;
/// Cells that wait for one this many times their size join each other meanwhile.
const MUCH_LARGER: u32 = 4;

/// The two halves of each joined cell; the last is the whole. The pieces are the cells from 0, and
/// the joined cells follow them.
pub type Joins = Vec<[u32; 2]>;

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

/// Joins all pieces, given their `nodes`. It gives up if a boundary gets over `widest` nodes.
pub fn cluster(
    nodes: &Adjacency<u32>,
    node_count: usize,
    widest: usize,
    cancel: &Cancel,
) -> Result<Option<Joins>> {
    let piece_count = nodes.node_count() as u32;
    let mut joins = Joins::with_capacity(nodes.node_count());
    let mut join = |a: Cluster, b: Cluster| {
        joins.push([a.cell, b.cell]);
        Cluster { pieces: a.pieces + b.pieces, cell: piece_count + joins.len() as u32 - 1 }
    };
    let clusters = (0..piece_count).map(|cell| Cluster { pieces: 1, cell }).collect();
    let mut round = Round { clusters, boundaries: nodes.clone(), node_count };
    let mut components = BinaryHeap::new();
    while !round.clusters.is_empty() {
        cancel.check()?;
        let at_node = round.boundaries.pairs().map(|(cluster, &node)| (node, cluster));
        let at_node = Adjacency::from_pairs(round.node_count, at_node);
        let partners = round.partners(&at_node);
        round = round.next(&at_node, &partners, &mut join, |whole| components.push(Reverse(whole)));
        if round.boundaries.lists().any(|(_, boundary)| boundary.len() > widest) {
            return Ok(None);
        }
    }
    // The smallest first, so that the largest component ends up near the top.
    while let (Some(Reverse(a)), Some(Reverse(b))) = (components.pop(), components.pop()) {
        components.push(Reverse(join(a, b)));
    }
    Ok(Some(joins))
}

impl Round {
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
        mut join: impl FnMut(Cluster, Cluster) -> Cluster,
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
        let mut next = Self {
            clusters: Vec::with_capacity(self.clusters.len()),
            boundaries: Adjacency::with_capacity(
                self.clusters.len(),
                self.boundaries.items().len(),
            ),
            node_count: node_count as usize,
        };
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
                cluster = join(cluster, self.clusters[second as usize]);
            }
            if boundary.is_empty() {
                finish(cluster);
            } else {
                next.clusters.push(cluster);
                next.boundaries.push(boundary.drain(..));
            }
        }
        next
    }
}
