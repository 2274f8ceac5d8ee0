//! From a partitioner's labels to regions.
//!
//! Every source of a region reaches its root, so it reaches all that the dictionary does. That is
//! what lets the region solver ignore an exit that leads nowhere. To keep it so:
//!
//! - a label is split between the *major* strong components that it touches;
//! - a node of a minor component joins a region that it can reach;
//! - of the nodes that reach no major component, those that still reach many nodes, as on a long
//!   one-way road, form regions whose root is the last of them;
//! - the rest form regions without a root, and with a blank dictionary.
//!
//! Every node is a source, unless there are turn rules. Then only those are at which routes start,
//! and a region whose centre is a minor component has one of its helpers as a root.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use crate::forest::Forest;
use crate::grouping::group_regions;
use crate::{Adjacency, Components, Key, KeyedGraph, NONE, Network};

/// A component is major if it holds this share of the nodes. Below that, listing what it reaches
/// is far smaller than a dictionary.
const MAJOR_SHARE: usize = 32;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    /// Positions: the [`sources`](Self::sources), and then the other nodes that lie among them.
    pub members: Vec<u32>,
    /// Per source: an earlier source next to it, or [`NONE`].
    pub parent: Vec<u32>,
    /// Whether the first source is the root.
    pub has_root: bool,
    /// A number that it shares with nearby regions whose roots all reach one another, or [`NONE`].
    pub group: u32,
}

impl Region {
    /// The members whose trees are wanted, in depth-first order of `parent`.
    pub fn sources(&self) -> &[u32] {
        &self.members[..self.parent.len()]
    }

    pub fn root(&self) -> Option<u32> {
        self.has_root.then(|| self.members[0])
    }

    /// Makes a member the first source, and the parent of the one that was first.
    fn move_to_root(&mut self, member: usize) {
        self.members[..=member].rotate_right(1);
        if member < self.parent.len() {
            // Its children cannot follow it to the front, so they take over its parent.
            let above = self.parent.remove(member);
            let children = self.parent.iter_mut().filter(|parent| **parent == member as u32);
            children.for_each(|parent| *parent = above);
        }
        let moved = self.parent.iter_mut().filter(|parent| (**parent as usize) < member);
        moved.for_each(|parent| *parent += 1);
        self.parent[0] = 0;
        self.parent.insert(0, NONE);
    }

    /// Per source: the ancestor that it is stored against, or [`NONE`] for the dictionary.
    ///
    /// That is the nearest one whose depth is a multiple of `len_to_dic`. Chains are as short as
    /// with a reference exactly `len_to_dic` hops up, and deltas span half the hops on average.
    pub fn references(&self, len_to_dic: u32) -> Vec<u32> {
        let mut depth = Vec::<u32>::with_capacity(self.parent.len());
        let mut references = Vec::with_capacity(self.parent.len());
        for (source, &parent) in self.parent.iter().enumerate() {
            let (own, reference) = match depth.get(parent as usize) {
                None => (u32::from(source > 0 || !self.has_root), NONE),
                Some(0) => (1, NONE),
                Some(above) if above % len_to_dic == 0 => (above + 1, parent),
                Some(above) => (above + 1, references[parent as usize]),
            };
            depth.push(own);
            references.push(reference);
        }
        references
    }
}

