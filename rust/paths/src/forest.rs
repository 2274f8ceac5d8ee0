//! Joins a region's sources into trees of neighbours, along which references run.

use std::cmp::Reverse;

use crate::dijkstra::float_forest;
use crate::{Adjacency, Key, KeyedGraph, NONE, Region};

/// Searches from the rim that it takes to find a centre.
const RIM_SEARCHES: usize = 4;

/// A region's members and the arcs among them, in both directions. Nodes are indices of `members`.
pub(crate) struct Forest<'a> {
    members: &'a [u32],
    arcs: Adjacency<(u32, f64)>,
}

impl<'a> Forest<'a> {
    /// `number` gives a position's index in `members`, if it is one.
    pub fn new<K: Key>(
        graph: &KeyedGraph<K>,
        members: &'a [u32],
        number: impl Fn(u32) -> Option<u32>,
    ) -> Self {
        let mut pairs = Vec::with_capacity(6 * members.len());
        for (tail, &position) in (0..).zip(members) {
            for &arc in &graph[position] {
                if let Some(head) = number(arc.node).filter(|&head| head != tail) {
                    let weight = arc.key.units(0);
                    pairs.extend([(tail, (head, weight)), (head, (tail, weight))]);
                }
            }
        }
        Self { members, arcs: Adjacency::from_pairs(members.len(), pairs.iter().copied()) }
    }

    /// Grows a shortest-path tree from the centre of each connected piece. The root is the centre,
    /// among the positions that may be one, of the largest piece that has any.
    pub fn into_region(self, may_be_root: impl Fn(u32) -> bool) -> Region {
        let may_be_root = |node: u32| may_be_root(self.members[node as usize]);
        let count = self.members.len();
        let (mut hops, mut farthest) = (vec![NONE; count], vec![NONE; count]);
        let (neighbours, mut order) = (self.neighbours(), vec![0; count + 1]);
        let mut centres = Vec::new();
        for first in 0..count as u32 {
            if farthest[first as usize] != NONE {
                continue;
            }
            let size = breadth_first(&neighbours, first, &mut hops, &mut order);
            order[..size].iter().for_each(|&node| farthest[node as usize] = 0);
            let mut search_from = |start: u32, order: &mut [u32], farthest: Option<&mut [u32]>| {
                order[..size].iter().for_each(|&node| hops[node as usize] = NONE);
                breadth_first(&neighbours, start, &mut hops, order);
                if let Some(farthest) = farthest {
                    for node in order[..size].iter().map(|&node| node as usize) {
                        farthest[node] = farthest[node].max(hops[node]);
                    }
                }
            };
            for search in 0..RIM_SEARCHES {
                // Each starts at the last node of the search before it.
                search_from(order[size - 1], &mut order, Some(&mut farthest));
                // Next, the node farthest from the middle so far.
                if search > 0 {
                    let middle = order[..size].iter().min_by_key(|&&node| farthest[node as usize]);
                    search_from(*middle.expect("a node"), &mut order, None);
                }
            }
            let centre = order[..size]
                .iter()
                .min_by_key(|&&node| (!may_be_root(node), farthest[node as usize]));
            centres.push((*centre.expect("a node"), size));
        }
        centres.sort_by_key(|&(centre, size)| (!may_be_root(centre), Reverse(size)));
        let centres: Vec<u32> = centres.into_iter().map(|(centre, _)| centre).collect();
        let (_, parent) = float_forest(&self.arcs, &centres);

        let order = depth_first(&parent, &centres);
        let mut number = vec![0; count];
        (0..).zip(&order).for_each(|(at, &node)| number[node as usize] = at);
        Region {
            members: order.iter().map(|&node| self.members[node as usize]).collect(),
            parent: order
                .iter()
                .map(|&node| number.get(parent[node as usize] as usize).copied().unwrap_or(NONE))
                .collect(),
            has_root: may_be_root(centres[0]),
            group: NONE,
        }
    }

    /// Each node's neighbours, once each.
    fn neighbours(&self) -> Adjacency<u32> {
        let mut neighbours = Adjacency::with_capacity(self.members.len(), self.arcs.items().len());
        let mut listed_by = vec![NONE; self.members.len()];
        for (node, arcs) in self.arcs.lists() {
            let is_new =
                |&head: &u32| std::mem::replace(&mut listed_by[head as usize], node) != node;
            neighbours.push(arcs.iter().map(|arc| arc.0).filter(is_new));
        }
        neighbours
    }
}

/// Writes the piece around `start` into `order`, nearest first, and returns its size. Its `hops`
/// must be [`NONE`], and are filled in. `order` needs one spare entry.
fn breadth_first(
    neighbours: &Adjacency<u32>,
    start: u32,
    hops: &mut [u32],
    order: &mut [u32],
) -> usize {
    (order[0], hops[start as usize]) = (start, 0);
    let (mut done, mut size) = (0, 1);
    while done < size {
        let node = order[done];
        let further = hops[node as usize] + 1;
        done += 1;
        // A node that was seen before is written too, and then overwritten, which spares a branch.
        for &next in &neighbours[node] {
            let known = hops[next as usize];
            (order[size], hops[next as usize]) = (next, known.min(further));
            size += usize::from(known == NONE);
        }
    }
    size
}

/// Parents before children, the largest subtree first, so that most of a chain is contiguous.
fn depth_first(parent: &[u32], roots: &[u32]) -> Vec<u32> {
    let pairs = parent.iter().copied().zip(0..).filter(|&(parent, _)| parent != NONE);
    let mut children = Adjacency::from_pairs(parent.len(), pairs);
    let visit = |children: &Adjacency<u32>| {
        let mut order = Vec::with_capacity(parent.len());
        let mut pending: Vec<u32> = roots.iter().rev().copied().collect();
        while let Some(node) = pending.pop() {
            order.push(node);
            pending.extend(&children[node]);
        }
        order
    };
    let mut size = vec![1; parent.len()];
    for node in visit(&children).into_iter().rev() {
        size[node as usize] +=
            children[node].iter().map(|&child| size[child as usize]).sum::<u32>();
        children.list_mut(node).sort_by_key(|&child| size[child as usize]);
    }
    visit(&children)
}
