"""What the benchmarks share: loading, interleaved timing, and the record of the machine."""

import argparse
import importlib.metadata
import os
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import splz
from splz.system import results
from splz.system.resources import thread_count

Job = Callable[[int], Any]

_START = time.perf_counter()


def network_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the arguments that `load` takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "network", help="a file that splz.read takes, or a count of synthetic nodes"
    )
    parser.add_argument("--weight", help="the column of the weights")
    parser.add_argument("--float-weights", action="store_true", help="each x 0.1, jittered by 1%%")
    parser.add_argument(
        "--folder", type=Path, help="where index files go; by default a temporary one"
    )
    return parser


def load(arguments: argparse.Namespace) -> splz.Graph:
    """Return the network that the arguments name."""
    if arguments.network.isdecimal():
        graph = splz.datasets.synthetic_roads(int(arguments.network))
    else:
        graph = splz.read(arguments.network, weight=arguments.weight)
    if not arguments.float_weights:
        return graph
    jitter = np.random.default_rng(0).uniform(0.99, 1.01, graph.edge_count)
    return splz.Graph(
        graph.ids,
        graph.tail,
        graph.head,
        graph.weight * 0.1 * jitter,
        directed=~graph.two_way,
        no_through=graph.nodes[graph.no_through],
        coords=graph.coords,
        crs=graph.crs,
    )


def seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    """Return how long one call takes, and its result."""
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def interleave(jobs: dict[str, tuple[Job, int]], rounds: int = 7) -> dict[str, float]:
    """Return each job's seconds per call: the median over rounds of the mean within a round.

    A job is a function and its calls per round. The function gets the number of the call, which
    never repeats, and so can pick a fresh source each time. Jobs take turns, so that a change in
    the machine's speed hits all alike. A first round warms up and is not counted.
    """
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for turn in range(rounds + 1):
        for name, (job, calls) in jobs.items():
            start = time.perf_counter()
            for call in range(turn * calls, (turn + 1) * calls):
                job(call)
            times[name].append((time.perf_counter() - start) / calls)
    return {name: statistics.median(values[1:]) for name, values in times.items()}


def copier(size: int) -> Job:
    """Return a job that copies the same `size` bytes each time, so from cache where they fit."""
    source, target = (memoryview(aligned_bytes(size)) for _ in range(2))

    def copy(_: int) -> None:
        target[:] = source

    return copy


def aligned_bytes(size: int) -> np.ndarray:
    """Return bytes that start a page, where a copy runs at its best."""
    block = results.aligned_bytes(size, 4096)
    block.fill(1)
    return block


def evict(path: Path) -> None:
    """Drop a file from the page cache. It must not be mapped. Linux only."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@dataclass(frozen=True)
class ColdRun:
    """The seconds to open an evicted file and for each job after that, and the bytes fetched."""

    opening: float
    jobs: list[float]
    read_by_opening: int
    read_by_jobs: int


def run_cold(
    path: Path, opener: Callable[[], Any], jobs: Sequence[Callable[[Any], Any]]
) -> ColdRun | None:
    """Evict a file, open it, hand what was opened to each job once, and close it.

    Returns None if nothing came from a disk, as on a RAM disk or where `evict` does not work.
    """
    if not hasattr(os, "posix_fadvise"):
        return None

    def fetched() -> int:
        return 512 * resource.getrusage(resource.RUSAGE_SELF).ru_inblock

    evict(path)
    start = fetched()
    opening, opened = seconds(opener)
    middle = fetched()
    times = [seconds(partial(job, opened))[0] for job in jobs]
    end = fetched()
    opened.close()
    return ColdRun(opening, times, middle - start, end - middle) if end > start else None


def announce(step: str) -> None:
    """Say on stderr what starts now, so that stdout holds only the report."""
    print(f"[{time.perf_counter() - _START:4.0f} s] {step}", file=sys.stderr, flush=True)


def section(title: str, *paragraphs: str) -> None:
    """Print one part of a Markdown report."""
    print(f"### {title}", *filter(None, paragraphs), sep="\n\n", end="\n\n", flush=True)


def duration(value: float) -> str:
    """Write seconds in a fitting unit, to three figures."""
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine(simd: str, packages: Sequence[str] = ()) -> str:
    """Describe the CPU, the SIMD level and the versions."""
    cpu, listing = platform.processor(), Path("/proc/cpuinfo")
    if listing.exists():
        names = [line for line in listing.read_text().splitlines() if line.startswith("model name")]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    versions = [
        f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", *packages)
    ]
    return (
        f"{cpu}, {thread_count(None)} cores, {simd}; Python {platform.python_version()}, "
        f"splz {splz.__version__}, {', '.join(versions)}"
    )


def peak_memory() -> int:
    """Return the most bytes that this process has held, mapped files included."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024)
