//! Upwards, for one batch: how the terminals inside each cell reach its boundary and each other,
//! over its own links only. At the root, that gives every trip's shortest distance.

use std::ops::Range;
use std::sync::Arc;

use splz_runtime::{Result, Work, memory};
use splz_simd::vectorized;

use crate::batch::{Batch, BatchTrip, Terminals};
use crate::cells::Cells;
use crate::inside::Insides;
use crate::joint::{Access, DESTINATION, End, Joint, ORIGIN};
use crate::length::Length;
use crate::rows::{Rows, least_sum};

/// What lies inside a cell. Its terminals and its trips are those of its first half, then those of
/// its second, and then its own.
#[derive(Default)]
pub struct Within<L> {
    pub terminals: [Range<usize>; 2],
    /// The batch's trips that have both ends inside.
    pub trips: Range<usize>,
    /// One for each of those trips.
    pub distances: Vec<L>,
    /// The distances between each terminal and the boundary.
    rows: [Rows<L>; 2],
    /// `None` for a half without terminals.
    pub halves: [Option<Arc<Self>>; 2],
}

impl<L: Length> Within<L> {
    /// Solves the root, and sorts the batch's trips by cell.
    pub fn new(
        cells: &Cells,
        insides: &Insides<L>,
        batch: &mut Batch,
        work: &Work,
    ) -> Result<Self> {
        let all = batch.terminals.each_ref().map(|terminals| 0..terminals.cells.len());
        let climb = Climb { cells, insides, terminals: &batch.terminals, work };
        climb.solve(cells.root(), all, &mut batch.trips, 0)
    }

    /// The same `cell` with other `halves`, which `joint` has joined.
    pub fn with_halves(
        &self,
        halves: [Option<Arc<Self>>; 2],
        cells: &Cells,
        cell: u32,
        batch: &Batch,
        joint: &mut Joint<L>,
        work: &Work,
    ) -> Result<Self> {
        let (terminals, trips) = (self.terminals.clone(), self.trips.clone());
        let within = Self { terminals, trips, halves, ..Self::default() };
        within.complete(
            cells,
            cell,
            &batch.terminals,
            &batch.trips[self.trips.clone()],
            joint,
            work,
        )
    }

    /// Whether two versions of a cell have the same rows and distances.
    pub fn looks_like(&self, other: &Self) -> bool {
        self.rows.iter().zip(&other.rows).all(|(own, other)| own.all() == other.all())
            && self.distances == other.distances
    }

    /// Works out the rows and the distances of `cell`, from those of its halves and its `trips`.
    fn complete(
        self,
        cells: &Cells,
        cell: u32,
        terminals: &[Terminals; 2],
        trips: &[BatchTrip],
        joint: &mut Joint<L>,
        work: &Work,
    ) -> Result<Self> {
        let mut distances = Vec::new();
        memory::reserve(&mut distances, trips.len())?;
        self.halves.iter().flatten().for_each(|half| distances.extend_from_slice(&half.distances));
        distances.resize(trips.len(), L::INFINITE);
        let mut reach = |places| -> Result<_> {
            let mut rows = <[Rows<L>; 2]>::default();
            for (end, rows) in rows.iter_mut().enumerate() {
                let accesses = self.accesses(cells, cell, terminals, end, None);
                joint.reach(end, &accesses, None, places, rows, work)?;
            }
            Ok(rows)
        };
        if !trips.is_empty() {
            let ([to_seam, from_seam], simd) = (reach(cells.seam(cell))?, work.simd);
            vectorized!(simd, {
                for (trip, distance) in trips.iter().zip(&mut distances) {
                    work.cancel.check()?;
                    let [origin, destination] = self.ends_of(trip);
                    let via_seam =
                        least_sum(to_seam.row(origin.into()), from_seam.row(destination.into()));
                    *distance = via_seam.min(*distance);
                }
                Result::<()>::Ok(())
            })?;
        }
        let rows = reach(cells.boundary(cell))?;
        Ok(Self { distances, rows, ..self })
    }

