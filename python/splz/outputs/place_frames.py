"""Places as a table, and values that belong to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz.analysis.edge_costs import closed_edges
from splz.errors import InputError
from splz.places import Places
from splz.places.terminals import Terminals
from splz.places.values import rows_by_label
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.values.amounts import ordered
from splz.values.conversion import first_true, show


@dataclass(frozen=True, eq=False)
class PlaceRows:
    """A row per place, and where those from `Index.locate` lie on the network."""

    frame: Any
    located: Places | None = None

    @classmethod
    def of(cls, places: Any, *, geometry: bool = True) -> Self:
        """Take a GeoDataFrame, a GeoSeries, or what `Index.locate` gives."""
        if isinstance(places, cls):
            return places
        if isinstance(places, Places):
            return cls(places.to_frame(geometry=geometry), places)
        if isinstance(places, pd.Series) and hasattr(places, "crs"):
            return cls(require("geopandas", "geo").GeoDataFrame(geometry=places.rename("geometry")))
        if isinstance(places, pd.DataFrame) and getattr(places, "active_geometry_name", None):
            return cls(places)
        raise InputError(
            "places must come from index.locate, or be a GeoDataFrame or GeoSeries with geometry, "
            f"not a {type(places).__name__}"
        )

    def cut_off(self, index: BaseIndex) -> NDArray[np.bool_]:
        """Mark the located places that have no edge, or only closed ones."""
        if (places := self.located) is None:
            return np.zeros(len(self.frame), np.bool_)
        is_cut_off = places.edge.ravel() < 0
        # They may be shown on another network, such as the one with a new bridge.
        if places._source.network != index._stored.fingerprint:
            return is_cut_off
        ends, closed = Terminals._of_places(places), closed_edges(index)
        is_inside = ends.edge < index.edge_count
        open_ends = np.array(index._stored.edges.ends())[:, ~closed]
        is_cut_off |= ~is_inside & ~np.isin(ends.node, open_ends)
        rows = np.flatnonzero(is_inside)
        edge = ends.edge[rows]
        # Routes may also use the other rows of the same road, whose `twins` form a ring.
        while len(rows):
            rows, edge = rows[closed[edge]], ends.twins[edge[closed[edge]]] // 2
            is_round = edge == ends.edge[rows]
            is_cut_off[rows[is_round]] = True
            rows, edge = rows[~is_round], edge[~is_round]
        return is_cut_off

    def aligned(self, index: BaseIndex, values: Any, name: str) -> Any:
        """Return a Series by row, from one value, an array, or a mapping or Series by label."""
        rows = pd.RangeIndex(len(self.frame))
        if isinstance(values, Mapping):
            values = pd.Series(values)
        if isinstance(values, pd.Series):
            if self.located is None:
                return _by_label(values, self.frame.index, name).set_axis(rows)
            ends = Terminals._of_places(self.located)
            found = rows_by_label(index._stored, ends, values.index, name)
            return values.reset_index(drop=True).reindex(found).set_axis(rows)
        if pd.api.types.is_scalar(values):
            return pd.Series(values, index=rows)
        is_kept = isinstance(values, pd.api.extensions.ExtensionArray | np.ma.MaskedArray)
        array = values if is_kept else ordered(values, name)
        if array.shape != rows.shape:
            raise InputError(
                f"{name} must have one value per place, shape {rows.shape}, not {array.shape}"
            )
        return pd.Series(array).infer_objects()


def _by_label(values: Any, labels: Any, name: str) -> Any:
    """Return a Series in the order of `labels`."""
    own = values.index
    is_unlabelled = own.equals(pd.RangeIndex(len(labels))) and not own.isin(labels).all()
    if is_unlabelled or own.equals(labels):
        return values
    if (at := first_true(~own.isin(labels))) is not None:
        raise InputError(
            f"{name}: no place has the label {show(own[at])}; to go by order, pass an array"
        )
    if (at := first_true(own.duplicated())) is not None:
        raise InputError(f"{name} has several values for place {show(own[at])}")
    return values.reindex(labels)
