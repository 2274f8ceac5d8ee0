"""Finds the ends that lie on another line, or nearly, without being joined to it."""

import numpy as np
from numpy.typing import NDArray

from splz.geo.cutting import cut
from splz.readers.layers.measure import Measure
from splz.readers.layers.parts import Parts
from splz.readers.layers.spots import Spots, spots_near

_Positions = NDArray[np.intp]

#: No real dead end stops this many metres from the middle of another road.
_SUSPECT_GAP = 0.5
#: In a layer of short lines, or with no unit, the gap is at most this share of a usual line.
_SUSPECT_SHARE = 0.01
#: Where several lines end, they may be a bridge's parts. Only this close is it no accident.
_EXACT = 0.001


def find_touches(
    parts: Parts,
    nodes: _Positions,
    levels: NDArray[np.int64] | None,
    measure: Measure,
    tolerance: float,
) -> Spots:
    """Return the nearest other line of each such node, whose number is the spot's `point`.

    `nodes` and `levels` have a value for each of `parts.ends`.
    """
    _, end, degree = np.unique(nodes, return_index=True, return_counts=True)
    lengths = measure.lengths(parts.flat)
    suspect = min(_SUSPECT_GAP, _SUSPECT_SHARE * float(np.median(lengths)))
    reach = np.where(degree == 1, max(tolerance, suspect), min(_EXACT, suspect))
    # The tip of a stub is near the lines at its foot.
    reach = np.minimum(reach, lengths[end // 2] / 2)

    def is_apart(node: _Positions, line: _Positions) -> NDArray[np.bool_]:
        return np.asarray((nodes[2 * line] != node) & (nodes[2 * line + 1] != node))

    spots = spots_near(parts.flat, parts.lines, parts.ends[end], reach, measure, is_apart)
    if levels is not None:
        nearer_end = 2 * spots.line + (spots.fraction > 0.5)
        spots = spots.take(levels[nearer_end] == levels[end[spots.point]])
    return spots.nearest()


def split_at(parts: Parts, nodes: _Positions, spots: Spots) -> tuple[Parts, _Positions]:
    """Return the lines cut at these touches, and the node of each of their ends."""
    spots = spots.in_order()
    pieces = cut(parts.flat, spots)
    tail = np.insert(nodes[::2], spots.line + 1, spots.point)
    head = np.insert(nodes[1::2], spots.line, spots.point)
    return parts.in_pieces(pieces), np.column_stack([tail, head]).ravel()
