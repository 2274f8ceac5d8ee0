"""`betweenness`, `access` and `query --limit`, and files of points."""

import io
import math
import shlex
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import chain, refused, run
from maps_support import PLACES, town
from splz.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture(autouse=True)
def index(in_empty_folder):
    """a - b - c > d, with weights 1, 2 and 4."""
    return splz.build(town(), "town.splz")


def table(command):
    name, *words = command.split()
    return pd.read_csv(io.BytesIO(run(name, "town.splz", *words).stdout_bytes)).to_dict("list")


def test_betweenness():
    assert table("betweenness")["betweenness"] == [5, 6, 3, 0]
    assert table("betweenness --normalized --ties split")["betweenness"] == pytest.approx(
        [5 / 12, 6 / 12, 3 / 12, 0]
    )
    found = table("betweenness --nodes --limit 3 --limit 6.5")
    assert (found["betweenness_3"], found["betweenness_6.5"]) == ([0, 2, 0, 0], [0, 2, 1, 0])
    assert table("betweenness --decay power:1")["betweenness"][2] == pytest.approx(
        1 / 4 + 1 / 6 + 1 / 7
    )


def test_origins_and_destinations_with_amounts():
    Path("homes.csv").write_text("node,population\na,10\nb,1\na,5\n")
    Path("shops.csv").write_text("node,floor\nd,3\n")
    ends = "betweenness --origins homes.csv --destinations shops.csv"
    assert table(f"{ends} --destination-amount floor")["betweenness"] == [45, 48, 48, 0]
    assert table(ends)["betweenness"] == [15, 16, 16, 0]
    messages = run("betweenness", "town.splz", *ends.split()[1:]).stderr
    assert "'population' adds up to 16" in messages
    assert "warning: shops.csv: each row counts 1" in messages and "'floor'" in messages


def test_access_and_nearest_sites():
    Path("s.csv").write_text("name,node,jobs\nMill,c,10\n=Inn,a,1\nForge,c,5\n")
    assert table("access s.csv --limit 2")["access"] == [1, 3, 2, 0]
    assert table("access s.csv --amount jobs --limit 4 --direction in")["access"] == [16] * 3 + [15]
    assert table("access s.csv --decay exponential:1")["access"][0] == pytest.approx(
        1 + 2 * math.exp(-3)
    )
    found = table("access s.csv --nearest 2 --label name --limit 2")
    assert list(found) == ["node", "x", "y", "site_1", "distance_1", "site_2", "distance_2"]
    assert found["site_1"][:3] == ["'=Inn", "'=Inn", "Mill"] and pd.isna(found["site_1"][3])
    assert found["distance_2"] == [np.inf, 2, 0, np.inf]
    assert table("access s.csv --nearest 1")["site_1"][:3] == ["a", "a", "c"]


def test_query_within_a_limit():
    assert table("query a --limit 3")["node"] == ["a", "b", "c"]
    for array, values in ("distances", [0, 1, np.inf, np.inf]), ("edges", [-9999, 0, -9999, -9999]):
        run("query", "town.splz", "a", "--limit", 1, "--array", array, "-o", "x.npy")
        assert np.load("x.npy").tolist() == values
    assert "the shortest is 7" in refused("query", "town.splz", "a", "--to", "d", "--limit", 3)


@pytest.mark.parametrize(
    "command",
    ["betweenness", "access s.txt --limit 1 --limit 3 --nearest 1 --title $", "query a --limit 3"],
)
def test_maps(command):
    image = pytest.importorskip("matplotlib.image")
    Path("s.txt").write_text("a\n")
    name, *words = command.split()
    run(name, "town.splz", *words, "-o", "map.png")
    assert (np.ptp(image.imread("map.png")[..., :3], axis=2) > 0.3).sum() > 1000


def sites(name, *options):
    """The node of each site in a file."""
    found = table(" ".join(["access", name, "--nearest 9 --component any", *options]))
    return sorted(
        found[f"site_{rank}"][0] for rank in range(1, 10) if found[f"distance_{rank}"][0] < 99
    )


@pytest.mark.parametrize(
    "content",
    [
        "lon,lat\n7.4101,43.7001\n7.43,43.72\n",
        "Schools\n\nName;Latitude;Longitude\nx;43,7001;7,4101\ny;43,72;7,43\n",
        "lon;lat\n7.411;43.701\n7.431;43.721\n",
        "id,x,y\n1,7.4101,43.7001\n2,7.43,43.72\n",
        "node,x,y\nb,7.4,43.7\nd,7.4,43.7\n",
        "id,x,y\nb,7410000,43700000\nd,7430000,43720000\n",
    ],
)
def test_tables_of_points(content):
    Path("s.csv").write_text(content)
    assert sites("s.csv") == ["b", "d"]


def test_ids_of_points_are_not_taken_for_nodes():
    Path("s.csv").write_text("id,lon,lat\na,7.4101,43.7001\nc,7.43,43.72\n")
    assert sites("s.csv") == ["b", "d"]
    assert "could hold node ids" in run("access", "town.splz", "s.csv").stderr
    assert sites("s.csv", "--site-column id") == ["a", "c"]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "fgb", "parquet"])
