//! The sections that hold the network, its keys and its hierarchy, as streams of varints.
//!
//! They take under half the space of plain arrays. Each is decoded on first use and checked as it
//! is, so that searches can rely on it.

use splz_codec::Malformed;
use splz_codec::varint::{self, put, put_near};
use splz_paths::{Adjacency, Helpers, Hierarchy, Key, KeyedArc, KeyedGraph, NONE, Network};

use super::{Features, GRAPH, HIERARCHY, NETWORK, Reader, Summary, damaged_section};
use crate::Result;

pub(super) type Decoded<T> = std::result::Result<T, Malformed>;

const BEYOND_LAST: &str = "an arc names a node beyond the last";
const OUT_OF_ORDER: &str = "its ranks are out of order";

#[inline(always)]
pub(super) fn ensure(holds: bool, fault: &'static str) -> Decoded<()> {
    if holds { Ok(()) } else { Err(Malformed(fault)) }
}

/// Decodes a whole section.
pub fn read<T>(
    file: &Reader,
    name: &str,
    decode: impl FnOnce(&mut varint::Reader) -> Decoded<T>,
) -> Result<T> {
    let mut input = varint::Reader(file.section(name)?);
    let value = decode(&mut input);
    let whole = |value| ensure(input.0.is_empty(), "it has bytes left over").map(|()| value);
    value.and_then(whole).map_err(|fault| damaged_section(name, fault))
}

/// A count, and each value near the one before it.
pub fn put_sequence(values: &[u32], out: &mut Vec<u8>) {
    put(values.len() as u128, out);
    values.iter().fold(0, |previous, &value| {
        put_near(previous, value, out);
        value
    });
}

pub fn get_sequence(input: &mut varint::Reader) -> Decoded<Vec<u32>> {
    let mut values = vec![0; input.get_count()?];
    let mut previous = 0;
    for value in &mut values {
        previous = input.get_near(previous)?;
        *value = previous;
    }
    Ok(values)
}

/// The count of all items, and each node's count and items.
fn put_lists<T>(lists: &Adjacency<T>, out: &mut Vec<u8>, put_item: impl Fn(u32, &T, &mut Vec<u8>)) {
    put(lists.items().len() as u128, out);
    for (node, list) in lists.lists() {
        put(list.len() as u128, out);
        list.iter().for_each(|item| put_item(node, item, out));
    }
}

fn get_lists<T>(
    outer: &mut varint::Reader,
    node_count: u32,
    get_item: impl Fn(u32, &mut varint::Reader) -> Decoded<T>,
) -> Decoded<Adjacency<T>> {
    let total = outer.get_count()?;
    // A local copy stays in registers.
    let input = &mut varint::Reader(outer.0);
    ensure(node_count as usize <= input.0.len() && total < NONE as usize, "it is too short")?;
    let (mut first, mut items) =
        (Vec::with_capacity(node_count as usize + 1), Vec::with_capacity(total));
    first.push(0);
    for node in 0..node_count {
        let len = input.get_small()?;
        ensure(len <= total - items.len(), "its lists are longer than their total")?;
        for _ in 0..len {
            items.push(get_item(node, input)?);
        }
        first.push(items.len() as u32);
    }
    ensure(items.len() == total, "its lists are shorter than their total")?;
    outer.0 = input.0;
    Ok(Adjacency::from_parts(first, items))
}

#[inline(always)]
fn get_node(near: u32, node_count: u32, input: &mut varint::Reader) -> Decoded<u32> {
    let node = input.get_near(near)?;
    ensure(node < node_count, BEYOND_LAST).map(|()| node)
}

fn put_arcs<K: Key>(arcs: &Adjacency<KeyedArc<K>>, out: &mut Vec<u8>) {
    put_lists(arcs, out, |node, &arc, out| {
        put_near(node, arc.node, out);
        put(arc.key.into(), out);
    });
}

