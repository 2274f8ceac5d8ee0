"""Decays that are given as a table: steps and curves."""

import math
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import splz
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from splz.decay import curve, parse, steps

NODES = 90


@pytest.fixture(scope="module")
def network():
    """An index with whole weights, so that many pairs lie exactly on a bound."""
    random = np.random.default_rng(3)
    matrix = random.integers(1, 9, (NODES, NODES)) * (random.random((NODES, NODES)) < 0.03)
    np.fill_diagonal(matrix, 0)
    return splz.build(splz.Graph.from_scipy(csr_array(matrix))), dijkstra(csr_array(matrix))


def by_definition(kind, points, d):
    for at, (bound, factor) in enumerate(points):
        if d <= bound and d < math.inf:
            if kind == "steps" or not at:
                return factor
            start, before = points[at - 1]
            return before + (factor - before) * (d - start) / (bound - start)
    return 0.0


@pytest.mark.parametrize("kind", ["steps", "curve"])
@pytest.mark.parametrize("count", [1, 3, 40])
@pytest.mark.parametrize("limit", [math.inf, 11])
def test_analyses_follow_the_definition(network, kind, count, limit):
    index, distances = network
    random = np.random.default_rng(count)
    bounds = np.sort(random.choice(np.arange(2, 50) / 2, count, replace=False))
    factors = random.random(count) * (np.arange(count) % 4 != 1)
    points = list(zip(bounds, factors, strict=True))
    decay = steps(dict(points)) if kind == "steps" else curve(bounds, factors)
    expected = np.vectorize(lambda d: by_definition(kind, points, d), otypes=[float])(distances)
    assert_allclose(decay(distances), expected, atol=1e-15)

    expected[distances > limit] = 0
    jobs = random.random(NODES)
    assert_allclose(splz.accessibility(index, jobs, decay=decay, limit=limit), expected @ jobs)
    flows = splz.edge_betweenness(index, decay=decay, limit=limit, ties="split")
    travelled = (expected * np.where(expected > 0, distances, 0)).sum()
    assert_allclose(flows @ weights(index, distances), travelled)


def weights(index, distances):
    """An edge that carries any flow weighs the distance between its ends."""
    edges = index.edge_frame()
    return distances[edges["source"], edges["target"]]


def test_a_last_step_may_have_no_bound(network):
    index, distances = network
    expected = np.where(distances <= 5, 1, 0.25 * np.isfinite(distances)).sum(axis=1)
    assert_array_equal(splz.accessibility(index, decay=steps({math.inf: 0.25, 5: 1})), expected)


def test_a_bound_agrees_with_a_limit_for_float_weights():
    tail = np.arange(40)
    index = splz.build(splz.Graph.from_arrays(tail, tail + 1, np.full(40, 0.1)))
    for bound in np.arange(40) / 10:
        stepped = splz.accessibility(index, decay=steps({bound: 1, 9: 0}))
        assert_array_equal(stepped, splz.accessibility(index, limit=bound))
        assert_array_equal(stepped, splz.accessibility(index, decay=curve([bound], [1])))


def test_the_ways_to_write_one():
    stepped, curved = steps({300: 1, 600: 0.5}), curve([0, 600], [1, 0.25])
    assert steps(pd.Series({timedelta(minutes=10): 0.5, timedelta(minutes=5): 1})) == stepped
    assert (parse("steps:300=1, 600=0.5"), parse("Curve:0=1,600=.25")) == (stepped, curved)
    for decay in stepped, curved:
        assert pickle.loads(pickle.dumps(decay)) == eval(repr(decay)) == decay
    assert (stepped(600), curved(300)) == (0.5, 0.625)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (steps, [{}], "at least one"),
        (steps, [[300, 600]], "map bounds to factors"),
        (steps, [{-1: 1}], "distance of steps decay .* not -1"),
        (steps, [{"5min": 1}], "not '5min'"),
        (steps, [{300: math.nan}], "factor of steps decay at 300"),
        (curve, [[0, 5], [1]], "not 1 for 2"),
        (curve, [5, 1], "two lists"),
        (curve, [[0, math.inf], [1, 0]], "finite number"),
        (curve, [[5, 5], [1, 0]], "two factors for the distance 5"),
        (parse, ["steps:300"], "steps:300=1"),
    ],
)
def test_bad_tables(function, arguments, message):
    with pytest.raises(splz.InputError, match=message):
        function(*arguments)
