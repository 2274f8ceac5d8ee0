//! Cuts roads into edges, and measures them.
//!
//! A *piece* is a longest run of two or more of a road's nodes, none of them missing. A *junction*
//! is a node that ends a piece, lies on pieces more than once, or has a barrier or a turn
//! restriction. Junctions become the nodes of the network, and the nodes between them its bends.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::collect::{END_OF_VALUE, MISSING, Nodes, Road, Roads};
use crate::error::{collected, with_room};
use crate::turns::{self, Outcomes, Restriction, Turns};
use crate::{Error, Options, Result};

/// The mean radius in metres.
const EARTH_RADIUS: f64 = 6_371_008.8;
const KMH_PER_METRE_PER_SECOND: f64 = 3.6;
/// How many roads are handled between two looks at the cancel flag.
const ROADS_PER_CHECK: usize = 1 << 14;

/// Nodes are in the order of their ids. Edges are in the order of their ways' ids, and then in the
/// order of travel.
#[derive(Debug, Default, PartialEq)]
pub struct Network {
    pub node_id: Vec<i64>,
    /// Per node, longitude and latitude.
    pub node_xy: Vec<[f64; 2]>,
    /// The positions of the nodes that the mode may not cross.
    pub barriers: Vec<u32>,

    /// Per edge, the positions of its ends.
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
    /// Per edge, its position in the `road_` arrays.
    pub road: Vec<u32>,
    /// Per edge, in metres.
    pub length: Vec<f64>,
    /// Per edge, the seconds from tail to head.
    pub time: Vec<f64>,
    /// Per edge, the seconds from head to tail; the same as `time` where it is one-way.
    pub reverse_time: Vec<f64>,
    /// Edge `e` runs through `bends[first_bend[e]..first_bend[e + 1]]`.
    pub first_bend: Vec<i64>,
    pub bends: Vec<[f64; 2]>,

    /// Per road, the id of its way. Roads that lack their nodes are listed too.
    pub road_id: Vec<i64>,
    pub road_is_two_way: Vec<bool>,
    /// Per road, a position in `CLASSES`.
    pub road_class: Vec<u8>,
    /// Per road, whether it has no doors, as a motorway, a tunnel or a ferry.
    pub road_is_off_street: Vec<bool>,
    /// One for each of `Options::tags`.
    pub tags: Vec<TagColumn>,

    pub turns: Turns,
    pub restrictions: Outcomes,

    /// All ways in the file, roads or not.
    pub ways_seen: u64,
    /// The roads with nodes that are not in the file, or not in the bounding box.
    pub cut_roads: u64,
}

/// The values of one key.
#[derive(Debug, Default, PartialEq)]
pub struct TagColumn {
    /// Per road, a position in `values`.
    pub of_road: Vec<u32>,
    /// The distinct values. That of a road without the tag is empty.
    pub values: Vec<String>,
    /// Whether any way has the key, road or not.
    pub is_in_file: bool,
}

/// How much of a road is in the network.
pub struct Extent {
    /// Whether it has all its nodes.
    pub is_whole: bool,
    /// The positions of its first and last node, or `NOT_A_JUNCTION` for one that is on no edge.
    pub ends: [u32; 2],
}

pub fn build(roads: Roads<u32>, nodes: Nodes, options: &Options) -> Result<Network> {
    u32::try_from(roads.list.len()).map_err(|_| Error::Memory)?;
    let mut network =
        Network { ways_seen: roads.ways_seen, restrictions: roads.left_out, ..Network::default() };
    let uses = count_uses(&roads, &nodes, options)?;
    let junction = network.add_junctions(&nodes, &uses.of_node)?;
    let extents = network.add_edges(&roads, &nodes, &junction, &uses, options)?;
    let waits = waits(&roads, &nodes, &junction, options)?;
    drop((nodes, junction, uses));
    network.add_lengths(options)?;
    network.add_roads(&roads, options)?;
    network.add_times(&roads.list, &extents, &waits)?;
    let mut turns = turns::add_restrictions(&mut network, &roads, &extents, options)?;
    if let Some(delays) = options.rules.delays() {
        turns::add_delays(&mut turns, &network, delays, options)?;
    }
    Ok(Network { turns, ..network })
}

fn pieces<'a>(road_nodes: &'a [u32], nodes: &'a Nodes) -> impl Iterator<Item = &'a [u32]> {
    road_nodes.split(|&node| nodes.point[node as usize] == MISSING).filter(|piece| piece.len() > 1)
}

