"""Carries out the methods of `Index` that read many trees or many balls."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError, LimitError
from splz.places.terminals import Terminals
from splz.queries.index import BaseIndex
from splz.system import results
from splz.system.resources import free_memory, size_text
from splz.system.warning import warn
from splz.values.conversion import first_true
from splz.values.distance_limits import as_limit

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: A distance and a column. From 2^31 pairs on, SciPy also makes a copy with wider columns.
_PAIR_BYTES, _WIDE_PAIR_BYTES = 12, 20
#: Pairs with places are found in one pass, and then copied.
_COPIED_PAIR_BYTES = 28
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


def next_hops(index: BaseIndex, nodes: Any, destinations: Any, arriving_by: Any) -> Any:
    """Carry out `Index.next_hops`."""
    starts, ends = index._pairs(nodes, destinations)
    arrivals = None
    if arriving_by is not None:
        arrivals = _arrivals(index, arriving_by, len(starts), np.ndim(nodes) == 0)
    elif index._stored.counts.has_turns:
        warn(
            "this network has turn rules, and these hops are for travellers who start at their "
            "nodes; for one who is under way, give the last edge as arriving_by (-1 for none)"
        )
    hops = _core.next_hops(index._core, starts, ends, arrivals, index._threads)
    # Under the mask, a node stays where it is.
    found = np.ma.MaskedArray(index.ids.take(np.where(hops < 0, starts, hops)), hops < 0)
    return found[0] if np.isscalar(nodes) and np.isscalar(destinations) else found


def _arrivals(index: BaseIndex, edges: Any, count: int, is_one_node: bool) -> NDArray[np.uint32]:
    """Return a flat row of edge numbers per pair, with 2^32 - 1 for none."""
    given = np.asarray(edges)
    rows = given.reshape(1, -1) if given.ndim < (2 if is_one_node else 1) else given
    rows = rows[:, None] if rows.ndim == 1 else rows
    if (rows.size and rows.dtype.kind not in "iu") or rows.ndim > 2 or len(rows) not in (1, count):
        raise InputError(
            f"arriving_by must hold an edge number, or a row of them, for each of {count:,} nodes, "
            f"not {given.dtype} of shape {given.shape}"
        )
    if (at := first_true((rows.ravel() < -1) | (rows.ravel() >= index.edge_count))) is not None:
        raise InputError(
            f"arriving_by has {rows.ravel()[at]} in row {at // rows.shape[1]}, which is neither -1 "
            f"nor an edge number from 0 to {index.edge_count - 1:,}"
        )
    return np.broadcast_to(rows, (count, rows.shape[1])).astype(np.uint32).ravel()


class SparseRows(NamedTuple):
    """How many targets each source has within a limit, and those targets and their costs."""

    counts: NDArray[np.uint32]
    targets: NDArray[np.int32]
    costs: NDArray[np.float64]


def within(index: BaseIndex, sources: Any, limit: Any, targets: Any) -> csr_array[np.float64]:
    """Carry out `Index.within`."""
    from scipy.sparse import csr_array

    rows, longest = Terminals.of(index._stored, sources), as_limit(limit)
    if rows.places is None and targets is None:
        found, width = pairs_within(index, rows.node, longest, along=True), index.node_count
    else:
        ends = Terminals.of(index._stored, targets)
        found, width = rows_within(index, rows, ends, longest, along=True), len(ends)
    starts: NDArray[Any] = np.zeros(
        len(rows) + 1, np.int32 if len(found.costs) < 2**31 else np.int64
    )
    np.cumsum(found.counts, out=starts[1:], dtype=starts.dtype)
    return csr_array((found.costs, found.targets, starts), shape=(len(rows), width))


def pairs_within(
    index: BaseIndex, rows: NDArray[np.uint32], limit: float, along: bool
) -> SparseRows:
    """Return the nodes within the limit of each source."""
    most, free = _FEW_PAIRS, 0
    if len(rows) * index.node_count > most:
        free = free_memory()
        most = max(min(free // _PAIR_BYTES, 2**31 - 1), free // _WIDE_PAIR_BYTES)
    counts = _core.count_within(index._core, along, rows, limit, most, index._threads)
    if counts is None:
        raise _too_many_pairs(most, limit, free)
    total = (int(counts.sum(dtype=np.int64)),)
    nodes, distances = results.result(total, np.int32), results.result(total, np.float64)
    _core.within(index._core, along, rows, limit, counts, nodes, distances, index._threads)
    return SparseRows(counts, nodes, distances)


def rows_within(
    index: BaseIndex, sources: Terminals, targets: Terminals, limit: float, along: bool
) -> SparseRows:
    """Do the same for any sources and targets."""
    free = free_memory() if len(sources) * len(targets) > _FEW_PAIRS else 0
    most = free // _COPIED_PAIR_BYTES or _FEW_PAIRS
    if (found := index._between(sources, targets, along).within(limit, most)) is None:
        raise _too_many_pairs(most, limit, free)
    return SparseRows(found.counts, found.targets, found.costs)


def _too_many_pairs(most: int, limit: float, free: int) -> LimitError:
    return LimitError(
        f"over {most:,} pairs lie within {limit:g}, more than the {size_text(free)} of free "
        "memory hold; ask for fewer sources at a time, or sum with splz.accessibility"
    )
