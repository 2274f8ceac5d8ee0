//! Dijkstra's algorithm with a binary heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{Adjacency, Key, KeyedArc, KeyedGraph, NONE};

/// Scratch space for searches, each of which costs only what it reaches.
#[derive(Default)]
pub struct Dijkstra<K> {
    key: Vec<K>,
    touched: Vec<u32>,
    queue: BinaryHeap<Reverse<(K, u32)>>,
}

impl<K: Key> Dijkstra<K> {
    /// Searches from (node, key) seeds among the first `node_count` nodes, which no arc may leave.
    /// Calls `settle` for each node in order of key, until it returns false.
    pub fn search(
        &mut self,
        graph: &KeyedGraph<K>,
        node_count: usize,
        seeds: impl IntoIterator<Item = (u32, K)>,
        settle: impl FnMut(u32, K) -> bool,
    ) {
        self.search_along(|node, _| graph[node].iter(), node_count, seeds, settle);
    }

    /// The same, where `arcs` gives those to follow from a node that was settled with some key.
    pub fn search_along<'a, I: Iterator<Item = &'a KeyedArc<K>>>(
        &mut self,
        arcs: impl Fn(u32, K) -> I,
        node_count: usize,
        seeds: impl IntoIterator<Item = (u32, K)>,
        mut settle: impl FnMut(u32, K) -> bool,
    ) {
        self.key.resize(node_count.max(self.key.len()), K::INFINITE);
        for (node, key) in seeds {
            self.relax(node, key);
        }
        while let Some(Reverse((key, node))) = self.queue.pop() {
            if key != self.key[node as usize] {
                continue;
            }
            if !settle(node, key) {
                break;
            }
            for arc in arcs(node, key) {
                self.relax(arc.node, key.then(arc.key));
            }
        }
        self.queue.clear();
        for node in self.touched.drain(..) {
            self.key[node as usize] = K::INFINITE;
        }
    }

    #[inline(always)]
    fn relax(&mut self, node: u32, key: K) {
        let known = &mut self.key[node as usize];
        if key < *known {
            *known = key;
            self.touched.push(node);
            self.queue.push(Reverse((key, node)));
        }
    }

    /// Overwrites `tree` with the tree of `source`.
    pub fn tree(&mut self, graph: &KeyedGraph<K>, source: u32, tree: &mut [u8]) {
        tree.fill(crate::NO_SLOT);
        self.search(graph, graph.node_count(), [(source, K::SOURCE)], |node, key| {
            tree[node as usize] = key.slot();
            true
        });
    }
}

/// Each node's distance and parent by float weights, from roots in separate components. For
/// estimates that come before keys exist, or that do not need them.
pub(crate) fn float_forest(arcs: &Adjacency<(u32, f64)>, roots: &[u32]) -> (Vec<f64>, Vec<u32>) {
    let mut distance = vec![f64::INFINITY; arcs.node_count()];
    let mut parent = vec![NONE; arcs.node_count()];
    // Floats that are not negative sort like their bits.
    let mut queue = BinaryHeap::new();
    for &root in roots {
        distance[root as usize] = 0.0;
        queue.push(Reverse((0, root)));
        while let Some(Reverse((bits, node))) = queue.pop() {
            if bits != distance[node as usize].to_bits() {
                continue;
            }
            for &(head, weight) in &arcs[node] {
                let sum = f64::from_bits(bits) + weight;
                if sum < distance[head as usize] {
                    (distance[head as usize], parent[head as usize]) = (sum, node);
                    queue.push(Reverse((sum.to_bits(), head)));
                }
            }
        }
    }
    (distance, parent)
}
