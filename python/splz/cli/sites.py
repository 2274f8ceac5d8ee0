"""Files of nodes or points in which each row has an amount, such as its jobs or its residents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.cli.node_lists import NodeList, describe, open_node_list
from splz.cli.program import say
from splz.cli.snapping import Snapping, as_labels
from splz.errors import InputError
from splz.index import Index
from splz.readers.options import ReadOptions
from splz.readers.schema import coordinate_columns, named
from splz.readers.table import Column
from splz.system.warning import warn
from splz.values.conversion import first_true, show
from splz.values.names import listing, matches

#: Columns that hold the amounts of origins or destinations without being named.
_AMOUNT_NAMES = ("amount", "weight", "demand", "trips", "count", "value", "population", "jobs")


@dataclass(frozen=True)
class Sites:
    """Per row that counts: its place or its node's id, its amounts, and what to call it."""

    ends: Any
    amounts: NDArray[np.float64]
    labels: NDArray[Any]

    def per_node(self, index: Index) -> NDArray[Any]:
        """Return the first amounts of nodes, summed by position."""
        return np.bincount(index.positions(self.ends), self.amounts[:, 0], index.node_count)


@dataclass(frozen=True)
class SiteReader:
    """Reads a command's files of sites, and says on stderr how."""

    index: Index
    tables: ReadOptions
    snapping: Snapping

    def read(
        self,
        path: str,
        *,
        column: str | None,
        amounts: Sequence[str],
        amount_flag: str,
        role: Sequence[str] = (),
        label: str | None = None,
    ) -> Sites:
        """Read one file. One that has a `role` may leave the name of its amounts to be found."""
        listed = open_node_list(
            path, self.index, self.tables, role=role, column=column, snapping=self.snapping
        )
        if not amounts and role and (likely := _likely_amount(path, listed, amount_flag)):
            amounts = [likely]
        columns = [_column(path, listed, name, amount_flag) for name in amounts]
        values = list(map(_amounts, columns)) or [np.ones(len(listed.positions))]
        notes = [
            f"{show(cells.name)} adds up to {own.sum():,.10g}"
            for cells, own in zip(columns, values, strict=False)
        ]
        ends = listed.ends(self.index)
        labels = np.asarray(getattr(ends, "ids", ends))
        if label is not None:
            labels = as_labels(_column(path, listed, label, "--label"))
        counting = [] if notes or amount_flag == "--demand" else ["each row counts 1"]
        say("; ".join([describe(path, listed), *notes, *counting]))
        kept = self._near_enough(path, listed)
        return Sites(ends[kept], np.column_stack(values)[kept], labels[kept])

    def _near_enough(self, path: str, listed: NodeList) -> NDArray[np.bool_]:
        if listed.apart is None:
            return np.ones(len(listed.positions), np.bool_)
        is_near = listed.apart <= self.snapping.max_distance
        if not is_near.any():
            raise InputError(f"{path}: no point is within --max-distance of a node")
        if far := np.count_nonzero(~is_near):
            message = f"{path}: {far:,} of {len(is_near):,} points are beyond --max-distance"
            warn(f"{message}, and are left out")
        return is_near


def _column(path: str, listed: NodeList, name: str, flag: str) -> Column:
    if listed.table is None:
        raise InputError(f"{path}: {flag} needs a table with a header, and this is a plain list")
    return listed.table.load([named(listed.table, name, flag)])[0]


def _amounts(cells: Column) -> NDArray[np.float64]:
    amounts = cells.numbers("amount")
    if (row := first_true(~(np.isfinite(amounts) & (amounts >= 0)))) is not None:
        fault = "missing" if np.isnan(amounts[row]) else f"{amounts[row]:g}"
        raise InputError(
            f"{cells.place(row)}: {show(cells.name)} is {fault}; give a number of at least 0"
        )
    return amounts


def _likely_amount(path: str, listed: NodeList, flag: str) -> str | None:
    """Return the only column with a usual name; else warn of columns that might have been meant."""
    if (table := listed.table) is None:
        return None
    used = {listed.column, table.geometry, *coordinate_columns(table.names)}
    others = [name for name in table.names if name and name not in used]
    usual = [name for wanted in _AMOUNT_NAMES for name in matches(others, wanted)]
    if len(usual) == 1:
        return usual[0]
    if (
        numeric := [cells.name for cells in table.load(others) if _is_numeric(cells)]
        if others
        else []
    ):
        warn(f"{path}: each row counts 1; to weigh them, set {flag} to one of: {listing(numeric)}")
    return None


def _is_numeric(cells: Column) -> bool:
    try:
        return not matches([cells.name], "id") and bool(np.isfinite(cells.numbers("amount")).any())
    except InputError:
        return False
