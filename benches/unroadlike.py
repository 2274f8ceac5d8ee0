"""Build two graphs that are unlike road networks, and check some of their trees against SciPy."""

from functools import partial

import numpy as np
import splz
from harness import duration, machine, seconds, table
from splz.checking import Judge
from splz.system.resources import size_text


def unit_grid(side: int) -> splz.Graph:
    """Return a square grid of two-way edges, on which nearly every route ties with others."""
    node = np.arange(side * side).reshape(side, side)
    tail = np.r_[node[:, :-1].ravel(), node[:-1].ravel()]
    head = np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    return splz.Graph.from_arrays(tail, head, np.ones(len(tail)), directed=False)


def random_graph(node_count: int, edge_count: int) -> splz.Graph:
    """Return a graph with no locality, which can be neither contracted nor partitioned well."""
    rng = np.random.default_rng(0)
    tail, head = rng.integers(node_count, size=(2, edge_count))
    weight = rng.integers(1, 1000, edge_count)
    return splz.Graph.from_arrays(tail, head, weight, node_count=node_count)


def main() -> None:
    """Run the benchmark."""
    graphs = {
        "300 x 300 grid, unit weights": unit_grid(300),
        "Random, 20,000 nodes and 200,000 edges": random_graph(20_000, 200_000),
    }
    rows = []
    for name, graph in graphs.items():
        took, index = seconds(partial(splz.build, graph))
        judge, info = Judge(graph), index.info
        for source in range(0, graph.node_count, graph.node_count // 7):
            judge.check(index.query(source))
        rows.append([name, duration(took), size_text(info["size"]), f"{info['ratio']:.3g}"])
    print(machine(info["simd"]), table(["Graph", "Build", "File", "Ratio"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
