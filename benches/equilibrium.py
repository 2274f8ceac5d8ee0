"""Times `splz.assign`, and pytraf and AequilibraE beside it, in SciPy Dijkstras from every zone.

Each solver runs in a process of its own. Its time includes all set-up after the files are read, and
SciPy works out the gap of its flows again.
"""

import argparse
import importlib.util
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import pandas as pd
import splz
from harness import announce, duration, load, machine, network_parser, peak_memory, seconds, table
from scipy.sparse.csgraph import dijkstra
from splz.checking import Judge
from splz.system.resources import size_text, thread_count

#: Of the synthetic model: every road's capacity, and the trips that leave each zone.
CAPACITY, TRIPS_PER_ZONE = 1800, 1500
#: Zones whose trees SciPy holds at a time.
BLOCK = 64


@dataclass(frozen=True)
class Model:
    """A network of one-way edges with BPR delays. Its trips name nodes by their positions."""

    graph: splz.Graph
    trips: pd.DataFrame
    capacity: np.ndarray
    b: np.ndarray
    power: np.ndarray
    fixed_cost: np.ndarray

    @property
    def zones(self) -> np.ndarray:
        """The nodes at which trips start or end, and those that may not be crossed."""
        ends = self.trips["origin"], self.trips["destination"], self.graph.no_through
        return np.unique(np.concatenate(ends)).astype(np.int64)

    def times(self, flows: np.ndarray) -> np.ndarray:
        """Return the congested times."""
        return self.graph.weight * (1 + self.b * (flows / self.capacity) ** self.power)


def read_model(arguments: argparse.Namespace) -> Model:
    """Return the model that the arguments name."""
    given = load(arguments)
    if given.two_way.any():
        back = np.flatnonzero(given.two_way)
        edges = np.r_[: given.edge_count, back]
        ends = np.r_[given.tail, given.head[back]], np.r_[given.head, given.tail[back]]
    else:
        edges, ends = np.arange(given.edge_count), (given.tail, given.head)
    graph = splz.Graph.from_arrays(
        *ends, given.weight[edges], node_count=given.node_count, no_through=given.no_through
    )

    def column(name: str, default: float) -> np.ndarray:
        return np.asarray(given.attributes.get(name, np.full(given.edge_count, default)), float)[
            edges
        ]

    if arguments.trips is None:
        trips = gravity_trips(graph, arguments.zones)
    else:
        trips = splz.read_trips(arguments.trips, network=given)
        for end in "origin", "destination":
            trips[end] = given.ids.positions(trips[end])
    fixed_cost = column("fixed_cost", 0) + arguments.toll_factor * column("toll", 0)
    fixed_cost += arguments.distance_factor * column("length", 0)
    delay = column("capacity", CAPACITY), column("b", 0.15), column("power", 4)
    return Model(graph, trips[trips["origin"] != trips["destination"]], *delay, fixed_cost)


def gravity_trips(graph: splz.Graph, count: int) -> pd.DataFrame:
    """Return trips between all pairs of some random nodes, the nearer the more."""
    zones = np.random.default_rng(0).choice(graph.nodes, count, replace=False)
    distances = splz.build(graph, trees=False).distances(zones, zones)
    appeal = np.exp(-8 * distances / np.median(distances))
    np.fill_diagonal(appeal, 0)
    demand = TRIPS_PER_ZONE * appeal / appeal.sum(axis=1, keepdims=True).clip(1e-300)
    rows, columns = np.nonzero(demand)
    ends = {"origin": zones[rows], "destination": zones[columns]}
    return pd.DataFrame(ends | {"demand": demand[rows, columns]})


def with_splz(model: Model, gap: float) -> tuple[np.ndarray, int]:
    """Return the flows and the number of rounds."""
    result = splz.assign(
        model.graph,
        model.trips,
        capacity=model.capacity,
        delay=splz.delay.bpr(model.b, model.power),
        fixed_cost=model.fixed_cost,
        gap=gap,
        progress=False,
    )
    return result.flows[0], len(result.history)


def with_pytraf(model: Model, gap: float) -> tuple[np.ndarray, int]:
    """Like `with_splz`, by gradient projection."""
    import pytraf

    graph = model.graph
    links = {"from_node": graph.tail, "to_node": graph.head, "free_flow_time": graph.weight}
    links |= {"capacity": model.capacity, "b": model.b, "power": model.power}
    is_centroid = np.isin(graph.nodes, graph.no_through)
    network = pytraf.Network.from_tables(links, num_nodes=graph.node_count, is_centroid=is_centroid)
    demand = pytraf.Demand.from_table(network, model.trips.rename(columns={"demand": "flow"}))
    cars = pytraf.TrafficClass(demand, extra_link_cost=model.fixed_cost)
    result = network.assign(cars, gap=gap, max_iter=10**6)
    return result.links.flow, result.iterations


