//! The boundary argument below the regions: a region's hierarchy is cut into a top and parts.
//!
//! A *part* is a set of low nodes whose downward arcs all come from itself or from the *top*. The
//! top nodes next to it are its *rim*. Every path out of a part crosses its rim, so where the rim
//! agrees on a target's slot the part agrees too, and need not be swept for that target.
//!
//! Each source is compared with its parent in the region's forest. The two are never in different
//! parts, so each comparison belongs to one part or to the top.

use std::cmp::Reverse;

use splz_simd::SIDE;

use crate::{Adjacency, Hierarchy, Key, KeyedArc, NONE, Region};

/// The parts that a piece may join, per node of its rim.
const CANDIDATES: usize = 8;
/// The nodes that a piece may add to the rim of the part that it joins.
const MOST_NEW: usize = 2;

/// A source whose slots are compared with its parent's, and the rows of both.
#[derive(Clone, Copy)]
pub struct Pair {
    pub source: u32,
    pub row: u32,
    pub parent_row: u32,
}

/// A sweep over numbered rows. The first `given` are filled in by the caller.
pub struct Stage<K> {
    pub given: usize,
    /// For each further row: its arcs, each of which names an earlier row.
    pub arcs: Adjacency<KeyedArc<K>>,
    pub pairs: Vec<Pair>,
}

impl<K> Stage<K> {
    pub fn row_count(&self) -> usize {
        self.given + self.arcs.node_count()
    }
}

pub struct Part<K> {
    /// Rows of the top, which are the given rows of both stages.
    pub rim: Vec<u32>,
    /// For any targets.
    pub full: Stage<K>,
    /// The position of each row of `full`, or [`NONE`] for an exit.
    pub positions: Vec<u32>,
    /// For targets away from the part. A node with one arc, as in a dead end, then has the slot of
    /// the node above it, and needs no row.
    pub short: Stage<K>,
}

/// Where a rank is solved.
#[derive(Clone, Copy)]
pub struct Home {
    /// [`NONE`] for the top.
    pub part: u32,
    /// In the top, or in the part's full stage.
    pub row: u32,
}

pub struct Parts<K> {
    /// Its given rows are the root's, each exit's, and padding to a multiple of [`SIDE`]. A source
    /// without a parent is compared with the root's row, which stands for the dictionary.
    pub top: Stage<K>,
    pub parts: Vec<Part<K>>,
    /// By rank.
    pub homes: Vec<Home>,
}

/// A region's sources by rank.
struct Ranked<'a, K> {
    core: u32,
    down: &'a Adjacency<KeyedArc<K>>,
    /// Each rank's number in the region. An exit's is beyond the last member.
    source: Vec<u32>,
    /// The rank of its parent, or [`NONE`].
    parent: Vec<u32>,
    /// The rank of the root, or [`NONE`]. Its tree is the dictionary, so it needs no comparison.
    root: u32,
    source_count: u32,
}

impl<K: Key> Parts<K> {
    pub fn new(hierarchy: &Hierarchy<K>, region: &Region) -> Self {
        let source = hierarchy.order();
        let parent_rank = |&source: &u32| match region.parent.get(source as usize) {
            None | Some(&NONE) => NONE,
            Some(&parent) => hierarchy.rank[parent as usize],
        };
        let parent = source.iter().map(parent_rank).collect();
        let root = if region.has_root { hierarchy.rank[0] } else { NONE };
        let (core, source_count) = (hierarchy.core as u32, region.sources().len() as u32);
        let ranked = Ranked { core, down: &hierarchy.down, source, parent, root, source_count };
        // Larger parts leave a smaller top, but vary in more targets.
        let most_nodes = region.members.len().isqrt();
        let (part_of, rims) = ranked.join(&ranked.pieces(most_nodes), 3 * most_nodes);

        // The top counts as one more part, the last.
        let list_of = |rank: u32| part_of[rank as usize].min(rims.len() as u32);
        let members = ranked.sweep_order(&part_of, list_of, rims.len() + 1);
        let sources = (ranked.core..part_of.len() as u32).filter(|&rank| ranked.is_compared(rank));
        let compared = sources.map(|rank| match ranked.parent[rank as usize] {
            NONE => (list_of(rank), rank),
            parent => (list_of(rank).min(list_of(parent)), rank),
        });
        let compared = Adjacency::from_pairs(rims.len() + 1, compared);

        // By rank: the row that holds its keys in the stage in hand, and what to add to them.
        let mut rows = vec![KeyedArc::default(); part_of.len()];
        let mut homes = vec![Home { part: NONE, row: 0 }; part_of.len()];
        (0..ranked.core).for_each(|exit| rows[exit as usize].node = 1 + exit);
        let (given, last) = ((1 + hierarchy.core).next_multiple_of(SIDE), rims.len() as u32);
        let top = ranked.stage(given, &members[last], &compared[last], false, &mut rows);
        homes.iter_mut().zip(&rows).for_each(|(home, row)| home.row = row.node);
        let make_part = |(part, rim): (u32, Vec<u32>)| {
            let (members, compared) = (&members[part], &compared[part]);
            (0..).zip(&rim).for_each(|(row, &rank)| rows[rank as usize].node = row);
            let full = ranked.stage(rim.len(), members, compared, false, &mut rows);
            for &rank in members {
                homes[rank as usize] = Home { part, row: rows[rank as usize].node };
            }
            let position = |&rank: &u32| {
                region.members.get(ranked.source[rank as usize] as usize).copied().unwrap_or(NONE)
            };
            Part {
                short: ranked.stage(rim.len(), members, compared, true, &mut rows),
                full,
                positions: rim.iter().chain(members).map(position).collect(),
                rim: rim.iter().map(|&rank| homes[rank as usize].row).collect(),
            }
        };
        Self { top, parts: (0..).zip(rims).map(make_part).collect(), homes }
    }
}

