"""Times indexes without trees and `with_weights`, in SciPy Dijkstras, and when stored trees pay."""

import importlib.util
import multiprocessing
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import splz
from harness import duration, interleave, load, machine, network_parser, seconds, section, table
from splz.checking import Judge
from splz.system.resources import size_text

ROUNDS, SIDE, CLOSED, OPEN_AT_ONCE = 5, 1000, 10, 100


def scenario_jobs(graph: splz.Graph, index: splz.Index, zones: np.ndarray) -> dict:
    """Return the jobs that change weights. Each closure is of edges that the matrix uses."""
    rng = np.random.default_rng(1)
    is_whole = (graph.weight % 1 == 0).all()
    slower = graph.weight * rng.uniform(1, 2, (2 * ROUNDS + 2, graph.edge_count))
    slower = np.ceil(slower) if is_whole else slower
    loads = index.edge_loads(zones[:50], zones, np.ones((50, len(zones))))
    used = rng.choice(graph.edge_count, (8 * ROUNDS + 8, CLOSED), p=loads / loads.sum())
    closures = [dict.fromkeys(edges.tolist(), np.inf) for edges in used]
    for weights in slower[0], closures[0]:
        Judge(graph.with_weights(weights)).check(index.with_weights(weights).query(zones[0]))
    other = splz.build(graph, trees=False)
    other.with_weights({})
    return {
        "New weights on every edge": (lambda turn: other.with_weights(slower[turn]), 1),
        "The same, and a matrix": (
            lambda turn: other.with_weights(slower[~turn]).distances(zones, zones),
            1,
        ),
        "Closing ten busy edges": (lambda turn: index.with_weights(closures[turn]), 4),
        "The same, and a matrix ": (
            lambda turn: index.with_weights(closures[~turn]).distances(zones, zones),
            4,
        ),
    }


def peer_job(graph: splz.Graph, judge: Judge) -> dict:
    """Return routingkit-cch's customization, if it is installed and takes these weights."""
    if importlib.util.find_spec("routingkit_cch") is None or (graph.weight % 1).any():
        return {}
    import routingkit_cch

    arcs = judge.matrix.tocoo()
    tail, head, weight = (column.astype(int).tolist() for column in (arcs.row, arcs.col, arcs.data))
    latitude, longitude = graph.coords[:, ::-1].T.tolist()
    order = routingkit_cch.compute_order_inertial(arcs.shape[0], tail, head, latitude, longitude)
    shortcuts = routingkit_cch.CCH(order, tail, head, False)
    return {
        "routingkit-cch's customization": (lambda _: routingkit_cch.CCHMetric(shortcuts, weight), 1)
    }


def memory_of_many(path: Path) -> list[int]:
    """Return a fresh process's bytes with many scenarios open, after each of two kinds of query."""
    index, sizes = splz.open(path), []
    scenarios = [index.with_weights({edge: np.inf}) for edge in range(OPEN_AT_ONCE)]
    for member in "distances", "predecessors":
        for scenario in scenarios:
            getattr(scenario.query(index.nodes[0]), member)
        sizes.append(psutil.Process().memory_info().rss)
    return sizes


def break_even(stored: splz.Index, solved: splz.Index, zones: np.ndarray, extra: float) -> str:
    """Return the table of how many calls repay the `extra` seconds of building the trees."""
    demand, rows = np.ones((len(zones), len(zones))), []
    jobs = {
        "`query`": (lambda index, turn: index.query(zones[turn % SIDE]), 20),
        "`path`": (lambda index, turn: index.path(zones[turn % SIDE], zones[-1]), 20),
        "Loads of the matrix": (lambda index, _: index.edge_loads(zones, zones, demand), 1),
        "Edge betweenness": (lambda index, _: splz.edge_betweenness(index), 1),
    }
    for name, (job, calls) in jobs.items():
        turns = {
            kind: (lambda turn, index=index, job=job: job(index, turn), calls)
            for kind, index in (("stored", stored), ("solved", solved))
        }
        took = interleave(turns, 1 if "betweenness" in name else 3)
        saved = took["solved"] - took["stored"]
        repaid = f"{extra / saved:,.0f}" if saved > 0 else "never"
        rows.append([name, duration(took["stored"]), duration(took["solved"]), repaid])
    return table(["Call", "With trees", "Without", "Calls that repay the trees"], rows)


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("--quick", action="store_true", help="only the times of scenarios")
    arguments = parser.parse_args()
    graph, rng = load(arguments), np.random.default_rng(0)
    judge, zones = Judge(graph), rng.choice(graph.nodes, SIDE)
    warnings.filterwarnings("ignore", ".*have no route|routes often tie")
    starts = []
    for _ in range(3):
        build, index = seconds(lambda: splz.build(graph, trees=False))
        starts.append((build, seconds(lambda index=index: index.with_weights({0: np.inf}))[0]))
    build, first = np.median(starts, axis=0)
    demand, sources = np.ones((SIDE, SIDE)), rng.integers(graph.node_count, size=100)
    jobs = scenario_jobs(graph, index, zones) | ({} if arguments.quick else peer_job(graph, judge))
    jobs["Loads of a matrix, without trees"] = lambda _: index.edge_loads(zones, zones, demand), 1
    took = interleave({"dijkstra": (lambda i: judge.dijkstra(sources[i]), 3), **jobs}, ROUNDS)
    dijkstra = took.pop("dijkstra")
    once = {f"A build without trees, of {size_text(index.info['size'])}": build}
    once["The first `with_weights`"] = first
    rows = [
        [name, duration(time), f"{time / dijkstra:.2f}"] for name, time in (once | took).items()
    ]
    section(
        graph.description,
        machine(index.info["simd"]),
        f"A matrix is {SIDE:,} x {SIDE:,} random nodes, and a Dijkstra takes {duration(dijkstra)}.",
        table(["Job", "Time", "Dijkstras"], rows),
    )
    if not arguments.quick:
        fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        with fresh, tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            index.save(path := Path(folder) / "index.splz")
            least, most = map(size_text, fresh.submit(memory_of_many, path).result())
        print(f"{OPEN_AT_ONCE} scenarios after a query: {least}; after predecessors: {most}\n")
        whole, stored = min(
            (seconds(lambda: splz.build(graph)) for _ in range(2)), key=lambda x: x[0]
        )
        section("When stored trees pay", break_even(stored, index, zones, whole - build))


if __name__ == "__main__":
    main()
