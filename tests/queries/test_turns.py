"""Every query and analysis obeys turn rules, as an independent search over edges does."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import graph_of, roads
from numpy.testing import assert_allclose, assert_array_equal
from turn_oracle import TurnOracle, ruled

pytestmark = pytest.mark.filterwarnings("ignore:.*have no route", "ignore:routes often tie")
KINDS = [
    {},
    {"direction": "in", "region_factor": 1},
    {"codec": "lz", "len_to_dic": 3, "region_factor": 1},
    {"trees": False},
    {"trees": False, "direction": "in"},
]


def built(graph, seed):
    """One kind of index for each seed; every sixth is a scenario."""
    if seed % 6 < 5:
        return splz.build(graph, **KINDS[seed % 6])
    back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
    other = splz.build(graph.with_weights(np.full((2, graph.edge_count), np.inf)))
    return other.with_weights([graph.weight, back])


def route(index, origin, destination):
    """The steps in the order of travel, or None."""
    ends = (origin, destination)[:: 1 if index.direction == "out" else -1]
    nodes, edges = index.path(*ends), index.edge_path(*ends)
    if nodes is not None:
        assert (nodes[0], nodes[-1]) == (origin, destination)
        return tuple(zip(edges.tolist(), nodes[:-1].tolist(), nodes[1:].tolist(), strict=True))
    return None


def by_origin(index, matrix):
    return matrix if index.direction == "out" else matrix.T


def loads_of(graph, weighted_routes):
    """The flow over each edge, and through each node."""
    edges, nodes = np.zeros(graph.edge_count), np.zeros(graph.node_count)
    for steps, amount in weighted_routes:
        np.add.at(edges, [step[0] for step in steps], amount)
        np.add.at(nodes, [step[1] for step in steps[1:]], amount)
    return edges, nodes


@pytest.mark.parametrize("seed", range(66))
def test_distances_routes_and_sums(seed):
    graph = ruled(seed // 2 * 7 + seed % 5)
    index, oracle, nodes = built(graph, seed), TurnOracle(graph), graph.nodes
    truth, rng = oracle.distances(), np.random.default_rng(seed)
    assert_array_equal(by_origin(index, index.distances(nodes)), truth)
    near = np.where(truth <= 4, truth, np.inf)
    assert_array_equal(by_origin(index, index.distances(nodes, nodes, limit=4)), near)
    assert_array_equal(splz.accessibility(index, limit=4), (truth <= 4).sum(axis=1))
    assert_array_equal(splz.accessibility(index, direction="in"), (truth < np.inf).sum(axis=0))
    assert_array_equal(splz.nearest_sites(index, nodes[:3])[0].ravel(), truth[:, :3].min(axis=1))

    routes = {pair: route(index, *pair) for pair in itertools.product(nodes, nodes)}
    costs = [np.inf if steps is None else oracle.cost(steps) for steps in routes.values()]
    assert costs == truth.ravel().tolist()
    routes = {pair: steps for pair, steps in routes.items() if steps is not None}
    demand, values = rng.integers(5, size=truth.shape), rng.integers(9, size=graph.edge_count)
    edges, _ = loads_of(graph, [(steps, demand[pair]) for pair, steps in routes.items()])
    assert_array_equal(index.edge_loads(nodes, nodes, demand), edges)
    sums = by_origin(index, index.skim(values, nodes))
    assert all(sums[pair] == sum(values[s[0]] for s in steps) for pair, steps in routes.items())
    for limit in np.inf, 5:
        within = [(steps, 1) for pair, steps in routes.items() if truth[pair] <= limit]
        edges, through = loads_of(graph, within)
        assert_array_equal(splz.edge_betweenness(index, limit=limit), edges)
        assert_array_equal(splz.betweenness(index, limit=limit), through)

    for source, parents in index.scan():
        tree = index.query(source)
        pairs = [(source, node)[:: 1 if index.direction == "out" else -1] for node in nodes]
        own = [routes.get(pair) or [(0, splz.NO_PARENT, splz.NO_PARENT)] for pair in pairs]
        before = [steps[-1][1] if index.direction == "out" else steps[0][2] for steps in own]
        assert parents.tolist() == tree.predecessors.tolist() == before
        assert_array_equal(tree.accumulate(values), index.skim(values, source))
        assert_array_equal(
            tree.loads(1), loads_of(graph, [(routes.get(p, ()), 1) for p in pairs])[0]
        )


@pytest.mark.parametrize("seed", range(24))
def test_split_ties_share_among_the_routes_that_obey(seed):
    graph = ruled(seed, free=False, parallel=False)
    index, oracle = built(graph, seed), TurnOracle(graph)
    tied = [own for origin in graph.nodes for own in oracle.search(origin, True)[1].values()]
    edges, through = loads_of(graph, [(steps, 1 / len(own)) for own in tied for steps in own])
    assert_allclose(splz.edge_betweenness(index, ties="split"), edges)
    assert_allclose(splz.betweenness(index, ties="split"), through, atol=1e-12)


@pytest.mark.parametrize("seed", range(24))
def test_next_hops_follow_the_rules_from_the_edges_of_arrival(seed):
    graph = ruled(seed, free=False, parallel=False)
    index, oracle = built(graph, seed), TurnOracle(graph)
    step_between = {step[1:]: step for step in oracle.weight}
    for origin, destination in np.random.default_rng(seed).integers(graph.node_count, size=(8, 2)):
        steps, node, recent = [], origin, [-1] * 3
        while (hop := index.next_hops(node, destination, arriving_by=recent)) is not np.ma.masked:
            steps.append(step_between[node, hop])
            node, recent = hop, [*recent[1:], steps[-1][0]]
            assert len(steps) < 100
        cost = oracle.cost(tuple(steps)) if node == destination else np.inf
        assert cost == oracle.search(origin)[0][destination]


RING = graph_of((0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 1, 1), (4, 5, 1), (5, 4, 1), directed=False)


def test_next_hops_warn_without_the_edge_of_arrival():
    index = splz.build(RING.with_turns({"from_edge": [0], "to_edge": [1]}))
    with pytest.warns(match="turn rules.*arriving_by"):
        assert index.next_hops(1, 2) == 2
    assert index.next_hops([1, 1], 2, arriving_by=[0, -1]).tolist() == [3, 2]
    with pytest.raises(splz.InputError, match="row 1 of arriving_by, edge 2"):
        index.next_hops([1, 1], 2, arriving_by=[0, 2])
    with pytest.raises(splz.InputError, match="arriving_by has 9"):
        index.next_hops(1, 2, arriving_by=9)


@pytest.mark.parametrize("direction", ["out", "in"])
@pytest.mark.parametrize("u_turn", [0, 30, np.inf])
def test_every_engine_writes_the_same_trees_for_a_city(u_turn, direction):
    graph, rng = roads(700), np.random.default_rng(0)
    plain = splz.build(graph)
    paths = [plain.path(*pair) for pair in rng.choice(graph.nodes, (90, 2))]
    moves = [path[len(path) // 2 - 1 :][:3] for path in paths if path is not None and len(path) > 3]
    turns = pd.DataFrame(moves, columns=["from_node", "node", "to_node"])
    graph = graph.with_turns(turns, u_turn=u_turn)
    one, other = (splz.build(graph, direction=direction, engine=e) for e in ("boundary", "phast"))
    assert pickle.dumps(one) == pickle.dumps(other)
    one.verify()
    solved = splz.build(graph, direction=direction, trees=False)
    assert_array_equal(one.predecessors(graph.nodes), solved.predecessors(graph.nodes))
    assert_array_equal(splz.betweenness(one), splz.betweenness(solved))
    assert (one.distances(graph.nodes[:9]) != plain.distances(graph.nodes[:9])).any()


def test_rules_by_nodes_and_by_text_become_rules_by_edges():
    rules = [
        {"from_edge": 0, "via": "1 2", "to_edge": 3, "cost": 2.5},
        {"from_node": 4, "node": 5, "to_node": 4},
    ]
    graph = RING.with_turns(rules).with_turns(u_turn=7)
    assert graph.turns.to_numpy().tolist() == [
        [0, 1, (1, 2), 3, 2.5],
        *([one, 5, (), other, np.inf] for one in (4, 5) for other in (4, 5)),
    ]
    assert "5 turn rules, U-turns cost 7" in graph.description
    for copy in pickle.loads(pickle.dumps(graph)), splz.build(graph, direction="in").graph:
        pd.testing.assert_frame_equal(copy.turns, graph.turns)
        assert copy.u_turn == 7
    assert RING.with_turns(graph.turns).turns.equals(graph.turns)
    assert RING.turns.empty and RING.u_turn == 0


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"from_edge": 0, "to_edge": 6}, "to_edge 6, which is not an edge number from 0 to 5"),
        ({"from_edge": 0, "to_edge": 1, "via": [-1]}, "via edge -1"),
        ({"from_edge": 0, "to_edge": 2}, r"edge 2 \(2 - 3\) does not lead on from edge 0"),
        ({"from_edge": 0, "via": [1], "to_edge": 4}, "edge 4 .* does not lead on from edge 1"),
        ({"from_edge": 0, "to_edge": 1, "node": 2}, "does not lead to node 2"),
        ({"from_edge": 4, "to_edge": 5}, "at both ends.*'node'"),
        ({"from_edge": 0, "to_edge": 1, "cost": -1}, "cost -1"),
        ({"from_edge": 0}, "no to_edge"),
        ({"from_node": 0, "node": 1, "to_node": 5}, "no edge leads from node 1 to node 5"),
        ({"from_node": 0, "node": 1, "to_node": 2, "via": [2]}, "via edges"),
    ],
)
def test_a_bad_rule_is_named_by_its_row(rule, message):
    with pytest.raises(splz.InputError, match=f"row 1 of the turns.*{message}"):
        RING.with_turns([{"from_edge": 0, "to_edge": 1}, rule])


@pytest.mark.parametrize("cost", [-1, np.nan, "high"])
def test_a_bad_u_turn_cost_is_refused(cost):
    with pytest.raises(splz.InputError, match="u_turn must be"):
        RING.with_turns(u_turn=cost)


def star(spokes):
    return graph_of(*((0, leaf, 1) for leaf in range(1, spokes + 1)), directed=False)


def test_thousands_of_rules_at_one_junction():
    pairs = np.argwhere(np.random.default_rng(0).random((90, 90)) < 0.4)
    turns = {"from_edge": pairs[:, 0], "node": 0, "to_edge": pairs[:, 1]}
    distances = splz.build(star(90).with_turns(turns)).distances(range(1, 91), range(1, 91))
    assert_array_equal(np.argwhere(distances > 2), pairs[pairs[:, 0] != pairs[:, 1]])
    with pytest.raises(splz.LimitError, match="turn rules need"):
        splz.build(star(5000).with_turns(u_turn=1))
    one_each = {"from_edge": range(1000), "node": 0, "to_edge": 7}
    with pytest.raises(splz.LimitError, match="at the node in position 0 alone"):
        splz.build(star(1000).with_turns(one_each))


def test_a_via_of_thousands_of_edges():
    line = splz.Graph.from_arrays(range(4000), range(1, 4001), np.ones(4000))
    rule = {"from_edge": 0, "via": range(1, 3999), "to_edge": 3999, "cost": 5}
    index = splz.build(line.with_turns([rule]), trees=False)
    assert index.distances([0, 1], [3999, 4000]).tolist() == [[3999, 4005], [3998, 3999]]


def test_costs_that_would_be_misread_warn():
    edges = pd.DataFrame({"source": [0, 1], "target": [1, 2], "seconds": 9, "length": 100})
    graph, turn = splz.Graph.from_edges(edges, weight="seconds"), {"from_edge": [0], "to_edge": [1]}
    with pytest.warns(UserWarning, match="each row forbids its turn, whatever 'penalty'"):
        graph.with_turns(turn | {"penalty": [5]})
    ruled_graph = graph.with_turns(turn | {"cost": [5]})
    for network in ruled_graph, splz.build(ruled_graph):
        with pytest.warns(UserWarning, match="turn costs stay in seconds.*'length' in metres"):
            network.with_weights("length")