/// The value in `Uses::of_node` of a junction. A bend has 1, and a node on no piece 0.
const JUNCTION: u8 = 2;
const NOT_A_JUNCTION: u32 = u32::MAX;

struct Uses {
    of_node: Vec<u8>,
    /// The pairs of consecutive nodes in all pieces.
    segments: usize,
}

fn count_uses(roads: &Roads<u32>, nodes: &Nodes, options: &Options) -> Result<Uses> {
    let mut of_node = collected(nodes.id.iter().map(|_| 0))?;
    let mut segments = 0;
    for some in roads.list.chunks(ROADS_PER_CHECK) {
        options.check_cancelled()?;
        for piece in some.iter().flat_map(|road| pieces(&roads.nodes[road.nodes.clone()], nodes)) {
            segments += piece.len() - 1;
            for &node in piece {
                let node = node as usize;
                let is_bend = options.simplify && of_node[node] == 0 && !nodes.is_blocked[node];
                of_node[node] = if is_bend { 1 } else { JUNCTION };
            }
            of_node[piece[0] as usize] = JUNCTION;
            of_node[piece[piece.len() - 1] as usize] = JUNCTION;
        }
    }
    for id in roads.restrictions.iter().filter_map(Restriction::node_within_way) {
        if let Some(node) = nodes.id.binary_search(&id).ok().filter(|&node| of_node[node] > 0) {
            of_node[node] = JUNCTION;
        }
    }
    Ok(Uses { of_node, segments })
}

/// Per edge, the seconds spent at lights and signs along it and against it; empty without delays.
/// One at a junction counts for the edges that arrive there.
fn waits(
    roads: &Roads<u32>,
    nodes: &Nodes,
    junction: &[u32],
    options: &Options,
) -> Result<Vec<[f64; 2]>> {
    let mut waits = Vec::new();
    if options.rules.delays().is_none() {
        return Ok(waits);
    }
    for road in &roads.list {
        options.check_cancelled()?;
        let wait = |node: u32, is_back| {
            options.rules.wait(nodes.sign[node as usize], &road.travel, is_back)
        };
        for piece in pieces(&roads.nodes[road.nodes.clone()], nodes) {
            let mut sums = [0.0; 2];
            for pair in piece.windows(2) {
                sums = [sums[0] + wait(pair[1], false), sums[1] + wait(pair[0], true)];
                if junction[pair[1] as usize] != NOT_A_JUNCTION {
                    waits.try_reserve(1)?;
                    waits.push(std::mem::take(&mut sums));
                }
            }
        }
    }
    Ok(waits)
}

impl Network {
    /// Returns, for each of `nodes`, its position in the network or `NOT_A_JUNCTION`.
    fn add_junctions(&mut self, nodes: &Nodes, uses: &[u8]) -> Result<Vec<u32>> {
        let count = uses.iter().filter(|&&uses| uses == JUNCTION).count();
        (self.node_id, self.node_xy) = (with_room(count)?, with_room(count)?);
        collected(uses.iter().enumerate().map(|(node, &uses)| {
            if uses != JUNCTION {
                return NOT_A_JUNCTION;
            }
            let position = self.node_id.len() as u32;
            self.node_id.push(nodes.id[node]);
            self.node_xy.push(nodes.point[node].degrees());
            if nodes.is_blocked[node] {
                self.barriers.push(position);
            }
            position
        }))
    }

    /// Returns the extent of each road.
    fn add_edges(
        &mut self,
        roads: &Roads<u32>,
        nodes: &Nodes,
        junction: &[u32],
        uses: &Uses,
        options: &Options,
    ) -> Result<Vec<Extent>> {
        // Each segment ends either at a bend, which no other one ends at, or at an edge's head.
        let bends = uses.of_node.iter().filter(|&&uses| uses == 1).count();
        let edges = uses.segments - bends;
        (self.tail, self.head, self.road) =
            (with_room(edges)?, with_room(edges)?, with_room(edges)?);
        (self.first_bend, self.bends) = (with_room(edges + 1)?, with_room(bends)?);
        self.first_bend.push(0);
        let mut extents = with_room(roads.list.len())?;
        for (number, road) in roads.list.iter().enumerate() {
            if number % ROADS_PER_CHECK == 0 {
                options.check_cancelled()?;
            }
            let mut lacking = road.nodes.len();
            for piece in pieces(&roads.nodes[road.nodes.clone()], nodes) {
                lacking -= piece.len();
                let mut tail = junction[piece[0] as usize];
                for &node in &piece[1..] {
                    let head = junction[node as usize];
                    if head == NOT_A_JUNCTION {
                        self.bends.push(nodes.point[node as usize].degrees());
                        continue;
                    }
                    self.tail.push(tail);
                    self.head.push(head);
                    self.road.push(number as u32);
                    self.first_bend.push(self.bends.len() as i64);
                    tail = head;
                }
            }
            let own = &roads.nodes[road.nodes.clone()];
            let position =
                |end: Option<&u32>| end.map_or(NOT_A_JUNCTION, |&at| junction[at as usize]);
            let ends = [own.first(), own.last()].map(position);
            extents.push(Extent { is_whole: lacking == 0 && !own.is_empty(), ends });
            self.cut_roads += u64::from(lacking > 0 && road.nodes.len() > 1);
        }
        Ok(extents)
    }

