"""The areas within given distances of a node, as contours of the distance.

Three kinds of points get a distance: the nodes; points along the roads, by the better of the ends
that lead there; and points far from any road, where it is infinite. A Delaunay triangulation joins
them. An area's border then crosses each triangle that has corners on both sides of the limit, so
the area holds exactly the points within the limit, and lies inside the area of any larger limit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_index, is_along
from splz.analysis.edge_costs import costs, knows_weights
from splz.analysis.road_lines import edge_lines
from splz.analysis.sites import distances_around
from splz.errors import InputError
from splz.geo.lines import Lines, runs
from splz.geo.projection import Sheet, coordinates, system_of
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.values.amounts import ordered
from splz.values.conversion import as_floats, show

if TYPE_CHECKING:
    import pandas as pd

_Floats = NDArray[np.float64]

#: The finest and the coarsest detail, as shares of the largest area's width.
_FINEST, _COARSEST = 1 / 100, 1 / 10
#: Ground that is this many steps from every road is out of reach.
_OFF_ROAD = 1.5
_MOST_POINTS_PER_ROAD = 200
_MOST_GRID_STEPS = 250
#: A border keeps this share of a triangle's side away from its corners, so it never meets itself.
_CLEARANCE = 0.02


def isochrones(
    index: BaseIndex, source: Any, limits: Any, *, direction: Literal["out", "in"] = "out"
) -> pd.DataFrame:
    """Return a GeoDataFrame with a row per limit: `limit`, the count of `nodes`, and the area.

    An area holds the nodes within its limit and no others, and reaches a little to either side of
    their roads. Where the limit falls between two nodes, the border is interpolated.

    The rows are in the order of `limits`, and each area lies inside that of every larger limit.
    Nodes in one place go with the nearest of them. The border follows each road from every end at
    which it can be entered, at the cost at which the turn rules allow that. Ground far from any
    road is left out, where "far" grows with the length of the roads and with the largest area. So
    water, parks and unreachable streets make holes.

    Args:
        source: A node's id.
        limits: One or more distances, inclusive, in the unit of the weights.
        direction: "out" for travel from `source`, and "in" for travel to it, from any index.
    """
    check_index(index, "isochrones")
    geopandas, shapely = require("geopandas", "geo"), require("shapely", "geo")
    from scipy.spatial import Delaunay

    wanted = as_floats(ordered(limits, "limits").reshape(-1), "limit", "limits[{}]".format)
    if not len(wanted) or not (wanted >= 0).all():
        raise InputError(f"limits must be one or more numbers of at least 0, not {show(limits)}")
    sheet = Sheet(index, "an isochrone")
    centre = sheet.place(coordinates(index, "an isochrone")[index.ids.position(source)])
    if np.isnan(centre).any():
        raise InputError(f"node {show(source)} has no coordinates")
    distances = distances_around(index, source, np.inf, direction)
    # No node is infinitely near, even within an infinite limit.
    bounded = np.minimum(wanted, np.finfo(np.float64).max)

    def flatten(xy: _Floats) -> _Floats:
        return (sheet.place(xy) - centre) * (1, sheet.aspect)

    nodes = flatten(coordinates(index, "an isochrone"))
    lines = edge_lines(index)
    entries = _entries(index, source, distances, direction, bounded.max())
    roads = _Roads.of(Lines(lines.first, flatten(lines.xy)), *entries, bounded.max())
    points, values = _field(nodes, distances, roads, bounded.max(), index.geographic)
    triangles = Delaunay(points).simplices
    points = points / (1, sheet.aspect) + centre
    areas = [_area(points, values, triangles, limit) for limit in bounded]
    if sheet.is_turned:
        west, east = shapely.box(-360, -91, 180, 91), shapely.box(180, -91, 540, 91)
        beyond = shapely.transform(shapely.intersection(areas, east), lambda xy: xy - (360, 0))
        areas = shapely.union(shapely.intersection(areas, west), beyond)
    table = {"limit": wanted, "nodes": [np.count_nonzero(distances <= end) for end in bounded]}
    frame: pd.DataFrame = geopandas.GeoDataFrame(table, geometry=areas, crs=system_of(index))
    return frame


def _entries(
    index: BaseIndex, source: Any, distances: _Floats, direction: str, limit: float
) -> tuple[_Floats, _Floats]:
    """Return the distance at which each edge is entered, and what crossing it adds.

    Both have a row for its tail and one for its head, with inf where it cannot be entered there.
    """
    position, is_inward = index.ids.position(source), direction == "in"
    if knows_weights(index):
        entries = _core.entry_costs(index._core, position, is_inward, limit).reshape(-1, 2).T
        from_tail = slice(None, None, -1 if is_inward else 1)
        return entries[from_tail], costs(index.graph)[from_tail]
    # An old file has no turn rules, and only the arcs that routes may take. The distances must
    # stand in for their weights.
    ends, arcs = np.array(index._stored.edges.ends()), _core.edge_arcs(index._core)
    near, far = distances[ends], distances[ends[::-1]]
    start = arcs.tail if is_along(index, direction) else arcs.head
    is_open = np.zeros(ends.shape, np.bool_)
    is_open[(start != ends[0, arcs.edge]).astype(np.intp), arcs.edge] = True
    is_open &= np.isfinite(far) & (~np.isin(ends, index._stored.no_through) | (ends == position))
    with np.errstate(invalid="ignore"):
        return np.where(is_open, near, np.inf), np.where(is_open, np.fmax(far - near, 0), np.inf)


@dataclass(frozen=True)
class _Roads:
    """The roads that are entered within a limit, laid end to end as one line.

    Attributes:
        xy, along: That line's corners, and its length up to each.
        begin, lengths: Per road, where it starts on that line, and how long it is.
        entries, weights: As from `_entries`.
        shares: Likewise, how much of the road is within the limit from either end.
    """

    xy: _Floats
    along: _Floats
    begin: _Floats
    lengths: _Floats
    entries: _Floats
    weights: _Floats
    shares: _Floats

    @classmethod
    def of(cls, lines: Lines, entries: _Floats, weights: _Floats, limit: float) -> _Roads:
        kept = np.flatnonzero((lines.counts > 0) & (entries <= limit).any(axis=0))
        lines, entries, weights = lines.take(kept), entries[:, kept], weights[:, kept]
        sides = np.r_[0, np.linalg.norm(np.diff(lines.xy, axis=0), axis=1)][: len(lines.xy)]
        along = np.cumsum(sides)
        begin = along[lines.first[:-1]]
        with np.errstate(all="ignore"):
            shares = np.where(entries <= limit, np.fmin((limit - entries) / weights, 1), 0)
        return cls(
            lines.xy, along, begin, along[lines.first[1:] - 1] - begin, entries, weights, shares
        )

    def points(self, spacing: float) -> tuple[_Floats, _Floats]:
        """Return points on the parts within the limit and one beyond, and the distance of each."""
        reached = self.lengths * np.minimum(self.shares.sum(axis=0), 1)
        spacings = np.maximum(spacing, reached / _MOST_POINTS_PER_ROAD)
        # Points 1 to `last` lie between a road's ends. Some in the middle may be out of reach.
        last = np.minimum(self.lengths // spacings, 2**52).astype(np.int64)
        wanted = np.where(self.shares > 0, self.shares * (last + 1) + 1, 0).astype(np.int64)
        from_tail = np.minimum(wanted[0], last)
        from_head = np.minimum(wanted[1], last - from_tail)
        counts = np.r_[from_tail, from_head]
        road = np.repeat(np.tile(np.arange(len(last)), 2), counts)
        share = runs(np.r_[np.ones_like(last), last - from_head + 1], counts) / (last[road] + 1)
        crossed = np.stack([share, 1 - share]) * self.weights[:, road]
        return self._at(road, share), (self.entries[:, road] + crossed).min(axis=0)

    def outline(self) -> _Floats:
        """Return a few points of each part within the limit, to measure the area's width by."""
        steps = np.linspace(0, 1, 5)[1:, None]
        shares = np.vstack([steps * self.shares[0], 1 - steps * self.shares[1]])
        is_entered = np.repeat(self.shares > 0, len(steps), axis=0)
        return self._at(np.nonzero(is_entered)[1], shares[is_entered])

    def _at(self, road: NDArray[Any], share: _Floats) -> _Floats:
        if not len(road):
            return np.empty((0, 2))
        at = self.begin[road] + share * self.lengths[road]
        return np.column_stack([np.interp(at, self.along, axis) for axis in self.xy.T])


