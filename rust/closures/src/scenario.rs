//! The cost of closing a group that is no cell: the way up once more, without its pieces.
//!
//! Only the cells above those pieces are solved again, and only as far up as anything changes.

use std::sync::Arc;

use splz_paths::NONE;
use splz_runtime::{Result, Work};

use crate::batch::Batch;
use crate::cells::Cells;
use crate::cost::Cost;
use crate::inside::Insides;
use crate::joint::Joint;
use crate::length::{Length, Ticks};
use crate::pieces::Split;
use crate::within::Within;

pub struct Scenarios<'a, L> {
    pub cells: &'a Cells,
    pub insides: &'a Insides<L>,
    pub ticks: Ticks,
    pub batch: &'a Batch,
    /// The root, with nothing closed.
    pub open: &'a Within<L>,
    pub work: &'a Work,
}

/// What the closure makes of a cell.
struct Changed<L> {
    matrix: Vec<L>,
    within: Option<Arc<Within<L>>>,
}

impl<L: Length> Scenarios<'_, L> {
    pub fn cost(&self, split: &Split) -> Result<Cost> {
        let mut closed: Vec<_> =
            split.pieces.clone().map(|piece| self.cells.of_piece[piece as usize]).collect();
        closed.sort_unstable();
        let root =
            self.close(self.cells.root(), &closed, Some(self.open), &mut Joint::default())?;
        let mut cost = Cost::default();
        if let Some(Changed { within: Some(within), .. }) = root {
            let distances = self.open.distances.iter().zip(&within.distances);
            for (trip, (&shortest, &around)) in self.batch.trips.iter().zip(distances) {
                cost.add_trip(shortest, around, trip.demand, self.ticks);
            }
        }
        Ok(cost)
    }

    /// Solves `cell` without the `closed` cells below it, given what lies within it while they are
    /// `open`. Returns `None` if the cells above it cannot tell the difference.
    fn close(
        &self,
        cell: u32,
        closed: &[u32],
        open: Option<&Within<L>>,
        joint: &mut Joint<L>,
    ) -> Result<Option<Changed<L>>> {
        let Self { cells, insides, batch, work, .. } = *self;
        if closed.is_empty() {
            return Ok(None);
        }
        let mut within = None;
        if cells[cell].piece != NONE {
            joint.reset(cells[cell].width)?;
        } else {
            let halves = cells.halves(cell);
            let (of_first, of_second) =
                closed.split_at(closed.partition_point(|&c| c <= halves[0]));
            let open_half = |half: usize| open.and_then(|open| open.halves[half].as_ref());
            let changes = [
                self.close(halves[0], of_first, open_half(0).map(Arc::as_ref), joint)?,
                self.close(halves[1], of_second, open_half(1).map(Arc::as_ref), joint)?,
            ];
            if changes.iter().all(Option::is_none) {
                return Ok(None);
            }
            let matrices = [0, 1].map(|half| match &changes[half] {
                Some(changed) => &changed.matrix[..],
                None => insides.of(cells, halves[half]),
            });
            joint.join_halves(cells, cell, matrices, work)?;
            if let Some(open) = open {
                let halves = [0, 1].map(|half| match &changes[half] {
                    Some(changed) => changed.within.clone(),
                    None => open_half(half).cloned(),
                });
                within = Some(open.with_halves(halves, cells, cell, batch, joint, work)?);
            }
        }
        let mut matrix = vec![L::ZERO; (cells[cell].width as usize).pow(2)];
        joint.extract(cells.boundary(cell), &mut matrix);
        let is_same = (cell == cells.root() || matrix == insides.of(cells, cell))
            && within.as_ref().zip(open).is_none_or(|(within, open)| within.looks_like(open));
        Ok((!is_same).then(|| Changed { matrix, within: within.map(Arc::new) }))
    }
}
