"""Puts trips on their routes, a block at a time, so that memory does not grow with their number."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError
from splz.flows.directions import exchange_rows
from splz.queries.index import BaseIndex
from splz.system import results
from splz.values import amounts
from splz.values.conversion import Locator, as_array
from splz.values.demand_matrix import DemandMatrix, finite_demand
from splz.values.labels import label_positions

_BLOCK_TRIPS = 2**20
#: From `edge_loads` here, past `Index.edge_loads`, to its caller.
_CALLER = 3


@dataclass
class _Loader:
    """The loads so far, and counts of the trips behind them."""

    index: BaseIndex
    loads: NDArray[np.float64]
    trips: int = 0
    unrouted: int = 0
    #: Trips of a list that end where they start.
    staying: int = 0

    def add_pairs(
        self, starts: NDArray[np.uint32], ends: NDArray[np.uint32], demand: NDArray[np.float64]
    ) -> None:
        pairs = (ends, starts) if self.index.direction == "in" else (starts, ends)
        core, threads = self.index._core, self.index._threads
        self.unrouted += core.add_edge_loads(*pairs, demand, self.loads, threads)
        self.trips += len(demand)

    def add_dense(self, matrix: DemandMatrix) -> None:
        core, threads = self.index._core, self.index._threads
        for block in matrix.blocks(by_destination=self.index.direction == "in"):
            self.unrouted += _core.add_matrix_loads(
                core, block.sources, block.targets, block.demand, self.loads, threads
            )
            self.trips += len(block.demand)

    def add_sparse(self, matrix: DemandMatrix, stored: Any) -> None:
        def place(trip: int) -> str:
            return matrix.place(stored.row[trip], stored.col[trip])

        for run in _runs(len(stored.data)):
            starts, ends = matrix.origins[stored.row[run]], matrix.destinations[stored.col[run]]
            self.add_pairs(starts, ends, finite_demand(stored.data[run], _within(run, place)))

    def add_list(self, origins: Any, destinations: Any, demand: NDArray[Any]) -> None:
        origins, destinations = as_array(origins), as_array(destinations)
        shapes = {origins.shape, destinations.shape} - {()}
        if len(shapes) > 1 or max(origins.ndim, destinations.ndim) > 1:
            raise InputError(
                "pairs need two flat lists of one length, "
                f"not {origins.shape} and {destinations.shape}"
            )
        (count,) = shapes.pop() if shapes else (1,)
        if demand.shape not in ((), (count,)):
            raise InputError(
                f"demand must have one number per trip, shape ({count},), not {demand.shape}"
            )
        ids = self.index.ids
        for run in _runs(count):
            parts = [part[run] if part.ndim else part for part in (origins, destinations, demand)]
            starts = label_positions(ids, parts[0], _within(run, "the origin of trip {}".format))
            ends = label_positions(ids, parts[1], _within(run, "the destination of trip {}".format))
            per_trip = finite_demand(parts[2].reshape(-1), _within(run, "trip {}".format))
            starts, ends, per_trip = (_spread(part, run) for part in (starts, ends, per_trip))
            self.staying += int(np.count_nonzero(starts == ends))
            self.add_pairs(starts, ends, per_trip)


def edge_loads(
    index: BaseIndex, origins: Any, destinations: Any, demand: Any, by_direction: bool
) -> NDArray[np.float64]:
    """Carry out `Index.edge_loads`."""
    if _are_misaligned(origins, destinations, demand):
        message = (
            "origins, destinations and demand have the same labels in different orders, and are "
            "paired by their order; take them from one table, or pass arrays"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=_CALLER)
    if getattr(demand, "ndim", None) != 2:
        demand = amounts.ordered(demand, "demand")
    loader = _Loader(index, results.zeros(index.edge_count * (2 if by_direction else 1)))
    if demand.ndim != 2:
        loader.add_list(origins, destinations, demand)
    elif hasattr(demand, "tocoo"):
        matrix = DemandMatrix(index.ids, origins, destinations, demand)
        loader.add_sparse(matrix, demand.tocoo(copy=False))
    else:
        loader.add_dense(DemandMatrix(index.ids, origins, destinations, demand))
    amounts.warn_of_unrouted(loader.unrouted, loader.trips, stacklevel=_CALLER)
    if loader.staying == loader.trips > 1:
        message = (
            "every trip ends where it starts, so no edge is loaded; origins and destinations are "
            "paired one by one, unless demand is a matrix, such as "
            "numpy.ones((len(origins), len(destinations)))"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=_CALLER)
    if not by_direction:
        return loader.loads
    rows = loader.loads.reshape(2, index.edge_count)
    exchange_rows(index, rows)
    return rows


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
