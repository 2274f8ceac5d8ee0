//! The kernels, at each SIMD level of this CPU, on a street grid with gaps and fast roads.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{Criterion, criterion_group, criterion_main};
use splz_codec::{dictionary, lz, patch};
use splz_index::{
    BlockOptions, Distances, Edges, Plan, Prepared, Simd, Steps, Weights, Work, build_in_memory,
};

const SIDE: u32 = 256;
const COUNT: usize = (SIDE * SIDE) as usize;

fn streets() -> (Edges, Weights) {
    let mut weights = Weights::default();
    let mut edges = Edges { node_count: COUNT, ..Edges::default() };
    for node in 0..SIDE * SIDE {
        for (step, along, across) in
            [(1, node % SIDE, node / SIDE), (SIDE, node / SIDE, node % SIDE)]
        {
            let dice = xxhash_rust::xxh3::xxh3_64(&(2 * node + step % 2).to_le_bytes());
            let is_fast = across % 16 == 0;
            if along + 1 < SIDE && (is_fast || dice % 10 < 6) {
                edges.tail.push(node);
                edges.head.push(node + step);
                weights.along.push(((dice >> 8) % 100 + if is_fast { 50 } else { 300 }) as f64);
                edges.two_way.push(true);
            }
        }
    }
    (edges, weights)
}

fn kernels(criterion: &mut Criterion) {
    let (edges, weights) = streets();
    let labels: Vec<u32> =
        (0..SIDE * SIDE).map(|node| node / SIDE / 32 * SIDE + node % SIDE / 32).collect();
    let sources: Vec<u32> = (0..16).map(|at| at * 16 * SIDE + 128).collect();
    for simd in Simd::available() {
        let mut group = criterion.benchmark_group(simd.name());
        let work = Work::new(simd, 1);
        let index =
            build_in_memory(&edges, &weights, &labels, BlockOptions::default(), &work).unwrap();
        let [reference, tree] = [sources[8], sources[8] + 10].map(|source| {
            let mut tree = vec![0; COUNT];
            index.tree_into(source, &mut tree).unwrap();
            tree
        });
        let (mut packed, mut patches, mut tokens) = (Vec::new(), Vec::new(), Vec::new());
        dictionary::pack(&reference, &mut packed);
        patch::encode(
            tree.iter().copied().enumerate().filter(|&(at, slot)| reference[at] != slot),
            &mut patches,
        );
        lz::compress(simd, &reference, &tree, 32, &mut tokens);
        let (mut slots, mut parents, mut rows) =
            (reference.clone(), vec![0; COUNT], vec![0.0; 16 * COUNT]);
        let (mut decoder, mut per_edge) = (lz::Decoder::default(), vec![0.0; edges.tail.len()]);
        let prepare = || Prepared::of(&edges, &weights, &work).unwrap();
        let plan =
            Plan::new(Arc::new(prepare()), &labels, &[], BlockOptions::default(), &work).unwrap();
        let mut next = (0..SIDE * SIDE).cycle().step_by(7919);

        group.sample_size(10);
        let mut bench = |name: &str, job: &mut dyn FnMut()| {
            group.bench_function(name, |bencher| bencher.iter(&mut *job));
        };
        bench("copy", &mut || black_box(&mut slots).copy_from_slice(&reference));
        bench("unpack", &mut || dictionary::unpack(simd, &packed, &mut slots).unwrap());
        bench("patch", &mut || {
            patch::apply_chain(simd, [&patches[..]].into_iter(), &mut slots).unwrap()
        });
        bench("lz encode", &mut || {
            lz::compress(simd, &reference, &tree, 32, black_box(&mut Vec::new()))
        });
        bench("lz decode", &mut || decoder.apply(simd, &tokens, &mut slots).unwrap());
        bench("query", &mut || index.tree_into(next.next().unwrap(), &mut slots).unwrap());
        bench("predecessors", &mut || {
            index.parents_into(&[0], Steps::Nodes, &mut parents, &work).unwrap()
        });
        for (name, lanes) in [("sweep", 1), ("sweep of 16", 16)] {
            bench(name, &mut || {
                let out = Distances::F64(&mut rows[..lanes * COUNT]);
                index.distances_into(&sources[..lanes], None, f64::INFINITY, out, &work).unwrap();
            });
        }
        bench("loads", &mut || {
            _ = index.loads_into(0, &rows[..COUNT], &mut per_edge, &work).unwrap()
        });
        bench("region", &mut || drop(plan.block(0, &work).unwrap()));
        bench("hierarchy", &mut || drop(prepare()));
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
