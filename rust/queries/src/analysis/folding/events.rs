//! Turns the trees of some regions into one tree and a list of changes to it.

use splz_paths::{Adjacency, NO_SLOT, NONE, Network};

use super::level::{Event, FIRST_NODE, Level, NOWHERE, ROOT};
use super::measure::Measure;
use crate::routes::not_a_tree;
use crate::trees::Stop;
use crate::trees::{RegionCursor, too_many_changes};
use crate::{Result, Routes, Work};

/// In place of a slot: the node hangs from [`ROOT`] for the source in hand.
const AT_ROOT: u8 = 16;
/// In place of a slot: it did so for the source before, and needs an event whatever its slot.
const WAS_AT_ROOT: u8 = 17;

/// What the slots stand for.
pub struct Links<'a, M> {
    pub network: &'a Network,
    /// Per arc.
    pub steps: Vec<M>,
    /// Per node its outgoing arcs, as `head * 16 + slot`, if a route's first arc is to carry no
    /// flow. The flow that leaves a node is then the flow that passes through it.
    pub outgoing: Option<Adjacency<u32>>,
}

impl<M: Measure> Links<'_, M> {
    /// The link that a slot stands for, as an event, and its arc or [`NONE`].
    #[inline(always)]
    fn link(&self, node: u32, slot: u8) -> Result<(Event<M>, u32)> {
        let (incoming, own) = (&self.network.incoming, FIRST_NODE + node);
        if slot == NO_SLOT {
            return Ok((Event { node: own, parent: NOWHERE, step: M::STAY }, NONE));
        }
        let arcs = incoming.range(node);
        let arc = arcs.start + usize::from(slot);
        if arc >= arcs.end {
            return Err(not_a_tree());
        }
        let parent = FIRST_NODE + incoming.items()[arc];
        Ok((Event { node: own, parent, step: self.steps[arc] }, arc as u32))
    }
}

/// Scratch space for reading trees.
#[derive(Default)]
pub struct Recorder {
    cursor: RegionCursor,
    /// Per node, the slot that the events so far leave it with.
    recorded: Vec<u8>,
    written: Vec<u32>,
    at_root: Vec<u32>,
    /// The events of source `i` are those from `starts[i]` to `starts[i + 1]`.
    pub starts: Vec<usize>,
}

impl Recorder {
    /// Reads the trees of some sources into `top`.
    ///
    /// `arcs` gets the arc of each link, or [`NONE`]: first for the nodes, then for the events.
    pub fn record<M: Measure>(
        &mut self,
        routes: &Routes,
        links: &Links<M>,
        stops: &[Stop],
        top: &mut Level<M>,
        arcs: &mut Vec<u32>,
        work: &Work,
    ) -> Result<()> {
        self.at_root.clear();
        self.starts.clear();
        top.events.clear();
        self.cursor.leave_region();
        for &stop in stops {
            work.cancel.check()?;
            self.written.clear();
            let is_new_region = self.cursor.go_to(routes, stop, &mut self.written, work)?;
            if self.starts.is_empty() {
                self.record_first_tree(links, top, arcs)?;
            } else if is_new_region {
                self.compare_all();
            }
            self.starts.push(top.events.len());
            self.hang_from_root(links, stop.source, &mut top.events)?;
            arcs.resize(top.len() + top.events.len(), NONE);
            self.record_changes(links, &mut top.events, arcs)?;
            // Each level below has at most the top's nodes, and links are numbered in 32 bits.
            if top.events.len() + 16 * top.len() > u32::MAX as usize {
                return Err(too_many_changes());
            }
        }
        self.starts.push(top.events.len());
        Ok(())
    }

    /// Lists the nodes whose slot is not as recorded, where no deltas lead from one to the other.
    fn compare_all(&mut self) {
        const CHUNK: usize = 16;
        self.written.clear();
        let chunks = self.cursor.slots().chunks(CHUNK).zip(self.recorded.chunks(CHUNK));
        for (first, (slots, recorded)) in (0..).step_by(CHUNK).zip(chunks) {
            if slots != recorded {
                self.written.extend((first..first + slots.len() as u32).map(|node| node << 4));
            }
        }
    }

    fn record_first_tree<M: Measure>(
        &mut self,
        links: &Links<M>,
        top: &mut Level<M>,
        arcs: &mut Vec<u32>,
    ) -> Result<()> {
        let (slots, first) = (self.cursor.slots(), FIRST_NODE as usize);
        slots.clone_into(&mut self.recorded);
        self.written.clear();
        top.resize(first + slots.len());
        arcs.resize(top.len(), NONE);
        let outputs =
            top.parent[first..].iter_mut().zip(&mut top.step[first..]).zip(&mut arcs[first..]);
        for ((node, &slot), ((parent, step), arc)) in (0..).zip(slots).zip(outputs) {
            let link;
            (link, *arc) = links.link(node, slot)?;
            (*parent, *step) = (link.parent, link.step);
        }
        Ok(())
    }

    /// Hangs the source from the root, with its departure helper, and its children if need be.
    fn hang_from_root<M: Measure>(
        &mut self,
        links: &Links<M>,
        source: u32,
        events: &mut Vec<Event<M>>,
    ) -> Result<()> {
        for node in self.at_root.drain(..) {
            self.recorded[node as usize] = WAS_AT_ROOT;
            self.written.push(node << 4);
        }
        let mut hang = |node: u32, step: M| {
            if std::mem::replace(&mut self.recorded[node as usize], AT_ROOT) != AT_ROOT {
                self.at_root.push(node);
                events.push(Event { node: FIRST_NODE + node, parent: ROOT, step });
            }
        };
        hang(source, M::STAY);
        let start = links.network.start(source);
        hang(start, M::STAY);
        for &arc in links.outgoing.as_ref().map_or(&[][..], |outgoing| &outgoing[start]) {
            let (head, slot) = (arc >> 4, arc as u8 & 15);
            if self.cursor.slots()[head as usize] == slot {
                hang(head, links.link(head, slot)?.0.step);
            }
        }
        Ok(())
    }

    fn record_changes<M: Measure>(
        &mut self,
        links: &Links<M>,
        events: &mut Vec<Event<M>>,
        arcs: &mut Vec<u32>,
    ) -> Result<()> {
        // Many writes cancel out, at random. So the rest are first moved up without a branch.
        let (slots, mut changed) = (self.cursor.slots(), 0);
        for at in 0..self.written.len() {
            let node = self.written[at] as usize >> 4;
            let (slot, recorded) = (slots[node], &mut self.recorded[node]);
            let differs = (*recorded != slot) & (*recorded != AT_ROOT);
            *recorded = std::hint::select_unpredictable(differs, slot, *recorded);
            self.written[changed] = (node as u32) << 4 | u32::from(slot);
            changed += usize::from(differs);
        }
        for &change in &self.written[..changed] {
            let (event, arc) = links.link(change >> 4, change as u8 & 15)?;
            events.push(event);
            arcs.push(arc);
        }
        Ok(())
    }
}
