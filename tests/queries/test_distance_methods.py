"""Distances are the same whichever search or sweep a call's shape, limit and history select."""

import numpy as np
import pytest
import splz
from graphs import DIRECTIONS, KEY_BITS, SHAPES, awkward, rough_roads, tangle
from numpy.testing import assert_array_equal
from oracle import Oracle
from splz.checking import Judge


def cut(distances, limit):
    return np.where(distances <= limit, distances, np.inf)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_many_sources_with_targets_exactly_on_the_limit(shape, direction):
    graph, rng = awkward(shape), np.random.default_rng(0)
    index, truth = splz.build(graph, direction=direction), Oracle(graph, direction).distances
    # With so many sources, no search of the plain graph is tried first.
    sources, targets = np.resize(graph.nodes, 2000), rng.choice(graph.nodes, 12)
    for limit in np.unique(truth[np.isfinite(truth)])[:8]:
        found = index.distances(sources, targets, limit=limit)
        assert_array_equal(found, cut(truth, limit)[np.ix_(sources, targets)])


@pytest.mark.parametrize(
    "make",
    [
        lambda: rough_roads(6000),
        lambda: rough_roads(6000, "float"),
        lambda: tangle(600),
        lambda: tangle(300, unit=2.0**70),
    ],
    ids=["roads", "floats", "core", "huge"],
)
def test_a_limit_only_cuts_a_matrix_of_any_shape(make):
    graph, rng = make(), np.random.default_rng(0)
    index, judge = splz.build(graph), Judge(graph)
    for rows, columns in (1, 5), (3, 2000), (20, 100), (150, 3000), (700, 40):
        sources, targets = rng.choice(graph.nodes, rows), rng.choice(graph.nodes, columns)
        targets[0] = sources[0]
        full = index.distances(sources, targets)
        assert judge.agree(full[-1], judge.distances(sources[-1])[targets])
        for share in 0, 0.002, 0.03, 0.3, 1:
            # Weights are multiples of a tenth, so no distance is within rounding of this limit.
            limit = np.quantile(full[np.isfinite(full)], share, method="lower") + 0.05
            assert_array_equal(index.distances(sources, targets, limit=limit), cut(full, limit))


@pytest.mark.parametrize("weights", KEY_BITS)
def test_the_first_single_sweeps_equal_the_later_ones(weights):
    graph = awkward("mixed", weights)
    index, oracle = splz.build(graph), Oracle(graph)
    first, later = (np.array([index.distances(node) for node in graph.nodes]) for _ in range(2))
    oracle.check_distances(first, oracle.distances)
    assert_array_equal(later, first)
