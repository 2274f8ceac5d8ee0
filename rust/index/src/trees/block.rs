//! A region's block: one record per source and a closing one, the dictionary, and the deltas.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use splz_codec::dictionary::{self, Packed};
use splz_codec::{LINE, lz, patch};
use splz_paths::{Cancel, NONE, RegionTrees, TreeCursor};
use splz_simd::{Simd, prefetch};

use crate::format::{Codec, Reader};
use crate::{Error, Result};

/// Cache lines of each delta in a chain that are requested ahead. The hardware follows on from there.
const DELTA_LINES: usize = 64;
/// Cache lines of records, up to a source's own, that are requested before its chain is followed.
const RECORD_LINES: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    /// Where the source's delta starts in the block. It ends where the next one starts.
    start: u32,
    /// An earlier source, or [`NONE`] for the dictionary.
    reference: u32,
}

/// Where the dictionary starts. It ends where the first delta starts.
pub(super) fn dictionary_start(source_count: usize) -> usize {
    ((source_count + 1) * size_of::<Record>()).next_multiple_of(64)
}

/// The record of `source` in a block or its leading part.
#[inline]
fn record(block: &[u8], source: usize) -> Record {
    bytemuck::pod_read_unaligned(&block[source * size_of::<Record>()..][..size_of::<Record>()])
}

pub fn encode(
    simd: Simd,
    trees: &RegionTrees,
    codec: Codec,
    window: usize,
    cancel: &Cancel,
) -> Result<Vec<u8>> {
    let mut block = vec![0; dictionary_start(trees.deltas.len())];
    dictionary::pack(&trees.dictionary, &mut block);
    // The LZ codec compares whole trees: one cursor holds the reference, the other the source.
    let mut cursors =
        (codec == Codec::Lz).then(|| [(); 2].map(|()| TreeCursor::new(&trees.dictionary)));
    let mut records = Vec::with_capacity(trees.deltas.len() + 1);
    for (source, (delta, &reference)) in (0..).zip(trees.deltas.iter().zip(&trees.references)) {
        cancel.check()?;
        records.push(Record { start: block.len() as u32, reference });
        if let Some([behind, ahead]) = &mut cursors {
            ahead.rewind(reference);
            lz::compress(
                simd,
                behind.rewind(reference),
                ahead.advance(source, delta),
                window,
                &mut block,
            );
            behind.advance(source, delta);
        } else {
            patch::encode(delta.iter().map(|patch| (patch.position(), patch.slot())), &mut block);
        }
    }
    let too_large = |_| {
        Error::Limit("a region's trees exceed 4 GB: raise region_factor or lower len_to_dic".into())
    };
    records.push(Record { start: block.len().try_into().map_err(too_large)?, reference: NONE });
    let table: &[u8] = bytemuck::cast_slice(&records);
    block[..table.len()].copy_from_slice(table);
    Ok(block)
}

/// What a block costs to store and to query.
#[derive(Clone, Copy, Debug)]
pub struct BlockSize {
    pub bytes: usize,
    pub dictionary_bytes: usize,
    /// Summed over the sources: the deltas in a source's chain, and their bytes.
    pub chain_steps: u64,
    pub chain_bytes: u64,
}

/// Measures a block that [`encode`] has made.
pub fn measure(block: &[u8], source_count: usize) -> BlockSize {
    let mut chains = Vec::<(u64, u64)>::with_capacity(source_count);
    for source in 0..source_count {
        let (own, next) = (record(block, source), record(block, source + 1));
        let (steps, bytes) = chains.get(own.reference as usize).copied().unwrap_or_default();
        chains.push((steps + 1, bytes + u64::from(next.start - own.start)));
    }
    BlockSize {
        bytes: block.len(),
        dictionary_bytes: record(block, 0).start as usize - dictionary_start(source_count),
        chain_steps: chains.iter().map(|chain| chain.0).sum(),
        chain_bytes: chains.iter().map(|chain| chain.1).sum(),
    }
}

/// One region's block.
pub(super) struct Block<'a> {
    file: &'a Reader,
    region: usize,
    bytes: Range<usize>,
    pub source_count: usize,
    records: &'a [u8],
}

impl<'a> Block<'a> {
    /// `bytes` must lie within the file, and have room for the records.
    #[inline]
    pub fn new(
        file: &'a Reader,
        region: usize,
        bytes: Range<usize>,
        source_count: usize,
    ) -> Result<Self> {
        let records = file.get(bytes.start..bytes.start + dictionary_start(source_count))?;
        Ok(Self { file, region, bytes, source_count, records })
    }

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
        self.locate(self.records.len(), record(self.records, 0).start)
    }

    #[inline]
    pub fn dictionary(&self, node_count: usize) -> Result<Packed<'a>> {
        let code = self.file.get(self.dictionary_range()?)?;
        Packed::new(code, node_count).map_err(|fault| self.damaged(fault))
    }

    /// A source's delta and reference. References point backwards, so every chain ends.
    #[inline]
    pub fn delta(&self, source: usize) -> Result<(&'a [u8], u32)> {
        let (own, next) = (record(self.records, source), record(self.records, source + 1));
        if own.reference != NONE && own.reference as usize >= source {
            return Err(self.damaged("a reference points forwards"));
        }
        Ok((self.file.get(self.locate(own.start as usize, next.start)?)?, own.reference))
    }

    /// Requests the records that the chain of `source` may pass, from that of `first` on. Each
    /// names the next, so without this every step would wait for memory.
    #[inline]
    pub fn prefetch_records(&self, first: u32, source: u32) {
        let [first, own] = [first, source].map(|number| number as usize * size_of::<Record>());
        prefetch(&self.records[first]);
        let records = &self.records[first..own + 2 * size_of::<Record>()];
        records.iter().rev().step_by(LINE).take(RECORD_LINES).for_each(prefetch);
    }

    /// The deltas that lead to the tree of `source`, in that order. They start from the tree of
    /// `start`, which is a source on the way or [`NONE`] for the dictionary.
    #[inline]
    pub fn chain(&self, start: u32, source: u32) -> Result<Vec<&'a [u8]>> {
        let (mut chain, mut link) = (Vec::with_capacity(64), source);
        while link != start && link != NONE {
            let (delta, reference) = self.delta(link as usize)?;
            delta.iter().step_by(LINE).take(DELTA_LINES).for_each(prefetch);
            chain.push(delta);
            link = reference;
        }
        chain.reverse();
        Ok(chain)
    }
}
