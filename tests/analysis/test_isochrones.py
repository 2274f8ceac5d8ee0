"""`splz.isochrones`."""

from datetime import timedelta

import numpy as np
import pytest
import splz
from graphs import DIRECTIONS, rough_roads
from maps_support import LINES, line_index, town
from splz.checking import Judge
from stored.test_format import FOLDER
from turn_oracle import TurnOracle, ruled

pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")


@pytest.mark.parametrize("travel", DIRECTIONS)
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_an_area_holds_the_nodes_within_its_limit_and_no_others(direction, travel):
    graph, limits = rough_roads(600), [25, 0, 12, np.inf]
    truth = Judge(graph, travel).distances(40)
    areas = splz.isochrones(splz.build(graph, direction=direction), 40, limits, direction=travel)
    assert (areas["limit"].tolist(), areas.crs) == (limits, "EPSG:4326")
    assert areas.is_valid.all()
    for limit, count, area in areas.itertuples(index=False):
        is_within = np.isfinite(truth) & (truth <= limit)
        assert shapely.contains_xy(area, graph.coords).tolist() == is_within.tolist()
        assert count == is_within.sum()
    growing = areas.sort_values("limit").geometry.to_numpy()
    assert (shapely.area(shapely.difference(growing[:-1], growing[1:])) < 1e-12).all()


def test_the_border_lies_where_the_limit_is_reached():
    index = line_index([[0, 0], [100, 0], [200, 0]])
    area = splz.isochrones(index, 0, timedelta(seconds=1.3)).geometry[0]
    assert shapely.contains_xy(area, [127, 133], 0).tolist() == [True, False]


def test_an_area_follows_the_bends():
    area = splz.isochrones(splz.build(town()), "a", 3).geometry[0]
    assert area.covers(shapely.MultiLineString(LINES[:2]))
    assert not area.intersects(shapely.Point(LINES[2][1]))


def test_a_one_way_street_is_not_entered_from_its_end():
    graph = splz.Graph.from_arrays([0, 2], [1, 0], [1, 1], coords=[[0, 0], [9, 0], [-90, 0]])
    area = splz.isochrones(splz.build(graph), 0, 100).geometry[0]
    assert shapely.contains_xy(area, [9, -30], 0).tolist() == [True, False]


def test_a_lone_node_and_longitude_180():
    lone = splz.build(splz.Graph.from_arrays([], [], [], coords=[[5, 5]]))
    assert splz.isochrones(lone, 0, 1).geometry[0].contains(shapely.Point(5, 5))
    index = line_index([[179.9, -17], [-179.9, -17]], "lonlat")
    area = splz.isochrones(index, 1, 1).geometry[0]
    assert shapely.contains_xy(area, index.coords).all() and area.area < 0.5
    assert area.bounds[::2] == (-180, 180)


@pytest.mark.parametrize(
    ("source", "limits", "direction", "cause"),
    [
        (0, [], "out", "one or more"),
        (0, [1, -1], "out", "at least 0"),
        (0, ["far"], "out", "not a number"),
        (0, 1, "both", "direction"),
        (2, 1, "out", "node 2 has no coordinates"),
        (3, 1, "out", "node 3 is not"),
    ],
)
def test_clear_errors(source, limits, direction, cause):
    index = line_index([[0, 0], [1, 0], [np.nan, np.nan]])
    with pytest.raises(splz.Error, match=cause):
        splz.isochrones(index, source, limits, direction=direction)


def lines_index(*lines, **options):
    frame = pytest.importorskip("geopandas").GeoDataFrame(
        geometry=[shapely.LineString(line) for line in lines], crs=32632
    )
    index = splz.build(splz.Graph.from_lines(frame, **options))
    return index, index.nearest_nodes(0, 0)


def holds(area, line, lengths):
    return shapely.contains(area, shapely.LineString(line).interpolate(lengths)).tolist()


STEM, LOOP = [(0, 0), (100, 0)], [(100, 0), (600, 0), (600, 500), (100, 500), (100, 0)]


