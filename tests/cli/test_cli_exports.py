"""What `query` and `matrix` write, and the lists of nodes that they read."""

import gzip
import io
import json
import subprocess
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import chain, refused, rows, run, start
from splz.checking import Judge

pytestmark = pytest.mark.usefixtures("in_empty_folder")

PLACES = [[8.5, 53.1], [8.6, 53.2], [8.7, 53.1]]


@pytest.fixture
def town(in_empty_folder, monkeypatch):
    monkeypatch.setattr("splz.outputs.tables._ROWS_PER_PIECE", 70)
    monkeypatch.setattr("splz.cli.matrices._BLOCK_BYTES", 5000)
    roads = splz.datasets.synthetic_roads(300)
    coords = np.vstack([roads.coords, roads.coords[0]])  # One more node, which has no edge.
    graph = splz.Graph.from_arrays(roads.tail, roads.head, roads.weight / 7, coords=coords)
    return graph, splz.build(graph, "town.splz")


def geojson(*words):
    result = run("query", *words, "--format", "geojson")
    return json.loads(result.stdout, parse_constant=pytest.fail), result.stderr


def test_a_tree_in_each_format(town):
    graph, index = town
    tree = index.query(5)
    for name in ("tree.CSV", "tree.npy"):
        assert run("query", "town.splz", 5, "-o", name).stdout == ""
    assert Path("tree.CSV").read_bytes() == run("query", "town.splz", 5).stdout_bytes
    types = {"predecessor": "Int64", "edge": "Int64"}
    table = pd.read_csv("tree.CSV", dtype=types, converters={"distance": float})
    pd.testing.assert_frame_equal(table, tree.to_frame().astype(types), check_exact=True)
    assert np.load("tree.npy") == pytest.approx(Judge(graph).distances(5))
    parents = run("query", "town.splz", 5, "--format", "npy", "--array", "predecessors")
    assert np.array_equal(np.load(io.BytesIO(parents.stdout_bytes)), tree.predecessors)

    collection, messages = geojson("town.splz", 5)
    assert "crs" not in collection and not messages
    features = collection["features"]
    assert [feature["properties"] for feature in features] == table.dropna().to_dict("records")
    for feature in features:
        edge = feature["properties"]["edge"]
        ends = graph.coords[[graph.tail[edge], graph.head[edge]]]
        assert feature["geometry"] == {"type": "LineString", "coordinates": ends.tolist()}


@pytest.mark.parametrize(("direction", "source", "target"), [("out", "a", "c"), ("in", "c", "a")])
def test_a_route_is_in_travel_order(direction, source, target):
    words = chain(["a", "b", "c"], coords=PLACES, direction=direction), source, "--to", target
    assert [row[0] for row in rows(run("query", *words))] == ["node", "a", "b", "c"]
    run("query", *words, "-o", "route.npy")
    assert np.load("route.npy").tolist() == ["a", "b", "c"]
    [feature] = geojson(*words)[0]["features"]
    assert feature["geometry"]["coordinates"] == PLACES
    assert feature["properties"] == {
        "origin": "a",
        "destination": "c",
        "distance": 3,
        "nodes": ["a", "b", "c"],
        "edges": [0, 1],
    }
    lines = [line["geometry"]["coordinates"] for line in geojson(*words[:2])[0]["features"]]
    assert lines == [PLACES[:2], PLACES[1:]]


def test_geojson_of_awkward_networks():
    ids = [1, 2**53 + 1, 2**62]
    chain(ids, coords=[*PLACES[:2], [np.nan, np.nan]])
    collection, messages = geojson("chain.splz", 1)
    assert [line["properties"]["node"] for line in collection["features"]] == [*map(str, ids[1:])]
    assert collection["features"][1]["geometry"] is None
    assert "1 of 2 nodes have no coordinates" in messages
    assert geojson("chain.splz", ids[2])[0]["features"] == []
    assert geojson("chain.splz", 1, "--to", 1)[0]["features"][0]["geometry"]["type"] == "Point"