impl<K: Key> Ranked<'_, K> {
    /// Whether a rank needs a delta.
    fn is_compared(&self, rank: u32) -> bool {
        rank != self.root && self.source[rank as usize] < self.source_count
    }

    /// (higher rank, lower rank) of each two that must not be in different parts.
    fn ties(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let parents = (0..).zip(&self.parent).filter(|&(_, &parent)| parent != NONE);
        let parents = parents.map(|(rank, &parent)| (parent.min(rank), parent.max(rank)));
        self.down.pairs().map(|(rank, arc)| (arc.node, rank)).chain(parents)
    }

    /// Grows connected pieces from the bottom up, each with up to `most_nodes` that have more than
    /// one arc. Returns, for each rank, the highest rank of its piece, or [`NONE`] in the top.
    fn pieces(&self, most_nodes: usize) -> Vec<u32> {
        let count = self.parent.len();
        let below = Adjacency::from_pairs(count, self.ties());
        // A union-find forest, in which each rank points at itself or a higher one.
        let (mut piece, mut size) = (vec![NONE; count], vec![0; count]);
        let (mut is_top, mut joined) = (vec![false; count], Vec::new());
        for rank in (self.core..count as u32).rev() {
            let (at, arcs) = (rank as usize, &self.down[rank]);
            let needs_dictionary = self.parent[at] == NONE && self.is_compared(rank);
            // A node without arcs does not reach the rim, and so does not follow it.
            if !is_top[at] && !needs_dictionary && !arcs.is_empty() {
                joined.clear();
                for &lower in &below[rank] {
                    if piece[lower as usize] != NONE {
                        joined.push(find(&mut piece, lower));
                    }
                }
                joined.sort_unstable();
                joined.dedup();
                size[at] = usize::from(arcs.len() > 1)
                    + joined.iter().map(|&other| size[other as usize]).sum::<usize>();
                if size[at] <= most_nodes {
                    piece[at] = rank;
                    joined.iter().for_each(|&other| piece[other as usize] = rank);
                    continue;
                }
            }
            arcs.iter().for_each(|arc| is_top[arc.node as usize] = true);
        }
        for rank in 0..count {
            piece[rank] = piece.get(piece[rank] as usize).copied().unwrap_or(NONE);
        }
        piece
    }

    /// Joins pieces with nearly the same rim into parts of up to `most_nodes`, since each part
    /// costs a test per batch. Returns each rank's part or [`NONE`], and the ranks of each rim.
    fn join(&self, piece: &[u32], most_nodes: usize) -> (Vec<u32>, Vec<Vec<u32>>) {
        let count = piece.len();
        let crossing: Vec<(u32, u32)> = self
            .ties()
            .filter_map(|(a, b)| match (piece[a as usize], piece[b as usize]) {
                (NONE, NONE) => None,
                (NONE, piece) => Some((piece, a)),
                (piece, NONE) => Some((piece, b)),
                _ => None,
            })
            .collect();
        let piece_rims = Adjacency::from_pairs(count, crossing.iter().copied());
        let mut size = vec![0usize; count];
        piece.iter().filter(|&&piece| piece != NONE).for_each(|&piece| size[piece as usize] += 1);
        let mut largest_first: Vec<usize> = (0..count).filter(|&rank| size[rank] > 0).collect();
        largest_first.sort_by_key(|&piece| Reverse(size[piece]));

        let (mut rims, mut part_sizes) = (Vec::<Vec<u32>>::new(), Vec::<usize>::new());
        let (mut part_of, mut parts_at) = (vec![NONE; count], vec![Vec::new(); count]);
        let (mut rim, mut near) = (Vec::new(), Vec::<usize>::new());
        for piece in largest_first {
            rim.clear();
            rim.extend(&piece_rims[piece as u32]);
            rim.sort_unstable();
            rim.dedup();
            near.clear();
            near.extend(
                rim.iter()
                    .flat_map(|&rank: &u32| parts_at[rank as usize].iter().rev().take(CANDIDATES)),
            );
            near.sort_unstable();
            // A part occurs in `near` once for each node of this rim that is on its own.
            let fitting = near.chunk_by(|a, b| a == b).filter(|same| {
                same.len() + MOST_NEW >= rim.len()
                    && part_sizes[same[0]] + size[piece] <= most_nodes
            });
            let best = fitting.max_by_key(|same| (same.len(), Reverse(part_sizes[same[0]])));
            let part = best.map_or(rims.len(), |same| same[0]);
            if part == rims.len() {
                rims.push(Vec::new());
                part_sizes.push(0);
            }
            for &rank in &rim {
                if !rims[part].contains(&rank) {
                    rims[part].push(rank);
                    parts_at[rank as usize].push(part);
                }
            }
            part_sizes[part] += size[piece];
            part_of[piece] = part as u32;
        }
        let part = |&piece: &u32| part_of.get(piece as usize).copied().unwrap_or(NONE);
        (piece.iter().map(part).collect(), rims)
    }

    /// The sources of each list by level and then by degree, so that the loop over a node's arcs
    /// has a predictable length.
    fn sweep_order(
        &self,
        part_of: &[u32],
        list_of: impl Fn(u32) -> u32 + Copy,
        list_count: usize,
    ) -> Adjacency<u32> {
        let mut level = vec![0u32; part_of.len()];
        for (rank, arcs) in self.down.lists() {
            let within =
                arcs.iter().filter(|arc| part_of[arc.node as usize] == part_of[rank as usize]);
            level[rank as usize] =
                within.map(|arc| level[arc.node as usize] + 1).max().unwrap_or(0);
        }
        let sources = self.core..part_of.len() as u32;
        let mut lists =
            Adjacency::from_pairs(list_count, sources.map(|rank| (list_of(rank), rank)));
        for list in 0..list_count as u32 {
            let order =
                |&rank: &u32| u64::from(level[rank as usize]) << 32 | self.down[rank].len() as u64;
            lists.list_mut(list).sort_unstable_by_key(order);
        }
        lists
    }

    /// The stage that solves `members` and compares the ranks `compared` with their parents.
    /// `rows` must hold the given rows, and gets those of the members.
    fn stage(
        &self,
        given: usize,
        members: &[u32],
        compared: &[u32],
        skip_single_arcs: bool,
        rows: &mut [KeyedArc<K>],
    ) -> Stage<K> {
        let mut arcs = Adjacency::with_capacity(members.len(), 3 * members.len());
        for &rank in members {
            let from_row = |arc: &KeyedArc<K>| {
                let row = rows[arc.node as usize];
                KeyedArc { node: row.node, key: (row.key + arc.key).min(K::INFINITE) }
            };
            rows[rank as usize] = match &self.down[rank] {
                [only] if skip_single_arcs => from_row(only),
                all => {
                    arcs.push(all.iter().map(from_row));
                    KeyedArc { node: (given + arcs.node_count() - 1) as u32, key: K::default() }
                }
            };
        }
        let pair = |&rank: &u32| Pair {
            source: self.source[rank as usize],
            row: rows[rank as usize].node,
            parent_row: rows.get(self.parent[rank as usize] as usize).map_or(0, |row| row.node),
        };
        let pairs = compared.iter().map(pair).filter(|pair| pair.row != pair.parent_row).collect();
        Stage { given, arcs, pairs }
    }
}

/// The root of `rank` in a union-find forest. It halves the path on its way.
fn find(above: &mut [u32], mut rank: u32) -> u32 {
    while above[rank as usize] != rank {
        above[rank as usize] = above[above[rank as usize] as usize];
        rank = above[rank as usize];
    }
    rank
}
