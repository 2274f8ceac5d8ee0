//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

use crate::Cancelled;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No keys can hold both weights with the promised accuracy.
    #[error("the weights of edges {smallest} and {largest} are too far apart")]
    WeightsTooFarApart { smallest: u32, largest: u32 },
    #[error("{0}")]
    Argument(String),
    #[error("the file is not a splz index")]
    NotAnIndex,
    #[error("the file is an unfinished build; run the build again to complete it")]
    Unfinished,
    #[error(
        "the index has format version {0}, in a form that is newer than this splz reads: upgrade \
         splz (or, if it is current, the header is damaged)"
    )]
    NewerFormat(u32),
    #[error("the index is damaged in {part}: {fault}")]
    Damaged { part: String, fault: String },
    #[error("the index would exceed its max_size of {0} bytes")]
    MaxSize(u64),
    #[error("{0}")]
    Limit(String),
    #[error(
        "there is not enough memory; free some, ask for less at a time, or raise the limit of the \
         process (ulimit), its container or its job"
    )]
    OutOfMemory,
    #[error("splz failed on a fault of its own, which is worth reporting: {0}")]
    Bug(String),
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Error {
    pub fn damaged(part: impl ToString, fault: impl ToString) -> Self {
        Self::Damaged { part: part.to_string(), fault: fault.to_string() }
    }

    pub fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Self::Io { path: path.to_owned(), source }
    }
}

/// Fails with `message` unless an argument is as it must be.
pub fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Argument(message.to_owned())) }
}
