"""Ties points, such as homes or schools, to the nodes nearest to them."""

import numbers
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz._stored.sections import Stored
from splz.errors import InputError
from splz.geo.nearest_nodes import NearestNodes, as_points, separation
from splz.geo.projection import Placed, coordinates, system_of, transform
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import first_true, objects, show
from splz.values.labelled import ids_with_gaps

#: Per open index, the search tree for each `component`. Closing the index frees them.
_finders: WeakKeyDictionary[Stored, dict[str, NearestNodes]] = WeakKeyDictionary()


def snap(
    index: BaseIndex, points: Any, y: Any, max_distance: float, component: str
) -> pd.DataFrame:
    """Carry out `Index.snap`."""
    coords = coordinates(index, "snap")
    check_snapping(max_distance, component)
    xy = given_points(index, points, y, "snap")
    positions = finder(index, component).positions(*xy.T, allow_gaps=True)
    if missing := np.count_nonzero(positions < 0):
        message = f"{missing:,} of {len(xy):,} points have no coordinates, and so no node"
        warn(message)
    apart = separation(xy, coords[positions], index.geographic)
    nodes = ids_with_gaps(index.ids, np.where(apart <= max_distance, positions, -1))
    labels = points.index if isinstance(points, pd.Series | pd.DataFrame) else None
    return pd.DataFrame({"node": nodes, "distance": apart}, index=labels)


def check_snapping(max_distance: object, component: object) -> None:
    """Check the options that `snap` and `locate` share."""
    if not isinstance(max_distance, numbers.Real) or not float(max_distance) >= 0:
        raise InputError(f"max_distance must be a number of at least 0, not {show(max_distance)}")
    if component not in ("largest", "any"):
        raise InputError(f"component must be 'largest' or 'any', not {show(component)}")


def finder(index: BaseIndex, component: str) -> NearestNodes:
    """Return the search tree over the nodes of the "largest" strong component, or of "any"."""
    finders = _finders.setdefault(index._stored, {})
    if component not in finders:
        coords = coordinates(index, "snap")
        among = _largest_component(index) if component == "largest" else None
        if among is not None and np.isnan(coords[among, 0]).all():
            raise InputError(
                "no node of the largest strong component has coordinates; pass component='any'"
            )
        finders[component] = NearestNodes(coords, index.geographic, among)
    return finders[component]


def in_system_of(network: Placed, xy: NDArray[np.float64], crs: Any) -> NDArray[np.float64]:
    """Return points of the system `crs` in that of the network. Without one, they already are."""
    if crs is None:
        return xy
    if (system := system_of(network)) is None:
        warn(
            "the points have a CRS but the network has none, so they are taken as they are; "
            "to have them converted, build the index with a crs"
        )
        return xy
    is_given = ~np.isnan(xy).any(axis=1)
    moved = np.full_like(xy, np.nan)
    moved[is_given] = transform(xy[is_given], crs, system)
    if (at := first_true(is_given & ~np.all(np.isfinite(moved), axis=1))) is not None:
        raise InputError(
            f"point {at}, ({xy[at, 0]}, {xy[at, 1]}), has no place in the network's CRS; "
            "are x and y swapped, or is the points' CRS wrong?"
        )
    return moved


def centres(geometries: Any) -> NDArray[np.float64]:
    """Return x and y of shapely points, and the centroids of other shapes; NaN for empty ones."""
    shapely = require("shapely", "geo")
    shapes = np.asarray(geometries, object)
    found, rows = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
    xy = np.full((len(shapes), 2), np.nan)
    xy[rows] = found
    return xy


def given_points(index: BaseIndex, points: Any, y: Any, method: str) -> NDArray[np.float64]:
    """Return x and y in the network's system, with NaN for a point that has none."""
    if y is not None:
        are_labelled = isinstance(points, pd.Series) and isinstance(y, pd.Series)
        if are_labelled and not points.index.equals(y.index):
            raise InputError("x and y have different labels; take both from one table")
        xy = np.atleast_2d(as_points(points, y))
    elif isinstance(points, pd.Series | pd.DataFrame) and hasattr(points, "crs"):
        xy = in_system_of(index, centres(points.geometry), points.crs)
    elif hasattr(points, "geom_type") and not hasattr(points, "__len__"):
        xy = centres([points])
    elif np.iterable(points) and any(hasattr(item, "geom_type") for item in points):
        xy = in_system_of(index, centres(objects(points)), getattr(points, "crs", None))
    else:
        raise InputError(
            f"points must be a GeoSeries or GeoDataFrame, not a {type(points).__name__}; "
            f"pass plain coordinates as {method}(x, y)"
        )
    if xy.ndim != 2:
        raise InputError(f"x and y must be flat, not of shape {xy.shape[:-1]}")
    return xy


def _largest_component(index: BaseIndex) -> NDArray[np.bool_]:
    """Mark the largest set of nodes that all reach each other.

    No route crosses a no-through node, so these join no parts together. One belongs to each part
    that it has a route to and a route from.
    """
    members, count = index._core.largest_component(), index.node_count
    if 2 * (size := np.count_nonzero(members)) < count:
        warn(
            f"the largest strong component has only {size:,} of {count:,} nodes, and points are "
            "snapped to those alone; component='any' allows all"
        )
    return members
