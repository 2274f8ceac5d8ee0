//! Upwards: the distances between each cell's boundary nodes, over its own links only.

use splz_paths::NONE;
use splz_runtime::{Result, Work, memory};

use crate::cells::Cells;
use crate::joint::Joint;
use crate::length::{Length, Ticks};

/// A square matrix per cell, end to end.
pub struct Insides<L>(Vec<L>);

impl<L: Length> Insides<L> {
    pub fn new(cells: &Cells, ticks: Ticks, work: &Work) -> Result<Self> {
        // The root has no boundary, and so no matrix.
        let (mut matrices, size) = (Vec::new(), cells[cells.root()].matrix);
        memory::reserve(&mut matrices, size)?;
        matrices.resize(size, L::ZERO);
        let filler = Filler { cells, ticks, work };
        filler.fill(cells.root(), &mut matrices, &mut Joint::default())?;
        Ok(Self(matrices))
    }

    #[inline]
    pub fn of(&self, cells: &Cells, cell: u32) -> &[L] {
        &self.0[cells[cell].matrix..cells[cell + 1].matrix]
    }
}

struct Filler<'a> {
    cells: &'a Cells,
    ticks: Ticks,
    work: &'a Work,
}

impl Filler<'_> {
    /// Writes the `matrices` of `cell` and the cells below it.
    fn fill<L: Length>(&self, cell: u32, matrices: &mut [L], joint: &mut Joint<L>) -> Result<()> {
        let cells = self.cells;
        let offset = cells[cells[cell].first].matrix;
        let (below, own) = matrices.split_at_mut(cells[cell].matrix - offset);
        if cells[cell].piece != NONE {
            return self.fill_piece(cell, own, joint);
        }
        let [left, right] = cells.halves(cell);
        let (of_left, of_right) = below.split_at_mut(cells[left + 1].matrix - offset);
        if cells.is_large(cell) {
            let (left, right) = rayon::join(
                || self.fill(left, of_left, joint),
                || self.fill(right, of_right, &mut Joint::default()),
            );
            left.and(right)?;
        } else {
            self.fill(left, of_left, joint)?;
            self.fill(right, of_right, joint)?;
        }
        let halves = [left, right].map(|half| &below[cells[half].matrix - offset..]);
        joint.join_halves(cells, cell, halves, self.work)?;
        joint.extract(cells.boundary(cell), own);
        Ok(())
    }

    fn fill_piece<L: Length>(
        &self,
        cell: u32,
        matrix: &mut [L],
        joint: &mut Joint<L>,
    ) -> Result<()> {
        let (pieces, piece, width) =
            (&self.cells.pieces, self.cells[cell].piece, self.cells[cell].width);
        joint.reset(width)?;
        for link in &pieces.links[piece] {
            let [tail, head] = [link.tail, link.head].map(|node| pieces.place(piece, node));
            joint.add_link(tail, head, self.ticks.length(link.weight));
        }
        if width > 2 {
            joint.connect(0..width, self.work)?;
        }
        joint.extract(self.cells.boundary(cell), matrix);
        Ok(())
    }
}
