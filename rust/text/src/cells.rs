//! A column of text, and the ways to read it as ids.

use std::ops::Range;
use std::sync::Mutex;

use crate::{Error, Result, share};

/// A column is cut into blocks of about this many bytes, unless they come from a tokenizer.
const BLOCK_BYTES: usize = 1 << 18;
/// Fewer cells are read before a thread would have started.
const FEWEST_TO_SHARE: usize = 1 << 15;

/// Some cells of a column. `7`, nothing and `12` are the text `712` with the ends 1, 1 and 3.
#[derive(Clone, Debug, Default)]
pub struct Block<Text> {
    text: Text,
    ends: Vec<u32>,
}

/// A block that is still growing.
pub type OpenBlock = Block<Vec<u8>>;

impl OpenBlock {
    /// Adds the cell that lies in this `range` of `text`.
    #[inline(always)]
    pub fn push(&mut self, text: &[u8], range: Range<usize>) -> Result<()> {
        let end = self.text.len() + range.len();
        if self.text.capacity() < end + 16 || self.ends.capacity() == self.ends.len() {
            self.text.try_reserve(range.len() + 16)?;
            self.ends.try_reserve(1)?;
        }
        self.ends.push(u32::try_from(end).map_err(|_| Error::OutOfMemory)?);
        // A copy of a fixed size takes no call and no branch.
        match text[range.start..].first_chunk::<16>() {
            Some(bytes) if range.len() <= 16 => self.text.extend_from_slice(bytes),
            _ => self.text.extend_from_slice(&text[range]),
        }
        self.text.truncate(end);
        Ok(())
    }

    pub fn push_str(&mut self, cell: &str) -> Result<()> {
        self.push(cell.as_bytes(), 0..cell.len())
    }
}

impl Block<String> {
    fn iter(&self) -> impl Iterator<Item = &str> {
        let mut start = 0;
        let cell =
            move |&end| &self.text[std::mem::replace(&mut start, end as usize)..end as usize];
        self.ends.iter().map(cell)
    }
}

/// A column's cells, in blocks that threads fill and read side by side.
#[derive(Clone, Debug, Default)]
pub struct Cells {
    /// Each with its first row.
    blocks: Vec<(usize, Block<String>)>,
    count: usize,
}

impl Cells {
    pub fn of(texts: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let (mut cells, mut block) = (Self::default(), OpenBlock::default());
        for text in texts {
            block.push_str(text.as_ref())?;
            if block.text.len() > BLOCK_BYTES {
                cells.append(std::mem::take(&mut block))?;
            }
        }
        cells.append(block)?;
        Ok(cells)
    }

    pub(crate) fn append(&mut self, OpenBlock { mut text, mut ends }: OpenBlock) -> Result<()> {
        if !ends.is_empty() {
            text.shrink_to_fit();
            ends.shrink_to_fit();
            let text = String::from_utf8(text).expect("cells are cut between characters");
            self.blocks.try_reserve(1)?;
            let first = self.count;
            self.count += ends.len();
            self.blocks.push((first, Block { text, ends }));
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.blocks.iter().flat_map(|(_, block)| block.iter())
    }

    pub fn get(&self, row: usize) -> Option<&str> {
        let (first, block) = &self.blocks[..self.blocks.partition_point(|b| b.0 <= row)].last()?;
        let end = *block.ends.get(row - first)?;
        let start = block.ends[..row - first].last().unwrap_or(&0);
        Some(&block.text[*start as usize..end as usize])
    }

    /// All cells with nothing between them, in pieces.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.blocks.iter().map(|(_, block)| block.text.as_str())
    }

    /// Reads every cell into `values`, or gives the first row for which that fails, and why.
    pub(crate) fn read_all<T: Send, Why: Send>(
        &self,
        threads: usize,
        values: &mut [T],
        read: impl Fn(&str) -> std::result::Result<T, Why> + Sync,
    ) -> std::result::Result<(), (usize, Why)> {
        assert_eq!(values.len(), self.count);
        let (mut rest, first_fault) = (values, Mutex::new(None));
        let parts = self.blocks.iter().map(|(first_row, block)| {
            (block, *first_row, rest.split_off_mut(..block.ends.len()).unwrap_or_default())
        });
        let threads = if self.count < FEWEST_TO_SHARE { 1 } else { threads };
        share(threads, parts, |(block, first_row, values)| {
            for ((cell, value), row) in block.iter().zip(values).zip(first_row..) {
                match read(cell) {
                    Ok(read) => *value = read,
                    Err(why) => {
                        let mut fault = first_fault.lock().expect("no holder panics");
                        fault.take_if(|(earlier, _)| *earlier > row);
                        fault.get_or_insert((row, why));
                        return;
                    }
                }
            }
        });
        first_fault.into_inner().expect("no holder panics").map_or(Ok(()), Err)
    }

    /// Reads integers, and says whether each cell is one in its shortest spelling: `012` and
    /// `+12` may be names. With `point_zero`, `12.0` counts too, as floats are written.
    pub fn integers(&self, point_zero: bool, threads: usize, out: &mut [i64]) -> bool {
        let is_exact = |number: &i64| point_zero && number.unsigned_abs() < 1 << 53;
        let read = |cell: &str| {
            integer(cell).or_else(|| integer(cell.strip_suffix(".0")?).filter(is_exact)).ok_or(())
        };
        self.read_all(threads, out, read).is_ok()
    }

    /// Whether all cells are text ids beyond doubt: none is empty, has a control character or an
    /// invisible or undecodable one, or could be a number in some spelling.
    pub fn are_names(&self) -> bool {
        let is_damaged = |c| matches!(c, ..' ' | '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{fffd}');
        let starts_number = |c| matches!(c, '0'..='9' | '+' | '-');
        let in_number = |c| starts_number(c) || ".,eE '\u{a0}\u{202f}".contains(c);
        let is_number = |cell: &str| cell.starts_with(starts_number) && cell.chars().all(in_number);
        !self.iter().any(|cell| cell.is_empty() || is_number(cell))
            && self.texts().all(|text| is_printable_ascii(text) || !text.contains(is_damaged))
    }

    /// Whether some cell is a code such as `007` or `12E3`, which a number would not keep.
    pub fn has_codes(&self) -> bool {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        self.iter().any(|cell| {
            cell.strip_prefix('0').is_some_and(is_digits)
                || cell.split_once(['e', 'E']).is_some_and(|(a, b)| is_digits(a) && is_digits(b))
        })
    }
}

fn is_printable_ascii(text: &str) -> bool {
    // Without an early end, the compiler takes many bytes at a time.
    text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..128))
}

#[inline]
fn integer(cell: &str) -> Option<i64> {
    match cell.as_bytes() {
        // So few digits cannot overflow.
        digits @ [b'1'..=b'9', ..] if digits.len() <= 18 => {
            digits.iter().try_fold(0, |all, byte| {
                byte.is_ascii_digit().then(|| 10 * all + i64::from(byte & 15))
            })
        }
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => cell.parse().ok(),
        _ => None,
    }
}
