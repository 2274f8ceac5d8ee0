//! The prefix codes of the paper's Tables 4 and 5, most significant byte first.
//!
//! A token is a literal's code, or a length's code and then a location's. The location is written
//! as its difference from the location of the previous match, or from 0 for the first.

use std::hint::select_unpredictable;

use super::Token;

/// Bytes in the code for `length`.
fn length_size(length: usize) -> usize {
    1 + [0x80, 0x4000, 0x20_0000].iter().filter(|&&start| length >= start).count()
}

/// Bytes in the code for a location difference of this magnitude.
fn location_size(magnitude: usize) -> usize {
    1 + [0x40, 0x2000, 0x10_0000].iter().filter(|&&start| magnitude >= start).count()
}

/// Both tables start a code of `size` bytes with `size - 1` ones and a zero.
fn put(size: usize, payload: usize, out: &mut Vec<u8>) {
    debug_assert!(payload >> (7 * size) == 0);
    let prefix = (1u32 << size) - 2;
    out.extend(&(prefix << (7 * size) | payload as u32).to_be_bytes()[4 - size..]);
}

/// Table 4, first row.
pub fn put_literal(slot: u8, out: &mut Vec<u8>) {
    out.push(0xf0 | slot);
}

/// Table 4.
pub fn put_length(length: usize, out: &mut Vec<u8>) {
    put(length_size(length), length, out);
}

/// Table 5: a sign bit and a magnitude.
pub fn put_location(difference: isize, out: &mut Vec<u8>) {
    let size = location_size(difference.unsigned_abs());
    put(size, usize::from(difference < 0) << (7 * size - 1) | difference.unsigned_abs(), out);
}

/// Writes the tokens of one tree.
pub struct Writer<'a> {
    out: &'a mut Vec<u8>,
    previous: usize,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, previous: 0 }
    }

    pub fn push(&mut self, token: Token) {
        match token {
            Token::Literal(slot) => put_literal(slot, self.out),
            Token::Match { location, length } => {
                put_length(length, self.out);
                put_location(location as isize - self.previous as isize, self.out);
                self.previous = location;
            }
        }
    }
}

/// The token at the top of a 64-bit word, parsed without a branch.
pub(super) struct Parsed {
    pub literal: bool,
    /// The literal's slot; meaningless for a match.
    pub slot: u8,
    /// Slots produced: 1 for a literal.
    pub length: usize,
    /// 0 for a literal.
    pub difference: isize,
    /// Bytes taken. Over 8 for a location code that Table 5 lacks.
    pub size: usize,
}

#[inline(always)]
pub(super) fn parse(word: u64) -> Parsed {
    // Two bits for each value of the top four: the count of their leading ones, at most 3.
    const EXTRA_BYTES: u32 = 0xfa55_0000;
    let size_of = |word: u64| 1 + (EXTRA_BYTES >> (word >> 60 << 1) & 3);
    let literal = word >> 60 == 15;
    let length_size = size_of(word);
    let length = word << length_size >> (64 - 7 * length_size);
    let rest = word << (8 * length_size);
    let location_size = size_of(rest);
    let signed = rest << location_size;
    let magnitude = (signed << 1 >> (65 - 7 * location_size)) as isize;
    let difference = select_unpredictable(signed >> 63 == 1, -magnitude, magnitude);
    let size = select_unpredictable(rest >> 60 == 15, u32::MAX, length_size + location_size);
    Parsed {
        literal,
        slot: (word >> 56) as u8 & 15,
        length: select_unpredictable(literal, 1, length as usize),
        difference: select_unpredictable(literal, 0, difference),
        size: select_unpredictable(literal, 1, size as usize),
    }
}
