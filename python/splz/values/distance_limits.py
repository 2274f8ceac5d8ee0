"""Checks the `limit` of a query: the longest distance that counts."""

import math
import numbers
from collections.abc import Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from splz.errors import InputError
from splz.values.conversion import show


def as_number(value: Any) -> float:
    """Return a number as a float and a duration in seconds; NaN for anything else."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    try:
        if isinstance(value, timedelta):
            return value.total_seconds()
        if isinstance(value, np.timedelta64):
            return float(value / np.timedelta64(1, "s"))
        return float(value) if isinstance(value, numbers.Real | Decimal) else math.nan
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except TypeError:  # Months and years have no fixed length.
        return math.nan


def as_limit(limit: Any) -> float:
    """Return one limit. None is no limit."""
    number = math.inf if limit is None else as_number(limit)
    if not number >= 0:
        raise InputError(f"limit must be a number of at least 0, not {show(limit)}")
    return number


def is_list(limit: Any) -> bool:
    """Whether this is a list of limits, and not a single one."""
    is_text_or_keyed = isinstance(limit, str | bytes | Mapping | set | frozenset)
    return isinstance(limit, Iterable) and not is_text_or_keyed and getattr(limit, "ndim", 1) > 0


def as_limits(limit: Any) -> list[float]:
    """Return one limit or a list of them as a list."""
    limits = [as_limit(one) for one in (limit if is_list(limit) else [limit])]
    if not limits:
        raise InputError("limit is an empty list; give at least one, or None for no limit")
    return limits
