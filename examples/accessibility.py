"""How long is the drive to the nearest clinic, and how many are within ten minutes?

Writes accessibility.png. Needs matplotlib.
"""

import matplotlib.pyplot as plt
import numpy as np
import splz

TENTHS_PER_MINUTE = 600

graph = splz.datasets.synthetic_roads(20_000)
clinics = np.random.default_rng(0).choice(graph.nodes, 12, replace=False)

# Patients drive to a clinic, and one-way streets make that differ from the way back.
index = splz.build(graph, direction="in")
minutes = index.nearest_source(clinics)[0] / TENTHS_PER_MINUTE
choices = np.isfinite(index.distances(clinics, limit=10 * TENTHS_PER_MINUTE)).sum(axis=0)

print(f"Median drive to the nearest clinic: {np.median(minutes):.1f} minutes")
print(f"Nodes with a clinic within 10 minutes: {np.mean(choices >= 1):.0%}")
print(f"Nodes with a choice of clinics: {np.mean(choices >= 2):.0%}")

figure, ax = plt.subplots(figsize=(8, 7), layout="constrained")
dots = ax.scatter(*index.coords.T, c=minutes, s=3, linewidths=0, cmap="viridis_r", vmin=0, vmax=20)
ax.scatter(*index.coords[index.positions(clinics)].T, marker="P", s=90, c="red", edgecolors="white")
ax.set_aspect(1 / np.cos(np.radians(index.coords[:, 1].mean())))
ax.set_axis_off()
figure.colorbar(dots, label="Minutes to the nearest clinic", shrink=0.6, extend="max")
figure.savefig("accessibility.png", dpi=150)
