//! The tokenizer for tables, fed from a Python iterable of text chunks, and its columns.

use pyo3::exceptions::{PyException, PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyBytes;
use splz_runtime::memory::Claim;
use splz_text::{Error, Layout, Mark, Syntax, Tokenizer};

use crate::errors::{self, InputError, LimitError};
use crate::{OwnedArray, owned};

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

fn detached<T: Send>(
    py: Python<'_>,
    job: impl FnOnce() -> splz_text::Result<T> + Send,
) -> PyResult<T> {
    py.detach(job).map_err(|error| raise("", error))
}

/// A column of trimmed text, in which no cell has a NUL.
#[pyclass(frozen, module = "splz._core")]
struct Cells(splz_text::Cells);

#[pymethods]
impl Cells {
    #[new]
    fn new(texts: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut cells = splz_text::Cells::default();
        for text in texts.try_iter()? {
            let text: PyBackedStr = text?.extract()?;
            let replaced = text.contains('\0').then(|| text.replace('\0', "\u{fffd}"));
            cells.push(replaced.as_deref().unwrap_or(&text).trim()).map_err(|e| raise("", e))?;
        }
        Ok(Self(cells))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn get(&self, row: usize) -> PyResult<&str> {
        self.0.get(row).ok_or_else(|| PyIndexError::new_err(row))
    }

    /// The cells in UTF-8, each followed by the byte `end`.
    fn joined<'py>(&self, py: Python<'py>, end: u8) -> PyResult<Bound<'py, PyBytes>> {
        PyBytes::new_with(py, self.0.text().len() + self.0.len(), |bytes| {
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
        Ok(detached(py, || self.0.integers(point_zero))?.map(|integers| owned(py, integers)))
    }

    fn numbers(
        &self,
        py: Python<'_>,
        decimal: Option<char>,
        prefer_point: bool,
    ) -> PyResult<OwnedArray<f64>> {
        let mark = decimal.map(|mark| if mark == ',' { Mark::Comma } else { Mark::Point });
        Ok(owned(py, detached(py, || splz_text::numbers(&self.0, mark, prefer_point))?))
    }

    fn are_names(&self, py: Python<'_>) -> bool {
        py.detach(|| self.0.are_names())
    }

    fn has_codes(&self, py: Python<'_>) -> bool {
        py.detach(|| self.0.has_codes())
    }

    fn distinct(&self, py: Python<'_>, other: Option<&Self>) -> PyResult<(Self, OwnedArray<u32>)> {
        let columns: Vec<_> = [Some(self), other].into_iter().flatten().map(|c| &c.0).collect();
        let (distinct, which) = detached(py, || splz_text::Cells::distinct(&columns))?;
        Ok((Self(distinct), owned(py, which)))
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

/// Returns the columns at `picks`, and each row's line. `judge(line, text, cells)` is asked about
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
    let mut tokenizer =
        Tokenizer::new(syntax, Layout { skip: layout.skip, width, picks, longest_row });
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
        limits.call_method1("check_count", (tokenizer.lines.len(), most, "rows", name))?;
    }
    Ok((tokenizer.columns.into_iter().map(Cells).collect(), owned(py, tokenizer.lines)))
}

#[pyfunction]
fn split_line(line: &str, delimiter: char) -> Vec<String> {
    splz_text::split(line, Syntax { delimiter: between_fields(delimiter), ..Syntax::default() })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("BadCell", module.py().get_type::<BadCell>())?;
    module.add_class::<Cells>()?;
    module.add_function(wrap_pyfunction!(tokenize, module)?)?;
    module.add_function(wrap_pyfunction!(split_line, module)?)
}