/// Hands all but the largest piece of each label to the labels around it.
///
/// Sources in separate pieces have unlike trees, and METIS does not keep its parts connected.
/// A label gains at most twice the mean size: the centre of a star would otherwise take every leaf.
pub fn join_pieces(skeleton: &Adjacency<u32>, labels: &mut [u32]) {
    let mut within = Adjacency::with_capacity(labels.len(), skeleton.items().len());
    for (node, neighbours) in skeleton.lists() {
        within.push(
            neighbours
                .iter()
                .copied()
                .filter(|&other| labels[other as usize] == labels[node as usize]),
        );
    }
    let pieces = Components::new(&within);
    let mut seen = vec![false; pieces.size.len()];
    let mut largest = HashMap::new();
    for (&label, &piece) in labels.iter().zip(&pieces.of) {
        if !std::mem::replace(&mut seen[piece as usize], true) {
            let best = largest.entry(label).or_insert(piece);
            if pieces.size[piece as usize] > pieces.size[*best as usize] {
                *best = piece;
            }
        }
    }
    let mut is_kept = vec![false; pieces.size.len()];
    largest.values().for_each(|&piece| is_kept[piece as usize] = true);
    let mut room: HashMap<u32, usize> =
        largest.keys().map(|&label| (label, 2 * labels.len() / largest.len())).collect();
    let mut is_settled: Vec<bool> =
        pieces.of.iter().map(|&piece| is_kept[piece as usize]).collect();
    let mut pending: Vec<u32> =
        (0..labels.len() as u32).filter(|&node| is_settled[node as usize]).collect();
    while let Some(node) = pending.pop() {
        let label = labels[node as usize];
        for &other in &skeleton[node] {
            if !is_settled[other as usize]
                && let Some(room @ 1..) = room.get_mut(&label)
            {
                (labels[other as usize], is_settled[other as usize]) = (label, true);
                *room -= 1;
                pending.push(other);
            }
        }
    }
}

/// Makes regions from one label per user's node. A node in `roots` becomes its region's root where
/// it can; otherwise a central node does.
pub fn make_regions<K: Key>(
    network: &Network,
    graph: &KeyedGraph<K>,
    components: &Components,
    labels: &[u32],
    roots: &[u32],
) -> Vec<Region> {
    let count = network.node_count();
    let label = |node: u32| labels[network.user_node(node) as usize];
    let size = |node: u32| components.size[components.of[node as usize] as usize] as usize;
    let is_major = |node: u32| size(node) >= (count / MAJOR_SHARE).max(2);

    let mut region_of = vec![NONE; count];
    let mut numbers = HashMap::new();
    let mut majors: Vec<u32> = (0..count as u32).filter(|&node| is_major(node)).collect();
    let kind = |node: u32| (label(node), components.of[node as usize]);
    for run in majors.chunk_by(|&a, &b| kind(a) == kind(b)) {
        let next = numbers.len() as u32;
        let region = *numbers.entry(kind(run[0])).or_insert(next);
        run.iter().for_each(|&node| region_of[node as usize] = region);
    }
    let mut wanted_root = vec![NONE; numbers.len()];
    for &root in roots.iter().filter(|&&root| is_major(root)) {
        wanted_root[region_of[root as usize] as usize] = root;
    }

    // The largest component claims its upstream nodes first.
    majors.sort_by_key(|&node| Reverse(size(node)));
    let mut claimed = Vec::new();
    for node in majors {
        claim_upstream(network, node, &mut region_of, |_| true, &mut claimed);
    }
    let mut rest: Vec<u32> =
        (0..count as u32).filter(|&node| region_of[node as usize] == NONE).collect();
    // An arc never leads to a lower component, so this order has each node after all that it reaches.
    rest.sort_by_key(|&node| Reverse(components.of[node as usize]));
    let mut is_tried = HashSet::new();
    for root in far_reaching(graph, components, &rest, count / MAJOR_SHARE + count.isqrt()) {
        if is_tried.insert(label(root)) {
            region_of[root as usize] = wanted_root.len() as u32;
            claim_upstream(
                network,
                root,
                &mut region_of,
                |node| label(node) == label(root),
                &mut claimed,
            );
            wanted_root.push(root);
        }
    }
    let rooted = wanted_root.len();
    let can_be_root = |node: u32| {
        is_major(node) || wanted_root.get(region_of[node as usize] as usize) == Some(&node)
    };
    let can_be_root: Vec<bool> = (0..count as u32).map(can_be_root).collect();

    // Per node, the source that stands for it.
    let source_of: Vec<u32> = match network.has_turns {
        true => {
            let starts = network.starts();
            (0..count as u32).map(|node| starts[network.user_node(node) as usize]).collect()
        }
        false => (0..count as u32).collect(),
    };
    let is_source = |node: u32| source_of[node as usize] == node;
    let is_stray = |&node: &u32| region_of[node as usize] == NONE && is_source(node);
    let mut strays: Vec<u32> = (0..count as u32).filter(is_stray).collect();
    strays.sort_by_key(|&node| label(node));
    let (mut region_count, mut room) = (rooted, 0);
    for group in strays.chunk_by(|&a, &b| label(a) == label(b)) {
        if room < group.len() {
            (region_count, room) = (region_count + 1, count.isqrt());
        }
        room = room.saturating_sub(group.len());
        group.iter().for_each(|&node| region_of[node as usize] = region_count as u32 - 1);
    }

    // A region's sources come in an even list, and its other members in the next.
    let listed = (0..).zip(&region_of).filter(|&(_, &region)| region != NONE);
    let listed = listed.map(|(node, &region)| (2 * region + u32::from(!is_source(node)), node));
    let members = Adjacency::from_pairs(2 * region_count, listed);
    let mut number_in_region = vec![0; count];
    for (_, members) in members.lists() {
        (0..).zip(members).for_each(|(at, &node)| number_in_region[node as usize] = at);
    }
    wanted_root.resize(region_count, NONE);
    let arrange = |region: usize| {
        let (sources, others) = (&members[2 * region as u32], &members[2 * region as u32 + 1]);
        if sources.is_empty() {
            return Region::default();
        }
        let wanted = wanted_root[region];
        let may_be_root = |node| match wanted {
            NONE => is_major(node) || network.has_turns && region < rooted,
            _ => node == wanted || !is_source(wanted),
        };
        let number = |node: u32| {
            let source = source_of[node as usize] as usize;
            (region_of[source] == region as u32).then(|| number_in_region[source])
        };
        let mut made = Forest::new(graph, sources, number).into_region(may_be_root);
        made.members.extend(others);
        if let Some(centre) = made.root().filter(|&centre| !can_be_root[centre as usize]) {
            let fit = (0..made.members.len()).filter(|&at| can_be_root[made.members[at] as usize]);
            let root = fit.min_by_key(|&at| source_of[made.members[at] as usize] != centre);
            made.move_to_root(root.expect("a member that all others reach"));
        }
        made
    };
    let mut regions: Vec<Region> = (0..region_count).into_par_iter().map(arrange).collect();
    let order = group_regions(network, components, &region_of, &mut regions);
    let ordered = order.into_iter().map(|region| std::mem::take(&mut regions[region]));
    ordered.filter(|region| !region.members.is_empty()).collect()
}

