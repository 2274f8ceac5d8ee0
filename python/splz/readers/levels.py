"""The levels of the ends of edges, by which a bridge and the road below stay apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.lines import runs
from splz.network.turns import Turns
from splz.readers.table import Table
from splz.values.names import find

#: The columns for a row's start and its end: of ArcGIS and TomTom, HERE, and Ordnance Survey.
_COLUMNS = (
    ("f_elev", "t_elev"),
    ("f_zlev", "t_zlev"),
    ("f_zlevel", "t_zlevel"),
    ("from_zlev", "to_zlev"),
    ("from_zlevel", "to_zlevel"),
    ("f_level", "t_level"),
    ("from_level", "to_level"),
    ("ref_zlevel", "nref_zlevel"),
    ("startGradeSeparation", "endGradeSeparation"),
)
#: Columns with larger values, or with fractions, hold heights.
_HIGHEST = 9


@dataclass(frozen=True, eq=False)
class Levels:
    """Per row, the level of its start and of its end. A blank is the ground, 0."""

    of_row: NDArray[np.int64]
    #: What the graph's description says of them.
    note: str

    @classmethod
    def of(cls, table: Table) -> "Levels | None":
        """Return the table's levels, if it has any."""
        for pair in _COLUMNS:
            start, end = (find(table.names, name) for name in pair)
            if start is None or end is None:
                continue
            try:
                values = np.column_stack([c.numbers("level") for c in table.load([start, end])])
            except InputError:
                continue
            values = np.where(np.isnan(values), 0, values)
            if ((np.abs(values) <= _HIGHEST) & (values == np.round(values))).all():
                return cls(values.astype(np.int64), f"levels by {start} and {end}")
        return None

    def bans(
        self, tail: NDArray[Any], head: NDArray[Any], two_way: NDArray[np.bool_]
    ) -> Turns | None:
        """Return the rules that forbid changing level at a node, where node ids must stay."""
        nodes, levels = np.column_stack([tail, head]).ravel(), self.of_row.ravel()
        some_level = np.zeros(int(nodes.max(initial=0)) + 1, np.int64)
        some_level[nodes] = levels
        ends = np.flatnonzero(np.isin(nodes, nodes[some_level[nodes] != levels]))
        if not len(ends):
            return None
        ends = ends[np.argsort(nodes[ends], kind="stable")]
        _, first, counts = np.unique(nodes[ends], return_index=True, return_counts=True)
        first, counts = np.repeat(first, counts), np.repeat(counts, counts)
        pairs = np.column_stack([np.repeat(ends, counts), ends[runs(first, counts)]])
        # Each pair is the end by which one edge arrives, and that by which another leaves.
        edges, is_head = np.divmod(pairs, 2)
        is_open = (two_way[edges] | (is_head == [1, 0])).all(axis=1)
        edges, pairs = (
            own[is_open & (np.diff(levels[pairs])[:, 0] != 0)] for own in (edges, pairs)
        )
        count = len(pairs)
        return Turns.of(
            np.full(count, 2), edges.ravel(), nodes[pairs[:, 0]], np.full(count, np.inf)
        )
