//! Longest match by Knuth, Morris and Pratt's algorithm.

/// Scratch space for the search.
#[derive(Default)]
pub struct Kmp {
    /// `border[i]` is the longest proper prefix of `pattern[..i]` that also ends it.
    border: Vec<u32>,
}

impl Kmp {
    /// The location and length of the longest prefix of `pattern` that starts within the first
    /// `starts` bytes of `text`; the earliest among equals. The length is 0 if there is none.
    ///
    /// The border table grows only as far as a match does, so a long pattern costs nothing.
    pub fn longest_match(&mut self, text: &[u8], starts: usize, pattern: &[u8]) -> (usize, usize) {
        self.border.clear();
        self.border.extend([0, 0]);
        let (mut location, mut longest) = (0, 0);
        let mut matched = 0;
        for (at, &symbol) in text.iter().enumerate() {
            if longest == pattern.len() {
                break;
            }
            matched = self.advance(pattern, matched, symbol);
            if at + 1 - matched >= starts {
                break;
            }
            if matched > longest {
                (location, longest) = (at + 1 - matched, matched);
                if matched > 1 {
                    let border = self.advance(pattern, self.border[matched - 1] as usize, symbol);
                    self.border.push(border as u32);
                }
            }
        }
        (location, longest)
    }

    #[inline]
    fn advance(&self, pattern: &[u8], mut matched: usize, symbol: u8) -> usize {
        while matched > 0 && pattern[matched] != symbol {
            matched = self.border[matched] as usize;
        }
        matched + usize::from(pattern[matched] == symbol)
    }
}