def test_layers_of_points_in_another_crs(suffix):
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy([7.4101, 7.43, 7.5], [43.7, 43.72, 43.7], crs=4326)
    layer = geopandas.GeoDataFrame({"jobs": [3, 4, 5]}, geometry=points).to_crs(2154)
    (layer.to_parquet if suffix == "parquet" else layer.to_file)(f"s.{suffix}")
    assert sites(f"s.{suffix}", "--max-distance 10") == ["b", "d"]
    assert table(f"access s.{suffix} --amount jobs --limit 0")["access"] == [0, 8, 4, 0]


def test_a_parquet_table_of_nodes_or_points():
    pytest.importorskip("pyarrow")
    for columns in {"node": ["b", "d"]}, {"lon": [7.41, 7.43], "lat": [43.7, 43.72]}:
        pd.DataFrame(columns).to_parquet("s.parquet")
        assert sites("s.parquet") == ["b", "d"]


def test_points_serve_every_list_of_nodes():
    Path("s.csv").write_text("x,y\n7.4101,43.7001\n")
    assert table("matrix --sources s.csv --targets s.csv") == {"source": ["b"], "b": [0]}
    Path("e.csv").write_text("source,target,weight\n0,1,1\n1,2,1\n")
    pd.DataFrame(PLACES, columns=["x", "y"]).to_csv("n.csv", index_label="id")
    run("build", "e.csv", "--nodes", "n.csv", "--no-through", "s.csv", "-o", "x.splz")
    assert splz.open("x.splz").distances(0, [1, 2]).tolist() == [1, np.inf]


def test_the_schools_snap_to_their_streets_from_another_crs(data):
    geopandas = pytest.importorskip("geopandas")
    index = splz.build(data / "lines" / "streets.shp", "town.splz")
    schools = geopandas.read_file(data / "lines" / "schools.shp")
    truth = index.node_frame(geometry=True).geometry.apply(schools.distance)
    found = index.snap(schools.to_crs(4326))
    assert found["node"].tolist() == truth.idxmin().tolist()
    assert found["distance"].tolist() == pytest.approx(truth.min().tolist(), abs=0.1)
    schools.to_crs(3857).to_file("schools.gpkg")
    access = table("access schools.gpkg --limit 0")
    assert np.repeat(access["node"], access["access"]).tolist() == sorted(truth.idxmin())


@pytest.mark.parametrize(
    ("command", "content", "status", "cause"),
    [
        ("access s.csv", "lon,lat\n7.4,43.7\n7.4,\n", 1, "line 3: 'lat' is missing"),
        ("access s.csv", "lon,lat\n", 1, "lists no points"),
        ("access s.csv", "x,y\n390000,4800000\n", 1, "line 2: 'x' must be a longitude"),
        ("access s.csv --max-distance 5", "x,y\n7.45,43.7\n", 1, "no point is within"),
        ("access s.csv --amount jbos", "node,jobs\na,1\n", 1, "did you mean 'jobs'"),
        ("access s.csv --amount jobs", "node,jobs\na,1\nb,\n", 1, "line 3: 'jobs' is missing"),
        ("access s.csv --amount jobs", "a\n", 1, "plain list"),
        ("access s.csv --label name", "a\n", 2, "--nearest"),
        ("access s.csv --decay 5", "a\n", 1, "KIND:VALUE"),
        ("access s.csv -o s.csv", "a\n", 1, "is an input"),
        ("access absent.gpkg", "", 1, "no such file"),
        ("betweenness --limit -1", "", 2, "at least 0"),
        ("betweenness --origin-amount n", "", 2, "needs --origins"),
    ],
)
def test_a_mistake_is_one_line(command, content, status, cause):
    Path("s.csv").write_text(content)
    name, *words = command.split()
    assert cause in refused(name, "town.splz", *words, status=status)


def test_layers_that_cannot_be_used():
    geopandas = pytest.importorskip("geopandas")
    for layer in "schools", "shops":
        geopandas.GeoSeries.from_xy([7.4], [43.7], crs=4326).to_file("two.gpkg", layer=layer)
    assert "'schools', 'shops'" in refused("access", "town.splz", "two.gpkg")
    for name in "bad.gpkg", "bad.parquet":
        Path(name).write_text("nonsense")
        assert f"{name}: " in refused("access", "town.splz", name)


def test_a_map_without_coordinates_fails_before_the_work(monkeypatch):
    monkeypatch.setattr(splz, "edge_betweenness", pytest.fail, raising=False)
    assert "needs coordinates" in refused("betweenness", chain([1, 2]), "-o", "x.png")


def test_info_names_the_origin():
    Path("roads.csv").write_text("from,to,minutes\n1,2,3\n")
    run("build", "roads.csv", "-o", "roads.splz")
    facts = [line.split(maxsplit=2) for line in run("info", "roads.splz").stdout.splitlines()]
    assert ["source", "file", "roads.csv"] in facts and ["weight", "minutes"] in facts


@pytest.mark.parametrize("name", sorted(main.commands))
def test_the_help_of_each_command_has_an_example_that_parses(name):
    lines = [line.strip() for line in run(name, "--help").stdout.splitlines()]
    examples = [shlex.split(line)[2:] for line in lines if line.startswith(f"splz {name}")]
    assert examples
    for words in examples:
        main.commands[name].make_context(name, words, click.Context(main))
