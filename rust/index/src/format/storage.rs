//! Where an index's bytes live: in memory, or in a mapped file.
#![allow(unsafe_code)]

use std::fs::File;
use std::ops::{Deref, Range};
use std::path::Path;

use memmap2::Mmap;

use crate::{Error, Result};

pub enum Storage {
    Memory(Vec<u8>),
    Mapped(Mmap),
}

impl Storage {
    pub fn map(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for a writer.
        if !path.metadata().map_err(Error::io(path))?.is_file() {
            return Err(Error::NotAnIndex);
        }
        File::open(path).and_then(|file| Self::map_file(&file)).map_err(Error::io(path))
    }

    pub fn map_file(file: &File) -> std::io::Result<Self> {
        // SAFETY: splz never changes a published file; it replaces it by rename. Every access to
        // the bytes is bounds-checked, so their values cannot cause a stray access.
        let map = unsafe { Mmap::map(file) }?;
        // Without this advice, each small read from disk would bring in its whole neighbourhood.
        #[cfg(unix)]
        let _ = map.advise(memmap2::Advice::Random);
        Ok(Self::Mapped(map))
    }

    /// Says that `range` is about to be read, so that the disk fetches it in one go.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn will_need(&self, range: Range<usize>) {
        #[cfg(unix)]
        if let Self::Mapped(map) = self {
            let _ = map.advise_range(memmap2::Advice::WillNeed, range.start, range.len());
        }
    }
}

impl Deref for Storage {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Memory(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}
