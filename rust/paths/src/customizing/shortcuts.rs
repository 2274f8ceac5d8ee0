//! The part of a customizable hierarchy that no weight affects.
//!
//! The nodes are contracted in a given order, and every shortcut is added. A *pair* is two nodes
//! that a link or a shortcut joins, in either direction; it is listed under its lower node, which is
//! the one with the larger rank. Any two pairs `(v, u)` and `(v, w)` of one node form a *triangle*
//! with the pair `(u, w)`, which therefore exists.

use splz_runtime::{Cancel, Cancelled};

use crate::{Adjacency, NONE, Topology};

/// Beyond so many triangles per link, contracting anew for each metric is quicker. Road networks
/// have under 20.
const TRIANGLES_PER_LINK: usize = 100;
const TRIANGLES_BESIDES: usize = 1 << 22;

/// A pair, seen from its higher node.
#[derive(Clone, Copy, Default)]
pub(super) struct Below {
    pub pair: u32,
    /// How many pairs of its lower node come after it. It has a triangle with each.
    pub later: u32,
    /// Where those triangles start.
    pub triangles: u32,
    pub lower: u32,
}

pub struct Shortcuts {
    /// Each node's rank. The ranks below any node in the elimination tree follow it directly.
    pub(super) rank: Vec<u32>,
    /// By rank, the higher node of each of its pairs, lowest first. Pairs are numbered in this order.
    pub(super) above: Adjacency<u32>,
    pub(super) below: Adjacency<Below>,
    /// Per triangle of `(v, u)` and a later `(v, w)`: where `w` stands in the list of `u`.
    pub(super) triangles: Vec<u16>,
    /// By rank, where the triangles of its first pair start.
    pub(super) first_triangle: Vec<u32>,
    /// By rank, each link that one of its pairs stands for: the link's number, and twice the
    /// pair's place in the list, plus one if the link leads down.
    pub(super) links: Adjacency<(u32, u32)>,
}

impl Shortcuts {
    /// Each node's rank, in the hierarchy of any keys.
    pub fn rank(&self) -> &[u32] {
        &self.rank
    }

    /// `order` lists every node of `topology`, the first to be contracted first.
    /// `None` if that makes too many shortcuts, as on a graph that is not road-like.
    pub fn new(
        topology: &Topology,
        order: &[u32],
        cancel: &Cancel,
    ) -> Result<Option<Self>, Cancelled> {
        let incoming = topology.incoming();
        let most = (TRIANGLES_BESIDES + TRIANGLES_PER_LINK * incoming.items().len()).min(1 << 31);
        let Some(by_step) = fill_in(&topology.skeleton(), order, most, cancel)? else {
            return Ok(None);
        };
        let steps = depth_first(&by_step);
        let (mut rank_of_step, mut rank) = (vec![0; order.len()], vec![0; order.len()]);
        for (own, &step) in (0..).zip(&steps) {
            (rank_of_step[step as usize], rank[order[step as usize] as usize]) = (own, own);
        }
        let mut above = Adjacency::with_capacity(steps.len(), by_step.items().len());
        for (own, &step) in (0..).zip(&steps) {
            above.push(by_step[step].iter().map(|&higher| rank_of_step[higher as usize]));
            above.list_mut(own).sort_unstable_by(|a, b| b.cmp(a));
        }

        let (mut triangles, mut first_triangle) = (Vec::new(), Vec::with_capacity(steps.len()));
        let mut below = Vec::with_capacity(above.items().len());
        for (lower, list) in above.lists() {
            cancel.check()?;
            first_triangle.push(triangles.len() as u32);
            for (at, &middle) in list.iter().enumerate() {
                let (later, pair) = (&list[at + 1..], below.len() as u32);
                let start = triangles.len() as u32;
                below.push((
                    middle,
                    Below { pair, later: later.len() as u32, triangles: start, lower },
                ));
                let mut places = (0..).zip(&above[middle]);
                triangles.extend(later.iter().map(|higher| {
                    places.find(|entry| entry.1 == higher).expect("a pair for each triangle").0
                }));
            }
        }
        // Lower nodes come first, as they do in a customization.
        let below = Adjacency::from_pairs(steps.len(), below.iter().rev().copied());

        let placed = |(number, (head, link)): (u32, (u32, &crate::Link))| {
            let (tail, head) = (rank[link.tail as usize], rank[head as usize]);
            let (lower, higher) = (tail.max(head), tail.min(head));
            let at = above[lower].binary_search_by(|other| higher.cmp(other)).ok()?;
            Some((lower, (number, 2 * at as u32 + u32::from(head == lower))))
        };
        let links: Vec<_> = (0..).zip(incoming.pairs()).filter_map(placed).collect();
        let links = Adjacency::from_pairs(steps.len(), links.iter().copied());
        Ok(Some(Self { rank, above, below, triangles, first_triangle, links }))
    }
}

/// Per step of `order`, the later steps that its node has a pair with. `None` once those make more
/// than `most` triangles.
///
/// A node hands its pairs on to the first of those, its parent in the *elimination tree*.
fn fill_in(
    skeleton: &Adjacency<u32>,
    order: &[u32],
    most: usize,
    cancel: &Cancel,
) -> Result<Option<Adjacency<u32>>, Cancelled> {
    let count = order.len();
    let mut step_of = vec![0; count];
    (0..).zip(order).for_each(|(step, &node)| step_of[node as usize] = step);
    let mut later = Adjacency::<u32>::with_capacity(count, 2 * skeleton.items().len());
    let [mut last_child, mut sibling, mut listed_by] = [(); 3].map(|()| vec![NONE; count]);
    let (mut list, mut triangles) = (Vec::new(), 0);
    for (step, &node) in (0u32..).zip(order) {
        cancel.check()?;
        let mut add = |other: u32| {
            if other > step && std::mem::replace(&mut listed_by[other as usize], step) != step {
                list.push(other);
            }
        };
        skeleton[node].iter().for_each(|&other| add(step_of[other as usize]));
        let mut child = last_child[step as usize];
        while child != NONE {
            later[child].iter().copied().for_each(&mut add);
            child = sibling[child as usize];
        }
        triangles += list.len() * list.len() / 2;
        if triangles > most || list.len() > usize::from(u16::MAX) {
            return Ok(None);
        }
        if let Some(&parent) = list.iter().min() {
            sibling[step as usize] = std::mem::replace(&mut last_child[parent as usize], step);
        }
        later.push(list.drain(..));
    }
    Ok(Some(later))
}

/// The steps in depth-first order of the elimination tree, which keeps a sweep's rows in cache.
fn depth_first(later: &Adjacency<u32>) -> Vec<u32> {
    let root = later.node_count() as u32;
    let parent = |(step, list): (u32, &[u32])| (list.iter().copied().min().unwrap_or(root), step);
    let children = Adjacency::from_pairs(root as usize + 1, later.lists().rev().map(parent));
    let (mut steps, mut pending) = (Vec::with_capacity(root as usize), children[root].to_vec());
    while let Some(step) = pending.pop() {
        steps.push(step);
        pending.extend(&children[step]);
    }
    steps
}
