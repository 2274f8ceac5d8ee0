"""The columns that make a table of edges read back as the same network.

They follow `source` and `target`: first `directed`, then the weight, by which place the readers
know it. They find the weight of the way back by its name, so no other column may look like that.
"""

from collections.abc import Collection, Mapping
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.analysis.edge_costs import costs
from splz.network import Network
from splz.values.names import reverse_of


def travel_columns(
    network: Network, attributes: Mapping[str, NDArray[Any]], taken: Collection[Any]
) -> dict[str, NDArray[Any]]:
    """Return `directed`, the weight and, where it differs, the weight of the way back.

    One that has the name of an attribute is that attribute. No weight gets a name in `taken`.
    """
    along, against = costs(network)
    two_way = network.two_way
    is_symmetric = np.array_equal(along[two_way], against[two_way])
    others = [*map(str, taken), *attributes]

    def holds(name: str, values: NDArray[np.float64], rows: Any) -> bool:
        column = attributes.get(name)
        is_numeric = column is not None and column.dtype != object
        return is_numeric and np.array_equal(attributes[name][rows], values[rows])

    def named(name: str) -> dict[str, NDArray[Any]] | None:
        if name in taken or (name in attributes and not holds(name, along, slice(None))):
            return None
        columns = {name: attributes.get(name, along)}
        if (partner := reverse_of(others, name)) is not None:
            return columns if holds(partner, against, two_way) else None
        if is_symmetric:
            return columns
        reverse = f"reverse_{name}"
        return columns | {reverse: against} if reverse_of([reverse], name) else None

    names = chain([network.weight_name or "weight", "weight"], map("weight_{}".format, count(2)))
    return {"directed": ~two_way} | next(filter(None, map(named, names)))
