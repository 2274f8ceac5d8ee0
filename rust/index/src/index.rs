//! An open index. Nodes are positions of the user's nodes.

use std::any::Any;
use std::path::Path;

use splz_simd::Simd;

use crate::format::{GRAPH, HIERARCHY, NETWORK, Reader, Storage, Summary};
use crate::trees::Trees;
use crate::{Result, distances, routes, sums};
use splz_runtime::require;
use splz_runtime::{Lazy, ScratchPool};

/// The shortest-path tree of every node of a network, read from one file.
///
/// A tree is one *slot* per node: the number of the incoming arc by which the tree enters it.
/// Neighbouring sources have almost the same tree. So the file holds one whole tree per region,
/// the *dictionary*, and for each source a *delta* against a neighbour, its *reference*:
///
/// ```text
/// dictionary, the tree of a    -  0  1  0  2
/// delta of b, against a        0  -  .  .  .
/// delta of c, against b        .  1  -  .  0
/// the tree of c                0  1  -  0  0
/// ```
///
/// Any number of threads may query it at once. Opening reads only the small tables; the rest is
/// checked, and if need be decoded, on first use. Each kind of query adds its methods to this
/// type from a module of its own.
pub struct Index {
    pub(crate) file: Reader,
    pub(crate) summary: Summary,
    pub(crate) simd: Simd,
    pub(crate) trees: Trees,
    pub(crate) arcs: Lazy<routes::Arcs>,
    pub(crate) metric: Lazy<Box<dyn distances::Metric>>,
    /// The incoming arcs with keys of the index's width.
    pub(crate) keyed_incoming: Lazy<Box<dyn Any + Send + Sync>>,
    pub(crate) sums: ScratchPool<sums::TreeSums>,
}

impl Index {
    pub fn open(path: &Path, simd: Simd) -> Result<Self> {
        Self::new(Storage::map(path)?, simd)
    }

    pub fn from_bytes(bytes: Vec<u8>, simd: Simd) -> Result<Self> {
        Self::new(Storage::Memory(bytes), simd)
    }

    pub(crate) fn new(storage: Storage, simd: Simd) -> Result<Self> {
        let file = Reader::new(storage)?;
        let summary = Summary::read(&file)?;
        let trees = Trees::read(&file, &summary)?;
        Ok(Self {
            file,
            summary,
            trees,
            simd,
            arcs: Lazy::default(),
            metric: Lazy::default(),
            keyed_incoming: Lazy::default(),
            sums: ScratchPool::default(),
        })
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn simd(&self) -> Simd {
        self.simd
    }

    pub(crate) fn user_count(&self) -> usize {
        self.summary.user_count as usize
    }

    #[inline]
    pub(crate) fn check_nodes(&self, nodes: &[u32]) -> Result<()> {
        require(
            nodes.iter().all(|&node| node < self.summary.user_count),
            "a position lies beyond the last node",
        )
    }

    pub(crate) fn check_pairs(&self, sources: &[u32], targets: &[u32]) -> Result<()> {
        require(sources.len() == targets.len(), "there must be as many sources as targets")?;
        self.check_nodes(sources).and_then(|()| self.check_nodes(targets))
    }
}

impl Index {
    /// A bound on the bytes that one query on one thread allocates, with the tables that it decodes.
    pub fn query_memory(&self) -> usize {
        let tables = [NETWORK, GRAPH, HIERARCHY].map(|name| self.file.locate(name));
        let encoded: usize = tables.into_iter().flatten().map(|range| range.len()).sum();
        let key_words = self.summary.key_bits as usize / 32;
        (3 + key_words) * encoded + 48 * self.summary.node_count as usize
    }

    /// About the bytes of scratch space that each thread of a batch takes.
    pub fn thread_memory(&self) -> usize {
        let key_bytes = self.summary.key_bits as usize / 8;
        (20 * key_bytes + 16) * self.summary.node_count as usize
    }
}
