"""Shared by the tests of the ways in."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from splz.readers import as_graph


def edges(graph):
    """The edges as (tail id, head id, weight), in input order."""
    tail, head = graph.ids.take(graph.tail), graph.ids.take(graph.head)
    return list(zip(tail.tolist(), head.tolist(), graph.weight.tolist(), strict=True))


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def distances(network, source, weight=None):
    """Distances from one node id, by SciPy."""
    graph = as_graph(network, weight=weight)
    start = graph.ids.position(source)
    back = graph.two_way
    tail = np.concatenate([graph.tail, graph.head[back]])
    head = np.concatenate([graph.head, graph.tail[back]])
    cost = np.concatenate([graph.weight, graph.weight[back]])
    usable = np.isfinite(cost) & ((tail == start) | ~np.isin(tail, graph.no_through))
    order = np.flatnonzero(usable)[np.argsort(tail[usable], kind="stable")]
    first_out = np.searchsorted(tail[order], np.arange(graph.node_count + 1))
    parts = cost[order], head[order].astype(np.int32), first_out.astype(np.int32)
    return dijkstra(csr_array(parts, shape=(graph.node_count,) * 2), indices=start)
