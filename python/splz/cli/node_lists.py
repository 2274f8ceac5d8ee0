"""Files that name nodes: a plain list of ids, a column of a table, or points to snap."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from splz.cli.point_files import Rows, coordinate_columns, is_layer, open_layer, snap_rows
from splz.cli.program import say
from splz.errors import InputError, UnknownNodeError
from splz.geo.nearest_nodes import separation
from splz.geo.projection import coordinates
from splz.graph import Graph
from splz.ids import NodeIds
from splz.index import Index
from splz.outputs.tables import unguarded
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.cells import collect
from splz.readers.text.delimited import HEADER_SEARCH_LINES, open_delimited, starts_comment
from splz.readers.text.files import UNDECODABLE, as_path, text_lines
from splz.system.paths import local_path
from splz.system.warning import warn
from splz.values.conversion import first_true, objects, show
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
class NodeList:
    """The node of each row of a file.

    Attributes:
        note: How the file was read, to follow the count of nodes in a message.
        table: The file's columns, unless it is a plain list.
        column: The column of ids, if the nodes come from one.
        apart: For points, how far each is from its node.
    """

    positions: NDArray[Any]
    note: str
    table: Table | None = None
    column: str | None = None
    apart: NDArray[np.float64] | None = None


def read_nodes(
    path: str,
    network: NodeIds | Graph | Index,
    *,
    role: Sequence[str] = (),
    column: str | None = None,
    encoding: str | None = None,
) -> NDArray[Any]:
    """Return the ids that a file lists, in its order, and say on stderr how it was read.

    A file of points needs a graph or an index as `network`.
    """
    listed = open_node_list(path, network, role=role, column=column, encoding=encoding)
    say(describe(path, listed))
    ids = network if isinstance(network, NodeIds) else network.ids
    return np.asarray(ids.array[listed.positions])


def describe(path: str, listed: NodeList) -> str:
    """Say how many nodes a file gave, and how."""
    count = len(listed.positions)
    return f"{path}: {count:,} {'node' if count == 1 else 'nodes'}{listed.note}"


def open_node_list(
    path: str,
    network: NodeIds | Graph | Index,
    *,
    role: Sequence[str] = (),
    column: str | None = None,
    encoding: str | None = None,
    component: str = "largest",
) -> NodeList:
    """Like `read_nodes`, but silent, and with the file's other columns."""
    file = local_path(path)
    ids = network if isinstance(network, NodeIds) else network.ids
    names = [*role, *_ID_NAMES] if column is None else [column]

    def has_points(header: Sequence[str]) -> bool:
        return column is None and bool(coordinate_columns(header))

    if is_layer(file):
        rows = open_layer(file, encoding)
    else:
        lines = _filled_lines(file, ids, encoding)
        start = (text for _, text in lines[:HEADER_SEARCH_LINES])
        top = list(takewhile(lambda text: not _is_node(text, ids), start))
        split = [re.split(r"[,;\t|]", text) for text in top]
        is_table = any(len(row) > 1 and (_find(row, names) or has_points(row)) for row in split)
        if column is None and not is_table:
            return _plain_list(file, lines, top, names, ids)
        rows = Rows(_open_table(file, ids, encoding, [names], has_points))
    found = _column_name(rows.table, names)
    if column is None and rows.has_points and not isinstance(network, NodeIds):
        is_sure = rows.geometry is None and found is not None and _find([found], _SURE_NAMES)
        if found is None or not (is_sure or network.coords is None):
            return _from_points(file, rows, found, network, component)
    if found is None:
        raise InputError(
            f"{file}: it needs the column {show(column or 'node')}, "
            f"but has only {listing(rows.table.names)}"
        )
    return _from_column(file, rows.table, found, ids)


def _filled_lines(file: Path, ids: NodeIds, encoding: str | None) -> list[_Line]:
    trimmed = (line.strip().rstrip(",;\t ") for line in text_lines(file, encoding))
    return [
        (number, _unquoted(text))
        for number, text in enumerate(trimmed, start=1)
        if text.strip('",;\t ') and not _is_comment(text, ids)
    ]


def _plain_list(
    file: Path, lines: list[_Line], top: list[str], names: Sequence[str], ids: NodeIds
) -> NodeList:
    skip = _heading_lines(top, names, ids)
    listed = ((number, [text]) for number, text in _one_per_line(file, lines[skip:], ids))
    positions = _positions(file, collect(file, listed, {"node": 0})["node"], ids)
    return NodeList(positions, f" below the heading {show(top[skip - 1])}" if skip else "")


def _from_column(file: Path, table: Table, name: str, ids: NodeIds) -> NodeList:
    [cells] = table.load([name])
    return NodeList(_positions(file, cells, ids), f" from the column {show(name)}", table, name)


