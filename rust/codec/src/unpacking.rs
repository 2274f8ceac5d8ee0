//! Unpacks a dictionary's lines, one at a time.
//!
//! Unpacking waits for memory, and decoding a delta for arithmetic. So the patch decoder takes an
//! [`Unpacking`] and advances it between its own steps, which makes the two overlap.

use splz_simd::prefetch_at;

use crate::NO_SLOT;

/// The bytes of a line, and of a cache line.
pub const LINE: usize = 64;
/// Packed slots; see [`crate::dictionary`].
pub type Line = [u8; LINE];

/// How many lines ahead the input is requested. That covers the wait for main memory.
const LINES_AHEAD: usize = 96;

/// A tree whose lines are still to be written.
#[derive(Clone, Copy)]
pub struct Unpacking<'a> {
    lines: &'a [Line],
    /// Which of `lines` make up the tree. If it is empty, all do, in their order.
    picks: &'a [u32],
    /// Bits per slot. None if there is nothing to write.
    width: Option<u8>,
    done: usize,
}

impl<'a> Unpacking<'a> {
    /// Leaves the tree as it is.
    pub const DONE: Self = Self { lines: &[], picks: &[], width: None, done: 0 };

    /// The tree that consists of `lines[pick]` for each pick, or of all lines if there are no
    /// picks. `width` is 0, 2 or 4. This requests the first lines, so call it early.
    ///
    /// Unpacking panics if there are too few lines for the tree.
    #[inline]
    pub fn start(lines: &'a [Line], picks: &'a [u32], width: u8) -> Self {
        let unpacking = Self { lines, picks, width: Some(width), done: 0 };
        (0..LINES_AHEAD).for_each(|at| unpacking.request(at));
        unpacking
    }

    #[inline(always)]
    fn request(&self, at: usize) {
        match self.picks.get(at) {
            Some(&pick) => prefetch_at(self.lines, pick as usize),
            None if self.picks.is_empty() && at < self.lines.len() => prefetch_at(self.lines, at),
            None => (),
        }
    }

    #[inline(always)]
    fn next_line(&self) -> &'a Line {
        &self.lines[self.picks.get(self.done).map_or(self.done, |&pick| pick as usize)]
    }

    /// Writes the next line, unless only a part of one is left. Returns whether it did.
    #[inline(always)]
    pub(crate) fn step(&mut self, tree: &mut [u8]) -> bool {
        match self.width {
            Some(2) => self.write_line::<4>(tree),
            Some(4) => self.write_line::<2>(tree),
            _ => false,
        }
    }

    /// Writes the first half of the tree, which gives deltas that were just requested the time
    /// to arrive.
    #[inline(always)]
    pub(crate) fn lead(&mut self, tree: &mut [u8]) {
        let half = tree.len() / 2;
        self.write_lines(&mut tree[..half]);
    }

    /// Writes all that is left.
    #[inline(always)]
    pub(crate) fn finish(mut self, tree: &mut [u8]) {
        self.write_lines(tree);
        match self.width {
            None => (),
            Some(2) => self.write_rest::<4>(tree),
            Some(4) => self.write_rest::<2>(tree),
            Some(_) => tree.fill(NO_SLOT),
        }
    }

    #[inline(always)]
    fn write_lines(&mut self, tree: &mut [u8]) {
        match self.width {
            Some(2) => while self.write_line::<4>(tree) {},
            Some(4) => while self.write_line::<2>(tree) {},
            _ => (),
        }
    }

    #[inline(always)]
    fn write_line<const FIELDS: usize>(&mut self, tree: &mut [u8]) -> bool {
        let groups = tree.as_chunks_mut::<LINE>().0.as_chunks_mut::<FIELDS>().0;
        let Some(group) = groups.get_mut(self.done) else { return false };
        self.request(self.done + LINES_AHEAD);
        *group = unpack_line(self.next_line());
        self.done += 1;
        true
    }

    #[inline(always)]
    fn write_rest<const FIELDS: usize>(&self, tree: &mut [u8]) {
        let rest = &mut tree[self.done * FIELDS * LINE..];
        if !rest.is_empty() {
            let group = unpack_line::<FIELDS>(self.next_line());
            rest.copy_from_slice(&group.as_flattened()[..rest.len()]);
        }
    }
}

#[inline(always)]
fn unpack_line<const FIELDS: usize>(line: &Line) -> [[u8; LINE]; FIELDS] {
    let width = 8 / FIELDS;
    let mut group = [[0; LINE]; FIELDS];
    for (field, slots) in group.iter_mut().enumerate() {
        for (slot, byte) in slots.iter_mut().zip(line) {
            *slot = byte >> (field * width) & ((1 << width) - 1);
        }
    }
    group
}
