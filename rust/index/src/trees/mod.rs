//! The stored trees. No other module knows how a region's block is laid out.

mod block;
mod checkpoints;
mod one_slot;

use std::ops::Range;
use std::sync::Arc;

use splz_codec::{Unpacking, lz, patch};
use splz_paths::NONE;
use splz_queries::{RegionDeltas, TreeJob, TreeSource};
use splz_runtime::{Lazy, ScratchPool};
use splz_simd::Simd;

use crate::format::{Codec, IndexFile, PLACES, REGIONS, RegionEntry, damaged_section, records};
use crate::{Result, Work};
use block::Block;
pub use block::{BlockSize, encode, measure};
use checkpoints::Checkpoints;

/// Where the trees are in a file, and scratch space for decoding them.
pub(crate) struct StoredTrees {
    file: Arc<IndexFile>,
    simd: Simd,
    regions: Vec<RegionEntry>,
    places: Range<usize>,
    place_count: u32,
    decoders: ScratchPool<lz::Decoder>,
    overlays: ScratchPool<one_slot::Overlay>,
    checkpoints: Lazy<Checkpoints>,
}

impl StoredTrees {
    pub fn new(opened: Arc<IndexFile>, simd: Simd) -> Result<Self> {
        let (file, shape) = (&opened.reader, opened.shape);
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
        let places = file.locate(PLACES)?;
        let fewest = if shape.has_turns { shape.user_count } else { shape.node_count };
        if !(fewest..=shape.node_count).contains(&places_done)
            || places.len() != 4 * shape.user_count as usize
        {
            return Err(damaged_section(REGIONS, "it does not cover the nodes"));
        }
        let (decoders, overlays, checkpoints) = Default::default();
        Ok(Self {
            file: opened,
            simd,
            regions,
            places,
            place_count: places_done,
            decoders,
            overlays,
            checkpoints,
        })
    }

    fn first_place(&self, region: usize) -> u32 {
        region.checked_sub(1).map_or(0, |before| self.regions[before].places_end)
    }

    pub fn region_count(&self) -> usize {
        self.regions.len()
    }

    #[inline]
    fn block(&self, region: usize) -> Result<Block<'_>> {
        let entry = self.regions[region];
        let bytes = entry.offset as usize..entry.offset as usize + entry.len as usize;
        let source_count = (entry.places_end - self.first_place(region)) as usize;
        Block::new(&self.file.reader, region, bytes, source_count)
    }

    /// The region of a place, and its number there.
    #[inline]
    fn region_of(&self, place: u32) -> (usize, u32) {
        let region = self.regions.partition_point(|entry| entry.places_end <= place);
        (region, place - self.first_place(region))
    }

    /// Overwrites `slots` with the block's dictionary, and applies each delta in turn.
    fn decode(&self, block: &Block, deltas: &[&[u8]], slots: &mut [u8]) -> Result<()> {
        let dictionary = block.dictionary(slots.len())?;
        self.decode_from(dictionary.unpacking(), dictionary.exceptions, deltas, slots)
            .map_err(|fault| block.damaged(fault))
    }

    /// Overwrites `slots` with a packed tree, and applies each delta in turn.
    fn decode_from(
        &self,
        lines: Unpacking,
        exceptions: &[u8],
        deltas: &[&[u8]],
        slots: &mut [u8],
    ) -> std::result::Result<(), splz_codec::Malformed> {
        let (patches, tokens) = match self.file.summary.codec() {
            Codec::Patch => (deltas, &[][..]),
            Codec::Lz => (&[][..], deltas),
        };
        let patches = [exceptions].into_iter().chain(patches.iter().copied());
        patch::apply_chain_after(self.simd, lines, patches, slots)?;
        if tokens.is_empty() {
            return Ok(());
        }
        self.decoders.with(|decoder| {
            tokens.iter().try_for_each(|delta| decoder.apply(self.simd, delta, slots))
        })
    }

    /// The bytes of all dictionaries, and of all deltas with their records.
    pub fn sizes(&self) -> Result<[(&'static str, usize); 2]> {
        let sizes =
            (0..self.regions.len()).map(|region| Ok(self.block(region)?.dictionary_range()?.len()));
        let dictionaries = sizes.sum::<Result<usize>>()?;
        let total: usize = self.regions.iter().map(|entry| entry.len as usize).sum();
        Ok([("dictionaries", dictionaries), ("deltas", total - dictionaries)])
    }

    /// Reads and checks the places and every dictionary.
    pub fn load_dictionaries(&self, work: &Work) -> Result<()> {
        self.file.reader.section(PLACES)?;
        let node_count = self.file.shape.node_count as usize;
        work.for_each(0..self.regions.len(), |region| {
            self.block(region)?.dictionary(node_count).map(drop)
        })
    }

    #[inline]
    pub fn prefetch(&self, source: u32) {
        if let Some(checkpoints) = self.checkpoints.peek() {
            checkpoints.prefetch(source);
        }
    }

    /// Spends memory on faster queries, where that pays.
    pub fn make_checkpoints(&self, work: &Work) -> Result<()> {
        if self.file.shape.node_count <= checkpoints::MOST_NODES {
            self.checkpoints.get(|| Checkpoints::new(self, work))?;
        }
        Ok(())
    }

    /// Checks that every source has a place, and that all dictionaries and deltas decode.
    pub fn verify(&self, work: &Work) -> Result<()> {
        (0..self.file.shape.user_count).try_for_each(|source| self.locate(source).map(drop))?;
        work.for_each(0..self.regions.len(), |region| {
            let block = self.block(region)?;
            let deltas = (0..block.source_count).map(|source| Ok(block.delta(source)?.0));
            let mut slots = vec![0; self.file.shape.node_count as usize];
            self.decode(&block, &deltas.collect::<Result<Vec<_>>>()?, &mut slots)
        })
    }
}

