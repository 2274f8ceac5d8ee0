//! The blank-separated fields of one line, and the numbers in them.

use crate::Cause;

/// Longest piece of input that an error message quotes.
const EXCERPT_BYTES: usize = 60;

/// A cursor over the fields of one line.
pub struct Fields<'a> {
    line: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    pub(crate) fn new(line: &'a [u8]) -> Self {
        Self { line, rest: line }
    }

    /// The next field, which is empty at the end of the line.
    pub(crate) fn word(&mut self) -> &'a [u8] {
        let rest = self.rest.trim_ascii_start();
        let end = rest.iter().position(u8::is_ascii_whitespace);
        let (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        self.rest = rest;
        word
    }

    /// Consumes the given words, in any letter case.
    pub(crate) fn keywords(&mut self, words: &[&str]) -> Option<()> {
        words.iter().all(|word| self.word().eq_ignore_ascii_case(word.as_bytes())).then_some(())
    }

    /// The next field as an id or a count. `12.0` counts as 12.
    pub(crate) fn whole(&mut self) -> Option<u64> {
        let word = self.word();
        digits(word).or_else(|| digits(word.strip_suffix(b".0")?))
    }

    /// Succeeds if no field is left.
    pub(crate) fn end(&mut self) -> Option<()> {
        self.word().is_empty().then_some(())
    }

    /// The error for a line that does not have the `expected` form.
    pub(crate) fn mismatch(&self, expected: &'static str) -> Cause {
        Cause::Syntax { expected, found: excerpt(self.line.trim_ascii()) }
    }
}

pub(crate) fn excerpt(text: &[u8]) -> String {
    String::from_utf8_lossy(&text[..text.len().min(EXCERPT_BYTES)]).replace(char::is_control, " ")
}

fn digits(word: &[u8]) -> Option<u64> {
    if word.is_empty() {
        return None;
    }
    word.iter().try_fold(0u64, |value, byte| {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value.checked_mul(10)?.checked_add(digit.into())
    })
}

/// A number in any notation; integers, the usual case, skip the general routine.
pub(crate) fn number(word: &[u8]) -> Option<f64> {
    let (sign, magnitude) = match word {
        [b'-', rest @ ..] => (-1.0, rest),
        _ => (1.0, word),
    };
    match digits(magnitude) {
        Some(value) => Some(sign * value as f64),
        None => str::from_utf8(word).ok()?.parse().ok(),
    }
}

/// An arc's weight, or the end of a sentence that says what is wrong with it.
pub(crate) fn weight(word: &[u8]) -> Result<f64, &'static str> {
    const FIRST_GAP: f64 = (1u64 << 53) as f64;
    let value = number(word).filter(|value| !value.is_nan());
    let value = value.ok_or("is not a number")?;
    if value < 0.0 {
        return Err("is negative");
    }
    if value.is_infinite() && word.iter().any(u8::is_ascii_digit) {
        return Err("is too large; use inf to close an arc");
    }
    if value >= FIRST_GAP && word.iter().all(u8::is_ascii_digit) {
        let exact = format!("{value:0width$.0}", width = word.len().min(400));
        if exact.as_bytes() != word {
            return Err("is above 2^53 and cannot be held exactly; use inf to close an arc");
        }
    }
    Ok(value.abs())
}
