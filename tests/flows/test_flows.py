"""Skims, loads by direction and new weights, against routes from SciPy and walks over `path`."""

import pickle
import tracemalloc
import warnings
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import splz
from graphs import CODECS, DIRECTIONS, SHAPES, awkward, graph_of, roads, rough_roads
from hypothesis import given, settings
from hypothesis import strategies as st
from interruptions import ctrl_c_when
from numpy.testing import assert_allclose, assert_array_equal
from oracle import follow
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra
from splz.values import demand_matrix

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*have no route")


def scipy_distances(graph, along, against):
    """Zones that may not be crossed lose their outgoing arcs, except as the source."""
    tail = np.r_[graph.tail, graph.head[graph.two_way]]
    head = np.r_[graph.head, graph.tail[graph.two_way]]
    cheapest = np.full((graph.node_count,) * 2, np.inf)
    np.minimum.at(cheapest, (tail, head), np.r_[along, against[graph.two_way]])
    rows = []
    for source in range(graph.node_count):
        is_open = np.isfinite(cheapest)
        is_open[graph.no_through[graph.no_through != source]] = False
        arcs = csr_array((cheapest[is_open], np.nonzero(is_open)), shape=cheapest.shape)
        rows.append(dijkstra(arcs, indices=source))
    return np.array(rows)


def steps(graph, tree, target):
    """The (direction, edge) cells of a route, from the whole tree's predecessors; or None."""
    nodes, edges = follow(tree, target)
    if nodes is None:
        return None
    return (graph.tail[edges] != nodes[:-1]).astype(int), np.array(edges, int)


@pytest.mark.parametrize(
    ("shape", "direction"), list(product(SHAPES, DIRECTIONS)), ids=lambda value: value
)
def test_skims_and_loads_follow_the_routes_by_direction(shape, direction):
    graph, rng = awkward(shape, size=150 if shape == "hubs" else None), np.random.default_rng(0)
    index = splz.build(graph, direction=direction, codec=CODECS[len(shape) % 2])
    sources = np.r_[rng.choice(graph.node_count, 12), graph.no_through[:2]]
    values = rng.integers(-3, 20, (2, graph.edge_count))
    for count in 2, 17, graph.node_count:
        targets = rng.choice(graph.node_count, count)
        demand = rng.integers(4, size=(len(sources), count))
        sums, loads = np.full((2, *demand.shape), np.inf), np.zeros(values.shape)
        for row, source in enumerate(sources):
            tree = index.query(source)
            for column, target in enumerate(targets):
                if (cells := steps(graph, tree, target)) is not None:
                    sums[:, row, column] = values[cells].sum(), values[0, cells[1]].sum()
                    loads[cells] += demand[row, column]
        assert_array_equal(index.skim(values, sources, targets), sums[0])
        assert_array_equal(index.skim(values[0], sources, targets), sums[1])
        trips = (sources, targets, demand) if direction == "out" else (targets, sources, demand.T)
        assert_array_equal(index.edge_loads(*trips, by_direction=True), loads)
        assert_array_equal(index.edge_loads(*trips), loads.sum(axis=0))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_results_have_the_same_bits_for_any_threads_and_any_other_targets(direction, tmp_path):
    graph, rng = rough_roads(6000), np.random.default_rng(1)
    splz.build(graph, tmp_path / "a.splz", direction=direction).close()
    zones, values = rng.choice(graph.nodes, 200), rng.random(graph.edge_count)
    demand, results = rng.random((200, 200)), []
    for threads in 1, 2, 5:
        index = splz.open(tmp_path / "a.splz", threads=threads)
        loads = index.edge_loads(zones, zones, demand, by_direction=True)
        results.append(np.r_[loads.ravel(), index.skim(values, zones, zones).ravel()].tobytes())
    assert len(set(results)) == 1
    whole = index.skim(values, zones[:3])
    assert_array_equal(whole[0], index.query(zones[0]).accumulate(values))
    for count in 1, 16, 200, 3000:
        some = rng.choice(graph.nodes, count)
        assert_array_equal(index.skim(values, zones[:3], some), whole[:, some])


