//! Writes a file front to back, keeping its page checksums and its directory.

use std::io::{self, Cursor, Seek, SeekFrom, Write};

use bytemuck::{Zeroable, bytes_of, cast_slice};

use super::{DirectoryEntry, Features, HEADER_LEN, Header, MAGIC, PAGE, SUMMARY, Summary, records};

#[derive(Default)]
struct Checksums {
    full_pages: Vec<u32>,
    page: crc32fast::Hasher,
    /// Bytes after the header.
    len: u64,
}

impl Checksums {
    fn offset(&self) -> u64 {
        HEADER_LEN as u64 + self.len
    }

    fn update(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let room = PAGE - (self.offset() % PAGE as u64) as usize;
            let (part, rest) = bytes.split_at(room.min(bytes.len()));
            self.page.update(part);
            self.len += part.len() as u64;
            if part.len() == room {
                self.full_pages.push(std::mem::take(&mut self.page).finalize());
            }
            bytes = rest;
        }
    }

    /// The checksum table, and the header that goes with it.
    fn finish(mut self, directory: u64, features: Features) -> (Vec<u32>, Header) {
        let checksums = self.offset();
        if !checksums.is_multiple_of(PAGE as u64) {
            self.full_pages.push(self.page.finalize());
        }
        let table: &[u8] = cast_slice(&self.full_pages);
        let mut header = Header {
            magic: MAGIC,
            version: features.version(),
            features,
            file_len: checksums + table.len() as u64,
            directory,
            checksums,
            identity: xxhash_rust::xxh3::xxh3_128(table).to_le_bytes(),
            ..Header::zeroed()
        };
        header.checksum = header.own_checksum();
        (self.full_pages, header)
    }
}

/// Its sink starts out positioned just after a placeholder for the header.
pub struct Writer<W> {
    pub sink: W,
    checksums: Checksums,
    directory: Vec<DirectoryEntry>,
}

impl<W: Write + Seek> Writer<W> {
    pub fn new(sink: W) -> Self {
        Self { sink, checksums: Checksums::default(), directory: Vec::new() }
    }

    /// The size of a file that has `offset` bytes so far, and then sections of these lengths.
    pub fn final_size(offset: u64, sections: impl Iterator<Item = usize>) -> u64 {
        let body =
            offset + sections.map(|len| (len + size_of::<DirectoryEntry>()) as u64).sum::<u64>();
        body + 4 * body.div_ceil(PAGE as u64)
    }

    pub fn offset(&self) -> u64 {
        self.checksums.offset()
    }

    /// Accounts for bytes that the sink already holds.
    pub fn skip(&mut self, bytes: &[u8]) {
        self.checksums.update(bytes);
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.skip(bytes);
        self.sink.write_all(bytes)
    }

    /// `name` has at most 16 bytes.
    pub fn section(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let mut entry =
            DirectoryEntry { name: [0; 16], offset: self.offset(), len: bytes.len() as u64 };
        entry.name[..name.len()].copy_from_slice(name.as_bytes());
        self.directory.push(entry);
        self.write(bytes)
    }

    /// Writes the directory, the checksums and, last of all, the header.
    pub fn finish(mut self, features: Features) -> io::Result<W> {
        let (offset, directory) = (self.offset(), std::mem::take(&mut self.directory));
        self.write(cast_slice(&directory))?;
        let (table, header) = self.checksums.finish(offset, features);
        self.sink.write_all(cast_slice(&table))?;
        self.sink.seek(SeekFrom::Start(0))?;
        self.sink.write_all(bytes_of(&header))?;
        Ok(self.sink)
    }
}

/// A file of these sections and a summary, without trees. Each name has at most 16 bytes.
pub fn without_blocks<'a>(
    summary: &'a Summary,
    features: Features,
    sections: impl Iterator<Item = (&'a str, &'a [u8])> + Clone,
) -> crate::Result<Vec<u8>> {
    let mut sections = sections.chain([(SUMMARY, bytes_of(summary))]);
    splz_runtime::require(
        sections.clone().all(|(name, _)| name.len() <= 16),
        "a section's name is too long",
    )?;
    let lens = sections.clone().map(|(_, bytes)| bytes.len());
    let mut bytes = vec![0; HEADER_LEN];
    crate::memory::reserve(
        &mut bytes,
        Writer::<Cursor<Vec<u8>>>::final_size(HEADER_LEN as u64, lens) as usize,
    )?;
    let mut writer = Writer::new(Cursor::new(bytes));
    writer.sink.set_position(HEADER_LEN as u64);
    let written = sections.try_for_each(|(name, bytes)| writer.section(name, bytes));
    let sink = written.and_then(|()| writer.finish(features.and(Features::NO_TREES)));
    Ok(sink.expect("writing to memory").into_inner())
}

/// Gives an altered file valid checksums, so that tests and fuzzers reach the decoders behind them.
pub fn reseal(file: &mut Vec<u8>) {
    let Some(old) = records::<Header>(file).next() else { return };
    file.truncate(old.checksums.clamp(HEADER_LEN as u64, file.len() as u64) as usize);
    let mut checksums = Checksums::default();
    checksums.update(&file[HEADER_LEN..]);
    let (table, header) = checksums.finish(old.directory, old.features);
    file.extend(cast_slice::<u32, u8>(&table));
    file[..HEADER_LEN].copy_from_slice(bytes_of(&header));
}
