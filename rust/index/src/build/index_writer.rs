//! Collects blocks, in any order, into a file that has them in the order of their regions.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytemuck::{bytes_of, cast_slice};

use super::sink::Sink;
use super::syncer::Syncer;
use super::{Partial, Plan};
use crate::format::{
    Frame, HEADER_LEN, PLACES, REGIONS, Reader, RegionEntry, SUMMARY, Storage, Summary, UNFINISHED,
    Writer, records,
};
use crate::{Error, Index, Result, Work};
use splz_runtime::require;

/// Blocks per thread that may wait in memory for an earlier one.
const BACKLOG: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub max_size: Option<u64>,
    /// The free space of the disk, or of memory, where the index goes.
    pub room: Option<u64>,
}

pub struct IndexWriter {
    plan: Arc<Plan>,
    /// Empty for an index in memory.
    path: PathBuf,
    writer: Writer<Sink>,
    extras: Vec<(String, Vec<u8>)>,
    limits: Limits,
    source_count: usize,
    written: Vec<RegionEntry>,
    waiting: BTreeMap<usize, Vec<u8>>,
    /// Whether an earlier build made some of the blocks.
    is_resumed: bool,
}

impl IndexWriter {
    /// Starts the index, or resumes what an earlier build of the same plan left at `path`.
    /// `extras` are further sections, which this crate stores without reading them.
    pub fn new(
        plan: Arc<Plan>,
        path: Option<&Path>,
        extras: Vec<(String, Vec<u8>)>,
        limits: Limits,
        work: &Work,
    ) -> Result<Self> {
        require(extras.iter().all(|(name, _)| name.len() <= 16), "a section's name is too long")?;
        let sink = match path {
            Some(path) => {
                Sink::File(Partial::open(path).map_err(Error::io(path))?, Syncer::default())
            }
            None => Sink::Memory(Cursor::default()),
        };
        let path = path.map(Path::to_owned).unwrap_or_default();
        let (writer, written, waiting) = (Writer::new(sink), Vec::new(), BTreeMap::new());
        let mut output = Self {
            source_count: plan.regions.iter().map(|region| region.sources().len()).sum(),
            plan,
            path: path.clone(),
            writer,
            extras,
            limits,
            written,
            waiting,
            is_resumed: false,
        };
        output.resume(work).map_err(Error::io(&path))?;
        work.cancel.check()?;
        output.check_size(0)?;
        Ok(output)
    }

    /// The least and the most size of a file with `block_bytes` in its blocks, and extras of these
    /// lengths. They differ by the padding that aligns each block.
    pub fn size_range(plan: &Plan, block_bytes: u64, extras: &[usize]) -> RangeInclusive<u64> {
        let size = |padding: usize| {
            let leads = plan.regions.len() * (size_of::<Frame>() + padding);
            Self::size_with(plan, (HEADER_LEN + leads) as u64 + block_bytes, extras.iter().copied())
        };
        size(0)..=size(Frame::ALIGNMENT)
    }

