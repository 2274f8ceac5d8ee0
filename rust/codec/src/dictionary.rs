//! A whole tree, packed to 0, 2 or 4 bits per node, whichever is smallest with its exceptions.
//!
//! The code is the packed slots, then patches for those that did not fit, then the width in one
//! byte. Width 0 stands for a blank tree. Slots are packed in lines of 64 bytes: field `k` of byte
//! `j` belongs to node `64 k + j` of the line, so a shift and a mask unpack 64 neighbours at once.

use splz_simd::{Simd, prefetch, prefetch_at};

use crate::{LINE, Line, Malformed, NO_SLOT, Unpacking, patch};

const PAGE: usize = 4096;
/// The pages on either side of a node that count as near it.
const NEAR_PAGES: usize = 20;

fn packed_len(node_count: usize, width: usize) -> usize {
    (node_count * width).div_ceil(8 * LINE) * LINE
}

/// Whether `slot` needs an exception at this width.
#[inline(always)]
fn is_misfit(slot: u8, width: u8) -> bool {
    let (mask, value) = if width == 0 { (0xff, NO_SLOT) } else { (0xff << width, 0) };
    slot & mask != value
}

/// Appends the code of `tree`, at the width that makes it shortest.
pub fn pack(tree: &[u8], out: &mut Vec<u8>) {
    let size = |&width: &u8| {
        let misfits =
            |slots: &[u8]| slots.iter().map(|&slot| u8::from(is_misfit(slot, width))).sum::<u8>();
        let exceptions = tree.chunks(2 * LINE).map(|slots| usize::from(misfits(slots)));
        packed_len(tree.len(), width.into()) + 2 * exceptions.sum::<usize>()
    };
    pack_at(tree, [0, 2, 4].into_iter().min_by_key(size).expect("three widths"), out);
}

/// Appends the code of `tree` at a width of 0, 2 or 4. It gains from [`splz_simd::vectorized`].
#[inline(always)]
pub fn pack_at(tree: &[u8], width: u8, out: &mut Vec<u8>) {
    let mut exceptions = Vec::new();
    match width {
        0 => note_misfits(tree, 0, 0, &mut exceptions),
        2 => pack_lines::<4>(tree, &mut exceptions, out),
        _ => pack_lines::<2>(tree, &mut exceptions, out),
    }
    patch::encode(exceptions, out);
    out.push(width);
}

#[inline(always)]
fn pack_lines<const FIELDS: usize>(
    tree: &[u8],
    exceptions: &mut Vec<(usize, u8)>,
    out: &mut Vec<u8>,
) {
    let width = 8 / FIELDS;
    let mut padded = [[0; LINE]; FIELDS];
    for (number, nodes) in tree.chunks(FIELDS * LINE).enumerate() {
        let group = nodes.as_chunks().0.first_chunk::<FIELDS>().unwrap_or_else(|| {
            padded.as_flattened_mut()[..nodes.len()].copy_from_slice(nodes);
            &padded
        });
        let (mut line, mut bits) = ([0; LINE], 0);
        for (at, byte) in line.iter_mut().enumerate() {
            for (field, slots) in group.iter().enumerate() {
                *byte |= (slots[at] & ((1 << width) - 1)) << (field * width);
                bits |= slots[at];
            }
        }
        out.extend_from_slice(&line);
        if is_misfit(bits, width as u8) {
            note_misfits(nodes, number * FIELDS * LINE, width as u8, exceptions);
        }
    }
}

/// Lists the misfits among `slots`, the first of which belongs to node `first`.
#[inline(always)]
fn note_misfits(slots: &[u8], first: usize, width: u8, exceptions: &mut Vec<(usize, u8)>) {
    let (runs, rest) = slots.as_chunks::<16>();
    let mut note = |start: usize, run: &[u8]| {
        let nodes = (first + start..).zip(run.iter().copied());
        exceptions.extend(nodes.filter(|&(_, slot)| is_misfit(slot, width)));
    };
    for (number, run) in runs.iter().enumerate() {
        if run.iter().fold(false, |any, &slot| any | is_misfit(slot, width)) {
            note(16 * number, run);
        }
    }
    note(16 * runs.len(), rest);
}