impl TreeSource for StoredTrees {
    /// Unpacks a checkpoint or the dictionary, and then applies the chain of deltas in place.
    fn tree_into(&self, source: u32, slots: &mut [u8]) -> Result<()> {
        if let Some(found) = self.checkpoints.peek().and_then(|all| all.find(source)) {
            let (region, number) = self.region_of(found.place);
            let block = self.block(region)?;
            block.prefetch_records(number.saturating_sub(checkpoints::NEAR_RECORDS), number);
            let start = found.checkpoint();
            let deltas = block.chain(start.number, number)?;
            return self
                .decode_from(start.lines, start.exceptions, &deltas, slots)
                .map_err(|fault| block.damaged(fault));
        }
        let (region, number) = self.locate(source)?;
        let block = self.block(region)?;
        block.prefetch_records(0, number);
        self.decode(&block, &block.chain(NONE, number)?, slots)
    }

    fn lend_few_slots(&self, source: u32, job: TreeJob) -> Result<bool> {
        // The LZ codec's deltas copy from the tree that they change, so they need all of it.
        if self.file.summary.codec() == Codec::Lz {
            return Ok(false);
        }
        self.lend_overlay(source, job).map(|()| true)
    }

    fn regions_for(&self, _: usize, _: &Work) -> Result<Option<usize>> {
        Ok(Some(self.regions.len()))
    }

    #[inline]
    fn locate(&self, source: u32) -> Result<(usize, u32)> {
        let at = self.places.start + 4 * source as usize;
        let place = bytemuck::pod_read_unaligned::<u32>(self.file.reader.get(at..at + 4)?);
        if place >= self.place_count {
            return Err(damaged_section(PLACES, "a place lies beyond the last region"));
        }
        Ok(self.region_of(place))
    }

    fn region_bytes(&self, region: usize) -> usize {
        self.regions[region].len as usize
    }

    fn open_region(
        self: Arc<Self>,
        region: usize,
        slots: &mut [u8],
        _: &Work,
    ) -> Result<Box<dyn RegionDeltas>> {
        self.decode(&self.block(region)?, &[], slots)?;
        Ok(Box::new(StoredRegion { trees: self, region, decoder: lz::Decoder::default() }))
    }
}

struct StoredRegion {
    trees: Arc<StoredTrees>,
    region: usize,
    decoder: lz::Decoder,
}

impl RegionDeltas for StoredRegion {
    fn reference(&self, number: u32) -> Result<u32> {
        Ok(self.trees.block(self.region)?.delta(number as usize)?.1)
    }

    fn list(&mut self, number: u32, slots: &[u8], patches: &mut Vec<u32>) -> Result<()> {
        let block = self.trees.block(self.region)?;
        let delta = block.delta(number as usize)?.0;
        let listed = match self.trees.file.summary.codec() {
            Codec::Patch => patch::list(delta, slots.len(), patches),
            Codec::Lz => self.decoder.list(self.trees.simd, delta, slots, patches),
        };
        listed.map_err(|fault| block.damaged(fault))
    }
}
