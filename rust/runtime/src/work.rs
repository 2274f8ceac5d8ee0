//! The threads of one call, and how another thread follows and stops it.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use splz_simd::Simd;

use crate::scratch::{KEPT_SCRATCH, trim_grown};
use crate::{Cancel, Error, Result, memory};

/// How one call may run, and how another thread follows and stops it.
pub struct Work {
    pub simd: Simd,
    pub threads: usize,
    pub cancel: Cancel,
    done: AtomicUsize,
}

impl Work {
    pub fn new(simd: Simd, threads: usize) -> Self {
        Self { simd, threads: threads.max(1), cancel: Cancel::default(), done: AtomicUsize::new(0) }
    }

    /// How far the call is: in regions for a build, and else out of [`PROGRESS_STEPS`](crate::PROGRESS_STEPS).
    pub fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }

    pub fn set_done(&self, done: usize) {
        self.done.store(done, Ordering::Relaxed);
    }

    /// Runs `job` in a pool whose threads end soon after it. A lasting pool would hang in a
    /// forked child.
    pub fn in_pool<T: Send>(&self, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        Self::in_pool_of(self.threads, job)
    }

    fn in_pool_of<T: Send>(threads: usize, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        memory::check_room_for_threads(threads)?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|error| Error::Limit(format!("cannot start {threads} threads: {error}")))?;
        let result = pool.install(job);
        if threads > KEPT_SCRATCH {
            pool.broadcast(|_| trim_grown());
        }
        result
    }

    /// Hands out `items` in order, in parallel where there are several. An error stops the rest.
    pub fn for_each<I>(
        &self,
        mut items: I,
        job: impl Fn(I::Item) -> Result<()> + Sync + Send,
    ) -> Result<()>
    where
        I: ExactSizeIterator<Item: Send> + Send,
    {
        let job = |item| {
            let _guard = CancelOnPanic(&self.cancel);
            self.cancel.check().map_err(Error::from).and_then(|()| job(item))
        };
        if self.threads == 1 || items.len() <= 1 {
            return items.try_for_each(job);
        }
        Self::in_pool_of(self.threads.min(items.len()), || items.par_bridge().try_for_each(job))
    }

    /// The results of `job`, in the order of `items`.
    pub fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        job: impl Fn(&T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
        self.for_each(items.iter().zip(&mut results), |(item, result)| {
            *result = Some(job(item)?);
            Ok(())
        })?;
        Ok(results.into_iter().flatten().collect())
    }
}

/// Cancels the work if its thread panics, so that no other thread waits for it.
struct CancelOnPanic<'a>(&'a Cancel);

impl Drop for CancelOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.set();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::Barrier;

    use super::*;

    fn work(threads: usize) -> Work {
        Work::new(Simd::from_env().unwrap(), threads)
    }

    /// The threads of a build wait like this for an earlier region.
    #[test]
    fn a_panic_ends_the_threads_that_wait_for_its_result() {
        let (work, all) = (work(3), Barrier::new(3));
        let job = |item: usize| {
            all.wait();
            assert!(item > 0, "the first item fails");
            loop {
                work.cancel.check()?;
                std::thread::yield_now();
            }
        };
        assert!(catch_unwind(AssertUnwindSafe(|| work.for_each(0..3, job))).is_err());
    }
}
