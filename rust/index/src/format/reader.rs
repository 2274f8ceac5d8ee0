//! Hands out a file's bytes, checking each page against its checksum when it is first used.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

use super::{
    DirectoryEntry, FORMAT_VERSION, Features, HEADER_LEN, Header, MAGIC, PAGE, Storage, UNFINISHED,
    damaged_section, records,
};
use crate::{Error, Result};

/// Pages that one request to the disk asks for.
const PAGES_PER_READ: usize = 256;
/// How many requests are under way beyond the one whose pages are being checked.
const READS_AHEAD: usize = 8;
/// The file is divided into *stretches* of this many pages.
const STRETCH: usize = 2 * PAGES_PER_READ;
/// So many separate reads take a disk about as long as one of a whole stretch. A stretch that has
/// had them is requested whole, since it is likely to have more.
const READS_PER_STRETCH: u8 = 16;
const MAX_SECTIONS: usize = 256;

pub struct Reader {
    bytes: Storage,
    header: Header,
    directory: Vec<DirectoryEntry>,
    /// One bit per page that has been checked.
    checked: Vec<AtomicU64>,
    /// Per stretch, how often new pages were used. It stops counting at [`READS_PER_STRETCH`].
    reads: Vec<AtomicU8>,
}

fn damaged_header(fault: &str) -> Error {
    Error::damaged("the header", fault)
}

fn read_header(bytes: &[u8]) -> Result<Header> {
    if bytes.starts_with(&UNFINISHED) {
        return Err(Error::Unfinished);
    } else if !bytes.starts_with(&MAGIC) {
        return Err(Error::NotAnIndex);
    }
    // All that follows the version may differ between versions.
    match records::<u32>(&bytes[MAGIC.len()..]).next() {
        None => Err(damaged_header("the file is cut short")),
        Some(0) => Err(damaged_header("its version is 0")),
        Some(..=FORMAT_VERSION) => read_known_header(bytes),
        Some(newer) => Err(Error::NewerFormat(newer)),
    }
}

fn read_known_header(bytes: &[u8]) -> Result<Header> {
    let header: Header =
        records(bytes).next().ok_or_else(|| damaged_header("the file is cut short"))?;
    if header.checksum != header.own_checksum() {
        return Err(damaged_header("its checksum does not match"));
    } else if !Features::KNOWN.has(header.features) || header.features.version() != header.version {
        return Err(Error::NewerFormat(header.version));
    } else if header.file_len != bytes.len() as u64 {
        let fault = format!("it has {} bytes and should have {}", bytes.len(), header.file_len);
        return Err(Error::damaged("its length", fault));
    }
    let offsets = [HEADER_LEN as u64, header.directory, header.checksums, header.file_len];
    let is_valid = offsets.is_sorted()
        && header.checksums - header.directory
            <= (MAX_SECTIONS * size_of::<DirectoryEntry>()) as u64
        && header.file_len - header.checksums == 4 * header.checksums.div_ceil(PAGE as u64);
    if is_valid { Ok(header) } else { Err(damaged_header("a field is out of range")) }
}

impl Reader {
    pub fn new(bytes: Storage) -> Result<Self> {
        let header = read_header(&bytes)?;
        let checked = (0..(header.checksums as usize).div_ceil(64 * PAGE))
            .map(|_| AtomicU64::new(0))
            .collect();
        let reads = (0..(header.checksums as usize).div_ceil(STRETCH * PAGE))
            .map(|_| AtomicU8::new(0))
            .collect();
        let mut file = Self { bytes, header, directory: Vec::new(), checked, reads };
        let directory = file.get(header.directory as usize..header.checksums as usize)?;
        let directory: Vec<DirectoryEntry> = records(directory).collect();
        if !directory.iter().all(|entry| file.holds(entry.offset, entry.len)) {
            return Err(Error::damaged("the directory", "a section lies outside the file"));
        }
        file.directory = directory;
        Ok(file)
    }

    /// Whether this stretch lies between the header and the directory.
    pub fn holds(&self, offset: u64, len: u64) -> bool {
        offset >= HEADER_LEN as u64
            && offset.checked_add(len).is_some_and(|end| end <= self.header.directory)
    }

    /// The whole file, unchecked.
    pub fn raw(&self) -> &[u8] {
        &self.bytes
    }

    pub fn version(&self) -> u32 {
        self.header.version
    }

    pub fn features(&self) -> Features {
        self.header.features
    }

    pub fn has(&self, name: &str) -> bool {
        self.directory.iter().any(|entry| entry.name() == name.as_bytes())
    }

    pub fn identity(&self) -> [u8; 16] {
        self.header.identity
    }

    /// What the page checksums cover.
    pub fn body(&self) -> Range<usize> {
        HEADER_LEN..self.header.checksums as usize
    }

    pub fn sections(&self) -> impl Iterator<Item = (String, Range<usize>)> {
        self.directory
            .iter()
            .map(|entry| (String::from_utf8_lossy(entry.name()).into_owned(), range(entry)))
    }

