"""An open index, and the queries that go straight to the core."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from splz import _core
from splz._core import Between
from splz._stored.sections import Stored
from splz.errors import InputError
from splz.geo.nearest_nodes import NearestNodes
from splz.ids import NodeIds
from splz.network import Network
from splz.places.terminals import Terminals, has_places, paired
from splz.system import results
from splz.system.paths import destination, prefix_for
from splz.system.resources import free_memory, size_text, thread_count
from splz.values.conversion import show
from splz.values.distance_limits import as_limit

#: Bytes per step of a route while `paths` turns positions into ids.
_BYTES_PER_STEP = 16


class BaseIndex:
    """The open core with its stored parts, and the queries that need nothing else."""

    def __init__(
        self, core: _core.Index | Stored, file: Path | None, threads: int | None = None
    ) -> None:
        stored = core if isinstance(core, Stored) else Stored(core, prefix_for(file))
        self._parts: tuple[_core.Index, Stored] | None = stored.core, stored
        self._nearest: NearestNodes | None = None
        self._wanted_threads, self._threads = threads, thread_count(threads)
        self.file = file
        self.direction = "in" if stored.counts.inward else "out"
        self.geographic, self.crs = stored.geographic, stored.crs
        counts = stored.counts
        self.node_count, self.edge_count = counts.nodes, counts.edges
        self._slot_count = counts.slots

    def _open_parts(self) -> tuple[_core.Index, Stored]:
        if (parts := self._parts) is None:
            raise InputError("the index is closed")
        return parts

    @property
    def _core(self) -> _core.Index:
        return self._open_parts()[0]

    @property
    def _stored(self) -> Stored:
        return self._open_parts()[1]

    @property
    def ids(self) -> NodeIds:
        """The map between node ids and positions. `ids.parse(text)` reads an id as typed."""
        return self._stored.ids

    @property
    def nodes(self) -> NDArray[Any]:
        """The node ids, in the order of every per-node array."""
        return self.ids.array

    @property
    def coords(self) -> NDArray[np.float64] | None:
        """Per node x and y, NaN where unknown; None if the graph had no coordinates."""
        return self._stored.coords

    @property
    def graph(self) -> Network:
        """The network that this index answers for."""
        return self._stored.network()

    @property
    def info(self) -> dict[str, Any]:
        """What `splz info` prints, as a dict.

        - The counts of `nodes`, `helper_nodes`, `edges` and `regions`.
        - `size` in bytes, `sizes` by part, and `ratio`, which is n² / size.
        - `path`, `format_version`, `key_bits`, and whether it has stored `trees`.
        - The build's `options`, and the `simd` level in use.
        - The names of the `attributes`; `source_file`, `weight` and `credit`, or None.
        """
        return {"path": None if self.file is None else str(self.file), **self._stored.info()}

    def positions(self, ids: Any) -> NDArray[np.int32]:
        """Return where these ids stand in per-node arrays, in the shape of `ids`."""
        return self.ids.positions(ids).astype(np.int32)[()]

    def predecessors(self, sources: Any, *, out: NDArray[Any] | None = None) -> NDArray[np.int32]:
        """Return parents' positions: shape (n,) for one source, (k, n) for a list of them.

        They are written to `out` if given, an int32 array of that shape.
        """
        rows = self.ids.positions(sources)
        out = results.result((*rows.shape, self.node_count), np.int32, out)
        self._core.parents(rows.ravel(), False, results.flat(out), self._threads)
        return out

    def distances(
        self,
        sources: Any,
        targets: Any = None,
        *,
        limit: Any = math.inf,
        dtype: DTypeLike = np.float64,
        out: NDArray[Any] | None = None,
    ) -> NDArray[Any]:
        """Return distances to all nodes or to `targets`, with a row per source in a list.

        Args:
            sources, targets: Node ids, or places.
            limit: Longer distances become inf, like those of unreachable nodes. A duration counts
                as seconds, and None as no limit.
            dtype: float64 or float32. A float32 `out` implies the latter.
            out: A C-contiguous array of the result's shape, such as a `numpy.memmap`.
        """
        if has_places(sources, targets):
            starts, ends = (Terminals.of(self._stored, given) for given in (sources, targets))
            longest = as_limit(limit)
            out = results.result(starts.shape + ends.shape, _distance_dtype(dtype, out), out)
            self._between(starts, ends).costs(longest, results.flat(out))
            return out if out.shape else out[()]
        rows = self.ids.positions(sources)
        columns = None if targets is None else self.ids.positions(targets)
        longest = as_limit(limit)
        shape = (*rows.shape, *((self.node_count,) if columns is None else columns.shape))
        out = results.result(shape, _distance_dtype(dtype, out), out)
        columns = None if columns is None else columns.ravel()
        self._core.distances(rows.ravel(), columns, longest, results.flat(out), self._threads)
        return out if shape else out[()]

    def path(self, source: Any, target: Any) -> NDArray[Any] | None:
        """Return `query(source).path(target)`: ids in travel order, or None if unreachable.

        It reads only the slots on the route, unless the codec is "lz".
        """
        stored = (self._parts or self._open_parts())[1]
        return self._route(stored.ids.position(source), target, False)

    def edge_path(self, source: Any, target: Any) -> NDArray[np.int64] | None:
        """Return `query(source).edge_path(target)`: edge numbers, or None if unreachable.

        The route of a place includes its own edge, if it travels any part of it.
        """
        if has_places(source, target):
            start, end = (Terminals.of(self._stored, given) for given in (source, target))
            if len(start) != 1 or len(end) != 1:
                raise InputError("edge_path takes one source and one target, such as places[0]")
            return self._between(start, end).route()
        return self._route(self.ids.position(source), target, edges=True)

    def paths(self, sources: Any, targets: Any) -> list[NDArray[Any] | None]:
        """Return the `path` of each pair. One id on either side pairs with all on the other."""
        rows, columns = self._pairs(sources, targets)
        is_small = len(rows) * self.node_count < 2**24
        most_steps = 2**24 if is_small else free_memory() // _BYTES_PER_STEP
        offset = self.ids.offset
        routes = self._core.routes(rows, columns, offset or 0, most_steps, self._threads)
        if offset is None:
            for at, route in enumerate(routes):
                routes[at] = route if route is None else self.nodes[route]
        return routes

    def pair_distances(self, sources: Any, targets: Any) -> NDArray[np.float64]:
        """Return the distance of each pair. One id on either side pairs with all on the other."""
        if has_places(sources, targets):
            starts, ends, rows, columns = paired(self._stored, sources, targets)
            out = results.result(rows.shape, np.float64)
            self._between(starts, ends).per_trip(rows, columns, None, out)
            return out
        return self._core.pair_distances(*self._pairs(sources, targets), self._threads)

    def nearest_source(self, sources: Any) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """Return per node the distance from the closest source, and that source's position.

        They are inf and `NO_PARENT` where no source reaches the node.
        """
        nearest = self._core.nearest_source(self.ids.positions(sources).ravel())
        return nearest.distance, nearest.source

    def nearest_nodes(self, x: Any, y: Any) -> Any:
        """Return the id of the node nearest to each point, by great circle for degrees.

        A point over 100 times the network's width away gives a warning.
        """
        if (coords := self.coords) is None:
            raise InputError("nearest_nodes needs coordinates, and this network has none")
        nearest = self._nearest = self._nearest or NearestNodes(coords, self.geographic)
        return self.ids.take(nearest.positions(x, y))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the index to `path`. A file that is already there stays until this one is whole."""
        self._core.save(destination(path))

    def verify(self) -> None:
        """Check every byte, and raise `CorruptIndexError` naming the part that is damaged."""
        core, _ = self._open_parts()
        core.verify(self._threads)
        Stored(core, prefix_for(self.file)).verify()

    def close(self) -> None:
        """Release the file and all scratch space. Arrays stay valid; trees answer no more."""
        self._parts = self._nearest = None

    def _between(self, sources: Terminals, targets: Terminals, along: bool = True) -> Between:
        """Return what answers for these ends. Searches run `along` the trees, or against them."""
        return Between(self._core, along, sources, targets, self._threads)

    def _pairs(self, sources: Any, targets: Any) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        rows, columns = self.ids.positions(sources), self.ids.positions(targets)
        if len({rows.shape, columns.shape} - {()}) > 1 or max(rows.ndim, columns.ndim) > 1:
            raise InputError(
                f"pairs need two flat lists of one length, not {rows.shape} and {columns.shape}"
            )
        rows, columns = np.broadcast_arrays(rows, columns)
        return rows.flatten(), columns.flatten()

    def _route(self, position: int, target: Any, edges: bool) -> NDArray[Any] | None:
        core, stored = self._parts or self._open_parts()
        offset = 0 if edges else stored.ids.offset
        route = core.route(position, stored.ids.position(target), edges, offset or 0)
        # Without an offset, the core gives positions.
        return self.nodes[route] if offset is None and route is not None else route

    def __enter__(self) -> Self:
        self._open_parts()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        place = "in memory" if self.file is None else f"at {str(self.file)!r}"
        if self._parts is None:
            return f"<splz.Index {place}, closed>"
        has_trees = self._stored.counts.has_trees
        size = size_text(self._core.size()) if has_trees else "no stored trees"
        return (
            f"<splz.Index {place}: {self.node_count:,} nodes, {self.edge_count:,} edges, "
            f"direction {self.direction!r}, {size}>"
        )


def _distance_dtype(dtype: DTypeLike, out: NDArray[Any] | None) -> DTypeLike:
    if dtype is np.float64:
        return np.float32 if getattr(out, "dtype", None) == np.float32 else dtype
    try:
        if np.dtype(dtype) in (np.float32, np.float64):
            return dtype
    except TypeError:
        pass
    raise InputError(f"dtype must be float64 or float32, not {show(dtype)}")
