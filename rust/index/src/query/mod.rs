//! An open index and its queries. Nodes are positions of the user's nodes.

mod decode;
mod distances;
mod halves;
mod loads;
mod order;
mod peel;
mod routes;
mod rows;
mod upkeep;

use std::ops::Range;
use std::path::Path;

use splz_codec::lz;
use splz_simd::Simd;

use crate::Result;
use crate::error::require;
use crate::format::{
    PLACES, REGIONS, Reader, RegionEntry, Storage, Summary, block, damaged_section, records,
};
use crate::work::{Lazy, Spares};
pub use routes::{NO_PARENT, Steps};
pub use rows::Distances;
pub use upkeep::Preload;

/// Any number of threads may query it at once. Opening reads only the small tables; the rest is
/// checked, and if need be decoded, on first use.
pub struct Index {
    file: Reader,
    summary: Summary,
    regions: Vec<RegionEntry>,
    places: Range<usize>,
    simd: Simd,
    arcs: Lazy<routes::Arcs>,
    metric: Lazy<Box<dyn distances::Metric>>,
    decoders: Spares<lz::Decoder>,
    trees: Spares<decode::HeldTree>,
    sums: Spares<loads::TreeSums>,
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
        let regions: Vec<RegionEntry> = records(file.section(REGIONS)?).collect();
        let (mut places_done, mut bytes_done) = (0, 0);
        for entry in &regions {
            let source_count = entry.places_end.saturating_sub(places_done) as usize;
            let is_in_order = source_count > 0 && entry.offset >= bytes_done;
            let has_records = block::dictionary_start(source_count) <= entry.len as usize;
            if !(is_in_order && has_records && file.holds(entry.offset, entry.len.into())) {
                return Err(damaged_section(REGIONS, "a block is out of place"));
            }
            (places_done, bytes_done) = (entry.places_end, entry.offset + u64::from(entry.len));
        }
        // Each node has a record, so the file's length bounds what a tree takes in memory.
        let places = file.locate(PLACES)?;
        if places_done != summary.node_count || places.len() != 4 * summary.user_count as usize {
            return Err(damaged_section(REGIONS, "it does not cover the nodes"));
        }
        Ok(Self {
            file,
            summary,
            regions,
            places,
            simd,
            arcs: Lazy::default(),
            metric: Lazy::default(),
            decoders: Spares::default(),
            trees: Spares::default(),
            sums: Spares::default(),
        })
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn simd(&self) -> Simd {
        self.simd
    }

    pub fn region_count(&self) -> usize {
        self.regions.len()
    }

    fn user_count(&self) -> usize {
        self.summary.user_count as usize
    }

    #[inline]
    fn check_nodes(&self, nodes: &[u32]) -> Result<()> {
        require(
            nodes.iter().all(|&node| node < self.summary.user_count),
            "a position lies beyond the last node",
        )
    }

    fn check_pairs(&self, sources: &[u32], targets: &[u32]) -> Result<()> {
        require(sources.len() == targets.len(), "there must be as many sources as targets")?;
        self.check_nodes(sources).and_then(|()| self.check_nodes(targets))
    }
}

/// The numbers of the pairs, ordered by their source.
fn by_source(sources: &[u32]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..sources.len()).collect();
    order.sort_by_key(|&pair| sources[pair]);
    order
}

/// Splits the result of [`by_source`] into runs of one source and at most `most` pairs.
fn runs<'a>(order: &'a [usize], sources: &[u32], most: usize) -> Vec<&'a [usize]> {
    order.chunk_by(|&a, &b| sources[a] == sources[b]).flat_map(|run| run.chunks(most)).collect()
}
