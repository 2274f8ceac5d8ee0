"""Checks node coordinates and decides whether they are longitude and latitude."""

import ast
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError, LimitError
from splz.ids import NodeIds
from splz.values.conversion import first_true, frozen, show

#: Values of `crs` for those who know the kind of their coordinates but not the system.
PLANAR = "planar"
LONLAT = "lonlat"

_COMMON_GEOGRAPHIC = re.compile(
    rf"{LONLAT}$|epsg:(4326|4269|4258)$|(ogc:)?crs84$|wgs ?84$|geog(cs|crs)\["
    r"|\+proj=(longlat|latlong)",
    re.IGNORECASE,
)
_COMMON_PROJECTED = re.compile(
    rf"{PLANAR}$|epsg:(3857|32[67][0-9][0-9])$|proj(cs|crs)\[|\+proj=(utm|t?merc|lcc|aea|laea)\b",
    re.IGNORECASE,
)


def as_coordinates(values: Any, ids: NodeIds) -> NDArray[np.float64] | None:
    """Return a read-only (n, 2) array with NaN for nodes without a place; None if all are."""
    try:
        coords = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"coords must be numbers: {error}") from None
    if isinstance(values, np.ma.MaskedArray):
        coords[np.ma.getmaskarray(values)] = np.nan
    if coords.shape != (len(ids), 2):
        raise InputError(
            f"coords must hold x and y for each node, shape ({len(ids)}, 2), not {coords.shape}"
        )
    if (at := first_true(np.isinf(coords))) is not None:
        raise InputError(f"node {show(ids.take(at // 2))} has an infinite coordinate")
    missing = np.isnan(coords[:, 0]) | np.isnan(coords[:, 1])
    coords[missing] = np.nan
    return None if missing.all() else frozen(coords, np.float64)


def scatter(
    xy: NDArray[np.float64], positions: NDArray[Any], node_count: int, place: str
) -> NDArray[np.float64]:
    """Put a node file's coordinates in position order, with NaN for nodes that it omits."""
    # A declared node count is only a claim, and must not cause a large allocation by itself.
    if node_count > 1_000_000 + 100 * len(xy):
        raise LimitError(
            f"{place}: coordinates for only {len(xy):,} of {node_count:,} nodes; "
            "pass nodes=False to go without"
        )
    coords = np.full((node_count, 2), np.nan)
    coords[positions] = xy
    return coords


def crs_name(crs: object) -> str | None:
    """Return a CRS in text form. It may be text, an EPSG number, a dict or a pyproj object."""
    text = "" if crs is None else str(crs).strip()
    if isinstance(crs, str) and text.startswith("{"):
        # GraphML holds the dicts of older GeoPandas and OSMnx as Python printed them.
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            crs = ast.literal_eval(text)
    if isinstance(crs, Mapping) and ("proj" in crs or "init" in crs or not crs):
        keys = sorted(crs, key=lambda key: key not in ("proj", "init"))
        given = (key for key in keys if crs[key] is not False)
        text = " ".join(f"+{key}" if crs[key] is True else f"+{key}={crs[key]}" for key in given)
    elif isinstance(crs, Mapping):
        text = json.dumps(dict(crs), default=str)
    if code := re.fullmatch(r"\+init=(\w+:\w+)( \+(no_defs|type=crs))*", text):
        return code[1].upper()
    return f"EPSG:{text}" if text.isdecimal() else text or None


def fits_crs(coords: NDArray[np.float64], crs: object) -> bool:
    """Whether `crs` is known, and allows these coordinates."""
    if np.isnan(coords).all():
        return True
    with suppress(InputError):
        is_geographic(coords, crs_name(crs))
        return True
    return False


def states_degrees(crs: object) -> bool | None:
    """Whether `crs` is one of longitude and latitude; None if there is none, or no way to tell."""
    name = crs_name(crs)
    return None if name is None else _crs_is_geographic(name)


def is_geographic(coords: NDArray[np.float64], crs: str | None) -> bool:
    """Whether `coords` are degrees: by `crs` where it tells, else by their values."""
    low = np.array([np.nanmin(coords[:, 0]), np.nanmin(coords[:, 1])])
    high = np.array([np.nanmax(coords[:, 0]), np.nanmax(coords[:, 1])])
    stated = None if crs is None else _crs_is_geographic(crs)
    if stated is None:
        return _look_like_degrees(coords, low, high)
    if stated and ((low < (-180, -90)).any() or (high > (360, 90)).any()):
        raise InputError(
            f"the coordinates should be longitude and latitude ({show(crs)}), but x spans "
            f"{low[0]:g} to {high[0]:g} and y {low[1]:g} to {high[1]:g}; "
            f"swap x and y, or pass the right crs, or crs={PLANAR!r}"
        )
    return stated


def _crs_is_geographic(crs: str) -> bool | None:
    if _COMMON_PROJECTED.match(crs):
        return False
    if _COMMON_GEOGRAPHIC.match(crs):
        return True
    try:
        import pyproj
    except ImportError:
        return None
    try:
        return bool(pyproj.CRS(crs).is_geographic)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"unknown crs {show(crs)}; pass one such as 'EPSG:4326', or {LONLAT!r} or {PLANAR!r}"
        ) from None


def _look_like_degrees(
    coords: NDArray[np.float64], low: NDArray[np.float64], high: NDArray[np.float64]
) -> bool:
    if (low < (-180, -90)).any() or (high > (180, 90)).any():
        return False
    # Small planar coordinates start at or surround the origin, which on the globe is open sea.
    margin = max((high - low).max() / 4, 2.0)
    if (low <= margin).all() and (high >= -margin).all():
        return False
    # No roads run from one whole degree to the next.
    return bool((np.abs(coords - np.round(coords)) > 0).any())
