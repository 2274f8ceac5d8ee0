//! Shares each pair's demand equally among its shortest routes, by Brandes's method.
//!
//! An arc is *tight* if a shortest route to its head ends with it. A sweep's keys tell that for all
//! lanes at once. Each source then counts the routes to every node along the tight arcs, parents
//! first, and hands each node's load back over them, in proportion to the routes that each brings.

use splz_paths::{Adjacency, Components, KeyedGraph, LANES, NONE};
use splz_simd::set_bits;

use super::ball::Search;
use super::flows::{BallArcs, Batch};
use crate::analysis::keys::LaneKey;
use crate::analysis::{Per, refill};
use crate::routes::not_a_tree;
use crate::{Result, Router};

/// A length shifted by so many bits is just under 1e-9 of it.
const NOISE_BITS: u32 = 30;

/// Says which arcs are tight.
///
/// Keys charge a tick for an arc of weight zero. Routes tie if their distances do, so those ticks
/// are ignored. But around a cycle of such arcs every arc would then be tight, and there the ticks
/// decide: an arc counts only if its tail has the smaller key.
///
/// Lengths that are not whole carry the noise of their computation, and so tie within 1e-9 of
/// each other.
pub struct TieRule<'a, K> {
    incoming: &'a KeyedGraph<K>,
    edge: &'a [u32],
    fraction: K,
    has_noise: bool,
    /// Per arc. Empty if no arc is free: of weight zero, or within the noise.
    is_in_free_cycle: Vec<bool>,
}

impl<'a, K: LaneKey> TieRule<'a, K> {
    pub fn new(router: &'a Router) -> Result<Self> {
        let (incoming, scale) = (router.keyed_incoming::<K>()?, router.shape.scale);
        let (fraction, mut is_in_free_cycle) = (K::fraction(scale), Vec::new());
        let has_noise = scale.exponent < 0;
        let most_free = fraction + if has_noise { K::INFINITE >> NOISE_BITS } else { K::default() };
        if incoming.items().iter().any(|&arc| { arc.key } <= most_free) {
            let mut free = Adjacency::with_capacity(incoming.node_count(), 0);
            for (_, arcs) in incoming.lists() {
                free.push(arcs.iter().filter(|arc| { arc.key } <= most_free).map(|arc| arc.node));
            }
            let cycles = Components::new(&free).of;
            is_in_free_cycle.extend(
                incoming
                    .pairs()
                    .map(|(head, arc)| cycles[head as usize] == cycles[arc.node as usize]),
            );
        }
        Ok(Self {
            incoming,
            edge: &router.arcs()?.network.edge,
            fraction,
            has_noise,
            is_in_free_cycle,
        })
    }
}

/// A count of routes, `value * 2^(SCALE * exponent)`. On a large grid it outgrows any float.
#[derive(Clone, Copy, Default)]
struct RouteCount {
    value: f64,
    exponent: u32,
}

impl RouteCount {
    const SCALE: u64 = 512;
    const STEP_DOWN: f64 = f64::from_bits((1023 - Self::SCALE) << 52);

    /// Its value if written with an `exponent` at least as large as its own.
    #[inline]
    fn scaled(self, exponent: u32) -> f64 {
        match exponent.wrapping_sub(self.exponent) {
            0 => self.value,
            1 => self.value * Self::STEP_DOWN,
            _ => 0.0,
        }
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        let value = self.scaled(exponent) + other.scaled(exponent);
        match value * Self::STEP_DOWN {
            smaller if smaller >= 1.0 => Self { value: smaller, exponent: exponent + 1 },
            _ => Self { value, exponent },
        }
    }
}

/// In place of a parent: no arc is tight, or several are.
const ORPHAN: u32 = NONE;
const TIED: u32 = NONE - 1;

/// A row's *turn* is its index in an order that has parents first.
#[derive(Default)]
pub struct Brandes {
    /// For each lane in turn, per row: a bit for each slot whose arc is tight.
    tight: Vec<u16>,
    /// By row, for the source in hand.
    parent: Vec<u32>,
    demand: Vec<f64>,
    turn: Vec<u32>,
    /// By turn: the row. The order for the last source is nearly right for the next.
    order: Vec<u32>,
    last_order: Vec<u32>,
    /// By turn: its parent's turn.
    up: Vec<u32>,
    /// By turn: its entry of `routes`. Only a tie makes a new count.
    count_of: Vec<u32>,
    routes: Vec<RouteCount>,
    /// By turn: the load that its children have handed it.
    onward: Vec<f64>,
    stack: Vec<u32>,
}

impl Brandes {
    /// Starts a new group. The order of sums must not depend on what this thread did before.
    pub fn forget_order(&mut self) {
        self.order.clear();
    }

