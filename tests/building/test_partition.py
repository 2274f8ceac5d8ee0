"""METIS runs inside the extension, and leaves the rest of the process alone."""

import ctypes
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import splz
from graphs import file_bytes, roads
from interruptions import PATIENCE, ctrl_c_when
from numpy.testing import assert_array_equal
from splz import _core


def network_of(graph):
    edges = graph.tail, graph.head, graph.weight, graph.two_way, graph.reverse_weight
    return _core.Network(graph.node_count, *edges, graph.no_through)


def test_builds_at_once_give_the_same_bytes_as_alone(tmp_path):
    def build(seed):
        folder = tmp_path / str(threading.get_ident())
        folder.mkdir(exist_ok=True)
        return file_bytes(roads(5000), folder, seed=seed % 2, threads=1)

    alone = [build(0), build(1)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(build, range(4))) == alone * 2


def test_the_centre_of_a_star_does_not_take_every_leaf():
    leaves = np.arange(1, 5000)
    star = splz.Graph.from_arrays(0 * leaves, leaves, 600 + leaves % 1400, directed=False)
    assert np.bincount(network_of(star).partition(25, 0)).max() < 1000
    index = splz.build(star)
    for source in 0, 1, 2500, 4999:
        expected = np.r_[source or -9999, 0 * leaves]
        expected[source] = -9999
        assert_array_equal(index.query(source).predecessors, expected)


@pytest.mark.parametrize("direction", ["out", "in"])
def test_a_one_way_path_is_stored_like_a_two_way_one(direction):
    nodes = np.arange(40_000)
    one_way, two_way = (
        splz.build(
            splz.Graph.from_arrays(nodes[:-1], nodes[1:], 1 + nodes[1:] % 7, directed=directed),
            direction=direction,
        )
        for directed in (True, False)
    )
    assert one_way.info["size"] < 1.5 * two_way.info["size"]
    step = -1 if direction == "out" else 1
    for source in 0, 1, 777, 20_000, 38_700, 39_999:
        expected = np.where((source - nodes) * step > 0, nodes + step, -9999)
        assert_array_equal(one_way.query(source).predecessors, expected)


def test_a_build_starts_no_process_and_needs_no_pymetis(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert splz.build(roads(5000), partition="metis").info["regions"] >= 25


@pytest.mark.skipif(sys.platform != "linux", reason="needs the C library by name")
def test_the_random_numbers_of_the_c_library_are_not_used():
    library, network = ctypes.CDLL(None), network_of(roads(5000))
    library.srand(7)
    first = library.rand()
    library.srand(7)
    network.partition(20, 0)
    assert library.rand() == first


def test_ctrl_c_stops_it_and_the_next_one_is_as_before():
    small, rng = network_of(roads(5000)), np.random.default_rng(0)
    before = small.partition(20, 0)
    # A random graph takes METIS seconds to cut into this many parts.
    ends = rng.integers(100_000, size=(2, 400_000))
    large = network_of(splz.Graph.from_arrays(*ends, np.ones(400_000)))
    started, finished = threading.Event(), False
    with ctrl_c_when(started.is_set):
        started.set()
        large.partition(10_000, 0)
        finished = True
    assert not finished
    assert_array_equal(small.partition(20, 0), before)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_child_forked_in_the_middle_of_it_partitions_too():
    network, over = network_of(roads(5000)), threading.Event()
    expected = network.partition(100, 0)

    def keep_busy():
        while not over.is_set():
            network.partition(100, 0)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(keep_busy)
        try:
            for _ in range(5):
                child = multiprocessing.get_context("fork").Process(
                    target=lambda: assert_array_equal(network.partition(100, 0), expected)
                )
                child.start()
                child.join(PATIENCE)
                child.kill()
                assert child.exitcode == 0
        finally:
            over.set()
