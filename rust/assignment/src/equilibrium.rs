//! A solved model.

use std::sync::Arc;

use crate::model::{Model, Origin};
use crate::origin_flows::OriginFlows;
use crate::roads::Roads;
use crate::{Amount, Links, Round};

/// The flows of a model, as near to equilibrium as they came. No origin's flows have a cycle.
pub struct Equilibrium {
    pub(crate) model: Model,
    /// By origin.
    pub(crate) flows: Vec<OriginFlows>,
    pub(crate) roads: Roads,
    /// The rows of the trips that have no route, ascending.
    pub unserved: Vec<u32>,
    pub history: Vec<Round>,
}

impl Equilibrium {
    /// A later model that shares these links can start from each origin's flows.
    pub fn links(&self) -> &Arc<Links> {
        &self.model.links
    }

    /// By arc: the travel time, which is infinite where it is closed.
    pub fn times(&self) -> Vec<f64> {
        self.roads.times.iter().map(|time| time.value).collect()
    }

    /// By class and arc: the cars that its vehicles count as.
    pub fn class_flows(&self) -> Vec<Vec<f64>> {
        self.roads.link_flows.iter().map(|flows| self.by_arc(flows)).collect()
    }

    /// From units by link to cars by arc.
    pub(crate) fn by_arc(&self, flows: &[Amount]) -> Vec<f64> {
        let mut sums = vec![0; self.links().arc_count()];
        for (link, flow) in (0..).zip(flows) {
            if let Some(arc) = self.links().arc(link) {
                sums[arc as usize] += flow;
            }
        }
        sums.into_iter().map(|sum| sum as f64 * self.model.unit).collect()
    }

    /// The roads of a later model, as they would be with these flows.
    pub(crate) fn roads_for(&self, later: &Model) -> Roads {
        let (mut roads, units) = (Roads::new(later), self.model.unit / later.unit);
        for arc in 0..self.links().arc_count() as u32 {
            roads.add(arc, (self.roads.flow(arc) as f64 * units) as Amount);
        }
        roads
    }

    /// The flows that an origin of a later model can follow: those of its class, or else of any.
    pub(crate) fn guide(&self, later: &Model, origin: &Origin) -> Option<&OriginFlows> {
        let classes = [origin.class].into_iter().chain(self.model.classes());
        let place = |class| {
            let origins = &self.model.origins;
            origins.binary_search_by_key(&(class, origin.start), |own| (own.class, own.start)).ok()
        };
        let place = classes.filter(|_| Arc::ptr_eq(self.links(), &later.links)).find_map(place)?;
        Some(&self.flows[place])
    }
}
