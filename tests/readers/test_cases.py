"""Awkward networks give the right answers, whichever way they come in."""

from math import inf, nan

import networkx as nx
import pandas as pd
import pytest
import splz
from scipy.sparse import coo_array
from splz import NO_PARENT, Graph

WAYS = ["frame", "networkx", "csv", "graphml"]


@pytest.fixture(params=WAYS)
def make(request, tmp_path):
    """Gives rows of (tail, head, weight) in one of the forms that `splz.build` takes."""

    def make(rows, directed=True, name="weight"):
        table = pd.DataFrame(rows, columns=["u", "v", name]).assign(directed=directed)
        network = nx.MultiDiGraph() if directed else nx.MultiGraph()
        network.add_edges_from((u, v, {} if w is None else {name: w}) for u, v, w in rows)
        path = tmp_path / f"roads.{request.param}"
        if request.param == "csv":
            table.to_csv(path, index=False)
        elif request.param == "graphml":
            nx.write_graphml(network, path)
        return {"frame": table, "networkx": network}.get(request.param, path)

    return make


@pytest.fixture(params=["in memory", "reopened"])
def build(request, tmp_path):
    """`splz.build`, with or without a trip through a file."""

    def build(network):
        index = splz.build(network)
        if request.param == "in memory":
            return index
        index.save(tmp_path / "roads.splz")
        return splz.open(tmp_path / "roads.splz")

    return build


@pytest.mark.parametrize("w", [1e-4, 1e7])
def test_scale_of_weights(make, w):
    rows = [(1, 2, w), (2, 3, w), (3, 4, w), (1, 5, 2 * w), (5, 4, 2 * w)]
    tree = splz.build(make(rows, directed=False)).query(1)
    assert tree.path(4).tolist() == [1, 2, 3, 4]
    assert tree.distances[3] == pytest.approx(3 * w, rel=1e-9)


def test_huge_stand_in_for_closed(make):
    index = splz.build(make([(0, 1, 0.25), (1, 2, 0.25), (0, 2, 0.75), (2, 3, 1e18)]))
    assert index.path(0, 2).tolist() == [0, 1, 2]
    assert index.distances(0).tolist() == [0, 0.25, 0.5, 1e18]


def test_zero_edge_at_the_source(make):
    tree = splz.build(make([(0, 1, 0), (1, 2, 100)], directed=False)).query(0)
    assert tree.distances.tolist() == [0, 0, 100]
    assert tree.predecessors.tolist() == [NO_PARENT, 0, 1]


@pytest.mark.parametrize("weights", [(110, 100), (100, 110)])
def test_parallel_edges(make, weights):
    matrix = coo_array((weights, ([0, 0], [1, 1])), shape=(2, 2))
    for network in (make([(0, 1, w) for w in weights]), matrix):
        tree = splz.build(network).query(0)
        assert tree.distances.tolist() == [0, 100]
        assert tree.edge_path(1).tolist() == [weights.index(100)]


def test_closed_road(make):
    tree = splz.build(make([(0, 1, 1), (1, 2, inf)], directed=False)).query(0)
    assert tree.distances.tolist() == [0, 1, inf]
    assert tree.path(2) is None


@pytest.mark.parametrize("bad", [nan, -1, None])
def test_bad_weight(make, bad):
    with pytest.raises(splz.InputError, match=r"\(5 -> 6\)"):
        splz.build(make([(4, 5, 1), (5, 6, bad)]))


def test_mistyped_attribute(make):
    with pytest.raises(splz.InputError, match=r"'lenght'.*'length'"):
        splz.build(make([(0, 1, 1)], name="length"), weight="lenght")


def test_isolated_node():
    index = splz.build(Graph.from_arrays([0], [1], [1], node_count=3, directed=False))
    assert index.distances([0, 2], [2]).tolist() == [[inf], [0]]
    assert index.path(2, 2).tolist() == [2]


def test_no_edges():
    for network in (Graph.from_arrays([], [], [], node_count=1), nx.empty_graph(1)):
        assert splz.build(network).distances(0).tolist() == [0]


@pytest.mark.parametrize("last", [2**53 + 1, 2**64 - 1])
def test_large_ids(make, build, last):
    chain = [1, 6568913078, last]
    index = build(make([(chain[0], chain[1], 1), (chain[1], chain[2], 1)]))
    assert index.nodes.tolist() == index.path(1, last).tolist() == chain


def test_text_ids(make, build):
    index = build(make([("ne", "nw", 1), ("nw", "sw", 1), ("sw", "se", 1), ("se", "ne", 1)]))
    assert index.distances("ne", ["se"]).tolist() == [3]
    assert index.path("ne", "se").tolist() == ["ne", "nw", "sw", "se"]


def test_repeated_targets(make):
    assert splz.build(make([(1, 2, 1), (2, 3, 2)])).distances(1, [3, 2, 3]).tolist() == [3, 1, 3]


def test_inclusive_limit(make):
    index = splz.build(make([(0, 1, 1), (1, 2, 2)]))
    assert index.distances(0, limit=3).tolist() == [0, 1, 3]
    assert index.distances(0, limit=2.9).tolist() == [0, 1, inf]


def test_no_through_traffic(build):
    table = pd.DataFrame({"source": [1, 2], "target": [2, 3], "weight": 1})
    assert build(Graph.from_edges(table, no_through=[1, 2, 3])).distances(1).tolist() == [0, 1, inf]


def test_hub():
    spokes = range(1, 1001)
    index = splz.build(Graph.from_arrays(spokes, [0] * 1000, spokes))
    assert index.distances(spokes, [0])[:, 0].tolist() == list(spokes)
    assert index.predecessors(spokes)[:, 0].tolist() == list(spokes)
