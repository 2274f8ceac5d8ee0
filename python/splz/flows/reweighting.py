"""The same network with other weights."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.flows.directions import edge_values
from splz.network import Network
from splz.system.warning import warn
from splz.values.conversion import (
    as_array,
    as_floats,
    as_weights,
    first_true,
    objects,
    show,
    whole_number,
)
from splz.values.edge_labels import EdgeLabels, Matches
from splz.values.names import listing

#: Weights along the edges, and against them.
_Rows = NDArray[np.float64]
_Graph = TypeVar("_Graph", bound=Network)


def with_weights(graph: _Graph, weights: Any, *, reverse_weight: Any = None) -> _Graph:
    """Carry out `Graph.with_weights`."""
    back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
    old = np.stack([graph.weight, np.where(graph.two_way, back, np.inf)])
    rows = _rows(graph, weights, old)
    if reverse_weight is not None:
        rows[1] = _rows(graph, reverse_weight, np.stack([back, back]))[0]
    # A table gives a one-way edge against its row as a two-way edge that is closed along the row.
    is_barred = np.isinf(old) & np.isfinite(old[::-1])
    is_barred[1] |= ~graph.two_way
    runs_against = is_barred[0]
    is_one_row = reverse_weight is None and np.ndim(weights) == 1 and len(weights) == len(back)
    if is_one_row and runs_against.any() and np.isinf(rows[1, runs_against]).all():
        warn(
            f"the new weights close all {np.count_nonzero(runs_against):,} edges that run only "
            "from head to tail; their weights are in graph.reverse_weight, so give a second row"
        )
    rows[is_barred] = np.inf
    along = as_weights(rows[0], graph.describe_edge)
    against = as_weights(
        np.where(graph.two_way, rows[1], along), graph.describe_edge, "reverse weight"
    )
    name = graph.weight_name if _is_partial(graph, weights) else None
    name = weights if isinstance(weights, str) else name
    return changed(
        graph,
        f"weight {weights}" if isinstance(weights, str) else "new weights",
        weight=along,
        reverse_weight=None if np.array_equal(along, against) else against,
        weight_name=name,
    )


def changed(graph: _Graph, note: str, **fields: Any) -> _Graph:
    """Return a graph that shares all but these `fields`, which must be valid and read-only."""
    new = graph._of(graph)
    vars(new).update(fields)
    origin = graph.description.rpartition(": ")[0].partition(", then ")[0]
    vars(new)["description"] = f"{origin}, then {note}: {new._summary()}"
    return new


def labels_of(graph: Network) -> EdgeLabels:
    """Return what the edges of a graph can be called."""

    def attribute(name: str) -> NDArray[Any]:
        if name not in graph.attributes:
            known = f"it has {listing(graph.attributes)}"
            advice = known if graph.attributes else "it has none; read it with attributes"
            raise InputError(f"the graph has no edge attribute {show(name)}; {advice}")
        return graph.attributes[name]

    ends = graph.tail, graph.head
    return EdgeLabels(
        graph.ids,
        graph.edge_count,
        lambda: ends,
        graph.attributes,
        attribute,
        graph.reverse_names,
        graph.edge_keys,
    )


def _is_partial(graph: Network, weights: Any) -> bool:
    """Whether `weights` names the edges that it changes."""
    is_series = hasattr(weights, "iloc") and weights.ndim == 1
    return isinstance(weights, Mapping) or (is_series and len(weights) != graph.edge_count)


def _rows(graph: Network, weights: Any, old: _Rows) -> _Rows:
    """Return new, unchecked weights for both directions."""
    if _is_partial(graph, weights):
        return _changed_rows(graph, weights, old)
    values = edge_values(labels_of(graph), weights, "weights")
    rows = np.array(np.broadcast_to(values, old.shape))
    if isinstance(weights, str):
        # Tables mark a closed direction with a gap or a negative cost.
        rows[np.isinf(old) & ~(rows >= 0)] = np.inf
    return rows


def _changed_rows(graph: Network, changes: Any, old: _Rows) -> _Rows:
    if isinstance(changes, Mapping):
        keys, values, attribute = list(changes), objects(changes.values()), None
    else:
        keys, values, attribute = changes.index.tolist(), as_array(changes), changes.index.name
    new = as_floats(values, "weight", lambda row: f"edge {show(keys[row])}")
    if attribute is not None and attribute in graph.attributes:
        found = labels_of(graph).having(attribute, objects(keys))
        if (row := found.first_unmatched(len(keys))) is not None:
            raise InputError(f"no edge has the {attribute} {show(keys[row])}")
    elif keys and all(isinstance(key, tuple) for key in keys):
        found = _by_tuples(graph, keys)
    else:
        found = _by_numbers(graph, keys)
    rows, assigned = old.copy(), new[found.row]
    rows[:, found.edge] = assigned
    if (at := first_true((rows[0, found.edge] != assigned) & ~np.isnan(assigned))) is not None:
        raise InputError(f"{graph.describe_edge(found.edge[at])} is given two different weights")
    return rows


def _by_numbers(graph: Network, keys: list[Any]) -> Matches:
    numbers = list(map(whole_number, keys))
    for key, number in zip(keys, numbers, strict=True):
        if number is None or not 0 <= number < graph.edge_count:
            raise InputError(
                f"{show(key)} is not an edge number from 0 to {graph.edge_count - 1:,}; "
                "name the edges all by number, or all as (source, target)"
            )
    return Matches(np.arange(len(keys)), np.array(numbers, np.int64))


def _by_tuples(graph: Network, keys: list[tuple[Any, ...]]) -> Matches:
    if all(len(key) == 2 for key in keys):
        tails, heads = (graph.ids.positions(objects(ends)) for ends in zip(*keys, strict=True))
        found = labels_of(graph).between(tails, heads, graph.two_way)
    else:
        numbers = {key: edge for edge, key in enumerate(graph.edge_keys or ())}
        rows = [row for row, key in enumerate(keys) if key in numbers]
        edges = [numbers[keys[row]] for row in rows]
        found = Matches(np.array(rows, np.int64), np.array(edges, np.int64))
    if (row := found.first_unmatched(len(keys))) is not None:
        raise InputError(f"the graph has no edge ({', '.join(map(show, keys[row]))})")
    return found
