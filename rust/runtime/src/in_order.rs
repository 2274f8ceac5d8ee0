//! Runs tasks on threads, and collects their results in a fixed order.
//!
//! A float sum depends on its order. Adding each task's share in the order of the tasks, and not
//! as threads finish, gives the same bits for any number of threads.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::{Result, Work};

/// [`Work::done`] counts from 0 to this while the tasks run.
pub const PROGRESS_STEPS: usize = 10_000;
/// Results per thread that may be under way, or wait for an earlier one.
const BACKLOG: usize = 3;

/// Calls `make` for each task, with scratch space and a result to overwrite, and then `collect`
/// with each result in turn.
pub fn in_order<T: Sync, S: Default + Send, R: Default + Send>(
    work: &Work,
    tasks: &[T],
    make: impl Fn(&T, &mut S, &mut R) -> Result<()> + Sync,
    collect: impl FnMut(&T, &R) + Send,
) -> Result<()> {
    let (collected, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let collector = Mutex::new((collect, BTreeMap::new()));
    let (idle_scratch, spent) = (Mutex::new(Vec::<S>::new()), Mutex::new(Vec::<R>::new()));
    work.set_done(0);
    work.for_each(tasks.iter().enumerate(), |(number, task)| {
        let alarm = Alarm(&has_failed);
        while number >= collected.load(Relaxed) + BACKLOG * work.threads {
            if has_failed.load(Relaxed) {
                // The task that failed reports why.
                return Ok(());
            }
            work.cancel.check()?;
            std::thread::sleep(Duration::from_micros(200));
        }
        let mut scratch = lock(&idle_scratch).pop().unwrap_or_default();
        let mut result = lock(&spent).pop().unwrap_or_default();
        make(task, &mut scratch, &mut result)?;
        lock(&idle_scratch).push(scratch);

        let (collect, waiting) = &mut *lock(&collector);
        waiting.insert(number, result);
        while let Some(result) = waiting.remove(&collected.load(Relaxed)) {
            collect(&tasks[collected.load(Relaxed)], &result);
            lock(&spent).push(result);
            work.set_done((collected.fetch_add(1, Relaxed) + 1) * PROGRESS_STEPS / tasks.len());
        }
        std::mem::forget(alarm);
        Ok(())
    })
}

/// Sets its flag when a task ends early, by an error or a panic, so that none waits for it.
struct Alarm<'a>(&'a AtomicBool);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// A panic elsewhere ends the whole call anyway, so its poison is of no interest.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
