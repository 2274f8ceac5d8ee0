//! The tables and the scratch space whose type depends on the width of the keys.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use splz_paths::{Dijkstra, Hierarchy, Key, KeyedGraph, LaneTrees, Levels, LimitedSearch, Phast};
use splz_runtime::{Lazy, ScratchPool};

use crate::Result;

/// Making [`Levels`] takes about as long as it saves in this many sweeps, so the first ones do
/// without. A program that asks for just a few rows then never pays for it.
const SWEEPS_BEFORE_LEVELS: usize = 8;

#[derive(Default)]
pub(crate) struct Keyed<K: Key> {
    pub(super) graph: Lazy<Arc<KeyedGraph<K>>>,
    pub(super) hierarchy: Lazy<Arc<Hierarchy<K>>>,
    pub incoming: Lazy<KeyedGraph<K>>,
    pub lane_trees: Lazy<LaneTrees<K>>,
    levels: Lazy<Levels<K>>,
    /// How many sweeps from one source to all nodes have asked for `levels`.
    single_sweeps: AtomicUsize,
}

impl<K: Key> Keyed<K> {
    /// The layout for a sweep from one source to all nodes, or `None` until that pays.
    pub fn levels(&self, hierarchy: &Hierarchy<K>) -> Result<Option<&Levels<K>>> {
        if self.single_sweeps.fetch_add(1, Relaxed) < SWEEPS_BEFORE_LEVELS {
            return Ok(None);
        }
        self.levels.get(|| Ok(Levels::new(hierarchy))).map(Some)
    }

    pub(super) fn expect_many_sweeps(&self) {
        self.single_sweeps.fetch_max(SWEEPS_BEFORE_LEVELS, Relaxed);
    }
}

#[derive(Default)]
pub(crate) struct Searches<K: Key> {
    pub sweeps: ScratchPool<Phast<K>>,
    pub limited: ScratchPool<LimitedSearch<K>>,
    pub dijkstra: ScratchPool<Dijkstra<K>>,
}

/// Scratch space for searches. It is larger than a scenario, so all of one network share it.
#[derive(Default)]
pub(crate) struct Scratch(Searches<u32>, Searches<u64>, Searches<u128>);

impl Scratch {
    pub fn of<K: Key>(&self) -> &Searches<K> {
        let all: [&dyn Any; 3] = [&self.0, &self.1, &self.2];
        all.into_iter().find_map(|own| own.downcast_ref()).expect("one of the three key widths")
    }
}
