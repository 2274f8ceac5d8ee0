"""Values per node or per edge as pandas holds them, where labels count and gaps are allowed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz.errors import InputError
from splz.ids import NodeIds
from splz.values.amounts import labelled, ordered
from splz.values.conversion import first_true, show, whole_numbers
from splz.values.edge_labels import EdgeLabels
from splz.values.labels import label_positions


def ids_with_gaps(ids: NodeIds, positions: NDArray[Any]) -> Any:
    """Return a pandas array of the ids at `positions`, missing where one is negative."""
    return with_gaps(ids.take(np.maximum(positions, 0)), positions < 0)


def with_gaps(values: NDArray[Any], is_missing: NDArray[np.bool_]) -> Any:
    """Return a pandas array with gaps, in which integers stay exact."""
    return pd.Series(pd.array(values)).mask(is_missing).array


def per_node(values: Any, ids: NodeIds, name: str) -> Any:
    """Return a Series by position, from one value, an array, or a mapping or Series by id."""
    return _aligned(
        values, len(ids), lambda labels: label_positions(ids, labels, lambda _: name), name, "node"
    )


def per_edge(values: Any, edges: EdgeLabels, name: str) -> Any:
    """Return a Series by edge number, from one value, an array, or a mapping or Series by it.

    A Series may also be labelled by an attribute such as `link_id`.
    """
    count = edges.count
    if isinstance(values, pd.Series):
        values = _by_edge_number(values, edges, name)

    def numbers(labels: Any) -> NDArray[Any]:
        found = whole_numbers(np.asarray(labels)) if len(labels) else np.array([], np.int64)
        if found is None or ((found < 0) | (found >= count)).any():
            raise InputError(
                f"{name} has labels that are not edge numbers from 0 to {count - 1:,}; "
                "pass an array in the order of the edges"
            )
        return found

    return _aligned(values, count, numbers, name, "edge")


def _by_edge_number(values: Any, edges: EdgeLabels, name: str) -> Any:
    labels = values.index
    if labels.name == "edge" or labels.name not in edges.attribute_names:
        return values
    if len(values) == edges.count and not labels.is_unique:
        return edges.in_edge_order(values, name)
    found = edges.having(labels.name, labels)
    if (row := found.first_unmatched(len(labels))) is not None:
        raise InputError(f"{name}: no edge has the {labels.name} {show(labels[row])}")
    return values.iloc[found.row].set_axis(found.edge)


def _aligned(
    values: Any, count: int, locate: Callable[[Any], NDArray[Any]], name: str, item: str
) -> Any:
    rows = pd.RangeIndex(count)
    if (given := labelled(values, count)) is not None:
        values = pd.Series(given.values, index=given.labels)
        at = pd.Index(locate(values.index).astype(np.int64))
        if (twice := first_true(at.duplicated())) is not None:
            raise InputError(
                f"{name} has several values for {item} {show(values.index[twice])}; "
                "sum them first, as with groupby"
            )
        if len(at) < count and values.dtype.kind in "iub":
            values = values.convert_dtypes()
        return values.set_axis(at).reindex(rows)
    if isinstance(values, pd.Series):
        return values.set_axis(rows)
    if isinstance(values, np.ma.MaskedArray) and values.shape == (count,):
        return pd.Series(with_gaps(values.data, np.ma.getmaskarray(values)))
    if pd.api.types.is_scalar(values):
        return pd.Series(values, index=rows)
    array = (
        values if isinstance(values, pd.api.extensions.ExtensionArray) else ordered(values, name)
    )
    if array.shape != (count,):
        raise InputError(
            f"{name} must have one value per {item}, shape ({count},), not {array.shape}"
        )
    return pd.Series(array).infer_objects()
