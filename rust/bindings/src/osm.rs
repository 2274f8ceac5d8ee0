//! The OpenStreetMap reader.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyIterator, PyList, PyTuple};
use splz_index::Work;
use splz_osm::{
    BoundingBox, CLASSES, DELAYS, Delays, Error, Mode, Network, Options, Outcomes, Rules, Turns,
};

use crate::errors::{InputError, LimitError};
use crate::run::{run_with_reserve, simd, threads_that_fit};
use crate::{OwnedArray, owned};

/// A thread unpacks and decodes one block of a file at a time.
const BYTES_PER_THREAD: usize = 32 << 20;

/// The fields are those of `splz_osm::Network`, with longitude and latitude interleaved. Each of
/// `tags` has the fields of a `TagColumn`, and `turns` those of `Turns`, in their order.
#[pyclass(frozen, get_all, module = "splz._core")]
struct OsmNetwork {
    node_id: OwnedArray<i64>,
    node_xy: OwnedArray<f64>,
    barriers: OwnedArray<u32>,
    tail: OwnedArray<u32>,
    head: OwnedArray<u32>,
    road: OwnedArray<u32>,
    length: OwnedArray<f64>,
    time: OwnedArray<f64>,
    reverse_time: OwnedArray<f64>,
    first_bend: OwnedArray<i64>,
    bends: OwnedArray<f64>,
    road_id: OwnedArray<i64>,
    road_is_two_way: OwnedArray<bool>,
    road_class: OwnedArray<u8>,
    road_is_off_street: OwnedArray<bool>,
    tags: Py<PyList>,
    turns: Py<PyTuple>,
    restrictions: Outcomes,
    ways_seen: u64,
    cut_roads: u64,
}

impl OsmNetwork {
    fn new(py: Python<'_>, network: Network) -> PyResult<Self> {
        let tags = network.tags.into_iter();
        let tags = tags.map(|tag| (owned(py, tag.of_road), tag.values, tag.is_in_file));
        let Turns { first, edges, node, cost, u_turn } = network.turns;
        let turns = (owned(py, first), owned(py, edges), owned(py, node), owned(py, cost), u_turn);
        Ok(Self {
            node_id: owned(py, network.node_id),
            node_xy: owned(py, network.node_xy.into_flattened()),
            barriers: owned(py, network.barriers),
            tail: owned(py, network.tail),
            head: owned(py, network.head),
            road: owned(py, network.road),
            length: owned(py, network.length),
            time: owned(py, network.time),
            reverse_time: owned(py, network.reverse_time),
            first_bend: owned(py, network.first_bend),
            bends: owned(py, network.bends.into_flattened()),
            road_id: owned(py, network.road_id),
            road_is_two_way: owned(py, network.road_is_two_way),
            road_class: owned(py, network.road_class),
            road_is_off_street: owned(py, network.road_is_off_street),
            tags: PyList::new(py, tags)?.unbind(),
            turns: turns.into_pyobject(py)?.unbind(),
            restrictions: network.restrictions,
            ways_seen: network.ways_seen,
            cut_roads: network.cut_roads,
        })
    }
}

/// The attributes of `splz.readers.formats.osm.Request`.
#[derive(FromPyObject)]
struct Request {
    mode: String,
    speeds: Vec<(String, f64)>,
    own_speed: Option<f64>,
    delays: Option<Vec<(String, f64)>>,
    restrictions: bool,
    ignore_one_way: bool,
    tags: Vec<String>,
    simplify: bool,
    bbox: Option<[f64; 4]>,
    threads: usize,
    free_memory: u64,
}

