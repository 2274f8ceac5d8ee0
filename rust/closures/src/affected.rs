//! Carries a batch's trips down the tree. Each cell keeps those that its closure makes longer, and
//! so each group ends with the trips that it affects.

use splz_runtime::{Result, Work};

use crate::batch::Batch;
use crate::cells::Cells;
use crate::cost::Cost;
use crate::descent::{Step, Visitor};
use crate::joint::{Access, DESTINATION, End, Joint, ORIGIN};
use crate::length::{Length, Ticks};
use crate::pairs::{self, Merger, Pair, Renamed};
use crate::rows::Rows;
use crate::within::Within;

/// The trips that become pairs at a time.
const ENTERING: usize = 1024;
/// Fewer pairs than this are always worth merging.
const MANY_PAIRS: usize = 4096;

pub struct Costs<'a, L> {
    pub cells: &'a Cells,
    pub ticks: Ticks,
    pub batch: &'a Batch,
    /// The shortest distance of each of its trips.
    pub shortest: &'a [L],
    pub work: &'a Work,
}

/// The trips that a closed cell makes longer.
#[derive(Default)]
pub struct Affected<'a, L> {
    /// The trips with both ends inside, all of which are cut off, are only listed here.
    within: Option<&'a Within<L>>,
    /// The others. Their ends number the terminals inside first, and then the `rows`.
    pairs: Vec<Pair<L>>,
    /// The distances between the boundary and the terminals outside, merged.
    rows: [Rows<L>; 2],
}

impl<'a, L: Length> Affected<'a, L> {
    pub fn at_root(within: &'a Within<L>) -> Self {
        Self { within: Some(within), ..Self::default() }
    }
}

#[derive(Default)]
pub struct Scratch<L> {
    /// The results: a group, and what this batch adds to its cost.
    pub costs: Vec<(u32, Cost)>,
    merger: Merger,
    gates: Vec<u32>,
    gate_rows: [Rows<L>; 2],
    entering: Vec<Pair<L>>,
    is_used: [Vec<bool>; 2],
    used: Vec<u16>,
    renamed: [Vec<Renamed<L>>; 2],
}

/// How the ends of a parent's pairs reach its joint: those in either half, its own, and the rest.
type Accesses<'a, L> = [[Access<'a, L>; 4]; 2];

impl<'a, L: Length> Visitor<L> for Costs<'a, L> {
    type Outside = Affected<'a, L>;
    type Scratch = Scratch<L>;

    fn enter(
        &self,
        step: Step,
        parent: &Affected<'a, L>,
        joint: &mut Joint<L>,
        affected: &mut Affected<'a, L>,
        scratch: &mut Scratch<L>,
    ) -> Result<bool> {
        let accesses = [ORIGIN, DESTINATION].map(|end| self.accesses(step, parent, end));
        affected.within = parent.within.and_then(|within| within.halves[step.half].as_deref());
        affected.pairs.clear();
        if !parent.pairs.is_empty() {
            scratch.gates.clear();
            scratch.gates.extend(step.gates(self.cells));
            for (end, rows) in scratch.gate_rows.iter_mut().enumerate() {
                joint.reach(end, &accesses[end], None, &scratch.gates, rows, self.work)?;
            }
            pairs::rate(&parent.pairs, &scratch.gate_rows, &mut affected.pairs, self.work)?;
        }
        let inner_trips = affected.within.map_or(0, |within| within.trips.len());
        if let Some(within) = parent.within.filter(|within| within.trips.len() > inner_trips) {
            let boundary = self.cells.places(step.open);
            for (end, rows) in scratch.gate_rows.iter_mut().enumerate() {
                joint.reach(end, &accesses[end][..3], None, boundary, rows, self.work)?;
            }
            self.rate_entering(step, within, &mut affected.pairs, scratch)?;
        }

        if affected.pairs.is_empty() && inner_trips == 0 {
            return Ok(false);
        } else if let Some(group) = self.cells.group(step.closed) {
            let mut cost = Cost::default();
            affected.pairs.iter().for_each(|pair| cost.add_pair(pair, self.ticks));
            for trip in affected.within.map_or(0..0, |within| within.trips.clone()) {
                let demand = self.batch.trips[trip].demand;
                cost.add_trip(self.shortest[trip], L::INFINITE, demand, self.ticks);
            }
            scratch.costs.push((group, cost));
            return Ok(false);
        }
        self.merge(step, &accesses, joint, affected, scratch)?;
        Ok(true)
    }
}

