"""Calls with places: their shapes and labels, many of them at once, and the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import refused, rows, run
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_array

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_empty_folder")]
HOMES = pd.DataFrame(
    {"id": ["a", "b", "c"], "x": [100, 500, 900], "y": 0, "people": [10, 30, 0], "jobs": [1, 2, 4]},
    index=[7, 5, 6],
)


@pytest.fixture
def road():
    """One two-way kilometre that takes 10 minutes."""
    edges = pd.DataFrame({"source": [1], "target": [2], "minutes": 10, "length": 1000})
    nodes = pd.DataFrame({"x": [0, 1000], "y": 0}, index=[1, 2])
    HOMES.to_csv("homes.csv", index=False)
    graph = splz.Graph.from_edges(edges, weight="minutes", nodes=nodes, directed=False)
    with splz.build(graph, "road.splz") as index:
        yield index


def test_shapes_of_results(road):
    homes = road.locate(HOMES, id="id")
    assert road.distances(homes[0], homes[2]) == 8
    assert road.distances(homes, dtype=np.float32).tolist() == [[1, 9], [5, 5], [9, 1]]
    assert road.within(homes, 2).indices.tolist() == [0, 1]
    assert road.skim("length", homes[1], homes).tolist() == [400, 0, 400]
    assert road.edge_path(homes[0], homes[0]).tolist() == []
    assert splz.accessibility(road, 1, sources=homes[0], targets=homes[1]) == 1
    assert splz.accessibility(road, np.ones((2, 4)), limit=[1, 20]).shape == (2, 2, 4)
    assert splz.nearest_sites(road, homes, 4)[1].tolist() == [[0, 1, 2, -9999], [2, 1, 0, -9999]]
    nobody = homes[[]]
    assert road.distances(nobody, homes).shape == (0, 3)
    assert splz.accessibility(road, 1, sources=homes, targets=nobody).tolist() == [0, 0, 0]
    assert splz.nearest_sites(road, nobody, sources=homes)[0].tolist() == [[np.inf]] * 3
    assert splz.travel_table(road, nobody, homes, along=["length"]).shape == (0, 4)


def test_values_follow_their_labels(road):
    homes, by_id = road.locate(HOMES, id="id"), HOMES.set_index("id")["jobs"]

    def own(values, places=homes):
        return splz.accessibility(road, values, sources=places, targets=places, limit=0).tolist()

    assert own(HOMES["jobs"]) == own(HOMES["jobs"][::-1]) == own(by_id[::-1]) == [1, 2, 4]
    assert own(pd.Series([1, 2, 4])) == [1, 2, 4]
    assert own({"b": 2}) == [0, 2, 0]
    assert own(HOMES[["people", "jobs"]], homes[1:]) == [[30, 2], [0, 4]]
    with pytest.raises(splz.InputError, match="label 'z'"):
        own({"z": 1})
    with pytest.raises(splz.InputError, match="place 'b' has nan"):
        own([1, np.nan, 1])
    with pytest.warns(UserWarning, match="as targets too"), pytest.raises(splz.UnknownNodeError):
        splz.accessibility(road, HOMES["jobs"], sources=homes)


def test_demand_in_every_form(road):
    homes, matrix = road.locate(HOMES, id="id"), np.array([[0, 5, 0], [0, 0, 0], [1, 0, 0]])
    shuffled = pd.DataFrame(matrix, homes.ids, homes.ids).iloc[::-1, [1, 2, 0]]
    for demand in matrix, coo_array(matrix), shuffled:
        assert_allclose(road.edge_loads(homes, homes, demand, by_direction=True), [[2], [0.8]])
    with pytest.raises(splz.InputError, match="from 'a' to 'b' is nan"):
        road.edge_loads(homes, homes, np.where(matrix == 5, np.nan, 0))


def test_a_cost_that_equals_a_bound_is_within_it(road):
    # 0.8 - 0.5 is just over 0.3.
    ends = road.locate([500, 800], [0, 0])
    given = {"sources": ends[0], "targets": ends[1]}
    assert splz.accessibility(road, 1, limit=3, **given) == 1
    assert splz.accessibility(road, 1, decay=splz.decay.steps({3: 1, 9: 0.5}), **given) == 1


@pytest.mark.parametrize("direction", ["out", "in"])
def test_many_places_give_the_same_bits_by_every_method(direction):
    graph, rng = splz.datasets.synthetic_roads(3000), np.random.default_rng(0)
    index = splz.build(graph, direction=direction, threads=2)
    other = splz.build(graph, direction=direction, trees=False, threads=1).with_weights(
        graph.weight
    )
    places = index.locate(
        *(rng.choice(graph.coords, 1500) + rng.normal(0, 1e-4, (1500, 2))).T, access_cost=7
    )
    costs = index.distances(places, places)
    a, b = rng.integers(len(places), size=(2, 3000))
    assert_array_equal(other.pair_distances(places[a], places[b]), costs[a, b])
    amounts, travel = rng.random((len(places), 2)), {"direction": direction, "sources": places}
    for limit in np.quantile(costs, [0.01, 0.4]) + 1e-4:
        assert_array_equal(
            other.distances(places, places, limit=limit), np.where(costs <= limit, costs, np.inf)
        )
        sums = splz.accessibility(index, amounts, targets=places, limit=limit, **travel)
        assert_allclose(sums, (costs <= limit) @ amounts)
        assert_array_equal(
            splz.accessibility(other, amounts, targets=places, limit=limit, **travel), sums
        )
    assert_allclose(
        splz.nearest_sites(other, places[:200], 4, **travel)[0], np.sort(costs[:, :200])[:, :4]
    )
    trips = places[a[:300]], places[b[:300]], amounts[:300, 0]
    assert_array_equal(index.edge_loads(*trips), other.edge_loads(*trips))


@pytest.mark.parametrize("direction", ["out", "in"])
def test_a_limit_passes_a_hub(direction):
    spokes = np.random.default_rng(0).integers(0, 2000, 600)
    star = splz.Graph.from_arrays(np.zeros(600, int), np.arange(1, 601), spokes, directed=False)
    from_hub = np.r_[0, spokes]
    is_near = (from_hub + from_hub[:, None] <= 700) | np.eye(601, dtype=bool)
    assert_array_equal(
        splz.accessibility(splz.build(star), limit=700, direction=direction), is_near.sum(1)
    )


def test_a_travel_table_comes_in_blocks(road, monkeypatch):
    homes = road.locate(np.linspace(0, 1000, 101), np.zeros(101))
    whole = splz.travel_table(road, homes, limit=0.25, along="length")
    assert len(whole) == 101 * 5 - 6
    assert_allclose(whole["length"], 10 * abs(whole["origin"] - whole["destination"]), atol=1e-9)
    monkeypatch.setattr("splz.analysis.travel_tables._BLOCK_ROWS", 1)
    pd.testing.assert_frame_equal(splz.travel_table(road, homes, limit=0.25, along="length"), whole)


def test_matrix_command(road):
    matrix = "matrix", "road.splz", "--sources", "homes.csv"
    long = run(*matrix, "--long", "--limit", "300s", "--along", "length")
    assert rows(long)[:3] == [
        ["origin", "destination", "cost", "length"],
        list("aa00"),
        ["a", "b", "4", "400"],
    ]
    assert len(rows(long)) == 8
    wide = rows(run(*matrix, "--snap", "edges", "--dtype", "float32"))
    assert wide[:2] == [["source", "1", "2"], ["a", "1", "9"]]
    assert "--snap edges" in run(*matrix).stderr
    run(*matrix, "--long", "-o", "pairs.parquet")
    assert pd.read_parquet("pairs.parquet").equals(
        splz.travel_table(road, road.locate(HOMES, id="id"))
    )
    assert "'minutes' is in minutes; give a time" in refused(*matrix, "--limit", "2km")


def test_access_command(road):
    access = "access", "road.splz", "homes.csv", "--from", "homes.csv", "--amount", "jobs"
    assert rows(run(*access, "--amount", "people", "--limit", "5min", "--nearest", 1))[:2] == [
        ["id", "x", "y", "access_jobs", "access_people", "site_1", "distance_1"],
        ["a", "100", "0", "3", "40", "a", "0"],
    ]
    shared = rows(run(*access, "--demand", "people", "--limit", "5min", "--limit", 0))
    assert shared[0][3:] == ["access_5min", "access_0"]
    assert_allclose(np.array(shared[2][3:], float), [3 / 40 + 4 / 30, 2 / 30])
    Path("nodes.txt").write_text("2\n")
    by_node = run("access", "road.splz", "homes.csv", "--from", "nodes.txt", "--limit", 5)
    assert rows(by_node) == [["node", "x", "y", "access"], ["2", "1000", "0", "2"]]


def test_values_at_nodes_follow_their_labels(road):
    def own(values, targets):
        return splz.accessibility(road, values, targets=targets, limit=0).tolist()

    table = pd.DataFrame({"node": [2, 1], "jobs": [5, 7]}, index=[1, 9])
    assert own(table["jobs"], table["node"]) == own(table["jobs"][::-1], table["node"]) == [7, 5]
    assert own({1: 7, 2: 5}, [2, 1]) == [7, 5]
    with pytest.raises(splz.InputError, match="label 3"):
        own(pd.Series({1: 7, 3: 5}), [2, 1])
    with pytest.raises(splz.InputError, match="label 0"):
        own({0: 7, 1: 5}, [2, 1])


def test_a_mask_follows_its_labels(road):
    homes = road.locate(HOMES, id="id")
    for table in HOMES, HOMES[::-1], HOMES.set_index("id")[::-1], HOMES.reset_index():
        assert list(homes[table["jobs"] > 1].ids) == ["b", "c"]
    assert list(homes[1:][HOMES["people"] > 0].ids) == ["b"]


def test_slips_in_a_travel_table(road):
    assert list(splz.travel_table(road, [1], along=None)) == ["origin", "destination", "cost"]
    with pytest.raises(splz.InputError, match="along must be names"):
        splz.travel_table(road, [1], along=np.ones((2, 1)))
    points = pytest.importorskip("geopandas").GeoSeries.from_xy([1], [0])
    with pytest.raises(splz.UnknownNodeError, match=r"index\.locate"):
        splz.travel_table(road, points)
