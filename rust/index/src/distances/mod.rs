//! Distances. They come from the hierarchy, not from the trees, and are the same to the bit.

mod matrix;
mod rows;

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use splz_paths::{Dijkstra, Hierarchy, Key, KeyedGraph, Levels, LimitedSearch, Phast};

use crate::format::arrays;
use crate::pairs::{by_source, runs};
use crate::{Index, NO_PARENT, Result, Work, with_key};
use matrix::Matrix;
pub use rows::Distances;
pub(crate) use rows::KeyToDistance;
use splz_runtime::{Lazy, ScratchPool};

/// Making [`Levels`] takes about as long as it saves in this many sweeps, so the first ones do
/// without. A program that asks for just a few rows then never pays for it.
const SWEEPS_BEFORE_LEVELS: usize = 8;
/// From this many targets of one source, a sweep beats a search from each.
const TARGETS_PER_SWEEP: usize = 64;

/// The distance queries, for any key width. Their arguments have been checked.
pub(crate) trait Metric: Any + Send + Sync {
    fn matrix(
        &self,
        index: &Index,
        sources: &[u32],
        targets: Option<&[u32]>,
        limit: f64,
        out: Distances,
        work: &Work,
    ) -> Result<()>;
    fn pairs(&self, index: &Index, source: u32, targets: &[u32]) -> Result<Vec<f64>>;
    fn nearest(
        &self,
        index: &Index,
        sources: &[u32],
        distance: &mut [f64],
        nearest: &mut [i32],
        work: &Work,
    ) -> Result<()>;
    /// Decodes all that is decoded on first use.
    fn load(&self, index: &Index) -> Result<()>;
}

#[derive(Default)]
struct Keyed<K: Key> {
    graph: Lazy<KeyedGraph<K>>,
    hierarchy: Lazy<Hierarchy<K>>,
    levels: Lazy<Levels<K>>,
    /// How many sweeps from one source to all nodes have asked for `levels`.
    single_sweeps: AtomicUsize,
    sweeps: ScratchPool<Phast<K>>,
    limited_searches: ScratchPool<LimitedSearch<K>>,
    searches: ScratchPool<Dijkstra<K>>,
}

impl<K: Key> Keyed<K> {
    fn graph(&self, index: &Index) -> Result<&KeyedGraph<K>> {
        self.graph.get(|| arrays::read_graph(&index.file, &index.summary))
    }

    fn hierarchy(&self, index: &Index) -> Result<&Hierarchy<K>> {
        self.hierarchy.get(|| arrays::read_hierarchy(&index.file, &index.summary))
    }

    /// The layout for a sweep from one source to all nodes, or `None` until that pays.
    fn levels(&self, index: &Index) -> Result<Option<&Levels<K>>> {
        if self.single_sweeps.fetch_add(1, Relaxed) < SWEEPS_BEFORE_LEVELS {
            return Ok(None);
        }
        let hierarchy = self.hierarchy(index)?;
        self.levels.get(|| Ok(Levels::new(hierarchy))).map(Some)
    }
}

impl<K: Key> Metric for Keyed<K> {
    fn matrix(
        &self,
        index: &Index,
        sources: &[u32],
        targets: Option<&[u32]>,
        limit: f64,
        out: Distances,
        work: &Work,
    ) -> Result<()> {
        let matrix = Matrix::new(self, index, sources, targets, limit);
        match out {
            Distances::F32(out) => matrix.fill(out, work),
            Distances::F64(out) => matrix.fill(out, work),
        }
    }

    fn pairs(&self, index: &Index, source: u32, targets: &[u32]) -> Result<Vec<f64>> {
        if targets.len() >= TARGETS_PER_SWEEP {
            let mut row = vec![0.0; targets.len()];
            let alone = Work::new(index.simd, 1);
            self.matrix(
                index,
                &[source],
                Some(targets),
                f64::INFINITY,
                Distances::F64(&mut row),
                &alone,
            )?;
            return Ok(row);
        }
        let (hierarchy, start) = (self.hierarchy(index)?, index.starts(&[source])?[0]);
        let (to_distance, mut row) = (KeyToDistance::unlimited(index.summary.scale()), Vec::new());
        self.sweeps.with(|phast| {
            phast.meet(hierarchy, start, targets.iter().copied(), |key| {
                row.push(to_distance.distance(key))
            })
        });
        Ok(row)
    }

