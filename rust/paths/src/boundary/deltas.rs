//! Solves the contested targets for every source of a region, and notes where each source differs
//! from its parent.
//!
//! The targets go through the top of the region's hierarchy in batches, in order of position. Each
//! part then picks those on which its rim disagrees, and queues them until it has a whole batch of
//! its own. A source's patches all come from one queue, so they too ascend by position.

use splz_simd::{Buffer, SIDE, Simd, prefetch, set_bits, vectorized};

use super::batch::{BATCH, Line, Log, Row, Table, lane_of, line_of, target_in};
use super::exits::{Contested, ContestedTarget};
use super::local::Local;
use super::parts::{Home, Part, Parts};
use crate::upward::{ToTarget, Upward};
use crate::{Cancel, Cancelled, Key, NO_SLOT, NONE, Patch, Region};

/// Rows of a rim that are copied side by side.
const AT_ONCE: usize = 4;

/// A path from a node of a part to a target, which does not cross the rim.
#[derive(Clone, Copy)]
struct Seed<K> {
    /// The target's.
    position: u32,
    row: u32,
    key: K,
}

/// The targets that wait for one part.
struct Queue<'a, K> {
    part: &'a Part<K>,
    /// The part's rim, padded with row 0.
    rim: Vec<[u32; AT_ONCE]>,
    /// The rim's keys to the targets.
    rows: &'a mut [[Row<K>; AT_ONCE]],
    positions: [u32; BATCH],
    len: usize,
    /// For these targets, and for some of the top's batch that are not queued yet.
    seeds: Vec<Seed<K>>,
    /// One bit for each target of the top's batch that has a seed here.
    seeded: u64,
    log: &'a mut Log,
}

/// One thread's scratch space.
#[derive(Default)]
pub struct DeltaScratch<K: Key> {
    upward: Upward<K>,
    top: Table<K>,
    part: Table<K>,
    queued: Buffer<K>,
    /// One for the top, and one for each part.
    logs: Vec<Log>,
}

/// Per source: what differs from its parent, or from the dictionary if it has none.
pub fn find<K: Key>(
    simd: Simd,
    region: &Region,
    local: &Local<K>,
    contested: &Contested<K>,
    scratch: &mut DeltaScratch<K>,
    cancel: &Cancel,
) -> Result<Vec<Vec<Patch>>, Cancelled> {
    let DeltaScratch { upward, top, part: table, queued, logs } = scratch;
    let parts = Parts::new(&local.hierarchy, region);
    top.make_room(&parts.top);
    parts.parts.iter().for_each(|part| table.make_room(&part.full));
    logs.resize_with((1 + parts.parts.len()).max(logs.len()), Vec::new);
    logs.iter_mut().for_each(Vec::clear);
    let (top_log, part_logs) = logs.split_first_mut().expect("a log for the top");
    let mut queues = Queue::for_each(&parts.parts, queued, part_logs);

    let (mut next_own, mut own_rows) = (0, Vec::new());
    for (number, batch) in contested.targets().chunks(BATCH).enumerate() {
        cancel.check()?;
        let mut positions = [NONE; BATCH];
        positions.iter_mut().zip(batch).for_each(|(position, target)| *position = target.position);
        let positions = &positions[..batch.len()];
        for target in contested.targets().iter().skip((number + 1) * BATCH).take(BATCH) {
            contested.keys(target.row)[..parts.top.given]
                .iter()
                .step_by(2 * SIDE)
                .for_each(prefetch);
        }
        vectorized!(
            simd,
            load_exit_keys(simd, contested, batch, &mut top.rows()[..parts.top.given])
        );

        // The region's own targets can also be reached without passing an exit.
        let own = &local.targets[next_own..];
        let own = own.iter().take_while(|own| own.position <= positions[batch.len() - 1]).count();
        own_rows.clear();
        if own > 0 {
            upward.start(parts.homes.len(), BATCH);
            for number in next_own..next_own + own {
                let target = local.targets[number];
                let at = positions.partition_point(|&position| position < target.position);
                for arc in &local.last_arcs[number as u32] {
                    upward.row_mut(local.hierarchy.rank[arc.node as usize])[lane_of(at)] = arc.key;
                }
                let Some(&rank) = local.hierarchy.rank.get(target.node as usize) else { continue };
                match parts.homes[rank as usize] {
                    // The empty path from an exit to itself has no last arc to pass on.
                    Home { row, .. } if (rank as usize) < local.exits.len() => {
                        top.rows()[row as usize][lane_of(at)] = K::INFINITE;
                    }
                    Home { part: NONE, row } => own_rows.push((row, at)),
                    Home { part, row } => {
                        queues[part as usize]
                            .seed(at, Seed { position: target.position, row, key: K::INFINITE });
                    }
                }
            }
            next_own += own;
            top.clear_seeds(&parts.top);
            let (up, core) = (&local.hierarchy.up, local.hierarchy.core);
            vectorized!(simd, {
                upward.climb::<ToTarget, BATCH>(up, core);
                hand_out_seeds(simd, upward, &parts.homes, positions, top.rows(), &mut queues);
            });
        }
        top.sweep(simd, &parts.top, own > 0);
        // A source has no slot in its own tree, though a cycle leads back to it.
        own_rows.iter().for_each(|&(row, at)| top.lines()[row as usize][at] = NO_SLOT);
        top.compare(simd, &parts.top, positions, top_log);

        let in_use = u64::MAX >> (BATCH - batch.len());
        vectorized!(simd, {
            for queue in &mut queues {
                let varying = disagreement(simd, &queue.part.rim, top.lines()) & in_use;
                let mut wanted = varying | std::mem::take(&mut queue.seeded);
                while wanted != 0 {
                    wanted = queue.take(wanted, positions, top.rows());
                    if queue.len == BATCH {
                        queue.solve(simd, table);
                    }
                }
            }
        });
    }
    queues.iter_mut().filter(|queue| queue.len > 0).for_each(|queue| queue.solve(simd, table));
    Ok(by_source(logs, region.sources().len()))
}

