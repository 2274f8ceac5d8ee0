"""Files that name nodes: a plain list of ids, a column of a table, or points."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError, UnknownNodeError
from splz.ids import NodeIds
from splz.readers.node_ids import node_positions, parse_id
from splz.readers.opening import is_text, open_table
from splz.readers.options import ReadOptions
from splz.readers.schema import coordinate_columns
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.readers.text.delimited import HEADER_SEARCH_LINES, starts_comment
from splz.readers.text.files import text_lines
from splz.readers.text.headers import split
from splz.system.paths import local_path
from splz.values.conversion import first_true, show
from splz.values.names import listing, matches

#: Column names by preference: those of the list's role, and then `_ID_NAMES`.
SOURCE_NAMES = ("source", "source_id", "origin", "origin_id", "from", "from_node_id")
TARGET_NAMES = ("target", "target_id", "destination", "destination_id", "to", "to_node_id")
_ID_NAMES = ("node_id", "node", "osmid", "vertex", "id")
#: Beside coordinates, a column of any other name may be about the points, not about nodes.
_SURE_NAMES = ("node_id", "node", "vertex", "from_node_id", "to_node_id")
_LABEL_NAMES = ("region", "label", "partition")

#: A line's number and its trimmed text.
_Line = tuple[int, str]


@dataclass(frozen=True)
class NodeFile:
    """A file's rows, which have node ids or points or both.

    Attributes:
        table: Its columns, unless it is a plain list.
        column: Its column of ids, if it has one.
        note: Where the ids are, to follow their count in a message.
    """

    path: Path
    table: Table | None
    column: Column | None
    note: str = ""

    @property
    def has_points(self) -> bool:
        """Whether each row has a place."""
        table = self.table
        return table is not None and bool(table.geometry or coordinate_columns(table.names))

    @property
    def surely_has_ids(self) -> bool:
        """Whether the column names nodes even if there are points too."""
        is_layer = self.table is not None and self.table.geometry is not None
        return not is_layer and bool(self.column and _find([self.column.name], _SURE_NAMES))

    def positions(self, ids: NodeIds) -> NDArray[np.int64]:
        """Return the position of each row's node."""
        if self.column is None:
            names = listing(self.table.names if self.table else ())
            raise InputError(f"{self.path}: it needs the column 'node', but has only {names}")
        return _positions(self.path, self.column, ids)


def open_nodes(
    path: str,
    ids: NodeIds,
    options: ReadOptions,
    *,
    role: Sequence[str] = (),
    column: str | None = None,
) -> NodeFile:
    """Open a file. Its ids are in `column`, or else in one with a name of its `role` or of ids."""
    file = local_path(path)
    names = [*role, *_ID_NAMES] if column is None else [column]

    def has_points(header: Sequence[str]) -> bool:
        return column is None and bool(coordinate_columns(header))

    if is_text(file) and column is None and options.columns is None:
        lines = _filled_lines(file, ids, options.encoding)
        start = (text for _, text in lines[:HEADER_SEARCH_LINES])
        top = list(takewhile(lambda text: not _is_node(text, ids), start))
        marks = ",;\t|" if options.delimiter is None else (options.delimiter,)
        rows = (split(text, mark) for text in top for mark in marks)
        if not any(len(row) > 1 and (_find(row, names) or has_points(row)) for row in rows):
            return _plain_list(file, lines, top, names, ids)
    table = _open_table(file, ids, options, [names], has_points)
    if (found := _column_name(table, names)) is not None:
        return NodeFile(file, table, table.column(found), f" from the column {show(found)}")
    if column is not None:
        raise InputError(
            f"{file}: it needs the column {show(column)}, but has only {listing(table.names)}"
        )
    return NodeFile(file, table, None)


def _filled_lines(file: Path, ids: NodeIds, encoding: str | None) -> list[_Line]:
    trimmed = (line.strip().rstrip(",;\t ") for line in text_lines(file, encoding))
    return [
        (number, _unquoted(text))
        for number, text in enumerate(trimmed, start=1)
        if text.strip('",;\t ') and not _is_comment(text, ids)
    ]


def _plain_list(
    file: Path, lines: list[_Line], top: list[str], names: Sequence[str], ids: NodeIds
) -> NodeFile:
    skip = _heading_lines(top, names, ids)
    listed = _one_per_line(file, lines[skip:], ids)
    texts = [text for _, text in listed]
    column = TextColumn("node", texts, lambda row: f"{file}, line {listed[row][0]}")
    return NodeFile(file, None, column, f" below the heading {show(top[skip - 1])}" if skip else "")


