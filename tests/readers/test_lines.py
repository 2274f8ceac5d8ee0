"""Layers of lines, as files and as GeoDataFrames."""

import gzip
import re
import shutil
import warnings

import numpy as np
import pytest
import splz
from inputs_support import arcs, edges
from splz import Graph, InputError

geopandas = pytest.importorskip("geopandas")
pyproj = pytest.importorskip("pyproj")
shapely = pytest.importorskip("shapely")
pytest.importorskip("pyogrio")

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

UTM = "EPSG:32633"
#: Near the zone's central meridian, at 52 degrees north.
ORIGIN = (500_000, 5_760_000)
CORNER = ["LINESTRING (0 0, 300 0)", "LINESTRING (300 0, 330 40, 300 80)"]


def layer(lines, crs=UTM, **columns):
    shapes = geopandas.GeoSeries.from_wkt(lines, crs=crs).translate(*ORIGIN)
    return geopandas.GeoDataFrame(columns, geometry=shapes)


def bends(graph, edge):
    first = graph.shapes.first
    return (graph.shapes.xy[first[edge] : first[edge + 1]] - ORIGIN).tolist()


def test_a_row_is_a_two_way_edge_that_weighs_its_length():
    graph = Graph.from_lines(layer(CORNER))
    assert edges(graph) == [(0, 1, 300), (1, 2, 100)]
    assert graph.two_way.all()
    assert (graph.coords - ORIGIN).tolist() == [[0, 0], [300, 0], [300, 80]]
    assert (bends(graph, 0), bends(graph, 1)) == ([], [[330, 40]])
    assert (graph.crs, graph.weight_name, graph.credit) == (UTM, "length", None)
    assert graph.attributes["length"].tolist() == [300, 100]
    assert splz.build(layer(CORNER)).distances([2], [0]).item() == 400
    assert edges(Graph.from_lines(layer(CORNER).geometry)) == edges(graph)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb", "parquet", "geoparquet"])
def test_every_format(tmp_path, suffix):
    frame, path = layer(CORNER, oneway=["yes", "no"], name=["Süd", "=1"]), tmp_path / f"a.{suffix}"
    if "parquet" in suffix:
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    else:
        frame.to_file(path, **({"SPATIAL_INDEX": "NO"} if suffix == "fgb" else {}))
    graph = splz.read(path, attributes=["name"])
    assert arcs(graph) == {(0, 1): 300, (1, 2): 100, (2, 1): 100}
    assert graph.attributes["name"].tolist() == ["Süd", "=1"]
    assert (graph.source_file, pyproj.CRS(graph.crs).to_epsg()) == (path.name, 32633)


def test_compressed_and_recoded_files(tmp_path):
    text = layer(CORNER).to_json()
    (tmp_path / "a.geojson.gz").write_bytes(gzip.compress(text.encode()))
    (tmp_path / "b.geojson").write_text(text, encoding="utf-16")
    (tmp_path / "parts").mkdir()
    layer(CORNER).to_file(tmp_path / "parts" / "c.shp")
    shutil.make_archive(tmp_path / "c", "zip", tmp_path / "parts")
    for name in ("a.geojson.gz", "b.geojson", "c.zip"):
        assert splz.read(tmp_path / name, format="lines").weight.tolist() == [300, 100]


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "EPSG:4807", "+proj=utm +zone=33 +units=us-ft", "EPSG:3035"]
)
def test_lengths_and_tolerance_are_in_metres_in_any_crs(crs):
    frame = layer(["LINESTRING (0 0, 300 0)", "LINESTRING (300 0.9, 300 100.9)"]).to_crs(crs)
    graph = Graph.from_lines(frame, tolerance=1)
    assert graph.weight == pytest.approx([300, 100], rel=1e-3)
    assert graph.node_count == 3
    with pytest.warns(UserWarning, match="tolerance=1 would leave 1"):
        assert Graph.from_lines(frame, tolerance=0.8).node_count == 4


def test_a_missing_or_wrong_crs():
    plain = Graph.from_lines(layer(CORNER, crs=None))
    assert plain.weight.tolist() == [300, 100] and "no CRS" in plain.description
    degrees = layer(CORNER).to_crs(4326).set_crs(None, allow_override=True)
    with pytest.warns(UserWarning, match="taken for longitude and latitude"):
        assert Graph.from_lines(degrees).weight == pytest.approx([300, 100], rel=1e-3)
    with pytest.raises(InputError, match="should be longitude and latitude"):
        Graph.from_lines(layer(CORNER, crs=4326))
    assert Graph.from_lines(layer(CORNER, crs=4326), crs=UTM).weight.tolist() == [300, 100]


def test_heights_are_ignored():
    graph = Graph.from_lines(layer(["LINESTRING Z (0 0 0, 3 4 50)", "LINESTRING Z (3 4 9, 3 6 0)"]))
    assert edges(graph) == [(0, 1, 5), (1, 2, 2)]


def test_parts_that_join_up_are_one_edge():
    graph = Graph.from_lines(layer(["MULTILINESTRING ((30 40, 30 50), (0 0, 30 40))"]))
    assert edges(graph) == [(0, 1, 60)] and bends(graph, 0) == [[30, 40]]


