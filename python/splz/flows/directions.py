"""Values that may differ between an edge's two directions: a row along it, and a row against it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.queries.index import BaseIndex
from splz.system.warning import warn
from splz.values import amounts
from splz.values.conversion import as_floats, show
from splz.values.edge_labels import EdgeLabels
from splz.values.names import reverse_of


def edge_values(labels: EdgeLabels, values: Any, name: str) -> NDArray[np.float64]:
    """Return shape (edges,) or (2, edges), from one number, such an array, or an attribute's name.

    An attribute has a second row if it has a partner, such as `reverse_cost` for `cost`.
    """
    if isinstance(values, str):
        return _attribute_rows(labels, values)
    if isinstance(values, list | tuple) and len(values) == 2 and all(map(np.ndim, values)):
        return np.stack([_row(labels, row, f"each row of {name}") for row in values])
    if getattr(values, "shape", None) == (2, labels.count):
        return np.stack([_row(labels, row, name) for row in amounts.ordered(values, name)])
    return _row(labels, values, name)


def _row(labels: EdgeLabels, values: Any, name: str) -> NDArray[np.float64]:
    return amounts.numbers(labels.in_edge_order(values, name), labels.count, name, "edge")


def _attribute_rows(labels: EdgeLabels, name: str) -> NDArray[np.float64]:
    def numbers(attribute: str) -> NDArray[np.float64]:
        values = labels.attribute(attribute)
        return as_floats(values, f"attribute {show(attribute)} with the value", "edge {}".format)

    along = numbers(name)
    partner = labels.reverse_names.get(name) or reverse_of(list(labels.attribute_names), name)
    if partner is not None and partner not in labels.attribute_names:
        warn(
            f"{show(name)} is used in both directions, since the way back, {show(partner)}, was "
            "not kept; read the network again with both among its attributes"
        )
        partner = None
    if partner is None or partner == name:
        return np.require(along, requirements=["C", "A"])
    against = numbers(partner)
    return np.stack([along, np.where(np.isnan(against), along, against)])


def warn_of_unknown_sides(index: BaseIndex) -> None:
    """Warn where an old file cannot tell along an edge from against it."""
    if not index._stored.edges.is_oriented:
        warn(
            "this index was built by an earlier splz, which did not store which way a two-way edge "
            "was given; 'along' is as in edge_frame, so build it again to follow your input"
        )
