//! Makes [`Batch`]es, by sweeping a ball once for each gate of the sources.
//!
//! The sweeps are those of plain nodes, on exact keys, and the gates' costs are added afterwards. So
//! a cost has the same bits whatever the hierarchy, the ball or the other sources.
//!
//! The ball is the part of the hierarchy above the targets or, if that is larger, the nodes within
//! the limit of a group of sources.

use splz_paths::{Adjacency, LANES, NONE};
use splz_runtime::{Lazy, ScratchPool};
use splz_simd::vectorized;

use super::Between;
use super::batch::{Batch, Candidates, Costs, lesser};
use super::gates::Direct;
use crate::analysis::{Above, Ball, LaneKey, Search, SweepScratch, refill};
use crate::{KeyToDistance, Result, Work};

/// The most sources that share a ball.
const LARGEST_GROUP: usize = 16 * LANES;
/// About how many nodes lie above a group of sources.
const NODES_ABOVE_SOURCES: usize = 500;
/// A group grows while its batches use more than this share of its ball, and shrinks below that.
const WELL_USED: f64 = 0.7;
const POORLY_USED: f64 = 0.45;

/// Takes a batch, and returns how many of its candidates were of use.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&Batch) -> Result<usize>;

/// Hides the width of the keys.
pub(super) trait Batches: Sync {
    /// Visits the sources in order, with all the targets within the limit.
    fn to_all(&self, sources: &[u32], visit: Visit) -> Result<()>;
    /// Visits them with these ascending targets, in batches that know their courses.
    fn to_some(&self, sources: &[u32], targets: &[u32], visit: Visit) -> Result<()>;
}

impl Between<'_> {
    pub(super) fn batches<'a>(
        &'a self,
        limit: f64,
        work: &'a Work,
    ) -> Result<Box<dyn Batches + 'a>> {
        let (scale, highest) = (self.routes.shape.scale, self.highest(limit)?);
        with_key!(scale.key_bits, K => {
            let to_distance = KeyToDistance::<K>::new(scale, limit.max(highest));
            Ok(Box::new(Sweeps {
                between: self,
                search: Search::new(self.routes, self.way, to_distance.beyond(), &work.cancel)?,
                to_distance,
                highest,
                above: Lazy::default(),
                by_gate: Lazy::default(),
                scratch: ScratchPool::default(),
            }))
        })
    }

    /// Cuts the sources into tasks of neighbours. No result depends on the cuts.
    pub(super) fn tasks(&self, work: &Work) -> Result<Vec<Vec<u32>>> {
        let nodes = self.sources.given.node.iter();
        let nodes: Vec<u32> = nodes.map(|&node| if node == NONE { 0 } else { node }).collect();
        let order = match nodes.len() {
            count @ ..=LANES => (0..count as u32).collect(),
            _ => self.routes.neighbourhoods(&nodes, work)?.concat(),
        };
        let size = nodes.len() / (4 * work.threads);
        let size = size.next_multiple_of(LANES).clamp(LANES, 8 * LARGEST_GROUP);
        Ok(order.chunks(size).map(<[u32]>::to_vec).collect())
    }
}

struct Sweeps<'a, K: LaneKey> {
    between: &'a Between<'a>,
    search: Search<'a, K>,
    to_distance: KeyToDistance<K>,
    highest: f64,
    /// All the targets.
    above: Lazy<Above>,
    /// Per node, the targets whose gate it is.
    by_gate: Lazy<Adjacency<u32>>,
    scratch: ScratchPool<Scratch<K>>,
}

#[derive(Default)]
struct Scratch<K: LaneKey> {
    ball: Ball<K>,
    sweep: SweepScratch<K>,
    candidates: Candidates,
    /// Per row of the ball, its entry in `reach` or 0; and the row of each entry but the first.
    entry_of: Vec<u32>,
    rows: Vec<u32>,
    reach: Vec<Costs>,
    left_by: Vec<[u32; LANES]>,
    /// Per batch of the group.
    directs: Vec<Vec<(u32, u32, Direct)>>,
}

impl<K: LaneKey> Batches for Sweeps<'_, K> {
    fn to_all(&self, mut sources: &[u32], visit: Visit) -> Result<()> {
        let Between { targets, .. } = self.between;
        let gates = || targets.gates.pairs().filter(|(_, gate)| gate.cost <= self.highest);
        let above =
            self.above.get(|| Ok(Above::targets(&self.search, gates().map(|own| own.1.node))))?;
        let most = above.len() + NODES_ABOVE_SOURCES;
        let (mut is_limited, mut size) = (self.highest < f64::MAX, 2 * LANES);
        self.scratch.with(|scratch| {
            while !sources.is_empty() {
                let group =
                    &sources[..sources.len().min(if is_limited { size } else { LARGEST_GROUP })];
                let starts = self.starts(group);
                self.find_directs(group, &mut scratch.directs);
                let candidates = &mut scratch.candidates.targets;
                candidates.clear();
                if !is_limited {
                    scratch.ball.join(&self.search, &starts, above);
                    candidates.extend(0..targets.len() as u32);
                } else if scratch.ball.surround_at_most(&self.search, &starts, most)? {
                    let by_gate = self.by_gate.get(|| {
                        let pairs = gates().map(|(target, gate)| (gate.node, target));
                        Ok(Adjacency::from_pairs(
                            self.between.routes.shape.node_count as usize,
                            pairs,
                        ))
                    })?;
                    scratch.ball.nodes.iter().for_each(|&node| candidates.extend(&by_gate[node]));
                    candidates.extend(scratch.directs.iter().flatten().map(|trip| trip.0));
                    candidates.sort_unstable();
                    candidates.dedup();
                } else {
                    is_limited = false;
                    continue;
                }
                let offered = candidates.len() * group.len().div_ceil(LANES);
                let used = self.sweep_group(group, false, scratch, visit)? as f64;
                if used >= WELL_USED * offered as f64 {
                    size = LARGEST_GROUP.min(2 * size);
                } else if used < POORLY_USED * offered as f64 {
                    size = LANES.max(size / 2);
                }
                sources = &sources[group.len()..];
            }
            Ok(())
        })
    }

    fn to_some(&self, sources: &[u32], targets: &[u32], visit: Visit) -> Result<()> {
        let gates = targets.iter().flat_map(|&target| &self.between.targets.gates[target]);
        let above = Above::targets(&self.search, gates.map(|gate| gate.node));
        self.scratch.with(|scratch| {
            scratch.ball.join(&self.search, &self.starts(sources), &above);
            self.find_directs(sources, &mut scratch.directs);
            targets.clone_into(&mut scratch.candidates.targets);
            self.sweep_group(sources, true, scratch, visit).map(drop)
        })
    }
}

