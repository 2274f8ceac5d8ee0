"""What all maps share: lines, the frame, the legend and the credit. It needs matplotlib."""

import io
import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.lines import Lines
from splz.queries.index import BaseIndex
from splz.values.conversion import show

_Floats = NDArray[np.float64]

INK = "#22232b"
#: For roads that have no value.
GREY = "#c3c5cd"
#: Text options under which `$` is a dollar sign.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
TITLE: dict[str, Any] = {"color": INK, "fontsize": "x-large", **LITERAL}
FIGURE_INCHES = 9
#: Loads span orders of magnitude, so width follows a root of the load.
LOAD_EXPONENT = 0.4
_PNG_DPI = 150
#: Lines are grouped into this many shades and widths. A path per group draws many times faster
#: than one per line.
_SHADES, _WIDTHS = 96, 24
#: The renderer refuses a path that covers too many pixels.
_LINES_PER_PATH = 4096
_WIDEST_POINTS = 4.5
#: Room around the network for markers and wide lines, as a share of its longer side.
_MARGIN = 0.04


def new_axes() -> Axes:
    """Return the axes of a new pyplot figure."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(FIGURE_INCHES,) * 2, layout="compressed").add_subplot()


def bare_figure(width: float = FIGURE_INCHES, height: float = FIGURE_INCHES) -> Figure:
    """Return a figure that needs no display, whatever back end the user has set."""
    return Figure(figsize=(width, height), layout="compressed")


def png(figure: Figure) -> bytes:
    """Return the figure as a file."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_PNG_DPI, bbox_inches="tight")
    return image.getvalue()


def wrapped(text: object, width: int = 70, most_lines: int = 4) -> str:
    """Break long lines, and cut what would still make the picture grow."""
    lines = []
    for line in str(text).split("\n")[: most_lines + 1]:
        lines += (
            textwrap.wrap(line[: 2 * width * most_lines], width) if len(line) > width else [line]
        )
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [lines[most_lines - 1][: width - 1] + "\N{HORIZONTAL ELLIPSIS}"]
    return "\n".join(lines)


def colour_map(cmap: str | Colormap | None) -> Colormap:
    """Return the colours that a user named, or the default ones."""
    if cmap is None:
        # Without plasma's palest yellow, which vanishes on white.
        return ListedColormap(mpl.colormaps["plasma"](np.linspace(0.86, 0, 256)))
    try:
        return mpl.colormaps.get_cmap(cmap)
    except (TypeError, ValueError):
        raise InputError(f"cmap must name a colour map of matplotlib, not {show(cmap)}") from None


def thinnest_width(lines: Lines) -> float:
    """Return the width in points at which these lines stay apart."""
    segments = len(lines.xy) - np.count_nonzero(lines.counts)
    return float(np.clip(80 / math.sqrt(segments + 1), 0.15, 1))


def coloured_lines(lines: Lines, shade: _Floats, width: _Floats, norm: Normalize) -> LineCollection:
    """Return lines with the wide ones on top. `shade` and `width` run from 0 to 1."""
    thinnest = thinnest_width(lines)
    widths = np.geomspace(thinnest, _WIDEST_POINTS, _WIDTHS)
    wanted = thinnest + (_WIDEST_POINTS - thinnest) * width
    group = np.searchsorted((widths[1:] + widths[:-1]) / 2, wanted) * _SHADES
    group += np.clip(shade * _SHADES, 0, _SHADES - 1).astype(np.int64)
    paths, groups = _paths(lines, group)
    # Fine lines are pale, or they would merge and hide the main routes through a town.
    opacity = np.interp(widths, (0.15, 0.9), (0.5, 1))
    return LineCollection(
        paths,
        array=norm.inverse((groups % _SHADES + 0.5) / _SHADES),
        norm=norm,
        linewidths=widths[groups // _SHADES],
        alpha=opacity[groups // _SHADES] if len(groups) else None,
        capstyle="round",
        joinstyle="round",
        snap=False,
        zorder=1,
    )


def plain_lines(lines: Lines, colour: str, width: float) -> LineCollection:
    """Return lines of one colour, which lie below all others."""
    paths, _ = _paths(lines, np.zeros(len(lines), np.int64))
    return LineCollection(paths, colors=colour, linewidths=width, snap=False, zorder=0.9)


def _paths(lines: Lines, group: NDArray[Any]) -> tuple[list[_Floats], NDArray[Any]]:
    """Join the lines of each group into a few paths, and return those and the group of each."""
    order = np.argsort(group, kind="stable")
    lines, group = lines.take(order), group[order]
    is_start = np.diff(group, prepend=-1) != 0
    is_start[::_LINES_PER_PATH] = True
    starts = np.flatnonzero(is_start)
    # A point of NaN after each line lifts the pen.
    strokes = np.full((len(lines.xy) + len(lines), 2), np.nan)
    strokes[np.arange(len(lines.xy)) + lines.owners] = lines.xy
    return np.split(strokes, lines.first[starts] + starts)[1:], group[starts]


def frame_map(ax: Axes, index: BaseIndex, xy: _Floats, aspect: float, title: str | None) -> None:
    """Fit the axes around the points `xy`, and add the title and the data's credit."""
    if len(xy := xy[~np.isnan(xy[:, 0])]):
        low, high = xy.min(axis=0), xy.max(axis=0)
        sides = (high - low) * (1, aspect)
        longer = sides.max() or (0.001 if index.geographic else 1)
        # A network along one line still gets a map with room for a legend.
        reach = (np.maximum(sides, longer / 4) / 2 + _MARGIN * longer) / (1, aspect)
        ax.update_datalim([(low + high) / 2 - reach, (low + high) / 2 + reach])
    ax.margins(0)
    ax.autoscale_view()
    ax.set_aspect(aspect)
    ax.set_axis_off()
    if title is not None:
        ax.set_title(wrapped(title), **TITLE)
    if (credit := index._stored.origin["credit"]) is not None:
        style: dict[str, Any] = {"color": "#62646f", "fontsize": "small", **LITERAL}
        style["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        ax.text(
            1, 0, wrapped(credit, 100, 2), transform=ax.transAxes, ha="right", va="bottom", **style
        )


def add_legend(ax: Axes, colours: ScalarMappable, label: str, **options: Any) -> None:
    """Put a colour bar below the map. `options` are those of `Figure.colorbar`."""
    bar = ax.figure.colorbar(
        colours, ax=ax, location="bottom", shrink=0.6, aspect=40, pad=0.02, **options
    )
    bar.set_label(wrapped(label), color=INK, **LITERAL)
    bar.minorticks_off()
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(length=0, colors=INK)
