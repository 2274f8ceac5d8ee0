//! The format's numbers, for the sections that Python writes and reads.

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use splz_codec::varint;
use splz_runtime::memory;

use crate::errors::raise;
use crate::{Array, py_bytes};

#[pyfunction]
fn encode_numbers<'py>(values: Array<'py, u64>) -> PyResult<Bound<'py, PyBytes>> {
    let (py, values, mut out) = (values.py(), values.try_readonly()?, Vec::new());
    let values = values.as_slice()?;
    let len = values.iter().map(|value| 1 + (value | 1).ilog2() as usize / 7).sum();
    memory::reserve(&mut out, len).map_err(raise)?;
    values.iter().for_each(|&value| varint::put(value.into(), &mut out));
    py_bytes(py, &out)
}

/// The first `count` numbers, and the bytes that they take.
#[pyfunction]
fn decode_numbers(data: Array<'_, u8>, count: usize) -> PyResult<(Array<'_, u64>, usize)> {
    let (py, data, mut values) = (data.py(), data.try_readonly()?, Vec::new());
    let mut input = varint::Reader(data.as_slice()?);
    let len = input.0.len();
    if count > len {
        return Err(PyValueError::new_err("it is cut short"));
    }
    memory::reserve(&mut values, count).map_err(raise)?;
    for _ in 0..count {
        values.push(input.get::<u64>().map_err(|fault| PyValueError::new_err(fault.0))?);
    }
    Ok((values.into_pyarray(py), len - input.0.len()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(decode_numbers, module)?)?;
    module.add_function(wrap_pyfunction!(encode_numbers, module)?)
}
