//! The part of a tree that leads to some targets.
//!
//! Each target walks up until it meets a node that an earlier walk has taken, so no node is
//! visited twice. Nodes are numbered as they are taken, and the source is number 0:
//!
//! ```text
//! source - a - b - first target        number   0       1      2  3  4       5
//!           \                          node     source  first  b  a  second  c
//!            c - second target         walks            1..4 joins 0, 4..6 joins 3
//! ```
//!
//! Within a walk a node's parent has the next number, and the last node's parent is in an earlier
//! walk. So the walks in order, each backwards, list parents before their children.
//!
//! The routes to the same targets differ little from source to source. So each node that a walk
//! meets gets a *note* of its slot, parent and edge, which later walks follow as long as the slot
//! is the same. Notes lie in the order of the first walks, and so are read almost in sequence,
//! where the network's own arrays would cost a cache miss at every step.

use std::ops::Range;

use splz_paths::Step;
use splz_simd::{Buffer, prefetch_at};

use super::edge_rows::EdgeRows;
use crate::routes::{Walker, not_a_tree};
use crate::trees::{LazyTree, Slots};
use crate::{Result, Routes};

/// With more notes than this per node of the last subtree, most serve other targets, and all go.
const MOST_NOTES_PER_MEMBER: usize = 4;
/// How many nodes ahead the entry of a node's edge is requested.
const AHEAD: usize = 24;
/// No node has this slot, so a note with it is never followed.
const UNKNOWN: u8 = u8::MAX;

#[derive(Clone, Copy)]
struct Note {
    node: u32,
    /// The node's number plus one if it is in the subtree, and else 0.
    mark: u32,
    /// The slot for which `parent` and `step` hold.
    slot: u8,
    /// The parent's note.
    parent: u32,
    step: Step,
}

#[derive(Default)]
struct Notes {
    list: Vec<Note>,
    /// Per node, where its note is in `list` plus one, or 0.
    of_node: Buffer<u32>,
}

impl Notes {
    /// Where the note of `node` is. It gets one if need be.
    #[inline(always)]
    fn find_or_add(&mut self, node: u32) -> u32 {
        let entry = &mut self.of_node[node as usize];
        if *entry == 0 {
            let step = Step::default();
            self.list.push(Note { node, mark: 0, slot: UNKNOWN, parent: 0, step });
            *entry = self.list.len() as u32;
        }
        *entry - 1
    }

    /// The number of `node`, if it is in the subtree.
    #[inline(always)]
    fn number(&self, node: u32) -> Option<usize> {
        let at = (self.of_node[node as usize] as usize).checked_sub(1)?;
        (self.list[at].mark as usize).checked_sub(1)
    }

    /// Brings a note up to date with the tree. False if its node has no parent there.
    fn renew(
        &mut self,
        at: usize,
        walker: &Walker,
        sides: &[bool],
        slots: &(impl Slots + ?Sized),
    ) -> Result<bool> {
        let node = self.list[at].node;
        let Some(entry) = walker.entry(slots, node)? else { return Ok(false) };
        self.list[at] = Note {
            slot: if entry.follows_from_slot { slots.slot(node) } else { UNKNOWN },
            parent: self.find_or_add(entry.parent),
            step: walker.step(entry, sides),
            ..self.list[at]
        };
        Ok(true)
    }
}

struct Walk {
    numbers: Range<usize>,
    /// The number of the last node's parent.
    joins: usize,
}

#[derive(Default)]
pub(crate) struct Subtree {
    notes: Notes,
    /// The id of the router that the notes are about.
    router: u64,
    /// By number, the edge that leads to the node. The source has a stand-in.
    members: Vec<Step>,
    walks: Vec<Walk>,
    /// By number, the sum in hand.
    sums: Vec<f64>,
}

impl Subtree {
    /// Becomes the union of the routes in the `tree` of `source` to `targets`. Any of these may be
    /// a helper.
    pub fn find(
        &mut self,
        routes: &Routes,
        source: u32,
        tree: &LazyTree,
        targets: impl Iterator<Item = u32>,
    ) -> Result<()> {
        let (arcs, sides) = (routes.arcs()?, routes.sides()?);
        self.clear(routes);
        self.members.push(Step::default());
        for root in [arcs.network.user_node(source), arcs.network.start(source)] {
            let note = self.notes.find_or_add(root);
            self.notes.list[note as usize].mark = 1;
        }
        match tree {
            LazyTree::Whole(slots) => self.grow(&arcs.walker()?, sides, *slots, targets),
            _ => self.grow(&arcs.walker()?, sides, tree, targets),
        }
    }

