"""Closure costs and detours, against closing each edge or group in turn and running SciPy."""

import time
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import DIRECTIONS, SHAPES, awkward, graph_of, roads, rough_roads, tangle, unit_grid
from hypothesis import given, settings
from hypothesis import strategies as st
from interruptions import ctrl_c_when
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

pytestmark = pytest.mark.filterwarnings("ignore:.*have no route")


class Judge:
    """SciPy on the graph of the moves from edge to edge, so that it can forbid or charge a turn.

    `turns` maps (from_edge, node, to_edge) to a cost. Nodes are positions.
    """

    def __init__(self, graph, turns=None):
        back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
        two_way, n = np.flatnonzero(graph.two_way), graph.node_count
        edge = np.r_[np.arange(graph.edge_count), two_way]
        tail = np.r_[graph.tail, graph.head[two_way]].astype(int)
        head = np.r_[graph.head, graph.tail[two_way]].astype(int)
        weight, arc = np.r_[graph.weight, back[two_way]], np.arange(len(edge))
        arcs = pd.DataFrame({"arc": arc, "tail": tail, "head": head})
        passing = arcs[~np.isin(head, graph.no_through)]
        moves = passing.merge(arcs, left_on="head", right_on="tail")
        first, second = moves["arc_x"].to_numpy(), moves["arc_y"].to_numpy()
        keys = zip(edge[first].tolist(), head[first].tolist(), edge[second].tolist(), strict=True)
        turning = [turns.get(key, 0) for key in keys] if turns else 0
        # Routes start at 0..n, and end at n..2n. An arc's weight is paid on entering it.
        self._from = np.r_[tail, 2 * n + first, 2 * n + arc]
        self._to = np.r_[2 * n + arc, 2 * n + second, n + head]
        self._cost = np.r_[weight, weight[second] + turning, np.zeros(len(arc))]
        self._edge = np.r_[edge, edge[second], edge]
        self._n, self._size = n, 2 * n + len(arc)

    def distances(self, origins, closed=()):
        kept = np.isfinite(self._cost) & ~np.isin(self._edge, closed)
        ends = self._from[kept].astype(np.int32), self._to[kept].astype(np.int32)
        matrix = csr_array((self._cost[kept], ends), shape=(self._size,) * 2)
        rows = dijkstra(matrix, indices=origins)[:, self._n : 2 * self._n]
        rows[np.arange(len(origins)), origins] = 0
        return rows


def effect(before, after, demand):
    """`extra`, `lost` and `affected`, from two matrices of distances."""
    is_affected = ~np.isclose(before, after, rtol=1e-9, atol=0)
    is_longer = is_affected & np.isfinite(after)
    extra = demand[is_longer] @ (after[is_longer] - before[is_longer])
    return [extra, demand[is_affected & ~is_longer].sum(), demand[is_affected].sum()]


def pairs_of_ends(graph):
    return np.minimum(graph.tail, graph.head).astype(int) << 32 | np.maximum(graph.tail, graph.head)


