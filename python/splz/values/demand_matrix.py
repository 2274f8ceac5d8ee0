"""Checks an origin-destination matrix, and hands it out a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.ids import NodeIds
from splz.values.conversion import Locator, as_array, as_floats, first_true, show
from splz.values.labels import find_labels, label_positions

_Positions = NDArray[np.uint32]
#: About how many cells are converted to float64 at a time.
_BLOCK_CELLS = 2**22
#: So that several threads have work even if rows are very long.
_FEWEST_BLOCK_ROWS = 8


@dataclass(frozen=True)
class DemandBlock:
    """Demand with a row per source and a column per target, flat."""

    sources: _Positions
    targets: _Positions
    demand: NDArray[np.float64]


class DemandMatrix:
    """A dense or sparse matrix or a data frame, and the positions of its rows and columns."""

    def __init__(self, ids: NodeIds, origins: Any, destinations: Any, cells: Any) -> None:
        starts = label_positions(ids, origins, "origin {}".format)
        ends = label_positions(ids, destinations, "destination {}".format)
        if starts.ndim != 1 or cells.shape != starts.shape + ends.shape:
            raise InputError(
                f"a demand matrix must have the shape {starts.shape + ends.shape} "
                f"of the origins and destinations, not {cells.shape}"
            )
        if hasattr(cells, "iloc"):
            starts = _labelled(ids, cells.index, starts, "row", "origins")
            ends = _labelled(ids, cells.columns, ends, "column", "destinations")
        self.origins, self.destinations, self._ids, self._cells = starts, ends, ids, cells

    def blocks(self, *, by_destination: bool) -> Iterator[DemandBlock]:
        """Yield a dense matrix as runs of its rows, or of its columns turned into rows."""
        sides = self.origins, self.destinations
        sources, targets = sides[::-1] if by_destination else sides
        cells = getattr(self._cells, "iloc", self._cells)
        step = max(_FEWEST_BLOCK_ROWS, _BLOCK_CELLS // max(1, len(targets)))
        for start in range(0, len(sources), step):
            run = slice(start, start + step)
            block = as_array(cells[:, run]).T if by_destination else as_array(cells[run])

            def place(cell: int, start: int = start) -> str:
                source, target = divmod(cell + start * len(targets), len(targets))
                return self.place(*((target, source) if by_destination else (source, target)))

            yield DemandBlock(sources[run], targets, finite_demand(block.ravel(), place))

    def place(self, row: int, column: int) -> str:
        """Name a cell for a message."""
        origin, destination = self._ids.take([self.origins[row], self.destinations[column]])
        return f"the trip from node {show(origin)} to node {show(destination)}"


def finite_demand(values: NDArray[Any], place: Locator) -> NDArray[np.float64]:
    """Return flat demand as contiguous floats."""
    floats = np.require(as_floats(values, "demand", place), requirements=["C", "A"])
    if (at := first_true(~np.isfinite(floats))) is not None:
        raise InputError(f"the demand of {place(at)} is {floats[at]}, not a finite number")
    return floats


def _labelled(ids: NodeIds, labels: Any, named: _Positions, line: str, role: str) -> _Positions:
    """Return the nodes of a frame's rows or columns, which may be the `named` in another order."""
    found = find_labels(ids, labels)
    if np.array_equal(np.sort(found), np.sort(named)):
        return found.astype(np.uint32)
    if np.array_equal(labels, np.arange(len(named))):
        return named
    at = first_true(~np.isin(found, named))
    fault = "one is missing" if at is None else f"one is {show(labels[at])}"
    raise InputError(
        f"the {line} labels of the demand must be the {role}, but {fault}; "
        "pass demand.to_numpy() to go by their order alone"
    )
