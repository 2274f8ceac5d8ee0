//! Cuts the trips into batches that bound the memory, and numbers each batch's *terminals*: the
//! nodes at which its trips start, and those at which they end.

use std::ops::Range;

use splz_paths::NONE;
use splz_runtime::{Result, Work, memory};

use crate::cells::Cells;
use crate::joint::{DESTINATION, End, ORIGIN};
use crate::roads::Trip;

const MOST_TRIPS: usize = 1 << 22;
/// About the most lengths in the rows of a batch's origins, or of its destinations.
const MOST_LENGTHS: usize = 1 << 24;

/// A trip between two terminals.
#[derive(Clone, Copy, Default)]
pub struct BatchTrip {
    pub ends: [u16; 2],
    pub demand: f64,
}

/// The origins or the destinations of a batch, in the order of their homes. Those inside any one
/// cell therefore have consecutive numbers.
#[derive(Default)]
pub struct Terminals {
    pub cells: Vec<u32>,
    pub places: Vec<u32>,
}

impl Terminals {
    /// The terminals inside `cell`, which are among those in `range`.
    pub fn inside(&self, cells: &Cells, cell: u32, range: &Range<usize>) -> Range<usize> {
        let before =
            |cell| range.start + self.cells[range.clone()].partition_point(|&home| home < cell);
        before(cells[cell].first)..before(cell + 1)
    }
}

pub struct Batch {
    pub terminals: [Terminals; 2],
    pub trips: Vec<BatchTrip>,
}

/// Calls `solve` with each batch of `trips`, whose ends must all have a home.
pub fn for_each_batch(
    cells: &Cells,
    trips: &mut [Trip],
    work: &Work,
    solve: &mut impl FnMut(Batch) -> Result<()>,
) -> Result<()> {
    work.cancel.check()?;
    let order = |node: u32| (cells.homes[node as usize].cell, node);
    let nodes = [ORIGIN, DESTINATION].map(|end| distinct(trips, end, cells.homes.len()));
    let busier = if nodes[ORIGIN].len() >= nodes[DESTINATION].len() { ORIGIN } else { DESTINATION };
    let most_terminals = (MOST_LENGTHS / cells.widest_descent.max(1)).clamp(256, u16::MAX.into());
    if trips.len() > MOST_TRIPS || nodes[busier].len() > most_terminals {
        let middle = trips.len() / 2;
        trips.select_nth_unstable_by_key(middle, |trip| order(trip.ends[busier]));
        let (first, second) = trips.split_at_mut(middle);
        for_each_batch(cells, first, work, solve)?;
        return for_each_batch(cells, second, work, solve);
    }

    let mut numbers = vec![[0u16; 2]; cells.homes.len()];
    let mut terminals = <[Terminals; 2]>::default();
    for (end, mut nodes) in nodes.into_iter().enumerate() {
        nodes.sort_unstable_by_key(|&node| order(node));
        for (number, node) in nodes.into_iter().enumerate() {
            let home = cells.homes[node as usize];
            debug_assert_ne!(home.cell, NONE);
            numbers[node as usize][end] = number as u16;
            terminals[end].cells.push(home.cell);
            terminals[end].places.push(home.place);
        }
    }
    // Sorted by origin, trips that are likely to merge lie close together.
    let number = |trip: &Trip, end: End| numbers[trip.ends[end] as usize][end];
    let mut next = vec![0; terminals[ORIGIN].cells.len() + 1];
    trips.iter().for_each(|trip| next[number(trip, ORIGIN) as usize + 1] += 1);
    (1..next.len()).for_each(|origin| next[origin] += next[origin - 1]);
    let mut sorted = Vec::new();
    memory::reserve(&mut sorted, trips.len())?;
    sorted.resize(trips.len(), BatchTrip::default());
    for trip in trips {
        let ends = [number(trip, ORIGIN), number(trip, DESTINATION)];
        let at = &mut next[ends[ORIGIN] as usize];
        sorted[*at] = BatchTrip { ends, demand: trip.demand };
        *at += 1;
    }
    solve(Batch { terminals, trips: sorted })
}

/// The nodes at one end of the trips.
fn distinct(trips: &[Trip], end: End, node_count: usize) -> Vec<u32> {
    let mut is_seen = vec![false; node_count];
    let nodes = trips.iter().map(|trip| trip.ends[end]);
    nodes.filter(|&node| !std::mem::replace(&mut is_seen[node as usize], true)).collect()
}
