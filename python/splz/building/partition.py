"""Groups nodes into regions: one label per node, and optionally a preferred root per label."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError
from splz.geo.nearest_nodes import embed, located
from splz.graph import Graph
from splz.values.amounts import ordered

Labels = tuple[NDArray[np.uint32], NDArray[np.uint32]]

_NO_ROOTS = np.empty(0, np.uint32)


def check_partition(graph: Graph, partition: Any) -> None:
    """Raise now what `make_labels` would raise later."""
    if not isinstance(partition, str):
        _user_labels(graph, partition)
    elif partition == "kmeans" and graph.coords is None:
        raise InputError(
            "partition='kmeans' needs node coordinates, and this graph has none; "
            "supply them, or use partition='metis'"
        )


def make_labels(
    graph: Graph, network: _core.Network, partition: Any, region_factor: float, seed: int
) -> Labels:
    """Return labels for about `region_factor * sqrt(n)` regions, and their preferred roots."""
    if not isinstance(partition, str):
        return _user_labels(graph, partition), _NO_ROOTS
    count = graph.node_count
    parts = min(max(round(region_factor * math.sqrt(count)), 1), count)
    if partition == "kmeans":
        return _kmeans(graph, network, parts, seed)
    return network.partition(parts, seed), _NO_ROOTS


def _user_labels(graph: Graph, partition: Any) -> NDArray[np.uint32]:
    labels = ordered(partition, "partition")
    if labels.shape != (graph.node_count,):
        raise InputError(
            "partition must be 'auto', 'metis', 'kmeans' or one label per node, "
            f"shape ({graph.node_count},), not {labels.shape}"
        )
    try:
        return np.unique(labels, return_inverse=True)[1].astype(np.uint32)
    except TypeError:
        raise InputError("the labels of a partition must be all numbers or all text") from None


def _kmeans(graph: Graph, network: _core.Network, parts: int, seed: int) -> Labels:
    from sklearn.cluster import MiniBatchKMeans
    from threadpoolctl import threadpool_limits

    assert graph.coords is not None
    known = located(graph.coords)
    points = embed(graph.coords[known], graph.geographic)
    points = points - points.mean(axis=0)
    parts = min(parts, len(points))
    model = MiniBatchKMeans(
        parts, batch_size=4096, init_size=20 * parts, reassignment_ratio=0, random_state=seed
    )
    # Threads would change the order of float sums, and with it the file.
    with threadpool_limits(1):
        cluster = model.fit_predict(points)
    off_centre = ((points - model.cluster_centers_[cluster]) ** 2).sum(axis=1)
    order = np.lexsort((off_centre, cluster))
    roots = known[order[np.diff(cluster[order], prepend=-1) != 0]]
    labels = np.full(graph.node_count, parts, np.uint32)
    labels[known] = cluster
    if len(known) < graph.node_count:
        _spread(labels, known, network)
    return labels, roots.astype(np.uint32)


def _spread(labels: NDArray[np.uint32], known: NDArray[np.intp], network: _core.Network) -> None:
    """Give each node without coordinates the label of the known node fewest hops away."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    skeleton = network.skeleton()
    first, neighbours = skeleton.first.astype(np.int32), skeleton.neighbours.astype(np.int32)
    hops = csr_array((np.ones(len(neighbours)), neighbours, first), shape=(len(labels),) * 2)
    nearest = dijkstra(hops, indices=known, min_only=True, return_predecessors=True)[2]
    labels[nearest >= 0] = labels[nearest[nearest >= 0]]
