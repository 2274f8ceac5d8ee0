"""Headers, ids, reference systems and formats are told correctly, or refused with sound advice."""

import gzip
import lzma
import subprocess
import sys
import tracemalloc
from unicodedata import normalize

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import splz
from inputs_support import arcs, edges, lines, write
from scipy import io, sparse
from splz import Graph, InputError
from splz.reading import as_graph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LINKS = "u,v,w / 0,1,5 / 1,2,7"
TNTP = "<NUMBER OF LINKS> 2 / <END OF METADATA> / {} / 1 2 900 70 5 0.15 4 0 0 1 ; / 2 3 900 80 6 0.15 4 0 0 1 ;"  # noqa: E501
HEADING = "~ init_node term_node capacity free_flow_time length b power speed toll link_type ;"


@pytest.fixture
def read(tmp_path):
    def read(text, node_text=None, name="edges.csv", **options):
        if node_text is not None:
            write(tmp_path / "nodes.csv", lines(node_text))
        return splz.read(write(tmp_path / name, lines(text)), **options)

    return read


def graphml(tmp_path, ids=("1", "2"), prolog="", **attributes):
    network = nx.DiGraph(**attributes)
    network.add_nodes_from([(ids[0], {"x": 5e5, "y": 5e6}), (ids[1], {"x": 6e5, "y": 5e6})])
    network.add_edge(*ids, length=3)
    return write(tmp_path / "t.graphml", prolog + "\n".join(nx.generate_graphml(network)))


@pytest.mark.parametrize(
    ("preamble", "weights"),
    [
        ("~ init_node term_node capacity length ;", [5, 6]),
        ("~ From To Capacity Free Flow Time", [5, 6]),
        ("~ converted from EMME to TNTP", [5, 6]),
        (f"{HEADING} / ~ converted from EMME to TNTP", [70, 80]),
        (f"~ a row has tail head and more / {HEADING} / ~ read from to", [70, 80]),
    ],
)
def test_tntp_headings(read, preamble, weights):
    assert read(TNTP.format(preamble), name="t.tntp").weight.tolist() == weights


def test_a_short_tntp_heading_in_another_order(read):
    with pytest.warns(UserWarning, match="standard order"):
        read(TNTP.format("~ tail head fftt length"), name="t.tntp")


def test_a_comment_in_a_tntp_node_file(read, tmp_path):
    write(
        tmp_path / "t_node.tntp", lines("Node X Y / ~ node positions here / 1 7 8 / 2 0 0 / 3 0 0")
    )
    assert read(TNTP.format(HEADING), name="t_net.tntp").coords[0].tolist() == [7, 8]


@pytest.mark.parametrize("header", ["name,x,y / ", "Label,x,y / ", ""])
def test_a_node_called_n_is_no_header(read, header):
    graph = read("start,end,length / N,E,30 / E,S,20", header + "N,0,1 / E,1,0 / S,0,-1")
    assert splz.build(graph).distances("N", ["S"]).tolist() == [50]
    assert graph.coords.tolist() == [[0, 1], [1, 0], [0, -1]]


@pytest.mark.parametrize(
    "nodes",
    [
        "0 10.1 50.1 / 1 10.2 50.2 / 2 10.3 50.3",
        "# the junctions / 0,10.1,50.1 / 1,10.2,50.2 / 2,10.3,50.3",
        "0;10,1;50,1 / 1;10,2;50,2 / 2;10,3;50,3",
        "0\t10,1\t50,1 / 1\t10,2\t50,2 / 2\t10,3\t50,3",
    ],
)
def test_a_node_file_without_a_header(read, nodes):
    assert read(LINKS, nodes).coords.tolist() == [[10.1, 50.1], [10.2, 50.2], [10.3, 50.3]]


@pytest.mark.parametrize(
    "text", ["a,b,5 / b,c,3", "x,y,3 / a,b,5", "u v 5 / p q 1", "1,2,5 / 2,3,3", "a,b,5"]
)
def test_a_row_of_data_is_never_taken_for_the_header(read, text):
    for options in ({}, {"weight": "5"}, {"source": "1", "target": "2", "weight": "5"}):
        with pytest.raises(InputError, match=r"no header.*set columns") as caught:
            read(text, **options)
        assert "set weight" not in str(caught.value) and "set source" not in str(caught.value)
    assert read(text, columns=["source", "target", "weight"]).edge_count == len(text.split("/"))


