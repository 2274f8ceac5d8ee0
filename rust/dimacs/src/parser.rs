//! Cuts chunks into lines, drops comments and hands the rest to a kind of file.

use crate::{Cause, Error, Fields};

/// The most that a file may hold or declare.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub nodes: u32,
    pub arcs: u64,
    pub line_bytes: usize,
}

/// A kind of DIMACS file: collects its lines and checks the whole at the end.
pub trait Records: Default {
    type Output;

    /// Takes a line that is neither blank nor a comment. `tag` is its first field.
    fn record(&mut self, tag: &[u8], fields: Fields<'_>, limits: &Limits) -> Result<(), Cause>;

    fn finish(self) -> Result<Self::Output, Cause>;
}

/// A streaming parser. Discard it after an error.
pub struct Parser<R> {
    records: R,
    limits: Limits,
    /// The start of a line whose end has not been fed yet.
    pending: Vec<u8>,
    /// The number of the line being read.
    line: u64,
}

impl<R: Records> Parser<R> {
    pub fn new(limits: Limits) -> Self {
        Self { records: R::default(), limits, pending: Vec::new(), line: 1 }
    }

    /// Parses the lines that `chunk` completes.
    pub fn feed(&mut self, chunk: &[u8]) -> Result<(), Error> {
        self.split(chunk).map_err(|cause| Error { line: Some(self.line), cause })
    }

    /// Parses a last line without a line end, and checks the declared counts.
    pub fn finish(mut self) -> Result<R::Output, Error> {
        self.feed(b"\n")?;
        self.records.finish().map_err(|cause| Error { line: None, cause })
    }

    fn split(&mut self, chunk: &[u8]) -> Result<(), Cause> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', chunk) {
            let piece = &chunk[start..end];
            self.check_length(piece)?;
            if self.pending.is_empty() {
                self.parse_line(piece)?;
            } else {
                let mut line = std::mem::take(&mut self.pending);
                line.extend_from_slice(piece);
                self.parse_line(&line)?;
            }
            self.line += 1;
            start = end + 1;
        }
        self.check_length(&chunk[start..])?;
        self.pending.extend_from_slice(&chunk[start..]);
        Ok(())
    }

    fn check_length(&self, piece: &[u8]) -> Result<(), Cause> {
        if self.pending.len() + piece.len() > self.limits.line_bytes {
            return Err(Cause::LongLine(self.limits.line_bytes));
        }
        Ok(())
    }

    fn parse_line(&mut self, line: &[u8]) -> Result<(), Cause> {
        let mut fields = Fields::new(line);
        match fields.word() {
            // The byte 0x1a is the end-of-file mark of old DOS programs.
            [] | [b'c' | b'C' | b'#', ..] | [0x1a] => Ok(()),
            tag => self.records.record(tag, fields, &self.limits),
        }
    }
}
