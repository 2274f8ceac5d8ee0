//! A file that is written beside its destination and published by rename.
//!
//! The destination is never open for writing, so it survives any failure and its readers go on
//! undisturbed. The file's name is fixed, so that a later build finds what a killed one left.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub struct Partial {
    pub file: File,
    path: PathBuf,
    destination: PathBuf,
    /// Whether the file stays on disk if it is dropped unpublished.
    pub keep: bool,
}

impl Partial {
    /// Opens and locks `destination.partial`, or `destination.1.partial` and so on while other
    /// writers hold those. The file keeps any earlier content.
    pub fn open(destination: &Path) -> io::Result<Self> {
        // Writing through a link replaces its target, as writing in place would.
        let destination = fs::canonicalize(destination).unwrap_or_else(|_| destination.to_owned());
        if destination.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        for attempt in 0..1000 {
            let mut path = destination.clone().into_os_string();
            path.push(if attempt == 0 {
                ".partial".to_owned()
            } else {
                format!(".{attempt}.partial")
            });
            let path = PathBuf::from(path);
            let file =
                File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
            // A file system without locks cannot tell, and is taken to have one writer.
            if !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                && is_still_at(&file, &path)
            {
                return Ok(Self { file, path, destination, keep: false });
            }
        }
        Err(io::Error::other("too many other builds are writing it"))
    }

    /// Returns the file itself, which another writer may replace at any moment.
    pub fn publish(mut self) -> io::Result<File> {
        if let Ok(previous) = self.destination.metadata() {
            self.file.set_permissions(previous.permissions())?;
        }
        self.keep = false;
        self.file.sync_all()?;
        fs::rename(&self.path, &self.destination)?;
        self.keep = true;
        // Makes the rename durable. Some systems cannot sync a folder; the index is whole anyway.
        let folder = self.destination.parent().filter(|folder| !folder.as_os_str().is_empty());
        let _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
        self.file.try_clone()
    }
}

/// Fails as writing an index to `destination` would, and leaves nothing behind.
pub fn check_destination(destination: &Path) -> crate::Result<()> {
    let check = || {
        let mut partial = Partial::open(destination)?;
        partial.keep = partial.file.metadata()?.len() > 0;
        Ok(())
    };
    check().map_err(crate::Error::io(destination))
}

/// False if the previous holder of the lock published or removed the file after it was opened.
#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(a), Ok(b)) if (a.dev(), a.ino()) == (b.dev(), b.ino()))
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> bool {
    path.exists()
}

impl Drop for Partial {
    fn drop(&mut self) {
        if !self.keep {
            let _ = fs::remove_file(&self.path);
        }
        // Forked workers share the lock, so closing the file would not be enough.
        let _ = self.file.unlock();
    }
}
