"""A tree, or one of its routes, as a file."""

import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from splz._core import NO_PARENT
from splz.analysis.road_lines import tree_lines
from splz.errors import InputError
from splz.outputs import tables
from splz.outputs.geojson import route_geojson, tree_geojson
from splz.outputs.tables_of_values import check_format, destination_for, encode_frame
from splz.queries.tree import BaseTree
from splz.queries.tree_rows import TreeRows

TREE_FORMATS = ("csv", "npy", "parquet", "geojson", "gpkg", "png")


def write_tree(
    tree: BaseTree, path: str | os.PathLike[str], *, target: Any = None, limit: float = math.inf
) -> None:
    """Save a tree, or its route to `target`, as .csv, .npy, .parquet, .geojson, .gpkg or .png.

    Nodes that are farther than `limit` are left out; in a .npy file they count as unreachable.
    A route has a row each time it passes a node, with the cost so far.

    A whole tree has a row per node, with the last edge of that node's route. Under turn rules those
    rows need not chain into routes, and lack the edges that routes only pass.

    | Format | A tree | A route |
    |---|---|---|
    | csv | `node`, `predecessor`, `edge`, `distance` | The same, in travel order |
    | parquet, gpkg | Those rows, with their lines | Likewise |
    | geojson | Likewise, without unreachable nodes | One line, with `nodes` and `edges` |
    | npy | The distances, by position | The ids |
    | png | A map of all edges in use | That map with the route on top |

    GeoJSON's route also has `origin`, `destination` and `distance`.
    """
    out = destination_for(tree.index, path, TREE_FORMATS)
    out.write(encode_tree(tree, out.format, target, limit=limit))


def encode_tree(
    tree: BaseTree,
    format: str,
    target: Any = None,
    array: str | None = None,
    limit: float = math.inf,
) -> Iterable[str | bytes]:
    """Return the pieces of a file in one of `TREE_FORMATS`. `array` is what a .npy file holds."""
    index = tree.index
    check_format(index, format)
    is_within = np.ones(index.node_count, np.bool_)
    if limit != math.inf:
        is_within = np.isfinite(index.distances(tree.source, limit=limit))
    rows = TreeRows.of_tree(tree) if target is None else tree._route_rows(target)
    if target is not None and not is_within[rows.nodes].all():
        length = rows.distances.max()
        raise InputError(f"there is no route within the limit of {limit}; the shortest is {length}")
    if format == "npy":
        array = array or ("distances" if target is None else "nodes")
        if array == "nodes":
            values = index.nodes[rows.nodes]
        else:
            beyond = math.inf if array == "distances" else NO_PARENT
            values = np.where(is_within[rows.nodes], getattr(rows, array), beyond)
        if values.dtype == object:
            values = values.astype(str)  # Objects would need pickle.
        return tables.npy(values.shape, values.dtype, [values])
    if format == "png":
        from splz.outputs.tree_map import tree_png

        return [tree_png(tree, target, is_within)]
    rows = rows.take(is_within[rows.nodes])
    if format == "csv":
        return tables.tree_csv(index.nodes, rows)
    if format == "geojson":
        return (tree_geojson if target is None else route_geojson)(index, rows)
    lines = None if index.coords is None else tree_lines(index, rows)
    return encode_frame(index, rows.to_frame(index.ids), format, "tree", lines)
