//! The sections that give the user's edges back: `ends`, `weights` and `turns`.
//!
//! The arcs of `network` already name both ends of nearly every edge, and the keys of `graph` are
//! nearly their weights. So these sections hold only what those cannot tell.

use splz_codec::Malformed;
use splz_codec::varint::{self, put, put_signed};
use splz_paths::{
    Adjacency, Direction, Edges, Key, KeyedGraph, NONE, Network, Scale, Turns, Weights,
};
use splz_queries::Shape;

use super::arrays::{self, Decoded, ensure, get_sequence, put_sequence};
use super::{ENDS, Reader, TURNS, WEIGHTS};
use crate::Result;

/// Per edge, the positions of its ends as they were given, or [`NONE`] where a file cannot tell.
pub struct Ends {
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
}

/// Each arc that stands for an edge, with the user's nodes that a traveller leaves and reaches by it.
fn travelled(network: &Network, direction: Direction) -> impl Iterator<Item = (usize, u32, u32)> {
    let real = network.arcs().filter(|&(_, _, arc)| network.edge[arc] != NONE);
    real.map(move |(tail, head, arc)| {
        let (from, to) = direction.order(network.user_node(tail), network.user_node(head));
        (arc, from, to)
    })
}

pub fn encode_ends(edges: &Edges, network: &Network, sides: &[bool]) -> Vec<u8> {
    let (mut out, mut has_arc) =
        (vec![0; edges.tail.len().div_ceil(8)], vec![false; edges.tail.len()]);
    for (edge, (tail, head)) in edges.tail.iter().zip(&edges.head).enumerate() {
        out[edge / 8] |= u8::from(tail > head) << (edge % 8);
    }
    for (&edge, &is_against) in network.edge.iter().zip(sides).filter(|(edge, _)| **edge != NONE) {
        let edge = edge as usize;
        has_arc[edge] = true;
        out[edge / 8] |= u8::from(is_against && edges.tail[edge] == edges.head[edge]) << (edge % 8);
    }
    let listed: Vec<usize> = (0..has_arc.len()).filter(|&edge| !has_arc[edge]).collect();
    put(listed.len() as u128, &mut out);
    let (tail, head) =
        (|edge: usize| i64::from(edges.tail[edge]), |edge: usize| i64::from(edges.head[edge]));
    let columns: [&dyn Fn(usize) -> i64; 3] =
        [&|edge| edge as i64, &tail, &|edge| head(edge) - tail(edge)];
    for column in columns {
        listed.iter().map(|&edge| column(edge)).fold(0, |previous, value| {
            put_signed(value - previous, &mut out);
            value
        });
    }
    out
}

/// The bit of each edge in `ends`, or `None` for a file that lacks it.
fn falls<'a>(file: &'a Reader, shape: &Shape) -> Result<Option<&'a [u8]>> {
    if !file.has(ENDS) {
        return Ok(None);
    }
    let bits = file.section(ENDS)?.get(..(shape.edge_count as usize).div_ceil(8));
    bits.map(Some).ok_or_else(|| super::damaged_section(ENDS, "it is cut short"))
}

#[inline]
fn bit(bits: &[u8], at: usize) -> bool {
    bits[at / 8] >> (at % 8) & 1 == 1
}

