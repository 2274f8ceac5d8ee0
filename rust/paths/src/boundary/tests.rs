//! Each scale leaves out work. That it leaves out no patch is tested with the whole index.

use std::sync::Arc;

use splz_simd::Simd;

use super::Scopes;
use super::local::Contractor;
use super::parts::Parts;
use crate::{
    Cancel, Components, Direction, Edges, Metric, NONE, Region, Scale, Scratch, Solver, Topology,
    WeightedNetwork, contract, make_regions,
};

const ROAD: u32 = 400;
const ISLANDS: u32 = 100;

/// A two-way road in regions of `region_size` nodes, and then some isolated nodes.
fn road(region_size: u32) -> (Solver<u32>, Arc<[Region]>) {
    let edges = Edges {
        node_count: (ROAD + ISLANDS) as usize,
        tail: (0..ROAD - 1).collect(),
        head: (1..ROAD).collect(),
        two_way: vec![true; ROAD as usize - 1],
        ..Edges::default()
    };
    let topology = Topology::new(edges, Direction::Out, &Cancel::default()).unwrap();
    let weighted = WeightedNetwork::new(&topology, &vec![1.0; ROAD as usize - 1].into()).unwrap();
    let scale = Scale { key_bits: 32, exponent: 0, shift: 0 };
    let (graph, network) = (Metric { scale, longest: 1.0 }.graph(&weighted), weighted.network);
    let labels: Vec<u32> = (0..ROAD + ISLANDS).map(|node| node / region_size).collect();
    let regions = make_regions(&network, &graph, &Components::new(&network.incoming), &labels, &[]);
    let hierarchy = contract(&graph, &Cancel::default()).unwrap();
    (Solver::new(network.into(), graph.into(), hierarchy.into()), regions.into())
}

/// The nodes that each of these regions sweeps, if they are asked for in this order.
fn swept(order: impl Iterator<Item = usize>) -> Vec<(Region, usize)> {
    let (solver, regions) = road(5);
    let (scopes, mut scratch) = (Scopes::new(&solver, regions.clone()), Scratch::default());
    let (simd, cancel) = (Simd::available()[0], Cancel::default());
    let sweep = |region: usize| {
        let scope = scopes.in_turn(simd, &solver, region, 1, &mut scratch, &cancel);
        (regions[region].clone(), scope.positions.len())
    };
    order.take_while(|&region| region < regions.len()).map(sweep).collect()
}

#[test]
fn regions_in_turn_sweep_only_what_their_group_contests() {
    let swept = swept(0..);
    let rooted = || swept.iter().filter(|(region, _)| region.has_root);
    let narrow = rooted().filter(|&&(_, nodes)| nodes < ROAD as usize / 4).count();
    assert!(narrow > rooted().count() * 2 / 3, "{narrow} of {}", rooted().count());
}

#[test]
fn regions_far_apart_sweep_all_that_they_reach_and_no_more() {
    let swept = swept((0..).step_by(4));
    assert!(swept.iter().any(|(region, _)| !region.has_root));
    for (region, nodes) in swept {
        assert_eq!(nodes, if region.has_root { ROAD as usize } else { region.members.len() });
    }
}

#[test]
fn most_of_a_region_lies_in_parts_and_each_source_but_the_root_is_compared_once() {
    let (solver, regions) = road(200);
    let region = regions.iter().find(|region| region.has_root).unwrap();
    let local = Contractor::default().contract_region(
        &solver.graph,
        &region.members,
        9,
        &Cancel::default(),
    );
    let Parts { top, parts, homes } = Parts::new(&local.unwrap().hierarchy, region);
    assert!(homes.iter().filter(|home| home.part != NONE).count() > 150);
    let stages = parts.iter().map(|part| &part.full).chain([&top]);
    let mut compared: Vec<u32> =
        stages.flat_map(|stage| &stage.pairs).map(|pair| pair.source).collect();
    compared.sort_unstable();
    assert_eq!(compared, (1..200).collect::<Vec<_>>());
}
