"""Every call of `Index` and `Tree` agrees with exact arithmetic on small graphs."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import DIRECTIONS, awkward, graph_of
from numpy.testing import assert_array_equal
from oracle import Oracle, follow
from scipy.sparse import csr_array

CASES = [
    ("mixed", "small"),
    ("mixed", "huge"),
    ("zeros", "large"),
    ("one_way", "small"),
    ("parallel", "float"),
    ("no_through", "wide_float"),
    ("components", "small"),
    ("dense", "small"),
]


@pytest.fixture(scope="module", params=product(CASES, DIRECTIONS), ids=str)
def case(request):
    kind, direction = request.param
    graph = awkward(*kind, seed=3)
    return splz.build(graph, direction=direction, region_factor=0.5), Oracle(graph, direction)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def listed(route):
    return None if route is None else route.tolist()


@pytest.mark.parametrize("count", [0, 1, 2, 4, 5, 16, 17, 37])
def test_distances(case, rng, count):
    index, oracle = case
    sources, targets = rng.choice(index.nodes, count), rng.choice(index.nodes, 9)
    truth = oracle.distances[sources]
    found = index.distances(sources)
    oracle.check_distances(found, truth)
    assert_array_equal(index.distances(sources, targets), found[:, targets], strict=True)
    assert_array_equal(index.distances(sources, dtype="float32"), found.astype("f4"), strict=True)


def test_a_limit_keeps_exactly_the_distances_up_to_it(case, rng):
    index, _ = case
    full, targets = index.distances(index.nodes), rng.choice(index.nodes, 9)
    values = np.unique(full)
    for value in values[:: len(values) // 8 + 1]:
        for limit in value, np.nextafter(value, 0) * (1 - 1e-6):
            expected = np.where(full <= limit, full, np.inf)
            # With float weights, a distance within rounding of the limit may fall either way.
            clear = (full <= limit) | (full > limit * (1 + 1e-8) + 1e-11 * values[-2])
            clear |= (case[1].graph.weight == np.floor(case[1].graph.weight)).all()
            found = index.distances(index.nodes, limit=limit)
            assert_array_equal(found[clear], expected[clear])
            assert_array_equal(
                index.distances(index.nodes, targets, limit=limit), found[:, targets]
            )


def test_routes_are_shortest_and_follow_the_stored_tree(case):
    index, oracle = case
    for source in range(index.node_count):
        tree, batch = index.query(source), index.paths(source, index.nodes)
        for target in range(index.node_count):
            nodes, edges = follow(tree, target)
            oracle.check_route(source, target, nodes, edges)
            assert listed(tree.path(target)) == listed(index.path(source, target)) == nodes
            assert (
                listed(tree.edge_path(target)) == listed(index.edge_path(source, target)) == edges
            )
            assert listed(batch[target]) == nodes


def test_pairs_keep_their_order(case, rng):
    index, oracle = case
    sources, targets = rng.choice(index.nodes, (2, 300))
    sources[rng.random(300) < 0.4] = 1
    found = index.pair_distances(sources, targets)
    oracle.check_distances(found, oracle.distances[sources, targets])
    assert_array_equal(found, index.distances(index.nodes)[sources, targets])
    oracle.check_distances(index.pair_distances(sources, 2), oracle.distances[sources, 2])
    one_by_one = map(index.path, sources, targets)
    assert list(map(listed, index.paths(sources, targets))) == list(map(listed, one_by_one))


def test_batch_predecessors_are_those_of_the_trees(case, rng):
    index, _ = case
    sources = rng.choice(index.nodes, 40)
    rows = np.array([index.query(source).predecessors for source in sources])
    assert rows.dtype == np.int32
    assert_array_equal(index.predecessors(sources), rows, strict=True)
    assert_array_equal(index.predecessors(sources[0]), rows[0], strict=True)


@pytest.mark.parametrize("count", [0, 1, 3, 25])
def test_nearest_source(case, rng, count):
    index, oracle = case
    sources = rng.choice(index.nodes, count)
    distance, nearest = index.nearest_source(sources)
    truth = oracle.distances[sources].min(axis=0, initial=np.inf)
    oracle.check_distances(distance, truth)
    reached = np.flatnonzero(np.isfinite(truth))
    assert_array_equal(np.flatnonzero(nearest != splz.NO_PARENT), reached)
    assert np.isin(nearest[reached], sources).all()
    assert_array_equal(nearest[sources], sources)
    oracle.check_distances(oracle.distances[nearest[reached], reached], truth[reached])


def test_accumulate_and_loads(case, rng):
    index, _ = case
    values, demand = rng.integers(-5, 50, index.edge_count), rng.integers(9, size=index.node_count)
    for source in range(index.node_count):
        tree = index.query(source)
        sums, loads = np.full(index.node_count, np.inf), np.zeros(index.edge_count)
        for target in range(index.node_count):
            if (edges := follow(tree, target)[1]) is not None:
                sums[target] = values[edges].sum()
                loads[edges] += demand[target]
        assert_array_equal(tree.accumulate(values), sums)
        assert_array_equal(tree.loads(demand), loads)


@pytest.mark.parametrize("count", [0, 1, 12, 400])
def test_edge_loads(case, rng, count):
    index, _ = case
    origins, destinations = rng.choice(index.nodes, (2, count))
    demand = rng.integers(5, size=count)
    expected, lost = np.zeros(index.edge_count), 0
    for *ends, amount in zip(origins, destinations, demand, strict=True):
        source, target = ends if index.direction == "out" else ends[::-1]
        if (edges := follow(index.query(source), target)[1]) is None:
            lost += amount > 0
        else:
            expected[edges] += amount
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_array_equal(index.edge_loads(origins, destinations, demand), expected)
    assert [str(warning.message).split()[0] for warning in caught] == [str(lost)] * bool(lost)


@pytest.mark.filterwarnings("ignore:.*have no route")
def test_a_demand_matrix_is_a_list_of_trips(case, rng):
    index, _ = case
    origins, destinations, matrix = [4, 0, 9], [1, 7, 3, 12], rng.integers(9, size=(3, 4))
    trips = np.array(list(product(origins, destinations))).T
    expected = index.edge_loads(*trips, matrix.ravel())
    frame = pd.DataFrame(matrix, origins, destinations)
    shuffled = frame.sort_index().sort_index(axis=1)
    for form in matrix, matrix.tolist(), csr_array(matrix), pd.DataFrame(matrix), frame, shuffled:
        assert_array_equal(index.edge_loads(origins, destinations, form), expected)
    assert_array_equal(
        index.edge_loads(origins, destinations, shuffled.rename(columns=str)), expected
    )
    with pytest.raises(splz.InputError, match=r"column labels .* one is 'z1'"):
        index.edge_loads(origins, destinations, frame.rename(columns="z{}".format))
    with pytest.raises(splz.InputError, match=r"row labels .* one is missing"):
        index.edge_loads(origins, destinations, frame.rename(index={9: 4}))


def test_a_list_in_place_of_one_id_is_named_as_such():
    with pytest.raises(splz.UnknownNodeError, match="one id is needed"):
        splz.build(graph_of((0, 1, 1))).path([0, 1], [1, 0])


@pytest.mark.parametrize("ids", [["d", "b", "c", "a"], [-7, 10, 2**53 + 1, 2**60], [1, 2, 3, 4]])
def test_arguments_and_routes_use_ids_and_arrays_use_positions(ids):
    a, b, c, d = ids
    frame = pd.DataFrame({"source": [a, b, d], "target": [b, c, c], "weight": [1, 2, 4]})
    index = splz.build(frame)
    tree = index.query(a)
    assert (index.nodes.tolist(), tree.source) == (ids, a)
    assert index.positions([c, a]).tolist() == [2, 0]
    assert tree.predecessors.tolist() == [splz.NO_PARENT, 0, 1, splz.NO_PARENT]
    assert list(map(listed, index.paths([a, d, c], c))) == [[a, b, c], [d, c], [c]]
    assert index.nearest_source([d, b])[1].tolist() == [splz.NO_PARENT, 1, 1, 3]
    assert index.edge_loads([a, d], [c, c], [2, 5]).tolist() == [2, 2, 5]
    for demand in {c: 3, b: 1}, pd.Series({c: 3, b: 1}), [0, 1, 3, 0]:
        assert tree.loads(demand).tolist() == [4, 3, 0]
    assert tree.loads(1).tolist() == [2, 1, 0]
    table = tree.to_frame()
    assert table["node"].tolist() == ids
    assert table["distance"].tolist() == [0, 1, 3, np.inf]
    assert table["predecessor"].dropna().to_dict() == {1: a, 2: b}
    assert table["edge"].dropna().to_dict() == {1: 0, 2: 1}


def test_the_shape_of_distances_follows_the_arguments():
    index = splz.build(graph_of((0, 1, 1), (1, 2, 2)))
    assert index.distances(0, 2) == 3
    assert np.ndim(index.distances(0, 2)) == 0
    assert index.distances(0, [2, 1]).tolist() == [3, 1]
    assert index.distances([0, 1], 2).tolist() == [3, 2]
    assert index.distances([0], []).shape == (1, 0)
    assert index.paths([], []) == []


@pytest.mark.parametrize("geographic", [True, False])
def test_nearest_nodes_match_brute_force(rng, geographic):
    # Around the pole and across the date line, degrees are nothing like a plane.
    coords, points = rng.uniform([-180, 60], [180, 90], (2, 80, 2)) * (1 if geographic else 1000)
    coords[5] = np.nan
    crs = "EPSG:4326" if geographic else None
    index = splz.build(graph_of((0, 1, 1), coords=coords, crs=crs))
    apart = np.linalg.norm(points[:, None] - coords, axis=2)
    if geographic:
        (x, y), (node_x, node_y) = np.radians(points).T[:, :, None], np.radians(coords).T
        apart = -np.sin(y) * np.sin(node_y) - np.cos(y) * np.cos(node_y) * np.cos(x - node_x)
    assert_array_equal(index.nearest_nodes(*points.T), np.nanargmin(apart, axis=1))
    assert index.nearest_nodes(*coords[9]) == 9


def test_points_in_other_coordinates_give_a_warning():
    coords = [[-71.09, 42.36], [-71.1, 42.37]]
    index = splz.build(graph_of((0, 1, 1), coords=coords))
    with warnings.catch_warnings(action="error"):
        assert index.nearest_nodes(-71.3, 42.5) == 1
    with pytest.warns(RuntimeWarning, match=r"point 1, \(42.36, -71.09\), lies far outside"):
        index.nearest_nodes([-71.09, 42.36], [42.36, -71.09])


def test_info_and_reprs_describe_the_index(tmp_path):
    graph, path = awkward("mixed"), tmp_path / "a.splz"
    index = splz.build(graph, path, codec="lz", len_to_dic=3, direction="in")
    info = splz.open(path).info
    assert info == index.info
    assert (info["nodes"], info["edges"]) == (graph.node_count, graph.edge_count)
    assert info["size"] == sum(info["sizes"].values()) == path.stat().st_size
    assert min(info["sizes"].values()) > 0
    assert info["options"].items() >= {"codec": "lz", "len_to_dic": 3, "direction": "in"}.items()
    assert len(index.query(0).slots) == info["nodes"] + info["helper_nodes"]
    assert f"a.splz': {graph.node_count} nodes" in repr(index)
    assert "to node 4" in repr(index.query(4))
