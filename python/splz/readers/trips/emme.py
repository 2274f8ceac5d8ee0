"""Emme's matrix transactions: `a matrix=mf01 cars 0`, and below it lines such as `1 2:30 3:5`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from splz.errors import InputError
from splz.readers.text.files import text_lines
from splz.readers.text.headers import is_number
from splz.readers.trips.rows import TripOptions, Trips, listed_trips
from splz.values.conversion import show
from splz.values.names import listing, matches

SIGN = re.compile(r"^(t[ \t]+matrices\b|a[ \t]+matrix[ \t]*=)", re.I | re.M)
_START = re.compile(r"[am]\s+(?:matrix\s*=\s*)?(m[fods][0-9]+)\s*(\S*)\s*(\S*)", re.I)
_ENTRY = re.compile(r"([^\s:]+)\s*:\s*([^\s:]+)")


@dataclass
class _Matrix:
    """A matrix's number such as mf01, its name, the value of unlisted pairs, and its lines."""

    number: str
    name: str
    default: str
    lines: list[tuple[int, str]] = field(default_factory=list)


def read_emme(path: Path, options: TripOptions) -> Trips:
    """Read the file's only full matrix, or the one that `options.matrix` names."""
    options.refuse("an Emme file", "lookup", "origin", "destination")
    options.text.refuse("an Emme file", "delimiter", "columns")
    full = [m for m in _matrices(path, options.text.encoding) if m.number.lower().startswith("mf")]
    wanted = options.matrix
    chosen = [m for m in full if wanted is None or matches([m.number, m.name], str(wanted))]
    if not full:
        raise InputError(f"{path}: this Emme file has no full matrix, such as 'a matrix=mf01'")
    if len(chosen) != 1:
        choices = listing(m.name or m.number for m in full)
        raise InputError(f"{path}: cannot tell the matrix; set matrix to one of: {choices}")
    (matrix,) = chosen
    default = matrix.default.rpartition("=")[2]
    if is_number(default) and float(default.replace(",", ".")):
        raise InputError(
            f"{path}: {matrix.number} gives {default} trips to every pair that it does not list, "
            "and the file does not name all zones; export it as OMX"
        )
    trips, _ = listed_trips(path, _entries(path, matrix), "Emme", options.text.decimal)
    return replace(trips, notes=(f"matrix {matrix.name or matrix.number}",)).without_zeros()


def _matrices(path: Path, encoding: str | None) -> list[_Matrix]:
    found: list[_Matrix] = []
    for at, whole_line in enumerate(text_lines(path, encoding), start=1):
        line = whole_line.strip()
        if start := _START.match(line):
            found.append(_Matrix(start[1], start[2], start[3]))
        # The other records are comments, the start of the section, and deletions.
        elif line and not re.match(r"[cC/]|[tdTD](\s|$)", line):
            if not found:
                raise InputError(f"{path}, line {at}: expected 'a matrix=mf01', not {show(line)}")
            found[-1].lines.append((at, line))
    return found


def _entries(path: Path, matrix: _Matrix) -> Iterator[tuple[int, str, str, str]]:
    for at, line in matrix.lines:
        origin, *rest = line.split(maxsplit=1)
        text = "".join(rest)
        if ":" not in text and len(pair := text.split()) == 2:
            text = ":".join(pair)
        if not text or _ENTRY.sub("", text).strip():
            raise InputError(
                f"{path}, line {at}: expected a zone and entries such as 2:30, not {show(line)}"
            )
        yield from ((at, origin, zone, amount) for zone, amount in _ENTRY.findall(text))