/// Without the section, an edge runs as one of its arcs does: towards the higher position, if two.
pub fn read_ends(file: &Reader, shape: &Shape, network: &Network) -> Result<Ends> {
    let (falls, count) = (falls(file, shape)?, shape.edge_count as usize);
    let mut ends = Ends { tail: Vec::new(), head: Vec::new() };
    for column in [&mut ends.tail, &mut ends.head] {
        splz_runtime::memory::reserve(column, count)?;
        column.resize(count, NONE);
    }
    let Ends { tail, head } = &mut ends;
    for (arc, from, to) in travelled(network, shape.direction) {
        let edge = network.edge[arc] as usize;
        if tail[edge] == NONE || from < to {
            (tail[edge], head[edge]) = (from, to);
        }
    }
    let Some(falls) = falls else { return Ok(ends) };
    arrays::read(file, ENDS, |input| {
        input.0 = &input.0[falls.len()..];
        let listed = input.get_count()?;
        let mut column = || -> Decoded<Vec<i64>> {
            let mut value = 0i64;
            (0..listed)
                .map(|_| {
                    input.get_signed().map(|step| {
                        value = value.wrapping_add(step);
                        value
                    })
                })
                .collect()
        };
        let (edges, tails, steps) = (column()?, column()?, column()?);
        let position = |value: i64| u32::try_from(value).unwrap_or(NONE);
        for ((edge, from), step) in edges.into_iter().zip(tails).zip(steps) {
            ensure((0..count as i64).contains(&edge), "an edge number is out of range")?;
            (tail[edge as usize], head[edge as usize]) =
                (position(from), position(from.wrapping_add(step)));
        }
        for (edge, (tail, head)) in tail.iter_mut().zip(head.iter_mut()).enumerate() {
            let (low, high) = ((*tail).min(*head), (*tail).max(*head));
            ensure(high < shape.user_count, "an edge has no ends among the nodes")?;
            (*tail, *head) = if bit(falls, edge) { (high, low) } else { (low, high) };
        }
        Ok(())
    })?;
    Ok(ends)
}

/// Per arc, whether it is travelled from its edge's head to its tail.
pub fn read_sides(file: &Reader, shape: &Shape, network: &Network) -> Result<Vec<bool>> {
    let falls = falls(file, shape)?;
    let guessed = falls.is_none().then(|| read_ends(file, shape, network)).transpose()?;
    let mut sides = vec![false; network.edge.len()];
    for (arc, from, to) in travelled(network, shape.direction) {
        let edge = network.edge[arc] as usize;
        sides[arc] = match (falls, &guessed) {
            (Some(falls), _) => (from > to) != bit(falls, edge),
            (_, ends) => ends.as_ref().is_some_and(|ends| ends.tail[edge] != from),
        };
    }
    Ok(sides)
}

/// Per edge, along it and against it: the least weight that the keys of its arcs stand for, which
/// is infinite if it has none.
pub fn weights_of_keys<K: Key>(
    edge_count: usize,
    network: &Network,
    sides: &[bool],
    graph: &KeyedGraph<K>,
    scale: Scale,
) -> [Vec<f64>; 2] {
    let mut rows = [(); 2].map(|()| vec![f64::INFINITY; edge_count]);
    for &keyed in graph.items() {
        if let Some(arc) = network.incoming.range(keyed.node).nth(keyed.key.slot().into())
            && let Some(weight) = rows[usize::from(sides[arc])].get_mut(network.edge[arc] as usize)
        {
            *weight = weight.min(scale.weight(keyed.key));
        }
    }
    rows
}

/// Each weight as the difference of its bits from those of a guess. Most are 0, and come in runs.
fn put_corrections(pairs: impl Iterator<Item = (f64, f64)>, out: &mut Vec<u8>) {
    let mut differences = pairs
        .map(|(weight, guess)| weight.abs().to_bits().wrapping_sub(guess.to_bits()))
        .peekable();
    while let Some(difference) = differences.next() {
        put_signed(difference as i64, out);
        if difference == 0 {
            put(std::iter::from_fn(|| differences.next_if_eq(&0)).count() as u128, out);
        }
    }
}

fn correct<'a>(
    guesses: impl Iterator<Item = &'a mut f64>,
    input: &mut varint::Reader,
) -> Decoded<()> {
    let mut run = 0usize;
    for weight in guesses {
        if run > 0 {
            run -= 1;
            continue;
        }
        match input.get_signed()? {
            0 => run = input.get()?,
            difference => {
                *weight = f64::from_bits(weight.to_bits().wrapping_add(difference as u64))
            }
        }
        ensure(*weight >= 0.0, "a weight is negative or NaN")?;
    }
    ensure(run == 0, "it has too many weights")
}

/// The guess for one direction: what its own keys say, or else `other`.
fn or_else(own: f64, other: f64) -> f64 {
    if own.is_finite() { own } else { other }
}

