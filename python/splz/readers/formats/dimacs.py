"""DIMACS `.gr` and `.co` files. The parsing itself is done in Rust."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from splz import _core, limits
from splz.errors import InputError
from splz.geo.crs import crs_name, scatter, states_degrees
from splz.ids import NodeIds
from splz.network import Network
from splz.readers.options import ReadOptions
from splz.readers.schema import HOPS, asks_for_hops
from splz.readers.text.files import node_file, plain_name, text_chunks
from splz.values.conversion import first_true

_UNITS_PER_DEGREE = 1e6


def read_dimacs(path: Path, options: ReadOptions) -> Network:
    """Read a graph file and the coordinate file that belongs to it, if there is one."""
    counts_hops = asks_for_hops(options.weight)
    if options.weight != "weight" and not counts_hops:
        options.refuse("a DIMACS file, which has one weight for each arc", "weight")
    options.refuse(
        "a DIMACS file", "source", "target", "node_id", "x", "y", "delimiter", "decimal", "columns"
    )
    options.refuse("a DIMACS file, which has no columns", "reverse_weight")
    if options.attributes:
        options.refuse("a DIMACS file, which has no columns", "attributes")
    parsed = _core.parse_dimacs_graph(str(path), text_chunks(path, options.encoding), limits)
    ids = NodeIds.range(parsed.first_id, parsed.node_count)
    name = plain_name(path).removesuffix(".gr") + ".co"
    # The challenge's travel-time graphs share the coordinates of its distance graphs.
    nodes = node_file(path, options.nodes, name, name.replace("-road-t.", "-road-d."))
    files = f"{path.name} and {nodes.name}" if nodes else path.name
    return Network(
        ids,
        parsed.tail,
        parsed.head,
        np.ones(len(parsed.tail)) if counts_hops else parsed.weight,
        directed=True if options.directed is None else options.directed,
        no_through=options.no_through,
        coords=_read_coordinates(nodes, ids, options) if nodes else None,
        crs=options.crs,
        origin=f"DIMACS {files} (ids from {ids.first}{'; weight hops' * counts_hops})",
        source_file=path.name,
        weight_name=HOPS if counts_hops else "weight",
    )


def _is_scaled(xy: NDArray[np.float64], options: ReadOptions) -> bool:
    """Whether coordinates are the format's millionths of a degree, and not meant as written."""
    if (np.abs(xy) <= 360).all() and (xy != np.round(xy)).any():
        return False
    crs, stated = crs_name(options.crs), states_degrees(options.crs)
    if crs is not None and stated is None:
        # Without pyproj. EPSG numbers its geographic systems from 4000.
        return bool(re.fullmatch(r"epsg:4[0-9]{3}", crs, re.IGNORECASE))
    return stated is not False


def _read_coordinates(path: Path, ids: NodeIds, options: ReadOptions) -> NDArray[np.float64]:
    parsed = _core.parse_dimacs_coordinates(str(path), text_chunks(path, options.encoding), limits)
    nodes, xy = parsed.id, parsed.xy.reshape(-1, 2)
    positions = ids.find(nodes)
    if (row := first_true(positions < 0)) is not None:
        raise InputError(
            f"{path}: node {nodes[row]} is not in the graph, whose ids are {ids.first} to "
            f"{ids.take(len(ids) - 1)}; pass nodes=False to go without coordinates"
        )
    coords = scatter(
        xy / _UNITS_PER_DEGREE if _is_scaled(xy, options) else xy, positions, len(ids), str(path)
    )
    if (repeated := first_true(np.bincount(positions) > 1)) is not None:
        raise InputError(f"{path}: node {ids.take(repeated)} is listed more than once")
    return coords
