//! Sorts a tree's nodes so that children come before their parents, on two threads.
//!
//! Loads are summed in that order, and values along routes in its reverse. The sort is Kahn's
//! algorithm (see [`peel`](super::peel)): remove a leaf, and its parent may become one.
//!
//! Two threads must not update the same node, so the positions are cut into two halves, and a
//! thread removes only nodes whose parent is in its own half. To keep it from the others, a node
//! whose parent is in the other half (a *crossing* node), or that has no parent, is *pinned*: its
//! count of children is one too high, so it never becomes a leaf.
//!
//! 1. Each thread counts the children within its half, and pins.
//! 2. One thread adds the crossing nodes to their parents' counts.
//! 3. Each thread removes all that it can from its half: the *lower* nodes.
//! 4. One thread unpins the crossing nodes and removes the rest: the *upper* nodes, which are the
//!    crossing nodes and their ancestors. They are few if neighbours have similar positions.
//!
//! ```text
//! position    0  1  2 | 3  4  5      0 is the source, and 3 is the only crossing node
//! parent      -  0  0 | 1  3  3
//! lower       2       | 4  5         1 still waits for its child 3
//! upper       3  1
//! ```
//!
//! A node on a cycle never becomes a leaf. So the parents form a forest exactly if every node that
//! has a parent is removed, and that check protects the sums from a damaged file.

use std::ops::Range;

use splz_paths::NONE;
use splz_simd::{Buffer, Simd, prefetch_at};

use super::halves::Halves;
use super::peel::{BATCH, Part, Peeled, Tally};
use crate::Result;
use crate::routes::not_a_tree;

/// The most children that a tally of one byte can count, with room for a pin.
const FEW_CHILDREN: usize = 254;

/// Scratch space for the sort. Each buffer is indexed by position, except the queue.
#[derive(Default)]
pub(super) struct Order {
    parent: Buffer<u32>,
    tallies: Buffer<u32>,
    queue: Buffer<u32>,
    /// Per half, the nodes whose parent is in the other.
    crossing: [Vec<u32>; 2],
}

/// The nodes that have a parent, children first: those of `lower`, and then those of `upper`.
pub(super) struct Sorted<'a> {
    halves: Halves,
    lower: [Peeled<'a>; 2],
    upper: Peeled<'a>,
}

impl Order {
    /// Sorts a forest in which no node has more than `most_children`, and refuses a cycle.
    ///
    /// `prepare` is called once per half, with its positions, its parents to fill in (-1 for none)
    /// and its part of `loads` (empty if there are none), which it may fill in too. The sort adds
    /// each node's load to its parent's, so a load ends as the sum over the node's subtree.
    ///
    /// The last step needs only one thread. `meanwhile` is any other work for the second.
    pub fn sort(
        &mut self,
        simd: Simd,
        halves: Halves,
        most_children: usize,
        loads: Option<&mut [f64]>,
        prepare: impl Fn(Range<usize>, &mut [i32], &mut [f64]) -> Result<()> + Sync,
        meanwhile: impl FnOnce() -> Result<()> + Send,
    ) -> Result<Sorted<'_>> {
        // Tallies are updated in no predictable order, so the smaller they are, the fewer misses.
        match most_children {
            ..=FEW_CHILDREN => self.sort_by::<u8>(simd, halves, loads, prepare, meanwhile),
            _ => self.sort_by::<u32>(simd, halves, loads, prepare, meanwhile),
        }
    }

    fn sort_by<T: Tally>(
        &mut self,
        simd: Simd,
        halves: Halves,
        mut loads: Option<&mut [f64]>,
        prepare: impl Fn(Range<usize>, &mut [i32], &mut [f64]) -> Result<()> + Sync,
        meanwhile: impl FnOnce() -> Result<()> + Send,
    ) -> Result<Sorted<'_>> {
        let count = halves.count;
        let parent = self.parent.at_least(count);
        let tallies = &mut bytemuck::cast_slice_mut::<_, T>(self.tallies.at_least(count))[..count];
        let arrays = halves.split(parent).into_iter().zip(halves.split(tallies));
        let arrays = arrays.zip(split(halves, &mut loads)).zip(&mut self.crossing);
        let [first, second] =
            halves.run(arrays, |nodes, (((parent, tallies), loads), crossing)| {
                prepare(nodes.clone(), bytemuck::cast_slice_mut(parent), loads.unwrap_or_default())
                    .map(|()| tally(nodes.start as u32, parent, tallies, crossing))
            });
        let (parent, expected) = (&*parent, count - first? - second?);
        let crossing = || self.crossing.iter().flatten().copied();
        for node in crossing() {
            tallies.get_mut(parent[node as usize] as usize).ok_or_else(not_a_tree)?.add_child();
        }

        let (lower, upper) =
            self.queue.at_least(2 * count + 3 * BATCH).split_at_mut(count + 2 * BATCH);
        let tally_halves = halves.split(tallies);
        let queues: [_; 2] = lower.split_at_mut(tally_halves[0].len() + BATCH).into();
        let arrays = tally_halves.into_iter().zip(split(halves, &mut loads)).zip(queues);
        let lower = halves.run(arrays, |nodes, ((tallies, loads), queue)| {
            Part::new(nodes.start, &parent[nodes], tallies, loads, queue).peel_leaves(simd)
        });
        let upper = Part::new(0, parent, tallies, loads, upper);
        let (upper, other) = halves.join(|| upper.release(crossing()), meanwhile);
        other?;
        match (lower, upper) {
            ([Some(a), Some(b)], Some(upper)) if a.len() + b.len() + upper.len() == expected => {
                Ok(Sorted { halves, lower: [a, b], upper })
            }
            _ => Err(not_a_tree()),
        }
    }
}

