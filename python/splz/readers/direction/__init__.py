"""Decides which way each edge of a table may be travelled, and at what weight.

A table can say so with a column of codes (`codes`, `columns`), with a second weight for the way
back (`weights`), or with a row for each direction. The caller's `directed` wins over all three. A
column that looks like a direction but is not used is warned of. `modes` then closes the edges that
are for other travellers.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.network.edge_data import as_two_way
from splz.readers import schema
from splz.readers.direction.codes import AGAINST, ALONG, BOTH, CLOSED, Codes, kind_of, known_columns
from splz.readers.direction.columns import DirectionColumns
from splz.readers.direction.modes import UserColumns, open_to_mode
from splz.readers.direction.weights import WeightPair
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.values.conversion import Locator, as_weights
from splz.values.names import reverse_of


@dataclass(frozen=True, eq=False)
class Travel:
    """Per edge, the values of the same names in `Graph`.

    An edge that is open only against its row is two-way, with the weight inf.
    """

    weight: NDArray[np.float64]
    two_way: NDArray[np.bool_]
    reverse_weight: NDArray[np.float64] | None
    #: What was used, for the graph's description.
    notes: list[str]
    #: The column that gave the weights against the rows, if one did.
    reverse_column: str | None = None


def direction_names(table: Table, options: ReadOptions, weight: str) -> list[str]:
    """Return the columns that `read_travel` is likely to load, to load them in one pass."""
    wanted = [_reverse_name(table, options, weight)]
    if isinstance(options.directed, str):
        wanted.append(schema.named(table, options.directed, "directed"))
    elif options.directed is None and not table.structured:
        wanted += [*known_columns(table), *(schema.cost_pair(table.names) or ())]
    if users := UserColumns.of(table):
        wanted += users.names
    return [name for name in wanted if name is not None]


def read_travel(
    table: Table,
    options: ReadOptions,
    weight: Column,
    tail: NDArray[Any],
    head: NDArray[Any],
    *,
    two_way: bool = False,
    place: Locator | None = None,
) -> Travel:
    """Return the directions and weights of a table's edges.

    Args:
        weight: The weights along the rows, which need not be a column of `table`.
        tail, head: The positions of the edges' ends.
        two_way: What holds where neither the table nor `options` gives a direction.
        place: Names a row in messages about its weights.
    """
    place = place or weight.place
    columns = DirectionColumns(table, tail, head, two_way)
    forward = backward = weight.placed(place).numbers(_noun(weight.name))
    pair = _weight_pair(table, options, weight.name, forward, place)
    if pair is not None:
        backward = pair.backward
        columns.notes.append(f"reverse weight {pair.columns[1]}")

    stated = options.directed
    codes: Codes
    own_weight = schema.own_weight(table) if stated is None else None
    if own_weight is not None:
        codes = columns.named("directed")
        # The weights that splz wrote say what is closed, also for another weight.
        names = [own_weight, reverse_of(table.names, own_weight) or own_weight]
        forward, backward = (
            np.where(_is_closed(written), np.inf, row)
            for row, written in zip((forward, backward), table.load(names), strict=True)
        )
    elif stated is None and not table.structured:
        codes = _detected_codes(columns, options, weight.name, pair, place)
    elif pair is not None and isinstance(stated, bool | None):
        # The caller named the reverse weight, so that a flag for all edges has nothing to add.
        codes = pair.codes_alone(place)
        columns.notes += pair.notes()
    elif isinstance(stated, str):
        codes = columns.named(stated)
        forward, backward = (forward, backward) if pair is None else pair.reopened()
    else:
        flags = as_two_way(not two_way if stated is None else stated, len(forward))
        codes = np.where(flags, np.uint8(BOTH), np.uint8(ALONG))
        if stated is True and weight.name in (schema.cost_pair(table.names) or ()):
            codes[forward < 0] = CLOSED

    if (allowed := open_to_mode(table, options, columns.notes)) is not None:
        codes = codes & allowed
    if closed := np.count_nonzero(codes == CLOSED):
        columns.notes.append(f"{closed:,} closed")
    # What a closed direction holds does not matter.
    along, against = (codes & ALONG) != 0, (codes & AGAINST) != 0
    forward = forward if along.all() else np.where(along, forward, np.inf)
    there = as_weights(forward, place, _noun(weight.name))
    if pair is None and own_weight is None and not (codes == AGAINST).any():
        return Travel(there, against, None, columns.notes)
    noun = _noun(weight.name if pair is None else pair.columns[1])
    back = as_weights(np.where(against, backward, np.inf), place, noun)
    is_symmetric = np.array_equal(there[against], back[against])
    column = None if pair is None else pair.columns[1]
    return Travel(there, against, None if is_symmetric else back, columns.notes, column)


def _detected_codes(
    columns: DirectionColumns,
    options: ReadOptions,
    weight: str,
    pair: WeightPair | None,
    place: Locator,
) -> Codes:
    """Return what the table itself leaves open."""
    table, codes = columns.table, None
    if not options.rows_are_directed:
        # pgRouting's costs give the directions for any weight, and outrank its column `one_way`.
        costs = pair if pair and pair.columns == schema.cost_pair(table.names) else _costs(table)
        if costs is None or (costs.codes == BOTH).all():
            codes = columns.detected()
            if codes is None and (pair or costs):
                columns.warn_of_unread_codes()
        if codes is None and costs is not None and costs is not pair:
            columns.notes += [f"direction by {' and '.join(costs.columns)}", *costs.notes()]
            codes = costs.codes
    if pair is not None:
        columns.notes += pair.notes()
        return pair.codes_alone(place) if codes is None else codes & pair.codes
    if codes is None:
        reverse = reverse_of(table.names, weight)
        columns.warn_of_unused(reverse, was_searched=not options.rows_are_directed)
        return np.full(len(columns.tail), BOTH if columns.two_way else ALONG, np.uint8)
    return codes


def _costs(table: Table) -> WeightPair | None:
    """Return pgRouting's two costs, if the table has a number for each in every row."""
    if (columns := schema.cost_pair(table.names)) is None:
        return None
    try:
        forward, backward = (column.numbers("cost") for column in table.load(columns))
    except InputError:
        return None
    has_gaps = np.isnan(forward).any() or np.isnan(backward).any()
    return None if has_gaps else WeightPair(columns, forward, backward)


