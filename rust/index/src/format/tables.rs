//! A file as the source of a router's tables, and the sections that make it one.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::value::RawValue;
use splz_paths::{
    Cancel, Direction, Edges, Key, KeyedGraph, NONE, Network, Scale, Topology, Weights,
};
use splz_queries::{AnyKeys, Router, Shape, Tables, with_key};
use splz_runtime::Lazy;

use super::edges::{self, Ends};
use super::{
    ENDS, Features, GRAPH, META, NETWORK, Reader, Summary, TURNS, WEIGHTS, arrays, damaged_section,
};
use crate::{Error, Result};

/// A section's name and bytes.
pub type Section = (&'static str, Vec<u8>);

/// What the sections other than `hierarchy` are made from.
pub struct Contents<'a, K> {
    pub edges: &'a Edges,
    pub weights: &'a Weights,
    pub network: &'a Network,
    pub sides: &'a [bool],
    pub graph: &'a KeyedGraph<K>,
    pub scale: Scale,
}

impl<K: Key> Contents<'_, K> {
    /// The sections in their order, in which `hierarchy` comes after the first two.
    pub fn encode(&self) -> Vec<Section> {
        let Self { edges, weights, network, sides, graph, scale } = *self;
        let keyed = edges::weights_of_keys(edges.tail.len(), network, sides, graph, scale);
        let mut sections = vec![
            (NETWORK, arrays::encode_network(network)),
            (GRAPH, arrays::encode_graph(graph)),
            (ENDS, edges::encode_ends(edges, network, sides)),
            (WEIGHTS, edges::encode_weights(edges, weights, &keyed)),
        ];
        sections
            .extend((!edges.turns.is_empty()).then(|| (TURNS, edges::encode_turns(&edges.turns))));
        sections
    }
}

/// An open file. Opening reads only its small tables; each other is checked and decoded on first use.
pub struct IndexFile {
    pub reader: Reader,
    pub summary: Summary,
    pub shape: Shape,
    input: Lazy<(Arc<Topology>, Arc<Weights>)>,
}

impl IndexFile {
    pub fn new(reader: Reader) -> Result<Self> {
        let summary = Summary::read(&reader)?;
        let Summary { user_count, node_count, edge_count, .. } = summary;
        // Each node has a list there, so the file's length bounds what a tree takes in memory.
        if reader.locate(NETWORK)?.len() < node_count as usize {
            return Err(damaged_section(NETWORK, "it is too short"));
        }
        let (scale, direction) = (summary.scale(), read_direction(&reader)?);
        let has_turns = reader.features().has(Features::TURNS);
        let shape = Shape { user_count, node_count, edge_count, scale, direction, has_turns };
        Ok(Self { reader, summary, shape, input: Lazy::default() })
    }

    pub fn ends(&self, router: &Router) -> Result<Ends> {
        edges::read_ends(&self.reader, &self.shape, router.network()?)
    }

    fn input(&self, router: &Router) -> Result<&(Arc<Topology>, Arc<Weights>)> {
        self.input.get(|| {
            let (Ends { tail, head }, network) = (self.ends(router)?, router.network()?);
            let keyed = with_key!(self.shape.scale.key_bits, K => {
                edges::weights_of_keys(tail.len(), network, router.sides()?, router.graph::<K>()?, self.shape.scale)
            });
            let (node_count, turns) = (router.user_count(), edges::read_turns(&self.reader)?);
            let mut edges = Edges { node_count, tail, head, turns, ..Edges::default() };
            let weights = match self.reader.has(WEIGHTS) {
                true => edges::read_weights(&self.reader, &mut edges, keyed)?,
                false => from_arcs_alone(&mut edges, network, keyed)?,
            };
            let topology = Topology::new(edges, self.shape.direction, &Cancel::default());
            let topology = topology.map_err(|error| match error {
                Error::Argument(fault) => Error::damaged("its edges", fault),
                other => other,
            })?;
            // The helpers of the topology come before the network's hubs.
            if !network.owner.starts_with(&topology.owner) || topology.has_turns != network.has_turns {
                return Err(Error::damaged("its edges", "they do not fit its helper nodes"));
            }
            Ok((Arc::new(topology), Arc::new(weights)))
        })
    }
}

/// The weights and directions in a file of an earlier splz, which has only the arcs in use.
fn from_arcs_alone(edges: &mut Edges, network: &Network, keyed: [Vec<f64>; 2]) -> Result<Weights> {
    let [along, mut against] = keyed;
    let is_loop = |edge: usize| edges.tail[edge] == edges.head[edge] && edges.tail[edge] != NONE;
    let is_lacking = |&edge: &usize| along[edge].min(against[edge]).is_infinite() && !is_loop(edge);
    let mut lacking = (0..along.len()).filter(is_lacking);
    if let Some(first) = lacking.next() {
        return Err(Error::Argument(format!(
            "this index was built by an earlier splz, which did not store the weights of edges that \
             no route uses, such as closed or parallel ones: it lacks {}, the first being edge \
             {first}; build it again from its input",
            1 + lacking.count()
        )));
    }
    edges.no_through = network.owner[..network.departure_count].to_vec();
    edges.two_way = against.iter().map(|weight| weight.is_finite()).collect();
    for (against, &along) in against.iter_mut().zip(&along).filter(|own| own.0.is_infinite()) {
        *against = along;
    }
    Ok(if along == against { along.into() } else { Weights { along, against } })
}

/// The only entry of `meta` that the core reads. A file without that section leads outwards.
fn read_direction(reader: &Reader) -> Result<Direction> {
    fn member<'a>(object: &'a [u8], name: &str) -> Option<&'a [u8]> {
        let members: HashMap<String, &RawValue> = serde_json::from_slice(object).ok()?;
        members.get(name).map(|&value| value.get().as_bytes())
    }
    if !reader.has(META) {
        return Ok(Direction::Out);
    }
    match member(reader.section(META)?, "options").and_then(|options| member(options, "direction"))
    {
        Some(b"\"out\"") => Ok(Direction::Out),
        Some(b"\"in\"") => Ok(Direction::In),
        _ => Err(damaged_section(META, "it names no direction")),
    }
}

impl Tables for IndexFile {
    fn network(&self) -> Result<Arc<Network>> {
        arrays::read_network(&self.reader, &self.summary).map(Arc::new)
    }

    fn sides(&self, router: &Router) -> Result<Vec<bool>> {
        edges::read_sides(&self.reader, &self.shape, router.network()?)
    }

    fn graph(&self) -> Result<AnyKeys> {
        with_key!(self.summary.key_bits, K => Ok(Arc::new(arrays::read_graph::<K>(&self.reader, &self.summary)?)))
    }

    fn hierarchy(&self) -> Result<AnyKeys> {
        with_key!(self.summary.key_bits, K => Ok(Arc::new(arrays::read_hierarchy::<K>(&self.reader, &self.summary)?)))
    }

    fn topology(&self, router: &Router) -> Result<Arc<Topology>> {
        Ok(self.input(router)?.0.clone())
    }

    fn weights(&self, router: &Router) -> Result<Arc<Weights>> {
        Ok(self.input(router)?.1.clone())
    }
}
