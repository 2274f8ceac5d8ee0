//! Tables that are made on first use, and are safe across a fork.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::Result;

/// How long a thread waits for another to make a [`Lazy`] value.
const PATIENCE: Duration = Duration::from_secs(30);

/// A value that is made on first use, by one thread while the others wait.
///
/// A thread waits only for another thread of its own process: in a forked child, the maker is gone.
pub struct Lazy<T> {
    value: OnceLock<T>,
    /// The [`thread_token`] of the thread that is making the value, or 0.
    maker: AtomicU64,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), maker: AtomicU64::new(0) }
    }
}

/// This process's id in the high half, and a number for this thread in the low half.
fn thread_token() -> u64 {
    static NEXT: AtomicU32 = AtomicU32::new(1);
    thread_local!(static NUMBER: u32 = NEXT.fetch_add(1, Ordering::Relaxed));
    u64::from(std::process::id()) << 32 | u64::from(NUMBER.with(|number| *number))
}

/// Lets the next thread try, however the maker ends.
struct Turn<'a>(&'a AtomicU64);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.store(0, Ordering::Release);
    }
}

impl<T> From<T> for Lazy<T> {
    fn from(value: T) -> Self {
        Self { value: value.into(), maker: AtomicU64::new(0) }
    }
}

impl<T> Lazy<T> {
    /// The value, if it has been made.
    pub fn peek(&self) -> Option<&T> {
        self.value.get()
    }

    #[inline]
    pub fn get(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        match self.value.get() {
            Some(value) => Ok(value),
            None => self.make(make),
        }
    }

    #[cold]
    fn make(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        let _turn = self.wait_for_turn();
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let value = make()?;
        Ok(self.value.get_or_init(|| value))
    }

    /// Returns once the value is there, or this thread is to make it.
    fn wait_for_turn(&self) -> Option<Turn<'_>> {
        let (own, start) = (thread_token(), Instant::now());
        while self.value.get().is_none() {
            let take = |maker: u64| (maker >> 32 != own >> 32).then_some(own);
            match self.maker.fetch_update(Ordering::Acquire, Ordering::Acquire, take) {
                Ok(_) => return Some(Turn(&self.maker)),
                // A rayon thread runs other jobs while it waits for one. So the maker itself, or a
                // thread that it waits for, can end up here. That one makes its own value.
                Err(maker) if maker == own || start.elapsed() > PATIENCE => break,
                Err(_) => std::thread::sleep(Duration::from_micros(100)),
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::Barrier;
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::{Error, Work};

    #[test]
    fn a_shared_value_is_made_once() {
        let (lazy, made, all) = (Lazy::default(), AtomicUsize::new(0), Barrier::new(8));
        let make = || {
            std::thread::sleep(Duration::from_millis(20));
            Ok(made.fetch_add(1, Ordering::Relaxed))
        };
        let job = |_| {
            all.wait();
            lazy.get(make).map(drop)
        };
        Work::new(splz_simd::Simd::from_env().unwrap(), 8).for_each(0..8, job).unwrap();
        assert_eq!(made.into_inner(), 1);
    }

    #[test]
    fn nobody_waits_for_a_maker_that_failed_or_was_left_behind_by_a_fork() {
        let lazy = Lazy::default();
        assert!(lazy.get(|| Err(Error::OutOfMemory)).is_err());
        assert!(catch_unwind(AssertUnwindSafe(|| lazy.get(|| panic!("in make")).is_ok())).is_err());
        assert_eq!(lazy.maker.load(Ordering::Relaxed), 0);
        lazy.maker.store(thread_token() + (1 << 32), Ordering::Relaxed);
        assert!(lazy.wait_for_turn().is_some());
        assert_eq!(lazy.get(|| lazy.get(|| Ok(5)).copied()).unwrap(), &5);
    }
}
