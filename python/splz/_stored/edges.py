"""What an index tells of each edge: its ends, and the sections `attributes` and `shapes`."""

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
    encode_numbers,
)
from splz.errors import InputError
from splz.geo.shapes import Shapes
from splz.network import Network
from splz.values.conversion import show

_KIND_OF_DTYPE = {"i": "integers", "f": "floats", "O": "texts"}


class Ends(NamedTuple):
    """Per edge, the positions of its ends as they were given; -1 where a file cannot tell."""

    tail: NDArray[np.int64]
    head: NDArray[np.int64]


def encode_edges(graph: Network) -> tuple[list[tuple[str, bytes]], dict[str, Any]]:
    """Return the sections, and the entries of `meta` that go with them."""
    sections = []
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


@dataclass(frozen=True)
class _Attribute:
    """How one column of the `attributes` section is encoded, and where it lies."""

    kind: str
    start: int
    end: int


class StoredEdges:
    """What an index knows of each edge. Every part is read on first use, and is read-only."""

    def __init__(self, core: _core.Index, prefix: str, meta: dict[str, Any]) -> None:
        self._core, self._prefix, self._count = core, prefix, core.counts().edges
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
        return Ends(*_read_only(_core.edge_ends(self._core).astype(np.int64).reshape(2, -1)))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
