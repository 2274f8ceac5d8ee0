"""Build an index of any network, check it against SciPy, and time it beside its baselines."""

import argparse
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import splz
from harness import (
    copier,
    duration,
    evict,
    interleave,
    load,
    machine,
    network_parser,
    peak_memory,
    run_cold,
    seconds,
    table,
)
from splz.checking import Judge
from splz.system.resources import size_text

#: The most bytes of output for the batch of sources.
BATCH_BYTES = 2**30
#: How often the index is opened afresh for its first distances.
FIRST_CALLS = 7
#: The trees that are timed in a newly opened index, in rounds between which the copy is timed.
FIRST_TREES, FIRST_ROUNDS = 18_000, 9
#: The share of all distances that lie within the limit of the near matrix.
NEAR_SHARE = 0.005
OPTIONS = {
    "codec": str,
    "engine": str,
    "partition": str,
    "region_factor": float,
    "len_to_dic": float,
}


def build_alone(
    arguments: argparse.Namespace, path: Path, threads: int | None
) -> tuple[float, ...]:
    """In a fresh process: return the seconds to read and to build, and the peak memory."""
    reading, graph = seconds(lambda: load(arguments))
    options = build_options(arguments)
    building, _ = seconds(lambda: splz.build(graph, path, threads=threads, **options))
    return reading, building, peak_memory()


def build_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options of `splz.build` that the arguments set."""
    return {name: value for name, value in vars(arguments).items() if name in OPTIONS}


def build(
    arguments: argparse.Namespace, path: Path, threads: int | None = None
) -> tuple[float, ...]:
    """Run `build_alone` in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(build_alone, arguments, path, threads).result()


def time_first_distances(path: Path, graph: splz.Graph, judge: Judge) -> list[list[Any]]:
    """Return the rows for opening and one `distances`. Nothing else may have the file mapped."""
    warm, cold, dijkstras = [], [], []
    for position in np.random.default_rng(2).integers(graph.node_count, size=FIRST_CALLS):
        ask = partial(splz.Index.distances, sources=graph.nodes[position])
        if run := run_cold(path, partial(splz.open, path), [ask]):
            cold.append(run.opening + run.jobs[0])
        opening, index = seconds(partial(splz.open, path))
        with index:
            warm.append(opening + seconds(partial(ask, index))[0])
        dijkstras.append(seconds(partial(judge.dijkstra, position))[0])
    dijkstra = float(np.median(dijkstras))
    return [
        [
            f"Open and first distances, {state}",
            duration(took := float(np.median(times))),
            f"{took / dijkstra:.3g} Dijkstras of {duration(dijkstra)}",
        ]
        for state, times in {"file in the page cache": warm, "from disk": cold}.items()
        if times
    ]


