"""Finds the header of a delimited file, and never takes a row of data for it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from splz import _core
from splz.errors import InputError
from splz.values.names import listing

BLANKS = " "
DELIMITERS = (",", ";", "\t", "|", BLANKS)
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Layout:
    """The names of a file's columns, their delimiter, and the number of lines before the data."""

    names: list[str]
    delimiter: str
    skip: int
    #: The character that starts a comment anywhere in a line, and the one that may close a row.
    comment: str = ""
    closing: str = ""


class NoHeaderError(InputError):
    """A file has no header with the names that the caller looks for."""

    #: The cells of the row that is most likely the table's first, and what separates them.
    first_row: Layout
    #: Whether that row looks like data.
    is_data: bool


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def find_header(
    path: Path,
    lines: list[str],
    delimiters: Sequence[str],
    is_header: Callable[[Sequence[str]], bool],
    advice: str,
) -> Layout:
    """Return the first of `lines` that satisfies `is_header`, or raise `NoHeaderError`."""
    # Blanks come last, since a title such as "Links from A to B" would pass for a header.
    for group in ([mark for mark in delimiters if mark != BLANKS], {BLANKS} & {*delimiters}):
        rows = (
            Layout(split(line, delimiter), delimiter, number)
            for number, line in enumerate(lines, start=1)
            for delimiter in group
        )
        unfitting = []
        for header in rows:
            is_row = len(header.names) > 1 or not _is_split(lines[header.skip - 1])
            if is_row and is_header(header.names) and not _is_data(header, lines, is_header):
                below = _rows_below(header, lines)
                if not below or any(len(row) == len(header.names) for row in below):
                    return header
                unfitting.append(header)
        if unfitting:
            return unfitting[0]
    first = _first_row(lines, delimiters)
    error = NoHeaderError(
        f"{path}: found no header with known names among {listing(first.names)}; {advice}"
    )
    error.first_row, error.is_data = first, any(map(is_number, first.names))
    raise error


def _rows_below(header: Layout, lines: list[str]) -> list[list[str]]:
    return [row for line in lines[header.skip :] if (row := split(line, header.delimiter))]


def _is_data(header: Layout, lines: list[str], is_header: Callable[[Sequence[str]], bool]) -> bool:
    """Whether a row such as `a,b,5` has known names only by chance.

    It has if it holds numbers just where the rows around it do. Numbers as names, such as the
    years in `from,to,2020,2030`, are told apart by names that no node would have.
    """
    pattern = list(map(is_number, header.names))
    # pandas numbers the columns of a frame that has no names.
    if not any(pattern) or header.names == list(map(str, range(len(pattern)))):
        return False
    rows = (split(line, header.delimiter) for line in lines)
    others = [row for row in rows if len(row) == len(pattern) and row != header.names]
    if any(list(map(is_number, row)) == pattern for row in others) or not others:
        recurring = {cell for row in others for cell in row}
        kept = [name for name in header.names if len(name) > 1 and name not in recurring]
        return not is_header([name for name in kept if not is_number(name)])
    return False


def _first_row(lines: list[str], delimiters: Sequence[str]) -> Layout:
    """Return the first of the widest rows that are no comments."""
    rows = [(at, line) for at, line in enumerate(lines) if line.strip() and line[0] != "#"]
    rows = rows or list(enumerate(lines))
    last = rows[-1][1]
    # A comma may be a decimal mark between any of the other delimiters.
    marks = [mark for mark in (";", "\t", "|", *delimiters) if mark in delimiters]
    delimiter = next((mark for mark in marks if mark in last.strip()), marks[-1])
    # Blank cells at its end make a row look narrower.
    below_titles = rows[-1:] if delimiter == BLANKS else rows[len(rows) // 2 :]
    width = max(len(split(line, delimiter)) for _, line in below_titles)
    at, line = next(row for row in rows if len(split(row[1], delimiter)) >= width)
    if delimiter == BLANKS:
        # A title may have as many words as the table has columns, or more.
        at, line = next(row for row in rows if len(split(row[1], delimiter)) == width)
    return Layout(split(line, delimiter), delimiter, at)


def _is_split(line: str) -> bool:
    return any(mark in line.strip() for mark in DELIMITERS if mark != BLANKS)


def split(line: str, delimiter: str) -> list[str]:
    """Return one line's cells, trimmed and without empty ones at the end."""
    cells = _core.split_line(line.removeprefix("#") if delimiter == BLANKS else line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells
