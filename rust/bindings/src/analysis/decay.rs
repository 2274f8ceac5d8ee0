//! From `splz.decay.Decay` to the core's.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use splz_index::Decay;

use crate::errors::InputError;

/// Reads a `splz.decay.Decay`, or `None`.
pub(crate) fn read_decay(decay: Option<&Bound<'_, PyAny>>) -> PyResult<Decay> {
    let Some(decay) = decay else { return Ok(Decay::None) };
    let value = decay.getattr("parameter")?;
    match &decay.getattr("kind")?.extract::<String>()?[..] {
        "exponential" => Ok(Decay::Exponential { rate: value.extract()? }),
        "linear" => Ok(Decay::Linear { width: value.extract()? }),
        "gaussian" => Ok(Decay::Gaussian { sigma: value.extract()? }),
        "power" => Ok(Decay::Power { exponent: value.extract()? }),
        "steps" | "curve" => Ok(Decay::Pieces(kept(decay.call_method0("_pieces")?.extract()?))),
        other => Err(InputError::new_err(format!("unknown decay {other:?}"))),
    }
}

/// Keeps each distinct table once until the process ends, so that a `Decay` borrows from no call.
/// The lock is held only with the GIL, and so never at a fork.
fn kept(pieces: Vec<[f64; 3]>) -> &'static [[f64; 3]] {
    static TABLES: Mutex<BTreeMap<Vec<u64>, &[[f64; 3]]>> = Mutex::new(BTreeMap::new());
    let bits = pieces.as_flattened().iter().map(|number| number.to_bits()).collect();
    let mut tables = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
    tables.entry(bits).or_insert_with(|| pieces.leak())
}
