"""The plain lines within a layer's geometries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.cutting import Pieces
from splz.geo.lines import Lines
from splz.system import optional
from splz.values.conversion import first_true

shapely = optional.require("shapely", "geo")

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)
_COLLECTIONS = (shapely.GeometryType.MULTILINESTRING, shapely.GeometryType.GEOMETRYCOLLECTION)


@dataclass(frozen=True, eq=False)
class Parts:
    """LineStrings that are not empty, and the rows that they belong to, in ascending order."""

    lines: NDArray[np.object_]
    row: NDArray[np.intp]

    @classmethod
    def of(cls, geometries: NDArray[np.object_], label: str) -> Self:
        """Take MultiLineStrings and collections apart, and drop whatever is no line."""
        lines, row = geometries, np.arange(len(geometries))
        while np.isin(shapely.get_type_id(lines), _COLLECTIONS).any():
            # shapely wants to write to the array, which pandas may have made read-only.
            lines, parent = shapely.get_parts(lines.copy(), return_index=True)
            row = row[parent]
        is_line = np.isin(shapely.get_type_id(lines), _LINES) & ~shapely.is_empty(lines)
        if not is_line.any():
            kinds = sorted({item.geom_type for item in geometries[:1000] if item})
            found = f"only {' and '.join(kinds)} geometries" if kinds else "nor any other geometry"
            raise InputError(f"{label}: there are no lines, {found}")
        parts = cls(lines[is_line], row[is_line])
        if (at := first_true(~np.isfinite(parts.xy))) is not None:
            bad = parts.row[np.searchsorted(parts.last, at // 2)]
            raise InputError(f"{label}, row {bad}: the line has a coordinate that is not finite")
        return parts

    @cached_property
    def xy(self) -> NDArray[np.float64]:
        """The points of all lines, without Z. Line `i` has `xy[first[i]:last[i] + 1]`."""
        return np.asarray(shapely.get_coordinates(self.lines))

    @cached_property
    def last(self) -> NDArray[np.intp]:
        """Per line, the position of its last point."""
        return np.cumsum(shapely.get_num_coordinates(self.lines), dtype=np.intp) - 1

    @cached_property
    def first(self) -> NDArray[np.intp]:
        """Per line, the position of its first point."""
        return np.concatenate([np.zeros(1, np.intp), self.last[:-1] + 1])

    @property
    def ends(self) -> NDArray[np.float64]:
        """The first point of line 0, its last point, the first point of line 1, and so on."""
        return self.xy[np.column_stack([self.first, self.last]).ravel()]

    @property
    def flat(self) -> Lines:
        """The lines as plain arrays."""
        return Lines(np.append(self.first, len(self.xy)), self.xy)

    def in_pieces(self, pieces: Pieces) -> "Parts":
        """Return the pieces that these lines were cut into."""
        lines = shapely.linestrings(pieces.lines.xy, indices=pieces.lines.owners)
        return Parts(lines, self.row[pieces.line])

    def merged(self, rows: NDArray[Any], *, directed: bool) -> "Parts":
        """Join the parts of each of these rows where they meet end to end.

        With `directed`, only parts that are drawn in the same direction are joined.
        """
        chosen = np.isin(self.row, rows)
        if not chosen.any():
            return self
        rows, group = np.unique(self.row[chosen], return_inverse=True)
        whole = shapely.multilinestrings(self.lines[chosen], indices=group)
        joined = shapely.line_merge(whole, directed=directed)
        # Merging drops lines of no length, but a row must not lose its only one.
        joined = np.where(shapely.is_empty(joined), shapely.get_geometry(whole, 0), joined)
        lines, parent = shapely.get_parts(joined, return_index=True)
        row = np.concatenate([self.row[~chosen], rows[parent]])
        order = np.argsort(row, kind="stable")
        return Parts(np.concatenate([self.lines[~chosen], lines])[order], row[order])
