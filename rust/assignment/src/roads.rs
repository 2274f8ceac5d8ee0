//! The flow and the time of every arc.

use splz_paths::Step;
use splz_runtime::{Error, Result};

use crate::delay::{Curve, LONGEST_TIME};
use crate::model::{Model, Road};
use crate::{Amount, Links};

/// An arc's flow, and what turns it into a time.
struct Response {
    curve: Curve,
    /// The ratio of flow to capacity that the preload makes, and that each unit of flow adds.
    preload: f64,
    per_unit: f64,
    flow: Amount,
}

/// An arc's time, and what a unit of flow adds to it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Time {
    pub value: f64,
    pub slope: f64,
}

pub(crate) struct Roads {
    /// By arc. The times are read far more often than they change, so they lie close together.
    pub times: Vec<Time>,
    responses: Vec<Response>,
    /// By class and link. Balancing brings these up to date only when it ends.
    pub link_flows: Vec<Vec<Amount>>,
}

impl Roads {
    /// Roads that carry only their preload.
    pub fn new(model: &Model) -> Self {
        let response = |&Road { free_time, capacity, preload, delay }: &Road| match free_time {
            f64::INFINITY => {
                Response { curve: Curve::Constant(free_time), preload: 0.0, per_unit: 0.0, flow: 0 }
            }
            _ => Response {
                curve: Curve::new(delay, free_time, capacity),
                preload: preload / capacity,
                per_unit: model.unit / capacity,
                flow: 0,
            },
        };
        let mut roads = Self {
            times: vec![Time::default(); model.roads.len()],
            responses: model.roads.iter().map(response).collect(),
            link_flows: model.classes().map(|_| vec![0; model.links.count()]).collect(),
        };
        (0..model.roads.len()).for_each(|arc| roads.add(arc as u32, 0));
        roads
    }

    /// Adds flow to an arc alone.
    #[inline(always)]
    pub fn add(&mut self, arc: u32, amount: Amount) {
        let response = &mut self.responses[arc as usize];
        response.flow += amount;
        let ratio = response.preload + response.per_unit * response.flow as f64;
        let (value, slope) = response.curve.at(ratio);
        self.times[arc as usize] = Time { value, slope: slope * response.per_unit };
    }

    /// What more flow would add to an arc's time.
    #[inline(always)]
    pub fn rise(&self, arc: u32, amount: f64) -> f64 {
        let Response { curve, preload, per_unit, flow } = &self.responses[arc as usize];
        let ratio = preload + per_unit * (*flow as f64 + amount).max(0.0);
        curve.at(ratio).0 - self.times[arc as usize].value
    }

    /// Adds a class's flow to a link and to its arc.
    pub fn carry(&mut self, links: &Links, class: usize, link: u32, amount: Amount) {
        self.link_flows[class][link as usize] += amount;
        if let Some(arc) = links.arc(link) {
            self.add(arc, amount);
        }
    }

    pub fn flow(&self, arc: u32) -> Amount {
        self.responses[arc as usize].flow
    }

    /// What a link costs a class, which is infinite where it cannot go.
    #[inline]
    pub fn cost(&self, model: &Model, class: usize, link: u32) -> f64 {
        let time = model.links.arc(link).map_or(0.0, |arc| self.times[arc as usize].value);
        time + model.fixed_costs[class][link as usize]
    }

    /// Each link that a class uses, with its cost.
    pub fn in_use(&self, model: &Model, class: usize) -> impl Iterator<Item = (u32, f64)> {
        let used = (0..).zip(&self.link_flows[class]).filter(|&(_, &flow)| flow > 0);
        used.map(move |(link, _)| (link, self.cost(model, class, link)))
    }

    /// Fails if a cost was too large to be told from others, since the gap then means nothing.
    pub fn check_times(&self, model: &Model) -> Result<()> {
        let mut used = model.classes().flat_map(|class| self.in_use(model, class));
        let Some((link, _)) = used.find(|&(_, cost)| cost >= LONGEST_TIME) else { return Ok(()) };
        Err(Error::Argument(format!(
            "the cost of edge {} grows beyond {LONGEST_TIME:e}; check its capacity and its delay",
            Step::edge(model.links.step[link as usize])
        )))
    }

    /// Beckmann's sum: the integral of each arc's time up to its flow, and all fixed costs.
    pub fn objective(&self, model: &Model) -> f64 {
        let integral = |Response { curve, preload, per_unit, flow }: &Response| {
            *flow as f64 * curve.mean(*preload, preload + per_unit * *flow as f64)
        };
        let times = self.responses.iter().filter(|response| response.flow > 0).map(integral);
        let links = self.link_flows.iter().flatten().zip(model.fixed_costs.iter().flatten());
        let fixed = links.filter(|&(&flow, _)| flow > 0).map(|(&flow, cost)| flow as f64 * cost);
        times.chain(fixed).fold(0.0, |sum, term| sum + term) * model.unit
    }
}
