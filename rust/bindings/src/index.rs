//! An open index. Nodes are positions.

use std::path::PathBuf;

use numpy::{
    Element, IntoPyArray, PyArray1, PyArrayMethods, PyReadwriteArray1, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict};
use splz_index::memory::{self, Claim, StandingClaim};
use splz_index::{self as core, Direction, Distances, Preload, Steps, Work};

use crate::errors::{InputError, raise, raise_for};
use crate::records::{Counts, NearestSource};
use crate::run::{caught, run_with_reserve, simd, threads_that_fit};
use crate::topology::{read_weights, reserve_for};
use crate::{Array, copied, owned, py_bytes};

/// Up to this many sources, a call is too short to be worth a thread that watches for Ctrl-C.
const SHORT: usize = 2;
/// The size of a call that is never short.
pub const LONG: usize = usize::MAX;
/// What a batch may allocate for each source or pair before it can be cancelled.
const BYTES_PER_ITEM: usize = 64;
/// What a NumPy array takes besides its values.
const BYTES_PER_ARRAY: usize = 320;

/// About the bytes that a long call takes, besides the index's own tables.
pub struct Need {
    pub shared: usize,
    pub per_thread: usize,
}

#[pyclass(frozen, module = "splz._core")]
pub struct Index {
    pub index: core::Index,
    /// Names the file in messages.
    prefix: String,
    reserve: StandingClaim,
}

pub fn writable<'py, T: Element>(out: &Array<'py, T>) -> PyResult<PyReadwriteArray1<'py, T>> {
    let borrowed = out.try_readwrite().ok().filter(|out| out.is_contiguous());
    borrowed.ok_or_else(|| {
        InputError::new_err("out must be contiguous, writable, and not in use by another call")
    })
}

fn steps(edges: bool) -> Steps {
    if edges { Steps::Edges } else { Steps::Nodes }
}

impl Index {
    pub fn new(index: core::Index, prefix: String) -> Self {
        Self { reserve: StandingClaim::new(index.query_memory()), index, prefix }
    }

    pub fn checked<T>(&self, result: core::Result<T>) -> PyResult<T> {
        result.map_err(|error| raise_for(&self.prefix, error))
    }

    pub fn quick<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&core::Index) -> core::Result<T> + Send,
    ) -> PyResult<T> {
        self.checked(self.reserve.renew())?;
        self.checked(py.detach(|| caught(|| job(&self.index)).flatten()))
    }

    pub fn batch<T: Send>(
        &self,
        py: Python<'_>,
        size: usize,
        threads: usize,
        job: impl FnOnce(&core::Index, &Work) -> core::Result<T> + Send,
    ) -> PyResult<T> {
        if size <= SHORT {
            return self.quick(py, |index| job(index, &Work::new(index.simd, 1)));
        }
        // Most calls also sort or copy their arguments, which are this long.
        let shared = if size == LONG { 0 } else { size * BYTES_PER_ITEM };
        let need = Need { shared, per_thread: self.index.thread_memory() };
        self.watched(py, threads, need, |_| Ok(()), job)
    }

    /// Runs a long job on as many of `threads` as there is memory for, and calls `tick` meanwhile.
    pub fn watched<T: Send>(
        &self,
        py: Python<'_>,
        threads: usize,
        Need { shared, per_thread }: Need,
        tick: impl Fn(&Work) -> PyResult<()>,
        job: impl FnOnce(&core::Index, &Work) -> core::Result<T> + Send,
    ) -> PyResult<T> {
        self.checked(self.reserve.renew())?;
        let work = Work::new(self.index.simd, threads_that_fit(py, threads, per_thread)?);
        // The standing reserve covers the first thread.
        let reserve = shared + (work.threads - 1) * per_thread;
        let job = || job(&self.index, &work);
        self.checked(run_with_reserve(py, &work, reserve, || tick(&work), job)?)
    }
}

