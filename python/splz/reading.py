"""The ways in: files and other libraries' objects become a `Graph`.

`splz.readers` describes the steps.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from splz.errors import InputError
from splz.graph import Graph
from splz.readers.detect import FORMATS, reader_for
from splz.readers.options import UNSTATED_MODE, ReadOptions
from splz.readers.text.files import as_path

__all__ = ["FORMATS", "as_graph", "read"]


def read(
    path: str | os.PathLike[str],
    *,
    weight: str | int | None = None,
    nodes: Any = None,
    format: str | None = None,
    directed: bool | str | None = None,
    source: str | None = None,
    target: str | None = None,
    node_id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: object = None,
    no_through: Any = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    columns: Sequence[str] | None = None,
    reverse_weight: str | None = None,
    attributes: Sequence[str] | None = None,
    layer: str | int | None = None,
    tolerance: float = 0,
    mode: str = UNSTATED_MODE,
    simplify: bool = True,
    bbox: Sequence[float] | None = None,
    speeds: Mapping[str, float] | float | None = None,
    turns: Any = True,
    delays: bool | Mapping[str, Any] = False,
) -> Graph:
    """Read a network from a file, compressed or not.

    The formats are OpenStreetMap, layers of lines, CSV, Parquet, GMNS, TNTP, DIMACS, GraphML and
    Matrix Market. The graph's `description` says how the file was understood. An option that does
    not apply to the format is an error.

    Args:
        path: The edge file, or a GMNS folder.
        weight: The column or attribute of the weights. By default TNTP's free-flow time,
            GMNS's length, "weight", or else the only name that suggests a weight. 1 counts hops.
        nodes: The node or coordinate file. By default the one beside `path`; False for none.
        format: "csv", "dimacs", "gmns", "graphml", "lines", "mtx", "osm", "parquet" or "tntp". By
            default told from the name, or else the content.
        directed: True or False for all edges, or the name of a column of direction codes. By
            default as the file says, and else True; a layer of lines is two-way.
        source, target: The columns of the edges' ends, if they have no usual names.
        node_id, x, y: The node file's columns, likewise.
        crs: The coordinates' reference system: a code such as "EPSG:32633", a proj string, WKT, a
            dict such as `{"init": "epsg:4326"}`, or just "lonlat" or "planar". It replaces the
            input's own, and transforms nothing.
        no_through: Ids of nodes at which a route may start or end but which it may not cross.
            TNTP's zones and OpenStreetMap's barriers are always among them.
        encoding: Such as "cp1252", where ids or the names of used columns are in neither UTF-8 nor
            UTF-16. A byte-order mark overrides it.
        delimiter: The character between CSV fields; " " for any run of blanks.
        decimal: "." or ",", where numbers such as 1,234 leave it open.
        columns: The column names for a CSV file without a header.
        reverse_weight: The column of the weights from target to source. A negative weight then
            closes its direction. By default the weight's partner, such as `reverse_cost` or
            `time_ba`, if there is one.
        attributes: The columns to carry into the graph and the index. By default those whose
            names suggest a length, time, cost or link id.
        layer: For lines, the name or number of the layer, where there are several.
        tolerance: For lines: ends within this many metres are one node, and a dead end joins a line
            that near.
        mode: "drive", "bike" or "walk". In a table that says who may use each edge, also one of
            its own codes, or "all"; the other edges are closed. Left out, a map is read for
            driving, and a table for everyone.
        simplify: For OpenStreetMap, whether an edge runs from junction to junction. If not,
            every segment of a way is an edge.
        bbox: For OpenStreetMap, the (west, south, east, north) to keep, in degrees. Ways are cut at
            their last node inside. West exceeds east across longitude 180.
        speeds: For OpenStreetMap, km/h by highway class, such as `{"residential": 20}`; a car still
            follows `maxspeed`. For walking or cycling, one number sets every class but ferries and
            trains.
        turns: Whether to obey the input's own turn rules; or a file or data frame of more rules.
        delays: For OpenStreetMap, whether times allow for traffic, junctions and turns; or a
            mapping that changes some of those rules.

    Raises:
        InputError: The file is missing, malformed or ambiguous. The message says where.
        LimitError: The file exceeds one of `splz.limits`.
    """
    given = locals()
    options = ReadOptions(**{name: given[name] for name in given.keys() - {"path", "format"}})
    file = as_path(path)
    network = reader_for(file, format, options)(file, options)
    if not isinstance(options.turns, bool):
        from splz.readers.turns import add_turns

        network = add_turns(network, turns, options)
    return Graph._of(network)


def as_graph(value: Any, *, weight: Any = None) -> Graph:
    """Return a Graph for a Graph, path, data frame, networkx or igraph graph or sparse matrix."""
    if isinstance(value, str | os.PathLike):
        return read(value, weight=weight)
    if _is_instance(value, "pandas", "DataFrame"):
        from splz.readers.objects.frames import needs_lines

        if needs_lines(value, ReadOptions(weight=weight)):
            return Graph.from_lines(value, weight=weight)
        return Graph.from_edges(value, weight=weight, directed=None)
    if _is_instance(value, "networkx", "Graph"):
        return Graph.from_networkx(value, weight=weight)
    if _is_instance(value, "igraph", "Graph"):
        from splz.readers.objects.igraph import read_igraph

        return Graph._of(read_igraph(value, ReadOptions(weight=weight)))
    if isinstance(value, Graph) or hasattr(value, "tocoo"):
        ReadOptions(weight=weight).refuse(
            f"a {type(value).__name__}, which has its weights", "weight"
        )
        return value if isinstance(value, Graph) else Graph.from_scipy(value)
    raise InputError(
        f"cannot make a graph from {type(value).__name__}; pass a splz.Graph, a path, a pandas "
        "DataFrame, a networkx or igraph graph or a SciPy sparse matrix, or use "
        "Graph.from_arrays"
    )


def _is_instance(value: object, module: str, name: str) -> bool:
    """Like `isinstance`, without the cost of importing a library that the caller never did."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
