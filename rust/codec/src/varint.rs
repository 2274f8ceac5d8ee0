//! LEB128 integers: seven bits per byte, lowest first; the top bit says that more follow.

use crate::Malformed;

pub fn put(mut value: u128, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends 0, -1, 1, -2 as 0, 1, 2, 3.
pub fn put_signed(value: i64, out: &mut Vec<u8>) {
    put(((value << 1 ^ value >> 63) as u64).into(), out);
}

/// Appends `value - base` modulo 2^32, zigzag-coded so that small differences are short.
pub fn put_near(base: u32, value: u32, out: &mut Vec<u8>) {
    let difference = value.wrapping_sub(base) as i32;
    put(((difference << 1 ^ difference >> 31) as u32).into(), out);
}

/// Reads integers from the front of a byte string.
pub struct Reader<'a>(pub &'a [u8]);

/// The top bit of each byte of a word.
const MORE: u64 = 0x8080_8080_8080_8080;

const TOO_LARGE: Malformed = Malformed("an integer is too large");

impl Reader<'_> {
    #[inline(always)]
    pub fn get<T: TryFrom<u128>>(&mut self) -> Result<T, Malformed> {
        // Lengths vary too much to predict, so up to eight bytes are read without a loop.
        let (word, ends) = self.peek();
        let (value, size) = match ends {
            0 => get_long(self.0)?,
            _ => (squeeze(word & (ends ^ (ends - 1))).into(), bytes_through(ends)),
        };
        self.0 = &self.0[size..];
        value.try_into().map_err(|_| TOO_LARGE)
    }

    /// Like [`get`](Self::get), but faster for an integer that is nearly always below 128.
    #[inline(always)]
    pub fn get_small(&mut self) -> Result<usize, Malformed> {
        if let [small @ ..0x80, rest @ ..] = self.0 {
            self.0 = rest;
            return Ok(usize::from(*small));
        }
        self.get()
    }

    /// The inverse of [`put_signed`].
    #[inline(always)]
    pub fn get_signed(&mut self) -> Result<i64, Malformed> {
        self.get::<u64>().map(|zigzag| (zigzag >> 1 ^ (zigzag & 1).wrapping_neg()) as i64)
    }

    /// The inverse of [`put_near`].
    #[inline(always)]
    pub fn get_near(&mut self, base: u32) -> Result<u32, Malformed> {
        Ok(add_zigzag(base, self.get()?))
    }

    /// Like [`get_near`](Self::get_near) and then [`get`](Self::get), but in one step if the two
    /// take at most eight bytes.
    #[inline(always)]
    pub fn get_near_and_number<T: TryFrom<u128>>(
        &mut self,
        base: u32,
    ) -> Result<(u32, T), Malformed> {
        let (word, ends) = self.peek();
        let later_ends = ends & ends.wrapping_sub(1);
        if later_ends == 0 {
            return Ok((self.get_near(base)?, self.get()?));
        }
        self.0 = &self.0[bytes_through(later_ends)..];
        let (both, bits) =
            (squeeze(word & (later_ends ^ (later_ends - 1))), 7 * bytes_through(ends));
        let zigzag = u32::try_from(both & ((1 << bits) - 1)).map_err(|_| TOO_LARGE)?;
        let number = u128::from(both >> bits).try_into().map_err(|_| TOO_LARGE)?;
        Ok((add_zigzag(base, zigzag), number))
    }

    /// Reads the count of items that follow, each of which takes at least one byte.
    pub fn get_count(&mut self) -> Result<usize, Malformed> {
        let count = self.get()?;
        if count > self.0.len() {
            return Err(Malformed("a count exceeds the bytes that follow it"));
        }
        Ok(count)
    }

    /// The next eight bytes, and the top bit of each that ends an integer. Zeros if fewer are left.
    #[inline(always)]
    fn peek(&self) -> (u64, u64) {
        let word = self.0.first_chunk().map(|&bytes| u64::from_le_bytes(bytes));
        word.map_or((0, 0), |word| (word, !word & MORE))
    }
}

/// The bytes of a word up to and including the one with the lowest bit of `ends`.
#[inline(always)]
fn bytes_through(ends: u64) -> usize {
    ends.trailing_zeros() as usize / 8 + 1
}

/// Drops the top bit of each byte and closes the gaps: within 2 bytes, then 4, then 8.
#[inline(always)]
fn squeeze(word: u64) -> u64 {
    let word = word & 0x007f_007f_007f_007f | (word & 0x7f00_7f00_7f00_7f00) >> 1;
    let word = word & 0x0000_3fff_0000_3fff | (word & 0x3fff_0000_3fff_0000) >> 2;
    word & 0x0fff_ffff | word >> 32 << 28
}

#[inline(always)]
fn add_zigzag(base: u32, zigzag: u32) -> u32 {
    base.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg())
}

/// The integer at the start of `bytes`, of any length, and that length.
fn get_long(bytes: &[u8]) -> Result<(u128, usize), Malformed> {
    let mut value = 0;
    for (at, &byte) in bytes.iter().enumerate().take(19) {
        value |= u128::from(byte & 0x7f) << (7 * at);
        if byte < 0x80 {
            return Ok((value, at + 1));
        }
    }
    Err(Malformed("an integer does not end"))
}
