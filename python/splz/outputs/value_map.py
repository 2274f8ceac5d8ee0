"""Draws values per node, edge or place as a map. Importing this module needs matplotlib."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from splz.analysis.edge_costs import closed_edges
from splz.analysis.road_lines import edge_lines
from splz.errors import InputError
from splz.geo.lines import Lines
from splz.geo.projection import Sheet, coordinates
from splz.outputs import drawing, marks
from splz.outputs.drawing import GREY, INK
from splz.outputs.map_layers import Layer, dot_diameter, fill, numbers
from splz.outputs.place_frames import PlaceRows
from splz.outputs.style import Style
from splz.queries.index import BaseIndex
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.labelled import per_edge, per_node

_MOST_PANELS = 6
_PANEL_INCHES = 6.5
#: For roads on top of coloured areas.
_VEIL = "#22232b55"
_PLAIN_PLACE = "#1746a2"


def plot_values(
    index: BaseIndex,
    ax: Axes | None,
    style: Style,
    *,
    nodes: Any = None,
    edges: Any = None,
    widths: Any = None,
    places: Any = None,
    values: Any = None,
) -> Axes:
    """Carry out `splz.plot`."""
    sheet = Sheet(index, "a map")
    points = sheet.place(coordinates(index, "a map"))
    if widths is not None and edges is None:
        raise InputError("widths needs edges, which give the roads their colour")
    if values is not None and places is None:
        raise InputError("values needs places; values of the network go in nodes or edges")
    on_nodes = on_edges = sizes = None
    if nodes is not None:
        on_nodes = Layer.of(per_node(nodes, index.ids, "nodes"), "node", style)
    if edges is not None:
        on_edges = Layer.of(_edge_values(index, edges, "edges"), "edge", style)
    if widths is not None:
        sizes = numbers(_edge_values(index, widths, "widths"), "edge")
    sites = None if places is None else _Places(index, sheet, places, values, style)
    layers = [layer for layer in (on_edges, on_nodes, sites and sites.layer) if layer]
    lines = edge_lines(index)
    lines = Lines(lines.first, sheet.place(lines.xy))
    is_closed = (lines.counts > 0) & (style.show_closed and closed_edges(index))
    ax = drawing.new_axes() if ax is None else ax

    inf_label = style.inf_label or ("Cut off" if on_edges is None else "Infinite")
    key = marks.Key((layer.colours for layer in layers), inf_label)
    if on_edges is not None:
        on_edges.draw_lines(ax, lines, key, sizes, is_closed)
    elif len(is_open := np.flatnonzero((lines.counts > 0) & ~is_closed)):
        colour = GREY if layers or sites or is_closed.any() else INK
        colour = _VEIL if sites and sites.areas else colour
        plain = drawing.plain_lines(lines.take(is_open), colour, drawing.thinnest_width(lines))
        ax.add_collection(plain, autolim=False)
    if is_closed.any():
        marks.mark_closed(ax, lines, np.flatnonzero(is_closed), key)
    if on_nodes is not None:
        on_nodes.draw_dots(ax, points, key, marks_missing=False)
    xy = np.vstack([points, lines.xy])
    if sites is not None:
        sites.draw(ax, key)
        xy = sites.view(xy, is_subject=len(layers) == 1 and layers[0] is sites.layer)
    drawing.frame_map(ax, index, xy, sheet.aspect, style.title)
    key.draw(ax)
    for layer in layers:
        layer.add_legend(ax)
    return ax


def _edge_values(index: BaseIndex, values: Any, name: str) -> Any:
    labels = index._stored.edge_labels
    if isinstance(values, str):
        return per_edge(index._stored.edges.attribute(values), labels, name).rename(values)
    return per_edge(values, labels, name)


class _Places:
    """The places of one map, and their values if they have any."""

    def __init__(
        self, index: BaseIndex, sheet: Sheet, places: Any, values: Any, style: Style
    ) -> None:
        rows = PlaceRows.of(places)
        frame = rows.frame
        from splz.outputs.place_shapes import PlaceShapes

        self._shapes = PlaceShapes.of(frame.geometry, index, sheet)
        self.areas = [area for area in self._shapes.areas if area is not None]
        if isinstance(values, str):
            if values not in frame:
                names = ", ".join(map(show, frame.columns))
                raise InputError(f"the places have no column {show(values)}, only {names}")
            values = frame[values]
        self.layer = None
        if values is not None:
            series = rows.aligned(index, values, "values")
            if style.show_closed and (is_cut_off := rows.cut_off(index)).any():
                floats = np.where(is_cut_off, np.inf, numbers(series, "place"))
                series = pd.Series(floats, name=series.name)
            self.layer = Layer.of(series, "place", style, are_areas=bool(self.areas))

    def draw(self, ax: Axes, key: marks.Key) -> None:
        dots = self._shapes.dots
        count = np.count_nonzero(~np.isnan(dots[:, 0]))
        if self.layer is None:
            fill(ax, self.areas, facecolor=(_PLAIN_PLACE, 0.2), edgecolor=_PLAIN_PLACE)
            size = dot_diameter(int(count)) ** 2
            ax.scatter(dots[:, 0], dots[:, 1], size, _PLAIN_PLACE, linewidths=0, zorder=3)
            return
        if self.areas:
            self.layer.draw_areas(ax, self._shapes.areas, key)
        if count:
            self.layer.draw_dots(ax, dots, key, marks_missing=True)

    def view(self, network: NDArray[np.float64], *, is_subject: bool) -> NDArray[np.float64]:
        """Return the points that the map must show: the places alone, if it is about them."""
        xy = self._shapes.xy
        if not len(xy):
            return network
        low, high = np.nanmin(network, axis=0), np.nanmax(network, axis=0)
        reach = (high - low).max()
        if (xy.min(axis=0) > high + reach).any() or (xy.max(axis=0) < low - reach).any():
            warn("the places lie far from the network; are x and y swapped, or is a CRS wrong?")
        return xy if is_subject and np.ptp(xy, axis=0).any() else np.vstack([network, xy])


def value_png(
    index: BaseIndex, layer: str, columns: Mapping[str, Any], style: Style, places: Any = None
) -> bytes:
    """Return a picture with a map for each column of numbers, of "nodes", "edges" or "places"."""
    names = [name for name, values in columns.items() if values.dtype.kind in "biufm"]
    if columns and not names:
        raise InputError(f"a map needs numbers, and {show(next(iter(columns)))} holds none")
    if left_out := [name for name in columns if name not in names[:_MOST_PANELS]]:
        warn(
            f"a picture shows at most {_MOST_PANELS} columns of numbers, "
            f"so it leaves out {', '.join(map(show, left_out))}"
        )
    names = names[:_MOST_PANELS]
    if len(names) > 1:
        down = math.ceil(len(names) / 3)
        across = math.ceil(len(names) / down)
        figure = drawing.bare_figure(across * _PANEL_INCHES, down * _PANEL_INCHES)
        if style.title is not None:
            figure.suptitle(drawing.wrapped(style.title), **drawing.TITLE)
        style = replace(style, title=None)
    else:
        figure, down, across = drawing.bare_figure(), 1, 1
    for number, name in enumerate(names or [""], start=1):
        given = {"values" if layer == "places" else layer: columns.get(name)}
        ax = figure.add_subplot(down, across, number)
        plot_values(index, ax, replace(style, label=name), places=places, **given)
    return drawing.png(figure)
