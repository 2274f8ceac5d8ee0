//! The tokenizer for tables, fed from a Python iterable of text chunks, and its columns.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use numpy::{Element, PyArrayMethods, PyReadonlyArray1, dtype};
use pyo3::exceptions::{PyException, PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyBytes;
use splz_runtime::memory::{self, Claim};
use splz_text::{Error, Layout, Mark, Syntax, Tokenizer};

use crate::errors::{self, InputError, LimitError};
use crate::run::caught;
use crate::{Array, OwnedArray, owned};

/// What the fields of one chunk may take, beside the columns.
const CHUNK_RESERVE: usize = 4 << 20;

// Its arguments are the row and the problem. Python knows the row's place.
pyo3::create_exception!(_core, BadCell, PyException);

/// `name` is the file's, for the errors that have a line.
fn raise(name: &str, error: Error) -> PyErr {
    match error {
        Error::Quote { .. } => InputError::new_err(format!("{name}, {error}")),
        Error::TooLong { .. } => LimitError::new_err(format!("{name}, {error}")),
        Error::Cell { row, problem } => BadCell::new_err((row, problem.to_string())),
        Error::OutOfMemory => errors::raise(splz_runtime::Error::OutOfMemory),
    }
}

/// More threads would wait for the file.
fn threads() -> usize {
    static CPUS: AtomicUsize = AtomicUsize::new(0);
    if CPUS.load(Relaxed) == 0 {
        CPUS.store(std::thread::available_parallelism().map_or(1, usize::from), Relaxed);
    }
    memory::threads_that_fit(CPUS.load(Relaxed).min(4), 0)
}

/// Runs `job` without the GIL on a new array of `count` values, and returns both.
fn filling<T: Element, R: Send>(
    py: Python<'_>,
    count: usize,
    job: impl FnOnce(&mut [T]) -> splz_text::Result<R> + Send,
) -> PyResult<(R, OwnedArray<T>)> {
    let array = py.import("numpy")?.call_method1("zeros", (count, dtype::<T>(py)))?;
    let array: Array<'_, T> = array.cast_into()?;
    let mut values = array.readwrite();
    let values = values.as_slice_mut()?;
    let result = py.detach(|| caught(|| job(values))).map_err(errors::raise)?;
    Ok((result.map_err(|error| raise("", error))?, array.clone().unbind()))
}

/// A column of trimmed text, in which no cell has a NUL.
#[pyclass(frozen, module = "splz._core")]
struct Cells(splz_text::Cells);

#[pymethods]
impl Cells {
    #[new]
    fn new(texts: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut fault = None;
        let cells = texts.try_iter()?.map_while(|text| {
            let text = text.and_then(|text| text.extract::<PyBackedStr>());
            Some(text.map_err(|error| fault = Some(error)).ok()?.trim().replace('\0', "\u{fffd}"))
        });
        let cells = splz_text::Cells::of(cells).map_err(|error| raise("", error))?;
        fault.map_or(Ok(Self(cells)), Err)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn get(&self, row: usize) -> PyResult<&str> {
        self.0.get(row).ok_or_else(|| PyIndexError::new_err(row))
    }

    /// The cells in UTF-8, each followed by the byte `end`.
    fn joined<'py>(&self, py: Python<'py>, end: u8) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.0.texts().map(str::len).sum::<usize>() + self.0.len(), |bytes| {
            let mut at = 0;
            for cell in self.0.iter() {
                bytes[at..at + cell.len()].copy_from_slice(cell.as_bytes());
                bytes[at + cell.len()] = end;
                at += cell.len() + 1;
            }
            Ok(())
        })
    }

    fn integers(&self, py: Python<'_>, point_zero: bool) -> PyResult<Option<OwnedArray<i64>>> {
        let job = |out: &mut _| Ok(self.0.integers(point_zero, threads(), out));
        filling(py, self.0.len(), job).map(|(are_integers, out)| are_integers.then_some(out))
    }

    fn numbers(
        &self,
        py: Python<'_>,
        decimal: Option<char>,
        prefer_point: bool,
    ) -> PyResult<OwnedArray<f64>> {
        let mark = decimal.map(|mark| if mark == ',' { Mark::Comma } else { Mark::Point });
        let job = |out: &mut _| splz_text::numbers(&self.0, mark, prefer_point, threads(), out);
        Ok(filling(py, self.0.len(), job)?.1)
    }

    fn are_names(&self, py: Python<'_>) -> bool {
        py.detach(|| self.0.are_names())
    }

    fn has_codes(&self, py: Python<'_>) -> bool {
        py.detach(|| self.0.has_codes())
    }

    /// With `other`, the cells of both columns count, row by row.
    fn distinct(&self, py: Python<'_>, other: Option<&Self>) -> PyResult<(Self, OwnedArray<u32>)> {
        let columns: Vec<_> = [Some(self), other].into_iter().flatten().map(|c| &c.0).collect();
        let job = |out: &mut _| splz_text::distinct(&columns, threads(), out);
        let (distinct, which) = filling(py, self.0.len() * columns.len(), job)?;
        Ok((Self(distinct), which))
    }
}

