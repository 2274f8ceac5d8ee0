"""The points of a GIS layer, or of a table with a column for each coordinate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.projection import WGS84, Placed, system_of
from splz.readers.schema import coordinate_columns, has_degree_names
from splz.readers.spelling import warn_of_sums
from splz.readers.table import Table
from splz.system.optional import require
from splz.values.conversion import first_true, show


def read_points(table: Table, network: Placed) -> tuple[NDArray[np.float64], Any]:
    """Return each row's point or centroid, and their CRS; None if that is the network's."""
    if table.geometry is not None:
        shapely, shapes = require("shapely", "geo"), table.column(table.geometry)
        xy, rows = shapely.get_coordinates(shapely.centroid(shapes.values), return_index=True)
        if len(rows) < shapes.size:
            row = int(np.setdiff1d(np.arange(shapes.size), rows)[0])
            raise InputError(f"{shapes.place(row)}: the geometry is missing or empty")
        return xy, table.crs
    names = coordinate_columns(table.names)
    columns = table.load(names)
    crs = WGS84 if has_degree_names(names) and system_of(network) is not None else None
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
    warn_of_sums(table)
    return xy, crs
