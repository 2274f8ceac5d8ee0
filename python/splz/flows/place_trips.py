"""Checks trips that start or end at places, and hands them out in blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz._stored.sections import Stored
from splz.errors import InputError
from splz.places.terminals import Terminals, paired
from splz.places.values import rows_by_label
from splz.values import amounts
from splz.values.conversion import first_true, show
from splz.values.demand_matrix import finite_demand
from splz.values.trips import PairBlock

_BLOCK_TRIPS = 2**20


def place_trips(
    stored: Stored, origins: Any, destinations: Any, demand: Any
) -> tuple[Terminals, Terminals, Iterator[PairBlock]]:
    """Return the two ends of `Index.edge_loads`, and its trips by their numbers among those."""
    if getattr(demand, "ndim", None) != 2:
        demand = amounts.ordered(demand, "demand")
    if demand.ndim != 2:
        starts, ends, rows, columns = paired(stored, origins, destinations)
        return starts, ends, _blocks(rows, columns, amounts.demand(demand, len(rows), "trip"))
    starts, ends = Terminals.of(stored, origins), Terminals.of(stored, destinations)
    if hasattr(demand, "iloc"):
        rows = _labelled(stored, starts, demand.index, "row")
        demand = demand.to_numpy()[np.ix_(rows, _labelled(stored, ends, demand.columns, "column"))]
    if demand.shape != (len(starts), len(ends)):
        raise InputError(
            f"a demand matrix must have the shape {(len(starts), len(ends))} "
            f"of the origins and destinations, not {demand.shape}"
        )
    return starts, ends, _cells(stored, starts, ends, demand)


def _cells(stored: Stored, starts: Terminals, ends: Terminals, demand: Any) -> Iterator[PairBlock]:
    def checked(rows: NDArray[Any], columns: NDArray[Any], cells: Any) -> Iterator[PairBlock]:
        def place(at: int) -> str:
            origin, destination = starts.ids(stored)[rows[at]], ends.ids(stored)[columns[at]]
            return f"the trip from {show(origin)} to {show(destination)}"

        return _blocks(rows, columns, finite_demand(cells, place))

    if hasattr(demand, "tocoo"):
        cells = demand.tocoo(copy=False)
        yield from checked(cells.row, cells.col, cells.data)
        return
    step = max(1, _BLOCK_TRIPS // max(1, len(ends)))
    for first in range(0, len(starts), step):
        block = amounts.ordered(demand[first : first + step], "demand")
        rows, columns = np.nonzero(block != 0)
        yield from checked(rows + first, columns, block[rows, columns])


def _blocks(
    rows: NDArray[Any], columns: NDArray[Any], demand: NDArray[np.float64]
) -> Iterator[PairBlock]:
    for first in range(0, len(rows), _BLOCK_TRIPS):
        run = slice(first, first + _BLOCK_TRIPS)
        yield PairBlock(rows[run].astype(np.uint32), columns[run].astype(np.uint32), demand[run])


def _labelled(stored: Stored, ends: Terminals, labels: Any, line: str) -> NDArray[Any]:
    found = rows_by_label(stored, ends, labels, f"a {line} of the demand")
    if (at := first_true(found < 0)) is not None:
        raise InputError(f"the demand has no {line} for {show(ends.ids(stored)[at])}")
    return found
