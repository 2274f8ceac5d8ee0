//! A pair of alternative segments, and the shift of flow that balances it.

use crate::Amount;
use crate::model::Model;
use crate::origin_flows::OriginFlows;
use crate::roads::Roads;

/// A step went too far if the other segment is then dearer by this share of the old difference.
pub(crate) const OVERSHOOT: f64 = 0.5;
/// [`Pair::spare`] counts the flow of at most so many origins.
const SPARE_ORIGINS: usize = 8;

/// Two lists of links with the same ends, each from its last link to its first.
#[derive(Clone, Copy)]
pub(crate) struct Segments<'a> {
    pub links: [&'a [u32]; 2],
    pub hash: u64,
}

impl Segments<'_> {
    /// A hash that does not depend on which segment comes first.
    #[inline(always)]
    pub fn hash(links: [&[u32]; 2]) -> u64 {
        let mut hash = 0u64;
        for segment in links {
            for &link in segment {
                let product = (u64::from(link) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                hash = hash.wrapping_add(product ^ product >> 29);
            }
        }
        hash
    }
}

/// The links of two segments and then their arcs, in one allocation.
struct Lists {
    items: Box<[u32]>,
    /// Where the second, third and fourth list begin.
    bounds: [u32; 3],
}

impl Lists {
    #[inline(always)]
    fn links(&self) -> [&[u32]; 2] {
        self.items[..self.bounds[1] as usize].split_at(self.bounds[0] as usize).into()
    }

    #[inline(always)]
    fn arcs(&self) -> [&[u32]; 2] {
        let [_, first, second] = self.bounds.map(|bound| bound as usize);
        self.items[first..].split_at(second - first).into()
    }
}

pub(crate) struct Pair {
    pub class: u32,
    pub hash: u64,
    lists: Lists,
    /// What the first segment costs more than the second, apart from the times of their arcs.
    constant: f64,
    /// By segment: origins that had flow on all of it. Flow is taken from the last first.
    pub origins: [Vec<u32>; 2],
    /// The flow that went from the first segment to the second, and is not yet in the links' sums.
    moved: Amount,
}

/// What a shift changes, and its scratch space.
pub(crate) struct Shifter<'a> {
    pub roads: &'a mut Roads,
    /// By origin.
    pub flows: &'a mut [OriginFlows],
    /// Segments whose costs differ by no more than this are left as they are.
    pub tolerance: f64,
    /// Origins, each with the flow that it has on all of the dear segment.
    pub offers: Vec<(u32, Amount)>,
    /// By origin: whether it is among them. A pair may list an origin twice.
    pub is_offering: Vec<bool>,
}

impl Pair {
    /// `counts` has a zero for each arc, before and after.
    pub fn new(model: &Model, class: usize, segments: Segments<'_>, counts: &mut [i32]) -> Self {
        let (links, [dear, cheap]) = (&model.links, segments.links);
        let mut items = Vec::with_capacity(2 * (dear.len() + cheap.len()));
        items.extend_from_slice(dear);
        items.extend_from_slice(cheap);
        let (sides, mut constant) = ([(dear, 1), (cheap, -1)], 0.0);
        // Turn rules copy arcs. One that both segments take keeps its flow, and is left out.
        for (segment, sign) in sides.into_iter().filter(|_| links.has_turns) {
            let arcs = segment.iter().filter_map(|&link| links.arc(link));
            arcs.for_each(|arc| counts[arc as usize] += sign);
        }
        let mut bounds = [dear.len(), items.len(), 0];
        for (segment, sign) in sides {
            bounds[2] = items.len();
            for &link in segment {
                constant += f64::from(sign) * model.fixed_costs[class][link as usize];
                match links.arc(link) {
                    Some(arc) if !links.has_turns => items.push(arc),
                    Some(arc) if counts[arc as usize] * sign > 0 => {
                        counts[arc as usize] -= sign;
                        items.push(arc);
                    }
                    _ => (),
                }
            }
        }
        Self {
            class: class as u32,
            hash: segments.hash,
            lists: Lists { items: items.into(), bounds: bounds.map(|bound| bound as u32) },
            constant,
            origins: Default::default(),
            moved: 0,
        }
    }

    /// Which of its segments is the first of these, if it is their pair.
    pub fn side_of(&self, segments: Segments<'_>) -> Option<usize> {
        let [first, second] = self.lists.links();
        [[first, second], [second, first]].iter().position(|&links| links == segments.links)
    }

    #[inline(always)]
    pub fn link_count(&self) -> usize {
        self.lists.bounds[1] as usize
    }

    #[inline(always)]
    pub fn arcs(&self) -> [&[u32]; 2] {
        self.lists.arcs()
    }

    /// What the first segment costs more than the second, and how fast that falls as flow leaves it.
    #[inline(always)]
    pub fn compare(&self, roads: &Roads) -> (f64, f64) {
        let (mut values, mut slopes) = ([0.0; 2], [0.0; 2]);
        for (side, arcs) in self.lists.arcs().into_iter().enumerate() {
            for &arc in arcs {
                values[side] += roads.times[arc as usize].value;
                slopes[side] += roads.times[arc as usize].slope;
            }
        }
        (values[0] - values[1] + self.constant, slopes[0] + slopes[1])
    }

