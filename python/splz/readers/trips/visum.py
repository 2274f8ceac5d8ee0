"""Visum's matrices as text: `$O` lists pairs of zones, and `$V` has a value for every pair.

After the first line come a means of transport if the format has an `M`, a period and a factor
unless it has an `N`, and then the data. `*` starts a comment, and `$NAMES` ends the data.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product, takewhile
from pathlib import Path

from splz.errors import InputError
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import first_bytes, text_lines
from splz.readers.trips.rows import TripOptions, Trips, checked_demand, listed_trips, zone_number
from splz.values.conversion import show

SIGN = re.compile(r"(?:\s*\*.*\n)*\s*\$(?!VISION)([A-Z]{1,4})\b[ \t]*(;.*)?(\n|$)")
#: The number of a line, and its words.
_Lines = Iterator[tuple[int, list[str]]]
_Entries = Iterator[tuple[int, str, str, str]]


def is_binary(path: Path) -> bool:
    """Whether a file starts with bytes that no text has, in any usual encoding."""
    return bool(re.search(rb"\0\0\0\0|\$B[A-Z]", first_bytes(path)[:1000]))


def read_visum(path: Path, options: TripOptions) -> Trips:
    """Read the values, and multiply them by the file's factor."""
    options.refuse("a Visum matrix", "matrix", "lookup", "origin", "destination")
    options.text.refuse("a Visum matrix", "delimiter", "columns")
    numbered = enumerate(text_lines(path, options.text.encoding), start=1)
    lines: _Lines = ((at, words) for at, line in numbered if (words := line.split("*")[0].split()))
    form = next(lines)[1][0].partition(";")[0]
    if not re.fullmatch(r"\$[OV][MNR]*", form):
        raise InputError(f"{path}: Visum's format {form} is not read; save the matrix as $O or $V")
    lines = takewhile(lambda line: not line[1][0].startswith("$"), lines)
    widths = [1] * ("M" in form) + [2, 1] * ("N" not in form)
    head = list(islice(lines, len(widths)))
    if [len(words) for _, words in head] != widths:
        wanted = ["a means of transport"] * ("M" in form) + ["a period", "a factor"] * (
            "N" not in form
        )
        raise InputError(f"{path}: below {form}, expected a line each for {', '.join(wanted)}")
    entries = (_pairs if form[1] == "O" else _square)(path, lines)
    trips, _ = listed_trips(path, entries, "Visum", options.text.decimal)
    if "N" not in form:
        at, words = head[-1]
        cell = TextColumn("factor", words, lambda _: f"{path}, line {at}", options.text.decimal)
        factor = float(cell.numbers("factor")[0])
        if not 0 <= factor < float("inf"):
            raise InputError(f"{cell.place(0)}: the factor {show(words[0])} is not 0 or more")
        notes = () if factor == 1 else (f"times the factor {factor:g}",)
        trips = replace(
            trips, demand=checked_demand(trips.demand * factor, trips.place), notes=notes
        )
    return trips.without_zeros()


def _pairs(path: Path, lines: _Lines) -> _Entries:
    for at, words in lines:
        if len(words) != 3:
            raise InputError(
                f"{path}, line {at}: expected two zones and a demand, not {show(' '.join(words))}"
            )
        yield at, words[0], words[1], words[2]


def _square(path: Path, lines: _Lines) -> _Entries:
    """Yield the values row by row. They follow the count of zones and the zones, in any lines."""
    values = ((at, word) for at, words in lines for word in words)
    count = zone_number(path, *next(values, (1, "")))
    zones = [word for _, word in islice(values, count)]
    found = 0
    for (origin, destination), (at, word) in zip(product(zones, zones), values, strict=False):
        found += 1
        if word.strip("0.") or word == ".":
            yield at, origin, destination, word
    if (found := found + sum(1 for _ in values)) != count**2:
        raise InputError(
            f"{path}: {count:,} zones need {count**2:,} values, but the file has {found:,}; "
            "it was cut short or edited"
        )
