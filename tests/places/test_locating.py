"""`Index.locate` finds the nearest spot, and says what is wrong with points."""

import pickle

import numpy as np
import pandas as pd
import pytest
import splz
from numpy.testing import assert_allclose, assert_array_equal
from place_oracle import line, town

geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
pytestmark = pytest.mark.filterwarnings("error")


def street(weight="length", value=1000.0, xy=((0, 0), (1000, 0), (1000, 1000)), crs=None, **more):
    """Two edges around a corner."""
    edges = pd.DataFrame({"source": [0, 1], "target": [1, 2], weight: value, **more})
    nodes = pd.DataFrame(xy, columns=["x", "y"])
    options = {"weight": weight, "nodes": nodes, "crs": crs, "attributes": [weight, *more]}
    return splz.build(splz.Graph.from_edges(edges, directed=False, **options))


def monaco():
    return street(xy=[(7.42, 43.73), (7.43, 43.73), (7.43, 43.74)], crs=4326)


@pytest.mark.parametrize("seed", range(6))
def test_spots_agree_with_shapely(seed):
    graph, xy = (
        town(seed, turns=False, ties=True),
        np.random.default_rng(seed).random((500, 2)) * 1000,
    )
    chosen = np.arange(graph.edge_count) % 3 >= seed % 2
    places = splz.build(graph).locate(*xy.T, access_cost=2, edges=chosen, component="any")
    lines = np.array([shapely.LineString(line(graph, edge)) for edge in range(graph.edge_count)])
    points = shapely.points(xy)
    assert chosen[places.edge].all()
    assert_allclose(
        places.distance, shapely.distance(lines[chosen], points[:, None]).min(axis=1), atol=1e-9
    )
    spots = shapely.line_interpolate_point(lines[places.edge], places.fraction, normalized=True)
    assert_allclose(places.spots, shapely.get_coordinates(spots), atol=1e-9)
    assert_allclose(shapely.distance(spots, points), places.distance, atol=1e-9)
    assert_array_equal(places.access, 2 * places.distance)


def test_degrees_are_measured_on_the_ground():
    # At 60° north, the road 0.003° to the east is nearer than the one 0.002° to the south.
    index = street(xy=[(10, 60), (10.01, 60), (10.01, 60.01)], crs=4326)
    places = index.locate([10.007], [60.002])
    assert_allclose(
        [places.edge, places.fraction, places.distance], [[1], [0.2], [166.8]], rtol=1e-3
    )


def test_a_road_across_longitude_180():
    index = street(xy=[(179.999, 10), (-179.997, 10), (-179.997, 10.01)], crs=4326)
    places = index.locate([-179.999, 179.9995, 180.001], [10.0001] * 3)
    assert_allclose(places.fraction, [0.5, 0.125, 0.5], rtol=1e-6)
    assert_allclose(places.distance, 11.12, rtol=1e-3)


@pytest.mark.parametrize(
    ("weight", "value", "crs", "access"),
    [
        ("length", 1000, None, 50),
        ("length", 1000, 2263, 50),
        ("length", 304.8, 2263, 50 * 0.3048),
        ("length_km", 1, None, 0.05),
        ("travel_time", 80, None, 36),
        ("minutes", 2, None, 0.6),
        ("seconds", 80, 2263, 36 * 0.3048),
    ],
)
def test_the_default_access_follows_the_weight(weight, value, crs, access):
    corner = np.array([(0, 0), (1000, 0), (1000, 1000)]) + (offset := (1e6, 2e5))
    places = street(weight, value, corner, crs).locate([offset[0] + 500], [offset[1] + 50])
    assert_allclose(places.access, access, rtol=1e-5)


@pytest.mark.parametrize(("weight", "value"), [("cost", 5), ("travel_time", 1.5), ("length", 0.62)])
def test_access_is_free_with_a_warning_if_the_unit_is_unknown(weight, value):
    with pytest.warns(UserWarning, match=f"'{weight}' is not known.*access_cost"):
        assert street(weight, value).locate([500], [50]).access == 0


def test_access_in_another_unit_warns():
    index = street(seconds=80.0)
    places = index.locate([500], [50])
    with pytest.warns(UserWarning, match="in metres, but .* in seconds"):
        index.with_weights("seconds").distances(places)


def test_points_in_any_form_keep_their_ids():
    table = pd.DataFrame(
        {"name": ["a", "b"], "lon": [7.425, 7.4301], "lat": [43.7301, 43.735]}, [8, 5]
    )
    layer = geopandas.GeoDataFrame(table, geometry=shapely.points(table[["lon", "lat"]]), crs=4326)
    index, areas = monaco(), layer.to_crs(3857).buffer(20)
    for places in map(index.locate, [table, layer.to_crs(3857), areas, index.locate(table)]):
        assert list(places.ids) == [8, 5]
        assert_allclose(places.fraction, 0.5, atol=1e-6)
    named = index.locate(layer, id="name")
    assert list(named.to_frame()) == ["edge", "fraction", "distance", "access"]
    assert list(named[[False, True]].to_frame(geometry=True).geometry.items()) == [
        ("b", layer.geometry[5])
    ]
    assert list(index.locate(areas).to_frame(geometry=True).geom_type) == ["Polygon"] * 2
    copy = pickle.loads(pickle.dumps(named))
    assert_array_equal(monaco().distances(copy, copy), index.distances(named, named))