@pytest.mark.parametrize(
    ("crs", "member"),
    [
        ("planar", None),
        ("EPSG:32632", {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}),
    ],
)
def test_geojson_admits_other_coordinates(crs, member):
    collection, messages = geojson(chain([1, 2], coords=[[5e5, 6e6], [5e5, 7e6]], crs=crs), 1)
    assert collection["crs"] == member
    assert "not longitude and latitude" in messages


def test_png():
    image = pytest.importorskip("matplotlib.image")
    run("query", chain([1, 2, 3], coords=PLACES), 1, "-o", "tree.png")
    run("query", "chain.splz", 1, "--to", 3, "-o", "route.png")
    tree, route = (image.imread(name)[..., :3] for name in ("tree.png", "route.png"))
    assert (np.ptp(tree, axis=2) > 0.3).sum() > 1000
    assert (route.max(axis=2) < 0.3).sum() > (tree.max(axis=2) < 0.3).sum() + 1000


def test_matrix(town):
    graph, _ = town
    sources, targets = [7, 300, 7, 20, 1], [3, 2, 3, 300]
    np.savetxt("s.txt", sources, "%d")
    np.savetxt("t.txt", targets, "%d")
    truth = np.array([Judge(graph).distances(source) for source in sources])
    words = "matrix", "town.splz", "--sources", "s.txt"
    header, *lines = rows(run(*words, "--targets", "t.txt"))
    assert header == ["source", "3", "2", "3", "300"]
    assert np.array(lines, float) == pytest.approx(np.column_stack([sources, truth[:, targets]]))
    assert np.array(rows(run(*words))[1:], float)[:, 1:] == pytest.approx(truth)
    run(*words, "-o", "m.npy", "--dtype", "float32", "--limit", 99.9)
    assert np.load("m.npy").dtype == np.float32
    assert np.load("m.npy") == pytest.approx(np.where(truth <= 99.9, truth, np.inf))


def test_a_matrix_is_never_in_memory_at_once(town):
    Path("s.txt").write_text("1\n" * 4000)
    words = "matrix", "town.splz", "--sources", "s.txt", "-o", "m.npy"
    run(*words)  # Imports would count too.
    tracemalloc.start()
    run(*words)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Path("m.npy").stat().st_size / 3


def test_a_matrix_too_large_for_the_disk(town, monkeypatch):
    Path("s.txt").write_text("1\n2\n")
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1000))
    assert "4.8 kB" in refused("matrix", "town.splz", "--sources", "s.txt", "-o", "m.npy")


def test_an_output_never_replaces_an_input():
    chain([1, 2])
    Path("s.csv").write_text("1\n")
    Path("alias.csv").hardlink_to("chain.splz")
    assert "is an input" in refused("query", "chain.splz", 1, "-o", "alias.csv")
    assert "is an input" in refused("matrix", "chain.splz", "--sources", "s.csv", "-o", "./s.csv")
    assert Path("s.csv").read_text() == "1\n"


def test_formulas_stay_text_and_read_back():
    risky, plain = ["=1+1", "+a", "-5", "@b", "\tc", "\rd", "'=1+1"], ['e,"f"', "g;=h", "'i", "ö"]
    cells = [f"'{text}" for text in risky] + plain
    table = rows(run("query", chain(risky + plain), "=1+1"))[1:]
    assert [row[0] for row in table] == cells
    assert [row[1] for row in table] == ["", *cells[:-1]]
    assert '"g;=h"' in run("query", "chain.splz", "=1+1").stdout
    Path("s.txt").write_text("'=1+1\n+a\n''=1+1\n'i\n")
    header, *lines = rows(run("matrix", "chain.splz", "--sources", "s.txt"))
    assert header == ["source", *cells]
    assert [line[0] for line in lines] == ["'=1+1", "'+a", "''=1+1", "'i"]


