//! The one tokenizer for tables in text: CSV and its relatives, TNTP and Matrix Market.
//!
//! A [`Tokenizer`] takes text in chunks and keeps the chosen columns as [`Cells`]. What a column
//! stands for is known only later, so its cells stay text until they are asked for as integers,
//! [`numbers`] or distinct values.
//!
//! Results with a value per cell go into the caller's array, which can lie on huge pages: faults on
//! small ones would take as long as the reading. For the same reason scratch space is a `Buffer`.
//!
//! The rows are split here and not by `csv-core`, which never fails. A stray quote would swallow
//! the rows up to the next one without a word.

mod cells;
mod distinct;
mod fields;
mod numbers;
#[cfg(test)]
mod tests;
mod tokenizer;

use std::collections::TryReserveError;
use std::sync::Mutex;
use std::thread;

pub use cells::Cells;
pub use distinct::{dense_ranks, distinct};
pub use fields::{Syntax, split};
pub use numbers::{Mark, Problem, numbers};
pub use tokenizer::{Layout, Lines, OddRow, Tokenizer};

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("line {line}: a quote is not closed properly")]
    Quote { line: u64 },
    #[error("line {line}: the row is longer than the limit; is a quote not closed?")]
    TooLong { line: u64 },
    #[error("{problem}")]
    Cell { row: usize, problem: Problem },
    #[error("out of memory")]
    OutOfMemory,
}

impl From<TryReserveError> for Error {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// An empty vector with room for `count` items.
fn with_room<T>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(count)?;
    Ok(items)
}

/// Runs `job` on every item, on up to `threads` threads. If none can be started, this one does all.
fn share<T>(threads: usize, items: impl Iterator<Item = T> + Send, job: impl Fn(T) + Sync) {
    let items = Mutex::new(items);
    let work = || {
        while let Some(item) = items.lock().ok().and_then(|mut items| items.next()) {
            job(item);
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            drop(thread::Builder::new().spawn_scoped(scope, work));
        }
        work();
    });
}