/// The fields of Python's `Layout`, which describes them.
#[derive(FromPyObject)]
struct GivenLayout {
    names: Vec<String>,
    delimiter: char,
    skip: u64,
    comment: String,
    closing: String,
}

fn between_fields(delimiter: char) -> Option<char> {
    (delimiter != ' ').then_some(delimiter)
}

/// Returns the columns at `picks`, and the rows' `Lines::jumps`. `judge(line, text, cells)` is asked about
/// each odd row, and returns its cells, or None to drop it.
#[pyfunction]
fn tokenize(
    name: &str,
    chunks: &Bound<'_, PyAny>,
    layout: GivenLayout,
    picks: Vec<usize>,
    judge: &Bound<'_, PyAny>,
    limits: &Bound<'_, PyAny>,
) -> PyResult<(Vec<Cells>, OwnedArray<u64>)> {
    let (py, width) = (chunks.py(), layout.names.len());
    if picks.iter().any(|&pick| pick >= width) {
        return Err(PyValueError::new_err("a column lies outside the rows"));
    }
    let ascii = |mark: &str| mark.bytes().next().filter(u8::is_ascii);
    let syntax = Syntax {
        delimiter: between_fields(layout.delimiter),
        comment: ascii(&layout.comment),
        closing: ascii(&layout.closing),
    };
    let longest_row = limits.getattr("MAX_LINE_LENGTH")?.extract()?;
    let mut tokenizer = Tokenizer::new(
        syntax,
        Layout { skip: layout.skip, width, picks, longest_row, threads: threads() },
    );
    let (claim, fail) = (Claim::new(CHUNK_RESERVE).map_err(errors::raise)?, |e| raise(name, e));
    for chunk in chunks.try_iter()?.map(Some).chain([None]) {
        match chunk {
            Some(chunk) => tokenizer.feed(&chunk?.extract::<PyBackedStr>()?).map_err(fail)?,
            None => tokenizer.end().map_err(fail)?,
        }
        while let Some(odd) = py.detach(|| tokenizer.advance()).map_err(fail)? {
            let judged = judge.call1((odd.line, odd.text, odd.cells))?;
            if let Some(cells) = judged.extract::<Option<Vec<String>>>()? {
                tokenizer.keep(odd.line, &cells).map_err(fail)?;
            }
        }
        claim.check().map_err(errors::raise)?;
        let most = limits.getattr("MAX_EDGES")?;
        limits.call_method1("check_count", (tokenizer.lines.row_count, most, "rows", name))?;
    }
    Ok((
        tokenizer.columns.into_iter().map(Cells).collect(),
        owned(py, tokenizer.lines.jumps.into_flattened()),
    ))
}

/// The distinct ids of the edges' ends, and the positions of all tails and then all heads; or None
/// if the ids lie far apart.
#[pyfunction]
fn dense_ranks(
    tail: PyReadonlyArray1<'_, i64>,
    head: PyReadonlyArray1<'_, i64>,
) -> PyResult<Option<(OwnedArray<i64>, OwnedArray<u32>)>> {
    let (py, ends) = (tail.py(), [tail.as_slice()?, head.as_slice()?]);
    // If another thread changes the ids meanwhile, the checked look-ups end in an error at worst.
    let job = |out: &mut _| splz_text::dense_ranks(&ends, out);
    let (ids, positions) = filling(py, ends[0].len() + ends[1].len(), job)?;
    Ok(ids.map(|ids| (owned(py, ids), positions)))
}

#[pyfunction]
fn split_line(line: &str, delimiter: char) -> Vec<String> {
    splz_text::split(line, Syntax { delimiter: between_fields(delimiter), ..Syntax::default() })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("BadCell", module.py().get_type::<BadCell>())?;
    module.add_class::<Cells>()?;
    module.add_function(wrap_pyfunction!(dense_ranks, module)?)?;
    module.add_function(wrap_pyfunction!(tokenize, module)?)?;
    module.add_function(wrap_pyfunction!(split_line, module)?)
}
