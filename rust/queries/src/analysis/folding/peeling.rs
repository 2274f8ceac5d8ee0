//! Sorts a tree's static nodes, children first, by peeling its leaves.
//!
//! Each node counts its static children, and joins a queue once they have all left it. No step
//! branches on the tree's shape, and neighbours in the queue seldom depend on one another.

use splz_simd::set_bits;

use super::measure::Measure;
use crate::Result;
use crate::analysis::refill;
use crate::routes::not_a_tree;

/// Added to the count of a node that moves, which therefore never joins the queue.
const MOVES: u32 = 1 << 31;
/// Nodes per word of a bit set.
const WORD: usize = 64;
/// The leaves of so many words join the queue together, so that the work stays in cache.
const WORDS_AT_ONCE: usize = 16;
/// The last few nodes of the queue mostly wait for one another, so they wait for more leaves instead.
const HELD_BACK: usize = 16;

#[derive(Default)]
pub struct Peeling<M: Measure> {
    /// The nodes that move, ascending.
    pub moving: Vec<u32>,
    /// By node: its mass, and that of the static nodes which hang from it.
    pub gathered: Vec<M::Sum>,
    /// By node: its static children that are not yet peeled.
    waiting: Vec<u32>,
    leaves: Vec<u64>,
    queue: Vec<u32>,
}

impl<M: Measure> Peeling<M> {
    /// Each before its parent.
    pub fn static_nodes(&self) -> &[u32] {
        &self.queue[..self.gathered.len() - self.moving.len()]
    }

    /// Notes which nodes move, in any order and with repeats. The roots must be among them.
    #[inline(never)]
    pub fn start(&mut self, parent: &[u32], moving: impl Iterator<Item = u32>) {
        let waiting = refill(&mut self.waiting, parent.len().next_multiple_of(WORD));
        moving.for_each(|node| waiting[node as usize] = MOVES);
        self.moving.clear();
        for (word, counts) in waiting.as_chunks().0.iter().enumerate() {
            let own = set_bits(bits_where(counts, |count| count == MOVES));
            own.for_each(|bit| self.moving.push((word * WORD + bit) as u32));
        }
        waiting[parent.len()..].fill(MOVES);
        parent.iter().for_each(|&parent| waiting[parent as usize] += 1);
        self.moving.iter().for_each(|&node| waiting[parent[node as usize] as usize] -= 1);
        self.leaves.clear();
        self.leaves
            .extend(waiting.as_chunks().0.iter().map(|all| bits_where(all, |count| count == 0)));
    }

    /// Sorts the static nodes and gathers their masses. Refuses a cycle of them.
    #[inline(never)]
    pub fn run(&mut self, parent: &[u32], step: &[M], mass: &[M::Sum]) -> Result<()> {
        let count = parent.len();
        mass[..count].clone_into(&mut self.gathered);
        self.queue.resize(count.max(self.queue.len()), 0);
        let (waiting, gathered) = (&mut self.waiting[..count], &mut self.gathered[..count]);
        let (step, queue) = (&step[..count], &mut self.queue[..count]);
        let (mut word, mut done, mut queued) = (0, 0, 0);
        for words in self.leaves.chunks(WORDS_AT_ONCE) {
            for &leaves in words {
                for bit in set_bits(leaves) {
                    queue[queued] = (word * WORD + bit) as u32;
                    queued += 1;
                }
                word += 1;
            }
            let held_back = if word < self.leaves.len() { HELD_BACK } else { 0 };
            while done + held_back < queued {
                let node = queue[done] as usize;
                let (above, more) = (parent[node] as usize, step[node].carry(gathered[node]));
                gathered[above] += more;
                waiting[above] -= 1;
                queue[queued] = above as u32;
                queued += usize::from(waiting[above] == 0);
                done += 1;
            }
        }
        if done + self.moving.len() == count { Ok(()) } else { Err(not_a_tree()) }
    }
}

/// One bit per count. The compiler vectorises pieces of 16.
#[inline(always)]
fn bits_where(counts: &[u32; WORD], test: impl Fn(u32) -> bool) -> u64 {
    counts.as_chunks::<16>().0.iter().rev().fold(0, |later, piece| {
        let own = (0..16).fold(0u16, |own, at| own | u16::from(test(piece[at])) << at);
        later << 16 | u64::from(own)
    })
}
