"""Overture's `prohibited_transitions`, as turn rules.

Each stands in the row of the segment on which the move starts, and lists the segments that follow,
each with the connector at which it is entered.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.network.turns import Turns
from splz.readers.layers.nodes import Edges
from splz.readers.layers.overture import SAME_SHARE, conditions, fits_trip, records
from splz.readers.options import UNSTATED_MODE, ReadOptions
from splz.readers.table import Table
from splz.values.conversion import show
from splz.values.names import find

#: An edge, and whether it is travelled as its line is drawn.
_Step = tuple[int, bool]
_HEADINGS = {"forward": [True], "backward": [False], None: [True, False]}


def prohibited_turns(
    table: Table, edges: Edges, two_way: NDArray[np.bool_], options: ReadOptions, notes: list[str]
) -> Turns | None:
    """Return the rules that bind `options.mode`, and count them in `notes`."""
    if (name := find(table.names, "prohibited_transitions")) is None:
        return None
    column = table.column(name)
    listed, applied, moves = list(records(column)), 0, []
    is_wanted = options.turns is not False and options.directed is not False
    if listed and is_wanted and edges.spans is not None and find(table.names, "id"):
        segments = _Segments(table, edges, two_way)
        mode = "all" if options.mode is UNSTATED_MODE else options.mode
        for row, rule in listed:
            try:
                when = conditions(rule)
                # As in OpenStreetMap, walkers obey only the rules that name them.
                is_bound = "mode" in when or mode != "walk"
                if is_bound and fits_trip(when, mode, is_allowed=False):
                    found = list(segments.moves(row, rule, when.get("heading")))
                    applied += bool(found)
                    moves += found
            except (TypeError, KeyError, IndexError, AttributeError):
                raise InputError(
                    f"{column.place(row)}: {show(rule)} is no rule of {show(name)}; "
                    "turns=False ignores them"
                ) from None
    for count, outcome in (applied, "applied"), (len(listed) - applied, "not applied"):
        notes += [f"{count:,} prohibited transition{'s' * (count != 1)} {outcome}"] * bool(count)
    if not moves:
        return None
    nodes = [segments.ends(move[0])[1] for move in moves]
    numbers = [edge for edge, _ in chain.from_iterable(moves)]
    return Turns.of(list(map(len, moves)), numbers, nodes, np.full(len(moves), np.inf))


class _Segments:
    """Finds the edges into which the segments were cut, by their ids and connectors."""

    def __init__(self, table: Table, edges: Edges, two_way: NDArray[np.bool_]) -> None:
        ids, connectors = table.load([str(find(table.names, n)) for n in ("id", "connectors")])
        self._edges, self._two_way, self._spans = edges, two_way, np.asarray(edges.spans)
        self._row_of = {id: row for row, id in enumerate(ids.values.tolist())}
        #: By row and connector. A ring has one connector at two shares of its length.
        self._shares: dict[tuple[int, Any], list[float]] = defaultdict(list)
        for row, item in records(connectors):
            self._shares[row, item["connector_id"]].append(item["at"])
        self._order = np.lexsort((self._spans[:, 0], edges.row))
        self._first = np.searchsorted(edges.row[self._order], np.arange(ids.size + 1))

    def ends(self, step: _Step) -> tuple[int, int]:
        """Return the node at which a step starts, and that at which it ends."""
        tail, head = self._edges.tail[step[0]], self._edges.head[step[0]]
        return (tail, head) if step[1] else (head, tail)

    def moves(
        self, row: int, rule: Mapping[str, Any], heading: str | None
    ) -> Iterator[list[_Step]]:
        """Yield the steps of each move that a rule names, and that could be made without it."""
        rows = [row, *(self._row_of.get(entry["segment_id"], -1) for entry in rule["sequence"])]
        joints = [entry["connector_id"] for entry in rule["sequence"]]
        first = [
            self._steps(row, float(not is_forward), at)[-1:]
            for at, is_forward in product(self._shares[row, joints[0]], _HEADINGS[heading])
        ]
        between = [
            [self._steps(own, *ats) for ats in product(*(self._shares[own, j] for j in pair))]
            for own, pair in zip(rows[1:], pairwise(joints), strict=False)
        ]
        starts, headings = self._shares[rows[-1], joints[-1]], _HEADINGS[rule["final_heading"]]
        last = [self._steps(rows[-1], at, float(way))[:1] for at, way in product(starts, headings)]
        # Of the ways round a ring, only the first is taken, or their number could explode.
        middle = [next(filter(None, ways), []) for ways in between]
        for start, end in product(filter(None, first), filter(None, last)):
            steps = [*start, *chain.from_iterable(middle), *end]
            is_open = all(is_forward or self._two_way[edge] for edge, is_forward in steps)
            is_joined = all(self.ends(a)[1] == self.ends(b)[0] for a, b in pairwise(steps))
            if all(middle) and is_open and is_joined:
                yield steps

    def _steps(self, row: int, start: float, end: float) -> list[_Step]:
        """Return the steps from one share of a segment's length to another."""
        own = self._order[self._first[row] : self._first[row + 1]]
        low, high = self._spans[own].T
        own = own[(low > min(start, end) - SAME_SHARE) & (high < max(start, end) + SAME_SHARE)]
        return [(edge, start < end) for edge in own.tolist()][:: 1 if start < end else -1]
