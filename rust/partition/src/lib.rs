//! Cuts a network into regions, and orders it by nested dissection, with METIS.
//!
//! METIS sees only what needs it. Components that fit in one part are set aside, and the rest is
//! shrunk to its junctions. The labels depend on nothing but the arguments: any number of threads
//! may partition at once, and a process may fork meanwhile.

mod dissection;
mod metis;
mod shrink;
#[cfg(test)]
mod tests;

use splz_paths::{Adjacency, Cancel, Cancelled, NONE, join_pieces};

pub use dissection::dissect;
use shrink::Shrunk;

/// METIS is unreliable with fewer nodes than this per part.
const SMALLEST_PART: usize = 8;
/// Shrinking leaves at least this many groups per part, so that the parts can be balanced.
const GROUPS_PER_PART: usize = 32;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the graph has too many edges for METIS; give a partition of your own")]
    TooLarge,
    #[error("METIS ran out of memory")]
    OutOfMemory,
    #[error("METIS failed with status {0}; try another seed or partition")]
    Failed(i32),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl From<Error> for splz_runtime::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Cancelled(cancelled) => cancelled.into(),
            Error::OutOfMemory => Self::OutOfMemory,
            error => Self::Limit(error.to_string()),
        }
    }
}

/// One label per node, for about `parts` groups of like size with few edges between them.
///
/// `skeleton` lists each node's neighbours in either direction, once each and without loops.
pub fn partition(
    skeleton: &Adjacency<u32>,
    parts: usize,
    seed: u32,
    cancel: &Cancel,
) -> Result<Vec<u32>, Error> {
    let count = skeleton.node_count();
    if parts <= 1 || parts > count / SMALLEST_PART {
        let parts = parts.clamp(1, count.max(1));
        return Ok((0..count).map(|node| (node * parts / count) as u32).collect());
    }
    let part_size = count / parts;
    let (mut labels, small_parts) = pack_small_components(skeleton, part_size);
    let rest = labels.iter().filter(|&&label| label == NONE).count();
    if rest == 0 {
        return Ok(labels);
    }
    cancel.check()?;

    let largest = (part_size / GROUPS_PER_PART) as u32;
    let shrunk = Shrunk::new(skeleton, |node| labels[node as usize] == NONE, largest);
    cancel.check()?;
    let mut part_of = match (rest * parts + count / 2) / count {
        0 | 1 => vec![0; shrunk.sizes().len()],
        parts => metis::k_way(&shrunk, parts, seed, cancel)?,
    };
    join_pieces(shrunk.neighbours(), &mut part_of);
    for (label, &group) in labels.iter_mut().zip(shrunk.group_of()) {
        if group != NONE {
            *label = small_parts + part_of[group as usize];
        }
    }
    Ok(labels)
}

/// Fills parts with the components of at most `part_size` nodes. Returns the labels, with [`NONE`]
/// for the nodes of larger components, and how many parts they use.
fn pack_small_components(skeleton: &Adjacency<u32>, part_size: usize) -> (Vec<u32>, u32) {
    // A union-find forest in which each node points to a lower one, or to itself.
    let mut leader: Vec<u32> = (0..skeleton.node_count() as u32).collect();
    fn find(leader: &mut [u32], mut node: u32) -> u32 {
        while leader[node as usize] != node {
            leader[node as usize] = leader[leader[node as usize] as usize];
            node = leader[node as usize];
        }
        node
    }
    for (node, &other) in skeleton.pairs().filter(|&(node, &other)| other < node) {
        let (a, b) = (find(&mut leader, node), find(&mut leader, other));
        leader[a.max(b) as usize] = a.min(b);
    }
    let mut sizes = vec![0u32; leader.len()];
    for node in 0..leader.len() {
        leader[node] = leader[leader[node] as usize];
        sizes[leader[node] as usize] += 1;
    }

    // A component's leader is its first node, so the others find its label in place.
    let (mut labels, mut parts, mut room) = (leader, 0, 0);
    for (node, size) in sizes.into_iter().map(|size| size as usize).enumerate() {
        labels[node] = if size == 0 {
            labels[labels[node] as usize]
        } else if size > part_size {
            NONE
        } else {
            if size > room {
                (parts, room) = (parts + 1, part_size);
            }
            room -= size;
            parts - 1
        };
    }
    (labels, parts)
}
