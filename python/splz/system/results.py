"""The arrays that queries write into, made only if they fit in memory."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from splz.errors import InputError
from splz.system.resources import SURELY_FITS, check_memory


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
    if size > SURELY_FITS:
        check_memory(
            size,
            f"the result of {' x '.join(f'{n:,}' for n in shape)} {dtype} values takes",
            "ask for fewer rows at a time, or pass a numpy.memmap as out",
        )
