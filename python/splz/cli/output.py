"""The options that say how far a command's result reaches, and where it goes."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import click
import numpy as np

from splz.errors import InputError
from splz.places.units import weight_unit
from splz.queries.index import BaseIndex
from splz.values.conversion import show
from splz.values.units import UNITS, Unit

Command = TypeVar("Command", bound=Callable[..., Any])


class Limit(click.types.FloatParamType):
    """A distance of at least 0. Unlike `click.FloatRange`, it refuses NaN."""

    name = "distance"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return a float of at least 0."""
        if not (limit := super().convert(value, param, ctx)) >= 0:
            self.fail(f"it must be at least 0, not {value}.", param, ctx)
        return limit


@dataclass(frozen=True)
class Reach:
    """A limit as it was typed: a number, and perhaps its unit."""

    number: float = math.inf
    word: str = ""

    def __str__(self) -> str:
        return np.format_float_positional(self.number, trim="-") + self.word

    def in_weights(self, index: BaseIndex) -> float:
        """Return it in the unit of the index's weights."""
        if not self.word:
            return self.number
        given, own = UNITS[self.word], weight_unit(index._stored)
        if own is None or own.kind != given.kind:
            raise InputError(f"--limit {self}: {_misfit(index, own)}")
        return self.number * given.size / own.size


def _misfit(index: BaseIndex, unit: Unit | None) -> str:
    weight = f"the weight {show(index._stored.origin['weight'] or 'weight')}"
    if unit is None:
        return f"the unit of {weight} is not known; give a plain number in that unit"
    return f"{weight} is in {unit}; give a {unit.kind}, or build the index with another --weight"


class LimitWithUnit(Limit):
    """A `Limit` that may end in a unit, such as 15min or 2km."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return a `Reach`."""
        if isinstance(value, Reach):
            return value
        parts = re.fullmatch(r"(.*[\d.])\s*([a-z]+)", str(value).strip().lower())
        number, word = parts.groups() if parts else (value, "")
        if word and word not in UNITS:
            self.fail(f"{show(word)} is none of s, min, h, m, km, ft and mi.", param, ctx)
        return Reach(super().convert(number, param, ctx), word)


def output_options(formats: Sequence[str]) -> Callable[[Command], Command]:
    """Add `--output` and `--format` to a command."""
    suffixes = ", ".join(f".{name}" for name in formats)
    output = click.option(
        "-o", "--output", metavar="FILE", help=f"Its name tells the format: {suffixes}."
    )
    format = click.option(
        "--format",
        type=click.Choice(formats, case_sensitive=False),
        help="For stdout or a file of another name. Default: csv.",
    )
    return lambda command: output(format(command))
