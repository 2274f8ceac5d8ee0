//! Finds the fields of one row.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter};

/// How a format writes its rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Syntax {
    /// What stands between two fields. `None` is any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// The rest of a line after this byte is a comment.
    pub comment: Option<u8>,
    /// A byte that may close a row, as `;` does in TNTP.
    pub closing: Option<u8>,
}

/// Where a field lies in the text, without its quotes.
#[derive(Clone, Copy)]
pub struct Field {
    start: usize,
    end: usize,
    has_doubled_quotes: bool,
}

impl Field {
    /// The field's value.
    pub fn value(self, text: &str) -> Cow<'_, str> {
        let value = text[self.start..self.end].trim();
        if self.has_doubled_quotes { value.replace("\"\"", "\"").into() } else { value.into() }
    }

    /// Where the value lies, if it is not empty and stands in the text as it is.
    #[inline]
    pub fn verbatim(self, text: &[u8]) -> Option<Range<usize>> {
        let is_verbatim = self.start < self.end
            && !self.has_doubled_quotes
            && text[self.start].is_ascii_graphic()
            && text[self.end - 1].is_ascii_graphic();
        is_verbatim.then_some(self.start..self.end)
    }
}

/// How a row ended.
pub struct RowEnd {
    /// Where the next row starts.
    pub next: usize,
    /// More than one where a quoted field holds line ends.
    pub lines: u64,
    /// Whether something other than a comment follows the closing byte.
    pub has_rest: bool,
}

pub enum BadQuote {
    /// The text ends inside the quotes.
    Open,
    /// Something other than a delimiter follows the closing quote.
    Stray,
}

pub struct Scanner {
    syntax: Syntax,
    delimiter: String,
    /// The bytes at which a field without quotes may end.
    stops: [bool; 256],
    /// The bytes that are skipped before a field, and after its closing quote.
    blanks: [bool; 256],
    /// The delimiter, if nothing else but a line end can stop a field.
    only_stop: Option<u8>,
    honours_quotes: bool,
}

impl Scanner {
    pub fn new(syntax: Syntax) -> Self {
        let delimiter = syntax.delimiter.map(String::from).unwrap_or_default();
        let (mut stops, mut blanks) = ([false; 256], [false; 256]);
        for byte in [b' ', b'\t'] {
            stops[byte as usize] = delimiter.is_empty();
            blanks[byte as usize] = delimiter.as_bytes() != [byte];
        }
        let marks = [Some(b'\n'), delimiter.bytes().next(), syntax.comment, syntax.closing];
        for byte in marks.into_iter().flatten() {
            stops[byte as usize] = true;
        }
        let is_simple = delimiter.len() == 1 && syntax.comment.or(syntax.closing).is_none();
        let only_stop = is_simple.then(|| delimiter.as_bytes()[0]);
        Self { syntax, delimiter, stops, blanks, only_stop, honours_quotes: true }
    }

    /// Puts the fields of the row that starts at `at` into `fields`. `text` ends with a line end,
    /// which is what stops every search.
    #[inline(always)]
    pub fn row(
        &self,
        text: &[u8],
        mut at: usize,
        fields: &mut Vec<Field>,
    ) -> Result<RowEnd, BadQuote> {
        fields.clear();
        let (mut lines, by_blanks) = (1, self.delimiter.is_empty());
        loop {
            at = self.after_blanks(text, at);
            if text[at] == b'"' && self.honours_quotes {
                let field = quoted(text, at + 1)?;
                lines += memchr_iter(b'\n', &text[at..field.end]).count() as u64;
                at = if by_blanks { field.end + 1 } else { self.after_blanks(text, field.end + 1) };
                if self.field_end(text, at) != at {
                    return Err(BadQuote::Stray);
                }
                fields.push(field);
            } else {
                let start = at;
                at = self.field_end(text, start);
                if at > start || !by_blanks {
                    fields.push(Field { start, end: at, has_doubled_quotes: false });
                }
            }
            match Some(text[at]) {
                Some(b'\n') => return Ok(RowEnd { next: at + 1, lines, has_rest: false }),
                mark if mark == self.syntax.comment || mark == self.syntax.closing => {
                    return Ok(self.rest_of_line(text, at, lines));
                }
                _ => at += self.delimiter.len(),
            }
        }
    }

    #[inline]
    fn after_blanks(&self, text: &[u8], mut at: usize) -> usize {
        while self.blanks[text[at] as usize] {
            at += 1;
        }
        at
    }

    #[inline(always)]
    fn field_end(&self, text: &[u8], mut at: usize) -> usize {
        if let Some(delimiter) = self.only_stop {
            while let Some(&bytes) = text[at..].first_chunk() {
                let word = u64::from_le_bytes(bytes);
                let found = first_equal(word, delimiter) | first_equal(word, b'\n');
                if found != 0 {
                    return at + found.trailing_zeros() as usize / 8;
                }
                at += 8;
            }
        }
        loop {
            while !self.stops[text[at] as usize] {
                at += 1;
            }
            // Other characters start with the same byte as a delimiter outside ASCII.
            if text[at].is_ascii() || text[at..].starts_with(self.delimiter.as_bytes()) {
                return at;
            }
            at += 1;
        }
    }

    fn rest_of_line(&self, text: &[u8], at: usize, lines: u64) -> RowEnd {
        let end = memchr(b'\n', &text[at..]).map_or(text.len(), |length| at + length);
        let has_rest = text[at..end]
            .iter()
            .take_while(|&&byte| Some(byte) != self.syntax.comment)
            .any(|&byte| !self.blanks[byte as usize] && Some(byte) != self.syntax.closing);
        RowEnd { next: end + 1, lines, has_rest }
    }
}

/// Sets the top bit of the first byte of `word` that equals `byte`, and perhaps of later ones.
#[inline]
fn first_equal(word: u64, byte: u8) -> u64 {
    const ONES: u64 = u64::MAX / 255;
    let differences = word ^ (ONES * u64::from(byte));
    differences.wrapping_sub(ONES) & !differences & (ONES << 7)
}

/// The field whose opening quote lies just before `start`.
fn quoted(text: &[u8], start: usize) -> Result<Field, BadQuote> {
    let mut from = start;
    loop {
        let end = from + memchr(b'"', &text[from..]).ok_or(BadQuote::Open)?;
        if text[end + 1] != b'"' {
            return Ok(Field { start, end, has_doubled_quotes: from > start });
        }
        from = end + 2;
    }
}

/// The cells of one line that may be anything, such as a title. Quotes that do not pair up count
/// as plain characters.
pub fn split(line: &str, syntax: Syntax) -> Vec<String> {
    let (text, mut scanner, mut fields) = (format!("{line}\n"), Scanner::new(syntax), Vec::new());
    while scanner.row(text.as_bytes(), 0, &mut fields).is_err() {
        scanner.honours_quotes = false;
    }
    fields.iter().map(|field| field.value(&text).into_owned()).collect()
}
