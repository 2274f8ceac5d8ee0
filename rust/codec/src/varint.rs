//! LEB128 integers: seven bits per byte, lowest first; the top bit says that more follow.

use crate::Malformed;

pub fn put(mut value: u128, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `value - base` modulo 2^32, zigzag-coded so that small differences are short.
pub fn put_near(base: u32, value: u32, out: &mut Vec<u8>) {
    let difference = value.wrapping_sub(base) as i32;
    put(((difference << 1 ^ difference >> 31) as u32).into(), out);
}

/// Reads integers from the front of a byte string.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    #[inline]
    pub fn get<T: TryFrom<u128>>(&mut self) -> Result<T, Malformed> {
        self.get_wide()?.try_into().map_err(|_| Malformed("an integer is too large"))
    }

    /// The inverse of [`put_near`].
    #[inline]
    pub fn get_near(&mut self, base: u32) -> Result<u32, Malformed> {
        let zigzag: u32 = self.get()?;
        Ok(base.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg()))
    }

    /// Reads the count of items that follow, each of which takes at least one byte.
    pub fn get_count(&mut self) -> Result<usize, Malformed> {
        let count = self.get()?;
        if count > self.0.len() {
            return Err(Malformed("a count exceeds the bytes that follow it"));
        }
        Ok(count)
    }

    #[inline]
    fn get_wide(&mut self) -> Result<u128, Malformed> {
        // Lengths vary too much to predict, so up to four bytes are read without a loop.
        if let Some(&bytes) = self.0.first_chunk() {
            let word = u32::from_le_bytes(bytes);
            let stops = !word & 0x8080_8080;
            if stops != 0 {
                self.0 = &self.0[stops.trailing_zeros() as usize / 8 + 1..];
                let word = word & (stops ^ (stops - 1));
                let low = word & 0x7f | word >> 1 & 0x3f80;
                return Ok((low | word >> 2 & 0x1f_c000 | word >> 3 & 0xfe0_0000).into());
            }
        }
        let mut value = 0;
        for (at, &byte) in self.0.iter().enumerate().take(19) {
            value |= u128::from(byte & 0x7f) << (7 * at);
            if byte < 0x80 {
                self.0 = &self.0[at + 1..];
                return Ok(value);
            }
        }
        Err(Malformed("an integer does not end"))
    }
}
