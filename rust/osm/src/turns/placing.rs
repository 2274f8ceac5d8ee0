//! Finds the edges that restrictions speak of, and forbids the moves.
//!
//! A restriction's `from` and `to` ways should end at its `via`. Where a two-way one runs through
//! instead, the direction in the value, such as "left", picks the half that is meant.

use std::collections::HashMap;
use std::ops::Range;

use super::relation::{Outcome, Restriction, Turn, Via};
use super::steps::{Exits, Step, degrees_left};
use super::{SPARE_RULE_EDGES, Turns, too_many};
use crate::collect::Roads;
use crate::error::collected;
use crate::network::Extent;
use crate::{Network, Options, Result};

type Found<T> = std::result::Result<T, Outcome>;

/// The way from the end of a `from` way to the start of a `to` way. A node has no steps.
struct Passage {
    start: u32,
    steps: Vec<Step>,
    end: u32,
}

/// The moves that a restriction names for one step of arrival.
struct Moves {
    /// That step, and then those of the passage.
    lead: Vec<Step>,
    exits: Vec<Step>,
    is_only: bool,
}

/// Returns the rules, and counts each restriction's outcome in `network`.
pub fn add_restrictions(
    network: &mut Network,
    roads: &Roads<u32>,
    extents: &[Extent],
    options: &Options,
) -> Result<Turns> {
    let (mut all, mut outcomes, mut size) = (Vec::new(), network.restrictions, 0);
    let map = Map { network, extents, closed_ways: &roads.closed_ways };
    for restriction in &roads.restrictions {
        options.check_cancelled()?;
        let is_known = |way| map.road(way) != Err(Outcome::CutOff);
        if options.bbox.is_some() && !restriction.ways().any(is_known) {
            continue;
        }
        let outcome = match map.members(restriction) {
            Ok(members) => {
                let (before, mut cause) = (all.len(), Outcome::Broken);
                for &from in &members.from {
                    options.check_cancelled()?;
                    let found = map.moves(restriction, from, &members).map_err(|why| cause = why);
                    for moves in found.into_iter().flatten() {
                        size += moves.lead.len() + moves.exits.len();
                        if size > SPARE_RULE_EDGES + network.tail.len() {
                            let node = network.end(moves.lead[0]);
                            return Err(too_many(network.node_id[node as usize]));
                        }
                        all.try_reserve(1)?;
                        all.push(moves);
                    }
                }
                if all.len() > before { Outcome::Applied } else { cause }
            }
            Err(cause) => cause,
        };
        outcomes[outcome as usize] += 1;
    }
    network.restrictions = outcomes;
    forbid(network, &all, options)
}

fn forbid(network: &Network, all: &[Moves], options: &Options) -> Result<Turns> {
    let mut is_wanted = collected(network.node_id.iter().map(|_| false))?;
    for &step in all.iter().filter(|moves| moves.is_only).flat_map(|moves| &moves.lead) {
        is_wanted[network.end(step) as usize] = true;
    }
    let exits = Exits::new(network, |node| is_wanted[node as usize])?;
    let mut turns = Turns::default();
    for Moves { lead, exits: named, is_only } in all {
        options.check_cancelled()?;
        if !is_only {
            named.iter().try_for_each(|&exit| turns.add(network, lead, exit, f64::INFINITY))?;
            continue;
        }
        for taken in 1..=lead.len() {
            let allowed = lead.get(taken..=taken).unwrap_or(named);
            for exit in exits.at(network.end(lead[taken - 1])) {
                if network.is_open(exit) && allowed.iter().all(|step| step.edge != exit.edge) {
                    turns.add(network, &lead[..taken], exit, f64::INFINITY)?;
                }
            }
        }
    }
    Ok(turns)
}

/// A restriction's members, as roads and steps.
struct Members {
    from: Vec<usize>,
    passages: Vec<Passage>,
    to: Vec<usize>,
}

struct Map<'a> {
    network: &'a Network,
    extents: &'a [Extent],
    closed_ways: &'a [i64],
}