def test_a_loop_is_entered_from_both_ends():
    index, start = lines_index(STEM, LOOP)
    for areas in [
        splz.isochrones(index, start, [500, 5000]).geometry,
        [splz.isochrones(index, start, limit).geometry[0] for limit in (500, 5000)],
    ]:
        assert holds(areas[0], LOOP, [200, 390, 1610, 1800]) == [True] * 4
        assert holds(areas[0], LOOP, [410, 1000, 1590]) == [False] * 3
        assert areas[1].covers(shapely.LineString(LOOP))
        assert not areas[1].contains(shapely.Point(350, 250))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_one_way_loop_is_entered_from_one_end(direction):
    index, start = lines_index(STEM, LOOP, directed=np.array([False, True]))
    area = splz.isochrones(index, start, 500, direction=direction).geometry[0]
    assert holds(area, LOOP, [300, 1700]) == [direction == "out", direction == "in"]


def test_the_longer_of_two_parallel_roads_counts():
    detour = [(0, 0), (0, 400), (100, 400), (100, 0)]
    index, start = lines_index(STEM, detour)
    area = splz.isochrones(index, start, 300).geometry[0]
    assert holds(area, detour, [290, 310, 450, 690, 710]) == [True, False, False, False, True]


def test_closed_roads_and_those_beyond_a_zone_are_not_entered():
    coords = [[0, 0], [100, 0], [100, 900], [0, 900]]
    edges = [0, 1, 0], [1, 2, 3], [1, 9, np.inf]
    graph = splz.Graph.from_arrays(*edges, coords=coords, directed=False, no_through=[1])
    index = splz.build(graph)
    assert splz.isochrones(index, 0, 8).total_bounds[3] < 50
    assert splz.isochrones(index, 1, 8).total_bounds[3] == pytest.approx(800, abs=45)


def test_a_file_that_does_not_know_its_weights():
    index = splz.open(FOLDER / "patch-text.splz")
    distances = index.distances(index.nodes[5])
    limit = np.median(distances[np.isfinite(distances)])
    area = splz.isochrones(index, index.nodes[5], limit).geometry[0]
    located = ~np.isnan(index.coords[:, 0])
    assert (shapely.contains_xy(area, index.coords) == (distances <= limit))[located].all()


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("travel", DIRECTIONS)
@pytest.mark.parametrize(("cost", "reach"), [(np.inf, 0), (200, 200), (0, 400)])
def test_a_turn_rule_holds_where_the_far_end_is_reached_another_way(cost, reach, travel, direction):
    street = [(100, 0), (100, 1000)]
    bypass = [(0, 0), (-300, 0), (-300, 1000), (100, 1000)]
    graph = lines_index(STEM, street, bypass)[0].graph
    graph = graph.with_weights([100, 1000, 1050], reverse_weight=[100, 1000, 1050])
    rules = {"from_edge": [0, 1], "to_edge": [1, 0], "cost": cost}
    index = splz.build(graph.with_turns(rules), direction=direction)
    area = splz.isochrones(index, 0, 500, direction=travel).geometry[0]
    lengths = np.array([130, 180, 220, 380, 420])
    assert holds(area, street, lengths) == (lengths < reach).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_the_cost_of_entering_each_edge(seed):
    graph = ruled(seed, free=False)
    oracle, core = TurnOracle(graph), splz.build(graph, trees=False)._core
    # Bellman and Ford, over the last three steps.
    best, changed = {(): 0}, [()]
    truth = np.full((graph.edge_count, 2), np.inf)
    for recent in changed:
        node = recent[-1][2] if recent else 0
        for step, weight in oracle.weight.items():
            if step[1] == node and not (recent and node in graph.no_through):
                cost, after = best[recent] + oracle.turn_cost(recent, step), (*recent, step)[-3:]
                side = int(step[1] != graph.tail[step[0]])
                truth[step[0], side] = min(truth[step[0], side], cost)
                if cost + weight < best.get(after, np.inf):
                    best[after] = cost + weight
                    changed.append(after)
    found = splz._core.entry_costs(core, 0, False, np.inf).reshape(-1, 2)
    is_loop = graph.tail == graph.head
    assert found[~is_loop].tolist() == truth[~is_loop].tolist()
    assert found[is_loop].min(axis=1).tolist() == truth[is_loop, 0].tolist()