    /// Adds the batch's flows, for each limit's key, to the array that comes with it.
    pub fn add<'a, K: LaneKey>(
        &mut self,
        search: &Search<K>,
        rule: &TieRule<K>,
        batch: &Batch<K>,
        by_limit: impl Iterator<Item = (K, &'a mut [f64])>,
    ) -> Result<()> {
        let (simd, count) = (search.simd, batch.rows.len());
        if self.order.is_empty() {
            self.order.extend(0..count as u32);
        }
        self.tight.resize(batch.lanes * count, 0);
        for (beyond, flows) in by_limit {
            in_lanes!(K, simd, self.read_lanes(rule, batch, beyond));
            for lane in 0..batch.lanes {
                search.cancel.check()?;
                batch.lane_demand(lane, &mut self.demand);
                self.count_routes(batch.arcs, lane)?;
                self.hand_back(batch.arcs, lane, batch.per, flows);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn read_lanes<K: LaneKey>(&mut self, rule: &TieRule<K>, batch: &Batch<K>, beyond: K) {
        let (BallArcs { first, tails, numbers }, count) = (batch.arcs, batch.rows.len());
        for (row, keys) in batch.rows.iter().enumerate() {
            let mut tight = [0u32; LANES];
            for (slot, arc) in (first[row] as usize..first[row + 1] as usize).enumerate() {
                let Some(from) = batch.rows.get(tails[arc] as usize) else { continue };
                let last = rule.incoming.items()[numbers[arc] as usize].key;
                let is_acyclic =
                    !rule.is_in_free_cycle.get(numbers[arc] as usize).is_some_and(|&is| is);
                // A helper's arc is no step of a route, so equal keys will do.
                let slack = K::from(16 * u32::from(rule.edge[numbers[arc] as usize] == NONE));
                for lane in 0..LANES {
                    let noise =
                        if rule.has_noise { keys[lane] >> NOISE_BITS } else { K::default() };
                    let is_shortest = from[lane].then(last) <= (keys[lane] | rule.fraction) + noise;
                    let leads_on = is_acyclic | (from[lane].base() < keys[lane].base() + slack);
                    tight[lane] |=
                        u32::from(is_shortest & leads_on & keys[lane].is_below(beyond)) << slot;
                }
            }
            for (lane, &tight) in tight[..batch.lanes].iter().enumerate() {
                self.tight[lane * count + row] = tight as u16;
            }
        }
    }

    /// Gives the rows their turns, and counts the routes to each.
    #[inline(never)]
    fn count_routes(&mut self, arcs: &BallArcs, lane: usize) -> Result<()> {
        let count = self.order.len();
        let tight = &self.tight[lane * count..][..count];
        self.parent.clear();
        self.parent.extend(tight.iter().zip(&arcs.first).map(|(&slots, &first)| match slots {
            0 => ORPHAN,
            _ if slots.is_power_of_two() => arcs.tails[(first + slots.trailing_zeros()) as usize],
            _ => TIED,
        }));
        std::mem::swap(&mut self.order, &mut self.last_order);
        for by_turn in [&mut self.order, &mut self.up, &mut self.count_of] {
            by_turn.resize(count, 0);
        }
        self.turn.clear();
        self.turn.resize(count, NONE);
        // The count of the source. What it does not reach has this too, and is no one's parent.
        self.routes.clear();
        self.routes.push(RouteCount { value: 1.0, exponent: 0 });
        let (parent, turn, order) =
            (&self.parent[..count], &mut self.turn[..count], &mut self.order[..count]);
        let (up, count_of, mut done) = (&mut self.up[..count], &mut self.count_of[..count], 0);
        for mut row in self.last_order.iter().copied() {
            // A depth-first search towards the source: a row waits on the stack for its parents.
            while turn[row as usize] == NONE {
                let above = parent[row as usize];
                let parents = || arcs.tight(row, tight[row as usize]).map(|arc| arcs.tails[arc]);
                let unsorted = match above {
                    ORPHAN => None,
                    TIED => parents().find(|&above| turn[above as usize] == NONE),
                    _ => Some(above).filter(|&above| turn[above as usize] == NONE),
                };
                if let Some(above) = unsorted {
                    if self.stack.len() > count {
                        return Err(not_a_tree());
                    }
                    self.stack.push(std::mem::replace(&mut row, above));
                    continue;
                }
                (up[done], count_of[done]) = match above {
                    ORPHAN => (ORPHAN, 0),
                    TIED => {
                        let each = parents().map(|above| {
                            self.routes[count_of[turn[above as usize] as usize] as usize]
                        });
                        self.routes.push(each.fold(RouteCount::default(), RouteCount::plus));
                        (TIED, self.routes.len() as u32 - 1)
                    }
                    _ => (turn[above as usize], count_of[turn[above as usize] as usize]),
                };
                (order[done], turn[row as usize]) = (row, done as u32);
                done += 1;
                let Some(child) = self.stack.pop() else { break };
                row = child;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn hand_back(&mut self, arcs: &BallArcs, lane: usize, per: Per, flows: &mut [f64]) {
        let count = self.order.len();
        let (tight, demand) = (&self.tight[lane * count..][..count], &self.demand[..count]);
        // Of all parents, only the source has no tight arc.
        let counts = |arc: usize| per == Per::Edge || tight[arcs.tails[arc] as usize] != 0;
        let onward = refill(&mut self.onward, count);
        for (turn, (&row, &up)) in self.order.iter().zip(&self.up).enumerate().rev() {
            let load = demand[row as usize] + onward[turn];
            if let Some(onward) = onward.get_mut(up as usize) {
                *onward += load;
            } else if up == TIED {
                let routes = |turn: usize| self.routes[self.count_of[turn] as usize];
                for arc in arcs.tight(row, tight[row as usize]) {
                    let (above, all) = (self.turn[arcs.tails[arc] as usize] as usize, routes(turn));
                    let part = load * (routes(above).scaled(all.exponent) / all.value);
                    onward[above] += part;
                    flows[arc] += if counts(arc) { part } else { 0.0 };
                }
            }
        }
        for (row, (&slots, &turn)) in tight.iter().zip(&self.turn).enumerate() {
            let arc = (arcs.first[row] + slots.trailing_zeros()) as usize;
            if slots.is_power_of_two() && counts(arc) {
                flows[arc] += demand[row] + onward[turn as usize];
            }
        }
    }
}

impl BallArcs {
    /// A row's arcs with these slots.
    #[inline]
    fn tight(&self, row: u32, slots: u16) -> impl Iterator<Item = usize> {
        let first = self.first[row as usize] as usize;
        set_bits(slots.into()).map(move |slot| first + slot)
    }
}
