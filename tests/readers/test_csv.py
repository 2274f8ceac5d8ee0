"""Edge lists as people save them give the clean file's graph, or a message with the cause."""

import bz2
import gzip
import lzma

import pandas as pd
import pytest
import splz
from hypothesis import given
from hypothesis import strategies as st
from inputs_support import edges, write

CLEAN = "source,target,length,name\n1,2,1250.5,Rue Émile\n2,30,0.75,Ring\n"
EXPECTED = [(1, 2, 1250.5), (2, 30, 0.75)]


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: splz.read(write(tmp_path / "roads.csv", text), **options)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.upper(),
        CLEAN + "\x1a",
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,,,\n# note\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Links from A to B\nExported 2024-01-02, by hand\n\n" + CLEAN,
        CLEAN.replace("1,2,", "1.0,2.00,"),
        CLEAN.replace("1,2,", "1.000000000000000000e+00,2,"),
        CLEAN.replace("1250.5", '"1,250.5" '),
        CLEAN.replace("Ring", '"Ring,\n' + "long " * 40_000 + '"'),
        "From Node;To Node;Length (m)\n1;2;1.250,5\n2,0;30;0,75\n",
        "# u v w\n1   2\t1250.5\n 2 30 0.75\n",
        ",u,v,weight\n0,1,2,1250.5\n1,2,30,7.5e-1\n",
    ],
    ids=lambda text: repr(text[:60]),
)
def test_spellings(read, text):
    assert edges(read(text)) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(tmp_path, encoding):
    assert edges(splz.read(write(tmp_path / "roads.csv", CLEAN, encoding))) == EXPECTED