    fn size_with(plan: &Plan, offset: u64, extras: impl Iterator<Item = usize>) -> u64 {
        let tables = [
            size_of::<Summary>(),
            plan.regions.len() * size_of::<RegionEntry>(),
            plan.summary().user_count as usize * size_of::<u32>(),
        ];
        let arrays = plan.prepared.sections.iter().map(|(_, bytes)| bytes.len());
        Writer::<Sink>::final_size(offset, tables.into_iter().chain(arrays).chain(extras))
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// How many regions, from the first, are in the file.
    pub fn done(&self) -> usize {
        self.written.len()
    }

    /// Keeps the leading blocks that are whole, if the file is from this plan, and cuts the rest.
    fn resume(&mut self, work: &Work) -> io::Result<()> {
        let mut placeholder = [0; HEADER_LEN];
        if let Sink::File(partial, _) = &self.writer.sink {
            placeholder[..24]
                .copy_from_slice(&[&UNFINISHED[..], &self.plan.fingerprint()].concat());
            let mut file = partial.file.try_clone()?;
            let found = file.metadata()?.len();
            if read_up_to(&mut file, HEADER_LEN)? == placeholder || self.is_finished_in(&file) {
                while self.done() < self.plan.regions.len() && self.resume_block(&mut file)? {
                    if work.cancel.check().is_err() {
                        return Ok(());
                    }
                }
            }
            self.is_resumed = self.done() > 0;
            self.keep_partial(self.is_resumed);
            file.set_len(self.writer.offset())?;
            // The old file was not counted as free space.
            self.limits.room = self.limits.room.map(|room| room + found);
        }
        self.writer.sink.rewind()?;
        self.writer.sink.write_all(&placeholder)?;
        self.writer.sink.seek(SeekFrom::Start(self.writer.offset())).map(drop)
    }

    /// Whether `file` is this very index, whole: what a build leaves that could not rename it.
    /// Its header has replaced the fingerprint, so the sections are compared instead.
    fn is_finished_in(&self, file: &File) -> bool {
        let Ok(Ok(found)) = Storage::map_file(file).map(Reader::new) else { return false };
        let has = |name, bytes: &[u8]| found.section(name).is_ok_and(|own| own == bytes);
        let ends = self.plan.regions.iter().scan(0, |end, region| {
            *end += region.sources().len() as u32;
            Some(*end)
        });
        let entries = records::<RegionEntry>(found.section(REGIONS).unwrap_or_default());
        entries.map(|entry| entry.places_end).eq(ends)
            && has(SUMMARY, bytes_of(&self.plan.summary()))
            && has(PLACES, cast_slice(&self.places()))
            && self.plan.prepared.sections.iter().all(|(name, bytes)| has(name, bytes))
            && self.extras.iter().all(|(name, bytes)| has(name, bytes))
    }

    /// Per user's node: the place of its tree, counting through the regions.
    fn places(&self) -> Vec<u32> {
        let network = self.plan.prepared.solver.network();
        let mut place_of = vec![0u32; network.node_count()];
        let sources = self.plan.regions.iter().flat_map(|region| region.sources());
        (0..).zip(sources).for_each(|(place, &source)| place_of[source as usize] = place);
        (0..network.user_count as u32).map(|node| place_of[network.start(node) as usize]).collect()
    }

    fn resume_block(&mut self, file: &mut impl Read) -> io::Result<bool> {
        let padding = Frame::padding(self.writer.offset());
        let lead = read_up_to(file, padding + size_of::<Frame>())?;
        let Some(frame) = lead.get(padding..).and_then(|bytes| records::<Frame>(bytes).next())
        else {
            return Ok(false);
        };
        let block = read_up_to(file, frame.len as usize)?;
        if lead != self.lead(&block) {
            return Ok(false);
        }
        self.writer.skip(&lead);
        self.note(&block);
        self.writer.skip(&block);
        Ok(true)
    }

    /// The padding and frame that go before the next block.
    fn lead(&self, block: &[u8]) -> Vec<u8> {
        [
            &[0; Frame::ALIGNMENT][..Frame::padding(self.writer.offset())],
            bytes_of(&Frame::new(self.done(), block)),
        ]
        .concat()
    }

    /// Enters the block that starts at the writer's offset.
    fn note(&mut self, block: &[u8]) {
        let places_end = self.places_done() + self.plan.regions[self.done()].sources().len() as u32;
        self.written.push(RegionEntry {
            offset: self.writer.offset(),
            len: block.len() as u32,
            places_end,
        });
        self.keep_partial(true);
    }

    fn places_done(&self) -> u32 {
        self.written.last().map_or(0, |entry| entry.places_end)
    }

    fn keep_partial(&mut self, keep: bool) {
        if let Sink::File(partial, _) = &mut self.writer.sink {
            partial.keep = keep;
        }
    }

    /// Refuses `more` bytes if they break a limit, or if the regions so far show that others will.
    fn check_size(&mut self, more: usize) -> Result<()> {
        let offset = self.writer.offset() + more as u64;
        let size =
            Self::size_with(&self.plan, offset, self.extras.iter().map(|(_, bytes)| bytes.len()));
        let share = f64::from(self.places_done()) / self.source_count as f64;
        let is_fair_sample = self.done() >= 8 && share >= 0.02;
        let to_come =
            if is_fair_sample { self.writer.offset() as f64 * (1.0 / share - 1.0) } else { 0.0 };
        let error = match self.limits {
            Limits { max_size: Some(max_size), .. } if size > max_size => Error::MaxSize(max_size),
            // The forecast is discounted, since a wrong refusal is worse than a late one.
            Limits { room: Some(room), .. } if size as f64 + 0.7 * to_come > room as f64 => {
                Error::Limit(format!(
                    "the index needs {} {:.1} MB, but only {:.1} MB {} free",
                    if is_fair_sample { "about" } else { "at least" },
                    (size as f64 + to_come) / 1e6,
                    room as f64 / 1e6,
                    if self.path.as_os_str().is_empty() {
                        "of memory are"
                    } else {
                        "of its disk are"
                    },
                ))
            }
            _ => return Ok(()),
        };
        // Regions that an earlier build finished wait for the user to make room.
        self.keep_partial(self.is_resumed && matches!(error, Error::Limit(_)));
        Err(error)
    }

    /// Takes a region's block, and writes all that are now next in line.
    pub fn push(&mut self, region: usize, block: Vec<u8>) -> Result<()> {
        require(
            (self.done()..self.plan.regions.len()).contains(&region),
            "that region is not awaited",
        )?;
        self.waiting.insert(region, block);
        while let Some(block) = self.waiting.remove(&self.done()) {
            let lead = self.lead(&block);
            self.check_size(lead.len() + block.len())?;
            self.write_block(&lead, &block).map_err(Error::io(&self.path))?;
        }
        Ok(())
    }

    fn write_block(&mut self, lead: &[u8], block: &[u8]) -> io::Result<()> {
        self.writer.write(lead)?;
        self.note(block);
        self.writer.write(block)
    }

    /// Makes the remaining blocks on this machine's threads.
    pub fn fill(&mut self, work: &Work) -> Result<()> {
        let plan = self.plan.clone();
        let regions = self.done()..plan.regions.len();
        work.set_done(self.done());
        let (output, failed) = (Mutex::new(self), AtomicBool::new(false));
        let make = |region: usize| {
            while region >= work.done() + BACKLOG * work.threads && !failed.load(Ordering::Relaxed)
            {
                work.cancel.check()?;
                std::thread::sleep(Duration::from_millis(1));
            }
            let block = plan.block(region, work)?;
            // If a writer has panicked, the call ends with that panic.
            let Ok(mut output) = output.lock() else { return Ok(()) };
            if !failed.load(Ordering::Relaxed) {
                output
                    .push(region, block)
                    .inspect_err(|_| failed.store(true, Ordering::Relaxed))?;
                work.set_done(output.done());
            }
            Ok(())
        };
        work.for_each(regions, |region| {
            make(region).inspect_err(|_: &Error| failed.store(true, Ordering::Relaxed))
        })
    }

    /// Writes the sections, publishes the file, and opens it.
    pub fn finish(mut self, work: &Work) -> Result<Index> {
        require(self.done() == self.plan.regions.len(), "some regions are still missing")?;
        self.check_size(0)?;
        let places = self.places();
        let summary = self.plan.summary();
        let arrays = self.plan.prepared.sections.iter().map(|(name, bytes)| (*name, &bytes[..]));
        let extras = self.extras.iter().map(|(name, bytes)| (&name[..], &bytes[..]));
        let tables = [
            (PLACES, cast_slice(&places)),
            (REGIONS, cast_slice(&self.written)),
            (SUMMARY, bytes_of(&summary)),
        ];
        let failure = Error::io(&self.path);
        for (name, bytes) in arrays.chain(extras).chain(tables) {
            work.cancel.check()?;
            self.writer.section(name, bytes).map_err(&failure)?;
        }
        // The header makes the file open, so all else reaches the disk first.
        self.writer.sink.flush().map_err(&failure)?;
        work.cancel.check()?;
        let storage = match self.writer.finish(self.plan.prepared.features()).map_err(&failure)? {
            Sink::Memory(cursor) => {
                let mut bytes = cursor.into_inner();
                bytes.shrink_to_fit();
                Storage::Memory(bytes)
            }
            Sink::File(partial, _) => {
                let file = partial.publish().map_err(&failure)?;
                Storage::map_file(&file).map_err(|error| {
                    let message = format!("the index is finished, but cannot be opened: {error}");
                    failure(io::Error::new(error.kind(), message))
                })?
            }
        };
        Index::new(storage, work.simd)
    }
}

/// Reads `len` bytes, or as many as there are.
fn read_up_to(file: &mut impl Read, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
}
