"""How much a pair of nodes counts, by the distance between them.

Parameters are in the unit of the network's weights.

>>> splz.decay.linear(600)([0, 150, 900])
array([1.  , 0.75, 0.  ])
"""

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splz.errors import InputError
from splz.values.conversion import show
from splz.values.distance_limits import as_number, is_list

__all__ = ["Decay", "curve", "exponential", "gaussian", "linear", "parse", "power", "steps"]

#: The name of each kind's parameter.
_PARAMETERS = {"exponential": "rate", "linear": "width", "gaussian": "sigma", "power": "exponent"}
#: The kinds whose parameter is a table: (distance, factor) pairs, by rising distance.
_TABLES = ("steps", "curve")
_KINDS = ", ".join([*_PARAMETERS, *_TABLES])
#: The most by which a distance may lie above its true value, as a share of it.
_RELATIVE_ERROR = 1e-9


@dataclass(frozen=True)
class Decay:
    """A factor that falls with distance. Make one with a function of this module."""

    kind: str
    parameter: Any

    def __post_init__(self) -> None:
        if self.kind in _TABLES:
            object.__setattr__(self, "parameter", _checked_table(self.kind, self.parameter))
            return
        if self.kind not in _PARAMETERS:
            raise InputError(f"a decay is {_KINDS}, not {show(self.kind)}")
        number, is_length = as_number(self.parameter), self.kind in ("linear", "gaussian")
        if not (sys.float_info.min if is_length else 0) <= number < math.inf:
            raise InputError(
                f"the {_PARAMETERS[self.kind]} of {self.kind} decay must be a finite number "
                f"{'above' if is_length else 'of at least'} 0, not {show(self.parameter)}"
            )
        object.__setattr__(self, "parameter", number)

    def __call__(self, distance: ArrayLike) -> NDArray[np.float64]:
        """Return the factor at each distance, and 0 at inf."""
        d, value = np.asarray(distance, np.float64), self.parameter
        with np.errstate(all="ignore"):
            if self.kind == "exponential":
                factor = np.exp(-value * d)
            elif self.kind == "linear":
                factor = np.maximum(0, 1 - d / value)
            elif self.kind == "gaussian":
                factor = np.exp(-((d / value) ** 2) / 2)
            elif self.kind == "power":
                factor = np.where(d == 0, 0, d**-value)
            else:
                pieces = np.array([*self._pieces(), (math.inf, 0, 0)])
                at = np.searchsorted(pieces[:-1, 0], d)
                end, level, fall = (column[at] for column in pieces.T)
                factor = np.maximum(0, level + fall * np.minimum(end - d, sys.float_info.max))
        return np.where(d == np.inf, 0, factor)[()]

    def _pieces(self) -> list[tuple[float, float, float]]:
        """Return steps or a curve as rows of (end, factor, fall), for the core too.

        The first row whose end is at least d gives `factor + fall * (end - d)`.
        """
        table = self.parameter
        if self.kind == "steps":
            return [(_inclusive(bound), factor, 0.0) for bound, factor in table]
        lines = [(end, b, (a - b) / (end - start)) for (start, a), (end, b) in pairwise(table)]
        return [(*table[0], 0.0), *lines, (_inclusive(table[-1][0]), table[-1][1], 0.0)]

    def __repr__(self) -> str:
        arguments = [self.parameter]
        if self.kind == "steps":
            arguments = [dict(self.parameter)]
        elif self.kind == "curve":
            arguments = list(map(list, zip(*self.parameter, strict=True)))
        return f"splz.decay.{self.kind}({', '.join(map(repr, arguments))})"


def _inclusive(bound: float) -> float:
    """Allow a sum of floats the error that `limit` allows it, but reach no further whole number."""
    return min(bound + min(bound * _RELATIVE_ERROR, 0.25), sys.float_info.max)


def _checked_table(kind: str, pairs: Any) -> tuple[tuple[float, float], ...]:
    table = []
    for pair in pairs if is_list(pairs) else [pairs]:
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise InputError(f"{kind} decay needs distances with factors, not {show(pair)}")
        distance, factor = map(as_number, pair)
        if not distance >= 0 or (kind == "curve" and distance == math.inf):
            raise InputError(
                f"each distance of {kind} decay must be a {'finite ' * (kind == 'curve')}number "
                f"of at least 0, not {show(pair[0])}"
            )
        if not 0 <= factor < math.inf:
            raise InputError(
                f"the factor of {kind} decay at {distance:g} must be a finite number of at "
                f"least 0, not {show(pair[1])}"
            )
        table.append((distance, factor))
    if not table:
        raise InputError(f"{kind} decay needs at least one distance with its factor")
    table.sort()
    for (distance, _), (following, _) in pairwise(table):
        if distance == following:
            raise InputError(f"{kind} decay has two factors for the distance {distance:g}")
    return tuple(table)


def exponential(rate: float) -> Decay:
    """Return the decay exp(-rate d)."""
    return Decay("exponential", rate)


def linear(width: Any) -> Decay:
    """Return the decay max(0, 1 - d / width)."""
    return Decay("linear", width)


def gaussian(sigma: Any) -> Decay:
    """Return the decay exp(-d² / 2 sigma²)."""
    return Decay("gaussian", sigma)


def power(exponent: float) -> Decay:
    """Return the decay d^-exponent, which is 0 at d = 0. With 1 it gives harmonic centrality."""
    return Decay("power", exponent)


def steps(factors: Mapping[Any, float]) -> Decay:
    """Return the decay that is the factor of the first bound at or above d, and 0 beyond the last.

    `factors` maps each bound to its factor, as a dict or a Series does.

    >>> splz.decay.steps({300: 1, 600: 0.68, 900: 0.22})([300, 301, 901])
    array([1.  , 0.68, 0.  ])
    """
    if not hasattr(factors, "items"):
        raise InputError(
            f"steps must map bounds to factors, such as {{300: 1, 600: 0.5}}, not {show(factors)}"
        )
    return Decay("steps", list(factors.items()))


def curve(distances: Iterable[Any], factors: Iterable[float]) -> Decay:
    """Return the decay that joins these points with straight lines, and is 0 beyond the last.

    Up to the first distance it is the first factor.

    >>> splz.decay.curve([100, 300], [1, 0.5])([0, 200, 301])
    array([1.  , 0.75, 0.  ])
    """
    if not (is_list(distances) and is_list(factors)):
        raise InputError("a curve needs two lists, such as [0, 600, 1800] and [1, 0.5, 0]")
    distances, factors = list(distances), list(factors)
    if len(distances) != len(factors):
        raise InputError(
            f"a curve needs a factor for each distance, not {len(factors)} for {len(distances)}"
        )
    return Decay("curve", list(zip(distances, factors, strict=True)))


def parse(text: str) -> Decay:
    """Read a decay as the command line takes it: "exponential:0.002", or "steps:300=1,600=0.5"."""
    kind, _, value = text.partition(":")
    kind = kind.strip().lower()
    parameter: Any
    try:
        if kind in _TABLES:
            pairs = (pair.partition("=") for pair in value.split(","))
            parameter = [(float(distance), float(factor)) for distance, _, factor in pairs]
        else:
            parameter = float(value)
    except ValueError:
        raise InputError(
            "write a decay as KIND:VALUE, such as exponential:0.002 or steps:300=1,600=0.5, "
            f"not {show(text)}; the kinds are {_KINDS}"
        ) from None
    return Decay(kind, parameter)