def test_default_edges_are_streets_in_the_largest_component():
    index = street(crs=32633, off_street=[1, 0])
    assert index.locate([900], [1]).edge == 1
    assert index.locate([900], [1], edges=[0, 1]).edge == 0
    closed = splz.build(street().graph.with_weights({0: np.inf}))
    assert closed.locate([900], [1]).edge == 1
    assert closed.locate([900], [1], component="any").edge == 0


def test_a_closure_cuts_places_off_and_moves_none():
    index = street()
    flooded = index.with_weights({0: np.inf})
    for places in (own.locate([900, 1000], [1, 500]) for own in (index, flooded)):
        assert flooded.distances(places, 2).tolist() == [np.inf, 500]


def test_points_that_reach_nothing_keep_their_rows():
    points = geopandas.GeoSeries.from_wkt(
        ["POINT (5 5)", None, "POINT EMPTY", "POINT (5 90)"], list("abcd")
    )
    with pytest.warns(UserWarning) as caught:
        places = (index := street()).locate(points, max_distance=50)
    assert [str(warning.message) for warning in caught] == [
        "2 of 4 points have an empty or missing geometry, such as 'b'; they keep their rows, "
        "and reach nothing",
        "1 of 4 points are beyond max_distance, and reach nothing: 'd' at 90",
    ]
    assert places.to_frame()["edge"].isna().tolist() == [False, True, True, True]
    assert np.isfinite(index.distances(places, places)).sum() == 1
    assert splz.accessibility(index, 1, sources=places, targets=places).tolist() == [1, 0, 0, 0]


def test_far_and_swapped_points_are_named():
    with pytest.warns(
        UserWarning, match=r"2 of 3 points are far .*: 'c' at 2,2\d\d m, 'b' at 1,1\d\d m"
    ):
        monaco().locate([7.425] * 3, [43.73, 43.72, 43.71], id=list("abc"))
    with pytest.warns(UserWarning, match="longitude and latitude swapped"):
        monaco().locate([43.735], [7.425])


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (([37.7], [-122.4]), {}, "is not a longitude and a latitude, in that order"),
        (([7.42, 7.42], [43.73, 43.73]), {"id": ["a", "a"]}, "id 'a', as in rows 0 and 1"),
        (([7.42], [43.73]), {"id": "name"}, "no column 'name'"),
        (([7.42], [43.73]), {"id": [None]}, "row 0 is missing"),
        ((pd.DataFrame({"east": [1]}),), {}, "neither geometry nor columns"),
        (([7.42], [43.73]), {"edges": [2]}, "edge numbers from 0 to 1"),
        (([7.42], [43.73]), {"edges": [True]}, r"mask of shape \(2,\)"),
        (([7.42], [43.73]), {"edges": []}, "no edge"),
        (([7.42], [43.73]), {"access_cost": -1}, "access_cost must be"),
    ],
)
def test_bad_arguments(points, options, message):
    with pytest.raises(splz.InputError, match=message):
        monaco().locate(*points, **options)


def test_calls_for_nodes_alone_say_so():
    index = street()
    with pytest.raises(splz.InputError, match="takes node ids, and not places"):
        index.predecessors(index.locate([5], [5]))
    with pytest.raises(splz.UnknownNodeError, match="takes node ids, and not places"):
        index.path(index.locate([5], [5])[0], 1)


def test_places_of_another_network_are_refused():
    places, longer = street().locate([5], [5]), street(xy=[(0, 0), (1000, 0), (1000, 999)])
    with pytest.raises(splz.InputError, match=r"another network.*index.locate\(places\)"):
        longer.distances(places)
    assert longer.distances(longer.locate(places), 1) == 1000


def test_closed_edges_say_nothing_of_the_unit():
    # A kilometre of length 0.62 is in miles, however many edges are closed to cars.
    edges = pd.DataFrame({"source": 0, "target": 1, "length": [0.62, np.inf, np.inf]})
    nodes = pd.DataFrame({"x": [0, 1000], "y": 0})
    index = splz.build(splz.Graph.from_edges(edges, weight="length", nodes=nodes, directed=False))
    with pytest.warns(UserWarning, match="'length' is not known"):
        assert index.locate([500], [50]).access == 0


def test_a_pickled_scenario_warns_that_it_moves_points():
    index = street()
    slower, flooded = (
        pickle.loads(pickle.dumps(index.with_weights({0: weight}))) for weight in (2000, np.inf)
    )
    assert slower.locate([900], [1]).edge == 0
    with pytest.warns(UserWarning, match="locate them on the first index"):
        assert flooded.locate([900], [1]).edge == 1


def test_an_exported_network_keeps_points_off_the_same_edges():
    frame = street(crs=32633, off_street=[1, 0]).edge_frame(geometry=True)
    assert splz.build(splz.Graph.from_edges(frame, weight="length")).locate([900], [1]).edge == 1
