"""Straight-line nearness of coordinates."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.values.conversion import Locator, first_true

#: A point this many times the network's width away from it is likely in other coordinates.
_FAR = 100
#: The earth's mean radius in metres.
_RADIUS = 6_371_008.8


def embed(coords: NDArray[np.float64], geographic: bool) -> NDArray[np.float64]:
    """Return points whose straight-line distances rank like distances on the ground.

    Longitude and latitude become points on the unit sphere, which has no seam and no distortion.
    """
    if not geographic:
        return coords
    longitude, latitude = np.radians(coords).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def located(coords: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the positions of the nodes that have coordinates."""
    return np.flatnonzero(np.isfinite(coords).all(axis=1))


def separation(
    one: NDArray[np.float64], other: NDArray[np.float64], geographic: bool
) -> NDArray[np.float64]:
    """Return how far apart pairs of points are: for degrees, in metres along a great circle."""
    straight = np.linalg.norm(embed(one, geographic) - embed(other, geographic), axis=1)
    apart = 2 * _RADIUS * np.arcsin(np.minimum(straight / 2, 1)) if geographic else straight
    return np.asarray(apart, np.float64)


def as_points(x: Any, y: Any) -> NDArray[np.float64]:
    """Return x and y side by side, along a new last axis."""
    try:
        return np.stack([np.asarray(x, np.float64), np.asarray(y, np.float64)], axis=-1)
    except (TypeError, ValueError) as error:
        raise InputError(f"x and y must be numbers of one shape: {error}") from None


def check_points(
    points: NDArray[np.float64], is_given: Any, geographic: bool, name: Locator
) -> None:
    """Refuse a given point that cannot lie in the network's system."""
    bounds = (360, 90) if geographic else (1e150, 1e150)
    if (at := first_true(is_given & ~np.all(np.abs(points) <= bounds, axis=1))) is not None:
        kind = "a longitude and a latitude, in that order" if geographic else "finite"
        raise InputError(f"point {name(at)}, ({points[at, 0]}, {points[at, 1]}), is not {kind}")


class NearestNodes:
    """A k-d tree over the nodes that have coordinates, or over those `among` them."""

    def __init__(
        self, coords: NDArray[np.float64], geographic: bool, among: NDArray[np.bool_] | None = None
    ) -> None:
        from scipy.spatial import KDTree

        self._geographic = geographic
        self._positions = located(coords)
        if among is not None:
            self._positions = self._positions[among[self._positions]]
        self._tree = KDTree(embed(coords[self._positions], geographic), balanced_tree=False)

    def positions(self, x: Any, y: Any, *, allow_gaps: bool = False) -> NDArray[np.intp]:
        """Return the position of the node nearest to each point, in the shape of `x`.

        With `allow_gaps`, a point that has a NaN gets -1.
        """
        points = as_points(x, y)
        shape, points = points.shape[:-1], points.reshape(-1, 2)
        is_given = ~(np.isnan(points).any(axis=1) & allow_gaps)
        check_points(points, is_given, self._geographic, str)
        apart, positions = np.zeros(len(points)), np.full(len(points), -1, np.intp)
        apart[is_given], found = self._tree.query(embed(points[is_given], self._geographic))
        positions[is_given] = self._positions[found]
        width = np.linalg.norm(self._tree.maxes - self._tree.mins)
        if width and (at := first_true(apart > _FAR * width)) is not None:
            message = (
                f"point {at}, ({points[at, 0]}, {points[at, 1]}), lies far outside the network; "
                "x and y must be in the same order and system as index.coords"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return positions.reshape(shape)