def check(index, graph, origins, destinations, demand, groups=None, turns=None, sample=None):
    """Compare every edge with SciPy, or the 5 costliest and a `sample` of those that matter."""
    trips = graph.nodes[origins], graph.nodes[destinations], demand
    costs = splz.closure_costs(index, *trips, groups=groups)
    detours = splz.detours(index, groups=groups)
    if groups is None or isinstance(groups, str):
        groups = np.arange(graph.edge_count) if groups is None else pairs_of_ends(graph)
    edges = np.unique(groups, return_index=True)[1]
    if sample is not None:
        mattering = costs.iloc[edges].query("affected > 0")
        some = mattering.sample(min(sample, len(mattering)), random_state=0)
        edges = [*mattering["extra"].nlargest(5).index, *some.index, edges[0]]
    judge = Judge(graph, turns)
    before = judge.distances(origins)[:, destinations]
    for edge in edges:
        closed = np.flatnonzero(groups == groups[edge])
        some = closed[:: 1 + len(closed) // 8]
        rows = judge.distances(np.r_[origins, graph.tail[some]], closed)
        truth = effect(before, rows[: len(origins), destinations], demand)
        assert_allclose(costs.to_numpy()[closed], np.tile(truth, (len(closed), 1)), rtol=1e-7)
        assert_allclose(detours[some], rows[len(origins) :, graph.head[some]].diagonal(), rtol=1e-9)
    return costs


def some_trips(graph, count, seed=0):
    rng = np.random.default_rng(seed)
    origins, destinations = rng.integers(graph.node_count, size=(2, count))
    return origins, destinations, rng.integers(4, size=(count, count)).astype(float)


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=3)
@given(
    seed=st.integers(0, 10**6),
    unit=st.sampled_from([1, 0.1, 2**36]),
    direction=st.sampled_from(DIRECTIONS),
    groups=st.sampled_from([None, "both-ways", "labels"]),
    trees=st.booleans(),
)
def test_each_closure_agrees_with_scipy(shape, seed, unit, direction, groups, trees):
    graph = awkward(shape, seed=seed, size=10 if shape == "dense" else 18)
    graph = graph.with_weights(graph.weight * unit)
    if groups == "labels":
        groups = np.random.default_rng(seed).integers(graph.edge_count // 2, size=graph.edge_count)
    index = splz.build(graph, direction=direction, trees=trees)
    check(index, graph, *some_trips(graph, 14, seed), groups)


@pytest.mark.parametrize("direction", DIRECTIONS)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), groups=st.sampled_from([None, "both-ways", "labels"]))
def test_closures_obey_turn_rules(direction, seed, groups):
    rng, grid = np.random.default_rng(seed), unit_grid(4)
    graph = grid.with_weights(rng.integers(1, 4, (2, grid.edge_count)))
    at = [np.flatnonzero((graph.tail == node) | (graph.head == node)) for node in range(16)]
    turns = {
        (int(rng.choice(at[node])), int(node), int(rng.choice(at[node]))): rng.choice([1, np.inf])
        for node in rng.integers(16, size=30)
    }
    if groups == "labels":
        groups = rng.integers(5, size=graph.edge_count)
    table = pd.DataFrame(list(turns), columns=["from_edge", "node", "to_edge"])
    index = splz.build(graph.with_turns(table.assign(cost=turns.values())), direction=direction)
    check(index, graph, *some_trips(graph, 12, seed), groups, turns)


def test_a_scenario_is_closed_on_top_of_its_own_weights():
    graph = awkward("mixed", size=18)
    weights = np.random.default_rng(0).choice([0, 1, 2, np.inf], graph.edge_count)
    scenario = splz.build(graph).with_weights(weights)
    check(scenario, graph.with_weights(weights), *some_trips(graph, 14))


@pytest.mark.parametrize("weights", ["small", "float"])
def test_roads_whose_trips_merge_on_the_way_down(weights):
    graph = rough_roads(3000, weights)
    index = splz.build(graph, trees=False)
    check(index, graph, *some_trips(graph, 20), "both-ways", sample=6)


def test_groups_that_span_the_network():
    graph = roads(1500)
    groups = np.arange(graph.edge_count)
    groups[::9], groups[1::40] = 0, 1
    check(splz.build(graph, trees=False), graph, *some_trips(graph, 10), groups, sample=3)


@pytest.mark.parametrize("side", [1, 5])
def test_whole_districts_close_with_the_trips_inside_them(side):
    graph = roads(1500)
    squares = pd.DataFrame(graph.coords[graph.tail]).apply(pd.cut, bins=side, labels=False)
    groups = (squares[0] * side + squares[1]).to_numpy()
    check(splz.build(graph, trees=False), graph, *some_trips(graph, 20), groups, sample=3)


def test_groups_of_far_apart_roads():
    graph = roads(3000)
    _, road = np.unique(pairs_of_ends(graph), return_inverse=True)
    groups = np.random.default_rng(0).permutation(road.max() + 1)[road] // 3
    check(splz.build(graph, trees=False), graph, *some_trips(graph, 8), groups, sample=4)


