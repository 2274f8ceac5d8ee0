//! The part of the hierarchy within a limit of some sources, and sweeps over it.
//!
//! A *ball* holds every node that any source of a group reaches within the limit. A route that
//! short never leaves the ball, and the nodes of its shortcuts lie on it. So PHAST over the ball's
//! nodes alone finds every distance up to the limit, at a cost that does not depend on the size of
//! the network. Distances beyond the limit may come out too long, and are not used.
//!
//! A ball may also be just what lies [`Above`] some sources and targets. Its sweeps then find the
//! distances between those, however long.
//!
//! A node's *row* is its number within the ball. Rows are in the order of ranks, the top first.

use splz_paths::{Adjacency, Cancel, Dijkstra, Hierarchy, KeyedArc, LANES, NONE};
use splz_simd::{Buffer, Simd};

use super::hubs::NearArcs;
use crate::analysis::keys::{LaneKey, Way};
use crate::analysis::refill;
use crate::{Error, Result, Router};

/// One key per source.
pub type Row<K> = [K; LANES];

/// What searches run on, and how far.
pub struct Search<'a, K> {
    pub simd: Simd,
    pub way: Way,
    /// The smallest key that is too far.
    pub beyond: K,
    graph: NearArcs<'a, K>,
    hierarchy: &'a Hierarchy<K>,
    /// By rank, the arcs to higher nodes along which a search climbs, and those it comes down by.
    climbing: &'a Adjacency<KeyedArc<K>>,
    descending: &'a Adjacency<KeyedArc<K>>,
    pub cancel: &'a Cancel,
}

impl<'a, K: LaneKey> Search<'a, K> {
    pub fn new(router: &'a Router, way: Way, beyond: K, cancel: &'a Cancel) -> Result<Self> {
        let (graph, hierarchy) = (NearArcs::new(router, way, beyond)?, &**router.hierarchy()?);
        let [climbing, descending] = way.through(hierarchy);
        Ok(Self { simd: router.simd, way, beyond, graph, hierarchy, climbing, descending, cancel })
    }
}

/// Some ranks, and all from which a search descends to one of them, as a bit each.
#[derive(Clone)]
pub struct Above(Vec<u64>);

impl Above {
    pub fn targets<K: LaneKey>(search: &Search<K>, nodes: impl Iterator<Item = u32>) -> Self {
        Self::spread(search, search.descending, nodes)
    }

    /// The core, these nodes, and all that `arcs` lead up to from them.
    fn spread<K: LaneKey>(
        search: &Search<K>,
        arcs: &Adjacency<KeyedArc<K>>,
        nodes: impl Iterator<Item = u32>,
    ) -> Self {
        let Hierarchy { rank, core, .. } = search.hierarchy;
        let mut marks = vec![0u64; rank.len().div_ceil(64)];
        for rank in nodes.map(|node| rank[node as usize] as usize).chain(0..*core) {
            marks[rank / 64] |= 1 << (rank % 64);
        }
        for word in (core / 64..marks.len()).rev() {
            let mut done = 0;
            while let Some(bit) = (marks[word] & !done).checked_ilog2() {
                done |= 1 << bit;
                for arc in &arcs[word as u32 * 64 + bit] {
                    marks[arc.node as usize / 64] |= 1 << (arc.node % 64);
                }
            }
        }
        Self(marks)
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}

#[derive(Default)]
pub struct Ball<K> {
    /// Per row, unless the ball was [`join`](Self::join)ed.
    pub nodes: Vec<u32>,
    ranks: Vec<u32>,
    /// By rank: its row, or [`NONE`].
    row_of: Vec<u32>,
    /// The first rows, which were never contracted, and the arcs among them as (from, to, key).
    core: usize,
    core_arcs: Vec<(u32, u32, K)>,
    /// Per row after the core: how many of `arcs` come down to it. They name rows.
    degrees: Vec<u32>,
    arcs: Vec<KeyedArc<K>>,
    /// Rank in the upper half, node in the lower.
    members: Vec<u64>,
    dijkstra: Dijkstra<K>,
}

impl<K: LaneKey> Ball<K> {
    /// Every node.
    pub fn whole(search: &Search<K>) -> Self {
        let mut ball = Self::default();
        ball.members
            .extend((0..).zip(search.hierarchy.order()).map(|(rank, node)| member(rank, node)));
        ball.restrict(search);
        Self { members: Vec::new(), ..ball }
    }

