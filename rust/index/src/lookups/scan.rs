//! Keeps one array of predecessors up to date from source to source.

use splz_paths::NO_SLOT;

use crate::stored_order::Stop;
use crate::trees::RegionCursor;
use crate::{Index, NO_PARENT, Result, Steps};
use splz_runtime::require;

/// A walk through the trees of some sources. Each call must get the index that it was made from.
pub struct Scan {
    stops: Vec<Stop>,
    done: usize,
    cursor: RegionCursor,
    written: Vec<u32>,
}

impl Scan {
    pub fn new(index: &Index, sources: &[u32]) -> Result<Self> {
        index.check_nodes(sources)?;
        let stops =
            index.by_region(sources)?.iter().flat_map(|listed| listed.stops(sources)).collect();
        Ok(Self { stops, done: 0, cursor: RegionCursor::default(), written: Vec::new() })
    }

    /// The sources in the order of their visits.
    pub fn sources(&self) -> Vec<u32> {
        self.stops.iter().map(|stop| stop.source).collect()
    }

    /// Turns `parents` from the last source's into the next one's. False at the end, and from an
    /// error on.
    pub fn advance(&mut self, index: &Index, parents: &mut [i32]) -> Result<bool> {
        require(parents.len() == index.user_count(), "out must have one entry per node")?;
        let at = std::mem::replace(&mut self.done, usize::MAX);
        let Some(&Stop { region, number, source }) = self.stops.get(at) else { return Ok(false) };
        let before = self.stops[..at].last().filter(|before| before.region == region);
        if before.is_none() {
            self.cursor.start(index, region as usize)?;
        }
        self.written.clear();
        self.cursor.go_to(index, number, &mut self.written)?;
        match before {
            None => index.select(
                index.simd,
                self.cursor.slots(),
                Steps::Nodes,
                NO_PARENT,
                0,
                parents,
            )?,
            Some(before) => {
                self.written.push(before.source << 4);
                self.update(index, parents)?;
            }
        }
        parents[source as usize] = NO_PARENT;
        self.done = at + 1;
        Ok(true)
    }

    fn update(&self, index: &Index, parents: &mut [i32]) -> Result<()> {
        let (arcs, slots) = (index.arcs()?, self.cursor.slots());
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