def test_other_parts_follow_the_rows_and_share_their_sums():
    lines = ["MULTILINESTRING ((0 0, 100 0), (200 0, 500 0))", "LINESTRING (100 0, 200 0)"]
    frame = layer(lines, minutes=[8, 1], link_id=[70, 71], oneway=[1, 0])
    with pytest.warns(UserWarning, match="several parts .* first row 0.* number 2"):
        graph = Graph.from_lines(frame, weight="minutes")
    assert arcs(graph) == {(0, 1): 2, (1, 2): 1, (2, 1): 1, (2, 3): 6}
    assert {name: values.tolist() for name, values in graph.attributes.items()} == {
        "minutes": [2, 1, 6],
        "link_id": [70, 71, 70],
        "length": [100, 100, 300],
        "row": [0, 1, 0],
    }


def test_a_junction_between_two_parts_is_kept():
    lines = ["MULTILINESTRING ((0 0, 10 0), (10 0, 30 0))", "LINESTRING (10 0, 10 5)"]
    with pytest.warns(UserWarning, match="several parts"):
        assert edges(Graph.from_lines(layer(lines))) == [(0, 1, 10), (1, 3, 5), (1, 2, 20)]


def test_rows_without_a_line_keep_their_numbers():
    frame = layer([None, CORNER[0], "LINESTRING EMPTY", "POINT (1 1)", CORNER[1]])
    frame["cost"] = [None, 2, None, 1, 3]
    for weight, expected in ((None, [300, 100]), ("cost", [2, 3])):
        with pytest.warns(UserWarning, match="3 of 5 rows have an empty geometry.*are closed"):
            graph = Graph.from_lines(frame, weight=weight)
        assert graph.weight.tolist() == [np.inf, expected[0], np.inf, np.inf, expected[1]]
        assert graph.node_count == 3


def test_node_ids_decide_and_lines_are_turned_to_fit():
    lines = ["LINESTRING (300 0, 200 0, 100 0, 0 0)", CORNER[1], "LINESTRING (300 80, 0 80)", None]
    frame = layer(lines, u=[7, 8, 9, 7], v=[8, 9, 5, 5])
    with pytest.warns(UserWarning, match="run straight"):
        graph = Graph.from_lines(frame)
    assert edges(graph) == [(7, 8, 300), (8, 9, 100), (9, 5, 300), (7, 5, 80)]
    assert (graph.coords - ORIGIN).tolist() == [[0, 80], [0, 0], [300, 0], [300, 80]]
    assert bends(graph, 0) == [[100, 0], [200, 0]]
    assert Graph.from_lines(frame[:3], nodes=False).nodes.tolist() == [0, 1, 2, 3]


def test_osmnx_geopackage(tmp_path):
    columns = {"u": [1], "v": [2], "from": [2], "to": [1], "oneway": [True], "length": [40.0]}
    path = tmp_path / "osmnx.gpkg"
    layer(["POINT (0 0)", "POINT (40 0)"], osmid=[1, 2]).to_file(path, layer="nodes")
    layer(["LINESTRING (40 0, 0 0.1)"], osmid=["9"], **columns).to_file(path, layer="edges")
    with pytest.raises(InputError, match=r"several layers.*'nodes' \(Point\), 'edges' \(Line"):
        splz.read(path)
    for name in ("edges", "EDGES", 1, "1"):
        graph = splz.read(path, layer=name)
        assert arcs(graph) == {(2, 1): 40}
    assert graph.credit == "© OpenStreetMap contributors"
    with pytest.raises(InputError, match=r"no layer 'roads'.*'nodes', 'edges'"):
        splz.read(path, layer="roads")
    with pytest.raises(InputError, match="layer 'nodes': there are no lines, only Point"):
        splz.read(path, layer="nodes")


def test_columns_that_only_look_like_node_ids():
    lines = [*CORNER, "LINESTRING (300 80, 900 80)"]
    for start, end in (
        ([0, 0, 0], [3, 1, 6]),
        ([1, 3, 5], [2, 4, 6]),
        ([0.5, 1.5, None], [1.5, 2, 3]),
    ):
        with pytest.warns(UserWarning, match="do not seem to be node ids"):
            graph = Graph.from_lines(layer(lines, start=start, end=end))
        assert edges(graph) == [(0, 1, 300), (1, 2, 100), (2, 3, 600)]
    with pytest.warns(UserWarning, match="end far from other lines"):
        assert Graph.from_lines(layer(lines, u=[0, 1, 2], v=[1, 2, 0])).head.tolist() == [1, 2, 0]
    assert Graph.from_lines(layer(CORNER, source=[None] * 2, target=[None] * 2)).node_count == 3


