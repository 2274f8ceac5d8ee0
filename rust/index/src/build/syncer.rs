//! Sends a growing file to the disk while its writers go on.
//!
//! A sync at the end alone would be a long wait that Ctrl-C cannot stop, and syncs by the writers
//! themselves would leave their CPUs idle.

use std::fs::File;
use std::io;
use std::thread::{self, JoinHandle};

use crate::memory;

/// A sync starts once this many bytes have been written since the last one started.
const START_AFTER: usize = 1 << 23;
/// With this many, the writer waits for the disk. That keeps the last sync short.
const WAIT_AFTER: usize = 1 << 27;

#[derive(Default)]
pub struct Syncer {
    running: Option<JoinHandle<io::Result<()>>>,
    /// Bytes written since the last sync started.
    written: usize,
}

impl Syncer {
    /// Says that `bytes` more are in `file`. An error may be that of an earlier sync.
    pub fn wrote(&mut self, file: &File, bytes: usize) -> io::Result<()> {
        self.written += bytes;
        let is_idle = || self.running.as_ref().is_none_or(JoinHandle::is_finished);
        if self.written < START_AFTER || self.written < WAIT_AFTER && !is_idle() {
            return Ok(());
        }
        self.wait()?;
        self.running = start(file);
        if self.running.is_some() { Ok(()) } else { file.sync_data() }
    }

    /// Returns once all that was written is on the disk.
    pub fn sync(&mut self, file: &File) -> io::Result<()> {
        self.wait().and_then(|()| file.sync_data())
    }

    /// The system reports a failed write to one sync only, so each one's result counts.
    fn wait(&mut self) -> io::Result<()> {
        self.written = 0;
        self.running.take().map_or(Ok(()), |thread| thread.join().expect("a sync does not panic"))
    }
}

/// None if there is no room for another thread or open file.
fn start(file: &File) -> Option<JoinHandle<io::Result<()>>> {
    memory::check_room_for_threads(1).ok()?;
    let file = file.try_clone().ok()?;
    thread::Builder::new().spawn(move || file.sync_data()).ok()
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_sync_that_fails_in_the_background_is_reported() {
        let cannot_sync = File::create("/dev/null").unwrap();
        let sound = File::open(std::env::current_exe().unwrap()).unwrap();
        let mut syncer = Syncer::default();
        syncer.wrote(&cannot_sync, START_AFTER).unwrap();
        assert!(syncer.sync(&sound).is_err());
        syncer.wrote(&cannot_sync, START_AFTER).unwrap();
        assert!(syncer.wrote(&sound, WAIT_AFTER).is_err());
        assert!(syncer.sync(&sound).is_ok());
    }
}
