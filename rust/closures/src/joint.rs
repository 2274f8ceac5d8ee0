//! Joins two parts of the network, each known only by the distances between its boundary nodes.

use splz_runtime::{Result, Work};
use splz_simd::vectorized;

use crate::cells::Cells;
use crate::length::Length;
use crate::rows::{LANES, Rows, relax};

/// An end of a trip. Origins have distances to a boundary, and destinations from it.
pub type End = usize;
pub const ORIGIN: End = 0;
pub const DESTINATION: End = 1;

/// Some origins or destinations, and how they reach a joint.
#[derive(Clone, Copy)]
pub enum Access<'a, L> {
    /// So many that do not.
    Closed(usize),
    /// Each lies at one of these places.
    At(&'a [u32]),
    /// Each has a row of distances for these places.
    Through(&'a [u32], &'a Rows<L>),
}

impl<L: Length> Access<'_, L> {
    pub fn count(&self) -> usize {
        match self {
            Self::Closed(count) => *count,
            Self::At(places) => places.len(),
            Self::Through(_, rows) => rows.count(),
        }
    }
}

/// The distances between all places of a cell's joint.
#[derive(Default)]
pub struct Joint<L> {
    distances: Rows<L>,
    /// Some of them, side by side.
    block: Rows<L>,
}

impl<L: Length> Joint<L> {
    /// Starts with `size` places and no routes.
    pub fn reset(&mut self, size: u32) -> Result<()> {
        self.distances.reshape(size as usize, size as usize)?;
        self.distances.all_mut().fill(L::INFINITE);
        (0..size as usize).for_each(|place| self.distances.row_mut(place)[place] = L::ZERO);
        Ok(())
    }

    pub fn get(&self, from: usize, to: usize) -> L {
        self.distances.row(from)[to]
    }

    pub fn add_link(&mut self, from: usize, to: usize, length: L) {
        let distance = &mut self.distances.row_mut(from)[to];
        *distance = length.min(*distance);
    }

    /// Adds a part of the network, given the square `matrix` of its distances between `places`.
    pub fn add_part(&mut self, places: &[u32], matrix: &[L]) {
        for (number, &from) in places.iter().enumerate() {
            let row = self.distances.row_mut(from as usize);
            for (&to, &length) in places.iter().zip(&matrix[number * places.len()..]) {
                row[to as usize] = length.min(row[to as usize]);
            }
        }
    }

    /// Finds the routes that change parts, at the places where these meet: Floyd-Warshall.
    pub fn connect(&mut self, meeting: impl IntoIterator<Item = u32>, work: &Work) -> Result<()> {
        let (simd, stride) = (work.simd, self.distances.stride());
        self.block.reshape(1, stride)?;
        vectorized!(simd, {
            for via in meeting {
                work.cancel.check()?;
                let onward = self.block.row_mut(0);
                onward.copy_from_slice(self.distances.row(via as usize));
                let onward = onward.as_chunks::<LANES>().0;
                for from in 0..self.distances.count() {
                    let row = self.distances.row_mut(from);
                    let before = row[via as usize];
                    for (least, after) in row.as_chunks_mut().0.iter_mut().zip(onward) {
                        relax(least, before, after);
                    }
                }
            }
            Ok(())
        })
    }

    /// Becomes the distances over the links of both halves of `cell`, given their `matrices`.
    pub fn join_halves(
        &mut self,
        cells: &Cells,
        cell: u32,
        matrices: [&[L]; 2],
        work: &Work,
    ) -> Result<()> {
        self.reset(cells[cell].joint)?;
        for (half, matrix) in cells.halves(cell).into_iter().zip(matrices) {
            self.add_part(cells.places(half), matrix);
        }
        self.connect(cells.seam(cell).iter().copied(), work)
    }

    /// Writes the square matrix of the distances between `places`.
    pub fn extract(&self, places: &[u32], matrix: &mut [L]) {
        for (number, &from) in places.iter().enumerate() {
            let row = self.distances.row(from as usize);
            for (&to, length) in places.iter().zip(&mut matrix[number * places.len()..]) {
                *length = row[to as usize];
            }
        }
    }

    /// Makes `out` the distances between `places` and the origins or destinations of `accesses`.
    /// Those are numbered through, and each gets a row unless `wanted` lists only some, ascending.
    pub fn reach(
        &mut self,
        end: End,
        accesses: &[Access<'_, L>],
        wanted: Option<&[u16]>,
        places: &[u32],
        out: &mut Rows<L>,
        work: &Work,
    ) -> Result<()> {
        let all = accesses.iter().map(Access::count).sum();
        out.reshape(wanted.map_or(all, <[u16]>::len), places.len())?;
        let number = |row: usize| wanted.map_or(row, |wanted| wanted[row] as usize);
        let (simd, mut first, mut done) = (work.simd, 0, 0);
        for access in accesses {
            let stop = first + access.count();
            let rows = done..wanted
                .map_or(stop, |wanted| wanted.partition_point(|&number| (number as usize) < stop));
            done = rows.end;
            match *access {
                _ if rows.is_empty() => {}
                Access::Closed(_) => rows.for_each(|row| out.row_mut(row).fill(L::INFINITE)),
                Access::At(own) => rows.for_each(|row| {
                    gather(
                        &self.distances,
                        end,
                        own[number(row) - first],
                        places,
                        out.row_mut(row),
                    );
                }),
                Access::Through(entries, starts) => {
                    self.block.reshape(entries.len(), places.len())?;
                    for (row, &entry) in entries.iter().enumerate() {
                        gather(&self.distances, end, entry, places, self.block.row_mut(row));
                    }
                    vectorized!(simd, {
                        for row in rows {
                            work.cancel.check()?;
                            self.block.product(starts.row(number(row) - first), out.row_mut(row));
                        }
                        Result::<()>::Ok(())
                    })?;
                }
            }
            first = stop;
        }
        Ok(())
    }
}

/// Writes the padded row of the distances from `own` to `places`, or for a destination the reverse.
#[inline]
fn gather<L: Length>(distances: &Rows<L>, end: End, own: u32, places: &[u32], out: &mut [L]) {
    let (all, stride) = (distances.all(), distances.stride());
    let (start, step) =
        if end == ORIGIN { (own as usize * stride, 1) } else { (own as usize, stride) };
    *out.last_chunk_mut().expect("a padded row") = [L::INFINITE; LANES];
    for (length, &place) in out.iter_mut().zip(places) {
        *length = all[start + place as usize * step];
    }
}
