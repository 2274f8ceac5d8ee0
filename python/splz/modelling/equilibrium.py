"""What `splz.assign` returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz import _core
from splz.building import build
from splz.errors import InputError
from splz.flows.reweighting import labels_of
from splz.graph import Graph
from splz.index import Index
from splz.modelling.inputs import Demand, Floats, Roads, as_rows
from splz.system.resources import thread_count
from splz.values.conversion import as_array, objects, show, whole_number
from splz.values.names import listing


@dataclass(frozen=True)
class Model:
    """What was assigned. `fixed_cost` goes by arc, and is that of a class without its own."""

    graph: Graph
    roads: Roads
    fixed_cost: Floats
    classes: list[Demand]
    #: Whether the trips came as classes, so that tables name them.
    has_classes: bool
    #: Those of the indexes at the final costs.
    direction: Literal["out", "in"]
    threads: int | None


class Selection(NamedTuple):
    """The trips that use some edges.

    Attributes:
        flows: Their part of `Equilibrium.flows`, on every edge of their routes.
        trips: Their `origin`, `destination` and `demand` in vehicles, and any `class`.
    """

    flows: Floats
    trips: pd.DataFrame


class _ByClass(dict[str | int, Floats]):
    """A class that has a name is also found by its position."""

    def __missing__(self, key: object) -> Floats:
        if isinstance(key, int | np.integer) and 0 <= key < len(self):
            return list(self.values())[key]
        raise KeyError(key)


class Equilibrium:
    """The flows and times that `splz.assign` found.

    Arrays have the shape (2, edges): a row along each edge as it was given, and one against it.

    A result holds each origin's flows, which take most of its memory. A pickle leaves them out, so
    it has no `select_link` or `turn_flows`, and is no `start`.

    Attributes:
        flows: The cars that all vehicles count as, without the preload.
        times: The congested times, without fixed costs. They are inf where an edge is closed.
            Against a one-way edge, where no flow is, they repeat its weight.
        class_flows: Each class's vehicles, by its name or its position.
        gap (float): The share of the flows' cost that shortest routes would save, at the final
            costs.
        converged: Whether that is as small as was asked for.
        objective: Beckmann's sum: each time's integral from the preload up, and the fixed costs.
        history: Each round's `gap`, `objective` and `seconds`. The first only loads the trips.
        unserved: The trips that have no route: `origin`, `destination`, `demand` and any `class`.
    """

    def __init__(self, model: Model, core: _core.Equilibrium, goal: float) -> None:
        self._model, self._indexes = model, dict[int | None, Index]()
        self._core: _core.Equilibrium | None = core
        times, flows = core.arcs()
        graph, cars = model.graph, [as_rows(one) for one in flows]
        self.flows: Floats = np.sum(cars, axis=0)
        self.times = as_rows(times)
        self.times[1, ~graph.two_way] = graph.weight[~graph.two_way]
        self.class_flows: dict[str | int, Floats] = _ByClass(
            (one.key, own / one.pce) for one, own in zip(model.classes, cars, strict=True)
        )
        history = core.history()
        rounds = pd.RangeIndex(1, len(history) + 1, name="round")
        self.history = pd.DataFrame(history, rounds, ["gap", "objective", "seconds"])
        self.gap, self.objective, _ = history[-1]
        self.converged = self.gap <= goal
        self.unserved = self._trips(core.unserved(), 1)

    @property
    def index(self) -> Index:
        """An index whose weights are the congested times plus the fixed costs."""
        return self._index(None)

    def index_for(self, name: str | int) -> Index:
        """Return an index with the costs of one class, in which its barred edges are closed."""
        keys = [one.key for one in self._model.classes]
        position = keys.index(name) if isinstance(name, str) and name in keys else None
        if not isinstance(name, str):
            position = whole_number(name)
        if position is None or not 0 <= position < len(keys):
            raise InputError(f"there is no class {show(name)}; they are {listing(map(str, keys))}")
        return self._index(position)

    def select_link(self, edges: Any) -> Selection:
        """Return the flows and the table of the trips that use any of these edges.

        `edges` are numbers or a mask, which count in both directions. A list of (source, target)
        pairs, or a mask of two rows, picks directions.

        Route flows are not unique. Here and in `turn_flows`, an origin's trips count as arriving at
        each node in proportion to that origin's flows.
        """
        marks = np.ascontiguousarray(_marks(self._model.graph, edges).T).ravel()
        threads = thread_count(self._model.threads)
        flows, rows, shares = self._routes("select_link").select(marks, threads)
        return Selection(as_rows(flows), self._trips(rows, shares))

    def turn_flows(self, nodes: Any = None) -> pd.DataFrame:
        """Return `node`, `from_edge`, `to_edge` and `flow` of the turns at all or some nodes."""
        ids = self._model.graph.ids
        is_wanted = np.full(len(ids), nodes is None)
        if nodes is not None:
            is_wanted[ids.positions(nodes)] = True
        threads = thread_count(self._model.threads)
        node, before, after, flow = self._routes("turn_flows").turns(is_wanted, threads)
        edges = {"from_edge": before.astype(np.int64), "to_edge": after.astype(np.int64)}
        return pd.DataFrame({"node": ids.take(node), **edges, "flow": flow})

    def edge_frame(self, geometry: bool = False) -> pd.DataFrame:
        """Return the index's table of edges, with `flow`, `time` and `ratio`.

        `flow` is that of both directions. `time`, and `ratio` of flow and preload to capacity, are
        those of the worse one. With two-way edges, each also comes as `_along` and `_against`.
        With classes, `vehicles_NAME` has the vehicles of each. `geometry` adds the shapes.
        """
        return self.index.edge_frame(self._columns(), geometry=geometry)

    def _columns(self) -> dict[str, Floats]:
        roads, two_way = self._model.roads, self._model.graph.two_way
        is_open = np.isfinite(as_rows(roads.free_time))
        ratios = (self.flows + as_rows(roads.preload)) / as_rows(roads.capacity)
        rows = {"flow": self.flows}
        rows |= {"time": np.where(is_open, self.times, np.nan)}
        rows |= {"ratio": np.where(is_open, ratios, np.nan)}
        columns = {name: np.fmax(*both) for name, both in rows.items()}
        columns["flow"] = self.flows.sum(axis=0)
        for name, (along, against) in rows.items() if two_way.any() else ():
            columns |= {f"{name}_along": along, f"{name}_against": against}
        for key, vehicles in self.class_flows.items() if self._model.has_classes else ():
            columns[f"vehicles_{key}"] = vehicles.sum(axis=0)
        return columns

    def _index(self, position: int | None) -> Index:
        if position not in self._indexes:
            model = self._model
            fixed = model.fixed_cost if position is None else model.classes[position].fixed_cost
            graph = model.graph.with_weights(self.times + as_rows(fixed))
            self._indexes[position] = build(
                graph, trees=False, direction=model.direction, threads=model.threads, progress=False
            )
        return self._indexes[position]

    def _trips(self, rows: NDArray[np.uint32], shares: Any) -> pd.DataFrame:
        """Return a table of some trips, by their ascending rows among those of all classes."""
        classes, ids = self._model.classes, self._model.graph.ids
        firsts = np.cumsum([0, *(len(one.vehicles) for one in classes)])
        parts = np.split(rows, np.searchsorted(rows, firsts[1:-1]))

        def column(name: str) -> NDArray[Any]:
            return np.concatenate(
                [getattr(one, name)[parts[at] - firsts[at]] for at, one in enumerate(classes)]
            )

        table = {
            "origin": ids.take(column("origins")),
            "destination": ids.take(column("destinations")),
            "demand": column("vehicles") * shares,
        }
        if self._model.has_classes:
            table["class"] = np.repeat(objects(one.key for one in classes), list(map(len, parts)))
        return pd.DataFrame(table)

    def _routes(self, use: str) -> _core.Equilibrium:
        if self._core is None:
            raise InputError(f"{use} needs each origin's flows, which a pickled result has lost")
        return self._core

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_core": None, "_indexes": {}}

    def __repr__(self) -> str:
        verdict = "" if self.converged else ", not converged"
        return f"<splz.Equilibrium: gap {self.gap:.1e} after {len(self.history)} rounds{verdict}>"


def _marks(graph: Graph, edges: Any) -> NDArray[np.bool_]:
    """Return which directions of which edges `select_link` is asked for."""
    marks = np.zeros((2, graph.edge_count), bool)
    if getattr(edges, "ndim", 0) == 0:
        is_many = isinstance(edges, Iterable) and not isinstance(edges, str | np.ndarray)
        edges = list(edges) if is_many else [edges]
        if edges and all(isinstance(pair, tuple) and len(pair) == 2 for pair in edges):
            tails, heads = (graph.ids.positions(objects(end)) for end in zip(*edges, strict=True))
            found = labels_of(graph).between(tails, heads, graph.two_way)
            if (row := found.first_unmatched(len(edges))) is not None:
                raise InputError(f"the graph has no edge ({', '.join(map(show, edges[row]))})")
            marks[(graph.tail[found.edge] != tails[found.row]).astype(int), found.edge] = True
            return marks
    if (array := as_array(edges)).dtype == bool:
        if array.shape not in (marks.shape, marks.shape[1:]):
            raise InputError(
                f"a mask needs {graph.edge_count:,} edges, not the shape {array.shape}"
            )
        marks[:] = labels_of(graph).in_edge_order(edges, "the mask")
        return marks
    for item in array.tolist():
        if (edge := whole_number(item)) is None or not 0 <= edge < graph.edge_count:
            raise InputError(
                f"{show(item)} is not an edge number from 0 to {graph.edge_count - 1:,}; "
                "name the edges all by number, or all as (source, target)"
            )
        marks[:, edge] = True
    return marks
