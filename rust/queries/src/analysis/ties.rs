//! Tells from a sample whether routes often tie.

use splz_paths::Dijkstra;

use super::keys::LaneKey;
use crate::distances::KeyToDistance;
use crate::{Result, Router};

const SAMPLED_SOURCES: usize = 16;
/// Each search stops after so many nodes.
const SAMPLED_NODES: usize = 4000;

impl Router {
    /// The share of the nodes near some of `sources` that shortest routes enter by several arcs.
    pub fn tie_share(&self, sources: &[u32], limit: f64) -> Result<f64> {
        self.check_nodes(sources)?;
        let sample: Vec<u32> = sources
            .iter()
            .copied()
            .step_by(sources.len().div_ceil(SAMPLED_SOURCES).max(1))
            .collect();
        with_key!(self.shape.scale.key_bits, K => self.tie_share_of::<K>(&self.starts(&sample)?, limit))
    }

    fn tie_share_of<K: LaneKey>(&self, starts: &[u32], limit: f64) -> Result<f64> {
        let (graph, scale) = (self.graph::<K>()?, self.shape.scale);
        let (beyond, fraction) =
            (KeyToDistance::<K>::new(scale, limit).beyond(), K::fraction(scale));
        let (mut dijkstra, mut reached, mut tied) = (Dijkstra::default(), 0, 0);
        for &start in starts {
            let mut settled = Vec::new();
            dijkstra.search(graph, graph.node_count(), [(start, K::SOURCE)], |node, key| {
                settled.extend((key < beyond).then_some((node, key)));
                key < beyond && settled.len() < SAMPLED_NODES
            });
            settled.sort_unstable();
            let mut entries = vec![0u8; settled.len()];
            for &(tail, from) in &settled {
                for &arc in &graph[tail] {
                    if let Ok(head) = settled.binary_search_by_key(&{ arc.node }, |entry| entry.0) {
                        let (key, by_arc) = (settled[head].1, from.then(arc.key));
                        let is_tight = from.base() < key.base() && by_arc <= key | fraction;
                        entries[head] = entries[head].saturating_add(is_tight.into());
                    }
                }
            }
            reached += entries.iter().filter(|&&count| count > 0).count();
            tied += entries.iter().filter(|&&count| count > 1).count();
        }
        Ok(tied as f64 / reached.max(1) as f64)
    }
}
