"""Limits on memory and CPUs are found, and running into one raises an error."""

import math
import os
import pickle
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import splz
from graphs import roads
from interruptions import PATIENCE
from splz.system import resources
from splz.system.cgroups import ControlGroups

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
MB = 10**6

V2 = "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"
V1 = (
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "34 32 0:31 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)


def v2_group(folder):
    """500 MB, of which 450 are in use besides cached files, and a quota of 2 CPUs."""
    return {
        f"{folder}/memory.max": 500 * MB,
        f"{folder}/memory.current": 480 * MB,
        f"{folder}/memory.stat": f"anon 1\nactive_file {10 * MB}\ninactive_file {20 * MB}",
        f"{folder}/cpu.max": "150000 100000",
    }


def v1_group(folder):
    return {
        f"memory/{folder}/memory.limit_in_bytes": 500 * MB,
        f"memory/{folder}/memory.usage_in_bytes": 480 * MB,
        f"memory/{folder}/memory.stat": f"inactive_file 7\ntotal_inactive_file {30 * MB}",
        f"cpu,cpuacct/{folder}/cpu.cfs_quota_us": 200_000,
        f"cpu,cpuacct/{folder}/cpu.cfs_period_us": 100_000,
    }


def groups_of(root, membership, mounts, files):
    files = {f"sys/fs/cgroup/{name}": content for name, content in files.items()}
    files |= {"proc/self/cgroup": membership, "proc/self/mountinfo": mounts}
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{content}\n")
    return ControlGroups(root)


MACHINES = {
    "container, v2": ("0::/", V2, v2_group(".")),
    "job, nested v2": (
        "0::/slurm/job/step",
        V2,
        v2_group("slurm/job")
        | {"slurm/job/step/memory.max": "max", "slurm/job/step/cpu.max": "max 100000"}
        | {"slurm/memory.max": 10**12, "slurm/memory.current": 10**9},
    ),
    "throttled below its maximum": (
        "0::/",
        V2,
        v2_group(".") | {"./memory.high": 500 * MB, "./memory.max": 900 * MB},
    ),
    "throttled only": (
        "0::/",
        V2,
        v2_group(".") | {"./memory.high": 500 * MB, "./memory.max": "max"},
    ),
    "never throttled": ("0::/", V2, v2_group(".") | {"./memory.high": "max"}),
    "container, v1": (
        "4:memory:/docker/a\n3:cpuset:/\n2:cpu,cpuacct:/docker/a\n0::/",
        V1.format("/docker/a"),
        v1_group("."),
    ),
    "job, v1": (
        "4:memory:/job/step\n2:cpu,cpuacct:/job/step",
        V1.format("/"),
        v1_group("job")
        | {"memory/job/step/memory.limit_in_bytes": 2**63 - 4096}
        | {"cpu,cpuacct/job/step/cpu.cfs_quota_us": -1},
    ),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_what_a_control_group_leaves_counts(tmp_path, monkeypatch, machine):
    groups = groups_of(tmp_path, *MACHINES[machine])
    monkeypatch.setattr(resources, "_control_groups", lambda: groups)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(96), raising=False)
    assert resources.free_memory() == 50 * MB
    assert (resources.thread_count(None), resources.thread_count(7)) == (2, 7)
    index = splz.build(roads(1500))
    with pytest.raises(splz.LimitError, match=r"72\.0 MB.*only 50\.0 MB"):
        index.distances(np.resize(index.nodes, 6000))


@pytest.mark.parametrize("files", [("", "", {}), ("junk", "1 - \n - ", {}), ("0::/a", V2, {})])
def test_without_control_groups_nothing_is_limited(tmp_path, files):
    groups = groups_of(tmp_path, *files)
    assert groups.free_memory() == groups.cpus() == math.inf


def printed_by(program, *arguments):
    command = [sys.executable, "-c", textwrap.dedent(program), *map(str, arguments)]
    return subprocess.check_output(command, text=True, timeout=PATIENCE).split()


@linux_only
def test_what_ulimit_leaves_counts():
    program = """
        import resource, psutil
        from splz.system.resources import free_memory
        for kind, field in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
            before = resource.getrlimit(kind)
            used = getattr(psutil.Process().memory_info(), field)
            resource.setrlimit(kind, (used + 50_000_000, before[1]))
            print(free_memory())
            resource.setrlimit(kind, before)
    """
    assert list(map(int, printed_by(program))) == pytest.approx([50 * MB] * 2, abs=3 * MB)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A pickled graph, and its index."""
    folder, graph = tmp_path_factory.mktemp("memory"), roads(3000)
    (folder / "graph.pickle").write_bytes(pickle.dumps(graph))
    splz.build(graph, folder / "index.splz").close()
    return folder / "graph.pickle", folder / "index.splz"


@linux_only
@pytest.mark.parametrize(("kind", "calls"), [("address", ""), ("data", "build$|distances|edge_")])
def test_no_call_aborts_under_any_limit(files, kind, calls):
    script = Path(__file__).parents[1] / "memory_sweep.py"
    options = ["--kind", kind, "--only", calls, "--steps", "4", "--least", "3", "--most", "400"]
    done = subprocess.run(
        [sys.executable, script, *files, *options], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    marks = [line.split()[0] for line in done.stdout.splitlines()]
    assert len(marks) > 5
    assert all(mark.endswith(".") for mark in marks)
    assert sum(mark.startswith("-") for mark in marks) > len(marks) / 2


@linux_only
def test_many_threads_give_their_scratch_space_back(files):
    program = """
        import sys, numpy as np, psutil, splz
        index = splz.open(sys.argv[1], threads=64)
        out, sources = np.ones((2048, index.node_count), np.float32), index.nodes[:2048]
        index.distances(sources[:2], out=out[:2], dtype=np.float32)
        def private():  # Without the pages of code that the call maps
            memory = psutil.Process().memory_info()
            return memory.rss - memory.shared
        before = private()
        index.distances(sources, out=out, dtype=np.float32)
        print(private() - before, index.node_count)
    """
    grown, count = map(int, printed_by(program, files[1]))
    # A thread sweeps with 64 bytes per node. Starting the threads costs a few MB besides.
    assert grown < 4 * MB + 4 * (64 * count)


def test_a_long_call_stops_before_the_system_would_kill_it(monkeypatch):
    index = splz.build(roads(1500), threads=1)
    sources, out = np.resize(index.nodes, 10**7), np.full(10**7, -1.0)
    expected = index.distances(0, 5)
    with monkeypatch.context() as patch, pytest.raises(splz.LimitError, match="not enough memory"):
        patch.setattr(resources, "free_physical_memory", lambda: MB)
        index.distances(sources, 5, out=out)
    assert out[-1] == -1
    assert index.distances(0, 5) == expected


@pytest.mark.filterwarnings("ignore:.*isolated")
def test_a_build_that_cannot_fit_is_refused_at_once(monkeypatch):
    graph = splz.Graph.from_arrays([3_027_353], [3_098_262], [1.0])
    monkeypatch.setattr(resources, "free_physical_memory", lambda: 50 * MB)
    with pytest.raises(splz.LimitError, match=r"3,098,263 nodes.*50\.0 MB.*from_edges"):
        splz.build(graph)
