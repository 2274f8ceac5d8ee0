//! Whole trees, kept in memory so that a query of a preloaded index reads and patches less.
//!
//! From the file, a query waits for its dictionary to come from main memory, and then applies some
//! thousands of patches. A *checkpoint* is the packed tree of a source on the way, or the dictionary
//! itself; a query starts from the last one on its chain. Trees have most of their lines in common,
//! even those of distant regions. So each distinct line is kept once, and the common ones stay in
//! the cache:
//!
//! ```text
//! lines          a b c d e
//! checkpoint 0   0 1 2          a b c
//! checkpoint 1   0 3 2          a d c
//! checkpoint 2   4 3 2          e d c
//! ```

use std::collections::HashMap;
use std::sync::Mutex;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use splz_codec::dictionary::{self, Packed};
use splz_codec::{LINE, Line, Unpacking};
use splz_paths::NONE;
use splz_queries::TreeSource;
use splz_simd::{Buffer, prefetch_at, vectorized};

use super::StoredTrees;
use super::block::Block;
use crate::{Result, Work};

/// A larger tree does not fit a core's own cache. Writing it then takes most of a query's time.
pub const MOST_NODES: u32 = 1 << 20;
/// A source's checkpoint is seldom more than this many records before it.
pub const NEAR_RECORDS: u32 = 96;
/// Checkpoints take at most as many bytes as the blocks, within these bounds.
const LEAST_ROOM: usize = 1 << 19;
const MOST_ROOM: usize = 1 << 28;
/// A step of a chain takes as long as this many further bytes of deltas.
const BYTES_PER_STEP: u64 = 100;
/// However small the trees, a checkpoint must spare its sources this many bytes of deltas.
const LEAST_SAVING: u64 = 1 << 15;

/// A checkpoint is this, then its picks from the lines, and then its exceptions.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    /// Of its source in the region, or [`NONE`] for the dictionary.
    number: u32,
    width: u32,
    pick_count: u32,
    exception_bytes: u32,
}

const HEAD_WORDS: usize = size_of::<Head>() / size_of::<u32>();

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    /// Where the source's checkpoint starts in the words, or [`NONE`].
    start: u32,
    place: u32,
}

pub struct Checkpoints {
    /// One per user's node.
    entries: Buffer<Entry>,
    /// The checkpoints, end to end.
    words: Buffer<u32>,
    lines: Buffer<Line>,
    /// The words that nearly every checkpoint has at least.
    usual_words: usize,
}

/// A source whose checkpoint is on its way from memory.
pub struct Found<'a> {
    pub place: u32,
    words: &'a [u32],
    lines: &'a [Line],
}

pub struct Checkpoint<'a> {
    /// Of its source in the region, or [`NONE`] for the dictionary.
    pub number: u32,
    pub lines: Unpacking<'a>,
    pub exceptions: &'a [u8],
}

impl<'a> Found<'a> {
    #[inline]
    pub fn checkpoint(&self) -> Checkpoint<'a> {
        let (head, rest) = self.words.split_first_chunk::<HEAD_WORDS>().expect("a checkpoint");
        let head: Head = bytemuck::cast(*head);
        let (picks, rest) = rest.split_at(head.pick_count as usize);
        Checkpoint {
            number: head.number,
            lines: Unpacking::start(self.lines, picks, head.width as u8),
            exceptions: &cast_slice(rest)[..head.exception_bytes as usize],
        }
    }
}

impl Checkpoints {
    pub fn new(trees: &StoredTrees, work: &Work) -> Result<Self> {
        let block_bytes: usize = trees.regions.iter().map(|entry| entry.len as usize).sum();
        let store = Mutex::new(Store::new(block_bytes.clamp(LEAST_ROOM, MOST_ROOM)));
        let mut starts = vec![Vec::new(); trees.regions.len()];
        work.for_each(starts.iter_mut().enumerate(), |(region, starts)| {
            add_region(trees, &trees.block(region)?, &store, work).map(|found| *starts = found)
        })?;
        let mut entries = Buffer::zeroed(trees.file.shape.user_count as usize);
        for (source, entry) in (0..).zip(entries.iter_mut()) {
            let (region, number) = trees.locate(source)?;
            let place = trees.first_place(region) + number;
            *entry = Entry { start: starts[region][number as usize], place };
        }
        let Store { words, lines, .. } = store.into_inner().expect("no job panicked");
        let usual_words = HEAD_WORDS + trees.file.shape.node_count as usize / (4 * LINE);
        Ok(Self { entries, words, lines, usual_words })
    }

    /// Requests what [`find`](Self::find) reads first.
    #[inline]
    pub fn prefetch(&self, source: u32) {
        prefetch_at(&self.entries, source as usize);
    }

    /// Requests the checkpoint of `source`, if it has one.
    #[inline]
    pub fn find(&self, source: u32) -> Option<Found<'_>> {
        let entry = self.entries.get(source as usize).filter(|entry| entry.start != NONE)?;
        let words = &self.words[entry.start as usize..];
        for at in (0..self.usual_words + 2 * LINE).step_by(LINE / size_of::<u32>()) {
            prefetch_at(words, at);
        }
        Some(Found { place: entry.place, words, lines: &self.lines })
    }
}

