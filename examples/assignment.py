"""Assigns the trips of a gravity model to congested roads, and then closes the busiest one."""

import numpy as np
import pandas as pd
import splz

TENTHS_PER_MINUTE = 600
TRIPS_PER_ZONE = 900
CAPACITY = 1800

graph = splz.datasets.synthetic_roads(3000)
index = splz.build(graph, trees=False)
zones = np.random.default_rng(0).choice(graph.nodes, 100, replace=False)

# Each zone spreads its trips over the others, the nearer the more. Unreachable ones get none.
appeal = np.exp(-index.distances(zones, zones) / TENTHS_PER_MINUTE / 8)
np.fill_diagonal(appeal, 0)
demand = TRIPS_PER_ZONE * appeal / appeal.sum(axis=1, keepdims=True).clip(min=1e-300)
trips = pd.DataFrame(demand, index=zones, columns=zones)

peak = splz.assign(graph, trips, capacity=CAPACITY, gap=1e-6)
gaps = peak.history["gap"].tolist()
print(f"{demand.sum():,.0f} trips; the gap fell from {gaps[0]:.0%} in {len(gaps)} rounds")

# Loads and times have two rows, since a two-way road may be jammed in one direction only.
# At equilibrium, moving every trip to its fastest route would save nothing.
loads, times = peak.flows, peak.times
fastest = peak.index.edge_loads(zones, zones, demand, by_direction=True)
hours, least = (np.vdot(one, times) / TENTHS_PER_MINUTE / 60 for one in (loads, fastest))
print(f"{hours:,.1f} hours on the road, and {least:,.1f} on the fastest routes")

busiest = int(loads.sum(axis=0).argmax())
users = peak.select_link([busiest]).trips
print(f"{users['demand'].sum():,.0f} trips take {graph.describe_edge(busiest)}")

closed = graph.with_weights({busiest: np.inf})
after = splz.assign(closed, trips, capacity=CAPACITY, gap=1e-6, start=peak)
used = after.flows > 0
detoured = after.flows[used] @ after.times[used] / TENTHS_PER_MINUTE / 60
print(f"Closing it changes the hours by {detoured - hours:+,.1f}")
