"""Chooses the columns that a graph carries along with its edges, and gives each a type."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers import schema
from splz.readers.dialects import dialects_of, present
from splz.readers.direction import Travel
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.values.conversion import is_missing, objects
from splz.values.names import is_measure, reverse_of, simplify

_LINK_ID = re.compile(r"(link|edge|arc|segment|way|osm|osmway|object|f|g)?id|(link)?no")


def attribute_names(table: Table, options: ReadOptions, skip: Iterable[str] = ()) -> list[str]:
    """Return the columns that `options` names, or else the likely ones apart from `skip`."""
    wanted = options.attributes
    if wanted is not None:
        listed = [wanted] if isinstance(wanted, str) else wanted
        return list(dict.fromkeys(schema.named(table, name, "attributes") for name in listed))
    skipped = set(skip)
    # An export of an OpenStreetMap network says in off_street where `locate` puts no point.
    kept = [*table.kept, schema.own_weight(table), "off_street"]
    kept += present(table.names, " ".join(row.kept for row in dialects_of(table.names)))
    # A weight that is carried along takes its way back with it, whatever that is called.
    has_weight = options.weight is None or is_default(str(options.weight))
    reverse = _named_reverse(table, options) if has_weight else None
    return [
        name
        for name in table.names
        if name not in skipped
        and table.names.count(name) == 1
        and (is_default(name) or name == reverse or name in kept)
    ]


def _named_reverse(table: Table, options: ReadOptions) -> str | None:
    wanted = options.reverse_weight
    return None if wanted is None else schema.named(table, wanted, "reverse_weight")


def reverse_names(
    table: Table, carried: Collection[str], weight: str, travel: Travel
) -> dict[str, str]:
    """Return `Graph.reverse_names`. A weight that holds both ways is its own way back."""
    found = {}
    for name in carried if travel.two_way.any() else ():
        column = travel.reverse_column if name == weight else reverse_of(table.names, name)
        if column != reverse_of(list(carried), name):
            found[name] = column or name
    return found


def is_default(name: str) -> bool:
    """Whether a name suggests a length, time, cost or link id."""
    return is_measure(name) or bool(_LINK_ID.fullmatch(simplify(name)))


def read_attributes(
    table: Table, options: ReadOptions, skip: Iterable[str] = ()
) -> dict[str, NDArray[Any]]:
    """Load the attributes. One that nobody asked for is left out if it is empty or unreadable."""
    found, reverse = {}, _named_reverse(table, options)
    for column in table.load(attribute_names(table, options, skip)):
        # A fault in a column of lengths counts, since text could not be summed along a route.
        is_sum = is_measure(column.name) or column.name == reverse
        if options.attributes is not None:
            noun = f"{column.name} value"
            found[column.name] = column.numbers(noun) if is_sum else _typed(column)
            continue
        with suppress(InputError):
            values = column.numbers("value") if is_sum else _typed(column)
            if not all(map(is_missing, values)):
                found[column.name] = values
    return found


def _typed(column: Column) -> NDArray[Any]:
    """Return integers, floats or text, whichever keeps every value."""
    values = column.typed()
    if values.dtype.kind == "M":
        return objects(None if np.isnat(value) else str(value) for value in values)
    if values.dtype == object and set(map(type, values)) <= {int, bool}:
        with suppress(OverflowError):
            return values.astype(np.int64)
    return values
