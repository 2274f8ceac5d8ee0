//! Sums over all sources. Searches run `along` the index's trees, or against them.

mod decay;
mod lookups;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use splz_index::{self as core, Demand, Per, Ties, Way, Work};

use crate::index::{Index, LONG, Need, writable};
use crate::{Array, copied};
pub(crate) use decay::read_decay;

pub(crate) fn way(along: bool) -> Way {
    if along { Way::Along } else { Way::Against }
}

/// Runs an analysis, and meanwhile calls `progress` with the share that is done.
/// `result_bytes` is the size of a result that every task adds to.
fn watched<T: Send>(
    index: &Index,
    threads: usize,
    result_bytes: usize,
    progress: &Bound<'_, PyAny>,
    job: impl FnOnce(&core::Index, &Work) -> core::Result<T> + Send,
) -> PyResult<T> {
    // A thread also keeps sums per node, and a few results that wait for their turn.
    let per_thread = (2 * index.index.thread_memory()).max(7 * result_bytes);
    let need = Need { shared: 0, per_thread };
    let share = |work: &Work| work.done() as f64 / core::PROGRESS_STEPS as f64;
    let tick = |work: &Work| progress.call1((share(work),)).map(drop);
    index.watched(progress.py(), threads, need, tick, job)
}

#[pyfunction]
#[pyo3(signature = (index, *, sources, targets, decay, limits, per_node, split, out, threads, progress))]
#[expect(clippy::too_many_arguments)]
fn add_betweenness<'py>(
    index: &Index,
    sources: Array<'py, f64>,
    targets: Array<'py, f64>,
    decay: Option<&Bound<'py, PyAny>>,
    limits: Vec<f64>,
    per_node: bool,
    split: bool,
    out: Array<'py, f64>,
    threads: usize,
    progress: &Bound<'py, PyAny>,
) -> PyResult<()> {
    let (sources, targets, mut out) = (copied(&sources)?, copied(&targets)?, writable(&out)?);
    let demand = Demand { sources: &sources, targets: &targets, decay: read_decay(decay)? };
    let per = if per_node { Per::Node } else { Per::Edge };
    let (ties, out) = (if split { Ties::Split } else { Ties::One }, out.as_slice_mut()?);
    watched(index, threads, size_of_val(out), progress, |index, work| {
        index.add_betweenness(&demand, &limits, per, ties, out, work)
    })
}

#[pyfunction]
#[pyo3(signature = (index, *, along, sources, amounts, decay, limits, threads, progress))]
#[expect(clippy::too_many_arguments)]
fn accessibility<'py>(
    index: &Index,
    along: bool,
    sources: Array<'py, u32>,
    amounts: Array<'py, f64>,
    decay: Option<&Bound<'py, PyAny>>,
    limits: Vec<f64>,
    threads: usize,
    progress: &Bound<'py, PyAny>,
) -> PyResult<Array<'py, f64>> {
    let (sources, amounts, decay) = (copied(&sources)?, copied(&amounts)?, read_decay(decay)?);
    let sums = watched(index, threads, 0, progress, |index, work| {
        index.accessibility(way(along), &sources, &amounts, decay, &limits, work)
    })?;
    Ok(sums.into_pyarray(progress.py()))
}

#[pyfunction]
fn closeness<'py>(
    index: &Index,
    along: bool,
    limits: Vec<f64>,
    threads: usize,
    progress: &Bound<'py, PyAny>,
) -> PyResult<Array<'py, f64>> {
    let values = watched(index, threads, 0, progress, |index, work| {
        index.closeness(way(along), &limits, work)
    })?;
    Ok(values.into_pyarray(progress.py()))
}

#[pyfunction]
fn nearest_sites<'py>(
    index: &Index,
    along: bool,
    sites: Array<'py, u32>,
    limit: f64,
    distances: Array<'py, f64>,
    numbers: Array<'py, i32>,
    threads: usize,
) -> PyResult<()> {
    let (py, sites) = (sites.py(), copied(&sites)?);
    let (mut distances, mut numbers) = (writable(&distances)?, writable(&numbers)?);
    let (distances, numbers) = (distances.as_slice_mut()?, numbers.as_slice_mut()?);
    index.batch(py, LONG, threads, |index, work| {
        index.nearest_sites_into(way(along), &sites, limit, distances, numbers, work)
    })
}

#[pyfunction]
fn tie_share(index: &Index, sources: Array<'_, u32>, limit: f64) -> PyResult<f64> {
    let (py, sources) = (sources.py(), copied(&sources)?);
    index.batch(py, LONG, 1, |index, _| index.tie_share(&sources, limit))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(accessibility, module)?)?;
    module.add_function(wrap_pyfunction!(add_betweenness, module)?)?;
    module.add_function(wrap_pyfunction!(closeness, module)?)?;
    module.add_function(wrap_pyfunction!(nearest_sites, module)?)?;
    module.add_function(wrap_pyfunction!(tie_share, module)?)?;
    lookups::register(module)
}
