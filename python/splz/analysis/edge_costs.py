"""What each edge of an index costs in either direction, for maps and exports."""

import numpy as np
from numpy.typing import NDArray

from splz.network import Network
from splz.queries.index import BaseIndex


def knows_weights(index: BaseIndex) -> bool:
    """False for a file of format 1, where a loop or a losing parallel edge looks closed."""
    stored = index._stored
    return (stored._first or stored).core.has_section("weights")


def costs(network: Network) -> NDArray[np.float64]:
    """Return a row along the edges and a row against them, with inf where there is no way."""
    back = network.weight if network.reverse_weight is None else network.reverse_weight
    return np.stack([network.weight, np.where(network.two_way, back, np.inf)])


def closed_edges(index: BaseIndex) -> NDArray[np.bool_]:
    """Mark the edges that can be travelled in neither direction."""
    if not knows_weights(index):
        return np.zeros(index.edge_count, np.bool_)
    return np.asarray(np.isinf(costs(index.graph)).all(axis=0))
