//! One step of many routes.

use splz_paths::Direction;
use splz_runtime::in_order;

use crate::routes::not_a_tree;
use crate::trees::{RegionCursor, RegionSources, Slots};
use crate::{NO_PARENT, Result, Routes, Work};

impl Routes {
    /// Per pair, the node after `nodes` on its route to `destinations`, or [`NO_PARENT`].
    ///
    /// In a tree that leads to its source, that is the node's parent. In one that leads away, it is
    /// the source's child on the route to the destination, which takes a walk.
    pub fn next_hops(&self, nodes: &[u32], destinations: &[u32], work: &Work) -> Result<Vec<i32>> {
        self.check_pairs(nodes, destinations)?;
        let (sources, targets) = self.shape.direction.order(nodes, destinations);
        let mut hops = vec![NO_PARENT; sources.len()];
        let look_up = |listed: &RegionSources, cursor: &mut RegionCursor, share: &mut Vec<i32>| {
            let mut written = Vec::new();
            share.clear();
            if let [only] = listed.sources[..] {
                let (source, target) = (sources[only.entry as usize], targets[only.entry as usize]);
                share.push(self.with_slots(source, |slots| self.next_hop(slots, source, target))?);
                return Ok(());
            }
            cursor.leave_region();
            for (stop, own) in listed.stops(sources).zip(&listed.sources) {
                work.cancel.check()?;
                written.clear();
                cursor.go_to(self, stop, &mut written, work)?;
                share.push(self.next_hop(
                    cursor.slots(),
                    stop.source,
                    targets[own.entry as usize],
                )?);
            }
            Ok(())
        };
        in_order(work, &self.by_region(sources, work)?, look_up, |listed, share| {
            listed.sources.iter().zip(share).for_each(|(own, &hop)| hops[own.entry as usize] = hop);
        })?;
        Ok(hops)
    }

    #[inline]
    fn next_hop(&self, slots: &(impl Slots + ?Sized), source: u32, target: u32) -> Result<i32> {
        if source == target {
            return Ok(NO_PARENT);
        }
        let arcs = self.arcs()?;
        let (walker, start, mut node) = (arcs.walker()?, arcs.network.start(source), target);
        for _ in 0..self.shape.node_count {
            let Some(entry) = walker.entry(slots, node)? else {
                return if node == target { Ok(NO_PARENT) } else { Err(not_a_tree()) };
            };
            match entry.parent {
                parent if self.shape.direction == Direction::In => {
                    return Ok(arcs.network.user_node(parent) as i32);
                }
                parent if parent == start => return Ok(arcs.network.user_node(node) as i32),
                parent => node = parent,
            }
        }
        Err(not_a_tree())
    }
}
