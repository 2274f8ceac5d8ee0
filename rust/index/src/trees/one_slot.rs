//! Single slots of a tree, without decoding it whole.
//!
//! A route visits a few hundred nodes, and a source's chain of deltas patches a few thousand. So
//! only the patches are written, to an *overlay* with a byte per node. Every other slot is read
//! from the dictionary where it lies in the file, still packed.
//!
//! The upper half of each byte holds a *mark* for the source that wrote it, so what earlier sources
//! left need not be cleared until the marks run out. Under mark 2:
//!
//! ```text
//! dictionary     0   0   1   0   2
//! overlay       20  21  2f  13  00
//! the tree       0   1   -   0   2
//! ```

use splz_codec::dictionary::Packed;
use splz_codec::{NO_SLOT, patch};

use crate::format::Codec;
use crate::{Index, Result};

/// Marks are the multiples of this. A cleared byte has mark 0, which no source gets.
const MARK_STEP: u8 = NO_SLOT + 1;

/// A tree that is read one node at a time.
pub(crate) trait Slots {
    /// The slot of a node or helper, which must exist.
    fn slot(&self, node: u32) -> u8;

    /// Says that nodes at positions near this one may be read soon.
    #[inline(always)]
    fn prefetch_near(&self, _node: u32) {}
}

impl Slots for [u8] {
    #[inline(always)]
    fn slot(&self, node: u32) -> u8 {
        self[node as usize]
    }
}

/// A tree in the form that was the quickest to get.
pub(crate) enum LazyTree<'a> {
    Patched { dictionary: Packed<'a>, overlay: &'a [u8], mark: u8 },
    Whole(&'a [u8]),
}

impl Slots for LazyTree<'_> {
    #[inline(always)]
    fn slot(&self, node: u32) -> u8 {
        match self {
            // Few nodes of a route are patched, so this branch is predicted well.
            Self::Patched { dictionary, overlay, mark } => match overlay.slot(node) ^ mark {
                patch @ ..MARK_STEP => patch,
                _ => dictionary.slot(node as usize),
            },
            Self::Whole(slots) => slots.slot(node),
        }
    }

    #[inline(always)]
    fn prefetch_near(&self, node: u32) {
        if let Self::Patched { dictionary, .. } = self {
            dictionary.prefetch_near(node as usize);
        }
    }
}

/// Scratch space for the patches of one source, which remembers whose they are.
#[derive(Default)]
pub(super) struct Overlay {
    source: Option<u32>,
    mark: u8,
    /// One per node, and the spare one that [`patch::write_overlay`] needs.
    bytes: Vec<u8>,
}

impl Overlay {
    /// Forgets all patches, by moving on to a mark that no byte has.
    fn reset(&mut self, node_count: usize) {
        self.source = None;
        self.mark = self.mark.checked_add(MARK_STEP).unwrap_or_else(|| {
            self.bytes.clear();
            MARK_STEP
        });
        self.bytes.resize(node_count + 1, 0);
    }
}

impl Index {
    /// Lends the tree of `source` to a job that reads few of its slots.
    pub(crate) fn with_slots<R>(
        &self,
        source: u32,
        job: impl FnOnce(&LazyTree) -> Result<R>,
    ) -> Result<R> {
        if self.summary.codec() == Codec::Lz {
            // Its deltas copy from the tree that they change, so they need all of it.
            return self.with_tree(source, |slots| job(&LazyTree::Whole(slots)));
        }
        self.check_nodes(&[source])?;
        let (region, number) = self.locate(source)?;
        let block = self.block(region)?;
        block.prefetch_records(number);
        let node_count = self.summary.node_count as usize;
        self.trees.overlays.with(|overlay| {
            // The chain comes first, so that its deltas are on their way during the next wait.
            let chain =
                (overlay.source != Some(source)).then(|| block.chain(number)).transpose()?;
            let dictionary = Packed::new(block.dictionary()?, node_count)
                .map_err(|fault| block.damaged(fault))?;
            if let Some(chain) = chain {
                let deltas = [dictionary.exceptions].into_iter().chain(chain);
                // Every route ends at the source, and memory is idle while the patches are written.
                dictionary.prefetch_near(source as usize);
                dictionary.prefetch_pages_near(source as usize);
                overlay.reset(node_count);
                patch::write_overlay(self.simd, deltas, overlay.mark, &mut overlay.bytes)
                    .map_err(|fault| block.damaged(fault))?;
                // A node that may not be crossed has its departure helper as a parent.
                overlay.bytes[source as usize] = overlay.mark | NO_SLOT;
                overlay.source = Some(source);
            }
            job(&LazyTree::Patched { dictionary, overlay: &overlay.bytes, mark: overlay.mark })
        })
    }
}
