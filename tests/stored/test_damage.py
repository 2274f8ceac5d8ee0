"""A damaged file gives `CorruptIndexError` or the right answer, and nonsense never crashes."""

import contextlib
import struct

import numpy as np
import pandas as pd
import pytest
import splz
from format_reader import PAGE, IndexFile, sealed
from graphs import CODECS, awkward, file_bytes, rough_roads

ASKS = [
    lambda index: index.nodes,
    lambda index: index.coords,
    lambda index: index.info["sizes"],
    lambda index: [index.query(node).slots for node in index.nodes[:: index.node_count // 9 + 1]],
    lambda index: index.predecessors(index.nodes[:2]),
    lambda index: index.distances(index.nodes[:6]),
    lambda index: index.distances(index.nodes[0], index.nodes[-3:], limit=2),
    lambda index: index.pair_distances(index.nodes[0], index.nodes[-2:]),
    lambda index: index.nearest_source(index.nodes[:2]),
    lambda index: [index.path(index.nodes[1], node) for node in index.nodes[:20]],
    lambda index: index.query(index.nodes[1]).edge_path(index.nodes[-1]),
    lambda index: index.query(index.nodes[2]).loads(1),
    lambda index: index.query(index.nodes[0]).accumulate(1),
    lambda index: index.edge_loads(index.nodes[:2], index.nodes[-1], 1),
    lambda index: index.coords is not None and index.nearest_nodes(1, 1),
    lambda index: index._stored.edges.ends(),
    lambda index: [parents.copy() for _, parents in index.scan(index.nodes[:20])],
    lambda index: index.next_hops(index.nodes[:9], index.nodes[-1]).tolist(),
    lambda index: index.within(index.nodes[:3], 3).data,
    lambda index: splz.betweenness(index, origins=some(index), limit=[3, None]),
    lambda index: splz.edge_betweenness(index, origins=some(index), ties="split"),
    lambda index: splz.closeness(index, direction="in"),
    lambda index: splz.nearest_sites(index, index.nodes[:3], 2),
]
pytestmark = pytest.mark.filterwarnings("ignore:.*have no route", "ignore:routes often tie")


def some(index):
    return np.arange(index.node_count) < 18


def tiny_graph():
    names = list("abcdefghijklmnopqr")
    edges = pd.DataFrame({"source": names[1:] * 2, "target": ["a"] * 17 + names[:-1]})
    nodes = pd.DataFrame({"x": range(18), "y": 1}, index=names)
    edges["weight"] = edges.index % 4
    return splz.Graph.from_edges(edges, nodes=nodes, no_through=["c"], directed=False)


@pytest.fixture(params=CODECS)
def tiny(request, tmp_path):
    return file_bytes(tiny_graph(), tmp_path, codec=request.param, partition=np.arange(18) // 9)


@pytest.fixture(params=CODECS)
def paged(request, tmp_path):
    """An index of many pages, most of which opening does not read."""
    return file_bytes(rough_roads(1500), tmp_path, codec=request.param)


@pytest.fixture
def opened(tmp_path):
    def open_bytes(content, **options):
        path = tmp_path / "damaged.splz"
        path.unlink(missing_ok=True)
        path.write_bytes(content)
        return splz.open(path, threads=1, **options)

    return open_bytes


def flipped(content, at):
    changed = bytearray(content)
    changed[at] ^= 1 << at * 5 % 8
    return changed


def count_right_answers(opened, content, expected):
    """Insists on the right answer or `CorruptIndexError`, and on the latter from `verify`."""
    right = 0
    with pytest.raises(splz.CorruptIndexError, match=r"damaged\.splz"), opened(content) as index:
        for ask, answer in zip(ASKS, expected, strict=True):
            with contextlib.suppress(splz.CorruptIndexError):
                np.testing.assert_equal(ask(index), answer)
                right += 1
        index.verify()
    return right


def answers(opened, content):
    with opened(content) as index:
        index.verify()
        return [ask(index) for ask in ASKS]


def test_a_file_cut_at_any_length_or_extended_does_not_open(tiny, opened):
    for content in [*(tiny[:length] for length in range(len(tiny))), tiny + b"\0"]:
        with pytest.raises(splz.CorruptIndexError):
            opened(content)


def test_a_flipped_bit_in_any_byte_is_caught(tiny, opened):
    expected = answers(opened, tiny)
    for at in range(len(tiny)):
        count_right_answers(opened, flipped(tiny, at), expected)


def test_damage_to_any_page_is_caught_on_first_use_and_spares_the_rest(paged, opened):
    expected = answers(opened, paged)
    places = [*range(PAGE - 1, len(paged), PAGE), *range(PAGE, len(paged), PAGE), len(paged) - 40]
    right = [count_right_answers(opened, flipped(paged, at), expected) for at in places]
    assert any(0 < count < len(ASKS) for count in right)


def test_verify_names_the_damaged_part(paged, opened):
    file = IndexFile(paged)
    parts = {f"section '{name}'": sum(file.spans[name]) // 2 for name in ["graph", "hierarchy"]}
    parts |= {"region 2": file.regions[2][0], "header": 20, "checksum table": len(paged) - 40}
    for part, at in parts.items():
        with pytest.raises(splz.CorruptIndexError, match=part):
            opened(flipped(paged, at)).verify()


def test_preloading_checks_at_once(paged, opened):
    file = IndexFile(paged)
    in_block, in_graph = flipped(paged, file.regions[1][0]), flipped(paged, file.spans["graph"][0])
    for content, preload in (in_block, "dictionaries"), (in_graph, "all"):
        opened(content).close()
        opened(paged, preload=preload).close()
        with pytest.raises(splz.CorruptIndexError):
            opened(content, preload=preload)


def test_damage_is_not_passed_on_by_save(paged, opened, tmp_path):
    with pytest.raises(splz.CorruptIndexError):
        opened(flipped(paged, 100)).save(tmp_path / "copy.splz")
    assert [path.name for path in tmp_path.iterdir()] == ["damaged.splz"]


def count_refusals(opened, content):
    """Any error but `CorruptIndexError`, such as a panic in the core, fails the test."""
    try:
        index = opened(sealed(content))
    except splz.CorruptIndexError:
        return 1
    refusals = 0
    with index:
        for ask in [*ASKS, splz.Index.verify]:
            try:
                ask(index)
            except splz.CorruptIndexError:
                refusals += 1
    return refusals


def test_nonsense_in_any_byte_under_valid_checksums(tiny, opened):
    assert count_refusals(opened, tiny) == 0
    rng, refused = np.random.default_rng(0), 0
    for at in range(64, len(tiny) - 4):
        content = bytearray(tiny)
        content[at] = rng.choice([content[at] ^ 1, content[at] ^ 0x80, 0xFF, rng.integers(256)])
        refused += count_refusals(opened, content) > 0
    assert refused > len(tiny) / 4


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("weights", ["float", "huge"])
def test_bursts_of_nonsense_with_wide_keys(tmp_path, opened, weights, codec):
    whole = file_bytes(awkward("mixed", weights), tmp_path, codec=codec)
    rng, refused = np.random.default_rng(0), 0
    for at in rng.integers(64, len(whole) - 32, 150):
        content = bytearray(whole)
        content[at : at + 20] = [rng.bytes(20), b"\xff" * 20, bytes(20)][at % 3]
        refused += count_refusals(opened, content) > 0
    assert refused > 50


def test_a_reference_to_itself_is_refused(tiny, opened):
    content, file = bytearray(tiny), IndexFile(tiny)
    for offset, _, _ in file.regions:
        struct.pack_into("<I", content, offset + 4, 0)
    index = opened(sealed(content))
    with pytest.raises(splz.CorruptIndexError, match="reference"):
        index.predecessors(index.nodes)


def test_parents_that_form_a_cycle_are_refused(tmp_path, opened):
    graph = splz.Graph.from_arrays([0, 1, 2], [1, 2, 1], [1, 1, 1])
    content = bytearray(file_bytes(graph, tmp_path))
    file = IndexFile(bytes(content))
    # The arcs into node 1 come from 0 and 2. Name 2 as the tail of both.
    at = content.index(bytes([2, 1, 2]), file.spans["network"][0])
    content[at + 1] = 2
    tree = opened(sealed(content)).query(0)
    for call in tree.path, tree.edge_path, tree.loads, tree.accumulate:
        with pytest.raises(splz.CorruptIndexError, match="parents"):
            call(2)


@pytest.mark.parametrize("count", [2**27, 4_000_000_000])
def test_a_declared_node_count_beyond_the_file_is_refused(tiny, opened, count):
    content = bytearray(tiny)
    struct.pack_into("<II", content, IndexFile(tiny).spans["summary"][0], count, count)
    with pytest.raises(splz.CorruptIndexError):
        opened(sealed(content))


def test_a_newer_format_says_so(tiny, opened):
    with pytest.raises(splz.CorruptIndexError, match=r"version 2.*newer.*upgrade"):
        opened(sealed(tiny, version=2))


@pytest.mark.parametrize("content", [b"", b"p sp 3 2\na 1 2 5\n" * 20, bytes(5000)], ids=len)
def test_a_file_that_is_no_index_says_so(opened, content):
    with pytest.raises(splz.CorruptIndexError, match="not a splz index"):
        opened(content)


def test_a_folder_and_a_missing_file_say_so(tmp_path):
    with pytest.raises(splz.CorruptIndexError, match="not a splz index"):
        splz.open(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"absent\.splz") as error:
        splz.open(tmp_path / "absent.splz")
    assert isinstance(error.value, splz.InputError)
