"""SciPy as an independent judge of trees, for the demo, the tests and the benchmarks."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from splz import NO_PARENT, Graph, Tree

#: Under turn rules, so many of a tree's routes are followed edge by edge.
_FOLLOWED_ROUTES = 200
#: An edge, the position at which it is entered, and that at which it is left.
_Step = tuple[int, int, int]
#: The last step of a route, and those before it that a rule may yet concern.
_Memory = tuple[_Step, ...]


class Judge:
    """Checks trees against `scipy.sparse.csgraph.dijkstra`, with ties allowed.

    Attributes:
        matrix: The graph for SciPy, with the cheapest of parallel edges. A node that may not be
            crossed leaves from an extra row, which follows those of the nodes. It knows no turn
            rules; `distances` and `check` do.
    """

    def __init__(self, graph: Graph, direction: str = "out") -> None:
        self._graph, self._is_inward = graph, direction != "out"
        ends = graph.tail.astype(np.int32), graph.head.astype(np.int32)
        self._tail, self._head = ends if direction == "out" else ends[::-1]
        size = graph.node_count + len(graph.no_through)
        self._start = np.arange(graph.node_count, dtype=np.int32)
        self._start[graph.no_through] = np.arange(graph.node_count, size)
        tail = self._start[np.r_[self._tail, self._head[graph.two_way]]]
        head = np.r_[self._head, self._tail[graph.two_way]]
        self._back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
        weight = np.r_[graph.weight, self._back[graph.two_way]]
        order = np.lexsort((weight, head, tail))
        order = order[np.isfinite(weight[order])]
        pair = tail[order].astype(np.int64) * size + head[order]
        order = order[np.diff(pair, prepend=-1) != 0]
        self.matrix = csr_array((weight[order], (tail[order], head[order])), shape=(size, size))
        if (rules := graph.turn_rules) is not None:
            weight = np.r_[weight, rules.cost, rules.u_turn]
        self._is_integral = bool((weight == np.floor(weight)).all())

    @cached_property
    def _moves(self) -> _Moves | None:
        return None if self._graph.turn_rules is None else _Moves(self._graph, self._back)

    def dijkstra(self, position: int) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """Return SciPy's distances and predecessors, as it gives them: the baseline to time."""
        return dijkstra(self.matrix, indices=self._start[position], return_predecessors=True)

    def distances(self, position: int) -> NDArray[np.float64]:
        """Return the true distance of each node."""
        if self._moves is None:
            distances = self.dijkstra(position)[0][: self._graph.node_count]
        else:
            distances = self._moves.distances(position, self._is_inward)
        distances[position] = 0
        return distances

    def agree(self, found: NDArray[Any], truth: NDArray[Any]) -> bool:
        """Whether distances are equal: exactly for integer weights, else to the promised error."""
        if self._is_integral:
            return np.array_equal(found, truth)
        longest = float(truth[np.isfinite(truth)].max(initial=0))
        return bool(np.allclose(found, truth, rtol=1e-9, atol=1e-12 * longest))

    def check(self, tree: Tree) -> None:
        """Raise `AssertionError` unless `tree` is a shortest-path tree with true distances."""
        graph = self._graph
        source = graph.ids.position(tree.source)
        truth = self.distances(source)

        def require(holds: Any, fault: str) -> None:
            if not holds:
                raise AssertionError(f"the tree of node {tree.source} is wrong: {fault}")

        require(self.agree(tree.distances, truth), "its distances differ from SciPy's")
        reached = np.isfinite(truth)
        reached[source] = False
        for links in tree.predecessors, tree.edges:
            require(((links != NO_PARENT) == reached).all(), "the wrong nodes have a parent")
        node = np.flatnonzero(reached)
        parent, edge = tree.predecessors[node], tree.edges[node]
        forward = (self._tail[edge] == parent) & (self._head[edge] == node)
        backward = (self._head[edge] == parent) & (self._tail[edge] == node) & graph.two_way[edge]
        require((forward | backward).all(), "an edge does not join a node to its parent")
        if self._moves is not None:
            # Here a route need not be its parent's route and one more edge.
            some = node[:: len(node) // _FOLLOWED_ROUTES + 1]
            routes = [np.asarray(tree.edge_path(end)).tolist() for end in graph.nodes[some]]
            last = [route[0 if self._is_inward else -1] for route in routes]
            require(np.array_equal(last, tree.edges[some]), "a route ends by another edge")
            pairs = [(end, source) if self._is_inward else (source, end) for end in some.tolist()]
            costs = np.array(list(map(self._moves.cost, pairs, routes)))
            require(self.agree(costs, truth[some]), "a route is forbidden, or not the shortest")
            return
        weight = np.where(forward, graph.weight[edge], self._back[edge])
        require(self.agree(truth[parent] + weight, truth[node]), "an arc is not tight")
        crossed = np.isin(parent, graph.no_through) & (parent != source)
        require(not crossed.any(), "it crosses a no-through node")
        forest = csr_array((np.ones(len(node)), (parent, node)), shape=(graph.node_count,) * 2)
        pieces = connected_components(forest, directed=False)[0]
        require(pieces == graph.node_count - len(node), "its parents form a cycle")


class _Moves:
    """A graph with turn rules as a plain one: of starts, ends, and what a route must remember."""

    def __init__(self, graph: Graph, back: NDArray[np.float64]) -> None:
        self._graph, self._zones = graph, set(graph.no_through.tolist())
        self._leaving: dict[int, dict[_Step, float]] = defaultdict(dict)
        for edge, ends in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
            ways = [(ends, graph.weight[edge]), (ends[::-1], back[edge])]
            for (start, end), weight in ways[: 1 + graph.two_way[edge]]:
                if weight < self._leaving[start].get((edge, start, end), np.inf):
                    self._leaving[start][edge, start, end] = float(weight)
        # By the node after its first edge, and then its edges: each rule, and each start of one.
        self._rules: dict[tuple[int, ...], float] = defaultdict(float)
        self._openings: set[tuple[int, ...]] = set()
        rules = graph.turns
        columns = (rules[name].tolist() for name in ("from_edge", "via", "to_edge", "cost"))
        nodes = graph.ids.positions(rules["node"]).tolist()
        for node, first, via, last, cost in zip(nodes, *columns, strict=True):
            self._rules[node, first, *via, last] += cost
            self._openings.update((node, first, *via[:count]) for count in range(1, len(via) + 1))
        self._matrix = self._expanded()

    def _onward(self, memory: _Memory, node: int) -> list[tuple[_Memory, float]]:
        """Return what each move from a node leaves to remember, and its cost."""
        moves = []
        for step, cost in () if memory and node in self._zones else self._leaving[node].items():
            steps, kept = (*memory, step), 1
            for count in range(2, len(steps) + 1):
                key = (steps[-count][2], *(edge for edge, _, _ in steps[-count:]))
                cost += self._rules.get(key, 0)
                kept = count if key in self._openings else kept
            if memory:
                edge, start, _ = memory[-1]
                is_back = step[0] == edge if self._graph.two_way[step[0]] else step[2] == start
                cost += self._graph.u_turn if is_back else 0
            if cost < np.inf:
                moves.append((steps[-kept:], cost))
        return moves

    def _expanded(self) -> csr_array[np.float64]:
        """Node v's routes start at row v and end at row n + v. The memories follow."""
        count = self._graph.node_count
        rows: dict[_Memory, int] = {}
        waiting: list[tuple[int, _Memory, int]] = [(node, (), node) for node in range(count)]
        arcs: list[tuple[int, int, float]] = []
        while waiting:
            row, memory, node = waiting.pop()
            arcs.append((row, count + node, 0))
            for after, cost in self._onward(memory, node):
                if after not in rows:
                    rows[after] = 2 * count + len(rows)
                    waiting.append((rows[after], after, after[-1][2]))
                arcs.append((row, rows[after], cost))
        tail, head, costs = np.array(arcs, np.float64).T
        ends = tail.astype(np.int32), head.astype(np.int32)
        return csr_array((costs, ends), shape=(2 * count + len(rows),) * 2)

    def distances(self, position: int, is_inward: bool) -> NDArray[np.float64]:
        """Return each node's distance from a position, or to it."""
        count = self._graph.node_count
        start, first = (count + position, 0) if is_inward else (position, count)
        matrix: Any = self._matrix.T if is_inward else self._matrix
        return np.asarray(dijkstra(matrix, indices=[start]))[0, first : first + count]

    def cost(self, ends: tuple[int, int], edges: list[int]) -> float:
        """Return the cost of a route between two positions, or inf if it is none."""
        memory: _Memory = ()
        node, total = ends[0], 0.0
        for edge in edges:
            moves = [move for move in self._onward(memory, node) if move[0][-1][0] == edge]
            if not moves:
                return np.inf
            memory, node, total = moves[0][0], moves[0][0][-1][2], total + moves[0][1]
        return total if node == ends[1] else np.inf
