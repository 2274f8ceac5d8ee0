"""What closing each road alone would cost, for all roads at once."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_index
from splz.analysis.passes import Report, progress_bar
from splz.errors import InputError
from splz.queries.index import BaseIndex
from splz.system import results
from splz.values import amounts
from splz.values.demand_matrix import DemandBlock
from splz.values.trips import PairBlock, trip_blocks

if TYPE_CHECKING:
    import pandas as pd

BOTH_WAYS = "both-ways"
#: Trips are solved once this many wait. More at a time is quicker, and takes more memory.
_LOT = 2**23


def closure_costs(
    index: BaseIndex,
    origins: Any,
    destinations: Any,
    demand: Any,
    *,
    groups: Any = None,
    progress: bool | Literal["auto"] = "auto",
) -> pd.DataFrame:
    """Return for each edge the exact effect on the trips of closing it alone, in both directions.

    >>> graph = splz.Graph.from_arrays([0, 1, 0, 2], [1, 2, 2, 3], [1, 1, 5, 1])
    >>> splz.closure_costs(splz.build(graph), [0], [3], [10])  # doctest: +NORMALIZE_WHITESPACE
          extra  lost  affected
    edge
    0      30.0   0.0      10.0
    1      30.0   0.0      10.0
    2       0.0   0.0       0.0
    3       0.0  10.0      10.0

    `extra` is the sum of demand times added distance, over the trips that still have a route.
    `lost` is the demand that had a route and now has none, and `affected` the demand that gets
    longer or is lost. A trip with an equally short way round does not count.

    Args:
        origins, destinations, demand: The trips between nodes, as for `Index.edge_loads`.
        groups: The edges that close together, each of which then has its group's values:
            "both-ways" for all between the same two nodes, or those that share a label. Give one
            label per edge, or an attribute's name. An edge without a label closes alone.
        progress: Whether to show a progress bar; "auto" does on a terminal.
    """
    import pandas as pd

    check_index(index, "closure_costs")
    grouping = _grouping(index, groups)
    trips = index.ids, _lasting(origins), _lasting(destinations), _lasting(demand)
    # A first look at all the trips, so that a bad one does not cost the work on those before it.
    total = 0
    for block in trip_blocks(*trips, by_destination=False, stacklevel=2):
        total += len(block.demand)
    costs = results.zeros(3 * index.edge_count)
    with progress_bar(progress, "Closures") as report:
        closures = _core.Closures(index._core, grouping, index._threads, report)
        blocks = trip_blocks(*trips, by_destination=False, stacklevel=None)
        unrouted = _solve(index, closures, blocks, total, report)
        closures.write_costs(costs)
    if not np.isfinite(costs).all():
        raise InputError("the sums are too large for a float; scale the demand down")
    if unrouted:
        message = f"{unrouted:,} of {total:,} trips have no route at all, and count for no edge"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    frame = pd.DataFrame(costs.reshape(-1, 3), columns=["extra", "lost", "affected"])
    return frame.rename_axis("edge")


def detours(
    index: BaseIndex, *, groups: Any = None, progress: bool | Literal["auto"] = "auto"
) -> NDArray[np.float64]:
    """Return for each edge the distance from its tail to its head while it is closed, or inf.

    >>> splz.detours(splz.build(splz.Graph.from_arrays([0, 1, 0], [1, 2, 2], [1, 1, 5])))
    array([inf, inf,  2.])

    `groups` and `progress` are as for `closure_costs`.
    """
    check_index(index, "detours")
    grouping = _grouping(index, groups)
    with progress_bar(progress, "Detours") as report:
        return _core.detours(index._core, grouping, index._threads, report)


def _lasting(values: Any) -> Any:
    """Return values that can be read twice."""
    return list(values) if isinstance(values, Iterator) else values


def _solve(
    index: BaseIndex,
    closures: _core.Closures,
    blocks: Iterable[PairBlock | DemandBlock],
    total: int,
    report: Report,
) -> int:
    """Add all `total` trips to `closures`, and count those that have no route."""
    unrouted = solved = queued = 0

    def report_lot(share: float) -> None:
        report((solved + share * (queued - solved)) / max(total, 1))

    for block in blocks:
        queue = closures.queue_pairs if isinstance(block, PairBlock) else closures.queue_matrix
        waiting = queue(block.sources, block.targets, block.demand)
        queued += len(block.demand)
        if waiting >= _LOT or queued == total:
            unrouted += closures.solve(index._core, index._threads, report_lot)
            solved = queued
    return unrouted


def _grouping(index: BaseIndex, groups: Any) -> NDArray[np.uint32] | bool:
    """Return each edge's group, numbered from 0; or without labels, whether it is both ways."""
    if groups is None or (isinstance(groups, str) and groups == BOTH_WAYS):
        return groups is not None
    import pandas as pd

    edges, count = index._stored.edge_labels, index.edge_count
    if isinstance(groups, str):
        try:
            labels = edges.attribute(groups)
        except InputError as error:
            raise InputError(f"groups must be {BOTH_WAYS!r} or an attribute: {error}") from None
    else:
        labels = amounts.ordered(edges.in_edge_order(groups, "groups"), "groups")
    if labels.shape != (count,):
        raise InputError(
            f"groups must have one label per edge, shape ({count},), not {labels.shape}"
        )
    try:
        numbers, distinct = pd.factorize(labels)
    except TypeError as error:
        raise InputError(f"groups must be numbers or text, one per edge: {error}") from None
    is_blank = [isinstance(label, str) and not label.strip() for label in distinct.tolist()]
    # A missing label has the number -1, and so takes the last entry.
    alone = np.array([*is_blank, True])[numbers]
    numbers[alone] = len(distinct) + np.arange(np.count_nonzero(alone))
    return np.unique(numbers, return_inverse=True)[1].astype(np.uint32)
