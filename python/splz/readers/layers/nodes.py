"""Finds the nodes of a layer: from columns of node ids, or else where the lines' ends meet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from splz.errors import InputError
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.readers import schema
from splz.readers.layers.measure import Measure
from splz.readers.layers.parts import Parts
from splz.readers.layers.touches import find_touches, split_at
from splz.readers.levels import Levels
from splz.readers.node_ids import common_ids, distinct_ids
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.names import simplify

_Positions = NDArray[np.intp]

#: In a street layer, columns of these names may as well hold cross streets, dates or mileposts.
_VAGUE_NAMES = {"from", "start", "a", "origin", "head", "tail"}
#: A tolerance that brings more ends than this within reach of each, on average, is a slip.
_MOST_NEIGHBOURS = 100


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges of a layer: one for each row, and then the further parts of rows."""

    ids: NodeIds
    coords: NDArray[np.float64]
    tail: _Positions
    head: _Positions
    row: _Positions
    #: In metres. It is NaN for a row that has neither a line nor nodes with a place.
    length: NDArray[np.float64]
    parts: Parts
    #: Per edge, the positions in `parts.xy` of its first and last point; -1 without a line.
    #: `start` exceeds `end` where the line is drawn from head to tail.
    start: _Positions
    end: _Positions
    #: The columns that gave the nodes, if any did.
    id_columns: tuple[str, str] | None
    notes: list[str]
    #: The places of the ends that lie on or near another line without joining it, and how near.
    touches: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None
    #: Per edge, the shares of its row's line at which it starts and ends, if connectors cut it.
    spans: NDArray[np.float64] | None = None

    def shapes(self) -> Shapes | None:
        """Return the points between the ends of each edge."""
        counts = np.maximum(np.abs(self.end - self.start) - 1, 0)
        if not counts.any():
            return None
        first = np.concatenate([[0], np.cumsum(counts)])
        edge = np.repeat(np.arange(len(counts)), counts)
        steps = (np.arange(len(edge)) - first[edge] + 1) * np.sign(self.end - self.start)[edge]
        return Shapes(first, self.parts.xy[self.start[edge] + steps])


def groups(count: int, first: NDArray[Any], second: NDArray[Any]) -> _Positions:
    """Label `count` items from 0, so that `first[i]` and `second[i]` have the same label."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.intp)


def _labels(values: NDArray[Any]) -> _Positions:
    """Number the distinct values in the order in which they first appear."""
    return np.asarray(pd.factorize(values)[0], np.intp)


def _same_place(xy: NDArray[np.float64]) -> _Positions:
    return _labels(xy[:, 0] + 1j * xy[:, 1] + 0.0)


def _first_of_each(labels: _Positions, xy: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Return for each label the first point that has it, or NaN."""
    found, first = np.unique(labels, return_index=True)
    coords = np.full((count, 2), np.nan)
    coords[found] = xy[first]
    return coords


def edges_by_place(
    parts: Parts, row_count: int, measure: Measure, tolerance: float, levels: Levels | None
) -> Edges:
    """Make a node wherever lines end on one level. A tolerance also joins ends to other lines."""
    nodes = meeting_ends(parts, measure, tolerance)
    if len(simple := _rows_without_junctions(parts, nodes)):
        parts = parts.merged(simple, directed=True)
        nodes = meeting_ends(parts, measure, tolerance)
    notes = ["nodes where lines end" + (f", merged within {tolerance:g}" if tolerance else "")]
    level = None
    if levels is not None:
        # A row's parts stay on the level of its start, up to its very end.
        level = np.repeat(levels.of_row[parts.row, 0], 2)
        is_last = np.diff(parts.row, append=row_count) > 0
        level[1::2][is_last] = levels.of_row[parts.row[is_last], 1]
        nodes = _labels(nodes + _labels(level) * len(nodes))
    spots = find_touches(parts, nodes, level, measure, tolerance)
    is_joined = spots.is_inside & (spots.distance <= tolerance) & (tolerance > 0)
    if is_joined.any():
        parts, nodes = split_at(parts, nodes, spots.take(is_joined))
        notes.append(f"{is_joined.sum():,} joined between a line's ends")
    edges = edges_of(parts, nodes, row_count, measure, notes)
    return replace(edges, touches=(spots.xy[~is_joined], spots.distance[~is_joined]))


