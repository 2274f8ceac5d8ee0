//! Compares an origin's flows with its tree, and finds the pairs that would improve them.

use std::ops::Range;

use crate::model::Origin;
use crate::origin_flows::OriginFlows;
use crate::pair::Segments;
use crate::trees::Tree;
use crate::{Amount, Links};

/// An origin's pairs have at most so many links for each that has its flow, and so many besides.
/// That bounds their memory where the costs are still far from those at equilibrium.
const LINKS_PER_USED: usize = 2;
const LINKS_BESIDES: usize = 1024;

/// Sums over some origins. A *detour* is a link with an origin's flow that is on none of its
/// shortest routes. Flows are in units.
#[derive(Default)]
pub(crate) struct Totals {
    /// The cost of the trips on their shortest routes, and what their flows cost beyond that.
    least_cost: f64,
    excess_cost: f64,
    detour_flow: f64,
    /// The origins whose flows may have a cycle, since a detour leads back towards the origin.
    pub suspects: Vec<u32>,
}

impl Totals {
    pub fn add(&mut self, other: &Self) {
        self.least_cost += other.least_cost;
        self.excess_cost += other.excess_cost;
        self.detour_flow += other.detour_flow;
        self.suspects.extend(&other.suspects);
    }

    pub fn gap(&self) -> f64 {
        self.excess_cost / (self.least_cost + self.excess_cost).max(f64::MIN_POSITIVE)
    }

    /// What a detour costs the flow on it, on average.
    pub fn mean_reduced_cost(&self) -> f64 {
        self.excess_cost / self.detour_flow.max(1.0)
    }
}

/// What the survey of a batch of origins found.
#[derive(Default)]
pub(crate) struct Findings {
    pub totals: Totals,
    found: Vec<Found>,
    links: Vec<u32>,
}

struct Found {
    origin: u32,
    hash: u64,
    /// Its dear and its cheap segment, in [`Findings::links`].
    dear: Range<usize>,
    cheap: Range<usize>,
}

impl Findings {
    pub fn clear(&mut self) {
        self.totals = Totals::default();
        self.found.clear();
        self.links.clear();
    }

    #[inline(always)]
    fn push(&mut self, origin: u32, links: [&[u32]; 2]) {
        let dear = self.links.len()..self.links.len() + links[0].len();
        let cheap = dear.end..dear.end + links[1].len();
        links.into_iter().for_each(|segment| self.links.extend_from_slice(segment));
        self.found.push(Found { origin, hash: Segments::hash(links), dear, cheap });
    }

    /// Each pair, with the origin that has flow on its first segment.
    pub fn pairs(&self) -> impl Iterator<Item = (u32, Segments<'_>)> {
        self.found.iter().map(|Found { origin, hash, dear, cheap }| {
            let links = [&self.links[dear.clone()], &self.links[cheap.clone()]];
            (*origin, Segments { links, hash: *hash })
        })
    }
}

/// A node's places on the two walks, counted in links from where they began. It holds only if
/// `walk` is the number of the present ones.
#[derive(Clone, Copy, Default)]
struct Mark {
    walk: u32,
    place: u32,
}

/// One thread's scratch space.
#[derive(Default)]
pub(crate) struct Surveyor {
    /// Each with the cost that it adds.
    detours: Vec<(u32, f64)>,
    dear: Vec<u32>,
    cheap: Vec<u32>,
    /// By node: where it is on the dear segment, and on the cheap one.
    marks: Vec<[Mark; 2]>,
    walk: u32,
}

/// One origin, as the survey sees it.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub number: u32,
    pub origin: &'a Origin,
    pub flows: &'a OriginFlows,
    pub tree: Tree<'a>,
}

impl Surveyor {
    /// Adds an origin's costs to `findings`, and a pair for each of its detours that matter.
    #[inline(always)]
    pub fn survey(&mut self, links: &Links, subject: Subject<'_>, findings: &mut Findings) {
        let (Subject { origin, flows, tree, .. }, totals) = (subject, &mut findings.totals);
        for trip in &origin.trips {
            totals.least_cost += trip.amount as f64 * tree.cost(trip.destination);
        }
        self.detours.clear();
        flows.for_each_link(|word| tree.tight(word), |link| self.detours.push((link, 0.0)));
        let (mut excess, mut leads_back) = (0.0, false);
        for (link, cost) in &mut self.detours {
            let flow = flows.get(*link) as f64;
            *cost = flow * tree.reduced_cost(*link);
            excess += *cost;
            totals.detour_flow += flow;
            leads_back |= tree.key(links.head(*link)) <= tree.key(links.tail(*link));
        }
        totals.excess_cost += excess;
        totals.suspects.extend(leads_back.then_some(subject.number));

        // A few detours cause most of the excess, and the shifts for them often mend the others.
        // So the others get no pair, as long as they cause less than half.
        let (mean, mut left) = (excess / self.detours.len() as f64, excess);
        self.detours.sort_unstable_by_key(|&(link, cost)| (cost.to_bits(), link));
        let most = findings.links.len() + LINKS_PER_USED * flows.link_count() + LINKS_BESIDES;
        while let Some((link, cost)) = self.detours.pop()
            && (cost >= mean || left > excess / 2.0)
            && findings.links.len() < most
        {
            left -= cost;
            self.find_pair(links, subject, link);
            findings.push(subject.number, [&self.dear, &self.cheap]);
        }
    }

    /// Walks back from `last` along large flows, and from its head along the tree, until the
    /// walks meet. If the first meets itself, the dear segment is that cycle and the other is empty.
    #[inline(always)]
    fn find_pair(&mut self, links: &Links, subject: Subject<'_>, last: u32) {
        let Subject { flows, tree, .. } = subject;
        if self.marks.len() != links.node_count() || self.walk == u32::MAX {
            (self.marks, self.walk) = (vec![Default::default(); links.node_count()], 0);
        }
        self.walk += 1;
        let Self { dear, cheap, marks, walk, .. } = self;
        let mark = |segment: &Vec<u32>| Mark { walk: *walk, place: segment.len() as u32 };
        dear.clear();
        cheap.clear();
        let (mut link, mut on_tree) = (last, links.head(last));
        let (mut tree_key, enough) = (tree.key(on_tree), flows.get(last) / 2);
        marks[on_tree as usize] = [mark(dear); 2];
        loop {
            dear.push(link);
            let node = links.tail(link);
            // The tree's route cannot pass `node` once it is nearer to the origin.
            let key = tree.key(node);
            while tree_key > key {
                let link = tree.last_link(on_tree);
                cheap.push(link);
                on_tree = links.tail(link);
                tree_key = tree.key(on_tree);
                marks[on_tree as usize][1] = mark(cheap);
            }
            match marks[node as usize] {
                [seen, _] if seen.walk == *walk => {
                    dear.drain(..seen.place as usize);
                    return cheap.clear();
                }
                [_, met] if met.walk == *walk => return cheap.truncate(met.place as usize),
                _ => marks[node as usize][0] = mark(dear),
            }
            let mut most = 0;
            for other in links.incoming(node) {
                // Keeping to shortest routes makes pairs that other origins have too.
                let amount = flows.get(other);
                let amount =
                    if amount > enough && tree.is_tight(other) { Amount::MAX } else { amount };
                (link, most) = if amount > most { (other, amount) } else { (link, most) };
            }
        }
    }
}