@pytest.mark.parametrize("codec", CODECS)
def test_routes_from_single_slots_are_those_of_the_whole_tree(codec):
    graph, rng = rough_roads(6000), np.random.default_rng(2)
    index = splz.build(graph, codec=codec)
    sources = np.r_[rng.choice(graph.nodes, 150), 7, graph.no_through[:5]]
    targets = np.r_[7, graph.no_through[:5], rng.choice(graph.nodes, 150)]
    for source, target, route in zip(sources, targets, index.paths(sources, targets), strict=True):
        nodes, edges = follow(index.query(source), target)
        found = route, index.path(source, target), index.edge_path(source, target)
        assert [None if part is None else part.tolist() for part in found] == [nodes, nodes, edges]


def test_a_skim_is_shaped_like_distances():
    index = splz.build(graph_of((0, 1, 1), (1, 2, 1)))
    for ends in (0,), ([0, 2],), (0, 2), ([0], 2), ([[0], [1]], [1, 2]), ([], [1]), ([0], []):
        found, expected = index.skim(1, *ends), index.distances(*ends)
        assert (type(found), found.shape) == (type(expected), expected.shape)
        assert_array_equal(found, expected)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_skim_along_the_weight_takes_its_partner_on_the_way_back(direction):
    table = {
        "source": [1, 3, 3],
        "target": [2, 2, 1],
        "cost": [4, 7, -1],
        "reverse_cost": [3, 5, 9],
    }
    graph = splz.Graph.from_edges(pd.DataFrame(table), weight="cost", directed=None)
    truth = np.array([[0, 4, 9], [3, 0, 5], [10, 7, 0]])
    for network in (
        graph,
        graph.with_weights("cost"),
        graph.with_weights({0: 1}).with_weights("cost"),
    ):
        index = splz.build(network, direction=direction)
        assert_array_equal(index.distances([1, 2, 3]), truth if direction == "out" else truth.T)
        assert_array_equal(index.skim("cost", [1, 2, 3]), index.distances([1, 2, 3]))
    assert_array_equal(index.query(2).accumulate("cost"), index.distances(2))
    # The last edge runs only against its row, and new weights keep it so.
    assert splz.build(graph.with_weights([1, 1, 1])).distances(
        [1, 3], [3, 1]
    ).diagonal().tolist() == [1, 2]
    with pytest.warns(UserWarning, match="graph.reverse_weight"):
        graph.with_weights(graph.weight * 2)


def labelled_graph():
    table = {"source": [1, 2, 3], "target": [2, 3, 4], "weight": 1, "length": [10, np.nan, 30]}
    frame = pd.DataFrame(table | {"link_id": [70, 50, 60], "name": ["a", "b", "a"]})
    return splz.Graph.from_edges(frame, attributes=["length", "link_id", "name"])


def test_attributes_that_cannot_be_summed():
    index = splz.build(labelled_graph())
    assert index.skim("length", 1, 2) == 10
    with pytest.warns(UserWarning, match="'length' is missing, as on edge 1"):
        assert np.isnan(index.skim("length", 1, 4))
    with pytest.raises(splz.InputError, match=r"'name'.* not a number"):
        index.skim("name", 1)
    for call in lambda: index.skim("km", 1), lambda: labelled_graph().with_weights("km"):
        with pytest.raises(splz.InputError, match="no edge attribute 'km'; it has 'length'"):
            call()


@settings(max_examples=40)
@given(
    st.sampled_from(SHAPES),
    st.integers(0, 5),
    st.sampled_from(["row", "rows", "mapping", "reverse"]),
    st.sampled_from(DIRECTIONS),
)
def test_new_weights_agree_with_scipy(shape, seed, form, direction):
    graph, rng = awkward(shape, seed=seed), np.random.default_rng(seed)
    new = rng.choice([0, 1, 2, 7, np.inf], (2, graph.edge_count))
    if form == "mapping":
        edges = rng.choice(graph.edge_count, 9, replace=False)
        changed = graph.with_weights(dict(zip(edges, new[1, edges], strict=True)))
        new[0] = np.where(np.isin(np.arange(graph.edge_count), edges), new[1], graph.weight)
    elif form == "reverse":
        changed = graph.with_weights(new[0], reverse_weight=new[1])
    else:
        changed = graph.with_weights(new if form == "rows" else new[0])
    truth = scipy_distances(graph, new[0], new[int(form in ("rows", "reverse"))])
    found = splz.build(changed, direction=direction).distances(graph.nodes)
    assert_array_equal(found, truth if direction == "out" else truth.T)
    for name in "nodes", "tail", "head", "two_way", "no_through":
        assert_array_equal(getattr(changed, name), getattr(graph, name))
    assert_array_equal(graph.weight, awkward(shape, seed=seed).weight)


