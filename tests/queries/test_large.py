"""Graphs large enough that single sweeps work in tiles, and tree sums in two halves."""

import numpy as np
import pytest
import splz
from graphs import rough_roads
from numpy.testing import assert_allclose, assert_array_equal
from splz import _core
from splz.checking import Judge


def variant(graph, *, shuffled=False, factor=1, spokes=0):
    """The graph with its nodes in random order, its weights scaled, or a hub at node 0."""
    rng = np.random.default_rng(0)
    new = rng.permutation(graph.node_count) if shuffled else np.arange(graph.node_count)
    return splz.Graph.from_arrays(
        np.r_[new[graph.tail], np.zeros(spokes, int)],
        np.r_[new[graph.head], rng.integers(graph.node_count, size=spokes)],
        np.r_[graph.weight * factor, np.ones(spokes)],
        directed=np.r_[~graph.two_way, np.ones(spokes, bool)],
        no_through=new[graph.no_through],
    )


@pytest.mark.parametrize(
    ("changes", "key_bits"),
    [({}, 32), ({"shuffled": True}, 32), ({"factor": 0.1}, 64), ({"factor": 2.0**70}, 128)],
)
def test_single_sweeps_across_tiles(tmp_path, monkeypatch, changes, key_bits):
    graph = variant(rough_roads(20_003), **changes, spokes=1)
    judge, path = Judge(graph), tmp_path / "index.splz"
    assert splz.build(graph, path).info["key_bits"] == key_bits
    sources = [0, 8191, 8192, 20_002, *graph.no_through[:2], *range(1000, 20_000, 3000)]
    truths = [judge.distances(source) for source in sources]
    for level in _core.simd_levels():
        monkeypatch.setenv("SPLZ_SIMD", level)
        # Preloading makes even the first sweep use the tiles.
        index = splz.open(path, preload="all")
        for source, truth in zip(sources, truths, strict=True):
            found = index.distances(source)
            assert judge.agree(found, truth)
            assert_array_equal(splz.open(path).distances(source), found)
            assert_array_equal(index.distances(source, dtype=np.float32), found.astype(np.float32))


def assert_sums_are_right(graph, tree, truth):
    assert_array_equal(tree.accumulate(graph.weight), truth)
    loads, node = tree.loads(1), np.flatnonzero(tree.edges >= 0)
    carried = loads[tree.edges[node]]
    passed_on = np.bincount(tree.predecessors[node], carried, graph.node_count)
    assert_array_equal(carried, 1 + passed_on[node])
    assert np.count_nonzero(loads) == len(node)


def test_sums_around_a_node_with_hundreds_of_children():
    graph = variant(rough_roads(6000), spokes=600)
    tree = splz.build(graph).query(0)
    assert (tree.predecessors == 0).sum() > 256
    assert_sums_are_right(graph, tree, Judge(graph).distances(0))


def test_sums_in_two_halves_are_right_and_do_not_depend_on_threads(tmp_path):
    graph, path = rough_roads(110_000), tmp_path / "index.splz"
    index, judge = splz.build(graph, path, threads=2), Judge(graph)
    alone, demand = splz.open(path, threads=1), np.random.default_rng(0).random(graph.node_count)
    for source in 7, 109_000, graph.no_through[0]:
        tree = index.query(source)
        judge.check(tree)
        assert_sums_are_right(graph, tree, judge.distances(source))
        loads, reached = tree.loads(demand), np.flatnonzero(tree.edges >= 0)
        assert_array_equal(alone.query(source).loads(demand), loads)
        # Trips are summed in another order, which only whole numbers do not feel.
        assert_allclose(index.edge_loads(source, reached, demand[reached]), loads, rtol=1e-12)
        whole = np.ceil(1000 * demand)
        assert_array_equal(index.edge_loads(source, reached, whole[reached]), tree.loads(whole))
