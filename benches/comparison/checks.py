"""Judges every job of every contender against SciPy, with ties allowed."""

from functools import cache
from typing import Any

import numpy as np
import splz
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from comparison.contender import JOBS, SAMPLED_ROWS, Contender, Problem, as_floats
from comparison.timing import matrix_nodes

#: Sources per job, and routes per source.
SOURCES, ROUTES = 2, 2


class WrongAnswer(Exception):
    """A contender disagrees with SciPy."""


class Checker:
    """Puts the same questions to each contender. Each job's method says if the answer is right."""

    def __init__(self, problem: Problem, index: splz.Index) -> None:
        self._problem, self._judge, self._index = problem, problem.judge, index
        self._truth = cache(problem.judge.distances)
        self._sources, self._targets = matrix_nodes(problem.node_count, seed=0)

    def check(self, contender: Contender) -> None:
        """Raise `WrongAnswer` unless all that the contender offers is right."""
        for job in filter(lambda job: hasattr(contender, job), JOBS):
            sources = contender.choose(self._sources[: 1 if job == "matrix" else SOURCES])
            for source, label in zip(sources.tolist(), contender.labels(sources), strict=True):
                if not getattr(self, job)(contender, source, label):
                    node = self._problem.graph.nodes[source]
                    raise WrongAnswer(f"{contender.name}: wrong {job} from node {node}")

    def tree(self, contender: Any, source: int, label: Any) -> bool:
        # Slots mean something only to splz, so they are compared with a tree that SciPy accepts.
        tree = self._index.query(self._index.nodes[source])
        self._judge.check(tree)
        return bytes(contender.tree(label)) == tree.slots.tobytes()

    def predecessors(self, contender: Any, source: int, label: Any) -> bool:
        parents, truth = (
            contender.as_predecessors(contender.predecessors(label)),
            self._truth(source),
        )
        count = len(truth)
        nodes = np.flatnonzero(np.isfinite(truth) & (np.arange(count) != source))
        if not np.array_equal(np.flatnonzero(parents >= 0), nodes):
            return False
        parents = parents[nodes]
        forest = csr_array((np.ones(len(nodes)), (parents, nodes)), shape=(count, count))
        is_forest = connected_components(forest, directed=False)[0] == count - len(nodes)
        lengths = truth[parents] + self._weights(parents, nodes)
        return is_forest and self._judge.agree(lengths, truth[nodes])

    def distances(self, contender: Any, source: int, label: Any) -> bool:
        found = contender.as_distances(contender.distances(label), source)
        return self._judge.agree(found, self._truth(source))

    def matrix(self, contender: Any, source: int, label: Any) -> bool:
        sources, targets = self._sources[: contender.matrix_rows], self._targets
        answer = contender.matrix(contender.labels(sources), contender.labels(targets))
        found = as_floats(answer)
        rows = np.linspace(0, len(sources) - 1, SAMPLED_ROWS).astype(int)
        return found.shape == (len(sources), len(targets)) and all(
            self._judge.agree(found[row], self._truth(sources[row])[targets]) for row in rows
        )

    def route(self, contender: Any, source: int, label: Any) -> bool:
        truth = self._truth(source)
        # One target that cannot be reached, if there is any, and some at random.
        targets = np.r_[np.flatnonzero(np.isinf(truth))[:1], self._targets[:ROUTES]]
        targets = targets[targets != source]
        for target, name in zip(targets.tolist(), contender.labels(targets), strict=True):
            nodes = np.array(contender.as_route(contender.route(label, name), source, target), int)
            if len(nodes) and (nodes[0], nodes[-1]) != (source, target):
                return False
            length = self._weights(nodes[:-1], nodes[1:]).sum() if len(nodes) else np.inf
            if not self._judge.agree(np.array([length]), truth[[target]]):
                return False
        return True

    def _weights(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """The weight of each arc, or NaN, which equals nothing, where there is no such arc."""
        problem = self._problem
        known = problem.tail.astype(np.int64) * problem.node_count + problem.head
        wanted = tails.astype(np.int64) * problem.node_count + heads
        at = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[at] == wanted, problem.weight[at], np.nan)
