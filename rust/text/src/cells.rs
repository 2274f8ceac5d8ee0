//! A column of text in one buffer, and the ways to read it as ids.

use rustc_hash::FxHashMap;

use crate::{Result, with_room};

/// The cells `7`, nothing and `12` are the text `712` with the ends 1, 1 and 3.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cells {
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    #[inline]
    pub fn push(&mut self, cell: &str) -> Result<()> {
        self.text.try_reserve(cell.len())?;
        self.ends.try_reserve(1)?;
        self.text.push_str(cell);
        self.ends.push(self.text.len());
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn get(&self, row: usize) -> Option<&str> {
        let end = *self.ends.get(row)?;
        Some(&self.text[row.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let mut start = 0;
        self.ends.iter().map(move |&end| &self.text[std::mem::replace(&mut start, end)..end])
    }

    /// All cells with nothing between them.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The cells as integers, if each is one in its shortest spelling: `012` and `+12` may be
    /// names. With `point_zero`, `12.0` counts too, as a column of floats writes it.
    pub fn integers(&self, point_zero: bool) -> Result<Option<Vec<i64>>> {
        let mut integers = with_room(self.len())?;
        for cell in self.iter() {
            let is_exact = |number: &i64| point_zero && number.unsigned_abs() < 1 << 53;
            let from_float = || integer(cell.strip_suffix(".0")?).filter(is_exact);
            let Some(number) = integer(cell).or_else(from_float) else { return Ok(None) };
            integers.push(number);
        }
        Ok(Some(integers))
    }

    /// Whether all cells are text ids beyond doubt: none is empty, has a control character or an
    /// invisible or undecodable one, or could be a number in some spelling.
    pub fn are_names(&self) -> bool {
        let is_damaged = |c| matches!(c, ..' ' | '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{fffd}');
        let starts_number = |c| matches!(c, '0'..='9' | '+' | '-');
        let in_number = |c| starts_number(c) || ".,eE '\u{a0}\u{202f}".contains(c);
        let is_number = |cell: &str| cell.starts_with(starts_number) && cell.chars().all(in_number);
        !self.iter().any(|cell| cell.is_empty() || is_number(cell))
            && !self.text.contains(is_damaged)
    }

    /// Whether some cell is a code such as `007` or `12E3`, which a number would not keep.
    pub fn has_codes(&self) -> bool {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        self.iter().any(|cell| {
            cell.strip_prefix('0').is_some_and(is_digits)
                || cell.split_once(['e', 'E']).is_some_and(|(a, b)| is_digits(a) && is_digits(b))
        })
    }

    /// The distinct cells of columns of one length, in order of appearance, and which of them
    /// each cell is. Both go row by row.
    pub fn distinct(columns: &[&Self]) -> Result<(Self, Vec<u32>)> {
        let count = columns.iter().map(|column| column.len()).sum();
        let (mut distinct, mut which) = (Self::default(), with_room(count)?);
        let mut numbers = FxHashMap::default();
        let mut columns: Vec<_> = columns.iter().map(|column| column.iter()).collect();
        for at in (0..columns.len()).cycle().take(count) {
            let cell = columns[at].next().unwrap_or_default();
            numbers.try_reserve(1)?;
            let next = distinct.len() as u32;
            let number = *numbers.entry(cell).or_insert(next);
            if number == next {
                distinct.push(cell)?;
            }
            which.push(number);
        }
        Ok((distinct, which))
    }
}

#[inline]
fn integer(cell: &str) -> Option<i64> {
    match cell.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => cell.parse().ok(),
        _ => None,
    }
}