def test_new_weights_keep_the_rest_of_the_graph():
    frame = pd.DataFrame({"source": ["b", "a"], "target": ["a", "c"], "weight": 1, "km": [2, 3]})
    nodes = pd.DataFrame({"x": [1, 2, 3], "y": [4, 5, 6]}, index=["c", "a", "b"])
    graph = splz.Graph.from_edges(frame, nodes=nodes, crs="EPSG:32633", no_through=["c"])
    changed = pickle.loads(pickle.dumps(graph.with_weights({0: 9}).with_weights("km")))
    assert (changed.nodes.tolist(), changed.crs) == (["c", "a", "b"], graph.crs)
    assert_array_equal(changed.coords, graph.coords)
    assert (changed.weight.tolist(), changed.weight_name) == ([2, 3], "km")
    assert changed.attributes.keys() == graph.attributes.keys()
    assert changed.description.count("then") == 1
    assert not graph.with_weights([1, 2]).weight.flags.writeable


def test_the_ways_to_name_an_edge():
    graph = labelled_graph()
    by_id = pd.Series({50: np.inf}).rename_axis("link_id")
    for weights in {1: np.inf}, {(2, 3): np.inf}, pd.Series({1: np.inf}), by_id:
        assert graph.with_weights(weights).weight.tolist() == [1, np.inf, 1]
    assert graph.with_weights({}).weight.tolist() == [1, 1, 1]
    two_way = graph_of((0, 1, 4), (0, 1, 5), (1, 2, 6), directed=False)
    assert two_way.with_weights({(1, 0): 9}).weight.tolist() == [9, 9, 6]
    one_side = two_way.with_weights({}, reverse_weight={2: np.inf})
    assert (one_side.weight.tolist(), one_side.reverse_weight.tolist()) == (
        [4, 5, 6],
        [4, 5, np.inf],
    )
    with pytest.raises(splz.InputError, match="two different weights"):
        two_way.with_weights({(1, 0): 9, (0, 1): 8})


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({3: 1}, "3 is not an edge number from 0 to 2"),
        ({-1: 1}, "-1 is not an edge number"),
        ({True: 1}, "True is not an edge number"),
        ({(3, 2): 1}, r"no edge \(3, 2\)"),
        ({(1, 2, 0): 1}, r"no edge \(1, 2, 0\)"),
        ({1: -2}, r"edge 1 \(2 -> 3\): the weight -2 is negative"),
        ({1: "slow"}, "edge 1: the weight 'slow' is not a number"),
        ([1, 2], "one number per edge"),
        ("length", r"edge 1 \(2 -> 3\): the weight is missing"),
        (None, "missing"),
        (pd.Series({51: 1}).rename_axis("link_id"), "no edge has the link_id 51"),
    ],
)
def test_weights_that_are_refused(weights, message):
    with pytest.raises(splz.InputError, match=message):
        labelled_graph().with_weights(weights)


def test_labelled_values_are_put_in_the_order_of_the_edges():
    graph = labelled_graph()
    index = splz.build(graph)
    frame = index.edge_frame({"toll": [1, 20, 300]})
    by_ends = frame.set_index(["source", "target"])["toll"]
    for series in frame["toll"], by_ends, frame.set_index("link_id")["toll"]:
        for values in series, series.iloc[[2, 0, 1]]:
            assert index.query(1).accumulate(values).tolist() == [0, 1, 21, 321]
            assert index.skim(values, 1).tolist() == [0, 1, 21, 321]
            assert graph.with_weights(values).weight.tolist() == [1, 20, 300]
    assert index.skim(pd.Series([1, 20, 300], index=[9, 4, 7]), 1, 3) == 21
    unnamed = pd.Series([1, 20, 300], index=[2, 0, 1])
    with pytest.warns(UserWarning, match="sort_index"):
        assert index.query(1).accumulate(unnamed).tolist() == [0, 1, 21, 321]
    for call in graph.with_weights, lambda values: index.skim(values, 1):
        with pytest.raises(splz.InputError, match="sort_index"):
            call(unnamed)
        with pytest.raises(splz.InputError, match=r"no edge is \(3, 1\)"):
            call(by_ends.rename(index={4: 1}, level=1))


