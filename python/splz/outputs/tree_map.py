"""Draws a tree as a map. Importing this module needs matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import EngFormatter, MaxNLocator
from numpy.typing import NDArray

from splz.analysis.road_lines import route_points, tree_lines
from splz.geo.lines import Lines
from splz.geo.projection import Sheet, coordinates
from splz.outputs import drawing
from splz.outputs.drawing import INK
from splz.queries.tree import BaseTree
from splz.queries.tree_rows import TreeRows
from splz.values.conversion import show

#: Keeps a few remote nodes from using up the colours.
_COLOURED_PERCENT = 99


def tree_png(tree: BaseTree, target: Any, is_shown: NDArray[np.bool_]) -> bytes:
    """Return a picture of the routes to the nodes that are shown."""
    figure = drawing.bare_figure()
    plot_tree(tree, is_shown, target, figure.add_subplot(), None, None, None, is_shown)
    return drawing.png(figure)


def plot_tree(
    tree: BaseTree,
    demand: Any,
    target: Any,
    ax: Axes | None,
    cmap: str | Colormap | None,
    title: str | None,
    label: str | None,
    is_shown: NDArray[np.bool_] | bool = True,
) -> Axes:
    """Carry out `Tree.plot`."""
    index = tree.index
    sheet, coords = Sheet(index, "a map"), coordinates(index, "a map")
    located = ~np.isnan(coords[:, 0])
    rows = _branches(tree, is_shown)
    rows = rows.take(located[rows.nodes] & located[rows.predecessors])
    loads = np.abs(tree.loads(demand)[rows.edges])
    route = None if target is None else tree._route_rows(target)
    colours = drawing.colour_map(cmap)
    ax = drawing.new_axes() if ax is None else ax

    distances = rows.distances
    top = float(np.percentile(distances, _COLOURED_PERCENT, method="higher")) if len(loads) else 0
    lines = tree_lines(index, rows)
    lines = Lines(lines.first, sheet.place(lines.xy))
    widths = (loads / (loads.max(initial=0) or 1)) ** drawing.LOAD_EXPONENT
    drawn = drawing.coloured_lines(lines, distances / (top or 1), widths, Normalize(0, top or 1))
    drawn.set_cmap(colours)
    ax.add_collection(drawn, autolim=False)
    source = sheet.place(coords[index.ids.position(tree.source)])
    _mark(ax, source, "o")
    if route is not None:
        halo = [withStroke(linewidth=4.5, foreground="white")]
        points = sheet.place(route_points(index, route))
        ax.plot(*points.T, color=INK, linewidth=2, path_effects=halo)
        _mark(ax, sheet.place(coords[index.ids.position(target)]), "s")

    heading = _title(tree, route) if title is None else title
    drawing.frame_map(ax, index, np.vstack([lines.xy, source]), sheet.aspect, heading)
    if label is None:
        weight = index._stored.origin["weight"]
        label = "Distance" if weight in (None, "weight") else weight
    drawing.add_legend(
        ax,
        drawn,
        label,
        extend="max" if (distances > top).any() else "neither",
        ticks=MaxNLocator(5),
        format=EngFormatter(sep="") if top >= 10_000 else None,
    )
    return ax


def _branches(tree: BaseTree, is_shown: NDArray[np.bool_] | bool) -> TreeRows:
    """Return a row for each edge that the routes to the shown nodes take."""
    rows = TreeRows.of_tree(tree).take((tree.predecessors >= 0) & is_shown)
    if not tree.index._stored.counts.has_turns:
        return rows
    # An edge that routes take only to get round a rule is the last edge of none.
    passed = np.setdiff1d(np.flatnonzero(tree.loads(is_shown * 1.0)), rows.edges)
    tail, head = (ends[passed] for ends in tree.index._stored.edges.ends())
    further = tail, head, passed, np.maximum(tree.distances[tail], tree.distances[head])
    return TreeRows(*map(np.concatenate, zip(rows, further, strict=True)))


def _mark(ax: Axes, point: NDArray[np.float64], marker: str) -> None:
    ax.plot(*point, marker=marker, markersize=8, color=INK, mfc="white", mew=1.8, zorder=3)


def _title(tree: BaseTree, route: TreeRows | None) -> str:
    if route is None:
        way = "to" if tree.index.direction == "in" else "from"
        return f"Shortest paths {way} node {show(tree.source)}"
    origin, destination = map(show, tree.index.nodes[route.nodes[[0, -1]]])
    return f"Shortest path from node {origin} to node {destination}"
