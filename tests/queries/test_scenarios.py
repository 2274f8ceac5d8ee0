"""An index with trees, one without, and `with_weights` of another all give the same answers."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import DIRECTIONS, KEY_BITS, SHAPES, awkward, graph_of, rough_roads, tangle
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from oracle import Oracle
from splz.ids import NodeIds

pytestmark = pytest.mark.filterwarnings("ignore:.*have no route", "ignore:routes often tie")


def exact_answers(index, sources):
    rng, nodes = np.random.default_rng(0), index.nodes
    values, demand = rng.random((2, index.edge_count)), rng.random((len(sources), len(sources)))
    tree = index.query(sources[0])
    return [
        [index.query(source).slots for source in sources[:6]],
        index.predecessors(sources),
        index.distances(sources),
        index.distances(sources, sources, limit=4),
        index.pair_distances(sources, sources[::-1]),
        index.nearest_source(sources[:3]),
        index.paths(sources, sources[::-1]),
        index.edge_path(sources[0], sources[-1]),
        index.next_hops(sources, sources[::-1]).tolist(),
        {source: parents.copy() for source, parents in index.scan(sources)},
        {source: parents.copy() for source, parents in index.scan(sources[:2])},
        index.edge_loads(sources, sources, demand, by_direction=True),
        index.skim(values, sources, sources),
        (tree.edges, tree.loads(rng.random(len(nodes))), tree.accumulate(values[0])),
        index.within(sources, 3).toarray(),
        splz.nearest_sites(index, sources[:4], 2),
        splz.edge_betweenness(index),
        splz.betweenness(index, limit=5),
    ]


def float_sums(index):
    """Their last bits depend on the order of the terms."""
    decay = splz.decay.exponential(0.3)
    return np.r_[
        splz.accessibility(index, decay=decay),
        splz.accessibility(index, decay=decay, limit=6, direction="in"),
        splz.closeness(index),
        splz.edge_betweenness(index, origins=index.positions(index.nodes) < 20, ties="split"),
    ]


def assert_same(one, other):
    sources = one.nodes[:: one.node_count // 24 + 1]
    assert_equal(exact_answers(one, sources), exact_answers(other, sources))
    assert_allclose(float_sums(one), float_sums(other), rtol=1e-11)


@pytest.mark.parametrize("weights", ["small", "float"])
@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_all_three_kinds_agree(shape, direction, weights):
    graph = awkward(shape, weights)
    stored = splz.build(graph, direction=direction)
    assert_same(stored, splz.build(graph, direction=direction, trees=False))
    # Other edges are closed there, and other parallel edges win.
    shuffled = graph.with_weights(np.random.default_rng(0).permutation(graph.weight))
    assert_same(stored, splz.build(shuffled, direction=direction).with_weights(graph.weight))


@pytest.mark.parametrize("weights", KEY_BITS)
@pytest.mark.parametrize("shape", ["mixed", "hubs", "parallel", "zeros"])
def test_a_chain_of_small_changes(shape, weights):
    graph, rng = awkward(shape, weights, size=60), np.random.default_rng(1)
    index = splz.build(graph, trees=False)
    for _ in range(10):
        change = {rng.integers(graph.edge_count): rng.choice([0, np.inf, *graph.weight[:4]])}
        graph, index = graph.with_weights(change), index.with_weights(change)
        fresh = splz.build(graph, trees=False)
        for ask in splz.Index.distances, splz.Index.predecessors:
            assert_array_equal(ask(index, graph.nodes), ask(fresh, graph.nodes))
        assert_array_equal(index.query(3).slots, fresh.query(3).slots)
    Oracle(graph).check_tree(index.query(0))


@pytest.mark.parametrize("threads", [1, 2])
def test_whole_new_weights_of_the_same_scale_and_of_others(threads):
    graph, rng = awkward("mixed", "small", size=60), np.random.default_rng(2)
    index = splz.build(graph, trees=False, threads=threads)
    for scale in 1, 1, 50, 2**30, 2**30, 1, 0.1, 0.1, 1e-9, 1:
        weights = scale * rng.integers(0, 40, graph.edge_count)
        scenario, fresh = index.with_weights(weights), splz.build(graph.with_weights(weights))
        for ask in splz.Index.distances, splz.Index.predecessors:
            assert_array_equal(ask(scenario, graph.nodes), ask(fresh, graph.nodes))


@pytest.mark.parametrize("weights", ["small", "float"])
def test_closures_in_a_city(weights):
    graph = rough_roads(1500, weights)
    index = splz.build(graph)
    busiest = np.argsort(splz.edge_betweenness(index))[::-1]
    before = index.distances(graph.nodes[:5])
    for edges in busiest[:5], busiest[5:20]:
        closed = dict.fromkeys(edges, np.inf)
        scenario = index.with_weights(closed)
        assert_same(scenario, splz.build(graph.with_weights(closed)))
    reopened = scenario.with_weights(pd.Series(graph.weight[edges], edges))
    assert_array_equal(
        reopened.predecessors(graph.nodes[:40]), index.predecessors(graph.nodes[:40])
    )
    assert_array_equal(index.distances(graph.nodes[:5]), before)


def test_a_closure_that_needs_wider_keys():
    roads = [(node, node + 1, 1) for node in range(99)] + [(0, 99, 2**30 + 1), (50, 99, 2**27 + 1)]
    index = splz.build(graph_of(*roads, directed=False)).with_weights({0: 2})
    detour = index.with_weights({70: np.inf})
    assert detour.distances(0, 99) == 51 + 2**27 + 1
    assert detour.with_weights({100: np.inf}).distances(0, 99) == 2**30 + 1


def test_a_graph_that_is_not_road_like():
    graph = tangle(1200)
    scenario = splz.build(graph, trees=False).with_weights({3: np.inf, 4: 0})
    fresh = splz.build(graph.with_weights({3: np.inf, 4: 0}), trees=False)
    assert_array_equal(scenario.predecessors(range(20)), fresh.predecessors(range(20)))


def test_scenarios_on_threads_share_their_scratch_space_safely():
    graph = rough_roads(1500)
    index, nodes = splz.build(graph), graph.nodes[::50]

    def loads(network, edge):
        changed = network.with_weights({edge: 0})
        changed = changed if isinstance(changed, splz.Index) else splz.build(changed, trees=False)
        return changed.edge_loads(nodes, nodes, np.ones((30, 30))), changed.query(7).predecessors

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda edge: loads(index, edge), range(0, 800, 100)))
    assert_equal(found, [loads(graph, edge) for edge in range(0, 800, 100)])


def varied(shape, weights):
    plain, rng = awkward(shape, weights), np.random.default_rng(0)
    return splz.Graph(
        NodeIds([f"n{node}" for node in plain.nodes]),
        plain.tail,
        plain.head,
        plain.weight,
        directed=~plain.two_way,
        no_through=[f"n{node}" for node in plain.no_through],
        reverse_weight=np.where(plain.two_way, rng.permutation(plain.weight), plain.weight),
        coords=rng.random((plain.node_count, 2)),
        attributes={"toll": rng.random(plain.edge_count)},
        weight_name="minutes",
    )


def assert_same_graph(found, graph):
    assert isinstance(found, splz.Graph)
    parts = "nodes tail head weight two_way reverse_weight no_through coords weight_name attributes"
    for part in parts.split():
        assert_equal(getattr(found, part), getattr(graph, part), err_msg=part)


@pytest.mark.parametrize("weights", KEY_BITS)
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_graph_comes_back_to_the_bit(direction, weights):
    for graph in awkward("mixed", weights), varied("parallel", weights):
        assert_same_graph(splz.build(graph, direction=direction).graph, graph)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_scenario_is_saved_and_pickled_whole(tmp_path, direction):
    graph = varied("mixed", "float")
    with splz.build(graph, tmp_path / "first.splz", direction=direction) as first:
        scenario, changed = first.with_weights("toll"), graph.with_weights("toll")
    scenario.save(tmp_path / "toll.splz")
    assert (scenario.file, scenario.info["trees"], scenario.info["weight"]) == (None, False, "toll")
    for copy in scenario, splz.open(tmp_path / "toll.splz"), pickle.loads(pickle.dumps(scenario)):
        copy.verify()
        assert_same_graph(copy.graph, changed)
        assert_same(copy, splz.build(changed, direction=direction))
    assert "no stored trees" in repr(scenario)


def test_a_build_without_trees_goes_to_a_smaller_file(tmp_path):
    graph = rough_roads(1500)
    index = splz.build(graph, tmp_path / "a.splz", trees=False)
    assert index.file.stat().st_size == index.info["size"] == splz.estimate(graph, trees=False).size
    assert index.info["size"] < splz.build(graph).info["size"] / 1.2
    assert [index.info[key] for key in ("trees", "format_version", "regions")] == [False, 2, 0]
    with pytest.raises(splz.LimitError, match="even without trees"):
        splz.build(graph, trees=False, max_size=1000)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({1: -1}, r"edge 1 \(1 -> 2\)"),
        ([1, np.nan, 1], r"edge 1 \(1 -> 2\)"),
        ({7: 1}, "7 is not an edge number"),
        ([1, 2], "one number per edge"),
        ([1e-300, 1e300, np.inf], "too far apart|too large"),
    ],
)
def test_a_bad_weight_is_refused_and_the_index_stays_usable(weights, message):
    index = splz.build(graph_of((0, 1, 1), (1, 2, 1), (0, 2, 5)))
    with pytest.raises(splz.InputError, match=message):
        index.with_weights(weights)
    assert index.distances(0, 2) == 2
    assert index.with_weights({1: np.inf}).distances(0, 2) == 5


def test_booleans_as_weights_warn():
    graph = graph_of((1, 2, 4), (2, 3, 5))
    for network in graph, splz.build(graph):
        with pytest.warns(match="booleans.*0 and 1.*inf closes"):
            network.with_weights(graph.weight > 4)


def test_the_keys_of_networkx_name_edges():
    networkx = pytest.importorskip("networkx")
    roads = networkx.MultiDiGraph([(1, 2, {"weight": 3}), (1, 2, {"weight": 8})])
    assert splz.build(roads).with_weights({(1, 2, 0): np.inf}).distances(1, 2) == 8
