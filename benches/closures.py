"""Times the cost of closing every road, in SciPy Dijkstras, and checks some roads by scenarios."""

import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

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

GROUPS = "both-ways"
COSTLIEST, RANDOM = 5, 20


def trips_of(index: splz.Index, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return random zones as origins and as destinations, and a full matrix of demand."""
    rng = np.random.default_rng(side)
    zones = rng.choice(index.nodes, min(side, index.node_count), replace=False)
    return zones, zones, rng.random((len(zones), len(zones)))


def run_job(path: Path, side: int | None) -> tuple[float, int, pd.DataFrame | np.ndarray]:
    """Return the seconds, the peak memory and the result of the costs, or else of the detours.

    The time includes opening the index. Each job runs in a process of its own.
    """
    warnings.filterwarnings("ignore", ".*have no route")
    with splz.open(path) as index:
        trips = () if side is None else trips_of(index, side)
    job = splz.detours if side is None else splz.closure_costs
    took, result = seconds(lambda: job(splz.open(path), *trips, groups=GROUPS))
    return took, peak_memory(), result


def check(
    index: splz.Index, side: int, costs: pd.DataFrame, detours: np.ndarray
) -> tuple[int, float]:
    """Check some roads by a scenario each. Return how many roads matter, and a scenario's time."""
    graph, (zones, _, demand) = index.graph, trips_of(index, side)
    ends = np.sort([graph.tail, graph.head], axis=0).astype(np.int64)
    _, firsts, roads = np.unique(ends[0] << 32 | ends[1], return_index=True, return_inverse=True)
    mattering = costs.iloc[firsts].query("affected > 0")
    sample = mattering.sample(min(RANDOM, len(mattering)), random_state=0)
    before, times = index.distances(zones, zones), []

    def scenario(edge: int) -> tuple[splz.Index, np.ndarray]:
        closed = index.with_weights(dict.fromkeys(np.flatnonzero(roads == roads[edge]), np.inf))
        return closed, closed.distances(zones, zones)

    for edge in [*mattering["extra"].nlargest(COSTLIEST).index, *sample.index]:
        took, (closed, after) = seconds(partial(scenario, edge))
        times.append(took)
        is_affected = ~np.isclose(before, after, rtol=1e-9, atol=0)
        is_longer = is_affected & np.isfinite(after)
        extra = demand[is_longer] @ (after[is_longer] - before[is_longer])
        truth = extra, demand[is_affected & ~is_longer].sum(), demand[is_affected].sum()
        np.testing.assert_allclose(costs.loc[edge], truth, rtol=1e-7)
        tail, head = graph.nodes[[graph.tail[edge], graph.head[edge]]]
        np.testing.assert_allclose(detours[edge], closed.pair_distances(tail, head), rtol=1e-9)
    return len(mattering), float(np.median(times))


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument(
        "--zones", type=int, nargs="+", default=[1000, 3000], help="the sides of the matrices"
    )
    arguments = parser.parse_args()
    graph, sides = load(arguments), arguments.zones
    judge, sources = Judge(graph), np.random.default_rng(0).integers(graph.node_count, size=8)
    jobs = {side: f"Every road, for {side:,} x {side:,} trips" for side in sides}
    rows, results = [], {}

    def add_row(name: str, took: float, memory: str) -> None:
        dijkstra = interleave({"": (lambda i: judge.dijkstra(sources[i]), 1)}, rounds=5)[""]
        rows.append(
            [name, duration(took), f"{took / dijkstra:,.0f} of {duration(dijkstra)}", memory]
        )

    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder) / "benchmark.splz"
        with splz.build(graph, path, trees=False) as index:
            for side, name in (jobs | {None: "The detour of every road"}).items():
                announce(name)
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    took, memory, results[side] = pool.submit(run_job, path, side).result()
                add_row(name, took, f"{memory / 1e6:,.0f} MB")
            announce("Scenarios")
            count, each = check(index, sides[0], results[sides[0]], results[None])
            name = f"The first matrix by `with_weights` for each of {count:,} roads that matter"
            add_row(f"{name} (extrapolated from {COSTLIEST + RANDOM})", count * each, "")
            print(graph.description, machine(index.info["simd"]), sep="\n")
    print(f"The {COSTLIEST} costliest roads and {RANDOM} random ones agree with a scenario each.\n")
    print(table(["Job", "Time", "Dijkstras", "Peak memory"], rows))


if __name__ == "__main__":
    main()
