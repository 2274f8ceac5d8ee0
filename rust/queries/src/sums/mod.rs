//! Sums along a tree: values from the source outwards, and demand back towards it.
//!
//! This file sums over a whole tree. `loads` and `skim` serve many sources, and visit only the
//! `subtree` that leads to their targets. So does a whole tree with turn rules, in which an edge
//! may have several arcs.

mod edge_rows;
mod halves;
mod loads;
mod order;
mod peel;
mod skim;
mod subtree;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use splz_simd::{Buffer, prefetch_at};

use crate::{Result, Routes, Steps, Work};
pub(crate) use edge_rows::EdgeRows;
use halves::Halves;
use order::Order;
use splz_runtime::require;
pub(crate) use subtree::Subtree;

/// Nodes whose edges are looked up at a time.
const CHUNK: usize = 2048;
/// How many nodes ahead the entry of a node's edge is requested.
const AHEAD: usize = 32;

/// Scratch space for passes over a tree.
#[derive(Default)]
pub(crate) struct TreeSums {
    order: Order,
    /// Per node, the demand at or beyond it.
    load: Buffer<f64>,
    pub subtree: Subtree,
    pub batch: loads::BatchSums,
}

/// Lets two threads write into one array.
#[allow(unsafe_code)]
fn shared(values: &mut [f64]) -> &[AtomicU64] {
    assert!(values.as_ptr().cast::<AtomicU64>().is_aligned());
    // SAFETY: the types have one size, any bits are valid for both, and the borrow is exclusive.
    unsafe { std::slice::from_raw_parts(values.as_mut_ptr().cast(), values.len()) }
}

impl Routes {
    /// The parent or edge of each node from `start`, or -1.
    fn links(&self, slots: &[u8], steps: Steps, start: usize, out: &mut [i32]) -> Result<()> {
        // On some CPUs, AVX-512 lowers the clock for the scalar work that follows.
        self.select(self.simd.at_most_avx2(), slots, steps, -1, start, out)
    }

    /// Calls `visit` with the item of each node from `start`, and its incoming edge's entry.
    #[inline(always)]
    fn for_each_edge<I, T>(
        &self,
        slots: &[u8],
        start: usize,
        items: &mut [I],
        entries: &[T],
        visit: impl Fn(&mut I, Option<&T>),
    ) -> Result<()> {
        let mut edges = [0; CHUNK + AHEAD];
        for (start, items) in (start..).step_by(CHUNK).zip(items.chunks_mut(CHUNK)) {
            self.links(slots, Steps::Edges, start, &mut edges[..items.len()])?;
            for ((item, &edge), &later) in items.iter_mut().zip(&edges).zip(&edges[AHEAD..]) {
                prefetch_at(entries, later as usize);
                visit(item, entries.get(edge as usize));
            }
        }
        Ok(())
    }

    /// Lends the tree of `source`, and scratch space.
    fn with_sums<R>(
        &self,
        source: u32,
        job: impl FnOnce(&[u8], &mut TreeSums) -> Result<R>,
    ) -> Result<R> {
        self.sums.with(|sums| self.with_tree(source, |slots| job(slots, sums)))
    }

    fn all_nodes(&self) -> Vec<u32> {
        (0..self.shape.user_count).collect()
    }

    fn check_per_edge(&self, values: &[f64]) -> Result<()> {
        require(values.len() == self.shape.edge_count as usize, "there must be one value per edge")
    }

    /// Sums per-edge `values` along each route from `source`; infinite where there is none.
    pub fn accumulate_into(
        &self,
        source: u32,
        values: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        self.check_per_edge(values)?;
        require(out.len() == self.user_count(), "out must have one entry per node")?;
        if self.shape.has_turns {
            return self.skim_into(&[source], &self.all_nodes(), values, out, work);
        }
        let most_children = self.arcs()?.most_children()?;
        Halves::with_threads(out.len(), work, |halves| {
            self.with_sums(source, |slots, TreeSums { order, .. }| {
                let last_values = |start, out: &mut [f64]| {
                    self.for_each_edge(slots, start, out, values, |out, value| {
                        *out = *value.unwrap_or(&f64::INFINITY)
                    })
                };
                let sorted = order.sort(
                    self.simd,
                    halves,
                    most_children,
                    None,
                    |nodes, parent, _| self.links(slots, Steps::Nodes, nodes.start, parent),
                    || halves.for_each_stretch(out, last_values),
                )?;
                out[source as usize] = 0.0;
                sorted.accumulate(out);
                Ok(())
            })
        })
    }

    /// Sets each edge to the per-node `demand` that it carries in the tree of `source`, and
    /// returns a sum that includes all demand that the tree reaches.
    pub fn loads_into(
        &self,
        source: u32,
        demand: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<f64> {
        self.check_per_edge(out)?;
        require(demand.len() == self.user_count(), "there must be one demand per node")?;
        if self.shape.has_turns {
            out.fill(0.0);
            self.add_matrix_loads(&[source], &self.all_nodes(), demand, out, work)?;
            return Ok(demand.iter().sum());
        }
        let most_children = self.arcs()?.most_children()?;
        Halves::with_threads(demand.len(), work, |halves| {
            self.with_sums(source, |slots, TreeSums { order, load, .. }| {
                let load = load.at_least(demand.len());
                let prepare = |nodes: Range<usize>, parent: &mut [i32], load: &mut [f64]| {
                    load.copy_from_slice(&demand[nodes.clone()]);
                    self.links(slots, Steps::Nodes, nodes.start, parent)
                };
                let clear = |_, out: &mut [f64]| {
                    out.fill(0.0);
                    Ok(())
                };
                order.sort(self.simd, halves, most_children, Some(load), prepare, || {
                    halves.for_each_stretch(out, clear)
                })?;
                let out = shared(out);
                halves.for_each_stretch(load, |start, load| {
                    self.for_each_edge(slots, start, load, out, |load, out| {
                        out.inspect(|out| out.store(load.to_bits(), Ordering::Relaxed));
                    })
                })?;
                Ok(load[source as usize])
            })
        })
    }
}
