"""Floyd-Warshall in exact arithmetic: an oracle that shares nothing with splz or SciPy."""

import math
from fractions import Fraction

import numpy as np
import splz


class Oracle:
    """All distances of a small graph, by position, with a row per source as in an index."""

    def __init__(self, graph, direction="out"):
        self.graph, self.inward = graph, direction == "in"
        finite = {e: Fraction(w) for e, w in enumerate(graph.weight.tolist()) if w < math.inf}
        # Every float's denominator is a power of two, so the largest is common to all.
        self._scale = max((weight.denominator for weight in finite.values()), default=1)
        self._weight = {edge: int(weight * self._scale) for edge, weight in finite.items()}
        self._closed = set(graph.no_through.tolist())
        self._arcs = set()
        far = sum(self._weight.values()) + 1
        exact = np.full((graph.node_count,) * 2, far, object)
        np.fill_diagonal(exact, 0)
        for edge, weight in self._weight.items():
            ends = int(graph.tail[edge]), int(graph.head[edge])
            for tail, head in (ends, ends[::-1])[: 1 + graph.two_way[edge]]:
                self._arcs.add((tail, head, edge))
                exact[tail, head] = min(exact[tail, head], weight)
        for via in sorted(set(range(graph.node_count)) - self._closed):
            exact = np.minimum(exact, exact[:, via, None] + exact[via])
        self._exact = exact.T if self.inward else exact
        self.distances = np.where(self._exact < far, self._exact / self._scale, np.inf).astype(
            float
        )
        longest = self.distances[np.isfinite(self.distances)].max()
        self._rtol, self._atol = (0, 0) if self._scale == 1 else (1e-9, 1e-12 * longest)

    def check_distances(self, found, truth):
        assert np.shape(found) == np.shape(truth)
        np.testing.assert_allclose(found, truth, rtol=self._rtol, atol=self._atol)

    def check_route(self, source, target, nodes, edges):
        """The nodes and edges, in travel order, must be one of the shortest routes."""
        if self.distances[source, target] == math.inf:
            assert nodes is None and edges is None
            return
        assert nodes is not None, "a route is missing"
        nodes, edges = list(map(int, nodes)), list(map(int, edges))
        assert (nodes[0], nodes[-1]) == ((target, source) if self.inward else (source, target))
        assert len(set(nodes)) == len(nodes)
        assert self._closed.isdisjoint(nodes[1:-1])
        assert self._arcs.issuperset(zip(nodes[:-1], nodes[1:], edges, strict=True))
        excess = sum(self._weight[edge] for edge in edges) - self._exact[source, target]
        assert excess / self._scale <= self._rtol * self.distances[source, target] + self._atol

    def check_tree(self, tree):
        source = self.graph.ids.position(tree.source)
        self.check_distances(tree.distances, self.distances[source])
        for target in range(self.graph.node_count):
            self.check_route(source, target, *follow(tree, target))

    def check_index(self, index):
        for source in self.graph.nodes:
            self.check_tree(index.query(source))


def follow(tree, target):
    """The positions and edges that the predecessors lead along, in travel order, or two Nones."""
    nodes, edges = [target], []
    while (parent := int(tree.predecessors[nodes[-1]])) != splz.NO_PARENT:
        edges.append(int(tree.edges[nodes[-1]]))
        nodes.append(parent)
        assert len(nodes) <= len(tree.predecessors), "the parents form a cycle"
    assert tree.edges[nodes[-1]] == splz.NO_PARENT
    if nodes[-1] != tree.index.ids.position(tree.source):
        assert not edges, "the parents lead to another node than the source"
        return None, None
    return (nodes, edges) if tree.index.direction == "in" else (nodes[::-1], edges[::-1])
