"""Every call with places agrees with SciPy on a graph that the test splits at them."""

import itertools

import numpy as np
import pytest
import splz
from numpy.testing import assert_allclose, assert_array_equal
from place_oracle import PlaceOracle, town

pytestmark = pytest.mark.filterwarnings("ignore:.*have no route", "ignore:.*points (are|have)")
KINDS = [{}, {"direction": "in"}, {"trees": False}, {"trees": False, "direction": "in"}]
CLOSE = {"rtol": 1e-9, "atol": 1e-9}


def case(seed, ties):
    """An index of each kind in turn, with places that share edges, spots, points and nodes."""
    rng = np.random.default_rng(seed)
    graph = first = town(seed, turns=seed % 3 > 0, ties=ties)
    index = splz.build(graph, **KINDS[seed // 3 % 4])
    xy = np.vstack([rng.random((16, 2)) * 1200 - 100, graph.coords[:2], [[np.nan, 0], [9e3, 0]]])
    options = {"access_cost": rng.choice([0, 0.01]), "component": "any", "max_distance": 2000}
    if seed % 5 == 0:
        changes = dict(
            zip(rng.choice(graph.edge_count, 4), [np.inf, np.inf, 0.7, 2.1], strict=True)
        )
        graph, index = graph.with_weights(changes), index.with_weights(changes)
    places = index.locate(*np.vstack([xy, xy[:2], xy[2:5] + 3]).T, **options)
    return index, places, PlaceOracle(graph, places, first), rng


def by_origin(index, matrix):
    return matrix if index.direction == "out" else matrix.T


@pytest.mark.parametrize("seed", range(36))
def test_costs_and_analyses(seed):
    index, places, oracle, rng = case(seed, ties=seed % 4 < 2)
    count, limit = len(places), 6.123
    sides = [(places, slice(count)), (index.nodes, slice(count, None))]
    for (starts, rows), (ends, columns) in itertools.product(sides, sides):
        truth = oracle.cost[rows, columns]
        by_source = by_origin(index, oracle.cost)[rows, columns]
        near = np.where(by_source <= limit, by_source, np.inf)
        assert_allclose(index.distances(starts, ends), by_source, **CLOSE)
        assert_allclose(index.distances(starts, ends, limit=limit), near, **CLOSE)
        sparse = index.within(starts, limit, targets=ends)
        assert_array_equal(sparse.indices, np.nonzero(near < np.inf)[1])
        assert_allclose(sparse.data, near[near < np.inf], **CLOSE)
        a, b = rng.integers(len(starts), size=40), rng.integers(len(ends), size=40)
        assert_allclose(index.pair_distances(starts[a], ends[b]), by_source[a, b], **CLOSE)

        table = splz.travel_table(index, starts, ends, limit=limit)
        assert_array_equal(table[["origin", "destination"]], np.argwhere(truth <= limit))
        assert_allclose(table["cost"], truth[truth <= limit], **CLOSE)

        amounts, decay = rng.integers(4, size=(len(ends), 3)), splz.decay.exponential(0.1)
        for direction, cost in ("out", truth), ("in", oracle.cost.T[rows, columns]):
            given = {"sources": starts, "direction": direction}
            limits = [limit, np.inf, 2.345]
            sums = splz.accessibility(
                index, amounts, targets=ends, limit=limits, decay=decay, **given
            )
            assert_allclose(sums, [np.exp(-0.1 * cost) * (cost <= own) @ amounts for own in limits])
            counts = splz.accessibility(index, amounts[:, 0], targets=ends, limit=limit, **given)
            assert_array_equal(counts, (cost <= limit) @ amounts[:, 0])

            found, sites = splz.nearest_sites(index, ends, 3, limit=limit, **given)
            assert_allclose(found, np.sort(np.where(cost <= limit, cost, np.inf))[:, :3], **CLOSE)
            assert_array_equal(sites < 0, np.isinf(found))
            chosen = np.take_along_axis(cost, np.maximum(sites, 0), axis=1)
            assert_allclose(chosen[sites >= 0], found[sites >= 0], **CLOSE)
            assert all(len(set(row[row >= 0])) == sum(row >= 0) for row in sites)

        people, factors = rng.integers(3, size=len(starts)), np.exp(-0.1 * truth) * (truth <= limit)
        shares = amounts[:, 0] / np.where(people @ factors > 0, people @ factors, np.inf)
        given = {"sites": ends, "homes": starts, "limit": limit, "decay": decay}
        assert_allclose(
            splz.floating_catchment(index, amounts[:, 0], people, **given), factors @ shares
        )


@pytest.mark.parametrize("seed", range(110, 135))
def test_routes_sums_and_loads(seed):
    index, places, oracle, rng = case(seed, ties=False)
    count, graph = len(places), index.graph
    # A whole loop is as long either way round.
    is_loop, values = graph.tail == graph.head, rng.random((2, graph.edge_count))
    values[1, is_loop] = values[0, is_loop]
    terminals = [(places, range(count)), (index.nodes, range(count, len(oracle.cost)))]
    for (starts, rows), (ends, columns) in list(itertools.product(terminals, terminals))[:3]:
        demand = rng.integers(3, size=(len(rows), len(columns)))
        loads, sums = np.zeros_like(values), np.full(demand.shape, np.inf)
        for (a, origin), (b, destination) in itertools.product(enumerate(rows), enumerate(columns)):
            edges = None
            if oracle.cost[origin, destination] < np.inf:
                legs, sums[a, b] = oracle.legs(origin, destination), 0
                edges = [edge for edge, _ in itertools.groupby(leg[0] for leg in legs)]
                for edge, against, share in legs:
                    loads[against, edge] += share * demand[a, b]
                    sums[a, b] += share * values[against, edge]
            if rng.random() < 0.04:
                found = index.edge_path(
                    *(starts[a], ends[b])[:: 1 if index.direction == "out" else -1]
                )
                assert edges == (
                    None if found is None else [e for e, _ in itertools.groupby(found)]
                )
        found = index.edge_loads(starts, ends, demand, by_direction=True)
        assert_allclose(found[:, ~is_loop], loads[:, ~is_loop], **CLOSE)
        a, b = np.nonzero(demand)
        assert_allclose(
            index.edge_loads(starts[a], ends[b], demand[a, b]), loads.sum(axis=0), **CLOSE
        )
        sides = (starts, ends) if index.direction == "out" else (ends, starts)
        assert_allclose(by_origin(index, index.skim(values, *sides)), sums, **CLOSE)
