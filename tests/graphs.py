"""Seeded graphs with the features that trip shortest-path code."""

from functools import cache

import numpy as np
import splz

SHAPES = [
    "ties",
    "zeros",
    "one_way",
    "parallel",
    "hubs",
    "no_through",
    "components",
    "dense",
    "mixed",
]
#: Each kind of weight, and the width of the keys that it needs.
KEY_BITS = {"small": 32, "large": 64, "float": 64, "huge": 128, "wide_float": 128}
DIRECTIONS = ["out", "in"]
CODECS = ["patch", "lz"]


def graph_of(*edges, **options):
    """A graph from (tail, head, weight) triples."""
    return splz.Graph.from_arrays(*zip(*edges, strict=True), **options)


def awkward(shape, weights="small", seed=0, size=None):
    """A random graph of one of the `SHAPES`, with weights of a kind in `KEY_BITS`."""
    rng = np.random.default_rng([SHAPES.index(shape), seed])
    n = size or int(rng.integers(18, 48))
    m = n * {"dense": 9, "parallel": 5, "components": 2}.get(shape, 3)
    tail, head = rng.integers(n, size=(2, m))
    if shape in ("ties", "zeros", "no_through", "mixed"):
        head = (tail + rng.choice([-5, -1, 1, 5], m)) % n
    if shape == "one_way":
        head = np.clip(tail + rng.integers(-1, 7, m), 0, n - 1)
    if shape == "parallel":
        head = (tail + rng.integers(-1, 3, m)) % n
    if shape == "components":
        head = np.minimum(tail // 5 * 5 + rng.integers(6, size=m), n - 1)
    hubs = rng.choice(n, 2, replace=False) if shape in ("hubs", "mixed") else []
    for hub in hubs:
        tail = np.r_[tail, np.arange(n), np.full(n, hub)]
        head = np.r_[head, np.full(n, hub), np.arange(n)]
    no_through = None
    if shape in ("no_through", "mixed"):
        no_through = np.r_[rng.choice(n, n // 5), hubs[:1]].astype(int)

    m = len(tail)
    weight = rng.integers(1, 30 if shape == "dense" else 4, m).astype(float)
    if weights == "large":
        weight = weight * 2**36 + rng.integers(2, size=m)
    if weights == "huge":
        weight *= rng.choice([1, 2.0**70], m, p=[0.7, 0.3])
    if weights == "float":
        weight = weight / 10 + rng.choice([0, 1], m) * rng.random(m)
    if weights == "wide_float":
        weight *= 10.0 ** rng.integers(-6, 3, m)
    weight[rng.random(m) < {"zeros": 0.6, "mixed": 0.2, "parallel": 0.1}.get(shape, 0)] = 0
    if shape in ("parallel", "mixed"):
        weight[rng.random(m) < 0.1] = np.inf
    directed = rng.random(m) < {"one_way": 1, "ties": 0.3}.get(shape, 0.7)

    # No route can avoid these two arcs, so they settle the width of the keys.
    spur = {"large": (1, 2**40), "huge": (1, 2.0**80), "float": (0.1, 100.1)}
    spur = (spur | {"small": (1, 2), "wide_float": (1e-9, 1e15)})[weights]
    return splz.Graph.from_arrays(
        np.r_[tail, 0, n],
        np.r_[head, n, n + 1],
        np.r_[weight, spur],
        directed=np.r_[directed, True, True],
        no_through=no_through,
    )


@cache
def roads(node_count, seed=0):
    return splz.datasets.synthetic_roads(node_count, seed=seed)


@cache
def rough_roads(node_count, weights="small"):
    """Roads with ties, free and closed edges, a hub, no-through nodes and cut-off parts."""
    base, rng = roads(node_count), np.random.default_rng(node_count)
    spokes = rng.choice(node_count, 40, replace=False)
    weight = np.ceil(base.weight / np.median(base.weight) * 3)
    weight = np.r_[weight, np.full(40, 25)]
    weight[rng.random(len(weight)) < 0.03] = 0
    weight[rng.random(len(weight)) < 0.04] = np.inf
    return splz.Graph.from_arrays(
        np.r_[base.tail, spokes],
        np.r_[base.head, np.full(40, 7)],
        weight * {"small": 1, "float": 0.1}[weights],
        directed=np.r_[~base.two_way, np.zeros(40, bool)],
        coords=base.coords,
        no_through=rng.choice(node_count, node_count // 100),
    )


def unit_grid(side):
    node = np.arange(side * side).reshape(side, side)
    tail = np.r_[node[:, :-1].ravel(), node[:-1].ravel()]
    head = np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    return splz.Graph.from_arrays(tail, head, np.ones(len(tail)), directed=False)


def tangle(node_count, unit=1, spur=1):
    """Ten random arcs per node, so alike in weight that the hierarchy keeps a large core."""
    rng = np.random.default_rng(0)
    tail, head = rng.integers(node_count, size=(2, 10 * node_count))
    weight = rng.integers(4, 7, len(tail)) * unit
    return splz.Graph.from_arrays(np.r_[tail, 0], np.r_[head, node_count], np.r_[weight, spur])


def file_bytes(graph, folder, **options):
    """The bytes of the index that these options give."""
    path = folder / "bytes.splz"
    splz.build(graph, path, **options).close()
    content = path.read_bytes()
    path.unlink()
    return content
