"""Moves coordinates between reference systems. Only a real change of system needs pyproj."""

import math
import re
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.crs import LONLAT, PLANAR
from splz.system.optional import require
from splz.values.conversion import show

WGS84 = "EPSG:4326"
_WGS84_NAMES = re.compile(rf"{LONLAT}|epsg:4326|(ogc:)?crs84|wgs ?84", re.IGNORECASE)


class Placed(Protocol):
    """A graph or an index."""

    @property
    def coords(self) -> NDArray[np.float64] | None: ...
    @property
    def geographic(self) -> bool: ...
    @property
    def crs(self) -> str | None: ...


def coordinates(network: Placed, purpose: str) -> NDArray[np.float64]:
    """Return the nodes' x and y, or say that `purpose` cannot do without."""
    if (coords := network.coords) is None:
        raise InputError(f"{purpose} needs coordinates, and this network has none")
    return coords


def system_of(network: Placed) -> str | None:
    """Return the CRS as GIS libraries name it. Degrees are WGS 84 unless another was given."""
    if network.crs is None:
        return WGS84 if network.geographic else None
    if _WGS84_NAMES.fullmatch(network.crs):
        return WGS84
    return None if network.crs.lower() == PLANAR else network.crs


def transform(xy: NDArray[np.float64], source: object, target: object) -> NDArray[np.float64]:
    """Return points in the system `target`; inf where it has no place for one."""
    if str(source) == str(target):
        return xy
    pyproj = require("pyproj", "geo")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"cannot convert from {show(source)} to {show(target)}: {error}") from None
    # pyproj takes an array of one point for a number, which NumPy deprecates.
    return np.column_stack(transformer.transform(*(xy.T.tolist() if len(xy) == 1 else xy.T)))


def within_180(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return points whose longitudes from 180 to 360 are negative instead."""
    return degrees - np.where(degrees[:, :1] > 180, [360, 0], 0)


class Sheet:
    """A network's coordinates as on a flat sheet, with no seam at longitude 180.

    Attributes:
        aspect: How much longer a unit of y is on the ground than a unit of x.
    """

    def __init__(self, network: Placed, purpose: str) -> None:
        x, y = coordinates(network, purpose).T
        self.aspect, self.is_turned = 1.0, False
        if network.geographic:
            middle = (np.nanmin(y) + np.nanmax(y)) / 2
            self.aspect = 1 / max(math.cos(math.radians(middle)), 0.01)
            self.is_turned = _span(x) > 180 > _span(x % 360)

    def place(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the points' places on the sheet."""
        return xy + np.where(xy[..., :1] < 0, [360, 0], 0) if self.is_turned else xy


def _span(values: NDArray[np.float64]) -> float:
    return float(np.nanmax(values) - np.nanmin(values))
