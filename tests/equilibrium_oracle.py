"""Judges an equilibrium by SciPy's Dijkstra, on a graph with a node per direction of an edge."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


def bpr(free, ratio, alpha=0.15, beta=4):
    return free * (1 + alpha * ratio**beta)


def conical(free, ratio, alpha=4):
    beta = (2 * alpha - 1) / (2 * alpha - 2)
    return free * (2 + np.hypot(alpha * (1 - ratio), beta) - alpha * (1 - ratio) - beta)


def akcelik(free, ratio, capacity, j=0.1, period=60):
    return free + period / 4 * (ratio - 1 + np.sqrt((ratio - 1) ** 2 + 8 * j * ratio / capacity))


def free_times(graph):
    back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
    return np.stack([graph.weight, np.where(graph.two_way, back, np.inf)])


def least_costs(graph, costs, trips, turns=None):
    """The cost of each trip's best route. `turns` maps (edge, node, edge) to a cost."""
    count, turns = graph.node_count, turns or {}
    tail, head = np.r_[graph.tail, graph.head].tolist(), np.r_[graph.head, graph.tail].tolist()
    costs, edge = costs.ravel(), np.tile(np.arange(graph.edge_count), 2)
    arcs = np.flatnonzero(np.isfinite(costs)).tolist()
    leaving = [[] for _ in range(count)]
    for arc in arcs:
        leaving[tail[arc]].append(arc)
    # Routes start at a node's first copy, pass the arcs' nodes, and end at its second copy.
    moves = [(tail[arc], 2 * count + arc, costs[arc]) for arc in arcs]
    moves += [(2 * count + arc, count + head[arc], 0) for arc in arcs]
    moves += [(node, count + node, 0) for node in range(count)]
    blocked = set(graph.no_through.tolist())
    for arc in (arc for arc in arcs if head[arc] not in blocked):
        for onward in leaving[head[arc]]:
            turn = turns.get((edge[arc], head[arc], edge[onward]), 0)
            moves.append((2 * count + arc, 2 * count + onward, costs[onward] + turn))
    starts, ends, weights = np.array([move for move in moves if move[2] < np.inf]).T
    size = 2 * count + len(costs)
    matrix = csr_array((weights, (starts.astype("i4"), ends.astype("i4"))), shape=(size, size))
    origins, rows = np.unique(graph.ids.positions(trips["origin"]), return_inverse=True)
    columns = count + graph.ids.positions(trips["destination"])
    return dijkstra(matrix, indices=origins)[rows, columns]


def total(flows, costs):
    return flows[flows > 0] @ costs[flows > 0]


def assert_conserved(graph, flows, trips):
    """What enters a node leaves it or ends there, and nothing crosses a zone."""
    count, demand = graph.node_count, trips["demand"].to_numpy(float)
    starts, ends = (graph.ids.positions(trips[end]) for end in ("origin", "destination"))
    leaving, arriving = (np.bincount(at, demand * (starts != ends), count) for at in (starts, ends))
    inflow = np.bincount(np.r_[graph.head, graph.tail], flows.ravel(), count)
    outflow = np.bincount(np.r_[graph.tail, graph.head], flows.ravel(), count)
    slack = 1e-12 * (1 + demand.sum())
    assert flows.min(initial=0) >= 0
    assert_allclose(inflow - outflow, arriving - leaving, atol=slack)
    assert_allclose(inflow[graph.no_through], arriving[graph.no_through], atol=slack)


def gap_of(graph, flows, costs, trips):
    """Check one class without turn rules, and return its gap."""
    assert_conserved(graph, flows, trips)
    costs = np.where(np.isinf(free_times(graph)), np.inf, costs)
    return 1 - trips["demand"] @ least_costs(graph, costs, trips) / total(flows, costs)
