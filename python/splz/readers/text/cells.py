"""Columns of text, whose type has to be worked out. Rust reads the numbers, and the usual ids."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError
from splz.readers.table import Column
from splz.readers.text.files import UNDECODABLE
from splz.values.conversion import FIRST_GAP, Locator, as_ids, objects, show

_NO_VALUE = ("na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n", "-", "#ref!", "#value!")
_NUMBER = re.compile(r"[+-]?[0-9]{1,40}([.,][0-9]{0,40})?([eE][+-]?[0-9]{1,2})?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}([., '\xa0\u202f][0-9]{3})+")
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1f\u200b\u2060\ufeff]")
_OTHER_ENCODING = (
    "has a character from another encoding; "
    "set encoding, such as 'cp1252', or save the file as UTF-8"
)


class TextColumn(Column):
    """Trimmed cells of text.

    `decimal` is the decimal mark if it is known. If not, `prefer_point` settles 1.234.
    """

    def __init__(
        self,
        name: str,
        texts: _core.Cells | Iterable[str],
        place: Locator,
        decimal: str | None = None,
        prefer_point: bool = True,
    ) -> None:
        self.name, self.place, self.decimal, self.prefer_point = name, place, decimal, prefer_point
        self.packed = texts if isinstance(texts, _core.Cells) else _core.Cells(texts)
        self._numbers: list[NDArray[np.float64]] = []

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.packed)

    @cached_property
    def cells(self) -> list[str]:
        """The values as Python's strings."""
        return _strings(self.packed)

    @cached_property
    def values(self) -> NDArray[Any]:  # type: ignore[override]
        """The same in an array."""
        return objects(self.cells)

    @property
    def _expects_point(self) -> bool:
        return self.prefer_point if self.decimal is None else self.decimal == "."

    def _taken(self, rows: NDArray[np.intp]) -> Column:
        return TextColumn(self.name, self.values[rows], self.place, self.decimal, self.prefer_point)

    def distinct(self) -> tuple[list[str], NDArray[Any]]:
        """Return the distinct cells, and which of them each row has."""
        distinct, rows = self.packed.distinct(None)
        return _strings(distinct), rows

    def ids(self) -> NDArray[Any]:
        """Return integers if every cell is one (`12.0` counts, `012` does not), else text."""
        if (integers := self.packed.integers(point_zero=True)) is not None:
            return integers
        if self.packed.are_names():
            return self.values
        cells = self.cells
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
        """Return the cells as floats, NaN where missing."""
        try:
            # The weights are asked for again as an attribute. Copies of a column share this list.
            self._numbers[:] = self._numbers or [
                self.packed.numbers(self.decimal, self.prefer_point)
            ]
            return self._numbers[0]
        except _core.BadCell as error:
            row, problem = error.args
        raise InputError(f"{self.place(row)}: the {what} {show(self.packed.get(row))} {problem}")

    def degrees(self) -> NDArray[np.float64]:
        """Return the cells as floats. No angle has thousands, so 13.401 and 13,401 are clear."""
        try:
            return self.numbers("coordinate")
        except InputError:
            marks = [mark for mark in ".," if any(mark in cell for cell in self.cells)]
            if self.decimal is not None or len(marks) != 1:
                raise
        return TextColumn(self.name, self.packed, self.place, marks[0]).numbers("coordinate")

    def typed(self) -> NDArray[Any]:
        """Return integers or floats if that loses nothing, else text with None for gaps."""
        if (integers := self.packed.integers(point_zero=False)) is not None:
            return integers
        if not self.packed.has_codes():
            with suppress(InputError):
                return self.numbers("value")
        words, rows = self.distinct()
        if cell := next((word for word in words if UNDECODABLE in word), None):
            raise self.fault(cell, f"the {self.name} {show(cell)} {_OTHER_ENCODING}")
        return np.asarray(objects(word or None for word in words)[rows])

    def fault(self, cell: str, problem: str) -> InputError:
        """Return an error that points to the first row with `cell`."""
        return InputError(f"{self.place(self.cells.index(cell))}: {problem}")


def _strings(cells: _core.Cells) -> list[str]:
    return cells.joined(0).decode().split("\0")[:-1]


def _spelled_number(cell: str) -> Decimal | None:
    return Decimal(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def as_text_ids(columns: Sequence[TextColumn]) -> list[NDArray[np.object_]]:
    """Return the cells as text ids, unless two of them, such as 7 and 007, may be one node."""
    result = [column.values for column in columns]
    spellings: dict[Decimal, str] = {}
    for column, cells in zip(columns, result, strict=True):
        for cell in () if column.packed.are_names() else dict.fromkeys(cells):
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
