"""The scripts in examples/ give the answers that SciPy does."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import splz
from scipy.sparse.csgraph import dijkstra
from splz.checking import Judge

pytestmark = pytest.mark.usefixtures("in_empty_folder")

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


@pytest.mark.usefixtures("pyplot")
def test_accessibility(capsys):
    result = run("accessibility")
    minutes = dijkstra(Judge(result["graph"]).matrix.T, indices=result["clinics"]) / 600
    assert np.array_equal(result["minutes"], minutes.min(axis=0))
    assert np.array_equal(result["choices"], (minutes <= 10).sum(axis=0))
    assert f"{np.median(minutes.min(axis=0)):.1f} minutes" in capsys.readouterr().out
    assert Path("accessibility.png").read_bytes().startswith(b"\x89PNG")


def test_simulator():
    result = run("simulator")
    graph, judge = result["graph"], Judge(result["graph"])
    assert len(result["trips"]) == 1000
    assert np.isfinite(result["waits"]).all() and min(result["waits"]) >= 0
    for pickup, dropoff, edges in result["trips"][::50]:
        assert [pickup, *graph.head[edges]] == [*graph.tail[edges], dropoff]
        assert graph.weight[edges].sum() == judge.distances(pickup)[dropoff]


def test_assignment():
    result = run("assignment")
    graph, zones, demand, loads = (result[name] for name in ("graph", "zones", "demand", "loads"))
    times, back = result["times"], graph.two_way
    tail, head = np.r_[graph.tail, graph.head[back]], np.r_[graph.head, graph.tail[back]]
    arcs = splz.Graph.from_arrays(tail, head, np.r_[times[0], times[1, back]])
    tenths = dijkstra(Judge(arcs).matrix, indices=zones)[:, zones]
    used = demand > 0
    assert np.vdot(result["fastest"], times) == pytest.approx(demand[used] @ tenths[used])
    assert 0 <= result["gaps"][-1] < result["gaps"][0] / 5

    def inflow(starts, ends, amounts):
        count = graph.node_count
        return np.bincount(ends, amounts, count) - np.bincount(starts, amounts, count)

    on_roads = inflow(graph.tail, graph.head, loads[0] - loads[1])
    ends = np.repeat(zones, len(zones)), np.tile(zones, len(zones))
    assert np.allclose(on_roads, inflow(*ends, demand.ravel()), atol=1e-6)
