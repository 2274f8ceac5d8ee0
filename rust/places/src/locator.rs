//! The nearest point of the nearest edge, from a packed R-tree of the shapes' straight pieces.
//!
//! On the globe the tree holds degrees. Each search narrows them by the cosine of its own point's
//! latitude, so no projection has to suit the whole network.

use splz_runtime::{Error, Result, Work, memory, require};
use static_aabb2d_index::{AABB, StaticAABB2DIndex, StaticAABB2DIndexBuilder, hilbert_xy_to_index};

use crate::{Ground, Point, Shapes};

/// The children of a box in the tree.
const FAN_OUT: usize = 8;
const POINTS_PER_TASK: usize = 4096;

/// Where a point meets the network.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// `u32::MAX` for a point without coordinates.
    pub edge: u32,
    /// The share of the edge's length that lies between its tail and the spot.
    pub fraction: f64,
    /// From the point.
    pub distance: f64,
    pub at: Point,
}

const NOWHERE: Spot =
    Spot { edge: u32::MAX, fraction: f64::NAN, distance: f64::NAN, at: [f64::NAN; 2] };

/// A straight part of an edge, from its lesser end, so that equal lines tie exactly.
#[derive(Clone, Copy)]
struct Piece {
    ends: [Point; 2],
    /// Those of its ends.
    fractions: [f64; 2],
    edge: u32,
}

pub struct Locator {
    ground: Ground,
    tree: StaticAABB2DIndex<f64>,
    /// In the order of the tree's leaves.
    pieces: Vec<Piece>,
    bounds: AABB<f64>,
}

/// One point's search, and the best piece so far. Distances are squared, in units of y.
struct Search {
    point: Point,
    width: f64,
    distance: f64,
    edge: u32,
    piece: usize,
    along: f64,
}

impl Locator {
    /// Prepares for the edges that `qualify`. The first of some [twins](Shapes::twins) stands for all.
    pub fn new(shapes: &Shapes, twins: &[u32], qualify: &[bool], work: &Work) -> Result<Self> {
        let count = shapes.edge_count();
        require([twins.len(), qualify.len()] == [count; 2], "there must be one entry per edge")?;
        let (mut is_covered, mut pieces) = (vec![false; count], Vec::new());
        for edge in 0..count as u32 {
            if qualify[edge as usize] && !is_covered[edge as usize] {
                work.cancel.check()?;
                cut_into_pieces(shapes, edge, &mut pieces)?;
                let mut twin = edge as usize;
                while !std::mem::replace(&mut is_covered[twin], true) {
                    twin = twins[twin] as usize / 2;
                }
            }
        }
        let mut builder = StaticAABB2DIndexBuilder::new_with_node_size(pieces.len(), FAN_OUT);
        for Piece { ends: [a, b], .. } in &pieces {
            builder.add(a[0], a[1].min(b[1]), b[0], a[1].max(b[1]));
        }
        let tree = builder.build().map_err(|error| Error::Argument(error.to_string()))?;
        let bounds = tree.bounds().ok_or_else(|| Error::Argument("no edge has a shape".into()))?;
        let pieces = tree.item_indices().iter().map(|&piece| pieces[piece]).collect();
        Ok(Self { ground: shapes.ground, tree, pieces, bounds })
    }

    /// The spot of each point. Of edges that are equally near, the first wins.
    pub fn locate(&self, points: &[Point], work: &Work) -> Result<Vec<Spot>> {
        require(points.len() < 1 << 32, "there are over 2^32 points")?;
        // Along the tree's own curve, each search finds the boxes of the last one in cache.
        let AABB { min_x, min_y, max_x, max_y } = self.bounds;
        let cell = |x: f64, low: f64, high: f64| ((x - low) / (high - low) * 65535.0) as u16;
        let on_curve = |(number, &[x, y]): (u64, &Point)| {
            let place = hilbert_xy_to_index(cell(x, min_x, max_x), cell(y, min_y, max_y));
            u64::from(place) << 32 | number
        };
        let mut order: Vec<u64> = (0..).zip(points).map(on_curve).collect();
        order.sort_unstable();
        let mut spots = Vec::new();
        memory::reserve(&mut spots, points.len())?;
        spots.resize(points.len(), NOWHERE);
        let find = |task: &&[u64], _: &mut (), found: &mut Vec<Spot>| {
            let own: Vec<Point> = task.iter().map(|&entry| points[entry as u32 as usize]).collect();
            let mut last = 0;
            found.clear();
            found.extend(own.into_iter().map(|point| self.nearest(point, &mut last)));
            Ok(())
        };
        let tasks: Vec<&[u64]> = order.chunks(POINTS_PER_TASK).collect();
        splz_runtime::in_order(work, &tasks, find, |task, found| {
            task.iter().zip(found).for_each(|(&entry, &spot)| spots[entry as u32 as usize] = spot);
        })?;
        Ok(spots)
    }