/// Gives the region of `node` to all that reach it over nodes that have none and are wanted.
fn claim_upstream(
    network: &Network,
    node: u32,
    region_of: &mut [u32],
    is_wanted: impl Fn(u32) -> bool,
    pending: &mut Vec<u32>,
) {
    pending.push(node);
    while let Some(head) = pending.pop() {
        for &tail in &network.incoming[head] {
            if region_of[tail as usize] == NONE && is_wanted(tail) {
                region_of[tail as usize] = region_of[head as usize];
                pending.push(tail);
            }
        }
    }
}

/// Those of `nodes` from which one chain of components has at least `fewest` nodes. They must come
/// by falling component, and include all that they reach.
fn far_reaching<K: Key>(
    graph: &KeyedGraph<K>,
    components: &Components,
    nodes: &[u32],
    fewest: usize,
) -> Vec<u32> {
    let of = |node: u32| components.of[node as usize] as usize;
    let mut chain = vec![0; components.size.len()];
    for &node in nodes {
        let beyond = graph[node].iter().map(|arc| of(arc.node)).filter(|&other| other != of(node));
        let longest = beyond.map(|other| chain[other]).max().unwrap_or(0);
        chain[of(node)] = chain[of(node)].max(components.size[of(node)] + longest);
    }
    nodes.iter().copied().filter(|&node| chain[of(node)] as usize >= fewest).collect()
}
