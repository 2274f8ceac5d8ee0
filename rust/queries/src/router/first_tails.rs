//! The tails of each node's first four arcs, in one row per node.
//!
//! A step of a walk then waits for one cache miss, where the network's own arrays take two in a
//! row. Later arcs and those from a node's own helpers are not listed, and are left to those arrays.

use splz_paths::{NONE, Network};
use splz_simd::{Buffer, prefetch_at};

const SLOTS: usize = 4;
/// Rows hold offsets unless more than one arc in this many is too long for that.
const ARCS_PER_FAR_ARC: usize = 32;
const CACHE_LINE: usize = 64;

pub(crate) enum FirstTails {
    /// Each tail's position minus the node's as 16 bits, slot 0 lowest, or 0 if it is not listed.
    /// At node 100, the tails 99 and 103 make `0x0000_0000_0003_ffff`.
    Offsets(Buffer<u64>),
    /// For networks in which neighbours have distant positions: each tail, or [`NONE`].
    Positions(Buffer<[u32; SLOTS]>),
}

/// The rows of a [`FirstTails`]. One of the two is empty.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    offsets: &'a [u64],
    positions: &'a [[u32; SLOTS]],
}

fn offset(node: u32, tail: u32) -> Option<i16> {
    (i64::from(tail) - i64::from(node)).try_into().ok()
}

impl FirstTails {
    pub fn new(Network { incoming, edge, .. }: &Network) -> Self {
        let listed = |node: u32, slot: usize| {
            incoming
                .range(node)
                .nth(slot)
                .filter(|&arc| edge[arc] != NONE)
                .map(|arc| incoming.items()[arc])
        };
        let (mut offsets, mut far_arcs) = (Buffer::<u64>::zeroed(incoming.node_count()), 0);
        for (row, (node, tails)) in offsets.iter_mut().zip(incoming.lists()) {
            for slot in 0..SLOTS.min(tails.len()) {
                let near = listed(node, slot).map_or(Some(0), |tail| offset(node, tail));
                far_arcs += usize::from(near.is_none());
                *row |= u64::from(near.unwrap_or(0) as u16) << (16 * slot);
            }
        }
        if far_arcs * ARCS_PER_FAR_ARC <= incoming.items().len() {
            return Self::Offsets(offsets);
        }
        drop(offsets);
        let mut positions = Buffer::<[u32; SLOTS]>::zeroed(incoming.node_count());
        for (row, (node, _)) in positions.iter_mut().zip(incoming.lists()) {
            *row = std::array::from_fn(|slot| listed(node, slot).unwrap_or(NONE));
        }
        Self::Positions(positions)
    }

    pub fn rows(&self) -> Rows<'_> {
        match self {
            Self::Offsets(offsets) => Rows { offsets, positions: &[] },
            Self::Positions(positions) => Rows { offsets: &[], positions },
        }
    }
}

impl Rows<'_> {
    /// The tail of the arc that enters a node by `slot`, if it is listed.
    #[inline(always)]
    pub fn tail(self, node: u32, slot: u8) -> Option<u32> {
        let slot = usize::from(slot);
        let Some(&row) = self.offsets.get(node as usize) else {
            return self.positions[node as usize].get(slot).copied().filter(|&tail| tail != NONE);
        };
        // The row is loaded whole, so that the load need not wait for the slot. The compiler would
        // turn a shift into a load of 16 bits.
        let offset = row.rotate_right(16 * slot as u32) as i16;
        (slot < SLOTS && offset != 0).then(|| node.wrapping_add_signed(offset.into()))
    }

    /// Requests the row of `node`, or where neighbours have near positions, the rows around it.
    #[inline(always)]
    pub fn prefetch_near(self, node: u32) {
        if self.offsets.is_empty() {
            return prefetch_at(self.positions, node as usize);
        }
        for lines in [-1, 1, -2, 2, -3, 3] {
            let rows = lines * (CACHE_LINE / size_of::<u64>()) as isize;
            prefetch_at(self.offsets, (node as usize).wrapping_add_signed(rows));
        }
    }
}
