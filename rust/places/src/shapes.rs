//! The line of each edge, and the one-way edges that share one.

use splz_runtime::{Result, require};

use crate::{Ground, Point};

/// Each edge's points from its tail to its head, or none if they are unknown.
pub struct Shapes {
    pub(crate) ground: Ground,
    first: Vec<u32>,
    pub(crate) points: Vec<Point>,
}

impl Shapes {
    /// Edge `e` runs through `points[first[e]..first[e + 1]]`.
    pub fn new(ground: Ground, first: Vec<u32>, points: Vec<Point>) -> Result<Self> {
        let fits = first.is_sorted() && first.last().is_some_and(|&n| n as usize == points.len());
        require(fits, "the shapes' offsets do not fit their points")?;
        require(points.as_flattened().iter().all(|x| x.is_finite()), "a shape is not finite")?;
        Ok(Self { ground, first, points })
    }

    pub fn edge_count(&self) -> usize {
        self.first.len() - 1
    }

    pub(crate) fn range(&self, edge: u32) -> std::ops::Range<usize> {
        self.first[edge as usize] as usize..self.first[edge as usize + 1] as usize
    }

    /// Links the `one_way` edges that have the same ends and the same line into rings of *twins*.
    ///
    /// An edge's entry is twice the number of the next in its ring, plus one if that runs the other
    /// way. So the two rows of a street, 4 and 7, have 15 and 9, and an edge 5 that is alone has 10.
    pub fn twins(&self, tail: &[u32], head: &[u32], one_way: &[bool]) -> Result<Vec<u32>> {
        let count = self.edge_count();
        require([tail.len(), head.len(), one_way.len()] == [count; 3], "the edges differ")?;
        // Adding 0 turns -0.0 into 0.0.
        let line = |edge: u32, is_turned: bool| {
            let own = &self.points[self.range(edge)];
            let at = move |at: usize| own[if is_turned { own.len() - 1 - at } else { at }];
            (0..own.len()).map(move |number| at(number).map(|x| (x + 0.0).to_bits()))
        };
        // Each is seen from its lower end, or for a loop in its lesser spelling.
        let seen = |edge: u32| {
            let (tail, head) = (tail[edge as usize], head[edge as usize]);
            let is_turned = tail > head || tail == head && line(edge, true).lt(line(edge, false));
            ((tail.min(head), tail.max(head)), edge, is_turned)
        };
        let mut edges: Vec<_> =
            (0..count as u32).filter(|&e| one_way[e as usize]).map(seen).collect();
        let compare = |a: &((u32, u32), u32, bool), b: &((u32, u32), u32, bool)| {
            a.0.cmp(&b.0).then_with(|| line(a.1, a.2).cmp(line(b.1, b.2)))
        };
        edges.sort_by(compare);
        let mut twins: Vec<u32> = (0..count as u32).map(|edge| 2 * edge).collect();
        for ring in edges.chunk_by(|a, b| compare(a, b).is_eq()) {
            for (own, next) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                twins[own.1 as usize] = 2 * next.1 + u32::from(own.2 != next.2);
            }
        }
        Ok(twins)
    }
}
