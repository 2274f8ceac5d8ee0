"""`splz.plot`. Only a call imports matplotlib."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any, Literal

from splz.analysis.arguments import check_index
from splz.errors import InputError
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.values.conversion import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


def plot(
    index: BaseIndex,
    *,
    nodes: Any = None,
    edges: Any = None,
    ax: Axes | None = None,
    cmap: str | Colormap | None = None,
    scale: Literal["auto", "linear", "sqrt", "log"] = "auto",
    vmin: float | None = None,
    vmax: float | None = None,
    title: str | None = None,
    label: str | None = None,
) -> Axes:
    """Draw the network with values per node, per edge or both, and return the map's axes.

    It needs matplotlib. Edges whose value is missing or infinite are grey, and such nodes are
    left out.

    Args:
        nodes: An array by position, or a mapping or Series by id. They colour dots.
        edges: An array, a mapping or Series by edge number, or the name of a stored attribute.
            They set the roads' colour and width.
        ax: Where to draw. By default a new pyplot figure.
        cmap: A matplotlib colour map or its name.
        scale: "auto" is linear, unless a few values dwarf the rest: then a root or a logarithm.
        vmin, vmax: The ends of the scale, so that several maps can share one.
        title, label: Plain text above the map and below its colour bar.
    """
    check_index(index, "plot")
    for name, end in ("vmin", vmin), ("vmax", vmax):
        if not (end is None or isinstance(end, numbers.Real)):
            raise InputError(f"{name} must be a number, not {show(end)}")
    require("matplotlib", "plot")
    from splz.outputs.value_map import Style, plot_values

    return plot_values(index, nodes, edges, ax, Style(cmap, scale, vmin, vmax, title, label))
