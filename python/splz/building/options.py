"""The arguments of a build, checked before any work starts."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import WRAPPER_ASSIGNMENTS, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from splz._core import ONE_STEP
from splz.building.executors import check_executor
from splz.errors import InputError
from splz.reading import read
from splz.system.resources import parse_size, thread_count
from splz.values.conversion import show, whole_number

#: The options of `splz.build` and their defaults, in its order.
DEFAULTS: dict[str, Any] = {
    "trees": True,
    "direction": "out",
    "codec": "patch",
    "engine": "boundary",
    "partition": "auto",
    "region_factor": "auto",
    "len_to_dic": "auto",
    "max_size": None,
    "threads": None,
    "executor": None,
    "progress": "auto",
    "seed": 0,
    "window": 32,
}


_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def misplaced(given: Iterable[str]) -> str | None:
    """Say what to do, if one of these options belongs to reading a network."""
    for name in given:
        if name != "weight" and name in (read.__kwdefaults__ or {}):
            return (
                f"{name!r} is an option of reading, not of building; make the graph first, with "
                f"splz.read(path, {name}=...) or a Graph.from_ method, and pass that"
            )
    return None


def explains_misplaced(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Give the `TypeError` for an option of reading its advice, and keep the signature."""

    @wraps(function, assigned=(*WRAPPER_ASSIGNMENTS, "__kwdefaults__"))
    def checked(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        if advice := misplaced(options):
            raise TypeError(advice)
        return function(*arguments, **options)

    return checked


@dataclass(frozen=True)
class BuildOptions:
    """As in `splz.build`, with None for "auto"."""

    trees: bool
    direction: str
    codec: str
    engine: str
    #: "metis", "kmeans", or the user's labels.
    partition: Any
    region_factor: float | None
    len_to_dic: int | None
    max_size: int | None
    threads: int
    executor: Any
    progress: bool | None
    seed: int
    window: int

    @classmethod
    def checked(cls, **given: Any) -> BuildOptions:
        """Check keyword arguments of `splz.build`, and fill in the defaults of the others."""
        if unknown := sorted(given.keys() - DEFAULTS.keys()):
            if advice := misplaced(unknown):
                raise InputError(advice)
            raise InputError(f"unknown option {unknown[0]!r}; there are: {', '.join(DEFAULTS)}")
        values = DEFAULTS | given
        partition, max_size = values["partition"], values["max_size"]
        if isinstance(partition, str):
            partition = _one_of(values, "partition", "auto", "metis", "kmeans")
            partition = "metis" if partition == "auto" else partition
        progress = values["progress"]
        if not _is_auto(progress) and progress not in (True, False, None):
            raise InputError(f"progress must be True, False or 'auto', not {show(progress)}")
        if not isinstance(values["trees"], bool | np.bool_):
            raise InputError(f"trees must be True or False, not {show(values['trees'])}")
        check_executor(values["executor"])
        return cls(
            trees=bool(values["trees"]),
            direction=_one_of(values, "direction", "out", "in"),
            codec=_one_of(values, "codec", "patch", "lz"),
            engine=_one_of(values, "engine", "boundary", "phast", "dijkstra"),
            partition=partition,
            region_factor=_region_factor(values["region_factor"]),
            len_to_dic=_len_to_dic(values["len_to_dic"]),
            max_size=None if max_size is None else parse_size(max_size, "max_size"),
            threads=thread_count(values["threads"]),
            executor=values["executor"],
            progress=None if _is_auto(progress) else bool(progress),
            seed=_count(values, "seed"),
            window=_count(values, "window"),
        )

    @property
    def partition_name(self) -> str:
        """What the index records of its partition."""
        return self.partition if isinstance(self.partition, str) else "labels"


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _one_of(values: dict[str, Any], name: str, *allowed: str) -> str:
    value = values[name]
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {show(value)}")
    return value


def _count(values: dict[str, Any], name: str) -> int:
    count = whole_number(values[name])
    if count is None or not 0 <= count < 2**32:
        raise InputError(f"{name} must be an integer from 0 to 2^32 - 1, not {show(values[name])}")
    return count


def _region_factor(value: object) -> float | None:
    if _is_auto(value):
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < 1e9:
        raise InputError(
            f"region_factor must be a positive number below 1e9, or 'auto', not {show(value)}"
        )
    return float(value)


def _len_to_dic(value: object) -> int | None:
    if _is_auto(value):
        return None
    hops = ONE_STEP if isinstance(value, float) and value == math.inf else whole_number(value)
    if hops is None or hops < 1:
        raise InputError(
            f"len_to_dic must be a positive integer, math.inf or 'auto', not {show(value)}"
        )
    return min(hops, ONE_STEP)
