"""A preloaded index starts its trees from checkpoints, and gives the same ones as the file."""

import math

import numpy as np
import pytest
import splz
from format_reader import IndexFile, sealed
from graphs import CODECS, awkward, file_bytes, rough_roads
from numpy.testing import assert_array_equal
from splz import _core
from turn_oracle import ruled


def assert_preloading_changes_no_tree(graph, path, **options):
    with splz.build(graph, path, **options) as plain, splz.open(path, preload="all") as loaded:
        slots = None
        for node in plain.nodes.tolist():
            slots = loaded.query(node, out=slots).slots
            assert np.array_equal(slots, plain.query(node).slots), node
        assert_array_equal(
            loaded.predecessors(plain.nodes[:9]), plain.predecessors(plain.nodes[:9])
        )


def grid(side, reach):
    """Streets to the nodes up to `reach` further on in each row, and to the next row."""
    nodes = np.arange(side * side)
    tail = np.tile(nodes, reach + 1)
    head = tail + np.repeat([*range(1, reach + 1), side], len(nodes))
    tail, head = tail[head < len(nodes)], head[head < len(nodes)]
    weight = np.random.default_rng(0).integers(1, 100, len(tail))
    return splz.Graph.from_arrays(tail, head, weight, directed=False)


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("codec", CODECS)
def test_roads_with_long_chains(tmp_path, monkeypatch, codec, level):
    monkeypatch.setenv("SPLZ_SIMD", level)
    options = {"codec": codec, "region_factor": 0.1}
    assert_preloading_changes_no_tree(rough_roads(3000), tmp_path / "a.splz", **options)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("len_to_dic", [1, 3, math.inf])
def test_four_bits_per_slot(tmp_path, codec, len_to_dic):
    options = {"codec": codec, "len_to_dic": len_to_dic, "region_factor": 0.1}
    assert_preloading_changes_no_tree(grid(32, 4), tmp_path / "a.splz", **options)


def test_helpers_and_blank_dictionaries(tmp_path):
    for graph in awkward("mixed", "float"), *map(ruled, range(4)):
        assert_preloading_changes_no_tree(graph, tmp_path / "a.splz")


def test_a_ring_whose_checkpoints_do_not_all_fit(tmp_path):
    # Its deltas are tiny and its chains long, so checkpoints would far outgrow the file.
    count, path = 100_000, tmp_path / "a.splz"
    tail = np.arange(count)
    graph = splz.Graph.from_arrays(tail, (tail + 1) % count, np.ones(count), directed=False)
    with splz.build(graph, path, region_factor=0.1) as plain:
        loaded = splz.open(path, preload="all")
        for node in range(0, count, 97):
            assert np.array_equal(loaded.query(node).slots, plain.query(node).slots), node


@pytest.mark.parametrize("codec", CODECS)
def test_nonsense_in_the_blocks_is_refused_or_read_as_without_preloading(tmp_path, codec):
    whole = file_bytes(rough_roads(600), tmp_path, codec=codec, region_factor=0.1)
    rng, path, refused = np.random.default_rng(0), tmp_path / "forged.splz", 0

    def trees(**options):
        try:
            with splz.open(path, threads=1, **options) as index:
                return [index.query(node).slots.tobytes() for node in index.nodes.tolist()]
        except splz.CorruptIndexError:
            return None

    for at in rng.integers(64, IndexFile(whole).spans["network"][0] - 4, 40):
        content = bytearray(whole)
        content[at : at + 4] = rng.bytes(4)
        path.unlink(missing_ok=True)
        path.write_bytes(sealed(content))
        found = trees(preload="all")
        assert found == trees()
        refused += found is None
    assert 0 < refused < 40
