//! The stages of a build.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use splz_index::memory::{self, Claim};
use splz_index::{
    self as core, BlockOptions, Codec, Edges, Engine, Limits, Topology, WeightedNetwork, Weights,
    Work,
};

use crate::errors::{InputError, raise};
use crate::index::Index;
use crate::records::{BlockCost, RegionShape, SizeRange, Skeleton};
use crate::run::{Background, run_interruptibly, run_with_reserve, simd, threads_that_fit};
use crate::topology::{direction, read_turns, read_weights, reserve_for, reserve_for_edges};
use crate::{Array, copied, owned, py_bytes};

/// About the scratch space of each thread that makes blocks, per node.
const SCRATCH_PER_NODE: usize = 128;

fn block_options(
    codec: &str,
    engine: &str,
    len_to_dic: u32,
    window: u32,
) -> PyResult<BlockOptions> {
    let unknown = |name| Err(InputError::new_err(format!("unknown codec or engine {name:?}")));
    let codec = match codec {
        "patch" => Codec::Patch,
        "lz" => Codec::Lz,
        _ => return unknown(codec),
    };
    let engine = match engine {
        "boundary" => Engine::Boundary,
        "phast" => Engine::Phast,
        "dijkstra" => Engine::Dijkstra,
        _ => return unknown(engine),
    };
    Ok(BlockOptions { codec, engine, len_to_dic, window })
}

/// The sections that Python makes, by name.
type Extras<'py> = Vec<(String, Bound<'py, PyBytes>)>;

fn copied_extras(extras: Extras<'_>) -> PyResult<Vec<(String, Vec<u8>)>> {
    let copy =
        |(name, bytes): (String, Bound<'_, PyBytes>)| Ok((name, memory::copy(bytes.as_bytes())?));
    extras.into_iter().map(copy).collect::<core::Result<_>>().map_err(raise)
}

/// The value of a stage that can be used only once.
fn take<T>(stage: &Mutex<Option<T>>) -> PyResult<T> {
    let value = stage.try_lock().ok().and_then(|mut value| value.take());
    value.ok_or_else(|| InputError::new_err("this stage of the build is over"))
}

#[pyclass(frozen, module = "splz._core")]
struct Network(Arc<Input>);

struct Input {
    topology: Topology,
    weights: Weights,
    weighted: WeightedNetwork,
}

impl Network {
    fn reserve(&self) -> usize {
        let network = &self.0.weighted.network;
        reserve_for(network.node_count(), network.edge.len())
    }
}

#[pymethods]
impl Network {
    #[new]
    #[pyo3(signature = (node_count, tail, head, weight, two_way, reverse_weight, no_through, turns=None, inward=false))]
    #[expect(clippy::too_many_arguments)]
    fn new<'py>(
        node_count: usize,
        tail: Array<'py, u32>,
        head: Array<'py, u32>,
        weight: Array<'py, f64>,
        two_way: Array<'py, bool>,
        reverse_weight: Option<Array<'py, f64>>,
        no_through: Array<'py, u32>,
        turns: Option<&Bound<'py, PyAny>>,
        inward: bool,
    ) -> PyResult<Self> {
        let edges = Edges {
            node_count,
            tail: copied(&tail)?,
            head: copied(&head)?,
            two_way: copied(&two_way)?,
            no_through: copied(&no_through)?,
            turns: turns.map(read_turns).transpose()?.unwrap_or_default(),
        };
        let (weights, reserve) =
            (read_weights(&weight, reverse_weight.as_ref())?, reserve_for_edges(&edges));
        let job = move |work: &Work| {
            let topology = Topology::new(edges, direction(inward), &work.cancel)?;
            let weighted = WeightedNetwork::new(&topology, &weights)?;
            Ok(Self(Arc::new(Input { topology, weights, weighted })))
        };
        Background::with_reserve(1, reserve, job)?.wait(tail.py())
    }

    fn skeleton(&self, py: Python<'_>) -> PyResult<Skeleton> {
        let parts = self.0.clone();
        let (first, neighbours) = Background::with_reserve(1, self.reserve(), move |_| {
            Ok(parts.weighted.network.skeleton().into_parts())
        })?
        .wait(py)?;
        Ok(Skeleton { first: owned(py, first), neighbours: owned(py, neighbours) })
    }

    /// One label per node, for about `parts` regions.
    fn partition<'py>(
        &self,
        py: Python<'py>,
        parts: usize,
        seed: u32,
    ) -> PyResult<Array<'py, u32>> {
        let input = self.0.clone();
        let job = move |work: &Work| {
            Ok(splz_partition::partition(
                &input.weighted.network.skeleton(),
                parts,
                seed,
                &work.cancel,
            )?)
        };
        Ok(Background::with_reserve(1, self.reserve(), job)?.wait(py)?.into_pyarray(py))
    }

    /// Starts on the hierarchy, which goes on while the caller partitions.
    fn prepare(&self, threads: usize) -> PyResult<Preparing> {
        let parts = self.0.clone();
        let job = move |work: &Work| {
            core::Prepared::new(&parts.topology, &parts.weights, &parts.weighted, work)
        };
        let reserve = self.reserve();
        let job = move |work: &Work| Ok(Prepared { inner: Arc::new(job(work)?), reserve });
        Ok(Preparing(Mutex::new(Some(Background::with_reserve(threads, 2 * reserve, job)?))))
    }
}

