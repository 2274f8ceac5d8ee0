"""`splz.assign`: static user equilibrium."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np

from splz import _core
from splz.analysis.passes import is_shown
from splz.delay import Delay
from splz.errors import InputError
from splz.graph import Graph
from splz.index import Index
from splz.modelling.equilibrium import Equilibrium, Model
from splz.modelling.inputs import Arcs, Demand, Floats, VehicleClass
from splz.system.resources import thread_count
from splz.system.warning import warn
from splz.values.conversion import show, whole_number
from splz.values.distance_limits import as_number

_log = logging.getLogger("splz")


def assign(
    network: Graph | Index,
    trips: Any,
    *,
    capacity: Any = "capacity",
    delay: Delay | None = None,
    fixed_cost: Any = None,
    preload: Any = 0,
    gap: float = 1e-4,
    max_rounds: int = 200,
    start: Equilibrium | None = None,
    threads: int | None = None,
    progress: bool | Literal["auto"] | None = "auto",
) -> Equilibrium:
    """Find the flows at which no trip has a cheaper route, given the congestion that all cause.

    `capacity`, `fixed_cost` and `preload` each take one number, an attribute's name, a value per
    edge, or two such rows for along and against the edges. They hold for each direction, and may be
    anything where it is closed. Zones and turn rules hold, and a turn's cost is fixed.

    Args:
        network: Its weights are the free-flow times.
        trips: What `read_trips` returns or reads, a square frame labelled by zones, or a list of
            `VehicleClass`.
        capacity: In cars, for the period of the trips. inf gives no delay, and 0 is an error.
        delay: From `splz.delay`. By default BPR, with the attributes `b` and `power`,
            `vdf_alpha` and `vdf_beta`, or `alpha` and `beta`, where there are any.
        fixed_cost: Added to an edge's time, such as a toll. By default the attribute `fixed_cost`,
            which a TNTP file's toll and distance factors make.
        preload: Cars that slow a road down and never change their route.
        gap: Stop once shortest routes would save no more than this share of the flows' cost.
        max_rounds: Stop after so many rounds in any case, with a warning.
        start: An earlier result on the same edges, whose routes the trips begin on. Weights,
            capacities, trips and classes may differ.
        threads: By default every CPU. The result does not depend on it.
        progress: Whether to show the rounds; with "auto", only on a terminal.
    """
    if not isinstance(network, Graph | Index):
        raise InputError(f"assign needs a Graph or an Index, not {type(network).__name__}")
    if not 0 <= (goal := as_number(gap)) < math.inf:
        raise InputError(f"gap must be a finite number of at least 0, not {show(gap)}")
    if (rounds := whole_number(max_rounds)) is None or rounds < 1:
        raise InputError(f"max_rounds must be an integer of at least 1, not {show(max_rounds)}")
    if not isinstance(delay, Delay | None):
        raise InputError(f"delay must come from splz.delay, such as bpr(), not {show(delay)}")
    if threads is None and isinstance(network, Index):
        threads = network._threads
    thread_total = thread_count(threads)
    graph = network if isinstance(network, Graph) else network.graph
    earlier = None if start is None else _checked_start(start, graph)

    arcs = Arcs(graph)
    if delay is None:
        delay = arcs.default_delay()
        alpha, beta = map(show, delay.parameters.values())
        _log.info("the delay is BPR, with alpha %s and beta %s", alpha, beta)
    roads = arcs.roads(capacity, delay, preload)
    if fixed_cost is None and "fixed_cost" in graph.attributes:
        fixed_cost = "fixed_cost"
        _log.info("the attribute 'fixed_cost' is added to the times")
    common = arcs.fixed_cost(0 if fixed_cost is None else fixed_cost, "the fixed cost")
    has_classes = isinstance(trips, list | tuple | VehicleClass)
    groups = _groups(trips) if has_classes else [VehicleClass(trips)]
    classes = _classes(arcs, groups, common, has_classes)
    _warn_of_gmns_units(arcs, capacity)

    with _shown_rounds(progress) as report:
        core = _core.Equilibrium(
            _core.Topology(graph),
            roads,
            classes,
            gap=goal,
            max_rounds=min(rounds, 2**31),
            start=earlier,
            threads=thread_total,
            progress=report,
        )
        report(len(core.history()), core.history()[-1][0])
    is_inward = isinstance(network, Index) and network.direction == "in"
    model = Model(graph, roads, common, classes, has_classes, "in" if is_inward else "out", threads)
    result = Equilibrium(model, core, goal)
    _warn_of_shortfalls(result, classes, goal)
    return result


def _checked_start(start: object, graph: Graph) -> _core.Equilibrium:
    if not isinstance(start, Equilibrium):
        raise InputError(f"start must be a result of assign, not {type(start).__name__}")
    old = start._model.graph
    if not (np.array_equal(old.tail, graph.tail) and np.array_equal(old.head, graph.head)):
        raise InputError(
            "start is a result for other edges; to compare two networks, give both all the edges "
            "and close some with with_weights"
        )
    return start._routes("start")


def _groups(trips: Any) -> list[VehicleClass]:
    groups = [trips] if isinstance(trips, VehicleClass) else list(trips)
    if not groups or not all(isinstance(group, VehicleClass) for group in groups):
        raise InputError(
            "a list of trips must hold one splz.VehicleClass or more, and nothing else"
        )
    names = [group.name for group in groups if group.name is not None]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two classes have the name {show(twice[0])}")
    return groups


def _classes(
    arcs: Arcs, groups: list[VehicleClass], fixed_cost: Floats, are_named: bool
) -> list[Demand]:
    keys = [at if group.name is None else group.name for at, group in enumerate(groups)]
    return [
        arcs.demand(group, key, fixed_cost, f" of class {show(key)}" * are_named)
        for key, group in zip(keys, groups, strict=True)
    ]


def _warn_of_gmns_units(arcs: Arcs, capacity: object) -> None:
    """GMNS gives lengths and speeds in place of times, and capacities per lane."""
    graph, lanes = arcs.graph, arcs.attribute("lanes")
    if arcs.attribute("free_speed") is None:
        return
    if graph.weight_name == "length":
        warn(
            "the weights are lengths, and count as free-flow times; for times, divide them by "
            "free_speed in with_weights, or pass --time '60*length/free_speed'"
        )
    is_per_lane = isinstance(capacity, str) and capacity.lower() == "capacity"
    counts = graph.attributes[lanes] if is_per_lane and lanes else np.ones(0)
    if counts.dtype.kind in "if" and (counts > 1).any():
        warn(
            "the capacity counts for a whole edge; if it is per lane, as in GMNS, give its product "
            "with the lanes, or pass --capacity 'capacity*lanes'"
        )


def _warn_of_shortfalls(result: Equilibrium, classes: list[Demand], goal: float) -> None:
    if len(lost := result.unserved):
        origin, destination = (show(lost[end].iloc[0]) for end in ("origin", "destination"))
        warn(
            f"{lost['demand'].sum():,.6g} of {sum(one.vehicles.sum() for one in classes):,.6g} "
            f"trips have no route and load no edge, such as those from node {origin} to node "
            f"{destination}; the result's unserved lists them",
        )
    if not result.converged:
        warn(
            f"the assignment did not converge: the gap is {result.gap:.2g} after "
            f"{len(result.history):,} rounds, and not {goal:g}; raise max_rounds, or pass the "
            "result as start to go on",
        )


@contextmanager
def _shown_rounds(progress: object) -> Iterator[Callable[[int, float], object]]:
    if not is_shown(progress):
        yield lambda *_: None
        return
    from tqdm import tqdm

    layout = "Assigning: round {n}{postfix} [{elapsed}]"
    with tqdm(bar_format=layout, leave=not isinstance(progress, str)) as bar:

        def report(rounds: int, gap: float) -> None:
            bar.set_postfix_str(f"gap {gap:.1e}", refresh=False)
            bar.update(rounds - bar.n)

        yield report
