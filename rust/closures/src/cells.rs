//! The binary tree of cells, and where each cell's boundary lies in its parent's joint.

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Cancel, Result};

use crate::budget::Budget;
use crate::clustering::{Joins, cluster};
use crate::pieces::Pieces;
use crate::roads::{Detour, Roads};

/// A cell with fewer cells than this below it is not worth a task of its own.
const SMALLEST_TASK: u32 = 2048;

/// A cell's *joint* is the boundaries of its two halves together, and a *place* is a node's number
/// in it. The places come in this order:
///
/// ```text
/// | on one half only | on both halves | on no cell outside this one |
/// 0                 seam             width                          joint
/// ```
///
/// So the first `width` are the cell's own boundary. All nodes of a piece count as its boundary.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// Cells are numbered children first, so those below this one are `first..` its own number.
    pub first: u32,
    /// Or [`NONE`] if the cell has halves.
    pub piece: u32,
    /// Its number among the cells that are a whole group, or [`NONE`].
    closure: u32,
    pub seam: u32,
    pub width: u32,
    pub joint: u32,
    /// Where its places in its parent's joint start.
    places: usize,
    /// The sum of `width²` over the cells before it.
    pub matrix: usize,
}

/// The smallest cell that has a node and does not have it on its boundary, and its place there.
#[derive(Clone, Copy)]
pub struct Home {
    /// [`NONE`] for a node without links.
    pub cell: u32,
    pub place: u32,
}

pub struct Cells {
    pub pieces: Pieces,
    /// The cell that each piece is.
    pub of_piece: Vec<u32>,
    pub homes: Vec<Home>,
    /// The largest sum of the widths of a cell and all cells above it.
    pub widest_descent: usize,
    cells: Vec<Cell>,
    places: Vec<u32>,
    /// For each cell that is a whole group, that group, and the nodes of its boundary.
    groups: Vec<u32>,
    group_boundaries: Adjacency<u32>,
    /// 0, 1, 2 and so on, as far as the largest joint.
    counting: Vec<u32>,
}

impl Cells {
    /// The cells of a network, or `None` if they exceed the budget. The ends of the `detours` count
    /// as nodes of their groups.
    pub fn new(
        roads: &Roads,
        detours: &[Detour],
        mut budget: Budget,
        cancel: &Cancel,
    ) -> Result<Option<Self>> {
        loop {
            let pieces = Pieces::new(roads, detours, budget, cancel)?;
            let most_shared = pieces.most_shared;
            let cells = Self::of_pieces(pieces, roads.node_count, budget, cancel)?;
            if cells.is_some() || most_shared <= budget.piece {
                return Ok(cells);
            }
            // Long groups that cross each other may be to blame, so more of them get scenarios.
            budget.shared = budget.piece.max(most_shared / 4);
        }
    }

    fn of_pieces(
        pieces: Pieces,
        node_count: usize,
        budget: Budget,
        cancel: &Cancel,
    ) -> Result<Option<Self>> {
        let Some(joins) = cluster(&pieces, node_count, budget.boundary, cancel)? else {
            return Ok(None);
        };
        let mut degrees = vec![0; node_count];
        pieces.nodes.items().iter().for_each(|&node| degrees[node as usize] += 1);
        let tree = Self {
            homes: vec![Home { cell: NONE, place: 0 }; node_count],
            of_piece: vec![NONE; pieces.group.len()],
            widest_descent: 0,
            cells: Vec::with_capacity(joins.groups.len()),
            groups: Vec::with_capacity(pieces.group.len()),
            group_boundaries: Adjacency::with_capacity(
                pieces.group.len(),
                pieces.nodes.items().len(),
            ),
            places: Vec::with_capacity(3 * pieces.nodes.items().len()),
            counting: Vec::new(),
            pieces,
        };
        let root = joins.groups.len() as u32 - 1;
        let mut layout = Layout {
            tree,
            joins,
            degrees,
            boundaries: Vec::new(),
            joint: Vec::new(),
            seen_at: vec![NONE; node_count],
        };
        layout.tree.widest_descent = layout.add(root, cancel)?;
        let mut tree = layout.tree;
        tree.counting.extend(0..tree.cells.iter().map(|cell| cell.joint).max().unwrap_or(0));
        Ok((tree[root].matrix <= budget.matrices).then_some(tree))
    }

    pub fn root(&self) -> u32 {
        self.cells.len() as u32 - 1
    }

    #[inline]
    pub fn halves(&self, cell: u32) -> [u32; 2] {
        [self[cell - 1].first - 1, cell - 1]
    }

    /// The group that the cell is the whole of.
    #[inline]
    pub fn group(&self, cell: u32) -> Option<u32> {
        self.groups.get(self[cell].closure as usize).copied()
    }

    /// Where a node on the boundary of a whole group lies in the parent's joint.
    pub fn place_of(&self, cell: u32, node: u32) -> Option<u32> {
        let boundary = &self.group_boundaries[self[cell].closure];
        Some(self.places(cell)[boundary.iter().position(|&other| other == node)?])
    }

