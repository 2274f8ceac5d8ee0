"""Index a very large network once, check some trees against SciPy, and compute its betweenness."""

import resource
import statistics
from functools import partial
from pathlib import Path

import numpy as np
import splz
from harness import announce, duration, load, machine, network_parser, peak_memory, seconds
from splz.checking import Judge
from splz.system.resources import size_text


def build(graph: splz.Graph, path: Path, checked: int) -> None:
    """Print the cost of the build, and check some of its trees."""
    took, index = seconds(partial(splz.build, graph, path))
    peak = peak_memory()
    print(f"Build: {duration(took)}, {size_text(path.stat().st_size)}, peak {size_text(peak)}")
    announce("checking trees")
    judge, times = Judge(graph), []
    for source in np.random.default_rng(0).integers(graph.node_count, size=checked):
        times.append(seconds(partial(judge.dijkstra, source))[0])
        judge.check(index.query(graph.nodes[source]))
    dijkstra = statistics.median(times)
    print(f"That is {took / dijkstra:.0f} Dijkstras of {duration(dijkstra)}.")
    print(f"{checked} trees agree with SciPy.", machine(index.info["simd"]), flush=True)


def betweenness(graph: splz.Graph, path: Path) -> None:
    """Print its cost. In a strongly connected network, as much must leave each node as enters."""
    start = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
    took, flows = seconds(partial(splz.edge_betweenness, splz.open(path)))
    busy = sum(resource.getrusage(resource.RUSAGE_SELF)[:2]) - start
    print(f"Edge betweenness: {duration(took)}, and {duration(busy)} of CPU time", flush=True)
    entering, leaving = (
        np.bincount(end, flows, graph.node_count) for end in (graph.head, graph.tail)
    )
    print(
        f"Flow is conserved at {np.count_nonzero(entering == leaving):,} of {graph.node_count:,} "
        f"nodes. The least that enters one is {entering.min():,.0f}."
    )


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("index", type=Path, help="keep the index here, or reuse it if it is there")
    parser.add_argument("--check", type=int, default=5, help="trees to check against SciPy")
    parser.add_argument("--build-only", action="store_true", help="skip the betweenness")
    arguments = parser.parse_args()
    graph = load(arguments)
    announce(graph.description)
    if not arguments.index.exists():
        build(graph, arguments.index, arguments.check)
    if not arguments.build_only:
        betweenness(graph, arguments.index)


if __name__ == "__main__":
    main()
