//! The way round each closed piece, which the descent finds on its own.

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Result, Work};

use crate::cells::{Budget, Cells};
use crate::descent::{Step, Visitor, descend};
use crate::inside::Insides;
use crate::joint::Joint;
use crate::length::{Length, Ticks, Width};
use crate::pieces::Pieces;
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
    let pieces = Pieces::new(roads, detours, budget.piece);
    let Some(cells) = Cells::new(pieces, roads.node_count, budget, &work.cancel)? else {
        return Searcher::<L>::new(roads, ticks).detours(detours, work);
    };
    let by_group = (0..).zip(detours).map(|(number, detour)| (detour.group, number));
    let by_group = Adjacency::from_pairs(roads.group_count, by_group);
    let mut lengths = vec![f64::INFINITY; detours.len()];
    work.in_pool(|| {
        let insides = Insides::<L>::new(&cells, ticks, None, work)?;
        let reader = Reader { cells: &cells, detours, by_group: &by_group };
        let found = descend(&cells, &insides, &reader, (), &|share| report(work, share), work)?;
        found
            .into_iter()
            .flatten()
            .for_each(|(number, length)| lengths[number as usize] = ticks.distance(length));
        Ok(())
    })?;
    if !cells.pieces.wide_groups.is_empty() {
        let numbers = cells.pieces.wide_groups.iter().flat_map(|&group| &by_group[group]);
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
        let (pieces, piece) = (&self.cells.pieces, self.cells[step.closed].piece);
        if piece != NONE {
            let place = |node| self.cells.places(step.closed)[pieces.place(piece, node)] as usize;
            found.extend(self.by_group[pieces.group[piece as usize]].iter().map(|&number| {
                let detour = self.detours[number as usize];
                (number, joint.get(place(detour.from), place(detour.to)))
            }));
        }
        Ok(true)
    }
}
