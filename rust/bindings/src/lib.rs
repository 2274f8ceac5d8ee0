//! The private module `splz._core`: arrays, GIL release and exceptions, and no logic.

mod dimacs;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    dimacs::register(module)
}
