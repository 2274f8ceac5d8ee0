//! Congested equilibrium. Arrays by arc hold each edge's two directions side by side.

use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use splz_assignment::{self as core, Class, Delay, Goal, Links, Model, Road, Round};
use splz_runtime::{Result, Work};

use crate::errors::{InputError, raise};
use crate::run::{run_with_reserve, simd, threads_that_fit};
use crate::topology::{Topology, reserve_for};
use crate::{Array, OwnedArray, copied, owned};

/// About the scratch space of each thread, per node and per link.
const SCRATCH_PER_ITEM: usize = 96;
/// What a trip takes while the model is made.
const BYTES_PER_TRIP: usize = 32;

/// Reads a `splz.modelling.inputs.Roads`.
#[derive(FromPyObject)]
struct Roads<'py> {
    free_time: Array<'py, f64>,
    capacity: Array<'py, f64>,
    preload: Array<'py, f64>,
    kind: String,
    parameters: Vec<Array<'py, f64>>,
}

impl Roads<'_> {
    fn read(&self) -> PyResult<Vec<Road>> {
        let columns = [&self.free_time, &self.capacity, &self.preload].into_iter();
        let columns = columns.chain(&self.parameters).map(copied).collect::<PyResult<Vec<_>>>()?;
        let count = columns.iter().map(Vec::len).min().unwrap_or(0);
        let road = |arc: usize| {
            let delay = match (self.kind.as_str(), &columns[3..]) {
                ("bpr", [alpha, beta]) => Delay::Bpr { alpha: alpha[arc], beta: beta[arc] },
                ("conical", [alpha]) => Delay::Conical { alpha: alpha[arc] },
                ("akcelik", [j, period]) => Delay::Akcelik { j: j[arc], period: period[arc] },
                (kind, _) => return Err(InputError::new_err(format!("unknown delay {kind:?}"))),
            };
            let [free_time, capacity, preload] = [0, 1, 2].map(|column| columns[column][arc]);
            Ok(Road { free_time, capacity, preload, delay })
        };
        (0..count).map(road).collect()
    }
}

/// Reads a `splz.modelling.inputs.Demand`.
#[derive(FromPyObject)]
struct Demand<'py> {
    pce: f64,
    fixed_cost: Array<'py, f64>,
    origins: Array<'py, u32>,
    destinations: Array<'py, u32>,
    vehicles: Array<'py, f64>,
}

impl Demand<'_> {
    fn read(&self) -> PyResult<Class> {
        Ok(Class {
            pce: self.pce,
            fixed_cost: copied(&self.fixed_cost)?,
            origins: copied(&self.origins)?,
            destinations: copied(&self.destinations)?,
            vehicles: copied(&self.vehicles)?,
        })
    }
}

/// The memory that the work on one topology takes.
#[derive(Clone, Copy)]
struct Need {
    reserve: usize,
    per_thread: usize,
}

impl Need {
    fn run<T: Send>(
        self,
        py: Python<'_>,
        threads: usize,
        tick: impl Fn() -> PyResult<()>,
        job: impl FnOnce(&Work) -> Result<T> + Send,
    ) -> PyResult<T> {
        let work = Work::new(simd()?, threads_that_fit(py, threads, self.per_thread)?);
        let reserve = self.reserve + work.threads * self.per_thread;
        run_with_reserve(py, &work, reserve, tick, || job(&work))?.map_err(raise)
    }
}

#[pyclass(frozen, module = "splz._core")]
struct Equilibrium {
    solved: core::Equilibrium,
    need: Need,
}

type Turns = (OwnedArray<u32>, OwnedArray<u32>, OwnedArray<u32>, OwnedArray<f64>);
type Selection = (OwnedArray<f64>, OwnedArray<u32>, OwnedArray<f64>);