    fn clear(&mut self, routes: &Routes) {
        let Notes { list, of_node } = &mut self.notes;
        let is_another = std::mem::replace(&mut self.router, routes.id) != routes.id;
        if is_another || list.len() > MOST_NOTES_PER_MEMBER * self.members.len() {
            let of_node = &mut **of_node;
            list.drain(..).for_each(|note| of_node[note.node as usize] = 0);
        }
        if of_node.len() != routes.shape.node_count as usize {
            *of_node = Buffer::zeroed(routes.shape.node_count as usize);
        }
        list.iter_mut().for_each(|note| note.mark = 0);
        self.members.clear();
        self.walks.clear();
    }

    fn grow(
        &mut self,
        walker: &Walker,
        sides: &[bool],
        slots: &(impl Slots + ?Sized),
        targets: impl Iterator<Item = u32>,
    ) -> Result<()> {
        let Self { notes, members, walks, .. } = self;
        for target in targets {
            let (start, mut at) = (members.len(), notes.find_or_add(target) as usize);
            while notes.list[at].mark == 0 {
                let Note { node, slot, .. } = notes.list[at];
                if slots.slot(node) != slot && !notes.renew(at, walker, sides, slots)? {
                    break;
                }
                let note = &mut notes.list[at];
                members.push(note.step);
                note.mark = members.len() as u32;
                at = note.parent as usize;
            }
            if members.len() > start {
                // In a damaged tree, a walk may end nowhere or run into itself.
                let joins = (notes.list[at].mark as usize).checked_sub(1);
                let joins = joins.filter(|&joins| joins < start).ok_or_else(not_a_tree)?;
                walks.push(Walk { numbers: start..members.len(), joins });
            }
        }
        Ok(())
    }

    /// Sums `values` along the routes. The result gives a target's sum, which is
    /// infinite if it has no route.
    #[inline]
    pub fn sum_outwards(&mut self, values: &[f64], rows: EdgeRows) -> impl Fn(u32) -> f64 {
        let Self { notes, members, walks, sums, .. } = self;
        sums.clear();
        sums.push(0.0);
        // In a loop of their own, many of these look-ups wait for memory at once.
        sums.extend(members[1..].iter().map(|&step| values[rows.cell(step)]));
        for walk in walks {
            let mut total = sums[walk.joins];
            for sum in sums[walk.numbers.clone()].iter_mut().rev() {
                total += *sum;
                *sum = total;
            }
        }
        |target| notes.number(target).map_or(f64::INFINITY, |number| sums[number])
    }

    /// Adds the (target, demand) `trips` to the `loads` of their edges, and returns how many have no
    /// route. Each cell that was zero is appended to `loaded`.
    #[inline]
    pub fn sum_inwards(
        &mut self,
        trips: impl Iterator<Item = (u32, f64)>,
        loads: &mut [f64],
        rows: EdgeRows,
        loaded: &mut Vec<usize>,
    ) -> usize {
        let Self { notes, members, walks, sums, .. } = self;
        sums.clear();
        sums.resize(members.len(), 0.0);
        let mut unrouted = 0;
        for (target, demand) in trips {
            match notes.number(target) {
                Some(number) => sums[number] += demand,
                None => unrouted += 1,
            }
        }
        for walk in walks.iter().rev() {
            let mut total = 0.0;
            for sum in &mut sums[walk.numbers.clone()] {
                total += *sum;
                *sum = total;
            }
            sums[walk.joins] += total;
        }
        for (number, (&step, &load)) in members.iter().zip(&*sums).enumerate().skip(1) {
            if let Some(&later) = members.get(number + AHEAD) {
                prefetch_at(loads, rows.cell(later));
            }
            let cell = rows.cell(step);
            if loads[cell] == 0.0 {
                loaded.push(cell);
            }
            loads[cell] += load;
        }
        unrouted
    }
}