    /// Becomes the ball around these nodes.
    pub fn surround(&mut self, search: &Search<K>, starts: &[u32]) -> Result<()> {
        self.surround_at_most(search, starts, usize::MAX).map(drop)
    }

    /// Does the same, unless that ball has over `most` nodes. Returns whether it did.
    pub fn surround_at_most(
        &mut self,
        search: &Search<K>,
        starts: &[u32],
        most: usize,
    ) -> Result<bool> {
        let (graph, members) = (&search.graph, &mut self.members);
        members.clear();
        let seeds = starts.iter().map(|&start| (start, K::SOURCE));
        self.dijkstra.search_along(
            |node, key| graph.from(node, key),
            graph.node_count(),
            seeds,
            |node, key| {
                let goes_on =
                    key < search.beyond && members.len() <= most && search.cancel.check().is_ok();
                members.extend(goes_on.then(|| member(search.hierarchy.rank[node as usize], node)));
                goes_on
            },
        );
        search.cancel.check()?;
        if members.len() > most {
            return Ok(false);
        }
        members.sort_unstable();
        self.restrict(search);
        Ok(true)
    }

    /// Becomes what searches from `starts` pass on their way to some targets.
    pub fn join(&mut self, search: &Search<K>, starts: &[u32], targets: &Above) {
        let sources = Above::spread(search, search.climbing, starts.iter().copied());
        self.members.clear();
        for (word, (a, b)) in (0..).zip(sources.0.iter().zip(&targets.0)) {
            let mut bits = a | b;
            while bits != 0 {
                self.members.push(member(word * 64 + bits.trailing_zeros(), NONE));
                bits &= bits - 1;
            }
        }
        self.restrict(search);
    }

    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    /// Keeps the hierarchy's arcs among the members: the selection step of RPHAST.
    fn restrict(&mut self, search: &Search<K>) {
        let Self { nodes, ranks, row_of, core_arcs, degrees, arcs, members, .. } = self;
        row_of.resize(search.hierarchy.rank.len(), NONE);
        ranks.drain(..).for_each(|rank| row_of[rank as usize] = NONE);
        ranks.extend(members.iter().map(|&member| (member >> 32) as u32));
        nodes.clear();
        nodes.extend(members.iter().map(|&member| member as u32));
        (0..).zip(&*ranks).for_each(|(row, &rank)| row_of[rank as usize] = row);
        let inside = |&KeyedArc { node, key }: &KeyedArc<K>| {
            let row = row_of[node as usize];
            (row != NONE && key < search.beyond).then_some(KeyedArc { node: row, key })
        };
        self.core = ranks.partition_point(|&rank| (rank as usize) < search.hierarchy.core);
        core_arcs.clear();
        for (tail, &rank) in (0..).zip(&ranks[..self.core]) {
            core_arcs.extend(search.hierarchy.up[rank].iter().filter_map(inside).map(|arc| {
                match search.way {
                    Way::Along => (tail, arc.node, arc.key),
                    Way::Against => (arc.node, tail, arc.key),
                }
            }));
        }
        degrees.clear();
        arcs.clear();
        for &rank in &ranks[self.core..] {
            let before = arcs.len();
            arcs.extend(search.descending[rank].iter().filter_map(inside));
            degrees.push((arcs.len() - before) as u32);
        }
    }

