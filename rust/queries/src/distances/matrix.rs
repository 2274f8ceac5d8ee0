//! Distances from some sources, to some targets or to all nodes, each row by its cheapest method.
//!
//! | Method | Needs | A row costs |
//! |---|---|---|
//! | Dijkstra's algorithm | A limit | All nodes within the limit |
//! | `LimitedSearch` | A limit and targets | The targets within the limit, and the nodes above them |
//! | A sweep: PHAST, or RPHAST for targets | | All nodes, or all above the targets, shared by 16 rows |
//!
//! How many nodes lie within a limit is not known beforehand. So a search gets a budget, about
//! what the next method would cost, and gives up when that is spent. All methods give the same
//! bits.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use splz_paths::{Key, LANES, LimitedQuery, PushGraph, Rphast};

use super::rows::{Float, KeyToDistance, write_out};
use crate::{Result, Router, Work};
use splz_runtime::Lazy;
use splz_runtime::require;

/// Fewer sources than this are faster one by one than in lanes.
const FEWEST_LANES: usize = 5;
/// Settling one node by Dijkstra's algorithm costs about as much as sweeping this many.
const SWEPT_PER_SETTLED: usize = 48;
/// Selecting the nodes of RPHAST costs about as much as settling this many nodes, per call and
/// per target.
const SETTLED_PER_SELECTION: usize = 1000;
const SETTLED_PER_TARGET: usize = 8;
/// So many rows' shares of that cost may be spent in advance, since rows differ widely.
const SHARES_AHEAD: usize = 8;
/// A sweep's upward search costs each source about as much as relaxing this many arcs.
const ARCS_PER_CLIMB: usize = 5000;
/// Turning an arc around for a [`PushGraph`] costs about as much as relaxing this many.
const ARCS_PER_TURN: usize = 20;

/// One call's question, and the tables that its threads share.
pub(super) struct Matrix<'a, K: Key> {
    router: &'a Router,
    sources: &'a [u32],
    /// `None` for all nodes.
    targets: Option<&'a [u32]>,
    /// The length of a row.
    width: usize,
    to_distance: KeyToDistance<K>,
    /// With targets, Dijkstra's algorithm spares the cost of making `rphast`. Each row adds its
    /// `share` of that cost to the `credit`, and takes off the nodes that it settles. Once the
    /// credit is negative, `rphast` is made and the credit stays so.
    share: usize,
    credit: AtomicIsize,
    rphast: Lazy<Rphast<K>>,
    push_graph: Lazy<PushGraph<K>>,
    columns: Lazy<Columns>,
}

/// What the limited searches of one batch have cost so far.
#[derive(Default)]
struct Spent {
    rows: usize,
    arcs: usize,
}

/// Finds the columns that a node is the target of.
struct Columns {
    /// A bit per node, which spares most nodes the binary search.
    is_target: Vec<u64>,
    /// (target, column), ascending.
    by_target: Vec<(u32, usize)>,
}

impl Columns {
    fn new(targets: &[u32], node_count: usize) -> Self {
        let mut is_target = vec![0; node_count.div_ceil(64)];
        targets.iter().for_each(|&target| is_target[target as usize / 64] |= 1 << (target % 64));
        let mut by_target: Vec<_> = targets.iter().copied().zip(0..).collect();
        by_target.sort_unstable_by_key(|entry| entry.0);
        Self { is_target, by_target }
    }

    fn of(&self, node: u32) -> impl Iterator<Item = usize> {
        let is_target = self.is_target[node as usize / 64] >> (node % 64) & 1 == 1;
        let entries = if is_target { &self.by_target[..] } else { &[] };
        let same = entries[entries.partition_point(|entry| entry.0 < node)..].iter();
        same.take_while(move |entry| entry.0 == node).map(|entry| entry.1)
    }
}

impl<'a, K: Key> Matrix<'a, K> {
    pub fn new(
        router: &'a Router,
        sources: &'a [u32],
        targets: Option<&'a [u32]>,
        limit: f64,
    ) -> Self {
        let width = targets.map_or(router.user_count(), <[u32]>::len);
        let selection =
            SETTLED_PER_SELECTION + (SETTLED_PER_TARGET * width).min(router.user_count() / 8);
        let share = selection / sources.len().max(1);
        Self {
            router,
            sources,
            targets,
            width,
            to_distance: KeyToDistance::new(router.shape.scale, limit),
            share,
            credit: AtomicIsize::new((share * sources.len().min(SHARES_AHEAD)) as isize),
            rphast: Lazy::default(),
            push_graph: Lazy::default(),
            columns: Lazy::default(),
        }
    }

    pub fn fill<F: Float>(&self, out: &mut [F], work: &Work) -> Result<()> {
        require(out.len() == self.sources.len() * self.width, "out must have a row per source")?;
        if out.is_empty() {
            return Ok(());
        }
        let starts = self.router.starts(self.sources)?;
        let batches = starts.chunks(self.lanes()).zip(out.chunks_mut(self.lanes() * self.width));
        work.for_each(batches, |(mut starts, mut out)| {
            // After one search has given up, the rest of the batch shares its sweep.
            let mut spent = Spent::default();
            while let [start, rest @ ..] = starts
                && self.search(*start, &mut spent, &mut out[..self.width])?
            {
                (starts, out) = (rest, &mut out[self.width..]);
            }
            if starts.len() >= FEWEST_LANES {
                return self.sweep::<F, LANES>(starts, out);
            }
            let mut rows = starts.chunks(1).zip(out.chunks_mut(self.width));
            rows.try_for_each(|(start, row)| self.sweep::<F, 1>(start, row))
        })
    }

