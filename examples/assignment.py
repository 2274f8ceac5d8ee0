"""Loads the trips of a gravity model onto their fastest routes, and lists the busiest roads."""

import numpy as np
import splz

TENTHS_PER_MINUTE = 600
TRIPS_PER_ZONE = 500

graph = splz.datasets.synthetic_roads(20_000)
index = splz.build(graph)
zones = np.random.default_rng(0).choice(graph.nodes, 200, replace=False)

# Each zone spreads its trips over the others, the nearer the more. Unreachable ones get none.
minutes = index.distances(zones, zones) / TENTHS_PER_MINUTE
appeal = np.exp(-minutes / 8)
np.fill_diagonal(appeal, 0)
origin, destination = np.nonzero(appeal)
demand = TRIPS_PER_ZONE * appeal[origin, destination] / appeal.sum(axis=1)[origin]

loads = index.edge_loads(zones[origin], zones[destination], demand)

hours = loads @ graph.weight / TENTHS_PER_MINUTE / 60
print(f"Trips: {demand.sum():,.0f}")
print(f"Hours on the road: {hours:,.0f}")
for edge in np.argsort(-loads, kind="stable")[:5]:
    print(f"{loads[edge]:,.0f} trips on {graph.describe_edge(edge)}")
