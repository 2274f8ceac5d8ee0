//! The order of the nodes along one origin's flows, and the cycles that stand in its way.

use crate::origin_flows::OriginFlows;
use crate::{Amount, Links};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Never,
    Open,
    Done,
}

/// Scratch space for a depth-first search against the flows.
#[derive(Default)]
pub(crate) struct Sorter {
    visits: Vec<Visit>,
    /// The nodes from which a search has still to start.
    roots: Vec<u32>,
    /// The links by which the search has gone back from its root.
    trail: Vec<u32>,
    order: Vec<u32>,
}

impl Sorter {
    /// The nodes that flows without a cycle touch, each after all those that send it flow.
    #[inline(always)]
    pub fn sort(&mut self, links: &Links, flows: &OriginFlows) -> &[u32] {
        self.begin(links, flows);
        assert!(self.next_cycle(links, flows).is_none(), "a solution has no cycles");
        &self.order
    }

    /// Takes all flow that goes round in circles off `flows`, and reports each link's loss.
    #[inline(always)]
    pub fn cancel_cycles(
        &mut self,
        links: &Links,
        flows: &mut OriginFlows,
        mut report: impl FnMut(u32, Amount),
    ) {
        self.begin(links, flows);
        while let Some(cycle) = self.next_cycle(links, flows) {
            let amount = flows.least(cycle);
            for &link in cycle {
                flows.add(link, -amount);
                report(link, amount);
            }
        }
    }

    #[inline(always)]
    fn begin(&mut self, links: &Links, flows: &OriginFlows) {
        self.visits.clear();
        self.visits.resize(links.node_count(), Visit::Never);
        self.order.clear();
        self.roots.clear();
        flows.for_each_link(|_| 0, |link| self.roots.push(links.head(link)));
    }

    /// Goes on with the search until it meets a cycle, whose links it returns.
    #[inline(always)]
    fn next_cycle(&mut self, links: &Links, flows: &OriginFlows) -> Option<&[u32]> {
        let Self { visits, roots, trail, order } = self;
        trail.clear();
        while let Some(&root) = roots.last() {
            if visits[root as usize] == Visit::Done {
                roots.pop();
                continue;
            }
            let (mut node, mut untried) = (root, links.incoming(root));
            loop {
                visits[node as usize] = Visit::Open;
                let is_next = |&link: &u32| {
                    flows.uses(link) && visits[links.tail(link) as usize] != Visit::Done
                };
                if let Some(link) = untried.find(is_next) {
                    trail.push(link);
                    node = links.tail(link);
                    untried = links.incoming(node);
                    if visits[node as usize] == Visit::Open {
                        // The next call starts from this root again.
                        let heads = trail.iter().map(|&link| links.head(link));
                        heads.clone().for_each(|open| visits[open as usize] = Visit::Never);
                        return Some(&trail[heads.take_while(|&head| head != node).count()..]);
                    }
                } else {
                    visits[node as usize] = Visit::Done;
                    order.push(node);
                    let Some(link) = trail.pop() else { break };
                    node = links.head(link);
                    untried = link + 1..links.incoming(node).end;
                }
            }
        }
        None
    }
}
