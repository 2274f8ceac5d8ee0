//! Keeps one array of predecessors up to date from source to source.

use splz_paths::NO_SLOT;

use crate::trees::RegionCursor;
use crate::trees::Stop;
use crate::{NO_PARENT, Result, Routes, Steps, Work};
use splz_runtime::require;

/// A walk through the trees of some sources. Each call must get the routes that it was made from.
pub struct Scan {
    stops: Vec<Stop>,
    done: usize,
    cursor: RegionCursor,
    written: Vec<u32>,
}

impl Scan {
    pub fn new(routes: &Routes, sources: &[u32], work: &Work) -> Result<Self> {
        routes.check_nodes(sources)?;
        let stops = routes
            .by_region(sources, work)?
            .iter()
            .flat_map(|listed| listed.stops(sources))
            .collect();
        Ok(Self { stops, done: 0, cursor: RegionCursor::default(), written: Vec::new() })
    }

    /// The sources in the order of their visits.
    pub fn sources(&self) -> Vec<u32> {
        self.stops.iter().map(|stop| stop.source).collect()
    }

    /// Turns `parents` from the last source's into the next one's. False at the end, and from an
    /// error on.
    pub fn advance(&mut self, routes: &Routes, parents: &mut [i32]) -> Result<bool> {
        require(parents.len() == routes.user_count(), "out must have one entry per node")?;
        let at = std::mem::replace(&mut self.done, usize::MAX);
        let Some(&stop) = self.stops.get(at) else { return Ok(false) };
        self.written.clear();
        let is_new =
            self.cursor.go_to(routes, stop, &mut self.written, &Work::new(routes.simd, 1))?;
        match self.stops[..at].last().filter(|_| !is_new) {
            None => routes.select(
                routes.simd,
                self.cursor.slots(),
                Steps::Nodes,
                NO_PARENT,
                0,
                parents,
            )?,
            Some(before) => {
                self.written.push(before.source << 4);
                self.update(routes, parents)?;
            }
        }
        parents[stop.source as usize] = NO_PARENT;
        self.done = at + 1;
        Ok(true)
    }

    fn update(&self, routes: &Routes, parents: &mut [i32]) -> Result<()> {
        let (arcs, slots) = (routes.arcs()?, self.cursor.slots());
        let (first, tails) = (arcs.network.incoming.first(), arcs.network.incoming.items());
        for node in self.written.iter().map(|&written| written as usize >> 4) {
            let slot = slots[node];
            match (tails.get(first[node] as usize + usize::from(slot)), parents.len()) {
                (Some(&tail), users)
                    if slot != NO_SLOT && node < users && (tail as usize) < users =>
                {
                    parents[node] = tail as i32
                }
                // Helpers are involved, or there is no parent.
                _ => {
                    let node = arcs.network.user_node(node as u32);
                    let arc = arcs.entering(slots, node)?;
                    parents[node as usize] =
                        arc.map_or(NO_PARENT, |arc| arcs.step(arc, Steps::Nodes) as i32);
                }
            }
        }
        Ok(())
    }
}