    /// How the terminals inside `cell` reach its joint, while the half `closed` is closed.
    pub fn accesses<'a>(
        &'a self,
        cells: &'a Cells,
        cell: u32,
        terminals: &'a [Terminals; 2],
        end: End,
        closed: Option<usize>,
    ) -> [Access<'a, L>; 3] {
        let [first, second] = [0, 1].map(|half| match &self.halves[half] {
            None => Access::Closed(0),
            Some(within) if closed == Some(half) => Access::Closed(within.terminals[end].len()),
            Some(within) => {
                Access::Through(cells.places(cells.halves(cell)[half]), &within.rows[end])
            }
        });
        let own =
            &terminals[end].places[self.terminals[end].clone()][first.count() + second.count()..];
        [first, second, Access::At(own)]
    }

    /// The ends of a trip that lies inside, counted from the cell's first terminals.
    #[inline(always)]
    pub fn ends_of(&self, trip: &BatchTrip) -> [u16; 2] {
        [
            trip.ends[ORIGIN] - self.terminals[ORIGIN].start as u16,
            trip.ends[DESTINATION] - self.terminals[DESTINATION].start as u16,
        ]
    }
}

struct Climb<'a, L> {
    cells: &'a Cells,
    insides: &'a Insides<L>,
    terminals: &'a [Terminals; 2],
    work: &'a Work,
}

impl<L: Length> Climb<'_, L> {
    /// Solves a cell, given what lies inside it. `first_trip` is the number of `trips[0]`.
    fn solve(
        &self,
        cell: u32,
        terminals: [Range<usize>; 2],
        trips: &mut [BatchTrip],
        first_trip: usize,
    ) -> Result<Within<L>> {
        let Self { cells, work, .. } = *self;
        work.cancel.check()?;
        let halves = self.solve_halves(cell, &terminals, trips, first_trip)?;
        let trip_numbers = first_trip..first_trip + trips.len();
        let within = Within { terminals, trips: trip_numbers, halves, ..Within::default() };
        let mut joint = Joint::default();
        let matrices = cells.halves(cell).map(|half| self.insides.of(cells, half));
        joint.join_halves(cells, cell, matrices, work)?;
        within.complete(cells, cell, self.terminals, trips, &mut joint, work)
    }

    fn solve_halves(
        &self,
        cell: u32,
        terminals: &[Range<usize>; 2],
        trips: &mut [BatchTrip],
        first_trip: usize,
    ) -> Result<[Option<Arc<Within<L>>>; 2]> {
        let halves = self.cells.halves(cell);
        let inside = halves.map(|half| {
            [ORIGIN, DESTINATION]
                .map(|end| self.terminals[end].inside(self.cells, half, &terminals[end]))
        });
        let (of_first, rest) = split_off_inside(trips, &inside[0])?;
        let (of_second, _) = split_off_inside(rest, &inside[1])?;
        let solve = |half: usize, trips: &mut [BatchTrip], first_trip| -> Result<_> {
            if inside[half].iter().all(Range::is_empty) {
                return Ok(None);
            }
            Ok(Some(Arc::new(self.solve(halves[half], inside[half].clone(), trips, first_trip)?)))
        };
        let second_trip = first_trip + of_first.len();
        let (first, second) =
            rayon::join(|| solve(0, of_first, first_trip), || solve(1, of_second, second_trip));
        Ok([first?, second?])
    }
}

/// Splits the trips into those between these terminals and the rest, and keeps the order of both.
fn split_off_inside<'a>(
    trips: &'a mut [BatchTrip],
    terminals: &[Range<usize>; 2],
) -> Result<(&'a mut [BatchTrip], &'a mut [BatchTrip])> {
    let is_inside = |trip: &BatchTrip| {
        terminals[ORIGIN].contains(&trip.ends[ORIGIN].into())
            & terminals[DESTINATION].contains(&trip.ends[DESTINATION].into())
    };
    let (mut inside, mut rest_start) = (Vec::new(), trips.len());
    memory::reserve(&mut inside, trips.iter().filter(|trip| is_inside(trip)).count())?;
    for at in (0..trips.len()).rev() {
        if is_inside(&trips[at]) {
            inside.push(trips[at]);
        } else {
            rest_start -= 1;
            trips[rest_start] = trips[at];
        }
    }
    inside.reverse();
    trips[..rest_start].copy_from_slice(&inside);
    Ok(trips.split_at_mut(rest_start))
}
