//! One step of many routes.

use crate::analysis::Way;
use crate::routes::not_a_tree;
use crate::stored_order::RegionSources;
use crate::trees::{RegionCursor, Slots};
use crate::{Index, NO_PARENT, Result, Work};
use splz_runtime::in_order;

impl Index {
    /// Per pair, the first step between a source and a target, or [`NO_PARENT`] if there is none.
    ///
    /// Against the tree, that is the target's parent. Along it, it is the source's child on the
    /// route to the target, which takes a walk.
    pub fn next_hops(
        &self,
        way: Way,
        sources: &[u32],
        targets: &[u32],
        work: &Work,
    ) -> Result<Vec<i32>> {
        self.check_pairs(sources, targets)?;
        let mut hops = vec![NO_PARENT; sources.len()];
        let look_up = |listed: &RegionSources, cursor: &mut RegionCursor, share: &mut Vec<i32>| {
            let mut written = Vec::new();
            share.clear();
            if let [only] = listed.sources[..] {
                let (source, target) = (sources[only.entry as usize], targets[only.entry as usize]);
                share.push(
                    self.with_slots(source, |slots| self.next_hop(way, slots, source, target))?,
                );
                return Ok(());
            }
            cursor.start(self, listed.region)?;
            for same in listed.sources.chunk_by(|a, b| a.number == b.number) {
                written.clear();
                cursor.go_to(self, same[0].number, &mut written)?;
                for pair in same.iter().map(|own| own.entry as usize) {
                    work.cancel.check()?;
                    share.push(self.next_hop(way, cursor.slots(), sources[pair], targets[pair])?);
                }
            }
            Ok(())
        };
        in_order(work, &self.by_region(sources)?, look_up, |listed, share| {
            listed.sources.iter().zip(share).for_each(|(own, &hop)| hops[own.entry as usize] = hop);
        })?;
        Ok(hops)
    }

    #[inline]
    fn next_hop(
        &self,
        way: Way,
        slots: &(impl Slots + ?Sized),
        source: u32,
        target: u32,
    ) -> Result<i32> {
        if source == target {
            return Ok(NO_PARENT);
        }
        let (walker, mut node) = (self.arcs()?.walker()?, target);
        for _ in 0..self.user_count() {
            let Some(entry) = walker.entry(slots, node)? else {
                return if node == target { Ok(NO_PARENT) } else { Err(not_a_tree()) };
            };
            match entry.parent {
                parent if way == Way::Against => return Ok(parent as i32),
                parent if parent == source => return Ok(node as i32),
                parent => node = parent,
            }
        }
        Err(not_a_tree())
    }
}