/// The parts of a code, for reading single slots without unpacking the rest.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    lines: &'a [u8],
    width: u32,
    /// A line holds `2^line_shift` nodes.
    line_shift: u32,
    /// A delta in the [`patch`] code, with the slots that did not fit the width.
    pub exceptions: &'a [u8],
}

impl<'a> Packed<'a> {
    /// The tree in which no node has a parent.
    pub const BLANK: Self = Self { lines: &[], width: 0, line_shift: 0, exceptions: &[] };

    pub fn new(code: &'a [u8], node_count: usize) -> Result<Self, Malformed> {
        let Some((&width @ (0 | 2 | 4), code)) = code.split_last() else {
            return Err(Malformed("a dictionary has an unknown width"));
        };
        let (lines, exceptions) = code
            .split_at_checked(packed_len(node_count, width.into()))
            .ok_or(Malformed("a dictionary is too short"))?;
        let line_shift = (8 * LINE).checked_div(width.into()).map_or(0, usize::ilog2);
        Ok(Self { lines, width: width.into(), line_shift, exceptions })
    }

    /// Bits per slot.
    pub fn width(&self) -> u8 {
        self.width as u8
    }

    pub fn lines(&self) -> &'a [Line] {
        self.lines.as_chunks().0
    }

    /// Starts on the lines. The exceptions are left to the caller.
    #[inline]
    pub fn unpacking(&self) -> Unpacking<'a> {
        Unpacking::start(self.lines(), &[], self.width())
    }

    /// The slot of `node`, unless it is among the exceptions.
    ///
    /// At width 2 a line holds 256 nodes. Node 400 is then number 144 = 2 * 64 + 16 of line 1,
    /// so its slot is field 2, which is bits 4 and 5, of that line's byte 16.
    #[inline(always)]
    pub fn slot(&self, node: usize) -> u8 {
        let byte = self.lines.get((node >> self.line_shift) * LINE + node % LINE);
        let shift = (node / LINE) as u32 * self.width % 8;
        byte.map_or(NO_SLOT, |byte| byte >> shift & ((1 << self.width) - 1))
    }

    /// Requests the lines around that of `node`.
    #[inline(always)]
    pub fn prefetch_near(&self, node: usize) {
        let line = node >> self.line_shift;
        for step in [-1, 1, -2, 2, -3, 3, -4, 4, -5, 5] {
            prefetch_at(self.lines, line.wrapping_add_signed(step).wrapping_mul(LINE));
        }
    }

    /// Requests a line from each page around that of `node`. The CPU then knows where those pages
    /// lie, which takes about as long to find out as a line takes to fetch.
    #[inline]
    pub fn prefetch_pages_near(&self, node: usize) {
        let first = ((node >> self.line_shift) * LINE).saturating_sub(NEAR_PAGES * PAGE);
        self.lines.iter().skip(first).step_by(PAGE).take(2 * NEAR_PAGES).for_each(prefetch);
    }
}

/// Overwrites all of `tree` with the tree that `code` holds.
pub fn unpack(simd: Simd, code: &[u8], tree: &mut [u8]) -> Result<(), Malformed> {
    unpack_and_patch(simd, code, &[], tree)
}

/// Like [`unpack`] and then [`patch::apply`] for each delta in turn, but faster.
pub fn unpack_and_patch(
    simd: Simd,
    code: &[u8],
    deltas: &[&[u8]],
    tree: &mut [u8],
) -> Result<(), Malformed> {
    let packed = Packed::new(code, tree.len())?;
    let deltas = [packed.exceptions].into_iter().chain(deltas.iter().copied());
    patch::apply_chain_after(simd, packed.unpacking(), deltas, tree)
}
