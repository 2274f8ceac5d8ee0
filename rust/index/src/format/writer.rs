//! Writes a file front to back, keeping its page checksums and its directory.

use std::io::{self, Seek, SeekFrom, Write};

use bytemuck::{Zeroable, bytes_of, cast_slice};

use super::{DirectoryEntry, FORMAT_VERSION, HEADER_LEN, Header, MAGIC, PAGE, records};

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
    fn finish(mut self, directory: u64) -> (Vec<u32>, Header) {
        let checksums = self.offset();
        if !checksums.is_multiple_of(PAGE as u64) {
            self.full_pages.push(self.page.finalize());
        }
        let table: &[u8] = cast_slice(&self.full_pages);
        let mut header = Header {
            magic: MAGIC,
            version: FORMAT_VERSION,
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
    pub fn finish(mut self) -> io::Result<W> {
        let (offset, directory) = (self.offset(), std::mem::take(&mut self.directory));
        self.write(cast_slice(&directory))?;
        let (table, header) = self.checksums.finish(offset);
        self.sink.write_all(cast_slice(&table))?;
        self.sink.seek(SeekFrom::Start(0))?;
        self.sink.write_all(bytes_of(&header))?;
        Ok(self.sink)
    }
}

/// Gives an altered file valid checksums, so that tests and fuzzers reach the decoders behind them.
pub fn reseal(file: &mut Vec<u8>) {
    let Some(old) = records::<Header>(file).next() else { return };
    file.truncate(old.checksums.clamp(HEADER_LEN as u64, file.len() as u64) as usize);
    let mut checksums = Checksums::default();
    checksums.update(&file[HEADER_LEN..]);
    let (table, header) = checksums.finish(old.directory);
    file.extend(cast_slice::<u32, u8>(&table));
    file[..HEADER_LEN].copy_from_slice(bytes_of(&header));
}