impl<L: Length> Costs<'_, L> {
    fn accesses<'b>(
        &'b self,
        step: Step,
        parent: &'b Affected<'_, L>,
        end: End,
    ) -> [Access<'b, L>; 4] {
        let [first, second, own] = parent.within.map_or([Access::Closed(0); 3], |within| {
            within.accesses(self.cells, step.parent, &self.batch.terminals, end, Some(step.half))
        });
        [first, second, own, Access::Through(self.cells.boundary(step.parent), &parent.rows[end])]
    }

    /// Rates the trips that lie `within` the parent, but not within its closed half.
    fn rate_entering(
        &self,
        step: Step,
        within: &Within<L>,
        kept: &mut Vec<Pair<L>>,
        scratch: &mut Scratch<L>,
    ) -> Result<()> {
        let open = within.halves[1 - step.half].as_deref();
        let in_halves: usize = within.halves.iter().flatten().map(|half| half.trips.len()).sum();
        let in_open =
            open.map_or((0..0, &[][..]), |open| (open.trips.clone(), &open.distances[..]));
        let across = (within.trips.start + in_halves..within.trips.end, &[][..]);
        for (trips, inside) in [in_open, across] {
            for start in trips.clone().step_by(ENTERING) {
                scratch.entering.clear();
                scratch.entering.extend((start..trips.end.min(start + ENTERING)).map(|number| {
                    let (trip, shortest) = (&self.batch.trips[number], self.shortest[number]);
                    Pair {
                        ends: within.ends_of(trip),
                        noise_bits: self.ticks.noise_bits(shortest),
                        shortest,
                        around: inside.get(number - trips.start).copied().unwrap_or(L::INFINITE),
                        demand: trip.demand,
                    }
                }));
                pairs::rate(&scratch.entering, &scratch.gate_rows, kept, self.work)?;
            }
        }
        Ok(())
    }

    /// Finds the rows that the half's pairs still use, and merges first those and then the pairs.
    fn merge(
        &self,
        step: Step,
        accesses: &Accesses<'_, L>,
        joint: &mut Joint<L>,
        affected: &mut Affected<'_, L>,
        scratch: &mut Scratch<L>,
    ) -> Result<()> {
        let Scratch { merger, is_used, used, renamed, .. } = scratch;
        for (is_used, accesses) in is_used.iter_mut().zip(accesses) {
            is_used.clear();
            is_used.resize(accesses.iter().map(Access::count).sum(), false);
        }
        let [origins, destinations] = is_used.each_mut().map(Vec::as_mut_slice);
        for pair in &affected.pairs {
            origins[pair.ends[ORIGIN] as usize] = true;
            destinations[pair.ends[DESTINATION] as usize] = true;
        }
        // Near the root few rows merge, and so too few pairs to pay for looking.
        let mut is_worth_merging = affected.pairs.len() < MANY_PAIRS;
        for end in [ORIGIN, DESTINATION] {
            let (is_used, renamed, rows) =
                (&mut is_used[end], &mut renamed[end], &mut affected.rows[end]);
            renamed.resize(renamed.len().max(is_used.len()), Renamed::default());
            // The terminals that are still inside have no rows yet, and stay apart.
            let first_inner = if step.half == 0 { 0 } else { accesses[end][0].count() };
            let inner = accesses[end][step.half].count();
            for number in 0..inner {
                renamed[first_inner + number] = Renamed { number: number as u16, less: L::ZERO };
                is_used[first_inner + number] = false;
            }
            used.resize(is_used.len(), 0);
            let mut count = 0;
            for (number, &is_used) in is_used.iter().enumerate() {
                used[count] = number as u16;
                count += usize::from(is_used);
            }
            let boundary = self.cells.places(step.closed);
            joint.reach(end, &accesses[end], Some(&used[..count]), boundary, rows, self.work)?;
            let rename = |row: usize, new: Renamed<L>| {
                renamed[used[row] as usize] = Renamed { number: new.number + inner as u16, ..new };
            };
            merger.merge_rows(rows, rename, self.work);
            is_worth_merging |= 10 * rows.count() < 9 * count;
        }
        pairs::rename(&mut affected.pairs, renamed);
        if is_worth_merging {
            merger.merge_pairs(&mut affected.pairs);
        }
        Ok(())
    }
}
