//! Look-ups that read many trees, or the whole network.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use splz_index as core;

use super::way;
use crate::index::{Index, LONG, writable};
use crate::{Array, OwnedArray, copied, owned};

#[pyclass(frozen, get_all, module = "splz._core")]
struct EdgeArcs {
    tail: OwnedArray<u32>,
    head: OwnedArray<u32>,
    edge: OwnedArray<u32>,
}

/// Each arc that stands for an edge, between the user's nodes and in the index's own direction.
#[pyfunction]
fn edge_arcs(py: Python<'_>, index: &Index) -> PyResult<EdgeArcs> {
    let (tail, head, edge) = index.quick(py, |index| {
        let network = index.network()?;
        let real = network.arcs().filter(|&(_, _, arc)| network.edge[arc] != splz_paths::NONE);
        let user = |node| network.user_node(node);
        Ok(real.map(|(tail, head, arc)| (user(tail), user(head), network.edge[arc])).collect())
    })?;
    Ok(EdgeArcs { tail: owned(py, tail), head: owned(py, head), edge: owned(py, edge) })
}

/// Each step updates `parents` for the next source, and yields `shown`, a view of that array.
#[pyclass(module = "splz._core")]
struct Scan {
    index: Py<Index>,
    scan: core::Scan,
    parents: OwnedArray<i32>,
    shown: Py<PyAny>,
}

#[pymethods]
impl Scan {
    #[new]
    fn new(
        index: Py<Index>,
        sources: Array<'_, u32>,
        parents: OwnedArray<i32>,
        shown: Py<PyAny>,
    ) -> PyResult<Self> {
        let (py, sources) = (sources.py(), copied(&sources)?);
        let job = |index: &core::Index, work: &core::Work| core::Scan::new(index, &sources, work);
        let scan = index.get().batch(py, sources.len(), 1, job)?;
        Ok(Self { index, scan, parents, shown })
    }

    fn sources<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        self.scan.sources().into_pyarray(py)
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    /// A step takes about a microsecond, so it keeps the GIL.
    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Py<PyAny>>> {
        py.check_signals()?;
        let (index, mut parents) = (self.index.get(), writable(self.parents.bind(py))?);
        let has_moved = index.checked(self.scan.advance(&index.index, parents.as_slice_mut()?))?;
        Ok(has_moved.then(|| self.shown.clone_ref(py)))
    }
}

#[pyfunction]
fn next_hops<'py>(
    index: &Index,
    nodes: Array<'py, u32>,
    destinations: Array<'py, u32>,
    arrivals: Option<Array<'py, u32>>,
    threads: usize,
) -> PyResult<Array<'py, i32>> {
    let (py, nodes, destinations) = (nodes.py(), copied(&nodes)?, copied(&destinations)?);
    let arrivals = arrivals.as_ref().map(copied).transpose()?;
    let hops = index.batch(py, nodes.len(), threads, |index, work| match &arrivals {
        None => index.next_hops(&nodes, &destinations, work),
        Some(arrivals) => index.onward_hops(&nodes, &destinations, arrivals, work),
    })?;
    Ok(hops.into_pyarray(py))
}

#[pyfunction]
fn count_within<'py>(
    index: &Index,
    along: bool,
    sources: Array<'py, u32>,
    limit: f64,
    most: u64,
    threads: usize,
) -> PyResult<Option<Array<'py, u32>>> {
    let (py, sources) = (sources.py(), copied(&sources)?);
    let counts = index.batch(py, LONG, threads, |index, work| {
        index.count_within(way(along), &sources, limit, most, work)
    })?;
    Ok(counts.map(|counts| counts.into_pyarray(py)))
}

#[pyfunction]
#[expect(clippy::too_many_arguments)]
fn within<'py>(
    index: &Index,
    along: bool,
    sources: Array<'py, u32>,
    limit: f64,
    counts: Array<'py, u32>,
    nodes: Array<'py, i32>,
    distances: Array<'py, f64>,
    threads: usize,
) -> PyResult<()> {
    let (py, sources, counts) = (sources.py(), copied(&sources)?, copied(&counts)?);
    let (mut nodes, mut distances) = (writable(&nodes)?, writable(&distances)?);
    let (nodes, distances) = (nodes.as_slice_mut()?, distances.as_slice_mut()?);
    index.batch(py, LONG, threads, |index, work| {
        index.within_into(way(along), &sources, limit, &counts, nodes, distances, work)
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<EdgeArcs>()?;
    module.add_class::<Scan>()?;
    module.add_function(wrap_pyfunction!(count_within, module)?)?;
    module.add_function(wrap_pyfunction!(edge_arcs, module)?)?;
    module.add_function(wrap_pyfunction!(next_hops, module)?)?;
    module.add_function(wrap_pyfunction!(within, module)?)
}
