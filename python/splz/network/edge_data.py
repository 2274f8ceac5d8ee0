"""Checks what a graph carries per edge beside its weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splz.errors import InputError
from splz.geo.shapes import Shapes
from splz.values.conversion import as_array, as_floats, frozen, is_missing, objects, show


def as_two_way(directed: bool | ArrayLike, edge_count: int) -> NDArray[np.bool_]:
    """Return for each edge whether it is two-way, from one flag for all or one for each."""
    flags = as_array(directed)
    if (
        flags.shape not in ((), (edge_count,))
        or flags.dtype.kind not in "biuf"
        or not ((flags == 0) | (flags == 1)).all()
    ):
        raise InputError(
            f"directed must be True, False or one such flag for each edge, not {show(directed)}"
        )
    return frozen(np.broadcast_to(flags == 0, edge_count), np.bool_)


def as_attributes(columns: Mapping[str, Any], edge_count: int) -> dict[str, NDArray[Any]]:
    """Return read-only columns of int64, float64, or `str` objects with None where missing."""
    return {str(name): _column(str(name), values, edge_count) for name, values in columns.items()}


def _column(name: str, values: Any, edge_count: int) -> NDArray[Any]:
    array = as_array(values)
    if array.shape != (edge_count,):
        raise InputError(
            f"the attribute {name!r} must have one value per edge, "
            f"shape ({edge_count},), not {array.shape}"
        )
    if array.dtype.kind in "biu" and int(array.max(initial=0)) < 2**63:
        return frozen(array, np.int64)
    if array.dtype.kind in "fm":
        return frozen(as_floats(array, name, "edge {}".format), np.float64)
    if array.dtype == object and set(map(type, array)) <= {str, type(None)}:
        return frozen(array, np.object_)
    items = array.tolist()
    if not any(isinstance(item, str) for item in items):
        try:
            return frozen(as_floats(array, name, "edge {}".format), np.float64)
        except InputError:
            pass  # What no float holds exactly is kept as text.
    return frozen(objects(None if is_missing(item) else str(item) for item in items), np.object_)


def as_shapes(shapes: Shapes, edge_count: int) -> Shapes:
    """Return a read-only copy."""
    first, xy = frozen(shapes.first, np.int64), frozen(shapes.xy, np.float64)
    is_valid = first.shape == (edge_count + 1,) and first[0] == 0 and (np.diff(first) >= 0).all()
    if not is_valid or xy.shape != (first[-1], 2) or not np.isfinite(xy).all():
        raise InputError("shapes must hold a run of finite points for each edge")
    return Shapes(first, xy)
