"""Engines, threads and SIMD levels never change the file; no option changes the trees."""

import math

import numpy as np
import pytest
import splz
from graphs import CODECS, KEY_BITS, SHAPES, awkward, file_bytes, rough_roads, tangle, unit_grid
from splz import _core

LARGER = {
    "roads": lambda: rough_roads(1500),
    "float roads": lambda: rough_roads(1500, "float"),
    "128-bit keys": lambda: awkward("mixed", "huge", size=300),
    "core": lambda: tangle(300),
    "grid": lambda: unit_grid(30),
}


def all_trees(index):
    return np.array([index.query(source).slots for source in index.nodes])


def assert_engines_agree(graph, folder, **options):
    expected = file_bytes(graph, folder, engine="dijkstra", **options)
    assert file_bytes(graph, folder, engine="phast", **options) == expected
    assert file_bytes(graph, folder, engine="boundary", **options) == expected


@pytest.mark.parametrize("weights", KEY_BITS)
@pytest.mark.parametrize("shape", SHAPES)
def test_engines_give_one_file_on_awkward_graphs(tmp_path, shape, weights):
    graph = awkward(shape, weights)
    assert_engines_agree(graph, tmp_path)
    scattered = np.arange(graph.node_count) % 3
    assert_engines_agree(graph, tmp_path, partition=scattered, direction="in", len_to_dic=2)


@pytest.mark.parametrize("name", LARGER)
def test_engines_give_one_file_on_larger_graphs(tmp_path, name):
    assert_engines_agree(LARGER[name](), tmp_path)


@pytest.mark.parametrize("codec", CODECS)
def test_codecs_give_the_same_trees_at_every_len_to_dic(codec):
    for graph in rough_roads(1500), awkward("mixed"), awkward("components"):
        expected = all_trees(splz.build(graph))
        for len_to_dic in 1, 2, 3, 4, 8, 16, 1000, math.inf:
            index = splz.build(graph, codec=codec, len_to_dic=len_to_dic)
            assert np.array_equal(all_trees(index), expected), len_to_dic


@pytest.mark.parametrize(
    "options",
    [
        {"codec": "lz", "window": 0},
        {"codec": "lz", "window": 2000},
        {"region_factor": 1e-6},
        {"region_factor": 3},
        {"region_factor": 1e6},
        {"seed": 5},
    ],
    ids=str,
)
def test_other_options_give_the_same_trees(options):
    graph = rough_roads(600)
    found = all_trees(splz.build(graph, **options))
    np.testing.assert_array_equal(found, all_trees(splz.build(graph)))


def batch_answers(index):
    some = index.nodes[::7]
    demand = np.random.default_rng(0).random((len(some), len(some)))
    reachable = np.isfinite(index.distances(some, some))
    return [
        all_trees(index),
        index.predecessors(some),
        index.query(3).edges,
        index.distances(3),
        index.distances(some),
        index.distances(some, some, dtype=np.float32),
        index.pair_distances(some, some[::-1]),
        index.edge_loads(some, some, demand * reachable),
    ]


@pytest.mark.parametrize(
    ("name", "codec"), [*((name, "patch") for name in LARGER), ("roads", "lz"), ("core", "lz")]
)
def test_simd_levels_and_threads_change_nothing(tmp_path, monkeypatch, name, codec):
    graph, path = LARGER[name](), tmp_path / "index.splz"
    expected = batch_answers(splz.build(graph, path, codec=codec, threads=1))
    for level, threads in zip(_core.simd_levels(), [7, 2, 3, 4], strict=False):
        monkeypatch.setenv("SPLZ_SIMD", level)
        assert file_bytes(graph, tmp_path, codec=codec, threads=threads) == path.read_bytes()
        index = splz.open(path, threads=threads)
        assert index.info["simd"] == level
        np.testing.assert_equal(batch_answers(index), expected)


def test_an_unknown_simd_level_is_refused(monkeypatch):
    monkeypatch.setenv("SPLZ_SIMD", "mmx")
    with pytest.raises(splz.InputError, match=r"SPLZ_SIMD.*mmx.*portable"):
        splz.build(awkward("ties"))


def test_a_saved_index_equals_one_built_to_a_file(tmp_path):
    graph = rough_roads(600)
    splz.build(graph).save(tmp_path / "saved.splz")
    assert (tmp_path / "saved.splz").read_bytes() == file_bytes(graph, tmp_path)
