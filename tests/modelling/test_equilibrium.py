"""The flows of `splz.assign` are an equilibrium, by SciPy's account."""

import warnings

import equilibrium_oracle as oracle
import numpy as np
import pandas as pd
import pytest
import splz
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

PUBLISHED = {
    "SiouxFalls": 4_231_335.287107,
    "Anaheim": 1_286_032.171096,
    "Barcelona": 1_265_654.922032,
    "ChicagoSketch": 17_313_018.738748,
}


def random_trips(rng, zones, count):
    ends = {end: rng.choice(zones, count) for end in ("origin", "destination")}
    return pd.DataFrame(ends | {"demand": rng.uniform(0, 60, count)})


@pytest.fixture(scope="module")
def town():
    """A congested grid of two-way streets, with more origins than one sweep takes."""
    rng, cells = np.random.default_rng(0), np.arange(144).reshape(12, 12)
    tail, head = (
        np.r_[cells[:, :-1].flat, cells[:-1].flat],
        np.r_[cells[:, 1:].flat, cells[1:].flat],
    )
    graph = splz.Graph.from_arrays(tail, head, rng.uniform(1, 3, len(tail)), directed=False)
    trips = random_trips(rng, rng.choice(144, 50, replace=False), 600)
    return graph, trips, splz.assign(graph, trips, capacity=400, gap=1e-9)


def town_gap(graph, trips, result):
    times = oracle.bpr(graph.weight, result.flows / 400)
    return oracle.gap_of(graph, result.flows, times, trips)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_objectives(data, name):
    graph = splz.read(data / "tntp" / f"{name}_net.tntp")
    trips = splz.read_trips(next((data / "tntp").glob(f"{name}_trips.*")))
    given = graph.attributes
    fixed = (0.02 * given["toll"] + 0.04 * given["length"]) * (name == "ChicagoSketch")
    result = splz.assign(graph, trips, fixed_cost=fixed, gap=1e-10)
    assert result.converged and result.objective == pytest.approx(PUBLISHED[name], rel=1e-9)
    times = oracle.bpr(graph.weight, result.flows / given["capacity"], given["b"], given["power"])
    assert_allclose(result.times[0], times[0], rtol=1e-12)
    gap = oracle.gap_of(graph, result.flows, times + fixed, trips)
    assert gap == pytest.approx(result.gap, abs=1e-12) and gap < 1.01e-10


def random_model(rng):
    """Parallel, closed, two-way and free edges, zones, and rules at some of the turns."""
    nodes, count = rng.integers(4, 14), rng.integers(15, 45)
    tail = rng.integers(nodes, size=count)
    head = (tail + rng.integers(1, nodes, count)) % nodes
    weights = rng.choice([0, 1, 2, 3.5, 7, np.inf], (2, count), p=[0.1, 0.3, 0.2, 0.2, 0.15, 0.05])
    graph = splz.Graph.from_arrays(
        tail,
        head,
        np.ones(count),
        node_count=nodes,
        directed=rng.random(count) < 0.6,
        no_through=np.flatnonzero(rng.random(nodes) < 0.15),
    ).with_weights(weights)
    arcs = [(edge, tail[edge], head[edge]) for edge in range(count)]
    arcs += [(edge, end, start) for edge, start, end in arcs if graph.two_way[edge]]
    turns = {
        (first, node, second): rng.choice([0.5, 3, np.inf])
        for first, _, node in arcs
        for second, start, _ in arcs
        if start == node and rng.random() < 0.15
    }
    rules = pd.DataFrame(list(turns), columns=["from_edge", "node", "to_edge"])
    return (graph.with_turns(rules.assign(cost=list(turns.values()))) if turns else graph), turns


