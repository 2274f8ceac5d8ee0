"""A tree, or one of its routes, as the columns that files and maps are made of."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from splz import _core

if TYPE_CHECKING:
    import pandas as pd

    from splz.ids import NodeIds
    from splz.queries.tree import BaseTree


class TreeRows(NamedTuple):
    """Positions, and for each what `Tree` has under the same names."""

    nodes: NDArray[Any]
    predecessors: NDArray[Any]
    edges: NDArray[Any]
    distances: NDArray[np.float64]

    @classmethod
    def of_route(cls, tree: BaseTree, route: NDArray[Any]) -> TreeRows:
        """Return a row per passage of a node, for the positions of a route in travel order.

        Under turn rules the route may pass a node by another edge than that node's own route does.
        """
        index = tree.index
        if not index._stored.counts.has_turns:
            return cls.of_tree(tree).take(route)
        outwards = slice(None, None, 1 if index.direction == "out" else -1)
        nodes = route[outwards]
        edges = np.asarray(tree.edge_path(index.nodes[nodes[-1]]))[outwards]
        costs = _core.route_costs(index._core, tree._position, edges.astype(np.uint32))
        # The whole is then what every other call gives, to the last bit.
        distances = np.r_[0, costs[:-1], tree.distances[nodes[-1]]][-len(nodes) :]
        parents, edges = (
            np.r_[_core.NO_PARENT, own].astype(np.int32) for own in (nodes[:-1], edges)
        )
        return cls(nodes, parents, edges, np.minimum(distances, distances[-1])).take(outwards)

    @classmethod
    def of_tree(cls, tree: BaseTree) -> TreeRows:
        """Return a row per node, with the last edge of its own route."""
        return cls(np.arange(len(tree.edges)), tree.predecessors, tree.edges, tree.distances)

    def take(self, rows: NDArray[Any] | slice) -> TreeRows:
        """Return some of the rows."""
        return TreeRows(*(column[rows] for column in self))

    def to_frame(self, ids: NodeIds) -> pd.DataFrame:
        """Return the table of `Tree.to_frame`."""
        import pandas as pd

        orphan = self.predecessors < 0
        parents = pd.Series(pd.array(ids.array[np.maximum(self.predecessors, 0)])).mask(orphan)
        edges = pd.Series(self.edges, dtype="Int64").mask(orphan)
        columns = {"predecessor": parents, "edge": edges, "distance": self.distances}
        return pd.DataFrame({"node": ids.array[self.nodes], **columns})