def test_a_graph_without_short_boundaries():
    rng = np.random.default_rng(0)
    graph = splz.Graph.from_arrays(*rng.integers(3000, size=(2, 9000)), rng.integers(3, size=9000))
    check(splz.build(graph, trees=False), graph, *some_trips(graph, 8), sample=4)


def test_more_terminals_than_one_batch_holds():
    """On a one-way path, a closure cuts off exactly the trips that pass it."""
    nodes = np.arange(70_000)
    index = splz.build(splz.Graph.from_arrays(nodes[:-1], nodes[1:], nodes[1:] % 3), trees=False)
    costs = splz.closure_costs(index, nodes[:-3], nodes[3:], 1)
    assert_array_equal(costs["lost"], np.convolve(np.ones(len(nodes) - 3), np.ones(3)))
    assert not costs["extra"].any()


def test_chicago_sketch_agrees_with_a_scenario_each(data):
    graph = splz.read(data / "tntp/ChicagoSketch_net.tntp")
    index = splz.build(graph, trees=False)
    trips = splz.read_trips(data / "tntp/ChicagoSketch_trips.tntp.gz", network=index)
    origins, destinations, demand = (trips[name].to_numpy() for name in trips.columns)
    costs = splz.closure_costs(index, origins, destinations, demand, groups="both-ways")
    zones, (rows, columns) = np.unique([origins, destinations], return_inverse=True)
    before, pairs = index.distances(zones, zones)[rows, columns], pairs_of_ends(graph)
    by_road = costs.iloc[np.unique(pairs, return_index=True)[1]]
    for edge in [*by_road["extra"].nlargest(5).index, *by_road.sample(20, random_state=0).index]:
        closed = index.with_weights(np.where(pairs == pairs[edge], np.inf, graph.weight))
        truth = effect(before, closed.distances(zones, zones)[rows, columns], demand)
        assert_allclose(costs.loc[edge], truth, rtol=1e-7)


def test_decimal_weights_tie_as_they_are_written():
    index = splz.build(graph_of((0, 1, 0.1), (1, 2, 0.2), (0, 2, 0.3)))
    assert not splz.closure_costs(index, 0, 2, 1).to_numpy().any()


def test_whole_weights_differ_by_one_however_large():
    index = splz.build(graph_of((0, 1, 2**50), (0, 1, 2**50 + 1)))
    assert splz.closure_costs(index, 0, 1, 1).to_numpy().tolist() == [[1, 0, 1], [0, 0, 0]]


def test_a_huge_weight_counts_once_it_is_the_only_way():
    graph = graph_of((0, 1, 0.1), (1, 0, 0.1), (0, 1, 1e20))
    assert splz.detours(splz.build(graph)).tolist() == pytest.approx([1e20, np.inf, 0.1])
    with pytest.raises(splz.LimitError, match=r"too far apart.*weight inf"):
        splz.detours(splz.build(graph.with_weights({2: 1e300})))


def test_every_form_of_trips_gives_the_same_costs(monkeypatch):
    graph = roads(400)
    index, zones = splz.build(graph), graph.nodes[::30]
    demand = some_trips(graph, len(zones))[2]
    expected = splz.closure_costs(index, zones, zones, demand)
    assert expected.index.name == "edge" and expected["extra"].any()
    monkeypatch.setattr("splz.values.trips._BLOCK_TRIPS", 50)
    monkeypatch.setattr("splz.modelling.closures._LOT", 60)
    listed = np.repeat(zones, len(zones)), np.tile(zones, len(zones)), demand.ravel()
    shuffled = pd.DataFrame(demand, zones, zones).iloc[::-1, ::-1]
    for trips in (zones, zones, coo_array(demand)), (zones, zones, shuffled), map(iter, listed):
        assert_frame_equal(splz.closure_costs(index, *trips), expected, check_exact=True)
    assert not splz.closure_costs(index, [], [], []).to_numpy().any()


