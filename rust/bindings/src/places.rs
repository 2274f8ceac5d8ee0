//! Points on edges: finding them, and every question between them.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use splz_index::{self as core, Distances, Way, Work};
use splz_places::{self as places, Ground, Point, Shapes};
use splz_queries::{self as queries, Terminals};

use crate::analysis::{read_decay, way};
use crate::index::{Index, Need, writable};
use crate::run::Background;
use crate::topology::field;
use crate::{Array, OwnedArray, copied, owned};

/// What a call may allocate before it can be cancelled: per point of a shape, and per terminal or trip.
const BYTES_PER_POINT: usize = 192;
const BYTES_PER_TERMINAL: usize = 256;
const BYTES_PER_TRIP: usize = 128;

fn points(flat: Vec<f64>) -> Vec<Point> {
    flat.as_chunks().0.to_vec()
}

/// The lines of a network's edges, ready for points to be put on them.
#[pyclass(frozen, module = "splz._core")]
struct Locator {
    locator: Arc<places::Locator>,
    #[pyo3(get)]
    twins: OwnedArray<u32>,
}

/// Per point; `at` has x and y in turn.
#[pyclass(frozen, get_all, module = "splz._core")]
struct Spots {
    edge: OwnedArray<i32>,
    fraction: OwnedArray<f64>,
    distance: OwnedArray<f64>,
    at: OwnedArray<f64>,
}

#[pymethods]
impl Locator {
    #[new]
    #[pyo3(signature = (*, first, xy, geographic, tail, head, one_way, qualify))]
    fn new<'py>(
        first: Array<'py, u32>,
        xy: Array<'py, f64>,
        geographic: bool,
        tail: Array<'py, u32>,
        head: Array<'py, u32>,
        one_way: Array<'py, bool>,
        qualify: Array<'py, bool>,
    ) -> PyResult<Self> {
        let (py, first, xy) = (first.py(), copied(&first)?, copied(&xy)?);
        let (tail, head) = (copied(&tail)?, copied(&head)?);
        let (one_way, qualify) = (copied(&one_way)?, copied(&qualify)?);
        let reserve = BYTES_PER_POINT * xy.len() / 2;
        let job = move |work: &Work| {
            let ground = if geographic { Ground::Globe } else { Ground::Plane };
            let shapes = Shapes::new(ground, first, points(xy))?;
            let twins = shapes.twins(&tail, &head, &one_way)?;
            Ok((places::Locator::new(&shapes, &twins, &qualify, work)?, twins))
        };
        let (locator, twins) = Background::with_reserve(1, reserve, job)?.wait(py)?;
        Ok(Self { locator: Arc::new(locator), twins: owned(py, twins) })
    }

    fn locate(&self, xy: Array<'_, f64>, threads: usize) -> PyResult<Spots> {
        let (py, xy, locator) = (xy.py(), copied(&xy)?, self.locator.clone());
        let reserve = BYTES_PER_POINT * xy.len() / 4;
        let job = move |work: &Work| {
            let spots = locator.locate(xy.as_chunks().0, work)?;
            let at = spots.iter().flat_map(|spot| spot.at).collect();
            Ok((
                spots.iter().map(|own| (own.edge as i32, own.fraction, own.distance)).collect(),
                at,
            ))
        };
        let ((edge, fraction, distance), at) =
            Background::with_reserve(threads, reserve, job)?.wait(py)?;
        let [fraction, distance, at] = [fraction, distance, at].map(|values| owned(py, values));
        Ok(Spots { edge: owned(py, edge), fraction, distance, at })
    }
}

/// Reads a `splz.places.terminals.Terminals`.
fn read_terminals(given: &Bound<'_, PyAny>) -> PyResult<Terminals> {
    Ok(Terminals {
        node: field(given, "node")?,
        edge: field(given, "edge")?,
        fraction: field(given, "fraction")?,
        access: field(given, "access")?,
        point: points(field(given, "point")?),
        twins: field(given, "twins")?,
    })
}

#[pyclass(frozen, get_all, module = "splz._core")]
struct SparseRows {
    counts: OwnedArray<u32>,
    targets: OwnedArray<i32>,
    costs: OwnedArray<f64>,
}

/// Sources and targets, of which any may be places. Trips name them by their numbers.
#[pyclass(frozen, module = "splz._core")]
struct Between {
    index: Py<Index>,
    way: Way,
    sources: Terminals,
    targets: Terminals,
    threads: usize,
}

