"""Draws values per node or per edge as a map. Importing this module needs matplotlib."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap
from numpy.typing import NDArray

from splz.analysis.road_lines import edge_lines
from splz.errors import InputError
from splz.geo.lines import Lines
from splz.geo.projection import Sheet, coordinates
from splz.outputs import drawing
from splz.outputs.scales import Scale, choose_scale
from splz.queries.index import BaseIndex
from splz.system.warning import warn
from splz.values.conversion import as_floats, show
from splz.values.labelled import per_edge, per_node

_Floats = NDArray[np.float64]

#: For roads and nodes that have no value.
_GREY = "#c3c5cd"
#: For negative to positive values. Its middle is grey, since white would vanish.
_SIGNED = LinearSegmentedColormap.from_list("signed", ["#1746a2", _GREY, "#c1121f"])
#: Width grows more slowly than shade at first, so that only the main roads are wide.
_WIDTH_EXPONENT = 1.5
_MOST_PANELS = 6
_PANEL_INCHES = 6.5


@dataclass(frozen=True)
class Style:
    """The options of `splz.plot`."""

    cmap: str | Colormap | None = None
    scale: str = "auto"
    vmin: float | None = None
    vmax: float | None = None
    title: str | None = None
    label: str | None = None


@dataclass(frozen=True)
class _Layer:
    """The values of all nodes or of all edges, and how to show them."""

    values: _Floats
    scale: Scale
    colours: Colormap
    label: str

    def add_legend(self, ax: Axes) -> None:
        drawing.add_legend(
            ax,
            ScalarMappable(self.scale.norm, self.colours),
            self.label,
            extend=self.scale.extend,
            ticks=self.scale.ticks,
            format=self.scale.formatter,
        )


def plot_values(index: BaseIndex, nodes: Any, edges: Any, ax: Axes | None, style: Style) -> Axes:
    """Carry out `splz.plot`."""
    sheet = Sheet(index, "a map")
    points = sheet.place(coordinates(index, "a map"))
    on_nodes = on_edges = None
    if nodes is not None:
        on_nodes = _layer(per_node(nodes, index.ids, "nodes"), "node", style)
    if isinstance(edges, str):
        values = per_edge(index._stored.edges.attribute(edges), index._stored.edge_labels, "edges")
        on_edges = _layer(values.rename(edges), "edge", style)
    elif edges is not None:
        on_edges = _layer(per_edge(edges, index._stored.edge_labels, "edges"), "edge", style)
    lines = edge_lines(index)
    lines = Lines(lines.first, sheet.place(lines.xy))
    ax = drawing.new_axes() if ax is None else ax

    is_plain = lines.counts > 0
    if on_edges is not None:
        has_value = is_plain & np.isfinite(on_edges.values)
        _draw_edges(ax, lines, np.flatnonzero(has_value), on_edges)
        is_plain &= ~has_value
    if is_plain.any():
        colour = drawing.INK if on_nodes is None and on_edges is None else _GREY
        width = drawing.thinnest_width(lines)
        plain = drawing.plain_lines(lines.take(np.flatnonzero(is_plain)), colour, width)
        ax.add_collection(plain, autolim=False)
    if on_nodes is not None:
        _draw_nodes(ax, points, on_nodes)
    drawing.frame_map(ax, index, np.vstack([points, lines.xy]), sheet.aspect, style.title)
    for layer in filter(None, (on_edges, on_nodes)):
        layer.add_legend(ax)
    return ax


def value_png(index: BaseIndex, layer: str, columns: Mapping[str, Any], title: str | None) -> bytes:
    """Return a picture with a map for each column of numbers, of the "nodes" or the "edges"."""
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
        if title is not None:
            figure.suptitle(title, color=drawing.INK, fontsize="x-large", **drawing.LITERAL)
        title = None
    else:
        figure, down, across = drawing.bare_figure(), 1, 1
    for number, name in enumerate(names or [""], start=1):
        values = columns.get(name)
        nodes, edges = (values, None) if layer == "nodes" else (None, values)
        ax = figure.add_subplot(down, across, number)
        plot_values(index, nodes, edges, ax, Style(title=title, label=name))
    return drawing.png(figure)


def _layer(series: Any, item: str, style: Style) -> _Layer:
    values = as_floats(series, "value", f"a map needs numbers; {item} {{}}".format)
    scale = choose_scale(values[np.isfinite(values)], style.scale, style.vmin, style.vmax)
    colours = _SIGNED if scale.is_signed and style.cmap is None else drawing.colour_map(style.cmap)
    name = f"Value per {item}" if series.name is None else str(series.name)
    return _Layer(values, scale, colours, name if style.label is None else style.label)


def _strength(layer: _Layer, shades: _Floats) -> _Floats:
    """Return how far each shade is from the quiet end of the scale, or from its middle."""
    return np.abs(2 * shades - 1) if layer.scale.is_signed else shades


def _draw_edges(ax: Axes, lines: Lines, edges: NDArray[Any], layer: _Layer) -> None:
    shades = layer.scale.shades(layer.values[edges])
    sizes = np.abs(layer.values[edges])
    widths = _strength(layer, shades) ** _WIDTH_EXPONENT
    if layer.scale.ends[0] >= 0:
        # Under a logarithm, most roads have a middling shade, and yet must stay thin.
        widths = np.minimum(widths, (sizes / layer.scale.ends[1]) ** drawing.LOAD_EXPONENT)
    drawn = drawing.coloured_lines(lines.take(edges), shades, widths, layer.scale.norm)
    drawn.set_cmap(layer.colours)
    ax.add_collection(drawn, autolim=False)


def _draw_nodes(ax: Axes, points: _Floats, layer: _Layer) -> None:
    nodes = np.flatnonzero(np.isfinite(layer.values) & ~np.isnan(points[:, 0]))
    norm = layer.scale.norm
    values = np.clip(layer.values[nodes], *layer.scale.ends)
    order = np.argsort(_strength(layer, layer.scale.shades(values)), kind="stable")
    diameter = float(np.clip(170 / math.sqrt(len(nodes) + 1), 0.9, 8))
    x, y = points[nodes[order]].T
    ax.scatter(
        x, y, diameter**2, values[order], cmap=layer.colours, norm=norm, linewidths=0, zorder=2
    )
