//! From the core's errors to the exceptions of `splz.errors`.

use std::io::ErrorKind;

use pyo3::exceptions::{PyException, PyKeyboardInterrupt};
use pyo3::prelude::*;
use splz_runtime::Error;

pyo3::import_exception!(splz.errors, CorruptIndexError);
pyo3::import_exception!(splz.errors, FileError);
pyo3::import_exception!(splz.errors, InputError);
pyo3::import_exception!(splz.errors, LimitError);
pyo3::import_exception!(splz.errors, MissingFileError);

mod exceptions {
    pyo3::import_exception!(splz.errors, Error);
}

// The Python layer catches these two, since it knows the edges' names and the other settings.
pyo3::create_exception!(_core, WeightsTooFarApart, PyException);
pyo3::create_exception!(_core, OverMaxSize, PyException);

pub fn raise(error: Error) -> PyErr {
    raise_for("", error)
}

/// `prefix` names the index, for errors about its content.
pub fn raise_for(prefix: &str, error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Argument(_) => InputError::new_err(message),
        Error::Limit(_) | Error::OutOfMemory => LimitError::new_err(message),
        Error::Bug(_) => exceptions::Error::new_err(message),
        Error::NotAnIndex | Error::Unfinished | Error::NewerFormat(_) | Error::Damaged { .. } => {
            CorruptIndexError::new_err(format!("{prefix}{message}"))
        }
        Error::WeightsTooFarApart { smallest, largest } => {
            WeightsTooFarApart::new_err((smallest, largest))
        }
        Error::MaxSize(_) => OverMaxSize::new_err(message),
        Error::Cancelled(_) => PyKeyboardInterrupt::new_err(message),
        Error::Io { source, path } => match source.kind() {
            ErrorKind::OutOfMemory if path.as_os_str().is_empty() => raise(Error::OutOfMemory),
            ErrorKind::OutOfMemory => LimitError::new_err(format!(
                "{message}. An open index takes its whole size in address space: raise `ulimit -v`"
            )),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                LimitError::new_err(message)
            }
            ErrorKind::NotFound => MissingFileError::new_err(message),
            _ => FileError::new_err(message),
        },
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("WeightsTooFarApart", module.py().get_type::<WeightsTooFarApart>())?;
    module.add("OverMaxSize", module.py().get_type::<OverMaxSize>())
}
