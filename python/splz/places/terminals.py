"""Places or node ids, as the core takes them for the ends of trips."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz._stored.sections import Stored
from splz.errors import InputError
from splz.places import Places
from splz.places.units import weight_unit
from splz.system.warning import warn


def has_places(*arguments: object) -> bool:
    """Whether any argument is `Places`."""
    return any(isinstance(argument, Places) for argument in arguments)


@dataclass(frozen=True, eq=False)
class Terminals:
    """Flat arrays for the core's type of this name, with the `shape` that they add to a result."""

    shape: tuple[int, ...]
    node: NDArray[np.uint32]
    places: Places | None = None
    edge: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    twins: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    fraction: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    access: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    point: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    #: The labels of a Series of node ids.
    labels: Any = None

    @classmethod
    def of(cls, stored: Stored, given: Any) -> Terminals:
        """Check places or node ids. None stands for every node."""
        if not isinstance(given, Places):
            ids = stored.ids
            nodes = np.arange(len(ids), dtype=np.uint32) if given is None else ids.positions(given)
            labels = given.index if hasattr(given, "iloc") and given.ndim == 1 else None
            return cls(nodes.shape, nodes.ravel(), labels=labels)
        source = given._source
        if source.network != stored.fingerprint:
            raise InputError(
                "these places were located on another network, whose edges differ from this "
                "one's; put them on this one with index.locate(places)"
            )
        unit = source.unit and weight_unit(stored)
        if unit not in (None, source.unit) and given.distance.any():
            warn(
                f"the access of these places is in {source.unit}, but this index's weights are in "
                f"{unit}; call index.locate(places) to count it alike"
            )
        return cls._of_places(given)

    @classmethod
    def _of_places(cls, places: Places) -> Terminals:
        fraction = np.nan_to_num(places.fraction.ravel())
        # -1 becomes the core's "none".
        edge = np.where((fraction > 0) & (fraction < 1), places.edge.ravel(), -1).astype(np.uint32)
        node, twins = places._node.ravel().astype(np.uint32), places._source.twins
        access, point = places.access.ravel(), places.points.ravel()
        return cls(places.edge.shape, node, places, edge, twins, fraction, access, point)

    def __len__(self) -> int:
        return len(self.node)

    def __getitem__(self, chosen: Any) -> Terminals:
        if self.places is None:
            nodes = np.ascontiguousarray(self.node[chosen])
            return Terminals(nodes.shape, nodes)
        if self.shape:
            return self._of_places(self.places[chosen])
        return self if len(self.node[chosen]) else Terminals((0,), self.node[:0])

    def ids(self, stored: Stored) -> Any:
        """Return what the user calls them, as a pandas Index."""
        import pandas as pd

        return pd.Index(stored.ids.take(self.node)) if self.places is None else self.places.ids

    def distinct(self) -> tuple[Terminals, NDArray[np.uint32]]:
        """Return each terminal once, and for each of these its number among those."""
        keys = self.node if self.places is None else self.places._row.ravel()
        _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        return self[first], numbers.astype(np.uint32)


def paired(
    stored: Stored, sources: Any, targets: Any
) -> tuple[Terminals, Terminals, NDArray[np.uint32], NDArray[np.uint32]]:
    """Return the distinct sources and targets of some pairs, and each pair's numbers among them."""
    starts, ends = Terminals.of(stored, sources), Terminals.of(stored, targets)
    if len({starts.shape, ends.shape} - {()}) > 1 or max(len(starts.shape), len(ends.shape)) > 1:
        raise InputError(
            f"pairs need two flat lists of one length, not {starts.shape} and {ends.shape}"
        )
    (starts, rows), (ends, columns) = starts.distinct(), ends.distinct()
    rows, columns = np.broadcast_arrays(rows, columns)
    return starts, ends, rows.flatten(), columns.flatten()