def edges_of(
    parts: Parts,
    nodes: _Positions,
    row_count: int,
    measure: Measure,
    notes: list[str],
    *,
    spans: NDArray[np.float64] | None = None,
) -> Edges:
    """Make an edge of each part. `nodes` labels their ends, which are numbered as they come."""
    nodes = _labels(nodes)
    is_further = np.diff(parts.row, prepend=-1) == 0
    edge = np.where(is_further, row_count + np.cumsum(is_further) - 1, parts.row)
    row = np.concatenate([np.arange(row_count), parts.row[is_further]])

    def per_edge(values: NDArray[Any], without_line: float) -> NDArray[Any]:
        result = np.full((len(row), *values.shape[1:]), without_line, values.dtype)
        result[edge] = values
        return result

    count = int(nodes.max()) + 1
    return Edges(
        ids=NodeIds.range(0, count),
        coords=_first_of_each(nodes, parts.ends, count),
        # A row without a line keeps its number, as a loop at node 0 that the caller closes.
        tail=per_edge(nodes[::2], 0),
        head=per_edge(nodes[1::2], 0),
        row=row,
        length=per_edge(measure.lengths(parts.flat), np.nan),
        parts=parts,
        start=per_edge(parts.first, -1),
        end=per_edge(parts.last, -1),
        id_columns=None,
        notes=notes,
        spans=None if spans is None else per_edge(spans, 0),
    )