def _from_points(
    file: Path, rows: Rows, column: str | None, network: Graph | Index, component: str
) -> NodeList:
    """Snap the points, unless `column`, such as `id`, names the nodes at which they lie."""
    named = None
    if column is not None:
        with suppress(InputError, UnknownNodeError):
            named = _from_column(file, rows.table, column, network.ids)
    if named is not None:
        if not _lie_elsewhere(rows, named.positions, network):
            return named
        warn(
            f"{file}: {show(column)} could hold node ids, but the points lie elsewhere, so they "
            "are snapped; to use the ids, name their column or leave out the coordinates"
        )
    snapped = snap_rows(rows, network, component)
    if not len(snapped.positions):
        raise InputError(f"{file}: the file lists no points")
    farthest = f"{snapped.apart.max():,.0f} m" if network.geographic else f"{snapped.apart.max():g}"
    note = f" from points, the farthest {farthest} away"
    return NodeList(snapped.positions, note, rows.table, apart=snapped.apart)


def _lie_elsewhere(rows: Rows, positions: NDArray[Any], network: Graph | Index) -> bool:
    """Whether the points are on the network, but mostly much nearer to other nodes than these."""
    try:
        with warnings.catch_warnings(action="ignore"):
            snapped = snap_rows(rows, network, "any")
    except InputError:
        return False
    coords, geographic = coordinates(network, "a file of points"), network.geographic
    corners = np.nanmin(coords, axis=0, keepdims=True), np.nanmax(coords, axis=0, keepdims=True)
    is_on_network = snapped.apart <= separation(*corners, geographic)
    is_elsewhere = separation(snapped.xy, coords[positions], geographic) > 2 * snapped.apart
    return bool(np.mean(is_on_network & is_elsewhere) > 0.5)


def read_labels(path: str, ids: NodeIds, encoding: str | None) -> NDArray[Any]:
    """Return a region label per position, from a table of nodes and regions."""
    file = local_path(path)
    wanted = _ID_NAMES, _LABEL_NAMES
    table = _open_table(file, ids, encoding, wanted)
    nodes, labels = table.load([str(_column_name(table, names)) for names in wanted])
    positions = _positions(file, nodes, ids)
    counts = np.bincount(positions, minlength=len(ids))
    if (at := first_true(counts != 1)) is not None:
        raise InputError(f"{file}: node {show(ids.take(at))} has {counts[at]} rows instead of one")
    if (row := first_true(labels.values == "")) is not None:
        raise InputError(f"{labels.place(row)}: the region is missing")
    return labels.ids()[np.argsort(positions)]


def _open_table(
    file: Path,
    ids: NodeIds,
    encoding: str | None,
    wanted: Sequence[Sequence[str]],
    will_do: Callable[[Sequence[str]], bool] = lambda _: False,
) -> Table:
    """Open a table whose header has one of each list of names, or `will_do` without."""
    return open_delimited(
        as_path(file),
        ReadOptions(encoding=encoding),
        lambda header: all(_find(header, names) for names in wanted) or will_do(header),
        f"it needs the column {' and '.join(show(names[0]) for names in wanted)}",
        partial(_is_comment, ids=ids),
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


def _parse(text: str, ids: NodeIds) -> int | str:
    """Like `ids.parse`, but accents may be composed either way, since both look the same."""
    text = unguarded(text)
    for spelling in (text, normalize("NFC", text), normalize("NFD", text)):
        if ids.is_text and ids.find(spelling) >= 0:
            return spelling
    return ids.parse(text)


def _is_node(text: str, ids: NodeIds) -> bool:
    try:
        _parse(text, ids)
    except UnknownNodeError:
        return False
    return True


def _is_comment(text: str, ids: NodeIds) -> bool:
    return starts_comment(text) and not _is_node(text, ids)


def _positions(file: Path, cells: Column, ids: NodeIds) -> NDArray[np.int64]:
    if not len(cells.values):
        raise InputError(f"{file}: the file lists no nodes")
    texts = (unguarded(str(cell)) for cell in cells.values.tolist())
    nodes = objects(texts) if ids.is_text else cells.ids()
    positions = ids.find(nodes)
    for row in np.flatnonzero(positions < 0).tolist():
        text = str(cells.values[row])
        try:
            positions[row] = ids.position(_parse(text, ids))
        except UnknownNodeError as error:
            advice = ""
            if UNDECODABLE in text:
                advice = "; pass --encoding, such as cp1252"
            elif re.search(r"[,;\t ]", text):
                advice = "; list one id per line, or call their column 'node'"
            raise UnknownNodeError(f"{cells.place(row)}: {error}{advice}") from None
    return positions
