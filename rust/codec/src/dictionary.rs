//! A whole tree, packed to 0, 2 or 4 bits per node, whichever is smallest with its exceptions.
//!
//! The code is the packed slots, then patches for those that did not fit, then the width in one
//! byte. Width 0 stands for a blank tree. Slots are packed in lines of 64 bytes: field `k` of byte
//! `j` belongs to node `64 k + j` of the line, so a shift and a mask unpack 64 neighbours at once.

use splz_simd::{Simd, prefetch, prefetch_at};

use crate::{Malformed, NO_SLOT, patch};

const LINE: usize = 64;
/// Stretches that are unpacked side by side. Hardware prefetches each, which together reads main
/// memory faster than one stream does.
const STREAMS: usize = 4;
/// How far ahead of each stream its input is requested, since hardware stops at a page's end.
const LINES_AHEAD: usize = 16;
const PAGE: usize = 4096;
/// The pages on either side of a node that count as near it.
const NEAR_PAGES: usize = 20;

fn packed_len(node_count: usize, width: usize) -> usize {
    (node_count * width).div_ceil(8 * LINE) * LINE
}

/// Appends the code of `tree`.
pub fn pack(tree: &[u8], out: &mut Vec<u8>) {
    // A slot fits a width if its bits under the mask have the value.
    let misfit = |width: usize| {
        let (mask, value) = if width == 0 { (0xff, NO_SLOT) } else { (0xff << width, 0) };
        move |slot: u8| slot & mask != value
    };
    let misfits =
        |width, slots: &[u8]| slots.iter().map(|&slot| u8::from(misfit(width)(slot))).sum::<u8>();
    let size = |&width: &usize| {
        let exceptions = tree.chunks(2 * LINE).map(|slots| usize::from(misfits(width, slots)));
        packed_len(tree.len(), width) + 2 * exceptions.sum::<usize>()
    };
    let width = [0, 2, 4].into_iter().min_by_key(size).expect("three widths");
    if let Some(nodes_per_line) = (8 * LINE).checked_div(width) {
        for nodes in tree.chunks(nodes_per_line) {
            let mut line = [0; LINE];
            for (field, slots) in nodes.chunks(LINE).enumerate() {
                for (byte, slot) in line.iter_mut().zip(slots) {
                    *byte |= (slot & ((1 << width) - 1)) << (field * width);
                }
            }
            out.extend(line);
        }
    }
    let lines =
        (0..).step_by(LINE).zip(tree.chunks(LINE)).filter(|(_, slots)| misfits(width, slots) > 0);
    let slots = lines.flat_map(|(start, slots)| (start..).zip(slots.iter().copied()));
    patch::encode(slots.filter(|&(_, slot)| misfit(width)(slot)), out);
    out.push(width as u8);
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
    let Packed { lines: packed, width, exceptions, .. } = Packed::new(code, tree.len())?;
    let deltas = [exceptions].into_iter().chain(deltas.iter().copied());
    match width {
        0 => {
            tree.fill(NO_SLOT);
            patch::apply_chain(simd, deltas, tree)
        }
        2 => unpack_lines::<4>(simd, packed, deltas, tree),
        _ => unpack_lines::<2>(simd, packed, deltas, tree),
    }
}

fn unpack_lines<'a, const FIELDS: usize>(
    simd: Simd,
    packed: &[u8],
    deltas: impl Iterator<Item = &'a [u8]>,
    tree: &mut [u8],
) -> Result<(), Malformed> {
    let lines = packed.as_chunks::<LINE>().0;
    let stretch = tree.len() / (FIELDS * LINE) / STREAMS;
    for stream in lines.chunks(stretch.max(1)).take(STREAMS) {
        stream.iter().take(LINES_AHEAD / 4).for_each(prefetch);
    }
    for (slots, line) in tree.chunks_mut(FIELDS * LINE).zip(lines).skip(STREAMS * stretch) {
        slots.copy_from_slice(&unpack_line::<FIELDS>(line).as_flattened()[..slots.len()]);
    }
    patch::apply_chain_after(
        simd,
        stretch,
        #[inline(always)]
        move |step, tree| {
            let groups = tree.as_chunks_mut::<LINE>().0.as_chunks_mut::<FIELDS>().0;
            for at in (0..STREAMS).map(|stream| stream * stretch + step) {
                prefetch_at(lines, at + LINES_AHEAD);
                groups[at] = unpack_line(&lines[at]);
            }
        },
        deltas,
        tree,
    )
}

#[inline(always)]
fn unpack_line<const FIELDS: usize>(line: &[u8; LINE]) -> [[u8; LINE]; FIELDS] {
    let width = 8 / FIELDS;
    let mut group = [[0; LINE]; FIELDS];
    for (field, slots) in group.iter_mut().enumerate() {
        for (slot, byte) in slots.iter_mut().zip(line) {
            *slot = byte >> (field * width) & ((1 << width) - 1);
        }
    }
    group
}
