"""How a road's travel time grows with its flow, for `splz.assign`.

Below, t is the free-flow time, and r the ratio of flow and preload to capacity. Each parameter is
one number, an attribute's name, a value per edge, or two such rows for along and against the edges.

>>> splz.delay.bpr(alpha="b", beta=4)
splz.delay.bpr(alpha='b', beta=4)
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from splz.errors import InputError
from splz.values.conversion import show
from splz.values.distance_limits import as_number

__all__ = ["Delay", "akcelik", "bpr", "conical", "parse"]

_ABOVE_ONE = math.nextafter(1, 2)


@dataclass(frozen=True, eq=False)
class Delay:
    """A delay function and its parameters. Make one with a function of this module."""

    kind: str
    parameters: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            is_number = value is None or isinstance(value, Real)
            if is_number and not self.least <= as_number(value) < math.inf:
                raise InputError(f"{self.describe(name)} must be {self.rule}, not {show(value)}")

    @property
    def least(self) -> float:
        """The lowest value that a parameter may have."""
        return _ABOVE_ONE if self.kind == "conical" else 0

    @property
    def rule(self) -> str:
        """What a parameter must be, for a message."""
        return f"a finite number {'above 1' if self.least else 'of at least 0'}"

    def describe(self, name: str) -> str:
        """Name a parameter for a message."""
        return f"the {self.kind} delay's {name}"

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"splz.delay.{self.kind}({arguments})"


def bpr(alpha: Any = 0.15, beta: Any = 4) -> Delay:
    """Return the delay of the Bureau of Public Roads: t (1 + alpha r^beta)."""
    return Delay("bpr", {"alpha": alpha, "beta": beta})


def conical(alpha: Any = 4) -> Delay:
    """Return Spiess's delay: t (2 + sqrt(alpha² (1 - r)² + b²) - alpha (1 - r) - b).

    b is (2 alpha - 1) / (2 alpha - 2). The time doubles at capacity, and far beyond it grows in a
    straight line.
    """
    return Delay("conical", {"alpha": alpha})


def akcelik(j: Any = 0.1, period: Any = 60) -> Delay:
    """Return Akçelik's delay: t + period / 4 (r - 1 + sqrt((r - 1)² + 8 j r / capacity)).

    `period` is the time for which the trips and capacities hold, in the unit of the weights. The
    default is an hour, if those are minutes.
    """
    return Delay("akcelik", {"j": j, "period": period})


def parse(text: str) -> Delay:
    """Read a delay as the command line takes it: "conical", "bpr:0.15,4" or "bpr:b,power"."""
    kind, _, listed = text.partition(":")
    make: Any = {"bpr": bpr, "conical": conical, "akcelik": akcelik}.get(kind.strip().lower())
    values = [number_or_name(value) for value in listed.split(",")] if listed else []
    if make is None or len(values) > len(make().parameters):
        raise InputError(
            "write a delay as bpr:ALPHA,BETA, conical:ALPHA or akcelik:J,PERIOD, with numbers or "
            f"attributes, not {show(text)}"
        )
    delay: Delay = make(*values)
    return delay


def number_or_name(text: str) -> float | str:
    """Read a value per edge as the command line takes it."""
    try:
        return float(text)
    except ValueError:
        return text.strip()