def test_a_code_page_is_not_guessed_for_ids(tmp_path):
    path = write(tmp_path / "roads.csv", "u,v,w\nBern,Zürich,1\n", "cp1252")
    with pytest.raises(splz.InputError, match=r"line 2.*set encoding"):
        splz.read(path)
    assert edges(splz.read(path, encoding="cp1252")) == [("Bern", "Zürich", 1)]


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression(tmp_path, module):
    path, packed = tmp_path / "roads", module.compress(CLEAN.encode())
    path.write_bytes(packed)
    assert edges(splz.read(path)) == EXPECTED
    path.write_bytes(packed[:-9])
    with pytest.raises(splz.InputError, match="cut short"):
        splz.read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("u,v,w\n", "no edges"),
        ("1,2,3\n", "no header.*columns"),
        ("u,v,w,w\n1,2,3,4\n", "'w', 'w'"),
        ("u,v,w\n1,2,3,5\n", "line 2: the row has 4 fields"),
        ("u,v,w,x\n1,2,3,4\n1,2,3\n", "line 3: the row has 3 fields"),
        ('u,v,w,x\n1,2,3,"a\nb"\n\n2,3,,c\n', r"line 5 \(2 -> 3\).*missing"),
        ('u,v,w,x\n1,2,3,"Elm\n2,3,4,"Oak\n', "line 2: a quote"),
        ("u,v,w\n1,2,-3\n", "line 2.*negative"),
        ("u,v,w\n1,2,3 km\n", "line 2.*'3 km' is not a number"),
        ("u,v,w\n1,2,1_0\n", "line 2.*not a number"),
        ("u,v,w\n1,2,1e999\n", "line 2.*too large"),
        ("u,v,w\n1,2,9007199254740993\n", r"line 2.*2\^53"),
        ("u;v;w\n1;2;1.250\n", "line 2.*set decimal"),
        ('u,v,w\n1,2,"1,250"\n', "line 2.*set decimal"),
        ("u;v;w\n1;2;1,5\n1;2;2.5\n", "line 3.*decimal mark ','"),
        ("u,v,w\n1,2,3\nTotal,,3\n", "line 3.*missing"),
        ("u,v,w\n1,2,3\n2,NULL,3\n", "line 3.*missing"),
        ("u,v,w\n1,2,3\n#2,3,3\n", "line 3.*'#2'"),
        ("u,v,w\n1,2,3\n#N/A,,\n", "line 3.*'#N/A'"),
        ("u,v,w\n1,2,3\n#REF!,3\n", "line 3.*2 fields"),
        ("u,v,w\n1,6.56891E+09,3\n", "line 2.*lost digits"),
        ("u;v;w\n1;1.000;3\n", "line 2.*thousands separator"),
        ("u,v,w\n7,1,3\n1,007,3\n", "line 3.*'7' and '007'"),
        ("u,v,w,directed\n1,2,3,-1\n", "line 2: 'directed' must be"),
        ("u,v,w\n1,2,3\n\ufeff2,3,4\n", "line 3.*invisible"),
        ("1,2,3\nu,v,w\n2,3,4\n", "line 1.*above the header"),
        ("u,v,time_zone\n1,2,3\n", "cannot tell the weight"),
        ("u,v,w\n1,2,3\n\0\0\0", "NUL"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(splz.InputError, match=rf"roads\.csv.*{message}"):
        read(text)


def test_options_settle_what_the_file_leaves_open(read):
    assert edges(read("u;v;w\n1;2;1.250\n", decimal=",")) == [(1, 2, 1250)]
    assert edges(read("u;v;w\n1;2;1.250\n", decimal=".")) == [(1, 2, 1.25)]
    assert edges(read("1 2 3\n", columns=["v", "u", "w"])) == [(2, 1, 3)]
    names = {"source": "von", "target": "nach", "weight": "zeit", "directed": "einbahn"}
    graph = read("Von:Nach:Zeit:Einbahn\n1:2:3:no\n", delimiter=":", **names)
    assert edges(graph) == [(1, 2, 3)] and graph.two_way.all()
    assert not read("u,v,w,directed\n1,2,3,0\n", directed=True).two_way.any()


def test_columns_do_not_turn_a_header_into_data(read):
    with pytest.raises(splz.InputError, match="line 1"):
        read("a,b,c\n1,2,3\n", columns=["u", "v", "w"])


@pytest.mark.parametrize(
    "ids", [("007", "010"), ("1", "A"), ("1_0", "2"), ("12E3", "5"), ("NA", "EU"), (1, 2**64 - 1)]
)
def test_ids_come_back_as_written(read, ids):
    assert edges(read("u,v,w\n{},{},1\n".format(*ids))) == [(*ids, 1)]


def test_the_node_file_beside(tmp_path):
    path = write(tmp_path / "town_edges.csv", CLEAN)
    nodes = write(tmp_path / "Town_Nodes.csv", "id;x;y\n30;3,5;0\n2;2;0\n1;1;0\n4;4;0\n", "utf-16")
    assert splz.read(path).coords[:, 0].tolist() == [1, 2, 4, 3.5]
    assert splz.read(path, nodes=False).node_count == 3
    for text, message in [
        ("id\n1\n2\n", r"edges\.csv, line 3: node 30 is not in .*Nodes\.csv"),
        ("id\n1\n2\n30\nTotal\n", r"Nodes\.csv, line 5.*'Total'"),
        ("id,x,y\n1,0,0\n2,inf,0\n30,0,0\n", r"Nodes\.csv, line 3.*infinite"),
    ]:
        write(nodes, text)
        with pytest.raises(splz.InputError, match=message):
            splz.read(path)


def test_gmns(tmp_path):
    links = "link_id,from_node_,to_node_id,directed,length,toll_cost\n9,1,2,FALSE,3,4\n"
    write(tmp_path / "link.csv", links)
    write(tmp_path / "node.csv", "node_id,x_coord,y_coord\n1,0.5,0.5\n2,1,1\n")
    write(tmp_path / "config.csv", "dataset_name,crs\ntiny,4326\n")
    for path in (tmp_path, tmp_path / "link.csv"):
        graph = splz.read(path)
        assert edges(graph) == [(1, 2, 3)]
        assert graph.two_way.all() and graph.geographic


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "edges.parquet"
    table = pd.DataFrame({"u": [1], "v": [2**53 + 1], "length": [0.5]})
    table.set_index(["u", "v"]).to_parquet(path)
    pd.DataFrame({"id": [2**53 + 1, 1], "x": [2, 1], "y": 0}).to_parquet(tmp_path / "nodes.parquet")
    assert edges(splz.read(path)) == [(1, 2**53 + 1, 0.5)]
    assert splz.read(path).coords[:, 0].tolist() == [1, 2]
    content = path.read_bytes()
    path.write_bytes(gzip.compress(content))
    assert splz.read(path).edge_count == 1
    path.write_bytes(content[:-20])
    with pytest.raises(splz.InputError, match="cannot be read as Parquet"):
        splz.read(path)


NAMES = st.text("ab ,;\"'é#\n", min_size=1).map(lambda text: f"n{text}n")
WEIGHTS = st.floats(0, 1e15) | st.just(float("inf"))


@given(
    rows=st.one_of(
        st.lists(st.tuples(ids, ids, WEIGHTS), min_size=1)
        for ids in (st.integers(-(2**63), 2**63 - 1), NAMES)
    ),
    style=st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
)
def test_what_pandas_writes_is_read_back(tmp_path, rows, style):
    path = tmp_path / "roads.csv"
    pd.DataFrame(rows, columns=["u", "v", "weight"]).to_csv(path, sep=style[0], decimal=style[1])
    assert edges(splz.read(path, decimal=style[1])) == rows


def test_a_last_row_of_sums_warns(tmp_path):
    text = "link_id,source,target,trips,length\n7,1,2,5,40\n8,2,3,5,25\nTotal,3,5,10,65\n"
    for reader in splz.read, splz.read_trips:
        with pytest.warns(UserWarning, match="line 4: the row 'Total' is read like the others"):
            reader(write(tmp_path / "roads.csv", text))
