"""The user's points, lines and areas, made ready to draw. It needs matplotlib and shapely."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import shapely
from matplotlib.path import Path
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.lines import starts
from splz.geo.projection import Placed, Sheet, system_of, transform
from splz.system.warning import warn


@dataclass(frozen=True)
class PlaceShapes:
    """Places on a map's sheet.

    Attributes:
        dots: Per place that is no area, a point on it; NaN for the others.
        areas: Per place that is an area, its outline with its holes; None for the others.
        xy: All their points.
    """

    dots: NDArray[np.float64]
    areas: NDArray[np.object_]
    xy: NDArray[np.float64]

    @classmethod
    def of(cls, geometry: Any, network: Placed, sheet: Sheet) -> Self:
        """Bring a GeoSeries into the network's system."""
        system = system_of(network)
        if geometry.crs is not None and system is None:
            warn("the places have a CRS but the network has none, so they are drawn as they are")

        def onto_sheet(xy: NDArray[np.float64]) -> NDArray[np.float64]:
            if geometry.crs is not None and system is not None and len(xy):
                xy = transform(xy, geometry.crs, system)
            if np.isinf(xy).any():
                raise InputError(
                    "some places lie outside the network's CRS; "
                    "are x and y swapped, or is the places' CRS wrong?"
                )
            return sheet.place(xy)

        shapes = shapely.transform(np.asarray(geometry, object), onto_sheet)
        is_known = np.isfinite(shapely.bounds(shapes)).all(axis=1)
        if missing := np.count_nonzero(~is_known):
            warn(f"{missing:,} of {len(shapes):,} places have no geometry, and are not drawn")
        is_area = is_known & (shapely.get_dimensions(shapes) == 2)
        is_dot = is_known & ~is_area
        dots = np.full((len(shapes), 2), np.nan)
        dots[is_dot] = shapely.get_coordinates(shapely.point_on_surface(shapes[is_dot]))
        areas = np.full(len(shapes), None, object)
        for at, path in zip(np.flatnonzero(is_area), _paths(shapes[is_area]), strict=True):
            areas[at] = path
        return cls(dots, areas, np.vstack([dots[is_dot], shapely.get_coordinates(shapes[is_area])]))


def _paths(areas: NDArray[np.object_]) -> list[Path]:
    # In normal form a hole runs against its shell, which is how matplotlib tells it.
    parts, owner = shapely.get_parts(shapely.normalize(areas), return_index=True)
    parts, outer = shapely.get_parts(parts, return_index=True)  # A collection's multi-polygons.
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(xy), Path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    first = starts(np.bincount(owner[outer[part[ring]]], minlength=len(areas)))
    return [Path(xy[start:end], codes[start:end]) for start, end in pairwise(first.tolist())]
