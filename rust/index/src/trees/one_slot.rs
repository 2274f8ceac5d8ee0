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

use splz_codec::{NO_SLOT, patch};
use splz_paths::NONE;
use splz_queries::{LazyTree, TreeJob, TreeSource};

use super::StoredTrees;
use crate::Result;

/// Marks are the multiples of this. A cleared byte has mark 0, which no source gets.
const MARK_STEP: u8 = NO_SLOT + 1;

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

impl StoredTrees {
    pub(super) fn lend_overlay(&self, source: u32, job: TreeJob) -> Result<()> {
        let (region, number) = self.locate(source)?;
        let block = self.block(region)?;
        block.prefetch_records(0, number);
        let node_count = self.file.shape.node_count as usize;
        self.overlays.with(|overlay| {
            // The chain comes first, so that its deltas are on their way during the next wait.
            let chain =
                (overlay.source != Some(source)).then(|| block.chain(NONE, number)).transpose()?;
            let dictionary = block.dictionary(node_count)?;
            if let Some(chain) = chain {
                let deltas = [dictionary.exceptions].into_iter().chain(chain);
                // Every route ends at the source, and memory is idle while the patches are written.
                dictionary.prefetch_near(source as usize);
                dictionary.prefetch_pages_near(source as usize);
                overlay.reset(node_count);
                patch::write_overlay(self.simd, deltas, overlay.mark, &mut overlay.bytes)
                    .map_err(|fault| block.damaged(fault))?;
                overlay.source = Some(source);
            }
            job(0, &LazyTree::Patched { dictionary, overlay: &overlay.bytes, mark: overlay.mark })
        })
    }
}