def with_aequilibrae(model: Model, gap: float) -> tuple[np.ndarray, int]:
    """Like `with_splz`, by the biconjugate Frank-Wolfe method."""
    from aequilibrae.matrix import from_dict
    from aequilibrae.routing import Network
    from aequilibrae.traffic import TrafficAssignment, TrafficClass, vdf

    graph, zones, trips = model.graph, model.zones, model.trips
    links = pd.DataFrame({"a_node": graph.tail, "b_node": graph.head}).astype(np.int64) + 1
    links = links.assign(link_id=links.index + 1, direction=1, modes="c", capacity=model.capacity)
    # It refuses times of zero, and powers below 1 even where b is 0.
    links = links.assign(time=graph.weight.clip(1e-9), b=model.b, power=model.power.clip(1))
    cells = np.zeros((len(zones), len(zones)))
    ends = tuple(zones.searchsorted(trips[end]) for end in ("origin", "destination"))
    np.add.at(cells, ends, trips["demand"])
    cars = TrafficClass(
        mode="c",
        cost="time",
        demand=from_dict({"cars": cells}, zones + 1),
        fixed_cost_field="fixed_cost",
        graph_options={"block_centroid_flows": bool(len(graph.no_through))},
    )
    assignment = TrafficAssignment(
        network=Network(links.assign(fixed_cost=model.fixed_cost), centroids=zones + 1),
        classes=[cars],
        time_field="time",
        capacity_field="capacity",
        vdf=vdf.bpr,
        name_mapping={"alpha": "b", "beta": "power"},
        algorithm="bfw",
    )
    result = assignment.execute(max_iterations=10**6, rgap=gap, cores=thread_count(None))
    rounds = len(assignment.assignment.convergence_report["rgap"])
    return result["PCE_tot"].reindex(links["link_id"]).fillna(0).to_numpy(), rounds


SOLVERS = {
    "splz": (with_splz, ["splz.modelling.assignment"]),
    "pytraf": (with_pytraf, ["pytraf"]),
    "AequilibraE": (with_aequilibrae, ["aequilibrae.traffic", "aequilibrae.routing"]),
}


def in_child(job: Callable[[], Any], modules: list[str], limit: float) -> Any:
    """Return a job's seconds, its result and the peak memory; or None if it takes too long."""

    def run(pipe: Connection) -> None:
        warnings.simplefilter("ignore")
        list(map(importlib.import_module, modules))
        pipe.send("ready")
        pipe.send((*seconds(job), peak_memory()))

    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=run, args=(theirs,))
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.recv() and ours.poll(limit) else None
    finally:
        child.kill()
        child.join()


def judge(model: Model, flows: np.ndarray) -> tuple[float, float]:
    """Return the gap of these flows, and the seconds of SciPy's Dijkstra from every origin."""
    graph, trips = model.graph, model.trips
    costs = model.times(flows) + model.fixed_cost
    # Routes leave a node that may not be crossed from a copy of it.
    starts = np.arange(graph.node_count)
    starts[graph.no_through] = graph.node_count + np.arange(len(graph.no_through))
    size = graph.node_count + len(graph.no_through)
    matrix = Judge(
        splz.Graph.from_arrays(starts[graph.tail], graph.head, costs, node_count=size)
    ).matrix
    origins, rows = np.unique(starts[trips["origin"]], return_inverse=True)
    least, took = 0.0, 0.0
    for first in range(0, len(origins), BLOCK):
        began = time.perf_counter()
        trees = dijkstra(matrix, indices=origins[first : first + BLOCK], return_predecessors=True)
        took += time.perf_counter() - began
        own = (rows >= first) & (rows < first + BLOCK)
        least += trips["demand"][own] @ trees[0][rows[own] - first, trips["destination"][own]]
    return 1 - least / (flows @ costs), took


def main() -> None:
    """Run the benchmark."""
    parser = network_parser(__doc__)
    parser.add_argument("trips", nargs="?", help="a trip table; by default a gravity model's")
    parser.add_argument("--zones", type=int, default=1000, help="of the gravity model")
    parser.add_argument("--gap", type=float, nargs="+", default=[1e-4, 1e-6])
    parser.add_argument("--toll-factor", type=float, default=0)
    parser.add_argument("--distance-factor", type=float, default=0)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--limit", type=float, default=300, help="the seconds that a solver gets")
    arguments = parser.parse_args()
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    model, lines = read_model(arguments), []
    solvers = [name for name in arguments.solvers if importlib.util.find_spec(name.lower())]
    for gap, name in ((gap, name) for gap in arguments.gap for name in solvers):
        announce(f"{name} to {gap:g}")
        solver, modules = SOLVERS[name]
        if (run := in_child(partial(solver, model, gap), modules, arguments.limit)) is None:
            lines.append([f"{gap:g}", name, f"over {duration(arguments.limit)}", *[""] * 5])
            continue
        took, (flows, rounds), peak = run
        found, baseline = judge(model, flows)
        if name == "splz" and not -1e-12 < found < gap + 1e-12:
            raise SystemExit(f"splz's flows have a gap of {found:g}, and not {gap:g}")
        delay = (flows @ model.times(flows)) / (flows @ model.graph.weight) - 1
        ratio = f"{took / baseline:.2f} of {duration(baseline)}"
        figures = duration(took), ratio, rounds, f"{found:.1e}", size_text(peak), f"{delay:.0%}"
        lines.append([f"{gap:g}", name, *figures])
    simd = splz.build(splz.Graph.from_arrays([0], [1], [1])).info["simd"]
    print(
        model.graph.description, machine(simd, [one for one in solvers if one != "splz"]), sep="\n"
    )
    print(f"{len(model.zones):,} zones, {len(model.trips):,} pairs with trips.", end=" ")
    print(*(f"{name} is skipped." for name in arguments.solvers if name not in solvers), end="\n\n")
    header = ["Gap", "Solver", "Time", "In SciPy's", "Rounds", "Gap found", "Peak memory", "Delay"]
    print(table(header, lines))


if __name__ == "__main__":
    main()