    /// A node's row, or [`NONE`].
    #[inline]
    pub fn row(&self, search: &Search<K>, node: u32) -> u32 {
        self.row_of[search.hierarchy.rank[node as usize] as usize]
    }

    /// Per row, the keys from up to [`LANES`] nodes of the ball. Other lanes are infinite.
    pub fn sweep<'a>(
        &self,
        search: &Search<K>,
        starts: &[u32],
        scratch: &'a mut SweepScratch<K>,
    ) -> Result<&'a mut [Row<K>]> {
        search.cancel.check()?;
        let rows = scratch.keys.at_least(self.nodes.len() * LANES).as_chunks_mut::<LANES>().0;
        let marks = refill(&mut scratch.marks, self.nodes.len().div_ceil(64));
        let simd = search.simd;
        in_lanes!(K, simd, rows.fill([K::INFINITE; LANES]));
        for (lane, &start) in starts.iter().enumerate() {
            let row = self.row(search, start) as usize;
            rows.get_mut(row)
                .ok_or_else(|| Error::damaged("its hierarchy", "it lacks a source"))?[lane] =
                K::SOURCE;
            marks[row / 64] |= 1 << (row % 64);
        }
        in_lanes!(K, simd, self.climb(search, marks, rows));
        while in_lanes!(K, simd, self.cross_core(rows)) {
            search.cancel.check()?;
        }
        in_lanes!(K, simd, self.descend(rows));
        Ok(rows)
    }

    /// Climbing arcs lead to smaller rows, so taking the marked rows from the last needs no queue.
    #[inline(always)]
    fn climb(&self, search: &Search<K>, marks: &mut [u64], rows: &mut [Row<K>]) {
        for word in (0..marks.len()).rev() {
            while let Some(bit) = marks[word].checked_ilog2() {
                marks[word] ^= 1 << bit;
                let row = 64 * word + bit as usize;
                if row < self.core {
                    return;
                }
                let from = rows[row];
                for arc in &search.climbing[self.ranks[row]] {
                    let above = self.row_of[arc.node as usize] as usize;
                    if let Some(best) = rows.get_mut(above) {
                        relax(best, &from, arc.key);
                        marks[above / 64] |= 1 << (above % 64);
                    }
                }
            }
        }
    }

    /// One pass of Bellman-Ford. Returns whether any key fell.
    #[inline(always)]
    fn cross_core(&self, rows: &mut [Row<K>]) -> bool {
        let mut has_changed = false;
        for &(from, to, key) in &self.core_arcs {
            let (from, old) = (rows[from as usize], rows[to as usize]);
            relax(&mut rows[to as usize], &from, key);
            for (old, new) in old.iter().zip(&rows[to as usize]) {
                has_changed |= old != new;
            }
        }
        has_changed
    }

    #[inline(always)]
    fn descend(&self, rows: &mut [Row<K>]) {
        let mut rest = &self.arcs[..];
        for (row, &degree) in (self.core..).zip(&self.degrees) {
            let (mut best, arcs) =
                (rows[row], rest.split_off(..degree as usize).unwrap_or_default());
            for arc in arcs {
                relax(&mut best, &rows[arc.node as usize], arc.key);
            }
            rows[row] = best;
        }
    }
}

#[derive(Default)]
pub struct SweepScratch<K: LaneKey> {
    keys: Buffer<K>,
    marks: Vec<u64>,
}

fn member(rank: u32, node: u32) -> u64 {
    u64::from(rank) << 32 | u64::from(node)
}

#[inline(always)]
fn relax<K: LaneKey>(best: &mut Row<K>, from: &Row<K>, arc: K) {
    for lane in 0..LANES {
        best[lane] = best[lane].min(from[lane].then(arc));
    }
}

/// Whether any lane has a key below `beyond`.
#[inline(always)]
pub fn any_below<K: LaneKey>(keys: &Row<K>, beyond: K) -> bool {
    let mut any = false;
    for key in keys {
        any |= key.is_below(beyond);
    }
    any
}
