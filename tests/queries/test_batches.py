"""Batch queries are right at sizes where the index changes its method."""

from itertools import product

import numpy as np
import pytest
import splz
from graphs import DIRECTIONS, rough_roads, tangle
from numpy.testing import assert_array_equal
from oracle import follow
from splz.checking import Judge

GRAPHS = {
    "roads": lambda: rough_roads(6000),
    "float roads": lambda: rough_roads(6000, "float"),
    "mostly core": lambda: tangle(600),
}


@pytest.fixture(scope="module", params=product(GRAPHS, DIRECTIONS), ids=str)
def case(request):
    """An index, its judge, 53 sources (three times 16 lanes and a rest) and their distances."""
    name, direction = request.param
    graph = GRAPHS[name]()
    judge = Judge(graph, direction)
    sources = np.random.default_rng(0).choice(graph.nodes, 53)
    sources[: len(graph.no_through[:3])] = graph.no_through[:3]
    truth = np.array([judge.distances(source) for source in sources])
    return splz.build(graph, direction=direction), judge, sources, truth


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_full_rows_in_lanes_equal_single_sweeps(case):
    index, judge, sources, truth = case
    found = index.distances(sources)
    assert judge.agree(found, truth)
    assert_array_equal(found, [index.distances(source) for source in sources])


@pytest.mark.parametrize("count", [1, 40, 257, 7000])
def test_restricted_sweeps(case, rng, count):
    index, judge, sources, truth = case
    targets = rng.choice(index.nodes, count)
    for rows in 1, 18, 53:
        assert judge.agree(index.distances(sources[:rows], targets), truth[:rows, targets])


@pytest.mark.parametrize("share", [0, 0.002, 0.02, 0.5])
def test_limits_by_search_and_by_sweep(case, rng, share):
    index, judge, sources, truth = case
    # Weights are multiples of a tenth, so no distance lies within rounding of this limit.
    limit = np.quantile(truth[np.isfinite(truth)], share, method="lower") + 0.05
    expected, targets = np.where(truth <= limit, truth, np.inf), rng.choice(index.nodes, 3000)
    assert judge.agree(index.distances(sources, limit=limit), expected)
    assert judge.agree(index.distances(sources, targets, limit=limit), expected[:, targets])


@pytest.mark.parametrize("per_source", [1, 20, 64, 150])
def test_pair_distances_by_meeting_and_by_sweep(case, rng, per_source):
    index, judge, sources, truth = case
    rows = rng.permutation(np.repeat(np.arange(len(sources)), per_source))
    targets = rng.choice(index.nodes, len(rows))
    assert judge.agree(index.pair_distances(sources[rows], targets), truth[rows, targets])


def test_thousands_of_paths_from_few_sources(case, rng):
    index, _, sources, _ = case
    trees = {source: index.query(source) for source in sources[2:4]}
    starts, targets = rng.choice(sources[2:4], 2300), rng.choice(index.nodes, 2300)
    for source, target, path in zip(starts, targets, index.paths(starts, targets), strict=True):
        assert follow(trees[source], target)[0] == (None if path is None else path.tolist())


def test_nearest_source(case):
    index, judge, sources, truth = case
    distance, nearest = index.nearest_source(sources)
    assert judge.agree(distance, truth.min(axis=0))
    reached = np.flatnonzero(np.isfinite(distance))
    rows = (nearest[reached, None] == sources).argmax(axis=1)
    assert judge.agree(truth[rows, reached], distance[reached])


@pytest.mark.filterwarnings("ignore:.*have no route")
@pytest.mark.parametrize("per_source", [1, 3, 60])
def test_edge_loads_by_walking_and_by_whole_trees(case, rng, per_source):
    index, _, sources, _ = case
    targets = rng.choice(index.nodes, (len(sources), per_source))
    demand = rng.integers(9, size=targets.shape)
    expected, by_tree = np.zeros((2, index.edge_count))
    for source, row, amounts in zip(sources, targets, demand, strict=True):
        tree = index.query(source)
        by_tree += tree.loads(np.bincount(row, amounts, index.node_count))
        for target, amount in zip(row, amounts, strict=True):
            expected[follow(tree, target)[1] or []] += amount
    ends = np.repeat(sources, per_source), targets.ravel()
    ends = ends if index.direction == "out" else ends[::-1]
    assert_array_equal(index.edge_loads(*ends, demand.ravel()), expected)
    assert_array_equal(by_tree, expected)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_accumulating_the_weights_gives_the_distances(direction):
    graph = rough_roads(6000)
    index, judge = splz.build(graph, direction=direction), Judge(graph, direction)
    for source in [7, 100, *graph.no_through[:2]]:
        assert_array_equal(index.query(source).accumulate(graph.weight), judge.distances(source))