def test_groups_by_attribute_or_label_leave_unlabelled_edges_alone():
    names = ["High St", "High St", None, None, " ", " "]
    edges = pd.DataFrame({"source": 0, "target": 1, "weight": range(1, 7), "name": names})
    index = splz.build(splz.Graph.from_edges(edges, directed=True, attributes=["name"]))
    assert splz.detours(index, groups="name").tolist() == [3, 3, 1, 1, 1, 1]
    backwards = pd.Series([1, 1, 1, np.nan, np.nan, np.nan]).rename_axis("edge")[::-1]
    assert splz.detours(index, groups=backwards).tolist() == [4, 4, 4, 1, 1, 1]
    for missing in None, "", np.nan:
        assert splz.detours(index, groups=[missing] * 6).tolist() == [2, 1, 1, 1, 1, 1]
    assert splz.detours(index, groups="both-ways").tolist() == [np.inf] * 6


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("both ways", "'both-ways' or an attribute: the index has no edge attribute 'both ways'"),
        ([1], r"one label per edge, shape \(2,\), not \(1,\)"),
        (True, r"one label per edge, shape \(2,\), not \(\)"),
        ({0: 1, 1: 1}, "groups must be an array or a list, not a dict"),
        ([[1, 2], 3], "groups must be numbers or text"),
    ],
)
def test_bad_groups_are_refused(groups, message):
    index = splz.build(graph_of((0, 1, 1), (1, 2, 1)))
    with pytest.raises(splz.InputError, match=message):
        splz.closure_costs(index, 0, 2, 1, groups=groups)


@pytest.mark.parametrize(
    "trips",
    [([0], [9], [1]), ([0], [2], [np.nan]), ([0, 1], [2], [1]), ([0], [2], np.ones((2, 2)))],
)
def test_bad_trips_get_the_errors_of_edge_loads(trips):
    index = splz.build(graph_of((0, 1, 1), (1, 2, 1)))
    with pytest.raises(splz.Error) as of_loads:
        index.edge_loads(*trips)
    with pytest.raises(of_loads.type) as of_closures:
        splz.closure_costs(index, *trips)
    assert str(of_closures.value) == str(of_loads.value)


@pytest.mark.parametrize(
    ("trips", "message"),
    [(([0, 2], [2, 0], 1), "1 of 2 trips have no route"), (([0, 1], [0, 1], 1), "where it starts")],
)
def test_trips_that_count_for_nothing_warn_once(trips, message):
    index = splz.build(graph_of((0, 1, 1), (1, 2, 1)))
    with pytest.warns(RuntimeWarning, match=message) as caught:
        splz.closure_costs(index, *trips)
    assert [warning.filename for warning in caught] == [__file__]


def test_sums_that_overflow_are_refused():
    index = splz.build(graph_of((0, 1, 1), (0, 1, 9)))
    with pytest.raises(splz.InputError, match="too large for a float"):
        splz.closure_costs(index, 0, 1, 1e308)


def test_the_bits_depend_on_neither_threads_nor_simd(tmp_path, monkeypatch):
    graph = rough_roads(3000, "float")
    splz.build(graph, tmp_path / "a.splz", trees=False).close()
    zones, demand = graph.nodes[::30], np.random.default_rng(0).random((100, 100))
    found = []
    for threads, simd in (1, ""), (3, ""), (2, "portable"):
        monkeypatch.setenv("SPLZ_SIMD", simd)
        index = splz.open(tmp_path / "a.splz", threads=threads)
        found.append(splz.closure_costs(index, zones, zones, demand).to_numpy().tobytes())
    assert all(a == b for a, b in pairwise(found))


def test_ctrl_c_stops_a_slow_graph_under_its_bar(capsys):
    index = splz.build(tangle(2000), trees=False)
    nodes, started = index.nodes, time.process_time()
    with ctrl_c_when(lambda: time.process_time() > started + 0.5):
        splz.closure_costs(index, nodes, nodes[:500], np.ones((len(nodes), 500)), progress=True)
    assert "Closures:" in capsys.readouterr().err
    assert splz.closure_costs(index, 0, nodes[-1], 2)["lost"].iloc[-1] == 2
