//! The way round each closed group, which the descent finds on its own.

use splz_paths::Adjacency;
use splz_runtime::{Result, Work};

use crate::budget::Budget;
use crate::cells::Cells;
use crate::descent::{Step, Visitor, descend};
use crate::inside::Insides;
use crate::joint::Joint;
use crate::length::{Length, Ticks, Width};
use crate::report;
use crate::roads::{Detour, Roads};
use crate::search::Searcher;

/// The length of each detour, or infinity.
pub fn solve(roads: &Roads, detours: &[Detour], budget: Budget, work: &Work) -> Result<Vec<f64>> {
    let ticks = Ticks::choose(roads)?;
    match ticks.width {
        Width::U32 => solve_in::<u32>(roads, ticks, detours, budget, work),
        Width::I64 => solve_in::<i64>(roads, ticks, detours, budget, work),
        Width::I128 => solve_in::<i128>(roads, ticks, detours, budget, work),
    }
}

fn solve_in<L: Length>(
    roads: &Roads,
    ticks: Ticks,
    detours: &[Detour],
    budget: Budget,
    work: &Work,
) -> Result<Vec<f64>> {
    let Some(cells) = Cells::new(roads, detours, budget, &work.cancel)? else {
        return Searcher::<L>::new(roads, ticks).detours(detours, work);
    };
    let by_group = (0..).zip(detours).map(|(number, detour)| (detour.group, number));
    let by_group = Adjacency::from_pairs(roads.group_count, by_group);
    let mut lengths = vec![f64::INFINITY; detours.len()];
    let wide = &cells.pieces.wide;
    // Where there are searches to come, they take most of the time.
    let report = |share| report(work, if wide.is_empty() { share } else { 0.0 });
    work.in_pool(|| {
        let insides = Insides::<L>::new(&cells, ticks, work)?;
        let reader = Reader { cells: &cells, detours, by_group: &by_group };
        let found = descend(&cells, &insides, &reader, (), &report, work)?;
        found
            .into_iter()
            .flatten()
            .for_each(|(number, length)| lengths[number as usize] = ticks.distance(length));
        Ok(())
    })?;
    if !wide.is_empty() {
        let numbers = wide.iter().flat_map(|split| &by_group[split.group]);
        let rest: Vec<_> = numbers.clone().map(|&number| detours[number as usize]).collect();
        let found = Searcher::<L>::new(roads, ticks).detours(&rest, work)?;
        numbers.zip(found).for_each(|(&number, length)| lengths[number as usize] = length);
    }
    Ok(lengths)
}

struct Reader<'a> {
    cells: &'a Cells,
    detours: &'a [Detour],
    by_group: &'a Adjacency<u32>,
}

impl<L: Length> Visitor<L> for Reader<'_> {
    type Outside = ();
    /// The number and the length of some detours.
    type Scratch = Vec<(u32, L)>;

    fn enter(
        &self,
        step: Step,
        _: &(),
        joint: &mut Joint<L>,
        _: &mut (),
        found: &mut Self::Scratch,
    ) -> Result<bool> {
        if let Some(group) = self.cells.group(step.closed) {
            found.extend(self.by_group[group].iter().map(|&number| {
                let Detour { from, to, .. } = self.detours[number as usize];
                let length = match [from, to].map(|node| self.cells.place_of(step.closed, node)) {
                    [Some(from), Some(to)] => joint.get(from as usize, to as usize),
                    // A node that is not on the boundary has no open link left.
                    _ if from == to => L::ZERO,
                    _ => L::INFINITE,
                };
                (number, length)
            }));
        }
        Ok(true)
    }
}
