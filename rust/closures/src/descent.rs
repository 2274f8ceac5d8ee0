//! Downwards: visits each cell with the distances between its boundary nodes while it is closed.
//!
//! A half's outside is its parent's outside, joined with the other half's inside.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use splz_paths::NONE;
use splz_runtime::{Result, Work};

use crate::cells::Cells;
use crate::inside::Insides;
use crate::joint::Joint;
use crate::length::Length;

/// One half of a cell, about to be closed while the other stays open.
#[derive(Clone, Copy)]
pub struct Step {
    pub parent: u32,
    /// 0 or 1.
    pub half: usize,
    pub closed: u32,
    pub open: u32,
}

/// What is carried down the tree, and what is done with it.
pub trait Visitor<L>: Sync {
    /// What is known about a closed cell.
    type Outside: Default + Send + Sync;
    /// One thread's buffers and results.
    type Scratch: Default + Send;

    /// Works out `outside` for a half, and says whether to go on below it. `joint` has the parent's
    /// places, and the distances while that half is closed.
    fn enter(
        &self,
        step: Step,
        parent: &Self::Outside,
        joint: &mut Joint<L>,
        outside: &mut Self::Outside,
        scratch: &mut Self::Scratch,
    ) -> Result<bool>;
}

#[derive(Default)]
struct Frame<L, T> {
    matrix: Vec<L>,
    outside: T,
}

/// All that a task needs. It is used again, so that small cells allocate nothing.
#[derive(Default)]
struct Kit<L, T, S> {
    joint: Joint<L>,
    /// A stack, so that each frame comes back to cells of about the same size.
    frames: Vec<Box<Frame<L, T>>>,
    scratch: S,
}

type KitOf<L, V> = Kit<L, <V as Visitor<L>>::Outside, <V as Visitor<L>>::Scratch>;

struct Descent<'a, L, V: Visitor<L>> {
    cells: &'a Cells,
    insides: &'a Insides<L>,
    visitor: &'a V,
    work: &'a Work,
    report: &'a (dyn Fn(f64) + Sync),
    cells_done: AtomicUsize,
    /// By the depth of the task that last used them.
    idle_kits: Mutex<Vec<Vec<KitOf<L, V>>>>,
}

/// Visits the cells from the root's halves down to the groups, and returns each scratch that was
/// used. It calls `report` with the share that is done.
pub fn descend<L: Length, V: Visitor<L>>(
    cells: &Cells,
    insides: &Insides<L>,
    visitor: &V,
    root: V::Outside,
    report: &(dyn Fn(f64) + Sync),
    work: &Work,
) -> Result<Vec<V::Scratch>> {
    let (cells_done, idle_kits) = Default::default();
    let descent = Descent { cells, insides, visitor, work, report, cells_done, idle_kits };
    descent.fork(cells.root(), &Frame { matrix: Vec::new(), outside: root }, 0)?;
    let kits = std::mem::take(&mut *descent.idle_kits());
    Ok(kits.into_iter().flatten().map(|kit| kit.scratch).collect())
}

impl<L: Length, V: Visitor<L>> Descent<'_, L, V> {
    /// Visits each half of `cell` in a task of its own.
    fn fork(&self, cell: u32, frame: &Frame<L, V::Outside>, depth: usize) -> Result<()> {
        let task = |half| {
            let idle = self.idle_kits().get_mut(depth).and_then(Vec::pop);
            let mut kit = idle.unwrap_or_default();
            let has_forked = self.visit(cell, half, frame, depth, &mut kit)?;
            if !has_forked {
                let size = self.cells.size(self.cells.halves(cell)[half]) as usize;
                let done = self.cells_done.fetch_add(size, Relaxed) + size;
                (self.report)(done as f64 / f64::from(self.cells.root()));
            }
            let mut idle = self.idle_kits();
            let depths = idle.len().max(depth + 1);
            idle.resize_with(depths, Vec::new);
            idle[depth].push(kit);
            Ok(())
        };
        let (first, second) = rayon::join(|| task(0), || task(1));
        first.and(second)
    }

    /// Visits one half of `parent` and the cells below it, and says whether other tasks did those.
    fn visit(
        &self,
        parent: u32,
        half: usize,
        above: &Frame<L, V::Outside>,
        depth: usize,
        kit: &mut KitOf<L, V>,
    ) -> Result<bool> {
        let cells = self.cells;
        let halves = cells.halves(parent);
        let (closed, open) = (halves[half], halves[1 - half]);
        let is_group = cells.group(closed).is_some();
        if cells[closed].piece != NONE && !is_group {
            return Ok(false);
        }
        kit.joint.reset(cells[parent].joint)?;
        kit.joint.add_part(cells.boundary(parent), &above.matrix);
        kit.joint.add_part(cells.places(open), self.insides.of(cells, open));
        let step = Step { parent, half, closed, open };
        kit.joint.connect(step.gates(cells), self.work)?;

        let (mut frame, mut has_forked) = (kit.frames.pop().unwrap_or_default(), false);
        let Kit { joint, scratch, .. } = kit;
        let goes_on =
            self.visitor.enter(step, &above.outside, joint, &mut frame.outside, scratch)?;
        if goes_on && !is_group {
            frame.matrix.resize((cells[closed].width as usize).pow(2), L::ZERO);
            joint.extract(cells.places(closed), &mut frame.matrix);
            has_forked = cells.is_large(closed);
            if has_forked {
                self.fork(closed, &frame, depth + 1)?;
            } else {
                self.visit(closed, 0, &frame, depth, kit)?;
                self.visit(closed, 1, &frame, depth, kit)?;
            }
        }
        kit.frames.push(frame);
        Ok(has_forked)
    }

    /// A panic elsewhere ends the whole call anyway, so its poison is of no interest.
    fn idle_kits(&self) -> MutexGuard<'_, Vec<Vec<KitOf<L, V>>>> {
        self.idle_kits.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Step {
    /// The places at which the open half meets the parent's outside.
    pub fn gates(self, cells: &Cells) -> impl Iterator<Item = u32> {
        let width = cells[self.parent].width;
        cells.places(self.open).iter().copied().filter(move |&place| place < width)
    }
}