impl Map<'_> {
    fn road(&self, way: i64) -> Found<usize> {
        self.network.road_id.binary_search(&way).map_err(|_| {
            let is_closed = self.closed_ways.binary_search(&way).is_ok();
            if is_closed { Outcome::Closed } else { Outcome::CutOff }
        })
    }

    fn edges(&self, road: usize) -> Range<u32> {
        let first = |road| self.network.road.partition_point(|&at| (at as usize) < road) as u32;
        first(road)..first(road + 1)
    }

    /// The steps of a road that start at a node, open or not. A loop counts once.
    fn exits(&self, road: usize, node: u32) -> impl Iterator<Item = Step> {
        let starts_there = move |step: &Step| self.network.start(*step) == node;
        self.edges(road)
            .filter_map(move |edge| Step::both_ways(edge).into_iter().find(starts_there))
    }

    /// Whether a road could be meant on either side of a node.
    fn runs_through(&self, road: usize, node: u32) -> bool {
        self.network.road_is_two_way[road] && !self.extents[road].ends.contains(&node)
    }

    /// Why these roads do not meet.
    fn why_apart<'r>(&self, mut roads: impl Iterator<Item = &'r usize>) -> Outcome {
        if roads.all(|&road| self.extents[road].is_whole) {
            Outcome::Broken
        } else {
            Outcome::CutOff
        }
    }

    fn members(&self, restriction: &Restriction) -> Found<Members> {
        // Of several ways, as in `no_entry`, those that are there still count.
        let present = |ways: &[i64]| {
            let roads: Vec<_> = ways.iter().filter_map(|&way| self.road(way).ok()).collect();
            if roads.is_empty() { self.road(ways[0]).map(|_| roads) } else { Ok(roads) }
        };
        let all = |ways: &[i64]| ways.iter().map(|&way| self.road(way)).collect::<Found<Vec<_>>>();
        let from = present(&restriction.from)?;
        let to = if restriction.is_only { all(&restriction.to) } else { present(&restriction.to) }?;
        let passages = match &restriction.via {
            Via::Node(id) => match self.network.node_id.binary_search(id) {
                Ok(node) => vec![Passage { start: node as u32, steps: vec![], end: node as u32 }],
                Err(_) => return Err(self.why_apart(from.iter().chain(&to))),
            },
            Via::Ways(ways) => self.passages(all(ways)?)?,
        };
        Ok(Members { from, passages, to })
    }

    /// Joins roads that are listed in any order, and returns both ways through them.
    fn passages(&self, mut roads: Vec<usize>) -> Found<Vec<Passage>> {
        roads.sort_unstable();
        roads.dedup();
        if roads.iter().any(|&road| !self.extents[road].is_whole) {
            return Err(Outcome::CutOff);
        }
        let mut ending_at: HashMap<u32, Vec<usize>> = HashMap::new();
        for &road in &roads {
            for end in self.extents[road].ends {
                ending_at.entry(end).or_default().push(road);
            }
        }
        if ending_at.values().any(|roads| roads.len() > 2) {
            return Err(Outcome::Broken);
        }
        let loose_ends = ending_at.iter().filter(|entry| entry.1.len() == 1);
        let start = *loose_ends.map(|entry| entry.0).min().ok_or(Outcome::Broken)?;
        let (mut steps, mut end, mut last) = (Vec::new(), start, None);
        for _ in &roads {
            let next = ending_at[&end].iter().find(|&&road| Some(road) != last);
            let &road = next.ok_or(Outcome::Broken)?;
            let ends = self.extents[road].ends;
            let is_back = ends[0] != end;
            let first = steps.len();
            steps.extend(self.edges(road).map(|edge| Step { edge, is_back }));
            if is_back {
                steps[first..].reverse();
            }
            (end, last) = (ends[usize::from(!is_back)], Some(road));
        }
        let back = steps.iter().rev().map(|step| step.reversed()).collect();
        Ok(vec![Passage { start, steps, end }, Passage { start: end, steps: back, end: start }])
    }

    /// The moves that the mode could make from one road, of which there is at least one.
    fn moves(
        &self,
        restriction: &Restriction,
        from: usize,
        members: &Members,
    ) -> Found<Vec<Moves>> {
        let (network, turn) = (self.network, restriction.turn);
        // A loop ends where it starts, so it arrives as it sets out.
        let arriving = |exit: Step| if network.is_loop(exit) { exit } else { exit.reversed() };
        let mut cause = self.why_apart(members.to.iter().chain([&from]));
        let mut found = Vec::new();
        for Passage { start, steps, end } in &members.passages {
            let (before, mut is_guess) = (found.len(), false);
            for arrival in self.exits(from, *start).map(arriving) {
                let behind = network.heading(arrival.reversed());
                let mut exits = Vec::new();
                for &to in &members.to {
                    let is_same_way_back = turn == Turn::Back && to == from && steps.is_empty();
                    let is_unclear = self.runs_through(from, *start) || self.runs_through(to, *end);
                    for exit in self.exits(to, *end) {
                        if is_same_way_back && exit.edge != arrival.edge {
                            continue;
                        }
                        if is_unclear && !is_same_way_back {
                            if !turn.fits(degrees_left(behind, network.heading(exit))) {
                                continue;
                            }
                            is_guess |= turn != Turn::Any;
                        }
                        if steps.iter().chain([&arrival, &exit]).all(|&step| network.is_open(step))
                        {
                            exits.push(exit);
                        } else {
                            cause = Outcome::Closed;
                        }
                    }
                }
                if !exits.is_empty() {
                    let lead = [&[arrival], &steps[..]].concat();
                    found.push(Moves { lead, exits, is_only: restriction.is_only });
                }
            }
            // Where two ways cross, there is a left turn from either side.
            if is_guess && found.len() > before + 1 {
                return Err(Outcome::Broken);
            }
        }
        if found.is_empty() { Err(cause) } else { Ok(found) }
    }
}
