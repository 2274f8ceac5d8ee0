"""Files of points: a GIS layer, or a table with a column for each coordinate."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.nearest_nodes import NearestNodes, separation
from splz.geo.projection import WGS84, coordinates, system_of
from splz.graph import Graph
from splz.index import Index
from splz.readers.names import LONLAT_NAMES, coordinate_names
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.readers.text.files import as_path
from splz.system.optional import require
from splz.values.conversion import first_true, show
from splz.values.names import has_pair, listing

_PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")
_LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".shp", ".zip", ".fgb", *_PARQUET_SUFFIXES)


@dataclass(frozen=True)
class Rows:
    """A file's columns, and a shapely geometry per row if it is a layer."""

    table: Table
    geometry: Any = None

    @property
    def has_points(self) -> bool:
        """Whether each row has a place."""
        return self.geometry is not None or bool(coordinate_columns(self.table.names))


@dataclass(frozen=True)
class Snapped:
    """Per row: its point in the network's system, the nearest node's position, and its distance."""

    xy: NDArray[np.float64]
    positions: NDArray[np.intp]
    apart: NDArray[np.float64]


def coordinate_columns(names: Sequence[str]) -> tuple[str, ...]:
    """Return the names for x and y, or nothing."""
    return coordinate_names(Table("the file", list(names), lambda _: []), ReadOptions())


def is_layer(file: Path) -> bool:
    """Whether the name is that of a GIS layer or a Parquet table."""
    return file.suffix.lower() in _LAYER_SUFFIXES


def open_layer(file: Path, encoding: str | None) -> Rows:
    """Read a GIS layer or a Parquet table."""
    from splz.readers.formats.lines import read_geo_frame
    from splz.readers.formats.parquet import open_parquet
    from splz.readers.objects.lines import frame_layer

    file = as_path(file)
    if file.suffix.lower() in _PARQUET_SUFFIXES:
        table, parquet = open_parquet(file), require("pyarrow.parquet", "parquet")
        if file.is_dir() or b"geo" not in (parquet.read_schema(file).metadata or {}):
            return Rows(table)
    frame, _ = read_geo_frame(file, ReadOptions(encoding=encoding), _layer_of_points)
    return Rows(frame_layer(frame, str(file), file.name).table, frame.geometry.array)


def _layer_of_points(file: Path, layers: Any, _: object) -> str | None:
    names = [name for name, kind in layers if "Point" in str(kind)]
    names = names or [name for name, kind in layers if kind is not None]
    if len(names) > 1:
        raise InputError(
            f"{file}: the points could be in the layers {listing(names)}; "
            "save one of them as a file of its own"
        )
    return next(iter(names), None)


def snap_rows(rows: Rows, network: Graph | Index, component: str) -> Snapped:
    """Tie each row to its nearest node. In a graph, any node counts."""
    from splz.analysis import snapping

    label = rows.table.label
    coords = coordinates(network, f"{label}: a file of points")
    xy, crs = _points(rows, network)
    if isinstance(network, Index):
        nearest = snapping.finder(network, component)
    else:
        nearest = NearestNodes(coords, network.geographic)
    try:
        xy = snapping.in_system_of(network, xy, crs)
        positions = nearest.positions(*xy.T)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return Snapped(xy, positions, separation(xy, coords[positions], network.geographic))


def _points(rows: Rows, network: Graph | Index) -> tuple[NDArray[np.float64], Any]:
    """Return the rows' points and their CRS, which is None where it is the network's."""
    from splz.analysis.snapping import centres

    table = rows.table
    if rows.geometry is not None:
        xy, crs = centres(rows.geometry), table.crs
        if (row := first_true(np.isnan(xy[:, 0]))) is not None:
            raise InputError(f"{table.label}, row {row}: the geometry is missing or empty")
        return xy, crs
    names = coordinate_columns(table.names)
    columns = table.load(names)
    is_lonlat = any(has_pair(names, pair) for pair in LONLAT_NAMES)
    crs = WGS84 if is_lonlat and system_of(network) is not None else None
    in_degrees = crs is not None or network.geographic
    xy = np.column_stack(
        [axis.degrees() if in_degrees else axis.numbers("coordinate") for axis in columns]
    )
    if (at := first_true(np.isnan(xy))) is not None:
        raise InputError(f"{columns[0].place(at // 2)}: {show(names[at % 2])} is missing")
    if in_degrees and (at := first_true(np.abs(xy) > (360, 90))) is not None:
        raise InputError(
            f"{columns[0].place(at // 2)}: {show(names[at % 2])} must be a "
            f"{('longitude', 'latitude')[at % 2]} in degrees, not {xy.flat[at]:.10g}"
        )
    return xy, crs
