//! Every stored tree is a shortest-path tree by Floyd-Warshall, however it was built.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use splz_index::{
    BlockOptions, Codec, Distances, Edges, Engine, Index, Plan, Prepared, Simd, Steps, Weights,
    Work, build_in_memory,
};

/// Small graphs rich in ties, zeros and one-way arcs, each with a label per node.
fn labelled_graph() -> impl Strategy<Value = (Edges, Weights, Vec<u32>)> {
    (1..40u32, prop_oneof![Just(1.0), Just(1e9), Just(2f64.powi(46))]).prop_flat_map(
        |(count, large)| {
            let weight =
                prop_oneof![2 => Just(0.0), 6 => Just(1.0), 3 => Just(2.0), 1 => Just(large)];
            let head = prop_oneof![4 => 0..count, 1 => Just(0)];
            let rows = vec((0..count, head, weight, any::<bool>()), 0..3 * count as usize);
            (rows, vec((0..3u32, 0..8u8), count as usize)).prop_map(|(rows, nodes)| {
                let (tail, head, weight, two_way): (_, _, Vec<f64>, _) = rows.into_iter().collect();
                let no_through =
                    (0..).zip(&nodes).filter(|(_, node)| node.1 == 0).map(|(at, _)| at).collect();
                let edges = Edges {
                    node_count: nodes.len(),
                    tail,
                    head,
                    two_way,
                    no_through,
                    ..Edges::default()
                };
                (edges, weight.into(), nodes.iter().map(|node| node.0).collect())
            })
        },
    )
}

const SIDE: u32 = 20;

/// A grid with missing, one-way and free streets, labelled in squares. Small squares form groups of
/// regions. Large ones have many exits, and parts whose queues fill up more than once.
fn labelled_town() -> impl Strategy<Value = (Edges, Weights, Vec<u32>)> {
    let street = (0..12u8, prop_oneof![1 => Just(0u8), 12 => 1..6u8]);
    let streets = vec(street, (2 * SIDE * SIDE) as usize);
    let unit = prop_oneof![2 => Just(1.0), 1 => Just(1e9 + 1.0)];
    (streets, vec(0..SIDE * SIDE, 0..4), prop_oneof![Just(3), Just(4), Just(12)], unit).prop_map(
        |(streets, mut no_through, square, unit)| {
            no_through.sort_unstable();
            no_through.dedup();
            let mut edges =
                Edges { node_count: (SIDE * SIDE) as usize, no_through, ..Edges::default() };
            let mut weights = Weights::default();
            for (number, (kind, weight)) in (0..).zip(streets) {
                let (node, step) = (number / 2, [1, SIDE][number as usize % 2]);
                if kind < 2 || node / step % SIDE == SIDE - 1 {
                    continue;
                }
                let (tail, head) =
                    if kind % 2 == 0 { (node, node + step) } else { (node + step, node) };
                edges.tail.push(tail);
                edges.head.push(head);
                weights.along.push(f64::from(weight) * unit);
                edges.two_way.push(kind >= 6);
            }
            // Shifted, so that a large square lies in the middle.
            let label = |node: u32| (node / SIDE + 8) / square * SIDE + (node % SIDE + 8) / square;
            (edges, weights, (0..SIDE * SIDE).map(label).collect())
        },
    )
}

fn floyd_warshall(edges: &Edges, weights: &Weights) -> Vec<f64> {
    let count = edges.node_count;
    let mut distance = vec![f64::INFINITY; count * count];
    let mut lower = |from: u32, to: u32, weight: f64| {
        let known = &mut distance[from as usize * count + to as usize];
        *known = known.min(weight);
    };
    (0..count as u32).for_each(|node| lower(node, node, 0.0));
    for (edge, &weight) in weights.along.iter().enumerate() {
        lower(edges.tail[edge], edges.head[edge], weight);
        if edges.two_way[edge] {
            lower(edges.head[edge], edges.tail[edge], weight);
        }
    }
    for via in (0..count).filter(|&via| !edges.no_through.contains(&(via as u32))) {
        for pair in 0..count * count {
            let through =
                distance[pair / count * count + via] + distance[via * count + pair % count];
            distance[pair] = distance[pair].min(through);
        }
    }
    distance
}

