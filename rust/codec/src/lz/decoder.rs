//! The tuned LZ decoder, which turns the dictionary into the tree in place.
//!
//! Most of a tree comes from *aligned* matches, whose location is the position that they are
//! written to. In place, those need no work. Only literals and *moves*, the other matches, do:
//!
//! ```text
//! dictionary    0 1 2 0 0 1 3 2
//! tokens        (0, 3)  literal 4  (1, 2)  (6, 2)      a match is (location, length)
//! work          none    [3] = 4    [4..6] = old [1..3]  none
//! tree          0 1 2 4 1 2 3 2
//! ```
//!
//! A move must read the dictionary, and not what an earlier token wrote. So all tokens are listed
//! and checked first, then all moves are read, and only then is anything written.
//!
//! Where a token starts depends on the size of the one before, which makes parsing a long chain
//! of dependent steps. [`Window`] shortens each step to one look-up, and on the newest CPUs
//! `vector` takes 32 steps at once.

#[cfg(target_arch = "x86_64")]
use splz_simd::Level;
use splz_simd::{Simd, vectorized};

use super::MAX_LEN;
use super::codes::{CUT, OUTSIDE, WRONG_LENGTH};
use super::tokens::{Move, Tokens};
use super::window::{SPAN, STARTS, Window};
use crate::Malformed;

/// Nearly all moves are at most this long, and are copied as one vector of this many bytes.
const WIDE: usize = 16;

/// Scratch space for decoding.
#[derive(Default)]
pub struct Decoder {
    window: Box<Window>,
    tokens: Tokens,
    /// What the moves read, end to end.
    moved_slots: Vec<u8>,
}

impl Decoder {
    /// Turns `tree` from the dictionary into what [`decompress`](super::decompress) returns.
    pub fn apply(&mut self, simd: Simd, code: &[u8], tree: &mut [u8]) -> Result<(), Malformed> {
        let simd = simd.at_full_clock();
        vectorized!(simd, {
            self.parse(simd, code, tree.len())?;
            let tokens = &self.tokens;
            let needed = tokens.moves().map(|each| each.length).sum::<usize>() + WIDE;
            if self.moved_slots.len() < needed {
                self.moved_slots.resize(needed, 0);
            }
            read_moves(tokens, tree, &mut self.moved_slots);
            write_moves(simd, tokens, &self.moved_slots, tree);
            for &literal in tokens.literals() {
                tree[literal as usize >> 4] = literal as u8 & 15;
            }
            Ok(())
        })
    }

    /// Appends what [`apply`](Self::apply) would change in `tree`, each as `position * 16 + slot`,
    /// by ascending position.
    pub fn list(
        &mut self,
        simd: Simd,
        code: &[u8],
        tree: &[u8],
        patches: &mut Vec<u32>,
    ) -> Result<(), Malformed> {
        let simd = simd.at_full_clock();
        vectorized!(simd, self.parse(simd, code, tree.len()))?;
        let mut literals = self.tokens.literals().iter().copied().peekable();
        let mut push = |patch: u32| {
            if tree[patch as usize >> 4] != patch as u8 & 15 {
                patches.push(patch);
            }
        };
        for Move { at, location, length } in self.tokens.moves() {
            while let Some(literal) = literals.next_if(|literal| literal >> 4 < at as u32) {
                push(literal);
            }
            for (position, &slot) in (at as u32..).zip(&tree[location..][..length]) {
                push(position << 4 | u32::from(slot));
            }
        }
        literals.for_each(push);
        Ok(())
    }

    /// Lists the literals and the moves. On success, they all lie within a tree of `len` slots.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn parse(&mut self, simd: Simd, code: &[u8], len: usize) -> Result<(), Malformed> {
        if len > MAX_LEN {
            return Err(WRONG_LENGTH);
        }
        match simd.level() {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 if super::vector::is_supported() => {
                // SAFETY: this level and that check cover the features.
                let is_valid = unsafe { super::vector::parse(code, len, &mut self.tokens) };
                // Every level names the same fault.
                if is_valid { Ok(()) } else { self.parse_by_windows(code, len) }
            }
            _ => self.parse_by_windows(code, len),
        }
    }

    #[inline(always)]
    fn parse_by_windows(&mut self, code: &[u8], len: usize) -> Result<(), Malformed> {
        let (window, tokens) = (&mut *self.window, &mut self.tokens);
        let (mut read, mut at, mut location) = (0, 0u64, 0u32);
        tokens.reset(code.len());
        while read < code.len() {
            window.fill(&code[read..]);
            let room = tokens.room::<SPAN>();
            // Bytes as indices need no bounds check, since each table has 256 entries.
            let (mut offset, mut literals, mut moves) = (0u8, 0u8, 0u8);
            let end = STARTS.min(code.len() - read) as u8;
            while offset < end {
                // The kinds of token mix unpredictably. So each token is written to both lists,
                // and a list grows only if the token belongs there.
                let (token, row) = (window.token(offset), usize::from(moves));
                location = location.wrapping_add_signed(token.difference);
                room.literals[usize::from(literals)] = (at as u32) << 4 | u32::from(token.slot);
                (room.at[row], room.location[row]) = (at as u32, location);
                room.length[row] = token.length;
                literals += u8::from(token.is_literal);
                moves += u8::from(!token.is_literal & (location != at as u32));
                at += u64::from(token.length);
                offset += token.size;
            }
            read += usize::from(offset);
            if read > code.len() {
                return Err(CUT);
            }
            // This bounds every literal and aligned match, and where each move writes.
            if at > len as u64 {
                return Err(WRONG_LENGTH);
            }
            // The first location outside the tree is too near to have wrapped back into it.
            let reads = room.location[..moves.into()].iter().zip(&*room.length);
            let ends = reads.map(|(&location, &length)| location.saturating_add(length));
            if ends.fold(0, u32::max) > len as u32 {
                return Err(OUTSIDE);
            }
            tokens.keep(literals.into(), moves.into());
        }
        if at == len as u64 { Ok(()) } else { Err(WRONG_LENGTH) }
    }
}

/// Copies what each move reads to `slots`, end to end. A short move copies a whole vector, whose
/// excess the next one overwrites.
#[inline(always)]
fn read_moves(tokens: &Tokens, dictionary: &[u8], slots: &mut [u8]) {
    let mut filled = 0;
    for Move { location, length, .. } in tokens.moves() {
        let from = &dictionary[location..];
        match from.first_chunk::<WIDE>() {
            Some(wide) if length <= WIDE => slots[filled..filled + WIDE].copy_from_slice(wide),
            _ => slots[filled..filled + length].copy_from_slice(&from[..length]),
        }
        filled += length;
    }
}

/// Writes what [`read_moves`] has read.
#[inline(always)]
fn write_moves(simd: Simd, tokens: &Tokens, slots: &[u8], tree: &mut [u8]) {
    let mut used = 0;
    for Move { at, length, .. } in tokens.moves() {
        match (tree[at..].first_chunk_mut::<WIDE>(), slots[used..].first_chunk::<WIDE>()) {
            (Some(old), Some(new)) if length <= WIDE => simd.copy_prefix(new, length, old),
            _ => tree[at..at + length].copy_from_slice(&slots[used..used + length]),
        }
        used += length;
    }
}
