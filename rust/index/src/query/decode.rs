//! From a source to its tree: unpack the dictionary, then apply the chain of deltas in place.

use std::ops::Range;

use splz_codec::{NO_SLOT, dictionary};
use splz_paths::NONE;
use splz_simd::prefetch;

use super::Index;
use crate::error::require;
use crate::format::{Codec, PLACES, Reader, block, damaged_section};
use crate::{Error, Result};

/// Cache lines of each delta that are requested while the dictionary is unpacked. The hardware
/// follows on from there.
const PREFETCHED_LINES: usize = 16;

/// One region's block.
pub(super) struct Block<'a> {
    file: &'a Reader,
    region: usize,
    bytes: Range<usize>,
    pub source_count: usize,
    records: &'a [u8],
}

impl<'a> Block<'a> {
    pub fn damaged(&self, fault: impl ToString) -> Error {
        Error::damaged(format_args!("the trees of region {}", self.region), fault)
    }

    #[inline]
    fn locate(&self, start: usize, end: u32) -> Result<Range<usize>> {
        if start > end as usize || end as usize > self.bytes.len() {
            return Err(self.damaged("a record points outside its block"));
        }
        Ok(self.bytes.start + start..self.bytes.start + end as usize)
    }

    pub fn dictionary_range(&self) -> Result<Range<usize>> {
        self.locate(self.records.len(), block::record(self.records, 0).start)
    }

    #[inline]
    pub fn dictionary(&self) -> Result<&'a [u8]> {
        self.file.get(self.dictionary_range()?)
    }

    /// A source's delta and reference. References point backwards, so every chain ends.
    #[inline]
    pub fn delta(&self, source: usize) -> Result<(&'a [u8], u32)> {
        let (own, next) =
            (block::record(self.records, source), block::record(self.records, source + 1));
        if own.reference != NONE && own.reference as usize >= source {
            return Err(self.damaged("a reference points forwards"));
        }
        Ok((self.file.get(self.locate(own.start as usize, next.start)?)?, own.reference))
    }
}

/// Scratch space for a tree, which remembers whose it is.
#[derive(Default)]
pub(super) struct HeldTree {
    source: Option<u32>,
    slots: Vec<u8>,
}

impl Index {
    fn first_place(&self, region: usize) -> u32 {
        region.checked_sub(1).map_or(0, |before| self.regions[before].places_end)
    }

    #[inline]
    pub(super) fn block(&self, region: usize) -> Result<Block<'_>> {
        let entry = self.regions[region];
        let bytes = entry.offset as usize..entry.offset as usize + entry.len as usize;
        let source_count = (entry.places_end - self.first_place(region)) as usize;
        let records =
            self.file.get(bytes.start..bytes.start + block::dictionary_start(source_count))?;
        Ok(Block { file: &self.file, region, bytes, source_count, records })
    }

    /// A source's region, and its number within it.
    #[inline]
    pub(super) fn locate(&self, source: u32) -> Result<(usize, u32)> {
        let at = self.places.start + 4 * source as usize;
        let place = bytemuck::pod_read_unaligned::<u32>(self.file.get(at..at + 4)?);
        if place >= self.summary.node_count {
            return Err(damaged_section(PLACES, "a place lies beyond the last region"));
        }
        let region = self.regions.partition_point(|entry| entry.places_end <= place);
        Ok((region, place - self.first_place(region)))
    }

    /// Overwrites `slots`, one per node and helper, with the tree of `source`.
    pub fn tree_into(&self, source: u32, slots: &mut [u8]) -> Result<()> {
        self.check_nodes(&[source])?;
        require(
            slots.len() == self.summary.node_count as usize,
            "out must have one slot per node",
        )?;
        let (region, mut link) = self.locate(source)?;
        let block = self.block(region)?;
        let mut chain = Vec::with_capacity(64);
        while link != NONE {
            let (delta, reference) = block.delta(link as usize)?;
            delta.iter().step_by(64).take(PREFETCHED_LINES).for_each(prefetch);
            chain.push(delta);
            link = reference;
        }
        chain.reverse();
        self.decode(&block, &chain, slots)?;
        // A node that may not be crossed has its departure helper as a parent.
        slots[source as usize] = NO_SLOT;
        Ok(())
    }

    /// Overwrites `slots` with the block's dictionary, and applies each delta in turn.
    pub(super) fn decode(&self, block: &Block, deltas: &[&[u8]], slots: &mut [u8]) -> Result<()> {
        let code = block.dictionary()?;
        let decoded = match self.summary.codec() {
            Codec::Patch => dictionary::unpack_and_patch(self.simd, code, deltas, slots),
            Codec::Lz => self.decoders.with(|decoder| {
                dictionary::unpack(self.simd, code, slots)?;
                deltas.iter().try_for_each(|delta| decoder.apply(self.simd, delta, slots))
            }),
        };
        decoded.map_err(|fault| block.damaged(fault))
    }

    /// Lends the tree of `source`. Asking for the same one again costs nothing.
    pub(super) fn with_tree<R>(
        &self,
        source: u32,
        job: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        self.trees.with(|held| {
            if held.source != Some(source) {
                held.source = None;
                held.slots.resize(self.summary.node_count as usize, 0);
                self.tree_into(source, &mut held.slots)?;
                held.source = Some(source);
            }
            job(&held.slots)
        })
    }
}
