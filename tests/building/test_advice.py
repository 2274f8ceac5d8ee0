"""A thing in the wrong place gets a message that says where it belongs."""

import gzip
from pathlib import Path

import pytest
import splz
from inputs_support import lines, write

pytestmark = pytest.mark.usefixtures("in_empty_folder")
GRAPH = splz.Graph.from_arrays([0], [1], [1])


@pytest.mark.parametrize("option", ["directed", "mode", "reverse_weight"])
def test_an_option_of_reading_given_to_a_build(option):
    for call, error in (splz.build, TypeError), (splz.estimate, splz.InputError):
        with pytest.raises(error, match=rf"splz.read\(path, {option}=...\)"):
            call(GRAPH, **{option: False})


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.osm.pbf", b"\0\0\0\x0d\n\tOSMHeader"),
        ("a.osm.gz", gzip.compress(b'<osm version="0.6">\n</osm>', mtime=0)),
        ("a.gpkg", b"SQLite format 3\0"),
        ("a.graphml", b"<graphml>\n</graphml>"),
        ("a.txt", b"p sp 2 1\na 1 2 3\n"),
        ("link.csv", b"link_id,from_node_id,to_node_id,length\n1,1,2,3\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_network_given_as_trips(name, content):
    Path(name).write_bytes(content)
    with pytest.raises(splz.InputError, match=r"read a network with splz.read"):
        splz.read_trips(name)


def test_links_that_could_be_trips(tmp_path):
    path = write(Path("link.csv"), lines("source,target,length / 1,2,4"))
    with pytest.warns(UserWarning, match="If these are links"):
        splz.read_trips(path)
    with pytest.raises(splz.InputError, match=r"no demand.csv; read a network"):
        splz.read_trips(tmp_path)


def test_points_given_as_nodes():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.GeoDataFrame({"jobs": [70]}, geometry=geopandas.points_from_xy([0], [0]))
    index = splz.build(GRAPH)
    for nodes in points, points.geometry, points.geometry[0]:
        with pytest.raises(splz.UnknownNodeError, match=r"index.snap"):
            index.distances(nodes)
    with pytest.raises(splz.UnknownNodeError, match=r"index.snap"):
        splz.nearest_sites(index, points)