def test_osmnx_labels_with_parallel_edges():
    streets = nx.MultiDiGraph()
    streets.add_weighted_edges_from([(1, 2, 5), (1, 2, 3), (2, 1, 3), (2, 3, 4)])
    graph = splz.Graph.from_networkx(streets)
    tree = splz.build(graph).query(1)
    tolls = pd.Series([1, 20, 300, 4000], index=pd.MultiIndex.from_tuples(graph.edge_keys))
    assert tree.accumulate(tolls).tolist() == [0, 20, 4020]
    with pytest.raises(splz.InputError, match="edge_keys"):
        tree.accumulate(tolls[::-1])
    with pytest.warns(UserWarning, match="lower key"):
        tree.accumulate(tolls.iloc[[1, 0, 2, 3]])
    assert tree.accumulate(tolls.clip(lower=20)[::-1]).tolist() == [0, 20, 4020]
    assert graph.with_weights(tolls[::-1]).weight.tolist() == tolls.tolist()
    assert graph.with_weights({(1, 2, 1): 8}).weight.tolist() == [5, 8, 3, 4]


def test_trips_that_all_stay_where_they_are_give_a_warning():
    index = splz.build(labelled_graph())
    with pytest.warns(RuntimeWarning, match="ends where it starts.*matrix") as caught:
        assert not index.edge_loads([1, 2], [1, 2], 1).any()
    assert caught[0].filename == __file__
    assert index.edge_loads([1, 2], [1, 3], 1).tolist() == [0, 1, 0]


def test_demand_by_id_at_an_unreachable_node_gives_a_warning():
    tree = splz.build(labelled_graph()).query(3)
    for demand in {2: 5, 4: 1}, pd.Series({"2": 5, "4": 1}):
        with pytest.warns(RuntimeWarning, match="1 of 2 trips have no route") as caught:
            assert tree.loads(demand).tolist() == [0, 0, 1]
        assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert tree.loads({2: 0, 3: 1, 4: 1}).tolist() == tree.loads(1).tolist()


@pytest.mark.parametrize("ids", [[1, 2, 3], ["1", "2", "x"]], ids=["integers", "text"])
def test_a_matrix_from_read_csv_has_its_labels_read_as_ids(ids, tmp_path):
    index = splz.build(
        pd.DataFrame({"source": ids[:2], "target": ids[1::-1], "weight": 1}).pipe(
            lambda frame: pd.concat(
                [frame, pd.DataFrame([[ids[1], ids[2], 1]], columns=frame.columns)]
            )
        )
    )
    (tmp_path / "od.csv").write_text(",2,1\n1,5,0\n2,0,7\n")
    matrix = pd.read_csv(tmp_path / "od.csv", index_col=0)
    long = matrix.stack().reset_index()
    for trips in [
        (ids[:2], ids[:2], matrix),
        (matrix.index, matrix.columns, matrix),
        (matrix.index, matrix.columns, matrix.to_numpy()),
        [long[name] for name in long],
    ]:
        assert index.edge_loads(*trips).tolist() == [5, 7, 0]


