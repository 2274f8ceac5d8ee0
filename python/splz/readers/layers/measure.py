"""Measures in metres, whatever a layer's reference system and unit."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.crs import LONLAT, PLANAR, crs_name, is_geographic
from splz.geo.lines import Lines
from splz.system import optional
from splz.system.warning import warn
from splz.values.conversion import show

_Points = NDArray[np.float64]

#: A projection that stretches lengths by more than this, as Web Mercator does, is not trusted.
_MOST_DISTORTION = 0.01
_SAMPLE_POINTS = 100
_SHORT_DEGREES = 1e-5


@dataclass(frozen=True, eq=False)
class Measure:
    """Measures on the ellipsoid `geod` if there is one, and else in the plane."""

    crs: str | None
    #: How lengths were found, for the graph's description.
    note: str
    #: The metres in one unit of the plane.
    unit: float = 1.0
    geod: Any = None
    #: The pyproj transformer to longitude and latitude, where the layer is projected.
    unproject: Any = None
    #: The degrees in one unit of longitude and latitude. Some French systems count in grads.
    degrees: float = 1.0

    @classmethod
    def of(cls, xy: _Points, crs: object, label: str) -> Self:
        """Choose how to measure between these points."""
        name = crs_name(crs)
        try:
            geographic = is_geographic(xy, name)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        if name is None and geographic:
            warn(
                f"{label}: there is no CRS, and the coordinates were taken for longitude and "
                f"latitude; set crs to 'EPSG:4326' to confirm, or to the right one, or {PLANAR!r}"
            )
        elif name is None or name.lower() == PLANAR:
            return cls(name, "in the unit of the coordinates, which have no CRS")

        pyproj = optional.require("pyproj", "geo")
        try:
            system = pyproj.CRS(4326 if name is None or name.lower() == LONLAT else name)
        except pyproj.exceptions.CRSError:
            raise InputError(f"{label}: unknown crs {show(name)}") from None
        axis, base = system.axis_info[0], system.geodetic_crs
        if system.is_geographic:
            degrees = round(math.degrees(axis.unit_conversion_factor), 12)
            return cls(name, "in metres", geod=system.get_geod(), degrees=degrees)

        unit = axis.unit_conversion_factor
        planar = cls(name, "in metres" + ("" if unit == 1 else f", from {axis.unit_name}"), unit)
        if not system.is_projected or base is None:
            return planar
        try:
            unproject = pyproj.Transformer.from_crs(system, base, always_xy=True)
        except pyproj.exceptions.ProjError:
            return planar
        degrees = round(math.degrees(base.axis_info[0].unit_conversion_factor), 12)
        note = "in metres on the ellipsoid, since the projection distorts it"
        true = cls(name, note, unit, system.get_geod(), unproject, degrees)
        return true if true._distortion(xy) > _MOST_DISTORTION else planar

    def _distortion(self, xy: _Points) -> float:
        """Return by how much a short step in the plane is off, at worst; NaN off the globe."""
        start = xy[:: len(xy) // _SAMPLE_POINTS + 1]
        steps = np.array([(1, 0), (0, 1)]) / self.unit
        return float(np.abs([self.distances(start, start + step) - 1 for step in steps]).max())

    def _lonlat(self, xy: _Points) -> _Points:
        if self.unproject is not None:
            xy = np.column_stack(self.unproject.transform(*xy.T))
        return xy * self.degrees

    def distances(self, start: _Points, end: _Points) -> NDArray[np.float64]:
        """Return the metres between pairs of points."""
        if self.geod is None:
            return np.asarray(np.hypot(*(end - start).T) * self.unit)
        return np.asarray(self.geod.inv(*self._lonlat(start).T, *self._lonlat(end).T)[2]).ravel()

    def lengths(self, lines: Lines) -> NDArray[np.float64]:
        """Return the metres along each line."""
        if not len(lines):
            return np.empty(0)
        steps = np.append(self.distances(lines.xy[:-1], lines.xy[1:]), 0)
        steps[lines.first[1:] - 1] = 0  # These lead on to the next line.
        return np.add.reduceat(steps, lines.first[:-1])

    def scales(self, xy: _Points) -> _Points:
        """Return the metres in a unit of x and in a unit of y, at each point."""
        if self.geod is None:
            return np.full(xy.shape, self.unit)
        size = _SHORT_DEGREES if self.unproject is None else 1
        # A step towards the equator stays on the globe.
        steps = np.where(xy < 0, size, -size)
        return np.column_stack([self.distances(xy, xy + steps * axis) for axis in np.eye(2)]) / size

    def in_space(self, xy: _Points) -> _Points:
        """Return points between which, if they are close, the straight distance is in metres."""
        if self.geod is None:
            return xy * self.unit
        lon, lat = np.radians(self._lonlat(xy)).T
        radius = self.geod.a / np.sqrt(1 - self.geod.es * np.sin(lat) ** 2)
        from_axis, north = radius * np.cos(lat), radius * (1 - self.geod.es) * np.sin(lat)
        return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), north])
