"""Every shortest-path tree of a road network, compressed, at close to memcpy speed."""

import importlib
from typing import TYPE_CHECKING

from splz._core import NO_PARENT, __version__
from splz.errors import CorruptIndexError, Error, InputError, LimitError, UnknownNodeError
from splz.graph import Graph
from splz.index import Index, open, query
from splz.places import Places
from splz.tree import Tree

if TYPE_CHECKING:
    from splz import datasets, decay, delay
    from splz import outputs as outputs
    from splz.analysis.accessibility import accessibility, closeness, floating_catchment
    from splz.analysis.betweenness import betweenness, edge_betweenness
    from splz.analysis.isochrones import isochrones
    from splz.analysis.sites import nearest_sites
    from splz.analysis.travel_tables import travel_table
    from splz.building import Estimate, build, estimate
    from splz.modelling.assignment import assign
    from splz.modelling.closures import closure_costs, detours
    from splz.modelling.equilibrium import Equilibrium
    from splz.modelling.inputs import VehicleClass
    from splz.outputs.maps import plot
    from splz.readers.trips import read_trips
    from splz.reading import read
else:
    # A program that only opens and queries an index need not import these.
    _LAZY = {
        "Estimate": "building",
        "build": "building",
        "estimate": "building",
        "read": "reading",
        "accessibility": "analysis.accessibility",
        "closeness": "analysis.accessibility",
        "floating_catchment": "analysis.accessibility",
        "travel_table": "analysis.travel_tables",
        "betweenness": "analysis.betweenness",
        "edge_betweenness": "analysis.betweenness",
        "isochrones": "analysis.isochrones",
        "nearest_sites": "analysis.sites",
        "closure_costs": "modelling.closures",
        "detours": "modelling.closures",
        "assign": "modelling.assignment",
        "Equilibrium": "modelling.equilibrium",
        "VehicleClass": "modelling.inputs",
        "plot": "outputs.maps",
        "read_trips": "readers.trips",
    }

    def __getattr__(name: str) -> object:
        if name in ("datasets", "decay", "delay", "outputs"):
            return importlib.import_module(f"splz.{name}")
        if name not in _LAZY:
            raise AttributeError(f"module 'splz' has no attribute {name!r}")
        return getattr(importlib.import_module(f"splz.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "NO_PARENT",
    "CorruptIndexError",
    "Equilibrium",
    "Error",
    "Estimate",
    "Graph",
    "Index",
    "InputError",
    "LimitError",
    "Places",
    "Tree",
    "UnknownNodeError",
    "VehicleClass",
    "__version__",
    "accessibility",
    "assign",
    "betweenness",
    "build",
    "closeness",
    "closure_costs",
    "datasets",
    "decay",
    "delay",
    "detours",
    "edge_betweenness",
    "estimate",
    "floating_catchment",
    "isochrones",
    "nearest_sites",
    "open",
    "plot",
    "query",
    "read",
    "read_trips",
    "travel_table",
]
