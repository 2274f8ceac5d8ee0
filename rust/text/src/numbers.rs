//! Reads numbers, however the writer's locale spelled them.
//!
//! The decimal mark is decided for a whole column. Where two readings fit and differ, as for
//! `1,250` alone, that is an error.

use memchr::memchr;

use crate::{Cells, Error, Result};

/// What programs write for a value that they lack.
const NO_VALUE: [&str; 12] =
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n", "-", "#ref!", "#value!"];
/// These group thousands beside either decimal mark.
const SPACERS: [char; 5] = [' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];
/// The minus sign of Nordic locales and of typeset text.
const MINUS: char = '\u{2212}';
/// From here on, a float no longer holds every integer.
const FIRST_GAP: f64 = (1u64 << 53) as f64;

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// This mark, and the one that then groups thousands.
    fn and_other(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }
}

/// What is wrong with a cell, in words that follow its text.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    #[error("is not a number")]
    NotANumber,
    #[error("is not a number with the decimal mark '{0}'")]
    OtherMark(char),
    #[error("could have a decimal mark or a thousands separator; set decimal to ',' or '.'")]
    EitherMark,
    #[error("is too large; use inf to close an edge")]
    TooLarge,
    #[error("is above 2^53 and cannot be held exactly; use inf to close an edge")]
    Inexact,
}

/// Reads the cells as floats, NaN where a value is missing.
///
/// Without a `mark`, the first cell that fits only one decides. If none does, `prefer_point` says
/// whether `1.250` may be taken for a fraction.
pub fn numbers(
    cells: &Cells,
    mark: Option<Mark>,
    prefer_point: bool,
    threads: usize,
    out: &mut [f64],
) -> Result<()> {
    let mut with_mark = |mark| {
        let read = cells.read_all(threads, out, |cell| number(cell, mark));
        read.map_err(|(row, problem)| Error::Cell { row, problem })
    };
    if let Some(mark) = mark {
        return with_mark(mark);
    }
    let has = |mark| cells.texts().any(|text| memchr(mark, text.as_bytes()).is_some());
    if !has(b',') && (prefer_point || !has(b'.')) && with_mark(Mark::Point).is_ok() {
        return Ok(());
    }
    with_mark(decimal_mark(cells, prefer_point)?)
}

fn decimal_mark(cells: &Cells, prefer_point: bool) -> Result<Mark> {
    let mut doubtful = None;
    for (row, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.contains(['.', ','])) {
        match [Mark::Point, Mark::Comma].map(|mark| number(cell, mark).is_ok()) {
            [true, false] => return Ok(Mark::Point),
            [false, true] => return Ok(Mark::Comma),
            [true, true] if cell.contains(',') || !prefer_point => {
                doubtful = doubtful.or(Some(row))
            }
            _ => {}
        }
    }
    doubtful.map_or(Ok(Mark::Point), |row| Err(Error::Cell { row, problem: Problem::EitherMark }))
}

#[inline]
fn number(cell: &str, mark: Mark) -> std::result::Result<f64, Problem> {
    short_number(cell, mark.and_other().0 as u8).map_or_else(|| any_number(cell, mark), Ok)
}

/// Reads up to 15 digits with at most one mark. They and the power of ten are both exact as
/// floats, so the quotient is rounded only once.
#[inline]
fn short_number(cell: &str, mark: u8) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    if cell.len() > POWERS.len() || !cell.as_bytes().first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut decimals) = (0, None);
    for (at, byte) in cell.bytes().enumerate() {
        if byte.is_ascii_digit() {
            digits = 10 * digits + i64::from(byte - b'0');
        } else if byte != mark || decimals.replace(cell.len() - 1 - at).is_some() {
            return None;
        }
    }
    Some(digits as f64 / POWERS[decimals.unwrap_or(0)])
}

fn any_number(cell: &str, mark: Mark) -> std::result::Result<f64, Problem> {
    if mark == Mark::Point
        && let Ok(value) = cell.parse()
    {
        return checked(cell, value);
    }
    let (decimal, other) = mark.and_other();
    let is_spacer = |c| c == other || SPACERS.contains(&c);
    if !cell.contains(is_spacer) || is_grouped(cell, decimal, is_spacer) {
        let mut pointed = String::with_capacity(cell.len());
        let kept = cell.chars().filter(|&c| c.is_ascii_digit() || !is_spacer(c));
        pointed.extend(kept.map(|c| match c {
            MINUS => '-',
            _ if c == decimal => '.',
            _ => c,
        }));
        if let Ok(value) = pointed.parse() {
            return checked(&pointed, value);
        }
    }
    if NO_VALUE.iter().any(|word| cell.eq_ignore_ascii_case(word)) {
        Ok(f64::NAN)
    } else if cell.contains(other) || cell.matches(decimal).count() > 1 {
        Err(Problem::OtherMark(decimal))
    } else {
        Err(Problem::NotANumber)
    }
}

/// Whether a cell is like `12,345.6`: up to three digits, groups of three, and any decimals.
fn is_grouped(cell: &str, decimal: char, is_spacer: impl Fn(char) -> bool) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = cell.strip_prefix(['+', '-', MINUS]).unwrap_or(cell);
    let (whole, decimals) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
    let mut groups = whole.split(is_spacer);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && is_digits(first)
        && is_digits(decimals)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Refuses a `value` that overflowed, or an integer that lost digits.
#[inline]
fn checked(text: &str, value: f64) -> std::result::Result<f64, Problem> {
    if value.abs() < FIRST_GAP || !text.contains(|c: char| c.is_ascii_digit()) {
        Ok(value)
    } else if value.is_infinite() {
        Err(Problem::TooLarge)
    } else if text.bytes().all(|byte| byte.is_ascii_digit())
        && format!("{value:.0}") != text.trim_start_matches('0')
    {
        Err(Problem::Inexact)
    } else {
        Ok(value)
    }
}
