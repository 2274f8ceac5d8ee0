"""The shapes that a user hands over, in a network's own coordinates."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.lines import Lines, cut_at_180
from splz.geo.projection import coordinates, system_of, transform, within_180
from splz.network import Network
from splz.network.edits import edge_lines
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import objects, show


def edges_in(network: Network, geometry: Any) -> NDArray[np.int64]:
    """Carry out `Graph.edges_in`."""
    shapely = require("shapely", "geo")
    lines = edge_lines(network, coordinates(network, "edges_in"))
    shapes = shapes_of(geometry, network)
    shapes = shapes[shapely.is_geometry(shapes) & ~shapely.is_empty(shapes)]
    if not len(shapes):
        warn("the geometry is empty, so no edge meets it")
        return np.empty(0, np.int64)
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("the geometry has a coordinate that is not finite, or the wrong CRS")
    if network.geographic:
        lines, shapes = Lines(lines.first, within_180(lines.xy)), _both_sides_of_180(shapes)
    bounds = shapely.total_bounds(shapes)
    near = lines_near(lines, bounds[:2], bounds[2:])
    roads = as_shapely(lines.take(near))
    for at in lines.take(near).across_180() if network.geographic else ():
        points = shapely.get_coordinates(roads[at]).tolist()
        roads[at] = shapely.MultiLineString(cut_at_180(points))
    found = shapely.STRtree(roads).query(shapely.make_valid(shapes), predicate="intersects")[1]
    low, high = np.nanmin(lines.xy, 0, initial=np.inf), np.nanmax(lines.xy, 0, initial=-np.inf)
    if not len(found) and ((bounds[:2] > high).any() or (bounds[2:] < low).any()):
        warn(
            f"the geometry lies outside the network, around {_middle(bounds[:2], bounds[2:])} and "
            f"not {_middle(low, high)}; check its CRS, and that x or longitude comes first"
        )
    return np.asarray(near[np.unique(found)], np.int64)


def _middle(low: NDArray[np.float64], high: NDArray[np.float64]) -> str:
    return "({:.7g}, {:.7g})".format(
        *(a / 2 + b / 2 for a, b in zip(low.tolist(), high.tolist(), strict=True))
    )


def _both_sides_of_180(shapes: NDArray[np.object_]) -> NDArray[np.object_]:
    """Repeat each shape that reaches beyond longitude 180, a turn of the globe further west."""
    shapely = require("shapely", "geo")
    beyond = shapes[shapely.bounds(shapes)[:, 2] > 180]
    return np.append(shapes, shapely.transform(beyond, lambda xy: xy - [360, 0]))


def lines_near(lines: Lines, low: NDArray[Any], high: NDArray[Any]) -> NDArray[np.intp]:
    """Return the numbers of the lines with a known place whose boxes meet this box."""
    if not len(lines):
        return np.empty(0, np.intp)
    least, most = (
        extreme.reduceat(lines.xy, lines.first[:-1]) for extreme in (np.minimum, np.maximum)
    )
    is_near = (least <= high) & (most >= low)
    # A line that crosses longitude 180 lies outside its box.
    is_near[lines.across_180(), 0] = True
    return np.flatnonzero(is_near.all(axis=1))


def as_shapely(lines: Lines) -> NDArray[np.object_]:
    """Return a LineString for each line, or a Point where it has no length."""
    shapely = require("shapely", "geo")
    if not len(lines):
        return objects([])
    shapes: NDArray[np.object_] = shapely.linestrings(lines.xy, indices=lines.owners)
    is_point = shapely.length(shapes) == 0
    shapes[is_point] = shapely.points(lines.xy[lines.first[:-1][is_point]])
    return shapes


def shapes_of(geometry: Any, network: Network) -> NDArray[np.object_]:
    """Return shapely objects or None. What has no CRS of its own has the network's."""
    if isinstance(geometry, str | os.PathLike):
        from splz.readers.opening import open_layer
        from splz.readers.options import ReadOptions
        from splz.readers.text.files import as_path

        geometry = open_layer(as_path(geometry), ReadOptions(), "Polygon")
    if not hasattr(geometry, "total_bounds"):
        return objects(_plain_shapes(geometry))
    return in_system_of(network, objects(getattr(geometry, "geometry", geometry)), geometry.crs)


def in_system_of(network: Network, shapes: NDArray[Any], crs: object) -> NDArray[np.object_]:
    """Move shapes from `crs` into the network's system, if both are known."""
    if crs is None or (system := system_of(network)) is None:
        return shapes
    shapely = require("shapely", "geo")
    return np.asarray(shapely.transform(objects(shapes), lambda xy: transform(xy, crs, system)))


def _plain_shapes(geometry: Any) -> Iterable[Any]:
    shapely = require("shapely", "geo")
    if geometry is None or isinstance(geometry, shapely.Geometry):
        return [geometry]
    geometry = getattr(geometry, "__geo_interface__", geometry)
    try:
        if isinstance(geometry, Mapping):
            parts = geometry.get("features", [geometry])
            found = (part.get("geometry", part) for part in parts)
            return [shape and shapely.geometry.shape(shape) for shape in found]
        items = list(geometry)
        if len(items) == 4 and all(isinstance(item, int | float | np.number) for item in items):
            return [shapely.box(*items)]
        if all(item is None or isinstance(item, shapely.Geometry) for item in items):
            return items
    except (TypeError, ValueError, KeyError, AttributeError, shapely.errors.ShapelyError):
        pass
    raise InputError(
        "expected shapely objects, a GeoDataFrame, GeoJSON as a dict, a layer's path or "
        f"(west, south, east, north), not {show(geometry)}"
    )
