"""Betweenness, accessibility, closeness and nearest sites, against their definitions."""

import itertools
import math

import analysis_oracle as truth
import networkx as nx
import numpy as np
import pytest
import splz
from analysis_oracle import DECAYS
from graphs import CODECS, DIRECTIONS, KEY_BITS, SHAPES, awkward, rough_roads, tangle, unit_grid
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Oracle
from splz.checking import Judge

pytestmark = pytest.mark.filterwarnings("ignore:routes often tie")

LIMITS = [4, math.inf, 0, 7]


def assert_close(found, expected):
    """To rounding, and exactly where the answer is zero."""
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-8, atol=0)


def sparse_weights(count, seed):
    rng = np.random.default_rng(seed)
    return rng.random(count) * (rng.random(count) < 0.7)


def check_betweenness(graph, index, distances, routes, limits, decay, ties):
    origins, destinations = (sparse_weights(graph.node_count, seed) for seed in (1, 2))
    options = {"origins": origins, "destinations": destinations, "decay": DECAYS[decay][0]}
    per_edge = splz.edge_betweenness(index, limit=limits, ties=ties, **options)
    per_node = splz.betweenness(index, limit=limits, ties=ties, **options)
    for row, limit in enumerate(limits):
        demand = np.outer(origins, destinations) * truth.factors(distances, limit, decay)
        expected = truth.betweenness(graph, routes, demand)
        assert_close(per_edge[row], expected[0])
        assert_close(per_node[row], expected[1])


def check_sums(index, distances, limits, decay):
    jobs = sparse_weights(index.node_count, 3)
    for direction, matrix in ("out", distances), ("in", distances.T):
        options = {"limit": limits, "direction": direction}
        found = splz.accessibility(index, jobs, decay=DECAYS[decay][0], **options)
        assert_close(found, [truth.factors(matrix, limit, decay) @ jobs for limit in limits])
        some = np.array([index.node_count - 1, 0, 0])
        few = splz.accessibility(
            index, jobs, decay=DECAYS[decay][0], sources=index.nodes[some], **options
        )
        assert_close(few, found[:, some])
        expected = [truth.closeness(matrix, limit) for limit in limits]
        assert_close(splz.closeness(index, **options), expected)


def check_sites(index, distances, k, limit, is_exact=True):
    sites = np.random.default_rng(k).integers(index.node_count, size=7)
    for direction, matrix in ("out", distances), ("in", distances.T):
        table = np.where(matrix <= limit, matrix, np.inf)[:, sites]
        table = np.pad(table, ((0, 0), (0, k)), constant_values=np.inf)
        order = np.argsort(table, axis=1, kind="stable")[:, :k]
        nearest = np.take_along_axis(table, order, axis=1)
        found = splz.nearest_sites(index, index.nodes[sites], k, limit=limit, direction=direction)
        assert (found[0].dtype, found[1].dtype) == (np.float64, np.int32)
        assert_close(found[0], nearest)
        assert_close(np.take_along_axis(table, np.maximum(found[1], -1), axis=1), nearest)
        if is_exact:
            assert_array_equal(found[1], np.where(nearest < np.inf, order, splz.NO_PARENT))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_decay_and_limit_on_awkward_graphs(shape, direction):
    graph, number = awkward(shape), SHAPES.index(shape)
    settings = {"codec": CODECS[number % 2], "len_to_dic": [1, 3, math.inf][number % 3]}
    index = splz.build(graph, direction=direction, **settings)
    distances, routes = Oracle(graph).distances, truth.stored_routes(index)
    for decay in DECAYS:
        check_sums(index, distances, LIMITS, decay)
        check_betweenness(graph, index, distances, routes, LIMITS, decay, "one")
    for k, limit in itertools.product([1, 3, 9], LIMITS):
        check_sites(index, distances, k, limit)


@pytest.mark.parametrize("weights", KEY_BITS)
def test_every_width_of_keys(weights):
    graph = awkward("mixed", weights)
    index, distances = splz.build(graph), Oracle(graph).distances
    # A limit that some pairs lie exactly on, to the error that `limit` allows.
    middle = float(np.quantile(distances[np.isfinite(distances)], 0.4, method="lower"))
    assert_array_equal(
        splz.accessibility(index, limit=middle),
        np.isfinite(index.distances(index.nodes, limit=middle)).sum(axis=1),
    )
    limits = [middle * 1.0001, math.inf]
    for decay in "none", "power":
        check_sums(index, distances, limits, decay)
        check_betweenness(graph, index, distances, truth.stored_routes(index), limits, decay, "one")
    check_sites(index, distances, 3, limits[0], is_exact=False)


@st.composite
def tiny_graphs(draw):
    """Rich in ties. Edges of weight zero lead to a higher node, and so form no cycle."""
    count = draw(st.integers(1, 9))
    node = st.integers(0, count - 1)
    rows = draw(st.lists(st.tuples(node, node, st.integers(0, 3), st.booleans()), max_size=24))
    tail, head, weight, directed = np.array(rows, int).reshape(-1, 4).T
    weight[(weight == 0) & ((tail > head) | (directed == 0))] = 1
    zones = draw(st.lists(node, max_size=2))
    return splz.Graph.from_arrays(
        tail, head, weight, node_count=count, directed=directed, no_through=zones
    )