impl Between {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        trips: usize,
        progress: Option<&Bound<'_, PyAny>>,
        job: impl FnOnce(&queries::Between, &Work) -> core::Result<T> + Send,
    ) -> PyResult<T> {
        let (index, targets) = (self.index.get(), self.targets.node.len());
        let need = Need {
            shared: BYTES_PER_TERMINAL * (self.sources.node.len() + targets)
                + BYTES_PER_TRIP * trips,
            per_thread: 2 * index.index.thread_memory() + BYTES_PER_TERMINAL * targets,
        };
        let tick = |work: &Work| {
            let share = work.done() as f64 / core::PROGRESS_STEPS as f64;
            progress.map_or(Ok(()), |progress| progress.call1((share,)).map(drop))
        };
        index.watched(py, self.threads, need, tick, |index, work| {
            job(&queries::Between::new(index, self.way, &self.sources, &self.targets, work)?, work)
        })
    }
}

#[pymethods]
impl Between {
    #[new]
    fn new(
        index: Py<Index>,
        along: bool,
        sources: &Bound<'_, PyAny>,
        targets: &Bound<'_, PyAny>,
        threads: usize,
    ) -> PyResult<Self> {
        let (sources, targets) = (read_terminals(sources)?, read_terminals(targets)?);
        Ok(Self { index, way: way(along), sources, targets, threads })
    }

    fn costs(&self, limit: f64, out: Bound<'_, PyAny>) -> PyResult<()> {
        let run = |rows: Distances| {
            self.run(out.py(), 0, None, |between, work| between.costs_into(limit, rows, work))
        };
        match out.cast::<PyArray1<f32>>() {
            Ok(out) => run(Distances::F32(writable(out)?.as_slice_mut()?)),
            Err(_) => run(Distances::F64(writable(out.cast::<PyArray1<f64>>()?)?.as_slice_mut()?)),
        }
    }

    fn within(&self, py: Python<'_>, limit: f64, most: u64) -> PyResult<Option<SparseRows>> {
        let rows = self.run(py, 0, None, |between, work| between.within(limit, most, work))?;
        Ok(rows.map(|rows| SparseRows {
            counts: owned(py, rows.counts),
            targets: owned(py, rows.targets),
            costs: owned(py, rows.costs),
        }))
    }

    fn sums<'py>(
        &self,
        amounts: Array<'py, f64>,
        columns: usize,
        decay: Option<&Bound<'py, PyAny>>,
        limits: Vec<f64>,
        out: Array<'py, f64>,
        progress: &Bound<'py, PyAny>,
    ) -> PyResult<()> {
        let (amounts, decay, mut out) = (copied(&amounts)?, read_decay(decay)?, writable(&out)?);
        let out = out.as_slice_mut()?;
        self.run(progress.py(), 0, Some(progress), |between, work| {
            between.sums_into((&amounts, columns), decay, &limits, out, work)
        })
    }

    fn nearest<'py>(
        &self,
        k: usize,
        limit: f64,
        costs: Array<'py, f64>,
        numbers: Array<'py, i32>,
    ) -> PyResult<()> {
        let (py, mut costs, mut numbers) = (costs.py(), writable(&costs)?, writable(&numbers)?);
        let (costs, numbers) = (costs.as_slice_mut()?, numbers.as_slice_mut()?);
        self.run(py, 0, None, |between, work| between.nearest_into(k, limit, costs, numbers, work))
    }

    /// Per trip, its cost, or with `values` their sum along it.
    fn per_trip<'py>(
        &self,
        sources: Array<'py, u32>,
        targets: Array<'py, u32>,
        values: Option<Array<'py, f64>>,
        out: Array<'py, f64>,
    ) -> PyResult<()> {
        let (py, sources, targets) = (out.py(), copied(&sources)?, copied(&targets)?);
        let (values, mut out) = (values.as_ref().map(copied).transpose()?, writable(&out)?);
        let (pairs, out) = ([&sources[..], &targets[..]], out.as_slice_mut()?);
        self.run(py, sources.len(), None, |between, work| match &values {
            None => between.pair_costs_into(pairs, out, work),
            Some(values) => between.skim_into(pairs, values, out, work),
        })
    }

    fn add_loads<'py>(
        &self,
        sources: Array<'py, u32>,
        targets: Array<'py, u32>,
        demand: Array<'py, f64>,
        out: Array<'py, f64>,
    ) -> PyResult<usize> {
        let (py, sources, targets) = (out.py(), copied(&sources)?, copied(&targets)?);
        let (demand, mut out) = (copied(&demand)?, writable(&out)?);
        let out = out.as_slice_mut()?;
        self.run(py, sources.len(), None, |between, work| {
            between.add_loads([&sources, &targets], &demand, out, work)
        })
    }

    fn route<'py>(&self, py: Python<'py>) -> PyResult<Option<Array<'py, i64>>> {
        let route = self.run(py, 0, None, |between, work| between.route(work))?;
        Ok(route.map(|edges| Vec::from_iter(edges.into_iter().map(i64::from)).into_pyarray(py)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Between>()?;
    module.add_class::<Locator>()?;
    module.add_class::<SparseRows>()?;
    module.add_class::<Spots>()
}
