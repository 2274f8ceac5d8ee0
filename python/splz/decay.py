"""How much a pair of nodes counts, by the distance between them.

Parameters are in the unit of the network's weights.

>>> splz.decay.linear(600)([0, 150, 900])
array([1.  , 0.75, 0.  ])
"""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splz.errors import InputError
from splz.values.conversion import show
from splz.values.distance_limits import as_number

__all__ = ["Decay", "exponential", "gaussian", "linear", "parse", "power"]

#: The name of each kind's parameter.
_PARAMETERS = {"exponential": "rate", "linear": "width", "gaussian": "sigma", "power": "exponent"}


@dataclass(frozen=True)
class Decay:
    """A factor that falls with distance. Make one with a function of this module."""

    kind: str
    parameter: float

    def __post_init__(self) -> None:
        if self.kind not in _PARAMETERS:
            raise InputError(f"a decay is {', '.join(_PARAMETERS)}, not {show(self.kind)}")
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
            else:
                factor = np.where(d == 0, 0, d**-value)
        return np.where(d == np.inf, 0, factor)[()]

    def __repr__(self) -> str:
        return f"splz.decay.{self.kind}({self.parameter!r})"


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


def parse(text: str) -> Decay:
    """Read a decay that is written as its kind and its parameter, such as "exponential:0.002"."""
    kind, _, value = text.partition(":")
    try:
        number = float(value)
    except ValueError:
        raise InputError(
            f"write a decay as KIND:VALUE, such as exponential:0.002, not {show(text)}; "
            f"the kinds are {', '.join(_PARAMETERS)}"
        ) from None
    return Decay(kind.strip().lower(), number)
