//! Everything that decides a block's bytes: the prepared graph, the regions and the options.

use std::sync::Arc;
use std::time::Instant;

use splz_codec::varint;
use splz_paths::{Engine, NONE, Region};
use xxhash_rust::xxh3::Xxh3;

use super::Prepared;
use crate::format::arrays::{self, get_sequence, put_sequence};
use crate::format::{Codec, GRAPH, HIERARCHY, NETWORK, Reader, Storage, Summary, without_blocks};
use crate::trees::{self, BlockSize};
use crate::{Result, Work};
use splz_queries::{Order, RegionSolver};
use splz_runtime::require;

/// The section of a shipped plan that holds its options and regions.
const PLAN: &str = "plan";
const ENGINES: [Engine; 3] = [Engine::Boundary, Engine::Phast, Engine::Dijkstra];
/// One sampled region in this many also measures what its group saves.
const GROUP_SAMPLE: usize = 7;

#[derive(Clone, Copy, Debug)]
pub struct BlockOptions {
    pub codec: Codec,
    pub engine: Engine,
    /// The most hops from a source to its reference; see also [`Self::ONE_STEP`].
    pub len_to_dic: u32,
    /// How far to either side the LZ codec looks for a match.
    pub window: u32,
}

impl BlockOptions {
    /// The `len_to_dic` that stores every source against the dictionary.
    pub const ONE_STEP: u32 = u32::MAX;
}

impl Default for BlockOptions {
    fn default() -> Self {
        Self { codec: Codec::Patch, engine: Engine::Boundary, len_to_dic: 1, window: 32 }
    }
}

pub struct Plan {
    pub(super) prepared: Arc<Prepared>,
    pub(super) regions: Arc<[Region]>,
    solver: Arc<dyn RegionSolver>,
    options: BlockOptions,
}

/// What one region costs to build, to store and to query.
#[derive(Clone, Copy, Debug)]
pub struct BlockCost {
    pub seconds: f64,
    pub size: BlockSize,
}

/// What foretells the size of a region's block.
#[derive(Clone, Copy, Debug)]
pub struct RegionShape {
    pub sources: usize,
    /// The arcs that enter it from other regions.
    pub cut_arcs: u32,
    pub has_root: bool,
}

impl Plan {
    /// `labels` has one entry per user's node. `roots` lists positions preferred as roots.
    pub fn new(
        prepared: Arc<Prepared>,
        labels: &[u32],
        roots: &[u32],
        options: BlockOptions,
        work: &Work,
    ) -> Result<Self> {
        let user_count = prepared.summary.user_count;
        require(labels.len() == user_count as usize, "there must be one label per node")?;
        require(roots.iter().all(|&root| root < user_count), "a root lies beyond the last node")?;
        let regions = work.in_pool(|| prepared.solver.regions(labels, roots))?.into();
        Self::from_regions(prepared, regions, options)
    }

    fn from_regions(
        prepared: Arc<Prepared>,
        regions: Arc<[Region]>,
        options: BlockOptions,
    ) -> Result<Self> {
        let solver = prepared.solver.clone().for_regions(regions.clone());
        Self { prepared, regions, solver, options }.with_options(options)
    }

    /// The same regions under other options.
    pub fn with_options(&self, options: BlockOptions) -> Result<Self> {
        require(options.len_to_dic > 0, "len_to_dic must be positive")?;
        Ok(Self {
            prepared: self.prepared.clone(),
            regions: self.regions.clone(),
            solver: self.solver.clone(),
            options,
        })
    }

    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    pub(super) fn summary(&self) -> Summary {
        self.prepared.summary.with_codec(self.options.codec)
    }

    pub fn shapes(&self) -> Vec<RegionShape> {
        let network = self.prepared.solver.network();
        let mut region_of = vec![NONE; network.node_count()];
        for (at, region) in self.regions.iter().enumerate() {
            region.members.iter().for_each(|&source| region_of[source as usize] = at as u32);
        }
        let mut sizes = vec![0; self.regions.len()];
        for (tail, head, _) in network.arcs() {
            let region = region_of[head as usize];
            if let Some(size) = sizes.get_mut(region as usize) {
                *size += u32::from(region != region_of[tail as usize]);
            }
        }
        let shape = |(region, cut_arcs): (&Region, u32)| RegionShape {
            sources: region.sources().len(),
            cut_arcs,
            has_root: region.has_root,
        };
        self.regions.iter().zip(sizes).map(shape).collect()
    }

