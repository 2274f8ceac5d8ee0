"""A taxi simulator that looks up who is closest, and the route, for every request."""

import numpy as np
import splz

TENTHS_PER_MINUTE = 600
REQUEST_COUNT = 1_000
TENTHS_BETWEEN_REQUESTS = 100

graph = splz.datasets.synthetic_roads(20_000)
index = splz.build(graph)
rng = np.random.default_rng(0)

# Keep to the nodes that can reach the town centre and be reached from it, so no taxi is stranded.
centre = index.nearest_nodes(*np.median(index.coords, axis=0))
round_trip = index.distances(centre) + index.pair_distances(index.nodes, centre)
places = index.nodes[np.isfinite(round_trip)]

taxi_at = rng.choice(places, 150)
free_at = np.zeros(len(taxi_at))
waits, trips = [], []
for request, (pickup, dropoff) in enumerate(rng.choice(places, (REQUEST_COUNT, 2))):
    now = request * TENTHS_BETWEEN_REQUESTS
    arrival = np.maximum(free_at, now) + index.pair_distances(taxi_at, pickup)
    taxi = arrival.argmin()
    edges = index.edge_path(pickup, dropoff)
    taxi_at[taxi], free_at[taxi] = dropoff, arrival[taxi] + graph.weight[edges].sum()
    waits.append(arrival[taxi] - now)
    trips.append((pickup, dropoff, edges))

print(f"Requests served: {len(trips):,}")
print(f"Mean wait: {np.mean(waits) / TENTHS_PER_MINUTE:.1f} minutes")
print(f"Edges driven with a passenger: {sum(len(edges) for *_, edges in trips):,}")
