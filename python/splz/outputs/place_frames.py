"""Places as a table, and values that belong to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from splz.errors import InputError
from splz.system.optional import require
from splz.values.amounts import ordered
from splz.values.conversion import first_true, show


def place_frame(places: Any, *, geometry: bool = True) -> Any:
    """Return a row per place of a GeoDataFrame, a GeoSeries, or what `Index.locate` gives."""
    if isinstance(places, pd.Series) and hasattr(places, "crs"):
        return require("geopandas", "geo").GeoDataFrame(geometry=places.rename("geometry"))
    if isinstance(places, pd.DataFrame) and getattr(places, "active_geometry_name", None):
        return places
    if not isinstance(places, pd.Series | pd.DataFrame | pd.Index) and hasattr(places, "to_frame"):
        return places.to_frame(geometry=geometry)
    raise InputError(
        "places must come from index.locate, or be a GeoDataFrame or GeoSeries with geometry, "
        f"not a {type(places).__name__}"
    )


def per_place(values: Any, frame: pd.DataFrame, name: str) -> Any:
    """Return a Series by row, from one value, an array, or a mapping or Series by label."""
    labels, rows = frame.index, pd.RangeIndex(len(frame))
    if isinstance(values, Mapping):
        values = pd.Series(values)
    if isinstance(values, pd.Series):
        is_unlabelled = values.index.equals(rows) and not values.index.isin(labels).all()
        if not (is_unlabelled or values.index.equals(labels)):
            if (at := first_true(~values.index.isin(labels))) is not None:
                raise InputError(
                    f"{name}: no place has the label {show(values.index[at])}; "
                    "to go by order, pass an array"
                )
            if (at := first_true(values.index.duplicated())) is not None:
                raise InputError(f"{name} has several values for place {show(values.index[at])}")
            values = values.reindex(labels)
        return values.set_axis(rows)
    if pd.api.types.is_scalar(values):
        return pd.Series(values, index=rows)
    is_kept = isinstance(values, pd.api.extensions.ExtensionArray | np.ma.MaskedArray)
    array = values if is_kept else ordered(values, name)
    if array.shape != rows.shape:
        raise InputError(
            f"{name} must have one value per place, shape {rows.shape}, not {array.shape}"
        )
    return pd.Series(array).infer_objects()
