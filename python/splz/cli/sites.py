"""Files of nodes or points in which each row has an amount, such as its jobs or its residents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.cli.node_lists import NodeList, describe, open_node_list
from splz.cli.program import say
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
    """Per row that counts: its node's position, its amount, and what to call it."""

    positions: NDArray[Any]
    amounts: NDArray[np.float64]
    labels: NDArray[Any]

    def per_node(self, index: Index) -> NDArray[Any]:
        """Return the amounts, summed by position."""
        return np.bincount(self.positions, self.amounts, index.node_count)


@dataclass(frozen=True)
class SiteReader:
    """Reads a command's files of sites, and says on stderr how."""

    index: Index
    tables: ReadOptions
    max_distance: float
    component: str

    def read(
        self,
        path: str,
        *,
        column: str | None,
        amount: str | None,
        amount_flag: str,
        role: Sequence[str] = (),
        label: str | None = None,
    ) -> Sites:
        """Read one file. One that has a `role` may leave the name of its `amount` to be found."""
        listed = open_node_list(
            path,
            self.index,
            self.tables,
            role=role,
            column=column,
            component=self.component,
        )
        if amount is None and role:
            amount = _likely_amount(path, listed, amount_flag)
        amounts, note = np.ones(len(listed.positions)), "each row counts 1"
        if amount is not None:
            cells = _column(path, listed, amount, amount_flag)
            amounts = _amounts(cells)
            note = f"{show(cells.name)} adds up to {amounts.sum():,.10g}"
        labels = self.index.nodes[listed.positions]
        if label is not None:
            names = _column(path, listed, label, "--label")
            labels = names.typed()
            # As a float, the name 12.10 would lose its last digit.
            labels = names.values.astype(object) if labels.dtype.kind == "f" else labels
        say(f"{describe(path, listed)}; {note}")
        kept = self._near_enough(path, listed)
        return Sites(listed.positions[kept], amounts[kept], labels[kept])

    def _near_enough(self, path: str, listed: NodeList) -> NDArray[np.bool_]:
        if listed.apart is None:
            return np.ones(len(listed.positions), np.bool_)
        is_near = listed.apart <= self.max_distance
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
