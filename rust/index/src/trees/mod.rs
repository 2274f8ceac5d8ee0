//! The stored trees. No other module knows how a region's block is laid out.

mod block;
mod every_tree;
mod one_slot;
mod one_tree;

use std::ops::Range;

use splz_codec::lz;

use crate::format::{PLACES, REGIONS, Reader, RegionEntry, Summary, damaged_section, records};
use crate::{Index, Result};
use block::Block;
pub use block::{BlockSize, encode, measure};
pub(crate) use every_tree::{RegionCursor, too_many_changes};
pub(crate) use one_slot::Slots;
use splz_runtime::ScratchPool;

/// Where the trees are in the file, and scratch space for decoding them.
pub(crate) struct Trees {
    regions: Vec<RegionEntry>,
    places: Range<usize>,
    decoders: ScratchPool<lz::Decoder>,
    held: ScratchPool<one_tree::HeldTree>,
    overlays: ScratchPool<one_slot::Overlay>,
}

impl Trees {
    pub fn read(file: &Reader, summary: &Summary) -> Result<Self> {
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
            regions,
            places,
            decoders: ScratchPool::default(),
            held: ScratchPool::default(),
            overlays: ScratchPool::default(),
        })
    }

    fn first_place(&self, region: usize) -> u32 {
        region.checked_sub(1).map_or(0, |before| self.regions[before].places_end)
    }
}

impl Index {
    pub fn region_count(&self) -> usize {
        self.trees.regions.len()
    }

    #[inline]
    fn block(&self, region: usize) -> Result<Block<'_>> {
        let entry = self.trees.regions[region];
        let bytes = entry.offset as usize..entry.offset as usize + entry.len as usize;
        let source_count = (entry.places_end - self.trees.first_place(region)) as usize;
        Block::new(&self.file, region, bytes, source_count)
    }

    /// A source's region, and its number within it.
    #[inline]
    pub(crate) fn locate(&self, source: u32) -> Result<(usize, u32)> {
        let at = self.trees.places.start + 4 * source as usize;
        let place = bytemuck::pod_read_unaligned::<u32>(self.file.get(at..at + 4)?);
        if place >= self.summary.node_count {
            return Err(damaged_section(PLACES, "a place lies beyond the last region"));
        }
        let region = self.trees.regions.partition_point(|entry| entry.places_end <= place);
        Ok((region, place - self.trees.first_place(region)))
    }

    pub fn tree_sizes(&self) -> Result<TreeSizes> {
        let sizes = (0..self.trees.regions.len())
            .map(|region| Ok(self.block(region)?.dictionary_range()?.len()));
        let dictionaries = sizes.sum::<Result<usize>>()?;
        let total: usize = self.trees.regions.iter().map(|entry| entry.len as usize).sum();
        Ok(TreeSizes { dictionaries, deltas: total - dictionaries })
    }

    /// Reads and checks a region's dictionary.
    pub(crate) fn load_dictionary(&self, region: usize) -> Result<()> {
        self.block(region)?.dictionary().map(drop)
    }

    /// Checks that a region's dictionary and all its deltas decode.
    pub(crate) fn verify_region(&self, region: usize) -> Result<()> {
        let block = self.block(region)?;
        let mut slots = vec![0; self.summary.node_count as usize];
        let deltas = (0..block.source_count)
            .map(|source| Ok(block.delta(source)?.0))
            .collect::<Result<Vec<_>>>()?;
        self.decode(&block, &deltas, &mut slots)
    }
}

/// The bytes of all blocks, by part.
#[derive(Clone, Copy, Debug)]
pub struct TreeSizes {
    pub dictionaries: usize,
    /// With their records.
    pub deltas: usize,
}
