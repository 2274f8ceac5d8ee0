//! Turns a lack of memory into an error.
//!
//! Rust aborts the process when an allocation fails, as one does under `ulimit -v` or `-d`, and on
//! Windows. So a call first sets aside a *reserve*: address space that is mapped and never touched,
//! and therefore takes no physical memory. If the reserve cannot be had, the call is refused.
//!
//! When an allocation fails, [`Allocator`] gives back enough of the reserve for it to succeed, and
//! counts a *shortage*. Whoever watches a long call sees that in [`Claim::check`] and cancels it.
//! The reserve thus need not hold all that a call allocates, only what it allocates before it next
//! looks whether it is cancelled.
//!
//! Nothing here allocates, and nothing waits long for a lock, which a fork may have copied locked.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};
use std::thread::sleep;
use std::time::Duration;

use memmap2::{MmapMut, MmapOptions};

use crate::{Error, Result};

const MIB: usize = 1 << 20;
/// The least reserve of any call.
const LEAST_RESERVE: usize = 4 * MIB;
/// A thread's stack, and the little that the C library must be able to allocate as it starts.
const THREAD_START: usize = 3 * MIB;
/// The address space that glibc takes for each further thread's heap, if it can.
const THREAD_HEAP: usize = 64 * MIB;
/// How often the watcher of a long call must call [`Claim::check`].
pub const CHECK_EVERY: Duration = Duration::from_millis(10);

/// The reserve, in pieces that are given back from the last. Each adds a quarter to those before.
static PIECES: Mutex<Pieces> = Mutex::new(Pieces { maps: [const { None }; 64], count: 0 });
/// The bytes in [`PIECES`].
static HELD: AtomicUsize = AtomicUsize::new(0);
/// The bytes of all [`Claim`]s.
static CLAIMED: AtomicUsize = AtomicUsize::new(0);
/// The bytes of the largest [`StandingClaim`] that was used, and how many of those exist.
static STANDING: AtomicUsize = AtomicUsize::new(0);
static STANDING_COUNT: AtomicUsize = AtomicUsize::new(0);
/// The largest allocation since there were no claims.
static LARGEST: AtomicUsize = AtomicUsize::new(0);
static SHORTAGES: AtomicUsize = AtomicUsize::new(0);
/// The last answer of [`is_limited`].
static IS_LIMITED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// Whether the caller of this thread's current allocation handles a failure itself.
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

struct Pieces {
    maps: [Option<MmapMut>; 64],
    count: usize,
}

impl Pieces {
    fn lock() -> Option<MutexGuard<'static, Self>> {
        (0..200)
            .find_map(|_| PIECES.try_lock().inspect_err(|_| sleep(Duration::from_micros(50))).ok())
    }

    /// Maps pieces until they hold `bytes`. If that fails, it leaves them as they were.
    fn grow_to(&mut self, bytes: usize) -> bool {
        let before = HELD.load(Relaxed);
        while let held = HELD.load(Relaxed)
            && held < bytes
        {
            let piece = map((held / 4).max(MIB));
            let (Some(piece), Some(slot)) = (piece, self.maps.get_mut(self.count)) else {
                self.shrink_to(before);
                return false;
            };
            HELD.fetch_add(piece.len(), Relaxed);
            (*slot, self.count) = (Some(piece), self.count + 1);
        }
        true
    }

    fn shrink_to(&mut self, bytes: usize) {
        while let Some(Some(last)) = self.maps[..self.count].last()
            && HELD.load(Relaxed) - last.len() >= bytes
        {
            self.release_last();
        }
    }

    fn release_last(&mut self) -> bool {
        self.count = self.count.saturating_sub(1);
        self.maps[self.count].take().map(|last| HELD.fetch_sub(last.len(), Relaxed)).is_some()
    }
}

fn map(bytes: usize) -> Option<MmapMut> {
    MmapOptions::new().len(bytes).no_reserve_swap().map_anon().ok()
}

/// The size that the reserve should have. Vectors grow by doubling, often a few side by side, so
/// it keeps ahead of the largest allocation.
fn wanted() -> usize {
    let claimed = STANDING.load(Relaxed) + CLAIMED.load(Relaxed);
    claimed.max(LARGEST.load(Relaxed).saturating_mul(3))
}

fn fill_reserve() -> bool {
    HELD.load(Relaxed) >= wanted() || Pieces::lock().is_none_or(|mut all| all.grow_to(wanted()))
}

fn trim_reserve() {
    if let Some(mut pieces) = Pieces::lock() {
        pieces.shrink_to(wanted());
    }
}

/// Whether allocations can fail. Elsewhere the system grants them all, and ends the process when
/// it touches too much.
fn is_limited() -> bool {
    let is_limited = cfg!(windows) || map(1 << 37).is_none();
    IS_LIMITED.store(is_limited, Relaxed);
    is_limited
}

/// Fails unless there is room to start this many threads.
pub fn check_room_for_threads(threads: usize) -> Result<()> {
    let fits = !IS_LIMITED.load(Relaxed) || map(threads * THREAD_START).is_some();
    if fits { Ok(()) } else { Err(Error::OutOfMemory) }
}