    /// Shifts flow to the cheaper segment, and says whether there was any to shift.
    #[inline(always)]
    pub fn shift(&mut self, shifter: &mut Shifter<'_>) -> bool {
        let (difference, slope) = self.compare(shifter.roads);
        let from = usize::from(difference < 0.0);
        if difference.abs() <= shifter.tolerance || self.origins[from].is_empty() {
            return false;
        }
        // Newton's step. Where no time depends on the flow it is infinite, and the cast saturates.
        let wanted = ((difference.abs() / slope) as Amount).max(1);
        let offered = self.gather(from, wanted, usize::MAX, shifter);
        if offered == 0 {
            return false;
        }
        let amount = self.shift_arcs(from, wanted.min(offered), difference, shifter.roads);
        self.shift_origins(from, amount, shifter);
        amount > 0
    }

    /// Some of the flow that could leave a segment: that of its next few origins.
    #[inline(always)]
    pub fn spare(&mut self, from: usize, shifter: &mut Shifter<'_>) -> Amount {
        let offered = self.gather(from, Amount::MAX, SPARE_ORIGINS, shifter);
        for &(origin, _) in shifter.offers.iter().rev() {
            shifter.is_offering[origin as usize] = false;
            self.origins[from].push(origin);
        }
        offered
    }

    /// Shifts as much of `wanted` as there is flow for, and returns that. Both are positive from
    /// the first segment to the second. The caller must change the arcs' flows to match.
    #[inline(always)]
    pub fn shift_without_arcs(&mut self, wanted: Amount, shifter: &mut Shifter<'_>) -> Amount {
        let from = usize::from(wanted < 0);
        let amount = self.gather(from, wanted.abs(), usize::MAX, shifter).min(wanted.abs());
        self.shift_origins(from, amount, shifter);
        amount * wanted.signum()
    }

    /// Takes origins off a segment's list until they offer `wanted` or are `most`, and returns what
    /// they offer.
    #[inline(always)]
    fn gather(
        &mut self,
        from: usize,
        wanted: Amount,
        most: usize,
        shifter: &mut Shifter<'_>,
    ) -> Amount {
        let mut offered = 0;
        shifter.offers.clear();
        while offered < wanted
            && shifter.offers.len() < most
            && let Some(origin) = self.origins[from].pop()
        {
            let offer = shifter.flows[origin as usize].least(self.lists.links()[from]);
            if offer > 0 && !std::mem::replace(&mut shifter.is_offering[origin as usize], true) {
                shifter.offers.push((origin, offer));
                offered += offer;
            }
        }
        offered
    }

    /// Moves `amount` between the arcs, or less if that goes too far, and returns what it moved.
    #[inline(always)]
    fn shift_arcs(
        &self,
        from: usize,
        mut amount: Amount,
        difference: f64,
        roads: &mut Roads,
    ) -> Amount {
        let (arcs, mut change) = (self.lists.arcs(), amount);
        loop {
            for (arcs, change) in [(arcs[from], -change), (arcs[1 - from], change)] {
                for &arc in arcs {
                    roads.add(arc, change);
                }
            }
            // A road that was empty may be far steeper than its slope said.
            if self.compare(roads).0 / difference >= -OVERSHOOT || amount == 0 {
                return amount;
            }
            change = amount / 2 - amount;
            amount /= 2;
        }
    }

    /// Moves `amount` of the flow that was offered. One origin after the other gives all that it
    /// has, so a small step touches only one.
    #[inline(always)]
    fn shift_origins(&mut self, from: usize, mut amount: Amount, shifter: &mut Shifter<'_>) {
        let (links, to) = (self.lists.links(), 1 - from);
        self.moved += if from == 0 { amount } else { -amount };
        for &(origin, offer) in &shifter.offers {
            shifter.is_offering[origin as usize] = false;
            let taken = offer.min(amount);
            amount -= taken;
            if taken < offer {
                self.origins[from].push(origin);
            }
            if taken == 0 {
                continue;
            }
            let flows = &mut shifter.flows[origin as usize];
            for (links, change) in [(links[from], -taken), (links[to], taken)] {
                for &link in links {
                    flows.add(link, change);
                }
            }
            // The second segment of a cycle is empty, and has no flow to give back.
            if self.origins[to].last() != Some(&origin) && !links[to].is_empty() {
                self.origins[to].push(origin);
            }
        }
    }

    /// Adds what it has moved to the links' sums, and says whether that was anything.
    pub fn settle(&mut self, roads: &mut Roads) -> bool {
        let (moved, sums) =
            (std::mem::take(&mut self.moved), &mut roads.link_flows[self.class as usize]);
        if moved != 0 {
            for (links, change) in self.lists.links().into_iter().zip([-moved, moved]) {
                links.iter().for_each(|&link| sums[link as usize] += change);
            }
        }
        moved != 0
    }
}
