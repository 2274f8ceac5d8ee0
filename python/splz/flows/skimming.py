"""Sums values along the routes between many nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.flows.directions import edge_values, warn_of_unknown_sides
from splz.places.terminals import Terminals
from splz.queries.index import BaseIndex
from splz.system import results
from splz.system.warning import warn
from splz.values.conversion import first_true, show
from splz.values.names import is_measure

#: About how many trips between places are summed at a time.
_BLOCK_TRIPS = 2**20


class Skimmer:
    """Values per edge, checked once for any number of skims."""

    def __init__(self, index: BaseIndex, values: Any) -> None:
        self._index = index
        self._values = edge_values(index._stored.edge_labels, values, "values")
        self._gap = None
        if isinstance(values, str):
            fault = "missing"
            # In a pair of costs, a negative one marks a closure that the weights may ignore.
            if self._values.ndim == 2 and is_measure(values) and (self._values < 0).any():
                self._values[self._values < 0] = np.nan
                fault = "missing or negative"
            edge = first_true(np.isnan(np.atleast_2d(self._values).min(axis=0)))
            self._gap = None if edge is None else f"{show(values)} is {fault}, as on edge {edge}"
        if self._values.ndim == 2:
            warn_of_unknown_sides(index)

    def skim(self, sources: Any, targets: Any) -> NDArray[np.float64]:
        """Return the sums, shaped like `Index.distances`."""
        index, values = self._index, self._values.ravel()
        starts, ends = Terminals.of(index._stored, sources), Terminals.of(index._stored, targets)
        out = results.result(starts.shape + ends.shape, np.float64)
        flat, width = results.flat(out), len(ends)
        if starts.places is None and ends.places is None:
            _core.skim(index._core, starts.node, ends.node, values, flat, index._threads)
        else:
            between = index._between(starts, ends)
            for first in range(0, out.size, _BLOCK_TRIPS):
                block = flat[first : first + _BLOCK_TRIPS]
                rows, columns = np.divmod(np.arange(first, first + len(block)), width)
                between.per_trip(rows.astype(np.uint32), columns.astype(np.uint32), values, block)
        self._warn_of_gaps(out)
        return out if out.shape else out[()]

    def per_trip(
        self,
        starts: Terminals,
        ends: Terminals,
        rows: NDArray[np.uint32],
        columns: NDArray[np.uint32],
    ) -> NDArray[np.float64]:
        """Return a sum per trip, whose ends are `starts[rows]` and `ends[columns]`."""
        out = results.result(rows.shape, np.float64)
        self._index._between(starts, ends).per_trip(rows, columns, self._values.ravel(), out)
        self._warn_of_gaps(out)
        return out

    def _warn_of_gaps(self, sums: NDArray[np.float64]) -> None:
        # The least of the sums is NaN if any is.
        if self._gap is not None and np.isnan(sums.min(initial=0)):
            warn(f"some sums are NaN, since their routes use edges where {self._gap}")


def skim(index: BaseIndex, values: Any, sources: Any, targets: Any) -> NDArray[np.float64]:
    """Carry out `Index.skim`."""
    return Skimmer(index, values).skim(sources, targets)
