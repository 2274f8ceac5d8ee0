"""`splz.plot`. Only a call imports matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from splz.analysis.arguments import check_index
from splz.outputs.style import Style
from splz.queries.index import BaseIndex
from splz.system.optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


def plot(
    index: BaseIndex,
    *,
    nodes: Any = None,
    edges: Any = None,
    widths: Any = None,
    places: Any = None,
    values: Any = None,
    ax: Axes | None = None,
    cmap: str | Colormap | None = None,
    scale: Literal["auto", "linear", "sqrt", "log"] = "auto",
    vmin: float | None = None,
    vmax: float | None = None,
    vcenter: float | None = None,
    title: str | None = None,
    label: str | None = None,
    inf_label: str | None = None,
    show_closed: bool = True,
) -> Axes:
    """Draw the network with values per node, edge or place, and return the map's axes.

    It needs matplotlib. Infinite values, missing ones and closed roads each have a style of their
    own, which a key names. Nodes without a value are left out.

    Args:
        nodes: An array by position, or a mapping or Series by id. They colour dots.
        edges: An array, a mapping or Series by edge number, or the name of a stored attribute.
            They set the roads' colour and width.
        widths: Given like `edges`, they set the width instead: such as flows, under a ratio.
        places: From `index.locate`, or a GeoDataFrame or GeoSeries of points or polygons. A map of
            nothing else is cut to them.
        values: The places' colours: an array, a mapping or Series by label, or a column's name.
        ax: Where to draw. By default a new pyplot figure. The axes are in the network's
            coordinates, so other layers fit on top.
        cmap: A matplotlib colour map or its name.
        scale: "linear", "sqrt" or "log". "auto" is linear, unless a few values dwarf the rest: then
            a root that leaves colours for the median, or in extreme cases a logarithm.
        vmin, vmax: The ends of the scale. With a fixed `scale`, they make maps comparable.
        vcenter: The neutral value between blue and red, such as 1 for a ratio. It is 0 where values
            reach from negative to zero or beyond, as changes do.
        title, label: Plain text above the map and below its colour bar. Long text is wrapped, and
            cut after four lines.
        inf_label: What the key calls inf: by default "Infinite" for edges, and else "Cut off".
        show_closed: Whether to mark the roads that are closed in every direction. The places on
            them, and those without an edge, are then drawn like inf, whatever their value.
    """
    check_index(index, "plot")
    style = Style(cmap, scale, vmin, vmax, vcenter, title, label, inf_label, bool(show_closed))
    require("matplotlib", "plot")
    from splz.outputs.value_map import plot_values

    return plot_values(
        index, ax, style, nodes=nodes, edges=edges, widths=widths, places=places, values=values
    )
