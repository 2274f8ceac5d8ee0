//! The cost of closing each road, and its detour.

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use splz_closures::{self as closures, Groups};
use splz_index as core;
use splz_runtime::{PROGRESS_STEPS, Result, Work};

use crate::errors::raise;
use crate::index::{Index, Need, writable};
use crate::{Array, copied};

/// About the most bytes per edge or node that are allocated between two looks at the cancel flag.
const BYTES_PER_ITEM: usize = 200;
/// The same for a thread of the descent, besides its lists of trips, which may fail by themselves.
const BYTES_PER_THREAD: usize = 8 << 20;

/// Python gives the numbers of the groups, or else whether they are both ways between two nodes.
#[derive(FromPyObject)]
enum GivenGroups<'py> {
    Numbered(Array<'py, u32>),
    BothWays(bool),
}

impl GivenGroups<'_> {
    fn read(&self) -> PyResult<Groups> {
        Ok(match self {
            Self::Numbered(numbers) => Groups::Numbered(copied(numbers)?),
            Self::BothWays(true) => Groups::BothWays,
            Self::BothWays(false) => Groups::EachAlone,
        })
    }
}

/// Runs a job, and meanwhile calls `progress` with the share that is done.
fn watched<T: Send>(
    index: &Index,
    threads: usize,
    progress: &Bound<'_, PyAny>,
    job: impl FnOnce(&core::Index, &Work) -> Result<T> + Send,
) -> PyResult<T> {
    let shape = index.index.shape;
    let size = shape.edge_count as usize + shape.node_count as usize;
    let need = Need { shared: BYTES_PER_ITEM * size, per_thread: BYTES_PER_THREAD };
    let tick =
        |work: &Work| progress.call1((work.done() as f64 / PROGRESS_STEPS as f64,)).map(drop);
    index.watched(progress.py(), threads, need, tick, job)
}

#[pyclass(module = "splz._core")]
struct Closures(closures::Closures);

#[pymethods]
impl Closures {
    #[new]
    fn new(
        index: &Index,
        groups: GivenGroups<'_>,
        threads: usize,
        progress: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let groups = groups.read()?;
        watched(index, threads, progress, |index, work| {
            closures::Closures::new(&*index.topology()?, &*index.weights()?, groups, work).map(Self)
        })
    }

    fn queue_pairs(
        &mut self,
        origins: Array<'_, u32>,
        destinations: Array<'_, u32>,
        demand: Array<'_, f64>,
    ) -> PyResult<usize> {
        let (origins, destinations, demand) =
            (copied(&origins)?, copied(&destinations)?, copied(&demand)?);
        let trips = origins.iter().zip(&destinations).zip(&demand);
        self.0
            .queue(trips.map(|((&origin, &destination), &demand)| (origin, destination, demand)))
            .map_err(raise)
    }

    fn queue_matrix(
        &mut self,
        origins: Array<'_, u32>,
        destinations: Array<'_, u32>,
        demand: Array<'_, f64>,
    ) -> PyResult<usize> {
        let (origins, destinations, demand) =
            (copied(&origins)?, copied(&destinations)?, demand.try_readonly()?);
        let rows = origins.iter().zip(demand.as_slice()?.chunks(destinations.len().max(1)));
        let trips = rows.flat_map(|(&origin, row)| {
            destinations
                .iter()
                .zip(row)
                .map(move |(&destination, &demand)| (origin, destination, demand))
        });
        self.0.queue(trips).map_err(raise)
    }

    fn solve(
        &mut self,
        index: &Index,
        threads: usize,
        progress: &Bound<'_, PyAny>,
    ) -> PyResult<usize> {
        watched(index, threads, progress, |_, work| self.0.solve(work))
    }

    /// Writes `extra`, `lost` and `affected` of each edge in turn.
    fn write_costs(&self, out: Array<'_, f64>) -> PyResult<()> {
        let mut out = writable(&out)?;
        for (row, cost) in out.as_slice_mut()?.as_chunks_mut().0.iter_mut().zip(self.0.costs()) {
            *row = [cost.extra, cost.lost, cost.affected];
        }
        Ok(())
    }
}

#[pyfunction]
fn detours<'py>(
    index: &Index,
    groups: GivenGroups<'py>,
    threads: usize,
    progress: &Bound<'py, PyAny>,
) -> PyResult<Array<'py, f64>> {
    let groups = groups.read()?;
    let job = |index: &core::Index, work: &Work| {
        closures::detours(&*index.topology()?, &*index.weights()?, groups, work)
    };
    Ok(watched(index, threads, progress, job)?.into_pyarray(progress.py()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Closures>()?;
    module.add_function(wrap_pyfunction!(detours, module)?)
}
