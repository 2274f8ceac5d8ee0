"""The lines that edges follow on a map: their stored shapes, or else straight from end to end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.geo.lines import Lines, runs, starts
from splz.geo.projection import coordinates
from splz.queries.index import BaseIndex
from splz.queries.tree_rows import TreeRows


def edge_lines(index: BaseIndex) -> Lines:
    """Return every edge, from its tail to its head."""
    tail, head = index._stored.edges.ends()
    return lines_between(index, tail, head, np.arange(index.edge_count))


def tree_lines(index: BaseIndex, rows: TreeRows) -> Lines:
    """Return the edges that join nodes to their parents, in the direction of travel."""
    ends = rows.predecessors, rows.nodes
    start, end = ends if index.direction == "out" else ends[::-1]
    return lines_between(index, start, end, rows.edges)


def route_points(index: BaseIndex, route: TreeRows) -> NDArray[np.float64]:
    """Return the points along a route, but for nodes without coordinates."""
    bends = _bends(index, route.nodes[:-1], route.edges[route.edges >= 0])
    xy = np.insert(bends.xy, bends.first, coordinates(index, "a line")[route.nodes], axis=0)
    return xy[~np.isnan(xy[:, 0])]


def lines_between(
    index: BaseIndex, start: NDArray[Any], end: NDArray[Any], edges: NDArray[Any]
) -> Lines:
    """Return `edges`, each drawn from `start` to `end`; empty unless both have coordinates."""
    coords = coordinates(index, "a line")
    located = ~np.isnan(coords[:, 0])
    is_known = (start >= 0) & (end >= 0) & located.take(start, mode="clip")
    is_known &= located.take(end, mode="clip")
    start, end = start[is_known], end[is_known]
    bends = _bends(index, start, edges[is_known])
    counts = np.zeros(len(edges), np.int64)
    counts[is_known] = bends.counts + 2
    first = starts(counts)
    opening = first[:-1][is_known]
    xy = np.empty((first[-1], 2))
    xy[opening], xy[opening + bends.counts + 1] = coords[start], coords[end]
    xy[runs(opening + 1, bends.counts)] = bends.xy
    return Lines(first, xy)


def _bends(index: BaseIndex, start: NDArray[Any], edges: NDArray[Any]) -> Lines:
    """Return the points between the ends of each edge, as seen from `start`."""
    stored = index._stored.edges
    if stored.shapes is None:
        return Lines(np.zeros(len(edges) + 1, np.int64), np.empty((0, 2)))
    bends = Lines(stored.shapes.first, stored.shapes.xy).take(edges)
    is_against = (stored.ends().tail[edges] != start)[bends.owners]
    points = np.arange(len(bends.xy))
    mirrored = (bends.first[:-1] + bends.first[1:] - 1)[bends.owners] - points
    return Lines(bends.first, bends.xy[np.where(is_against, mirrored, points)])
