"""Checks the roads and the trips of an assignment, and lays them out for the core.

The core's arrays go by *arc*: twice an edge's number, plus one for the way against it.
"""

import math
import os
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.delay import Delay, bpr
from splz.errors import InputError
from splz.flows.directions import edge_values
from splz.flows.reweighting import labels_of
from splz.graph import Graph
from splz.values.conversion import Locator, as_array, as_floats, first_true, show
from splz.values.distance_limits import as_number
from splz.values.labels import label_positions
from splz.values.names import find, listing

Floats = NDArray[np.float64]
#: The attributes with the BPR function's parameters: TNTP's, and those of GMNS and its kin.
_BPR_NAMES = {
    "alpha": ("b", "vdf_alpha", "vdf_alpha1", "alpha"),
    "beta": ("power", "vdf_beta", "vdf_beta1", "beta"),
}
_TRIP_COLUMNS = ("origin", "destination", "demand")
_AMOUNT = "a finite number of at least 0"


@dataclass(frozen=True, eq=False)
class VehicleClass:
    """Trips whose vehicles see the same costs. `splz.assign` takes a list of these.

    Attributes:
        trips: As for `splz.assign`, in vehicles.
        name: Its key in the results, which else is its position.
        pce: The cars that one vehicle counts as.
        fixed_cost: What each edge costs it besides the time, in place of that of `splz.assign`.
        allowed: Per edge, whether it may go there: a mask, two rows, or an attribute's name.
    """

    trips: Any
    _: KW_ONLY
    name: str | None = None
    pce: float = 1
    fixed_cost: Any = None
    allowed: Any = None

    def __post_init__(self) -> None:
        if not (self.name is None or isinstance(self.name, str)):
            raise InputError(f"the name of a class must be text, not {show(self.name)}")
        if not 0 < as_number(self.pce) < math.inf:
            raise InputError(f"pce must be a finite number above 0, not {show(self.pce)}")


@dataclass(frozen=True)
class Roads:
    """By arc. `free_time` is inf where an arc is closed or missing, and the rest is unchecked."""

    free_time: Floats
    capacity: Floats
    preload: Floats
    kind: str
    parameters: list[Floats]


@dataclass(frozen=True)
class Demand:
    """One class. `fixed_cost` goes by arc, and is inf where it is barred. Nodes are positions."""

    key: str | int
    pce: float
    fixed_cost: Floats
    origins: NDArray[np.uint32]
    destinations: NDArray[np.uint32]
    vehicles: Floats


def as_rows(by_arc: Floats) -> Floats:
    """Return a row along the edges, and one against them."""
    return np.ascontiguousarray(by_arc.reshape(-1, 2).T)


