"""Puts trips on their routes, a block at a time, so that memory does not grow with their number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.flows.directions import warn_of_unknown_sides
from splz.flows.place_trips import place_trips
from splz.places.terminals import has_places
from splz.queries.index import BaseIndex
from splz.system import results
from splz.values import amounts
from splz.values.trips import PairBlock, trip_blocks

#: From `edge_loads` here, past `Index.edge_loads`, to its caller.
_CALLER = 3


def edge_loads(
    index: BaseIndex, origins: Any, destinations: Any, demand: Any, by_direction: bool
) -> NDArray[np.float64]:
    """Carry out `Index.edge_loads`."""
    core, threads, is_reversed = index._core, index._threads, index.direction == "in"
    loads = results.zeros(index.edge_count * (2 if by_direction else 1))
    trips = unrouted = 0
    if has_places(origins, destinations):
        starts, ends, blocks = place_trips(index._stored, origins, destinations, demand)
        between = index._between(*((ends, starts) if is_reversed else (starts, ends)))
        for pairs in map(PairBlock.turned, blocks) if is_reversed else blocks:
            unrouted += between.add_loads(pairs.sources, pairs.targets, pairs.demand, loads)
            trips += len(pairs.demand)
    else:
        for block in trip_blocks(
            index.ids, origins, destinations, demand, by_destination=is_reversed, stacklevel=_CALLER
        ):
            arguments = block.sources, block.targets, block.demand, loads, threads
            if isinstance(block, PairBlock):
                unrouted += core.add_edge_loads(*arguments)
            else:
                unrouted += _core.add_matrix_loads(core, *arguments)
            trips += len(block.demand)
    amounts.warn_of_unrouted(unrouted, trips, stacklevel=_CALLER)
    if not by_direction:
        return loads
    warn_of_unknown_sides(index)
    return loads.reshape(2, index.edge_count)
