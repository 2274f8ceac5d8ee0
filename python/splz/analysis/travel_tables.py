"""The costs between origins and destinations, with a row per pair."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from splz.analysis.arguments import check_index, is_along
from splz.analysis.lookups import rows_within
from splz.analysis.passes import progress_bar
from splz.errors import InputError
from splz.flows.skimming import Skimmer
from splz.places.terminals import Terminals
from splz.queries.index import BaseIndex
from splz.system.resources import check_memory
from splz.values.conversion import show
from splz.values.distance_limits import as_limit

#: About how many rows are computed at a time, and the fewest origins, which fill the lanes.
_BLOCK_ROWS, _FEWEST_ORIGINS = 2**21, 32


def travel_table(
    index: BaseIndex,
    origins: Any,
    destinations: Any = None,
    *,
    limit: Any = math.inf,
    along: Any = (),
    progress: Any = "auto",
) -> pd.DataFrame:
    """Return a frame of `origin`, `destination` and `cost`, for the pairs with a route in `limit`.

    >>> line = splz.Graph.from_arrays([0, 1, 2], [1, 2, 3], [5, 5, 5])
    >>> splz.travel_table(splz.build(line), [0, 1], [2, 3], limit=10).values.tolist()
    [[0.0, 2.0, 10.0], [1.0, 2.0, 5.0], [1.0, 3.0, 10.0]]

    Args:
        origins, destinations: Places or node ids; by default the destinations are the origins.
            Trips run from one to the other, whatever the index's direction. The rows follow their
            order, and carry their ids.
        along: Names of attributes, each of which adds a column of its sums along the routes.
        progress: Whether to show a progress bar; "auto" does on a terminal.
    """
    check_index(index, "travel_table")
    blocks, size = [], 0
    for block in travel_blocks(index, origins, destinations, limit, along, progress):
        blocks.append(block)
        # Joining the blocks takes as much again as they do.
        size += 8 * block.size
        advice = "set a lower limit, or write it with `splz matrix --long`, which streams"
        check_memory(size, "the travel table takes over", advice)
    return pd.concat(blocks, ignore_index=True)


def travel_blocks(
    index: BaseIndex, origins: Any, destinations: Any, limit: Any, along: Any, progress: Any
) -> Iterator[pd.DataFrame]:
    """Yield a travel table in pieces of bounded size; at least one."""
    stored, longest = index._stored, as_limit(limit)
    starts = Terminals.of(stored, origins)
    ends = starts if destinations is None else Terminals.of(stored, destinations)
    is_many = np.iterable(along) and not isinstance(along, str)
    names = list(along) if is_many else [] if along is None else [along]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"along must be names of edge attributes, not {show(along)}")
    skimmers = {name: Skimmer(index, name) for name in names}
    start_ids, end_ids = (own.ids(stored).to_flat_index() for own in (starts, ends))
    is_out, first = is_along(index, "out"), 0
    step = max(_FEWEST_ORIGINS, _BLOCK_ROWS // max(1, len(ends)))
    with progress_bar(progress, "Travel table") as report:
        while not first or first < len(starts):
            block = starts[first : first + step]
            found = rows_within(index, block, ends, longest, is_out)
            rows = np.repeat(np.arange(len(block), dtype=np.uint32), found.counts)
            columns = found.targets.view(np.uint32)
            table = {
                "origin": start_ids[first : first + step].take(rows),
                "destination": end_ids.take(columns),
                "cost": found.costs,
            }
            trips = (block, ends, rows, columns) if is_out else (ends, block, columns, rows)
            for name, skimmer in skimmers.items():
                table[f"along_{name}" if name in table else name] = skimmer.per_trip(*trips)
            yield pd.DataFrame(table, copy=False)
            first += step
            report(min(1, first / max(1, len(starts))))
            step = max(_FEWEST_ORIGINS, min(4 * step, step * _BLOCK_ROWS // max(1, len(rows))))
