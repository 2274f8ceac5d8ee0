"""Draws the paper's experiments as PNG files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from harness import duration
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from experiments.report import hops_text
from experiments.sweeps import CODECS, LENS_TO_DIC, ChainPoint, RegionPoint

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#999999"
_COLOURS = dict(zip(CODECS, (_BLUE, _ORANGE), strict=True))


class Plots:
    """Writes plots to a folder. Each method returns a Markdown link from the folder's parent."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def regions(self, points: Sequence[RegionPoint]) -> str:
        """Size and dictionary share against C."""
        figure, (axes,) = _panels(1)
        labels = [f"{point.region_factor:g}" for point in points]
        whole = np.array([point.size for point in points]) / 1e6
        part = np.array([point.dictionaries for point in points]) / 1e6
        axes.bar(labels, part, color=_ORANGE, label="dictionaries, and their share")
        rest = axes.bar(labels, whole - part, bottom=part, color=_BLUE, label="the rest")
        axes.bar_label(rest, [f"{share:.1%}" for share in part / whole], color=_ORANGE)
        is_exact = all(point.is_exact for point in points)
        axes.set(xlabel="C", ylabel="File (MB)" if is_exact else "File (MB), from sampled regions")
        axes.set_ylim(0, 1.25 * whole.max())
        axes.legend(ncols=2, loc="upper center", frameon=False)
        return self._save(figure, "regions", "Size against C")

    def chains(self, points: Sequence[ChainPoint]) -> str:
        """Size and query time against len-to-dic."""
        figure, (size, time) = _panels(2)
        _by_codec(size, points, lambda point: point.size / 1e6)
        # The indexes are timed minutes apart, and the ratio cancels a drift in the machine's speed.
        _by_codec(time, points, lambda point: point.query / point.copy)
        time.axhline(1, color=_GREY, linestyle="--", label="memcpy")
        for axes, label in (size, "File (MB)"), (time, "Query (x memcpy)"):
            axes.set(ylabel=label, ylim=(0, None))
            axes.legend(frameon=False)
        return self._save(figure, "len-to-dic", "Size and query time against len-to-dic")

    def disk(self, points: Sequence[ChainPoint]) -> str:
        """In memory against cold from disk, or nothing if that was not measured."""
        if not all(point.cold and point.preloaded for point in points):
            return ""
        figure, (axes,) = _panels(1)
        _by_codec(axes, points, lambda point: point.cold.seconds * 1e6, ", cold", ":")
        _by_codec(
            axes,
            points,
            lambda point: point.preloaded.seconds * 1e6,
            ", dictionaries preloaded",
            "--",
        )
        _by_codec(axes, points, lambda point: point.query * 1e6, ", in memory")
        axes.set(ylabel="Query (µs)", yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
        return self._save(figure, "disk", "In memory against cold from disk")

    def similarity(self, shares: dict[int, np.ndarray]) -> str:
        """Similarity against hop distance."""
        figure, (axes,) = _panels(1)
        hops = list(shares)
        low, high = np.transpose(
            [np.quantile(100 * found, [0.1, 0.9]) for found in shares.values()]
        )
        axes.plot(
            hops, [100 * found.mean() for found in shares.values()], "o-", label="mean", c=_BLUE
        )
        axes.fill_between(hops, low, high, color=_BLUE, alpha=0.15, label="10th to 90th percentile")
        axes.set(xscale="log", xlabel="Hops between the sources", ylabel="Common edges (%)")
        axes.set_xticks(hops, map(str, hops))
        axes.minorticks_off()
        axes.legend(frameon=False)
        return self._save(figure, "similarity", "Similarity against hop distance")

    def baselines(self, times: dict[str, float]) -> str:
        """A query beside its baselines."""
        figure, (axes,) = _panels(1)
        names = sorted(times, key=times.__getitem__, reverse=True)
        for row, name in enumerate(names):
            point = times[name] * 1e6, row
            axes.plot(*point, "o", color=_BLUE if name.startswith("splz") else _GREY, markersize=9)
            axes.annotate(duration(times[name]), point, (9, -3), textcoords="offset points")
        axes.set_yticks(range(len(names)), [name.partition(" (")[0] for name in names])
        axes.set(xscale="log", xlabel="Time (µs)")
        axes.margins(x=0.18, y=0.1)
        return self._save(figure, "baselines", "A query beside its baselines")

    def _save(self, figure: Figure, name: str, title: str) -> str:
        path = self._folder / f"paper-{name}.png"
        figure.savefig(path, dpi=120)
        return f"![{title}]({self._folder.resolve().name}/{path.name})"


def _panels(count: int) -> tuple[Figure, Any]:
    figure = Figure((4.5 + 2 * count, 3.6), layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
        axes.set_axisbelow(True)
    return figure, panels


def _by_codec(
    axes: Any,
    points: Sequence[ChainPoint],
    value: Callable[[Any], float],
    suffix: str = "",
    line: str = "-",
) -> None:
    """Draw one line per codec against len-to-dic."""
    for codec, colour in _COLOURS.items():
        own = [point for point in points if point.codec == codec]
        places = [LENS_TO_DIC.index(point.len_to_dic) for point in own]
        axes.plot(places, list(map(value, own)), f"o{line}", color=colour, label=codec + suffix)
    axes.set_xticks(range(len(LENS_TO_DIC)), map(hops_text, LENS_TO_DIC))
    axes.set_xlabel("len-to-dic")