def read_labels(path: str, ids: NodeIds, options: ReadOptions) -> NDArray[Any]:
    """Return a region label per position, from a table of nodes and regions."""
    file = local_path(path)
    wanted = _ID_NAMES, _LABEL_NAMES
    table = _open_table(file, ids, options, wanted)
    nodes, labels = table.load([str(_column_name(table, names)) for names in wanted])
    positions = _positions(file, nodes, ids)
    counts = np.bincount(positions, minlength=len(ids))
    if (at := first_true(counts != 1)) is not None:
        raise InputError(f"{file}: node {show(ids.take(at))} has {counts[at]} rows instead of one")
    if (row := first_true(~np.isin(np.arange(labels.size), labels.filled()[0]))) is not None:
        raise InputError(f"{labels.place(row)}: the region is missing")
    return labels.ids()[np.argsort(positions)]


def _open_table(
    file: Path,
    ids: NodeIds,
    options: ReadOptions,
    wanted: Sequence[Sequence[str]],
    will_do: Callable[[Sequence[str]], bool] = lambda _: False,
) -> Table:
    """Open a table whose header has one of each list of names, or `will_do` without."""
    return open_table(
        file,
        options,
        lambda header: all(_find(header, names) for names in wanted) or will_do(header),
        f"it needs the column {' and '.join(show(names[0]) for names in wanted)}",
        shape="Point",
        is_comment=partial(_is_comment, ids=ids),
    )


def _column_name(table: Table, names: Sequence[str]) -> str | None:
    if len(found := _find(table.names, names)) > 1:
        raise InputError(f"{table.label}: more than one column is called {show(found[0])}")
    return found[0] if found else None


def _find(header: Sequence[str], names: Sequence[str]) -> list[str]:
    spellings = (matches(header, form) for name in names for form in (name, f"{name}s"))
    return next(filter(None, spellings), [])


def _heading_lines(top: list[str], names: Sequence[str], ids: NodeIds) -> int:
    """Count the title and heading among the `top` lines, which are no ids."""
    titles = takewhile(lambda text: re.search(r"[^\W\d]", text), top)
    if known := [count for count, text in enumerate(titles, start=1) if _find([text], names)]:
        return known[-1]
    # Any other heading could be a mistyped id, unless ids are numbers and it is clearly not.
    is_word = bool(top) and not ids.is_text and re.fullmatch(r"[^\W\d]{4}\D*", top[0])
    return 1 if is_word else 0


def _one_per_line(file: Path, lines: list[_Line], ids: NodeIds) -> list[_Line]:
    """Spread a file whose only line is a list, such as `1, 2, 3`."""
    if len(lines) != 1 or _is_node(lines[0][1], ids):
        return lines
    number, text = lines[0]
    # 5,0 is the id 5 with a decimal comma, unless there is a node 0 to make it a list.
    has_decimals = re.fullmatch(r"\d+,(0+)", text)
    if has_decimals and not (has_decimals[1] == "0" and _is_node("0", ids)):
        return lines
    is_grouped = re.fullmatch(r"\d{1,3}([, ]\d{3})+", text)
    if has_decimals or (is_grouped and _is_node(re.sub("[, ]", "", text), ids)):
        raise InputError(
            f"{file}, line {number}: {show(text)} could be one id or several; "
            "write one plain id per line"
        )
    mark = next((mark for mark in ",;\t" if mark in text), " ")
    return [(number, _unquoted(cell.strip())) for cell in text.split(mark) if cell.strip()]


def _unquoted(text: str) -> str:
    match = re.fullmatch(r'"((?:[^"]|"")*)"', text)
    return match[1].replace('""', '"') if match else text


def _is_node(text: str, ids: NodeIds) -> bool:
    try:
        parse_id(text, ids)
    except UnknownNodeError:
        return False
    return True


def _is_comment(text: str, ids: NodeIds) -> bool:
    return starts_comment(text) and not _is_node(text, ids)


def _positions(file: Path, cells: Column, ids: NodeIds) -> NDArray[np.int64]:
    if not cells.size:
        raise InputError(f"{file}: the file lists no nodes")
    return node_positions(cells, ids, "; list one id per line, or call their column 'node'")