@given(tiny_graphs(), st.sampled_from(DIRECTIONS), st.sampled_from(list(DECAYS)), st.integers(0, 6))
def test_any_tiny_graph_with_any_options(graph, direction, decay, limit):
    index, distances = splz.build(graph, direction=direction), Oracle(graph).distances
    limits = [limit, math.inf]
    check_sums(index, distances, limits, decay)
    check_sites(index, distances, 2, limit)
    check_betweenness(graph, index, distances, truth.stored_routes(index), limits, decay, "one")
    check_betweenness(
        graph, index, distances, truth.all_routes(graph, distances), limits, decay, "split"
    )


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("shape", ["ties", "hubs", "no_through"])
def test_split_ties_around_helpers(shape, direction):
    graph = awkward(shape, size=24)
    index, distances = splz.build(graph, direction=direction), Oracle(graph).distances
    check_betweenness(
        graph, index, distances, truth.all_routes(graph, distances), LIMITS, "gaussian", "split"
    )


def test_split_ties_carry_each_pair_once_among_cycles_of_weight_zero():
    graph = awkward("zeros")
    distances = Oracle(graph).distances
    flows = splz.edge_betweenness(splz.build(graph), ties="split")
    assert flows @ graph.weight == pytest.approx(distances[np.isfinite(distances)].sum())


def test_split_ties_into_a_hub_that_touches_a_cycle_of_weight_zero():
    middle = list(range(2, 22))
    tail, head = [0] * 20 + middle + [1, 22], middle + [22] * 20 + [22, 1]
    index = splz.build(splz.Graph.from_arrays(tail, head, [1] * 40 + [0, 0]))
    flows = splz.edge_betweenness(index, origins={0: 1}, destinations={22: 1}, ties="split")
    assert_close(flows, [0.05] * 40 + [0, 0])


def test_split_ties_with_more_routes_than_a_float_can_count():
    # A chain of diamonds: each doubles the routes from the first node to the last.
    joints = 3 * np.arange(1100)
    tail, head = (
        np.r_[joints, joints, joints + 1, joints + 2],
        np.r_[joints + 1, joints + 2, joints + 3, joints + 3],
    )
    index = splz.build(splz.Graph.from_arrays(tail, head, np.ones(len(tail))))
    flows = splz.edge_betweenness(index, origins={0: 1}, destinations={3300: 1}, ties="split")
    assert (flows == 0.5).all()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("ties", ["one", "split"])
def test_networkx_agrees_where_routes_are_unique_or_ties_are_split(kind, ties):
    network, rng = nx.gnm_random_graph(60, 150, 1, kind is nx.DiGraph), np.random.default_rng(0)
    for _, _, data in network.edges(data=True):
        data["weight"] = int(rng.integers(1, 10**9 if ties == "one" else 3))
    index = splz.build(network)
    edges = nx.edge_betweenness_centrality(network, weight="weight")
    assert_close(
        splz.edge_betweenness(index, normalized=True, ties=ties),
        [edges[edge] for edge in network.edges],
    )
    nodes = nx.betweenness_centrality(network, weight="weight")
    assert_close(splz.betweenness(index, normalized=True, ties=ties), list(nodes.values()))
    near = nx.closeness_centrality(network, distance="weight")
    assert_close(splz.closeness(index, direction="in"), list(near.values()))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("kind", ["roads", "grid", "core"])
def test_networks_with_many_regions_groups_and_batches(kind, direction):
    graph = {
        "roads": lambda: rough_roads(900),
        "grid": lambda: unit_grid(25),
        "core": lambda: tangle(400),
    }[kind]()
    index, judge = splz.build(graph, direction=direction, region_factor=0.1), Judge(graph)
    distances = np.array([judge.distances(source) for source in range(graph.node_count)])
    limits = [9, math.inf, 14]
    for decay in "none", "exponential":
        check_sums(index, distances, limits, decay)
        found = splz.edge_betweenness(index, limit=limits, decay=DECAYS[decay][0])
        for row, limit in enumerate(limits):
            demand = truth.factors(distances if direction == "out" else distances.T, limit, decay)
            loads = (index.query(source).loads(demand[source]) for source in range(len(demand)))
            assert_close(found[row], sum(loads))
    check_sites(index, distances, 3, 30)


def test_bremen_equals_the_sum_of_all_loads(data):
    graph = splz.read(data / "osm/bremen_time.gr.gz")
    index = splz.build(graph)
    flows, loads = splz.edge_betweenness(index), np.zeros(graph.edge_count)
    assert flows @ graph.weight == 1445217700392337
    assert splz.accessibility(index).sum() == 1_142_122_759
    # Every source takes a minute, and is left to benches/analyses.py.
    for source in graph.nodes[::40].tolist():
        loads += index.query(source).loads(1)
    assert_array_equal(splz.edge_betweenness(index, origins=graph.nodes % 40 == 0), loads)


@pytest.mark.parametrize("origin", [0, 5e6])
@pytest.mark.parametrize("degrees", [0, 30])
def test_split_ties_ignore_the_noise_of_a_turned_grid(degrees, origin):
    places = np.array([100 * complex(x, y) for y in range(3) for x in range(3)])
    places = places * np.exp(1j * np.radians(degrees)) + origin
    tail, head = np.array([(v, v + s) for v in range(9) for s in (1, 3) if v // s % 3 < 2]).T
    graph = splz.Graph.from_arrays(tail, head, np.abs(places[tail] - places[head]), directed=False)
    flows = splz.edge_betweenness(splz.build(graph), ties="split")
    assert_close(flows, np.where((tail == 4) | (head == 4), 44 / 3, 32 / 3))