def first_trees(path: Path, graph: splz.Graph) -> tuple[float, float]:
    """Return the mean seconds of the first trees after `open`, and the seconds of a copy."""
    ids = np.random.default_rng(3).choice(graph.nodes, (FIRST_ROUNDS, FIRST_TREES // FIRST_ROUNDS))
    copy, slots, total, copies = copier(graph.node_count), None, 0.0, []
    with splz.open(path) as index:
        for sources in ids.tolist():
            start = time.perf_counter()
            for source in sources:
                slots = splz.query(index, source, out=slots).slots
            total += time.perf_counter() - start
            copies.append(interleave({"copy": (copy, len(sources) // 10)}, rounds=1)["copy"])
    return total / ids.size, float(np.median(copies))


def time_first_trees(path: Path, graph: splz.Graph) -> list[list[Any]]:
    """Return the rows for a newly opened index. Nothing else may have the file mapped."""
    took = {}
    if hasattr(os, "posix_fadvise"):
        evict(path)
        took["from disk"] = first_trees(path, graph)
    with path.open("rb") as file:
        while file.read(2**24):
            pass
    took["file in the page cache"] = first_trees(path, graph)
    return [
        [
            f"The first {FIRST_TREES:,} queries after `open`, {state}",
            duration(query),
            f"{query / copy:.3g} x a copy of n bytes of {duration(copy)}",
        ]
        for state, (query, copy) in took.items()
    ]


def time_queries(index: splz.Index, judge: Judge, trees_only: bool) -> list[list[Any]]:
    """Return a row of the table for each kind of query, on a warm index."""
    count, rng = index.node_count, np.random.default_rng(1)
    positions = rng.integers(count, size=40_000)
    ids = index.nodes[positions].tolist()
    slots = index.query(ids[0]).slots
    calls = max(20, min(2000, 600_000_000 // count))
    few = max(3, calls // 50)
    jobs = {
        "dijkstra": (lambda i: judge.dijkstra(positions[i]), 1 if count > 10**6 else 3),
        "copy": (copier(count), calls),
        "query": (lambda i: splz.query(index, ids[i], out=slots), calls),
        "wide copy": (copier(4 * count), calls // 4),
        "predecessors": (lambda i: splz.query(index, ids[i], out=slots).predecessors, calls // 4),
        "open": (lambda i: splz.open(index.file), 10),
    }
    batch = max(16, min(256, BATCH_BYTES // (8 * count)))
    if not trees_only:
        rows, demand, values = (
            np.empty((batch, count)),
            rng.random(count),
            rng.random(index.edge_count),
        )
        distances = index.distances(ids[:16])
        limit = np.quantile(distances[np.isfinite(distances)], NEAR_SHARE)
        jobs |= {
            "distances": (lambda i: index.distances(ids[i]), few),
            "batch": (lambda i: index.distances(ids[i * batch :][:batch], out=rows), 1),
            "matrix": (
                lambda i: index.distances(ids[i * 1000 :][:1000], ids[::-1][i * 1000 :][:1000]),
                1,
            ),
            "near matrix": (
                lambda i: index.distances(
                    ids[i * 1000 :][:1000], ids[::-1][i * 1000 :][:1000], limit=limit
                ),
                1,
            ),
            "path": (lambda i: index.path(ids[i], ids[-1 - i]), calls // 4),
            "loads": (lambda i: index.query(ids[i]).loads(demand), few),
            "accumulate": (lambda i: index.query(ids[i]).accumulate(values), few),
        }
    took = interleave(jobs, rounds=11)

    def slower(label: str, name: str, baseline: str, unit: str) -> list[Any]:
        return [
            label,
            duration(took[name]),
            f"{took[name] / took[baseline]:.3g} {unit} of {duration(took[baseline])}",
        ]

    def faster(label: str, name: str, share: float = 1) -> list[Any]:
        each, dijkstra = took[name] * share, took["dijkstra"]
        return [
            label,
            duration(each),
            f"{dijkstra / each:.1f} x faster than a Dijkstra of {duration(dijkstra)}",
        ]

    lines = [
        slower("Open", "open", "dijkstra", "Dijkstras"),
        slower("Query into `out`", "query", "copy", "x a copy of n bytes"),
        slower("Query and predecessors", "predecessors", "wide copy", "x a copy of 4n bytes"),
    ]
    if not trees_only:
        lines += [
            faster("Distances, one source", "distances"),
            faster(f"Distances, {batch} sources into `out`, each", "batch", 1 / batch),
            slower("1,000 x 1,000 matrix", "matrix", "dijkstra", "Dijkstras"),
            slower(f"The same within {limit:g}", "near matrix", "dijkstra", "Dijkstras"),
            faster("Path", "path"),
            faster("Query and loads", "loads"),
            faster("Query and accumulate", "accumulate"),
        ]
    return lines


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("--check", type=int, default=200, help="trees to check against SciPy")
    parser.add_argument("--one-thread", action="store_true", help="also build on one thread")
    parser.add_argument("--estimate", action="store_true", help="also time splz.estimate")
    parser.add_argument("--trees-only", action="store_true", help="skip distances and routes")
    parser.add_argument(
        "--index", type=Path, help="keep the index here, or reuse it if it is there"
    )
    for name, kind in OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, default=argparse.SUPPRESS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = arguments.index or Path(folder) / "benchmark.splz"
        # Built before this process grows, since a child's peak memory starts from its parent's.
        built = None if path.exists() else build(arguments, path)
        alone = build(arguments, path, 1)[1] if built and arguments.one_thread else None
        graph = load(arguments)
        judge = Judge(graph)
        first = [] if arguments.trees_only else time_first_distances(path, graph, judge)
        first += time_first_trees(path, graph)
        loading, index = seconds(partial(splz.open, path, preload="all"))
        sources = np.random.default_rng(0).integers(graph.node_count, size=max(arguments.check, 7))
        dijkstra = float(np.median([seconds(partial(judge.dijkstra, s))[0] for s in sources[:15]]))
        for source in sources[: arguments.check]:
            judge.check(index.query(graph.nodes[source]))

        def in_dijkstras(label: str, took: float) -> list[Any]:
            ratio = f"{took / dijkstra:.1f} Dijkstras of {duration(dijkstra)}"
            return [label, duration(took), ratio]

        info, lines = index.info, []
        if built:
            reading, building, peak = built
            lines += [in_dijkstras("Read", reading), in_dijkstras("Build", building)]
            if alone:
                lines.append(["Build on one thread", duration(alone), f"{alone / building:.2f} x"])
            lines.append(["Peak memory", size_text(peak), ""])
        parts = ", ".join(f"{name} {size_text(size)}" for name, size in info["sizes"].items())
        lines.append(["File", size_text(info["size"]), parts])
        if arguments.estimate:
            took, guess = seconds(lambda: splz.estimate(graph, **build_options(arguments)))
            after, _ = seconds(lambda: splz.build(graph, **build_options(arguments)))
            said = f"{size_text(guess.size)} in {duration(guess.seconds)}"
            lines.append(
                ["Estimate", duration(took), f"{said}; the build after it {duration(after)}"]
            )
        lines.append(in_dijkstras('Open with `preload="all"`', loading))
        lines += first + time_queries(index, judge, arguments.trees_only)
        print(graph.description, machine(info["simd"]), info["options"], sep="\n")
        print(f"{arguments.check} trees agree with SciPy.\n")
        print(table(["Job", "Figure", "Beside its baseline"], lines))


if __name__ == "__main__":
    main()