#[pymethods]
impl Equilibrium {
    /// Solves a model. Meanwhile it calls `progress` with the rounds so far and their last gap.
    #[new]
    #[pyo3(signature = (topology, roads, classes, *, gap, max_rounds, start, threads, progress))]
    #[expect(clippy::too_many_arguments)]
    fn new(
        topology: &Topology,
        roads: Roads<'_>,
        classes: Vec<Demand<'_>>,
        gap: f64,
        max_rounds: usize,
        start: Option<&Self>,
        threads: usize,
        progress: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let (topology, start) = (&*topology.0, start.map(|start| &start.solved));
        let (nodes, links) = (topology.node_count(), topology.incoming().items().len());
        let classes = classes.iter().map(Demand::read).collect::<PyResult<Vec<_>>>()?;
        let trips: usize = classes.iter().map(|class| class.vehicles.len()).sum();
        let reserve = (4 + classes.len()) * reserve_for(nodes, links) + BYTES_PER_TRIP * trips;
        let need = Need { reserve, per_thread: SCRATCH_PER_ITEM * (nodes + links) };
        let (roads, latest) = (roads.read()?, Mutex::new(None));
        let tick = || {
            let latest: Option<(usize, f64)> = latest.lock().ok().and_then(|latest| *latest);
            latest.map_or(Ok(()), |latest| progress.call1(latest).map(drop))
        };
        let report = |history: &[Round]| {
            if let Ok(mut latest) = latest.lock() {
                *latest = history.last().map(|round| (history.len(), round.gap));
            }
        };
        let solved = need.run(progress.py(), threads, tick, |work| {
            let known = start.map(|start| start.links()).filter(|links| links.are_of(topology));
            let links = match known {
                Some(links) => links.clone(),
                None => Arc::new(Links::new(topology, work)?),
            };
            let model = Model::new(links, roads, &classes)?;
            drop(classes);
            core::solve(model, Goal { gap, max_rounds }, start, work, report)
        })?;
        Ok(Self { solved, need })
    }

    /// Each round's gap, objective and seconds.
    fn history(&self) -> Vec<(f64, f64, f64)> {
        let rounds = self.solved.history.iter();
        rounds.map(|round| (round.gap, round.objective, round.seconds)).collect()
    }

    fn unserved(&self, py: Python<'_>) -> PyResult<OwnedArray<u32>> {
        Ok(owned(py, splz_runtime::memory::copy(&self.solved.unserved).map_err(raise)?))
    }

    /// The times, and each class's flows.
    fn arcs(&self, py: Python<'_>) -> PyResult<(OwnedArray<f64>, Vec<OwnedArray<f64>>)> {
        let job = |_: &Work| Ok((self.solved.times(), self.solved.class_flows()));
        let (times, flows) = self.need.run(py, 1, || Ok(()), job)?;
        Ok((owned(py, times), flows.into_iter().map(|flows| owned(py, flows)).collect()))
    }

    /// The flows of the trips that use a marked arc, their rows, and each row's share.
    fn select(&self, arcs: Array<'_, bool>, threads: usize) -> PyResult<Selection> {
        let (py, arcs) = (arcs.py(), copied(&arcs)?);
        let job = |work: &Work| {
            let selection = self.solved.select(&arcs, work)?;
            Ok((selection.flows, selection.shares.into_iter().unzip()))
        };
        let (flows, (rows, shares)) = self.need.run(py, threads, || Ok(()), job)?;
        Ok((owned(py, flows), owned(py, rows), owned(py, shares)))
    }

    /// The node, both edges and the flow of each turn at a marked node.
    fn turns(&self, nodes: Array<'_, bool>, threads: usize) -> PyResult<Turns> {
        let (py, nodes) = (nodes.py(), copied(&nodes)?);
        let job = |work: &Work| {
            let turns = self.solved.turns(&nodes, work)?.into_iter();
            Ok(turns.map(|turn| (turn.node, turn.from_edge, turn.to_edge, turn.flow)).collect())
        };
        let (node, from, to, flow) = self.need.run(py, threads, || Ok(()), job)?;
        Ok((owned(py, node), owned(py, from), owned(py, to), owned(py, flow)))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Equilibrium>()
}
