"""Reads numbers and ids from the text of a file, however the writer's locale spelled them.

A spelling is decided for a whole column. Where two readings fit and differ, it is an error.
"""

import re
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError
from splz.readers.table import Column, distinct_cells
from splz.readers.text.files import UNDECODABLE
from splz.values.conversion import FIRST_GAP, as_floats, as_ids, first_true, objects, show

TEXT = np.dtypes.StringDType()

#: Few enough that the rows are gone before the garbage collector looks at them.
_BATCH_ROWS = 200
_NO_VALUE = ("na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n", "-", "#ref!", "#value!")
_NUMBER = re.compile(r"[+-]?[0-9]{1,40}([.,][0-9]{0,40})?([eE][+-]?[0-9]{1,2})?")
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1f\u200b\u2060\ufeff]")
_CODE = re.compile(r"0[0-9]+|[0-9]+[eE][0-9]+")
_OTHER_ENCODING = (
    "has a character from another encoding; "
    "set encoding, such as 'cp1252', or save the file as UTF-8"
)
#: Between line ends: a cell that is empty or could be a number in some spelling.
_NUMBER_LIKE = re.compile(r"\n([-+0-9][-+0-9.,eE '\xa0\u202f]*)?\n")
#: By its number of digits, the smallest integer.
_SMALLEST = np.array([0, 0, *(10**power for power in range(1, 19))], np.int64)
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}([., '\xa0\u202f][0-9]{3})+")
#: By decimal mark: a number with thousands separators.
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '\u2019\xa0\u202f][0-9]{{3}})+([{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class TextColumn(Column):
    """Cells of a text file, trimmed, whose type has to be worked out."""

    #: The decimal mark if it is known. If not, `prefer_point` settles cases such as 1.234.
    decimal: str | None = None
    prefer_point: bool = True

    @property
    def _expects_point(self) -> bool:
        return self.prefer_point if self.decimal is None else self.decimal == "."

    @cached_property
    def cells(self) -> list[str]:
        """The values as Python's strings."""
        return list(self.values.tolist())

    @cached_property
    def has_only_names(self) -> bool:
        """Whether all cells are text ids beyond doubt, which spares a look at each of them."""
        return are_names("\n".join([*self.cells, ""]))

    def distinct(self) -> tuple[list[str], NDArray[np.intp]]:
        """Return the distinct cells, and which of them each row has."""
        return distinct_cells(self.cells)

    def name_lines_with(self, other: Column) -> tuple[str, NDArray[Any]] | None:
        """Return the text ids of two columns and each row's pair of them, if there is a quick way.

        The ids are distinct and in order of appearance, and each is followed by a line end.
        """
        return None

    def _plain_integers(self) -> NDArray[np.int64] | None:
        try:
            integers = self.values.astype(np.int64)
        except (ValueError, OverflowError):
            return None
        return integers if is_plainly_spelled(integers, np.strings.str_len(self.values)) else None

    def ids(self) -> NDArray[Any]:
        """Return integers if every cell is one (`12.0` counts, `012` does not), else text."""
        if (integers := self._plain_integers()) is not None:
            return integers
        cells = self.cells
        if self.has_only_names:
            return objects(cells)
        whole = {cell: self._whole_id(cell) for cell in dict.fromkeys(cells)}
        others = [cell for cell, number in whole.items() if number is None]
        # Among integers, these are not names but gaps or rows that were commented out.
        strays = [cell for cell in others if cell.lower() in _NO_VALUE or cell.startswith("#")]
        if strays and len(strays) == len(others) < len(whole):
            raise self.fault(strays[0], f"a node id is missing: the cell reads {show(strays[0])}")
        # 1.000 is the id 1 only where all ids are written with decimals and a point is expected.
        has_plain = any(map(str.isdigit, whole))
        grouped = [
            cell
            for cell in filter(_THOUSANDS.fullmatch, whole)
            if has_plain or (whole[cell] is not None and ("," in cell or not self._expects_point))
        ]
        if grouped:
            raise self.fault(
                grouped[0],
                f"the node id {show(grouped[0])} seems to have a thousands separator; "
                "save ids as plain integers",
            )
        numbers = [number for number in whole.values() if number is not None]
        if others or min(numbers) < -(2**63) or max(numbers) >= 2**64:
            return objects(cells)
        return as_ids(objects(map(whole.get, cells)), self.place)

    def _whole_id(self, cell: str) -> int | None:
        if not cell:
            raise self.fault(cell, f"the node id in {show(self.name)} is missing")
        if UNDECODABLE in cell:
            raise self.fault(cell, f"the node id {show(cell)} {_OTHER_ENCODING}")
        if _INVISIBLE.search(cell):
            raise self.fault(cell, f"the node id {show(cell)} has an invisible character")
        number = _spelled_number(cell)
        if number is None or number != int(number) or re.match(r"[+-]?0[0-9]", cell):
            return None
        is_float = not cell.lstrip("+-").isdigit()
        has_all_digits = int(number.as_tuple().exponent) <= 0
        if is_float and not has_all_digits and not re.search(r"[.,+]", cell):
            return None  # A code such as 12E3.
        if is_float and (not has_all_digits or abs(number) >= FIRST_GAP):
            raise self.fault(
                cell,
                f"the node id {show(cell)} was saved as a float and may have lost digits; "
                "save ids as integers or text",
            )
        return int(number)

    def numbers(self, what: str) -> NDArray[np.float64]:
        """Return the cells as floats, NaN where empty."""
        if self._expects_point and (numbers := self._floats(self.values, what)) is not None:
            return numbers
        cells = self.values
        mark = self.decimal or self._decimal_mark(self.cells, what)
        if not (np.strings.find(cells, "," if mark == "." else ".") >= 0).any():
            pointed = np.strings.replace(np.where(cells == "", "nan", cells), mark, ".")
            if (numbers := self._floats(pointed, what)) is not None:
                return numbers
        distinct = dict.fromkeys(self.cells)
        spelled = {cell: _with_point(cell, mark) for cell in distinct}
        for cell, text in spelled.items():
            if text is None:
                raise self.fault(
                    cell, f"the {what} {show(cell)} is not a number with the decimal mark {mark!r}"
                )
        return as_floats(objects(map(spelled.get, self.cells)), what, self.place)

    def _floats(self, cells: NDArray[Any], what: str) -> NDArray[np.float64] | None:
        """Convert all cells at once, if each is a number as Python spells it."""
        if (np.strings.find(cells, "_") >= 0).any():
            return None
        try:
            numbers = cells.astype(np.float64)
        except ValueError:
            return None
        # Huge values need a second look, for lost digits or overflow.
        huge = np.flatnonzero(np.abs(numbers) >= FIRST_GAP)
        as_floats(cells[huge], what, lambda row: self.place(int(huge[row])))
        return numbers

    def degrees(self) -> NDArray[np.float64]:
        """Return the cells as floats. No angle has thousands, so 13.401 and 13,401 are clear."""
        try:
            return self.numbers("coordinate")
        except InputError:
            marks = [mark for mark in ".," if any(mark in cell for cell in self.cells)]
            if self.decimal is not None or len(marks) != 1:
                raise
        return TextColumn(self.name, self.values, self.place, marks[0]).numbers("coordinate")

    def typed(self) -> NDArray[Any]:
        """Return integers or floats if that loses nothing, else text with None for gaps."""
        if (integers := self._plain_integers()) is not None:
            return integers
        cells = self.cells
        # A code such as 007 or 12E3 is no number.
        if not any(map(_CODE.fullmatch, cells)):
            with suppress(InputError):
                return self.numbers("value")
        if UNDECODABLE in "".join(cells):
            cell = next(cell for cell in cells if UNDECODABLE in cell)
            raise self.fault(cell, f"the {self.name} {show(cell)} {_OTHER_ENCODING}")
        return objects(cell or None for cell in cells)

    def _decimal_mark(self, cells: list[str], what: str) -> str:
        doubtful = None
        for cell in cells:
            if ("." not in cell and "," not in cell) or re.search(r"[a-df-zA-DF-Z]", cell):
                continue
            fitting = [mark for mark in ".," if _with_point(cell, mark) is not None]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and ("," in cell or not self.prefer_point):
                doubtful = doubtful or cell
        if doubtful:
            raise self.fault(
                doubtful,
                f"the {what} {show(doubtful)} could have a decimal mark or a thousands "
                "separator; set decimal to ',' or '.'",
            )
        return "."

    def fault(self, cell: str, problem: str) -> InputError:
        """Return an error that points to the first row with `cell`."""
        return InputError(f"{self.place(first_true(self.values == cell) or 0)}: {problem}")


def is_plainly_spelled(integers: NDArray[np.int64], lengths: NDArray[Any]) -> bool:
    """Whether each integer came from its shortest spelling. 012, +12 and 1_2 are longer."""
    digits = lengths
    if integers.min(initial=0) < 0:
        integers, digits = np.abs(integers), lengths - (integers < 0)
    return bool(digits.max(initial=0) < len(_SMALLEST) and (integers >= _SMALLEST[digits]).all())


def are_names(lines: str) -> bool:
    """Whether no line is empty, damaged, or a number in any spelling. Each has its line end."""
    text = "\n" + lines
    # The bytes show at little cost which of the searches could find something.
    data = np.frombuffer(text.encode(errors="replace"), np.uint8)
    is_end = data == ord("\n")
    is_plain = text.isascii() and not ((data < ord(" ")) & ~is_end).any()
    if not is_plain and (UNDECODABLE in text or _INVISIBLE.search(text)):
        return False
    return not ((is_end[:-1] & (data[1:] <= ord("9"))).any() and _NUMBER_LIKE.search(text))


def _spelled_number(cell: str) -> Decimal | None:
    return Decimal(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _with_point(cell: str, mark: str) -> str | None:
    """Respell a number for `float`; None if its separators do not fit the decimal `mark`."""
    if cell.lower() in _NO_VALUE:
        return ""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^0-9+\-{mark}]", "", cell)
    if ("," if mark == "." else ".") in cell or cell.count(mark) > 1:
        return None
    return cell.replace(mark, ".")


def as_text_ids(columns: Sequence[TextColumn]) -> list[NDArray[np.object_]]:
    """Return the cells as text ids, unless two of them, such as 7 and 007, may be one node."""
    result = [objects(column.cells) for column in columns]
    spellings: dict[Decimal, str] = {}
    for column, cells in zip(columns, result, strict=True):
        for cell in () if column.has_only_names else dict.fromkeys(cells):
            number = None if "e" in cell.lower() else _spelled_number(cell)
            if number is None or number != int(number):
                continue
            if (other := spellings.setdefault(number, cell)) != cell:
                raise column.fault(
                    cell,
                    f"the node ids {show(other)} and {show(cell)} may be one node; "
                    "spell it one way",
                )
    return result


def collect(
    path: Path, rows: Iterable[tuple[int, list[str]]], picks: dict[str, int], **style: Any
) -> dict[str, Column]:
    """Gather the cells at `picks` from rows that come with their line numbers."""
    lines = array("q")
    batches: dict[str, list[NDArray[Any]]] = {name: [np.array([], TEXT)] for name in picks}
    # Dropping the other cells at once keeps a batch of very wide rows small.
    pick = itemgetter(*picks.values(), 0)
    picked = ((line, pick(cells)) for line, cells in rows)
    while batch := list(islice(picked, _BATCH_ROWS)):
        numbers, cells = zip(*batch, strict=True)
        lines.extend(numbers)
        limits.check_count(len(lines), limits.MAX_EDGES, "rows", str(path))
        for name, values in zip(picks, zip(*cells, strict=True), strict=False):
            batches[name].append(np.array(list(map(str.strip, values)), TEXT))

    def place(row: int) -> str:
        return f"{path}, line {lines[row]}"

    return {
        name: TextColumn(name, np.concatenate(batches.pop(name)), place, **style) for name in picks
    }
