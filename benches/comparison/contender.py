"""The problem that every contender is given, and what a contender must offer."""

import pickle
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import splz
from scipy.sparse import csr_array
from splz.checking import Judge

#: A contender offers a job by having a method of that name. Timed calls return the library's own
#: type; the `as_` methods convert it for the checks, outside the clock.
JOBS = ("tree", "predecessors", "distances", "matrix", "route")
MATRIX_SIDE = 1000
#: Rows of the matrix that are timed where each row is a search of the whole graph.
SAMPLED_ROWS = 4


class Unsuitable(Exception):
    """A contender cannot take this network."""


def as_floats(distances: Any) -> np.ndarray:
    """Turn None and the largest float, which stand for "unreachable", into inf."""
    values = np.array(distances, np.float64)
    return np.where(values < np.finfo(np.float64).max, values, np.inf)


class Problem:
    """One network, and the folder for the contenders' files.

    Attributes:
        tail, head, weight: The arcs by position, without loops, closed or parallel ones. Peers
            start from these; splz starts from `graph`, and does that clean-up within its build.
    """

    def __init__(self, graph: splz.Graph, folder: Path) -> None:
        self.graph, self.folder, self.judge = graph, folder, Judge(graph)
        self.node_count = graph.node_count
        self.index_path = folder / "splz"
        arcs = self.judge.matrix.tocoo()
        kept = arcs.row != arcs.col
        self.tail, self.head, self.weight = arcs.row[kept], arcs.col[kept], arcs.data[kept]

    @cached_property
    def skeleton(self) -> csr_array:
        """Each node's neighbours in either direction, for METIS."""
        ends = np.r_[self.tail, self.head], np.r_[self.head, self.tail]
        return csr_array((np.ones(len(ends[0])), ends), shape=(self.node_count,) * 2)


class Contender:
    """One library, used the way that is fastest for each job.

    The jobs are `tree(source)`, `predecessors(source)`, `distances(source)`,
    `matrix(sources, targets)` and `route(source, target)`. They take what `labels` returns.
    """

    name: ClassVar[str]
    #: The distribution whose version is recorded, and the module that must be installed.
    package: ClassVar[str]
    module: ClassVar[str]
    #: Which calls are timed, for the report.
    usage: ClassVar[str]
    #: Whether queries read the file, and not only `load`.
    reads_on_demand: ClassVar[bool] = False
    matrix_rows: ClassVar[int] = SAMPLED_ROWS

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.path = problem.folder / self.module
        self.engine: Any = None

    def build(self) -> None:
        """Get ready for queries."""
        raise NotImplementedError

    def save(self) -> None:
        """Write to `path` what `load` needs."""
        with self.path.open("wb") as file:
            pickle.dump(self.engine, file, pickle.HIGHEST_PROTOCOL)

    def load(self) -> Self:
        """Get ready for queries from `path`."""
        with self.path.open("rb") as file:
            self.engine = pickle.load(file)
        return self

    def close(self) -> None:
        """Let go of the file and the memory."""
        self.engine = None

    def extrapolated_cost(self) -> tuple[float, float] | None:
        """The seconds and bytes of a whole build, if `build` made only a sample."""
        return None

    def choose(self, positions: np.ndarray) -> np.ndarray:
        """Return these nodes, or stand-ins for those that the contender does not hold."""
        return positions

    def labels(self, positions: np.ndarray) -> list[Any]:
        """Return the library's names for these nodes."""
        return positions.tolist()

    def as_distances(self, answer: Any, source: int) -> np.ndarray:
        """Convert to a float per node, inf where unreachable."""
        return as_floats(answer)

    def as_predecessors(self, answer: Any) -> np.ndarray:
        """Convert to a position per node, negative for none."""
        return np.asarray(answer)

    def as_route(self, answer: Any, source: int, target: int) -> list[int]:
        """Convert to the positions from source to target, or to none if there is no route."""
        return list(answer)
