"""pandas and GeoPandas tables, and plain lists of node ids."""

from collections.abc import Iterable, Sequence
from typing import Any

from splz import limits
from splz.errors import InputError
from splz.network import Network
from splz.readers.assemble import assemble
from splz.readers.options import ReadOptions
from splz.readers.schema import is_edge_table
from splz.readers.table import Column, Table
from splz.values.conversion import as_array, first_true

_INDEX = "index"


def read_frame(frame: Any, options: ReadOptions) -> Network:
    """Make a graph from a table of edges and the node table in `options`."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame of edges, not {type(frame).__name__}")
    limits.check_count(len(frame), limits.MAX_EDGES, "edges")
    nodes = node_table(options.nodes, options)
    return assemble(edge_table(frame), nodes, options).to_graph("data frame")


def edge_table(frame: Any, label: str = "the edge table", row_noun: str = "edge") -> Table:
    """Return the columns and named index levels of a data frame."""
    geometry = getattr(frame, "active_geometry_name", None)
    details = {"geometry": geometry, "crs": frame.crs} if isinstance(geometry, str) else {}
    return _table(label, _named_values(frame), row_noun, **details)


def needs_lines(frame: Any, options: ReadOptions) -> bool:
    """Whether a data frame has lines, and lacks the ends or the weights to do without them."""
    edges = edge_table(frame)
    if edges.geometry is None or not frame.geom_type.str.endswith("LineString", na=False).any():
        return False
    return not is_edge_table(edges, options)


def node_table(nodes: Any, options: ReadOptions, label: str = "the node table") -> Table | None:
    """Return the table for a data frame, a list of ids, or nothing."""
    import pandas as pd

    row = f"{label}, row"
    if nodes is None or nodes is False:
        return None
    if not isinstance(nodes, pd.DataFrame):
        if isinstance(nodes, str) or not isinstance(nodes, Iterable):
            raise InputError(f"nodes must be a data frame or a list of ids, not {nodes!r}")
        return _table(label, [("id", as_array(nodes))], row)
    columns, crs = _named_values(nodes), None
    # After to_crs the points are right and any x and y columns are stale, so the points win.
    if getattr(nodes, "active_geometry_name", None) and options.x is None and options.y is None:
        shapes: Any = nodes.geometry
        if (at := first_true(as_array(shapes.notna() & (shapes.geom_type != "Point")))) is not None:
            raise InputError(f"{row} {at}: the geometry is not a point; set x and y")
        columns = [column for column in columns if column[0] not in ("x", "y")]
        columns += [("x", shapes.x), ("y", shapes.y)]
        crs = shapes.crs
    index = None
    if nodes.index.nlevels == 1:
        index = _INDEX if nodes.index.name is None else str(nodes.index.name)
        if index not in dict(columns):
            columns.append((index, nodes.index))
    return _table(label, columns, row, index=index, crs=crs)


def _named_values(frame: Any) -> list[tuple[str, Any]]:
    """Return the columns, then the named index levels that no column repeats."""
    columns = [(str(name), values) for name, values in frame.items()]
    levels = [
        (str(name), frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    return columns + levels


def _table(label: str, columns: list[tuple[str, Any]], row_noun: str, **details: Any) -> Table:
    def place(row: int) -> str:
        return f"{row_noun} {row}"

    def load(wanted: Sequence[str]) -> list[Column]:
        values = dict(columns)
        return [Column(name, as_array(values[name]), place) for name in wanted]

    return Table(label, [name for name, _ in columns], load, **details)
