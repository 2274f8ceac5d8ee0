//! Strongly connected components, and the bounds on distances that they give.

use std::collections::VecDeque;

use crate::dijkstra::float_forest;
use crate::{Adjacency, NONE, Network};

/// Each node's (head, weight) pairs.
type Weighted = Adjacency<(u32, f64)>;

/// The longest distance within the component of a node: from that node if `forward`, or else to it.
type Radius<'a> = &'a (dyn Fn(u32, bool) -> f64 + Sync);

pub struct Components {
    /// Each node's component. An arc never leads to a lower number.
    pub of: Vec<u32>,
    pub size: Vec<u32>,
}

impl Components {
    /// Tarjan's algorithm, without recursion, along incoming arcs.
    pub fn new(incoming: &Adjacency<u32>) -> Self {
        let count = incoming.node_count();
        let (mut of, mut size) = (vec![NONE; count], Vec::new());
        // A node's place on `open`, which serves as its visit number while it is there.
        let mut visit = vec![NONE; count];
        let mut open = Vec::new();
        // (node, next slot, lowest visit number in reach)
        let mut path: Vec<(u32, u32, u32)> = Vec::new();
        for root in 0..count as u32 {
            let mut entering = (visit[root as usize] == NONE).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    visit[node as usize] = open.len() as u32;
                    path.push((node, 0, open.len() as u32));
                    open.push(node);
                }
                let Some((node, slot, low)) = path.last_mut() else { break };
                if let Some(&next) = incoming[*node].get(*slot as usize) {
                    *slot += 1;
                    if visit[next as usize] == NONE {
                        entering = Some(next);
                    } else if of[next as usize] == NONE {
                        *low = visit[next as usize].min(*low);
                    }
                    continue;
                }
                let (node, _, low) = path.pop().expect("the last node");
                if low == visit[node as usize] {
                    let component = size.len() as u32;
                    size.push(open.len() as u32 - low);
                    open.drain(low as usize..).for_each(|member| of[member as usize] = component);
                } else if let Some(parent) = path.last_mut() {
                    parent.2 = parent.2.min(low);
                }
            }
        }
        Self { of, size }
    }

    /// A lower and an upper bound on the longest finite distance, given each arc's weight.
    ///
    /// Within a component, no distance exceeds the way in to one of its nodes plus the way out.
    pub(crate) fn longest_distance(&self, network: &Network, weight: &[f64]) -> (f64, f64) {
        self.bounds(network, weight, |arcs, roots| float_forest(arcs, roots).0, None)
    }

    /// Like [`longest_distance`](Self::longest_distance), with the largest component left to `radius`.
    pub(crate) fn longest_distance_given(
        &self,
        network: &Network,
        weight: &[f64],
        radius: Radius,
    ) -> (f64, f64) {
        self.bounds(network, weight, |arcs, roots| float_forest(arcs, roots).0, Some(radius))
    }

    /// The component with the most nodes; the first, if several have as many.
    pub fn largest(&self) -> u32 {
        (0..self.size.len() as u32).rev().max_by_key(|&at| self.size[at as usize]).unwrap_or(0)
    }

    /// A looser upper bound, which is quicker to find: it takes the paths with the fewest arcs.
    pub(crate) fn rough_longest_distance(&self, network: &Network, weight: &[f64]) -> f64 {
        self.bounds(network, weight, breadth_first_lengths, None).1
    }

    /// `lengths` gives the length of a path to each node from the root of its component. The lower
    /// bound holds only if those paths are shortest.
    fn bounds(
        &self,
        network: &Network,
        weight: &[f64],
        lengths: fn(&Weighted, &[u32]) -> Vec<f64>,
        given: Option<Radius>,
    ) -> (f64, f64) {
        let component = |node: u32| self.of[node as usize];
        let mut roots = vec![0; self.size.len()];
        (0..).zip(&self.of).for_each(|(node, &of)| roots[of as usize] = node);
        let largest = self.largest();
        let is_searched = |node: u32| given.is_none() || component(node) != largest;
        let radii = |forward: bool| {
            let mut radius = vec![0f64; roots.len()];
            if given.is_none() || roots.len() > 1 {
                let lists = network.incoming.lists().filter(|&(head, _)| is_searched(head));
                let inner = lists.flat_map(|(head, tails)| {
                    let arcs = tails.iter().zip(&weight[network.incoming.range(head)]);
                    arcs.filter(move |&(&tail, _)| {
                        self.size.len() == 1 || component(tail) == component(head)
                    })
                    .map(move |(&tail, &weight)| {
                        if forward { (tail, (head, weight)) } else { (head, (tail, weight)) }
                    })
                });
                let distance = lengths(&Adjacency::from_pairs(self.of.len(), inner), &roots);
                for (&of, distance) in self.of.iter().zip(distance) {
                    radius[of as usize] = radius[of as usize].max(distance);
                }
            }
            if let Some(given) = given {
                radius[largest as usize] = given(roots[largest as usize], forward);
            }
            radius
        };
        let (out, back) = rayon::join(|| radii(true), || radii(false));
        let arcs = network.arcs().take(if roots.len() > 1 { usize::MAX } else { 0 });
        let entries = arcs.filter(|&(tail, head, _)| component(tail) != component(head));
        let entries: Vec<_> = entries
            .map(|(tail, head, arc)| (component(head), (component(tail), weight[arc])))
            .collect();
        let mut longest = Vec::<f64>::with_capacity(roots.len());
        let mut lower = out.iter().chain(&back).copied().fold(0.0, f64::max);
        for (at, entries) in Adjacency::from_pairs(roots.len(), entries.iter().copied()).lists() {
            let before = entries.iter().map(|&(from, weight)| longest[from as usize] + weight);
            longest.push(before.fold(0.0, f64::max) + out[at as usize] + back[at as usize]);
            let cheapest = entries.iter().map(|entry| entry.1).reduce(f64::min);
            lower = lower.max(cheapest.unwrap_or(0.0));
        }
        // The margin covers the rounding of these float sums.
        (lower, longest.into_iter().fold(0.0, f64::max) * (1.0 + 1e-6))
    }
}

fn breadth_first_lengths(arcs: &Weighted, roots: &[u32]) -> Vec<f64> {
    let mut length = vec![-1.0; arcs.node_count()];
    roots.iter().for_each(|&root| length[root as usize] = 0.0);
    let mut queue: VecDeque<u32> = roots.iter().copied().collect();
    while let Some(node) = queue.pop_front() {
        for &(head, weight) in &arcs[node] {
            if length[head as usize] < 0.0 {
                length[head as usize] = length[node as usize] + weight;
                queue.push_back(head);
            }
        }
    }
    length
}
