"""Files that name edges: by number, by their ends, by a link id or the like, or by area."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.network import Network
from splz.readers import schema
from splz.readers.attributes import is_default
from splz.readers.opening import open_table
from splz.readers.options import ReadOptions
from splz.readers.spelling import without_guards
from splz.readers.table import Column, Table
from splz.readers.text.files import as_path
from splz.readers.text.headers import NoHeaderError
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import objects, show
from splz.values.edge_labels import EdgeLabels, Matches
from splz.values.labels import label_positions
from splz.values.names import find, is_measure, listing

_NUMBER_NAMES = ("edge", "edges", "edge_number")
_ADVICE = (
    "name the edges in the column edge, in the columns source and target, "
    "or in a column named like an attribute, such as link_id; or give a layer of polygons"
)


@dataclass(frozen=True)
class ListedEdges:
    """The distinct edge numbers that a file gives, and the columns that gave them."""

    numbers: NDArray[np.int64]
    columns: list[str]


def read_edges(path: str, graph: Network, options: ReadOptions) -> Any:
    """Return `ListedEdges`, or a GeoSeries if the file is a layer of polygons."""
    table = _open(as_path(path), graph, options)
    if table.geometry is not None:
        shapes = table.column(table.geometry).values
        if (require("shapely", "geo").get_dimensions(shapes) == 2).any():
            return require("geopandas", "geo").GeoSeries(shapes, crs=table.crs)
    if not (chosen := _naming_columns(table, graph)):
        raise InputError(f"{table.label}: its columns are {listing(table.names)}; {_ADVICE}")
    columns = table.mapped(without_guards).load(chosen)
    if not columns[0].size:
        raise InputError(f"{table.label}: the file lists no edges")
    attribute = None if _number_name(chosen) else find(list(graph.attributes), chosen[0])
    found = edges_named(columns, graph, None if attribute is None else graph.attributes[attribute])
    return ListedEdges(np.unique(found.edge), chosen)


def edges_named(columns: list[Column], graph: Network, keys: NDArray[Any] | None) -> Matches:
    """Find each row's edges, or raise.

    Two columns are the ends. One holds some of the `keys` that the edges have, or else numbers.
    """
    ends, first, attributes = (graph.tail, graph.head), columns[0], {"key": np.asarray(keys)}
    labels = EdgeLabels(
        graph.ids, graph.edge_count, lambda: ends, attributes, attributes.__getitem__, {}
    )
    advice = ""
    if len(columns) == 2:
        for end in () if graph.ids.is_text else columns:
            end.ids()  # This refuses 1.000, which would pass for node 1.
        tails, heads = (label_positions(graph.ids, end.values, end.place) for end in columns)
        found = labels.between(tails, heads, graph.two_way)
    elif keys is None:
        numbers = first.ids()
        if numbers.dtype == object:
            row = next((at for at, cell in enumerate(numbers) if not cell.isdecimal()), 0)
            raise InputError(f"{first.place(row)}: {show(numbers[row])} is not an edge number")
        rows = np.flatnonzero((numbers >= 0) & (numbers < graph.edge_count))
        found = Matches(rows, numbers[rows].astype(np.int64))
        advice = f"; they are numbered from 0 to {graph.edge_count - 1:,}"
    else:
        found = labels.having("key", _as_kind(first, keys.dtype.kind))
    if (unknown := found.first_unmatched(first.size)) is not None:
        cells = " and ".join(f"{column.name} {column.values[unknown]}" for column in columns)
        raise InputError(f"{first.place(unknown)}: the network has no edge with {cells}{advice}")
    return found


def _as_kind(column: Column, kind: str) -> NDArray[Any]:
    """Return a column's values in the type of an attribute: text, floats or integers."""
    if kind == "f":
        return column.numbers(column.name)
    if kind == "i" and (ids := column.ids()).dtype != object:
        return ids
    words, rows = column.distinct()
    is_integer = re.compile(r"-?[0-9]{1,19}" if kind == "i" else "(?!)").fullmatch
    return np.asarray(objects(int(word) if is_integer(word) else word for word in words)[rows])


def _open(file: Path, graph: Network, options: ReadOptions) -> Table:
    def is_header(row: Sequence[str]) -> bool:
        by_attribute = _attribute_names(row, graph)
        return bool(_number_name(row) or schema.is_edge_header(row, options) or by_attribute)

    try:
        return open_table(file, options, is_header, _ADVICE, shape="Line")
    except NoHeaderError as error:
        # Without a header, one number per line is an edge's, and two are the ids of its ends.
        cells = error.first_row.names
        if not 0 < len(cells) <= 2 or not all(cell.isdecimal() for cell in cells):
            raise
    if len(cells) == 1 and (rivals := id_attributes(list(graph.attributes))):
        warn(
            f"{file}: its numbers are taken as edge numbers, which count the input's rows from 0; "
            f"head them with 'edge' to confirm, or with {listing(rivals)}"
        )
    columns = ["edge"] if len(cells) == 1 else ["source", "target"]
    return open_table(file, replace(options, columns=columns), is_header, _ADVICE)


def _number_name(header: Sequence[str]) -> str | None:
    return next(filter(None, (find(header, name) for name in _NUMBER_NAMES)), None)


def _attribute_names(header: Sequence[str], graph: Network) -> list[str]:
    return [name for name in header if name and find(list(graph.attributes), name)]


def id_attributes(attributes: Sequence[str]) -> list[str]:
    """Return the names that suggest a link id."""
    return [name for name in attributes if is_default(name) and not is_measure(name)]


def _naming_columns(table: Table, graph: Network) -> list[str]:
    """Choose the columns that name the edges most exactly."""
    if number := _number_name(table.names):
        return [number]
    attributes = _attribute_names(table.names, graph)
    ids = id_attributes(attributes)
    for name in ids:
        values = graph.attributes[find(list(graph.attributes), name) or name]
        if len(set(values.tolist())) == graph.edge_count:
            return [name]
    if schema.is_edge_header(table.names, ReadOptions()):
        return list(schema.end_names(table, ReadOptions()))
    if len(ids or attributes) > 1:
        raise InputError(
            f"{table.label}: the edges could be named by {listing(ids or attributes)}; "
            "keep one of these columns"
        )
    return ids or attributes
