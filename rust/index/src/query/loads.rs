//! Sums along a tree: values from the source outwards, and demand back towards it.

use splz_paths::NO_SLOT;
use splz_simd::{Simd, set_bits, vectorized};

use super::routes::not_a_tree;
use super::{Index, Steps, by_source, runs};
use crate::error::require;
use crate::{Result, Work};

/// With fewer nodes than this per destination, one pass over the tree beats walking each route.
const NODES_PER_WALK: usize = 2000;
/// About the most (edge, load) pairs that wait to be added up.
const BACKLOG: usize = 1 << 24;

/// Nodes whose leaves are peeled together. Near positions tend to be near in the tree, so what
/// one tile touches stays in cache.
const TILE: usize = 4096;

/// From this many nodes, a second thread is worth starting.
const NODES_PER_THREAD: usize = 100_000;

/// A tree's parents, and its nodes in order. The node after the last stands for no parent.
#[derive(Default)]
struct Order {
    parent: Vec<i32>,
    /// Twice the children still to come, plus 1 once any has come.
    waiting: Vec<u32>,
    /// Children before parents, ending with the source. Unreached nodes are left out.
    nodes: Vec<u32>,
}

/// Scratch space for passes over a tree.
#[derive(Default)]
pub(super) struct TreeSums {
    order: Order,
    /// Per node, its incoming edge or -1.
    edge: Vec<i32>,
    /// Per node, the demand at or beyond it.
    load: Vec<f64>,
}

impl Order {
    /// Peels off leaves. No branch depends on the tree's shape, so many cache misses overlap.
    #[inline(always)]
    fn sort(&mut self, simd: Simd, source: u32) -> Result<()> {
        let (parent, count) = (&self.parent[..], self.parent.len());
        self.waiting.clear();
        self.waiting.resize(count + 1, 0);
        self.nodes.resize(count + 1, 0);
        let (waiting, queue) = (&mut self.waiting[..=count], &mut self.nodes[..=count]);
        parent.iter().for_each(|&parent| waiting[parent as u32 as usize] += 2);
        let reached = count + 1 - std::mem::replace(&mut waiting[count], u32::MAX) as usize / 2;
        let (mut done, mut queued) = (0, usize::from(reached == 1));
        queue[0] = source;
        for start in (0..count).step_by(TILE) {
            for first in (start..count.min(start + TILE)).step_by(64) {
                let mut is_leaf = [0; 64];
                for (is_leaf, (&parent, &waiting)) in
                    is_leaf.iter_mut().zip(parent[first..].iter().zip(&waiting[first..]))
                {
                    *is_leaf = u8::from((waiting == 0) & (parent != count as i32));
                }
                for bit in set_bits(simd.differing(&is_leaf, &[0; 64])) {
                    queue[queued] = (first + bit) as u32;
                    queued += 1;
                }
            }
            while done < queued {
                let parent = parent[queue[done] as usize] as u32;
                let left = (waiting[parent as usize] - 2) | 1;
                waiting[parent as usize] = left;
                queue[queued] = parent;
                queued += usize::from(left == 1);
                done += 1;
            }
        }
        let has_one_root = waiting[count] == u32::MAX - 2;
        self.nodes.truncate(queued);
        if has_one_root && queued == reached && self.nodes.last() == Some(&source) {
            Ok(())
        } else {
            Err(not_a_tree())
        }
    }

    /// (node, parent) for all but the source, children first.
    #[inline]
    fn arcs(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        let nodes = &self.nodes[..self.nodes.len() - 1];
        nodes.iter().map(|&node| (node as usize, self.parent[node as usize] as usize))
    }
}

impl Index {
    /// Fills in the order and the edges of a tree, and calls `meanwhile` with the latter.
    /// With a second thread, the edges and `meanwhile` cost no time.
    fn sort_tree(
        &self,
        source: u32,
        (order, edge): (&mut Order, &mut Vec<i32>),
        threads: usize,
        meanwhile: impl FnOnce(&[i32]) + Send,
    ) -> Result<()> {
        let count = self.user_count();
        order.parent.resize(count, 0);
        edge.resize(count, 0);
        self.with_tree(source, |slots| {
            let mut sort = || {
                self.select(slots, Steps::Nodes, count as i32, &mut order.parent).and_then(|()| {
                    let simd = self.simd;
                    vectorized!(simd, order.sort(simd, source))
                })
            };
            let edges = || self.select(slots, Steps::Edges, -1, edge).map(|()| meanwhile(edge));
            if threads == 1 || count < NODES_PER_THREAD {
                return sort().and_then(|()| edges());
            }
            std::thread::scope(|scope| {
                let other = scope.spawn(edges);
                sort().and(other.join().expect("no panic"))
            })
        })
    }