def test_numbers_may_be_names(read):
    assert edges(read("from,to,2020,2030 / a,b,5,4", weight="2030")) == [("a", "b", 4)]
    assert edges(read("u,v,2020 / 1,2,5", weight=2020)) == [(1, 2, 5)]
    assert edges(read("0,1,2 / 7,8,9", source="0", target="1", weight="2")) == [(7, 8, 9)]
    with pytest.raises(InputError, match="add one that names id, x and y"):
        read(LINKS, "0 1 2 3 / 1 1 2 3")


@pytest.mark.parametrize("one", [1, "1"])
def test_hops(read, one):
    graph = read("u,v / 1,2 / 2,3", weight=one)
    assert edges(graph) == [(1, 2, 1), (2, 3, 1)] and "weight hops" in graph.description
    assert read("a 1 2 9", name="t.gr", weight=one).weight.tolist() == [1]
    assert as_graph(nx.path_graph(3), weight=one).weight.tolist() == [1, 1]
    numbered = Graph.from_edges(pd.DataFrame([[5, 7]]), source=0, target=1, weight=one)
    assert edges(numbered) == [(5, 7, 1)]


@pytest.mark.parametrize("mark", ".,")
def test_degrees_have_no_thousands(read, mark):
    rows = " / 0;13.401;52.520 / 1;13.402;52.521 / 2;13.403;52.522".replace(".", mark)
    assert read(LINKS, "id;lon;lat" + rows).coords[0].tolist() == [13.401, 52.52]
    assert read(LINKS, "id;x;y" + rows, crs=4326).coords[0].tolist() == [13.401, 52.52]
    with pytest.raises(InputError, match="set decimal"):
        read(LINKS, "id;x;y" + rows)


def test_ids_that_only_look_the_same(read):
    composed, decomposed = (normalize(form, "Zürich") for form in ("NFC", "NFD"))
    text = f"u,v,w / Bern,{composed},1 / {decomposed},Chur,2"
    with pytest.warns(UserWarning, match=f"'{composed}' and '{decomposed}' look the same"):
        read(text)
    with pytest.raises(InputError, match="another form of Unicode"):
        read(text, f"id / Bern / Chur / {composed}")


@pytest.mark.parametrize("other", ["01", "1.0", "+1", "1,000"])
def test_graphml_ids_are_as_declared(tmp_path, other):
    assert edges(splz.read(graphml(tmp_path, ("1", other)))) == [("1", other, 3)]


def test_graphml_never_opens_its_dtd(tmp_path):
    dtd = write(tmp_path / "graphml.dtd", '<!ENTITY w "7"> this is no valid DTD')
    path = graphml(tmp_path, prolog=f'<!DOCTYPE graphml SYSTEM "{dtd.as_uri()}">')
    assert edges(splz.read(path)) == [(1, 2, 3)]
    with pytest.raises(InputError, match="entities"):
        splz.read(write(path, path.read_text().replace(">3<", ">3&w;<")))


@pytest.mark.parametrize(
    "crs",
    [
        {"proj": "utm", "zone": 32, "datum": "WGS84", "units": "m"},
        {"init": "epsg:32632"},
        {"no_defs": True, "init": "epsg:32632"},
        "+init=epsg:32632",
    ],
    ids=str,
)
def test_a_crs_as_older_libraries_wrote_it(tmp_path, crs):
    pyproj = pytest.importorskip("pyproj")
    for graph in (
        splz.read(graphml(tmp_path, crs=str(crs))),
        Graph.from_arrays([0], [1], [1], coords=[[5, 6], [7, 8]], crs=crs),
    ):
        assert not graph.geographic and pyproj.CRS(graph.crs).to_epsg() == 32632


