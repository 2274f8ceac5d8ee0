"""What tools add to a table's cells: units after numbers, guards before text, and sums below."""

import re

from splz.readers.dialects import dialects_of
from splz.readers.schema import own_weight
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.system.warning import warn
from splz.values.conversion import objects, show
from splz.values.formulas import unguarded
from splz.values.names import simplify

_TOTAL = re.compile(r"(grand|row|column|col)?(totals?|sum|all)")
_ENDS = ("source", "target")
_LONG_INTEGER = re.compile(r"-?[0-9]{16,20}")
_WITH_UNIT = re.compile(r"[0-9.,]+(km|m|mi|ft|s|min|h|km/h|mph)")


def plainly_spelled(table: Table) -> Table:
    """Return an edge table whose cells need no knowledge of the tool that wrote them."""
    if own_weight(table):
        table = table.mapped(without_guards)
        return table.mapped(_ends_as_text) if _has_long_ids(table) else table
    if any(row.has_units for row in dialects_of(table.names)):
        return table.mapped(_without_units)
    return table


def warn_of_sums(table: Table) -> None:
    """Warn of a last row such as `Total,1206,1320.5`, which looks like any other."""
    first = table.column(table.margin) if table.margin is not None else None
    if isinstance(first, TextColumn) and first.size > 1:
        last = first.size - 1
        if is_total(word := first.packed.get(last)):
            warn(
                f"{first.place(last)}: the row {show(word)} is read like the others; "
                "if it holds their sums, delete it"
            )


def is_total(label: str) -> bool:
    """Whether a row or column with this label holds the sums of the others."""
    return bool(_TOTAL.fullmatch(simplify(label)))


def without_guards(column: Column) -> Column:
    """Drop the apostrophe that splz writes into a CSV file before text such as `=A1`."""
    if not isinstance(column, TextColumn) or b"\0'" not in b"\0" + column.packed.joined(0):
        return column
    texts = map(unguarded, column.cells)
    return TextColumn(column.name, texts, column.place, column.decimal, column.prefer_point)


def _has_long_ids(table: Table) -> bool:
    """Whether a layer of splz has integer ids as text, as it must where they are too large."""
    ends = table.load(_ENDS) if table.geometry is not None else []
    cells = (cell for end in ends if end.values.dtype == object for cell in end.values)
    return any(_LONG_INTEGER.fullmatch(str(cell)) for cell in cells)


def _ends_as_text(column: Column) -> Column:
    if column.name not in _ENDS:
        return column
    return TextColumn(column.name, map(str, column.values.tolist()), column.place)


def _without_units(column: Column) -> Column:
    """Drop the unit of a column's first value from all. Any other unit remains an error."""
    if not isinstance(column, TextColumn) and column.values.dtype != object:
        return column
    first = next((cell for cell in column.values if isinstance(cell, str) and cell), "")
    if not (unit := _WITH_UNIT.fullmatch(first)):
        return column
    words, rows = column.distinct()
    plain = objects(re.sub(rf"(?<=[0-9.,]){unit[1]}$", "", word) for word in words)
    # Visum groups no digits, so a point is a decimal mark even between semicolons.
    return TextColumn(column.name, plain[rows], column.place, getattr(column, "decimal", None))