fn split<'a>(halves: Halves, loads: &'a mut Option<&mut [f64]>) -> [Option<&'a mut [f64]>; 2] {
    loads.as_mut().map_or([None, None], |loads| halves.split(loads).map(Some))
}

/// Step 1 for the half that begins at position `start`. Fills `tallies` and `crossing`, and returns
/// how many of its nodes have no parent.
#[inline(never)]
fn tally<T: Tally>(
    start: u32,
    parent: &[u32],
    tallies: &mut [T],
    crossing: &mut Vec<u32>,
) -> usize {
    tallies.fill(T::CHILDLESS);
    crossing.clear();
    let mut orphans = 0;
    let mut count =
        |node: usize, above: u32| match tallies.get_mut(above.wrapping_sub(start) as usize) {
            Some(tally) => tally.add_child(),
            // The parent is in the other half, or there is none: pin the node.
            None => {
                tallies[node].add_child();
                match above {
                    NONE => orphans += 1,
                    _ => crossing.push(start + node as u32),
                }
            }
        };
    let (groups, rest) = parent.as_chunks::<8>();
    for (first, group) in (0..).step_by(8).zip(groups) {
        prefetch_at(group, 256);
        (0..8).for_each(|at| count(first + at, group[at]));
    }
    (8 * groups.len()..).zip(rest).for_each(|(node, &above)| count(node, above));
    orphans
}

impl Sorted<'_> {
    /// Adds to each node's value those of the nodes between it and the source.
    pub fn accumulate(&self, values: &mut [f64]) {
        self.upper.accumulate(values);
        let parts = self.lower.iter().zip(self.halves.split(values));
        self.halves.run(parts, |_, (peeled, values)| peeled.accumulate(values));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Work;

    /// Enough nodes for two halves, and not a whole number of batches.
    const COUNT: usize = 100_003;

    /// The loads of one unit per node, and the depths; or `None` if the sort refuses the parents.
    fn sums(parent: &[u32], most_children: usize, threads: usize) -> Option<(Vec<f64>, Vec<f64>)> {
        let work = Work::new(Simd::from_env().unwrap(), threads);
        let sums = Halves::with_threads(COUNT, &work, |halves| {
            let (mut order, mut loads) = (Order::default(), vec![1.0; COUNT]);
            let copy = |nodes, out: &mut [i32], _: &mut [f64]| {
                out.copy_from_slice(bytemuck::cast_slice(&parent[nodes]));
                Ok(())
            };
            let sorted =
                order.sort(work.simd, halves, most_children, Some(&mut loads), copy, || Ok(()))?;
            let mut depths: Vec<f64> = parent.iter().map(|&above| (above != NONE).into()).collect();
            sorted.accumulate(&mut depths);
            Ok((loads, depths))
        });
        sums.ok()
    }

    #[test]
    fn sums_follow_any_shape_and_numbering() {
        /// Names an earlier node as the parent.
        type Shape = fn(usize) -> usize;
        let shapes: [(Shape, usize); 5] = [
            (|node| node - 1, 1),
            (|node| (node - 1) / FEW_CHILDREN, FEW_CHILDREN),
            (|node| (node - 1) / (FEW_CHILDREN + 2), FEW_CHILDREN + 2),
            (|node| node.saturating_sub(1 + node * 7919 % 50), 50),
            (|_| 0, COUNT),
        ];
        for (above, most_children) in shapes {
            for stride in [1, COUNT - 1, 61_803] {
                let (position, reached) = (|node: usize| node * stride % COUNT, COUNT - 500);
                let mut parent = vec![NONE; COUNT];
                let (mut loads, mut depths) = (vec![1.0; COUNT], vec![0.0; COUNT]);
                for node in 1..reached {
                    parent[position(node)] = position(above(node)) as u32;
                    depths[position(node)] = depths[position(above(node))] + 1.0;
                }
                for node in (1..reached).rev() {
                    loads[position(above(node))] += loads[position(node)];
                }
                let expected = Some((loads, depths));
                assert!((1..=2).all(|threads| sums(&parent, most_children, threads) == expected));
            }
        }
    }

    #[test]
    fn cycles_and_overflowing_tallies_are_refused() {
        let path: Vec<u32> = (0..COUNT as u32).map(|node| node.wrapping_sub(1)).collect();
        for (node, above) in [(7, 7), (10, 20), (10, COUNT - 1), (COUNT - 9, COUNT - 2)] {
            let mut parent = path.clone();
            parent[node] = above as u32;
            assert!(sums(&parent, 2, 2).is_none());
        }
        for children in [255, 256, 1000] {
            let mut parent = path.clone();
            parent[1..=children].fill(0);
            assert!(sums(&parent, 2, 2).is_none());
        }
    }
}