def meeting_ends(parts: Parts, measure: Measure, tolerance: float) -> _Positions:
    """Return the node of each of `parts.ends`."""
    nodes = _same_place(parts.ends)
    if not tolerance:
        return nodes
    from scipy.spatial import KDTree

    places = measure.in_space(_first_of_each(nodes, parts.ends, int(nodes.max()) + 1))
    tree = KDTree(places)
    sample = places[:: len(places) // 1000 + 1]
    if np.mean(tree.query_ball_point(sample, tolerance, return_length=True)) > _MOST_NEIGHBOURS:
        raise InputError(
            f"tolerance={tolerance:g} would merge hundreds of line ends into one node; it is in "
            "metres, or in the unit of the coordinates where there is no CRS"
        )
    close = tree.query_pairs(tolerance, output_type="ndarray")
    return _labels(groups(len(places), close[:, 0], close[:, 1])[nodes])


def _rows_without_junctions(parts: Parts, nodes: _Positions) -> _Positions:
    """Return the rows whose parts meet each other, but only where no other row ends."""
    if np.diff(parts.row).all():
        return np.empty(0, np.intp)
    count = int(nodes.max()) + 1
    pairs, uses = np.unique(np.repeat(parts.row, 2) * count + nodes, return_counts=True)
    row, node = np.divmod(pairs[uses > 1], count)
    is_shared = np.bincount(nodes)[node] > uses[uses > 1]
    return np.setdiff1d(row, row[is_shared])


def edges_by_ids(
    table: Table, parts: Parts, row_count: int, measure: Measure, options: ReadOptions
) -> Edges | None:
    """Take the nodes from the table, or return None if it has no node ids."""
    is_stated = options.source is not None or options.target is not None
    if not is_stated and (
        options.nodes is False or not schema.is_edge_header(table.names, options)
    ):
        return None
    columns = schema.end_names(table, options)
    loaded = table.load(columns)
    if not is_stated and all(pd.isna(column.values).all() for column in loaded):
        return None  # As in a pgRouting table before its topology is made.
    both = f"{show(columns[0])} and {show(columns[1])}"
    is_vague = not is_stated and simplify(columns[0]) in _VAGUE_NAMES
    instead = (
        f"{table.label}: the columns {both} do not seem to be node ids, so the ends of the lines "
        "are the nodes; set source and target to use them, or nodes=False to confirm"
    )
    try:
        end_ids = np.column_stack(common_ids(loaded)).ravel()
    except InputError:
        if not is_vague:
            raise
        warn(instead)
        return None

    ids = distinct_ids(end_ids)
    nodes = ids.find(end_ids).astype(np.intp).reshape(-1, 2)
    parts = parts.merged(parts.row[1:][np.diff(parts.row) == 0], directed=False)
    # Parts that still do not meet are drawn as one line, but the gaps add nothing to its length.
    rows, first_part = np.unique(parts.row, return_index=True)
    points = np.full((row_count, 2), -1, np.intp)
    points[rows, 0] = parts.first[first_part]
    points[rows, 1] = np.maximum.reduceat(parts.last, first_part)
    coords, points[rows] = _locate(nodes[rows], points[rows], parts.xy, len(ids))

    length = np.full(row_count, np.nan)
    is_straight = (points[:, 0] < 0) & ~np.isnan(coords[nodes, 0]).any(axis=1)
    if is_straight.any():
        length[is_straight] = measure.distances(*coords[nodes[is_straight].T])
    length[rows] = np.add.reduceat(measure.lengths(parts.flat), first_part)

    gaps = measure.distances(parts.xy[points[rows].ravel()], coords[nodes[rows].ravel()])
    gaps, size = gaps.reshape(-1, 2).max(axis=1), np.maximum(length[rows], np.median(length[rows]))
    if is_vague:
        # True ids are shared by lines that meet, and by no others.
        places = int(_same_place(parts.ends).max()) + 1
        if np.mean(gaps > size / 10) > 0.1 or len(ids) > 1.25 * places:
            warn(instead)
            return None
    astray = rows[gaps > size / 2]
    if len(astray):
        warn(
            f"{table.label}: {len(astray):,} of {row_count:,} lines end far from other lines with "
            f"the same node id in {both}, first row {astray[0]}; the ids were followed, and "
            "nodes=False would follow the lines"
        )
    notes = [f"{columns[0]} -> {columns[1]}"]
    notes += ["text ids"] if ids.is_text else []
    notes += ["tolerance not needed"] if options.tolerance else []
    return Edges(
        ids=ids,
        coords=coords,
        tail=nodes[:, 0],
        head=nodes[:, 1],
        row=np.arange(row_count),
        length=length,
        parts=parts,
        start=points[:, 0],
        end=points[:, 1],
        id_columns=columns,
        notes=notes,
    )


def _locate(
    nodes: _Positions, points: _Positions, xy: NDArray[np.float64], node_count: int
) -> tuple[NDArray[np.float64], _Positions]:
    """Return where the nodes are, and `points` with each line's ends in the order of its nodes.

    `nodes` and `points` have a row for each line, with its two nodes and its two ends in `xy`.
    A line may be drawn either way. So it votes for both its ends as the place of both its nodes.
    A node's true place then has the votes of all its lines, and the line is turned to match.
    """
    places = _same_place(xy[points.ravel()]).reshape(-1, 2)
    choices = _labels((nodes * places.size + np.stack([places, places[:, ::-1]])).ravel())
    as_drawn, turned = np.bincount(choices)[choices].reshape(2, -1, 2).sum(axis=2)
    points = np.where((turned > as_drawn)[:, None], points[:, ::-1], points)
    coords = _first_of_each(nodes.ravel(), xy[points.ravel()], node_count)

    # Ties, and ends that only nearly meet, are settled by distance.
    as_drawn, turned = (
        np.linalg.norm(xy[order] - coords[nodes], axis=2).sum(axis=1)
        for order in (points, points[:, ::-1])
    )
    points = np.where((turned < as_drawn)[:, None], points[:, ::-1], points)
    return _first_of_each(nodes.ravel(), xy[points.ravel()], node_count), points