    fn nearest(
        &self,
        index: &Index,
        sources: &[u32],
        distance: &mut [f64],
        nearest: &mut [i32],
        work: &Work,
    ) -> Result<()> {
        let (graph, incoming) = (self.graph(index)?, &index.arcs()?.network.incoming);
        let (starts, to_distance) =
            (index.starts(sources)?, KeyToDistance::unlimited(index.summary.scale()));
        let mut owner = vec![NO_PARENT; graph.node_count()];
        starts
            .iter()
            .zip(sources)
            .for_each(|(&start, &source)| owner[start as usize] = source as i32);
        distance.fill(f64::INFINITY);
        self.searches.with(|dijkstra| {
            dijkstra.search(
                graph,
                graph.node_count(),
                starts.iter().map(|&start| (start, K::SOURCE)),
                |node, key| {
                    if let Some(&parent) = incoming[node].get(usize::from(key.slot())) {
                        owner[node as usize] = owner[parent as usize];
                    }
                    if let Some(distance) = distance.get_mut(node as usize) {
                        *distance = to_distance.distance(key);
                    }
                    work.cancel.check().is_ok()
                },
            );
        });
        // A source that may not be crossed is reached like any other node, and could lose a tie.
        sources.iter().for_each(|&source| owner[source as usize] = source as i32);
        nearest.copy_from_slice(&owner[..nearest.len()]);
        Ok(work.cancel.check()?)
    }

    fn load(&self, index: &Index) -> Result<()> {
        // Whoever preloads expects many queries.
        self.single_sweeps.fetch_max(SWEEPS_BEFORE_LEVELS, Relaxed);
        self.graph(index).and(self.hierarchy(index)).map(drop)
    }
}

impl Index {
    pub(crate) fn metric(&self) -> Result<&dyn Metric> {
        let make = || {
            Ok(with_key!(self.summary.key_bits, K => Box::<Keyed<K>>::default() as Box<dyn Metric>))
        };
        self.metric.get(make).map(Box::as_ref)
    }

    fn keyed<K: Key>(&self) -> Result<&Keyed<K>> {
        Ok((self.metric()? as &dyn Any).downcast_ref().expect("the index's own key width"))
    }

    /// Each node's outgoing arcs. `K` must have the index's key width.
    pub(crate) fn graph<K: Key>(&self) -> Result<&KeyedGraph<K>> {
        self.keyed()?.graph(self)
    }

    /// `K` must have the index's key width.
    pub(crate) fn hierarchy<K: Key>(&self) -> Result<&Hierarchy<K>> {
        self.keyed()?.hierarchy(self)
    }

    /// Where searches from these sources start.
    pub(crate) fn starts(&self, sources: &[u32]) -> Result<Vec<u32>> {
        if self.summary.node_count == self.summary.user_count {
            return Ok(sources.to_vec());
        }
        let network = &self.arcs()?.network;
        Ok(sources.iter().map(|&source| network.start(source)).collect())
    }

    /// The distance from each source to each target, or to all nodes; infinite beyond `limit`.
    pub fn distances_into(
        &self,
        sources: &[u32],
        targets: Option<&[u32]>,
        limit: f64,
        out: Distances,
        work: &Work,
    ) -> Result<()> {
        self.check_nodes(sources)?;
        self.check_nodes(targets.unwrap_or_default())?;
        self.metric()?.matrix(self, sources, targets, limit, out, work)
    }

    /// The distance of each pair.
    pub fn pair_distances(
        &self,
        sources: &[u32],
        targets: &[u32],
        work: &Work,
    ) -> Result<Vec<f64>> {
        self.check_pairs(sources, targets)?;
        let (metric, order) = (self.metric()?, by_source(sources));
        let rows = work.map(&runs(&order, sources, usize::MAX), |run| {
            metric.pairs(
                self,
                sources[run[0]],
                &run.iter().map(|&pair| targets[pair]).collect::<Vec<_>>(),
            )
        })?;
        let mut distances = vec![0.0; sources.len()];
        order
            .iter()
            .zip(rows.into_iter().flatten())
            .for_each(|(&pair, distance)| distances[pair] = distance);
        Ok(distances)
    }

    /// Per node: the distance from the closest source, and that source.
    pub fn nearest_source(&self, sources: &[u32], work: &Work) -> Result<(Vec<f64>, Vec<i32>)> {
        self.check_nodes(sources)?;
        let (mut distance, mut nearest) =
            (vec![0.0; self.user_count()], vec![0; self.user_count()]);
        self.metric()?.nearest(self, sources, &mut distance, &mut nearest, work)?;
        Ok((distance, nearest))
    }
}
