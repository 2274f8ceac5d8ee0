//! From chunks of text to columns.
//!
//! Each chunk is cut at line ends into pieces, which threads read ahead. A line end may lie inside
//! quotes, so a piece counts only if the rows before it end just where it starts. What the pieces
//! leave unread, from an odd row or a fault on, is read row by row.

use memchr::{memchr, memrchr};

use crate::cells::OpenBlock;
use crate::fields::{BadQuote, Field, RowEnd, Scanner};
use crate::{Cells, Error, Result, Syntax, share};

const PIECE_BYTES: usize = if cfg!(test) { 4 } else { 1 << 17 };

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
    pub threads: usize,
}

/// A row that has the wrong width or starts with `#`. Each format judges these in its own way.
#[derive(Debug, PartialEq)]
pub struct OddRow {
    pub line: u64,
    pub text: String,
    pub cells: Vec<String>,
}

/// The line on which each row starts.
#[derive(Debug, Default)]
pub struct Lines {
    /// A row and its line, for each row that is not on the line after the previous row's.
    pub jumps: Vec<[u64; 2]>,
    pub row_count: u64,
}

impl Lines {
    /// Adds `count` rows, one to a line from `line` on.
    #[inline]
    fn add(&mut self, line: u64, count: u64) -> Result<()> {
        if self.jumps.last().is_none_or(|[row, first]| first + (self.row_count - row) != line) {
            self.jumps.try_reserve(1)?;
            self.jumps.push([self.row_count, line]);
        }
        self.row_count += count;
        Ok(())
    }
}

/// What became of a row.
enum Outcome {
    Kept(RowEnd),
    Blank(RowEnd),
    Odd(RowEnd),
    Bad(BadQuote),
}

/// Rows that were read ahead. They lie in `start..end`, and their lines count from 0.
#[derive(Default)]
struct Piece {
    start: usize,
    end: usize,
    line_count: u64,
    blocks: Vec<OpenBlock>,
    lines: Lines,
}

struct RowReader {
    scanner: Scanner,
    layout: Layout,
}

impl RowReader {
    fn blocks(&self) -> Vec<OpenBlock> {
        vec![OpenBlock::default(); self.layout.picks.len()]
    }

    /// Reads the row at `at` into `fields`, and adds it to `blocks` if it is a usual one.
    #[inline(always)]
    fn row(
        &self,
        text: &str,
        at: usize,
        fields: &mut Vec<Field>,
        blocks: &mut [OpenBlock],
    ) -> Result<Outcome> {
        let (bytes, width) = (text.as_bytes(), self.layout.width);
        let end = match self.scanner.row(bytes, at, fields) {
            Ok(end) => end,
            Err(fault) => return Ok(Outcome::Bad(fault)),
        };
        let first = fields.first().and_then(|field| field.verbatim(bytes));
        if end.has_rest || fields.len() != width || first.is_none_or(|at| bytes[at.start] == b'#') {
            let are_empty = |fields: &[Field]| fields.iter().all(|f| f.value(text).is_empty());
            if !end.has_rest && are_empty(fields) {
                return Ok(Outcome::Blank(end));
            }
            let fits = !end.has_rest && fields.get(width..).is_some_and(are_empty);
            if !fits || fields[0].value(text).starts_with('#') {
                return Ok(Outcome::Odd(end));
            }
        }
        for (block, &pick) in blocks.iter_mut().zip(&self.layout.picks) {
            match fields[pick].verbatim(bytes) {
                Some(range) => block.push(bytes, range)?,
                None => block.push_str(&fields[pick].value(text))?,
            }
        }
        Ok(Outcome::Kept(end))
    }

    /// Reads the rows that start in `start..limit`, up to the first that needs attention.
    fn piece(&self, text: &str, start: usize, limit: usize) -> Result<Piece> {
        let mut piece = Piece { start, end: start, blocks: self.blocks(), ..Piece::default() };
        let mut fields = Vec::new();
        while piece.end < limit {
            let end = match self.row(text, piece.end, &mut fields, &mut piece.blocks)? {
                Outcome::Kept(end) => piece.lines.add(piece.line_count, 1).map(|()| end)?,
                Outcome::Blank(end) => end,
                Outcome::Odd(_) | Outcome::Bad(_) => break,
            };
            (piece.end, piece.line_count) = (end.next, piece.line_count + end.lines);
        }
        Ok(piece)
    }

    /// The pieces from `start` on, the last first.
    fn pieces(&self, text: &str, mut start: usize) -> Result<Vec<Piece>> {
        let mut parts = Vec::new();
        while start < text.len() {
            let limit = line_after(text, (start + PIECE_BYTES).min(text.len() - 1));
            parts.push((std::mem::replace(&mut start, limit), limit, Ok(Piece::default())));
        }
        share(self.layout.threads.min(parts.len()), parts.iter_mut(), |(start, limit, piece)| {
            *piece = self.piece(text, *start, *limit);
        });
        parts.into_iter().rev().map(|(_, _, piece)| piece).collect()
    }
}

