"""Takes the edges' shapes from a column of lines, where shapely is installed.

Shapes serve only for maps, so a line that cannot be read or does not fit its edge is left out.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.geo.shapes import Shapes
from splz.readers.table import Column
from splz.values.conversion import objects


@dataclass(frozen=True, eq=False)
class Lines:
    """Row `rows[i]` has the points `xy[first[i]:last[i] + 1]`, in either order."""

    rows: NDArray[np.intp]
    first: NDArray[np.intp]
    last: NDArray[np.intp]
    xy: NDArray[np.float64]

    def node_coordinates(
        self, tail: NDArray[Any], head: NDArray[Any], node_count: int
    ) -> NDArray[np.float64] | None:
        """Return where the nodes are, if all lines agree on it when drawn from tail to head."""
        nodes = np.concatenate([tail[self.rows], head[self.rows]])
        points = self.xy[np.concatenate([self.first, self.last])]
        coords = np.full((node_count, 2), np.nan)
        coords[nodes] = points
        return coords if np.allclose(coords[nodes], points, rtol=1e-8, atol=0) else None

    def shapes(
        self, tail: NDArray[Any], head: NDArray[Any], coords: NDArray[np.float64]
    ) -> Shapes | None:
        """Return the inner points of each line, turned to run from its tail to its head."""
        start, end = self.xy[self.first], self.xy[self.last]
        at_tail, at_head = coords[tail[self.rows]], coords[head[self.rows]]
        gap = _distance(start, at_tail) + _distance(end, at_head)
        turned_gap = _distance(end, at_tail) + _distance(start, at_head)
        # Ends further from their nodes than the line is long belong to another reference system.
        walked = np.concatenate([[0], np.cumsum(_distance(self.xy[1:], self.xy[:-1]))])
        fits = np.minimum(gap, turned_gap) <= walked[self.last] - walked[self.first]
        inner = np.where(fits, self.last - self.first - 1, 0)
        if not inner.any():
            return None
        line = np.repeat(np.arange(len(inner)), inner)
        step = np.arange(len(line)) - (np.cumsum(inner) - inner)[line] + 1
        points = np.where((turned_gap < gap)[line], self.last[line] - step, self.first[line] + step)
        counts = np.zeros(len(tail) + 1, np.int64)
        counts[self.rows + 1] = inner
        return Shapes(np.cumsum(counts), self.xy[points])


def read_geometry(column: Column) -> Lines | None:
    """Return the lines of a column of WKT, WKB or shapely objects, if it has any."""
    try:
        import shapely
    except ImportError:
        return None
    cells = objects(column.values.tolist())
    kinds = objects(map(type, cells))
    geometries = np.where(shapely.is_geometry(cells), cells, np.array(None))
    with warnings.catch_warnings(action="ignore"):
        for kind, parse in ((str, shapely.from_wkt), (bytes, shapely.from_wkb)):
            rows = np.equal(kinds, np.array(kind))
            try:
                geometries[rows] = parse(cells[rows], on_invalid="ignore")
            except (NotImplementedError, shapely.errors.ShapelyError):
                return None  # Such as curves.
    is_line = (shapely.get_dimensions(geometries) == 1) & ~shapely.is_empty(geometries)
    rows = np.flatnonzero(is_line & (shapely.get_num_geometries(geometries) == 1))
    xy = shapely.get_coordinates(geometries[rows])
    if not len(rows) or not np.isfinite(xy).all():
        return None
    counts = shapely.get_num_coordinates(geometries[rows])
    ends = np.cumsum(counts, dtype=np.intp)
    return Lines(rows, ends - counts, ends - 1, xy)


def _distance(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.hypot(*(a - b).T))
