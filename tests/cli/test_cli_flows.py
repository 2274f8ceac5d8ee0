"""`splz loads`, `splz matrix --along`, OMX output, and the options that change a network."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import refused, rows, run
from numpy.testing import assert_array_equal
from readers.test_trip_tables import TOTALS
from splz.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LINKS = (
    "link_id,source,target,minutes,back,km,name\n70,1,2,4,5,3,a\n50,3,2,2,2,1.5,b\n60,1,3,9,9,2,a\n"
)
BUILD = ["build", "links.csv", "-o", "a.splz", "--weight", "minutes", "--undirected"]


@pytest.fixture(autouse=True)
def files(in_empty_folder):
    Path("links.csv").write_text(LINKS)
    Path("zones.txt").write_text("1\n3\n")
    Path("trips.csv").write_text("origin,destination,trips\n1,3,10\n3,2,4\n")


def table(result):
    return pd.read_csv(io.BytesIO(result.stdout_bytes))


def test_loads():
    run(*BUILD)
    result = run("loads", "a.splz", "trips.csv")
    assert "14 trips between 2 pairs" in result.stderr
    assert table(result)[["link_id", "load"]].to_numpy().tolist() == [[70, 10], [50, 14], [60, 0]]
    both = table(run("loads", "a.splz", "trips.csv", "--by-direction"))
    assert (both["load_along"].tolist(), both["load_against"].tolist()) == ([10, 4, 0], [0, 10, 0])
    Path("trips.csv").write_text("origin,destination,trips\n1,3,10\n3,9,4\n")
    assert "trips.csv, line 3: node 9 is not in" in refused("loads", "a.splz", "trips.csv")
    assert "is an input" in refused("loads", "a.splz", "trips.csv", "-o", "trips.csv")


def test_matrix_along_an_attribute():
    run(*BUILD)
    command = ["matrix", "a.splz", "--sources", "zones.txt", "--along", "km"]
    assert rows(run(*command))[1] == ["1", "0.0", "3.0", "4.5"]
    assert rows(run(*command, "--limit", 4))[1] == ["1", "0", "3", "inf"]
    run(*command, "--dtype", "float32", "-o", "a.npy")
    assert_array_equal(np.load("a.npy"), np.float32([[0, 3, 4.5], [4.5, 1.5, 0]]), strict=True)
    assert ".omx" in refused(*command, "--along", "minutes", status=2)
    assert "it has 'link_id'" in refused(*command[:-1], "toll")


@pytest.mark.parametrize("attributes", ["km", "km,minutes"])
@pytest.mark.parametrize("name", ["weight", "minutes"])
def test_matrix_along_the_weight(name, attributes):
    run(*BUILD, "--attributes", attributes)
    result = run("matrix", "a.splz", "--sources", "zones.txt", "--along", name)
    assert table(result).to_numpy().tolist() == [[1, 0, 4, 6], [3, 6, 2, 0]]


def test_every_command_that_reads_a_table_takes_the_table_options():
    Path("nodes.csv").write_text("id,lon,lat\n1,7.42,43.73\n2,7.425,43.735\n3,7.43,43.74\n")
    Path("sites.csv").write_text('name,lon,lat,jobs\nA,7.42,43.73,"1,200"\nB,7.43,43.74,5\n')
    run(*BUILD)
    command = ["access", "a.splz", "sites.csv", "--amount", "jobs"]
    assert "set decimal" in refused(*command)
    assert table(run(*command, "--decimal", "."))["access"].tolist() == [1205] * 3
    Path("zones.txt").write_text("north:3\n")
    options = ["--delimiter", ":", "--columns", "name,node"]
    assert rows(run("matrix", "a.splz", "--sources", "zones.txt", *options))[1][0] == "3"
    for command in main.commands.values():
        flags = {flag for option in command.params for flag in option.opts}
        assert "--encoding" not in flags or {"--delimiter", "--decimal", "--columns"} <= flags


def test_omx_is_read_by_openmatrix():
    openmatrix = pytest.importorskip("openmatrix")
    run(*BUILD)
    command = ["matrix", "a.splz", "--sources", "zones.txt", "-o", "a.omx"]
    run(*command, "--targets", "zones.txt", "--along", "km", "--along", "minutes")
    with openmatrix.open_file("a.omx") as file:
        assert (file.list_matrices(), file.version()) == (["km", "minutes"], b"0.2")
        assert (tuple(file.shape()), file.mapping("zone")) == ((2, 2), {1: 0, 3: 1})
        assert_array_equal(file["km"][:], [[0, 4.5], [4.5, 0]])
    run(*command)
    with openmatrix.open_file("a.omx") as file:
        assert_array_equal(file["distance"][:], [[0, 4, 6], [6, 2, 0]])
        assert (file.map_entries("source"), file.map_entries("target")) == ([1, 3], [1, 2, 3])


def test_omx_with_text_ids_reads_back():
    pytest.importorskip("h5py")
    Path("links.csv").write_text("source,target,minutes\né,b,4\nb,c,2\n", encoding="utf-8")
    Path("from.txt").write_text("é\n", encoding="utf-8")
    Path("to.txt").write_text("c\n")
    run(*BUILD)
    run("matrix", "a.splz", "--sources", "from.txt", "--targets", "to.txt", "-o", "a.omx")
    assert splz.read_trips("a.omx").to_numpy().tolist() == [["é", "c", 6]]


@pytest.mark.parametrize(
    "text",
    [
        "edge\n1\n",
        "link_id\n50\n",
        "from,to\n2,3\n",
        "3 2\n",
        "name\nb\n",
        "Link ID;source;target\n50;1;2",
    ],
)
def test_close(text):
    Path("works.csv").write_text(text)
    result = run(*BUILD, "--close", "works.csv", "--attributes", "link_id,name")
    assert "closing edge 1 (3 - 2)" in result.stderr
    assert table(run("loads", "a.splz", "trips.csv"))["load"].tolist() == [4, 0, 14]


@pytest.mark.parametrize("name", ["works.geojson", "works.gpkg", "works.shp", "works.parquet"])
def test_close_by_a_layer(name):
    geopandas = pytest.importorskip("geopandas")
    shapes = geopandas.GeoSeries.from_wkt(["LINESTRING (0 0, 1 1)"], crs=4326)
    layer = geopandas.GeoDataFrame({"link_id": [50], "why": "works"}, geometry=shapes)
    (layer.to_parquet if name.endswith("parquet") else layer.to_file)(name)
    assert "closing edge 1 (3 - 2), named by link_id" in run(*BUILD, "--close", name).stderr
    assert splz.open("a.splz").distances(1, 3) == 9


@pytest.mark.parametrize(
    "words",
    [
        "query a.splz 1",
        "matrix a.splz --sources zones.txt",
        "loads a.splz trips.csv",
        "betweenness a.splz",
        "access a.splz zones.txt --nearest 2",
    ],
)
def test_closing_in_an_index_is_like_closing_before_the_build(words):
    Path("works.csv").write_text("link_id\n50\n")
    run(*BUILD, "--close", "works.csv")
    expected = run(*words.split()).stdout
    run(*BUILD)
    assert run(*words.split(), "--close", "works.csv").stdout == expected
    assert run(*words.split()).stdout != expected
    assert "is an input" in refused(*words.split(), "--close", "works.csv", "-o", "works.csv")


def test_turn_options():
    Path("turns.csv").write_text("from_link_id,to_link_id\n70,50\n")
    result = run(*BUILD, "--turns", "turns.csv", "--u-turn", "inf")
    assert "1 turn rule, no U-turns" in result.stderr
    assert splz.open("a.splz").distances(1, 3) == 9
    assert "exclude" in refused(*BUILD, "--turns", "turns.csv", "--no-turns", status=2)
    assert "at least 0" in refused(*BUILD, "--u-turn", "-1", status=2)


def test_a_bare_number_to_close_is_an_edge_number_and_says_so():
    Path("works.csv").write_text("# roadworks\n1\n")
    assert "or with 'link_id'" in run(*BUILD, "--close", "works.csv").stderr
    assert splz.open("a.splz").distances(1, 3) == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("edge\n0\n3\n", "line 3: the network has no edge with edge 3"),
        ("edge\nx\n", "line 2: 'x' is not an edge number"),
        ("link_id\n51\n", "line 2: the network has no edge with link_id 51"),
        ("source,target\n1,1\n", "no edge with source 1 and target 1"),
        ("source,target\n1,8\n", "line 2: node '8' is not in"),
        ("source;target\n1.000;2\n", "seems to have a thousands separator"),
        ("edge\n", "lists no edges"),
        ("street\nb\n", "name the edges"),
    ],
)
def test_edges_that_cannot_be_closed(text, message):
    Path("works.csv").write_text(text)
    assert message in refused(*BUILD, "--close", "works.csv")


def test_reverse_weights_and_attributes_survive_no_through():
    Path("closed.txt").write_text("3\n")
    options = ["--reverse-weight", "back", "--attributes", "km", "--no-through", "closed.txt"]
    run(*BUILD, *options)
    index = splz.open("a.splz")
    assert (index.distances(2, 1), index.skim("km", 2, 1)) == (5, 3)
    assert index.info["attributes"] == ["km"] and "km" in index.edge_frame()


def test_the_options_of_maps_reach_the_reader(monkeypatch):
    graph, seen = splz.read("links.csv", weight="minutes"), {}

    def read(path, **options):
        seen.update(options)
        return graph

    read.__kwdefaults__ = splz.read.__kwdefaults__
    monkeypatch.setattr(splz, "read", read, raising=False)
    words = (
        "--mode walk --layer a --tolerance 2 --bbox -1,2,3,4 --no-simplify --speed x=3 --speed y=4"
    )
    run("estimate", "links.csv", *words.split())
    assert seen == {
        "mode": "walk",
        "layer": "a",
        "tolerance": 2,
        "bbox": [-1, 2, 3, 4],
        "simplify": False,
        "speeds": {"x": 3, "y": 4},
    }
    assert "four numbers" in refused("estimate", "links.csv", "--bbox", "1,2", status=2)
    assert "residential=30" in refused("estimate", "links.csv", "--speed", "30", status=2)


@pytest.mark.parametrize("name", TOTALS)
def test_the_totals_of_real_networks(data, name):
    run("build", data / f"tntp/{name}_net.tntp", "-o", "a.splz")
    result = run("loads", "a.splz", data / f"tntp/{name}_trips.tntp")
    demand, cost = TOTALS[name]
    assert f"{demand:,} trips" in result.stderr
    assert table(result)["load"] @ table(result)["free_flow_time"] == pytest.approx(cost, rel=1e-10)
