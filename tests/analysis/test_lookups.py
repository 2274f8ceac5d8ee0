"""`scan`, `next_hops` and `within`."""

import math

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import CODECS, DIRECTIONS, SHAPES, awkward, roads, rough_roads
from numpy.testing import assert_array_equal
from oracle import Oracle


@pytest.fixture(
    scope="module", params=[(shape, way) for shape in SHAPES for way in DIRECTIONS], ids=str
)
def case(request):
    shape, direction = request.param
    graph, number = awkward(shape), SHAPES.index(shape)
    settings = {"codec": CODECS[number % 2], "len_to_dic": [1, 3, math.inf][number % 3]}
    return splz.build(graph, direction=direction, **settings), Oracle(graph, direction)


def test_a_scan_gives_each_source_its_predecessors(case):
    index, _ = case
    for sources in None, [5, 0, 17, 5], []:
        seen = []
        for source, parents in index.scan(sources):
            assert_array_equal(parents, index.predecessors(source))
            seen.append(source)
        assert sorted(seen) == sorted(index.nodes if sources is None else sources)


def test_a_scan_updates_one_read_only_array():
    index = splz.build(rough_roads(900))
    first = None
    for source, parents in index.scan():
        first = parents if first is None else first
        assert parents is first
        assert (parents == index.predecessors(source)).all()
    with pytest.raises(ValueError, match="read-only"):
        first[0] = 1
    with pytest.raises(splz.UnknownNodeError):
        index.scan([-5])


def test_next_hops_follow_the_paths(case):
    index, _ = case
    nodes, destinations = np.indices((index.node_count,) * 2).reshape(2, -1)
    pairs = (nodes, destinations) if index.direction == "out" else (destinations, nodes)
    expected = [None if path is None or len(path) < 2 else path[1] for path in index.paths(*pairs)]
    assert index.next_hops(nodes, destinations).tolist() == expected
    for pair in range(0, len(nodes), 37):
        assert index.next_hops([nodes[pair]], destinations[pair]).tolist() == [expected[pair]]


def test_next_hops_are_ids_and_masked_where_there_is_none():
    edges = pd.DataFrame({"source": ["x", "y"], "target": ["y", "z"], "weight": [1, 1]})
    index = splz.build(edges, direction="in")
    assert index.next_hops(["x", "y", "z"], "y").tolist() == ["y", None, None]
    assert index.next_hops("x", "z") == "y"
    assert index.next_hops("z", "x") is np.ma.masked
    assert index.next_hops([], []).shape == (0,)
    assert sorted(source for source, _ in index.scan()) == ["x", "y", "z"]


@pytest.mark.parametrize("limit", [0, 4, math.inf])
def test_within_stores_exactly_the_distances_up_to_the_limit(case, limit):
    index, oracle = case
    sources = np.r_[index.nodes[::-1], 3]
    found, expected = index.within(sources, limit), oracle.distances[sources]
    inside = np.isfinite(expected) & (expected <= limit)
    assert found.shape == expected.shape and found.format == "csr"
    assert_array_equal(np.diff(found.indptr), inside.sum(axis=1))
    assert_array_equal(found.indices, np.nonzero(inside)[1])
    assert_array_equal(found.data, expected[inside])


def test_a_within_that_cannot_fit_is_refused(monkeypatch):
    index = splz.build(roads(3000))
    monkeypatch.setattr("splz.analysis.lookups.free_memory", lambda: 10**6)
    assert index.within(index.nodes, 10).shape == (3000, 3000)
    with pytest.raises(splz.LimitError, match="fewer sources"):
        index.within(index.nodes, math.inf)
