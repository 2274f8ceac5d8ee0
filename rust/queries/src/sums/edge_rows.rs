//! Arrays with a value per edge, or per direction of each edge.

use crate::{Result, Routes};
use splz_paths::Step;
use splz_runtime::require;

/// The layout of an array with one row of edges, or with a second from head to tail.
#[derive(Clone, Copy)]
pub(crate) struct EdgeRows {
    edge_count: usize,
    /// Where the second row starts: at 0 if there is only one.
    second_row: usize,
}

impl EdgeRows {
    pub fn of(routes: &Routes, array: &[f64]) -> Result<Self> {
        let edge_count = routes.shape.edge_count as usize;
        let fits = [edge_count, 2 * edge_count].contains(&array.len());
        require(fits, "there must be one value per edge, or one per direction")?;
        Ok(Self { edge_count, second_row: array.len() - edge_count })
    }

    pub fn cell_count(self) -> usize {
        self.second_row + self.edge_count
    }

    /// Where the value of `step` lies in the array, whose entries are its *cells*.
    #[inline(always)]
    pub fn cell(self, step: Step) -> usize {
        step.edge() as usize + usize::from(step.is_against()) * self.second_row
    }
}
