//! The same network under other weights, from a customizable hierarchy.
//!
//! All scenarios of a network form a [`Family`], which orders the nodes once. It remembers the last
//! weights that it customized in full, the *base*. Weights that differ from those on few edges
//! start from the base's keys, and the scenario keeps only their differences.

use std::any::Any;
use std::sync::{Arc, Mutex};

use splz_paths::{
    Components, Customized, Hierarchy, Key, KeyedLinks, Metric, Network, Shortcuts, Step, Topology,
    WeightedNetwork, Weights, contract,
};
use splz_runtime::ScratchPool;

use crate::{AnyKeys, Result, Router, Routes, Shape, Tables, TreeSource, Work};

/// Weights are near the base if at most one direction of an edge in this many differs.
const STEPS_PER_CHANGE: usize = 32;

pub(crate) struct Family {
    topology: Arc<Topology>,
    /// `None` for a graph that is not road-like, which is contracted anew for each scenario.
    shortcuts: Option<Shortcuts>,
    /// Nothing waits for this lock, which a fork may have copied in the locked state.
    base: Mutex<Option<Arc<Base>>>,
    /// Copies of a base's keys.
    scratch: ScratchPool<Option<Box<dyn Any + Send>>>,
    /// The first index's trees. Their regions tell every scenario which sources are neighbours.
    pub first_trees: Arc<dyn TreeSource>,
}

struct Base {
    weights: Arc<Weights>,
    metric: Metric,
    keys: BaseKeys,
}

/// A [`Customized`] of any key width.
type BaseKeys = Box<dyn Any + Send + Sync>;

/// Some weights, as their differences from others.
struct Changed {
    base: Arc<Weights>,
    changes: Vec<(Step, f64)>,
    /// Whether each direction has a row of its own.
    has_two_rows: bool,
}

impl Changed {
    /// `None` if the differences are many.
    fn between(base: &Arc<Weights>, new: &Weights) -> Option<Self> {
        let has_two_rows = !new.against.is_empty();
        let mut changes = Vec::new();
        for is_against in [false, true].into_iter().take(1 + usize::from(has_two_rows)) {
            let [old, new] = [&**base, new].map(|weights| weights.row(is_against));
            let differing = (0..).zip(old.iter().zip(new)).filter(|(_, (old, new))| old != new);
            let most = 1 + old.len() / STEPS_PER_CHANGE;
            let before = changes.len();
            changes.extend(
                differing
                    .take(most + 1)
                    .map(|(edge, (_, &new))| (Step::new(edge, is_against), new)),
            );
            if changes.len() - before > most {
                return None;
            }
        }
        Some(Self { base: base.clone(), changes, has_two_rows })
    }

    fn none(weights: Arc<Weights>) -> Self {
        Self { has_two_rows: !weights.against.is_empty(), base: weights, changes: Vec::new() }
    }

    fn whole(&self) -> Arc<Weights> {
        if self.changes.is_empty() && self.has_two_rows != self.base.against.is_empty() {
            return self.base.clone();
        }
        let against = if self.has_two_rows { self.base.row(true).to_vec() } else { Vec::new() };
        let mut weights = Weights { along: self.base.along.clone(), against };
        for &(step, weight) in &self.changes {
            let row = if step.is_against() { &mut weights.against } else { &mut weights.along };
            row[step.edge() as usize] = weight;
        }
        Arc::new(weights)
    }
}

/// A scenario's tables. It keeps only the hierarchy, and makes the others if they are asked for.
struct Scenario {
    topology: Arc<Topology>,
    weights: Changed,
    metric: Metric,
    hierarchy: AnyKeys,
}

impl Scenario {
    fn weighted(&self) -> Result<WeightedNetwork> {
        WeightedNetwork::new(&self.topology, &self.weights.whole())
    }
}

impl Tables for Scenario {
    fn network(&self) -> Result<Arc<Network>> {
        Ok(Arc::new(self.weighted()?.network))
    }

    fn sides(&self, _: &Router) -> Result<Vec<bool>> {
        Ok(self.weighted()?.sides(&self.topology))
    }

    fn graph(&self) -> Result<AnyKeys> {
        let weighted = self.weighted()?;
        Ok(
            with_key!(self.metric.scale.key_bits, K => Arc::new(self.metric.graph::<K>(&weighted)) as AnyKeys),
        )
    }

    fn hierarchy(&self) -> Result<AnyKeys> {
        Ok(self.hierarchy.clone())
    }

    fn topology(&self, _: &Router) -> Result<Arc<Topology>> {
        Ok(self.topology.clone())
    }

    fn weights(&self, _: &Router) -> Result<Arc<Weights>> {
        Ok(self.weights.whole())
    }
}

impl Family {
    fn new(routes: &Routes, work: &Work) -> Result<Self> {
        let topology = routes.topology()?;
        let order = splz_partition::dissect(&topology, &work.cancel)?;
        Ok(Self {
            shortcuts: Shortcuts::new(&topology, &order, &work.cancel)?,
            topology,
            base: Mutex::default(),
            scratch: ScratchPool::default(),
            first_trees: routes.trees.clone(),
        })
    }