    fn add_lengths(&mut self, options: &Options) -> Result<()> {
        let mut length = collected(self.tail.iter().map(|_| 0.0))?;
        length.par_iter_mut().enumerate().try_for_each(|(edge, length)| {
            let bends = self.first_bend[edge] as usize..self.first_bend[edge + 1] as usize;
            let [tail, head] = [&self.tail, &self.head].map(|end| self.node_xy[end[edge] as usize]);
            *length = metres(tail, self.bends[bends].iter().copied().chain([head]));
            options.check_cancelled()
        })?;
        self.length = length;
        Ok(())
    }

    fn add_times(&mut self, roads: &[Road], extents: &[Extent], waits: &[[f64; 2]]) -> Result<()> {
        (self.time, self.reverse_time) = (with_room(self.road.len())?, with_room(self.road.len())?);
        for same in self.road.chunk_by(u32::eq) {
            let (number, first) = (same[0] as usize, self.time.len());
            let (travel, lengths) = (roads[number].travel, &self.length[first..first + same.len()]);
            let mut speeds =
                [travel.kmh, travel.reverse_kmh].map(|kmh| kmh / KMH_PER_METRE_PER_SECOND);
            // A ferry's duration is that of the whole crossing, so it says nothing of a part.
            if let Some(seconds) = travel.seconds.filter(|_| extents[number].is_whole) {
                let total: f64 = lengths.iter().sum();
                if total > 0.0 {
                    speeds = [total / f64::from(seconds.get()); 2];
                }
            }
            self.time.extend(lengths.iter().map(|length| length / speeds[0]));
            self.reverse_time.extend(lengths.iter().map(|length| length / speeds[1]));
        }
        for (edge, wait) in waits.iter().enumerate() {
            let is_two_way = self.road_is_two_way[self.road[edge] as usize];
            self.time[edge] += wait[0];
            self.reverse_time[edge] += wait[usize::from(is_two_way)];
        }
        Ok(())
    }

    fn add_roads(&mut self, roads: &Roads<u32>, options: &Options) -> Result<()> {
        let list = || roads.list.iter();
        self.road_id = collected(list().map(|road| road.id))?;
        self.road_is_two_way =
            collected(list().map(|road| road.travel.is_two_way || options.ignore_one_way))?;
        self.road_class = collected(list().map(|road| road.travel.class))?;
        self.road_is_off_street = collected(list().map(|road| road.travel.is_off_street))?;
        for tag in 0..options.tags.len() {
            options.check_cancelled()?;
            let (mut positions, mut values) = (HashMap::new(), Vec::new());
            let of_road = collected(list().map(|road| {
                let mut own = roads.values[road.values.clone()].split(|&byte| byte == END_OF_VALUE);
                *positions.entry(own.nth(tag).unwrap_or_default()).or_insert_with_key(|&value| {
                    values.push(String::from_utf8_lossy(value).into_owned());
                    values.len() as u32 - 1
                })
            }))?;
            self.tags.push(TagColumn {
                of_road,
                values,
                is_in_file: roads.tags_seen.contains(&tag),
            });
        }
        Ok(())
    }
}

/// The length of a line on the sphere, by the haversine formula.
fn metres(start: [f64; 2], rest: impl Iterator<Item = [f64; 2]>) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let (mut from, mut from_cos) = (start, start[1].to_radians().cos());
    let mut half_angles = 0.0;
    for to in rest {
        let to_cos = to[1].to_radians().cos();
        let sum = haversine(to[1] - from[1]) + from_cos * to_cos * haversine(to[0] - from[0]);
        half_angles += sum.sqrt().min(1.0).asin();
        (from, from_cos) = (to, to_cos);
    }
    2.0 * EARTH_RADIUS * half_angles
}
