"""Times locating points and trips between places, in SciPy Dijkstras and beside other libraries."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import splz
from harness import (
    announce,
    duration,
    interleave,
    load,
    machine,
    network_parser,
    peak_memory,
    seconds,
    table,
)
from splz.checking import Judge

SIDE, COLUMNS = 1000, 5
#: Points scatter around the nodes by this many metres, so they are dense where the roads are.
SCATTER = 50
METRES_PER_DEGREE = 111_195


def scattered(coords: np.ndarray, geographic: bool, count: int) -> np.ndarray:
    """Return random points near random nodes."""
    rng = np.random.default_rng(0)
    spread = SCATTER / (METRES_PER_DEGREE if geographic else 1)
    return rng.choice(coords, count) + rng.normal(0, spread, (count, 2))


def own_jobs(path: Path, points: int, homes: int, km: float) -> tuple[dict[str, float], int, Any]:
    """Return the seconds of each job, the peak memory, and the sums of the whole job."""
    index = splz.open(path)
    xy, limit = scattered(index.coords, index.geographic, points), 5 * km
    amounts = np.random.default_rng(1).integers(1, 100, (homes, COLUMNS)).astype(float)

    def locate(xy: np.ndarray) -> splz.Places:
        # A new index has no search tree yet, so making it counts.
        return splz.open(path).locate(*xy.T, access_cost=km / 1000)

    def access(index: splz.Index, places: splz.Places, amounts: np.ndarray) -> np.ndarray:
        ends = {"sources": places[:homes], "targets": places[homes : 2 * homes]}
        return splz.accessibility(index, amounts, **ends, limit=limit)

    places = locate(xy)
    jobs = {
        "locate": (lambda _: locate(xy), 1),
        "matrix": (lambda _: index.distances(places[:SIDE], places[SIDE : 2 * SIDE]), 3),
        "access": (lambda _: access(index, places, amounts[:, 0]), 1),
        "columns": (lambda _: access(index, places, amounts), 1),
    }
    times = interleave(jobs, rounds=3)
    memory = peak_memory()
    graph = index.graph

    def whole() -> np.ndarray:
        fresh = splz.build(graph, trees=False)
        return access(fresh, fresh.locate(*xy[: 2 * homes].T, access_cost=km / 1000), amounts[:, 0])

    times["whole"], sums = seconds(whole)
    return times, memory, (amounts[:, 0], sums)


def on_plane(graph: splz.Graph, xy: np.ndarray) -> np.ndarray:
    """Return points in rough metres, since the peers measure on a plane."""
    if not graph.geographic:
        return xy
    return xy * [np.cos(np.radians(graph.coords[:, 1].mean())), 1] * METRES_PER_DEGREE


def shapely_locate(graph: splz.Graph, xy: np.ndarray) -> np.ndarray:
    """Find each point's nearest road as a straight line and its fraction; return the distances."""
    import shapely

    ends = np.unique(np.sort([graph.tail, graph.head], axis=0), axis=1).T
    lines = shapely.linestrings(on_plane(graph, graph.coords)[ends])
    points = shapely.points(on_plane(graph, xy))
    found, apart = shapely.STRtree(lines).query_nearest(
        points, return_distance=True, all_matches=False
    )
    shapely.line_locate_point(lines[found[1]], points, normalized=True)
    return apart


def pandarm_access(graph: splz.Graph, xy: np.ndarray, amounts: np.ndarray, km: float) -> np.ndarray:
    """Build its network, snap both sets of points to nodes, and sum within 5 km."""
    import pandarm

    arcs, count = Judge(graph).matrix.tocoo(), len(amounts)
    ends = (pd.Series(own.astype(np.int64)) for own in (arcs.row, arcs.col))
    metres = pd.DataFrame({"weight": arcs.data * 1000 / km})
    x, y = map(pd.Series, on_plane(graph, graph.coords).T)
    peer = pandarm.Network(x, y, *ends, metres, twoway=False)
    nodes = peer.get_node_ids(*map(pd.Series, on_plane(graph, xy[: 2 * count]).T))
    peer.set(nodes[count:].reset_index(drop=True), pd.Series(amounts))
    return peer.aggregate(5000, "sum", "flat").to_numpy()[nodes[:count]]


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("--km", type=float, default=10_000, help="a kilometre in the weights")
    parser.add_argument("--points", type=int, default=1_000_000, help="how many to locate")
    parser.add_argument("--no-peers", action="store_true", help="leave out shapely and pandarm")
    arguments = parser.parse_args()
    graph, points, km = load(arguments), arguments.points, arguments.km
    homes, judge = points * 3 // 10, Judge(graph)
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder) / "benchmark.splz"
        splz.build(graph, path).close()
        announce("splz")
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            times, memory, (amounts, sums) = pool.submit(own_jobs, path, points, homes, km).result()
        sources = np.random.default_rng(0).integers(graph.node_count, size=16)
        dijkstra = interleave({"": (lambda i: judge.dijkstra(sources[i]), 2)})[""]
        xy = scattered(graph.coords, graph.geographic, points)
        with splz.open(path) as index:
            sample, simd = index.locate(*xy[:10_000].T, access_cost=0), index.info["simd"]
    names = {
        "locate": f"Locate {points:,} points, with making the search tree",
        "matrix": f"A {SIDE:,} x {SIDE:,} matrix between places",
        "access": f"Accessibility within 5 km, from {homes:,} places to {homes:,}",
        "columns": f"The same for {COLUMNS} columns",
        "whole": "From the graph and the points to that result for one column",
    }
    peers, notes = {}, []
    if not arguments.no_peers and find_spec("shapely"):
        announce("shapely")
        took, apart = seconds(partial(shapely_locate, graph, xy))
        np.testing.assert_allclose(np.median(apart[:10_000]), np.median(sample.distance), rtol=0.02)
        peers["locate"] = "shapely", took
    if not arguments.no_peers and find_spec("pandarm"):
        announce("pandarm")
        took, theirs = seconds(partial(pandarm_access, graph, xy, amounts, km))
        np.testing.assert_allclose(theirs.sum(), sums.sum(), rtol=0.15)
        peers["whole"] = "pandarm", took
        notes.append(
            f"pandarm snaps to nodes, and its sums are {theirs.sum() / sums.sum():.3f} of ours."
        )
    rows = []
    for job, name in names.items():
        peer = f"{peers[job][0]}: {duration(peers[job][1])}" if job in peers else ""
        rows.append([name, duration(times[job]), f"{times[job] / dijkstra:.3g}", peer])
    print(graph.description, machine(simd, [name for name, _ in peers.values()]), sep="\n")
    print(f"A Dijkstra takes {duration(dijkstra)}. Peak memory is {memory / 1e6:,.0f} MB.", *notes)
    print("\n" + table(["Job", "Time", "Dijkstras", "Peer"], rows))


if __name__ == "__main__":
    main()
