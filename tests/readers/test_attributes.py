"""What the readers carry beside the weights: attributes, shapes, and the input's names."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import splz
from inputs_support import edges, lines, write
from splz import Graph, InputError
from splz.readers import detect
from splz.readers.options import ReadOptions
from splz.reading import as_graph

TABLE = (
    "link_id,u,v,length,travel_time,toll_cost,lanes,code,name,maxspeed"
    " / 9007199254740993,1,2,40,3.5,free,2,007,Elm,50 / 11,2,3,25,,none,1,12,,30"
)


def listed(graph):
    return {name: values.tolist() for name, values in graph.attributes.items()}


def bends(graph):
    return [part.tolist() for part in np.split(graph.shapes.xy, graph.shapes.first[1:-1])]


def test_default_attributes(tmp_path):
    path = write(tmp_path / "roads.csv", lines(TABLE))
    frame = pd.read_csv(path)
    network = nx.from_pandas_edgelist(frame, "u", "v", edge_attr=True)
    nx.write_graphml(network, tmp_path / "roads.graphml")
    for source in (path, frame, network, tmp_path / "roads.graphml"):
        graph = as_graph(source, weight="length")
        expected = {"link_id": [2**53 + 1, 11], "length": [40, 25], "travel_time": [3.5, np.nan]}
        np.testing.assert_equal(listed(graph), expected)
        assert graph.weight_name == "length"
        assert graph.source_file == (source.name if isinstance(source, Path) else None)


def test_named_attributes(tmp_path):
    path = write(tmp_path / "roads.csv", lines(TABLE))
    graph = splz.read(path, weight="length", attributes=["Lanes", "code", "name"])
    assert listed(graph) == {"lanes": [2, 1], "code": ["007", "12"], "name": ["Elm", None]}
    assert graph.attributes["lanes"].dtype == np.int64
    assert not splz.read(path, weight="length", attributes=[]).attributes
    graph = Graph.from_edges(pd.read_csv(path), weight="length", attributes="name")
    assert listed(graph) == {"name": ["Elm", None]}
    for wanted, message in [(["width"], "no column 'width'"), (["toll_cost"], "line 2.*'free'")]:
        with pytest.raises(InputError, match=message):
            splz.read(path, weight="length", attributes=wanted)


def test_gmns_shapes_run_from_tail_to_head(tmp_path):
    pytest.importorskip("shapely")
    line = '"LINESTRING (0 0, 1 5, 2 5, 3 0)"'
    elsewhere = '"LINESTRING (70 40, 71 41, 72 40)"'
    rows = f"1,1,2,9,{line} / 2,2,1,9,{line} / 3,1,2,9, / 4,1,2,9,torn / 5,1,2,9,{elsewhere}"
    write(tmp_path / "link.csv", lines("link_id,from_node_id,to_node_id,length,geometry / " + rows))
    write(tmp_path / "node.csv", lines("node_id,x_coord,y_coord / 1,0,0 / 2,3,0"))
    assert bends(splz.read(tmp_path)) == [[[1, 5], [2, 5]], [[2, 5], [1, 5]], [], [], []]


def test_osmnx_shapes(data, tmp_path):
    osmnx = pytest.importorskip("osmnx")
    path = data / "osm/west_oakland.graphml"
    streets = osmnx.load_graphml(path)
    table = osmnx.graph_to_gdfs(streets, nodes=False)
    table[["length", "geometry"]].to_parquet(tmp_path / "streets.parquet")
    expected = [list(map(list, line.coords[1:-1])) for line in table.geometry]
    assert any(expected)
    for source in (path, streets, table, tmp_path / "streets.parquet"):
        graph = as_graph(source)
        assert bends(graph) == expected and graph.geographic
        assert edges(graph) == edges(as_graph(streets))


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("city.osm.pbf", b"", "osm"),
        ("city.OSM.gz", b"", "osm"),
        ("map", b"\0\0\0\r\n\tOSMHeader\x18", "osm"),
        (
            "map.xml",
            gzip.compress(b"<?xml version='1.0'?>\n<osm version='0.6'>", mtime=0),
            "osm",
        ),
        ("streets.shp", b"", "lines"),
        ("streets.json", b'{"type": "FeatureCollection", "features": []}', "lines"),
        ("streets", b"SQLite format 3\0" + bytes(52) + b"GPKG", "lines"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_maps_go_to_their_readers(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    assert detect.format_of(tmp_path / name, ReadOptions()) == kind
