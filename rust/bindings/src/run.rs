//! Runs work without the GIL, while the calling thread watches for Ctrl-C and for a lack of memory.

use std::alloc::Layout;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use splz_index::memory::{self, CHECK_EVERY, Claim};
use splz_index::{Error, Result, Simd, Work};

use crate::errors::{InputError, raise};

/// How often the watcher takes the GIL.
const POLL: Duration = Duration::from_millis(50);
/// Less scratch space than this is not worth a look at the free memory.
const SURELY_FITS: usize = 16 << 20;

pub fn simd() -> PyResult<Simd> {
    Simd::from_env().map_err(|error| InputError::new_err(error.to_string()))
}

/// Runs `job`, and turns a panic into an error.
#[inline]
pub fn caught<T>(job: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(job)).map_err(|panic| {
        // That is how a `Buffer` says that it could not be allocated.
        if panic.is::<Layout>() {
            return Error::OutOfMemory;
        }
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Error::Bug(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic").to_owned())
    })
}

/// The bytes that can be touched before the system, a container or a job's limit ends the process.
/// An answer is used again for a moment, since short batches come in long series.
fn free_physical_memory(py: Python<'_>) -> PyResult<usize> {
    static LAST: Mutex<Option<(Instant, usize)>> = Mutex::new(None);
    let last = LAST.try_lock().ok().and_then(|last| *last);
    if let Some((_, free)) = last.filter(|(then, _)| then.elapsed() < POLL / 2) {
        return Ok(free);
    }
    let resources = py.import("splz.system.resources")?;
    let free = resources.call_method0("free_physical_memory")?.extract()?;
    if let Ok(mut last) = LAST.try_lock() {
        *last = Some((Instant::now(), free));
    }
    Ok(free)
}

/// How many of `threads` there is memory for, if each takes `per_thread` bytes. At least one.
pub fn threads_that_fit(py: Python<'_>, threads: usize, per_thread: usize) -> PyResult<usize> {
    let threads = memory::threads_that_fit(threads, per_thread);
    if threads <= 1 || threads * per_thread < SURELY_FITS {
        return Ok(threads);
    }
    Ok((free_physical_memory(py)? / 4 * 3 / per_thread).clamp(1, threads))
}

/// Follows the free physical memory during a call. No allocation fails when that runs out: the
/// process is killed.
#[derive(Default)]
struct Gauge {
    last: usize,
}

impl Gauge {
    /// Whether less is left than may be taken before the next look.
    fn is_low(&mut self, py: Python<'_>) -> PyResult<bool> {
        let free = free_physical_memory(py)?;
        let taken = std::mem::replace(&mut self.last, free).saturating_sub(free);
        Ok(free < (4 << 20) + taken.min(64 << 20))
    }
}

/// Waits for a result, and calls `tick` meanwhile. If that fails or a signal's handler does, it
/// cancels the work and returns. If memory runs out, it cancels the work and waits for its end.
fn watch<T: Send>(
    py: Python<'_>,
    work: &Work,
    claim: &Claim,
    result: &mut Receiver<Result<T>>,
    tick: impl Fn() -> PyResult<()>,
) -> PyResult<T> {
    let (mut gauge, mut is_starved) = (Gauge::default(), false);
    loop {
        let (result, starved) = (&mut *result, &mut is_starved);
        let received = py.detach(move || {
            let start = Instant::now();
            loop {
                let received = result.recv_timeout(CHECK_EVERY);
                if !matches!(received, Err(RecvTimeoutError::Timeout)) || start.elapsed() >= POLL {
                    return received;
                } else if claim.check().is_err() {
                    *starved = true;
                    work.cancel.set();
                }
            }
        });
        match received {
            Ok(_) if is_starved => return Err(raise(Error::OutOfMemory)),
            Ok(value) => return value.map_err(raise),
            // The thread could not even start.
            Err(RecvTimeoutError::Disconnected) => return Err(raise(Error::OutOfMemory)),
            Err(RecvTimeoutError::Timeout) => {
                let look = py.check_signals().and_then(|()| tick()).and_then(|()| gauge.is_low(py));
                if look.inspect_err(|_| work.cancel.set())? || claim.check().is_err() {
                    is_starved = true;
                    work.cancel.set();
                }
            }
        }
    }
}

/// Claims `reserve` bytes, with room left to start a thread.
fn admit(reserve: usize) -> PyResult<Claim> {
    let claim = Claim::new(reserve).map_err(raise)?;
    memory::check_room_for_threads(1).map_err(raise)?;
    Ok(claim)
}

fn cannot_start(error: std::io::Error) -> PyErr {
    raise(Error::Limit(format!("cannot start a thread: {error}")))
}

/// Runs a job that borrows its data. After Ctrl-C, it waits for the job to notice.
pub fn run_interruptibly<T: Send>(
    py: Python<'_>,
    work: &Work,
    tick: impl Fn() -> PyResult<()>,
    job: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    run_with_reserve(py, work, 0, tick, job)
}

/// Like [`run_interruptibly`], for a job that may allocate `reserve` bytes between two looks at
/// its cancel flag.
pub fn run_with_reserve<T: Send>(
    py: Python<'_>,
    work: &Work,
    reserve: usize,
    tick: impl Fn() -> PyResult<()>,
    job: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let claim = admit(reserve)?;
    let (sender, mut receiver) = channel();
    thread::scope(|scope| {
        let worker = thread::Builder::new()
            .spawn_scoped(scope, move || drop(sender.send(caught(job))))
            .map_err(cannot_start)?;
        let result = watch(py, work, &claim, &mut receiver, tick);
        let _ = py.detach(|| worker.join());
        result
    })
}

/// A job that owns its data, so that after Ctrl-C it can be left to stop by itself.
pub struct Background<T> {
    shared: Arc<(Work, Claim)>,
    result: Receiver<Result<T>>,
}

impl<T: Send + 'static> Background<T> {
    /// Starts a job that may allocate `reserve` bytes between two looks at its cancel flag.
    pub fn with_reserve(
        threads: usize,
        reserve: usize,
        job: impl FnOnce(&Work) -> Result<T> + Send + 'static,
    ) -> PyResult<Self> {
        let claim = admit(reserve)?;
        let shared = Arc::new((Work::new(simd()?, memory::threads_that_fit(threads, 0)), claim));
        let ((sender, result), own) = (channel(), shared.clone());
        let run = move || {
            let value = caught(|| job(&own.0)).flatten();
            // The claim ends with the wait, and not at some time during the caller's next call.
            drop(own);
            drop(sender.send(value));
        };
        thread::Builder::new().spawn(run).map_err(cannot_start)?;
        Ok(Self { shared, result })
    }

    pub fn wait(mut self, py: Python<'_>) -> PyResult<T> {
        let (work, claim) = &*self.shared;
        watch(py, work, claim, &mut self.result, || Ok(()))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.shared.0.cancel.set();
    }
}
