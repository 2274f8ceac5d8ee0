//! Byte codes for trees. A tree is an array of slots, each 0 to 15; this crate knows no graphs.
//!
//! - [`dictionary`] packs a whole tree.
//! - [`patch`] and [`lz`] code a tree against a reference. Their decoders turn the reference into
//!   the tree in place, so a step costs its differences and not the tree's length.
//! - [`varint`] codes the integer arrays that are stored beside the trees.
//!
//! Decoders take any bytes: they return [`Malformed`] or some tree, and never panic.

pub mod dictionary;
pub mod lz;
pub mod patch;
mod unpacking;
pub mod varint;

pub use unpacking::{LINE, Line, Unpacking};

/// The slot of a node without a parent, and the largest slot.
pub const NO_SLOT: u8 = 15;

/// Bytes that no encoder writes, and what is wrong with them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub &'static str);
