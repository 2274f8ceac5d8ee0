"""The edges' ends, attributes and shapes, on their way from a graph through an index file."""

import contextlib
import json

import numpy as np
import pytest
import splz
from format_reader import IndexFile, Varints, sealed
from graphs import DIRECTIONS, SHAPES, awkward, file_bytes, roads
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from splz._stored.columns import DECODERS, ENCODERS, Decoder
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.values.conversion import objects

from stored.test_format import FOLDER, GOLDEN

ATTRIBUTES = {
    "way": [2**63 - 1, -(2**63), 7, 7],
    "length": [12.5, 12.4, 0, 1e6],
    "time": [np.pi, np.nan, np.inf, 1e300],
    "name": ["Straße", None, "", "Straße"],
}
BENDS = [[[0.25, 0.5], [0.75, 0.5]], [], [], [[1 / 3, 2]]]


def village():
    shapes = Shapes(np.array([0, 2, 2, 2, 3]), np.array(BENDS[0] + BENDS[3]))
    return splz.Graph(
        NodeIds.range(0, 3),
        [1, 1, 0, 2],
        [0, 2, 1, 2],
        [1, 2, 3, 4],
        directed=False,
        coords=[[0, 0], [1, 0], [1, 1]],
        attributes=ATTRIBUTES,
        shapes=shapes,
        source_file="village.gpkg",
        weight_name="minutes",
        credit="© The parish",
    )


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_edge_keeps_its_ends(tmp_path, shape, direction):
    plain = awkward(shape)
    back = np.random.default_rng(0).choice([1, 2, np.inf], plain.edge_count)
    options = {"directed": ~plain.two_way, "no_through": plain.no_through, "reverse_weight": back}
    for graph in plain, splz.Graph(plain.ids, plain.tail, plain.head, plain.weight, **options):
        index = splz.build(graph, tmp_path / "x.splz", direction=direction)
        assert_array_equal(index._stored.edges.ends(), [graph.tail, graph.head])
        assert index._stored.edges.is_oriented
        assert_array_equal(index._stored.no_through, graph.no_through)
        documented = IndexFile(index.file.read_bytes()).ends()
        assert_array_equal(np.transpose(documented), [graph.tail, graph.head])


def test_attributes_shapes_and_origin_are_kept(tmp_path):
    index = splz.build(village(), tmp_path / "x.splz")
    edges, file = index._stored.edges, IndexFile(index.file.read_bytes())
    assert_equal({name: edges.attribute(name).tolist() for name in ATTRIBUTES}, ATTRIBUTES)
    assert_equal(file.attributes(), ATTRIBUTES)
    assert [part.tolist() for part in np.split(edges.shapes.xy, edges.shapes.first[1:-1])] == BENDS
    assert file.shapes() == BENDS
    facts = [index.info[key] for key in ("source_file", "weight", "credit", "attributes")]
    assert facts == ["village.gpkg", "minutes", "© The parish", list(ATTRIBUTES)]
    with pytest.raises(splz.InputError, match=r"no edge attribute 'toll'.*'way', 'length'"):
        edges.attribute("toll")


def test_a_network_without_edges():
    none = np.array([], int)
    attributes = {"way": none, "name": objects([])}
    index = splz.build(splz.Graph(NodeIds.range(0, 2), none, none, none, attributes=attributes))
    index.verify()
    assert index._stored.edges.attribute("way").tolist() == []


def test_ends_take_about_a_bit_per_edge():
    graph = roads(3000)
    assert splz.build(graph).info["sizes"]["ends"] < graph.edge_count / 7


@pytest.mark.parametrize("name", GOLDEN)
def test_an_older_file_gives_the_ends_that_its_arcs_tell(name):
    graph, index = GOLDEN[name][0], splz.open(FOLDER / f"{name}.splz")
    edges, given = index._stored.edges, np.array([graph.tail, graph.head])
    found = np.array(edges.ends())
    known = found[0] >= 0
    assert not edges.is_oriented
    assert known.mean() > 0.9 and not known[graph.tail == graph.head].any()
    assert_array_equal(np.sort(found[:, known], axis=0), np.sort(given[:, known], axis=0))
    assert_array_equal(found[:, known & ~graph.two_way], given[:, known & ~graph.two_way])
    assert (edges.shapes, index.info["attributes"], index.info["weight"]) == (None, [], None)


@given(
    st.tuples(st.just("integers"), st.lists(st.integers(-(2**63), 2**63 - 1)))
    | st.tuples(st.just("floats"), st.lists(st.floats()))
    | st.tuples(st.just("floats"), st.lists(st.integers(-(10**9), 10**9).map(lambda n: n / 1e7)))
    | st.tuples(st.just("texts"), st.lists(st.none() | st.text(st.characters(), max_size=3)))
)
def test_columns_read_back(case):
    kind, values = case
    array = np.array(values, {"integers": np.int64, "floats": float, "texts": object}[kind])
    data = ENCODERS[kind](array)
    decoder = Decoder(data)
    assert_array_equal(DECODERS[kind](decoder, len(values)), array, strict=True)
    decoder.finish()
    assert_array_equal(np.array(getattr(Varints(data), kind)(len(values)), array.dtype), array)


def test_the_documented_example():
    assert ENCODERS["floats"](np.array([12.5, 12.4])) == bytes.fromhex("01 FA 01 01")


@pytest.mark.parametrize("section", ["ends", "attributes", "shapes", "meta"])
def test_forged_sections_are_refused_and_never_crash(tmp_path, section):
    whole, path = file_bytes(village(), tmp_path), tmp_path / "forged.splz"
    start, end = IndexFile(whole).spans[section]
    if section == "meta":
        end = start + len(json.dumps({"attributes": IndexFile(whole).meta["attributes"]}))
    messages = []
    for at in range(start, end):
        for byte in 0, ord("9"), 0x7F, 0xFF:
            path.unlink(missing_ok=True)
            path.write_bytes(sealed(whole[:at] + bytes([byte]) + whole[at + 1 :]))
            try:
                with splz.open(path, threads=1) as index:
                    with contextlib.suppress(splz.CorruptIndexError):
                        assert 0 <= np.min(ends := index._stored.edges.ends()) <= np.max(ends) < 3
                    index.verify()
            except splz.CorruptIndexError as error:
                messages.append(str(error))
    assert sum(f"section '{section}'" in message for message in messages) > (end - start) / 2
