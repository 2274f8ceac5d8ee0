"""Checks the numbers that a caller gives per node, per edge or per trip."""

import warnings
from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.ids import NodeIds
from splz.values.conversion import as_array, as_floats, first_true
from splz.values.labels import label_positions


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


class Labelled(NamedTuple):
    """The keys and values of a mapping, or a Series and its labels."""

    labels: Any
    values: Any


def labelled(values: Any, count: int) -> Labelled | None:
    """Take apart values for `count` nodes or edges, or return None if they go by position.

    A Series labelled 0..count-1 goes by position, since those are the labels that pandas makes up.
    """
    if isinstance(values, Mapping):
        return Labelled(list(values), list(values.values()))
    if not hasattr(values, "iloc") or values.ndim != 1:
        return None
    is_plain = np.array_equal(values.index, np.arange(count))
    return None if is_plain else Labelled(values.index, values)


def node_demand(values: Any, ids: NodeIds) -> NDArray[np.float64]:
    """Return demand by position, from an array, or from a mapping or Series keyed by id."""
    if (given := labelled(values, len(ids))) is None:
        return numbers(values, len(ids), "demand", "position")
    amounts = demand(given.values, len(given.labels), "entry")
    positions = label_positions(ids, given.labels, "entry {} of the demand".format)
    return np.bincount(positions, amounts, len(ids)).astype(np.float64, copy=False)


def warn_of_unrouted(lost: int, total: int, stacklevel: int) -> None:
    """Warn if any of `total` trips are lost. `stacklevel` counts from the caller."""
    if lost:
        message = f"{lost:,} of {total:,} trips have no route, and load no edge"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