/// Where the line after the one with byte `at` starts.
fn line_after(text: &str, at: usize) -> usize {
    memchr(b'\n', &text.as_bytes()[at..]).map_or(text.len(), |length| at + length + 1)
}

/// Call [`feed`](Self::feed) or [`end`](Self::end), and then [`advance`](Self::advance) until it
/// gives `None`. Blank rows are dropped.
pub struct Tokenizer {
    reader: RowReader,
    /// The text from `at` on is unread, and the line there has the number `line`.
    text: String,
    at: usize,
    line: u64,
    /// Where the last whole line of `text` ends.
    whole: usize,
    has_ended: bool,
    /// `None` until this chunk's pieces are read.
    ahead: Option<Vec<Piece>>,
    /// The rows after those in `columns`.
    open: Vec<OpenBlock>,
    /// The cells of each of the layout's picks.
    pub columns: Vec<Cells>,
    pub lines: Lines,
}

impl Tokenizer {
    pub fn new(syntax: Syntax, layout: Layout) -> Self {
        let reader = RowReader { scanner: Scanner::new(syntax), layout };
        Self {
            open: reader.blocks(),
            columns: vec![Cells::default(); reader.layout.picks.len()],
            reader,
            text: String::new(),
            at: 0,
            line: 1,
            whole: 0,
            has_ended: false,
            ahead: None,
            lines: Lines::default(),
        }
    }

    /// Adds text whose line ends are LF. It may stop anywhere in a row.
    pub fn feed(&mut self, chunk: &str) -> Result<()> {
        self.text.drain(..std::mem::take(&mut self.at));
        if self.text.len() > self.reader.layout.longest_row {
            return Err(Error::TooLong { line: self.line });
        }
        self.text.try_reserve(chunk.len())?;
        self.text.push_str(chunk);
        self.whole = memrchr(b'\n', self.text.as_bytes()).map_or(0, |end| end + 1);
        self.ahead = None;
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
        let (text, mut fields) = (&self.text[..self.whole], Vec::new());
        while self.line <= self.reader.layout.skip && self.at < text.len() {
            (self.at, self.line) = (line_after(text, self.at), self.line + 1);
        }
        let ahead = match &mut self.ahead {
            Some(ahead) => ahead,
            none => none.insert(self.reader.pieces(text, self.at)?),
        };
        while self.at < text.len() {
            let (start, line) = (self.at, self.line);
            if let Some(mut piece) = ahead.pop_if(|piece| piece.start <= start) {
                if piece.start == start {
                    close(&mut self.open, &mut self.columns)?;
                    close(&mut piece.blocks, &mut self.columns)?;
                    let (jumps, count) = (&piece.lines.jumps, piece.lines.row_count);
                    let ends = jumps.iter().skip(1).map(|[row, _]| *row).chain([count]);
                    for ([row, first], end) in jumps.iter().zip(ends) {
                        self.lines.add(line + first, end - row)?;
                    }
                    (self.at, self.line) = (piece.end, line + piece.line_count);
                }
                continue;
            }
            let (end, is_odd) = match self.reader.row(text, start, &mut fields, &mut self.open)? {
                Outcome::Kept(end) => self.lines.add(line, 1).map(|()| (end, false))?,
                Outcome::Blank(end) => (end, false),
                Outcome::Odd(end) => (end, true),
                Outcome::Bad(BadQuote::Open) if !self.has_ended => break,
                Outcome::Bad(_) => return Err(Error::Quote { line }),
            };
            (self.at, self.line) = (end.next, line + end.lines);
            if is_odd {
                let cells = fields.iter().map(|field| field.value(text).into_owned()).collect();
                return Ok(Some(OddRow { line, text: text[start..end.next].into(), cells }));
            }
        }
        close(&mut self.open, &mut self.columns)?;
        Ok(None)
    }

    /// Adds an odd row after all. Cells that it lacks are empty.
    pub fn keep(&mut self, line: u64, cells: &[String]) -> Result<()> {
        for (block, &pick) in self.open.iter_mut().zip(&self.reader.layout.picks) {
            block.push_str(cells.get(pick).map_or("", |cell| cell.trim()))?;
        }
        self.lines.add(line, 1)
    }
}

/// Moves each block to the end of its column.
fn close(blocks: &mut [OpenBlock], columns: &mut [Cells]) -> Result<()> {
    blocks.iter_mut().zip(columns).try_for_each(|(block, to)| to.append(std::mem::take(block)))
}
