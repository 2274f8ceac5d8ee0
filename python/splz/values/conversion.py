"""Turns whatever holds ids or weights into plain arrays, without changing any value.

Every function that can refuse a value takes a `Locator`, so that the message can point to the
row, line or edge that holds it.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError

#: Says where the value with a given row number came from, such as "links.csv, line 7".
Locator = Callable[[int], str]

#: From here on, float64 no longer holds every integer.
FIRST_GAP = 2**53

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(values: Any, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """Return a contiguous, read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def first_true(mask: NDArray[np.bool_]) -> int | None:
    """Return the first flat index at which `mask` holds, if there is one."""
    return int(mask.argmax()) if mask.any() else None


def show(value: object) -> str:
    """Write a value for a message: text in quotes, numbers bare, nothing overly long."""
    text = repr(str(value)) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def objects(values: Iterable[object]) -> NDArray[np.object_]:
    """Return a flat object array, even where the items are sequences themselves."""
    return np.fromiter(values, dtype=object)


def as_array(values: Any) -> NDArray[Any]:
    """Like `numpy.asarray`, but mixed or nullable input becomes objects, not rounded floats."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return np.asarray(values)
    if hasattr(values, "isna") and np.asarray(values.isna()).any():
        return np.asarray(values.astype(object))
    if hasattr(values, "__array__"):
        return np.asarray(values)
    if isinstance(values, Iterable) and not isinstance(values, Sequence):
        values = list(values)
    try:
        array = np.asarray(values)
    except ValueError:
        return objects(values)
    # Floats this small cannot be integers that NumPy rounded to match their neighbours.
    if array.dtype.kind in "iubm" or (
        array.dtype.kind == "f" and (abs(array) < _first_gap(array.dtype)).all()
    ):
        return array
    return np.array(values, dtype=object)


def is_missing(value: object) -> bool:
    """Whether `value` is None, NaN, or one of pandas' marks for a missing value."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def whole_number(value: object) -> int | None:
    """Return `value` as an integer, unless it is none or a float that may have been rounded."""
    if isinstance(value, bool | np.timedelta64):
        return None
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        exact = value.is_integer() and abs(float(value)) < _first_gap(type(value))
        return int(value) if exact else None
    if isinstance(value, Decimal) and value.is_finite() and abs(value) < 2**64:
        return int(value) if value == int(value) else None
    return None


def _first_gap(dtype: Any) -> float:
    return min(2.0 ** (np.finfo(dtype).nmant + 1), float(FIRST_GAP))


def whole_numbers(array: NDArray[Any]) -> NDArray[Any] | None:
    """Return a numeric array as int64 or, if it must be, uint64; None if it is not all whole."""
    kind = array.dtype.kind
    if kind == "u" and array.size and int(array.max()) >= 2**63:
        return array.astype(np.uint64, copy=False)
    if kind in "iu" or (
        kind == "f" and ((abs(array) < _first_gap(array.dtype)) & (array == np.floor(array))).all()
    ):
        return array.astype(np.int64, copy=False)
    return None


def as_ids(values: Any, place: Locator) -> NDArray[Any]:
    """Return a flat sequence of node ids as int64, uint64 or `str` objects."""
    array = as_array(values)
    if array.ndim != 1:
        raise InputError(f"expected a flat sequence of node ids, not one of shape {array.shape}")
    if (whole := whole_numbers(array)) is not None:
        return whole
    items = array.tolist() if array.dtype.kind in "OUT" else list(array)
    types = set(map(type, items))
    if types == {str}:
        return objects(items)
    if types == {int}:
        with suppress(OverflowError):
            return np.array(items, dtype=np.int64)
    if items and all(isinstance(item, str) for item in items):
        return objects(map(str, items))
    integers = []
    for row, item in enumerate(items):
        number = whole_number(item)
        if number is None:
            raise _bad_id(items, row, place)
        integers.append(number)
    low, high = min(integers, default=0), max(integers, default=0)
    if low >= -(2**63) and high < 2**63:
        return np.array(integers, dtype=np.int64)
    if low >= 0 and high < 2**64:
        return np.array(integers, dtype=np.uint64)
    worst = low if low < -(2**63) else high
    raise InputError(
        f"{place(integers.index(worst))}: the node id {worst} does not fit a 64-bit integer "
        "type that holds the other ids too; use text ids"
    )


def _bad_id(items: list[Any], row: int, place: Locator) -> InputError:
    # A gap is what turns a column into floats or mixed types, so it is the cause to report.
    row = next((at for at, item in enumerate(items) if is_missing(item)), row)
    item = items[row]
    if is_missing(item):
        problem = "a node id is missing"
    elif isinstance(item, str):
        problem = f"the node id {show(item)} is text but others are not; give all ids one type"
    elif isinstance(item, float | np.floating) and item.is_integer():
        problem = (
            f"the node id {item} is a float too large to be exact; load the ids as integers or text"
        )
    else:
        problem = f"the node id {show(item)} is neither an integer nor text"
    return InputError(f"{place(row)}: {problem}")


def as_floats(values: Any, what: str, place: Locator) -> NDArray[np.float64]:
    """Return a flat sequence as float64, with NaN where missing and durations in seconds."""
    array = as_array(values)
    kind = array.dtype.kind
    if kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"), dtype=np.float64)
    if kind in "fb" or (kind in "iu" and int(array.max(initial=0)) <= FIRST_GAP):
        return array.astype(np.float64, copy=False)
    if kind == "O" and set(map(type, array)) <= {float, np.float64, int, type(None)}:
        with suppress(OverflowError):
            floats = array.astype(np.float64)
            if not (np.abs(floats) >= FIRST_GAP).any():
                return floats
    result = np.empty(len(array))
    for row, item in enumerate(array.tolist() if kind in "iuOUT" else array):
        try:
            result[row] = item if type(item) is float else _as_float(item)
        except ValueError as error:
            raise InputError(f"{place(row)}: the {what} {show(item)} {error}") from None
    return result


def _as_float(item: Any) -> float:
    if is_missing(item):
        return math.nan
    if isinstance(item, str):
        return _parse_float(item.strip())
    if isinstance(item, timedelta):
        return item / timedelta(seconds=1)
    if isinstance(item, np.timedelta64):
        return float(item / np.timedelta64(1, "s"))
    if isinstance(item, int | np.integer):
        if abs(int(item)) >= 2**1023 or float(item) != int(item):
            raise ValueError("is above 2^53 and cannot be held exactly; use inf to close an edge")
    elif not isinstance(item, numbers.Real | Decimal | np.bool_):
        raise ValueError("is not a number")
    return float(item)


def _parse_float(text: str) -> float:
    try:
        # Python would read 1_000 as a number.
        value = float(text.replace("_", "?") or "nan")
    except ValueError:
        raise ValueError("is not a number") from None
    if math.isinf(value) and any(map(str.isdigit, text)):
        raise ValueError("is too large; use inf to close an edge")
    return _as_float(int(text)) if text.isdecimal() else value


def as_weights(values: Any, place: Locator, what: str = "weight") -> NDArray[np.float64]:
    """Return weights as a new, read-only float64 array; each is zero or more, or inf."""
    weight = as_floats(values, what, place)
    if (row := first_true(~(weight >= 0))) is not None:
        if np.isnan(weight[row]):
            raise InputError(
                f"{place(row)}: the {what} is missing or NaN; give a number, "
                "or inf to close the edge"
            )
        raise InputError(f"{place(row)}: the {what} {weight[row]:g} is negative")
    # -0.0 would sort after every other weight wherever floats are compared by their bits.
    weight = np.abs(weight)
    weight.flags.writeable = False
    return weight