def test_columns_that_pandas_would_pair_otherwise_give_a_warning():
    trips = pd.DataFrame({"o": [1, 2], "d": [2, 3], "n": [5, 7]})
    with pytest.warns(RuntimeWarning, match="different orders"):
        splz.build(labelled_graph()).edge_loads(trips["o"], trips["d"], trips["n"][::-1])


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_blocks_change_neither_the_loads_nor_the_place_of_a_fault(direction, monkeypatch):
    index, rng = splz.build(awkward("mixed"), direction=direction), np.random.default_rng(3)
    origins, destinations = np.arange(19), np.arange(18)[::-1]
    matrix = rng.integers(5, size=(19, 18)).astype(np.float32)
    ends = np.repeat(origins, 18), np.tile(destinations, 19)
    expected = index.edge_loads(*ends, matrix.ravel())
    monkeypatch.setattr("splz.values.trips._BLOCK_TRIPS", 50)
    monkeypatch.setattr(demand_matrix, "_BLOCK_CELLS", 1)
    assert_array_equal(index.edge_loads(*ends, matrix.ravel()), expected)
    for form in (
        np.asarray,
        np.asfortranarray,
        coo_array,
        lambda m: pd.DataFrame(m, origins, destinations),
    ):
        matrix[17, 15] = 0 if np.isnan(matrix[17, 15]) else matrix[17, 15]
        assert_array_equal(
            index.edge_loads(origins, destinations, form(matrix)),
            index.edge_loads(*ends, matrix.ravel()),
        )
        matrix[17, 15] = np.nan
        with pytest.raises(splz.InputError, match="from node 17 to node 2 is nan"):
            index.edge_loads(origins, destinations, form(matrix))
    with pytest.raises(splz.InputError, match="trip 321 is nan"):
        index.edge_loads(*ends, matrix.ravel())
    ends[1][123] = 999
    with pytest.raises(splz.UnknownNodeError, match="destination of trip 123: node 999"):
        index.edge_loads(*ends, 1)


def test_a_large_matrix_is_never_copied_whole(monkeypatch):
    monkeypatch.setattr(demand_matrix, "_BLOCK_CELLS", 2**16)
    index = splz.build(roads(1500))
    matrix = np.broadcast_to(np.float32(1), (1500, 1500))
    tracemalloc.start()
    loads = index.edge_loads(index.nodes, index.nodes, matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.size
    distances = index.distances(index.nodes)
    assert_allclose(loads @ roads(1500).weight, distances[np.isfinite(distances)].sum())


@pytest.mark.parametrize("job", ["loads", "skim"])
def test_ctrl_c_stops_the_core_and_leaves_the_index_usable(job):
    index = splz.build(roads(6000))
    core, zones = index._core, np.arange(0, 6000, 200, dtype=np.uint32)
    before = index.edge_loads(zones, zones, np.ones((30, 30)))
    sources = np.arange(300_000, dtype=np.uint32) % 6000
    cells, per_edge = np.ones(len(sources) * len(zones)), np.zeros(index.edge_count)
    if job == "loads":
        with ctrl_c_when(per_edge.any):
            splz._core.add_matrix_loads(core, sources, zones, cells, per_edge, 1)
        assert (
            per_edge @ roads(6000).weight
            < 0.9 * 50 * np.nan_to_num(index.distances(index.nodes, zones), posinf=0).sum()
        )
    else:
        with ctrl_c_when(lambda: cells[0] != 1):
            splz._core.skim(core, sources, zones, per_edge, cells, 1)
        assert cells[-1] == 1
    assert_array_equal(index.edge_loads(zones, zones, np.ones((30, 30))), before)


def test_an_index_that_does_not_know_how_its_edges_were_given_says_so():
    files = sorted((Path(__file__).parents[1] / "golden").glob("*.splz"))
    index = next(ix for ix in map(splz.open, files) if not ix._stored.edges.is_oriented)
    trips = index.nodes[:9], index.nodes[:9], np.ones((9, 9))
    with pytest.warns(UserWarning, match="earlier splz"):
        loads = index.edge_loads(*trips, by_direction=True)
    assert_array_equal(loads.sum(axis=0), index.edge_loads(*trips))


def test_routes_where_neighbours_have_distant_positions():
    """A ladder whose two rails lie 35,000 positions apart, more than 16 bits can tell."""
    rail = np.arange(35_000)
    tail, head = (
        np.r_[rail, rail[:-1][rail[:-1] % 9 > 0]],
        np.r_[rail + 35_000, rail[1:][rail[:-1] % 9 > 0]],
    )
    index = splz.build(splz.Graph.from_arrays(tail, head, np.ones(len(tail)), directed=False))
    assert index.path(35_001, 35_003).tolist() == [35_001, 1, 2, 3, 35_003]
    assert index.skim(1, 35_001, [35_003, 9, 10]).tolist() == [4, 9, np.inf]
