//! From a source to its tree: unpack the dictionary, then apply the chain of deltas in place.

use splz_codec::{NO_SLOT, dictionary};

use super::block::Block;
use crate::format::Codec;
use crate::{Index, Result};
use splz_runtime::require;

/// Scratch space for a tree, which remembers whose it is.
#[derive(Default)]
pub(super) struct HeldTree {
    source: Option<u32>,
    slots: Vec<u8>,
}

impl Index {
    /// Overwrites `slots`, one per node and helper, with the tree of `source`.
    pub fn tree_into(&self, source: u32, slots: &mut [u8]) -> Result<()> {
        self.check_nodes(&[source])?;
        require(
            slots.len() == self.summary.node_count as usize,
            "out must have one slot per node",
        )?;
        let (region, number) = self.locate(source)?;
        let block = self.block(region)?;
        block.prefetch_records(number);
        self.decode(&block, &block.chain(number)?, slots)?;
        // A node that may not be crossed has its departure helper as a parent.
        slots[source as usize] = NO_SLOT;
        Ok(())
    }

    /// Overwrites `slots` with the block's dictionary, and applies each delta in turn.
    pub(super) fn decode(&self, block: &Block, deltas: &[&[u8]], slots: &mut [u8]) -> Result<()> {
        let code = block.dictionary()?;
        let decoded = match self.summary.codec() {
            Codec::Patch => dictionary::unpack_and_patch(self.simd, code, deltas, slots),
            Codec::Lz => self.trees.decoders.with(|decoder| {
                dictionary::unpack(self.simd, code, slots)?;
                deltas.iter().try_for_each(|delta| decoder.apply(self.simd, delta, slots))
            }),
        };
        decoded.map_err(|fault| block.damaged(fault))
    }

    /// Lends the tree of `source`. Asking for the same one again costs nothing.
    pub(crate) fn with_tree<R>(
        &self,
        source: u32,
        job: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        self.trees.held.with(|held| {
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
