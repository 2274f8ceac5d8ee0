//! Splits a pass over a tree's nodes between two threads.
//!
//! The positions are cut once, near the middle, and each thread gets one half of every per-node
//! array. The cut depends only on the number of nodes: a single thread does the same two halves in
//! turn. Floats are therefore added in the same order, and give the same bits, on any machine.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Result, Work};

/// From this many nodes, a second thread is worth starting.
const FEWEST_NODES: usize = 100_000;
/// The second half starts at a multiple of this, since the vector kernels take whole groups of
/// nodes.
const ALIGNMENT: usize = 64;
/// Items that a thread takes at a time, in a pass whose order does not matter.
const STRETCH: usize = 256 * ALIGNMENT;

/// The positions `0..middle` and `middle..count`.
#[derive(Clone, Copy)]
pub(super) struct Halves {
    pub count: usize,
    middle: usize,
    is_parallel: bool,
}

impl Halves {
    /// Halves that the calling thread does in turn. The second half of a small graph is empty.
    pub fn new(count: usize) -> Self {
        let middle =
            if count < FEWEST_NODES { count } else { (count / 2).next_multiple_of(ALIGNMENT) };
        Self { count, middle, is_parallel: false }
    }

    /// Runs `job` with halves that use two threads, if `work` allows that and the graph is large.
    ///
    /// One pool serves all the passes of `job`. An idle core may take milliseconds to wake, and in
    /// a pool the thread that is already running then takes the second half too, instead of
    /// waiting.
    pub fn with_threads<R: Send>(
        count: usize,
        work: &Work,
        job: impl FnOnce(Self) -> Result<R> + Send,
    ) -> Result<R> {
        let halves = Self::new(count);
        if work.threads == 1 || halves.middle == count {
            return job(halves);
        }
        Work::new(work.simd, 2).in_pool(|| job(Self { is_parallel: true, ..halves }))
    }

    /// Splits an array with an entry per node.
    pub fn split<T>(self, items: &mut [T]) -> [&mut [T]; 2] {
        items.split_at_mut(self.middle).into()
    }

    /// Calls `job` with each half's positions and its input.
    pub fn run<A: Send, R: Send>(
        self,
        inputs: impl IntoIterator<Item = A>,
        job: impl Fn(Range<usize>, A) -> R + Sync,
    ) -> [R; 2] {
        let mut inputs = inputs.into_iter();
        let mut next = || inputs.next().expect("an input per half");
        let (first, second) = (next(), next());
        self.join(|| job(0..self.middle, first), || job(self.middle..self.count, second)).into()
    }

    /// Runs both jobs, at the same time if there are two threads.
    pub fn join<A: Send, B: Send>(
        self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.is_parallel { rayon::join(first, second) } else { (first(), second()) }
    }

    /// Calls `job` with each stretch of `items` and its start, on whichever thread is free.
    pub fn for_each_stretch<T: Send>(
        self,
        items: &mut [T],
        job: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let job = |(number, items): (usize, &mut [T])| job(number * STRETCH, items);
        if self.is_parallel {
            items.par_chunks_mut(STRETCH).with_max_len(1).enumerate().try_for_each(job)
        } else {
            items.chunks_mut(STRETCH).enumerate().try_for_each(job)
        }
    }
}
