"""Graphs from arrays, matrices, data frames and networkx."""

import logging
import pickle
import subprocess
import sys
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import splz
from inputs_support import edges
from scipy import sparse
from splz import Graph, InputError
from splz.reading import as_graph


def frame(**columns):
    return pd.DataFrame({"u": [5, 7], "v": [7, 9]} | columns)


def test_a_graph_is_an_immutable_copy():
    weight = np.array([1.0, 2.0])
    graph = Graph.from_arrays([0, 1], [1, 2], weight, coords=np.ones((3, 2)), no_through=[2, 1, 2])
    weight[0] = 9
    for same in (graph, pickle.loads(pickle.dumps(graph))):
        assert edges(same) == [(0, 1, 1), (1, 2, 2)]
        assert same.no_through.tolist() == [1, 2]
        for name in ("nodes", "tail", "head", "weight", "two_way", "no_through", "coords"):
            assert not getattr(same, name).flags.writeable
        with pytest.raises(AttributeError):
            same.weight = weight
    assert weakref.WeakKeyDictionary({graph: 1})[graph] == 1
    assert "3 nodes, 2 directed edges" in repr(graph)
    assert graph.describe_edge(1) == "edge 1 (1 -> 2)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"head": [1]}, "of one length"),
        ({"head": [1, -1]}, "edge 1 names node -1"),
        ({"head": [1, 0.5]}, "edge 1: the node id 0.5"),
        ({"head": ["a", "b"]}, "from_edges"),
        ({"node_count": 2}, "edge 1 names node 2"),
        ({"node_count": 2.5}, "node_count"),
        ({"weight": [1, 2**53 + 1]}, r"edge 1 \(1 -> 2\).*9007199254740993"),
        ({"weight": [0.5, 2**53 + 1]}, "9007199254740993"),
        ({"weight": [1, 2j]}, "not a number"),
        ({"weight": np.ma.array([1, 2], mask=[0, 1])}, "edge 1.*missing"),
        ({"directed": "no"}, "directed must be"),
        ({"coords": [[0, 0], [0], [0, 0]]}, "coords must be numbers"),
        ({"coords": np.zeros((3, 3))}, r"shape \(3, 2\)"),
        ({"coords": np.zeros((2, 3))}, r"coords must hold x and y.*not \(2, 3\)"),
        ({"coords": [[0, 0], [0, np.inf], [0, 0]]}, "node 1"),
        ({"coords": [[37, -122]] * 3, "crs": 4326}, "swap x and y"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(InputError, match=message):
        Graph.from_arrays(**{"tail": [0, 1], "head": [1, 2], "weight": [1, 2]} | arguments)


@pytest.mark.parametrize(
    ("coords", "crs", "geographic"),
    [
        ([[13.4, 52.5], [13.5, 52.6]], None, True),
        ([[-0.1, 51.5], [0.1, 51.6]], None, True),
        ([[0.2, 0.3], [2.4, 2.5]], None, False),
        ([[3.5, 4.5], [80.1, 70.2]], None, False),
        ([[30, 40], [31, 41]], None, False),
        ([[322754.5, 4698346], [322992, 4698276]], None, False),
        ([[13.4, 52.5], [13.5, 52.6]], "planar", False),
        ([[0.2, 0.3], [2.4, 2.5]], "lonlat", True),
        ([[13.4, 52.5], [np.nan, 0]], None, True),
    ],
)
def test_longitude_and_latitude_are_recognised(coords, crs, geographic):
    assert Graph.from_arrays([0], [1], [1], coords=coords, crs=crs).geographic is geographic


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
def test_every_sparse_format(layout, kind):
    matrix = getattr(sparse, f"{layout}_{kind}")(np.array([[0, 3, 0], [0, 0, 4], [5, 0, 0]]))
    assert sorted(edges(as_graph(matrix))) == [(0, 1, 3), (1, 2, 4), (2, 0, 5)]


@pytest.mark.parametrize("width", [np.int32, np.int64])
def test_stored_zeros_and_duplicates_are_edges(width):
    parts = [0, 7, 6], np.array([1, 0, 0], width), np.array([0, 1, 3], width)
    assert edges(as_graph(sparse.csr_array(parts))) == [(0, 1, 0), (1, 0, 7), (1, 0, 6)]


def test_block_padding_is_no_edge():
    matrix = sparse.bsr_array(np.array([[0, 3], [0, 0]]), blocksize=(2, 2))
    assert edges(Graph.from_scipy(matrix)) == [(0, 1, 3)]


def test_unsuitable_objects():
    with pytest.raises(InputError, match="square"):
        as_graph(sparse.eye_array(2, 3))
    with pytest.raises(InputError, match="csgraph_from_dense"):
        Graph.from_scipy(np.eye(2))
    with pytest.raises(InputError, match="cannot make a graph from list"):
        as_graph([])
    with pytest.raises(InputError, match="weight='time' does not apply"):
        as_graph(sparse.eye_array(2), weight="time")


@pytest.mark.parametrize(
    "dtype", ["int8", "uint64", "float32", "Int64", "Float64", "category", object, "int64[pyarrow]"]
)
def test_column_types(dtype):
    if "pyarrow" in str(dtype):
        pytest.importorskip("pyarrow")
    assert edges(as_graph(frame(weight=[1, 2]).astype(dtype))) == [(5, 7, 1), (7, 9, 2)]


@pytest.mark.parametrize("dtype", [str, "string", "category", object])
def test_text_columns_stay_text_in_order_of_appearance(dtype):
    table = pd.DataFrame({"from": ["9", "1"], "to": ["5", "9"], "cost": ["1.5", "2"]}).astype(dtype)
    assert as_graph(table).nodes.tolist() == ["9", "5", "1"]
    assert as_graph(table).weight.tolist() == [1.5, 2]


def test_durations_become_seconds():
    assert as_graph(frame(time=pd.to_timedelta(["90s", "1h"]))).weight.tolist() == [90, 3600]


def test_index_levels_and_the_description(caplog):
    with caplog.at_level(logging.INFO, "splz"):
        graph = as_graph(frame(length=[1, 2], directed=[True, False]).set_index(["u", "v"]))
    assert graph.two_way.tolist() == [False, True]
    assert caplog.messages == [graph.description]
    assert "u -> v; weight length" in graph.description
    assert "1 directed and 1 undirected" in graph.description


def test_node_tables():
    nodes = pd.DataFrame({"lon": [0.9, 0.7, 0.5, None], "lat": 1.5}, index=[9, 7, 5, 1])
    graph = Graph.from_edges(frame(weight=1), nodes=nodes, no_through=[7])
    assert graph.nodes.tolist() == [1, 5, 7, 9]
    np.testing.assert_array_equal(graph.coords[:, 0], [np.nan, 0.5, 0.7, 0.9])
    assert graph.geographic and graph.no_through.tolist() == [2]
    assert Graph.from_edges(frame(weight=1), nodes=range(10)).node_count == 10


def test_coordinates_from_numbered_columns():
    nodes = pd.DataFrame([[10, 20]] * 10)
    graph = Graph.from_edges(frame(weight=1), nodes=nodes, x=0, y=1)
    assert graph.coords[0].tolist() == [10, 20]


def test_masked_coordinates_are_unknown():
    coords = np.ma.masked_equal([[13.4, 52.5], [-999, 52.6]], -999)
    graph = Graph.from_arrays([0], [1], [1], coords=coords)
    np.testing.assert_array_equal(graph.coords, [[13.4, 52.5], [np.nan, np.nan]])
    assert graph.geographic


def test_points_win_over_stale_columns():
    geopandas = pytest.importorskip("geopandas")
    columns = {"id": [5, 7, 9], "x": [13.1, 13.2, 13.3], "y": 52.5}
    points = geopandas.points_from_xy(columns["x"], [52.5] * 3)
    nodes = geopandas.GeoDataFrame(columns, geometry=points, crs=4326).to_crs(32633)
    graph = Graph.from_edges(frame(weight=1), nodes=nodes)
    assert graph.coords[:, 0].tolist() == nodes.geometry.x.tolist()
    assert (graph.crs, graph.geographic) == ("EPSG:32633", False)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (frame(length=1, drive_time=2), {}, "ambiguous.*'length', 'drive_time'"),
        (frame(lanes=2), {}, "cannot tell the weight.*'lanes'"),
        (frame(max_weight=7.5), {}, "cannot tell the weight"),
        (frame(), {}, "no weights"),
        (frame(w=1, tail=1, head=2), {}, "u/v or tail/head"),
        (frame(w=1), {"source": "start"}, "no column 'start'"),
        (frame(w=1), {"nodes": [5, 7]}, "edge 1: node 9 is not in the node table"),
        (frame(w=1), {"nodes": [5, 7, 9, 7]}, "row 3: node 7 is listed more than once"),
        (frame(w=1, v=[7, None]), {}, "edge 1: a node id is missing"),
        (frame(w=1, v=pd.array([2**60, None])), {}, "edge 1: a node id is missing"),
        (frame(w=1, v=[7, 2.0**60]), {}, "edge 1.*too large to be exact"),
        (frame(w=1, v=["7", "9"]), {}, "one type"),
        (frame(w=pd.array([1, None])), {}, r"edge 1 \(7 -> 9\).*missing"),
    ],
)
def test_bad_frames(table, options, message):
    with pytest.raises(InputError, match=message):
        Graph.from_edges(table, weight=None, **options)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_every_networkx_class(kind):
    network = kind()
    network.add_nodes_from([("z", {"pos": (1, 2)}), ("alone", {})])
    network.add_edge("z", "a", weight=2, source="survey", directed="maybe")
    graph = as_graph(network)
    assert graph.nodes.tolist() == ["z", "alone", "a"]
    assert edges(graph) == [("z", "a", 2)]
    assert graph.two_way.tolist() == [not network.is_directed()]
    assert network.edges[graph.edge_keys[0]]["weight"] == 2
    assert graph.coords[0].tolist() == [1, 2]


def test_tuple_labels_get_advice():
    with pytest.raises(InputError, match="convert_node_labels_to_integers"):
        as_graph(nx.grid_2d_graph(2, 2))


def test_import_loads_no_heavy_package():
    code = "import sys, splz; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "splz" in loaded
    assert not {"pandas", "scipy", "pooch", "networkx", "pyarrow", "sklearn"} & set(loaded)


def test_a_missing_package_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    (tmp_path / "roads.parquet").touch()
    with pytest.raises(ImportError, match="pip install pyarrow") as caught:
        splz.read(tmp_path / "roads.parquet")
    assert isinstance(caught.value, splz.Error)
