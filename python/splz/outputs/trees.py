"""A tree, or one of its routes, as a file."""

import math
import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz._core import NO_PARENT
from splz.analysis.road_lines import tree_lines
from splz.errors import InputError
from splz.outputs import tables
from splz.outputs.geojson import route_geojson, tree_geojson
from splz.outputs.tables_of_values import check_format, destination_for, encode_frame
from splz.queries.tree import BaseTree

TREE_FORMATS = ("csv", "npy", "parquet", "geojson", "gpkg", "png")


def write_tree(
    tree: BaseTree, path: str | os.PathLike[str], *, target: Any = None, limit: float = math.inf
) -> None:
    """Save a tree, or its route to `target`, as .csv, .npy, .parquet, .geojson, .gpkg or .png.

    Nodes that are farther than `limit` are left out; in a .npy file they count as unreachable.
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
    rows = np.flatnonzero(is_within) if target is None else tree._route_positions(target)
    if not is_within[rows].all():
        length = tree.distances[rows].max()
        raise InputError(f"there is no route within the limit of {limit}; the shortest is {length}")
    if format == "csv":
        return tables.tree_csv(tree, rows)
    if format == "npy":
        array = array or ("distances" if target is None else "nodes")
        return _npy(tree, array, is_within, slice(None) if target is None else rows)
    if format == "geojson":
        return tree_geojson(tree, rows) if target is None else route_geojson(tree, rows)
    if format == "png":
        from splz.outputs.tree_map import tree_png

        return [tree_png(tree, target, is_within)]
    return _layer(tree, format, rows)


def _npy(
    tree: BaseTree, array: str, is_within: NDArray[np.bool_], rows: NDArray[Any] | slice
) -> Iterator[bytes]:
    if array == "nodes":
        values = tree.index.nodes[rows]
    else:
        beyond = math.inf if array == "distances" else NO_PARENT
        values = np.where(is_within, getattr(tree, array), beyond)[rows]
    if values.dtype == object:
        values = values.astype(str)  # Objects would need pickle.
    return tables.npy(values.shape, values.dtype, [values])


def _layer(tree: BaseTree, format: str, rows: NDArray[Any]) -> Iterable[str | bytes]:
    """Return the rows of the CSV file, each with the line that joins the node to its parent."""
    lines = None if tree.index.coords is None else tree_lines(tree, rows)
    return encode_frame(tree.index, tree.to_frame().iloc[rows], format, "tree", lines)
