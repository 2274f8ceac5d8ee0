"""The sections of an index that only Python reads: options, node ids, coordinates and edges."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz._stored.columns import blaming
from splz._stored.edges import StoredEdges, encode_edges
from splz.ids import NodeIds
from splz.network import Network
from splz.network.turns import Turns
from splz.system.warning import warn
from splz.values.conversion import objects
from splz.values.edge_labels import EdgeLabels

#: No UTF-8 text has this byte, so it can separate ids.
_SEPARATOR = b"\xff"
_ID_DTYPES = {"int64": "<i8", "uint64": "<u8"}
#: Coordinates that are whole multiples of one of these fractions take half the space.
_COORDINATE_SCALES = (1, 10**6, 10**7)
#: The optional entries of `meta` that say where the network comes from.
_ORIGIN = ("source_file", "weight", "credit")


def options_without_trees(direction: str) -> dict[str, Any]:
    """Return what `meta` records as the options of an index that stores no trees."""
    unused = "codec", "partition", "region_factor", "len_to_dic", "window", "seed"
    return {"direction": direction, **dict.fromkeys(unused)}


class Extras:
    """A graph's ids, coordinates and edges, encoded once for any options."""

    def __init__(self, graph: Network) -> None:
        self._meta: dict[str, Any] = {"geographic": graph.geographic, "crs": graph.crs}
        self._sections: list[tuple[str, bytes]] = []
        self._add_ids(graph.ids)
        if graph.coords is not None:
            self._add_coords(graph.coords)
        sections, meta = encode_edges(graph)
        self._sections += sections
        texts = graph.source_file, graph.weight_name, graph.credit
        self._meta |= meta | {
            key: str(text) for key, text in zip(_ORIGIN, texts, strict=True) if text
        }

    def sections(self, options: dict[str, Any]) -> list[tuple[str, bytes]]:
        """Return the names and bytes of the sections."""
        meta = json.dumps(self._meta | {"options": options}, sort_keys=True)
        return [*self._sections, ("meta", meta.encode())]

    def _add_ids(self, ids: NodeIds) -> None:
        if ids.first is not None:
            self._meta |= {"ids": "range", "first_id": ids.first}
        elif ids.is_text:
            self._meta["ids"] = "text"
            texts = (text.encode(errors="surrogatepass") for text in ids.array)
            self._sections.append(("ids", _SEPARATOR.join(texts)))
        else:
            kind = self._meta["ids"] = ids.array.dtype.name
            self._sections.append(("ids", ids.array.astype(_ID_DTYPES[kind]).tobytes()))

    def _add_coords(self, coords: NDArray[np.float64]) -> None:
        stored: NDArray[Any] = coords
        self._meta["coords_scale"] = 0
        for scale in _COORDINATE_SCALES:
            if np.abs(coords).max() < (2**31 - 1) / scale:
                whole = np.rint(coords * scale).astype("<i4")
                if np.array_equal(whole / scale, coords):
                    stored, self._meta["coords_scale"] = whole, scale
                    break
        self._sections.append(("coords", stored.tobytes()))


