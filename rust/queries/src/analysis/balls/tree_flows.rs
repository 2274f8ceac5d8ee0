//! Passes demand back along the trees of a whole batch at once.
//!
//! A sweep's keys hold each node's slot in all 16 trees. A node hands its *load*, its own demand
//! and all that its children have handed it, to its parent. That needs children before parents, and
//! no single order is right for every tree. But nearby sources agree on most links, so the nodes
//! take their *turns* by falling distance from the closest source. A load that arrives at a node
//! after its turn waits there, and later passes, in alternating directions, visit only such nodes.
//! Every visit moves a load one link nearer its source, so the passes end.

use splz_paths::{LANES, NO_SLOT, NONE};
use splz_simd::{Buffer, prefetch_at, set_bits};

use super::ball::{Row, Search};
use super::flows::{BallArcs, Batch};
use crate::Result;
use crate::analysis::keys::LaneKey;
use crate::analysis::{Per, refill};
use crate::routes::not_a_tree;

type Loads = [f64; LANES];

/// How many turns ahead a node's cache lines are requested.
const AHEAD: usize = 12;

#[derive(Clone, Copy, Default)]
struct Visit {
    row: u32,
    /// The leading bits of its smallest key.
    nearness: u16,
    /// A bit for each slot that it has in some tree.
    slots: u16,
}

/// Where a node's load goes: over which arc of the ball, to the node of which turn.
#[derive(Clone, Copy)]
struct Hop {
    arc: u32,
    turn: u32,
}

impl Hop {
    /// The turn is [`NONE`] for no slot, or for one that leads out of the ball.
    #[inline(always)]
    fn new(arcs: &BallArcs, turn_of: &[u32], row: u32, slot: u32) -> Self {
        let arc = arcs.first[row as usize] + slot;
        let turn = arcs.tails.get(arc as usize).and_then(|&tail| turn_of.get(tail as usize));
        Self { arc, turn: turn.copied().unwrap_or(NONE) }
    }
}

#[derive(Default)]
pub struct TreeFlows<K> {
    /// The nodes within the limit of any source, nearest first. A node's turn is its index here.
    visits: Vec<Visit>,
    unsorted: Vec<Visit>,
    /// By turn, for its lowest slot. Looked up ahead, where many cache misses can overlap.
    hops: Vec<Hop>,
    /// By row.
    turn_of: Vec<u32>,
    /// By turn: what its children have handed it. All zero between calls.
    waiting: Buffer<Loads>,
    /// A bit per turn at which a load waits.
    is_waiting: Vec<u64>,
    smallest: Vec<K>,
}

