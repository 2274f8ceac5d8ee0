//! Arrays with a value per edge, or per direction of each edge.

use crate::{Index, Result};
use splz_runtime::require;

/// An edge, in the direction in which a tree leads along it.
#[derive(Clone, Copy, Default)]
pub(super) struct DirectedEdge(
    /// Twice the edge's number, plus one if it descends.
    u32,
);

impl DirectedEdge {
    /// An edge *descends* if it leads to the end with the lower position.
    #[inline(always)]
    pub fn new(edge: u32, descends: bool) -> Self {
        Self(edge << 1 | u32::from(descends))
    }
}

/// The layout of an array with one row of edges, or with a second for those that descend.
#[derive(Clone, Copy)]
pub(super) struct EdgeRows {
    edge_count: usize,
    /// Where the row for edges that descend starts: at 0 if there is only one.
    second_row: usize,
}

impl EdgeRows {
    pub fn of(index: &Index, array: &[f64]) -> Result<Self> {
        let edge_count = index.summary.edge_count as usize;
        let fits = [edge_count, 2 * edge_count].contains(&array.len());
        require(fits, "there must be one value per edge, or one per direction")?;
        Ok(Self { edge_count, second_row: array.len() - edge_count })
    }

    pub fn cell_count(self) -> usize {
        self.second_row + self.edge_count
    }

    /// Where the value of `step` lies in the array, whose entries are its *cells*.
    #[inline(always)]
    pub fn cell(self, step: DirectedEdge) -> usize {
        (step.0 >> 1) as usize + (step.0 & 1) as usize * self.second_row
    }
}
