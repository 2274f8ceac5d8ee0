//! The index as a file: its parts, preloading, verifying and saving.

use std::io::{Seek, Write};
use std::path::Path;

use super::Index;
use crate::build::Partial;
use crate::format::{HEADER_LEN, UNFINISHED};
use crate::{Error, Result, Work};

/// Bytes between checks for cancellation.
const STRIDE: usize = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preload {
    Dictionaries,
    All,
}

impl Index {
    /// Equal for two files only if their content is.
    pub fn identity(&self) -> [u8; 16] {
        self.file.identity()
    }

    /// The whole file, unchecked.
    pub fn bytes(&self) -> &[u8] {
        self.file.raw()
    }

    /// Each section's name and size.
    pub fn sections(&self) -> Vec<(String, usize)> {
        self.file.sections().map(|(name, range)| (name, range.len())).collect()
    }

    pub fn section(&self, name: &str) -> Result<&[u8]> {
        self.file.section(name)
    }

    /// The bytes of all dictionaries, and of the rest of the blocks.
    pub fn block_sizes(&self) -> Result<(usize, usize)> {
        let sizes =
            (0..self.regions.len()).map(|region| Ok(self.block(region)?.dictionary_range()?.len()));
        let dictionaries = sizes.sum::<Result<usize>>()?;
        Ok((
            dictionaries,
            self.regions.iter().map(|entry| entry.len as usize).sum::<usize>() - dictionaries,
        ))
    }

    /// Reads and checks parts of the file now, so that queries do not wait for them.
    pub fn preload(&self, what: Preload, work: &Work) -> Result<()> {
        if what == Preload::Dictionaries {
            self.file.get(self.places.clone())?;
            return work.for_each(0..self.regions.len(), |region| {
                self.block(region)?.dictionary().map(drop)
            });
        }
        let body = self.file.body();
        work.for_each(body.clone().step_by(STRIDE), |start| {
            self.file.get(start..body.end.min(start + STRIDE)).map(drop)
        })?;
        self.arcs()?;
        self.metric()?.load(self)
    }

    /// Checks every byte against its checksum, and that every part decodes.
    pub fn verify(&self, work: &Work) -> Result<()> {
        self.file.verify(|| Ok(work.cancel.check()?))?;
        self.preload(Preload::All, work)?;
        (0..self.summary.user_count).try_for_each(|source| self.locate(source).map(drop))?;
        work.for_each(0..self.regions.len(), |region| {
            let block = self.block(region)?;
            let mut slots = vec![0; self.summary.node_count as usize];
            let deltas = (0..block.source_count)
                .map(|source| Ok(block.delta(source)?.0))
                .collect::<Result<Vec<_>>>()?;
            self.decode(&block, &deltas, &mut slots)
        })
    }

    /// Writes a copy, which replaces `path` only once it is whole. Damage is not passed on.
    pub fn save(&self, path: &Path, work: &Work) -> Result<()> {
        let failure = Error::io(path);
        let mut partial = Partial::open(path).map_err(&failure)?;
        self.file.verify(|| Ok(work.cancel.check()?))?;
        let (header, rest) = self.bytes().split_at(HEADER_LEN);
        let file = &mut partial.file;
        let mut placeholder = [0; HEADER_LEN];
        placeholder[..UNFINISHED.len()].copy_from_slice(&UNFINISHED);
        file.set_len(0).and_then(|()| file.write_all(&placeholder)).map_err(&failure)?;
        for part in rest.chunks(8 * STRIDE) {
            file.write_all(part).and_then(|()| file.sync_data()).map_err(&failure)?;
            work.cancel.check()?;
        }
        file.rewind().and_then(|()| file.write_all(header)).map_err(&failure)?;
        partial.publish().map(drop).map_err(&failure)
    }
}