    /// `last` is a piece that may be near, and becomes the one that is found.
    fn nearest(&self, point: Point, last: &mut usize) -> Spot {
        if !point.iter().all(|x| x.is_finite()) {
            return NOWHERE;
        }
        let own = self.ground.beside(f64::midpoint(self.bounds.min_x, self.bounds.max_x), point);
        let (width, edge) = (self.ground.width_at(point), u32::MAX);
        let mut search =
            Search { point: own, width, distance: f64::INFINITY, edge, piece: *last, along: 0.0 };
        search.try_piece(*last, &self.pieces[*last]);
        let turns: &[f64] =
            if self.ground == Ground::Globe { &[0.0, -360.0, 360.0] } else { &[0.0] };
        for turn in turns {
            search.point[0] = own[0] + turn;
            if search.distance_to(&self.bounds) <= search.distance {
                let root = self.tree.all_boxes().len() - 1;
                self.descend(root, self.tree.level_bounds().len() - 1, &mut search);
            }
        }
        *last = search.piece;
        let Piece { ends: [a, b], fractions, edge } = self.pieces[search.piece];
        let between =
            |a: f64, b: f64| if search.along == 1.0 { b } else { a + search.along * (b - a) };
        let at = [between(a[0], b[0]), between(a[1], b[1])];
        let fraction = between(fractions[0], fractions[1]).clamp(0.0, 1.0);
        let at = self.ground.beside(point[0], at);
        Spot { edge, fraction, distance: self.ground.distance(point, at), at }
    }

    /// Visits the children of a box on `level` that could hold a nearer piece, the nearest first.
    fn descend(&self, parent: usize, level: usize, search: &mut Search) {
        let first = self.tree.all_box_indices()[parent];
        let children = first..(first + FAN_OUT).min(self.tree.level_bounds()[level - 1]);
        if level == 1 {
            return children.for_each(|piece| search.try_piece(piece, &self.pieces[piece]));
        }
        let (mut near, mut count) = ([(0.0, 0); FAN_OUT], 0);
        for (child, bounds) in children.clone().zip(&self.tree.all_boxes()[children]) {
            near[count] = (search.distance_to(bounds), child);
            count += usize::from(near[count].0 <= search.distance);
        }
        near[..count].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for &(distance, child) in &near[..count] {
            if distance <= search.distance {
                self.descend(child, level - 1, search);
            }
        }
    }
}

impl Search {
    #[inline(always)]
    fn distance_to(&self, bounds: &AABB<f64>) -> f64 {
        let [x, y] = self.point;
        let dx = (bounds.min_x - x).max(x - bounds.max_x).max(0.0) * self.width;
        let dy = (bounds.min_y - y).max(y - bounds.max_y).max(0.0);
        // Rounding must not hide a piece that ties with the best.
        (dx * dx + dy * dy) * (1.0 - 1e-9)
    }

    #[inline(always)]
    fn try_piece(&mut self, number: usize, piece: &Piece) {
        let seen = |end: Point| [(end[0] - self.point[0]) * self.width, end[1] - self.point[1]];
        let ([ax, ay], [bx, by]) = (seen(piece.ends[0]), seen(piece.ends[1]));
        let (dx, dy) = (bx - ax, by - ay);
        // A piece without length gives NaN, which `max` turns into 0.
        #[expect(clippy::manual_clamp)]
        let along = (-(ax * dx + ay * dy) / (dx * dx + dy * dy)).max(0.0).min(1.0);
        let [x, y] = if along == 1.0 { [bx, by] } else { [ax + along * dx, ay + along * dy] };
        let distance = x * x + y * y;
        if (distance, piece.edge, number) < (self.distance, self.edge, self.piece) {
            (self.distance, self.edge, self.piece, self.along) =
                (distance, piece.edge, number, along);
        }
    }
}

fn cut_into_pieces(shapes: &Shapes, edge: u32, pieces: &mut Vec<Piece>) -> Result<()> {
    let (ground, line, start) = (shapes.ground, &shapes.points[shapes.range(edge)], pieces.len());
    memory::reserve(pieces, line.len())?;
    let mut length = 0.0;
    for pair in line.windows(2) {
        let (ends, before) = ([pair[0], ground.beside(pair[0][0], pair[1])], length);
        length += ground.distance(pair[0], pair[1]);
        pieces.push(Piece { ends, fractions: [before, length], edge });
    }
    for piece in &mut pieces[start..] {
        piece.fractions = piece.fractions.map(|own| if length > 0.0 { own / length } else { 0.0 });
        if piece.ends[1] < piece.ends[0] {
            piece.ends.reverse();
            piece.fractions.reverse();
        }
    }
    Ok(())
}
