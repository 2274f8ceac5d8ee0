"""Faults that users have met in other shortest-path libraries, and their right answers."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import splz
from graphs import DIRECTIONS, graph_of
from scipy.sparse import coo_array
from splz.checking import Judge

INF, NONE = np.inf, splz.NO_PARENT


@pytest.fixture(params=["in memory", "saved and opened"])
def build(request, tmp_path):
    def reopened(graph):
        splz.build(graph).save(tmp_path / "case.splz")
        return splz.open(tmp_path / "case.splz")

    return splz.build if request.param == "in memory" else reopened


@pytest.mark.parametrize("w", [5e-324, 1e-300, 1e-4, 1e7, 1e300])
def test_the_scale_of_weights_does_not_matter(build, w):
    edges = (1, 2, w), (2, 3, w), (3, 4, w), (1, 5, 2 * w), (5, 4, 2 * w)
    index = build(graph_of(*edges, directed=False))
    assert index.path(1, 4).tolist() == [1, 2, 3, 4]
    assert index.distances(1, 4) == pytest.approx(3 * w, rel=1e-9, abs=0)


def test_a_huge_stand_in_for_closed_does_not_blur_small_weights(build):
    index = build(graph_of((0, 1, 0.25), (1, 2, 0.25), (0, 2, 0.75), (2, 3, 1e18)))
    assert index.path(0, 2).tolist() == [0, 1, 2]
    assert index.distances(0).tolist() == [0, 0.25, 0.5, 1e18]


def test_a_huge_weight_on_no_shortest_route_is_harmless(build):
    index = build(graph_of((0, 1, 0.25), (1, 2, 0.25), (0, 2, 1e300), directed=False))
    assert index.distances(0).tolist() == [0, 0.25, 0.5]


def test_weights_too_far_apart_are_refused_by_name():
    with pytest.raises(splz.InputError, match=r"edge 0 \(0 -> 1\).*edge 1 \(1 -> 2\).*inf"):
        splz.build(graph_of((0, 1, 0.25), (1, 2, 1e300)))


def test_weights_whose_sum_overflows_are_refused_by_name():
    with pytest.raises(splz.InputError, match=r"edge \d.*too large.*inf"):
        splz.build(graph_of((0, 1, 1.5e308), (1, 2, 1.5e308)))


def test_integer_distances_are_exact_up_to_2_to_the_53(build):
    index = build(graph_of((0, 1, 2**53 - 3), (1, 2, 1), (2, 3, 0), (3, 4, 1), (0, 4, 2**53)))
    assert index.distances(0).tolist() == [0, 2**53 - 3, 2**53 - 2, 2**53 - 2, 2**53 - 1]
    assert index.path(0, 4).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("bits", [24, 25, 26, 27, 28, 31, 32])
def test_distances_around_the_width_of_a_key(bits):
    index = splz.build(graph_of((0, 1, 2**bits - 2), (1, 2, 1), (2, 3, 1)))
    assert index.distances(0).tolist() == [0, 2**bits - 2, 2**bits - 1, 2**bits]


def test_a_zero_edge_at_the_source(build):
    tree = build(graph_of((0, 1, 0), (1, 2, 100), directed=False)).query(0)
    assert tree.distances.tolist() == [0, 0, 100]
    assert tree.predecessors.tolist() == [NONE, 0, 1]


def test_a_long_run_of_zero_edges_beats_the_smallest_weight():
    index = splz.build(graph_of((0, 300, 1), *((node, node + 1, 0) for node in range(300))))
    assert index.path(0, 300).tolist() == list(range(301))
    assert not index.distances(0).any()


@pytest.mark.parametrize("weights", [[110, 100], [100, 110]])
def test_the_cheapest_parallel_edge_counts(build, weights):
    multigraph = nx.MultiDiGraph([(0, 1, {"weight": weight}) for weight in weights])
    matrix = coo_array((weights, ([0, 0], [1, 1])), shape=(2, 2))
    for graph in graph_of(*((0, 1, weight) for weight in weights)), multigraph, matrix:
        with build(graph) as index:
            assert index.distances(0, 1) == 100
            assert index.edge_path(0, 1).tolist() == [weights.index(100)]


def test_a_closed_road(build):
    index = build(graph_of((0, 1, 1), (1, 2, INF), directed=False))
    assert index.distances(0, 2) == INF
    assert index.path(0, 2) is None


def test_an_isolated_node(build):
    index = build(graph_of((0, 1, 1), node_count=3, directed=False))
    assert index.distances([0, 2], 2).tolist() == [INF, 0]
    assert (index.path(2, 2).tolist(), index.edge_path(2, 2).tolist()) == ([2], [])


def test_no_edges(build):
    tree = build(splz.Graph.from_arrays([], [], [], node_count=1)).query(0)
    assert (tree.distances.tolist(), tree.predecessors.tolist()) == ([0], [NONE])
    assert (tree.accumulate([]).tolist(), tree.loads(1).tolist()) == ([0], [])


@pytest.mark.parametrize(
    "ids",
    [
        [1, 6568913078, 2**53 + 1],
        [-(2**63), 0, 2**63 - 1],
        [0, 2**63, 2**64 - 1],
        [2**64 - 3, 2**64 - 2, 2**64 - 1],
        ["ÿ", "a\0b", "東京 🚲"],
    ],
)
def test_ids_come_back_exactly(build, ids):
    index = build(nx.DiGraph([(ids[0], ids[1], {"weight": 1}), (ids[1], ids[2], {"weight": 1})]))
    assert index.nodes.tolist() == index.path(ids[0], ids[2]).tolist() == ids
    assert index.query(ids[0]).to_frame()["predecessor"][1:].tolist() == ids[:2]


def test_text_ids(build):
    ring = ["ne", "nw", "sw", "se"]
    index = build(pd.DataFrame({"source": ring, "target": np.roll(ring, -1), "weight": 1}))
    assert index.distances("ne", "se") == 3
    assert index.path("ne", "se").tolist() == ring


@pytest.mark.parametrize("x", [5, -122.419416, 8.8016937, np.pi, 1e12, np.nan])
def test_coordinates_come_back_exactly(build, x):
    coords = [[1, 2], [x, x]]
    np.testing.assert_array_equal(build(graph_of((0, 1, 1), coords=coords)).coords, coords)


def test_repeated_targets(build):
    index = build(graph_of((1, 2, 1), (2, 3, 1)))
    assert index.distances([1], [3, 2, 3]).tolist() == [[2, 1, 2]]


def test_the_limit_is_inclusive(build):
    index = build(graph_of((0, 1, 1), (1, 2, 2)))
    assert index.distances(0, limit=3).tolist() == [0, 1, 3]
    assert index.distances(0, limit=2.9).tolist() == [0, 1, INF]


@pytest.mark.parametrize("weight", [0.1, 0.3, 0.7, 1.1])
def test_a_float_limit_is_inclusive_despite_rounding(weight):
    index = splz.build(graph_of((0, 1, weight), (1, 2, 1000.1)))
    assert index.distances(0, limit=weight).tolist() == pytest.approx([0, weight, INF])
    assert index.distances(0, 1, limit=weight * (1 - 1e-6)) == INF


def test_no_through_traffic(build):
    index = build(graph_of((1, 2, 1), (2, 3, 1), no_through=[1, 2, 3]))
    assert index.distances(1, [1, 2, 3]).tolist() == [0, 1, INF]
    assert index.path(1, 3) is None


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("crossable", [True, False])
@pytest.mark.parametrize("degree", [14, 15, 16, 29, 30, 225, 226, 1000])
def test_a_hub(degree, crossable, direction):
    spokes = ((node, 0, node % 3) for node in range(1, degree + 1))
    graph = graph_of(*spokes, directed=False, no_through=None if crossable else [0])
    index, judge = splz.build(graph, direction=direction), Judge(graph, direction)
    assert index.predecessors(index.nodes)[1:, 0].tolist() == index.nodes[1:].tolist()
    for source in 0, 1, degree // 2, degree:
        judge.check(index.query(source))


def test_an_oversized_result_is_refused_with_its_size():
    index, nodes = splz.build(graph_of((0, 1, 1))), np.zeros(3_000_000, int)
    with pytest.raises(splz.LimitError, match=r"3,000,000 x 3,000,000.*72\.0 TB.*memmap"):
        index.distances(nodes, nodes)


def test_routes_that_outgrow_memory_are_refused(monkeypatch):
    index = splz.build(graph_of(*((node, node + 1, 1) for node in range(2000))))
    monkeypatch.setattr("splz.queries.index.free_memory", lambda: 10**6)
    with pytest.raises(splz.LimitError, match="fewer at a time"):
        index.paths(0, np.full(10_000, 2000))
