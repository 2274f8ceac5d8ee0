"""`splz demo`: builds, checks and times an index of a synthetic network."""

import statistics
import time
import warnings
from collections.abc import Callable

import click
import numpy as np

import splz
from splz.cli.program import print_facts, say, threads_option
from splz.system.resources import size_text, thread_count

_CHECKED_TREES = 10
_TIMED_SOURCES = 40


@click.command()
@click.option(
    "--nodes",
    type=click.IntRange(min=1),
    default=100_000,
    metavar="N",
    help="The size of the network. Default: 100,000.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Picks a network.")
@threads_option
def demo(nodes: int, seed: int, threads: int | None) -> None:
    """Index a synthetic network, and compare with SciPy.

    It checks ten trees, and prints the size, the build time and the speed-up over
    scipy.sparse.csgraph.dijkstra. Only the line "like for like" gives the same two arrays.

    \b
      splz demo --nodes 20000
    """
    from splz.checking import Judge

    threads = thread_count(threads)
    graph = splz.datasets.synthetic_roads(nodes, seed=seed)
    say(graph.description)
    start = time.perf_counter()
    index = splz.build(graph, threads=threads)
    build_seconds = time.perf_counter() - start

    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Of ties.
        splz.edge_betweenness(index)
    betweenness_seconds = time.perf_counter() - start

    judge = Judge(graph)
    shuffled = np.random.default_rng(seed).permutation(nodes)
    checked, timed = shuffled[-_CHECKED_TREES:].tolist(), shuffled[:_TIMED_SOURCES].tolist()
    try:
        for source in checked:
            judge.check(index.query(source))
    except AssertionError as error:
        raise splz.Error(str(error)) from error

    def median_seconds(job: Callable[[int], object]) -> float:
        return statistics.median(_seconds(job, source) for source in timed)

    def both_arrays(source: int) -> object:
        tree = index.query(source)
        return tree.distances, tree.predecessors

    scipy = median_seconds(judge.dijkstra)

    def versus(job: Callable[[int], object], remark: str) -> str:
        seconds = median_seconds(job)
        return f"{seconds * 1e3:8.3f} ms  {scipy / seconds:7,.1f} x  {remark}"

    info = index.info
    print_facts(
        {
            "Index": f"all {nodes:,} shortest-path trees in {size_text(info['size'])} "
            f"({size_text(nodes**2)} at a byte per node)",
            "Build": f"{build_seconds:.1f} s on {threads} thread{'s' * (threads > 1)}, "
            f"as long as {build_seconds / scipy:,.0f} of SciPy's searches",
            "Check": f"{len(checked)} random trees agree with SciPy",
            "Betweenness": f"{betweenness_seconds:.2f} s for all {nodes * (nodes - 1):,} pairs, "
            f"exactly; SciPy's searches alone would take {scipy * nodes:,.0f} s",
        }
    )
    click.echo(f"\nTime per source and speed-up, median of {len(timed)} random sources:")
    print_facts(
        {
            "SciPy: distances and predecessors": f"{scipy * 1e3:8.3f} ms",
            "splz: distances and predecessors": versus(both_arrays, "like for like"),
            "splz: predecessors only": versus(
                lambda source: index.query(source).predecessors, "no distances"
            ),
            "splz: the tree only": versus(index.query, "a byte per node"),
        }
    )


def _seconds(job: Callable[[int], object], source: int) -> float:
    start = time.perf_counter()
    job(source)
    return time.perf_counter() - start
