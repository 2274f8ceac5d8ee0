"""`splz.isochrones`."""

from datetime import timedelta

import numpy as np
import pytest
import splz
from graphs import DIRECTIONS, rough_roads
from maps_support import LINES, line_index, town
from splz.checking import Judge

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
