"""Time the whole-network analyses beside SciPy's Dijkstra, and check their sums."""

import argparse
import multiprocessing
import statistics
import tempfile
from collections import deque
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import splz
from harness import duration, load, machine, network_parser, peak_memory, seconds, table
from splz.checking import Judge
from splz.system.resources import size_text

SPLIT_SOURCES = 128
Jobs = dict[str, Callable[[], Any]]


def jobs_for(index: splz.Index, km: float) -> Jobs:
    """Return each job by name. `km` is a kilometre in the network's weights."""
    rng = np.random.default_rng(0)
    people, jobs = rng.random((2, index.node_count))
    pairs = rng.choice(index.nodes, (2, 10**6))
    sites = rng.choice(index.nodes, 1000)
    few = dict.fromkeys(sites[:SPLIT_SOURCES].tolist(), 1)
    gravity, bell = splz.decay.exponential(0.1 / km), splz.decay.gaussian(2 * km)
    flows, access = partial(splz.edge_betweenness, index), partial(splz.accessibility, index, jobs)
    if index.direction == "in":
        return {"A million `next_hops`": partial(index.next_hops, *pairs)}
    return {
        "Edge betweenness": flows,
        "Node betweenness": partial(splz.betweenness, index),
        "Edge betweenness, weighted, with exponential decay": partial(
            flows, origins=people, destinations=jobs, decay=gravity
        ),
        "Node betweenness, weighted, with exponential decay": partial(
            splz.betweenness, index, origins=people, destinations=jobs, decay=gravity
        ),
        f"Edge betweenness from {SPLIT_SOURCES} origins": partial(flows, origins=few),
        'The same with `ties="split"`': partial(flows, origins=few, ties="split"),
        "Closeness": partial(splz.closeness, index),
        'Closeness, `direction="in"`': partial(splz.closeness, index, direction="in"),
        "Accessibility with exponential decay": partial(access, decay=gravity),
        "`scan` of every tree": lambda: deque(index.scan(), 0),
        "Accessibility within 5 km": partial(access, limit=5 * km),
        "Accessibility within 20 km": partial(access, limit=20 * km),
        "Accessibility within 5 km, Gaussian decay": partial(access, limit=5 * km, decay=bell),
        "Accessibility within 1, 2 and 5 km": partial(access, limit=[km, 2 * km, 5 * km]),
        "Accessibility within 5 km of 1,000 sources": partial(access, limit=5 * km, sources=sites),
        "Edge betweenness within 5 km": partial(flows, limit=5 * km),
        "Edge betweenness within 20 km": partial(flows, limit=20 * km),
        "The 5 nearest of 1,000 sites": partial(splz.nearest_sites, index, sites, 5),
    }


def time_alone(path: Path, name: str, km: float, rounds: int) -> tuple[float, float]:
    """In a fresh process: return a job's median seconds on a loaded index, and the peak memory."""
    job = jobs_for(splz.open(path, preload="all"), km)[name]
    took = statistics.median(seconds(job)[0] for _ in range(rounds))
    return took, peak_memory()


def check(graph: splz.Graph, index: splz.Index, judge: Judge, every_tree: bool) -> str:
    """Compare betweenness with closeness, closeness with SciPy, and perhaps with all `loads`."""
    flows, closeness = splz.edge_betweenness(index), splz.closeness(index)
    others = splz.accessibility(index) - 1
    totals = others**2 / (index.node_count - 1) / np.where(closeness > 0, closeness, np.inf)
    np.testing.assert_allclose(flows @ graph.weight, totals.sum(), rtol=1e-11)
    for source in np.random.default_rng(1).integers(index.node_count, size=20):
        truth = judge.distances(source)
        np.testing.assert_allclose(totals[source], truth[np.isfinite(truth)].sum(), rtol=1e-9)
    said = f"Betweenness and closeness both total {totals.sum():.10g}; 20 nodes agree with SciPy."
    if every_tree:
        loads = sum(index.query(source).loads(1) for source in index.nodes.tolist())
        np.testing.assert_array_equal(flows, loads)
        said += " Betweenness equals the sum of all `loads`."
    return said


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("--km", type=float, default=10_000, help="a kilometre in the weights")
    parser.add_argument("--only", action="append", help="run just the job of this name")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-check", action="store_true", help="skip the check of the sums")
    parser.add_argument("--every-tree", action="store_true", help="also check against all `loads`")
    parser.add_argument(
        "--index", type=Path, help="keep the index here, or reuse it if it is there"
    )
    arguments: argparse.Namespace = parser.parse_args()
    # Started before this process grows, since a child's peak memory starts from its parent's.
    context = multiprocessing.get_context("forkserver")
    pool = ProcessPoolExecutor(1, context, max_tasks_per_child=1)
    pool.submit(int).result()
    with pool, tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        graph, path = load(arguments), arguments.index or Path(folder) / "out.splz"
        indexes = [splz.open(path) if path.exists() else splz.build(graph, path)]
        if not arguments.only:
            indexes.append(splz.build(graph, Path(folder) / "in.splz", direction="in"))
        judge, rng, lines = Judge(graph), np.random.default_rng(0), []
        for index in indexes:
            for name in arguments.only or jobs_for(index, arguments.km):
                sources = rng.integers(graph.node_count, size=5)
                dijkstra = statistics.median(
                    seconds(partial(judge.dijkstra, s))[0] for s in sources
                )
                job = time_alone, index.file, name, arguments.km, arguments.rounds
                took, peak = pool.submit(*job).result()
                ratio = f"{took / dijkstra:.3g} of {duration(dijkstra)}"
                lines.append([name, duration(took), ratio, size_text(peak)])
        print(graph.description, machine(indexes[0].info["simd"]), sep="\n")
        print(table(["Job", "Time", "Dijkstras", "Peak memory"], lines), flush=True)
        if not arguments.no_check:
            print(check(graph, indexes[0], judge, arguments.every_tree))


if __name__ == "__main__":
    main()
