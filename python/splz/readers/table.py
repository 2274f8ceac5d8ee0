"""The common form of every tabular input: named columns that know where their rows came from."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from splz.values.conversion import Locator, as_floats, as_ids, is_missing


class Column:
    """Values that have a type of their own, as in a data frame."""

    def __init__(self, name: str, values: NDArray[Any], place: Locator) -> None:
        self.name, self.values, self.place = name, values, place

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.values)

    def ids(self) -> NDArray[Any]:
        """Return the values as node ids."""
        return as_ids(self.values, self.place)

    def numbers(self, what: str) -> NDArray[np.float64]:
        """Return the values as floats, NaN where missing. `what` names one for messages."""
        return as_floats(self.values, what, self.place)

    def typed(self) -> NDArray[Any]:
        """Return the values in the type that suits them, whatever they stand for."""
        return self.values

    def distinct(self) -> tuple[list[str], NDArray[Any]]:
        """Return the distinct values as text, "" where missing, and which of them each row has."""
        if self.values.dtype.kind in "biuf":
            values, rows = np.unique(self.values, return_inverse=True)
            return list(map(_as_text, values)), rows
        cells = self.values.tolist()
        cells = cells if set(map(type, cells)) <= {str} else list(map(_as_text, cells))
        numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        return list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells))

    def degrees(self) -> NDArray[np.float64]:
        """Return the values as longitudes or latitudes."""
        return self.numbers("coordinate")

    def filled(self) -> tuple[NDArray[np.intp], "Column"]:
        """Return the rows that are not blank, and a column of those alone."""
        words, which = self.distinct()
        rows = np.flatnonzero(np.array(list(map(bool, words)), np.bool_)[which])
        return rows, self._taken(rows).placed(lambda at: self.place(int(rows[at])))

    def _taken(self, rows: NDArray[np.intp]) -> "Column":
        return Column(self.name, self.values[rows], self.place)

    def placed(self, place: Locator, name: str | None = None) -> Self:
        """Return this column with other names for its rows, and perhaps for itself."""
        column = copy(self)
        column.place, column.name = place, name or self.name
        return column


def _as_text(value: object) -> str:
    return "" if is_missing(value) else str(value)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns that are read on demand, so that unused ones cost little and cannot fail."""

    ENDS: ClassVar[tuple[str, str]] = ("<source>", "<target>")
    ID: ClassVar[str] = "<id>"

    #: Names the table in messages: a path, or words such as "the data frame".
    label: str
    names: list[str]
    #: Reads the columns with the given names, in that order.
    load: Callable[[Sequence[str]], list[Column]]
    noun: str = "column"
    #: Whether ends and ids are built in, as in a graph library, and loaded as `ENDS` and `ID`.
    structured: bool = False
    #: The name under which `load` gives the row labels, where a table has them.
    index: str | None = None
    crs: object = None
    #: The column with each row's shape, as WKT, WKB or shapely objects.
    geometry: str | None = None
    #: The columns that the format carries along by default, whatever their names suggest.
    kept: tuple[str, ...] = ()
    #: In a file that a spreadsheet may have saved, the first column, where it labels rows of sums.
    margin: str | None = None
    #: Words that stand for several kinds of traveller, where a file beside the table defines them.
    groups: Mapping[str, str] = field(default_factory=dict)

    def column(self, name: str) -> Column:
        """Load one column."""
        return self.load([name])[0]

    def preloaded(self, wanted: Sequence[str]) -> "Table":
        """Load these columns in one pass, and return a table that loads no column twice."""
        columns: dict[str, Column] = {}

        def load(names: Sequence[str]) -> list[Column]:
            if missing := [name for name in dict.fromkeys(names) if name not in columns]:
                columns.update(zip(missing, self.load(missing), strict=True))
            return [columns[name] for name in names]

        load(wanted)
        return replace(self, load=load)

    def mapped(self, change: Callable[[Column], Column]) -> "Table":
        """Return a table whose columns pass through `change` as they are loaded."""
        return replace(self, load=lambda wanted: list(map(change, self.load(wanted))))

    def with_columns(self, more: Mapping[str, Callable[[], Column]]) -> "Table":
        """Return a table with further columns, which are made when they are loaded."""

        def load(wanted: Sequence[str]) -> list[Column]:
            stored = [name for name in wanted if name not in more]
            loaded = iter(self.load(stored) if stored else ())
            columns = [more[name]() if name in more else next(loaded) for name in wanted]
            return [c.placed(c.place, name) for c, name in zip(columns, wanted, strict=True)]

        return replace(self, names=[*self.names, *more], load=load)
