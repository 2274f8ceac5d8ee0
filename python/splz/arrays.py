"""The arrays that queries take and give: results within memory, and checked per-item values."""

import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from splz.errors import InputError, LimitError
from splz.ids import NodeIds
from splz.machine import free_memory, size_text
from splz.values import as_array, as_floats, first_true

#: Smaller results skip the look at free memory, which costs more than a short query.
_SURELY_FITS = 2**27


def result(shape: tuple[int, ...], dtype: DTypeLike, out: object = None) -> NDArray[Any]:
    """Return `out` if it can take a result of this shape, or else a new, unfilled array."""
    dtype = np.dtype(dtype)
    if out is None:
        _check_fits(shape, dtype)
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray):
        raise InputError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != dtype or out.shape != shape:
        raise InputError(
            f"out must have dtype {dtype} and shape {shape}, not {out.dtype} and {out.shape}"
        )
    if not out.flags.writeable:
        raise InputError("out is read-only")
    if not (out.flags.c_contiguous and out.flags.aligned):
        raise InputError("out must be C-contiguous and aligned, such as whole rows of a matrix")
    return out


def zeros(count: int) -> NDArray[np.float64]:
    """Return a new result to add to."""
    _check_fits((count,), np.dtype(np.float64))
    return np.zeros(count)


def aligned_bytes(count: int, alignment: int = 64) -> NDArray[np.uint8]:
    """Return unfilled bytes that start a cache line, where vector stores are fastest."""
    block = np.empty(count + alignment, np.uint8)
    start = -block.__array_interface__["data"][0] % alignment
    return block[start : start + count]


def flat(array: NDArray[Any]) -> NDArray[Any]:
    """Return a contiguous array, of any subclass, as a flat view."""
    return np.asarray(array).reshape(-1)


def _check_fits(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    size = math.prod(shape) * dtype.itemsize
    if size > _SURELY_FITS and size > (free := free_memory()):
        raise LimitError(
            f"the result of {' x '.join(f'{n:,}' for n in shape)} {dtype} values takes "
            f"{size_text(size)}, but only {size_text(free)} of memory are free; "
            "ask for fewer rows at a time, or pass a numpy.memmap as out"
        )


def ordered(values: Any, name: str) -> NDArray[Any]:
    """Return values as an array. A mapping would yield its keys, and a set has no order."""
    if isinstance(values, Mapping | Set):
        raise InputError(f"{name} must be an array or a list, not a {type(values).__name__}")
    return as_array(values)


def numbers(values: Any, count: int, name: str, item: str) -> NDArray[np.float64]:
    """Return one float per `item`, contiguous; a single number stands for all."""
    array = ordered(values, name)
    if array.shape not in ((), (count,)):
        raise InputError(
            f"{name} must have one number per {item}, shape ({count},), not {array.shape}"
        )
    floats = as_floats(array.reshape(-1), name, f"{item} {{}}".format)
    return np.require(floats if array.ndim else np.repeat(floats, count), requirements=["C", "A"])


def demand(values: Any, count: int, item: str) -> NDArray[np.float64]:
    """Like `numbers`, for demand, which must be finite."""
    floats = numbers(values, count, "demand", item)
    if (at := first_true(~np.isfinite(floats))) is not None:
        raise InputError(f"the demand of {item} {at} is {floats[at]}, not a finite number")
    return floats


def node_demand(values: Any, ids: NodeIds) -> NDArray[np.float64]:
    """Return demand by position, from an array, or from a mapping or Series keyed by id."""
    if isinstance(values, Mapping):
        keys, values = list(values), list(values.values())
    elif hasattr(values, "iloc") and not np.array_equal(values.index, np.arange(len(ids))):
        keys = values.index
    else:
        return numbers(values, len(ids), "demand", "position")
    amounts = demand(values, len(keys), "entry")
    return np.bincount(ids.positions(keys), amounts, len(ids)).astype(np.float64, copy=False)