def listed(content, *options):
    Path("s.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return [row[0] for row in rows(run("matrix", "chain.splz", "--sources", "s.txt", *options))[1:]]


@pytest.mark.parametrize(
    "content",
    [
        "30\n-2\n1000",
        "\ufeff30\r\n\r\n -2 \r\n1000\r\n\r\n",
        "30\r-2\r1000\r".encode("utf-16"),
        gzip.compress(b"30\n-2\n1000\n", mtime=0),
        '# depots\n"30";\n;\n-2.0;\n1000;\n',
        "3.000000000000000000e+01\n-2.000000000000000000e+00\n1.000000000000000000e+03\n",
        "Depots\n30\n-2\n1000\n",
        "Depots in 2024\n\nNode ID\n30\n-2\n1000\n",
        "30, -2, 1000\n",
        "30 -2 1000",
        ",node\n0,30\n1,-2\n2,1000\n",
        "Export 7\nid;Target;Source\n1;1;30\n1;1;-2\n;;\n1;1;1000\n",
    ],
)
def test_lists_as_people_save_them(content):
    chain([-2, 0, 1, 30, 1000])
    assert listed(content) == ["30", "-2", "1000"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\n", "lists no nodes"),
        ("node\n", "lists no nodes"),
        ("30\n\n31\n", "line 3: node 31 is not"),
        ("3O\n1\n", "line 1: node '3O' is not"),
        ("31\nnode\n1\n", "line 1"),
        ("30\n#N/A\n1\n", "line 2: a node id is missing"),
        ("node,name\n30,a\n#N/A,\n1,b\n", "line 3: a node id is missing"),
        ("#DIV/0!\n1\n", "line 1: a node id is missing"),
        ("30\n1.000\n", "thousands separator"),
        ("1,000\n", "thousands separator"),
        ("1,030\n", "one id or several"),
        ("1,30\n30,1\n", "one id per line"),
        ("node,name\n1,a\n,b\n", "line 3"),
    ],
)
def test_doubtful_lists_are_refused(content, cause):
    Path("s.txt").write_text(content)
    assert cause in refused("matrix", chain([1, 30, 1000, 1030]), "--sources", "s.txt")


def test_a_list_that_ends_in_node_zero_is_not_cut_short():
    chain([1, 5])
    assert listed("5,0\n") == ["5"]
    chain([0, 5])
    assert listed("5, 0\n") == ["5", "0"]
    Path("s.txt").write_text("5,0\n")
    assert "one id or several" in refused("matrix", "chain.splz", "--sources", "s.txt")


def test_lists_of_text_ids():
    chain(["id", "#5", "New York", "007", "Köln"])
    assert listed("id\n#5\n# note\nNew York\n007\n") == ["id", "#5", "New York", "007"]
    assert listed("stop\n#5\n# note\n007\n", "--source-column", "stop") == ["#5", "007"]
    assert listed("Ko\u0308ln\n007\n") == ["Köln", "007"]
    assert listed("New York") == ["New York"]
    assert listed("a;b\n007;Köln\n", "--source-column", "b") == ["Köln"]
    assert listed("Köln\n".encode("cp1252"), "--encoding", "cp1252") == ["Köln"]
    assert "--encoding" in refused("matrix", "chain.splz", "--sources", "s.txt")


@pytest.mark.skipif(not Path("/dev/stdin").exists(), reason="needs /dev/stdin")
def test_pipes_at_both_ends():
    words = "matrix", chain([1, 2]), "--sources", "/dev/stdin", "-o", "/dev/stdout"
    assert start(*words, stdin=subprocess.PIPE).communicate(b"2\n")[0] == b"source,1,2\n2,inf,0\n"
    assert run("query", "chain.splz", 1, "-o", "/dev/null").stdout == ""
    assert Path("/dev/null").is_char_device()
