//! Every method, length and SIMD level against closing each group in turn.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use splz_paths::NONE;
use splz_simd::Simd;

use super::*;
use crate::length::{Ticks, Width};
use crate::roads::Link;

/// Floyd-Warshall without the links of one group.
fn distances(roads: &Roads, closed: Option<u32>) -> Vec<Vec<f64>> {
    let count = roads.node_count;
    let mut all = vec![vec![f64::INFINITY; count]; count];
    (0..count).for_each(|node| all[node][node] = 0.0);
    for link in roads.links.iter().filter(|link| Some(link.group) != closed) {
        let distance = &mut all[link.tail as usize][link.head as usize];
        *distance = distance.min(link.weight);
    }
    for via in 0..count {
        for from in 0..count {
            for to in 0..count {
                all[from][to] = all[from][to].min(all[from][via] + all[via][to]);
            }
        }
    }
    all
}

fn is_close(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 1e-9 * a.abs().min(b.abs())
}

/// Small networks with many ties, whose weights need each of the three lengths.
fn cases() -> impl Strategy<Value = (Roads, Vec<Trip>)> {
    (2..14u32, 1..20u32, prop::sample::select(vec![1.0, 0.1, 3e9])).prop_flat_map(
        |(nodes, groups, unit)| {
            let ends =
                (0..nodes, 1..nodes).prop_map(move |(from, step)| [from, (from + step) % nodes]);
            let links = vec((ends.clone(), 0..=groups, 0..4u8), 0..40);
            (links, vec((ends, 1..5u8), 0..60), any::<bool>()).prop_map(
                move |(links, trips, has_tiny)| {
                    let links = links.into_iter().map(|([tail, head], group, weight)| Link {
                        tail,
                        head,
                        group: if group == groups { NONE } else { group },
                        weight: f64::from(weight) * unit,
                    });
                    // Two more nodes, which no trip reaches.
                    let tiny = has_tiny.then_some(Link {
                        tail: nodes,
                        head: nodes + 1,
                        group: 0,
                        weight: 1e-12,
                    });
                    let links = links.chain(tiny).collect();
                    let trips = trips
                        .into_iter()
                        .map(|(ends, demand)| Trip { ends, demand: demand.into() });
                    (
                        Roads {
                            node_count: nodes as usize + 2,
                            group_count: groups as usize,
                            links,
                        },
                        trips.collect(),
                    )
                },
            )
        },
    )
}

/// Budgets that make the larger groups pieces, cells or scenarios, and those that lead to searches.
fn methods() -> impl Strategy<Value = (Budget, Simd)> {
    let ample = Budget::for_links(0);
    let split = Budget { piece: 2, ..ample };
    let budgets = vec![
        ample,
        split,
        Budget { shared: 3, ..split },
        Budget { spread: 1, ..split },
        Budget { boundary: 4, ..split },
        Budget { boundary: 0, ..ample },
    ];
    (prop::sample::select(budgets), prop::sample::select(Simd::available()))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn each_closure_is_as_if_alone((roads, trips) in cases(), (budget, simd) in methods()) {
        let work = Work::new(simd, 1);
        let solver = solver::prepare(&roads, budget, &work).unwrap();
        let mut costs = vec![Cost::default(); roads.group_count];
        let (first, second) = trips.split_at(trips.len() / 4);
        let add = |lot: &[Trip]| solver.add_costs(lot.to_vec(), &mut costs, &work).unwrap();
        let unrouted: usize = [first, second].map(add).iter().sum();
        let wanted = roads.links.iter().filter(|link| link.group != NONE);
        let wanted: Vec<_> =
            wanted.map(|link| Detour { from: link.tail, to: link.head, group: link.group }).collect();
        let found = detours::solve(&roads, &wanted, budget, &work).unwrap();

        let of = |all: &[Vec<f64>], [from, to]: [u32; 2]| all[from as usize][to as usize];
        let open = distances(&roads, None);
        prop_assert_eq!(unrouted, trips.iter().filter(|trip| of(&open, trip.ends).is_infinite()).count());
        for (group, cost) in (0..).zip(&costs) {
            let (closed, mut expected) = (distances(&roads, Some(group)), Cost::default());
            for trip in &trips {
                let (before, after) = (of(&open, trip.ends), of(&closed, trip.ends));
                if !is_close(before, after) {
                    expected.affected += trip.demand;
                    if after.is_finite() {
                        expected.extra += trip.demand * (after - before);
                    } else {
                        expected.lost += trip.demand;
                    }
                }
            }
            prop_assert_eq!((cost.lost, cost.affected), (expected.lost, expected.affected));
            prop_assert!(is_close(cost.extra, expected.extra), "{:?} {:?}", cost, expected);
            for (detour, &length) in wanted.iter().zip(&found).filter(|pair| pair.0.group == group) {
                prop_assert!(is_close(length, of(&closed, [detour.from, detour.to])));
            }
        }
    }
}

#[test]
fn lengths_are_as_narrow_as_the_weights_allow() {
    let width = |weights: [f64; 2]| {
        let link =
            |head: usize| Link { tail: 2, head: head as u32, group: 0, weight: weights[head] };
        let roads = Roads { node_count: 3, group_count: 1, links: vec![link(0), link(1)] };
        Ticks::choose(&roads).ok().map(|ticks| ticks.width)
    };
    assert_eq!(width([0.0, 0.0]), Some(Width::U32));
    assert_eq!(width([1.0, 2e9]), Some(Width::U32));
    assert_eq!(width([5e-324, 1e-323]), Some(Width::U32));
    assert_eq!(width([1.0, 3e9]), Some(Width::I64));
    assert_eq!(width([0.1, 1e6]), Some(Width::I64));
    assert_eq!(width([0.1, 1e15]), Some(Width::I128));
    assert_eq!(width([0.1, 1e99]), None);
    assert_eq!(width([f64::MAX, f64::MAX]), None);
}
