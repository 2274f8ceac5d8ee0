"""OpenStreetMap's file formats: their variants, damage, and real extracts."""

import bz2
import gzip
import itertools
import lzma
import random
import threading
import zlib
from contextlib import suppress

import numpy as np
import osm_files as osm
import pytest
import splz
from inputs_support import arcs
from interruptions import ctrl_c_when
from osm_files import Node, Relation, Way, content, message, pbf, tags, xml
from splz import InputError, LimitError
from splz.readers.formats import osm as reader

TOWN = [
    *(Node(number, -3.5 + number % 3 / 1000, 40 + number // 3 / 1000) for number in range(1, 8)),
    Node(8, -3.49, 40.01, tags("barrier=bollard")),
    Way(1, [1, 2, 3, 4], tags("highway=primary, name=Calle Ñ, maxspeed:forward=DE:zone30")),
    Way(2, [3, 5, 8, 6], tags("highway=service, oneway=-1")),
    Way(3, [6, 7], tags("route=ferry, duration=0:10")),
    Way(4, [1, 5, 7, 1], tags("building=yes")),
    Relation(1, tags("type=restriction")),
]
XML, PBF = xml(TOWN), pbf(TOWN)


@pytest.fixture
def read(tmp_path):
    def read(data, name="a.osm.pbf", **options):
        (tmp_path / name).write_bytes(data)
        return splz.read(tmp_path / name, **options)

    return read


VARIANTS = {
    "plain-nodes.pbf": pbf(TOWN, dense=False),
    "uncompressed.pbf": pbf(TOWN, compress=False),
    "one-block.pbf": pbf(TOWN, per_block=99),
    "units.pbf": pbf(TOWN, granularity=1000, offset=-2_000_000),
    "joined.pbf": PBF + osm.block(b"Index", b"?") + PBF,
    "pbf-by-content": PBF,
    "pbf-as.osm": PBF,
    "xml-as.pbf": XML,
    "a.xml": XML,
    "a.osm.gz": gzip.compress(XML),
    "a.osm.bz2": bz2.compress(XML),
    "a.osm.xz": lzma.compress(XML),
    "windows.osm": b"\xef\xbb\xbf" + XML.replace(b"\n", b"\r\n").replace(b'"', b"'"),
    "utf16.osm": XML.decode().replace("UTF-8", "UTF-16").encode("utf-16"),
    "latin.osm": XML.decode().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "comments.osm": XML.replace(b"<way", b'<!-- <way id="9"> --><bounds/><way'),
    "deleted.osm": XML.replace(b'<way id="4"', b'<way id="4" action="delete"')
    .replace(b"building", b"route")
    .replace(b'v="yes"', b'v="ferry"'),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_every_form_gives_the_same_graph(read, name):
    # The notes differ where a relation is repeated.
    assert content(read(VARIANTS[name], name))[1:] == content(read(XML, "plain.osm"))[1:]


def test_xml_in_another_encoding_than_it_declares(read):
    data = XML.decode().encode("cp1252")
    with pytest.warns(UserWarning, match="set encoding"):
        read(data, "a.osm")
    assert content(read(data, "a.osm", encoding="cp1252")) == content(read(PBF))


def test_ways_that_carry_the_places_of_their_nodes(read):
    text = b"""<osm><way id="1"><nd ref="5" lat="1" lon="2"/><nd ref="6" lat="1.5" lon="2"/>
        <nd ref="7"/><tag k="highway" v="road"/></way></osm>"""
    lists = [5, 6, 7], [10**7, 15 * 10**6, 2**31 - 1], [2 * 10**7, 2 * 10**7, 2**31 - 1]
    way = message((1, 1), (2, b"\1"), (3, b"\2"), *enumerate(map(osm.deltas, lists), 8))
    strings = message((1, b""), (1, b"highway"), (1, b"road"))
    data = osm.header() + osm.block(b"OSMData", message((1, strings), (2, message((3, way)))))
    assert read(data).coords.tolist() == [[2, 1], [2, 1.5]]
    assert content(read(data)) == content(read(text, "a.osm"))


def with_blob(*fields, size=None):
    return osm.header() + osm.framed(b"OSMData", message(*fields), size)


MOVED = [*TOWN, Node(1, 0, 0)]
REDRAWN = [*TOWN, Way(1, [1, 2], tags("highway=primary"))]
VERSIONS = b'<osm><way id="7" version="1"/><way id="7" version="2" visible="false"/></osm>'
FAULTS = {
    "empty.pbf": (b"", "is empty"),
    "cut.pbf": (PBF[:-9], "cut short after"),
    "cut-in-length.pbf": (PBF + b"\0\0", "cut short after"),
    "flipped.pbf": (PBF[:-1] + bytes([PBF[-1] ^ 1]), r"block at byte \d+ is damaged"),
    "misspelt.pbf": (PBF.replace(b"OSMData", b"OSMDate", 1), "damaged: its type"),
    "no-header.pbf": (PBF[len(osm.header(b"DenseNodes")) :], "no OSMHeader"),
    "huge-header.pbf": (PBF + b"\x7f\xff\xff\xff", "size of 2147483647 bytes"),
    "huge-data.pbf": (with_blob((1, b""), size=2**31 - 1), "size of 2147483647 bytes"),
    "huge-content.pbf": (with_blob((2, 2**31 - 1), (3, b"")), "size of 2147483647 bytes"),
    "bomb.pbf": (with_blob((2, 99), (3, zlib.compress(bytes(2**20)))), "declared size"),
    "zstd.pbf": (with_blob((2, 9), (7, b"?")), "Zstandard.*osmium cat"),
    "feature.pbf": (osm.header(b"Future"), "feature 'Future'"),
    "history.osh.pbf": (osm.header(b"HistoricalInformation"), "history file.*time-filter"),
    "moved.pbf": (pbf(MOVED), "node 1 has several versions"),
    "redrawn.pbf": (pbf(REDRAWN), "way 1 has several versions"),
    "gzipped.pbf.gz": (gzip.compress(PBF), "unpack"),
    "page.pbf": (b"<!DOCTYPE html><html></html>", "not an OpenStreetMap file.*<html>"),
    "nodes-only.pbf": (pbf(TOWN[:8]), "no roads for driving.*no ways at all"),
    "ways-only.pbf": (pbf(TOWN[8:]), "no roads for driving.*lacks the nodes"),
    "buildings.pbf": (pbf(TOWN[:8] + TOWN[11:]), "no roads for driving.*1 way; try another mode"),
    "history.osh": (VERSIONS, "way 7 has several versions, as in a history file"),
    "changes.osm": (b"<osmChange/>", "only lists changes"),
    "cut.osm": (XML[:-40], "cut short in line 15"),
    "cut-between.osm": (XML.removesuffix(b"</osm>\n"), "cut short"),
    "cut.osm.gz": (gzip.compress(XML)[:-20], "cut short"),
    "number.osm": (XML.replace(b"40.0010000", b"40,001"), "line 5: the lat of <node> is '40,001'"),
    "no-ref.osm": (XML.replace(b'ref="5"', b""), "line 12: <nd> has no ref"),
    "off-globe.osm": (XML.replace(b"40.0010000", b"400"), "node 3 lies outside"),
    "unclosed.osm": (XML.replace(b"</way>", b"</node>", 1), "line 11: "),
    "entity.osm": (
        XML.replace(b"<osm", b'<!DOCTYPE osm [<!ENTITY a "b">]><osm').replace(b"Calle", b"&a;"),
        "line 11: .*entity",
    ),
    "timeout.osm": (
        XML.replace(b"</osm>", b"<remark> runtime error: Query timed out </remark></osm>"),
        "incomplete: runtime error",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults(read, name):
    data, expected = FAULTS[name]
    with pytest.raises(InputError, match=f"{name}.*{expected}"):
        read(data, name)


def test_a_flipped_bit_in_a_pbf_file_never_changes_the_graph(read):
    expected, harmless = content(read(PBF)), 0
    for at in range(len(PBF)):
        with suppress(InputError):
            flipped = PBF[:at] + bytes([PBF[at] ^ 1 << at % 8]) + PBF[at + 1 :]
            assert content(read(flipped)) == expected
            harmless += 1
    assert harmless < len(PBF) / 10


@pytest.mark.parametrize("name", ["a.pbf", "a.osm"])
def test_mutations_give_a_graph_or_an_input_error(read, name):
    rng, outcomes = random.Random(0), set()
    whole = XML if name == "a.osm" else osm.primitive_block(TOWN)
    for _ in range(300):
        data, at = bytearray(whole), rng.randrange(len(whole))
        data[at : at + rng.choice([1, 1, 1, 0, 9])] = rng.choice([rng.randbytes(1), b"\xff" * 9])
        if name == "a.pbf":
            data = osm.header() + osm.block(b"OSMData", bytes(data))
        try:
            outcomes.add(bool(np.isfinite(read(data, name).weight).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_roads_that_exceed_the_free_memory(read, monkeypatch):
    monkeypatch.setattr(reader, "free_memory", lambda: 200)
    with pytest.raises(LimitError, match="pass a bbox"):
        read(PBF)


def test_ctrl_c(read, monkeypatch):
    started = threading.Event()

    def endless(*_):
        yield "<osm>"
        started.set()
        yield from itertools.repeat("<bounds/>" * 1000)

    monkeypatch.setattr(reader, "text_chunks", endless)
    with ctrl_c_when(started.is_set):
        read(XML, "a.osm")


def test_real_xml_agrees_with_osmnx(data, tmp_path):
    osmnx = pytest.importorskip("osmnx")
    path = tmp_path / "krems.osm"
    path.write_bytes(gzip.decompress((data / "osm" / "krems.osm.gz").read_bytes()))
    graph = splz.read(path, weight="length", simplify=False)
    ways = set(graph.attributes["osm_id"].tolist())
    theirs = osmnx.graph_from_xml(path, simplify=False, retain_all=True).edges(data=True)
    expected = {(u, v): edge["length"] for u, v, edge in theirs if edge["osmid"] in ways}
    assert len(expected) > graph.edge_count
    assert arcs(graph) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("mode", ["drive", "bike", "walk"])
def test_simplifying_keeps_the_distances_in_a_real_extract(data, mode):
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    def distances(graph, nodes):
        found = arcs(graph)
        ends = [graph.ids.positions(list(end)) for end in zip(*found, strict=True)]
        matrix = coo_array((list(found.values()), ends), shape=(graph.node_count,) * 2)
        return dijkstra(matrix, indices=graph.ids.positions(nodes[::300]))[:, graph.ids.find(nodes)]

    path = data / "osm" / "Helsinki.osm.pbf"
    simple, full = splz.read(path, mode=mode), splz.read(path, mode=mode, simplify=False)
    assert simple.node_count + len(simple.shapes.xy) == full.node_count
    np.testing.assert_allclose(distances(simple, simple.nodes), distances(full, simple.nodes))
