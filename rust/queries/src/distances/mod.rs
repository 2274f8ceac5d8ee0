//! Distances. They come from the hierarchy, not from the trees, and are the same to the bit.

mod matrix;
mod rows;

use splz_paths::Key;

use crate::pairs::{by_source, runs};
use crate::{NO_PARENT, Result, Router, Work};
use matrix::Matrix;
pub(crate) use rows::Float;
pub use rows::{Distances, KeyToDistance};

/// From this many targets of one source, a sweep beats a search from each.
const TARGETS_PER_SWEEP: usize = 64;

impl Router {
    fn pairs<K: Key>(&self, source: u32, targets: &[u32]) -> Result<Vec<f64>> {
        if targets.len() >= TARGETS_PER_SWEEP {
            let (mut row, sources) = (vec![0.0; targets.len()], [source]);
            let matrix = Matrix::<K>::new(self, &sources, Some(targets), f64::INFINITY);
            return matrix.fill(&mut row, &Work::new(self.simd, 1)).map(|()| row);
        }
        let (hierarchy, start) = (self.hierarchy::<K>()?, self.starts(&[source])?[0]);
        let (to_distance, mut row) = (KeyToDistance::unlimited(self.shape.scale), Vec::new());
        self.scratch.of::<K>().sweeps.with(|phast| {
            phast.meet(hierarchy, start, targets.iter().copied(), |key| {
                row.push(to_distance.distance(key))
            })
        });
        Ok(row)
    }

    fn nearest<K: Key>(&self, sources: &[u32], work: &Work) -> Result<(Vec<f64>, Vec<i32>)> {
        let (graph, incoming) = (self.graph::<K>()?, &self.network()?.incoming);
        let (starts, to_distance) =
            (self.starts(sources)?, KeyToDistance::unlimited(self.shape.scale));
        let mut owner = vec![NO_PARENT; graph.node_count()];
        starts
            .iter()
            .zip(sources)
            .for_each(|(&start, &source)| owner[start as usize] = source as i32);
        let mut distance = vec![f64::INFINITY; self.user_count()];
        self.scratch.of::<K>().dijkstra.with(|dijkstra| {
            let seeds = starts.iter().map(|&start| (start, K::SOURCE));
            dijkstra.search(graph, graph.node_count(), seeds, |node, key| {
                if let Some(&parent) = incoming[node].get(usize::from(key.slot())) {
                    owner[node as usize] = owner[parent as usize];
                }
                if let Some(distance) = distance.get_mut(node as usize) {
                    *distance = to_distance.distance(key);
                }
                work.cancel.check().is_ok()
            });
        });
        // A source with a departure helper is reached like any other node, and could lose a tie.
        sources.iter().for_each(|&source| owner[source as usize] = source as i32);
        owner.truncate(distance.len());
        work.cancel.check()?;
        Ok((distance, owner))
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
        with_key!(self.shape.scale.key_bits, K => {
            let matrix = Matrix::<K>::new(self, sources, targets, limit);
            match out {
                Distances::F32(out) => matrix.fill(out, work),
                Distances::F64(out) => matrix.fill(out, work),
            }
        })
    }

    /// The distance of each pair.
    pub fn pair_distances(
        &self,
        sources: &[u32],
        targets: &[u32],
        work: &Work,
    ) -> Result<Vec<f64>> {
        self.check_pairs(sources, targets)?;
        let order = by_source(sources);
        let rows = work.map(&runs(&order, sources, usize::MAX), |run| {
            let ends: Vec<u32> = run.iter().map(|&pair| targets[pair]).collect();
            with_key!(self.shape.scale.key_bits, K => self.pairs::<K>(sources[run[0]], &ends))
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
        with_key!(self.shape.scale.key_bits, K => self.nearest::<K>(sources, work))
    }
}
