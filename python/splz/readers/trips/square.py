"""Square trip tables: a row per origin and a column per destination, labelled with their zones."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers.spelling import is_total
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.readers.text.headers import is_number
from splz.readers.trips.rows import Trips, checked_demand, refuse_repeats, zone_ids
from splz.system.warning import warn
from splz.values.conversion import Locator, first_true, show
from splz.values.names import simplify

#: What stands in the top left corner, without punctuation: nothing, or words such as "from/to".
_CORNER = re.compile(
    r"(origins?|orig|o|from|source|zones?|taz|nodes?|id|index|unnamed0|rowlabels|destinations?"
    r"|dest|d|to|target){0,4}"
)
_NOUN = r"(zones?|taz|nodes?)?(ids?|no|nr)?"
#: A corner with only one of these says that the rows are the destinations.
_DESTINATION_CORNER = re.compile(rf"(destinations?|dest|to|target|nach|d(?=zone|taz)){_NOUN}")
#: One with both, such as "to\from", names the rows first.
_TRANSPOSED_CORNER = re.compile(
    rf"(destinations?|dest|to|target|nach|d){_NOUN}(origins?|orig|from|source|von|o){_NOUN}"
)
#: How far a margin may be from its cells' sum, as a share of it, since the cells may be rounded.
_ROUNDING = 1e-3


def is_header(row: Sequence[str]) -> bool:
    """Whether a row could be the top of a square table. A number in the corner makes it data."""
    labels = [label for label in row[1:] if not is_total(label)]
    if not labels or not all(labels) or is_number(row[0]):
        return False
    return bool(_CORNER.fullmatch(simplify(row[0]))) or all(map(is_number, labels))


def read_square(table: Table, kind: str) -> Trips | None:
    """Return the trips, or None if the table is not square."""
    corner = table.names[0] if table.names else ""
    # pandas stores a frame's row labels last, and only where they are not in the first column.
    if table.index is not None and (is_number(corner) or not is_header(table.names[:2])):
        corner = table.index
    labels = list(table.names)
    labels = labels[1:] if labels[:1] == [corner] else [name for name in labels if name != corner]
    labels = [name for name in labels if name != table.index]
    if not is_header(["" if corner == table.index else corner, *labels]):
        return None
    refuse_repeats(np.array(labels, object), lambda _: f"{table.label}, header")
    side, *columns = table.load([corner, *labels])
    if not side.size:
        raise InputError(f"{table.label}: there are no trips")
    has_total_row, has_total_column = is_total(str(side.values[-1])), is_total(labels[-1])
    top = TextColumn(
        "the header",
        labels[: len(labels) - has_total_column],
        lambda _: f"{table.label}, header",
    )
    if has_total_row or side.values.dtype == object:
        cells = [str(cell) for cell in side.values[: len(side.values) - has_total_row].tolist()]
        side = TextColumn(side.name, cells, side.place)
    if (side.ids().dtype == object) != (top.ids().dtype == object) and not _overlap(side, top):
        return None
    origins, destinations = zone_ids(side, top)
    refuse_repeats(origins, side.place)
    refuse_repeats(destinations, top.place)
    if np.array_equal(origins, np.arange(len(destinations))) and 0 not in destinations:
        warn(
            f"{table.label}: the rows are labelled 0, 1, 2 and so on, unlike the columns, and are "
            "taken as those zones; if these are just row numbers, label the rows with their zones"
        )

    matrix = _cells(columns)
    if has_total_row:
        _check_totals(matrix[:-1].sum(axis=0), matrix[-1], lambda at: _place(columns[at], -1))
    if has_total_column:
        _check_totals(matrix[:, :-1].sum(axis=1), matrix[:, -1], lambda at: _place(columns[-1], at))
    row, column = np.nonzero(matrix[: len(origins), : len(destinations)])
    ends = origins[row], destinations[column]
    notes = [f"square, {len(origins):,} origins by {len(destinations):,} destinations"]
    if _TRANSPOSED_CORNER.fullmatch(simplify(corner)):
        ends = ends[::-1]
        notes = [
            f"square, {len(destinations):,} origins by {len(origins):,} destinations",
            f"the rows are the destinations, as the corner reads {corner}",
        ]
    elif _DESTINATION_CORNER.fullmatch(simplify(corner)):
        warn(
            f"{table.label}: the corner reads {show(corner)}, but the rows are taken as the "
            "origins; if they are the destinations, swap the two columns of the result"
        )
    notes += ["totals checked and left out"] if has_total_row or has_total_column else []
    return Trips(
        *ends,
        matrix[row, column],
        lambda trip: _place(columns[column[trip]], int(row[trip])),
        kind,
        tuple(notes),
    )


def _overlap(side: Column, top: Column) -> bool:
    return not set(map(str, side.values.tolist())).isdisjoint(top.values.tolist())


def _place(column: Column, row: int) -> str:
    return f"{column.place(row % column.size)}, column {show(column.name)}"


def _cells(columns: list[Column]) -> NDArray[np.float64]:
    """Return the demand. A blank cell has none, as in a pivot table."""
    matrix = np.empty((columns[0].size, len(columns)), order="F")
    blanks, first_blank = 0, ""
    for at, column in enumerate(columns):

        def place(row: int, column: Column = column) -> str:
            return _place(column, row)

        demand = column.placed(place).numbers("demand")
        gaps = np.flatnonzero(np.isnan(demand))
        # A spreadsheet's errors, such as #REF!, stand for lost values.
        if len(gaps):
            gaps = gaps[[not str(cell).startswith("#") for cell in column.values[gaps].tolist()]]
        blanks += len(gaps)
        first_blank = first_blank or (place(int(gaps[0])) if len(gaps) else "")
        matrix[:, at] = demand
        matrix[gaps, at] = 0
        checked_demand(matrix[:, at], place)
    if blanks:
        warn(f"{first_blank}: blank cells count as no trips, and there are {blanks:,}")
    return matrix


def _check_totals(sums: NDArray[np.float64], totals: NDArray[np.float64], place: Locator) -> None:
    is_wrong = ~np.isclose(totals, sums, rtol=_ROUNDING, atol=0) & (totals != 0)
    if (at := first_true(is_wrong)) is not None:
        raise InputError(
            f"{place(at)}: the total is {totals[at]:.12g}, but the trips add up to "
            f"{sums[at]:.12g}; correct it, or leave the totals out"
        )
