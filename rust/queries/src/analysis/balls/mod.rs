//! Sums from each source's distances, with 16 sources in the lanes.
//!
//! This serves what folding cannot: limits, the other decays, and split ties. Sources that follow
//! one another in the file lie close together, so a *group* of them shares one [`ball`], and each
//! *batch* of the group sweeps it. Distances are used at once, and never stored.

/// Evaluates `$body`, which works on rows of keys `$key`, with the vectors of `$simd`.
///
/// AVX-512 would lower the clock for the scalar work between sweeps. The widest keys fit no vector.
macro_rules! in_lanes {
    ($key:ty, $simd:expr, $body:expr) => {
        if const { size_of::<$key>() > 8 } {
            $body
        } else {
            $simd.run_at_most_avx2(
                #[inline(always)]
                |_| $body,
            )
        }
    };
}

mod ball;
mod brandes;
mod flows;
mod hubs;
mod sums;
mod tree_flows;
mod within;

use splz_paths::{LANES, Scale};

use super::keys::{Ends, LaneKey, Way};
use crate::distances::KeyToDistance;
use crate::{Result, Routes, Work};
use ball::Row;
pub(crate) use ball::{Above, Ball, Search, SweepScratch};
pub use flows::flows;
pub use sums::{Summand, sums};

/// A group has about one source for this many nodes of its ball. More sources would share the
/// cost of finding the ball, but each would sweep more nodes beyond its own limit.
const NODES_PER_SOURCE: usize = 10;
const FIRST_GROUP: usize = 8 * LANES;
const SMALLEST_GROUP: usize = 2 * LANES;
/// The most sources of a task: with a limit, and without.
const MOST_NEARBY: usize = 128 * LANES;
const MOST_UNLIMITED: usize = 16 * LANES;

/// The sources of one call, cut into tasks for the threads, and how their searches run.
struct Sweeps<'a, K> {
    search: Search<'a, K>,
    ends: Ends<'a>,
    scale: Scale,
    /// Per limit, the smallest key that is too far.
    limits: Vec<K>,
    sources: &'a [u32],
    /// Each lists entries of `sources`.
    tasks: Vec<Vec<u32>>,
    /// Without a limit, all groups share this ball.
    whole: Option<Ball<K>>,
}

/// Some nearby sources, and the ball around them.
struct Group<'a, K> {
    ball: &'a Ball<K>,
    /// Where each source stands in the caller's list, and where its search starts.
    entries: &'a [u32],
    starts: &'a [u32],
}

impl<K> Group<'_, K> {
    /// The entries and the starts of each batch.
    fn batches(&self) -> impl Iterator<Item = (&[u32], &[u32])> {
        self.entries.chunks(LANES).zip(self.starts.chunks(LANES))
    }
}

impl<'a, K: LaneKey> Sweeps<'a, K> {
    /// Without a limit, a task has at least `fewest` sources.
    fn new(
        routes: &'a Routes,
        way: Way,
        sources: &'a [u32],
        limits: &[f64],
        fewest: usize,
        work: &'a Work,
    ) -> Result<Self> {
        let scale = routes.shape.scale;
        let limits: Vec<K> =
            limits.iter().map(|&limit| KeyToDistance::new(scale, limit).beyond()).collect();
        let beyond = limits.iter().copied().max().unwrap_or(K::INFINITE);
        let search = Search::new(routes, way, beyond, &work.cancel)?;
        let regions = routes.neighbourhoods(sources, work)?.into_iter();
        let cut = |entries: Vec<u32>, most: usize| {
            entries.chunks(most).map(<[u32]>::to_vec).collect::<Vec<_>>()
        };
        let whole = (beyond == K::INFINITE).then(|| Ball::whole(&search));
        let tasks = match whole {
            None => regions.flat_map(|entries| cut(entries, MOST_NEARBY)).collect(),
            Some(_) => {
                let size =
                    (sources.len() / 64).next_multiple_of(fewest).clamp(fewest, MOST_UNLIMITED);
                cut(regions.flatten().collect(), size)
            }
        };
        Ok(Self { search, ends: routes.ends(way)?, scale, limits, sources, tasks, whole })
    }

    /// Cuts a task into groups. `ball` is scratch space.
    fn for_each_group(
        &self,
        mut task: &[u32],
        ball: &mut Ball<K>,
        mut visit: impl FnMut(Group<K>) -> Result<()>,
    ) -> Result<()> {
        let mut size = if self.whole.is_some() { task.len() } else { FIRST_GROUP };
        while !task.is_empty() {
            let entries;
            (entries, task) =
                task.split_at(if task.len() < size * 3 / 2 { task.len() } else { size });
            let start = |&entry: &u32| self.ends.start(self.sources[entry as usize]);
            let starts: Vec<u32> = entries.iter().map(start).collect();
            if self.whole.is_none() {
                ball.surround(&self.search, &starts)?;
                size = (ball.nodes.len() / NODES_PER_SOURCE)
                    .next_multiple_of(LANES)
                    .max(SMALLEST_GROUP);
            }
            visit(Group { ball: self.whole.as_ref().unwrap_or(ball), entries, starts: &starts })?;
        }
        Ok(())
    }

    /// Per row, the amount of the user's node at which a search arrives there, or 0.
    fn amounts_by_row<'b>(
        &'b self,
        ball: &'b Ball<K>,
        amounts: &'b [f64],
    ) -> impl Iterator<Item = f64> + 'b {
        let amount = |&node: &u32| {
            self.ends.arriving_at(node).map_or(0.0, |user_node| amounts[user_node as usize])
        };
        ball.nodes.iter().map(amount)
    }
}

/// Turns a row's keys into distances. That of an infinite key is merely large.
#[derive(Clone, Copy)]
struct LaneDistances {
    shift: u32,
    unit: f64,
}

impl LaneDistances {
    fn new(scale: Scale) -> Self {
        Self { shift: scale.shift + 4, unit: scale.unit() }
    }

    #[inline(always)]
    fn of<K: LaneKey>(self, keys: &Row<K>) -> [f64; LANES] {
        let mut distances = [0.0; LANES];
        for lane in 0..LANES {
            distances[lane] = (keys[lane] >> self.shift).to_float() * self.unit;
        }
        distances
    }
}
