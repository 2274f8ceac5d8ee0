"""One set of values on a map: as lines, dots or areas. It needs matplotlib."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from numpy.typing import NDArray

from splz.geo.lines import Lines
from splz.outputs import drawing, marks
from splz.outputs.drawing import GREY
from splz.outputs.scales import Scale, choose_scale
from splz.outputs.style import Style
from splz.values.conversion import as_floats

_Floats = NDArray[np.float64]

#: For values on both sides of a centre. Its middle is grey, since white would vanish.
_SIGNED = LinearSegmentedColormap.from_list("signed", ["#1746a2", "#a9abb5", "#c1121f"])
#: Areas do not vanish, and the roads must show on them.
_SIGNED_AREAS = LinearSegmentedColormap.from_list("signed", ["#1746a2", "#efeff1", "#c1121f"])
#: Width grows more slowly than shade at first, so that only the main roads are wide.
_WIDTH_EXPONENT = 1.5


@dataclass(frozen=True)
class Layer:
    """The values of all nodes, edges or places, and their colours."""

    values: _Floats
    scale: Scale
    colours: Colormap
    label: str

    @classmethod
    def of(cls, series: Any, item: str, style: Style, *, are_areas: bool = False) -> Self:
        """Choose the scale for a Series with a value per `item`."""
        values = numbers(series, item)
        scale = choose_scale(values[np.isfinite(values)], style)
        colours = drawing.colour_map(style.cmap)
        if scale.is_signed and style.cmap is None:
            colours = _SIGNED_AREAS if are_areas else _SIGNED
        name = f"Value per {item}" if series.name is None else str(series.name)
        return cls(values, scale, colours, name if style.label is None else style.label)

    def add_legend(self, ax: Axes) -> None:
        """Put its colour bar below the map."""
        drawing.add_legend(
            ax,
            ScalarMappable(self.scale.norm, self.colours),
            self.label,
            extend=self.scale.extend,
            ticks=self.scale.ticks,
            format=self.scale.formatter,
        )

    def draw_lines(
        self,
        ax: Axes,
        lines: Lines,
        key: marks.Key,
        sizes: _Floats | None = None,
        is_closed: NDArray[np.bool_] | bool = False,
    ) -> None:
        """Draw a line per value, as wide as `sizes` or else as the value."""
        is_shown = lines.counts > 0
        items = np.flatnonzero(is_shown & np.isfinite(self.values))
        shades = self.scale.shades(self.values[items])
        if sizes is not None:
            sizes = np.nan_to_num(np.abs(sizes[items]), posinf=0)
            widths = sizes / (sizes.max(initial=0) or 1)
        else:
            widths = self._strength(shades) ** _WIDTH_EXPONENT
            if self.scale.ends[0] >= 0:
                # Under a logarithm, most roads have a middling shade, and yet must stay thin.
                shares = np.abs(self.values[items]) / self.scale.ends[1]
                widths = np.minimum(widths, shares**drawing.LOAD_EXPONENT)
        drawn = drawing.coloured_lines(lines.take(items), shades, widths, self.scale.norm)
        drawn.set_cmap(self.colours)
        ax.add_collection(drawn, autolim=False)
        # That a road is closed says why it has no finite value.
        for kind in key.kinds(self.values, is_shown & np.logical_not(is_closed)):
            marks.mark_lines(ax, lines, kind, key)

    def draw_dots(self, ax: Axes, xy: _Floats, key: marks.Key, *, marks_missing: bool) -> None:
        """Draw a dot per value, with the strongest on top."""
        is_shown = ~np.isnan(xy[:, 0]) & (marks_missing | ~np.isnan(self.values))
        items = np.flatnonzero(is_shown & np.isfinite(self.values))
        values = np.clip(self.values[items], *self.scale.ends)
        order = np.argsort(self._strength(self.scale.shades(values)), kind="stable")
        diameter = dot_diameter(int(is_shown.sum()))
        style: dict[str, Any] = {"cmap": self.colours, "norm": self.scale.norm, "zorder": 2}
        x, y = xy[items[order]].T
        ax.scatter(x, y, diameter**2, values[order], linewidths=0, **style)
        for kind in key.kinds(self.values, is_shown):
            marks.mark_points(ax, xy, diameter, kind, key)

    def draw_areas(self, ax: Axes, areas: NDArray[np.object_], key: marks.Key) -> None:
        """Fill an area per value, below the roads. `areas` holds a `Path` or None for each."""
        is_shown = np.not_equal(areas, None)  # type: ignore[call-overload]
        items = np.flatnonzero(is_shown & np.isfinite(self.values))
        values = np.clip(self.values[items], *self.scale.ends)
        colours = {"array": values, "cmap": self.colours, "norm": self.scale.norm}
        fill(ax, areas[items].tolist(), edgecolor="face", **colours)
        for kind in key.kinds(self.values, is_shown):
            style = {"facecolor": kind.colour, "edgecolor": kind.colour}
            if kind.is_missing:
                style = {"facecolor": "white", "edgecolor": GREY, "hatch": "/////"}
            fill(ax, areas[kind.items].tolist(), **style)
            key.add(Patch(linewidth=0.3, **style), kind.label)  # type: ignore[arg-type]

    def _strength(self, shades: _Floats) -> _Floats:
        """Return how far each shade is from the quiet end of the scale, or from its middle."""
        return np.abs(2 * shades - 1) if self.scale.is_signed else shades


def numbers(series: Any, item: str) -> _Floats:
    """Return a Series as floats."""
    return as_floats(series, "value", f"a map needs numbers; {item} {{}}".format)


def dot_diameter(count: int) -> float:
    """Return the size in points at which this many dots stay apart."""
    return float(np.clip(170 / math.sqrt(count + 1), 0.9, 8))


def fill(ax: Axes, areas: list[Path], **style: Any) -> None:
    """Draw areas below the roads. A thin outline closes the seams between them."""
    drawn = PathCollection(areas, offset_transform=IdentityTransform(), **style)
    drawn.set(transform=ax.transData, linewidth=0.3, zorder=0.5)
    ax.add_collection(drawn, autolim=False)