def _field(
    nodes: _Floats, distances: _Floats, roads: _Roads, limit: float, geographic: bool
) -> tuple[_Floats, _Floats]:
    """Return distinct points that surround all within `limit`, and the distance of each."""
    from scipy.spatial import KDTree

    inside = nodes[(distances <= limit) & ~np.isnan(nodes[:, 0])]
    width = np.ptp(np.vstack([inside, roads.outline()]), axis=0).max()
    lengths = roads.lengths[roads.lengths > 0]
    step = float(np.median(lengths)) / 2 if len(lengths) else 0
    if width:
        step = np.clip(step, width * _FINEST, width * _COARSEST)
    step = step or (0.001 if geographic else 1)

    # Roads that start beyond the limit get no points, so that their nodes alone bound the area.
    on_roads, road_values = roads.points(step / 2)
    points, values = np.vstack([nodes, on_roads]), np.r_[distances, road_values]

    within = points[(values <= limit) & ~np.isnan(points[:, 0])]
    low, high = within.min(axis=0) - 3 * step, within.max(axis=0) + 3 * step
    is_close = ((points > low) & (points < high)).all(axis=1)
    points, values = points[is_close], values[is_close]
    steps = np.minimum((high - low) // step, _MOST_GRID_STEPS).astype(np.int64) + 2
    grid = np.stack(np.meshgrid(*map(np.linspace, low, high, steps)), axis=-1).reshape(-1, 2)
    grid = grid[np.isinf(KDTree(within).query(grid, distance_upper_bound=_OFF_ROAD * step)[0])]
    points, values = np.vstack([points, grid]), np.r_[values, np.full(len(grid), np.inf)]
    # Of points in one place, the nearest counts.
    order = np.argsort(values, kind="stable")
    distinct = order[np.unique(points[order] @ (1, 1j), return_index=True)[1]]
    return points[distinct], values[distinct]


def _area(points: _Floats, values: _Floats, triangles: NDArray[Any], limit: float) -> Any:
    """Return the polygons around the points whose value is at most `limit`."""
    shapely = require("shapely", "geo")
    is_inside = values <= limit
    one, other = triangles, np.roll(triangles, 1, axis=1)
    # A triangle has two crossed sides or none, so they come in pairs.
    is_crossed = is_inside[one] != is_inside[other]
    one, other = one[is_crossed], other[is_crossed]
    # Neighbouring triangles then compute a shared side's point alike, to the last bit.
    inner, outer = np.where(is_inside[one], one, other), np.where(is_inside[one], other, one)
    share = (limit - values[inner]) / (values[outer] - values[inner])
    share = np.where(np.isinf(values[outer]), 0.5, np.clip(share, _CLEARANCE, 1 - _CLEARANCE))
    border = points[inner] + share[:, None] * (points[outer] - points[inner])
    return shapely.build_area(shapely.multilinestrings(border.reshape(-1, 2, 2)))
