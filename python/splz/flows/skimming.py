"""Sums values along the routes between many nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.flows.directions import edge_values, warn_of_unknown_sides
from splz.queries.index import BaseIndex
from splz.system import results
from splz.system.warning import warn
from splz.values.conversion import first_true, show
from splz.values.names import is_measure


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
        index = self._index
        rows = index.ids.positions(sources)
        if targets is None:
            columns = np.arange(index.node_count, dtype=np.uint32)
        else:
            columns = index.ids.positions(targets)
        out = results.result((*rows.shape, *columns.shape), np.float64)
        ends = rows.ravel(), columns.ravel()
        _core.skim(index._core, *ends, self._values.ravel(), results.flat(out), index._threads)
        # The least of the sums is NaN if any is.
        if self._gap is not None and np.isnan(out.min(initial=0)):
            warn(f"some sums are NaN, since their routes use edges where {self._gap}")
        return out if out.shape else out[()]


def skim(index: BaseIndex, values: Any, sources: Any, targets: Any) -> NDArray[np.float64]:
    """Carry out `Index.skim`."""
    return Skimmer(index, values).skim(sources, targets)