    /// How many sources share a sweep.
    fn lanes(&self) -> usize {
        if self.sources.len() < FEWEST_LANES { 1 } else { LANES }
    }

    fn rphast(&self, targets: &[u32]) -> Result<&Rphast<K>> {
        let hierarchy = self.router.hierarchy::<K>()?;
        self.rphast.get(|| Ok(Rphast::within(hierarchy, targets, self.to_distance.beyond())))
    }

    /// Fills a row by a search that stops at the limit. False if a sweep is cheaper.
    fn search<F: Float>(&self, start: u32, spent: &mut Spent, row: &mut [F]) -> Result<bool> {
        if !self.to_distance.has_limit() {
            return Ok(false);
        }
        let Some(targets) = self.targets else {
            let budget = 16 + self.width / SWEPT_PER_SETTLED;
            return Ok(self.search_graph(start, budget, row)?.is_some());
        };
        if let Ok(budget @ 16..) = usize::try_from(self.credit.load(Relaxed))
            && let Some(settled) = self.search_graph(start, budget, row)?
        {
            self.credit.fetch_add(self.share as isize - settled as isize, Relaxed);
            return Ok(true);
        }
        self.credit.store(isize::MIN / 2, Relaxed);
        self.search_hierarchy(start, targets, spent, row)
    }

    /// Fills a row by Dijkstra's algorithm, and returns how many nodes lie within the limit. Gives
    /// up if they are more than `budget`.
    fn search_graph<F: Float>(
        &self,
        start: u32,
        budget: usize,
        row: &mut [F],
    ) -> Result<Option<usize>> {
        let (graph, mut reached) = (self.router.graph::<K>()?, Vec::new());
        self.router.scratch.of::<K>().dijkstra.with(|dijkstra| {
            dijkstra.search(graph, graph.node_count(), [(start, K::SOURCE)], |node, key| {
                let distance = self.to_distance.distance(key);
                reached.extend(distance.is_finite().then_some((node, distance)));
                distance.is_finite() && reached.len() <= budget
            });
        });
        let settled = reached.len();
        if settled > budget {
            return Ok(None);
        }
        row.fill(F::narrow(f64::INFINITY));
        let Some(targets) = self.targets else {
            let users = reached.into_iter().filter(|&(node, _)| (node as usize) < self.width);
            users.for_each(|(node, distance)| row[node as usize] = F::narrow(distance));
            return Ok(Some(settled));
        };
        let columns = self.columns.get(|| Ok(Columns::new(targets, graph.node_count())))?;
        for (node, distance) in reached {
            columns.of(node).for_each(|column| row[column] = F::narrow(distance));
        }
        Ok(Some(settled))
    }

    /// Fills a row by a [`LimitedSearch`](splz_paths::LimitedSearch), unless the batch's searches
    /// cost more than their rows' shares of a sweep.
    fn search_hierarchy<F: Float>(
        &self,
        start: u32,
        targets: &[u32],
        spent: &mut Spent,
        row: &mut [F],
    ) -> Result<bool> {
        let (hierarchy, rphast) = (self.router.hierarchy::<K>()?, self.rphast(targets)?);
        let swept = rphast.down().items().len() + rphast.down().node_count();
        let share = ARCS_PER_CLIMB + swept / self.lanes() / 2 + targets.len() / 2;
        if self.sources.len().saturating_mul(share) < ARCS_PER_TURN * swept {
            return Ok(false);
        }
        let graph = self.push_graph.get(|| Ok(PushGraph::new(rphast)))?;
        let query = LimitedQuery { hierarchy, rphast, graph, beyond: self.to_distance.beyond() };
        // One share is lent in advance, since rows differ widely.
        let budget = (spent.rows + 2) * share - spent.arcs;
        row.fill(F::narrow(f64::INFINITY));
        let write = |column: usize, key| row[column] = F::narrow(self.to_distance.distance(key));
        let cost = self
            .router
            .scratch
            .of::<K>()
            .limited
            .with(|search| search.search(&query, start, budget, write));
        *spent = Spent { rows: spent.rows + 1, arcs: spent.arcs + cost.unwrap_or(budget) };
        Ok(cost.is_some())
    }

    /// Fills the rows of up to `L` sources.
    fn sweep<F: Float, const L: usize>(&self, starts: &[u32], out: &mut [F]) -> Result<()> {
        let (simd, to_distance) = (self.router.simd, self.to_distance);
        let hierarchy = self.router.hierarchy::<K>()?;
        let rphast = self.targets.map(|targets| self.rphast(targets)).transpose()?;
        if L == 1
            && rphast.is_none()
            && let Some(levels) = self.router.keyed().levels(hierarchy)?
        {
            let convert = move |key| F::narrow(to_distance.distance(key));
            self.router
                .scratch
                .of::<K>()
                .sweeps
                .with(|phast| phast.sweep_levels(simd, hierarchy, levels, starts[0], convert, out));
            return Ok(());
        }
        let target_rows =
            rphast.map_or_else(|| &hierarchy.rank[..self.width], |rphast| &rphast.rows);
        self.router.scratch.of::<K>().sweeps.with(|phast| {
            let keys = phast.sweep::<L>(simd, hierarchy, starts, rphast);
            write_out(simd, keys, target_rows, to_distance, out);
        });
        Ok(())
    }
}
