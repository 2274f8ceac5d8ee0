//! From chunks of text to columns.

use memchr::{memchr, memrchr};

use crate::fields::{BadQuote, Field, Scanner};
use crate::{Cells, Error, Result, Syntax};

/// Where a file's data lies.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The lines above the data.
    pub skip: u64,
    /// The fields in a row. Empty ones may follow them.
    pub width: usize,
    /// The columns to keep. Each is below `width`.
    pub picks: Vec<usize>,
    /// The most bytes that an unfinished row may have.
    pub longest_row: usize,
}

/// A row that has the wrong width or starts with `#`. Each format judges these in its own way.
#[derive(Debug, PartialEq)]
pub struct OddRow {
    pub line: u64,
    pub text: String,
    pub cells: Vec<String>,
}

/// Call [`feed`](Self::feed) or [`end`](Self::end), and then [`advance`](Self::advance) until it
/// gives `None`. Blank rows are dropped.
pub struct Tokenizer {
    scanner: Scanner,
    layout: Layout,
    /// The text from `at` on is unread, and the line there has the number `line`.
    text: String,
    at: usize,
    line: u64,
    /// Where the last whole line of `text` ends.
    whole: usize,
    has_ended: bool,
    fields: Vec<Field>,
    /// The cells of each of the layout's picks.
    pub columns: Vec<Cells>,
    /// Per row, the line on which it starts.
    pub lines: Vec<u64>,
}

impl Tokenizer {
    pub fn new(syntax: Syntax, layout: Layout) -> Self {
        Self {
            scanner: Scanner::new(syntax),
            columns: vec![Cells::default(); layout.picks.len()],
            layout,
            text: String::new(),
            at: 0,
            line: 1,
            whole: 0,
            has_ended: false,
            fields: Vec::new(),
            lines: Vec::new(),
        }
    }

    /// Adds text whose line ends are LF. It may stop anywhere in a row.
    pub fn feed(&mut self, chunk: &str) -> Result<()> {
        self.text.drain(..std::mem::take(&mut self.at));
        if self.text.len() > self.layout.longest_row {
            return Err(Error::TooLong { line: self.line });
        }
        self.text.try_reserve(chunk.len())?;
        self.text.push_str(chunk);
        self.whole = memrchr(b'\n', self.text.as_bytes()).map_or(0, |end| end + 1);
        Ok(())
    }

    /// Says that no text follows.
    pub fn end(&mut self) -> Result<()> {
        // This is the end-of-file mark of old DOS programs.
        self.text.truncate(self.text.trim_end_matches('\x1a').len());
        self.has_ended = true;
        self.feed("\n")
    }

    /// Reads rows up to the next odd one, or as far as the text goes.
    pub fn advance(&mut self) -> Result<Option<OddRow>> {
        let text = &self.text[..self.whole];
        while self.at < text.len() {
            let (start, line) = (self.at, self.line);
            if line <= self.layout.skip {
                self.at += memchr(b'\n', &text.as_bytes()[start..]).map_or(0, |end| end + 1);
                self.line += 1;
                continue;
            }
            let end = match self.scanner.row(text.as_bytes(), start, &mut self.fields) {
                Ok(end) => end,
                Err(BadQuote::Open) if !self.has_ended => break,
                Err(_) => return Err(Error::Quote { line }),
            };
            (self.at, self.line) = (end.next, line + end.lines);
            let (fields, width) = (&self.fields, self.layout.width);
            let filled = fields.iter().rposition(|field| !field.value(text).is_empty());
            match filled {
                None if !end.has_rest => {}
                Some(last)
                    if (last + 1..=fields.len()).contains(&width)
                        && !end.has_rest
                        && !fields[0].value(text).starts_with('#') =>
                {
                    for (column, &pick) in self.columns.iter_mut().zip(&self.layout.picks) {
                        column.push(&fields[pick].value(text))?;
                    }
                    self.lines.try_reserve(1)?;
                    self.lines.push(line);
                }
                _ => {
                    let cells = fields.iter().map(|field| field.value(text).into_owned()).collect();
                    return Ok(Some(OddRow { line, text: text[start..end.next].into(), cells }));
                }
            }
        }
        Ok(None)
    }

    /// Adds an odd row after all. Cells that it lacks are empty.
    pub fn keep(&mut self, line: u64, cells: &[String]) -> Result<()> {
        for (column, &pick) in self.columns.iter_mut().zip(&self.layout.picks) {
            column.push(cells.get(pick).map_or("", |cell| cell.trim()))?;
        }
        self.lines.try_reserve(1)?;
        self.lines.push(line);
        Ok(())
    }
}
