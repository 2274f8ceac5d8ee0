//! A graph's edges and turn rules, on their way into the core and back.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use splz_paths::{self as paths, Adjacency, Direction, Edges, RuleFault, Turns, Weights};
use splz_runtime::Work;

use crate::errors::InputError;
use crate::index::Index;
use crate::run::Background;
use crate::{Array, OwnedArray, copied, owned};

/// What a stage may allocate between two looks at its cancel flag, per node and per arc.
const RESERVE_PER_ITEM: usize = 48;

pub fn reserve_for(nodes: usize, arcs: usize) -> usize {
    RESERVE_PER_ITEM * (nodes + arcs)
}

pub fn direction(inward: bool) -> Direction {
    if inward { Direction::In } else { Direction::Out }
}

pub fn read_weights(along: &Array<'_, f64>, against: Option<&Array<'_, f64>>) -> PyResult<Weights> {
    Ok(Weights { along: copied(along)?, against: against.map_or(Ok(Vec::new()), copied)? })
}

pub fn field<T: numpy::Element + Copy>(object: &Bound<'_, PyAny>, name: &str) -> PyResult<Vec<T>> {
    copied(object.getattr(name)?.cast()?)
}

/// Reads a `splz.network.turns.Turns`.
pub fn read_turns(turns: &Bound<'_, PyAny>) -> PyResult<Turns> {
    let first: Vec<i64> = field(turns, "first")?;
    let edges: Vec<u32> = field(turns, "edges")?;
    let ends = [first.first(), first.last()];
    if ends != [Some(&0), Some(&edges.len().min(u32::MAX as usize).try_into()?)]
        || !first.is_sorted()
    {
        return Err(InputError::new_err("the turn rules' offsets do not fit their edges"));
    }
    Ok(Turns {
        edges: Adjacency::from_parts(first.into_iter().map(|at| at as u32).collect(), edges),
        node: field(turns, "node")?,
        cost: field(turns, "cost")?,
        u_turn: turns.getattr("u_turn")?.extract()?,
    })
}

/// Reads a `splz.network.Network`, but for its turn rules.
fn read_edges(graph: &Bound<'_, PyAny>) -> PyResult<Edges> {
    Ok(Edges {
        node_count: graph.getattr("node_count")?.extract()?,
        tail: field(graph, "tail")?,
        head: field(graph, "head")?,
        two_way: field(graph, "two_way")?,
        no_through: field(graph, "no_through")?,
        turns: Turns::default(),
    })
}

/// The reserve for making the topology of these edges.
pub fn reserve_for_edges(edges: &Edges) -> usize {
    let steps = edges.steps().count();
    let moves =
        if edges.turns.u_turn > 0.0 { 4 * steps } else { 4 * edges.turns.edges.items().len() };
    reserve_for(edges.node_count, steps + moves)
}

/// Every move of a graph, in the direction of travel.
#[pyclass(frozen, module = "splz._core")]
pub struct Topology(pub Arc<paths::Topology>);

#[pymethods]
impl Topology {
    #[new]
    fn new(graph: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (mut edges, turns) = (read_edges(graph)?, graph.getattr("turn_rules")?);
        if !turns.is_none() {
            edges.turns = read_turns(&turns)?;
        }
        let reserve = reserve_for_edges(&edges);
        let job = |work: &Work| {
            Ok(Self(Arc::new(paths::Topology::new(edges, Direction::Out, &work.cancel)?)))
        };
        Background::with_reserve(1, reserve, job)?.wait(graph.py())
    }
}

pyo3::create_exception!(_core, BadRule, pyo3::exceptions::PyException);

/// Per rule, the node at which it leaves its first edge. Where that is given as 2^32 - 1, it is
/// found. Raises `BadRule` with the rule's number, the kind of fault, and the edges at fault.
#[pyfunction]
fn rule_nodes<'py>(
    graph: &Bound<'py, PyAny>,
    turns: &Bound<'py, PyAny>,
) -> PyResult<Array<'py, u32>> {
    let (edges, turns) = (read_edges(graph)?, read_turns(turns)?);
    edges.check().map_err(crate::errors::raise)?;
    let find = |((rule, list), &node): ((u32, &[u32]), &u32)| {
        edges.rule_node(list, node).map_err(|fault| {
            let (kind, edges) = match fault {
                RuleFault::TooShort => ("short", Vec::new()),
                RuleFault::UnknownEdge(edge) => ("unknown", vec![edge]),
                RuleFault::MissesNode => ("node", vec![list[0]]),
                RuleFault::Gap(first, second) => ("gap", vec![first, second]),
                RuleFault::Ambiguous => ("ambiguous", list[..2].to_vec()),
            };
            BadRule::new_err((rule, kind, edges))
        })
    };
    let nodes = turns.edges.lists().zip(&turns.node).map(find).collect::<PyResult<Vec<u32>>>()?;
    Ok(nodes.into_pyarray(graph.py()))
}