impl<K: LaneKey> Sweeps<'_, K> {
    fn starts(&self, sources: &[u32]) -> Vec<u32> {
        let gates = sources.iter().flat_map(|&source| &self.between.sources.gates[source]);
        gates.map(|gate| gate.node).collect()
    }

    /// Lists the direct trips within the limit, for each batch of a group.
    fn find_directs(&self, group: &[u32], found: &mut Vec<Vec<(u32, u32, Direct)>>) {
        let Between { sources, targets, directs, .. } = self.between;
        found.resize_with(group.len().div_ceil(LANES), Vec::new);
        for (batch, found) in group.chunks(LANES).zip(found) {
            found.clear();
            for (lane, &source) in (0..).zip(batch) {
                directs.for_each([sources, targets], source, |target, trip| {
                    found.extend((trip.cost <= self.highest).then_some((target, lane, trip)));
                });
            }
            found.sort_unstable_by_key(|&(target, lane, Direct { cost, leg })| {
                (target, lane, cost.to_bits(), leg.share.to_bits(), leg.step)
            });
        }
    }

    /// Visits the batches of a group whose ball, direct trips and candidate targets are set.
    fn sweep_group(
        &self,
        group: &[u32],
        with_courses: bool,
        scratch: &mut Scratch<K>,
        visit: Visit,
    ) -> Result<usize> {
        self.find_gates(scratch);
        let mut used = 0;
        for (number, sources) in group.chunks(LANES).enumerate() {
            self.sweep_batch(sources, with_courses, scratch)?;
            let Scratch { candidates, reach, left_by, directs, .. } = scratch;
            let directs = &directs[number];
            let (between, highest) = (self.between, self.highest);
            used +=
                visit(&Batch { between, sources, candidates, reach, left_by, directs, highest })?;
        }
        Ok(used)
    }

    /// Gives an entry to each row of the ball that is a candidate's gate.
    fn find_gates(&self, Scratch { ball, candidates, entry_of, rows, .. }: &mut Scratch<K>) {
        let Candidates { targets, first, gates } = candidates;
        let entry_of = refill(entry_of, ball.len());
        rows.clear();
        gates.clear();
        refill(first, 1);
        for &target in &*targets {
            for gate in &self.between.targets.gates[target] {
                let row = ball.row(&self.search, gate.node);
                let entry = entry_of.get_mut(row as usize).map_or(0, |entry| {
                    if *entry == 0 {
                        rows.push(row);
                        *entry = rows.len() as u32;
                    }
                    *entry
                });
                gates.push((entry, gate.cost));
            }
            first.push(gates.len() as u32);
        }
    }

    /// Fills in `reach`. The first sweep starts at each source's first gate, and so on.
    fn sweep_batch(
        &self,
        sources: &[u32],
        with_courses: bool,
        scratch: &mut Scratch<K>,
    ) -> Result<()> {
        let Scratch { ball, sweep, rows, reach, left_by, .. } = scratch;
        let (simd, to_distance) = (self.search.simd, self.to_distance);
        reach.clear();
        vectorized!(simd, reach.resize(rows.len() + 1, [f64::INFINITY; LANES]));
        left_by.resize(if with_courses { reach.len() } else { 0 }, [0; LANES]);
        for number in 0.. {
            let gate = |&source: &u32| self.between.sources.gates[source].get(number as usize);
            let Some(any) = sources.iter().find_map(gate) else { break };
            let (mut starts, mut offsets) = ([any.node; LANES], [f64::INFINITY; LANES]);
            for (lane, gate) in sources.iter().map(gate).enumerate() {
                (starts[lane], offsets[lane]) =
                    gate.map_or((any.node, offsets[lane]), |own| (own.node, own.cost));
            }
            let keys = ball.sweep(&self.search, &starts, sweep)?;
            vectorized!(simd, {
                for (entry, (best, &row)) in (1..).zip(reach[1..].iter_mut().zip(&*rows)) {
                    let (keys, old, mut new) = (keys[row as usize], *best, [0.0; LANES]);
                    for lane in 0..LANES {
                        new[lane] =
                            lesser(old[lane], to_distance.distance(keys[lane]) + offsets[lane]);
                    }
                    *best = new;
                    if let Some(left_by) = left_by.get_mut(entry) {
                        for lane in 0..LANES {
                            left_by[lane] =
                                if new[lane] < old[lane] { number } else { left_by[lane] };
                        }
                    }
                }
            });
        }
        Ok(())
    }
}
