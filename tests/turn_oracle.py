"""Routes under turn rules, by a search over the last few edges. It shares nothing with splz."""

import heapq
import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import splz
from splz.ids import NodeIds


class TurnOracle:
    """Nodes are positions. A step is (edge, from, to), and everything is in the order of travel."""

    def __init__(self, graph):
        self.graph, self._zones = graph, set(graph.no_through.tolist())
        back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
        self.weight, self._leaving = {}, defaultdict(list)
        for edge, ends in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
            ways = [(ends, graph.weight[edge]), (ends[::-1], back[edge])]
            for (start, end), weight in ways[: 1 + graph.two_way[edge]]:
                if weight < self.weight.get((edge, start, end), math.inf):
                    self.weight[edge, start, end] = weight
        for step in self.weight:
            self._leaving[step[1]].append(step)
        self._rules = defaultdict(float)
        for rule in graph.turns.itertuples():
            edges = (rule.from_edge, *rule.via, rule.to_edge)
            self._rules[graph.ids.position(rule.node), edges] += rule.cost
        self._memory = max((len(edges) - 1 for _, edges in self._rules), default=1)

    def turn_cost(self, before, step):
        """What the rules add for taking `step` after the steps `before`."""
        if not before:
            return 0
        steps, last = (*before, step), before[-1]
        is_back = last[0] == step[0] if self.graph.two_way[step[0]] else step[2] == last[1]
        ending = (steps[start:] for start in range(len(steps) - 1))
        matched = (self._rules.get((own[0][2], tuple(e for e, _, _ in own)), 0) for own in ending)
        return sum(matched) + (self.graph.u_turn if is_back else 0)

    def cost(self, steps):
        assert all(one[2] == other[1] for one, other in pairwise(steps))
        assert self._zones.isdisjoint(step[1] for step in steps[1:])
        return sum(self.weight[s] + self.turn_cost(steps[:at], s) for at, s in enumerate(steps))

    def search(self, source, all_routes=False):
        """Per node, its distance and a shortest route; or `all_routes`, if no weight is zero."""
        best, queue = {}, [(0, (), ())]
        distance, found = np.full(self.graph.node_count, math.inf), defaultdict(list)
        while queue:
            cost, recent, route = heapq.heappop(queue)
            if recent in best and not (all_routes and cost == best[recent]):
                continue
            best[recent] = cost
            node = recent[-1][2] if recent else source
            if cost <= distance[node]:
                distance[node] = cost
                found[node].append(route)
            for step in self._leaving[node] if not recent or node not in self._zones else ():
                further = cost + self.weight[step] + self.turn_cost(recent, step)
                if further < math.inf:
                    entry = further, (*recent, step)[-self._memory :], (*route, step)
                    heapq.heappush(queue, entry)
        return distance, found

    def distances(self):
        """A row per origin."""
        return np.array([self.search(origin)[0] for origin in range(self.graph.node_count)])


def ruled(seed, *, free=True, parallel=True, u_turn=None):
    """A small town with random rules that overlap: bans and costs, over two to four edges."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, 14))
    tail = rng.integers(n, size=2 * n + 2)
    head = (tail + rng.choice([-3, -1, 0, 1, 1, 2], len(tail))) % n
    if not parallel:
        pairs = np.unique(np.sort([tail, head], axis=0)[:, tail != head], axis=1)
        tail, head = rng.permuted(pairs, axis=0)
    m = len(tail)
    weight, back = rng.choice([0 if free else 1, 1, 1, 2, 3, 5, 8, np.inf], (2, m))
    two_way = rng.random(m) < 0.7
    graph = splz.Graph(
        NodeIds.range(0, n),
        tail,
        head,
        weight,
        directed=~two_way,
        reverse_weight=back if seed % 2 else None,
        no_through=rng.choice(n, seed % 3),
        coords=rng.random((n, 2)) * 1000,
    )
    steps = [(e, tail[e], head[e]) for e in range(m)]
    steps += [(e, head[e], tail[e]) for e in np.flatnonzero(two_way)]
    rules = []
    for _ in range(rng.integers(1, 3 * n)):
        walk = [steps[rng.integers(len(steps))]]
        for _ in range(rng.choice([1, 1, 1, 2, 3])):
            onward = [step for step in steps if step[1] == walk[-1][2]]
            walk += [onward[rng.integers(len(onward))]] if onward else []
        first, *via, last = [edge for edge, _, _ in walk] if len(walk) > 1 else [None, None]
        if first is not None:
            cost = rng.choice([np.inf, np.inf, 0, 1, 4])
            rule = {"from_edge": first, "node": walk[0][2], "via": via, "to_edge": last}
            rules.append(rule | {"cost": cost})
    u_turn = rng.choice([0, 0, 2, np.inf]) if u_turn is None else u_turn
    return graph.with_turns(rules, u_turn=u_turn)
