"""What has no place on a colour scale: infinite and missing values, and closed roads.

Each kind has a style of its own, which a key below the map names. It needs matplotlib.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, to_rgb
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from splz.geo.lines import Lines
from splz.outputs import drawing
from splz.outputs.drawing import GREY, INK

#: For inf and for -inf: the first two of these that the map's colours stay clear of.
_ACCENTS = ("#00a878", "#1ec8ff", "#ff1f8f", "#ff7a00", "#7a4a12", "#000000")
#: How far apart two colours must be in the RGB cube to be told apart.
_CLEAR = 0.4
_MISSING_LABEL = "No value"
#: Up to this many roads of a kind are bold, so that they are found. More would hide the map.
_FEW = 150
_BOLD_POINTS = 2.2


@dataclass(frozen=True)
class Kind:
    """The items whose value is inf, or -inf, or missing."""

    label: str
    colour: str
    items: NDArray[np.intp]

    @property
    def is_missing(self) -> bool:
        """Whether these are to stay in the background."""
        return self.colour == GREY


class Key:
    """The legend of one map's marks."""

    def __init__(self, colour_maps: Iterable[Colormap], inf_label: str) -> None:
        used = np.vstack([[to_rgb(INK)], *(c(np.linspace(0, 1, 32))[:, :3] for c in colour_maps)])

        def clearance(accent: str) -> float:
            return min(float(np.linalg.norm(used - to_rgb(accent), axis=1).min()), _CLEAR)

        self._accents = sorted(_ACCENTS, key=clearance, reverse=True)
        self._inf_label = inf_label
        self._entries: list[tuple[Artist, str]] = []

    def kinds(self, values: NDArray[np.float64], is_shown: NDArray[np.bool_]) -> Iterator[Kind]:
        """Yield the kinds that occur among the values that are shown."""
        for label, colour, is_of_kind in (
            (self._inf_label, self._accents[0], values == np.inf),
            ("Minus infinite", self._accents[1], values == -np.inf),
            (_MISSING_LABEL, GREY, np.isnan(values)),
        ):
            if len(items := np.flatnonzero(is_of_kind & is_shown)):
                yield Kind(label, colour, items)

    def add(self, sample: Artist, label: str) -> None:
        """Name the style of `sample`."""
        self._entries.append((sample, label))

    def draw(self, ax: Axes) -> None:
        """Put the key below the map, or in its corner where no layout would make room there."""
        if not self._entries:
            return
        samples, labels = zip(*self._entries, strict=True)
        place: dict[str, Any] = {"loc": "lower left", "edgecolor": "none"}
        if (figure := ax.figure.figure) is not None and figure.get_constrained_layout():
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 4}
            place["frameon"] = False
        # The texts are set afterwards, since matplotlib drops a label that starts with "_".
        legend = ax.legend(samples, ["label"] * len(labels), labelcolor=INK, **place)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=drawing.wrapped(label, 40, 2), **drawing.LITERAL)


def mark_lines(ax: Axes, lines: Lines, kind: Kind, key: Key) -> None:
    """Draw those of `lines` that are of this kind."""
    width = drawing.thinnest_width(lines)
    width = width if kind.is_missing else _standing_out(width, len(kind.items))
    drawn = drawing.plain_lines(lines.take(kind.items), kind.colour, width)
    drawn.set(zorder=0.9 if kind.is_missing else 1.1, capstyle="round")
    ax.add_collection(drawn, autolim=False)
    key.add(Line2D([], [], color=kind.colour, linewidth=max(width, 1.5)), kind.label)


def mark_closed(ax: Axes, lines: Lines, closed: NDArray[np.intp], key: Key) -> None:
    """Draw dashes over the closed roads, and crosses if they are few."""
    width = _standing_out(drawing.thinnest_width(lines), len(closed)) * 0.7
    lines, dashes = lines.take(closed), (0, (2, 1.5))
    drawn = drawing.plain_lines(lines, "black", width)
    drawn.set(zorder=2.5, linestyle=dashes)
    ax.add_collection(drawn, autolim=False)
    cross: dict[str, Any] = {}
    if len(closed) <= _FEW:
        cross = {"marker": "X", "markersize": 10, "mfc": "black", "mec": "white", "mew": 0.7}
        # One of the middle points, or half way between the two.
        sums = lines.first[:-1] + lines.first[1:] - 1
        middles = (lines.xy[sums // 2] + lines.xy[(sums + 1) // 2]) / 2
        ax.add_artist(Line2D(*middles.T, linestyle="", zorder=2.6, **cross))
    key.add(Line2D([], [], color="black", linestyle=dashes, linewidth=1.2, **cross), "Closed")


def mark_points(ax: Axes, xy: NDArray[np.float64], diameter: float, kind: Kind, key: Key) -> None:
    """Draw those of the points that are of this kind: as squares, or as rings if missing."""
    style: dict[str, Any] = {"marker": "s", "mfc": kind.colour, "mew": 0}
    if kind.is_missing:
        style = {"marker": "o", "mfc": "none", "mec": "#8b8d98", "mew": min(diameter / 5, 1)}
    elif len(kind.items) <= _FEW:
        diameter = max(diameter, 4)
    zorder = 1.9 if kind.is_missing else 2.1
    ax.add_artist(Line2D(*xy[kind.items].T, ls="", markersize=diameter, zorder=zorder, **style))
    style["mew"] = 1 if kind.is_missing else 0
    key.add(Line2D([], [], ls="", markersize=6, **style), kind.label)


def _standing_out(thinnest: float, count: int) -> float:
    return max(thinnest * 1.5, _BOLD_POINTS * min(1, (_FEW / count) ** 0.3))
