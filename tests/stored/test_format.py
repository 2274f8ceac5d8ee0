"""Files of format 1 stay readable, and docs/format.md describes what splz writes.

The golden files are never rebuilt. A change that cannot read them needs a new format version.
"""

import hashlib
from pathlib import Path

import numpy as np
import pytest
import splz
from format_reader import IndexFile, apply_patches, apply_tokens
from graphs import CODECS, awkward, rough_roads, tangle
from numpy.testing import assert_array_equal, assert_equal
from oracle import Oracle
from splz.ids import NodeIds

FOLDER = Path(__file__).parents[1] / "golden"
SHA256 = {
    "patch-text": "9d13dd87cb13d996adeef817c632aad0181c4651f9c09ded4e638ed07b5b6ced",
    "lz-text": "6a43179eb4d948703a1672779ee874eb948fbf0030696791ee3875a849e3715f",
    "patch-in-64": "f416b0dd18fba37e52cd6f2d2f524fb6496cade1a823b770c21e96b38cc141b8",
    "lz-in-128": "66e2ae1e7241a89f8abd33a43a1959e9311e3a101bcf6f67fb1b515546872c76",
    "patch-range": "f9cd0220419c05aa742edb27d3de38dbee8ac1a8c8ab20b063fde04e6d5ab356",
}


def town(ids, unit=1, spur=1, **options):
    """A ring with chords, a hub at 0, no-through nodes, a dead end and an isolated node."""
    ring = len(ids) - 2
    edges = [(node, (node + 1) % ring, node % 4 * unit, node % 5 == 0) for node in range(ring)]
    edges += [(node, (node + 7) % ring, 5 * unit, True) for node in range(0, ring, 3)]
    edges += [(node, 0, (6 + node % 3) * unit, False) for node in range(2, 22)]
    edges += [(3, 3, unit, True), (2, 3, unit, True), (4, 9, np.inf, False), (8, ring, spur, True)]
    tail, head, weight, directed = zip(*edges, strict=True)
    options |= {"directed": directed, "no_through": [ids[5], ids[12]]}
    return splz.Graph(NodeIds(ids), tail, head, weight, **options)


TEXT = town(
    [f"Straße {number}" for number in range(40, 0, -1)],
    coords=[[(8_800_000 + 137 * node) / 1e6, (53_000_000 + node**2) / 1e6] for node in range(40)],
    crs="EPSG:4326",
)
FLOATS = town(
    [node**5 - 1000 for node in range(140)],
    unit=0.1,
    coords=[[np.nan, np.nan]] + [[1000 + node / 7, node / 3] for node in range(139)],
)
HUGE = town(
    [2**63 + 3 * node for node in range(26)],
    spur=2.0**80,
    coords=[[500 * node, -node] for node in range(26)],
)
#: Per file: its graph, direction and key bits.
GOLDEN = {
    "patch-text": (TEXT, "out", 32),
    "lz-text": (TEXT, "out", 32),
    "patch-in-64": (FLOATS, "in", 64),
    "lz-in-128": (HUGE, "in", 128),
    "patch-range": (town(list(range(1, 27))), "out", 32),
}


def assert_reader_agrees(file, index, sources):
    assert file.ids() == index.nodes.tolist()
    assert_equal(file.coords(), index.coords)
    assert file.meta["options"] == index.info["options"]
    assert (file.user_count, file.edge_count) == (index.node_count, index.edge_count)
    for source in sources:
        tree, slots = index.query(index.nodes[source]), file.slots(source)
        assert slots == tree.slots.tolist()
        links = [file.parent_and_edge(slots, node) for node in range(file.user_count)]
        links = [link or (splz.NO_PARENT,) * 2 for link in links]
        assert_array_equal(np.transpose(links), [tree.predecessors, tree.edges])
        for by_hierarchy in False, True:
            assert file.distances(source, by_hierarchy) == tree.distances.tolist()


def test_the_golden_files_are_unchanged():
    found = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in FOLDER.iterdir()}
    assert found == SHA256


@pytest.mark.parametrize("name", GOLDEN)
def test_golden_files_open_and_give_the_right_answers(name):
    graph, direction, key_bits = GOLDEN[name]
    with splz.open(FOLDER / f"{name}.splz") as index:
        index.verify()
        assert (index.direction, index.info["key_bits"]) == (direction, key_bits)
        assert name.startswith(index.info["options"]["codec"])
        assert (index.crs, index.geographic) == (graph.crs, graph.geographic)
        assert index.nodes.tolist() == graph.nodes.tolist()
        assert_equal(index.coords, graph.coords)
        Oracle(graph, direction).check_index(index)


@pytest.mark.parametrize("name", GOLDEN)
def test_the_documented_reader_decodes_the_golden_files(name):
    path = FOLDER / f"{name}.splz"
    file = IndexFile(path.read_bytes())
    assert 0 < file.departure_count < len(file.owner), "both kinds of helper"
    assert_reader_agrees(file, splz.open(path), range(file.user_count))


def test_the_golden_files_cover_every_kind_of_id_and_dictionary():
    files = [IndexFile(path.read_bytes()) for path in FOLDER.iterdir()]
    assert {file.meta["ids"] for file in files} == {"range", "int64", "uint64", "text"}
    widths = {file.block(at)[0][-1] for file in files for at in range(len(file.regions))}
    assert widths == {0, 2, 4}


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize(
    "make",
    [lambda: rough_roads(20_000), lambda: tangle(300), lambda: awkward("mixed", "float", size=300)],
    ids=["long gaps and matches", "a core", "nested hubs"],
)
def test_the_documented_reader_decodes_new_files(tmp_path, make, codec):
    path = tmp_path / "new.splz"
    index = splz.build(make(), path, codec=codec, len_to_dic=4)
    assert_reader_agrees(IndexFile(path.read_bytes()), index, [7, index.node_count - 1])


def test_the_documented_examples():
    patched = apply_patches([0] * 5000, bytes.fromhex("32 00 01 F0 0F 0A"))
    assert {node: slot for node, slot in enumerate(patched) if slot} == {3: 2, 4003: 15}
    assert apply_tokens([0, 1, 2, 3, 4, 5], bytes.fromhex("03 02 F7 02 42")) == [2, 3, 4, 7, 0, 1]