/// `keyed` comes from [`weights_of_keys`].
pub fn encode_weights(edges: &Edges, weights: &Weights, keyed: &[Vec<f64>; 2]) -> Vec<u8> {
    let mut out = Vec::new();
    put_sequence(&edges.no_through, &mut out);
    let count = edges.two_way.len();
    let surprises = (0..count).filter(|&edge| edges.two_way[edge] != keyed[1][edge].is_finite());
    put_sequence(&surprises.map(|edge| edge as u32).collect::<Vec<_>>(), &mut out);
    let along = |edge: usize| (weights.along[edge], or_else(keyed[0][edge], keyed[1][edge]));
    let has_two_rows = !weights.against.is_empty();
    put(has_two_rows.into(), &mut out);
    if !has_two_rows {
        put_corrections((0..count).map(along), &mut out);
        return out;
    }
    put_corrections((0..count).map(|edge| (weights.along[edge], keyed[0][edge])), &mut out);
    let two_way = (0..count).filter(|&edge| edges.two_way[edge]);
    put_corrections(two_way.map(|edge| (weights.against[edge], keyed[1][edge])), &mut out);
    out
}

/// Fills in the directions and the no-through nodes of `edges`, and returns their weights.
pub fn read_weights(file: &Reader, edges: &mut Edges, keyed: [Vec<f64>; 2]) -> Result<Weights> {
    let [mut along, mut against] = keyed;
    edges.two_way = against.iter().map(|weight| weight.is_finite()).collect();
    arrays::read(file, WEIGHTS, |input| {
        edges.no_through = get_sequence(input)?;
        for edge in get_sequence(input)? {
            *edges
                .two_way
                .get_mut(edge as usize)
                .ok_or(Malformed("an edge number is out of range"))? ^= true;
        }
        if input.get::<u8>()? == 0 {
            along.iter_mut().zip(against).for_each(|(own, other)| *own = or_else(*own, other));
            return correct(along.iter_mut(), input).map(|()| along.into());
        }
        correct(along.iter_mut(), input)?;
        correct(
            against.iter_mut().zip(&edges.two_way).filter(|own| *own.1).map(|own| own.0),
            input,
        )?;
        for ((against, &along), &two_way) in against.iter_mut().zip(&along).zip(&edges.two_way) {
            *against = if two_way { *against } else { along };
        }
        Ok(Weights { along, against })
    })
}

pub fn encode_turns(turns: &Turns) -> Vec<u8> {
    let mut costs: Vec<u64> = turns.cost.iter().map(|cost| cost.to_bits()).collect();
    costs.sort_unstable();
    costs.dedup();
    let mut out = Vec::new();
    put(turns.u_turn.to_bits().into(), &mut out);
    put(costs.len() as u128, &mut out);
    costs.iter().for_each(|&bits| put(bits.into(), &mut out));
    put_sequence(&turns.node, &mut out);
    put_sequence(turns.edges.items(), &mut out);
    for ((_, edges), cost) in turns.edges.lists().zip(&turns.cost) {
        put(edges.len() as u128, &mut out);
        put(costs.partition_point(|&bits| bits < cost.to_bits()) as u128, &mut out);
    }
    out
}

pub fn read_turns(file: &Reader) -> Result<Turns> {
    if !file.has(TURNS) {
        return Ok(Turns::default());
    }
    arrays::read(file, TURNS, |input| {
        let u_turn = f64::from_bits(input.get()?);
        let costs = (0..input.get_count()?).map(|_| input.get().map(f64::from_bits));
        let costs = costs.collect::<Decoded<Vec<f64>>>()?;
        let (node, edges) = (get_sequence(input)?, get_sequence(input)?);
        let (mut first, mut cost) = (vec![0u32], Vec::new());
        for rule in 0..node.len() {
            first.push(first[rule].saturating_add(input.get()?));
            cost.push(*costs.get(input.get::<usize>()?).ok_or(Malformed("a rule names no cost"))?);
        }
        ensure(first[node.len()] as usize == edges.len(), "its rules do not cover its edges")?;
        Ok(Turns { edges: Adjacency::from_parts(first, edges), node, cost, u_turn })
    })
}
