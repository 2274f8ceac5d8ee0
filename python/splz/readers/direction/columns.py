"""Finds the column that holds a table's directions, and warns of one that only looks like it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.readers import schema
from splz.readers.dialects import dialects_of, present
from splz.readers.direction.codes import (
    AGAINST,
    ALONG,
    BOTH,
    CodedColumn,
    Codes,
    decode,
    decode_flag,
    kind_of,
    known_columns,
    suggests_direction,
)
from splz.readers.direction.modes import UserColumns
from splz.readers.table import Table
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.names import find, has_pair, reverse_of, simplify

_RECODE = "set directed to a column of 1 (along the row), -1 (against it) and 0 (both ways)"
#: The values of other OpenStreetMap tags that make a road without a `oneway` tag one-way.
_IMPLIED_ONE_WAY = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}


class DirectionColumns:
    """The columns of a table whose edges run from `tail` to `head`, and are `two_way` by default.

    `notes` collects what was used.
    """

    def __init__(self, table: Table, tail: NDArray[Any], head: NDArray[Any], two_way: bool) -> None:
        self.table, self.tail, self.head, self.two_way = table, tail, head, two_way
        self.notes: list[str] = []

    def named(self, wanted: str) -> Codes:
        """Return the codes of the column that the caller chose."""
        (column,) = self.table.load([schema.named(self.table, wanted, "directed")])
        coded = decode(column, self.table, is_named=True)
        codes = self._use(coded)
        if coded.is_doubtful and kind_of(column.name):
            warn(
                f"{self.table.label}: T and F in {show(column.name)} were read as true (one-way) "
                "and false (two-way); if they mean to and from, write them as TF and FT"
            )
        return codes

    def detected(self) -> Codes | None:
        """Return the codes of the most trusted column that can be read without doubt."""
        found = [self._from_codes(), self._from_users(), *self._from_bans()]
        given = [codes for codes in found if codes is not None]
        return np.bitwise_and.reduce(given) if given else None

    def _candidates(self, wanted: list[str]) -> list[CodedColumn]:
        """Decode these columns, without the empty ones. An empty `oneway` still says two-way."""
        found = (decode(column, self.table, is_named=False) for column in self.table.load(wanted))
        return [coded for coded in found if any(coded.words) or coded.kind == "one-way"]

    def _from_codes(self) -> Codes | None:
        candidates = self._candidates(known_columns(self.table))
        for coded in candidates:
            if coded.kind == "directed":
                return self.named(coded.column.name)
            if not coded.is_usable:
                continue
            if coded.kind != "type" and self._lists_both_directions(coded):
                self.notes.append("a row for each direction")
                return np.full(len(self.tail), ALONG, np.uint8)
            if coded.kind != "direction" or self._is_signed_direction(coded):
                self._warn_of_rivals(coded, candidates)
                return self._use(coded)
        return None

    def _use(self, coded: CodedColumn) -> Codes:
        codes = coded.codes()
        self.notes.append(f"direction by column {coded.column.name}")
        if coded.kind != "one-way" or "" not in coded.words:
            return codes
        is_blank = np.equal(np.array(coded.words, dtype=object), "")[coded.rows]
        for tag, values in _IMPLIED_ONE_WAY.items():
            if found := find(self.table.names, tag):
                words, rows = self.table.load([found])[0].distinct()
                if (implied := is_blank & np.isin(words, values)[rows]).any():
                    codes[implied] = ALONG
                    self.notes.append(f"{implied.sum():,} one-way by column {found}")
        return codes

    def _from_users(self) -> Codes | None:
        users = UserColumns.of(self.table)
        if users is None or (codes := users.directions()) is None:
            return None
        self.notes.append(f"direction by {' and '.join(users.names)}")
        return codes

    def _from_bans(self) -> Iterator[Codes]:
        for row in dialects_of(self.table.names):
            for wanted, direction in zip(row.bans.split(), (ALONG, AGAINST), strict=False):
                for name in present(self.table.names, wanted):
                    self.notes.append(f"direction by {name}")
                    yield decode_flag(self.table.column(name), BOTH ^ direction, BOTH)

    def _is_signed_direction(self, coded: CodedColumn) -> bool:
        """Whether 0 means two-way. With only 0 and 1, it could as well be a bus line's way out."""
        is_plain = not set(coded.words) <= {"0", "1"} or set(coded.words) == {"1"}
        is_transcad = simplify(coded.column.name) == "dir"
        return is_plain or is_transcad or self.two_way or self._has_a_and_b_ends

    @cached_property
    def _has_a_and_b_ends(self) -> bool:
        """Whether the table is laid out like AequilibraE's and TransCAD's."""
        columns = self.table.names
        has_pairs = any(reverse_of(columns, name) for name in columns)
        return has_pairs or has_pair(columns, ("a_node", "b_node"))

    def _lists_both_directions(self, coded: CodedColumn) -> bool:
        """Whether the codes describe streets whose directions already have a row each."""
        codes, is_loop = coded.codes(), self.tail == self.head
        rows = (codes == BOTH) & ~is_loop
        if rows.any() and coded.kind == "direction" and self._has_a_and_b_ends:
            return False
        if not rows.any():
            rows = (codes == AGAINST) & ~is_loop
        if not rows.any():
            return False
        paired, columns = self._has_reverse_row[rows], self.table.names
        is_mostly_paired = 2 * int(paired.sum()) > len(paired)
        # OSMnx adds `from` and `to` when it merges the two rows of a street into one.
        is_osmnx = {"key", "reversed"} <= {*columns} and not {"from", "to"} <= {*columns}
        reason = None
        if is_osmnx and not is_mostly_paired:
            reason = "OSMnx's tables have a row for each direction"
        elif is_mostly_paired and not is_osmnx and (not paired.all() or (codes == AGAINST).any()):
            reason = "most streets already have a row for each direction"
        if reason:
            name = coded.column.name
            self._warn(name, False, f"set directed={name!r} to use it", f" ({reason})")
        return is_osmnx or is_mostly_paired

    @cached_property
    def _has_reverse_row(self) -> NDArray[np.bool_]:
        tail, head = self.tail.astype(np.int64), self.head.astype(np.int64)
        # Rows between the same two nodes sort together, and the lowest bit tells their direction.
        keys = np.minimum(tail, head) << 32 | np.maximum(tail, head) << 1 | (tail < head)
        ordered = np.sort(keys)
        two_way = ordered[1:][ordered[1:] ^ ordered[:-1] == 1]
        if not len(two_way):
            return np.zeros(len(keys), dtype=bool)
        return np.asarray(two_way.take(np.searchsorted(two_way, keys), mode="clip") == keys | 1)

    def _warn_of_rivals(self, used: CodedColumn, candidates: list[CodedColumn]) -> None:
        for coded in candidates:
            if coded is not used and coded.is_usable and (coded.codes() != used.codes()).any():
                warn(
                    f"{self.table.label}: directions were taken from {show(used.column.name)}, "
                    f"but {show(coded.column.name)} gives others; set directed to the right column"
                )

    def warn_of_unread_codes(self) -> None:
        """Warn of a column of codes that was passed over, where two weights open both ways."""
        for coded in self._candidates(known_columns(self.table)):
            if coded.kind != "type":
                warn(
                    f"{self.table.label}: the column {show(coded.column.name)} looks like a "
                    "direction but is not used, so edges with two weights are two-way; "
                    f"{_RECODE}, or set reverse_weight and directed=False to confirm"
                )
                return

    def warn_of_unused(self, reverse: str | None, *, was_searched: bool) -> None:
        """Warn of the first column that could have changed the default direction.

        `reverse` is the weight's partner. `was_searched` is False if no column was considered.
        """
        likely = [*known_columns(self.table), *filter(suggests_direction, self.table.names)]
        for coded in self._candidates(
            list(dict.fromkeys([reverse, *likely] if reverse else likely))
        ):
            name = coded.column.name
            if not self._is_missed(coded):
                continue
            if not was_searched and (coded.is_usable or name == reverse):
                advice = "pass directed=None to follow the table's own columns"
            elif coded.is_usable:
                advice = f"set directed={name!r} if 0 means two-way and 1 one-way in it"
            else:
                advice = f"{_RECODE}, or reverse_weight to the weights against the rows"
            self._warn(name, self.two_way, advice)
            return

    def _is_missed(self, coded: CodedColumn) -> bool:
        if coded.kind == "type" and "undirected" not in coded.words:
            return False
        if coded.is_usable:
            differs = coded.codes() != (BOTH if self.two_way else ALONG)
            if not differs.any() or (not self.two_way and self._has_reverse_row[differs].all()):
                return False
            if coded.kind == "directed":
                return True
        return self.two_way or 2 * int(self._has_reverse_row.sum()) <= len(self.tail)

    def _warn(self, name: str, is_two_way: bool, advice: str, reason: str = "") -> None:
        result = "every edge is two-way" if is_two_way else "each row is a one-way edge"
        warn(
            f"{self.table.label}: the column {show(name)} looks like a direction but is not used"
            f"{reason}, so {result}; {advice}, or set directed={not is_two_way} to confirm"
        )