fn assert_right(index: &Index, edges: &Edges, weights: &Weights, work: &Work) {
    let truth = floyd_warshall(edges, weights);
    let nodes: Vec<u32> = (0..edges.node_count as u32).collect();
    let mut found = vec![0.0; truth.len()];
    index.distances_into(&nodes, None, f64::INFINITY, Distances::F64(&mut found), work).unwrap();
    assert_eq!(found, truth);
    for (pair, &distance) in truth.iter().enumerate() {
        let (source, target) = (nodes[pair / nodes.len()], nodes[pair % nodes.len()]);
        let Some(route) = index.route(source, target, Steps::Edges).unwrap() else {
            assert_eq!(distance, f64::INFINITY);
            continue;
        };
        let (mut at, mut length) = (source, 0.0);
        for edge in route.into_iter().map(|edge| edge as usize) {
            let (tail, head) = (edges.tail[edge], edges.head[edge]);
            assert!(at == tail || at == head && edges.two_way[edge]);
            assert!(at == source || !edges.no_through.contains(&at));
            (at, length) = (tail + head - at, length + weights.along[edge]);
        }
        assert_eq!((at, length), (target, distance));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 100, ..Default::default()
    })]

    #[test]
    fn all_engines_and_levels_write_the_same_right_trees(
        (edges, weights, labels) in labelled_graph(),
        codec in prop_oneof![Just(Codec::Patch), Just(Codec::Lz)],
        len_to_dic in prop_oneof![1..4u32, Just(u32::MAX)],
    ) {
        let mut first = None;
        for (simd, threads) in Simd::available().into_iter().zip(1..) {
            let work = Work::new(simd, threads);
            for engine in [Engine::Boundary, Engine::Phast, Engine::Dijkstra] {
                let options = BlockOptions { codec, engine, len_to_dic, ..BlockOptions::default() };
                let index = build_in_memory(&edges, &weights, &labels, options, &work).unwrap();
                let identity = index.identity().unwrap();
                prop_assert_eq!(*first.get_or_insert(identity), identity);
                if engine == Engine::Boundary {
                    assert_right(&index, &edges, &weights, &work);
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2), failure_persistence: None, cases: 12, ..Default::default()
    })]

    #[test]
    fn a_block_is_the_same_in_turn_and_alone_and_by_dijkstra(
        (edges, weights, labels) in labelled_town(),
        len_to_dic in prop_oneof![2 => Just(1), 1 => Just(3), 1 => Just(u32::MAX)],
        level in 0..3usize,
    ) {
        let levels = Simd::available();
        let work = Work::new(levels[level % levels.len()], 1);
        let prepared = Prepared::of(&edges, &weights, &work).unwrap();
        let options = BlockOptions { len_to_dic, ..BlockOptions::default() };
        let plan = Plan::new(Arc::new(prepared), &labels, &[], options, &work).unwrap();
        let regions = 0..plan.regions().len();
        let in_a_group = plan.regions().iter().filter(|region| region.group != u32::MAX).count();
        prop_assert!(regions.len() < 20 || in_a_group > regions.len() / 3);

        let by_dijkstra = plan.with_options(BlockOptions { engine: Engine::Dijkstra, ..options }).unwrap();
        let block = |plan: &Plan, region| plan.block(region, &work).unwrap();
        let truth: Vec<_> = regions.clone().map(|region| block(&by_dijkstra, region)).collect();
        for region in regions.clone() {
            prop_assert_eq!(&block(&plan, region), &truth[region]);
        }
        // A worker of a cluster gets the plan as bytes, and regions that lie far apart.
        let shipped = Plan::from_bytes(plan.to_bytes().unwrap()).unwrap();
        for region in regions.rev().step_by(5) {
            prop_assert_eq!(&block(&shipped, region), &truth[region]);
        }
    }
}
