"""Turns a file of ids or points into nodes, and says how. `readers.lists` reads it."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.cli.program import say
from splz.cli.snapping import Snapping, read_places
from splz.errors import InputError, UnknownNodeError
from splz.geo.nearest_nodes import NearestNodes, separation
from splz.geo.projection import coordinates
from splz.graph import Graph
from splz.index import Index
from splz.places import Places
from splz.readers.lists.nodes import NodeFile, open_nodes
from splz.readers.lists.points import read_points
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.system.warning import warn
from splz.values.conversion import show


@dataclass(frozen=True)
class NodeList:
    """The node of each row of a file.

    Attributes:
        note: How the file was read, to follow the count of nodes in a message.
        table: The file's columns, unless it is a plain list.
        column: The column of ids, if the nodes come from one.
        apart: For points, how far each is from its node.
        places: For points that were put on edges. They then stand for the nodes.
    """

    positions: NDArray[Any]
    note: str
    table: Table | None = None
    column: str | None = None
    apart: NDArray[np.float64] | None = None
    places: Places | None = None

    def ends(self, network: Graph | Index) -> Any:
        """Return the places, or else the nodes' ids."""
        return network.ids.array[self.positions] if self.places is None else self.places


def read_nodes(
    path: str,
    network: Graph | Index,
    tables: ReadOptions,
    *,
    role: Sequence[str] = (),
    column: str | None = None,
) -> NDArray[Any]:
    """Return the ids that a file lists, in its order, and say on stderr how it was read."""
    listed = open_node_list(path, network, tables, role=role, column=column)
    say(describe(path, listed))
    return np.asarray(network.ids.array[listed.positions])


def describe(path: str, listed: NodeList) -> str:
    """Say how many nodes a file gave, and how."""
    count = len(listed.positions)
    kind = "node" if listed.places is None else "point"
    return f"{path}: {count:,} {kind}{'s' * (count != 1)}{listed.note}"


def open_node_list(
    path: str,
    network: Graph | Index,
    tables: ReadOptions,
    *,
    role: Sequence[str] = (),
    column: str | None = None,
    snapping: Snapping | None = None,
) -> NodeList:
    """Like `read_nodes`, but silent, and with the file's other columns."""
    file = open_nodes(path, network.ids, tables, role=role, column=column)
    goes_by_ids = file.column is not None and (file.surely_has_ids or network.coords is None)
    snapping = snapping or Snapping()
    takes_places = snapping.to == "edges" and file.has_points and not goes_by_ids
    if takes_places and file.table is not None and isinstance(network, Index):
        places, note = read_places(file.table, file.column, network, snapping)
        return NodeList(places._node, note, file.table, places=places)
    if column is not None or file.table is None or not file.has_points or goes_by_ids:
        return _from_ids(file, network)
    # A column such as `id` may name the nodes at which the points lie.
    named = None
    with suppress(InputError, UnknownNodeError):
        named = _from_ids(file, network)
    if named is not None:
        if not _lie_elsewhere(file.table, named.positions, network):
            return named
        warn(
            f"{file.path}: {show(named.column)} could hold node ids, but the points lie elsewhere, "
            "so they are snapped; to use the ids, name their column or leave out the coordinates"
        )
    _, positions, apart = _snapped(file.table, network, snapping.component)
    if not len(positions):
        raise InputError(f"{file.path}: the file lists no points")
    farthest = f"{apart.max():,.0f} m" if network.geographic else f"{apart.max():g}"
    hint = " (--snap edges keeps their ids, and counts the way there)" if snapping.to else ""
    note = f" from points, the farthest {farthest} away{hint}"
    return NodeList(positions, note, file.table, apart=apart)


def _from_ids(file: NodeFile, network: Graph | Index) -> NodeList:
    name = file.column.name if file.column and file.table else None
    return NodeList(file.positions(network.ids), file.note, file.table, name)


def _snapped(
    table: Table, network: Graph | Index, component: str
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.float64]]:
    """Return the points, their nearest nodes and the distances. In a graph, any node counts."""
    from splz.analysis import snapping

    coords = coordinates(network, f"{table.label}: a file of points")
    xy, crs = read_points(table, network)
    if isinstance(network, Index):
        nearest = snapping.finder(network, component)
    else:
        nearest = NearestNodes(coords, network.geographic)
    try:
        xy = snapping.in_system_of(network, xy, crs)
        positions = nearest.positions(*xy.T)
    except InputError as error:
        raise InputError(f"{table.label}: {error}") from None
    return xy, positions, separation(xy, coords[positions], network.geographic)


def _lie_elsewhere(table: Table, positions: NDArray[Any], network: Graph | Index) -> bool:
    """Whether the points are on the network, but mostly much nearer to other nodes than these."""
    try:
        with warnings.catch_warnings(action="ignore"):
            xy, _, apart = _snapped(table, network, "any")
    except InputError:
        return False
    coords, geographic = coordinates(network, "a file of points"), network.geographic
    corners = np.nanmin(coords, axis=0, keepdims=True), np.nanmax(coords, axis=0, keepdims=True)
    is_on_network = apart <= separation(*corners, geographic)
    is_elsewhere = separation(xy, coords[positions], geographic) > 2 * apart
    return bool(np.mean(is_on_network & is_elsewhere) > 0.5)
