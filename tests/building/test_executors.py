"""Builds on executors and on Dask give the same bytes as local ones, even if workers die."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest
import splz
from graphs import awkward, file_bytes, rough_roads
from interruptions import PATIENCE, Inline, wait_until
from numpy.testing import assert_array_equal
from splz.building.progress import Progress

SPAWN = multiprocessing.get_context("spawn")
BUILDS = [
    (rough_roads(1500), {"region_factor": 1}),
    (rough_roads(1500, "float"), {"codec": "lz", "direction": "in", "window": 5, "len_to_dic": 3}),
    (awkward("mixed", "huge"), {"engine": "phast"}),
]


def assert_builds_like_local(executor, folder):
    for graph, options in BUILDS:
        found = file_bytes(graph, folder, executor=executor, **options)
        assert found == file_bytes(graph, folder, **options)


def kill_after_five_regions(monkeypatch, pids):
    """Returns the list of these processes that are still to be killed."""
    victims = [psutil.Process(pid) for pid in pids]

    def advance_to(_, done):
        while done == 5 and victims:
            victims.pop().kill()

    monkeypatch.setattr(Progress, "advance_to", advance_to)
    return victims


def test_a_thread_pool(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert_builds_like_local(pool, tmp_path)


def test_a_process_pool(tmp_path):
    with ProcessPoolExecutor(2, SPAWN) as pool:
        assert_builds_like_local(pool, tmp_path)


def test_several_builds_share_one_pool():
    graphs = [awkward("mixed", seed=seed, size=400) for seed in range(5)]
    with ThreadPoolExecutor(2) as pool, ThreadPoolExecutor(5) as clients:
        indexes = list(clients.map(lambda graph: splz.build(graph, executor=pool), graphs))
    for graph, index in zip(graphs, indexes, strict=True):
        expected = splz.build(graph).predecessors(graph.nodes)
        assert_array_equal(index.predecessors(graph.nodes), expected)


def test_few_results_are_in_flight(monkeypatch):
    executor, ahead = Inline(), []
    monkeypatch.setattr(Progress, "advance_to", lambda _, done: ahead.append(executor.tasks - done))
    splz.build(rough_roads(1500), executor=executor, region_factor=2)
    assert max(ahead) < 8 < executor.tasks / 4


def test_a_broken_process_pool_is_reported_and_the_build_resumes(tmp_path, monkeypatch):
    (graph, options), path = BUILDS[0], tmp_path / "a.splz"
    with ProcessPoolExecutor(1, SPAWN) as pool:
        kill_after_five_regions(monkeypatch, [pool.submit(os.getpid).result(PATIENCE)])
        # The second attempt finds the pool broken before its first task.
        for _ in range(2):
            with pytest.raises(splz.Error, match=r"worker died.*resume"):
                splz.build(graph, path, executor=pool, **options)
    executor = Inline()
    index = splz.build(graph, path, executor=executor, **options)
    assert executor.tasks <= index.info["regions"] - 5
    assert path.read_bytes() == file_bytes(graph, tmp_path, **options)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_dask_cluster(client, tmp_path):
    assert_builds_like_local(client, tmp_path)


def test_indexes_work_in_dask_tasks(client, tmp_path):
    batches = [range(start, start + 40) for start in (0, 100, 200)]
    for path in None, tmp_path / "a.splz":
        index = splz.build(rough_roads(600), path, threads=2)
        expected = [index.distances(batch) for batch in batches]
        futures = [client.submit(splz.Index.distances, index, batch) for batch in batches]
        assert_array_equal(client.gather(futures), expected)


@pytest.mark.parametrize("count", [1, 2], ids=["one", "all"])
def test_dask_workers_killed_part_way(client, tmp_path, monkeypatch, count):
    graph, options = BUILDS[0]
    expected = file_bytes(graph, tmp_path, **options)
    client.wait_for_workers(2, PATIENCE)
    victims = kill_after_five_regions(monkeypatch, list(client.run(os.getpid).values())[:count])
    assert file_bytes(graph, tmp_path, executor=client, **options) == expected
    assert not victims


def test_an_adaptive_dask_cluster_that_starts_without_workers(tmp_path):
    distributed = pytest.importorskip("distributed")
    graph, options = BUILDS[0]
    cluster = distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        cluster.adapt(minimum=0, maximum=2, interval="50ms")
        for _ in range(2):
            wait_until(lambda: not client.nthreads())
            found = file_bytes(graph, tmp_path, executor=client, **options)
            assert found == file_bytes(graph, tmp_path, **options)