    /// Solves and encodes one region. Any order gives the same bytes, but ascending is fastest,
    /// since the regions of a group then share a sweep.
    pub fn block(&self, region: usize, work: &Work) -> Result<Vec<u8>> {
        self.make_block(region, Order::InTurn, work)
    }

    fn make_block(&self, region: usize, order: Order, work: &Work) -> Result<Vec<u8>> {
        require(region < self.regions.len(), "the plan has no such region")?;
        let BlockOptions { codec, engine, len_to_dic, window } = self.options;
        let mut solved = self.solver.solve(engine, region, len_to_dic, order, work)?;
        if codec == Codec::Patch && !self.regions[region].has_root {
            // A blank tree has the same code at any length, and this spares reading it.
            solved.dictionary.clear();
        }
        trees::encode(work.simd, &solved, codec, window as usize, &work.cancel)
    }

    /// Builds these regions only to measure them. Their seconds are those within a whole build.
    pub fn sample(&self, regions: &[usize], work: &Work) -> Result<Vec<BlockCost>> {
        let mut costs = work.map(regions, |&region| {
            let start = Instant::now();
            let block = self.make_block(region, Order::Scattered, work)?;
            let seconds = start.elapsed().as_secs_f64();
            Ok(BlockCost {
                seconds,
                size: trees::measure(&block, self.regions[region].sources().len()),
            })
        })?;
        if self.options.engine == Engine::Boundary {
            let grouped = (0..regions.len()).filter(|&at| self.regions[regions[at]].group != NONE);
            let few: Vec<usize> =
                grouped.clone().skip(GROUP_SAMPLE / 2).step_by(GROUP_SAMPLE).collect();
            let saved: f64 =
                work.map(&few, |&at| self.solver.seconds_saved(regions[at], work))?.iter().sum();
            let spent: f64 = few.iter().map(|&at| costs[at].seconds).sum();
            // The limits keep one disturbed measurement from spoiling the estimate.
            let kept = if spent > 0.0 { (1.0 - saved / spent).clamp(0.2, 1.0) } else { 1.0 };
            grouped.for_each(|at| costs[at].seconds *= kept);
        }
        Ok(costs)
    }

    fn encode(&self) -> Vec<u8> {
        let BlockOptions { engine, len_to_dic, window, .. } = self.options;
        let mut out = Vec::new();
        for value in [engine as u32, len_to_dic, window, self.regions.len() as u32] {
            varint::put(value.into(), &mut out);
        }
        for region in self.regions.iter() {
            varint::put(region.has_root.into(), &mut out);
            varint::put(region.group.into(), &mut out);
            put_sequence(&region.members, &mut out);
            put_sequence(&region.parent, &mut out);
        }
        out
    }

    /// Equal for two plans only if they make the same blocks.
    pub fn fingerprint(&self) -> [u8; 16] {
        let mut hash = Xxh3::new();
        hash.update(env!("CARGO_PKG_VERSION").as_bytes());
        hash.update(bytemuck::bytes_of(&self.summary()));
        self.prepared.sections.iter().for_each(|(_, bytes)| hash.update(bytes));
        hash.update(&self.encode());
        hash.digest128().to_le_bytes()
    }

    /// The plan as a worker of the same splz version receives it: a file without trees.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (summary, plan) = (self.summary(), self.encode());
        let searched = self
            .prepared
            .sections
            .iter()
            .filter(|(name, _)| [NETWORK, GRAPH, HIERARCHY].contains(name));
        let sections = searched.map(|(name, bytes)| (*name, &bytes[..])).chain([(PLAN, &plan[..])]);
        without_blocks(&summary, self.prepared.features(), sections)
    }

    /// The inverse of [`to_bytes`](Self::to_bytes), fit for [`block`](Self::block) alone.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        let file = Reader::new(Storage::Memory(bytes))?;
        let prepared = Prepared::read(&file)?;
        let (regions, options) = arrays::read(&file, PLAN, |input| {
            let engine = ENGINES[input.get::<usize>()? % ENGINES.len()];
            let options = BlockOptions {
                codec: prepared.summary.codec(),
                engine,
                len_to_dic: input.get()?,
                window: input.get()?,
            };
            let regions = (0..input.get_count()?).map(|_| {
                Ok(Region {
                    has_root: input.get::<u8>()? != 0,
                    group: input.get()?,
                    members: get_sequence(input)?,
                    parent: get_sequence(input)?,
                })
            });
            Ok((regions.collect::<Result<_, _>>()?, options))
        })?;
        Self::from_regions(Arc::new(prepared), regions, options)
    }
}
