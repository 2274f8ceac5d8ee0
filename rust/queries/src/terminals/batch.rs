//! The costs from up to 16 sources, one in each lane, to the targets that may be near enough.

use splz_paths::LANES;
use splz_simd::{Simd, vectorized};

use super::Between;
use super::gates::{Direct, Leg};

/// Targets whose costs are handed over at a time.
pub(super) const CHUNK: usize = 64;

pub(super) type Costs = [f64; LANES];

/// The targets of a group of batches, and where to look up their gates.
#[derive(Default)]
pub(super) struct Candidates {
    /// Ascending.
    pub targets: Vec<u32>,
    /// Where each one's `gates` start, and then their number.
    pub first: Vec<u32>,
    /// Each gate's entry in [`Batch::reach`], and its cost.
    pub gates: Vec<(u32, f64)>,
}

pub(super) struct Batch<'a> {
    pub between: &'a Between<'a>,
    pub sources: &'a [u32],
    pub candidates: &'a Candidates,
    /// The costs to the nodes that are the candidates' gates. The first stands for all too far away.
    pub reach: &'a [Costs],
    /// For each of those costs, the number of the source's gate. Only batches of trips have them.
    pub left_by: &'a [[u32; LANES]],
    /// (target, lane, trip), ascending by target, lane and cost.
    pub directs: &'a [(u32, u32, Direct)],
    pub highest: f64,
}

/// The cheapest way between a source and a target.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub cost: f64,
    /// At the source and at the target.
    pub legs: [Leg; 2],
    /// The two gates between those legs, unless they are one.
    pub gates: Option<(u32, u32)>,
}

impl Batch<'_> {
    /// Calls `visit` with ascending runs of the targets that any lane has within the limit, and
    /// their costs. Those may be beyond it in other lanes. Returns how many there were.
    pub fn for_each_chunk(&self, simd: Simd, mut visit: impl FnMut(&[u32], &[Costs])) -> usize {
        let Candidates { targets, first, gates } = self.candidates;
        let (mut kept, mut costs) = ([0; CHUNK], [[0.0; LANES]; CHUNK]);
        let (mut next, mut directs, mut total) = (0, self.directs, 0);
        while next < targets.len() {
            let mut count = 0;
            vectorized!(simd, {
                while count < CHUNK && next < targets.len() {
                    let (target, mut best) = (targets[next], [f64::INFINITY; LANES]);
                    for &(entry, cost) in &gates[first[next] as usize..first[next + 1] as usize] {
                        let reach = &self.reach[entry as usize];
                        for lane in 0..LANES {
                            best[lane] = lesser(best[lane], reach[lane] + cost);
                        }
                    }
                    let mut is_near = false;
                    for cost in best {
                        is_near |= cost <= self.highest;
                    }
                    (kept[count], costs[count]) = (target, best);
                    while let [(own, lane, direct), rest @ ..] = directs
                        && *own == target
                    {
                        let cost = &mut costs[count][*lane as usize];
                        (*cost, directs, is_near) = (lesser(*cost, direct.cost), rest, true);
                    }
                    (count, next) = (count + usize::from(is_near), next + 1);
                }
            });
            visit(&kept[..count], &costs[..count]);
            total += count;
        }
        total
    }

    /// The course from the source in a lane to a candidate. Ties go to a direct trip, and then to
    /// the first gates.
    pub fn course(&self, lane: usize, target: u32) -> Option<Course> {
        let Candidates { targets, first, gates } = self.candidates;
        let own = (target, lane as u32);
        let direct = self.directs.get(self.directs.partition_point(|trip| (trip.0, trip.1) < own));
        let mut best = direct.filter(|trip| (trip.0, trip.1) == own).map(|(_, _, trip)| Course {
            cost: trip.cost,
            legs: [trip.leg, Leg::NONE],
            gates: None,
        });
        let entries = &gates[first[targets.binary_search(&target).ok()?] as usize..];
        for (last, &(entry, cost)) in self.between.targets.gates[target].iter().zip(entries) {
            let cost = self.reach[entry as usize][lane] + cost;
            if cost < best.map_or(f64::INFINITY, |best| best.cost) {
                let number = self.left_by[entry as usize][lane] as usize;
                let first = self.between.sources.gates[self.sources[lane]][number];
                let gates = (first.node != last.node).then_some((first.node, last.node));
                best = Some(Course { cost, legs: [first.leg, last.leg], gates });
            }
        }
        best
    }
}

/// Unlike `f64::min`, this is one vector instruction.
#[inline(always)]
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
