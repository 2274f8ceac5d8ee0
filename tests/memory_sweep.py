"""Runs each public call under a range of memory limits, and reports any that ends badly.

    python tests/memory_sweep.py GRAPH INDEX [--kind data] [--steps 12] [--only build]

GRAPH is a pickled `Graph` or a network file, and INDEX its index. Each run is a forked child that
gets so many bytes beyond what it already has. It must give the right answer, or raise `LimitError`
or `MemoryError`. After a refusal, the index must still answer once the limit is lifted. Linux only.
"""

import argparse
import hashlib
import os
import pickle
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse.csgraph
import scipy.spatial  # noqa: F401 (loading a library under a limit is not what is tested)
import splz
from interruptions import PATIENCE, Inline

KINDS = {"address": (resource.RLIMIT_AS, "VmSize"), "data": (resource.RLIMIT_DATA, "VmData")}
ANSWERED, REFUSED = ".", "-"


def public_calls(graph, path, threads, folder):
    """By name, calls that start from an index that is open but was never used."""
    index = splz.open(path, threads=threads)
    nodes = graph.nodes
    some = nodes[:: max(1, len(nodes) // 60)]
    pairs = np.resize(nodes, 2000), np.resize(some, 2000)
    radius = 10 * np.median(graph.weight)

    def built(*place, **options):
        return splz.build(graph, *place, threads=threads, **options).distances(some[0])

    def located():
        return index.locate(*(graph.coords[:2000] + 1e-4).T, access_cost=1)

    def assigned():
        trips = pd.DataFrame(1.0, some[:20], some[:20])
        result = splz.assign(graph, trips, capacity=40, max_rounds=3, threads=threads)
        return result.flows, result.select_link(0).flows, result.turn_flows()["flow"].to_numpy()

    return {
        "assign": assigned,
        "build": built,
        "build to a file": lambda: built(folder / "built.splz"),
        "build on an executor": lambda: built(executor=Inline()),
        "build without trees": lambda: built(trees=False),
        "with_weights": lambda: index.with_weights({0: np.inf}).predecessors(some[:20]),
        "graph": lambda: index.graph.weight,
        "estimate": lambda: splz.estimate(graph, threads=threads).size,
        "open": lambda: splz.open(path).query(some[0]).slots,
        "save": lambda: index.save(folder / "saved.splz"),
        "verify": index.verify,
        "tree": lambda: index.query(some[1]).loads(1),
        "predecessors of a tree": lambda: index.query(some[1]).predecessors,
        "predecessors": lambda: index.predecessors(some[:20]),
        "one row of distances": lambda: index.distances(some[1]),
        "distances": lambda: index.distances(some[:40]),
        "matrix": lambda: index.distances(some, some),
        "pair_distances": lambda: index.pair_distances(*pairs),
        "nearest_source": lambda: index.nearest_source(some),
        "path": lambda: index.path(some[0], some[-1]),
        "paths": lambda: index.paths(*pairs),
        "edge_loads": lambda: index.edge_loads(some, some, np.ones((len(some),) * 2)),
        "skim": lambda: index.skim(graph.weight, some, some),
        "next_hops": lambda: index.next_hops(*pairs).filled(0),
        "scan": lambda: [tree.sum() for _, tree in index.scan(some)],
        "within": lambda: index.within(nodes[:2000], radius).data,
        "edge_betweenness": lambda: splz.edge_betweenness(index),
        "betweenness within a limit": lambda: splz.betweenness(index, limit=radius),
        "accessibility": lambda: splz.accessibility(index, limit=radius),
        "closeness": lambda: splz.closeness(index),
        "closure_costs": lambda: splz.closure_costs(index, *pairs, 1).to_numpy(),
        "detours": lambda: splz.detours(index),
        "nearest_sites": lambda: splz.nearest_sites(index, some, 3),
        "locate": lambda: located().fraction,
        "matrix of places": lambda: index.distances(located()[:60], located()),
        "loads of places": lambda: index.edge_loads(located()[:60], some[0], 1),
        "accessibility of places": lambda: splz.accessibility(
            index, sources=located(), limit=radius
        ),
        "nearest places": lambda: splz.nearest_sites(index, located()[:60], 3),
        "travel_table": lambda: splz.travel_table(index, located(), limit=radius)[
            "cost"
        ].to_numpy(),
    }


def weights_in(file):
    return splz.read(file).weight


def digest(value):
    """The same for equal results. It allocates next to nothing."""
    if isinstance(value, list | tuple):
        return hashlib.sha256(b"".join(map(digest, value))).digest()
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).data).digest()
    return repr(value).encode()


def under_limit(call, kind, room, try_again=False):
    """In a child: return how the call ended, and the digest of its result."""
    limit, counter = KINDS[kind]
    used = int(re.search(rf"{counter}:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    before = resource.getrlimit(limit)
    try:
        if room is not None:
            resource.setrlimit(limit, (1024 * used + room, before[1]))
        try:
            outcome, value = ANSWERED, call()
        finally:
            resource.setrlimit(limit, before)
    except (splz.LimitError, MemoryError):
        if not try_again:
            return REFUSED.encode()
        outcome = REFUSED
    return outcome.encode() + digest(call() if outcome == REFUSED else value)


def in_child(*arguments):
    """Return the bytes of `under_limit`, or what went wrong instead."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        signal.alarm(PATIENCE)
        try:
            os.write(writing, under_limit(*arguments))
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        report = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return report if report and not status else f"!exit status {status}".encode()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path)
    parser.add_argument("index", type=Path)
    parser.add_argument("--kind", choices=KINDS, default="address")
    parser.add_argument("--steps", type=int, default=12)
    parser.add_argument("--least", type=float, default=1, help="MB")
    parser.add_argument("--most", type=float, default=1000, help="MB")
    parser.add_argument("--threads", type=int, default=4)
    parser.add_argument("--only", default="", help="a pattern for the names of calls")
    parser.add_argument("--read", type=Path, action="append", default=[], help="a network file")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    is_pickled = given.graph.suffix == ".pickle"
    graph = pickle.loads(given.graph.read_bytes()) if is_pickled else splz.read(given.graph)
    rooms = np.geomspace(given.least * 1e6, given.most * 1e6, given.steps).astype(int).tolist()
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        calls = public_calls(graph, given.index, given.threads, Path(folder))
        calls |= {f"read {file.name}": partial(weights_in, file) for file in given.read}
        for name, call in calls.items():
            if not re.search(given.only, name):
                continue
            expected, marks = in_child(call, given.kind, None), ""
            for room in rooms:
                report = in_child(call, given.kind, room, not re.match("build|estimate|read", name))
                if report[:1] == b"!" or report[1:] not in (b"", expected[1:]):
                    fault = report[1:].decode() if report[:1] == b"!" else "a wrong answer"
                    print(f"{name}, with {room:,} bytes: {fault}", file=sys.stderr, flush=True)
                    failures, report = failures + 1, b"!"
                marks += report[:1].decode()
            print(marks, name, flush=True)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
