//! What can be wrong with a file, and where.

/// A fault in the input. The caller adds the file's name.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Error {
    /// Counted from 1; `None` for a fault of the file as a whole.
    pub line: Option<u64>,
    pub cause: Cause,
}

/// One variant for each broken rule.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("{count} {what} exceed the limit of {limit}")]
    Limit { what: &'static str, count: u64, limit: u64 },
    #[error("the line is longer than the limit of {0} bytes")]
    LongLine(usize),
    #[error("expected {expected}, found '{found}'")]
    Syntax { expected: &'static str, found: String },
    #[error("the 'p' line must come once, before the data")]
    MisplacedProblemLine,
    #[error("node {id} is beyond the {declared} nodes that the 'p' line declares")]
    UndeclaredNode { id: u64, declared: u64 },
    #[error("ids 0 and {0} are both used, but the 'p' line declares {0} nodes")]
    MixedNumbering(u64),
    #[error("the arc {tail} -> {head} has the weight '{text}', which {problem}")]
    Weight { tail: u64, head: u64, text: String, problem: &'static str },
    #[error(
        "the 'p' line declares {declared} {what} but the file has {found}; \
         it was cut short or edited"
    )]
    Count { what: &'static str, declared: u64, found: u64 },
    #[error("the file has no DIMACS data")]
    Empty,
}

impl Cause {
    /// Whether the input is too large, as opposed to malformed.
    pub fn is_limit(&self) -> bool {
        matches!(self, Self::Limit { .. } | Self::LongLine(_))
    }

    pub(crate) fn check_limit(what: &'static str, count: u64, limit: u64) -> Result<(), Self> {
        if count > limit {
            return Err(Self::Limit { what, count, limit });
        }
        Ok(())
    }

    pub(crate) fn check_count(what: &'static str, declared: u64, found: usize) -> Result<(), Self> {
        let found = found as u64;
        if declared != found {
            return Err(Self::Count { what, declared, found });
        }
        Ok(())
    }
}
