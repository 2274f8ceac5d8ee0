"""Published networks give their known answers."""

import networkx as nx
import numpy as np
import pytest
import splz
from inputs_support import edges

REFERENCE = [
    ("dimacs/USA-road-d.BAY.gr.gz", None, 321_270, 1, 321_270, 295629435062),
    ("osm/bremen_time.gr.gz", None, 40_461, 0, 33_284, 29747833870),
    ("osm/bremen_time.gr.gz", None, 40_461, 54, 5_863, 3684944357),
    ("tntp/Anaheim_net.tntp", "free_flow_time", 416, 1, 401, 4238.259189),
    ("tntp/Barcelona_net.tntp", "free_flow_time", 1_020, 1, 930, 6344.481399),
    ("tntp/ChicagoSketch_net.tntp", "free_flow_time", 933, 1, 933, 43356.75),
    ("tntp/SiouxFalls_net.tntp", "free_flow_time", 24, 1, 24, 345),
    ("tntp/Terrassa-Asym_net.tntp", "free_flow_time", 1_609, 1, 1_601, 30984.75),
    ("tntp/berlin-tiergarten_net.tntp", "free_flow_time", 361, 1, 347, 38036.3336),
    ("tntp/munich_net.tntp", "length", 742, 73469, 742, 11352.788),
    ("osm/west_oakland.graphml", "length", 84, 53027353, 45, 14993.85664),
    ("gmns/arlington/link.csv", "length", 20, 1, 8, 1.666666669),
    ("gmns/cambridge/link.csv", "length", 1_693, 0, 1_575, 1614447.032),
]


@pytest.mark.parametrize(("file", "weight", "node_count", "source", "reached", "total"), REFERENCE)
def test_reference_answers(data, file, weight, node_count, source, reached, total):
    found = splz.build(data / file, weight=weight).distances(source)
    finite = found[np.isfinite(found)]
    assert (len(found), len(finite)) == (node_count, reached)
    assert finite.sum() == (total if isinstance(total, int) else pytest.approx(total, rel=1e-9))


@pytest.mark.parametrize(
    ("file", "geographic"),
    [
        ("dimacs/USA-road-d.BAY.gr.gz", True),
        ("tntp/SiouxFalls_net.tntp", True),
        ("tntp/berlin-tiergarten_net.tntp", False),
        ("tntp/ChicagoSketch_net.tntp", False),
        ("gmns/arlington", False),
        ("gmns/cambridge", True),
        ("osm/west_oakland.graphml", True),
    ],
)
def test_coordinates_are_found_and_classified(data, file, geographic):
    graph = splz.read(data / file)
    assert np.isfinite(graph.coords).all()
    assert graph.geographic == geographic


def test_munichs_empty_time_is_reported_by_line(data):
    with pytest.raises(splz.InputError, match=r"munich_net.tntp, line 1418.*free_flow_time"):
        splz.read(data / "tntp/munich_net.tntp")


@pytest.fixture(scope="module")
def oakland(data):
    return pytest.importorskip("osmnx").load_graphml(data / "osm/west_oakland.graphml")


def test_osmnx_route_lengths_match_networkx_for_all_pairs(oakland):
    index = splz.build(oakland, weight="length")
    for source, lengths in nx.all_pairs_dijkstra_path_length(oakland, weight="length"):
        expected = [lengths.get(node, np.inf) for node in index.nodes]
        np.testing.assert_allclose(index.distances(source), expected, rtol=1e-9)


def test_osmnx_graph_its_tables_and_its_file_agree(data, oakland):
    import osmnx

    graph = splz.Graph.from_networkx(oakland, weight="length")
    assert graph.edge_keys == tuple(oakland.edges(keys=True))
    nodes, links = osmnx.graph_to_gdfs(oakland)
    for other in (
        splz.Graph.from_edges(links, weight="length", nodes=nodes),
        splz.read(data / "osm/west_oakland.graphml"),
    ):
        assert edges(other) == edges(graph)
        np.testing.assert_array_equal(other.coords, graph.coords)
        assert other.crs.lower() == "epsg:4326"
    projected = splz.Graph.from_networkx(osmnx.project_graph(oakland), weight="length")
    assert graph.geographic and not projected.geographic
