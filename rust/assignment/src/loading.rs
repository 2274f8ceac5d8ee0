//! The first flows: all or nothing, or along the flows of an earlier solution.

use crate::model::Origin;
use crate::order::Sorter;
use crate::origin_flows::OriginFlows;
use crate::trees::Tree;
use crate::{Amount, Links};

/// One thread's scratch space. Between calls its amounts are zero and its marks are unset.
#[derive(Default)]
pub(crate) struct Loader {
    /// By node: the flow that has still to be taken back to the origin.
    waiting: Vec<Amount>,
    /// The nodes at which flow waits for the tree.
    stops: Vec<u32>,
    is_walked: Vec<bool>,
    /// Links of the tree, each after the one before it on its route.
    walked: Vec<u32>,
    /// By link: the flow so far. `used` lists those that have some.
    dense: Vec<Amount>,
    used: Vec<u32>,
    sorter: Sorter,
}

impl Loader {
    /// The flows of the origin's trips that have a route. They follow `guide` as far as they can.
    #[inline(always)]
    pub fn load(
        &mut self,
        links: &Links,
        origin: &Origin,
        tree: Tree<'_>,
        guide: Option<&OriginFlows>,
    ) -> OriginFlows {
        self.waiting.resize(links.node_count(), 0);
        self.is_walked.resize(links.node_count(), false);
        self.dense.resize(links.count(), 0);
        self.used.clear();
        for trip in origin.trips.iter().filter(|trip| tree.reaches(trip.destination)) {
            self.waiting[trip.destination as usize] += trip.amount;
            self.stops.push(trip.destination);
        }
        if let Some(guide) = guide {
            self.follow_guide(links, tree, guide);
        }
        self.follow_tree(links, origin.start, tree);
        OriginFlows::take(&mut self.dense, &self.used)
    }

    /// Shares each node's flow among the links into it as `guide` does. The share of a link that
    /// is now closed stays at the node.
    #[inline(always)]
    fn follow_guide(&mut self, links: &Links, tree: Tree<'_>, guide: &OriginFlows) {
        for &node in self.sorter.sort(links, guide).iter().rev() {
            let mut amount = self.waiting[node as usize];
            let mut weight: Amount = links.incoming(node).map(|link| guide.get(link)).sum();
            for link in links.incoming(node).filter(|&link| guide.uses(link)) {
                let own = guide.get(link);
                let share = match own == weight {
                    true => amount,
                    false => (i128::from(amount) * i128::from(own) / i128::from(weight)) as Amount,
                };
                (amount, weight) = (amount - share, weight - own);
                if share > 0 && tree.can_take(link) {
                    self.waiting[node as usize] -= share;
                    self.waiting[links.tail(link) as usize] += share;
                    self.dense[link as usize] += share;
                    self.used.push(link);
                }
            }
            if self.waiting[node as usize] > 0 {
                self.stops.push(node);
            }
        }
    }

    #[inline(always)]
    fn follow_tree(&mut self, links: &Links, start: u32, tree: Tree<'_>) {
        for mut node in self.stops.drain(..).filter(|&node| self.waiting[node as usize] > 0) {
            let first = self.walked.len();
            while node != start && !std::mem::replace(&mut self.is_walked[node as usize], true) {
                let link = tree.last_link(node);
                self.walked.push(link);
                node = links.tail(link);
            }
            self.walked[first..].reverse();
        }
        for link in self.walked.drain(..).rev() {
            let head = links.head(link) as usize;
            let amount = std::mem::take(&mut self.waiting[head]);
            self.is_walked[head] = false;
            self.waiting[links.tail(link) as usize] += amount;
            self.dense[link as usize] += amount;
            self.used.push(link);
        }
        self.waiting[start as usize] = 0;
    }
}
