//! The DIMACS parser takes any bytes, and its result does not depend on where chunks are cut.
#![no_main]

use std::fmt::Debug;

use splz_dimacs::{Arcs, Coordinates, Limits, Parser, Records};

/// The result as text, or the line of the error.
fn parse<R: Records<Output: Debug>>(bytes: &[u8], chunk: usize) -> Result<String, String> {
    let mut parser = Parser::<R>::new(Limits { nodes: 1000, arcs: 1000, line_bytes: 200 });
    let result =
        bytes.chunks(chunk).try_for_each(|chunk| parser.feed(chunk)).and_then(|()| parser.finish());
    result.map(|output| format!("{output:?}")).map_err(|error| format!("{:?}: {error}", error.line))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let chunk = 1 + bytes.len() % 7;
    assert_eq!(parse::<Arcs>(bytes, chunk), parse::<Arcs>(bytes, usize::MAX));
    assert_eq!(parse::<Coordinates>(bytes, chunk), parse::<Coordinates>(bytes, usize::MAX));
});
