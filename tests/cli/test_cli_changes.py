"""`--close` with polygons, and `--add`."""

import json
from pathlib import Path

import pytest
import splz
from cli_support import refused, run
from splz.cli import main

pytest.importorskip("geopandas")

BUILD = ["build", "links.csv", "--nodes", "xy.csv", "--crs", "EPSG:3857", "-o", "a.splz"]
BUILD += ["--undirected"]


def layer(name, kind, coordinates, crs=3857, **properties):
    shape = {"type": kind, "coordinates": coordinates}
    system = {"type": "name", "properties": {"name": f"EPSG:{crs}"}}
    features = [{"type": "Feature", "geometry": shape, "properties": properties}]
    collection = {"type": "FeatureCollection", "crs": system, "features": features}
    Path(name).write_text(json.dumps(collection))


def box(name, west, south, east, north, crs=3857):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    layer(name, "Polygon", [ring], crs)


@pytest.fixture(autouse=True)
def square(in_empty_folder):
    """Four sides of 100 m. The flood lies across the southern one, from node 1 to node 2."""
    Path("links.csv").write_text("source,target,minutes\n1,2,1\n2,3,2\n3,4,4\n4,1,8\n")
    Path("xy.csv").write_text("id,x,y\n1,0,0\n2,100,0\n3,100,100\n4,0,100\n")
    box("flood.geojson", 0.0003, -0.0001, 0.0005, 0.0004, crs=4326)


def distance(*words):
    return float(run("query", "a.splz", 1, "--to", 2, *words).stdout.split(",")[-1])


def test_polygons_close_the_edges_that_they_meet():
    run(*BUILD)
    assert (distance(), distance("--close", "flood.geojson")) == (1, 14)
    for command in "info", "verify":
        checked = run(command, "a.splz", "--close", "flood.geojson")
        assert "closing" in checked.stderr
        assert checked.stdout == run(command, "a.splz").stdout
    said = run(*BUILD, "--close", "flood.geojson").stderr
    assert "flood.geojson: closing edge 0 (1 - 2), met by its polygons" in said
    assert distance() == 14


def test_several_files_close_together():
    run(*BUILD)
    Path("works.csv").write_bytes("Straße|edge\nHöhe|2\n".encode("cp1252"))
    words = ["--close", "flood.geojson", "--close", "works.csv", "--encoding", "cp1252"]
    assert "no route" in refused("query", "a.splz", 1, "--to", 2, *words, notes=" closing ")


def test_polygons_that_meet_nothing_warn():
    run(*BUILD)
    box("pond.geojson", 40, 40, 60, 60)
    result = run("query", "a.splz", 1, "--to", 2, "--close", "pond.geojson")
    assert "warning: pond.geojson: its polygons meet no edge" in result.stderr


def test_a_last_row_of_sums_among_points_warns():
    run(*BUILD)
    Path("sites.csv").write_text("name,x,y,jobs\nA,0,0,5\nB,100,0,7\nTotal,100,0,12\n")
    said = run("access", "a.splz", "sites.csv", "--amount", "jobs").stderr
    assert "line 4: the row 'Total' is read like the others" in said


def test_polygons_need_coordinates():
    message = refused("build", "links.csv", "-o", "a.splz", "--close", "flood.geojson")
    assert "flood.geojson" in message
    assert "coordinates" in message


def test_every_command_that_routes_can_close_and_takes_the_table_options():
    for name in main.commands.keys() - {"demo", "info", "verify"}:
        options = {word for param in main.commands[name].params for word in param.opts}
        assert {"--close", "--encoding", "--delimiter", "--decimal", "--columns"} <= options, name


def test_a_bridge_stays_open_in_the_flood():
    layer("bridge.geojson", "LineString", [[0, 0], [100, 50]], minutes=0.5)
    said = run(*BUILD, "--add", "bridge.geojson", "--close", "flood.geojson").stderr
    assert "bridge.geojson: edges grow by 2 and nodes by 1" in said
    assert distance() == 0.5 + 2 / 2


def test_added_rows_follow_the_option_for_direction():
    Path("new.csv").write_text("source,target,minutes\n2,1,0.25\n")
    run(*BUILD, "--add", "new.csv")
    assert distance() == 0.25
    run(*BUILD[:-1], "--add", "new.csv")
    assert distance() == 1
    assert "is an input" in refused("build", "links.csv", "--add", "new.csv", "-o", "new.csv")


def test_added_rows_follow_the_decimal_mark():
    Path("new.csv").write_text('source,target,minutes\n1,9,"1,250"\n')
    assert "set decimal" in refused(*BUILD, "--add", "new.csv")
    run(*BUILD, "--add", "new.csv", "--decimal", ",")
    assert splz.open("a.splz").distances(1, 9) == 1.25


def test_the_weight_and_tolerance_of_added_lines():
    layer("path.geojson", "LineString", [[3, 3], [97, 3]], slow=0.75)
    assert "set --add-weight" in refused(*BUILD, "--add", "path.geojson")
    adding = [*BUILD, "--add", "path.geojson", "--add-weight"]
    assert "join nothing" in run(*adding, 0.5).stderr
    for weight, expected in (0.5, 0.5), ("slow", 0.75):
        run(*adding, weight, "--add-tolerance", 5)
        assert splz.open("a.splz").distances(1, 2) == expected
    assert "needs --add" in refused(*BUILD, "--add-weight", 1, status=2)
