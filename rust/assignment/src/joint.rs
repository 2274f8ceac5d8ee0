//! One Newton step for all pairs at once.
//!
//! Pairs that share a steep arc undo each other's shifts, so balancing them one by one creeps.
//! Here the times count as straight lines, and no origin's flows change until the end, which makes
//! a pass far cheaper. Each pass also starts further on in the direction of the last, by
//! Nesterov's momentum, which is dropped whenever a pass turns back against it.

use splz_paths::{Adjacency, NONE};
use splz_runtime::{Cancel, Result};

use crate::Amount;
use crate::pair::{OVERSHOOT, Pair, Shifter};
use crate::roads::Roads;

/// The passes end when one changes this share of what the first did, both squared.
const SETTLED: f64 = 1e-10;
const FEWEST_PASSES: usize = 4;
/// A step is given up if it still goes too far after being halved so many times.
const HALVINGS: i32 = 10;

/// A pair's part in the step. A shift is positive from its first segment to its second.
struct Member {
    pair: usize,
    /// What the first segment costs more than the second before the step, and how fast that falls.
    difference: f64,
    slope: f64,
    /// The least and the largest shift that there is flow for.
    bounds: [f64; 2],
}

#[derive(Clone)]
struct State {
    /// By member.
    shifts: Vec<f64>,
    /// By place: the time that the shifts add.
    delays: Vec<f64>,
}

#[derive(Default)]
struct JointStep {
    members: Vec<Member>,
    /// By *place*: an arc that some member has, and its slope.
    arcs: Vec<u32>,
    slopes: Vec<f64>,
    /// The places of each member's two segments.
    segments: Adjacency<u32>,
}

/// Shifts flow within all pairs together. Its passes visit about `budget` arcs.
#[inline(always)]
pub(crate) fn shift_jointly(
    pairs: &mut [Pair],
    shifter: &mut Shifter<'_>,
    budget: usize,
    cancel: &Cancel,
) -> Result<()> {
    let step = JointStep::new(pairs, shifter, cancel)?;
    let shifts = step.solve(budget, cancel)?;
    let share = step.safe_share(&shifts, shifter.roads);
    let mut wanted: Vec<Amount> = shifts.iter().map(|shift| (share * shift) as Amount).collect();
    let mut changes = vec![0; step.arcs.len()];
    // Two pairs may have counted on the same flow. A third may bring more before the second try.
    for _ in 0..2 {
        for (at, wanted) in wanted.iter_mut().enumerate().filter(|(_, wanted)| **wanted != 0) {
            cancel.check()?;
            let shifted = pairs[step.members[at].pair].shift_without_arcs(*wanted, shifter);
            *wanted -= shifted;
            step.spread(at, shifted, |place, change| changes[place] += change);
        }
    }
    step.arcs.iter().zip(changes).for_each(|(&arc, change)| shifter.roads.add(arc, change));
    Ok(())
}

impl JointStep {
    #[inline(always)]
    fn new(pairs: &mut [Pair], shifter: &mut Shifter<'_>, cancel: &Cancel) -> Result<Self> {
        let (mut step, mut places) = (Self::default(), vec![NONE; shifter.roads.times.len()]);
        for (at, pair) in pairs.iter_mut().enumerate() {
            cancel.check()?;
            let (difference, slope) = pair.compare(shifter.roads);
            let spare = [pair.spare(0, shifter), pair.spare(1, shifter)];
            let is_dear_empty =
                spare[usize::from(difference < 0.0)] == 0 && difference.abs() > shifter.tolerance;
            if slope == 0.0 || spare == [0; 2] || is_dear_empty {
                continue;
            }
            for arcs in pair.arcs() {
                step.segments.push(arcs.iter().map(|&arc| {
                    if places[arc as usize] == NONE {
                        places[arc as usize] = step.arcs.len() as u32;
                        step.arcs.push(arc);
                        step.slopes.push(shifter.roads.times[arc as usize].slope);
                    }
                    places[arc as usize]
                }));
            }
            let bounds = [-spare[1] as f64, spare[0] as f64];
            step.members.push(Member { pair: at, difference, slope, bounds });
        }
        Ok(step)
    }

    /// Each member's shift.
    #[inline(always)]
    fn solve(&self, budget: usize, cancel: &Cancel) -> Result<Vec<f64>> {
        let mut now =
            State { shifts: vec![0.0; self.members.len()], delays: vec![0.0; self.arcs.len()] };
        let (mut last, mut streak, mut first_size) = (now.clone(), 0.0, None);
        for _ in 0..(budget / self.segments.items().len().max(1)).max(FEWEST_PASSES) {
            cancel.check()?;
            let momentum = streak / (streak + 3.0);
            carry_on(&mut now.shifts, &mut last.shifts, momentum);
            carry_on(&mut now.delays, &mut last.delays, momentum);
            let (mut size, mut agreement) = (0.0, 0.0);
            for (at, member) in self.members.iter().enumerate() {
                let change = self.balance(at, &mut now);
                size += member.slope * change * change;
                agreement += member.slope * change * (now.shifts[at] - last.shifts[at]);
            }
            streak = if agreement < 0.0 { 0.0 } else { streak + 1.0 };
            if size <= SETTLED * *first_size.get_or_insert(size) {
                break;
            }
        }
        Ok(now.shifts)
    }

    /// Gives a member its best shift while the others keep theirs, and returns the change.
    #[inline(always)]
    fn balance(&self, at: usize, State { shifts, delays }: &mut State) -> f64 {
        let Member { mut difference, slope, bounds: [least, most], .. } = self.members[at];
        self.spread(at, 1.0, |place, sign| difference -= sign * delays[place]);
        let best = (shifts[at] + difference / slope).max(least).min(most);
        let change = best - std::mem::replace(&mut shifts[at], best);
        if change != 0.0 {
            self.spread(at, change, |place, change| delays[place] += change * self.slopes[place]);
        }
        change
    }

    /// Calls `visit` with each place of a member, and with what a shift adds to its flow.
    #[inline(always)]
    fn spread<T>(&self, at: usize, shift: T, mut visit: impl FnMut(usize, T))
    where
        T: Copy + std::ops::Neg<Output = T>,
    {
        for (side, change) in [(0, -shift), (1, shift)] {
            for &place in &self.segments[2 * at as u32 + side] {
                visit(place as usize, change);
            }
        }
    }

    /// The share of these shifts that does not go too far, now that the times are curves again.
    fn safe_share(&self, shifts: &[f64], roads: &Roads) -> f64 {
        let (mut changes, mut gain) = (vec![0.0; self.arcs.len()], 0.0);
        for (at, (member, &shift)) in self.members.iter().zip(shifts).enumerate() {
            gain += shift * member.difference;
            self.spread(at, shift, |place, change| changes[place] += change);
        }
        let loss = |share: f64| -> f64 {
            let arcs = self.arcs.iter().zip(&changes);
            arcs.map(|(&arc, change)| change * roads.rise(arc, share * change)).sum()
        };
        let mut shares = (0..HALVINGS).map(|halvings| 0.5f64.powi(halvings));
        shares.find(|&share| loss(share) < (1.0 + OVERSHOOT) * gain).unwrap_or(0.0)
    }
}

/// Moves `now` further away from `last`, which then holds its old values.
#[inline(always)]
fn carry_on(now: &mut [f64], last: &mut [f64], momentum: f64) {
    for (now, last) in now.iter_mut().zip(last) {
        (*now, *last) = (*now + momentum * (*now - *last), *now);
    }
}
