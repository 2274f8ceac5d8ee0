//! Scratch space that outlasts a call.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

/// The scratch objects of one kind that outlast a call. Making one anew costs about as much as
/// using it once, which only a narrow call would notice.
pub(crate) const KEPT_SCRATCH: usize = 2;

/// Scratch objects, each lent to one thread at a time.
///
/// It keeps [`KEPT_SCRATCH`] of them between calls. It never waits long for its lock, which a fork
/// may have copied in the locked state.
pub struct ScratchPool<T>(Arc<Idle<T>>);

struct Idle<T>(Mutex<Vec<T>>);

impl<T> Idle<T> {
    #[inline]
    fn lock(&self) -> Option<MutexGuard<'_, Vec<T>>> {
        (0..16).find_map(|_| self.0.try_lock().inspect_err(|_| std::thread::yield_now()).ok())
    }
}

/// A [`ScratchPool`] of any type.
trait Trim {
    fn trim(&self);
}

impl<T> Trim for Idle<T> {
    fn trim(&self) {
        // The objects are dropped after the lock is released.
        let _surplus = self.lock().map(|mut idle| {
            let kept = idle.len().min(KEPT_SCRATCH);
            idle.split_off(kept)
        });
    }
}

thread_local! {
    /// The pools for which this thread of a rayon pool has made a scratch object.
    static GROWN: RefCell<Vec<Weak<dyn Trim>>> = const { RefCell::new(Vec::new()) };
}

/// The same pool.
impl<T> Clone for ScratchPool<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for ScratchPool<T> {
    fn default() -> Self {
        Self(Arc::new(Idle(Mutex::default())))
    }
}

impl<T: Default + 'static> ScratchPool<T> {
    pub fn with<R>(&self, job: impl FnOnce(&mut T) -> R) -> R {
        let idle = self.0.lock().and_then(|mut idle| idle.pop());
        let mut scratch = idle.unwrap_or_else(|| self.make());
        let result = job(&mut scratch);
        if let Some(mut idle) = self.0.lock() {
            idle.push(scratch);
        }
        result
    }

    #[cold]
    fn make(&self) -> T {
        if rayon::current_thread_index().is_some() {
            let pool: Weak<Idle<T>> = Arc::downgrade(&self.0);
            GROWN.with_borrow_mut(|grown| grown.push(pool));
        }
        T::default()
    }
}

/// Drops the surplus of the pools for which this thread has made a scratch object.
pub(crate) fn trim_grown() {
    GROWN.take().iter().filter_map(Weak::upgrade).for_each(|idle| idle.trim());
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::Work;

    #[test]
    fn a_wide_batch_gives_its_scratch_space_back() {
        let (pool, all) = (ScratchPool::<Vec<u8>>::default(), Barrier::new(8));
        Work::new(splz_simd::Simd::from_env().unwrap(), 8)
            .for_each(0..8, |_| pool.with(|_| Ok(_ = all.wait())))
            .unwrap();
        assert_eq!(pool.0.lock().unwrap().len(), KEPT_SCRATCH);
    }
}
