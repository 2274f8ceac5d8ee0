"""Awkward networks give the right distances, whichever way they come in."""

from math import inf, nan

import networkx as nx
import pandas as pd
import pytest
import splz
from inputs_support import distances
from scipy.sparse import coo_array
from splz import Graph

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


@pytest.mark.parametrize("w", [1e-4, 1e7])
def test_scale_of_weights(make, w):
    rows = [(1, 2, w), (2, 3, w), (3, 4, w), (1, 5, 2 * w), (5, 4, 2 * w)]
    assert distances(make(rows, directed=False), 1)[3] == pytest.approx(3 * w, rel=1e-9)


def test_zero_edge_at_the_source(make):
    assert distances(make([(0, 1, 0), (1, 2, 100)], directed=False), 0).tolist() == [0, 0, 100]


@pytest.mark.parametrize("weights", [(110, 100), (100, 110)])
def test_parallel_edges(make, weights):
    matrix = coo_array((weights, ([0, 0], [1, 1])), shape=(2, 2))
    for network in (make([(0, 1, w) for w in weights]), matrix):
        assert distances(network, 0).tolist() == [0, 100]


def test_closed_road(make):
    assert distances(make([(0, 1, 1), (1, 2, inf)], directed=False), 0).tolist() == [0, 1, inf]


@pytest.mark.parametrize("bad", [nan, -1, None])
def test_bad_weight(make, bad):
    with pytest.raises(splz.InputError, match=r"\(5 -> 6\)"):
        distances(make([(4, 5, 1), (5, 6, bad)]), 4)


def test_mistyped_attribute(make):
    with pytest.raises(splz.InputError, match=r"'lenght'.*'length'"):
        distances(make([(0, 1, 1)], name="length"), 0, "lenght")


def test_no_edges():
    for network in (Graph.from_arrays([], [], [], node_count=1), nx.empty_graph(1)):
        assert distances(network, 0).tolist() == [0]
