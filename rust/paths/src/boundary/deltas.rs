//! Solves the contested targets for every source of a region, and notes what differs.

use splz_simd::{Buffer, Simd, set_bits, vectorized};

use super::BoundaryScratch;
use super::exits::Contested;
use super::local::Local;
use crate::upward::{ToTarget, Upward};
use crate::{Cancel, Cancelled, Key, NO_SLOT, Patch, RegionTrees};

/// Targets per sweep: their slots fill one cache line.
const BATCH: usize = 64;

/// The lane of a batch's target. It is shuffled so that shifts alone pack the slots in order.
#[inline(always)]
fn lane_of(target: usize) -> usize {
    target % 4 * (BATCH / 4) + target / 4
}

/// The slots of a row, by target.
#[inline(always)]
fn slots<K: Key>(row: &[K; BATCH]) -> [u8; BATCH] {
    let mut words = [0u32; BATCH / 4];
    for (byte, keys) in row.as_chunks::<{ BATCH / 4 }>().0.iter().enumerate() {
        for (word, &key) in words.iter_mut().zip(keys) {
            *word |= (key.into() as u32 & 15) << (8 * byte);
        }
    }
    bytemuck::cast(words)
}

pub fn find<K: Key>(
    simd: Simd,
    local: &Local<K>,
    trees: &mut RegionTrees,
    scratch: &mut BoundaryScratch<K>,
    cancel: &Cancel,
) -> Result<(), Cancelled> {
    let BoundaryScratch { upward, rows, contested } = scratch;
    let rank = &local.hierarchy.rank;
    let source_count = trees.references.len();
    // One line of slots per rank, and then the dictionary's.
    let mut lines = Buffer::<[u8; BATCH]>::zeroed(rank.len() + 1);
    let (lines, dictionary_line) = (&mut lines[..], rank.len());
    let line_of =
        |source: u32| rank.get(source as usize).map_or(dictionary_line as u32, |&rank| rank);
    let pairs: Vec<(u32, u32)> = (0..)
        .zip(&trees.references)
        .map(|(source, &reference)| (line_of(source), line_of(reference)))
        .collect();
    let mut changes = vec![(0, 0); source_count + 1];
    trees.deltas = vec![Vec::new(); source_count];
    let mut next_own = 0;
    for batch in contested.targets.chunks(BATCH) {
        cancel.check()?;
        let own_sources = seed(local, contested, batch, &mut next_own, upward);
        lines[dictionary_line] = [NO_SLOT; BATCH];
        for (slot, &(position, _)) in lines[dictionary_line].iter_mut().zip(batch) {
            *slot = trees.dictionary[position as usize];
        }
        // Separate kernels, so that each keeps its variables in registers.
        vectorized!(
            simd,
            upward.climb::<ToTarget, BATCH>(&local.hierarchy.up, local.hierarchy.core)
        );
        vectorized!(simd, {
            let lines = &mut *lines;
            local.sweep.sweep::<ToTarget, BATCH>(
                upward,
                1,
                rows,
                #[inline(always)]
                |rank, row| {
                    lines[rank] = slots(&row[0]);
                    true
                },
            )
        });
        own_sources.into_iter().for_each(|(rank, target)| lines[rank as usize][target] = NO_SLOT);
        // Listing the changed sources first keeps an unpredictable branch out of this loop.
        let changed = vectorized!(simd, {
            let (lines, changes, mut changed) = (&*lines, &mut changes[..], 0);
            for (source, &(own, reference)) in pairs.iter().enumerate() {
                let mask = simd.differing(&lines[own as usize], &lines[reference as usize]);
                changes[changed] = (source, mask);
                changed += usize::from(mask != 0);
            }
            changed
        });
        for &(source, mask) in &changes[..changed] {
            let (line, delta) = (&lines[pairs[source].0 as usize], &mut trees.deltas[source]);
            set_bits(mask).for_each(|target| delta.push(Patch::new(batch[target].0, line[target])));
        }
    }
    Ok(())
}

/// Seeds one lane per target: each exit with its key, and the tail of each last arc that starts in
/// the region. Returns (rank, place in the batch) for the targets that are sources.
fn seed<K: Key>(
    local: &Local<K>,
    contested: &Contested<K>,
    batch: &[(u32, u32)],
    next_own: &mut usize,
    upward: &mut Upward<K>,
) -> Vec<(u32, usize)> {
    let rank = &local.hierarchy.rank;
    let source_count = rank.len() - local.exits.len();
    upward.start(rank.len(), BATCH);
    rank[source_count..].iter().for_each(|&rank| _ = upward.row_mut(rank));
    let exit_rows = upward.rows_mut().as_chunks_mut::<BATCH>().0;
    for (target, &(_, row)) in batch.iter().enumerate() {
        for (exit_row, &key) in exit_rows.iter_mut().zip(contested.exit_keys(row)) {
            exit_row[lane_of(target)] = key;
        }
    }
    let mut own_sources = Vec::new();
    for (at, &(position, _)) in batch.iter().enumerate() {
        let lane = lane_of(at);
        let Some(target) =
            local.targets.get(*next_own).filter(|target| target.position == position)
        else {
            continue;
        };
        for arc in &local.last_arcs[*next_own as u32] {
            upward.row_mut(rank[arc.node as usize])[lane] = arc.key;
        }
        match rank.get(target.node as usize) {
            Some(&rank) if (target.node as usize) < source_count => own_sources.push((rank, at)),
            // The empty path from an exit to itself has no last arc to pass on.
            Some(&rank) => upward.row_mut(rank)[lane] = K::INFINITE,
            None => {}
        }
        *next_own += 1;
    }
    own_sources
}
