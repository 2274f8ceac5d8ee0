"""DIMACS, TNTP and GraphML files, and the limits on every file."""

import gzip
import random
import tracemalloc

import networkx as nx
import numpy as np
import pytest
import splz
from inputs_support import edges, write
from splz import InputError, LimitError, limits

DIMACS = "c tiny\np sp 4 2\na 1 2 5\na 2 3 0.5\n"
TNTP = (
    "<NUMBER OF NODES> 4\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"
    "~\tInit node\tTerm node\tLength (ft)\tFree Flow Time (min)\tToll\t;\n"
    "\t1\t2\t70\t5\t0\t;\n\t2\t3\t80\t0.5\t0;\n"
)
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="length"><default>5</default></key>
<graph edgedefault="directed">
<node id="1"/><node id="2"/><node id="3"/><node id="4"/>
<edge source="1" target="2"/>
<edge source="2" target="3" directed="false"><data key="w">0.5</data></edge>
</graph></graphml>
"""
CSV = "u,v,w\n1,2,5\n2,3,0.5\n"
SAMPLES = {"t.gr": DIMACS, "t_net.tntp": TNTP, "t.graphml": GRAPHML, "t.csv": CSV}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_formats_are_told_by_name_or_content(tmp_path, name, encoding):
    content = SAMPLES[name].replace("\n", "\r\n").encode(encoding)
    for path, data in (
        (tmp_path / name, content),
        (tmp_path / f"{name.upper()}.GZ", gzip.compress(content)),
        (tmp_path / "download.txt", content),
    ):
        path.write_bytes(data)
        graph = splz.read(path)
        assert edges(graph) == [(1, 2, 5), (2, 3, 0.5)]
        assert graph.node_count == (3 if name == "t.csv" else 4)


def test_dimacs_coordinates(tmp_path):
    path = write(tmp_path / "USA-road-t.X.gr", DIMACS)
    nodes = write(tmp_path / "USA-road-d.X.co", "v 2 -121745853 37608914\n")
    graph = splz.read(path)
    assert graph.coords[1].tolist() == [-121.745853, 37.608914]
    assert np.isnan(graph.coords[0]).all() and graph.geographic
    for text, message in [("v 5 0 0", "node 5 is not in"), ("v 1 0 0\nv 1 0 0", "more than once")]:
        write(nodes, text)
        with pytest.raises(InputError, match=message):
            splz.read(path)


def test_tntp_zones_nodes_and_other_weights(tmp_path):
    path = write(tmp_path / "t_net.tntp", TNTP)
    write(tmp_path / "t_node.tntp", "Node X Y ;\n3 30 0 ;\n1 10 0 ;\n2 20 0 ;\n")
    graph = splz.read(path, weight="length", no_through=[3])
    assert graph.weight.tolist() == [70, 80]
    assert graph.ids.take(graph.no_through).tolist() == [1, 3]
    np.testing.assert_array_equal(graph.coords[:, 0], [10, 20, 30, np.nan])


def test_graphml_whose_only_text_id_has_no_edge(tmp_path):
    path = write(tmp_path / "t.graphml", GRAPHML.replace('id="4"', 'id="depot"'))
    assert splz.read(path).nodes.tolist() == ["1", "2", "3", "depot"]


def test_graphml_directions_and_what_networkx_writes(tmp_path):
    path = write(tmp_path / "t.graphml", GRAPHML)
    assert splz.read(path).two_way.tolist() == [False, True]
    network = nx.Graph([("b", "é", {"weight": 1}), ("é", "a", {"weight": 2.5})])
    nx.write_graphml(network, path, encoding="iso-8859-1")
    assert edges(splz.read(path)) == [("b", "é", 1), ("é", "a", 2.5)]
    assert splz.read(path).two_way.all()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("t.gr", "a 2 3 0.5\n", "", "declares 2 arcs but the file has 1"),
        ("t.gr", "0.5", "-1", "line 4: the arc 2 -> 3.*negative"),
        ("t.gr", "a 2 3", "a 2 9", "line 4: node 9"),
        ("t_net.tntp", "\t2\t3\t80\t0.5\t0;\n", "", "LINKS> is 2 but the file has 1"),
        ("t_net.tntp", ".5\t0;\n", "", "line 8: the row has 4 fields"),
        ("t_net.tntp", "\t0.5\t", "\t\t", r"line 8 \(2 -> 3\).*missing"),
        ("t_net.tntp", "\t2\t3", "\t2\t9", "the id 9"),
        ("t_net.tntp", "\t2\t3", "\t2\tx", "'x'"),
        ("t_net.tntp", "NODES> 4", "NODES> many", "line 1"),
        ("t_net.tntp", "NODES> 4", "NODES> -1", "line 1: <NUMBER OF NODES> is '-1'"),
        ("t.graphml", "</graph></graphml>", "", "cut short"),
        ("t.graphml", 'target="3"', 'target="9"', "line 7: node 9 is not in"),
        ("t.graphml", 'target="3"', "", "line 7: <edge> lacks"),
        ("t.graphml", "<default>5</default>", "", r"line 6 \(1 -> 2\).*missing"),
        ("t.graphml", ' edgedefault="directed"', "", "line 6: 'directed' must be"),
        ("t.graphml", '<node id="4"/>', '<node id="4"><graph/></node>', "nested"),
    ],
)
def test_faults(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        splz.read(write(tmp_path / name, SAMPLES[name].replace(old, new)))


@pytest.mark.parametrize("entity", ['"7"', '"&inner;&inner;"', 'SYSTEM "{folder}/seven.txt"'])
def test_graphml_expands_no_entities(tmp_path, entity):
    write(tmp_path / "seven.txt", "7")
    declaration = f"<!ENTITY w {entity.format(folder=tmp_path.as_uri())}><!ENTITY inner '7'>"
    text = GRAPHML.replace("?>", f"?><!DOCTYPE graphml [{declaration}]>").replace("0.5", "&w;")
    with pytest.raises(InputError, match="entities"):
        splz.read(write(tmp_path / "t.graphml", text))


def test_wrong_paths_and_options(tmp_path):
    path = write(tmp_path / "t.gr", DIMACS)
    for arguments, message in [
        ({"path": tmp_path / "none.gr"}, "no such file"),
        ({"path": tmp_path}, "no link.csv"),
        ({"path": path, "mode": "walk"}, "mode='walk' does not apply"),
        ({"path": path, "tolerance": 2}, "tolerance=2 does not apply"),
        ({"path": path, "format": "shape"}, "format must be"),
        ({"path": path, "weight": "time"}, "does not apply"),
        ({"path": path, "encoding": "klingon"}, "unknown encoding"),
    ]:
        with pytest.raises(InputError, match=message):
            splz.read(**arguments)


@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("t.gr", "p sp {0} 1\na 1 2 3\n"),
        ("t.gr", "a 1 {0} 3\n"),
        ("t.tntp", TNTP.replace("NODES> 4", "NODES> {0}").replace("NODE> 2", "NODE> {0}")),
    ],
)
@pytest.mark.filterwarnings("ignore:.*nodes are isolated")
def test_declared_sizes_allocate_nothing(tmp_path, name, template):
    splz.read(write(tmp_path / name, template.format(4)))  # Imports are not to be counted.
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="nodes exceed"):
            splz.read(write(tmp_path / name, template.format(4_000_000_000)))
        path = write(tmp_path / name, template.format(limits.MAX_NODES))
        assert splz.read(path).node_count == limits.MAX_NODES
        nodes = write(tmp_path / "xy", "v 1 0 0" if name == "t.gr" else "1 0 0\n2 0 0\n3 0 0")
        with pytest.raises(LimitError, match="coordinates for only"):
            splz.read(path, nodes=nodes)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", SAMPLES)
def test_endless_lines_and_bombs_are_refused(tmp_path, monkeypatch, name):
    path = tmp_path / name
    monkeypatch.setattr(limits, "MAX_LINE_LENGTH", 2**21)
    write(path, SAMPLES[name] + " " * 2**22)
    with pytest.raises(LimitError, match="limit"):
        splz.read(path)
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**19)
    path.write_bytes(gzip.compress(SAMPLES[name].encode() + b"\n" * 2**20))
    with pytest.raises(LimitError, match="the content exceeds"):
        splz.read(path)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_edge_limit(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_EDGES", 1)
    with pytest.raises(LimitError, match="limit of 1"):
        splz.read(write(tmp_path / name, SAMPLES[name]))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_our_error_or_a_valid_graph(tmp_path, name):
    """Some damage is harmless, as in a comment, and some is refused. Both must occur."""
    content, path, rng, refused = SAMPLES[name].encode(), tmp_path / name, random.Random(0), 0
    for _ in range(100):
        at, count = rng.randint(0, len(content)), rng.randint(0, 3)
        junk = rng.choice(
            [rng.randbytes(count), bytes(rng.choices(b'019.,;e-"<>~#\t\n ', k=count))]
        )
        path.write_bytes(content[:at] + junk + content[at + rng.randint(0, 4) :])
        try:
            graph = splz.read(path)
        except splz.Error as error:
            assert name in str(error)
            refused += 1
        else:
            assert (graph.weight >= 0).all() and (graph.head < graph.node_count).all()
    assert 20 <= refused <= 95
