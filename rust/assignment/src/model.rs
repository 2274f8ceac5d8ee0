//! What is to be solved: the roads, and the trips of each class.

use std::ops::Range;
use std::sync::Arc;

use splz_paths::{Adjacency, LANES, NONE};
use splz_runtime::{Result, require};

use crate::{Amount, Delay, Links};

/// All trips together are at most 2 to this power units. That leaves room for routes that take an
/// arc more than once.
const TOTAL_BITS: i32 = 59;

/// An arc, and how it slows down. Its time is infinite if it is closed.
#[derive(Clone, Copy, Debug)]
pub struct Road {
    pub free_time: f64,
    pub capacity: f64,
    pub preload: f64,
    pub delay: Delay,
}

/// Vehicles that see the same costs, and their trips between the user's nodes.
pub struct Class {
    /// The cars that one vehicle counts as.
    pub pce: f64,
    /// By arc: the cost besides the time. It is infinite where the class is barred.
    pub fixed_cost: Vec<f64>,
    pub origins: Vec<u32>,
    pub destinations: Vec<u32>,
    pub vehicles: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Trip {
    pub destination: u32,
    /// Its place among the trips of all classes, as they were given.
    pub row: u32,
    pub amount: Amount,
}

/// The trips of one class from one node.
pub(crate) struct Origin {
    pub class: usize,
    pub start: u32,
    pub trips: Vec<Trip>,
}

pub struct Model {
    pub(crate) links: Arc<Links>,
    /// By arc.
    pub(crate) roads: Vec<Road>,
    /// By class and link: the cost besides the time, which is infinite where it cannot go.
    pub(crate) fixed_costs: Vec<Vec<f64>>,
    /// In the order of their classes and starts, which keeps a batch's origins near each other.
    pub(crate) origins: Vec<Origin>,
    /// The cars that an [`Amount`] of 1 stands for: a power of two.
    pub(crate) unit: f64,
}

impl Model {
    /// Trips of no vehicles, and those that end where they start, are left out.
    pub fn new(links: Arc<Links>, roads: Vec<Road>, classes: &[Class]) -> Result<Self> {
        let are_valid = roads.len() == links.arc_count() && roads.iter().all(Road::is_valid);
        require(are_valid, "a road's capacity or delay is not valid")?;
        let is_valid = |class: &Class| class.is_valid(&links);
        require(classes.iter().all(is_valid), "a class's trips or costs are not valid")?;
        let rows: usize = classes.iter().map(|class| class.vehicles.len()).sum();
        require(rows < NONE as usize, "there are over 4 billion rows of trips")?;
        let total: f64 = classes.iter().flat_map(Class::travelling).map(|(_, cars)| cars).sum();
        require(total < 1e50, "the trips add up to over 1e50")?;
        let unit = 2f64.powi(total.max(1e-50).log2().ceil() as i32 - TOTAL_BITS);

        let (mut origins, mut first_row) = (Vec::new(), 0);
        for (number, class) in classes.iter().enumerate() {
            let trips = class.travelling().map(|(at, cars)| {
                let destination = links.end[class.destinations[at] as usize];
                let amount = ((cars / unit + 0.5) as Amount).max(1);
                let trip = Trip { destination, row: (first_row + at) as u32, amount };
                (links.start[class.origins[at] as usize], trip)
            });
            for (start, trips) in Adjacency::from_pairs(links.node_count(), trips).lists() {
                if !trips.is_empty() {
                    origins.push(Origin { class: number, start, trips: trips.to_vec() });
                }
            }
            first_row += class.vehicles.len();
        }
        let fixed_costs = classes.iter().map(|class| class.link_costs(&links, &roads)).collect();
        Ok(Self { links, roads, fixed_costs, origins, unit })
    }

    pub(crate) fn classes(&self) -> Range<usize> {
        0..self.fixed_costs.len()
    }

    /// The numbers of a class's origins.
    pub(crate) fn origins_of(&self, class: usize) -> Range<usize> {
        let first = self.origins.partition_point(|origin| origin.class < class);
        first..self.origins.partition_point(|origin| origin.class <= class)
    }
}

/// Cuts origins into runs that one sweep solves.
pub(crate) fn batches(origins: Range<usize>) -> Vec<Range<usize>> {
    origins.clone().step_by(LANES).map(|at| at..origins.end.min(at + LANES)).collect()
}

impl Road {
    fn is_valid(&self) -> bool {
        let are_amounts = |values: &[f64]| values.iter().all(|x| (0.0..f64::INFINITY).contains(x));
        let delay = match self.delay {
            Delay::Bpr { alpha, beta } => are_amounts(&[alpha, beta]),
            Delay::Conical { alpha } => alpha > 1.0 && alpha.is_finite(),
            Delay::Akcelik { j, period } => are_amounts(&[j, period]),
        };
        self.free_time == f64::INFINITY
            || delay && self.capacity > 0.0 && are_amounts(&[self.free_time, self.preload])
    }
}

impl Class {
    fn is_valid(&self, links: &Links) -> bool {
        let mut nodes = self.origins.iter().chain(&self.destinations);
        [self.origins.len(), self.destinations.len()] == [self.vehicles.len(); 2]
            && self.fixed_cost.len() == links.arc_count()
            && self.pce > 0.0
            && nodes.all(|&node| (node as usize) < links.start.len())
            && self.vehicles.iter().chain(&self.fixed_cost).all(|&value| value >= 0.0)
    }

    /// The place of each trip that needs a route, and the cars that it counts as.
    fn travelling(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        let trips = self.vehicles.iter().map(|vehicles| vehicles * self.pce).enumerate();
        trips.filter(|&(at, cars)| cars > 0.0 && self.origins[at] != self.destinations[at])
    }

    fn link_costs(&self, links: &Links, roads: &[Road]) -> Vec<f64> {
        let cost = |link: u32| match links.arc(link).map(|arc| arc as usize) {
            _ if links.tail(link) == links.head(link) => f64::INFINITY,
            Some(arc) if roads[arc].free_time.is_infinite() => f64::INFINITY,
            Some(arc) => self.fixed_cost[arc] + links.turn_cost[link as usize],
            None => links.turn_cost[link as usize],
        };
        (0..links.count() as u32).map(cost).collect()
    }
}
