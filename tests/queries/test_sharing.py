"""An index can be shared among threads and processes."""

import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import splz
from graphs import CODECS, awkward, file_bytes, roads, rough_roads
from interruptions import PATIENCE
from numpy.testing import assert_array_equal, assert_equal


def answers(index, source):
    tree, batch = index.query(source), range(source, source + 40)
    return [
        tree.slots,
        tree.predecessors,
        tree.loads(1),
        tree.path(7),
        index.distances(batch),
        index.distances(source, limit=9),
        index.predecessors(batch),
        index.pair_distances(batch, 7),
        index.nearest_source(batch),
        index.nearest_nodes(*index.coords[source]),
    ]


def answers_of_a_new_index(source):
    return answers(splz.build(rough_roads(1500), threads=2), source)


@pytest.mark.parametrize("codec", CODECS)
def test_8_threads_on_one_index_from_its_first_use(tmp_path, codec):
    built = splz.build(rough_roads(1500), tmp_path / "a.splz", codec=codec)
    expected = [answers(built, 100 * thread) for thread in range(8)]
    index, start = splz.open(built.file, threads=2), threading.Barrier(8)

    def work(thread):
        start.wait(PATIENCE)
        for turn in range(thread, thread + 16):
            assert_equal(answers(index, 100 * (turn % 8)), expected[turn % 8])

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(8)))


def test_closing_under_running_queries_is_safe(tmp_path):
    index = splz.build(rough_roads(1500), tmp_path / "a.splz")
    expected, running = answers(index, 0), threading.Barrier(5)

    def work():
        running.wait(PATIENCE)
        while True:
            assert_equal(answers(index, 0), expected)

    with ThreadPoolExecutor(4) as pool:
        futures = [pool.submit(work) for _ in range(4)]
        running.wait(PATIENCE)
        answers(index, 1)
        index.close()
    for future in futures:
        with pytest.raises(splz.InputError, match="closed"):
            future.result()


def test_builds_that_race_for_one_path_leave_one_whole_index(tmp_path):
    graphs, path = [roads(1500, seed) for seed in range(4)], tmp_path / "a.splz"
    with ThreadPoolExecutor(4) as pool:
        indexes = list(pool.map(splz.build, graphs, [path] * 4))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() in [file_bytes(graph, tmp_path) for graph in graphs]
    for graph, index in zip(graphs, indexes, strict=True):
        assert_array_equal(index.distances(0), splz.build(graph).distances(0))


def test_a_file_pickles_by_path_even_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index = splz.build(rough_roads(1500), "a.splz")
    monkeypatch.chdir(tmp_path.parent)
    pickled = pickle.dumps(index)
    assert len(pickled) < 1000
    assert_equal(answers(pickle.loads(pickled), 5), answers(index, 5))


def test_unpickling_notices_a_replaced_file(tmp_path):
    path = tmp_path / "a.splz"
    with splz.build(awkward("ties"), path) as index:
        pickled = pickle.dumps(index)
    splz.build(awkward("ties"), path).close()
    pickle.loads(pickled).close()
    splz.build(awkward("ties"), path, direction="in").close()
    with pytest.raises(splz.InputError, match="replaced"):
        pickle.loads(pickled)


def test_an_index_in_memory_and_its_trees_pickle_by_value():
    with splz.build(rough_roads(1500), direction="in") as index:
        expected, pickled = answers(index, 5), pickle.dumps((index, index.query(5)))
    index, tree = pickle.loads(pickled)
    assert_equal(answers(index, 5), expected)
    assert tree.index is index
    assert_array_equal(tree.predecessors, expected[1])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_workers_query_and_build_after_parallel_work_in_the_parent(tmp_path, method):
    graph, sources = rough_roads(1500), [0, 100, 200]
    indexes = [splz.build(graph, path, threads=2) for path in (None, tmp_path / "a.splz")]
    expected = [answers(indexes[0], source) for source in sources]
    with multiprocessing.get_context(method).Pool(3) as pool:
        for index in indexes:
            found = pool.starmap_async(answers, [(index, source) for source in sources])
            assert_equal(found.get(PATIENCE), expected)
        assert_equal(pool.map_async(answers_of_a_new_index, sources).get(PATIENCE), expected)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_child_forked_in_the_middle_of_queries_uses_the_inherited_index(tmp_path):
    index = splz.build(rough_roads(1500), tmp_path / "a.splz", threads=2)
    expected, over = answers(index, 5), threading.Event()

    def keep_busy():
        while not over.is_set():
            index.distances(index.nodes[:200])

    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(keep_busy)
        try:
            for _ in range(5):
                child = multiprocessing.get_context("fork").Process(
                    target=lambda: assert_equal(answers(index, 5), expected)
                )
                child.start()
                child.join(PATIENCE)
                child.kill()
                assert child.exitcode == 0
        finally:
            over.set()
    busy.result()
