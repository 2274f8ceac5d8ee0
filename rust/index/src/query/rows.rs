//! From the keys of a sweep to rows of distances.

use splz_paths::{Key, RELATIVE_ERROR, Scale};
use splz_simd::{GROUP, Simd, prefetch, vectorized};

/// Targets whose keys are brought into the L1 cache before each lane is written out.
const TILE: usize = 128;

/// Where distances go: one row per source.
pub enum Distances<'a> {
    F32(&'a mut [f32]),
    F64(&'a mut [f64]),
}

pub(super) trait Float: Copy + Send {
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
pub(super) struct Ruler<K> {
    shift: u32,
    unit: f64,
    /// The smallest key that is too far.
    beyond: K,
}

impl<K: Key> Ruler<K> {
    pub fn unlimited(scale: Scale) -> Self {
        Self { shift: scale.shift, unit: scale.unit(), beyond: K::INFINITE }
    }

    pub fn new(scale: Scale, limit: f64) -> Self {
        let ruler = Self::unlimited(scale);
        if limit == f64::INFINITY {
            return ruler;
        }
        // A rounded distance may lie just above a limit that its true value equals.
        let may_be_rounded = scale.key_bits > 32 && scale.exponent < 0;
        let limit = if may_be_rounded { limit * (1.0 + RELATIVE_ERROR) } else { limit };
        let key = |number: u128| K::try_from(number).unwrap_or(K::INFINITE);
        let (mut low, mut high) = (0, K::INFINITE.into());
        while low < high {
            let middle = u128::midpoint(low, high);
            (low, high) = if ruler.distance(key(middle)) <= limit {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        Self { beyond: key(low), ..ruler }
    }

    pub fn has_limit(self) -> bool {
        self.beyond < K::INFINITE
    }

    #[inline(always)]
    pub fn distance(self, key: K) -> f64 {
        let distance = key.units(self.shift) * self.unit;
        if key < self.beyond { distance } else { f64::INFINITY }
    }
}

/// Writes each lane's keys at `places` to a row of `out`, for as many lanes as it has rows.
pub(super) fn write_out<K: Key, F: Float, const L: usize>(
    simd: Simd,
    keys: &[[K; L]],
    places: &[u32],
    ruler: Ruler<K>,
    out: &mut [F],
) {
    let first_lane: [u32; TILE] = std::array::from_fn(|at| (at * L) as u32);
    vectorized!(simd, {
        let (mut tile, mut lane_keys) = ([[K::INFINITE; L]; TILE], [K::INFINITE; TILE]);
        for (start, part) in (0..).step_by(TILE).zip(places.chunks(TILE)) {
            // Plain loads overlap their cache misses better than a vector gather does.
            tile.iter_mut().zip(part).for_each(|(row, &place)| *row = keys[place as usize]);
            let next = places.get(start + TILE..).unwrap_or_default();
            let mut next = next[..next.len().min(TILE)].chunks(TILE / L);
            for (lane, row) in out.chunks_mut(places.len()).take(L).enumerate() {
                // What the next tile reads and writes arrives while this one is converted.
                let (row, ahead) = row[start..].split_at_mut(part.len());
                ahead.iter().take(TILE).step_by(64 / size_of::<F>()).for_each(prefetch);
                let mut ready = tile.as_flattened();
                if L > 1 {
                    next.next()
                        .unwrap_or_default()
                        .iter()
                        .for_each(|&place| prefetch(&keys[place as usize]));
                    for (group, at) in lane_keys
                        .as_chunks_mut::<GROUP>()
                        .0
                        .iter_mut()
                        .zip(first_lane.as_chunks().0)
                    {
                        *group = simd.gather(&ready[lane..], at);
                    }
                    ready = &lane_keys;
                }
                for (out, &key) in row.iter_mut().zip(ready) {
                    *out = F::narrow(ruler.distance(key));
                }
            }
        }
    });
}
