//! The trees of a region in turn, each for the price of its difference from the one before.

use splz_paths::NONE;

use super::{ALONE, RegionDeltas, Stop};
use crate::{Error, Result, Routes, Work};

/// The most slots that one chain may change. A forged LZ delta can change all in a few bytes.
const UNDO_PER_NODE: usize = 64;
const UNDO_BESIDES: usize = 1 << 26;

pub(crate) fn too_many_changes() -> Error {
    Error::Limit("a region's trees differ too much: build with a larger region_factor".into())
}

/// Holds one tree of a region, and moves it from source to source.
///
/// References form a forest over the sources. To move, the cursor undoes deltas up to the nearest
/// source that both chains share, and applies the rest of the new chain. Sources are stored in
/// depth-first order, so visiting them in that order applies and undoes each delta once.
#[derive(Default)]
pub(crate) struct RegionCursor {
    /// Whose tree it holds.
    stop: Option<Stop>,
    slots: Vec<u8>,
    /// The sources whose deltas are applied, ascending, each with the length of `undo` before it.
    chain: Vec<(u32, usize)>,
    /// What those deltas overwrote, each as `node * 16 + slot`.
    undo: Vec<u32>,
    /// The part of the new chain that is still to be applied.
    pending: Vec<u32>,
    deltas: Option<Box<dyn RegionDeltas>>,
}

impl RegionCursor {
    /// Makes the next move start from scratch.
    pub fn leave_region(&mut self) {
        self.stop = None;
    }

    /// One per node and helper. A source that has a departure helper hangs from it.
    pub fn slots(&self) -> &[u8] {
        &self.slots
    }

    /// Moves to the tree of a source. Returns whether that took a new start, as in another region.
    ///
    /// If not, it appends `node * 16 + old slot` to `written` for each slot that it writes. A node
    /// may be listed more than once, and may end up with the slot that it had.
    pub fn go_to(
        &mut self,
        routes: &Routes,
        stop: Stop,
        written: &mut Vec<u32>,
        work: &Work,
    ) -> Result<bool> {
        let is_near = |last: Stop| {
            last.region == stop.region && (last.region != ALONE || last.source == stop.source)
        };
        let is_new = !self.stop.take().is_some_and(is_near);
        if is_new {
            self.chain.clear();
            self.undo.clear();
            self.slots.resize(routes.shape.node_count as usize, 0);
            self.deltas = None;
            match stop.region {
                ALONE => routes.trees.tree_into(stop.source, &mut self.slots)?,
                region => {
                    self.deltas = Some(routes.trees.clone().open_region(
                        region as usize,
                        &mut self.slots,
                        work,
                    )?)
                }
            }
        }
        self.follow_chain(stop.number, written)?;
        self.stop = Some(stop);
        Ok(is_new)
    }

    fn follow_chain(&mut self, number: u32, written: &mut Vec<u32>) -> Result<()> {
        let Some(deltas) = &mut self.deltas else { return Ok(()) };
        let (mut link, mut kept) = (number, self.undo.len());
        self.pending.clear();
        loop {
            while let Some((_, mark)) = self.chain.pop_if(|last| link == NONE || last.0 > link) {
                kept = mark;
            }
            if link == NONE || self.chain.last().is_some_and(|last| last.0 == link) {
                break;
            }
            self.pending.push(link);
            link = deltas.reference(link)?;
        }
        self.undo[kept..].reverse();
        exchange(&mut self.slots, &mut self.undo[kept..]);
        written.extend(self.undo.drain(kept..));

        while let Some(link) = self.pending.pop() {
            let mark = self.undo.len();
            deltas.list(link, &self.slots, &mut self.undo)?;
            if self.undo.len() > UNDO_BESIDES + UNDO_PER_NODE * self.slots.len() {
                return Err(too_many_changes());
            }
            exchange(&mut self.slots, &mut self.undo[mark..]);
            written.extend(&self.undo[mark..]);
            self.chain.push((link, mark));
        }
        Ok(())
    }
}

/// Applies each patch, and turns it into the patch that undoes it.
#[inline]
fn exchange(slots: &mut [u8], patches: &mut [u32]) {
    for patch in patches {
        let old = std::mem::replace(&mut slots[*patch as usize >> 4], *patch as u8 & 15);
        *patch = *patch & !15 | u32::from(old);
    }
}