impl Request {
    fn rules(&self) -> PyResult<Rules> {
        let mut rules = Rules::new(match self.mode.as_str() {
            "drive" => Mode::Drive,
            "bike" => Mode::Bike,
            "walk" => Mode::Walk,
            other => return Err(InputError::new_err(format!("there is no mode {other}"))),
        });
        if let Some(changes) = &self.delays {
            let mut delays = Delays::new(rules.mode());
            if let Some((name, _)) = changes.iter().find(|(name, value)| !delays.set(name, *value))
            {
                return Err(InputError::new_err(format!("there is no delay {name}")));
            }
            rules.set_delays(delays);
        }
        if let Some(kmh) = self.own_speed {
            rules.set_own_speed(kmh);
        }
        match self.speeds.iter().find(|(class, kmh)| !rules.set_speed(class, *kmh)) {
            Some((class, _)) => Err(InputError::new_err(format!("there is no class {class}"))),
            None => Ok(rules),
        }
    }
}

/// Calls `open`, and yields the text that its result yields. Each step takes the GIL. An
/// exception travels through the reader inside an `io::Error`.
fn text_chunks(open: &Py<PyAny>) -> impl Iterator<Item = splz_osm::Result<Vec<u8>>> {
    let mut chunks: Option<Py<PyIterator>> = None;
    let mut next = move |py: Python<'_>| -> PyResult<Option<Vec<u8>>> {
        let chunks = match &mut chunks {
            Some(chunks) => chunks,
            None => chunks.insert(open.bind(py).call0()?.try_iter()?.unbind()),
        };
        let Some(chunk) = chunks.bind(py).clone().next() else { return Ok(None) };
        Ok(Some(chunk?.extract::<PyBackedStr>()?.as_bytes().to_vec()))
    };
    std::iter::from_fn(move || {
        Python::attach(&mut next).map_err(|error| io::Error::other(error).into()).transpose()
    })
}

/// Reads the PBF file at `path`, or else the XML that each call of `open_xml` yields in chunks.
#[pyfunction]
fn parse_osm(
    py: Python<'_>,
    name: &str,
    path: PathBuf,
    open_xml: Option<Py<PyAny>>,
    request: Request,
) -> PyResult<OsmNetwork> {
    let work = Work::new(simd()?, threads_that_fit(py, request.threads, BYTES_PER_THREAD)?);
    let options = Options {
        rules: request.rules()?,
        simplify: request.simplify,
        restrictions: request.restrictions,
        ignore_one_way: request.ignore_one_way,
        tags: request.tags,
        bbox: request.bbox.map(|[west, south, east, north]| BoundingBox {
            west,
            south,
            east,
            north,
        }),
        threads: work.threads,
        free_memory: request.free_memory.try_into().unwrap_or(usize::MAX),
        is_cancelled: &|| work.cancel.check().is_err(),
    };
    let read = || match &open_xml {
        Some(open) => splz_osm::read_xml(|| text_chunks(open), &options),
        None => splz_osm::read_pbf(File::open(&path)?, &options),
    };
    let reserve = work.threads * BYTES_PER_THREAD;
    let network = run_with_reserve(py, &work, reserve, || Ok(()), read)?;
    let network = network.map_err(|error| match error {
        Error::Io(error) => error
            .downcast::<PyErr>()
            .unwrap_or_else(|error| InputError::new_err(format!("{name}: {error}"))),
        Error::Memory | Error::Limit(_) => LimitError::new_err(format!("{name}: {error}")),
        Error::Xml { .. } => InputError::new_err(format!("{name}, {error}")),
        _ => InputError::new_err(format!("{name}: {error}")),
    })?;
    OsmNetwork::new(py, network)
}

/// The classes of road, in the order of `OsmNetwork.road_class`.
#[pyfunction]
fn osm_classes() -> Vec<&'static str> {
    CLASSES.iter().map(|class| class.name).collect()
}

/// The names of the rules for delays.
#[pyfunction]
fn osm_delays() -> Vec<&'static str> {
    DELAYS.iter().map(|row| row.0).collect()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<OsmNetwork>()?;
    module.add_function(wrap_pyfunction!(osm_classes, module)?)?;
    module.add_function(wrap_pyfunction!(osm_delays, module)?)?;
    module.add_function(wrap_pyfunction!(parse_osm, module)?)
}
