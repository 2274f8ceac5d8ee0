//! The private module `splz._core`: arrays, GIL release and exceptions, and no logic.

mod analysis;
mod assignment;
mod build;
mod closures;
mod dimacs;
mod errors;
mod flows;
mod index;
mod osm;
mod places;
mod records;
mod run;
mod text;
mod topology;
mod varints;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use splz_index::memory;

#[global_allocator]
static ALLOCATOR: memory::Allocator = memory::Allocator;

type Array<'py, T> = Bound<'py, numpy::PyArray1<T>>;
type OwnedArray<T> = Py<numpy::PyArray1<T>>;

/// Hands a vector over to NumPy, without a copy.
fn owned<T: numpy::Element>(py: Python<'_>, values: Vec<T>) -> OwnedArray<T> {
    numpy::PyArray1::from_vec(py, values).unbind()
}

/// A private copy of an array, which no other thread can change once the GIL is released.
fn copied<T: numpy::Element + Copy>(array: &Array<'_, T>) -> PyResult<Vec<T>> {
    use numpy::PyArrayMethods;
    // SAFETY: the GIL is held and no Python code runs while the slice exists. As with NumPy's own
    // copies, a thread that writes to the array meanwhile can only garble the values.
    #[allow(unsafe_code)]
    let values = unsafe { array.as_slice() }?;
    memory::copy(values).map_err(errors::raise)
}

/// Like `PyBytes::new`, which panics where this raises `MemoryError`.
fn py_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |copy| {
        copy.copy_from_slice(bytes);
        Ok(())
    })
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("ONE_STEP", splz_index::BlockOptions::ONE_STEP)?;
    module.add("NO_PARENT", splz_index::NO_PARENT)?;
    errors::register(module)?;
    records::register(module)?;
    build::register(module)?;
    index::register(module)?;
    analysis::register(module)?;
    assignment::register(module)?;
    flows::register(module)?;
    closures::register(module)?;
    places::register(module)?;
    topology::register(module)?;
    varints::register(module)?;
    osm::register(module)?;
    text::register(module)?;
    dimacs::register(module)
}
