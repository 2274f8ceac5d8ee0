//! Where to cut a run of sources into parts.
//!
//! The events between two parts belong to neither, and so make no node move in any level below.
//! Their number varies a hundredfold from one source to the next: few along a dead end, many where
//! the stored order jumps back. So the parts get about equal shares of the *events*, not of the
//! sources, and each cut is moved to the busiest step nearby.

use std::ops::Range;

/// More parts mean fewer levels, and so fewer passes over the events, but more over the nodes.
/// Long runs have the most events per node.
const PARTS: usize = 6;
const MOST_PARTS: usize = 10;
const LONG_RUN: usize = 100;
/// A run of at most this many sources is cut into single ones.
const SHORT_RUN: usize = 3;
/// How far a cut may move, in shares. Under a half, so that cuts keep their order.
const SLACK: f64 = 0.49;

/// The first source of each part, and then the end of the last.
#[derive(Default)]
pub struct Cuts {
    at: [usize; MOST_PARTS + 1],
    len: usize,
}

impl Cuts {
    pub fn end(&self) -> usize {
        self.at[self.len - 1]
    }

    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.at[..self.len].windows(2).map(|pair| pair[0]..pair[1])
    }
}

/// From ascending sources, of which any may be repeated.
impl FromIterator<usize> for Cuts {
    fn from_iter<I: IntoIterator<Item = usize>>(sources: I) -> Self {
        let mut cuts = Self::default();
        for source in sources {
            if cuts.len == 0 || source > cuts.end() {
                cuts.at[cuts.len] = source;
                cuts.len += 1;
            }
        }
        cuts
    }
}

/// The events of source `i` are those from `starts[i]` to `starts[i + 1]`, and are at least one.
/// No part has more than half of those inside the run.
pub fn cut(starts: &[usize], run: Range<usize>) -> Cuts {
    if run.len() <= SHORT_RUN {
        return (run.start..=run.end).collect();
    }
    let parts = if run.len() >= LONG_RUN { MOST_PARTS } else { PARTS };
    let (first, inner) = (run.start + 1, &starts[run.start + 1..=run.end]);
    let share = (inner[inner.len() - 1] - inner[0]) as f64 / parts as f64;
    let source_of = |shares: f64| {
        let event = inner[0] + (shares * share) as usize;
        first + inner.partition_point(|&start| start <= event) - 1
    };
    let busiest = |part: usize| {
        let nearby = source_of(part as f64 - SLACK)..=source_of(part as f64 + SLACK);
        nearby.max_by_key(|&source| starts[source + 1] - starts[source]).unwrap_or(first)
    };
    [run.start].into_iter().chain((1..parts).map(busiest)).chain([run.end]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(events: &[usize]) -> Vec<Range<usize>> {
        let mut starts = vec![0];
        events.iter().for_each(|count| starts.push(starts[starts.len() - 1] + count));
        cut(&starts, 0..events.len()).runs().collect()
    }

    #[test]
    fn busy_steps_fall_between_parts() {
        assert_eq!(parts(&[1, 1, 1, 900, 1, 1, 1, 900, 1]), [0..3, 3..7, 7..9]);
    }

    #[test]
    fn the_parts_cover_the_run_and_halve_its_events() {
        for len in 2..300 {
            let events: Vec<usize> =
                (0..len).map(|at| 1 + at * at * len % 7 * (at % 5) * 9).collect();
            let inside = |run: Range<usize>| events[run.start + 1..run.end].iter().sum::<usize>();
            let parts = parts(&events);
            assert!(parts.iter().cloned().flatten().eq(0..len));
            assert!(parts.into_iter().all(|part| 2 * inside(part) <= inside(0..len)));
        }
    }
}
