//! Single trips between terminals: their costs, routes, sums and loads.
//!
//! A batch chooses each trip's [`Course`]. The route between its two gates is then read from the
//! first one's tree, so it is the route that those nodes have.

use splz_paths::{Direction, LANES, Step};
use splz_runtime::{in_order, require};

use super::Between;
use super::batch::Course;
use super::gates::Leg;
use crate::pairs::{by_source, runs};
use crate::routes::{MOST_SPARSE_WALKS, not_a_tree};
use crate::sums::{EdgeRows, Subtree};
use crate::{Result, Way, Work};

/// A trip's number, and its course unless it has none.
type Trip = (usize, Option<Course>);

impl Between<'_> {
    /// Calls `make` with the trips of 16 sources at a time, and `collect` with its results in an
    /// order that does not depend on the threads.
    fn for_each_task<R: Default + Send>(
        &self,
        [sources, targets]: [&[u32]; 2],
        work: &Work,
        make: impl Fn(&[Trip], &mut R) -> Result<()> + Sync,
        mut collect: impl FnMut(&R) + Send,
    ) -> Result<()> {
        let are_below = |list: &[u32], count: usize| list.iter().all(|&own| (own as usize) < count);
        let fits = are_below(sources, self.sources.len()) && are_below(targets, self.targets.len());
        require(fits && sources.len() == targets.len(), "each trip needs a source and a target")?;
        require(self.way == Way::Along, "trips must run as the trees do")?;
        let (batches, order) = (self.batches(f64::INFINITY, work)?, by_source(sources));
        let mut runs = runs(&order, sources, usize::MAX);
        runs.sort_by_key(|run| self.sources.given.node[sources[run[0]] as usize]);
        let make = |runs: &&[&[usize]], trips: &mut Vec<Trip>, result: &mut R| {
            let own: Vec<u32> = runs.iter().map(|run| sources[run[0]]).collect();
            let mut ends: Vec<u32> =
                runs.iter().copied().flatten().map(|&trip| targets[trip]).collect();
            ends.sort_unstable();
            ends.dedup();
            trips.clear();
            batches.to_some(&own, &ends, &mut |batch| {
                for (lane, run) in runs.iter().enumerate() {
                    trips.extend(run.iter().map(|&trip| (trip, batch.course(lane, targets[trip]))));
                }
                Ok(0)
            })?;
            make(trips, result)
        };
        in_order(work, &runs.chunks(LANES).collect::<Vec<_>>(), make, |_, result| collect(result))
    }

    /// Visits the routes from each first gate, with (place in `trips`, last gate) for each.
    fn for_each_subtree(
        &self,
        trips: &[Trip],
        subtree: &mut Subtree,
        mut visit: impl FnMut(&mut Subtree, &mut dyn Iterator<Item = (usize, u32)>),
    ) -> Result<()> {
        let gates =
            |(at, trip): (usize, &Trip)| trip.1?.gates.map(|(first, last)| (first, at, last));
        let mut routes: Vec<_> = trips.iter().enumerate().filter_map(gates).collect();
        routes.sort_by_key(|route| route.0);
        let groups: Vec<_> = routes.chunk_by(|a, b| a.0 == b.0).collect();
        let starts: Vec<u32> = groups.iter().map(|group| group[0].0).collect();
        let is_sparse = |at: usize| groups[at].len() <= MOST_SPARSE_WALKS;
        self.routes.for_each_tree_from(&starts, is_sparse, |at, tree| {
            subtree.find(self.routes, starts[at], tree, groups[at].iter().map(|route| route.2))?;
            visit(subtree, &mut groups[at].iter().map(|route| (route.1, route.2)));
            Ok(())
        })
    }

    /// Per trip, a value that `find` appends for the trips of a task.
    fn per_trip(
        &self,
        pairs: [&[u32]; 2],
        out: &mut [f64],
        work: &Work,
        find: impl Fn(&[Trip], &mut Vec<(usize, f64)>) -> Result<()> + Sync,
    ) -> Result<()> {
        require(out.len() == pairs[0].len(), "out must have an entry per trip")?;
        let make = |trips: &[Trip], found: &mut Vec<(usize, f64)>| {
            found.clear();
            find(trips, found)
        };
        self.for_each_task(pairs, work, make, |found| {
            found.iter().for_each(|&(trip, value)| out[trip] = value);
        })
    }

    /// The cost of each trip. `pairs` are the numbers of their sources, and of their targets.
    pub fn pair_costs_into(&self, pairs: [&[u32]; 2], out: &mut [f64], work: &Work) -> Result<()> {
        self.per_trip(pairs, out, work, |trips, found| {
            let cost = |course: Option<Course>| course.map_or(f64::INFINITY, |own| own.cost);
            found.extend(trips.iter().map(|&(trip, course)| (trip, cost(course))));
            Ok(())
        })
    }

    /// Sums `values`, as in [`skim_into`](crate::Routes::skim_into), along each trip.
    pub fn skim_into(
        &self,
        pairs: [&[u32]; 2],
        values: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<()> {
        let rows = EdgeRows::of(self.routes, values)?;
        self.per_trip(pairs, out, work, |trips, found| {
            let on_legs = |course: Course| {
                legs(course).fold(0.0, |sum, leg| sum + leg.share * values[rows.cell(leg.step)])
            };
            found.extend(
                trips.iter().map(|&(trip, own)| (trip, own.map_or(f64::INFINITY, on_legs))),
            );
            self.routes.sums.with(|sums| {
                self.for_each_subtree(trips, &mut sums.subtree, |subtree, routes| {
                    let sum = subtree.sum_outwards(values, rows);
                    routes.for_each(|(at, last)| found[at].1 += sum(last));
                })
            })
        })
    }

    /// Like [`add_edge_loads`](crate::Routes::add_edge_loads), where a trip loads its share of its
    /// first and last edge.
    pub fn add_loads(
        &self,
        pairs: [&[u32]; 2],
        demand: &[f64],
        out: &mut [f64],
        work: &Work,
    ) -> Result<usize> {
        require(demand.len() == pairs[0].len(), "there must be one demand per pair")?;
        let (rows, mut unrouted) = (EdgeRows::of(self.routes, out)?, 0);
        let load_task = |trips: &[Trip], (cells, unrouted): &mut (Vec<(usize, f64)>, usize)| {
            *unrouted =
                trips.iter().filter(|trip| trip.1.is_none() && demand[trip.0] != 0.0).count();
            self.routes.sums.with(|sums| {
                let (load, loaded) = sums.batch.for_cells(rows.cell_count());
                for &(trip, course) in trips {
                    for leg in course.into_iter().flat_map(legs) {
                        let cell = rows.cell(leg.step);
                        loaded.extend((load[cell] == 0.0).then_some(cell));
                        load[cell] += leg.share * demand[trip];
                    }
                }
                let outcome = self.for_each_subtree(trips, &mut sums.subtree, |subtree, routes| {
                    let own = routes.map(|(at, last)| (last, demand[trips[at].0]));
                    subtree.sum_inwards(own, load, rows, loaded);
                });
                // After a failure too, this leaves the scratch space at zero.
                cells.clear();
                cells.extend(loaded.drain(..).map(|cell| (cell, std::mem::take(&mut load[cell]))));
                outcome
            })
        };
        self.for_each_task(pairs, work, load_task, |(cells, lost)| {
            cells.iter().for_each(|&(cell, load)| out[cell] += load);
            unrouted += lost;
        })?;
        Ok(unrouted)
    }

    /// The edges between the first source and the first target, in the order of travel.
    pub fn route(&self, work: &Work) -> Result<Option<Vec<u32>>> {
        let mut found = None;
        let choose = |trips: &[Trip], course: &mut Option<Course>| {
            *course = trips[0].1;
            Ok(())
        };
        self.for_each_task([&[0], &[0]], work, choose, |&course| found = course)?;
        let Some(Course { legs: [first, last], gates, .. }) = found else { return Ok(None) };
        let edge = |leg: Leg| (leg.step != Step::NONE).then(|| leg.step.edge());
        let mut route = Vec::from_iter(edge(last));
        if let Some((start, mut node)) = gates {
            let walker = self.routes.arcs()?.walker()?;
            self.routes.for_each_tree_from(
                &[start],
                |_| true,
                |_, tree| {
                    for _ in 0..self.routes.shape.node_count {
                        let Some(entry) = walker.entry(tree, node)? else { return Ok(()) };
                        route.push(walker.edge(entry));
                        node = entry.parent;
                    }
                    Err(not_a_tree())
                },
            )?;
        }
        route.extend(edge(first));
        if self.routes.shape.direction == Direction::Out {
            route.reverse();
        }
        Ok(Some(route))
    }
}

fn legs(course: Course) -> impl Iterator<Item = Leg> {
    course.legs.into_iter().filter(|leg| leg.step != Step::NONE)
}