/// The arcs in the list of `node` must name nodes below `end(node)`, or else `fault` is the error.
fn get_arcs<K: Key>(
    input: &mut varint::Reader,
    node_count: u32,
    end: impl Fn(u32) -> u32,
    fault: &'static str,
) -> Decoded<Adjacency<KeyedArc<K>>> {
    get_lists(input, node_count, |own, input| {
        let (node, key) = input.get_near_and_number::<K>(own)?;
        ensure(node < end(own), fault)?;
        ensure(K::SOURCE < key && key < K::INFINITE, "a key is out of range")?;
        Ok(KeyedArc { node, key })
    })
}

/// Whether `values` holds each number below its length once.
fn is_permutation(values: &[u32]) -> bool {
    let mut seen = vec![false; values.len()];
    values.iter().all(|&value| {
        seen.get_mut(value as usize).is_some_and(|seen| !std::mem::replace(seen, true))
    })
}

pub fn encode_network(network: &Network) -> Vec<u8> {
    let mut out = Vec::new();
    put(network.departure_count as u128, &mut out);
    put_sequence(&network.owner, &mut out);
    put_lists(&network.incoming, &mut out, |head, &tail, out| put_near(head, tail, out));
    put_sequence(&network.edge, &mut out);
    out
}

pub fn read_network(file: &Reader, summary: &Summary) -> Result<Network> {
    let Summary { user_count, node_count, edge_count, .. } = *summary;
    read(file, NETWORK, |input| {
        let (departure_count, owner) = (input.get()?, get_sequence(input)?);
        let incoming =
            get_lists(input, node_count, |head, input| get_node(head, node_count, input))?;
        let edge = get_sequence(input)?;
        let helpers_fit = owner.len() == (node_count - user_count) as usize
            && departure_count <= owner.len()
            && owner.iter().all(|&node| node < user_count);
        ensure(helpers_fit, "its helper nodes do not fit the summary")?;
        ensure(incoming.lists().all(|(_, tails)| tails.len() < 16), "a node has over 15 arcs")?;
        let fits =
            |(&edge, &tail): (&u32, &u32)| edge < edge_count || edge == NONE && tail >= user_count;
        let edges_fit =
            edge.len() == incoming.items().len() && edge.iter().zip(incoming.items()).all(fits);
        ensure(edges_fit, "its edge numbers do not fit its arcs")?;
        let has_turns = file.features().has(Features::TURNS);
        let helpers =
            Helpers { user_count: user_count as usize, owner, departure_count, has_turns };
        Ok(Network { helpers, incoming, edge })
    })
}

pub fn encode_graph<K: Key>(graph: &KeyedGraph<K>) -> Vec<u8> {
    let mut out = Vec::new();
    put_arcs(graph, &mut out);
    out
}

pub fn read_graph<K: Key>(file: &Reader, summary: &Summary) -> Result<KeyedGraph<K>> {
    let count = summary.node_count;
    read(file, GRAPH, |input| get_arcs(input, count, |_| count, BEYOND_LAST))
}

pub fn encode_hierarchy<K: Key>(hierarchy: &Hierarchy<K>) -> Vec<u8> {
    let mut out = Vec::new();
    put(hierarchy.core as u128, &mut out);
    put_sequence(&hierarchy.rank, &mut out);
    put_arcs(&hierarchy.up, &mut out);
    put_arcs(&hierarchy.down, &mut out);
    out
}

/// Checks the invariants of a [`Hierarchy`], which searches need to stay in bounds and to end.
pub fn read_hierarchy<K: Key>(file: &Reader, summary: &Summary) -> Result<Hierarchy<K>> {
    let count = summary.node_count;
    read(file, HIERARCHY, |input| {
        let (core, rank) = (input.get::<u32>()?, get_sequence(input)?);
        let ranks_fit = core <= count && rank.len() == count as usize && is_permutation(&rank);
        ensure(ranks_fit, OUT_OF_ORDER)?;
        let up = get_arcs(input, count, |own| own.max(core), OUT_OF_ORDER)?;
        let down = get_arcs(input, count, |own| if own < core { 0 } else { own }, OUT_OF_ORDER)?;
        Ok(Hierarchy { rank, core: core as usize, up, down })
    })
}
