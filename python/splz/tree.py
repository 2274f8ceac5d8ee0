"""The public `Tree`: a `BaseTree`, with the methods that higher layers carry out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from splz.queries.tree import BaseTree
from splz.system import results
from splz.system.optional import require
from splz.values import amounts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from splz.index import Index


class _DefaultLabel(str):
    """Equals its text, but tells a default apart from a caller's own label."""


_DISTANCE = _DefaultLabel("Distance")


class Tree(BaseTree):
    """The shortest routes from one source, or to it in an index built with `direction="in"`.

    Per-node arrays are in the order of `index.nodes`. They are computed on first use, and from
    the index, so reusing `slots` as the `out` of a later query changes nothing else.

    Helper nodes appear only in `slots`. They stand in for nodes with more than 15 incoming arcs,
    for `no_through` nodes and for junctions with turn rules.

    Attributes:
        index: The index that the tree comes from.
        slots: uint8 per node, and then per helper node: which of its incoming arcs leads to it,
            or 15 for none.
    """

    index: Index

    def accumulate(self, values: Any) -> NDArray[np.float64]:
        """Sum per-edge `values` along each node's route; 0 at the source, inf if unreachable.

        `values` is as for `Index.skim`.
        """
        if isinstance(values, str) or getattr(values, "ndim", None) == 2:
            from splz.flows.skimming import skim

            return skim(self.index, values, self.source, None)
        if hasattr(values, "iloc"):
            labels = self.index._stored.edge_labels
            values = labels.in_edge_order(values, "values", shuffled="warn")
        per_edge = amounts.numbers(values, self.index.edge_count, "values", "edge")
        out = results.result((len(self._ids),), np.float64)
        self.index._core.accumulate(self._position, per_edge, out, self.index._threads)
        return out

    def plot(
        self,
        demand: Any = 1,
        *,
        target: Any = None,
        ax: Axes | None = None,
        cmap: str | Colormap | None = None,
        title: str | None = None,
        label: str = _DISTANCE,
    ) -> Axes:
        """Draw a map, coloured by distance and with line width by load, and return its axes.

        It needs matplotlib. Nodes without coordinates are left out.

        Args:
            demand: As for `loads`. By default one unit per node.
            target: A node whose route is drawn on top.
            ax: Where to draw. By default a new pyplot figure.
            cmap: A matplotlib colour map or its name.
            title, label: Plain text above the map and below its colour bar. The default label is
                the weight's name, where it has one.
        """
        require("matplotlib", "plot")
        from splz.outputs.tree_map import plot_tree

        return plot_tree(
            self, demand, target, ax, cmap, title, None if label is _DISTANCE else label
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self.index.query, (self.source,)
