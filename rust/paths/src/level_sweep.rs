//! PHAST for one source, with 16 nodes in the lanes instead of 16 sources.
//!
//! Nodes of one level have no arcs among them. They are cut into groups of about equal degree, and
//! a group's arcs are stored as columns: the first arc of each node, then the second, and so on.
//! The sweep is bound by memory, so where a tail and a weight fit one word together, they share it.

use splz_simd::{Buffer, GROUP, Simd, prefetch, vectorized};

use crate::upward::Upward;
use crate::{Adjacency, Hierarchy, Key};

/// Nodes of a level that are sorted by degree together. They are near each other in the graph.
const TILE: usize = 2048;
/// How many columns ahead of the sweep their cache lines are requested.
const AHEAD: usize = 24;

/// A hierarchy's downward arcs, laid out for this sweep. A *place* is an index into its keys.
pub struct Levels<K> {
    /// Per group: its count of columns, and whether they are narrow.
    groups: Vec<(u32, bool)>,
    /// A word per arc: its tail's place and, if narrow, its weight above `place_bits`.
    words: Buffer<[u32; GROUP]>,
    place_bits: u32,
    /// The keys of the columns that are not narrow. A node without arcs has infinite ones.
    keys: Buffer<[K; GROUP]>,
    place_of_rank: Vec<u32>,
    /// Each position's place.
    pub places: Vec<u32>,
}

impl<K: Key> Levels<K> {
    pub fn new(hierarchy: &Hierarchy<K>) -> Self {
        let down = &hierarchy.down;
        // Counting levels from the bottom puts most nodes into the last few.
        let mut height = vec![0u32; down.node_count()];
        for (rank, arcs) in down.lists().rev() {
            let above = height[rank as usize] + 1;
            arcs.iter()
                .for_each(|arc| height[arc.node as usize] = above.max(height[arc.node as usize]));
        }
        let top = height.iter().copied().max().unwrap_or(0);
        let pairs = height.iter().map(|height| top - height).zip(0..);
        let mut levels = Adjacency::from_pairs(top as usize + 1, pairs);
        // The last level holds no tails, and each of the others may end in a part-filled group.
        let tail_places = down.node_count() - levels[top].len() + top as usize * GROUP;
        let place_bits = (tail_places.max(256) - 1).ilog2().min(30) + 1;
        let is_narrow = |rank: u32| {
            !down[rank].is_empty()
                && down[rank].iter().all(|arc| arc.key.into() >> 4 < 1 << (32 - place_bits))
        };
        for level in 0..=top {
            for tile in levels.list_mut(level).chunks_mut(TILE) {
                // Wide nodes by falling degree, so that the group where the kinds meet pads little.
                tile.sort_by_cached_key(
                    |&rank| if is_narrow(rank) { 1 } else { -1 } * down[rank].len() as i64,
                );
            }
        }
        let members = || levels.lists().flat_map(|(_, ranks)| ranks.chunks(GROUP));
        let shape = |group: &[u32]| {
            let degree = group.iter().map(|&rank| down[rank].len() as u32).max().unwrap_or(0);
            (degree, group.iter().all(|&rank| is_narrow(rank)))
        };
        let groups: Vec<(u32, bool)> = members().map(shape).collect();
        let columns = |with_narrow: bool| {
            groups
                .iter()
                .filter(|group| with_narrow || !group.1)
                .map(|group| group.0 as usize)
                .sum::<usize>()
                + AHEAD
        };
        let (mut words, mut keys) =
            (Buffer::<[u32; GROUP]>::zeroed(columns(true)), Buffer::zeroed(columns(false)));
        keys.fill([K::INFINITE; GROUP]);
        let (mut free_words, mut free_keys) = (&mut words[..], &mut keys[..]);
        let mut place_of_rank = vec![0; down.node_count()];
        for (at, (group, &(degree, narrow))) in members().zip(&groups).enumerate() {
            let words = free_words.split_off_mut(..degree as usize).expect("counted columns");
            let keys = free_keys
                .split_off_mut(..if narrow { 0 } else { degree as usize })
                .expect("counted columns");
            for (lane, &rank) in group.iter().enumerate() {
                place_of_rank[rank as usize] = (at * GROUP + lane) as u32;
                // A node with fewer arcs than its group repeats them.
                for (column, &arc) in down[rank].iter().cycle().take(words.len()).enumerate() {
                    words[column][lane] = place_of_rank[arc.node as usize];
                    match keys.get_mut(column) {
                        Some(keys) => keys[lane] = arc.key,
                        None => words[column][lane] |= ((arc.key.into() >> 4) as u32) << place_bits,
                    }
                }
            }
        }
        let places = hierarchy.rank.iter().map(|&rank| place_of_rank[rank as usize]).collect();
        Self { groups, words, place_bits, keys, place_of_rank, places }
    }

    /// The keys by place, from the seeds of a search with one lane. Their slots mean nothing.
    pub(crate) fn sweep<'a>(
        &self,
        simd: Simd,
        upward: &Upward<K>,
        keys: &'a mut Buffer<K>,
    ) -> &'a [K] {
        let seed = |&rank: &u32| (self.place_of_rank[rank as usize] as usize, upward.row(rank)[0]);
        let mut seeds: Vec<(usize, K)> = upward.reached().iter().map(seed).collect();
        seeds.sort_unstable();
        let keys = keys.at_least(self.groups.len() * GROUP);
        vectorized!(simd, {
            let (keys, mut seeds, place_bits) = (&mut *keys, &seeds[..], self.place_bits);
            let (mut words, mut wide) = (&self.words[..], &self.keys[..]);
            for (group, &(degree, narrow)) in self.groups.iter().enumerate() {
                let mut best = [K::INFINITE; GROUP];
                for _ in 0..degree {
                    prefetch(&words[AHEAD]);
                    let (mut tails, mut arcs) = (words[0], [K::INFINITE; GROUP]);
                    if narrow {
                        for (tail, arc) in tails.iter_mut().zip(&mut arcs) {
                            *arc = K::from(*tail >> place_bits << 4);
                            *tail &= (1 << place_bits) - 1;
                        }
                    } else {
                        prefetch(&wide[AHEAD]);
                        (arcs, wide) = (wide[0], &wide[1..]);
                    }
                    words = &words[1..];
                    let from = simd.gather(keys, &tails);
                    for lane in 0..GROUP {
                        best[lane] = best[lane].min(from[lane].then(arcs[lane]));
                    }
                }
                keys.as_chunks_mut().0[group] = best;
                while let [(place, key), rest @ ..] = seeds
                    && place / GROUP == group
                {
                    (keys[*place], seeds) = (keys[*place].min(*key), rest);
                }
            }
        });
        keys
    }
}
