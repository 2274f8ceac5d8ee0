"""Pins the public names, arguments and defaults. They may gain options, but never change."""

import inspect
import subprocess
import sys
from operator import attrgetter

import numpy as np
import pytest
import splz
from graphs import awkward

SIGNATURES = {
    "build": "graph, path=None, *, weight=None, direction='out', codec='patch', engine='boundary', "
    "partition='auto', region_factor='auto', len_to_dic='auto', max_size=None, threads=None, "
    "executor=None, progress='auto', seed=0, window=32",
    "estimate": "graph, *, weight=None, **options",
    "open": "path, *, preload=None, threads=None",
    "query": "index, source, *, out=None",
    "read": "path, *, weight=None, nodes=None, format=None, directed=None",
    "datasets.synthetic_roads": "node_count, seed=0",
    "datasets.dimacs": "name",
    "assign": "network, trips, *, capacity='capacity', delay=None, fixed_cost=None, preload=0, "
    "gap=0.0001, max_rounds=200, start=None, threads=None, progress='auto'",
    "VehicleClass": "trips, *, name=None, pce=1, fixed_cost=None, allowed=None",
    "delay.bpr": "alpha=0.15, beta=4",
    "delay.conical": "alpha=4",
    "delay.akcelik": "j=0.1, period=60",
    "Graph.from_arrays": "tail, head, weight, *, node_count=None, coords=None, directed=True, "
    "no_through=None",
    "Graph.from_edges": "frame, *, source='source', target='target', weight='weight', nodes=None, "
    "directed=True, no_through=None",
    "Graph.from_scipy": "matrix, *, directed=True, coords=None",
    "Graph.from_networkx": "graph, *, weight='weight'",
    "Index.query": "self, source, *, out=None",
    "Index.positions": "self, ids",
    "Index.predecessors": "self, sources, *, out=None",
    "Index.distances": "self, sources, targets=None, *, limit=inf, dtype=float64, out=None",
    "Index.path": "self, source, target",
    "Index.edge_path": "self, source, target",
    "Index.paths": "self, sources, targets",
    "Index.pair_distances": "self, sources, targets",
    "Index.nearest_source": "self, sources",
    "Index.edge_loads": "self, origins, destinations, demand",
    "Index.nearest_nodes": "self, x, y",
    "Index.save": "self, path",
    "Index.verify": "self",
    "Index.close": "self",
    "Tree.path": "self, target",
    "Tree.edge_path": "self, target",
    "Tree.accumulate": "self, values",
    "Tree.loads": "self, demand",
    "Tree.to_frame": "self",
    "Tree.plot": "self",
}
ERRORS = {
    "Error": Exception,
    "InputError": ValueError,
    "UnknownNodeError": KeyError,
    "CorruptIndexError": Exception,
    "LimitError": Exception,
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    function = attrgetter(name)(splz)
    pinned = eval(f"lambda {SIGNATURES[name]}: 0", {"inf": np.inf, "float64": np.float64})
    expected, found = (inspect.signature(f).parameters for f in (pinned, function))
    kept = [
        parameter.replace(annotation=parameter.empty)
        for parameter in found.values()
        if parameter.name in expected or parameter.default is parameter.empty
    ]
    assert inspect.Signature(kept) == inspect.signature(pinned)
    assert function.__doc__


def test_exported_names():
    functions = {"build", "estimate", "open", "query", "read", "read_trips", "plot", "isochrones"}
    functions |= {"accessibility", "betweenness", "closeness", "edge_betweenness", "nearest_sites"}
    functions |= {"closure_costs", "detours", "assign"}
    functions |= {"floating_catchment", "travel_table"}
    others = {"Estimate", "Graph", "Index", "Tree", "NO_PARENT", "datasets", "decay", "__version__"}
    others |= {"Places", "Equilibrium", "VehicleClass", "delay"}
    assert set(splz.__all__) == {*functions, *others, *ERRORS} <= set(dir(splz))
    assert splz.NO_PARENT == -9999


@pytest.mark.parametrize("name", ERRORS)
def test_errors_have_their_bases(name):
    assert {splz.Error, ERRORS[name]} <= set(getattr(splz, name).__mro__)


def test_attributes_and_their_types():
    graph = awkward("ties")
    index, estimate = splz.build(graph), splz.estimate(graph)
    tree = index.query(0)
    arrays = [tree.slots, tree.predecessors, tree.edges, tree.distances, tree.path(0), index.nodes]
    assert [array.dtype for array in arrays] == ["u1", "i4", "i4", "f8", "i8", "i8"]
    assert [type(tree.source), type(estimate.size), type(estimate.seconds)] == [int, int, float]
    assert tree.slots[0] == 15
    assert index.info.keys() >= {"nodes", "edges", "size", "sizes", "ratio", "options", "simd"}


def test_opening_and_querying_imports_no_heavy_package(tmp_path):
    splz.build(awkward("ties"), tmp_path / "a.splz")
    code = "import sys, splz; splz.open(sys.argv[1]).query(0).distances; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.splz"], text=True)
    heavy = {"scipy", "pandas", "sklearn", "matplotlib", "distributed", "pymetis", "pooch"}
    assert heavy & set(modules.split()) == set()
