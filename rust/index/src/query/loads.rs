//! Sums along a tree: values from the source outwards, and demand back towards it.

use super::routes::not_a_tree;
use super::{Index, Steps, by_source, runs};
use crate::error::require;
use crate::{Result, Work};

/// With fewer nodes than this per destination, one pass over the tree beats walking each route.
const NODES_PER_WALK: usize = 2000;
/// About the most (edge, load) pairs that wait to be added up.
const BACKLOG: usize = 1 << 24;

/// A tree's nodes, children before parents. The node after the last stands for no parent.
#[derive(Default)]
pub(super) struct TreeOrder {
    parent: Vec<i32>,
    edge: Vec<i32>,
    children: Vec<u32>,
    /// Ends with the source. Nodes that it does not reach are left out.
    order: Vec<u32>,
    sum: Vec<f64>,
}

impl TreeOrder {
    /// Peels off leaves. No branch depends on the tree, so many cache misses overlap.
    fn sort(&mut self, source: u32) -> Result<()> {
        let count = self.parent.len();
        let (parent, children, order) = (&self.parent[..], &mut self.children, &mut self.order);
        children.clear();
        children.resize(count + 1, 0);
        parent.iter().for_each(|&parent| children[parent as usize] += 1);
        let reached = count + 1 - std::mem::replace(&mut children[count], u32::MAX) as usize;
        order.resize(count + 1, 0);
        let (children, queue) = (&mut children[..], &mut order[..]);
        let (mut done, mut queued) = (0, 0);
        for (node, (&parent, &children)) in (0..).zip(parent.iter().zip(&*children)) {
            queue[queued] = node;
            queued +=
                usize::from((children == 0) & ((parent as usize != count) | (node == source)));
        }
        while done < queued {
            let parent = parent[queue[done] as usize] as usize;
            children[parent] -= 1;
            queue[queued] = parent as u32;
            queued += usize::from(children[parent] == 0);
            done += 1;
        }
        order.truncate(queued);
        if queued == reached && order.last() == Some(&source) { Ok(()) } else { Err(not_a_tree()) }
    }

    /// Turns `sum` from each node's demand into the demand at or beyond it.
    fn gather(&mut self) {
        let sum = &mut self.sum[..];
        for &node in &self.order[..self.order.len() - 1] {
            sum[self.parent[node as usize] as usize] += sum[node as usize];
        }
    }

    /// (edge, load) for each edge of the tree.
    fn loads(&self) -> impl Iterator<Item = (u32, f64)> {
        self.edge
            .iter()
            .zip(&self.sum)
            .filter(|(edge, _)| **edge >= 0)
            .map(|(&edge, &sum)| (edge as u32, sum))
    }
}

impl Index {
    fn with_order<R>(&self, source: u32, job: impl FnOnce(&mut TreeOrder) -> R) -> Result<R> {
        let count = self.user_count();
        self.orders.with(|tree| {
            tree.parent.resize(count, 0);
            tree.edge.resize(count, 0);
            self.with_tree(source, |slots| {
                self.select(slots, Steps::Nodes, count as i32, &mut tree.parent)?;
                self.select(slots, Steps::Edges, -1, &mut tree.edge)
            })?;
            let is_edge = |(&edge, &parent): (&i32, &i32)| {
                (edge as u32 >= self.summary.edge_count) == (parent == count as i32)
            };
            if !tree.edge.iter().zip(&tree.parent).fold(true, |all, pair| all & is_edge(pair)) {
                return Err(not_a_tree());
            }
            tree.sort(source)?;
            Ok(job(tree))
        })
    }

    fn check_per_edge(&self, values: &[f64]) -> Result<()> {
        require(
            values.len() == self.summary.edge_count as usize,
            "there must be one value per edge",
        )
    }

    /// Sums per-edge `values` along each route from `source`; infinite where there is none.
    pub fn accumulate_into(&self, source: u32, values: &[f64], out: &mut [f64]) -> Result<()> {
        self.check_per_edge(values)?;
        require(out.len() == self.user_count(), "out must have one entry per node")?;
        self.with_order(source, |tree| {
            for (out, &edge) in out.iter_mut().zip(&tree.edge) {
                *out = values.get(edge as usize).copied().unwrap_or(f64::INFINITY);
            }
            out[source as usize] = 0.0;
            for &node in tree.order.iter().rev().skip(1) {
                out[node as usize] += out[tree.parent[node as usize] as usize];
            }
        })
    }

    /// Sets each edge of the tree of `source` to the per-node `demand` that it carries.
    pub fn loads_into(&self, source: u32, demand: &[f64], out: &mut [f64]) -> Result<()> {
        self.check_per_edge(out)?;
        require(demand.len() == self.user_count(), "there must be one demand per node")?;
        self.with_order(source, |tree| {
            tree.sum.clear();
            tree.sum.extend(demand);
            tree.gather();
            tree.loads().for_each(|(edge, load)| out[edge as usize] = load);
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
        self.with_order(source, |tree| {
            tree.sum.clear();
            tree.sum.resize(self.user_count(), 0.0);
            trips.iter().for_each(|&(target, demand)| tree.sum[target as usize] += demand);
            tree.gather();
            let lost = trips
                .iter()
                .filter(|&&(target, _)| target != source && tree.edge[target as usize] < 0);
            (tree.loads().filter(|&(_, load)| load != 0.0).collect(), lost.count())
        })
    }
}