/// Each source's patches. They are all in one log, so only a few lists grow at a time.
fn by_source(logs: &[Log], source_count: usize) -> Vec<Vec<Patch>> {
    let (mut deltas, mut lens) = (vec![Vec::new(); source_count], vec![0; source_count]);
    for log in logs {
        log.iter().for_each(|&(source, _)| lens[source as usize] += 1);
        for &(source, patch) in log {
            let delta = &mut deltas[source as usize];
            if delta.is_empty() {
                delta.reserve_exact(lens[source as usize]);
            }
            delta.push(patch);
        }
    }
    deltas
}

/// Turns the keys that are stored by target into one row for the root and one for each exit.
#[inline(always)]
fn load_exit_keys<K: Key>(
    simd: Simd,
    contested: &Contested<K>,
    batch: &[ContestedTarget],
    rows: &mut [Row<K>],
) {
    for lanes in 0..BATCH / SIDE {
        let mut by_target: [&[[K; SIDE]]; SIDE] = [&[]; SIDE];
        for (lane, keys) in (lanes * SIDE..).zip(&mut by_target) {
            // A short batch repeats its last target.
            *keys = contested.keys(batch[target_in(lane).min(batch.len() - 1)].row).as_chunks().0;
        }
        for (exits, rows) in rows.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
            let mut square = [[K::INFINITE; SIDE]; SIDE];
            for (side, keys) in square.iter_mut().zip(by_target) {
                *side = keys[exits];
            }
            for (row, keys) in rows.iter_mut().zip(simd.transpose(&square)) {
                row.as_chunks_mut().0[lanes] = keys;
            }
        }
    }
}

/// Gives the rows of an upward search to the top, and their finite keys to the parts.
#[inline(always)]
fn hand_out_seeds<K: Key>(
    simd: Simd,
    upward: &Upward<K>,
    homes: &[Home],
    positions: &[u32],
    top_rows: &mut [Row<K>],
    queues: &mut [Queue<K>],
) {
    for &rank in upward.reached() {
        let (Home { part, row }, keys) = (homes[rank as usize], &upward.row(rank).as_chunks().0[0]);
        let Some(queue) = queues.get_mut(part as usize) else {
            top_rows[row as usize] = *keys;
            continue;
        };
        for at in set_bits(simd.differing(&line_of(keys), &[NO_SLOT; BATCH])) {
            queue.seed(at, Seed { position: positions[at], row, key: keys[lane_of(at)] });
        }
    }
}