    /// Has `start` fill in each node's demand, calls `emit` with each edge of the tree and its load,
    /// and returns the demand in reach.
    fn carry<T: Send + ?Sized>(
        &self,
        source: u32,
        threads: usize,
        out: &mut T,
        start: impl FnOnce(&mut [f64], &mut T) + Send,
        emit: impl Fn(&mut T, usize, f64),
    ) -> Result<f64> {
        self.sums.with(|TreeSums { order, edge, load }| {
            load.resize(self.user_count(), 0.0);
            self.sort_tree(source, (order, edge), threads, |_| start(load, out))?;
            let load = &mut load[..];
            order.arcs().for_each(|(node, parent)| load[parent] += load[node]);
            let edges = edge
                .iter()
                .zip(&*load)
                .filter(|(edge, _)| (**edge as u32) < self.summary.edge_count);
            edges.for_each(|(&edge, &load)| emit(out, edge as usize, load));
            Ok(load[source as usize])
        })
    }

    fn check_per_edge(&self, values: &[f64]) -> Result<()> {
        require(
            values.len() == self.summary.edge_count as usize,
            "there must be one value per edge",
        )
    }

    /// Sums per-edge `values` along each route from `source`; infinite where there is none.
    pub fn accumulate_into(
        &self,
        source: u32,
        values: &[f64],
        out: &mut [f64],
        threads: usize,
    ) -> Result<()> {
        self.check_per_edge(values)?;
        require(out.len() == self.user_count(), "out must have one entry per node")?;
        self.sums.with(|TreeSums { order, edge, .. }| {
            self.sort_tree(source, (order, edge), threads, |edge| {
                for (out, &edge) in out.iter_mut().zip(edge) {
                    *out = values.get(edge as usize).copied().unwrap_or(f64::INFINITY);
                }
            })?;
            out[source as usize] = 0.0;
            order.arcs().rev().for_each(|(node, parent)| out[node] += out[parent]);
            Ok(())
        })
    }

    /// Sets each edge to the per-node `demand` that it carries in the tree of `source`, and
    /// returns all demand that the tree reaches.
    pub fn loads_into(
        &self,
        source: u32,
        demand: &[f64],
        out: &mut [f64],
        threads: usize,
    ) -> Result<f64> {
        self.check_per_edge(out)?;
        require(demand.len() == self.user_count(), "there must be one demand per node")?;
        let start = |load: &mut [f64], out: &mut [f64]| {
            out.fill(0.0);
            load.copy_from_slice(demand);
        };
        self.carry(source, threads, out, start, |out, edge, load| out[edge] = load)
    }

    /// Adds each pair's demand to the edges of its route, and returns how many pairs with demand
    /// have none. The sums do not depend on the number of threads.
    pub fn add_edge_loads(
        &self,
        sources: &[u32],
        targets: &[u32],
        demand: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<usize> {
        self.check_pairs(sources, targets)?;
        self.check_per_edge(out)?;
        require(demand.len() == sources.len(), "there must be one demand per pair")?;
        let (order, mut unrouted) = (by_source(sources), 0);
        let wave = (BACKLOG / self.user_count()).max(work.threads);
        for runs in runs(&order, sources, usize::MAX).chunks(wave) {
            let trips = |run: &&[usize]| {
                let trips = run
                    .iter()
                    .map(|&pair| (targets[pair], demand[pair]))
                    .filter(|trip| trip.1 != 0.0);
                self.source_loads(sources[run[0]], &trips.collect::<Vec<_>>())
            };
            for (loads, lost) in work.map(runs, trips)? {
                loads.into_iter().for_each(|(edge, load)| out[edge as usize] += load);
                unrouted += lost;
            }
        }
        Ok(unrouted)
    }

    /// (edge, load) pairs for the (target, demand) `trips` of one source, and its unrouted count.
    fn source_loads(&self, source: u32, trips: &[(u32, f64)]) -> Result<(Vec<(u32, f64)>, usize)> {
        let arcs = self.arcs()?;
        if trips.len() <= self.user_count() / NODES_PER_WALK + 1 {
            return self.with_tree(source, |slots| {
                let (mut loads, mut lost) = (Vec::new(), 0);
                for &(target, demand) in trips {
                    let visit = |arc| loads.push((arcs.step(arc, Steps::Edges), demand));
                    lost += usize::from(!arcs.walk(slots, source, target, visit)?);
                }
                Ok((loads, lost))
            });
        }
        let start = |load: &mut [f64], _: &mut Vec<_>| {
            load.fill(0.0);
            trips.iter().for_each(|&(target, demand)| load[target as usize] += demand);
        };
        let mut loads = Vec::new();
        self.carry(source, 1, &mut loads, start, |loads, edge, load| {
            loads.extend((load != 0.0).then_some((edge as u32, load)))
        })?;
        self.with_tree(source, |slots| {
            let is_lost = |target: u32| target != source && slots[target as usize] == NO_SLOT;
            Ok((loads, trips.iter().filter(|trip| is_lost(trip.0)).count()))
        })
    }
}
