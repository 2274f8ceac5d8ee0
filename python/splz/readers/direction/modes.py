"""Who may use each edge of a table, and the option `mode`."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers.dialects import MODES, USE_GROUPS, Users, dialects_of, present
from splz.readers.direction.codes import AGAINST, ALONG, BOTH, CLOSED, Codes, decode_flag
from splz.readers.options import UNSTATED_MODE, ReadOptions
from splz.readers.schema import own_weight
from splz.readers.table import Table
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.names import listing

#: The mode that may use every edge, and the code that lets every mode use one.
ALL = "all"
#: These are words even in a column of letters.
_SPELLED_OUT = (ALL, "auto", "bus", "truck", *" ".join(MODES.values()).split())


@dataclass(frozen=True, eq=False)
class UserColumns:
    """A table's lists of users: one column, or one along the rows and one against them."""

    table: Table
    users: Users
    names: list[str]

    @classmethod
    def of(cls, table: Table) -> "UserColumns | None":
        """Find the columns, without loading them."""
        for row in dialects_of(table.names):
            if row.users and (found := present(table.names, row.users.columns)):
                found = found if row.users.are_flags else found[:1]
                return cls(table, row.users, found + present(table.names, row.users.back))
        return None

    def open_to(self, mode: str) -> Codes:
        """Return the directions that `mode` may use. One column counts for both."""
        if self.users.are_flags:
            flags = [name for name in self.names if name.lower() in self._codes_for(mode)]
            opened = [decode_flag(self.table.column(name), BOTH, CLOSED) for name in flags]
            start = np.full(self.table.column(self.names[0]).size, BOTH * (mode == ALL), np.uint8)
            return np.asarray(np.bitwise_or.reduce([start, *opened]))
        along, *against = (self._admits(name, mode) for name in self.names)
        both = along * ALONG + against[0] * AGAINST if against else along * BOTH
        return np.asarray(both, np.uint8)

    def directions(self) -> Codes | None:
        """Return the directions that anyone may use, if the tool gives them in this way."""
        if not self.users.back:
            return None
        return self.open_to(ALL) & np.uint8(BOTH if len(self.names) > 1 else ALONG)

    def codes_in_use(self) -> list[str]:
        """Return the codes as the table spells them."""
        if self.users.are_flags:
            return self.names
        cells = (cell for column in self.table.load(self.names) for cell in column.distinct()[0])
        return sorted({code for cell in cells for code in self._split(cell)})

    def _admits(self, name: str, mode: str) -> NDArray[np.bool_]:
        wanted = self._codes_for(mode)

        def admits(cell: str) -> bool:
            if not (codes := self._split(cell)):
                return self.users.is_blank_open or (mode == ALL and not self.users.back)
            return mode == ALL or not wanted.isdisjoint(map(self._key, codes))

        cells, rows = self.table.column(name).distinct()
        return np.asarray(np.array(list(map(admits, cells)), np.bool_)[rows])

    def _codes_for(self, mode: str) -> set[str]:
        """Return the codes that admit a mode, with the groups that hold one, directly or not."""
        codes = f"{MODES[mode]} {getattr(self.users, mode)}".split() if mode in MODES else [mode]
        found, groups = {*map(self._key, codes), ALL}, USE_GROUPS | dict(self.table.groups)
        for _ in groups:
            found |= {name for name, held in groups.items() if found & {*_words(held.lower())}}
        return found

    def _key(self, code: str) -> str:
        return code if self.users.are_letters and len(code) == 1 else code.lower()

    def _split(self, cell: str) -> list[str]:
        words = _words(cell)
        is_spelled_out = len(words) != 1 or words[0].lower() in _SPELLED_OUT
        return list(words[0]) if self.users.are_letters and not is_spelled_out else words


def _words(cell: str) -> list[str]:
    """Split a list such as `walk;bike`, or one that Python or PostgreSQL wrote with brackets."""
    return re.findall(r"""[^\s,;|'"\[\]{}()]+""", cell)


def open_to_mode(table: Table, options: ReadOptions, notes: list[str]) -> Codes | None:
    """Return what `options.mode` leaves open, or None if that is everything."""
    mode, columns = options.mode, UserColumns.of(table)
    if not isinstance(mode, str):
        raise InputError(f"mode must be a word such as 'drive', not {show(mode)}")
    if mode != mode.lower() and mode.lower() in MODES:
        mode = mode.lower()
    # The weights that splz wrote say what is closed.
    if mode == ALL or (mode is UNSTATED_MODE and own_weight(table)):
        return None
    if columns is None or not (in_use := columns.codes_in_use()):
        options.refuse(f"{table.label}, which does not say who may use its edges", "mode")
        return None
    codes, name = columns.open_to(mode), show(columns.names[0])
    choices = f"set mode to {listing(MODES)} or one of the table's codes ({listing(in_use)})"
    if mode is UNSTATED_MODE:
        if barred := np.count_nonzero(codes != columns.open_to(ALL)):
            warn(
                f"{table.label}: by {name}, {barred:,} of {len(codes):,} edges are not for cars, "
                f"but routes use them all; {choices}, or to {ALL!r} to confirm"
            )
        return None
    is_known = mode in MODES or mode.lower() in map(str.lower, in_use)
    groups = " ".join([*USE_GROUPS.values(), *table.groups, *table.groups.values(), *USE_GROUPS])
    if not codes.any() or not (is_known or mode.lower() in _words(groups.lower())):
        raise InputError(f"{table.label}: by {name}, no edge is for {show(mode)}; {choices}")
    notes.append(f"mode {mode} by column {columns.names[0]}")
    return codes
