"""Decides what the ends of new lines join: a node, the middle of an edge, or nothing."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from splz.editing.geometries import as_shapely, lines_near
from splz.geo.lines import Lines
from splz.geo.projection import Sheet, within_180
from splz.network.edits import Draft
from splz.readers.layers.measure import Measure
from splz.readers.layers.spots import Spots, spots_near

_Positions = NDArray[np.intp]

#: Places this many metres apart differ only by rounding.
_SAME_PLACE = 1e-6


def join(draft: Draft, measure: Measure, tolerance: float) -> tuple[Draft, _Positions]:
    """Return the draft with its edges split, and for each node the one that it becomes.

    A new node takes the first of these that is within reach: an old node, an old edge, another
    new node, a new edge. Those that would split an edge at about the same place share one node.
    """
    from scipy.spatial import KDTree

    reach, old = tolerance + _SAME_PLACE, draft.old
    same_as = np.arange(len(draft.coords))
    placed = np.flatnonzero(~np.isnan(draft.coords[:, 0]))
    space, is_old = measure.in_space(draft.coords[placed]), placed < old.node_count
    apart, nearest = KDTree(space[is_old], balanced_tree=False).query(space[~is_old])
    is_near = np.asarray(apart) <= reach
    same_as[placed[~is_old][is_near]] = placed[np.asarray(nearest)[is_near]]
    loose, space = placed[~is_old][~is_near], space[~is_old][~is_near]
    if not len(loose):
        return draft, same_as

    # From here on, a loose node goes by its place in `loose`.
    ends = np.sort(np.column_stack([draft.tail, draft.head]), axis=1)
    linked = set(map(tuple, ends[old.edge_count :].tolist()))
    neighbours = KDTree(space).query_ball_point(space, reach)
    spots = _spots(draft, loose, measure, reach)
    is_old_edge = spots.line < old.edge_count
    meets_old = np.isin(np.arange(len(loose)), spots.point[is_old_edge])
    stays = np.zeros(len(loose), np.bool_)
    for at in np.argsort(~meets_old, kind="stable"):
        # The two ends of a short line must not become one node.
        others = [
            v for v in neighbours[at] if stays[v] and (*loose[sorted([v, at])],) not in linked
        ]
        if others:
            same_as[loose[at]] = loose[
                min(others, key=lambda v: np.linalg.norm(space[v] - space[at]))
            ]
        stays[at] = not others

    is_own = (same_as[ends[spots.line]] == loose[spots.point, None]).any(axis=1)
    spots = spots.take(stays[spots.point] & ~is_own & (is_old_edge == meets_old[spots.point]))
    if not len(spots.line):
        return draft, same_as
    # A road that has a row for each direction is split in both.
    best = spots.nearest()
    best = best.take(np.searchsorted(best.point, spots.point))
    is_same_road = (ends[spots.line] == ends[best.line]).all(axis=1)
    spots = spots.take(is_same_road & (measure.distances(spots.xy, best.xy) <= _SAME_PLACE))
    spots = spots.in_order()
    return draft.split(spots, loose[spots.point]), same_as


def _spots(draft: Draft, nodes: _Positions, measure: Measure, reach: float) -> Spots:
    """Return the places at which these nodes could split an edge."""
    sheet = Sheet(draft.old, "adding lines")
    lines = Lines(draft.lines.first, sheet.place(draft.lines.xy))
    points = sheet.place(draft.coords[nodes])
    margin = 2 * reach / max(float(measure.scales(points).min()), 1e-9)
    near = lines_near(lines, points.min(axis=0) - margin, points.max(axis=0) + margin)
    shapes = np.full(len(lines), None, object)
    shapes[near] = as_shapely(lines.take(near))

    def is_apart(point: _Positions, edge: _Positions) -> NDArray[np.bool_]:
        return np.asarray((draft.tail[edge] != nodes[point]) & (draft.head[edge] != nodes[point]))

    spots = spots_near(lines, shapes, points, reach, measure, is_apart)
    spots = spots.take(spots.is_inside)
    return replace(spots, xy=within_180(spots.xy)) if sheet.is_turned else spots
