//! From the keys of a sweep to rows of distances.
//!
//! A sweep leaves the keys of one node side by side, one per source, and in the order of ranks. The
//! result has the distances of one source side by side, in the order of the targets:
//!
//! ```text
//! keys   rank 0: a0 b0      targets at the ranks 2, 0      source a: a2 a0
//!        rank 1: a1 b1      ------------------------>      source b: b2 b0
//!        rank 2: a2 b2
//! ```
//!
//! So [`write_out`] gathers and transposes. It does that for a tile of targets at a time, in a
//! buffer that stays in cache, so that each row of the result is written in whole cache lines.

use splz_paths::{Key, RELATIVE_ERROR, Scale};
use splz_simd::{SIDE, Simd, prefetch, prefetch_at, vectorized};

/// Targets per tile.
const TILE: usize = 128;

/// Where distances go: one row per source.
pub enum Distances<'a> {
    F32(&'a mut [f32]),
    F64(&'a mut [f64]),
}

/// The type of a result. Distances are computed as `f64` and rounded once.
pub(crate) trait Float: Copy + Send {
    fn narrow(distance: f64) -> Self;
}

impl Float for f32 {
    #[inline(always)]
    fn narrow(distance: f64) -> Self {
        distance as Self
    }
}

impl Float for f64 {
    #[inline(always)]
    fn narrow(distance: f64) -> Self {
        distance
    }
}

/// Turns keys into distances, which are infinite beyond a limit.
#[derive(Clone, Copy)]
pub struct KeyToDistance<K> {
    shift: u32,
    unit: f64,
    /// The smallest key that is too far.
    beyond: K,
}

impl<K: Key> KeyToDistance<K> {
    pub fn unlimited(scale: Scale) -> Self {
        Self { shift: scale.shift, unit: scale.unit(), beyond: K::INFINITE }
    }

    /// Distances up to and including `limit` stay finite.
    pub fn new(scale: Scale, limit: f64) -> Self {
        let to_distance = Self::unlimited(scale);
        if limit == f64::INFINITY {
            return to_distance;
        }
        // A rounded distance may lie just above a limit that its true value equals.
        let may_be_rounded = scale.key_bits > 32 && scale.exponent < 0;
        let limit = if may_be_rounded { limit * (1.0 + RELATIVE_ERROR) } else { limit };
        // Bisect with the conversion itself, so that keys and reported distances agree on the
        // limit.
        let key = |number: u128| K::try_from(number).unwrap_or(K::INFINITE);
        let (mut low, mut high) = (0, K::INFINITE.into());
        while low < high {
            let middle = u128::midpoint(low, high);
            (low, high) = if to_distance.distance(key(middle)) <= limit {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        Self { beyond: key(low), ..to_distance }
    }

    /// The smallest key that is too far.
    pub fn beyond(self) -> K {
        self.beyond
    }

    pub fn has_limit(self) -> bool {
        self.beyond < K::INFINITE
    }

    #[inline(always)]
    pub fn distance(self, key: K) -> f64 {
        let distance = key.units(self.shift) * self.unit;
        if key.is_below(self.beyond) { distance } else { f64::INFINITY }
    }
}

/// Sets `out[lane][target]` to the distance of `keys[target_rows[target]][lane]`. `out` is flat,
/// and may have fewer rows than there are lanes.
pub(super) fn write_out<K: Key, F: Float, const L: usize>(
    simd: Simd,
    keys: &[[K; L]],
    target_rows: &[u32],
    to_distance: KeyToDistance<K>,
    out: &mut [F],
) {
    const { assert!(L < SIDE || L.is_multiple_of(SIDE)) };
    vectorized!(simd, {
        let mut tile = [[K::INFINITE; TILE]; L];
        for (start, part) in (0..).step_by(TILE).zip(target_rows.chunks(TILE)) {
            let (squares, rest) =
                if L >= SIDE { part.as_chunks::<SIDE>() } else { (&[][..], part) };
            for (at, target_rows) in squares.iter().enumerate() {
                for (block, lanes) in tile.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
                    let mut square = [[K::INFINITE; SIDE]; SIDE];
                    for (row, &target_row) in square.iter_mut().zip(target_rows) {
                        *row = keys[target_row as usize].as_chunks().0[block];
                    }
                    for (lane, column) in lanes.iter_mut().zip(simd.transpose(&square)) {
                        lane.as_chunks_mut().0[at] = column;
                    }
                }
            }
            for (at, &target_row) in (squares.len() * SIDE..).zip(rest) {
                tile.iter_mut()
                    .zip(keys[target_row as usize])
                    .for_each(|(lane, key)| lane[at] = key);
            }
            let next = target_rows.get(start + TILE..).unwrap_or_default();
            let mut next = next[..next.len().min(TILE)].chunks(TILE / L);
            for (lane, row) in tile.iter().zip(out.chunks_mut(target_rows.len())) {
                // What the next tile reads and writes arrives while this one is converted.
                for ahead in (TILE..2 * TILE).step_by(64 / size_of::<F>()) {
                    prefetch_at(row, start + ahead);
                }
                for &target_row in next.next().unwrap_or_default() {
                    prefetch(&keys[target_row as usize]);
                }
                for (out, &key) in row[start..].iter_mut().zip(&lane[..part.len()]) {
                    *out = F::narrow(to_distance.distance(key));
                }
            }
        }
    });
}