def test_a_gmns_crs_that_is_no_code(tmp_path):
    pytest.importorskip("pyproj")
    write(tmp_path / "link.csv", lines("link_id,from_node_id,to_node_id,length / 9,1,2,3"))
    write(tmp_path / "node.csv", lines("node_id,x_coord,y_coord / 1,500,0 / 2,900,0"))
    write(tmp_path / "config.csv", lines("name,crs / tiny,+proj=utm +zone=19 +datum=WGS84"))
    assert splz.read(tmp_path).crs == "+proj=utm +zone=19 +datum=WGS84"
    write(tmp_path / "config.csv", lines("name,crs / tiny,local grid in yards"))
    with pytest.warns(UserWarning, match="'local grid in yards' is unknown"):
        assert splz.read(tmp_path).crs is None


@pytest.mark.parametrize(
    ("written", "crs", "expected"),
    [
        ("391000 5820000", "EPSG:32633", [391000, 5820000]),
        ("391000 5820000", "planar", [391000, 5820000]),
        ("13400000 52500000", 4326, [13.4, 52.5]),
        ("13.4 52.5", None, [13.4, 52.5]),
    ],
)
def test_dimacs_coordinates(read, tmp_path, written, crs, expected):
    write(tmp_path / "t.co", f"v 1 {written}\n")
    assert read("a 1 2 3", name="t.gr", crs=crs).coords[0].tolist() == expected


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(1, 4), pd.RangeIndex(1, 4, name="osmid"), [1, 2, 3]]
)
def test_parquet_nodes_by_their_index(tmp_path, index):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"u": [1], "v": [3], "w": [2]}).to_parquet(tmp_path / "edges.parquet")
    pd.DataFrame({"x": [7, 8, 9], "y": 0}, index=index).to_parquet(tmp_path / "nodes.parquet")
    graph = splz.read(tmp_path / "edges.parquet")
    assert graph.nodes.tolist() == [1, 2, 3] and graph.coords[:, 0].tolist() == [7, 8, 9]


def test_a_folder_of_parquet_parts(tmp_path):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"u": range(12), "v": range(1, 13), "w": 2})
    (parts := tmp_path / "parts").mkdir()
    (parts / "_SUCCESS").touch()
    for row in range(12):
        table[row : row + 1].to_parquet(parts / f"part.{row}.parquet")
    assert edges(splz.read(parts)) == edges(as_graph(table))
    table.assign(oneway=table.u % 2).to_parquet(tmp_path / "t.parquet", partition_cols=["oneway"])
    assert arcs(splz.read(tmp_path / "t.parquet")) == arcs(
        as_graph(table.assign(oneway=table.u % 2))
    )
    pd.DataFrame({"id": [1]}).to_parquet(parts / "vertices.parquet")
    with pytest.raises(InputError, match="not parts of one table"):
        splz.read(parts)


