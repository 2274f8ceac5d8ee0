"""Turn rules: the arrays that a network keeps, and the table in which users give them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splz import _core
from splz.errors import InputError
from splz.system.warning import warn
from splz.values.conversion import as_floats, first_true, frozen, is_missing, objects, show
from splz.values.distance_limits import as_number
from splz.values.labels import label_positions
from splz.values.names import is_measure, words

if TYPE_CHECKING:
    import pandas as pd

    from splz.network import Network

_Network = TypeVar("_Network", bound="Network")
#: Names a row of the user's table in a message.
_Place = Callable[[int], str]
#: In place of a rule's node: the only one that fits.
_ANY_NODE = 2**32 - 1
_COLUMNS = "from_edge and to_edge, or from_node, node and to_node"


@dataclass(frozen=True, eq=False)
class Turns:
    """Each rule adds its cost to a route that takes its edges one after the other.

    Attributes:
        first: Where each rule's edges start in `edges`, and then where the last one's end.
        edges: Per rule `from_edge`, any `via` edges, and `to_edge`.
        node: Per rule, the position of the node at which a route leaves `from_edge`.
        cost: Per rule; inf forbids the move.
        u_turn: The cost of going straight back, anywhere.
    """

    first: NDArray[np.int64]
    edges: NDArray[np.uint32]
    node: NDArray[np.uint32]
    cost: NDArray[np.float64]
    u_turn: float = 0.0

    def __post_init__(self) -> None:
        kinds = {"first": np.int64, "edges": np.uint32, "node": np.uint32, "cost": np.float64}
        for name, kind in kinds.items():
            object.__setattr__(self, name, frozen(getattr(self, name), kind))

    def __reduce__(self) -> tuple[Any, ...]:
        return Turns, (self.first, self.edges, self.node, self.cost, self.u_turn)

    @classmethod
    def of(cls, counts: ArrayLike = (), edges: Any = (), node: Any = (), cost: Any = ()) -> Turns:
        """Make rules that have so many edges each."""
        return cls(np.r_[0, np.cumsum(counts)], edges, node, cost)

    def joined(self, other: Turns) -> Turns:
        """Return these rules and then the others, with this `u_turn`."""
        return Turns(
            np.r_[self.first, other.first[1:] + len(self.edges)],
            np.r_[self.edges, other.edges],
            np.r_[self.node, other.node],
            np.r_[self.cost, other.cost],
            self.u_turn,
        )

    def summary(self) -> list[str]:
        """Return the parts of a graph's description."""
        parts = [f"{len(self.cost):,} turn rule{'s' * (len(self.cost) != 1)}"] * bool(
            len(self.cost)
        )
        if self.u_turn:
            parts.append(
                "no U-turns" if math.isinf(self.u_turn) else f"U-turns cost {self.u_turn:g}"
            )
        return parts


def turn_frame(graph: Network) -> pd.DataFrame:
    """Carry out `Graph.turns`."""
    import pandas as pd

    rules = graph.turn_rules or Turns.of()
    first, edges = rules.first, rules.edges.astype(np.int64)
    via = objects([()] * len(rules.cost))
    for rule in np.flatnonzero(np.diff(first) > 2):
        via[rule] = tuple(edges[first[rule] + 1 : first[rule + 1] - 1].tolist())
    columns = {
        "from_edge": edges[first[:-1]],
        "node": graph.ids.take(rules.node),
        "via": via,
        "to_edge": edges[first[1:] - 1],
        "cost": rules.cost,
    }
    return pd.DataFrame(columns)


def with_turns(
    graph: _Network, turns: Any = None, u_turn: Any = None, place: _Place | None = None
) -> _Network:
    """Carry out `Graph.with_turns`. `place` names a row of `turns` in messages."""
    rules = graph.turn_rules or Turns.of()
    if turns is not None:
        rules = rules.joined(_read_table(graph, turns, place))
    if u_turn is not None:
        cost = as_number(u_turn)
        if not cost >= 0:
            raise InputError(f"u_turn must be a cost of at least 0, or inf, not {show(u_turn)}")
        rules = replace(rules, u_turn=abs(cost))
    return graph._changed("turn rules", turn_rules=rules if rules.summary() else None)


def _read_table(graph: Network, turns: Any, place: _Place | None) -> Turns:
    frame = _as_frame(turns)
    if not len(frame):
        return Turns.of()
    place = place or (lambda row: f"row {show(frame.index[row])} of the turns")
    if "cost" not in frame and (others := [name for name in frame if _is_like_cost(name)]):
        warn(
            f"the turns have no column 'cost', so each row forbids its turn, whatever "
            f"{show(others[0])} may say; rename that column, or add one with inf to confirm"
        )
    cost = _costs(frame, place)
    by_edges = _is_given(frame, "from_edge") | _is_given(frame, "to_edge")
    for rows, names in (by_edges, "from_edge to_edge"), (~by_edges, "from_node node to_node"):
        for name in names.split():
            if (row := first_true(rows & ~_is_given(frame, name))) is not None:
                found = ", ".join(map(show, frame.columns))
                raise InputError(
                    f"{place(row)} has no {name}; a rule needs {_COLUMNS}, and there are {found}"
                )
    if (row := first_true(~by_edges & (_via(frame, place)[0] > 0))) is not None:
        raise InputError(f"{place(row)} has via edges, which need from_edge and to_edge")
    rules = Turns.of()
    for rows, read in (by_edges, _by_edges), (~by_edges, _by_nodes):
        if len(numbers := np.flatnonzero(rows)):
            own = read(graph, frame.iloc[numbers], cost[numbers], _among(numbers, place))
            rules = rules.joined(own)
    return rules