@pytest.mark.parametrize("seed", range(60))
def test_random_models_with_classes_and_turns(seed):
    rng = np.random.default_rng(seed)
    graph, turns = random_model(rng)
    shape, free = (2, graph.edge_count), oracle.free_times(graph)
    capacity, preload = rng.uniform(30, 300, shape), rng.choice([0, 20.0], shape)
    alpha, beta = rng.choice([0, 0.15, 2], shape), rng.choice([0, 0.5, 1, 4, 6.5], shape)
    delay, formula = [
        (splz.delay.bpr(alpha, beta), lambda ratio: oracle.bpr(free, ratio, alpha, beta)),
        (splz.delay.conical(alpha + 1.5), lambda ratio: oracle.conical(free, ratio, alpha + 1.5)),
        (
            splz.delay.akcelik(alpha, 30),
            lambda ratio: oracle.akcelik(free, ratio, capacity, alpha, 30),
        ),
    ][seed % 3]
    common, own = rng.choice([0, 0, 1.5], (2, *shape))
    allowed = rng.random(shape) < 0.85
    classes = [
        splz.VehicleClass(random_trips(rng, graph.nodes, 25)),
        splz.VehicleClass(
            random_trips(rng, graph.nodes, 9), pce=2.5, fixed_cost=own, allowed=allowed
        ),
    ]
    options = {"capacity": capacity, "delay": delay, "fixed_cost": common, "preload": preload}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*have no route")
        result = splz.assign(graph, classes, gap=1e-9, **options)
    times = np.where(np.isinf(free), np.inf, formula((result.flows + preload) / capacity))
    assert_allclose(result.times[np.isfinite(free)], times[np.isfinite(free)], atol=1e-9)
    assert_allclose(result.flows, result.class_flows[0] + 2.5 * result.class_flows[1])

    taken = result.turn_flows()
    moves = zip(taken["from_edge"], taken["node"], taken["to_edge"], strict=True)
    spent, least = taken["flow"] @ np.array([turns.get(move, 0) for move in moves]), 0
    for number, fixed in enumerate([common, np.where(allowed, own, np.inf)]):
        trips, flows = classes[number].trips, result.class_flows[number]
        costs = oracle.least_costs(graph, times + fixed, trips, turns)
        by_index = result.index_for(number).pair_distances(trips["origin"], trips["destination"])
        assert_allclose(by_index, costs, rtol=1e-8, atol=1e-9)
        is_served = np.isfinite(costs)
        unserved = result.unserved[result.unserved["class"] == number].drop(columns="class")
        assert_array_equal(unserved, trips[~is_served])
        oracle.assert_conserved(graph, flows, trips[is_served])
        spent += classes[number].pce * oracle.total(flows, times + fixed)
        least += classes[number].pce * trips["demand"][is_served] @ costs[is_served]
    assert result.converged and spent - least == pytest.approx(
        result.gap * spent, abs=1e-11 * spent
    )

    # Each car that enters a node turns there or has arrived.
    inflow = np.bincount(np.r_[graph.head, graph.tail], result.flows.ravel(), graph.node_count)
    everyone = result.select_link(range(graph.edge_count))
    cars = everyone.trips["demand"] * np.where(everyone.trips["class"] == 1, 2.5, 1)
    arrived = np.bincount(everyone.trips["destination"], cars, graph.node_count)
    turned = np.bincount(taken["node"], taken["flow"], graph.node_count)
    assert_allclose(turned + arrived, inflow, atol=1e-9)
    assert_allclose(everyone.flows, result.flows)


@pytest.mark.parametrize(
    ("delay", "formula"),
    [
        (splz.delay.bpr(0.5, 2.5), lambda ratio: oracle.bpr(3, ratio, 0.5, 2.5)),
        (splz.delay.conical(5), lambda ratio: oracle.conical(3, ratio, 5)),
        (splz.delay.akcelik(0.4, 15), lambda ratio: oracle.akcelik(3, ratio, 100, 0.4, 15)),
    ],
)
def test_the_objective_is_the_integral_above_the_preload(delay, formula):
    graph, trips = splz.Graph.from_arrays([0], [1], [3]), pd.DataFrame([[90]], [0], [1])
    result = splz.assign(graph, trips, capacity=100, preload=40, fixed_cost=2, delay=delay)
    assert result.objective == pytest.approx(100 * quad(formula, 0.4, 1.3)[0] + 180, rel=1e-9)


def test_braess_paradox():
    graph = splz.Graph.from_arrays([0, 0, 1, 2, 1], [1, 2, 3, 3, 2], [1e-9, 50, 50, 1e-9, 10])
    options = {
        "capacity": 1,
        "delay": splz.delay.bpr([1e10, 0.02, 0.02, 1e10, 0.1], 1),
        "gap": 1e-12,
    }
    trips = pd.DataFrame([[6]], [0], [3])
    with_shortcut = splz.assign(graph, trips, **options)
    without = splz.assign(graph.with_weights({4: np.inf}), trips, **options)
    assert_allclose(with_shortcut.flows[0], [4, 2, 2, 4, 2])
    assert_allclose([one.index.distances(0)[3] for one in (with_shortcut, without)], [92, 83])


def test_the_gap_is_that_of_the_flows_in_every_round(town):
    graph, trips, final = town
    for rounds in (1, 2, 4):
        with pytest.warns(UserWarning, match=f"did not converge.* after {rounds} rounds"):
            result = splz.assign(graph, trips, capacity=400, max_rounds=rounds)
        assert not result.converged and list(result.history.index) == [*range(1, rounds + 1)]
        assert town_gap(graph, trips, result) == pytest.approx(result.gap)
    assert town_gap(graph, trips, final) < 1.01e-9
    assert final.history["objective"].is_monotonic_decreasing


@pytest.mark.parametrize("threads", [1, 5])
def test_the_bits_depend_on_neither_threads_nor_simd(town, threads, monkeypatch):
    graph, trips, expected = town
    monkeypatch.setenv("SPLZ_SIMD", "portable")
    result = splz.assign(graph, trips, capacity=400, gap=1e-9, threads=threads)
    assert_array_equal(result.flows, expected.flows)
    assert_array_equal(result.history[["gap", "objective"]], expected.history[["gap", "objective"]])
    assert_array_equal(result.select_link(100).flows, expected.select_link(100).flows)
    assert_array_equal(result.turn_flows(), expected.turn_flows())