def _weight_pair(
    table: Table, options: ReadOptions, weight: str, forward: NDArray[np.float64], place: Locator
) -> WeightPair | None:
    if (name := _reverse_name(table, options, weight)) is None:
        return None
    backward = table.column(name).placed(place).numbers(_noun(name))
    # An empty partner counts as absent, unless a column `direction` may call for its values.
    is_needed = options.reverse_weight is not None or "direction" in map(kind_of, table.names)
    if not (is_needed or schema.own_weight(table)) and np.isnan(backward).all():
        return None
    return WeightPair((weight, name), forward, backward)


def _reverse_name(table: Table, options: ReadOptions, weight: str) -> str | None:
    if options.reverse_weight is not None:
        return schema.named(table, options.reverse_weight, "reverse_weight")
    is_open = options.directed is None or isinstance(options.directed, str)
    ignores_columns = options.rows_are_directed and not schema.own_weight(table)
    if not is_open or ignores_columns or table.structured:
        return None
    return reverse_of(table.names, weight)


def _is_closed(written: Column) -> NDArray[np.bool_]:
    """GeoJSON has no infinity, and leaves a blank instead. In text, a blank is a fault."""
    values = written.numbers(_noun(written.name))
    return np.isinf(values) if isinstance(written, TextColumn) else ~np.isfinite(values)


def _noun(name: str) -> str:
    return "weight" if name == "weight" else f"{name} value"
