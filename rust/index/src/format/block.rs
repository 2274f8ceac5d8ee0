//! A region's block: one record per source and a closing one, the dictionary, and the deltas.

use bytemuck::{Pod, Zeroable};
use splz_codec::{dictionary, lz, patch};
use splz_paths::{Cancel, NONE, RegionTrees, Walker};
use splz_simd::Simd;

use super::Codec;
use crate::{Error, Result};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Record {
    /// Where the source's delta starts in the block. It ends where the next one starts.
    pub start: u32,
    /// An earlier source, or [`NONE`] for the dictionary.
    pub reference: u32,
}

/// Where the dictionary starts. It ends where the first delta starts.
pub fn dictionary_start(source_count: usize) -> usize {
    ((source_count + 1) * size_of::<Record>()).next_multiple_of(64)
}

/// The record of `source` in a block or its leading part.
#[inline]
pub fn record(block: &[u8], source: usize) -> Record {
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
    // The LZ codec compares whole trees: one walker holds the reference, the other the source.
    let mut walkers =
        (codec == Codec::Lz).then(|| [(); 2].map(|()| Walker::new(&trees.dictionary)));
    let mut records = Vec::with_capacity(trees.deltas.len() + 1);
    for (source, (delta, &reference)) in (0..).zip(trees.deltas.iter().zip(&trees.references)) {
        cancel.check()?;
        records.push(Record { start: block.len() as u32, reference });
        if let Some([behind, ahead]) = &mut walkers {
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
