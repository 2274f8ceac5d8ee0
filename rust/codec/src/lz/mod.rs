//! The paper's codec: LZ77 with a fixed dictionary, here the tree's reference.
//!
//! | In the paper | Here |
//! |---|---|
//! | Algorithm 3, compression | [`compress`], and [`compress_greedy`] to the letter |
//! | Algorithm 4, decompression | [`decompress`], and the tuned [`Decoder`] |
//! | `longest_match`, by KMP | [`Kmp::longest_match`] |
//! | Tables 4 and 5, the codes for length and location | [`codes`] |

pub mod codes;
mod compress;
mod decoder;
mod decompress;
mod kmp;
mod tokens;
#[cfg(target_arch = "x86_64")]
mod vector;
mod window;

pub use compress::{compress, compress_greedy};
pub use decoder::Decoder;
pub use decompress::decompress;
pub use kmp::Kmp;

/// The longest tree that the location code can address.
pub const MAX_LEN: usize = 1 << 27;

/// One `(location, length)` pair of the paper. Its length 0 is a literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Literal(u8),
    Match { location: usize, length: usize },
}