def test_weights_and_directions_from_columns():
    frame = layer(CORNER, cost=[4, 5], reverse_cost=[-1, 7], Length=[1, 2])
    assert arcs(Graph.from_lines(frame, weight="cost")) == {(0, 1): 4, (1, 2): 5, (2, 1): 7}
    measured = Graph.from_lines(frame)
    assert arcs(measured) == {(0, 1): 300, (1, 2): 100, (2, 1): 100}
    assert measured.weight_name == "length_m" and measured.attributes["Length"].tolist() == [1, 2]
    assert arcs(Graph.from_lines(layer(CORNER), directed=True)) == {(0, 1): 300, (1, 2): 100}
    assert Graph.from_lines(layer(CORNER), weight="length").weight.tolist() == [300, 100]
    assert Graph.from_lines(layer(CORNER), weight=1).weight.tolist() == [1, 1]


def pieces_warning(lines, **columns):
    with pytest.warns(UserWarning, match="pieces") as caught:
        Graph.from_lines(layer(lines, **columns))
    return str(caught[0].message)


def test_the_warning_of_many_pieces_says_what_would_help():
    steps = range(0, 600, 100)
    gaps = pieces_warning([f"LINESTRING ({x} 0, {x + 99.7} 0)" for x in steps])
    assert re.search("6 pieces.*tolerance=0.5 would leave 1;.*crossings would not help", gaps)
    grid = [f"LINESTRING ({x} -50, {x} 550)" for x in steps]
    crossing = pieces_warning(grid + [f"LINESTRING (-50 {y}, 550 {y})" for y in steps])
    assert re.search("12 pieces.*tolerance would not help.*crossings .* would leave 1$", crossing)
    assert pieces_warning(grid).count("would not help") == 2
    ids = {"u": range(0, 12, 2), "v": range(1, 12, 2)}
    by_ids = pieces_warning([f"LINESTRING ({x} 0, {x + 100} 0)" for x in steps], **ids)
    assert re.search("with nodes=False would leave 1;.*crossings would not help", by_ids)
    assert "2 pieces" in Graph.from_lines(layer(grid[:2])).description


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": -1}, "tolerance must be"),
        ({"tolerance": "1"}, "tolerance must be"),
        ({"weight": "time"}, "no column 'time'"),
        ({"weight": "cost"}, "row 1: the cost value is missing"),
        ({"reverse_weight": "cost"}, "needs weight"),
        ({"mode": "walk"}, "does not apply"),
        ({"layer": "a"}, "does not apply"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Graph.from_lines(layer(CORNER, cost=[1, None]), **options)


def test_bad_frames():
    with pytest.raises(InputError, match="expected a GeoDataFrame"):
        Graph.from_lines(layer(CORNER).to_wkt())
    with pytest.raises(InputError, match="there are no lines"):
        Graph.from_lines(layer(CORNER)[:0])
    broken = [shapely.LineString([(0, 0), (1, 1)]), shapely.LineString([(1, 1), (np.inf, 2)])]
    with pytest.raises(InputError, match=r"row 1: .* not finite"):
        Graph.from_lines(geopandas.GeoSeries(broken))
    with pytest.raises(InputError, match="would merge hundreds"):
        Graph.from_lines(layer([f"LINESTRING ({x} 0, {x} 1)" for x in range(200)]), tolerance=1e4)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb"])
def test_cut_files_and_other_content(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    layer([f"LINESTRING ({x} 0, {x + 1} 0)" for x in range(50)]).to_file(path)
    whole = path.read_bytes()
    for content in (whole[: len(whole) * 3 // 4], whole[:20], b"", b"<html>Not found</html>"):
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=r"a\.\w+:"):
            splz.read(path)


def test_geojson_that_loses_something(tmp_path):
    path, text = tmp_path / "a.geojson", layer(CORNER, name=["Süd", ""]).to_json(ensure_ascii=False)
    path.write_text(text.replace('"Feature"', '"feature"', 1), encoding="utf-8")
    with pytest.warns(UserWarning, match="only 1 of 2 geometries"):
        splz.read(path)
    path.write_text(text, encoding="cp1252")
    with pytest.warns(UserWarning, match="set encoding"):
        splz.read(path)
    assert splz.read(path, encoding="cp1252", attributes=["name"]).attributes["name"][0] == "Süd"


def test_a_shapefile_without_its_table(tmp_path):
    layer(CORNER).to_file(tmp_path / "a.shp")
    (tmp_path / "a.dbf").unlink()
    with pytest.raises(InputError, match=r"a\.dbf is not beside it"):
        splz.read(tmp_path / "a.shp")


def test_real_streets_in_feet(data):
    graph = splz.read(data / "lines" / "streets.shp")
    assert (graph.node_count, graph.edge_count) == (220, 293)
    feet = geopandas.read_file(data / "lines" / "streets.shp").length.to_numpy()
    assert graph.weight == pytest.approx(feet * 1200 / 3937)


def test_real_streets_with_node_ids(data):
    pytest.importorskip("pyarrow")
    path = data / "lines" / "auckland.parquet"
    graph, frame = splz.read(path), geopandas.read_parquet(path)
    assert (graph.nodes[graph.tail] == frame["u"]).all()
    assert graph.weight.sum() == pytest.approx(frame.to_crs(2193).length.sum(), rel=0.01)
    ends = shapely.multipoints(np.stack([graph.coords[graph.tail], graph.coords[graph.head]], 1))
    assert shapely.equals(ends, frame.boundary.array)[~frame.is_closed].all()