#[pymethods]
impl Index {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, prefix: String) -> PyResult<Self> {
        let simd = simd()?;
        let _claim = Claim::new(0).map_err(raise)?;
        let index = py
            .detach(|| core::Index::open(&path, simd))
            .map_err(|error| raise_for(&prefix, error))?;
        Ok(Self::new(index, prefix))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        let bytes = memory::copy(bytes).map_err(raise)?;
        let _claim = Claim::new(0).map_err(raise)?;
        let index = core::Index::from_bytes(bytes, simd()?).map_err(raise)?;
        Ok(Self::new(index, String::new()))
    }

    fn with_weights<'py>(
        &self,
        along: Array<'py, f64>,
        against: Option<Array<'py, f64>>,
        meta: Vec<u8>,
        threads: usize,
    ) -> PyResult<Self> {
        let weights = read_weights(&along, against.as_ref())?;
        let shared = 4 * reserve_for(self.index.shape.node_count as usize, weights.along.len());
        let job = |index: &core::Index, work: &Work| index.with_weights(weights, meta, work);
        let index =
            self.watched(along.py(), threads, Need { shared, per_thread: 0 }, |_| Ok(()), job)?;
        Ok(Self::new(index, self.prefix.clone()))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.size(py)?;
        py_bytes(py, self.checked(self.index.bytes())?)
    }

    /// The bytes of the file. A scenario makes its file to find out.
    fn size(&self, py: Python<'_>) -> PyResult<usize> {
        self.quick(py, |index| Ok(index.bytes()?.len()))
    }

    fn format_version(&self, py: Python<'_>) -> PyResult<u32> {
        self.quick(py, core::Index::format_version)
    }

    fn counts(&self) -> Counts {
        let shape = self.index.shape;
        Counts {
            nodes: shape.user_count,
            slots: shape.node_count,
            edges: shape.edge_count,
            regions: self.index.region_count(),
            key_bits: shape.scale.key_bits,
            inward: shape.direction == Direction::In,
            has_turns: shape.has_turns,
            has_trees: self.index.has_stored_trees(),
        }
    }

    fn simd(&self) -> &'static str {
        self.index.simd.name()
    }

    fn identity<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.checked(self.index.identity())?))
    }

    fn no_through<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u32>> {
        Ok(self.batch(py, LONG, 1, |index, _| index.no_through())?.into_pyarray(py))
    }

    fn largest_component<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, bool>> {
        Ok(self.quick(py, |index| index.largest_component())?.into_pyarray(py))
    }

    fn has_section(&self, name: &str) -> bool {
        self.index.has_section(name)
    }

    fn section<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyBytes>> {
        py_bytes(py, self.checked(py.detach(|| self.index.section(name)))?)
    }

    /// The bytes of each large part of the file, by name.
    fn sizes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.quick(py, core::Index::sizes)?.into_py_dict(py)
    }

    fn preload(&self, py: Python<'_>, all: bool, threads: usize) -> PyResult<()> {
        let what = if all { Preload::All } else { Preload::Dictionaries };
        self.batch(py, LONG, threads, |index, work| index.preload(what, work))
    }

    fn verify(&self, py: Python<'_>, threads: usize) -> PyResult<()> {
        self.batch(py, LONG, threads, core::Index::verify)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.batch(py, LONG, 1, |index, work| index.save(&path, work))
    }

    fn tree(&self, source: u32, out: &Bound<'_, PyAny>) -> PyResult<()> {
        self.index.prefetch_tree(source);
        let count = self.index.shape.node_count as usize;
        let array = out.cast::<PyArray1<u8>>().ok().filter(|array| array.len() == count);
        let array = array.ok_or_else(|| {
            InputError::new_err(format!("out must be a uint8 array of shape ({count},)"))
        })?;
        let mut array = writable(array)?;
        let slots = array.as_slice_mut()?;
        self.quick(out.py(), |index| index.tree_into(source, slots))
    }

    fn parents<'py>(
        &self,
        sources: Array<'py, u32>,
        edges: bool,
        out: Array<'py, i32>,
        threads: usize,
    ) -> PyResult<()> {
        let (py, sources, mut out) = (out.py(), copied(&sources)?, writable(&out)?);
        let out = out.as_slice_mut()?;
        self.batch(py, sources.len(), threads, |index, work| {
            index.parents_into(&sources, steps(edges), out, work)
        })
    }

    /// As `parents` for one source, with less to set up.
    fn tree_parents(&self, source: u32, edges: bool, out: Array<'_, i32>) -> PyResult<()> {
        let (py, mut out) = (out.py(), writable(&out)?);
        let out = out.as_slice_mut()?;
        self.quick(py, |index| index.tree_parents_into(source, steps(edges), out))
    }

    fn distances<'py>(
        &self,
        sources: Array<'py, u32>,
        targets: Option<Array<'py, u32>>,
        limit: f64,
        out: Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<()> {
        let (sources, targets) = (copied(&sources)?, targets.as_ref().map(copied).transpose()?);
        let run = |rows: Distances| {
            self.batch(out.py(), sources.len(), threads, |index, work| {
                index.distances_into(&sources, targets.as_deref(), limit, rows, work)
            })
        };
        match out.cast::<PyArray1<f32>>() {
            Ok(out) => run(Distances::F32(writable(out)?.as_slice_mut()?)),
            Err(_) => run(Distances::F64(writable(out.cast::<PyArray1<f64>>()?)?.as_slice_mut()?)),
        }
    }

    fn pair_distances<'py>(
        &self,
        sources: Array<'py, u32>,
        targets: Array<'py, u32>,
        threads: usize,
    ) -> PyResult<Array<'py, f64>> {
        let (py, sources, targets) = (sources.py(), copied(&sources)?, copied(&targets)?);
        let distances = self.batch(py, sources.len(), threads, |index, work| {
            index.pair_distances(&sources, &targets, work)
        })?;
        Ok(distances.into_pyarray(py))
    }

    fn nearest_source<'py>(&self, sources: Array<'py, u32>) -> PyResult<NearestSource> {
        let (py, sources) = (sources.py(), copied(&sources)?);
        let (distance, nearest) =
            self.batch(py, LONG, 1, |index, work| index.nearest_source(&sources, work))?;
        Ok(NearestSource { distance: owned(py, distance), source: owned(py, nearest) })
    }

    fn route<'py>(
        &self,
        py: Python<'py>,
        source: u32,
        target: u32,
        edges: bool,
        offset: i64,
    ) -> PyResult<Option<Array<'py, i64>>> {
        Ok(self
            .quick(py, |index| index.route(source, target, steps(edges)))?
            .map(|route| widened(py, &route, offset)))
    }

    fn routes<'py>(
        &self,
        sources: Array<'py, u32>,
        targets: Array<'py, u32>,
        offset: i64,
        most_steps: usize,
        threads: usize,
    ) -> PyResult<Vec<Option<Array<'py, i64>>>> {
        let (py, sources, targets) = (sources.py(), copied(&sources)?, copied(&targets)?);
        let job = |index: &core::Index, work: &Work| {
            index.routes(&sources, &targets, Steps::Nodes, most_steps, work)
        };
        let routes = self.batch(py, sources.len(), threads, job)?;
        // Making an array cannot fail cleanly, so this first finds out whether they all fit.
        let steps: usize = routes.iter().flatten().map(Vec::len).sum();
        drop(self.checked(Claim::new(size_of::<i64>() * steps + BYTES_PER_ARRAY * routes.len()))?);
        routes
            .into_iter()
            .map(|route| {
                py.check_signals().map(|()| route.map(|route| widened(py, &route, offset)))
            })
            .collect()
    }

    fn accumulate<'py>(
        &self,
        source: u32,
        values: Array<'py, f64>,
        out: Array<'py, f64>,
        threads: usize,
    ) -> PyResult<()> {
        let (py, values, mut out) = (out.py(), values.try_readonly()?, writable(&out)?);
        let (values, out) = (values.as_slice()?, out.as_slice_mut()?);
        self.quick(py, |index| {
            index.accumulate_into(source, values, out, &Work::new(index.simd, threads))
        })
    }

    fn loads<'py>(
        &self,
        source: u32,
        demand: Array<'py, f64>,
        out: Array<'py, f64>,
        threads: usize,
    ) -> PyResult<f64> {
        let (py, demand, mut out) = (out.py(), demand.try_readonly()?, writable(&out)?);
        let (demand, out) = (demand.as_slice()?, out.as_slice_mut()?);
        self.quick(py, |index| {
            index.loads_into(source, demand, out, &Work::new(index.simd, threads))
        })
    }

    fn add_edge_loads<'py>(
        &self,
        sources: Array<'py, u32>,
        targets: Array<'py, u32>,
        demand: Array<'py, f64>,
        out: Array<'py, f64>,
        threads: usize,
    ) -> PyResult<usize> {
        let (py, sources, targets, demand) =
            (out.py(), copied(&sources)?, copied(&targets)?, copied(&demand)?);
        let mut out = writable(&out)?;
        let out = out.as_slice_mut()?;
        self.batch(py, sources.len(), threads, |index, work| {
            index.add_edge_loads(&sources, &targets, &demand, out, work)
        })
    }
}

/// `offset` plus each step.
fn widened<'py>(py: Python<'py>, route: &[u32], offset: i64) -> Array<'py, i64> {
    PyArray1::from_iter(py, route.iter().map(|&step| offset.wrapping_add(step.into())))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Index>()
}
