"""The common form of every trip table, and the checks that all formats share."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.ids import NodeIds
from splz.readers.options import ReadOptions
from splz.readers.table import Column
from splz.readers.text.cells import TextColumn, as_text_ids
from splz.values.conversion import Locator, first_true, objects, show
from splz.values.labels import find_labels, unknown_label


@dataclass(frozen=True)
class TripOptions:
    """The options of `splz.read_trips`, which describes them."""

    text: ReadOptions
    matrix: str | None
    lookup: str | None
    origin: str | None
    destination: str | None

    def refuse(self, kind: str, *names: str) -> None:
        """Raise if one of the named options is set, rather than ignore it."""
        for name in names:
            if (value := getattr(self, name)) is not None:
                raise InputError(f"{name}={value!r} does not apply to {kind}; leave it out")


@dataclass(frozen=True)
class Trips:
    """One row per pair of zones that has demand.

    Attributes:
        kind: The format's name.
        notes: What the reader chose.
        names_gmns_zones: Whether the columns are those of GMNS, whose zones need not be nodes.
    """

    origin: NDArray[Any]
    destination: NDArray[Any]
    demand: NDArray[np.float64]
    place: Locator
    kind: str
    notes: tuple[str, ...] = ()
    names_gmns_zones: bool = False

    def without_zeros(self) -> Self:
        """Drop the rows that have no demand."""
        kept = np.flatnonzero(self.demand)
        return replace(
            self,
            origin=self.origin[kept],
            destination=self.destination[kept],
            demand=self.demand[kept],
            place=lambda row: self.place(int(kept[row])),
        )

    def in_network(self, ids: NodeIds) -> Self:
        """Return the zones as the network spells them, or raise `UnknownNodeError`."""
        starts, ends = find_labels(ids, self.origin), find_labels(ids, self.destination)
        if (row := first_true((starts < 0) | (ends < 0))) is not None:
            zone = (self.origin if starts[row] < 0 else self.destination)[row]
            raise unknown_label(ids, zone, self.place(row))
        return replace(self, origin=ids.take(starts), destination=ids.take(ends))

    def describe(self, file: Path) -> str:
        """Say in one line how the file was understood."""
        notes = f" ({'; '.join(self.notes)})" if self.notes else ""
        pairs = f"{len(self.demand):,} {'pair' if len(self.demand) == 1 else 'pairs'} of nodes"
        return f"{self.kind} {file.name}{notes}: {self.demand.sum():,.10g} trips between {pairs}"


def listed_trips(
    path: Path, entries: Iterable[tuple[int, str, str, str]], kind: str, decimal: str | None
) -> tuple[Trips, TextColumn]:
    """Gather entries of a line number, two numbered zones and a demand. Also return its cells."""
    lines, origins, destinations, amounts = array("q"), array("q"), array("q"), list[str]()
    for line, origin, destination, amount in entries:
        lines.append(line)
        origins.append(zone_number(path, line, origin))
        destinations.append(zone_number(path, line, destination))
        amounts.append(amount)
    cells = TextColumn("demand", amounts, lambda row: f"{path}, line {lines[row]}", decimal)
    demand = checked_demand(cells.numbers("demand"), cells.place)
    trips = Trips(np.array(origins), np.array(destinations), demand, cells.place, kind)
    zones, numbers = np.unique(np.stack([trips.origin, trips.destination]), return_inverse=True)
    numbers = numbers.reshape(2, -1)
    if (row := first_repeat(numbers[0] * len(zones) + numbers[1])) is not None:
        raise InputError(
            f"{cells.place(row)}: the trips from {origins[row]} to {destinations[row]} "
            "are listed twice"
        )
    return trips, cells


def zone_number(path: Path, line: int, text: str) -> int:
    """Read a zone in a format that numbers them."""
    if not (text.isdecimal() and len(text) < 19):
        raise InputError(f"{path}, line {line}: the zone {show(text)} is not a whole number")
    return int(text)


def checked_demand(demand: NDArray[np.float64], place: Locator) -> NDArray[np.float64]:
    """Return `demand` if each amount is a finite number of at least 0."""
    if (row := first_true(~((demand >= 0) & (demand < np.inf)))) is not None:
        if np.isnan(demand[row]):
            raise InputError(f"{place(row)}: the demand is missing; give a number, or 0 for none")
        fault = "negative" if demand[row] < 0 else "not finite"
        raise InputError(f"{place(row)}: the demand {demand[row]:g} is {fault}")
    return demand


def zone_ids(*columns: Column) -> list[NDArray[Any]]:
    """Return the ids of several columns: all as integers if they can be, and else all as text."""
    parts = [column.ids() for column in columns]
    if all(part.dtype != object for part in parts):
        return parts
    untyped = [column for column in columns if isinstance(column, TextColumn)]
    as_text = dict[Column, NDArray[Any]](zip(untyped, as_text_ids(untyped), strict=True))
    return [
        as_text[column] if column in as_text else objects(map(str, part.tolist()))
        for column, part in zip(columns, parts, strict=True)
    ]


def first_repeat(values: NDArray[Any]) -> int | None:
    """Return the first row whose value an earlier row has."""
    is_repeat = np.ones(len(values), bool)
    is_repeat[np.unique(values, return_index=True)[1]] = False
    return first_true(is_repeat)


def refuse_repeats(zones: NDArray[Any], place: Locator) -> None:
    """Raise if a matrix has two rows or columns for one zone."""
    if (at := first_repeat(zones)) is not None:
        raise InputError(f"{place(at)}: the zone {show(zones[at])} is listed twice")