#[pyclass(frozen, module = "splz._core")]
struct Preparing(Mutex<Option<Background<Prepared>>>);

#[pymethods]
impl Preparing {
    fn wait(&self, py: Python<'_>) -> PyResult<Prepared> {
        take(&self.0)?.wait(py)
    }

    fn cancel(&self) {
        drop(take(&self.0));
    }
}

#[pyclass(frozen, module = "splz._core")]
struct Prepared {
    inner: Arc<core::Prepared>,
    reserve: usize,
}

#[pymethods]
impl Prepared {
    fn without_trees(&self, py: Python<'_>, extras: Extras<'_>) -> PyResult<Index> {
        let (prepared, extras) = (self.inner.clone(), copied_extras(extras)?);
        let job = move |work: &Work| prepared.without_trees(&extras, work);
        Ok(Index::new(Background::with_reserve(1, 0, job)?.wait(py)?, String::new()))
    }

    fn plan<'py>(
        &self,
        labels: Array<'py, u32>,
        roots: Array<'py, u32>,
        threads: usize,
    ) -> PyResult<Plan> {
        let (py, prepared, labels, roots) =
            (labels.py(), self.inner.clone(), copied(&labels)?, copied(&roots)?);
        let job = move |work: &Work| {
            core::Plan::new(prepared, &labels, &roots, BlockOptions::default(), work)
        };
        let plan = Background::with_reserve(threads, self.reserve, job)?.wait(py)?;
        Ok(Plan(Arc::new(plan)))
    }
}

#[pyclass(frozen, module = "splz._core")]
struct Plan(Arc<core::Plan>);

impl Plan {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        threads: usize,
        job: impl FnOnce(&core::Plan, &Work) -> core::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let plan = self.0.clone();
        let Room { threads, reserve } = Room::for_blocks(py, &plan, threads)?;
        Background::with_reserve(threads, reserve, move |work| job(&plan, work))?.wait(py)
    }
}

/// The threads that there is memory for, and the reserve that they need.
struct Room {
    threads: usize,
    reserve: usize,
}

impl Room {
    fn for_blocks(py: Python<'_>, plan: &core::Plan, threads: usize) -> PyResult<Self> {
        let summary = plan.graph_summary();
        let (nodes, edges) = (summary.node_count as usize, summary.edge_count as usize);
        let per_thread = SCRATCH_PER_NODE * nodes;
        let threads = threads_that_fit(py, threads, per_thread)?;
        Ok(Self { threads, reserve: reserve_for(nodes, edges) + (threads - 1) * per_thread })
    }
}

