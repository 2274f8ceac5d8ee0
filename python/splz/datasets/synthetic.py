"""A seeded generator of networks that look and route like real roads.

Junctions are laid out as towns with street grids in open country. Their Gabriel graph gives
the possible streets, none of which cross. Main roads follow shortest routes between hubs, the
local streets are thinned to a spanning tree plus some cycles, and the remaining nodes become
bends. Lengths are in metres until the last step.
"""

from __future__ import annotations  # Naming np.random would import it.

from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError
from splz.graph import Graph
from splz.ids import NodeIds
from splz.system.resources import check_memory
from splz.values.conversion import show, whole_number

_Floats = NDArray[np.float64]
_Integers = NDArray[np.intp]

#: At the peak, most of it for the triangulation.
_BYTES_PER_NODE = 480
_JUNCTION_SHARE = 0.65
_RURAL_SHARE = 0.22
_BLOCK_METRES = 110.0
_METRES_PER_DEGREE = 111_195.0
_CENTRE = np.array([-98.0, 39.0])
_LOCAL_SPEED = 30.0
#: Junctions per hub and km/h, for motorways, main roads and collectors.
_ROAD_CLASSES = ((4000, 110.0), (500, 75.0), (60, 50.0))


def synthetic_roads(node_count: int, seed: int = 0) -> Graph:
    """Return a road-like network with exactly `node_count` nodes, the same for the same seed.

    Edges are directed, two for a two-way street, and weigh their travel time in whole tenths
    of a second. Coordinates are longitude and latitude. As in real data, a few nodes at the end
    of one-way streets cannot be reached or cannot be left.

    It has towns with street grids, country lanes, dead ends and four speeds from 30 to 110 km/h.
    Other versions of NumPy or SciPy may give another network for a seed.
    """
    count = whole_number(node_count)
    if count is None or count < 1:
        raise InputError(f"node_count must be an integer of at least 1, not {show(node_count)}")
    if whole_number(seed) is None or seed < 0:
        raise InputError(f"seed must be an integer of at least 0, not {show(seed)}")
    limits.check_count(count, limits.MAX_NODES, "nodes")
    check_memory(
        _BYTES_PER_NODE * count,
        f"making a network of {count:,} nodes takes about",
        "ask for fewer nodes",
    )
    rng = np.random.default_rng(int(seed))

    points, towns = _junctions(max(min(count, 2), int(count * _JUNCTION_SHARE)), rng)
    ends = _possible_streets(points)
    length = _lengths(points, ends)
    speed = _speeds(len(points), ends, length, towns, rng)
    keep, one_way = _thin_out(len(points), ends, length, speed, rng)
    ends = rng.permuted(ends[keep], axis=1)  # One-way streets point either way.
    points, ends, street = _add_bends(points, ends, count - len(points), rng)
    speed, one_way = speed[keep][street], one_way[keep][street]

    tenths = np.ceil(_lengths(points, ends) / speed * 36.0).clip(min=1)
    arcs = np.concatenate([ends, ends[~one_way, ::-1]])
    tenths = np.concatenate([tenths, tenths[~one_way]])
    # Number the nodes tile by tile, as a map extract would.
    order = np.lexsort((points[:, 0], points[:, 1] // 3000, points[:, 0] // 3000))
    arcs = np.argsort(order)[arcs]
    rows = np.argsort(arcs[:, 0], kind="stable")
    scale = _METRES_PER_DEGREE * np.array([np.cos(np.radians(_CENTRE[1])), 1.0])
    return Graph(
        NodeIds.range(0, count),
        arcs[rows, 0],
        arcs[rows, 1],
        tenths[rows],
        coords=np.round(_CENTRE + points[order] / scale, 6),
        crs="EPSG:4326",
        origin=f"synthetic roads (seed {seed})",
    )


def _junctions(count: int, rng: np.random.Generator) -> tuple[_Floats, _Integers]:
    """Return the junctions, and the central one of each town from the largest town down."""
    half_side = 170.0 * np.sqrt(count)
    urban = count - int(count * _RURAL_SHARE)
    # Town sizes follow Zipf's law.
    share = 1 / np.arange(2, 3 + count // 400)
    sizes = (urban * share / share.sum()).astype(np.intp)
    sizes[0] += urban - sizes.sum()
    radii = 1.1 * _BLOCK_METRES * np.sqrt(sizes)
    centres = np.zeros((len(sizes), 2))
    parts = []
    for town, size in enumerate(sizes):
        # Of a few sites, take the first that is clear of the larger towns, or else the clearest.
        sites = rng.uniform(-1, 1, (8, 2)) * max(half_side - radii[town], 0)
        gaps = np.linalg.norm(sites[:, None] - centres[:town], axis=2) - radii[:town]
        centres[town] = sites[gaps.min(axis=1, initial=radii[town]).argmax()]
        parts.append(centres[town] + _town(int(size), rng))
    parts.append(rng.uniform(-half_side, half_side, (count - urban, 2)))
    return np.concatenate(parts), np.cumsum(sizes) - sizes


def _town(size: int, rng: np.random.Generator) -> _Floats:
    """Return a turned and warped grid with a ragged outline, its centre first."""
    reach = int(np.sqrt(size)) + 1
    steps = np.arange(-reach, reach + 1)
    grid = (steps[:, None] + 1j * steps).ravel()
    phase = rng.uniform(0, 2 * np.pi, 5)
    angle = np.angle(grid)
    outline = 1 + 0.22 * np.sin(3 * angle + phase[0]) + 0.14 * np.sin(5 * angle + phase[1])
    remoteness = np.abs(grid) / outline * rng.uniform(0.8, 1.2, len(grid))
    grid = grid[np.argsort(remoteness, kind="stable")[:size]]
    outward = np.abs(grid) / reach
    grid = grid + 1.2 * (np.sin(grid.imag / 7 + phase[2]) + 1j * np.sin(grid.real / 9 + phase[3]))
    grid += (0.03 + 0.2 * outward) * (rng.normal(size=size) + 1j * rng.normal(size=size))
    grid *= _BLOCK_METRES * (1 + 0.6 * outward) * np.exp(1j * phase[4])
    return np.column_stack([grid.real, grid.imag])


def _possible_streets(points: _Floats) -> _Integers:
    """Return the Delaunay edges that face no wide angle: a connected part of the Gabriel graph."""
    from scipy.spatial import Delaunay

    count = len(points)
    if count < 4:
        return np.column_stack([np.arange(count - 1), np.arange(1, count)])
    corner = Delaunay(points).simplices.astype(np.intp)
    left, right = np.roll(corner, 1, axis=1).ravel(), np.roll(corner, 2, axis=1).ravel()
    a, b = points[left] - points[corner.ravel()], points[right] - points[corner.ravel()]
    cosine = (a * b).sum(axis=1) / (np.hypot(*a.T) * np.hypot(*b.T))
    # A side that faces more than 77 degrees, such as a block's diagonal, is dropped if it is the
    # longest of its triangle. No edge of the minimum spanning tree is such a side.
    wide = (cosine < 0.22) & (cosine == np.repeat(cosine.reshape(-1, 3).min(axis=1), 3))
    keys, side = np.unique(
        np.minimum(left, right) * count + np.maximum(left, right), return_inverse=True
    )
    return np.column_stack(np.divmod(np.delete(keys, side[wide]), count))


def _lengths(points: _Floats, ends: _Integers) -> _Floats:
    return np.asarray(np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T))


def _matrix(count: int, ends: _Integers, cost: _Floats) -> Any:
    from scipy.sparse import csr_array

    tail, head = ends.T.astype(np.int32)
    return csr_array((cost, (tail, head)), shape=(count, count))


def _street_numbers(count: int, ends: _Integers, a: NDArray[Any], b: NDArray[Any]) -> _Integers:
    """Find the streets between `a` and `b`; `ends` is sorted, with the smaller end first."""
    wanted = np.minimum(a, b).astype(np.intp) * count + np.maximum(a, b)
    return np.asarray(np.searchsorted(ends[:, 0] * count + ends[:, 1], wanted))


def _speeds(
    count: int, ends: _Integers, length: _Floats, towns: _Integers, rng: np.random.Generator
) -> _Floats:
    """Return each street's speed, joining neighbouring hubs by roads of each class in turn."""
    from scipy.sparse.csgraph import dijkstra

    speed = np.full(len(ends), _LOCAL_SPEED)
    ranked = np.concatenate([towns, rng.permutation(count)])
    for junctions_per_hub, class_speed in _ROAD_CLASSES:
        hubs = np.unique(ranked[: count // junctions_per_hub])
        if len(hubs) < 2:
            continue
        # New roads share existing ones where that is not much of a detour.
        cost = length * np.where(speed > _LOCAL_SPEED, 0.75, 1.0)
        distance, parent, hub = dijkstra(
            _matrix(count, ends, cost),
            directed=False,
            indices=hubs,
            return_predecessors=True,
            min_only=True,
        )
        # Two hubs are joined through the best street across the border of their catchments.
        sides = np.sort(hub[ends], axis=1).astype(np.intp)
        border = np.flatnonzero(sides[:, 0] != sides[:, 1])
        border = border[np.argsort(cost[border] + distance[ends[border]].sum(axis=1))]
        _, best = np.unique(sides[border, 0] * count + sides[border, 1], return_index=True)
        crossings = border[best[rng.random(len(best)) < 0.75]]
        on_road = np.zeros(count, dtype=bool)
        front: NDArray[Any] = ends[crossings].ravel()
        while len(front := front[(parent[front] >= 0) & ~on_road[front]]):
            on_road[front] = True
            front = parent[front]
        nodes = np.flatnonzero(on_road)
        road = np.concatenate([crossings, _street_numbers(count, ends, nodes, parent[nodes])])
        speed[road] = np.maximum(speed[road], class_speed)
    return speed


def _thin_out(
    count: int, ends: _Integers, length: _Floats, speed: _Floats, rng: np.random.Generator
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return which streets exist and which are one-way."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    local = speed == _LOCAL_SPEED
    cost = np.where(local, 1 + length * rng.uniform(0.5, 2, len(ends)), 0.5)
    tree = minimum_spanning_tree(_matrix(count, ends, cost)).tocoo()
    needed = ~local
    needed[_street_numbers(count, ends, tree.row, tree.col)] = True
    urban = length < 1.4 * _BLOCK_METRES
    keep = needed | (rng.random(len(ends)) < np.where(urban, 0.62, 0.2))
    degree = np.bincount(ends[keep].ravel(), minlength=count)
    dead_end = (degree[ends] == 1).any(axis=1) & (count > 1000)
    chance = np.where(needed, 0.005 * dead_end, 0.3 * urban)
    return keep, rng.random(len(ends)) < chance


def _add_bends(
    points: _Floats, ends: _Integers, bend_count: int, rng: np.random.Generator
) -> tuple[_Floats, _Integers, _Integers]:
    """Put new nodes into streets, mostly long ones. Return points, pieces and their streets."""
    if not bend_count:
        return points, ends, np.arange(len(ends))
    odds = _lengths(points, ends) ** 1.5
    pieces = 1 + rng.multinomial(bend_count, odds / odds.sum())
    street = np.repeat(np.arange(len(ends)), pieces)
    step = np.arange(len(street)) - (np.cumsum(pieces) - pieces)[street]
    from_bend = step > 0
    tail, head = ends[street].T.copy()
    start = points[tail[from_bend]]
    along = points[head[from_bend]] - start
    piece_count = pieces[street[from_bend], None]
    aside = along[:, ::-1] * (1, -1) * rng.normal(0, 0.15, (bend_count, 1))
    bends = start + (along * step[from_bend, None] + aside) / piece_count
    tail[from_bend] = head[np.roll(from_bend, -1)] = len(points) + np.arange(bend_count)
    return np.concatenate([points, bends]), np.column_stack([tail, head]), street
