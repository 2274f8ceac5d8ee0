"""Files that name edges: by number, by their ends, or by an attribute such as a link id."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from splz.cli.program import say
from splz.errors import InputError
from splz.flows.reweighting import labels_of
from splz.graph import Graph
from splz.readers import names
from splz.readers.attributes import is_default
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.delimited import first_lines, open_delimited, starts_comment
from splz.readers.text.files import as_path
from splz.readers.text.headers import NoHeaderError
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.edge_labels import Matches
from splz.values.labels import label_positions
from splz.values.names import find, is_measure, listing

_NUMBER_NAMES = ("edge", "edges", "edge_number")
_ADVICE = (
    "name the edges in the column edge, in the columns source and target, "
    "or in a column named like an attribute, such as link_id"
)


def read_edges(path: str, graph: Graph, encoding: str | None) -> NDArray[np.int64]:
    """Return the numbers of the edges that a file names, and say on stderr how it was read."""
    table = _open(as_path(path), graph, encoding)
    chosen = _naming_columns(table, graph)
    columns = table.load(chosen)
    if not len(columns[0].values):
        raise InputError(f"{table.label}: the file lists no edges")
    found = _find(columns, graph)
    if (row := found.first_unmatched(len(columns[0].values))) is not None:
        cells = " and ".join(f"{column.name} {column.values[row]}" for column in columns)
        numbered = f"; they are numbered from 0 to {graph.edge_count - 1:,}"
        raise InputError(
            f"{columns[0].place(row)}: the network has no edge with {cells}"
            + (numbered if _number_name(chosen) else "")
        )
    edges = np.unique(found.edge)
    first = graph.describe_edge(int(edges[0]))
    listed = first if len(edges) == 1 else f"{len(edges):,} edges, such as {first}"
    say(f"{path}: closing {listed}, named by {' and '.join(chosen)}")
    return edges


def _open(file: Path, graph: Graph, encoding: str | None) -> Table:
    options = ReadOptions(encoding=encoding)

    def is_header(row: Sequence[str]) -> bool:
        by_attribute = _attribute_names(row, graph)
        return bool(_number_name(row) or names.is_edge_header(row, options) or by_attribute)

    try:
        return open_delimited(file, options, is_header, _ADVICE)
    except NoHeaderError:
        # Without a header, one number per line is an edge's, and two are the ids of its ends.
        lines = (line.strip(" \t\n,;") for line in first_lines(file, encoding))
        cells = re.split(r'[\s,;|"]+', next((x for x in lines if x and not starts_comment(x)), ""))
        cells = list(filter(None, cells))
        if not 0 < len(cells) <= 2 or not all(cell.isdecimal() for cell in cells):
            raise
    columns = ["edge"] if len(cells) == 1 else ["source", "target"]
    if len(cells) == 1 and (rivals := _id_attributes(list(graph.attributes))):
        warn(
            f"{file}: its numbers are taken as edge numbers, which count the input's rows from 0; "
            f"head them with 'edge' to confirm, or with {listing(rivals)}"
        )
    return open_delimited(file, ReadOptions(encoding=encoding, columns=columns), is_header, _ADVICE)


def _number_name(header: Sequence[str]) -> str | None:
    return next(filter(None, (find(header, name) for name in _NUMBER_NAMES)), None)


def _attribute_names(header: Sequence[str], graph: Graph) -> list[str]:
    return [name for name in header if name and find(list(graph.attributes), name)]


def _id_attributes(attributes: Sequence[str]) -> list[str]:
    return [name for name in attributes if is_default(name) and not is_measure(name)]


def _naming_columns(table: Table, graph: Graph) -> list[str]:
    """Choose the columns that name the edges most exactly."""
    if number := _number_name(table.names):
        return [number]
    attributes = _attribute_names(table.names, graph)
    ids = _id_attributes(attributes)
    for name in ids:
        values = graph.attributes[find(list(graph.attributes), name) or name]
        if len(set(values.tolist())) == graph.edge_count:
            return [name]
    if names.is_edge_header(table.names, ReadOptions()):
        return list(names.end_names(table, ReadOptions()))
    if len(ids or attributes) > 1:
        raise InputError(
            f"{table.label}: the edges could be named by {listing(ids or attributes)}; "
            "keep one of these columns"
        )
    return ids or attributes


def _find(columns: list[Column], graph: Graph) -> Matches:
    labels, first = labels_of(graph), columns[0]
    if len(columns) == 2:
        tails, heads = (label_positions(graph.ids, end.values, end.place) for end in columns)
        return labels.between(tails, heads, graph.two_way)
    if _number_name([first.name]):
        numbers = first.ids()
        if numbers.dtype == object:
            row = next((at for at, cell in enumerate(numbers) if not cell.isdecimal()), 0)
            raise InputError(f"{first.place(row)}: {show(numbers[row])} is not an edge number")
        rows = np.flatnonzero((numbers >= 0) & (numbers < graph.edge_count))
        return Matches(rows, numbers[rows].astype(np.int64))
    attribute = find(list(graph.attributes), first.name) or first.name
    kind = graph.attributes[attribute].dtype.kind
    cells = (
        first.values if kind == "O" else first.numbers(attribute) if kind == "f" else first.ids()
    )
    return labels.having(attribute, cells)
