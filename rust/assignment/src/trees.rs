//! Shortest-path trees at frozen costs, for a batch of origins at a time.

use splz_paths::{Customized, Hierarchy, Key, LANES, Phast};
use splz_runtime::{Result, Work};
use splz_simd::{Simd, vectorized};

use crate::Links;
use crate::delay::LONGEST_TIME;
use crate::model::{Model, Origin};
use crate::roads::Roads;

/// All links together cost at most 2 to this power ticks, so that no key overflows.
const TICK_BITS: i32 = 57;
/// The key of a closed link. No tail's key plus this is any head's, and the sum does not overflow.
const CLOSED: u64 = 1 << 63;

/// One class's costs, in whole ticks, and the hierarchy for them.
pub(crate) struct Frozen {
    /// By link: its ticks as a key without a slot. A link takes at least one, so trees have no cycles.
    keys: Vec<u64>,
    hierarchy: Hierarchy<u64>,
    /// By link: the ranks of its tail and its head.
    ranks: Vec<[u32; 2]>,
    /// The cost of a difference of 1 between keys.
    resolution: f64,
}

impl Frozen {
    /// No shortest route of a trip may cost more than `longest`. A link that does is out of the
    /// question, and must not make the ticks coarse: a model may close one by a time of 1e30.
    pub fn new(
        model: &Model,
        class: usize,
        roads: &Roads,
        longest: f64,
        customized: &mut Customized<u64>,
        work: &Work,
    ) -> Result<Self> {
        let (links, ceiling) = (&model.links, (2.0 * longest).min(1e20 * LONGEST_TIME));
        let costs = || (0..links.count() as u32).map(|link| roads.cost(model, class, link));
        let total: f64 =
            costs().filter(|cost| cost.is_finite()).map(|cost| cost.min(ceiling)).sum();
        let ticks = 2f64.powi(TICK_BITS - total.max(1e-250).log2().ceil() as i32);
        let key = |cost: f64| match cost {
            f64::INFINITY => CLOSED,
            _ => (((cost.min(ceiling) * ticks + 0.5) as i64).max(1) as u64) << 4,
        };
        let keys: Vec<u64> = costs().map(key).collect();
        let hierarchy = links.hierarchy(&keys, customized, work)?;
        let ends = (0..links.count() as u32).map(|link| [links.tail(link), links.head(link)]);
        let ranks = ends.map(|ends| ends.map(|node| hierarchy.rank[node as usize])).collect();
        Ok(Self { keys, hierarchy, ranks, resolution: 1.0 / (16.0 * ticks) })
    }
}

/// One thread's scratch space for sweeps.
#[derive(Default)]
pub(crate) struct Sweeper {
    phast: Phast<u64>,
    /// By 64 links and lane: a bit for each link that is on a shortest route to its head.
    tight: Vec<[u64; LANES]>,
}

impl Sweeper {
    /// The trees of up to [`LANES`] origins.
    pub fn sweep<'a>(
        &'a mut self,
        simd: Simd,
        links: &'a Links,
        frozen: &'a Frozen,
        origins: &[Origin],
    ) -> impl Iterator<Item = Tree<'a>> + use<'a> {
        let starts: Vec<u32> = origins.iter().map(|origin| origin.start).collect();
        let rows = self.phast.sweep::<LANES>(simd, &frozen.hierarchy, &starts, None);
        self.tight.resize(links.count().div_ceil(64), [0; LANES]);
        let tight = &mut self.tight[..];
        vectorized!(simd, {
            for (at, words) in tight.iter_mut().enumerate() {
                *words = tight_links(rows, &frozen.ranks[64 * at..], &frozen.keys[64 * at..]);
            }
        });
        let tight = &self.tight[..];
        (0..starts.len()).map(move |lane| Tree { links, frozen, rows, tight, lane })
    }
}

/// By lane: a bit for each of the first 64 links that is on a shortest route to its head.
#[inline(always)]
fn tight_links(rows: &[[u64; LANES]], ranks: &[[u32; 2]], keys: &[u64]) -> [u64; LANES] {
    let mut words = [0; LANES];
    for at in 0..keys.len().min(64) {
        let (tail, head) = (&rows[ranks[at][0] as usize], &rows[ranks[at][1] as usize]);
        for lane in 0..LANES {
            let is_tight = tail[lane].then(keys[at]) == head[lane];
            words[lane] |= if is_tight { 1 << at } else { 0 };
        }
    }
    words
}

/// The shortest routes from one origin.
#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    links: &'a Links,
    frozen: &'a Frozen,
    rows: &'a [[u64; LANES]],
    tight: &'a [[u64; LANES]],
    lane: usize,
}

impl Tree<'_> {
    /// A number that grows along every route of the tree.
    #[inline(always)]
    pub fn key(&self, node: u32) -> u64 {
        self.rows[self.frozen.hierarchy.rank[node as usize] as usize][self.lane % LANES].base()
    }

    #[inline(always)]
    pub fn reaches(&self, node: u32) -> bool {
        self.key(node) < u64::INFINITE.base()
    }

    /// The cost of the shortest route to a node that it reaches.
    #[inline(always)]
    pub fn cost(&self, node: u32) -> f64 {
        self.key(node) as i64 as f64 * self.frozen.resolution
    }

    /// A bit for each of 64 links, from `64 * word` on, that is on a shortest route to its head.
    #[inline(always)]
    pub fn tight(&self, word: usize) -> u64 {
        self.tight[word][self.lane % LANES]
    }

    #[inline(always)]
    pub fn is_tight(&self, link: u32) -> bool {
        self.tight(link as usize / 64) >> (link % 64) & 1 == 1
    }

    /// Whether some route can take the link.
    #[inline(always)]
    pub fn can_take(&self, link: u32) -> bool {
        self.frozen.keys[link as usize] != CLOSED && self.reaches(self.links.tail(link))
    }

    /// How much dearer than the shortest route to its head is the shortest one over this link.
    #[inline(always)]
    pub fn reduced_cost(&self, link: u32) -> f64 {
        let over = self.key(self.links.tail(link)) + self.frozen.keys[link as usize];
        (over - self.key(self.links.head(link))) as i64 as f64 * self.frozen.resolution
    }

    /// The last link of the route to a node that it reaches, other than the start.
    #[inline(always)]
    pub fn last_link(&self, node: u32) -> u32 {
        let mut link = self.links.incoming(node).start;
        loop {
            match self.tight(link as usize / 64) >> (link % 64) {
                0 => link = (link | 63) + 1,
                later => return link + later.trailing_zeros(),
            }
        }
    }
}
