//! Joins neighbouring regions into clusters, which are folded as one run.
//!
//! The top of a fold passes over every node of the network. Neighbouring regions agree on most
//! slots, so a cluster pays for that pass once, and then works on the few nodes that it contests.

use splz_paths::{Adjacency, Network};

use crate::trees::{ALONE, RegionSources};
use crate::{Result, Routes};

/// A cluster's blocks take at most this many bytes per node, and in all. Its events, which are
/// held in memory, take about thirty times as much.
const BYTES_PER_NODE: usize = 8;
const MOST_BYTES: usize = 1 << 26;
/// Clusters stay small enough for there to be this many, to share among the threads.
const FEWEST_CLUSTERS: usize = 16;

pub fn clusters(routes: &Routes, regions: Vec<RegionSources>) -> Result<Vec<Vec<RegionSources>>> {
    if regions.len() < 2 || regions[0].region == ALONE as usize {
        return Ok(regions.into_iter().map(|listed| vec![listed]).collect());
    }
    let most_regions = (regions.len() / FEWEST_CLUSTERS).max(2);
    let most_bytes = (BYTES_PER_NODE * routes.user_count()).clamp(1 << 16, MOST_BYTES);
    let mut region_of = Vec::with_capacity(routes.user_count());
    for node in 0..routes.shape.user_count {
        region_of.push(routes.trees.locate(node)?.0 as u32);
    }
    let region_count = region_of.iter().max().map_or(0, |&last| last as usize + 1);
    let mut free: Vec<Option<RegionSources>> = (0..region_count).map(|_| None).collect();
    for listed in regions {
        let region = listed.region;
        free[region] = Some(listed);
    }
    let (borders, mut clusters) =
        (borders(routes.network()?, &region_of, region_count), Vec::new());
    for first in 0..free.len() {
        let (mut cluster, mut around, mut bytes) = (Vec::new(), Vec::<u32>::new(), 0);
        let mut next = Some(first);
        while let Some(listed) = next.and_then(|region| free[region].take()) {
            bytes += routes.trees.region_bytes(listed.region);
            around.extend(&borders[listed.region as u32]);
            cluster.push(listed);
            // Next, the region that shares the most arcs with the cluster.
            let fits = |region: usize| {
                free[region].is_some() && bytes + routes.trees.region_bytes(region) <= most_bytes
            };
            around.retain(|&region| cluster.len() < most_regions && fits(region as usize));
            around.sort_unstable();
            next = around
                .chunk_by(|a, b| a == b)
                .max_by_key(|arcs| arcs.len())
                .map(|arcs| arcs[0] as usize);
        }
        clusters.extend((!cluster.is_empty()).then_some(cluster));
    }
    Ok(clusters)
}

/// Per region, the region at the other end of each arc that enters it.
fn borders(network: &Network, region_of: &[u32], region_count: usize) -> Adjacency<u32> {
    let region = |node: u32| region_of[network.user_node(node) as usize];
    let pairs = network.arcs().map(|(tail, head, _)| (region(head), region(tail)));
    let cut: Vec<(u32, u32)> = pairs.filter(|(a, b)| a != b).collect();
    Adjacency::from_pairs(region_count, cut.iter().copied())
}
