//! Parser for DIMACS `.gr` and `.co` files.
//!
//! The caller feeds chunks of any size, so decompression and decoding stay outside. The result
//! does not depend on where the chunks are cut. Memory follows the bytes that were really fed,
//! never a count that the file declares, and no input causes a panic.
//!
//! ```
//! use splz_dimacs::{Arcs, Limits, Parser};
//!
//! let limits = Limits { nodes: 100, arcs: 100, line_bytes: 100 };
//! let mut parser = Parser::<Arcs>::new(limits);
//! parser.feed(b"p sp 3 2\na 1 2 1")?;
//! parser.feed(b"0\na 2 3 5\n")?;
//! let graph = parser.finish()?;
//! assert_eq!((graph.first_id, graph.node_count), (1, 3));
//! assert_eq!(graph.tail, [0, 1]);
//! assert_eq!(graph.weight, [10.0, 5.0]);
//! # Ok::<(), splz_dimacs::Error>(())
//! ```

mod arcs;
mod coordinates;
mod error;
mod fields;
mod parser;
#[cfg(test)]
mod tests;

pub use arcs::{Arcs, Graph};
pub use coordinates::Coordinates;
pub use error::{Cause, Error};
pub use fields::Fields;
pub use parser::{Limits, Parser, Records};
