//! Joins neighbouring regions into groups with few exits, and orders the regions by group.

use std::collections::BTreeMap;

use crate::{Components, NONE, Network, Region};

/// A smaller group does not pay for its own sweep.
const SMALLEST_GROUP: usize = 4;
/// The regions that come first as a fair sample: at least so many, and one in so many.
const LEAST_SAMPLE: usize = 8;
const SAMPLE_SHARE: usize = 50;

/// Sets the group of each region, and returns the order in which to build them.
///
/// That is a scattered sample, from which a build forecasts its size, and then one group after
/// another. `region_of` has each position's region, or [`NONE`].
pub(crate) fn group_regions(
    network: &Network,
    components: &Components,
    region_of: &[u32],
    regions: &mut [Region],
) -> Vec<usize> {
    // The sources of a group must all reach its root, so its roots must reach one another.
    let component: Vec<_> = regions
        .iter()
        .map(|region| region.root().map(|root| components.of[root as usize]))
        .collect();
    let mut cuts = BTreeMap::new();
    for (head, tails) in network.incoming.lists() {
        let a = region_of[head as usize] as usize;
        for b in tails.iter().map(|&tail| region_of[tail as usize] as usize).filter(|&b| a != b) {
            if matches!(component.get(a), Some(Some(_))) && component.get(a) == component.get(b) {
                *cuts.entry((a.min(b), a.max(b))).or_insert(0) += 1;
            }
        }
    }
    // A larger group shares its sweep among more regions, but leaves each more to sweep.
    let most_regions = regions.len().isqrt().max(2 * SMALLEST_GROUP);
    let (group_of, size) = merge(regions.len(), cuts, most_regions);
    for (region, &group) in regions.iter_mut().zip(&group_of) {
        region.group = if size[group] >= SMALLEST_GROUP { group as u32 } else { NONE };
    }

    let scattered = |number: usize| (number as u32).wrapping_mul(0x9e37_79b1);
    let mut order: Vec<usize> = (0..regions.len()).collect();
    order.sort_by_key(|&region| scattered(region));
    let sample = regions.len().div_ceil(SAMPLE_SHARE).max(LEAST_SAMPLE).min(regions.len());
    order[sample..].sort_by_key(|&region| scattered(group_of[region]));
    order
}

/// Merges groups in pairs, round after round, starting from single regions. `cuts` counts the arcs
/// between each two. Returns each region's group, named after one of its regions, and their sizes.
fn merge(
    count: usize,
    mut cuts: BTreeMap<(usize, usize), u64>,
    most_regions: usize,
) -> (Vec<usize>, Vec<usize>) {
    let (mut group_of, mut size): (Vec<usize>, _) = ((0..count).collect(), vec![1; count]);
    loop {
        let mut pairs: Vec<_> = cuts.iter().map(|(&(a, b), &arcs)| (a, b, arcs)).collect();
        pairs.retain(|&(a, b, _)| size[a] + size[b] <= most_regions);
        if pairs.is_empty() {
            return (group_of, size);
        }
        // The most arcs for their size first. Weak pairs wait, since better ones may yet form.
        pairs.sort_by_key(|&(a, b, arcs)| {
            std::cmp::Reverse((arcs << 20) / (size[a] + size[b]) as u64)
        });
        pairs.truncate(pairs.len().div_ceil(4));
        let (mut renamed, mut is_taken): (Vec<usize>, _) =
            ((0..count).collect(), vec![false; count]);
        for (a, b, _) in pairs {
            if !is_taken[a] && !is_taken[b] {
                (is_taken[a], is_taken[b], renamed[b]) = (true, true, a);
                size[a] += size[b];
            }
        }
        group_of.iter_mut().for_each(|group| *group = renamed[*group]);
        for ((a, b), arcs) in std::mem::take(&mut cuts) {
            let (a, b) = (renamed[a], renamed[b]);
            if a != b && size[a] + size[b] <= most_regions {
                *cuts.entry((a.min(b), a.max(b))).or_insert(0) += arcs;
            }
        }
    }
}
