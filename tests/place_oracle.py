"""Trips between places, by SciPy on a graph that is split at them. It shares nothing with splz.

Each direction of an edge is a chain through its places. Under turn rules there is a copy of that
chain for each way of getting there, so a route remembers its last few edges.
"""

import math
from collections import defaultdict

import numpy as np
import splz
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from turn_oracle import TurnOracle, ruled


def line(graph, edge):
    first, bends = graph.shapes.first, graph.shapes.xy
    ends = graph.coords[[graph.tail[edge], graph.head[edge]]]
    return np.vstack([ends[0], bends[first[edge] : first[edge + 1]], ends[1]])


def town(seed, *, turns, ties):
    """Loops, zones, closed and parallel edges, and one-way rows that share a bent line."""
    rng, plain = np.random.default_rng(seed), ruled(seed)
    tail, head, two_way = plain.tail, plain.head, plain.two_way
    bends = [
        rng.random((rng.integers(2) + 2 * (a == b), 2)) * 1000
        for a, b in zip(tail, head, strict=True)
    ]
    copied = rng.choice(np.flatnonzero(~two_way), 3) if not two_way.all() else np.array([], int)
    is_turned = rng.random(len(copied)) < 0.8
    bends += [bends[e][:: -1 if turned else 1] for e, turned in zip(copied, is_turned, strict=True)]
    ends = np.where(is_turned, [head[copied], tail[copied]], [tail[copied], head[copied]])
    weights = rng.choice([0, 1, 1, 2, 3, 5, 8, 8, 40, np.inf], (2, len(bends)))
    if not ties:
        weights += rng.random(weights.shape)
    graph = splz.Graph(
        NodeIds.range(0, plain.node_count),
        np.r_[tail, ends[0]],
        np.r_[head, ends[1]],
        weights[0],
        directed=np.r_[~two_way, np.ones(len(copied), bool)],
        reverse_weight=weights[1] if seed % 2 or not ties else None,
        no_through=plain.no_through,
        coords=plain.coords,
        shapes=Shapes(np.r_[0, np.cumsum([len(own) for own in bends])], np.vstack(bends)),
    )
    return graph.with_turns(plain.turns, u_turn=plain.u_turn) if turns else graph


class PlaceOracle:
    """The terminals are the places and then every node. `cost` has a row per origin."""

    def __init__(self, graph, places, located_on=None):
        self._graph, self._turns, self._arcs = graph, TurnOracle(graph), {}
        self._back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
        self._on, self._at = defaultdict(list), defaultdict(list)
        self._find_stops(places, located_on or graph)
        count = len(places) + graph.node_count
        self._numbers = {
            (kind, at): k * count + at for k, kind in enumerate("od") for at in range(count)
        }
        self._split()
        tails, heads = np.array(list(self._arcs), np.int32).T
        weights = [weight for weight, _ in self._arcs.values()]
        matrix = csr_array((weights, (tails, heads)), shape=(len(self._numbers),) * 2)
        travel, self._parents = dijkstra(matrix, indices=range(count), return_predecessors=True)
        access = np.r_[places.access, np.zeros(graph.node_count)]
        self.cost = travel[:, count : 2 * count] + access + access[:, None]
        is_same = (places.points == places.points[:, None]).all(axis=2) & (places.edge >= 0)
        self.cost[: len(places), : len(places)][is_same] = 0

    def legs(self, origin, destination):
        """The (edge, whether against it, share) of a shortest route, in the order of travel."""
        node, legs = self._numbers["d", destination], []
        while (parent := self._parents[origin, node]) >= 0:
            legs += self._arcs[parent, node][1]
            node = parent
        return [leg for leg in legs[::-1] if leg[2] > 0]

    def _find_stops(self, places, base):
        graph = self._graph
        back = base.weight if base.reverse_weight is None else base.reverse_weight
        one_way = ~base.two_way | (np.isinf(base.weight) != np.isinf(back))
        for node in range(graph.node_count):
            self._at[node].append(len(places) + node)
        for at, (edge, fraction) in enumerate(zip(places.edge, places.fraction, strict=True)):
            if fraction in (0, 1):
                self._at[(graph.head if fraction else graph.tail)[edge]].append(at)
            elif edge >= 0:
                for other in np.flatnonzero(one_way) if one_way[edge] else [edge]:
                    if np.array_equal(line(graph, other), line(graph, edge)):
                        self._on[other].append((fraction, at))
                    elif np.array_equal(line(graph, other)[::-1], line(graph, edge)):
                        self._on[other].append((1 - fraction, at))

    def _arc(self, tail, head, weight, *legs):
        ends = tuple(self._numbers.setdefault(own, len(self._numbers)) for own in (tail, head))
        if weight < self._arcs.get(ends, [math.inf])[0]:
            self._arcs[ends] = weight, list(legs)

    def _split(self):
        graph, leaving = self._graph, defaultdict(list)
        for edge, ends in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
            for against in range(1 + graph.two_way[edge]):
                step = (edge, *ends[:: 1 - 2 * against])
                leaving[step[1]].append((step, against))
        waiting = [(node, ()) for node in range(graph.node_count)]
        seen = set(waiting)
        while waiting:
            node, recent = state = waiting.pop()
            for terminal in self._at[node]:
                self._arc(state, ("d", terminal), 0)
                if not recent:
                    self._arc(("o", terminal), state, 0)
            for step, against in (
                leaving[node] if not recent or node not in graph.no_through else ()
            ):
                after = self._chain(state, step, against)
                waiting += {after} - seen
                seen.add(after)

    def _chain(self, state, step, against):
        """Adds the pieces of one direction of an edge, and returns the state at its end."""
        edge, recent = step[0], state[1]
        weight = (self._back if against else self._graph.weight)[edge]
        stops = defaultdict(list)
        for fraction, at in self._on[edge]:
            stops[1 - fraction if against else fraction].append(at)
        after = step[2], (*recent, step)[-self._turns._memory :]
        last, behind = (state, step, against, 0), 0
        self._arc(state, last, self._turns.turn_cost(recent, step))
        for along in [*sorted(stops), 1]:
            cut = (state, step, against, along) if along < 1 else after
            self._arc(last, cut, (along - behind) * weight, (edge, against, along - behind))
            for terminal in stops[along]:
                self._arc(cut, ("d", terminal), 0)
                if not recent:
                    self._arc(("o", terminal), cut, 0)
            last, behind = cut, along
        return after
