//! An order of contraction for a customizable hierarchy: small separators last.
//!
//! Nodes with at most two neighbours go first, since contracting one leaves no more pairs than it
//! takes. That is most of a road network, and METIS dissects only the junctions that remain.

use splz_paths::{Adjacency, Cancel, NONE, Topology};

use crate::{Error, metis};

/// Every node and helper, the first to be contracted first.
pub fn dissect(topology: &Topology, cancel: &Cancel) -> Result<Vec<u32>, Error> {
    let (bundle_of, count) = topology.bundles();
    let bundle = |node: u32| bundle_of[node as usize];
    let pairs = topology.incoming().pairs().map(|(head, link)| (bundle(link.tail), bundle(head)));
    let graph = Adjacency::symmetric(count, pairs.filter(|&(a, b)| a.max(b) != NONE));
    // The nodes of no bundle form one more list, which goes first.
    let listed = (0..).zip(&bundle_of).map(|(node, &own)| (own.min(count as u32), node));
    let members = Adjacency::from_pairs(count + 1, listed);
    let bundles = [count as u32].into_iter().chain(dissect_graph(graph, cancel)?);
    Ok(bundles.flat_map(|own| members[own].iter().copied()).collect())
}

/// `graph` lists each node's neighbours in either direction, once each and without loops.
fn dissect_graph(mut graph: Adjacency<u32>, cancel: &Cancel) -> Result<Vec<u32>, Error> {
    let (mut order, mut junctions) =
        (Vec::new(), (0..graph.node_count() as u32).collect::<Vec<_>>());
    loop {
        cancel.check()?;
        let (number, kept) = choose_round(&graph);
        let nodes = || junctions.iter().zip(&number);
        order.extend(nodes().filter(|(_, number)| **number == NONE).map(|(&node, _)| node));
        let has_paid = (junctions.len() - kept) * WORTH_A_ROUND > junctions.len();
        junctions = nodes().filter(|(_, number)| **number != NONE).map(|(&node, _)| node).collect();
        graph = contract_round(&graph, &number, kept);
        if !has_paid {
            break;
        }
    }
    if graph.items().is_empty() {
        order.extend(junctions);
    } else {
        order.extend(
            metis::nested_dissection(&graph, cancel)?.iter().map(|&at| junctions[at as usize]),
        );
    }
    Ok(order)
}

/// Rounds go on while each takes one node in this many.
const WORTH_A_ROUND: usize = 50;

/// Picks nodes with at most two neighbours, no two of them adjacent, so that a long chain is halved
/// and not peeled. Returns each other node's new number, [`NONE`] for these, and how many stay.
fn choose_round(graph: &Adjacency<u32>) -> (Vec<u32>, usize) {
    let mut number = vec![0; graph.node_count()];
    for most in [1, 2] {
        for (node, list) in graph.lists().filter(|(_, list)| list.len() <= most) {
            if list.iter().all(|&other| number[other as usize] != NONE) {
                number[node as usize] = NONE;
            }
        }
    }
    let mut kept = 0;
    for own in number.iter_mut().filter(|own| **own != NONE) {
        (*own, kept) = (kept, kept + 1);
    }
    (number, kept as usize)
}

/// The graph of the nodes that stay. The two neighbours of one that goes become adjacent.
fn contract_round(graph: &Adjacency<u32>, number: &[u32], kept: usize) -> Adjacency<u32> {
    let (mut smaller, mut list) = (Adjacency::with_capacity(kept, graph.items().len()), Vec::new());
    for (node, neighbours) in graph.lists().filter(|&(node, _)| number[node as usize] != NONE) {
        let beyond = |&other: &u32| match number[other as usize] {
            NONE => graph[other].iter().find(|&&far| far != node).map(|&far| number[far as usize]),
            stays => Some(stays),
        };
        list.extend(neighbours.iter().filter_map(beyond));
        list.sort_unstable();
        list.dedup();
        smaller.push(list.drain(..));
    }
    smaller
}
