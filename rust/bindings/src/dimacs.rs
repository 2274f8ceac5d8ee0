//! The DIMACS parser, fed from a Python iterable of text chunks.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use splz_dimacs::{Arcs, Coordinates, Error, Limits, Parser, Records};

use crate::Array;
use crate::errors::{InputError, LimitError};

type GraphParts<'py> = (u32, u32, Array<'py, u32>, Array<'py, u32>, Array<'py, f64>);

fn parse<R: Records + Send>(
    name: &str,
    chunks: &Bound<'_, PyAny>,
    (nodes, arcs, line_bytes): (u32, u64, usize),
) -> PyResult<R::Output> {
    let raise = |error: Error| {
        let message = match error.line {
            Some(line) => format!("{name}, line {line}: {error}"),
            None => format!("{name}: {error}"),
        };
        if error.cause.is_limit() {
            LimitError::new_err(message)
        } else {
            InputError::new_err(message)
        }
    };
    let mut parser = Parser::<R>::new(Limits { nodes, arcs, line_bytes });
    for chunk in chunks.try_iter()? {
        let chunk: PyBackedStr = chunk?.extract()?;
        chunks.py().detach(|| parser.feed(chunk.as_bytes())).map_err(raise)?;
    }
    parser.finish().map_err(raise)
}

/// Returns the first id, the node count, and the arcs' tails, heads and weights.
#[pyfunction]
fn parse_dimacs_graph<'py>(
    name: &str,
    chunks: &Bound<'py, PyAny>,
    limits: (u32, u64, usize),
) -> PyResult<GraphParts<'py>> {
    let py = chunks.py();
    let graph = parse::<Arcs>(name, chunks, limits)?;
    Ok((
        graph.first_id,
        graph.node_count,
        graph.tail.into_pyarray(py),
        graph.head.into_pyarray(py),
        graph.weight.into_pyarray(py),
    ))
}

/// Returns the ids, and x and y interleaved.
#[pyfunction]
fn parse_dimacs_coordinates<'py>(
    name: &str,
    chunks: &Bound<'py, PyAny>,
    limits: (u32, u64, usize),
) -> PyResult<(Array<'py, u32>, Array<'py, f64>)> {
    let py = chunks.py();
    let parsed = parse::<Coordinates>(name, chunks, limits)?;
    Ok((parsed.id.into_pyarray(py), parsed.xy.into_pyarray(py)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(parse_dimacs_graph, module)?)?;
    module.add_function(wrap_pyfunction!(parse_dimacs_coordinates, module)?)
}
