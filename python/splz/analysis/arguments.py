"""Checks the arguments that the analyses share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.decay import Decay
from splz.errors import InputError
from splz.queries.index import BaseIndex
from splz.values import amounts
from splz.values.conversion import as_floats, first_true, show
from splz.values.labels import label_positions


def check_index(index: object, function: str) -> None:
    """Refuse a graph or a path in place of an index."""
    if not isinstance(index, BaseIndex):
        raise InputError(
            f"{function} needs an Index from build or open, not {type(index).__name__}"
        )


def node_weights(index: BaseIndex, values: Any, name: str) -> NDArray[np.float64]:
    """Return a weight per position, from a number, an array, or a mapping or Series by id."""
    if (given := amounts.labelled(values, index.node_count)) is None:
        weights = amounts.numbers(values, index.node_count, name, "node")
        return _checked(index, weights, range(index.node_count), name)
    positions = label_positions(index.ids, given.labels, lambda _: name)
    listed = amounts.ordered(given.values, name)
    if listed.shape != positions.shape or listed.ndim != 1:
        raise InputError(f"{name} must have one number for each of its node ids")
    weights = as_floats(listed, name, lambda row: f"node {show(index.nodes[positions[row]])}")
    summed = np.bincount(positions, _checked(index, weights, positions, name), index.node_count)
    return summed.astype(np.float64, copy=False)


def _checked(
    index: BaseIndex, weights: NDArray[np.float64], positions: Any, name: str
) -> NDArray[np.float64]:
    if (at := first_true(~((weights >= 0) & (weights < np.inf)))) is not None:
        raise InputError(
            f"{name} must be finite and at least 0, "
            f"but node {show(index.nodes[positions[at]])} has {weights[at]:g}"
        )
    return weights


def check_decay(decay: object) -> None:
    """Refuse all but None and the results of `splz.decay`."""
    if decay is not None and not isinstance(decay, Decay):
        raise InputError(
            f"decay must be None or a call such as splz.decay.exponential(0.002), not {show(decay)}"
        )


def is_along(index: BaseIndex, direction: object) -> bool:
    """Whether travel from a node ("out") or to it ("in") runs as the index's trees do."""
    if not isinstance(direction, str) or direction not in ("out", "in"):
        raise InputError(f"direction must be 'out' or 'in', not {show(direction)}")
    return direction == index.direction
