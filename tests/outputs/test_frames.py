"""Tables of nodes and edges, and the files that they are written to."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import DIRECTIONS
from maps_support import IDS, LINES, NAMES, PLACES, line_index, town
from splz.outputs import write_edges, write_nodes, write_tree
from stored.test_format import FOLDER

geopandas = pytest.importorskip("geopandas")
pytestmark = pytest.mark.usefixtures("in_empty_folder")

GIS_FORMATS = ["gpkg", "geojson", "parquet"]
EDGE_COLUMNS = ["source", "target", "directed", "weight"]


def read_back(name):
    return (geopandas.read_parquet if name.endswith("parquet") else geopandas.read_file)(name)


def listed(column):
    return [None if pd.isna(value) else value for value in column.tolist()]


def points_of(frame):
    return [np.array(shape.coords).tolist() for shape in frame.geometry if shape is not None]


def geometries(name):
    return [item["geometry"] for item in json.loads(Path(name).read_text())["features"]]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_edges_are_as_they_were_given(direction):
    frame = splz.build(town(), direction=direction).edge_frame({"n": range(4)}, geometry=True)
    assert list(frame) == [*EDGE_COLUMNS, "name", "length", "n", "geometry"]
    assert (frame.index.name, frame.crs) == ("edge", "EPSG:4326")
    assert (frame["source"] + frame["target"]).tolist() == ["ab", "cb", "cd", "dd"]
    assert (listed(frame["name"]), points_of(frame)) == (NAMES, LINES)
    frame.loc[0, "length"] = 7
    assert frame["length"][0] == 7


def test_columns_are_aligned_by_label():
    index = splz.build(town())
    columns = {"all": 5, "array": [1, 2, 3, 4], "mapping": {"c": 2**60 + 1}}
    columns["series"] = pd.Series([4.0, 1.0], index=["d", "a"])
    columns["masked"] = np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0])
    frame = index.node_frame(columns)
    assert frame.index.tolist() == IDS and frame[["x", "y"]].to_numpy().tolist() == PLACES
    assert [listed(frame[name]) for name in columns] == [
        [5, 5, 5, 5],
        [1, 2, 3, 4],
        [None, None, 2**60 + 1, None],
        [1, None, None, 4],
        [1, None, 3, 4],
    ]
    backwards = pd.DataFrame({"load": [4, 3, 2, 1]}, index=[3, 2, 1, 0])
    assert index.edge_frame(backwards)["load"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("table", "columns", "cause"),
    [
        ("node", [1, 2, 3, 4], "map names to values"),
        ("node", {"v": [1, 2]}, r"'v' must have one value per node, shape \(4,\)"),
        ("node", {"x": 1}, "'x' of its own"),
        ("node", {"v": {"e": 1}}, "node 'e' is not"),
        ("node", {"v": pd.Series([1, 2], index=["a", "a"])}, "several values for node 'a'"),
        ("edge", {"v": {4: 1}}, "not edge numbers"),
        ("edge", {"v": pd.Series(1, pd.MultiIndex.from_arrays([IDS, IDS]))}, "not edge numbers"),
    ],
)
def test_columns_that_do_not_fit(table, columns, cause):
    with pytest.raises(splz.Error, match=cause):
        getattr(splz.build(town()), f"{table}_frame")(columns)


def test_no_column_is_lost_to_another_of_its_name():
    names = ["source", "geometry", "load", "Load", "fid", "geom"]
    index = splz.build(town(attributes={name: [at] * 4 for at, name in enumerate(names)}))
    write_edges(index, "x.gpkg", {"load": 9})
    row = geopandas.read_file("x.gpkg").iloc[0].drop("geometry")
    assert row.tolist() == [0, "a", "b", False, 1, 0, 1, 2, 3, 4, 5, 9]
    assert list(index.edge_frame({"load": 9}))[4:7] == ["source_2", "geometry_2", "load_2"]


def test_an_older_file_gives_what_it_has():
    frame = splz.open(FOLDER / "patch-text.splz").edge_frame(geometry=True)
    assert frame.loc[1, ["source", "target"]].tolist() == ["Straße 39", "Straße 38"]
    assert 0 < frame["source"].isna().sum() == frame.geometry.isna().sum() < 5


@pytest.mark.parametrize("format", GIS_FORMATS)
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "+proj=tmerc +lon_0=7.3 +ellps=GRS80"])
@pytest.mark.filterwarnings("ignore:the coordinates are not longitude")
def test_geopandas_reads_every_export_back(format, crs):
    index, name = splz.build(town(["007", "1", "=c", "d"], crs)), f"x.{format}"
    write_edges(index, name, {"load": [0.1, 2, np.nan, 1e300]})
    edges = read_back(name)
    assert edges.crs.equals(crs, ignore_axis_order=True) and points_of(edges) == LINES
    assert (edges["source"].tolist(), listed(edges["name"])) == (["007", "=c", "=c", "d"], NAMES)
    assert (edges["edge"].tolist(), listed(edges["load"])) == ([0, 1, 2, 3], [0.1, 2, None, 1e300])
    write_nodes(index, name, {"jobs": {"d": 3}})
    nodes = read_back(name)
    assert nodes.crs == edges.crs and points_of(nodes) == [[place] for place in PLACES]
    assert (nodes["node"][0], listed(nodes["jobs"])) == ("007", [None, None, None, 3])
    write_tree(index.query("007"), name, limit=3)
    tree = read_back(name).dropna(subset="predecessor")
    assert tree.crs == edges.crs and points_of(tree) == [LINES[0], LINES[1][::-1]]
    assert (tree["node"].tolist(), tree["distance"].tolist()) == (["1", "=c"], [1, 3])


@pytest.mark.parametrize("format", GIS_FORMATS)
def test_large_ids_stay_exact(format):
    ids = [1, 2**53 + 1, 2**63 + 1, 2**64 - 1]
    write_nodes(splz.build(town(ids)), f"x.{format}")
    assert list(map(int, read_back(f"x.{format}")["node"])) == ids


def test_csv_keeps_text_as_text():
    write_edges(splz.build(town()), "x.csv", {"=load": [-1, np.inf, -np.inf, np.nan]})
    with Path("x.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [
            ["edge", *EDGE_COLUMNS, "name", "length", "'=load"],
            ["0", "a", "b", "False", "1", "'=HYPERLINK(1)", "1.5", "-1"],
            ["1", "c", "b", "False", "2", "007", "-2.0", "inf"],
            ["2", "c", "d", "True", "4", "", "", "-inf"],
            ["3", "d", "d", "True", "8", NAMES[3], "4.0", ""],
        ]


def test_without_coordinates():
    index = line_index([[np.nan, np.nan]] * 3)
    write_edges(index, "x.parquet", {"v": [5, 6]})
    rows = pd.read_parquet("x.parquet").to_numpy().tolist()
    assert rows == [[0, 0, 1, False, 1, 5], [1, 1, 2, False, 1, 6]]
    for name in "x.gpkg", "x.geojson", "x.png":
        with pytest.raises(splz.InputError, match="needs coordinates"):
            write_nodes(index, name)
    with pytest.warns(UserWarning, match="1 of 2 edges have no known place"):
        write_edges(line_index([*PLACES[:2], [np.nan, np.nan]]), "x.gpkg")
    assert read_back("x.gpkg").geometry.isna().tolist() == [False, True]


@pytest.mark.parametrize(("direction", "source", "target"), [("out", "a", "d"), ("in", "d", "a")])
def test_a_route_follows_the_bends(direction, source, target):
    write_tree(splz.build(town(), direction=direction).query(source), "x.geojson", target=target)
    assert geometries("x.geojson")[0]["coordinates"] == LINES[0] + LINES[1][-2::-1] + [PLACES[3]]


def test_geojson_is_in_wgs_84(monkeypatch):
    tree = line_index([[139.75, 35.68], [139.76, 35.69]], "EPSG:4301").query(0)
    write_tree(tree, "x.geojson")
    # In Tokyo, the old datum is about 12 seconds of arc off, both east and south.
    shift = np.array(geometries("x.geojson")[0]["coordinates"]) - tree.index.coords
    assert shift * 3600 == pytest.approx(np.array([[-11.6, 11.7]] * 2), abs=0.3)
    assert "crs" not in json.loads(Path("x.geojson").read_text())
    warns = pytest.warns(UserWarning, match="not in WGS 84 but EPSG:4301.*install pyproj")
    with monkeypatch.context() as patch, warns:
        patch.setitem(sys.modules, "pyproj", None)
        write_tree(tree, "x.geojson")
    assert geometries("x.geojson")[0]["coordinates"] == tree.index.coords.tolist()
    assert read_back("x.geojson").crs == "EPSG:4301"


@pytest.mark.parametrize("east", [-179.5, 180.5])
def test_lines_are_cut_at_longitude_180(east):
    index = line_index([[179, -16], [179.5, -17], [east, -18], [180, -19]], "lonlat")
    parts = [[[179.5, -17], [180, -17.5]], [[-180, -17.5], [-179.5, -18]]]
    for write in write_edges, lambda index, name: write_tree(index.query(0), name):
        write(index, "x.geojson")
        assert geometries("x.geojson") == [
            {"type": "LineString", "coordinates": [[179, -16], [179.5, -17]]},
            {"type": "MultiLineString", "coordinates": parts},
            {"type": "LineString", "coordinates": [[-179.5, -18], [-180, -19]]},
        ]
    write_tree(index.query(2), "x.geojson", target=1)
    assert geometries("x.geojson")[0]["coordinates"] == [part[::-1] for part in parts[::-1]]
    write_edges(index, "x.gpkg")
    assert max(shape.length for shape in read_back("x.gpkg").geometry) < 2


def fail(*_):
    raise OSError(5, "Input/output error")


@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_failure_at_the_end_keeps_both_files(monkeypatch, step):
    index = splz.build(town())
    write_nodes(index, "whole.csv")
    Path("x.csv").write_text("earlier")
    monkeypatch.setattr(step, fail)
    with pytest.raises(OSError, match="finished result is kept") as error:
        write_nodes(index, "x.csv")
    [kept] = Path().glob("x.csv.*")
    assert kept.name in str(error.value) and kept.read_text() == Path("whole.csv").read_text()
    assert Path("x.csv").read_text() == "earlier"


def test_a_mode_that_cannot_be_copied_is_no_failure(monkeypatch):
    Path("x.csv").write_text("earlier")
    monkeypatch.setattr("shutil.copymode", fail)
    write_nodes(splz.build(town()), "x.csv")
    assert Path("x.csv").read_text().startswith("node,x,y\na,7.4,43.7\n")
