"""An index for other weights."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from splz import _core
from splz._stored.sections import Stored
from splz.errors import InputError
from splz.flows.reweighting import new_weights
from splz.network import Network
from splz.queries.index import BaseIndex

#: Weights within this ratio always fit the widest keys, unless their sum overflows a float.
_WIDEST_RATIO = 2**32


def scenario(index: BaseIndex, weights: Any, reverse_weight: Any) -> Stored:
    """Carry out `Index.with_weights`."""
    stored = index._stored
    # An index that is only stepped through on the way to another need not keep its weights.
    graph = stored.network(keep=not stored.is_scenario)
    new = new_weights(graph, weights, reverse_weight)
    along, against = new.rows(graph)
    with explaining_weights(graph, lambda edge: float(along[edge])):
        meta = stored.meta_without_trees(new.name)
        core = index._core.with_weights(along, against, meta, index._threads)
    return Stored(core, stored.prefix, stored)


@contextmanager
def explaining_weights(graph: Network, weight_of: Callable[[int], float]) -> Iterator[None]:
    """Name the edges, where the core finds two weights too far apart."""
    try:
        yield
    except _core.WeightsTooFarApart as error:
        small, large = (
            f"{weight_of(edge):g} on {graph.describe_edge(edge)}" for edge in error.args
        )
        fault = f"the weights {small} and {large} are too far apart to add up accurately"
        if weight_of(error.args[0]) > sys.float_info.max / _WIDEST_RATIO:
            fault = f"the weight {large} is too large to add up"
        rules = ", turn costs included" if graph.turn_rules else ""
        raise InputError(
            f"{fault}{rules}; use inf to close an edge, and 0 for a free one"
        ) from None