class Stored:
    """An open core with its options, ids, coordinates and edges, which are read on first use."""

    def __init__(self, core: _core.Index, prefix: str, parent: Stored | None = None) -> None:
        """A scenario shares all but its weights with the `parent` that it was made from."""
        self.core, self.prefix = core, prefix
        self._first: Stored | None = parent and (parent._first or parent)
        self._network: Network | None = None
        #: As in the graph. No file holds them.
        self.edge_keys: tuple[tuple[Any, ...], ...] | None = None
        self.counts = core.counts()
        self._node_count = self.counts.nodes
        with self._reading("meta") as data:
            self._meta = json.loads(data)
            self.options = dict(self._meta["options"])
            self.geographic = bool(self._meta["geographic"])
            self.crs = None if self._meta["crs"] is None else str(self._meta["crs"])
            self._range = None
            if self._meta["ids"] == "range":
                self._range = NodeIds.range(self._meta["first_id"], self._node_count)

    @property
    def is_scenario(self) -> bool:
        """Whether it comes from `with_weights`."""
        return self._first is not None

    @property
    def is_detached_scenario(self) -> bool:
        """Whether it is a scenario that was saved or pickled, and so has lost its `first`."""
        return self._first is None and bool(self._meta.get("scenario"))

    @property
    def first(self) -> Stored:
        """The index that a scenario goes back to, or else this one."""
        return self._first or self

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for networks whose edges have the same numbers, ends and shapes."""
        if self._first is not None:
            return self._first.fingerprint
        shapes, digest = self.edges.shapes, hashlib.sha256()
        bends = () if shapes is None else (shapes.first, shapes.xy)
        for array in (*self.edges.ends(), self.coords, *bends):
            digest.update(b"" if array is None else np.ascontiguousarray(array + 0).tobytes())
        return digest.digest()

    @cached_property
    def ids(self) -> NodeIds:
        """The node ids."""
        if self._first is not None:
            return self._first.ids
        if self._range is not None:
            return self._range
        with self._reading("ids") as data:
            if self._meta["ids"] == "text":
                parts = data.split(_SEPARATOR)
                array = objects(part.decode(errors="surrogatepass") for part in parts)
            else:
                array = np.frombuffer(data, _ID_DTYPES[self._meta["ids"]])
            return NodeIds(array.reshape(self._node_count))

    @cached_property
    def coords(self) -> NDArray[np.float64] | None:
        """Per node x and y, read-only."""
        if self._first is not None:
            return self._first.coords
        if "coords_scale" not in self._meta:
            return None
        with self._reading("coords") as data:
            scale = self._meta["coords_scale"]
            if scale not in (0, *_COORDINATE_SCALES):
                raise ValueError("its scale is unknown")
            values = np.frombuffer(data, "<i4") / scale if scale else np.frombuffer(data, "<f8")
            coords = values.reshape(self._node_count, 2)
        coords.flags.writeable = False
        return coords

    @cached_property
    def edges(self) -> StoredEdges:
        """The edges' ends, attributes and shapes."""
        if self._first is not None:
            return self._first.edges
        return StoredEdges(self.core, self.prefix, self._meta)

    @property
    def edge_labels(self) -> EdgeLabels:
        """What the edges can be called."""
        edges, count = self.edges, self.counts.edges
        return EdgeLabels(
            self.ids, count, edges.ends, edges.attribute_names, edges.attribute, edges.reverse_names
        )

    @cached_property
    def no_through(self) -> NDArray[np.uint32]:
        """The positions that routes may not cross."""
        return self.core.no_through()

    def network(self, keep: bool = True) -> Network:
        """Return the network that the index answers for, and `keep` it for the next call."""
        network = self._network or self._read_network()
        self._network = network if keep else self._network
        return network

    def _read_network(self) -> Network:
        data = _core.edge_data(self.core)
        if self._first is not None:
            for row in data.weight, data.reverse_weight:
                if row is not None:
                    row.flags.writeable = False
            weights = {"weight": data.weight, "reverse_weight": data.reverse_weight}
            name = self.origin["weight"]
            return self._first.network()._changed("new weights", weight_name=name, **weights)
        if not self.core.has_section("weights"):
            warn(
                f"{self.prefix}this index was built by an earlier splz, which stored only the arcs "
                "in use: a direction that was closed or lost to a parallel edge is missing, and so "
                "are the weights of loops; build it again to be sure of the whole network"
            )
        edges, origin = self.edges, self.origin
        first = data.rule_first.astype(np.int64)
        return Network(
            self.ids,
            *edges.ends(),
            data.weight,
            directed=~data.two_way,
            no_through=self.ids.take(self.no_through),
            coords=self.coords,
            crs=self.crs,
            edge_keys=self.edge_keys,
            origin=origin["source_file"] or "index",
            reverse_weight=data.reverse_weight,
            attributes={name: edges.attribute(name) for name in edges.attribute_names},
            reverse_names=edges.reverse_names,
            shapes=edges.shapes,
            source_file=origin["source_file"],
            weight_name=origin["weight"],
            credit=origin["credit"],
            turn_rules=Turns(first, data.rule_edges, data.rule_node, data.rule_cost, data.u_turn),
        )

    def meta_without_trees(self, weight_name: str | None) -> bytes:
        """Return the section `meta` of a scenario."""
        meta = {key: value for key, value in self._meta.items() if key != "weight"}
        meta["options"] = options_without_trees(self.options["direction"])
        meta["scenario"] = True
        meta |= {"weight": weight_name} if weight_name else {}
        return json.dumps(meta, sort_keys=True).encode()

    @property
    def origin(self) -> dict[str, str | None]:
        """The `source_file`, the name of the `weight` and the data's `credit`, None if unknown."""
        return {key: str(self._meta[key]) if key in self._meta else None for key in _ORIGIN}

    def info(self) -> dict[str, Any]:
        """Return what `Index.info` says of the file's content."""
        counts, size, parts = self.counts, self.core.size(), self.core.sizes()
        return {
            "format_version": self.core.format_version(),
            "trees": counts.has_trees,
            "nodes": counts.nodes,
            "helper_nodes": counts.slots - counts.nodes,
            "edges": counts.edges,
            "regions": counts.regions,
            "key_bits": counts.key_bits,
            "size": size,
            "sizes": parts | {"other": size - sum(parts.values())},
            "ratio": counts.nodes**2 / size,
            "options": dict(self.options),
            "simd": self.core.simd(),
            **self.origin,
            "attributes": self.edges.attribute_names,
        }

    def verify(self) -> None:
        """Decode every section that is otherwise read on first use."""
        _ = self.ids, self.coords
        self.edges.verify()

    @contextmanager
    def _reading(self, name: str) -> Iterator[bytes]:
        data = self.core.section(name)
        with blaming(name, self.prefix):
            yield data
