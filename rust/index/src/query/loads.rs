//! Sums along a tree: values from the source outwards, and demand back towards it.

use std::sync::atomic::Ordering;

use splz_paths::NO_SLOT;

use super::order::{Order, shared};
use super::{Index, Steps, by_source, runs};
use crate::error::require;
use crate::{Result, Work};

/// With fewer nodes than this per destination, one pass over the tree beats walking each route.
const NODES_PER_WALK: usize = 2000;
/// About the most (edge, load) pairs that wait to be added up.
const BACKLOG: usize = 1 << 24;

/// From this many nodes, a second thread is worth starting.
const NODES_PER_THREAD: usize = 100_000;

/// Scratch space for passes over a tree.
#[derive(Default)]
pub(super) struct TreeSums {
    order: Order,
    /// Per node, its incoming edge or -1.
    edge: Vec<i32>,
    /// Per node, the demand at or beyond it.
    load: Vec<f64>,
}

impl Index {
    /// Runs two jobs, side by side if that pays. These passes wait for memory more than they compute.
    fn both<A, B: Send>(
        &self,
        threads: usize,
        first: impl FnOnce() -> A,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if threads == 1 || self.user_count() < NODES_PER_THREAD {
            return (first(), second());
        }
        std::thread::scope(|scope| {
            let other = scope.spawn(second);
            (first(), other.join().expect("no panic"))
        })
    }

    fn parents(&self, slots: &[u8]) -> impl FnOnce(&mut [i32]) -> Result<()> {
        |parent| self.select(slots, Steps::Nodes, parent.len() as i32, parent)
    }

    fn edges<'a>(&self, slots: &[u8], edge: &'a mut Vec<i32>) -> Result<&'a [i32]> {
        edge.resize(self.user_count(), 0);
        self.select(slots, Steps::Edges, -1, edge).map(|()| &edge[..])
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
            self.with_tree(source, |slots| {
                let last_values = || {
                    let pairs = out.iter_mut().zip(self.edges(slots, edge)?);
                    pairs.for_each(|(out, &edge)| {
                        *out = *values.get(edge as usize).unwrap_or(&f64::INFINITY)
                    });
                    Ok(())
                };
                let (sorted, filled): (_, Result<()>) = self.both(
                    threads,
                    || {
                        order
                            .count(self.user_count(), self.parents(slots))?
                            .sort(self.simd, source, None)
                    },
                    last_values,
                );
                out[source as usize] = 0.0;
                filled.and(sorted).map(|sorted| sorted.accumulate(out))
            })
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
        self.sums.with(|TreeSums { order, edge, load }| {
            self.with_tree(source, |slots| {
                let copy = || {
                    load.resize(demand.len() + 1, 0.0);
                    load[..demand.len()].copy_from_slice(demand);
                };
                let counted =
                    self.both(threads, || order.count(demand.len(), self.parents(slots)), copy).0?;
                let (sorted, edge) = self.both(
                    threads,
                    || counted.sort(self.simd, source, Some(load)),
                    || {
                        out.fill(0.0);
                        self.edges(slots, edge)
                    },
                );
                let (edge, out, half) = (sorted.and(edge)?, shared(out), demand.len() / 2);
                let scatter = |edge: &[i32], load: &[f64]| {
                    for (&edge, load) in edge.iter().zip(load) {
                        if let Some(out) = out.get(edge as usize) {
                            out.store(load.to_bits(), Ordering::Relaxed);
                        }
                    }
                };
                self.both(
                    threads,
                    || scatter(&edge[..half], load),
                    || scatter(&edge[half..], &load[half..]),
                );
                Ok(load[source as usize])
            })
        })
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
        self.sums.with(|TreeSums { order, edge, load }| {
            self.with_tree(source, |slots| {
                load.clear();
                load.resize(self.user_count() + 1, 0.0);
                trips.iter().for_each(|&(target, demand)| load[target as usize] += demand);
                order.count(self.user_count(), self.parents(slots))?.sort(
                    self.simd,
                    source,
                    Some(load),
                )?;
                let loads = self
                    .edges(slots, edge)?
                    .iter()
                    .zip(&*load)
                    .map(|(&edge, &load)| (edge as u32, load));
                let loads =
                    loads.filter(|&(edge, load)| load != 0.0 && edge < self.summary.edge_count);
                let is_lost = |target: u32| target != source && slots[target as usize] == NO_SLOT;
                Ok((loads.collect(), trips.iter().filter(|trip| is_lost(trip.0)).count()))
            })
        })
    }
}