#[pymethods]
impl Plan {
    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        // Decoding cannot be cancelled, and the tables take several times their encoded size.
        let _claim = Claim::new(8 * bytes.len()).map_err(raise)?;
        py.detach(|| core::Plan::from_bytes(memory::copy(bytes)?))
            .map(|plan| Self(Arc::new(plan)))
            .map_err(raise)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        py_bytes(py, &self.run(py, 1, |plan, _| plan.to_bytes())?)
    }

    #[pyo3(signature = (*, codec, engine, len_to_dic, window))]
    fn with_options(
        &self,
        codec: &str,
        engine: &str,
        len_to_dic: u32,
        window: u32,
    ) -> PyResult<Self> {
        let options = block_options(codec, engine, len_to_dic, window)?;
        self.0.with_options(options).map(|plan| Self(Arc::new(plan))).map_err(raise)
    }

    #[getter]
    fn region_count(&self) -> usize {
        self.0.regions().len()
    }

    fn shapes(&self, py: Python<'_>) -> PyResult<Vec<RegionShape>> {
        self.run(py, 1, |plan, _| Ok(plan.shapes().into_iter().map(RegionShape::from).collect()))
    }

    fn size_range(&self, block_bytes: u64, extras: Vec<usize>) -> SizeRange {
        let (least, most) =
            core::IndexWriter::size_range(&self.0, block_bytes, &extras).into_inner();
        SizeRange { least, most }
    }

    fn block<'py>(&self, py: Python<'py>, region: usize) -> PyResult<Bound<'py, PyBytes>> {
        py_bytes(py, &self.run(py, 1, move |plan, work| plan.block(region, work))?)
    }

    fn sample(
        &self,
        py: Python<'_>,
        regions: Vec<usize>,
        threads: usize,
    ) -> PyResult<Vec<BlockCost>> {
        let costs = self.run(py, threads, move |plan, work| plan.sample(&regions, work))?;
        Ok(costs.into_iter().map(BlockCost::from).collect())
    }
}

#[pyclass(module = "splz._core")]
struct IndexWriter(Option<core::IndexWriter>);

impl IndexWriter {
    fn open(&mut self) -> PyResult<&mut core::IndexWriter> {
        self.0.as_mut().ok_or_else(|| InputError::new_err("the output is closed"))
    }
}

#[pymethods]
impl IndexWriter {
    #[new]
    fn new(
        py: Python<'_>,
        plan: &Plan,
        path: Option<PathBuf>,
        extras: Extras<'_>,
        max_size: Option<u64>,
        room: Option<u64>,
    ) -> PyResult<Self> {
        let extras = copied_extras(extras)?;
        let (work, limits) = (Work::new(simd()?, 1), Limits { max_size, room });
        let job = || core::IndexWriter::new(plan.0.clone(), path.as_deref(), extras, limits, &work);
        run_with_reserve(py, &work, Room::for_blocks(py, &plan.0, 1)?.reserve, || Ok(()), job)?
            .map(|output| Self(Some(output)))
            .map_err(raise)
    }

    fn done(&mut self) -> PyResult<usize> {
        Ok(self.open()?.done())
    }

    fn push(&mut self, py: Python<'_>, region: usize, block: &[u8]) -> PyResult<()> {
        let (output, work) = (self.open()?, Work::new(simd()?, 1));
        run_interruptibly(py, &work, || Ok(()), || output.push(region, memory::copy(block)?))?
            .map_err(raise)
    }

    fn fill(&mut self, py: Python<'_>, threads: usize, progress: Bound<'_, PyAny>) -> PyResult<()> {
        let output = self.open()?;
        let Room { threads, reserve } = Room::for_blocks(py, output.plan(), threads)?;
        let work = Work::new(simd()?, threads);
        run_with_reserve(
            py,
            &work,
            reserve,
            || progress.call1((work.done(),)).map(drop),
            || output.fill(&work),
        )?
        .map_err(raise)
    }

    fn finish(&mut self, py: Python<'_>, prefix: String) -> PyResult<Index> {
        let reserve = Room::for_blocks(py, self.open()?.plan(), 1)?.reserve;
        let (output, work) = (self.0.take().expect("an open output"), Work::new(simd()?, 1));
        run_with_reserve(py, &work, reserve, || Ok(()), || output.finish(&work))?
            .map(|index| Index::new(index, prefix))
            .map_err(raise)
    }

    /// Releases the unfinished file at once, though a traceback may keep this object alive.
    fn close(&mut self) {
        self.0 = None;
    }
}

#[pyfunction]
fn check_destination(path: PathBuf) -> PyResult<()> {
    core::check_destination(&path).map_err(raise)
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    core::Simd::available().into_iter().map(core::Simd::name).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Network>()?;
    module.add_class::<Preparing>()?;
    module.add_class::<Prepared>()?;
    module.add_class::<Plan>()?;
    module.add_class::<IndexWriter>()?;
    module.add_function(wrap_pyfunction!(check_destination, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)
}
