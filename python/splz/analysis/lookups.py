"""Carries out the methods of `Index` that read many trees or many balls."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import LimitError
from splz.queries.index import BaseIndex
from splz.system import results
from splz.system.resources import free_memory, size_text
from splz.values.distance_limits import as_limit

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: A distance and a column. From 2^31 pairs on, SciPy also makes a copy with wider columns.
_PAIR_BYTES, _WIDE_PAIR_BYTES = 12, 20
#: So many pairs need no look at free memory.
_FEW_PAIRS = 2**22
#: Ids that are turned into Python objects at a time.
_IDS_PER_PIECE = 2**14


def scan(index: BaseIndex, sources: Any) -> Iterator[tuple[Any, NDArray[np.int32]]]:
    """Carry out `Index.scan`."""
    ids = index.ids
    rows = np.arange(len(ids), dtype=np.uint32) if sources is None else ids.positions(sources)
    parents = results.result((len(ids),), np.int32)
    shown = parents.view()
    shown.flags.writeable = False
    steps = _core.Scan(index._core, rows.ravel(), parents, shown)
    order = steps.sources()
    pieces = (order[at : at + _IDS_PER_PIECE] for at in range(0, len(order), _IDS_PER_PIECE))
    return zip(
        chain.from_iterable(ids.take(piece).tolist() for piece in pieces), steps, strict=True
    )


def next_hops(index: BaseIndex, nodes: Any, destinations: Any) -> Any:
    """Carry out `Index.next_hops`."""
    starts, ends = index._pairs(nodes, destinations)
    along = index.direction == "out"
    pairs = (starts, ends) if along else (ends, starts)
    hops = _core.next_hops(index._core, along, *pairs, index._threads)
    # Under the mask, a node stays where it is.
    found = np.ma.MaskedArray(index.ids.take(np.where(hops < 0, starts, hops)), hops < 0)
    return found[0] if np.isscalar(nodes) and np.isscalar(destinations) else found


def within(index: BaseIndex, sources: Any, limit: Any) -> csr_array[np.float64]:
    """Carry out `Index.within`."""
    from scipy.sparse import csr_array

    rows = index.ids.positions(sources).ravel()
    counts, nodes, distances = pairs_within(index, rows, as_limit(limit), along=True)
    starts: NDArray[Any] = np.zeros(len(rows) + 1, np.int32 if len(nodes) < 2**31 else np.int64)
    np.cumsum(counts, out=starts[1:], dtype=starts.dtype)
    return csr_array((distances, nodes, starts), shape=(len(rows), index.node_count))


def pairs_within(
    index: BaseIndex, rows: NDArray[np.uint32], limit: float, along: bool
) -> tuple[NDArray[np.uint32], NDArray[np.int32], NDArray[np.float64]]:
    """Return how many nodes each source has within the limit, and those nodes and distances."""
    most, free = _FEW_PAIRS, 0
    if len(rows) * index.node_count > most:
        free = free_memory()
        most = max(min(free // _PAIR_BYTES, 2**31 - 1), free // _WIDE_PAIR_BYTES)
    counts = _core.count_within(index._core, along, rows, limit, most, index._threads)
    if counts is None:
        raise LimitError(
            f"over {most:,} pairs lie within {limit:g}, more than the {size_text(free)} of free "
            "memory hold; ask for fewer sources at a time, or sum with splz.accessibility"
        )
    total = (int(counts.sum(dtype=np.int64)),)
    nodes, distances = results.result(total, np.int32), results.result(total, np.float64)
    _core.within(index._core, along, rows, limit, counts, nodes, distances, index._threads)
    return counts, nodes, distances
