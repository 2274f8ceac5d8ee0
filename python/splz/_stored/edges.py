"""The sections that describe the edges as the user gave them: `ends`, `attributes` and `shapes`.

The arcs of the `network` section already name both ends of nearly every edge. So `ends` holds only
which of the two is the tail, and the ends of the few edges that have no arc.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz._stored.columns import (
    DECODERS,
    ENCODERS,
    Decoder,
    blaming,
    encode_floats,
    encode_integers,
    encode_numbers,
)
from splz.errors import InputError
from splz.geo.shapes import Shapes
from splz.network import Network
from splz.system import results
from splz.values.conversion import show

_KIND_OF_DTYPE = {"i": "integers", "f": "floats", "O": "texts"}


class Ends(NamedTuple):
    """Per edge, the positions of its ends as they were given; -1 where a file cannot tell."""

    tail: NDArray[np.int64]
    head: NDArray[np.int64]


def encode_edges(graph: Network) -> tuple[list[tuple[str, bytes]], dict[str, Any]]:
    """Return the sections, and the entries of `meta` that go with them."""
    sections = [("ends", _encode_ends(graph))]
    listed, columns = [], []
    for name, values in graph.attributes.items():
        kind = _KIND_OF_DTYPE[values.dtype.kind]
        columns.append(ENCODERS[kind](values))
        listed.append([name, kind, len(columns[-1])])
    if any(columns):
        sections.append(("attributes", b"".join(columns)))
    if graph.coords is not None and graph.shapes is not None and len(graph.shapes.xy):
        counts = encode_numbers(np.diff(graph.shapes.first))
        sections.append(("shapes", counts + b"".join(map(encode_floats, graph.shapes.xy.T))))
    meta = {"attributes": listed, "reverse_names": dict(graph.reverse_names)}
    return sections, {key: value for key, value in meta.items() if value}


def _encode_ends(graph: Network) -> bytes:
    falls = np.packbits(graph.tail > graph.head, bitorder="little")
    edges = _edges_without_arcs(graph)
    tail, head = graph.tail[edges].astype(np.int64), graph.head[edges].astype(np.int64)
    listed = b"".join(map(encode_integers, (edges, tail, head - tail)))
    return falls.tobytes() + encode_numbers(len(edges)) + listed


def _edges_without_arcs(graph: Network) -> NDArray[np.intp]:
    """Return the loops, and the edges that are closed or lose to a parallel one both ways."""
    back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
    is_link = graph.tail != graph.head
    along = np.flatnonzero(is_link & np.isfinite(graph.weight))
    against = np.flatnonzero(is_link & graph.two_way & np.isfinite(back))
    edge = np.r_[along, against]
    tail = np.r_[graph.tail[along], graph.head[against]].astype(np.int64)
    pair = tail << 32 | np.r_[graph.head[along], graph.tail[against]]
    # Few arcs have a parallel one, and only those need the slow sort by three keys.
    order = np.argsort(pair)
    repeats = np.flatnonzero(np.diff(pair[order]) == 0)
    rivals = order[np.union1d(repeats, repeats + 1)]
    weight = np.r_[graph.weight[along], back[against]][rivals]
    rivals = rivals[np.lexsort((edge[rivals], weight, pair[rivals]))]
    losers = rivals[1:][np.diff(pair[rivals]) == 0]
    return np.flatnonzero(np.bincount(np.delete(edge, losers), minlength=graph.edge_count) == 0)


@dataclass(frozen=True)
class _Attribute:
    """How one column of the `attributes` section is encoded, and where it lies."""

    kind: str
    start: int
    end: int


class StoredEdges:
    """What an index knows of each edge. Every part is read on first use, and is read-only."""

    def __init__(self, core: _core.Index, prefix: str, meta: dict[str, Any], inward: bool) -> None:
        self._core, self._prefix, self._inward = core, prefix, inward
        counts = core.counts()
        self._node_count, self._count = counts.nodes, counts.edges
        self._layout: dict[str, _Attribute] = {}
        self._attributes: dict[str, NDArray[Any]] = {}
        start = 0
        with blaming("meta", prefix):
            for name, kind, size in meta.get("attributes", ()):
                if not (type(name) is str and kind in DECODERS and type(size) is int and size >= 0):
                    raise ValueError("an attribute is not valid")
                self._layout[name] = _Attribute(kind, start, start + size)
                start += size
            #: As in `Graph`.
            self.reverse_names: dict[str, str] = dict(meta.get("reverse_names", {}))
            if not all(type(name) is str for name in self.reverse_names.values()):
                raise ValueError("a reverse name is not valid")

    def ends(self) -> Ends:
        """Return the edges' ends, whatever the index's direction."""
        return self._ends

    @cached_property
    def is_oriented(self) -> bool:
        """False for a file without `ends` that has two-way edges, whose tail may be either end."""
        if self._core.has_section("ends"):
            return True
        edges = _core.edge_arcs(self._core).edge
        return len(np.unique(edges)) == len(edges)

    @property
    def attribute_names(self) -> list[str]:
        """The stored attributes, in the graph's order."""
        return list(self._layout)

    def attribute(self, name: str) -> NDArray[Any]:
        """Return one value per edge: int64, float64, or `str` objects with None where missing."""
        if name not in self._layout:
            stored = ", ".join(map(show, self._layout))
            advice = f"it has {stored}" if stored else "it has none; build it with attributes"
            raise InputError(f"the index has no edge attribute {show(name)}; {advice}")
        if name not in self._attributes:
            place = self._layout[name]
            data = self._core.section("attributes") if place.end else b""
            with blaming("attributes", self._prefix):
                decoder = Decoder(memoryview(data)[place.start : place.end])
                values = DECODERS[place.kind](decoder, self._count)
                decoder.finish()
            self._attributes[name] = _read_only(values)
        return self._attributes[name]

    @cached_property
    def shapes(self) -> Shapes | None:
        """The points at which the edges bend, or None if all are straight."""
        if not self._core.has_section("shapes"):
            return None
        decoder = Decoder(self._core.section("shapes"))
        with blaming("shapes", self._prefix):
            first = np.r_[0, np.cumsum(decoder.sizes(self._count))]
            xy = np.column_stack([decoder.floats(int(first[-1])) for _ in "xy"])
            decoder.finish()
            if not np.isfinite(xy).all():
                raise ValueError("a point is not finite")
        return Shapes(_read_only(first), _read_only(xy))

    def verify(self) -> None:
        """Decode every part."""
        if self._core.has_section("ends"):
            self.ends()
        for name in self._layout:
            self.attribute(name)
        _ = self.shapes

    @cached_property
    def _ends(self) -> Ends:
        if not self._core.has_section("ends"):
            return Ends(*map(_read_only, self._ends_of_arcs()))
        decoder = Decoder(self._core.section("ends"))
        with blaming("ends", self._prefix):
            bits = decoder.take(-(-self._count // 8))
            count = decoder.number()
            edges, tails, steps = (decoder.integers(count) for _ in range(3))
            decoder.finish()
        one, other = self._ends_of_arcs()
        with blaming("ends", self._prefix):
            if ((edges < 0) | (edges >= self._count)).any():
                raise ValueError("an edge number is out of range")
            one[edges], other[edges] = tails, tails + steps
            low, high = np.minimum(one, other), np.maximum(one, other)
            if (low < 0).any() or (high >= self._node_count).any():
                raise ValueError("an edge has no ends among the nodes")
        falls = np.unpackbits(bits, count=self._count, bitorder="little")
        return Ends(_read_only(np.where(falls, high, low)), _read_only(np.where(falls, low, high)))

    def _ends_of_arcs(self) -> Ends:
        """Return each edge as one of its arcs runs: the one towards the higher position, if two."""
        arcs = _core.edge_arcs(self._core)
        tail, head = (arcs.head, arcs.tail) if self._inward else (arcs.tail, arcs.head)
        ends = results.result((2, self._count), np.int64)
        ends.fill(-1)
        with blaming("network", self._prefix):
            if len(arcs.edge) and arcs.edge.max() >= self._count:
                raise ValueError("an edge number is out of range")
        for chosen in tail > head, tail < head:
            ends[:, arcs.edge[chosen]] = tail[chosen], head[chosen]
        return Ends(*ends)


def no_through_nodes(core: _core.Index, prefix: str) -> NDArray[np.int64]:
    """Return the positions that routes may not cross, with which the `network` section starts."""
    decoder = Decoder(core.section("network"))
    with blaming("network", prefix):
        count, _ = decoder.number(), decoder.number()
        positions = decoder.integers(count)
        if ((positions < 0) | (positions >= core.counts().nodes)).any():
            raise ValueError("a helper serves no node")
    return positions


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
