//! Any bytes, with their checksums repaired, open and answer or give an error.
//!
//! Seed it with the golden files: `cargo +nightly fuzz run index fuzz/corpus/index tests/golden*`.
#![no_main]

use splz_index::{
    Decay, Demand, Distances, Index, Per, Preload, Scan, Simd, Steps, Ties, Way, Weights, Work,
    reseal,
};

/// Beyond this the Python layer, not the core, is what refuses a result.
const MOST_EDGES: u32 = 1 << 16;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let levels = Simd::available();
    let simd = levels[bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>() % levels.len()];
    let _ = Index::from_bytes(bytes.to_vec(), simd);
    let mut file = bytes.to_vec();
    reseal(&mut file);
    if let Ok(index) = Index::from_bytes(file, simd) {
        let work = Work::new(simd, 1);
        query(&index, &work);
        compare_preloaded(&index, &work);
        if index.shape.edge_count <= MOST_EDGES
            && let Ok(weights) = index.weights()
        {
            let mut weights = Weights::clone(&weights);
            weights.along.iter_mut().step_by(3).for_each(|weight| *weight = 2.0);
            index
                .with_weights(weights, Vec::new(), &work)
                .iter()
                .for_each(|scenario| query(scenario, &work));
        }
    }
});

/// Checkpoints change no tree.
fn compare_preloaded(index: &Index, work: &Work) {
    let trees = || -> Vec<_> {
        let count = index.shape.user_count;
        let sources = (0..count).step_by(count.div_ceil(20) as usize);
        let mut slots = vec![0; index.shape.node_count as usize];
        sources
            .map(|source| index.tree_into(source, &mut slots).ok().map(|()| slots.clone()))
            .collect()
    };
    let before = trees();
    if index.preload(Preload::All, work).is_ok() {
        assert_eq!(trees(), before);
    }
}

fn query(index: &Index, work: &Work) {
    let shape = index.shape;
    let count = shape.user_count as usize;
    let nodes: Vec<u32> = (0..shape.user_count).step_by(count.div_ceil(6)).collect();
    let others: Vec<u32> = nodes.iter().rev().copied().collect();
    let _ = (index.verify(work), index.sizes(), index.largest_component());
    let mut rows = vec![0.0; nodes.len() * count];
    for limit in [3.0, f64::INFINITY] {
        let _ = index.distances_into(&nodes, None, limit, Distances::F64(&mut rows), work);
        let _ = index.distances_into(&[0], None, limit, Distances::F64(&mut rows[..count]), work);
        let square = Distances::F64(&mut rows[..nodes.len() * nodes.len()]);
        let _ = index.distances_into(&nodes, Some(&others), limit, square, work);
    }
    let _ = (index.pair_distances(&nodes, &others, work), index.nearest_source(&nodes, work));
    for steps in [Steps::Nodes, Steps::Edges] {
        let _ = index.parents_into(&nodes, steps, &mut vec![0; nodes.len() * count], work);
        let _ = index.routes(&nodes, &others, steps, usize::MAX, work);
    }
    if shape.edge_count <= MOST_EDGES {
        let (mut per_edge, mut per_node) = (vec![1.0; shape.edge_count as usize], vec![1.0; count]);
        for &source in &nodes {
            let _ = index.accumulate_into(source, &per_edge, &mut per_node, work);
            let _ = index.loads_into(source, &per_node, &mut per_edge, work);
        }
        let demand = vec![1.0; nodes.len()];
        for sources in [&nodes, &vec![0; nodes.len()]] {
            let _ = index.add_edge_loads(sources, &others, &demand, &mut per_edge, work);
        }
        // Few targets read single slots, and many the whole tree.
        let all: Vec<u32> = (0..shape.user_count).cycle().take(count.max(20)).collect();
        for targets in [&others, &all] {
            for rows in 1..=2 {
                let mut per_edge = vec![1.0; rows * shape.edge_count as usize];
                let mut cells = vec![1.0; nodes.len() * targets.len()];
                let _ = index.add_matrix_loads(&nodes, targets, &cells, &mut per_edge, work);
                let _ = index.skim_into(&nodes, targets, &per_edge, &mut cells, work);
            }
        }
        analyse(index, &nodes, &others, work);
    }
}

fn analyse(index: &Index, nodes: &[u32], others: &[u32], work: &Work) {
    let shape = index.shape;
    let count = shape.user_count as usize;
    let (ones, mut parents) = (vec![1.0; count], vec![0; count]);
    let _ = (index.ends(), index.no_through(), index.tie_share(nodes, f64::INFINITY));
    let _ = index.next_hops(nodes, others, work);
    let _ = index.onward_hops(nodes, others, &vec![0; nodes.len()], work);
    if let Ok(mut scan) = Scan::new(index, &(0..shape.user_count).collect::<Vec<_>>(), work) {
        while scan.advance(index, &mut parents).unwrap_or(false) {}
    }
    for (limit, decay) in [(3.0, Decay::None), (f64::INFINITY, Decay::Exponential { rate: 0.1 })] {
        let demand = Demand { sources: &ones, targets: &ones, decay };
        for (per, width) in [(Per::Edge, shape.edge_count as usize), (Per::Node, count)] {
            for ties in [Ties::One, Ties::Split] {
                let _ = index.add_betweenness(
                    &demand,
                    &[limit],
                    per,
                    ties,
                    &mut vec![0.0; width],
                    work,
                );
            }
        }
        for way in [Way::Along, Way::Against] {
            let _ = index.accessibility(way, nodes, &ones, decay, &[limit], work);
            let _ = index.closeness(way, &[limit], work);
            let (mut distances, mut sites) = (vec![0.0; 2 * count], vec![0; 2 * count]);
            let _ = index.nearest_sites_into(way, nodes, limit, &mut distances, &mut sites, work);
            if let Ok(Some(counts)) = index.count_within(way, nodes, limit, u64::MAX, work) {
                let total = counts.iter().sum::<u32>() as usize;
                let (mut found, mut distances) = (vec![0; total], vec![0.0; total]);
                let _ =
                    index.within_into(way, nodes, limit, &counts, &mut found, &mut distances, work);
            }
        }
    }
}
