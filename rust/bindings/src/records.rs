//! Results with several parts, which Python reads by name.

use pyo3::prelude::*;
use splz_index as core;

use crate::OwnedArray;

/// The sizes of an index.
#[pyclass(frozen, get_all, module = "splz._core")]
pub struct Counts {
    pub nodes: u32,
    /// Per tree: one for each node and each helper.
    pub slots: u32,
    pub edges: u32,
    pub regions: usize,
    pub key_bits: u32,
    pub inward: bool,
    /// Whether any helper stands for turn rules.
    pub has_turns: bool,
    pub has_trees: bool,
}

/// Each node's neighbours in either direction, as compressed sparse rows.
#[pyclass(frozen, get_all, module = "splz._core")]
pub struct Skeleton {
    pub first: OwnedArray<u32>,
    pub neighbours: OwnedArray<u32>,
}

#[pyclass(frozen, get_all, module = "splz._core")]
pub struct RegionShape {
    sources: usize,
    cut_arcs: u32,
    has_root: bool,
}

impl From<core::RegionShape> for RegionShape {
    fn from(core::RegionShape { sources, cut_arcs, has_root }: core::RegionShape) -> Self {
        Self { sources, cut_arcs, has_root }
    }
}

#[pyclass(frozen, get_all, module = "splz._core")]
pub struct BlockCost {
    seconds: f64,
    bytes: usize,
    dictionary_bytes: usize,
    chain_steps: u64,
    chain_bytes: u64,
}

impl From<core::BlockCost> for BlockCost {
    fn from(core::BlockCost { seconds, size }: core::BlockCost) -> Self {
        let core::BlockSize { bytes, dictionary_bytes, chain_steps, chain_bytes } = size;
        Self { seconds, bytes, dictionary_bytes, chain_steps, chain_bytes }
    }
}

/// Bounds on the bytes of a file.
#[pyclass(frozen, get_all, module = "splz._core")]
pub struct SizeRange {
    pub least: u64,
    pub most: u64,
}

/// Per node, the closest source and how far it is.
#[pyclass(frozen, get_all, module = "splz._core")]
pub struct NearestSource {
    pub distance: OwnedArray<f64>,
    pub source: OwnedArray<i32>,
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<BlockCost>()?;
    module.add_class::<Counts>()?;
    module.add_class::<NearestSource>()?;
    module.add_class::<RegionShape>()?;
    module.add_class::<SizeRange>()?;
    module.add_class::<Skeleton>()
}
