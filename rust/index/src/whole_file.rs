//! The index as a file: its parts, preloading, verifying and saving.

use std::io::{Seek, Write};
use std::path::Path;

use splz_queries::Router;

use crate::build::Partial;
use crate::format::{HEADER_LEN, META, PLACES, REGIONS, SUMMARY, UNFINISHED, WEIGHTS};
use crate::{Error, Index, Result, Work};

/// Bytes between checks for cancellation.
const STRIDE: usize = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preload {
    Dictionaries,
    All,
}

impl Index {
    /// Equal for two files only if their content is.
    pub fn identity(&self) -> Result<[u8; 16]> {
        Ok(self.file()?.identity())
    }

    /// The format version that the file was written in.
    pub fn format_version(&self) -> Result<u32> {
        Ok(self.file()?.version())
    }

    /// The whole file, unchecked.
    pub fn bytes(&self) -> Result<&[u8]> {
        Ok(self.file()?.raw())
    }

    /// How many regions have stored trees.
    pub fn region_count(&self) -> usize {
        self.stored_trees.as_ref().map_or(0, |trees| trees.region_count())
    }

    /// The name and bytes of each part that grows with the network, but for the tables of places.
    pub fn sizes(&self) -> Result<Vec<(String, usize)>> {
        let trees = self.stored_trees.as_ref().map(|trees| trees.sizes()).transpose()?;
        let trees = trees.into_iter().flatten().map(|(name, size)| (name.to_owned(), size));
        let sections = self.file()?.sections().map(|(name, range)| (name, range.len()));
        let large =
            sections.filter(|(name, _)| ![META, PLACES, REGIONS, SUMMARY].contains(&&name[..]));
        Ok(trees.chain(large).collect())
    }

    /// Reads and checks parts of the file now, so that queries do not wait for them. With
    /// [`Preload::All`] it also makes the tables that speed them up.
    pub fn preload(&self, what: Preload, work: &Work) -> Result<()> {
        if what == Preload::Dictionaries {
            return self.stored_trees.iter().try_for_each(|trees| trees.load_dictionaries(work));
        }
        self.load_all(work)?;
        self.stored_trees.iter().try_for_each(|trees| trees.make_checkpoints(work))
    }

    fn load_all(&self, work: &Work) -> Result<()> {
        let (file, body) = (self.file()?, self.file()?.body());
        work.for_each(body.clone().step_by(STRIDE), |start| {
            file.get(start..body.end.min(start + STRIDE)).map(drop)
        })?;
        Router::preload(self)
    }

    /// Checks every byte against its checksum, and that every part decodes.
    pub fn verify(&self, work: &Work) -> Result<()> {
        self.file()?.verify(|| Ok(work.cancel.check()?))?;
        self.load_all(work)?;
        if self.has_section(WEIGHTS) {
            self.topology()?;
        }
        self.stored_trees.iter().try_for_each(|trees| trees.verify(work))
    }

    /// Writes a copy, which replaces `path` only once it is whole. Damage is not passed on.
    pub fn save(&self, path: &Path, work: &Work) -> Result<()> {
        let failure = Error::io(path);
        let mut partial = Partial::open(path).map_err(&failure)?;
        self.file()?.verify(|| Ok(work.cancel.check()?))?;
        // A part of a copy is of no use.
        partial.keep = false;
        let (header, rest) = self.bytes()?.split_at(HEADER_LEN);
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
