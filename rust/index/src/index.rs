//! An open index: the routes of a file, or those of a scenario that started from one.

use std::path::Path;
use std::sync::Arc;

use splz_paths::Weights;
use splz_queries::{Router, Routes, with_key};
use splz_runtime::Lazy;
use splz_simd::Simd;

use crate::format::{
    self, Contents, Ends, Features, GRAPH, HIERARCHY, IndexFile, META, NETWORK, Reader, Storage,
    Summary, arrays,
};
use crate::trees::StoredTrees;
use crate::{Result, Work};

/// The [`Routes`] of a network, and the file that goes with them.
///
/// Any number of threads may query it at once.
pub struct Index {
    routes: Routes,
    /// What was opened. A scenario has its ids, coordinates and attributes from there.
    pub(crate) opened: Arc<IndexFile>,
    pub(crate) stored_trees: Option<Arc<StoredTrees>>,
    scenario: Option<Scenario>,
}

struct Scenario {
    /// In place of the opened file's section.
    meta: Vec<u8>,
    /// Made only if it is to be saved, or measured.
    file: Lazy<Reader>,
}

impl std::ops::Deref for Index {
    type Target = Routes;

    #[inline]
    fn deref(&self) -> &Routes {
        &self.routes
    }
}

impl Index {
    pub fn open(path: &Path, simd: Simd) -> Result<Self> {
        Self::new(Storage::map(path)?, simd)
    }

    pub fn from_bytes(bytes: Vec<u8>, simd: Simd) -> Result<Self> {
        Self::new(Storage::Memory(bytes), simd)
    }

    pub(crate) fn new(storage: Storage, simd: Simd) -> Result<Self> {
        let opened = Arc::new(IndexFile::new(Reader::new(storage)?)?);
        let has_trees = !opened.reader.features().has(Features::NO_TREES);
        let stored_trees =
            has_trees.then(|| StoredTrees::new(opened.clone(), simd).map(Arc::new)).transpose()?;
        let router = Router::new(opened.shape, opened.clone(), simd);
        let routes = Routes::new(router, stored_trees.clone().map(|trees| trees as _));
        Ok(Self { routes, opened, stored_trees, scenario: None })
    }

    /// This network under other weights, without stored trees. `meta` replaces that section.
    pub fn with_weights(&self, weights: Weights, meta: Vec<u8>, work: &Work) -> Result<Self> {
        Ok(Self {
            routes: self.routes.with_weights(weights, work)?,
            opened: self.opened.clone(),
            stored_trees: None,
            scenario: Some(Scenario { meta, file: Lazy::default() }),
        })
    }

    pub fn has_stored_trees(&self) -> bool {
        self.stored_trees.is_some()
    }

    /// Says that the tree of `source` is about to be asked for. Any number is allowed.
    #[inline]
    pub fn prefetch_tree(&self, source: u32) {
        self.stored_trees.iter().for_each(|trees| trees.prefetch(source));
    }

    pub fn ends(&self) -> Result<Ends> {
        if self.scenario.is_none() {
            return self.opened.ends(self);
        }
        let topology = self.topology()?;
        Ok(Ends { tail: topology.edges().tail.clone(), head: topology.edges().head.clone() })
    }

    /// The positions that routes may not cross.
    pub fn no_through(&self) -> Result<Vec<u32>> {
        if self.shape.has_turns {
            return Ok(self.topology()?.edges().no_through.clone());
        }
        self.network().map(|network| network.owner[..network.departure_count].to_vec())
    }

    /// Whether the file that was opened has this section.
    pub fn has_section(&self, name: &str) -> bool {
        self.opened.reader.has(name)
    }

    /// A section that this crate stores without reading it.
    pub fn section(&self, name: &str) -> Result<&[u8]> {
        match &self.scenario {
            Some(scenario) if name == META => Ok(&scenario.meta),
            _ => self.opened.reader.section(name),
        }
    }

    /// The file that holds this very index.
    pub(crate) fn file(&self) -> Result<&Reader> {
        match &self.scenario {
            None => Ok(&self.opened.reader),
            Some(scenario) => scenario.file.get(|| Reader::new(Storage::Memory(self.encode()?))),
        }
    }

    fn encode(&self) -> Result<Vec<u8>> {
        let (topology, weights) = (self.topology()?, &*self.weights()?);
        let (edges, network, sides, scale) =
            (topology.edges(), self.network()?, self.sides()?, self.shape.scale);
        let own = with_key!(scale.key_bits, K => {
            let mut own = Contents { edges, weights, network, sides, graph: self.graph::<K>()?, scale }.encode();
            own.insert(2, (HIERARCHY, arrays::encode_hierarchy::<K>(self.hierarchy()?)));
            own
        });
        let names: Vec<String> = self.opened.reader.sections().map(|(name, _)| name).collect();
        let mut sections: Vec<_> = own.iter().map(|(name, bytes)| (*name, &bytes[..])).collect();
        for name in names.iter().filter(|name| !format::CORE_SECTIONS.contains(&&name[..])) {
            sections.push((name, self.section(name)?));
        }
        let summary =
            Summary::new(network.user_count, network.node_count(), edges.tail.len(), scale);
        format::without_blocks(&summary, Features::of_network(network), sections.into_iter())
    }

    /// A bound on the bytes that one query on one thread allocates, with the tables that it decodes.
    pub fn query_memory(&self) -> usize {
        let tables = [NETWORK, GRAPH, HIERARCHY].map(|name| self.opened.reader.locate(name));
        let encoded: usize = tables.into_iter().flatten().map(|range| range.len()).sum();
        let key_words = self.shape.scale.key_bits as usize / 32;
        (3 + key_words) * encoded + 48 * self.shape.node_count as usize
    }

    /// About the bytes of scratch space that each thread of a batch takes.
    pub fn thread_memory(&self) -> usize {
        let key_bytes = self.shape.scale.key_bits as usize / 8;
        (20 * key_bytes + 16) * self.shape.node_count as usize
    }
}
