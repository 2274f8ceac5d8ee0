"""Finds places on lines: those nearest to some points, or those at a share of the length."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from splz.geo.cutting import Cuts
from splz.geo.lines import Lines
from splz.readers.layers.measure import Measure
from splz.readers.layers.parts import shapely

_Positions = NDArray[np.intp]
_Floats = NDArray[np.float64]

_POINTS_PER_SEARCH = 10_000
#: A share of a length that is this many metres from one of the line's points means that point.
_AT_POINT = 0.01


@dataclass(frozen=True, eq=False)
class Spots(Cuts):
    """Places on lines, in any order. Each is the nearest to its `point`, `distance` metres away."""

    point: _Positions
    distance: _Floats

    def take(self, chosen: NDArray[Any]) -> Self:
        """Return those that a mask or their numbers name."""
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def nearest(self) -> Self:
        """Return the nearest for each point."""
        order = np.lexsort((self.line, self.distance, self.point))
        return self.take(order[np.diff(self.point[order], prepend=-1) > 0])

    def in_order(self) -> Self:
        """Return them in the order that `Cuts` asks for."""
        return self.take(np.lexsort((self.fraction, self.line)))

    @property
    def is_inside(self) -> NDArray[np.bool_]:
        """Per spot, whether it is at neither end of its line."""
        return (self.fraction > 0) & (self.fraction < 1)


def spots_near(
    lines: Lines,
    shapes: NDArray[np.object_],
    points: _Floats,
    reach: float | _Floats,
    measure: Measure,
    is_wanted: Callable[[_Positions, _Positions], NDArray[np.bool_]],
) -> Spots:
    """Return a spot for each pair of a point and a line that are within `reach` metres.

    `shapes` are the same lines for shapely, with None for any to pass over. `is_wanted` takes the
    numbers of points and of lines, and tells which of these pairs count.
    """
    scales = measure.scales(points)
    margins = 1.01 * reach / np.maximum(scales.min(axis=1), 1e-9)
    tree, pairs = shapely.STRtree(shapes), [np.empty((2, 0), np.intp)]
    for first in range(0, len(points), _POINTS_PER_SEARCH):
        some = slice(first, first + _POINTS_PER_SEARCH)
        low, high = (points[some] + sign * margins[some, None] for sign in (-1, 1))
        found = tree.query(shapely.box(*low.T, *high.T)) + np.array([[first], [0]])
        point, line = found = found[:, is_wanted(*found)]
        apart = shapely.distance(shapely.points(points[point]), shapes[line])
        pairs.append(found[:, apart <= margins[point]])
    point, line = np.concatenate(pairs, axis=1)

    own = lines.take(line)
    pair, last = own.owners, own.first[1:] - 1
    # Each point starts a segment. That of a line's last point has no length.
    steps = np.diff(own.xy, axis=0, append=own.xy[-1:])
    steps[last] = 0
    start, step = (own.xy - points[point][pair]) * scales[point][pair], steps * scales[point][pair]
    shares = np.clip(-(start * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-300), 0, 1)
    # The far end of a segment counts as the start of the next.
    apart = np.where(shares < 1, np.hypot(*(start + shares[:, None] * step).T), np.inf)
    at = np.lexsort((apart, pair))[own.first[:-1]]
    walked, lengths = _walk(own, measure)
    total = walked[last] - walked[own.first[:-1]]
    metres = walked[at] - walked[own.first[:-1]] + shares[at] * lengths[at]
    spots = Spots(
        line,
        metres / np.where(total > 0, total, 1),
        lines.first[line] + at - own.first[:-1],
        own.xy[at] + shares[at, None] * steps[at],
        point,
        apart[at],
    )
    return spots.take(spots.distance <= np.broadcast_to(reach, len(points))[point])


def cuts_at(lines: Lines, line: _Positions, fraction: _Floats, measure: Measure) -> Cuts:
    """Return the places at these shares of the lines' lengths, which must be in order."""
    walked, lengths = _walk(lines, measure)
    first, last = lines.first[line], lines.first[line + 1] - 1
    goal = walked[first] + fraction * (walked[last] - walked[first])
    after = np.clip(np.searchsorted(walked, goal + _AT_POINT, side="right") - 1, first, last - 1)
    beyond = goal - walked[after]
    share = np.where(beyond > _AT_POINT, beyond / np.maximum(lengths[after], _AT_POINT), 0)
    xy = lines.xy[after] + share[:, None] * (lines.xy[after + 1] - lines.xy[after])
    return Cuts(line, fraction, after, xy)


def _walk(lines: Lines, measure: Measure) -> tuple[_Floats, _Floats]:
    """Return for each point the metres of all lines up to it, and those on to the next point."""
    lengths = np.zeros(len(lines.xy))
    if len(lines):
        lengths[:-1] = measure.distances(lines.xy[:-1], lines.xy[1:])
        lengths[lines.first[1:] - 1] = 0
    return np.append(0, np.cumsum(lengths))[:-1], lengths
