"""Opens CSV and its relatives as tables. The tokenizer is `rust/text`."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from splz import _core, limits
from splz.errors import InputError
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import text_chunks, text_lines
from splz.readers.text.headers import BLANKS, DELIMITERS, Layout, find_header, is_number, split

#: Takes the number, text and cells of a line that has the wrong width or starts with #. It returns
#: the row's cells, or None for a comment, or raises.
Judge = Callable[[int, str, list[str]], list[str] | None]

HEADER_SEARCH_LINES = 100
_HEADER_SEARCH_LENGTH = 100_000
#: A spreadsheet's errors, such as #N/A and #REF!, stand for lost values and are no comments.
_COMMENT = re.compile(r"#(?!N/?[AV]$|[A-Z/0]+[!?]$)")


def starts_comment(text: str) -> bool:
    """Whether `text`, a line or its first cell, looks like a comment."""
    return bool(_COMMENT.match(text.rstrip()))


def open_delimited(
    path: Path,
    options: ReadOptions,
    is_header: Callable[[Sequence[str]], bool],
    advice: str,
    is_comment: Callable[[str], bool] = starts_comment,
) -> Table:
    """Open a file whose header is its first row that satisfies `is_header`.

    `advice` tells the user what to do if there is no such row. `is_comment` is asked about a
    row's first cell.
    """
    start = first_lines(path, options.encoding)
    delimiters = DELIMITERS if options.delimiter is None else (options.delimiter,)
    if options.columns is None:
        header = find_header(path, start, delimiters, is_header, advice)
        for number, line in enumerate(start[: header.skip - 1], start=1):
            cells = split(line, header.delimiter)
            if len(cells) == len(header.names) > 1 and sum(cell.isdigit() for cell in cells) >= 2:
                raise InputError(f"{path}, line {number}: this looks like data above the header")
    else:
        names = [str(name) for name in options.columns]
        line = next((line for line in start if line.strip() and not line.startswith("#")), "")
        fitting = (mark for mark in delimiters if len(split(line, mark)) == len(names))
        header = Layout(names, next(fitting, max(delimiters, key=line.count)), 0)
    return delimited_table(path, options, header, is_comment)


def first_lines(path: Path, encoding: str | None) -> list[str]:
    """Return the lines among which a header is looked for."""
    lines = islice(text_lines(path, encoding), HEADER_SEARCH_LINES)
    start = [line[:_HEADER_SEARCH_LENGTH] for line in lines]
    if not any(map(str.strip, start)):
        raise InputError(f"{path}: the file is empty")
    return start


def delimited_table(
    path: Path,
    options: ReadOptions,
    layout: Layout,
    is_comment: Callable[[str], bool] = starts_comment,
) -> Table:
    """Open a CSV file whose columns are known."""
    width, delimiter = len(layout.names), layout.delimiter

    def judge(line: int, _: str, cells: list[str]) -> list[str] | None:
        """Tell data from comments, and refuse rows whose cells may have shifted."""
        fits = len(cells) >= width and not any(cells[width:])
        # A full row that starts with # may well be data, such as the road "#5".
        if is_comment(cells[0]) and (
            cells[0] == "#" or not any(cells[1:]) or (not fits and _is_prose(cells, delimiter))
        ):
            return None
        if fits:
            return cells
        is_split = len(cells) > width and delimiter == ","
        raise InputError(
            f"{path}, line {line}: the row has {len(cells)} fields but the header has {width}"
            + ("; is a comma in a value not quoted?" if is_split else "")
            + ("; a comment starts with '# '" if is_comment(cells[0]) else "")
        )

    return replace(text_table(path, options, layout, judge), margin=next(iter(layout.names), None))


def text_table(path: Path, options: ReadOptions, layout: Layout, judge: Judge) -> Table:
    """Open any file that has a row on each line."""
    numbers = {name: at for at, name in reversed(list(enumerate(layout.names)))}
    # Spreadsheets write semicolons where the comma is the decimal mark.
    prefer_point = layout.delimiter != ";"

    def load(wanted: Sequence[str]) -> list[Column]:
        chunks, picks = text_chunks(path, options.encoding), [numbers[name] for name in wanted]
        columns, jumps = _core.tokenize(str(path), chunks, layout, picks, judge, limits)

        def place(row: int) -> str:
            # Each jump is a row and its line, from which on there is one row to a line.
            first, line = jumps.reshape(-1, 2)[bisect_right(jumps[::2], row) - 1].tolist()
            return f"{path}, line {line + row - first}"

        return [
            TextColumn(name, cells, place, options.decimal, prefer_point)
            for name, cells in zip(wanted, columns, strict=True)
        ]

    return Table(str(path), layout.names, load)


def _is_prose(cells: list[str], delimiter: str) -> bool:
    """Tell a comment that holds the delimiter from a row such as `#5,7` that lost a field."""
    if cells[0][1:2] in (" ", "#"):
        return True
    numbers = sum(is_number(cell.strip()) for cell in cells[1:])
    if delimiter == BLANKS:
        return 2 * numbers < len(cells)
    return not numbers and any(" " in cell.strip() for cell in cells)
