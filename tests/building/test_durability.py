"""A kill, Ctrl-C or a full disk loses nothing, and a stopped build resumes."""

import logging
import multiprocessing
import os
import shutil
import stat
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import splz
from graphs import awkward, file_bytes, roads, tangle
from interruptions import Inline, ctrl_c_when, has_regions, wait_until
from numpy.testing import assert_array_equal

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "index.splz"


@pytest.fixture
def partial(tmp_path):
    return tmp_path / "index.splz.partial"


@pytest.fixture
def previous(path):
    """The bytes of an index that is already at `path`."""
    splz.build(awkward("ties"), path).close()
    return path.read_bytes()


def stop_part_way(graph, path, **options):
    with pytest.raises(KeyboardInterrupt):
        splz.build(graph, path, executor=Inline(stop_at=8), **options)


def regions_reused(graph, path, **options):
    """Builds, and checks that the file is that of a build from nothing."""
    executor = Inline()
    with splz.build(graph, path, executor=executor, **options) as index:
        assert path.read_bytes() == file_bytes(graph, path.parent, **options)
        assert list(path.parent.iterdir()) == [path]
        return index.info["regions"] - executor.tasks


def test_a_killed_build_keeps_the_old_index_and_resumes(path, partial, previous, caplog):
    graph, options = roads(5000), {"engine": "dijkstra", "threads": 1}
    context = multiprocessing.get_context("spawn")
    builder = context.Process(target=splz.build, args=(graph, path), kwargs=options)
    builder.start()
    try:
        wait_until(lambda: has_regions(path) or not builder.is_alive())
    finally:
        builder.kill()
        builder.join()
    assert path.read_bytes() == previous
    with pytest.raises(splz.CorruptIndexError, match="unfinished"):
        splz.open(partial)
    with caplog.at_level(logging.INFO, "splz"):
        splz.build(graph, path, engine="dijkstra").close()
    assert "resuming after" in caplog.text
    assert path.read_bytes() == file_bytes(graph, path.parent)
    assert not partial.exists()


@pytest.mark.parametrize("options", [{}, {"codec": "lz"}, {"max_size": "1GB"}], ids=str)
def test_resuming_solves_only_the_missing_regions(path, options):
    options = {"region_factor": 0.5} | options
    stop_part_way(roads(1500), path, **options)
    assert not path.exists()
    assert regions_reused(roads(1500), path, **options) > 0


@pytest.mark.parametrize(
    "change",
    [
        {"codec": "patch"},
        {"window": 0},
        {"len_to_dic": 5},
        {"direction": "in"},
        {"region_factor": 0.6},
        {"seed": 3},
        {"partition": "kmeans"},
    ],
    ids=str,
)
def test_regions_of_other_options_are_never_reused(path, change):
    options = {"codec": "lz", "region_factor": 0.5}
    stop_part_way(roads(1500), path, **options)
    assert regions_reused(roads(1500), path, **options | change) == 0


@pytest.mark.parametrize("change", ["weight", "no_through"])
def test_regions_of_a_slightly_different_graph_are_never_reused(path, change):
    base, labels = roads(1500), np.arange(1500) // 100
    stop_part_way(base, path, partition=labels)
    weight = base.weight.copy()
    weight[700] += change == "weight"
    no_through = [700] if change == "no_through" else None
    graph = splz.Graph.from_arrays(
        base.tail, base.head, weight, directed=~base.two_way, no_through=no_through
    )
    assert regions_reused(graph, path, partition=labels) == 0


@pytest.mark.parametrize(
    "harm",
    [
        lambda content: content[:-1],
        lambda content: content[: len(content) // 2],
        lambda content: content[:-300] + bytes(300),
        lambda content: content + b"\xff" * 10**6,
    ],
    ids=["last byte lost", "half lost", "end zeroed", "junk added"],
)
def test_resuming_keeps_only_whole_regions(path, partial, harm):
    stop_part_way(roads(1500), path, region_factor=0.5)
    partial.write_bytes(harm(partial.read_bytes()))
    assert regions_reused(roads(1500), path, region_factor=0.5) > 0


def test_ctrl_c_stops_a_build(path, partial, previous):
    graph = roads(30_000)
    with ctrl_c_when(lambda: has_regions(path)):
        splz.build(graph, path, engine="dijkstra", region_factor=4, threads=2)
    assert path.read_bytes() == previous
    assert partial.stat().st_size < splz.estimate(graph, region_factor=4).size / 2
    with pytest.raises(splz.CorruptIndexError, match="unfinished"):
        splz.open(partial)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_batch_and_the_index_goes_on(threads):
    index = splz.build(tangle(600), threads=threads)
    sources, out = np.resize(index.nodes, 10**6), np.full(10**6, -1.0)
    with ctrl_c_when(lambda: out[0] != -1):
        index.distances(sources, 5, out=out)
    assert out[-1] == -1
    assert index.distances(0, 5) == out[0]


@contextmanager
def disk_full_at(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("share", [0, 0.2, 0.9, 1])
@pytest.mark.parametrize("writer", ["build", "save"])
def test_a_full_disk_keeps_the_old_index_and_frees_the_space(path, previous, writer, share):
    index = splz.build(roads(1500))
    room = int(share * (index.info["size"] - 1))
    with pytest.raises(splz.LimitError, match=r"index\.splz"), disk_full_at(room):
        splz.build(roads(1500), path) if writer == "build" else index.save(path)
    assert path.read_bytes() == previous
    assert list(path.parent.iterdir()) == [path]


def test_an_index_that_will_not_fit_the_disk_is_refused_early(path, previous, monkeypatch):
    options, executor = {"region_factor": 2, "len_to_dic": np.inf}, Inline()
    info = splz.build(roads(5000), **options).info
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=info["size"] // 2))
    with pytest.raises(splz.LimitError, match=r"needs about .* MB.*disk"):
        splz.build(roads(5000), path, executor=executor, **options)
    assert executor.tasks < info["regions"] / 5
    assert path.read_bytes() == previous
    assert list(path.parent.iterdir()) == [path]


def test_an_index_that_will_not_fit_memory_is_refused(monkeypatch):
    monkeypatch.setattr("splz.building.free_memory", lambda: 10_000)
    with pytest.raises(splz.LimitError, match="memory"):
        splz.build(roads(1500))


@posix_only
@pytest.mark.parametrize("writer", ["build", "save"])
def test_replacing_an_open_index_leaves_its_reader_working(path, writer):
    expected = splz.build(roads(1500), path).predecessors(range(1500))
    reader, other = splz.open(path), awkward("ties")
    splz.build(other, path) if writer == "build" else splz.build(other).save(path)
    assert_array_equal(reader.predecessors(range(1500)), expected)
    reader.verify()
    assert splz.open(path).node_count == other.node_count


@posix_only
def test_an_index_can_be_saved_over_its_own_file(path, previous):
    splz.open(path).save(path)
    assert path.read_bytes() == previous


@posix_only
def test_files_get_ordinary_permissions_and_keep_theirs(path, tmp_path):
    (tmp_path / "plain").touch()
    splz.build(awkward("ties"), path)
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode
    path.chmod(0o640)
    splz.build(awkward("ties"), path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


@pytest.mark.parametrize("name", ["absent/a.splz", "index.splz/a.splz", "."])
def test_an_unwritable_destination_is_reported_before_any_work(tmp_path, previous, name):
    # The input does not exist either, so this error comes before it is read.
    with pytest.raises(splz.InputError) as error:
        splz.build(tmp_path / "unread.gr", tmp_path / name)
    assert str(error.value).startswith(f"{tmp_path / name}: ")
    with pytest.raises(splz.InputError):
        splz.build(awkward("ties")).save(tmp_path / name)


def test_only_an_index_an_empty_file_or_a_splz_file_is_replaced(tmp_path):
    graph, file = awkward("ties"), tmp_path / "nodes.csv"
    file.write_text("id,x,y\n")
    for write in lambda: splz.build(graph, file), lambda: splz.build(graph).save(file):
        with pytest.raises(splz.InputError, match=r"nodes\.csv exists and is not an index"):
            write()
    assert [other.read_text() for other in tmp_path.iterdir()] == ["id,x,y\n"]
    splz.build(graph, file.rename(tmp_path / "broken.splz")).close()
    file.touch()
    for _ in range(2):
        splz.build(graph, file).close()
    splz.open(file).verify()


def test_a_read_only_index_is_not_replaced(path, previous):
    path.chmod(0o444)
    if os.access(path, os.W_OK):
        pytest.skip("this user may write any file")
    with pytest.raises(splz.InputError, match="read-only"):
        splz.build(awkward("zeros"), path)
    assert path.read_bytes() == previous


def test_the_input_is_not_overwritten(tmp_path):
    source = tmp_path / "a.gr"
    source.write_text("p sp 2 1\na 1 2 5\n")
    with pytest.raises(splz.InputError, match="is the input"):
        splz.build(source, source)
    assert source.read_text() == "p sp 2 1\na 1 2 5\n"


def test_arrays_outlive_close_and_other_use_is_an_error(path):
    with splz.build(roads(600), path) as index:
        tree = index.query(3)
        arrays = [index.nodes, index.coords, tree.slots, tree.predecessors, index.distances(3)]
        copies = [array.copy() for array in arrays]
    index.close()
    path.write_bytes(b"")
    np.testing.assert_equal(arrays, copies)
    assert "closed" in repr(index)
    for use in [
        lambda: index.query(3),
        lambda: index.distances(3),
        lambda: index.path(3, 4),
        lambda: index.nearest_nodes(0, 0),
        lambda: index.info,
        lambda: index.save(path),
        index.verify,
        lambda: tree.edges,
        lambda: tree.path(4),
    ]:
        with pytest.raises(splz.InputError, match="closed"):
            use()