/// How many of `threads` the address space has room for, if each takes `per_thread` bytes and as
/// many in reserve. At least one.
pub fn threads_that_fit(threads: usize, per_thread: usize) -> usize {
    let mut count = threads;
    if count > 1 && is_limited() {
        let each = 2 * per_thread + THREAD_START + THREAD_HEAP;
        while count > 1 && map(each.saturating_mul(count)).is_none() {
            count = count * 3 / 4;
        }
    }
    count
}

/// Makes room for `more` items, or fails without drawing on the reserve.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if items.capacity() - items.len() >= more {
        return Ok(());
    }
    MAY_FAIL.set(true);
    let result =
        items.try_reserve(more).or_else(|_| items.try_reserve_exact(more + items.len() / 16));
    MAY_FAIL.set(false);
    result.map_err(|_| Error::OutOfMemory)
}

/// A copy of `items`, if there is room for it.
pub fn copy<T: Copy>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = Vec::new();
    reserve(&mut copy, items.len())?;
    copy.extend_from_slice(items);
    Ok(copy)
}

/// A part of the reserve, for as long as one long call runs.
pub struct Claim {
    bytes: usize,
    shortages_before: usize,
}

impl Claim {
    /// `bytes` is the most that the call allocates between two looks at its cancel flag.
    pub fn new(bytes: usize) -> Result<Self> {
        let bytes = if is_limited() { bytes + LEAST_RESERVE } else { 0 };
        CLAIMED.fetch_add(bytes, Relaxed);
        let claim = Self { bytes, shortages_before: SHORTAGES.load(Relaxed) };
        if bytes == 0 || fill_reserve() { Ok(claim) } else { Err(Error::OutOfMemory) }
    }

    /// Fails if memory has run out since the call began. The call must then stop.
    pub fn check(&self) -> Result<()> {
        let is_fine = SHORTAGES.load(Relaxed) == self.shortages_before;
        if is_fine { Ok(()) } else { Err(Error::OutOfMemory) }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.bytes > 0 {
            if CLAIMED.fetch_sub(self.bytes, Relaxed) == self.bytes {
                LARGEST.store(0, Relaxed);
            }
            trim_reserve();
        }
    }
}

/// A part of the reserve that stays between calls, for those that are too short to map their own.
/// Nobody cancels them, so it covers all that one may allocate. All standing claims share it.
pub struct StandingClaim(usize);

impl StandingClaim {
    /// Nothing is mapped before the first [`renew`](Self::renew).
    pub fn new(bytes: usize) -> Self {
        STANDING_COUNT.fetch_add(1, Relaxed);
        Self(bytes + LEAST_RESERVE)
    }

    /// Must come before each call. It fails if the reserve is spent and cannot be refilled.
    #[inline]
    pub fn renew(&self) -> Result<()> {
        if HELD.load(Relaxed).min(STANDING.load(Relaxed)) >= self.0 {
            Ok(())
        } else {
            self.refill()
        }
    }

    #[cold]
    fn refill(&self) -> Result<()> {
        let before = STANDING.fetch_max(self.0, Relaxed);
        if fill_reserve() {
            return Ok(());
        }
        // A smaller index may still fit.
        STANDING.store(if before < self.0 { before } else { 0 }, Relaxed);
        Err(Error::OutOfMemory)
    }
}

impl Drop for StandingClaim {
    fn drop(&mut self) {
        if STANDING_COUNT.fetch_sub(1, Relaxed) == 1 {
            STANDING.store(0, Relaxed);
            trim_reserve();
        }
    }
}

/// The system's allocator, with the reserve behind it.
pub struct Allocator;

#[inline(always)]
fn allocate(bytes: usize, attempt: impl Fn() -> *mut u8) -> *mut u8 {
    let block = attempt();
    if block.is_null() {
        return allocate_from_reserve(&attempt);
    } else if bytes >= MIB {
        keep_ahead_of(bytes);
    }
    block
}

#[cold]
fn keep_ahead_of(bytes: usize) {
    let is_watched = CLAIMED.load(Relaxed) > 0 && !MAY_FAIL.get();
    if is_watched && LARGEST.fetch_max(bytes, Relaxed) < bytes && !fill_reserve() {
        report_shortage();
    }
}

/// Also gives the watchers the time to cancel their calls.
fn report_shortage() {
    SHORTAGES.fetch_add(1, Relaxed);
    if CLAIMED.load(Relaxed) > 0 {
        sleep(2 * CHECK_EVERY);
    }
}

#[cold]
fn allocate_from_reserve(attempt: &dyn Fn() -> *mut u8) -> *mut u8 {
    if MAY_FAIL.get() {
        return std::ptr::null_mut();
    }
    report_shortage();
    let mut waits = 0;
    loop {
        let block = attempt();
        if !block.is_null() || waits == 100 {
            return block;
        }
        if !Pieces::lock().is_some_and(|mut pieces| pieces.release_last()) {
            // The last hope: other threads free their memory as they stop.
            sleep(CHECK_EVERY);
            waits += 1;
        }
    }
}

// SAFETY: every request goes to `System` unchanged. A failed one has no effect there, so it may be
// repeated. Nothing on the way unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this method.
        allocate(layout.size(), || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        allocate(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: as above.
        allocate(bytes, || unsafe { System.realloc(block, layout, bytes) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
