"""The road network as the user gave it: one edge for each input row, checked but not cleaned."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splz import limits
from splz.errors import InputError, UnknownNodeError
from splz.geo.crs import as_coordinates, crs_name, is_geographic
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.network.edge_data import as_attributes, as_shapes, as_two_way
from splz.network.turns import Turns
from splz.system.warning import warn
from splz.values.conversion import (
    as_array,
    as_ids,
    as_weights,
    first_true,
    frozen,
    show,
)

_log = logging.getLogger("splz")
#: Up to here, unused node numbers cost too little to mention.
_FEW_NODES = 10_000


class Network:
    """The checked and immutable parts of a `Graph`. Readers make it, and builds take it.

    An edge's number is its row in the input. Loops and parallel edges are kept.

    Attributes:
        ids: The map between node ids and positions.
        tail: Per edge, the position of its start.
        head: Per edge, the position of its end.
        weight: Per edge, zero or more; inf closes the edge.
        two_way: Per edge, whether it may also be travelled from head to tail.
        reverse_weight: Per edge, its weight from head to tail, which counts where it is
            `two_way`; or None if that is `weight` too.
        attributes: Further values per edge, by name: int64, float64, or text with None for gaps.
        reverse_names: Per attribute, the input's column with its values from head to tail, where
            the names in `attributes` do not tell.
        shapes: The points at which the edges bend, or None if all are straight.
        source_file: The name of the input file, where known.
        weight_name: The name of its weights, where known.
        credit: What a map of this data must say of its origin, or None.
        no_through: Ascending positions of the nodes that routes may not cross.
        coords: Per node, x and y, which are NaN where unknown; or None.
        geographic: Whether `coords` are longitude and latitude.
        crs: The coordinate reference system, if one was given.
        edge_keys: Per edge, networkx's `(u, v, key)` or `(u, v)`; None for other inputs.
        turn_rules: The arrays behind `turns`, or None if there are no rules.
        description: One line that says how the input was understood.
    """

    ids: NodeIds
    tail: NDArray[np.uint32]
    head: NDArray[np.uint32]
    weight: NDArray[np.float64]
    two_way: NDArray[np.bool_]
    no_through: NDArray[np.uint32]
    coords: NDArray[np.float64] | None
    geographic: bool
    crs: str | None
    edge_keys: tuple[tuple[Any, ...], ...] | None
    description: str
    # Graphs from older pickles lack these fields, and take these values.
    reverse_weight: NDArray[np.float64] | None = None
    attributes: Mapping[str, NDArray[Any]] = MappingProxyType({})
    reverse_names: Mapping[str, str] = MappingProxyType({})
    shapes: Shapes | None = None
    source_file: str | None = None
    weight_name: str | None = None
    credit: str | None = None
    turn_rules: Turns | None = None

    def __init__(
        self,
        ids: NodeIds,
        tail: ArrayLike,
        head: ArrayLike,
        weight: ArrayLike,
        *,
        directed: bool | ArrayLike = True,
        no_through: Any = None,
        coords: ArrayLike | None = None,
        crs: object = None,
        edge_keys: Sequence[tuple[Any, ...]] | None = None,
        origin: str = "arrays",
        reverse_weight: ArrayLike | None = None,
        attributes: Mapping[str, Any] | None = None,
        reverse_names: Mapping[str, str] | None = None,
        shapes: Shapes | None = None,
        source_file: str | None = None,
        weight_name: str | None = None,
        credit: str | None = None,
        turn_rules: Turns | None = None,
    ) -> None:
        """Check and copy the parts. `tail` and `head` hold positions, `no_through` ids."""
        if not len(ids):
            raise InputError(f"{origin}: the graph has no nodes")
        tail, head, weight = edge_arrays(tail, head, weight)
        fields = vars(self)
        fields.update(
            ids=ids,
            # Before the edges, since coords of the wrong shape may have set the node count.
            coords=None if coords is None else as_coordinates(coords, ids),
            tail=_positions(tail, len(ids)),
            head=_positions(head, len(ids)),
            two_way=as_two_way(directed, len(tail)),
            no_through=_no_through(no_through, ids),
            crs=crs_name(crs),
            edge_keys=None if edge_keys is None else tuple(edge_keys),
            attributes=as_attributes(attributes or {}, len(tail)),
            reverse_names=dict(reverse_names or {}),
            shapes=None if shapes is None else as_shapes(shapes, len(tail)),
            source_file=source_file,
            weight_name=weight_name,
            credit=credit,
            turn_rules=turn_rules if turn_rules and turn_rules.summary() else None,
        )
        if reverse_weight is not None:
            back = edge_arrays(tail, head, reverse_weight)[2]
            fields["reverse_weight"] = as_weights(back, self.describe_edge, "reverse weight")
        fields["weight"] = as_weights(weight, self.describe_edge)
        fields["geographic"] = self.coords is not None and is_geographic(self.coords, self.crs)
        fields["description"] = f"{origin}: {self._summary()}"
        _log.info("%s", self.description)
        if ids.first is not None and len(ids) > max(_FEW_NODES, 20 * len(tail)):
            warn(
                f"{origin}: nearly all of the {len(ids):,} nodes are isolated, as there are only "
                f"{len(tail):,} edges and every number from {ids.first} to "
                f"{ids.first + len(ids) - 1} is a node; Graph.from_edges takes any ids and keeps "
                "only those in use"
            )

    @classmethod
    def _of(cls, network: Network) -> Self:
        """Return one of this class that shares all the parts of `network`."""
        new = object.__new__(cls)
        vars(new).update(vars(network))
        return new

    def _changed(self, note: str, **fields: Any) -> Self:
        """Return one that shares all but these `fields`, which must be valid and read-only."""
        new = self._of(self)
        vars(new).update(fields)
        origin = self.description.rpartition(": ")[0].partition(", then ")[0]
        vars(new)["description"] = f"{origin}, then {note}: {new._summary()}"
        return new

    @property
    def nodes(self) -> NDArray[Any]:
        """The node ids, in the order of every per-node array."""
        return self.ids.array

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return len(self.ids)

    @property
    def edge_count(self) -> int:
        """The number of input rows; a two-way edge counts once."""
        return len(self.tail)

    def describe_edge(self, edge_number: int) -> str:
        """Name an edge for a message, such as "edge 3 (2 -> 7)"."""
        tail, head = self.ids.take([self.tail[edge_number], self.head[edge_number]])
        arrow = "-" if self.two_way[edge_number] else "->"
        return f"edge {edge_number} ({show(tail)} {arrow} {show(head)})"

    def _summary(self) -> str:
        is_two_way = self.two_way
        if self.reverse_weight is not None:
            is_two_way = is_two_way & (np.isinf(self.weight) == np.isinf(self.reverse_weight))
        two_way = int(np.count_nonzero(is_two_way))
        if 0 < two_way < self.edge_count:
            edges = f"{self.edge_count - two_way:,} directed and {two_way:,} undirected edges"
        else:
            edges = f"{self.edge_count:,} {'undirected' if two_way else 'directed'} edges"
        parts = [f"{self.node_count:,} nodes", edges]
        if len(self.no_through):
            parts.append(f"{len(self.no_through):,} no-through nodes")
        parts += self.turn_rules.summary() if self.turn_rules else []
        if self.coords is not None:
            parts.append("longitude and latitude" if self.geographic else "planar coordinates")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"<splz.Graph: {self._summary()}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Graph is immutable; make a new one to change {name!r}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a Graph is immutable; make a new one to change {name!r}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickle does not keep arrays read-only.
        for value in (*state.values(), *state.get("attributes", {}).values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)


def edge_arrays(*values: ArrayLike) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Check that tail, head and weight are flat, of one length, and name nodes by number."""
    tail, head, weight = map(as_array, values)
    if tail.ndim != 1 or not tail.shape == head.shape == weight.shape:
        raise InputError(
            "tail, head and weight must be flat and of one length, "
            f"not of shapes {tail.shape}, {head.shape} and {weight.shape}"
        )
    limits.check_count(len(tail), limits.MAX_EDGES, "edges")
    tail, head = (
        end if end.dtype.kind in "iu" else as_ids(end, "edge {}".format) for end in (tail, head)
    )
    if tail.dtype == object or head.dtype == object:
        raise InputError("tail and head must be integers 0..n-1; Graph.from_edges takes text ids")
    return tail, head, weight


def _positions(nodes: NDArray[Any], node_count: int) -> NDArray[np.uint32]:
    if (edge := first_true((nodes < 0) | (nodes >= node_count))) is not None:
        raise InputError(f"edge {edge} names node {nodes[edge]}, outside 0..{node_count - 1}")
    return frozen(nodes, np.uint32)


def _no_through(nodes: Any, ids: NodeIds) -> NDArray[np.uint32]:
    try:
        return frozen([] if nodes is None else np.unique(ids.positions(nodes)), np.uint32)
    except UnknownNodeError as error:
        raise UnknownNodeError(f"no_through: {error}") from None
