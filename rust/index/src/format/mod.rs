//! The file format, as `docs/format.md` defines it. All integers are little-endian.

pub mod arrays;
mod edges;
mod reader;
mod storage;
mod tables;
mod writer;

use bytemuck::{Pod, Zeroable};
use splz_paths::{MAX_NODES, Network, Scale};

use crate::{Error, Result};
pub use edges::Ends;
pub use reader::Reader;
pub use storage::Storage;
pub use tables::{Contents, IndexFile, Section};
pub use writer::{Writer, reseal, without_blocks};

/// The newest. A file that needs none of the [`Features`] says 1, so that an older splz reads it.
const FORMAT_VERSION: u32 = 2;
const MAGIC: [u8; 8] = *b"\x89SPLZ\r\n\x1a";
/// Stands in place of [`MAGIC`] until a file is complete.
pub const UNFINISHED: [u8; 8] = *b"SPLZPART";
pub const HEADER_LEN: usize = size_of::<Header>();
/// Bytes under one checksum.
const PAGE: usize = 4096;

pub const SUMMARY: &str = "summary";
/// The options and the kind of ids. Python writes it.
pub const META: &str = "meta";
pub const REGIONS: &str = "regions";
pub const PLACES: &str = "places";
pub const NETWORK: &str = "network";
pub const GRAPH: &str = "graph";
pub const HIERARCHY: &str = "hierarchy";
pub const ENDS: &str = "ends";
pub const WEIGHTS: &str = "weights";
pub const TURNS: &str = "turns";
/// The sections that this crate makes.
pub const CORE_SECTIONS: [&str; 9] =
    [NETWORK, GRAPH, HIERARCHY, ENDS, WEIGHTS, TURNS, PLACES, REGIONS, SUMMARY];

/// What a reader must know of, or else would misread the file.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Features(u32);

impl Features {
    const NONE: Self = Self(0);
    pub const NO_TREES: Self = Self(1);
    /// Some helpers stand for turn rules, and those have no trees.
    pub const TURNS: Self = Self(2);
    const KNOWN: Self = Self::NO_TREES.and(Self::TURNS);

    pub fn of_network(network: &Network) -> Self {
        if network.has_turns { Self::TURNS } else { Self::NONE }
    }

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn has(self, other: Self) -> bool {
        self.and(other) == self
    }

    fn version(self) -> u32 {
        if self == Self::NONE { 1 } else { FORMAT_VERSION }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    features: Features,
    file_len: u64,
    directory: u64,
    checksums: u64,
    /// A hash of the page checksums, which tells one index from another.
    identity: [u8; 16],
    spare: u32,
    checksum: u32,
}

impl Header {
    fn own_checksum(&self) -> u32 {
        crc32fast::hash(&bytemuck::bytes_of(self)[..HEADER_LEN - 4])
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct DirectoryEntry {
    name: [u8; 16],
    offset: u64,
    len: u64,
}

impl DirectoryEntry {
    fn name(&self) -> &[u8] {
        self.name.split(|&byte| byte == 0).next().unwrap_or_default()
    }
}

/// Stands before each block, so that a killed build can tell which blocks are whole.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Frame {
    pub region: u32,
    pub len: u32,
    pub hash: u64,
}

impl Frame {
    /// A block starts at a multiple of this: a cache line.
    pub const ALIGNMENT: usize = 64;

    pub fn new(region: usize, block: &[u8]) -> Self {
        Self {
            region: region as u32,
            len: block.len() as u32,
            hash: xxhash_rust::xxh3::xxh3_64(block),
        }
    }

    /// The zero bytes that go before a frame at `offset`, so that its block starts a cache line.
    pub fn padding(offset: u64) -> usize {
        (offset + size_of::<Self>() as u64).wrapping_neg() as usize % Self::ALIGNMENT
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RegionEntry {
    pub offset: u64,
    pub len: u32,
    /// The sources of this region and all before it.
    pub places_end: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Patch,
    Lz,
}

/// The counts and choices that everything else in the file depends on.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Summary {
    pub user_count: u32,
    /// The user's nodes and the helpers.
    pub node_count: u32,
    pub edge_count: u32,
    codec: u32,
    pub key_bits: u32,
    exponent: i32,
    shift: u32,
}

impl Summary {
    pub(crate) fn new(
        user_count: usize,
        node_count: usize,
        edge_count: usize,
        scale: Scale,
    ) -> Self {
        let Scale { key_bits, exponent, shift } = scale;
        let (user_count, node_count, edge_count) =
            (user_count as u32, node_count as u32, edge_count as u32);
        Self { user_count, node_count, edge_count, codec: 0, key_bits, exponent, shift }
    }

    pub(crate) fn with_codec(self, codec: Codec) -> Self {
        Self { codec: codec as u32, ..self }
    }

    pub(crate) fn read(file: &Reader) -> Result<Self> {
        let is_valid = |summary: &Self| {
            (1..=summary.node_count).contains(&summary.user_count)
                && summary.node_count as usize <= MAX_NODES
                && summary.edge_count < 1 << 30
                && summary.codec <= Codec::Lz as u32
                && [32, 64, 128].contains(&summary.key_bits)
                && (-1074..1024).contains(&summary.exponent)
                && summary.shift < summary.key_bits - 4
        };
        let summary = bytemuck::try_pod_read_unaligned(file.section(SUMMARY)?).ok();
        summary.filter(is_valid).ok_or_else(|| damaged_section(SUMMARY, "a field is out of range"))
    }

    pub fn codec(&self) -> Codec {
        if self.codec == Codec::Lz as u32 { Codec::Lz } else { Codec::Patch }
    }

    pub(crate) fn scale(&self) -> Scale {
        Scale { key_bits: self.key_bits, exponent: self.exponent, shift: self.shift }
    }
}

pub fn damaged_section(name: &str, fault: impl ToString) -> Error {
    Error::damaged(format_args!("section '{name}'"), fault)
}

/// The records of a table whose bytes may not be aligned.
pub fn records<T: Pod>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned)
}