/// Which sources become checkpoints: each that spares those below it more than `saving` bytes of
/// deltas in all. References point backwards, so a source comes after all that depend on it.
fn choose(block: &Block, saving: u64) -> Result<Vec<bool>> {
    let mut chosen = vec![false; block.source_count];
    // Per source: how many chains pass it, and the bytes that those have after it.
    let mut below = vec![(1, 0); block.source_count];
    for source in (0..block.source_count).rev() {
        let ((delta, reference), (chains, after)) = (block.delta(source)?, below[source]);
        let bytes = after + chains * (delta.len() as u64 + BYTES_PER_STEP);
        chosen[source] = bytes > saving;
        if let Some(above) = below.get_mut(reference as usize).filter(|_| !chosen[source]) {
            *above = (above.0 + chains, above.1 + bytes);
        }
    }
    Ok(chosen)
}

/// Stores a region's checkpoints while there is room, and returns where each source's starts.
fn add_region(
    trees: &StoredTrees,
    block: &Block,
    store: &Mutex<Store>,
    work: &Work,
) -> Result<Vec<u32>> {
    let (node_count, simd) = (trees.file.shape.node_count as usize, trees.simd);
    let store = || store.lock().expect("no job panicked");
    let mut last = Picked::default();
    let mut add = |number: u32, tree: Packed| {
        let changed = last.advance(tree.lines());
        store().add(number, tree, &changed, &mut last.picks)
    };
    let dictionary = block.dictionary(node_count)?;
    // A blank tree has no lines to share.
    let Some(first) = (dictionary.width() > 0).then(|| add(NONE, dictionary)).flatten() else {
        return Ok(vec![NONE; block.source_count]);
    };
    let chosen = choose(block, LEAST_SAVING.max(node_count as u64 / 2))?;
    let (mut starts, mut has_room) = (Vec::with_capacity(chosen.len()), true);
    let (mut slots, mut code) = (vec![0; node_count], Vec::new());
    for (number, is_chosen) in (0..).zip(chosen) {
        let reference = block.delta(number as usize)?.1;
        let mut start = starts.get(reference as usize).copied().unwrap_or(first);
        if is_chosen && has_room {
            work.cancel.check()?;
            trees.decode(block, &block.chain(NONE, number)?, &mut slots)?;
            code.clear();
            vectorized!(simd, dictionary::pack_at(&slots, dictionary.width(), &mut code));
            let own = add(number, Packed::new(&code, node_count).expect("a code just made"));
            (start, has_room) = (own.unwrap_or(start), own.is_some());
        }
        starts.push(start);
    }
    Ok(starts)
}

/// The checkpoint that a region stored last. The next one has most of its picks.
#[derive(Default)]
struct Picked {
    lines: Vec<Line>,
    picks: Vec<u32>,
}

impl Picked {
    /// Moves on to `lines`, and returns the number and the hash of each that needs a new pick.
    fn advance(&mut self, lines: &[Line]) -> Vec<(usize, u64)> {
        let changed =
            lines.iter().enumerate().filter(|&(at, line)| self.lines.get(at) != Some(line));
        let changed = changed.map(|(at, line)| (at, xxhash_rust::xxh3::xxh3_64(line))).collect();
        lines.clone_into(&mut self.lines);
        self.picks.resize(lines.len(), 0);
        changed
    }
}

/// Checkpoints in the making. Only the part of a buffer that is written takes memory.
struct Store {
    room: usize,
    words: Buffer<u32>,
    word_count: usize,
    lines: Buffer<Line>,
    line_count: usize,
    pick_by_hash: HashMap<u64, u32>,
}

impl Store {
    fn new(room: usize) -> Self {
        let (words, lines) = (Buffer::zeroed(room / size_of::<u32>()), Buffer::zeroed(room / LINE));
        Self { room, words, word_count: 0, lines, line_count: 0, pick_by_hash: HashMap::new() }
    }

    /// Renews the `changed` ones among `picks` and stores a checkpoint. None if there is no room.
    fn add(
        &mut self,
        number: u32,
        tree: Packed,
        changed: &[(usize, u64)],
        picks: &mut [u32],
    ) -> Option<u32> {
        let start = self.word_count;
        let len = HEAD_WORDS + picks.len() + tree.exceptions.len().div_ceil(size_of::<u32>());
        if (start + len) * size_of::<u32>() + (self.line_count + changed.len()) * LINE > self.room {
            return None;
        }
        for &(at, hash) in changed {
            picks[at] = self.pick(&tree.lines()[at], hash);
        }
        let head = Head {
            number,
            width: tree.width().into(),
            pick_count: picks.len() as u32,
            exception_bytes: tree.exceptions.len() as u32,
        };
        let bytes: &mut [u8] = cast_slice_mut(&mut self.words[start..start + len]);
        let mut at = 0;
        for part in [bytemuck::bytes_of(&head), cast_slice(picks), tree.exceptions] {
            bytes[at..at + part.len()].copy_from_slice(part);
            at += part.len();
        }
        self.word_count += len;
        Some(start as u32)
    }

    /// Where `line` is kept.
    fn pick(&mut self, line: &Line, hash: u64) -> u32 {
        let next = self.line_count as u32;
        let known = *self.pick_by_hash.entry(hash).or_insert(next);
        if known != next && self.lines[known as usize] == *line {
            return known;
        }
        self.lines[self.line_count] = *line;
        self.line_count += 1;
        next
    }
}
