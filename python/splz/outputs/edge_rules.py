"""Which way each edge of an index may be travelled, and at what cost."""

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.network import Network
from splz.queries.index import BaseIndex


def network_of(index: BaseIndex) -> Network | None:
    """Return the network that the index answers for, or None if its file is too old to tell."""
    try:
        network: Network | None = getattr(index, "graph", None)
    except InputError:
        return None
    return network


def closed_edges(index: BaseIndex) -> NDArray[np.bool_]:
    """Mark the edges that can be travelled in neither direction."""
    if (network := network_of(index)) is None:
        return np.zeros(index.edge_count, np.bool_)
    is_closed: NDArray[np.bool_] = np.isinf(network.weight)
    if network.reverse_weight is not None:
        is_closed &= ~network.two_way | np.isinf(network.reverse_weight)
    return is_closed
