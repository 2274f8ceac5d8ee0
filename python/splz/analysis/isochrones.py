"""The areas within given distances of a node, as contours of the distance.

Three kinds of points get a distance: the nodes; points along the roads, between those of their
ends; and points far from any road, where it is infinite. A Delaunay triangulation joins them. An
area's border then crosses each triangle that has corners on both sides of the limit, so the area
holds exactly the points within the limit, and lies inside the area of any larger limit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_index, is_along
from splz.analysis.road_lines import lines_between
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

#: The finest detail, as a share of the largest area's width.
_DETAIL = 1 / 100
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
    bounded = np.minimum(wanted, distances[np.isfinite(distances)].max())

    def flatten(xy: _Floats) -> _Floats:
        return (sheet.place(xy) - centre) * (1, sheet.aspect)

    nodes = flatten(coordinates(index, "an isochrone"))
    roads, near, far = _roads(index, distances, direction)
    roads = Lines(roads.first, flatten(roads.xy))
    points, values = _field(nodes, distances, roads, near, far, bounded.max(), index.geographic)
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


def _roads(index: BaseIndex, distances: _Floats, direction: str) -> tuple[Lines, _Floats, _Floats]:
    """Return each road from its nearer end to its farther, and the distance at either end."""
    arcs = _core.edge_arcs(index._core)
    start, end = (arcs.tail, arcs.head) if is_along(index, direction) else (arcs.head, arcs.tail)
    # Of the two arcs of a road, the one that starts nearer comes first.
    order = np.argsort(distances[start] > distances[end], kind="stable")
    chosen = order[np.unique(arcs.edge[order], return_index=True)[1]]
    start, end = start[chosen], end[chosen]
    # A one-way road that leads back towards the source is only reached through its far end.
    near = distances[start]
    far = np.maximum(near, distances[end])
    return lines_between(index, start, end, arcs.edge[chosen]), near, far


def _field(
    nodes: _Floats,
    distances: _Floats,
    roads: Lines,
    near: _Floats,
    far: _Floats,
    limit: float,
    geographic: bool,
) -> tuple[_Floats, _Floats]:
    """Return distinct points that surround all within `limit`, and the distance of each."""
    from scipy.spatial import KDTree

    sides = np.r_[0, np.linalg.norm(np.diff(roads.xy, axis=0), axis=1)][: len(roads.xy)]
    along = np.cumsum(sides)
    drawn = np.flatnonzero(roads.counts)
    begin, near, far = along[roads.first[drawn]], near[drawn], far[drawn]
    lengths = along[roads.first[drawn + 1] - 1] - begin

    entered = lengths[(near <= limit) & (lengths > 0)]
    usual = entered if len(entered) else lengths[lengths > 0]
    width = np.ptp(nodes[(distances <= limit) & ~np.isnan(nodes[:, 0])], axis=0).max()
    step = max(np.median(usual) / 2 if len(usual) else 0, width * _DETAIL)
    step = step or (0.001 if geographic else 1)

    # Roads that start beyond the limit get no points, so that their nodes alone bound the area.
    counts = np.minimum(2 * lengths // step, _MOST_POINTS_PER_ROAD).astype(np.int64)
    counts[near > limit] = 0
    road = np.repeat(np.arange(len(counts)), counts)
    share = runs(np.ones_like(counts), counts) / (counts[road] + 1)
    at = begin[road] + share * lengths[road]
    points = np.vstack([nodes, _points_at(at, along, roads.xy)])
    values = np.r_[distances, near[road] + share * (far[road] - near[road])]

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


def _points_at(at: _Floats, along: _Floats, xy: _Floats) -> _Floats:
    """Return the points at these lengths along a line whose corners `xy` are at `along`."""
    if not len(at):
        return np.empty((0, 2))
    return np.column_stack([np.interp(at, along, axis) for axis in xy.T])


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
