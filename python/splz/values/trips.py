"""Checks trips given as lists, or as a dense or sparse matrix, and hands them out in blocks.

So memory does not grow with their number.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.ids import NodeIds
from splz.values import amounts
from splz.values.conversion import Locator, as_array
from splz.values.demand_matrix import DemandBlock, DemandMatrix, finite_demand
from splz.values.labels import label_positions

_BLOCK_TRIPS = 2**20


@dataclass(frozen=True)
class PairBlock:
    """A source, a target and a demand per trip."""

    sources: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    demand: NDArray[np.float64]

    def turned(self) -> "PairBlock":
        """Return the same trips, from their targets to their sources."""
        return PairBlock(self.targets, self.sources, self.demand)


def trip_blocks(
    ids: NodeIds,
    origins: Any,
    destinations: Any,
    demand: Any,
    *,
    by_destination: bool,
    stacklevel: int | None,
) -> Iterator[PairBlock | DemandBlock]:
    """Yield a dense matrix as runs of its rows, and any other trips as pairs.

    Args:
        ids: The nodes that `origins` and `destinations` name.
        origins: As for `Index.edge_loads`.
        destinations: Likewise.
        demand: Likewise.
        by_destination: Whether the blocks' sources are the destinations, for reversed arcs.
        stacklevel: Of the warnings, counted from the function that loops over the blocks.
            None gives no warnings, for a second look at the same trips.
    """
    if stacklevel is not None and _are_misaligned(origins, destinations, demand):
        message = (
            "origins, destinations and demand have the same labels in different orders, and are "
            "paired by their order; take them from one table, or pass arrays"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
    if getattr(demand, "ndim", None) != 2:
        demand = amounts.ordered(demand, "demand")
    if demand.ndim != 2:
        pairs = _listed(ids, origins, destinations, demand, stacklevel)
    elif hasattr(demand, "tocoo"):
        pairs = _sparse(DemandMatrix(ids, origins, destinations, demand), demand.tocoo(copy=False))
    else:
        matrix = DemandMatrix(ids, origins, destinations, demand)
        yield from matrix.blocks(by_destination=by_destination)
        return
    for block in pairs:
        yield block.turned() if by_destination else block


def _sparse(matrix: DemandMatrix, stored: Any) -> Iterator[PairBlock]:
    def place(trip: int) -> str:
        return matrix.place(stored.row[trip], stored.col[trip])

    for run in _runs(len(stored.data)):
        starts, ends = matrix.origins[stored.row[run]], matrix.destinations[stored.col[run]]
        yield PairBlock(starts, ends, finite_demand(stored.data[run], _within(run, place)))


def _listed(
    ids: NodeIds, origins: Any, destinations: Any, demand: NDArray[Any], stacklevel: int | None
) -> Iterator[PairBlock]:
    origins, destinations = as_array(origins), as_array(destinations)
    shapes = {origins.shape, destinations.shape} - {()}
    if len(shapes) > 1 or max(origins.ndim, destinations.ndim) > 1:
        raise InputError(
            f"pairs need two flat lists of one length, not {origins.shape} and {destinations.shape}"
        )
    (count,) = shapes.pop() if shapes else (1,)
    if demand.shape not in ((), (count,)):
        raise InputError(
            f"demand must have one number per trip, shape ({count},), not {demand.shape}"
        )
    staying = 0
    for run in _runs(count):
        parts = [part[run] if part.ndim else part for part in (origins, destinations, demand)]
        starts = label_positions(ids, parts[0], _within(run, "the origin of trip {}".format))
        ends = label_positions(ids, parts[1], _within(run, "the destination of trip {}".format))
        per_trip = finite_demand(parts[2].reshape(-1), _within(run, "trip {}".format))
        starts, ends, per_trip = (_spread(part, run) for part in (starts, ends, per_trip))
        staying += int(np.count_nonzero(starts == ends))
        yield PairBlock(starts, ends, per_trip)
    if stacklevel is not None and staying == count > 1:
        message = (
            "every trip ends where it starts, so no edge is loaded; origins and destinations are "
            "paired one by one, unless demand is a matrix, such as "
            "numpy.ones((len(origins), len(destinations)))"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 2)


def _runs(count: int) -> list[slice]:
    return [slice(at, min(at + _BLOCK_TRIPS, count)) for at in range(0, count, _BLOCK_TRIPS)]


def _spread(values: NDArray[Any], run: slice) -> NDArray[Any]:
    """Return one value per trip of `run`, where a single one stands for all."""
    length = run.stop - run.start
    return values if values.shape == (length,) else np.repeat(values, length)


def _within(run: slice, place: Callable[[int], str]) -> Locator:
    return lambda trip: place(run.start + trip)


def _are_misaligned(*columns: Any) -> bool:
    """Whether some are Series that pandas would pair differently than their order does."""
    labels = [column.index for column in columns if hasattr(column, "iloc") and column.ndim == 1]
    return getattr(columns[-1], "ndim", None) != 2 and any(
        len(other) == len(labels[0]) and not other.equals(labels[0]) and other.isin(labels[0]).all()
        for other in labels[1:]
    )