    fn scenario(
        &self,
        weights: Weights,
        weighted: &WeightedNetwork,
        work: &Work,
    ) -> Result<Scenario> {
        let base = self.base.try_lock().ok().and_then(|base| base.clone());
        if let Some(base) = &base
            && let Some(changed) = Changed::between(&base.weights, &weights)
            && let Some(hierarchy) =
                with_key!(base.metric.scale.key_bits, K => self.near::<K>(base, weighted, work))?
        {
            let topology = self.topology.clone();
            return Ok(Scenario { topology, weights: changed, metric: base.metric, hierarchy });
        }
        // Choosing a metric takes half as long as customizing, and mostly gives the last one again.
        let weights = Arc::new(weights);
        let customize = |metric: Metric| with_key!(metric.scale.key_bits, K => self.customize::<K>(metric, weighted, work));
        let (metric, guessed) = rayon::join(
            || Metric::choose(weighted, &Components::new(&weighted.network.incoming)),
            || base.filter(|_| work.threads > 1).map(|base| (base.metric, customize(base.metric))),
        );
        let metric = metric?;
        let (hierarchy, keys) = match guessed {
            Some((guess, made)) if guess.has_keys_of(metric, weighted) => made?,
            _ => customize(metric)?,
        };
        if let (Some(keys), Ok(mut base)) = (keys, self.base.try_lock()) {
            *base = Some(Arc::new(Base { weights: weights.clone(), metric, keys }));
        }
        let topology = self.topology.clone();
        Ok(Scenario { topology, weights: Changed::none(weights), metric, hierarchy })
    }

    /// The hierarchy from scratch, and the keys for a base if there are shortcuts.
    fn customize<K: Key>(
        &self,
        metric: Metric,
        weighted: &WeightedNetwork,
        work: &Work,
    ) -> Result<(AnyKeys, Option<BaseKeys>)> {
        if self.shortcuts.is_none() {
            return Ok((Arc::new(contract::<K>(&metric.graph(weighted), &work.cancel)?), None));
        }
        let mut keys = Customized::<K>::default();
        let hierarchy = self.hierarchy(&mut keys, metric, weighted, work)?;
        Ok((Arc::new(hierarchy), Some(Box::new(keys))))
    }

    /// The hierarchy for weights near the base's, unless they need another metric.
    fn near<K: Key>(
        &self,
        base: &Base,
        weighted: &WeightedNetwork,
        work: &Work,
    ) -> Result<Option<AnyKeys>> {
        let (components, hierarchy) = rayon::join(
            || Components::new(&weighted.network.incoming),
            || self.update::<K>(base, weighted, work),
        );
        let hierarchy = hierarchy?;
        let suits = base.metric.suits(weighted, &components, &hierarchy);
        Ok(suits.then(|| Arc::new(hierarchy) as AnyKeys))
    }

    /// The hierarchy under the base's metric, from the base's keys.
    fn update<K: Key>(
        &self,
        base: &Base,
        weighted: &WeightedNetwork,
        work: &Work,
    ) -> Result<Hierarchy<K>> {
        self.scratch.with(|scratch| {
            let kept = scratch.take().and_then(|keys| keys.downcast().ok());
            let mut keys: Box<Customized<K>> = kept.unwrap_or_default();
            keys.copy_from(base.keys.downcast_ref().expect("the base's key width"));
            let hierarchy = self.hierarchy(&mut keys, base.metric, weighted, work);
            *scratch = Some(keys);
            hierarchy
        })
    }

    fn hierarchy<K: Key>(
        &self,
        keys: &mut Customized<K>,
        metric: Metric,
        weighted: &WeightedNetwork,
        work: &Work,
    ) -> Result<Hierarchy<K>> {
        let shortcuts = self.shortcuts.as_ref().expect("shortcuts, since there are keys");
        let links = KeyedLinks { topology: &self.topology, weighted, metric };
        keys.update(shortcuts, links.keys(), &work.cancel)?;
        let mut hierarchy = keys.hierarchy(shortcuts);
        links.add_hubs(&mut hierarchy);
        Ok(hierarchy)
    }
}

impl Routes {
    /// The routes of this network under other weights, with trees that are solved when asked.
    ///
    /// The first call orders the nodes, for all that follow and for all calls on their results.
    pub fn with_weights(&self, weights: Weights, work: &Work) -> Result<Self> {
        weights.check(self.shape.edge_count as usize)?;
        let family = self.family.get(|| Family::new(self, work).map(Arc::new))?;
        let weighted = WeightedNetwork::new(&family.topology, &weights)?;
        let scenario = work.in_pool(|| family.scenario(weights, &weighted, work))?;
        let node_count = weighted.network.node_count() as u32;
        let shape = Shape { node_count, scale: scenario.metric.scale, ..self.shape };
        Ok(self.sibling(self.router.sibling(shape, Arc::new(scenario)), family.clone()))
    }
}
