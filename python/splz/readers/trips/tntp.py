"""TNTP trip tables: a line `Origin 1`, and below it entries such as `2 : 100.0;`."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import text_lines
from splz.readers.trips.rows import TripOptions, Trips, listed_trips, zone_number
from splz.system.warning import warn
from splz.values.conversion import first_true, show

_METADATA = re.compile(r"<([^>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s*:?\s*([^\s:;]+)[\s;]*(.*)", re.IGNORECASE)
_ENTRY = re.compile(r"\s*([^\s:]+)\s*:\s*([^\s:]*)\s*")
_ZONE_COUNT, _TOTAL = "NUMBER OF ZONES", "TOTAL OD FLOW"


@dataclass(frozen=True)
class _Stated:
    """A value of the header."""

    text: str
    place: str


def read_tntp(path: Path, options: TripOptions) -> Trips:
    """Read the entries, and check them against the header's count of zones and total."""
    options.refuse("a TNTP trip table", "matrix", "lookup", "origin", "destination")
    options.text.refuse("a TNTP trip table", "delimiter", "columns")
    header: dict[str, _Stated] = {}
    entries = _entries(path, options.text.encoding, header)
    trips, cells = listed_trips(path, entries, "TNTP", options.text.decimal)
    if not (cells.size or header):
        raise InputError(f"{path}: there is no line such as 'Origin 1'; is this a TNTP trip table?")
    if _ZONE_COUNT in header:
        _check_zones(trips, np.union1d(trips.origin, trips.destination), header[_ZONE_COUNT])
    if _TOTAL in header:
        _check_total(trips.demand, cells.values, header[_TOTAL], options.text.decimal)
    return trips.without_zeros()


def _entries(
    path: Path, encoding: str | None, header: dict[str, _Stated]
) -> Iterator[tuple[int, str, str, str]]:
    """Yield each entry's line, and its origin, destination and demand. Fill in `header`."""
    origin = None
    for number, whole_line in enumerate(text_lines(path, encoding), start=1):
        line = whole_line.partition("~")[0].strip()
        if stated := _METADATA.match(line):
            key = " ".join(stated[1].upper().split())
            if key == "NUMBER OF LINKS":
                raise InputError(f"{path}: this is a TNTP network, not a trip table; use splz.read")
            header[key] = _Stated(stated[2].strip(" \t;"), f"{path}, line {number}")
            continue
        if start := _ORIGIN.fullmatch(line):
            origin, line = str(zone_number(path, number, start[1])), start[2]
        if origin is None and not line[:1].isdigit():
            continue  # A title.
        for text in filter(str.strip, line.split(";")):
            if origin is None or not (entry := _ENTRY.fullmatch(text)):
                wanted = "a line such as 'Origin 1'" if origin is None else "'zone : demand;'"
                raise InputError(
                    f"{path}, line {number}: expected {wanted}, not {show(text.strip())}"
                )
            yield number, origin, entry[1], entry[2]


def _check_zones(trips: Trips, zones: NDArray[np.int64], stated: _Stated) -> None:
    if not (match := re.fullmatch(r"([0-9]{1,18})(\.0*)?", stated.text)):
        raise InputError(f"{stated.place}: <{_ZONE_COUNT}> is {show(stated.text)}, not a count")
    count = int(match[1])
    strays = zones[(zones < 1) | (zones > count)]
    # Zones are numbered from 1, except in a few networks that keep ids of their own throughout.
    has_own_ids = len(zones) <= count and (2 * len(strays) > len(zones) or 0 in strays)
    if len(strays) and not has_own_ids:
        ends = np.column_stack([trips.origin, trips.destination])
        at = first_true(np.isin(ends, strays)) or 0
        raise InputError(
            f"{trips.place(at // 2)}: there is no zone {ends.flat[at]}, "
            f"since <{_ZONE_COUNT}> is {count}"
        )


def _check_total(
    demand: NDArray[np.float64], cells: NDArray[Any], stated: _Stated, decimal: str | None
) -> None:
    """Refuse a sum that rounding cannot explain, and warn of one that only the entries' can."""
    column = TextColumn(_TOTAL, [stated.text], lambda _: stated.place, decimal)
    total, found = float(column.numbers(f"<{_TOTAL}>")[0]), math.fsum(demand)
    if not math.isfinite(total):
        raise InputError(f"{stated.place}: <{_TOTAL}> is {show(stated.text)}, not a number")
    excess = abs(total - found) - _last_digit(stated.text) / 2 - 1e-9 * found
    if excess <= 0:
        return
    fault = f"{stated.place}: <{_TOTAL}> is {stated.text}, but the trips add up to {found:.12g}"
    # Independent rounding errors grow with the root of their number.
    finest = min(map(_last_digit, set(cells.tolist())), default=0)
    if excess > min(finest * math.sqrt(np.count_nonzero(demand)), 1e-4 * found):
        raise InputError(f"{fault}; the file was cut short or edited")
    warn(f"{fault}, which their rounding may explain")


def _last_digit(number: str) -> float:
    """Return what a 1 in the last place is worth: 0.01 for 3.25, and 100 for 2.52e4."""
    match = re.search(r"(?:[.,]([0-9]*))?(?:[eE]([+-]?0*[0-9]{1,2}))?$", number)
    assert match is not None
    return float(Decimal(1).scaleb(int(match[2] or 0) - min(len(match[1] or ""), 99)))