    pub fn locate(&self, name: &str) -> Result<Range<usize>> {
        let entry = self.directory.iter().find(|entry| entry.name() == name.as_bytes());
        entry.map(range).ok_or_else(|| damaged_section(name, "it is missing"))
    }

    pub fn section(&self, name: &str) -> Result<&[u8]> {
        self.get(self.locate(name)?)
    }

    /// The checked bytes of `range`, which must lie within the body.
    #[inline]
    pub fn get(&self, range: Range<usize>) -> Result<&[u8]> {
        let pages = range.start / PAGE..range.end.div_ceil(PAGE);
        if !pages.clone().all(|page| self.is_checked(page)) {
            self.check(pages)?;
        }
        Ok(&self.bytes[range])
    }

    #[inline]
    fn is_checked(&self, page: usize) -> bool {
        self.checked[page / 64].load(Relaxed) >> (page % 64) & 1 == 1
    }

    #[cold]
    fn check(&self, pages: Range<usize>) -> Result<()> {
        let (end, mut requested) = (self.body().end.min(pages.end * PAGE), pages.start);
        for page in pages.clone() {
            let wanted = pages.end.min(page + READS_AHEAD * PAGES_PER_READ + 1);
            while pages.len() > 1 && requested < wanted {
                self.bytes
                    .will_need(requested * PAGE..end.min((requested + PAGES_PER_READ) * PAGE));
                requested += PAGES_PER_READ;
            }
            if !self.is_checked(page) {
                self.check_page(page)?;
            }
        }
        self.count_read(pages.start / STRETCH);
        Ok(())
    }

    fn count_read(&self, stretch: usize) {
        let next = |count| (count < READS_PER_STRETCH).then_some(count + 1);
        if self.reads[stretch].fetch_update(Relaxed, Relaxed, next) == Ok(READS_PER_STRETCH - 1) {
            let (end, step) =
                (self.body().end.min((stretch + 1) * STRETCH * PAGE), PAGES_PER_READ * PAGE);
            for start in (stretch * STRETCH * PAGE..end).step_by(step) {
                self.bytes.will_need(start..end.min(start + step));
            }
        }
    }

    fn check_page(&self, page: usize) -> Result<()> {
        let body = self.body();
        let range = (page * PAGE).max(body.start)..body.end.min((page + 1) * PAGE);
        let stored = &self.bytes[body.end + 4 * page..][..4];
        if crc32fast::hash(&self.bytes[range.clone()]).to_le_bytes() != stored {
            self.checked[page / 64].fetch_and(!(1 << (page % 64)), Relaxed);
            let fault =
                format!("bytes {} to {} do not match their checksum", range.start, range.end - 1);
            return Err(Error::damaged(self.describe(range), fault));
        }
        self.checked[page / 64].fetch_or(1 << (page % 64), Relaxed);
        Ok(())
    }

    /// Checks the header and every page again, whatever was checked before.
    pub fn verify(&self, mut proceed: impl FnMut() -> Result<()>) -> Result<()> {
        let end = self.body().end;
        read_header(&self.bytes)?;
        if xxhash_rust::xxh3::xxh3_128(&self.bytes[end..]).to_le_bytes() != self.header.identity {
            return Err(Error::damaged("the checksum table", "it does not match the header"));
        }
        for page in 0..end.div_ceil(PAGE) {
            if page % PAGES_PER_READ == 0 {
                proceed()?;
                self.bytes.will_need(page * PAGE..end.min((page + 2 * PAGES_PER_READ) * PAGE));
            }
            self.check_page(page)?;
        }
        Ok(())
    }

    /// The parts of the file that `bytes` touches.
    fn describe(&self, bytes: Range<usize>) -> String {
        let touches = |part: &Range<usize>| part.start < bytes.end && bytes.start < part.end;
        let mut parts = Vec::new();
        // The region table may be the damaged part, so it is read unchecked, and only for a name.
        let table = self.locate(super::REGIONS).map_or(&[][..], |table| &self.bytes[table]);
        let blocks = records::<super::RegionEntry>(table).map(|entry| {
            entry.offset.saturating_sub(64) as usize
                ..entry.offset.saturating_add(entry.len.into()) as usize
        });
        let regions = blocks.enumerate().filter(|(_, block)| touches(block));
        parts.extend(regions.take(3).map(|(region, _)| format!("the trees of region {region}")));
        parts.extend(
            self.sections()
                .filter(|(_, range)| touches(range))
                .map(|(name, _)| format!("section '{name}'")),
        );
        if parts.is_empty() || touches(&(self.header.directory as usize..self.body().end)) {
            parts.push("the directory".to_owned());
        }
        parts.join(" or ")
    }
}

fn range(entry: &DirectoryEntry) -> Range<usize> {
    entry.offset as usize..(entry.offset + entry.len) as usize
}
