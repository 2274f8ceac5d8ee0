"""The same network with other weights."""

from collections.abc import Mapping
from dataclasses import dataclass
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
from splz.values.units import stated_unit, usual_unit

#: Weights along the edges, and against them.
_Rows = tuple[NDArray[np.float64], NDArray[np.float64]]
_Graph = TypeVar("_Graph", bound=Network)


@dataclass(frozen=True)
class NewWeights:
    """Checked weights for some edges or for all, with their name and a note for the description."""

    edges: NDArray[np.int64] | None
    along: NDArray[np.float64]
    against: NDArray[np.float64]
    name: str | None
    note: str

    def rows(self, graph: Network) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
        """Return the `weight` and `reverse_weight` of every edge."""
        along, against = self.along, self.against
        if self.edges is not None:
            along = against = graph.weight.copy()
            along[self.edges] = self.along
            if graph.reverse_weight is not None or not np.array_equal(self.along, self.against):
                against = np.where(graph.two_way, _back(graph), along)
                against[self.edges] = self.against
            along.flags.writeable = against.flags.writeable = False
        return along, None if along is against or np.array_equal(along, against) else against


def with_weights(graph: _Graph, weights: Any, *, reverse_weight: Any = None) -> _Graph:
    """Carry out `Graph.with_weights`."""
    new = new_weights(graph, weights, reverse_weight)
    along, against = new.rows(graph)
    return graph._changed(new.note, weight=along, reverse_weight=against, weight_name=new.name)


def new_weights(graph: Network, weights: Any, reverse_weight: Any) -> NewWeights:
    """Check the arguments of `with_weights`."""
    name, note = None, "new weights"
    if isinstance(weights, str):
        name, note = weights, f"weight {weights}"
        _warn_of_turn_costs(graph, name)
    if not _is_partial(graph, weights):
        edges, (along, against) = None, _rows(graph, weights, graph.weight, _old_against(graph))
    elif reverse_weight is None:
        name, (edges, along) = graph.weight_name, _changes(graph, weights)
        against = along
    else:
        name, edges = graph.weight_name, None
        along, against = _rows(graph, weights, graph.weight, _old_against(graph))
    if reverse_weight is not None:
        against = _rows(graph, reverse_weight, _back(graph), _back(graph))[0]
    chosen = slice(None) if edges is None else edges
    two_way = graph.two_way[chosen]
    # A table gives a one-way edge against its row as a two-way edge that is closed along the row.
    if graph.reverse_weight is not None:
        was_closed = np.isinf(graph.weight[chosen]), np.isinf(graph.reverse_weight[chosen])
        runs_against = two_way & was_closed[0] & ~was_closed[1]
        is_one_row = reverse_weight is None and edges is None and np.ndim(weights) == 1
        if is_one_row and runs_against.any() and np.isinf(against[runs_against]).all():
            warn(
                f"the new weights close all {np.count_nonzero(runs_against):,} edges that run only "
                "from head to tail; their weights are in graph.reverse_weight, so give a second row"
            )
        against = np.where(was_closed[1] & ~was_closed[0], np.inf, against)
        along = np.where(runs_against, np.inf, along)

    def describe(row: int) -> str:
        return graph.describe_edge(row if edges is None else edges[row])

    checked = as_weights(along, describe)
    if against is along:
        return NewWeights(edges, checked, checked, name, note)
    against = as_weights(np.where(two_way, against, checked), describe, "reverse weight")
    return NewWeights(edges, checked, against, name, note)


def _back(graph: Network) -> NDArray[np.float64]:
    return graph.weight if graph.reverse_weight is None else graph.reverse_weight


def _old_against(graph: Network) -> NDArray[np.float64]:
    return np.where(graph.two_way, _back(graph), np.inf)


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


def _rows(graph: Network, weights: Any, *old: NDArray[np.float64]) -> _Rows:
    """Return new, unchecked weights for both directions, in place of the two `old` rows."""
    if _is_partial(graph, weights):
        edges, values = _changes(graph, weights)
        rows = np.stack(old)
        rows[:, edges] = values
        return rows[0], rows[1]
    _warn_of_booleans(weights)
    values = edge_values(labels_of(graph), weights, "weights")
    along, against = values if values.ndim == 2 else (values, values)
    if isinstance(weights, str):
        # Tables mark a closed direction with a gap or a negative cost.
        along, against = (
            np.where(np.isinf(before) & ~(row >= 0), np.inf, row)
            for before, row in zip(old, (along, against), strict=True)
        )
    return along, against


def _warn_of_turn_costs(graph: Network, name: str) -> None:
    """Turn costs stay as they are, so seconds would be added to metres."""
    if (rules := graph.turn_rules) is None:
        return
    old, new = (stated_unit(own) or usual_unit(own) for own in (graph.weight_name or "", name))
    costs = np.append(rules.cost, rules.u_turn)
    if old and new and old != new and ((costs > 0) & (costs < np.inf)).any():
        warn(
            f"the turn costs stay in {old}, and are added to the weight {show(name)} in {new}; "
            f"to go without those of delays=True, read the network with weight={show(name)}"
        )


def _warn_of_booleans(weights: Any) -> None:
    listed = weights if isinstance(weights, list | tuple) else [weights]
    if listed and all(getattr(own, "dtype", type(own)) in (bool, "boolean") for own in listed):
        warn(
            "the weights are booleans, which count as 0 and 1; inf closes an edge, as in "
            "numpy.where(is_closed, numpy.inf, graph.weight)"
        )


def _changes(graph: Network, changes: Any) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return the edges that a mapping or Series names, once each, and their unchecked weights."""
    _warn_of_booleans(list(changes.values()) if isinstance(changes, Mapping) else changes)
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
    assigned = new[found.row]
    edges, first, inverse = np.unique(found.edge, return_index=True, return_inverse=True)
    differs = (assigned[first][inverse] != assigned) & ~np.isnan(assigned)
    if (at := first_true(differs)) is not None:
        raise InputError(f"{graph.describe_edge(found.edge[at])} is given two different weights")
    return edges, assigned[first]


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
