"""Undoes what a dialect does to its cells: units after numbers, and guards before text."""

import re

import numpy as np
from numpy.typing import NDArray

from splz.readers.dialects import dialects_of
from splz.readers.schema import own_weight
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.values.formulas import unguarded

_WITH_UNIT = re.compile(r"[0-9.,]+(km|m|mi|ft|s|min|h|km/h|mph)")


def plainly_spelled(table: Table) -> Table:
    """Return an edge table whose cells need no knowledge of the tool that wrote them."""
    if own_weight(table):
        return table.mapped(without_guards)
    if any(row.has_units for row in dialects_of(table.names)):
        return table.mapped(_without_units)
    return table


def without_guards(column: Column) -> Column:
    """Drop the apostrophe that splz writes into a CSV file before text such as `=A1`."""
    if not isinstance(column, TextColumn) or b"\0'" not in b"\0" + column.packed.joined(0):
        return column
    texts = map(unguarded, column.cells)
    return TextColumn(column.name, texts, column.place, column.decimal, column.prefer_point)


def _without_units(column: Column) -> Column:
    """Drop the unit of a column's first value from all. Any other unit remains an error."""
    if not isinstance(column, TextColumn) and column.values.dtype != object:
        return column
    first = next((cell for cell in column.values if isinstance(cell, str) and cell), "")
    if not (unit := _WITH_UNIT.fullmatch(first)):
        return column
    words, rows = column.distinct()
    plain: NDArray[np.object_] = np.array([word.removesuffix(unit[1]) for word in words], object)
    # Visum groups no digits, so a point is a decimal mark even between semicolons.
    return TextColumn(column.name, plain[rows], column.place, getattr(column, "decimal", None))