    /// Where the cell's boundary lies in its parent's joint.
    #[inline]
    pub fn places(&self, cell: u32) -> &[u32] {
        &self.places[self[cell].places..][..self[cell].width as usize]
    }

    /// Where the cell's boundary lies in its own joint.
    #[inline]
    pub fn boundary(&self, cell: u32) -> &[u32] {
        &self.counting[..self[cell].width as usize]
    }

    /// The places of its joint that a route passes if it changes halves, or starts or ends in
    /// neither.
    #[inline]
    pub fn seam(&self, cell: u32) -> &[u32] {
        &self.counting[self[cell].seam as usize..self[cell].joint as usize]
    }

    /// The cell and those below it.
    #[inline]
    pub fn size(&self, cell: u32) -> u32 {
        cell - self[cell].first + 1
    }

    /// Whether its halves are worth a task each.
    #[inline]
    pub fn is_large(&self, cell: u32) -> bool {
        self.size(cell) >= SMALLEST_TASK.max(self.root() / 256)
    }
}

impl std::ops::Index<u32> for Cells {
    type Output = Cell;

    #[inline]
    fn index(&self, cell: u32) -> &Cell {
        &self.cells[cell as usize]
    }
}

/// A node of a boundary or a joint.
#[derive(Clone, Copy)]
struct Member {
    node: u32,
    /// Its pieces that are not in the cell.
    outside: u32,
    is_on_both: bool,
    place: u32,
}

/// Numbers the cells, and finds their boundaries.
struct Layout {
    tree: Cells,
    joins: Joins,
    /// The pieces at each node.
    degrees: Vec<u32>,
    /// A stack of the boundaries of the cells whose parents are yet to come.
    boundaries: Vec<Member>,
    joint: Vec<Member>,
    /// Where each node was last put in `joint`.
    seen_at: Vec<u32>,
}

impl Layout {
    /// Adds a cell of `joins` after those below it, and returns its widest descent.
    fn add(&mut self, joined: u32, cancel: &Cancel) -> Result<usize> {
        let (first, start) = (self.tree.cells.len() as u32, self.boundaries.len());
        let mut cell = Cell { first, piece: NONE, closure: NONE, ..Cell::default() };
        let mut descent = 0;
        if let Some(join) = (joined as usize).checked_sub(self.tree.pieces.group.len()) {
            cancel.check()?;
            for half in self.joins.halves[join] {
                descent = descent.max(self.add(half, cancel)?);
            }
            self.join(&mut cell, start);
        } else {
            cell.piece = joined;
            self.tree.of_piece[joined as usize] = first;
            self.boundaries.extend(self.tree.pieces.nodes[joined].iter().map(|&node| Member {
                node,
                outside: self.degrees[node as usize] - 1,
                is_on_both: false,
                place: 0,
            }));
        }
        let group = self.joins.groups[joined as usize];
        if group != NONE {
            cell.closure = self.tree.groups.len() as u32;
            self.tree.groups.push(group);
            self.tree.group_boundaries.push(self.boundaries[start..].iter().map(|at| at.node));
        }
        cell.width = (self.boundaries.len() - start) as u32;
        cell.matrix =
            self.tree.cells.last().map_or(0, |last| last.matrix + (last.width as usize).pow(2));
        self.tree.cells.push(cell);
        Ok(descent + cell.width as usize)
    }

    /// Replaces the two boundaries from `start` on by that of their `cell`.
    fn join(&mut self, cell: &mut Cell, start: usize) {
        let Self { tree, degrees, boundaries, joint, seen_at, .. } = self;
        let number = tree.cells.len() as u32;
        joint.clear();
        for member in &boundaries[start..] {
            let node = member.node as usize;
            match joint.get_mut(seen_at[node] as usize).filter(|seen| seen.node == member.node) {
                Some(seen) => {
                    seen.outside -= degrees[node] - member.outside;
                    seen.is_on_both = true;
                }
                None => {
                    seen_at[node] = joint.len() as u32;
                    joint.push(Member { is_on_both: false, ..*member });
                }
            }
        }
        let kind =
            |member: &Member| if member.outside == 0 { 2 } else { member.is_on_both as usize };
        let mut counts = [0; 3];
        joint.iter().for_each(|member| counts[kind(member)] += 1);
        let (seam, width) = (counts[0], counts[0] + counts[1]);
        (cell.seam, cell.joint) = (seam, joint.len() as u32);
        let mut next = [0, seam, width];
        for member in joint.iter_mut() {
            member.place = next[kind(member)];
            next[kind(member)] += 1;
        }

        let [left, right] = tree.halves(number).map(|half| half as usize);
        tree.cells[left].places = tree.places.len();
        tree.cells[right].places = tree.places.len() + tree.cells[left].width as usize;
        let place = |member: &Member| joint[seen_at[member.node as usize] as usize].place;
        tree.places.extend(boundaries[start..].iter().map(place));
        boundaries.truncate(start + width as usize);
        for member in joint.iter() {
            if member.outside == 0 {
                tree.homes[member.node as usize] = Home { cell: number, place: member.place };
            } else {
                boundaries[start + member.place as usize] = *member;
            }
        }
    }
}