class Arcs:
    """Reads values per edge. Those of directions that nobody can travel may be anything."""

    def __init__(self, graph: Graph) -> None:
        back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
        self.graph = graph
        self.free_time = np.stack([graph.weight, np.where(graph.two_way, back, np.inf)], 1).ravel()

    def values(self, given: Any, name: str, rule: str, holds: Callable[[Floats], Any]) -> Floats:
        """Return a value by arc, from what `skim` takes. It is 1 where an arc is closed."""
        rows = edge_values(labels_of(self.graph), given, name)
        values = np.broadcast_to(rows, (2, self.graph.edge_count)).T.ravel()
        is_open = np.isfinite(self.free_time)
        if (arc := first_true(is_faulty := is_open & ~holds(values))) is not None:
            edge = self.graph.describe_edge(arc // 2) + ", from head to tail" * (arc % 2)
            origin = f" (the attribute {show(given)})" if isinstance(given, str) else ""
            count = int(is_faulty.reshape(-1, 2).any(axis=1).sum())
            raise InputError(
                f"{edge}: {name}{origin} must be {rule}, not {values[arc]:g}"
                + f"; {count:,} edges have this fault" * (count > 1)
            )
        return np.where(is_open, values, 1.0)

    def amounts(self, given: Any, name: str, least: float = 0, rule: str = _AMOUNT) -> Floats:
        """Like `values`, for finite ones."""
        return self.values(given, name, rule, lambda values: (values >= least) & (values < np.inf))

    def attribute(self, *names: str) -> str | None:
        """Return the first of these attributes that the graph has, however it spells it."""
        return next(filter(None, (find(list(self.graph.attributes), name) for name in names)), None)

    def roads(self, capacity: Any, delay: Delay, preload: Any) -> Roads:
        """Check the arguments that say how the roads slow down."""
        if isinstance(capacity, str) and capacity not in self.graph.attributes:
            if (found := self.attribute(capacity, f"{capacity}_ab")) is None:
                known = listing(self.graph.attributes) if self.graph.attributes else "none"
                raise InputError(
                    f"the network has no attribute {show(capacity)} (it has {known}); read it with "
                    "that column among its attributes, or give capacity as a name or as numbers"
                )
            capacity = found
        rule = "above 0 (or inf, for no delay; a weight of inf closes an edge)"
        return Roads(
            self.free_time,
            self.values(capacity, "the capacity", rule, lambda values: values > 0),
            self.amounts(preload, "the preload"),
            delay.kind,
            [
                self.amounts(given, delay.describe(name), delay.least, delay.rule)
                for name, given in delay.parameters.items()
            ],
        )

    def default_delay(self) -> Delay:
        """Return the BPR function, with the network's own parameters where it has any."""
        found = {parameter: self.attribute(*names) for parameter, names in _BPR_NAMES.items()}
        return bpr(**{parameter: name for parameter, name in found.items() if name is not None})

    def fixed_cost(self, given: Any, name: str) -> Floats:
        """Return costs by arc, of which an infinite one bars the way."""
        return self.values(given, name, "at least 0", lambda values: values >= 0)

    def demand(self, group: VehicleClass, key: str | int, fixed_cost: Floats, of: str) -> Demand:
        """Check a class. `of` follows the names of its parts in a message."""
        if group.fixed_cost is not None:
            fixed_cost = self.fixed_cost(group.fixed_cost, f"the fixed cost{of}")
        if group.allowed is not None:
            name, rule = f"allowed{of}", "True or False"
            allowed = self.values(group.allowed, name, rule, lambda flags: np.isin(flags, (0, 1)))
            fixed_cost = np.where(allowed, fixed_cost, np.inf)
        return Demand(key, as_number(group.pce), fixed_cost, *_trips(self.graph, group.trips, of))


def _trips(
    graph: Graph, trips: Any, of: str
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]:
    """Return the origin, the destination and the vehicles of each trip that has some."""
    if isinstance(trips, str | os.PathLike):
        from splz.readers.trips import read_trips

        trips = read_trips(trips, network=graph)
    if not hasattr(trips, "iloc") or trips.ndim != 2:
        raise InputError(
            f"the trips{of} must be a file, a frame with the columns {listing(_TRIP_COLUMNS)}, or "
            f"a square frame labelled by zones, not a {type(trips).__name__}"
        )
    ids, columns = graph.ids, list(trips.columns)
    if any(name in columns for name in _TRIP_COLUMNS):
        if any(columns.count(name) != 1 for name in _TRIP_COLUMNS):
            raise InputError(
                f"the trips{of} need the columns {listing(_TRIP_COLUMNS)} once each, "
                f"but have {listing(map(str, columns))}"
            )
        row: Locator = lambda at: f"row {show(trips.index[at])} of the trips{of}"  # noqa: E731
        starts = label_positions(ids, trips["origin"], lambda at: f"the origin in {row(at)}")
        ends = label_positions(
            ids, trips["destination"], lambda at: f"the destination in {row(at)}"
        )
        vehicles = _vehicles(trips["demand"], row)
        kept = np.flatnonzero(vehicles)
        return starts[kept], ends[kept], vehicles[kept]

    starts = label_positions(ids, trips.index, lambda at: f"row {at} of the square trips{of}")
    ends = label_positions(ids, trips.columns, lambda at: f"column {at} of the square trips{of}")

    def cell(at: int) -> str:
        origin, destination = ids.take([starts[at // len(ends)], ends[at % len(ends)]])
        return f"the trips{of} from node {show(origin)} to node {show(destination)}"

    vehicles = _vehicles(as_array(trips).ravel(), cell)
    kept = np.flatnonzero(vehicles)
    return starts[kept // max(len(ends), 1)], ends[kept % max(len(ends), 1)], vehicles[kept]


def _vehicles(values: Any, place: Locator) -> Floats:
    vehicles = as_floats(values, "demand", place)
    if (at := first_true(~((vehicles >= 0) & (vehicles < np.inf)))) is not None:
        raise InputError(f"{place(at)}: the demand must be {_AMOUNT}, not {vehicles[at]:g}")
    return vehicles