def _is_like_cost(name: object) -> bool:
    return is_measure(str(name)) or not {"penalty", "delay"}.isdisjoint(words(str(name)))


def _among(rows: NDArray[np.intp], place: _Place) -> _Place:
    return lambda row: place(int(rows[row]))


def _as_frame(turns: Any) -> pd.DataFrame:
    import pandas as pd

    try:
        return turns if isinstance(turns, pd.DataFrame) else pd.DataFrame(turns)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"turns must be a table with {_COLUMNS}, not {show(turns)}: {error}; "
            "a file of turns goes to splz.read(..., turns=FILE)"
        ) from None


def _is_given(frame: pd.DataFrame, name: str) -> NDArray[np.bool_]:
    return frame[name].notna().to_numpy() if name in frame else np.zeros(len(frame), np.bool_)


def _costs(frame: pd.DataFrame, place: _Place) -> NDArray[np.float64]:
    cost, rows = np.full(len(frame), np.inf), np.flatnonzero(_is_given(frame, "cost"))
    if len(rows):
        cost[rows] = as_floats(frame["cost"].iloc[rows].to_numpy(), "cost", _among(rows, place))
    if (row := first_true(~(cost >= 0))) is not None:
        raise InputError(
            f"{place(row)} has the cost {cost[row]:g}; a turn costs at least 0, or inf"
        )
    return np.where(cost == 0, 0.0, cost)  # Not -0.0


def _edge_numbers(graph: Network, values: NDArray[Any], name: str, place: _Place) -> NDArray[Any]:
    numbers = as_floats(values, name, place)
    is_known = (numbers >= 0) & (numbers < graph.edge_count) & (numbers == np.floor(numbers))
    if (at := first_true(~is_known)) is not None:
        raise InputError(
            f"{place(at)} has the {name} {numbers[at]:.15g}, which is not an edge number from 0 to "
            f"{graph.edge_count - 1:,}"
        )
    return numbers.astype(np.uint32)


def _via(frame: pd.DataFrame, place: _Place) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Return how many via edges each row has, and all of them. Text may list them, as in "4 7"."""

    def listed(cell: Any) -> list[Any]:
        if isinstance(cell, str):
            return re.findall(r"[^\s,;|()\[\]]+", cell)
        return list(cell) if np.iterable(cell) else [] if is_missing(cell) else [cell]

    if "via" not in frame:
        return np.zeros(len(frame), np.int64), objects([])
    lists = [listed(cell) for cell in frame["via"].tolist()]
    return np.array([len(own) for own in lists], np.int64), objects(chain.from_iterable(lists))


def _positions(graph: Network, frame: pd.DataFrame, name: str, place: _Place) -> NDArray[np.uint32]:
    positions = np.full(len(frame), _ANY_NODE, np.uint32)
    if len(rows := np.flatnonzero(_is_given(frame, name))):
        where = _among(rows, lambda row: f"the {name} in {place(row)}")
        positions[rows] = label_positions(graph.ids, frame[name].iloc[rows].to_numpy(), where)
    return positions


def _by_edges(graph: Network, frame: pd.DataFrame, cost: NDArray[Any], place: _Place) -> Turns:
    counts, via = _via(frame, place)
    first = np.r_[0, np.cumsum(counts + 2)]
    edges, is_via = np.zeros(first[-1], np.uint32), np.ones(first[-1], np.bool_)
    for name, at in ("from_edge", first[:-1]), ("to_edge", first[1:] - 1):
        edges[at], is_via[at] = _edge_numbers(graph, frame[name].to_numpy(), name, place), False
    owners = np.repeat(np.arange(len(frame)), counts)
    edges[is_via] = _edge_numbers(graph, via, "via edge", _among(owners, place))
    rules = Turns(first, edges, _positions(graph, frame, "node", place), cost)
    try:
        return replace(rules, node=_core.rule_nodes(graph, rules))
    except _core.BadRule as error:
        row, kind, at_fault = error.args
    one, other = (graph.describe_edge(edge) for edge in (at_fault[0], at_fault[-1]))
    if kind == "node":
        fault = f"{one} does not lead to node {show(graph.ids.take([rules.node[row]])[0])}"
    elif kind == "gap":
        fault = f"{other} does not lead on from {one}"
    else:
        fault = f"{one} meets {other} at both ends; say at which in the column 'node'"
    raise InputError(f"{place(row)}: {fault}")


def _by_nodes(graph: Network, frame: pd.DataFrame, cost: NDArray[Any], place: _Place) -> Turns:
    import pandas as pd

    names = "from_node", "node", "to_node"
    rows = pd.DataFrame({name: _positions(graph, frame, name, place) for name in names})
    back = np.flatnonzero(graph.two_way & (graph.tail != graph.head))
    edge = np.r_[np.arange(graph.edge_count), back]
    start, end = np.r_[graph.tail, graph.head[back]], np.r_[graph.head, graph.tail[back]]
    arriving = pd.DataFrame({"from_edge": edge, "from_node": start, "node": end})
    leaving = pd.DataFrame({"to_edge": edge, "node": start, "to_node": end})
    found = rows.reset_index(names="row")
    for steps, ends in (arriving, names[:2]), (leaving, names[1:]):
        found = found.merge(steps, on=list(ends))
        if (row := first_true(~np.isin(np.arange(len(rows)), found["row"]))) is not None:
            one, other = map(show, graph.ids.take(rows[list(ends)].to_numpy()[row]))
            raise InputError(f"{place(row)}: no edge leads from node {one} to node {other}")
    found = found.sort_values(["row", "from_edge", "to_edge"])
    pairs = found[["from_edge", "to_edge"]].to_numpy().ravel()
    return Turns.of(np.full(len(found), 2), pairs, found["node"], cost[found["row"].to_numpy()])
