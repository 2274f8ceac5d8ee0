"""The scripts in examples/ give the answers that SciPy does."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from splz.checking import Judge

pytestmark = pytest.mark.usefixtures("in_empty_folder")

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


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
    origin, destination = result["origin"], zones[result["destination"]]
    tenths = dijkstra(Judge(graph).matrix, indices=zones)[origin, destination]
    assert result["hours"] == pytest.approx(demand @ tenths / 36_000)

    def inflow(starts, ends, amounts):
        count = graph.node_count
        return np.bincount(ends, amounts, count) - np.bincount(starts, amounts, count)

    on_roads = inflow(graph.tail, graph.head, loads)
    assert np.allclose(on_roads, inflow(zones[origin], destination, demand), atol=1e-6)