/// What an index knows of its edges, besides their ends.
#[pyclass(frozen, get_all, module = "splz._core")]
struct EdgeData {
    two_way: OwnedArray<bool>,
    weight: OwnedArray<f64>,
    reverse_weight: Option<OwnedArray<f64>>,
    rule_first: OwnedArray<u32>,
    rule_edges: OwnedArray<u32>,
    rule_node: OwnedArray<u32>,
    rule_cost: OwnedArray<f64>,
    u_turn: f64,
}

#[pyfunction]
fn edge_data(py: Python<'_>, index: &Index) -> PyResult<EdgeData> {
    let (two_way, turns, weights) = index.batch(py, crate::index::LONG, 1, |index, _| {
        let topology = index.topology()?;
        let Edges { two_way, turns, .. } = topology.edges();
        Ok((two_way.clone(), turns.clone(), Arc::unwrap_or_clone(index.weights()?)))
    })?;
    let (first, edges) = turns.edges.into_parts();
    Ok(EdgeData {
        two_way: owned(py, two_way),
        weight: owned(py, weights.along),
        reverse_weight: (!weights.against.is_empty()).then(|| owned(py, weights.against)),
        rule_first: owned(py, first),
        rule_edges: owned(py, edges),
        rule_node: owned(py, turns.node),
        rule_cost: owned(py, turns.cost),
        u_turn: turns.u_turn,
    })
}

/// Each edge's tail, and then each edge's head; -1 where an old file cannot tell.
#[pyfunction]
fn edge_ends<'py>(py: Python<'py>, index: &Index) -> PyResult<Array<'py, i32>> {
    let ends = index.quick(py, |index| {
        let ends = index.ends()?;
        let mut both = Vec::new();
        splz_runtime::memory::reserve(&mut both, 2 * ends.tail.len())?;
        both.extend(ends.tail.iter().chain(&ends.head).map(|&node| node as i32));
        Ok(both)
    })?;
    Ok(ends.into_pyarray(py))
}

/// The cost so far after each edge of a route, whose edges are listed from its source on.
#[pyfunction]
fn route_costs<'py>(
    index: &Index,
    source: u32,
    edges: Array<'py, u32>,
) -> PyResult<Array<'py, f64>> {
    let (py, edges) = (edges.py(), copied(&edges)?);
    let costs = index.batch(py, crate::index::LONG, 1, |index, _| {
        index.topology()?.costs_along(&*index.weights()?, source, &edges)
    })?;
    Ok(costs.into_pyarray(py))
}

/// Per edge, along it and then against it, the cost at which routes from `source` enter it; or if
/// `inward`, the cost from where they leave it to `source`.
#[pyfunction]
fn entry_costs<'py>(
    py: Python<'py>,
    index: &Index,
    source: u32,
    inward: bool,
    limit: f64,
) -> PyResult<Array<'py, f64>> {
    let costs = index.batch(py, crate::index::LONG, 1, |index, work| {
        let mut topology = index.topology()?;
        if topology.direction() != direction(inward) {
            let edges = topology.edges().clone();
            topology = Arc::new(paths::Topology::new(edges, direction(inward), &work.cancel)?);
        }
        topology.entry_costs(&*index.weights()?, source, limit, &work.cancel)
    })?;
    Ok(costs.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("BadRule", module.py().get_type::<BadRule>())?;
    module.add_class::<EdgeData>()?;
    module.add_class::<Topology>()?;
    module.add_function(wrap_pyfunction!(edge_data, module)?)?;
    module.add_function(wrap_pyfunction!(edge_ends, module)?)?;
    module.add_function(wrap_pyfunction!(entry_costs, module)?)?;
    module.add_function(wrap_pyfunction!(route_costs, module)?)?;
    module.add_function(wrap_pyfunction!(rule_nodes, module)?)
}
