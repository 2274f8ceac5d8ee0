//! A contraction hierarchy, laid out for sweeps.
//!
//! Rank 0 is the top. The first `core` ranks were never contracted: the arcs among them all count
//! as upward, and they have no downward arcs. Every other arc joins a rank to a smaller one.

use crate::{Adjacency, Key, KeyedArc, NONE};

pub struct Hierarchy<K> {
    /// Each position's rank.
    pub rank: Vec<u32>,
    pub core: usize,
    /// By rank: the arcs along which a search climbs from it.
    pub up: Adjacency<KeyedArc<K>>,
    /// By rank: the arcs along which a sweep comes down to it.
    pub down: Adjacency<KeyedArc<K>>,
}

/// What a contraction leaves: each node's arcs to the nodes that outlasted it, by position.
pub(crate) struct Contracted<K> {
    /// The nodes as they were contracted, and then the core.
    pub order: Vec<u32>,
    pub core: usize,
    /// One list for each entry of `order`.
    pub up: Adjacency<KeyedArc<K>>,
    pub down: Adjacency<KeyedArc<K>>,
}

impl<K: Key> Contracted<K> {
    pub fn new(node_count: usize) -> Self {
        let lists = || Adjacency::with_capacity(node_count, 2 * node_count);
        Self { order: Vec::with_capacity(node_count), core: 0, up: lists(), down: lists() }
    }

    pub fn push(
        &mut self,
        node: u32,
        up: impl IntoIterator<Item = KeyedArc<K>>,
        down: impl IntoIterator<Item = KeyedArc<K>>,
    ) {
        self.order.push(node);
        self.up.push(up);
        self.down.push(down);
    }

    /// Ranks the nodes from the last contracted to the first.
    pub fn in_reverse_order(self) -> Hierarchy<K> {
        let mut rank = vec![0; self.order.len()];
        (0..).zip(self.order.iter().rev()).for_each(|(at, &node)| rank[node as usize] = at);
        let by_rank = |arcs: &Adjacency<KeyedArc<K>>| {
            let mut ranked = Adjacency::with_capacity(rank.len(), arcs.items().len());
            for (_, list) in arcs.lists().rev() {
                ranked.push(
                    list.iter().map(|arc| KeyedArc { node: rank[arc.node as usize], ..*arc }),
                );
            }
            ranked
        };
        let (up, down) = (by_rank(&self.up), by_rank(&self.down));
        Hierarchy { rank, core: self.core, up, down }
    }

    /// For each step before the core: the later such steps that it has an arc to or from, once each.
    fn steps_above(&self, step_of: &[u32]) -> Adjacency<u32> {
        let contracted = (self.order.len() - self.core) as u32;
        let mut above = Adjacency::with_capacity(contracted as usize, self.up.items().len());
        let (mut listed_by, mut list) = (vec![NONE; self.order.len()], Vec::new());
        for step in 0..contracted {
            for arcs in [&self.up[step], &self.down[step]] {
                for other in arcs.iter().map(|arc| step_of[arc.node as usize]) {
                    if std::mem::replace(&mut listed_by[other as usize], step) != step
                        && other < contracted
                    {
                        list.push(other);
                    }
                }
            }
            above.push(list.drain(..));
        }
        above
    }

    /// Chooses the ranks for sweeps of the whole hierarchy.
    ///
    /// Depth-first order keeps a sweep's working set in cache. Each `block` of ranks is then sorted
    /// by level and degree, so that the loop over a node's arcs has a predictable length.
    pub fn arrange(self, block: usize) -> Hierarchy<K> {
        let mut step_of = vec![0; self.order.len()];
        (0..).zip(&self.order).for_each(|(step, &node)| step_of[node as usize] = step);
        let above = self.steps_above(&step_of);
        drop(step_of);
        let mut steps = depth_first(&above, self.core);
        // Levels count from 1 within the block in hand, and are 0 outside it.
        let mut level = vec![0u32; steps.len()];
        for block in steps[self.core..].chunks_mut(block) {
            for &step in &*block {
                level[step as usize] =
                    1 + above[step].iter().map(|&step| level[step as usize]).max().unwrap_or(0);
            }
            block.sort_by_cached_key(|&step| (level[step as usize], self.down[step].len()));
            block.iter().for_each(|&step| level[step as usize] = 0);
        }
        drop((above, level));
        let mut rank = vec![0; steps.len()];
        (0..).zip(&steps).for_each(|(at, &step)| rank[self.order[step as usize] as usize] = at);
        let by_rank = |arcs: &Adjacency<KeyedArc<K>>| {
            let mut ranked = Adjacency::with_capacity(steps.len(), arcs.items().len());
            for (at, &step) in (0..).zip(&steps) {
                ranked.push(
                    arcs[step]
                        .iter()
                        .map(|arc| KeyedArc { node: rank[arc.node as usize], key: arc.key }),
                );
                ranked.list_mut(at).sort_unstable_by_key(|arc| std::cmp::Reverse(arc.node));
            }
            ranked
        };
        let (up, down) = rayon::join(|| by_rank(&self.up), || by_rank(&self.down));
        Hierarchy { rank, core: self.core, up, down }
    }
}

/// The last `core` steps, and then each other step soon after the last of those `above` it.
fn depth_first(above: &Adjacency<u32>, core: usize) -> Vec<u32> {
    let contracted = above.node_count() as u32;
    let count = contracted as usize + core;
    let below = Adjacency::from_pairs(
        contracted as usize,
        above.pairs().map(|(step, &above)| (above, step)),
    );
    let mut waiting: Vec<u32> = above.lists().map(|(_, above)| above.len() as u32).collect();
    let mut ready: Vec<u32> = (0..contracted).filter(|&step| waiting[step as usize] == 0).collect();
    let mut order: Vec<u32> = (contracted..count as u32).collect();
    while let Some(step) = ready.pop() {
        order.push(step);
        // The least important is taken first, since little hangs below it.
        for &lower in below[step].iter().rev() {
            waiting[lower as usize] -= 1;
            if waiting[lower as usize] == 0 {
                ready.push(lower);
            }
        }
    }
    order
}

impl<K: Key> Hierarchy<K> {
    /// By rank, the keys from the node at `position`, or if not `forward` those to it, which then
    /// have no meaningful slot. The hierarchy must have no core.
    pub(crate) fn keys_from(&self, position: u32, forward: bool) -> Vec<K> {
        let (climbing, descending) =
            if forward { (&self.up, &self.down) } else { (&self.down, &self.up) };
        let (mut keys, start) = (vec![K::INFINITE; self.rank.len()], self.rank[position as usize]);
        keys[start as usize] = K::SOURCE;
        for rank in (0..=start).rev() {
            let key = keys[rank as usize];
            for arc in climbing[rank].iter().filter(|_| key < K::INFINITE) {
                keys[arc.node as usize] = keys[arc.node as usize].min(key.then(arc.key));
            }
        }
        for (rank, arcs) in descending.lists() {
            let offers = arcs.iter().map(|arc| keys[arc.node as usize].then(arc.key));
            keys[rank as usize] = offers.fold(keys[rank as usize], K::min);
        }
        keys
    }

    /// Each rank's position.
    pub fn order(&self) -> Vec<u32> {
        let mut order = vec![0; self.rank.len()];
        (0..).zip(&self.rank).for_each(|(node, &rank)| order[rank as usize] = node);
        order
    }
}