@pytest.mark.parametrize("name", ["t.mtx", "download"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market(tmp_path, name, symmetry):
    matrix = sparse.coo_array(np.array([[0, 3, 0], [3, 0, 0.5], [0, 0.5, 0]]))
    with (tmp_path / name).open("wb") as file:
        io.mmwrite(file, matrix, symmetry=symmetry)
    assert arcs(splz.read(tmp_path / name)) == {(1, 2): 3, (2, 1): 3, (2, 3): 0.5, (3, 2): 0.5}


def test_matrix_market_faults(read):
    banner = "%%MatrixMarket matrix coordinate real general / "
    for text, message in [
        (banner + "2 2 2 / 1 2 3", "declares 2 entries but has 1"),
        (banner + "2 3 1 / 1 2 3", "square"),
        (banner + "2 2 1 / 0 1 3", "line 3: the row '0' is not one of 1 to 2"),
        (banner + "2 2 1 / 1 2 -3", "line 3.*negative"),
        (banner.replace("coordinate", "array") + "1 1 / 1", "dense"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, name="t.mtx")
    with pytest.warns(UserWarning, match="count hops"):
        graph = read(banner.replace("real", "pattern") + "2 2 1 / 1 2", name="t.mtx")
    assert edges(graph) == [(1, 2, 1)]


def test_igraph():
    igraph = pytest.importorskip("igraph")
    network = igraph.Graph(4, [(0, 1), (2, 1)], directed=True, edge_attrs={"length": [3, 4]})
    assert edges(as_graph(network)) == [(0, 1, 3), (2, 1, 4)]
    assert as_graph(network).node_count == 4
    network.vs["name"] = list("abcd")
    network.to_undirected(mode="each")
    assert splz.build(network).distances("a", ["c"]).tolist() == [7]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.h5", "", "HDF5.*read_hdf"),
        ("t.omx", "", "OMX.*read_trips"),
        (
            "t.xml",
            '<?xml version="1.0"?> / <!DOCTYPE network SYSTEM "n.dtd"> / <network>',
            "MATSim",
        ),
        ("t.net.xml", '<!-- made by <netconvert/> --> / <net version="1.9">', "SUMO.*sumolib"),
        ("t.net", "$VISION / $NODE:NO;XCOORD;YCOORD", "Visum"),
        ("t.tntp", "<NUMBER OF ZONES> 2 / <TOTAL OD FLOW> 5 / Origin 1 / 2 : 5;", "read_trips"),
        ("t.csv", "origin,destination,trips / 1,2,5", "trip table.*read_trips"),
        ("t.csv", "o_zone_id,d_zone_id,volume / 1,2,5", "trip table.*read_trips"),
        ("t.csv", ",1,2 / 1,0,5 / 2,3,0", "trip table.*read_trips"),
    ],
)
def test_other_formats_are_named(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name=name)


def test_hdf5_is_told_by_its_content(tmp_path):
    (tmp_path / "network").write_bytes(b"\x89HDF\r\n\x1a\n\0\0")
    with pytest.raises(InputError, match="HDF5"):
        splz.read(tmp_path / "network")


def test_a_table_of_visum(read):
    text = (
        "$VISION / * Table: Links / $LINK:NO;FROMNODENO;TONODENO;TSYSSET;LENGTH"
        " / 1;1;2;B,C;0.125km / 1;2;1;;0.125km"
    )
    assert arcs(read(text, name="links.att")) == {(1, 2): 0.125}
    with pytest.raises(InputError, match="not a number"):
        read(text + " / 2;2;3;C;80m", name="links.att")


def test_nearly_all_nodes_isolated(read):
    read("a 1 2 3", name="t.gr")  # Imports are not to be counted.
    tracemalloc.start()
    try:
        with pytest.warns(UserWarning, match="nearly all.*isolated.*from_edges"):
            Graph.from_arrays([53027353], [53098262], [1.0])
        with pytest.warns(UserWarning, match="nearly all.*isolated.*from_edges"):
            read("a 1 90000000 3", name="t.gr")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("row", ["#5,2", "#5,2,3,4", "#A,B", "#5 Road,2"])
def test_a_row_with_a_hash_and_the_wrong_width(read, row):
    with pytest.raises(InputError, match=r"line 4: the row has . fields"):
        read(f"{LINKS} / {row}")


@pytest.mark.parametrize("row", ["# 5,2", "#note, by hand", "#end", "## a,b,c,d"])
def test_comments_stay_comments(read, row):
    assert read(f"{LINKS} / {row}").edge_count == 2


def test_arrays_in_the_wrong_place(tmp_path):
    many, table = np.arange(5000.0), pd.DataFrame({"u": [1], "v": [2], "w": [3]})
    for call in (
        lambda: Graph.from_arrays([0], [1], [1], coords=np.array(3.0)),
        lambda: splz.read(graphml(tmp_path), directed=np.array([True, False])),
        lambda: splz.build(table, weight=many),
        lambda: splz.build(as_graph(table), weight=many.tolist()),
        lambda: splz.build(nx.path_graph(2), weight=pd.Series(many)),
        lambda: splz.build(write(tmp_path / "t.gr", "a 1 2 3"), weight=many),
    ):
        with pytest.raises(InputError, match=r"^(coords|directed|weight) must.{,100}$"):
            call()


def test_python_without_lzma(tmp_path):
    content = lines(LINKS).encode()
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(content))
    (tmp_path / "t.csv.xz").write_bytes(lzma.compress(content))
    code = (
        "import sys; sys.modules.update(lzma=None, _lzma=None); import splz;"
        "print(splz.build(splz.Graph.from_arrays([0], [1], [2])).distances(0)[1]);"
        "print(splz.read('t.csv.gz').edge_count); splz.read('t.csv.xz')"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout.split() == ["2.0", "2"]
    assert "InputError: t.csv.xz: this Python was built without the module lzma" in result.stderr
