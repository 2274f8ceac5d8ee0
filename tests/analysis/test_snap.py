"""`Index.snap`."""

import numpy as np
import pandas as pd
import pytest
import splz
from graphs import DIRECTIONS, roads
from maps_support import line_index

geopandas = pytest.importorskip("geopandas")
pyproj, shapely = pytest.importorskip("pyproj"), pytest.importorskip("shapely")


def test_the_nearest_node_and_its_distance_in_metres():
    graph, rng = roads(300), np.random.default_rng(0)
    x, y = rng.uniform(graph.coords.min(axis=0), graph.coords.max(axis=0), (40, 2)).T
    pairs = np.broadcast_arrays(x[:, None], y[:, None], *graph.coords.T)
    truth = pyproj.Geod(a=6_371_008.8, f=0).inv(*pairs)[2]
    found = splz.build(graph).snap(x, y, component="any")
    assert found["node"].tolist() == truth.argmin(axis=1).tolist()
    assert found["distance"].to_numpy() == pytest.approx(truth.min(axis=1))


def test_points_in_another_crs_keep_their_labels():
    index = line_index([[7.40, 43.7], [7.41, 43.7], [7.42, 43.7]])
    shapes = [shapely.Point(7.4201, 43.7), shapely.box(7.409, 43.699, 7.411, 43.701), None]
    shapes += [shapely.Point(), shapely.Point(7.4, 43.71)]
    points = geopandas.GeoSeries(shapes, index=list("vwxyz"), crs=4326).to_crs(2154)
    for given in points, geopandas.GeoDataFrame({"x": 1, "place": points}, geometry="place"):
        with pytest.warns(UserWarning, match="2 of 5 points have no coordinates"):
            found = index.snap(given, max_distance=100)
        assert found["node"].dropna().to_dict() == {"v": 2, "w": 1}
        assert found["distance"].tolist() == pytest.approx(
            [8, 0, np.nan, np.nan, 1112], abs=0.1, nan_ok=True
        )
    assert index.snap(shapes[0])["node"][0] == index.snap(7.42, 43.7)["node"][0] == 2
    assert index.snap(shapes[:2])["node"].tolist() == [2, 1]
    assert index.snap(points[:0]).empty


def test_the_result_serves_as_demand():
    index = line_index([[0, 0], [10, 0], [20, 0]])
    offices = pd.DataFrame({"x": [19, 21, 500], "y": 0, "jobs": [2, 3, 7]}, index=[9, 5, 7])
    nodes = index.snap(offices["x"], offices["y"], max_distance=1)["node"]
    assert index.query(0).loads(offices["jobs"].groupby(nodes).sum()).tolist() == [5, 5]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_only_nodes_that_reach_each_other_count(direction):
    """0 - 1 - 2 - 3 - 4 - 5, with a bollard at 4; and a dead end 0 > 6."""
    graph = splz.Graph.from_arrays(
        [0, 1, 2, 3, 4, 0],
        [1, 2, 3, 4, 5, 6],
        np.ones(6),
        directed=[False] * 5 + [True],
        no_through=[4],
        coords=[[x, 0] for x in (0, 1, 2, 3, 4, 5, -1)],
    )
    index = splz.build(graph, direction=direction)
    assert index.snap([5, -1], [0, 0])["node"].tolist() == [4, 0]
    assert index.snap([5, -1], [0, 0], component="any")["node"].tolist() == [5, 6]


def test_doubtful_snaps_warn():
    one_way = splz.Graph.from_arrays([0, 1], [1, 2], [1, 1], coords=[[0, 0], [1, 0], [2, 0]])
    with pytest.warns(UserWarning, match="only 1 of 3 nodes"):
        splz.build(one_way).snap(0, 0)
    with pytest.warns(UserWarning, match="the network has none"):
        line_index([[0, 0], [9, 9]]).snap(geopandas.GeoSeries.from_xy([1], [1], crs=4326))


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        (([1, 2],), {}, r"snap\(x, y\)"),
        (([1, 2], [1]), {}, "one shape"),
        ((43, 97), {}, "a longitude and a latitude"),
        ((pd.Series([7], [0]), pd.Series([43], [1])), {}, "different labels"),
        ((7, 43), {"max_distance": -1}, "max_distance"),
        ((7, 43), {"component": "all"}, "'largest' or 'any'"),
    ],
)
def test_clear_errors(given, options, cause):
    with pytest.raises(splz.InputError, match=cause):
        line_index([[7.40, 43.7], [7.41, 43.7]]).snap(*given, **options)