@pytest.mark.parametrize("max_rounds", [3, 200])
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_select_link_gives_each_edge_its_own_flow(town, max_rounds):
    graph, trips, _ = town
    result = splz.assign(graph, trips, capacity=400, max_rounds=max_rounds)
    for edge in range(0, graph.edge_count, 5):
        flows, users = result.select_link([edge])
        assert_allclose(flows[:, edge], result.flows[:, edge])
        assert users["demand"].sum() == pytest.approx(result.flows[:, edge].sum())
        assert (flows <= result.flows + 1e-9).all()
        oracle.assert_conserved(graph, flows, users)


def test_select_link_counts_a_trip_once_and_can_pick_a_direction(town):
    graph, _, result = town
    flows, users = result.select_link([60, 61, 62])
    oracle.assert_conserved(graph, flows, users)
    assert result.flows[:, 61].sum() <= users["demand"].sum() < result.flows[:, 60:63].sum()
    back = result.select_link([(graph.head[60], graph.tail[60])])
    assert_allclose(back.flows[:, 60], [0, result.flows[1, 60]])
    assert_array_equal(
        result.select_link(np.arange(graph.edge_count) == 60)[0], result.select_link(60)[0]
    )
    assert result.select_link([]).trips.empty


def test_a_warm_start_after_a_closure_takes_fewer_rounds(town):
    graph, trips, base = town
    closed = graph.with_weights({int(base.flows.sum(axis=0).argmax()): np.inf})
    cold, warm = (splz.assign(closed, trips, capacity=400, start=start) for start in (None, base))
    assert len(warm.history) < len(cold.history)
    assert town_gap(closed, trips, warm) < 1.01e-4
    again = splz.assign(graph, trips, capacity=400, gap=1e-9, start=base)
    assert len(again.history) == 1 and np.array_equal(again.flows, base.flows)


def test_a_warm_start_takes_other_trips_classes_and_turns(town):
    graph, trips, base = town
    other = pd.concat([trips[::2], random_trips(np.random.default_rng(1), graph.nodes, 200)])
    assert town_gap(graph, other, splz.assign(graph, other, capacity=400, start=base)) < 1.01e-4
    classes = [splz.VehicleClass(trips[:300]), splz.VehicleClass(trips[300:], pce=3)]
    ruled = graph.with_turns(pd.DataFrame({"from_edge": [60], "to_edge": [61]}))
    for network in graph, ruled:
        cold, warm = (
            splz.assign(network, classes, capacity=400, gap=1e-8, start=start)
            for start in (None, base)
        )
        assert warm.objective == pytest.approx(cold.objective, rel=1e-7)


@pytest.mark.parametrize(
    ("weight", "capacity", "delay"),
    [
        (0, 400, None),
        (1, np.inf, None),
        (1, 400, splz.delay.bpr(0)),
        (1, 0.4, None),
        (1, 4, splz.delay.bpr(1, 12)),
        (1, 4, splz.delay.conical()),
        (0, 400, splz.delay.akcelik()),
        (1e-200, 400, None),
    ],
)
def test_extreme_models_converge(town, weight, capacity, delay):
    graph, trips = town[0].with_weights(town[0].weight * weight), town[1][:200]
    result = splz.assign(graph, trips, capacity=capacity, delay=delay)
    oracle.assert_conserved(graph, result.flows, trips)
    least = trips["demand"] @ oracle.least_costs(graph, result.times, trips)
    assert result.converged and least >= oracle.total(result.flows, result.times) * (1 - 1.01e-4)


@pytest.mark.parametrize(("name", "total"), [("Terrassa-Asym", 25e6), ("berlin-tiergarten", 1e5)])
def test_pairs_that_share_steep_edges_do_not_stall(data, name, total):
    """Balanced one pair at a time, Terrassa stays at a gap of 1e-7 for hundreds of rounds."""
    graph = splz.read(data / "tntp" / f"{name}_net.tntp")
    trips = random_trips(np.random.default_rng(0), graph.nodes[graph.no_through], 3000)
    trips["demand"] *= total / trips["demand"].sum()
    result = splz.assign(graph, trips, gap=1e-10, max_rounds=50)
    given = graph.attributes
    times = oracle.bpr(graph.weight, result.flows / given["capacity"], given["b"], given["power"])
    assert oracle.gap_of(graph, result.flows, times, trips) < 1.01e-10


def test_a_huge_time_on_an_unused_edge_does_not_blur_the_others(town):
    graph, trips = town[0].with_weights({60: 1e30}), town[1]
    assert town_gap(graph, trips, splz.assign(graph, trips, capacity=400, gap=1e-9)) < 1.01e-9


def test_a_graph_that_is_not_road_like():
    rng = np.random.default_rng(0)
    tail, head = (
        np.r_[:900, rng.integers(900, size=4000)],
        np.r_[1:900, 0, rng.integers(900, size=4000)],
    )
    graph = splz.Graph.from_arrays(tail, head, rng.uniform(1, 2, len(tail)))
    trips = random_trips(rng, np.arange(20), 300)
    result = splz.assign(graph, trips, capacity=40, gap=1e-6)
    times = oracle.bpr(graph.weight, result.flows / 40)
    assert oracle.gap_of(graph, result.flows, times, trips) < 1.01e-6
