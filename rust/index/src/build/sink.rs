//! Where an index is written: into memory, or into a file that is not yet published.

use std::io::{self, Cursor, Seek, SeekFrom, Write};

use super::Partial;
use super::syncer::Syncer;
use crate::memory;

pub enum Sink {
    Memory(Cursor<Vec<u8>>),
    File(Partial, Syncer),
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Memory(cursor) => {
                let end = cursor.position() as usize + bytes.len();
                let more = end.saturating_sub(cursor.get_ref().len());
                memory::reserve(cursor.get_mut(), more).map_err(|_| io::ErrorKind::OutOfMemory)?;
                cursor.write(bytes)
            }
            Self::File(partial, syncer) => {
                let written = partial.file.write(bytes);
                let written =
                    written.and_then(|len| syncer.wrote(&partial.file, len).map(|()| len));
                partial.checked(written)
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Memory(_) => Ok(()),
            Self::File(partial, syncer) => partial.checked(syncer.sync(&partial.file)),
        }
    }
}

impl Seek for Sink {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Memory(cursor) => cursor.seek(to),
            Self::File(partial, _) => partial.file.seek(to),
        }
    }
}