impl<K: LaneKey> TreeFlows<K> {
    /// Adds the batch's flows, for each limit's key, to the array that comes with it.
    pub fn add<'a>(
        &mut self,
        search: &Search<K>,
        batch: &Batch<K>,
        by_limit: impl Iterator<Item = (K, &'a mut [f64])>,
    ) -> Result<()> {
        let simd = search.simd;
        for (beyond, flows) in by_limit {
            in_lanes!(K, simd, self.list_visits(batch.rows, beyond));
            self.sort_visits(batch.rows.len());
            let count = self.visits.len();
            let hop = |visit: &Visit| {
                Hop::new(batch.arcs, &self.turn_of, visit.row, visit.slots.trailing_zeros())
            };
            self.hops.clear();
            self.hops.extend(self.visits.iter().map(hop));
            let mut pass = Pass {
                batch,
                visits: &self.visits,
                hops: &self.hops,
                turn_of: &self.turn_of,
                waiting: self.waiting.at_least(count),
                is_waiting: refill(&mut self.is_waiting, count.div_ceil(64)),
                flows,
                is_tree: true,
            };
            in_lanes!(K, simd, pass.visit_all(beyond));
            let mut passes = 0;
            while pass.is_waiting.iter().any(|&word| word != 0) {
                search.cancel.check()?;
                in_lanes!(K, simd, pass.visit_waiting(passes % 2 == 0));
                passes += 1;
                if passes > count {
                    return Err(not_a_tree());
                }
            }
            if !pass.is_tree {
                return Err(not_a_tree());
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn list_visits(&mut self, rows: &[Row<K>], beyond: K) {
        self.visits.resize(rows.len(), Visit::default());
        self.smallest.resize(rows.len(), K::INFINITE);
        let (visits, smallest) = (&mut self.visits[..rows.len()], &mut self.smallest[..rows.len()]);
        let mut count = 0;
        for (row, keys) in (0..).zip(rows) {
            let (least, slots) = summarize(keys, beyond);
            visits[count] = Visit { row, nearness: 0, slots };
            smallest[count] = least;
            count += usize::from(slots != 0);
        }
        let largest: u128 = smallest[..count].iter().copied().max().unwrap_or_default().into();
        let shift = (u128::BITS - largest.leading_zeros()).saturating_sub(u16::BITS);
        for (visit, &least) in visits.iter_mut().zip(&smallest[..count]) {
            visit.nearness = (least >> shift).into() as u16;
        }
        self.visits.truncate(count);
    }

    /// A radix sort, by one byte and then the other.
    fn sort_visits(&mut self, row_count: usize) {
        let mut starts = [[0u32; 256]; 2];
        for visit in &self.visits {
            let [low, high] = visit.nearness.to_le_bytes();
            starts[0][usize::from(low)] += 1;
            starts[1][usize::from(high)] += 1;
        }
        self.unsorted.resize(self.visits.len(), Visit::default());
        for (byte, starts) in starts.iter_mut().enumerate() {
            starts.iter_mut().fold(0, |sum, start| sum + std::mem::replace(start, sum));
            std::mem::swap(&mut self.visits, &mut self.unsorted);
            let sorted = &mut self.visits[..];
            for &visit in &self.unsorted {
                let next = &mut starts[usize::from((visit.nearness >> (8 * byte)) as u8)];
                sorted[*next as usize] = visit;
                *next += 1;
            }
        }
        self.turn_of.resize(row_count, 0);
        (0..).zip(&self.visits).for_each(|(turn, visit)| self.turn_of[visit.row as usize] = turn);
    }
}

/// A row's smallest key, and a bit for each slot that it has within the limit.
#[inline(always)]
fn summarize<K: LaneKey>(keys: &Row<K>, beyond: K) -> (K, u16) {
    let first = keys[0];
    // Usually all lanes agree on the slot. That is quicker to see than to gather their bits.
    let (mut others, mut least) = (false, [K::INFINITE; 4]);
    for &key in keys {
        others |= key - key.base() != first - first.base();
    }
    for (at, least) in least.iter_mut().enumerate() {
        *least = keys[at].min(keys[at + 8]).min(keys[at + 4].min(keys[at + 12]));
    }
    let least = least[0].min(least[2]).min(least[1].min(least[3]));
    if !others || least >= beyond {
        return (least, u16::from(least < beyond) << first.slot());
    }
    (least, keys.iter().fold(0, |slots, &key| slots | u16::from(key < beyond) << key.slot()))
}

struct Pass<'a, K> {
    batch: &'a Batch<'a, K>,
    visits: &'a [Visit],
    hops: &'a [Hop],
    turn_of: &'a [u32],
    waiting: &'a mut [Loads],
    is_waiting: &'a mut [u64],
    flows: &'a mut [f64],
    /// False once a slot has led out of the ball, which only a forged file can do.
    is_tree: bool,
}

impl<K: LaneKey> Pass<'_, K> {
    #[inline(always)]
    fn visit_all(&mut self, beyond: K) {
        for turn in (0..self.visits.len()).rev() {
            let later = turn.saturating_sub(AHEAD);
            let (row, hop) = (self.visits[later].row as usize, self.hops[later]);
            self.batch.prefetch(row);
            prefetch_at(self.flows, hop.arc as usize);
            for waiting in [later, hop.turn as usize] {
                prefetch_at(self.waiting.as_flattened(), waiting * LANES);
                prefetch_at(self.waiting.as_flattened(), waiting * LANES + LANES / 2);
            }
            let mut loads = self.take(turn);
            self.batch.add_demand(self.visits[turn].row as usize, beyond, &mut loads);
            self.hand_on(turn, &loads);
        }
    }

    #[inline(always)]
    fn visit_waiting(&mut self, is_rising: bool) {
        let words = self.is_waiting.len();
        for step in 0..words {
            let word = if is_rising { step } else { words - 1 - step };
            // The turns of this word that the pass has not yet gone by.
            let mut ahead = u64::MAX;
            while let bits @ 1.. = self.is_waiting[word] & ahead {
                let bit = if is_rising { bits.trailing_zeros() } else { bits.ilog2() };
                ahead = if is_rising { u64::MAX << 1 << bit } else { (1 << bit) - 1 };
                let turn = 64 * word + bit as usize;
                let loads = self.take(turn);
                self.hand_on(turn, &loads);
            }
        }
    }

    /// Takes the loads that wait at a node.
    #[inline(always)]
    fn take(&mut self, turn: usize) -> Loads {
        self.is_waiting[turn / 64] &= !(1 << (turn % 64));
        std::mem::take(&mut self.waiting[turn])
    }

    #[inline(always)]
    fn hand_on(&mut self, turn: usize, loads: &Loads) {
        let Visit { row, slots, .. } = self.visits[turn];
        if slots.is_power_of_two() && slots != 1 << NO_SLOT {
            return self.hand_to(self.hops[turn], loads);
        }
        for slot in set_bits((slots & !(1 << NO_SLOT)).into()) {
            let mut part = *loads;
            for (load, &key) in part.iter_mut().zip(&self.batch.rows[row as usize]) {
                *load = if key.into() as u32 & 15 == slot as u32 { *load } else { 0.0 };
            }
            self.hand_to(Hop::new(self.batch.arcs, self.turn_of, row, slot as u32), &part);
        }
    }

    #[inline(always)]
    fn hand_to(&mut self, hop: Hop, loads: &Loads) {
        let (arc, turn) = (hop.arc as usize, hop.turn as usize);
        if turn >= self.waiting.len() {
            self.is_tree = false;
            return;
        }
        for (waiting, load) in self.waiting[turn].iter_mut().zip(loads) {
            *waiting += load;
        }
        let sum = total(loads);
        self.is_waiting[turn / 64] |= u64::from(sum != 0.0) << (turn % 64);
        let Visit { row, slots, .. } =
            if self.batch.per == Per::Node { self.visits[turn] } else { Visit::default() };
        if slots >> NO_SLOT == 0 {
            self.flows[arc] += sum;
            return;
        }
        let mut through = *loads;
        for (load, key) in through.iter_mut().zip(&self.batch.rows[row as usize]) {
            *load = if *key == K::SOURCE { 0.0 } else { *load };
        }
        self.flows[arc] += total(&through);
    }
}

/// The sum of the lanes, in an order that suits vectors and is the same without them.
#[inline(always)]
fn total(loads: &Loads) -> f64 {
    let mut quarters = [0.0; 4];
    for at in 0..4 {
        quarters[at] = (loads[at] + loads[at + 8]) + (loads[at + 4] + loads[at + 12]);
    }
    (quarters[0] + quarters[2]) + (quarters[1] + quarters[3])
}
