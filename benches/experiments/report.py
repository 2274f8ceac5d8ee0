"""Prints the paper's experiments as Markdown. Each function takes the link to its plot."""

import math
from collections.abc import Sequence

import numpy as np
from harness import duration, section, table
from splz.system.resources import size_text

from experiments.baselines import DIJKSTRA, MEMCPY
from experiments.sweeps import ChainPoint, ColdQuery, RegionPoint


def hops_text(len_to_dic: float) -> str:
    """Write a len-to-dic."""
    return "∞" if len_to_dic == math.inf else f"{len_to_dic:g}"


def print_regions(points: Sequence[RegionPoint], node_count: int, plot: str) -> None:
    """Size and dictionary share against C."""
    rows = [
        [
            f"{point.region_factor:g}",
            f"{point.regions:,}",
            size_text(point.size),
            f"{node_count**2 / point.size:.0f}",
            size_text(point.dictionaries),
            f"{point.dictionaries / point.size:.1%}",
        ]
        for point in points
    ]
    is_exact = all(point.is_exact for point in points)
    section(
        "Size against C",
        'The whole file with `codec="lz"`, k-means regions and len-to-dic ∞. The ratio is to '
        f"n² bytes ({size_text(node_count**2)}). "
        + (
            "Every region was built." if is_exact else "**Estimated from a sample of the regions.**"
        ),
        table(["C", "Regions", "Size", "Ratio", "Dictionaries", "Dictionary share"], rows),
        plot,
    )


def print_chains(
    points: Sequence[ChainPoint], node_count: int, groundwork: float, plot: str
) -> None:
    """Size and query time against len-to-dic."""
    rows = [
        [
            point.codec,
            hops_text(point.len_to_dic),
            duration(groundwork + point.building),
            size_text(point.size),
            f"{node_count**2 / point.size:.0f}",
            duration(point.query),
            f"{point.query / point.copy:.1f}",
        ]
        for point in points
    ]
    section(
        "Size and query time against len-to-dic",
        "Whole indexes with k-means regions and C = 1, queried in memory for random sources. Each "
        f"build time includes {duration(groundwork)} for the hierarchy and the partition, which "
        "were made once. The last column is to a memcpy of n bytes, timed in turns with the query.",
        table(["Codec", "len-to-dic", "Build", "Size", "Ratio", "Query", "x memcpy"], rows),
        plot,
    )


def print_disk(points: Sequence[ChainPoint], plot: str) -> None:
    """In memory against cold from disk."""
    title = "In memory against cold from disk"
    if not any(point.cold for point in points):
        section(title, "Not measured: the files could not be evicted from the page cache.")
        return

    def cells(query: ColdQuery | None) -> list[str]:
        return [duration(query.seconds), size_text(query.read)] if query else ["not measured", ""]

    rows = [
        [
            point.codec,
            hops_text(point.len_to_dic),
            duration(point.query),
            *cells(point.cold),
            *cells(point.preloaded),
        ]
        for point in points
    ]
    header = ["Codec", "len-to-dic", "In memory", "Cold", "Read", "Dictionaries preloaded", "Read"]
    section(
        title,
        "The first few queries after the file was evicted from the page cache and opened, and the "
        'bytes that each fetched. `preload="dictionaries"` keeps '
        f"{size_text(points[0].dictionaries)} in memory, as the paper does. A cache in the disk or "
        "in a virtual machine's host is not emptied.",
        table(header, rows),
        plot,
    )


def print_similarity(shares: dict[int, np.ndarray], plot: str) -> None:
    """Similarity against hop distance."""
    rows = [
        [hops, len(found), *(f"{v:.2%}" for v in (found.mean(), *np.quantile(found, [0.1, 0.9])))]
        for hops, found in shares.items()
    ]
    section(
        "Similarity against hop distance",
        "The share of a tree's edges that are also in the tree of a source so many hops away.",
        table(["Hops", "Pairs", "Mean", "10th percentile", "90th percentile"], rows),
        plot,
    )


def print_baselines(times: dict[str, float], plot: str) -> None:
    """A query beside its baselines."""
    rows = [
        [name, duration(took), f"{took / times[MEMCPY]:,.1f}", f"{times[DIJKSTRA] / took:,.0f}"]
        for name, took in times.items()
    ]
    section(
        "Beside the baselines",
        'The paper\'s settings: `codec="lz"`, k-means regions, C = 1 and len-to-dic ∞. All are '
        "called from Python, in turns, on one thread.",
        table(["Method", "Time", "x memcpy", "x faster than Dijkstra"], rows),
        plot,
    )
