"""One source's shortest-path tree."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.queries.tree_rows import TreeRows
from splz.system import results
from splz.values import amounts
from splz.values.conversion import show

if TYPE_CHECKING:
    import pandas as pd

    from splz.ids import NodeIds
    from splz.queries.index import BaseIndex


class BaseTree:
    """What a `Tree` answers from the core alone."""

    def __init__(
        self, index: BaseIndex, ids: NodeIds, position: int, slots: NDArray[np.uint8]
    ) -> None:
        self.index = index
        self.slots = slots
        self._position = position
        self._ids = ids

    @property
    def source(self) -> Any:
        """The source's id."""
        return self._ids.take([self._position]).tolist()[0]

    @cached_property
    def predecessors(self) -> NDArray[np.int32]:
        """Per node, its parent's position; `NO_PARENT` at the source and where unreachable."""
        return self._parents(edges=False)

    @cached_property
    def edges(self) -> NDArray[np.int32]:
        """Per node, the number of the edge from its parent, or `NO_PARENT`."""
        return self._parents(edges=True)

    @cached_property
    def distances(self) -> NDArray[np.float64]:
        """Per node, its distance; inf where unreachable."""
        return self.index.distances(self.source)

    def path(self, target: Any) -> NDArray[Any] | None:
        """Return the ids along the route in travel order, or None if there is none."""
        return self.index._route(self._position, target, edges=False)

    def edge_path(self, target: Any) -> NDArray[np.int64] | None:
        """Return the edge numbers along the route in travel order, or None if there is none."""
        return self.index._route(self._position, target, edges=True)

    def loads(self, demand: Any) -> NDArray[np.float64]:
        """Sum per-node `demand` onto the edges that carry it, and return one load per edge.

        `demand` is an array by position, one number for all, or a mapping or Series by id.
        Demand at the source and at unreachable nodes uses no edge. If it was given by id, an
        unreachable node gives a warning.

        A Series labelled 0 to n - 1 counts as an array.
        """
        per_node = amounts.node_demand(demand, self._ids)
        out = results.result((self.index.edge_count,), np.float64)
        # The total shows a NaN or inf for free; only then is the demand searched for it.
        if not math.isfinite(
            self.index._core.loads(self._position, per_node, out, self.index._threads)
        ):
            amounts.demand(per_node, len(per_node), "position")
        if amounts.labelled(demand, len(per_node)) is not None:
            ends = np.flatnonzero(per_node)
            lost = (self.predecessors[ends] < 0) & (ends != self._position)
            amounts.warn_of_unrouted(int(np.count_nonzero(lost)), len(ends), stacklevel=2)
        return out

    def to_frame(self) -> pd.DataFrame:
        """Return a row per node: `node`, `predecessor` (both ids), `edge` and `distance`."""
        return TreeRows.of_tree(self).to_frame(self._ids)

    def _route_rows(self, target: Any) -> TreeRows:
        """Return the rows of a route that has to exist, in travel order."""
        if (route := self.path(target)) is None:
            ends = (self.source, target) if self.index.direction == "out" else (target, self.source)
            raise InputError("there is no route from node {} to node {}".format(*map(show, ends)))
        return TreeRows.of_route(self, self.index.positions(route))

    def _parents(self, edges: bool) -> NDArray[np.int32]:
        index = self.index
        out = results.result((index.node_count,), np.int32)
        index._core.tree_parents(self._position, edges, out)
        return out

    def __repr__(self) -> str:
        way = "to" if self.index.direction == "in" else "from"
        return f"<splz.Tree {way} node {show(self.source)} over {len(self._ids):,} nodes>"