/// One bit for each target at which the lines of `rim` are not all the same.
#[inline(always)]
fn disagreement(simd: Simd, rim: &[u32], lines: &[Line]) -> u64 {
    let (mut in_any, mut in_all) = ([0; BATCH], [u8::MAX; BATCH]);
    for &row in rim {
        let line = &lines[row as usize];
        for at in 0..BATCH {
            in_any[at] |= line[at];
            in_all[at] &= line[at];
        }
    }
    simd.differing(&in_any, &in_all)
}

impl<'a, K: Key> Queue<'a, K> {
    fn for_each(parts: &'a [Part<K>], buffer: &'a mut Buffer<K>, logs: &'a mut [Log]) -> Vec<Self> {
        let len: usize = parts.iter().map(|part| part.rim.len().next_multiple_of(AT_ONCE)).sum();
        let mut rows = buffer.at_least(len * BATCH).as_chunks_mut().0.as_chunks_mut().0;
        let queue = |(part, log): (&'a Part<K>, _)| {
            let padded =
                |some: &[u32]| std::array::from_fn(|at| some.get(at).copied().unwrap_or(0));
            let rim: Vec<_> = part.rim.chunks(AT_ONCE).map(padded).collect();
            let rows = rows.split_off_mut(..rim.len()).expect("rows for every rim");
            Self {
                part,
                rim,
                rows,
                positions: [0; BATCH],
                len: 0,
                seeds: Vec::new(),
                seeded: 0,
                log,
            }
        };
        parts.iter().zip(logs).map(queue).collect()
    }

    /// Notes a seed for the `at`-th target of the top's batch.
    #[inline(always)]
    fn seed(&mut self, at: usize, seed: Seed<K>) {
        self.seeded |= 1 << at;
        self.seeds.push(seed);
    }

    /// Queues the `wanted` targets of the top's batch, and returns those that did not fit.
    #[inline(always)]
    fn take(&mut self, mut wanted: u64, positions: &[u32], top_rows: &[Row<K>]) -> u64 {
        let count = (wanted.count_ones() as usize).min(BATCH - self.len);
        // (lane in the top, lane here)
        let mut moves = [(0u8, 0u8); BATCH];
        for (place, lanes) in (self.len..).zip(&mut moves[..count]) {
            let at = wanted.trailing_zeros() as usize;
            wanted &= wanted - 1;
            self.positions[place % BATCH] = positions[at];
            *lanes = (lane_of(at) as u8, lane_of(place) as u8);
        }
        self.len += count;
        for (&[a, b, c, d], rows) in self.rim.iter().zip(&mut *self.rows) {
            let row = |row: u32| &top_rows[row as usize];
            let from_rows = [row(a), row(b), row(c), row(d)];
            for &(from, to) in &moves[..count] {
                for (row, from_row) in rows.iter_mut().zip(from_rows) {
                    row[usize::from(to) % BATCH] = from_row[usize::from(from) % BATCH];
                }
            }
        }
        wanted
    }

    /// Solves the part for the queued targets, of which there is at least one.
    #[inline(never)]
    fn solve(&mut self, simd: Simd, table: &mut Table<K>) {
        let positions = &self.positions[..std::mem::take(&mut self.len)];
        let (Part { rim, full, short, .. }, span) =
            (self.part, positions[0]..=positions[positions.len() - 1]);
        let place = |position: &u32| {
            span.contains(position).then(|| positions.binary_search(position).ok())?
        };
        table.rows()[..rim.len()].copy_from_slice(&self.rows.as_flattened()[..rim.len()]);
        let is_near = self.seeds.iter().any(|seed| span.contains(&seed.position))
            || self.part.positions[..rim.len()].iter().any(|position| place(position).is_some());
        if !is_near {
            table.sweep(simd, short, false);
            return table.compare(simd, short, positions, self.log);
        }
        table.clear_seeds(full);
        let rows = table.rows();
        self.seeds.retain(|seed| {
            let Some(at) = place(&seed.position) else { return true };
            let key = &mut rows[seed.row as usize][lane_of(at)];
            *key = seed.key.min(*key);
            false
        });
        table.sweep(simd, full, true);
        for (line, position) in table.lines().iter_mut().zip(&self.part.positions) {
            if let Some(at) = place(position) {
                line[at] = NO_SLOT;
            }
        }
        table.compare(simd, full, positions, self.log);
    }
}
