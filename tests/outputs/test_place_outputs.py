"""Values per place, on maps and in files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from maps_support import PLACES, town
from numpy.testing import assert_allclose, assert_array_equal
from splz.outputs import write_places

from .test_map_marks import key
from .test_plot import value_map

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")
pytestmark = pytest.mark.usefixtures("in_empty_folder")

TIMES = [3, np.inf, np.nan, 9]


@pytest.fixture(scope="module")
def index():
    return splz.build(town())


@pytest.fixture
def homes():
    """A point at each node, in another CRS than the network's."""
    labels = pd.Index(["=w", "x", "y", "z"], name="code")
    points = geopandas.GeoSeries(shapely.points(PLACES), labels, crs=4326)
    return geopandas.GeoDataFrame({"people": [1, 2, 3, 4]}, labels, geometry=points).to_crs(3857)


def test_points_are_converted_and_the_cut_off_are_marked(index, homes):
    ax = value_map(index, places=homes, values=TIMES)
    dots = ax.collections[-1]
    assert_allclose(dots.get_offsets(), [PLACES[0], PLACES[3]])
    assert (dots.get_array().tolist(), key(ax)) == ([3, 9], ["Cut off", "No value"])
    assert_allclose([line.get_xydata()[0] for line in ax.lines], PLACES[1:3])


def test_polygons_are_filled_but_for_their_holes(index, homes):
    rings = homes.buffer(400).difference(homes.buffer(200))
    ax = value_map(index, places=rings, values=TIMES, cmap="Reds")
    assert key(ax) == ["Cut off", "No value"]
    _, coloured, cut_off, missing = ax.collections
    assert (coloured.get_array().tolist(), len(cut_off.get_paths())) == ([3, 9], 1)
    assert missing.get_hatch()

    from matplotlib.backends.backend_agg import FigureCanvasAgg

    ax.collections[0].remove()
    for cover in ax.get_legend(), ax.texts[0]:
        cover.remove()
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    image = np.asarray(canvas.buffer_rgba())[::-1]
    probes = ax.transData.transform(np.add(PLACES[1], [[0, 0], [0.0027, 0]])).astype(int)
    hole, ring = (image[y, x] / 255 for x, y in probes)
    assert_allclose([hole, ring], [[1] * 4, cut_off.get_facecolor()[0]], atol=0.01)


def test_values_go_by_label_or_by_a_columns_name(index, homes):
    def shown(values):
        dots = value_map(index, places=homes, values=values).collections[-1]
        at = [np.abs(PLACES - xy).sum(axis=1).argmin() for xy in dots.get_offsets().data]
        return dict(zip(at, dots.get_array().tolist(), strict=True))

    assert shown("people") == shown(pd.Series([1, 2, 3, 4])) == {0: 1, 1: 2, 2: 3, 3: 4}
    assert shown(pd.Series({"z": 5, "x": 7})) == shown({"z": 5, "x": 7}) == {3: 5, 1: 7}


def test_places_that_cannot_be_drawn_are_counted(index, homes):
    shapes = [None, shapely.Polygon(), homes.geometry.iloc[2], homes.buffer(9).iloc[3]]
    with pytest.warns(UserWarning, match="2 of 4 places have no geometry"):
        ax = value_map(index, places=geopandas.GeoSeries(shapes, crs=3857), values=[1, 2, 3, 4])
    assert [drawn.get_array().tolist() for drawn in ax.collections[1:]] == [[4], [3]]
    with pytest.warns(UserWarning, match="far from the network; are x and y swapped"):
        value_map(index, places=geopandas.GeoSeries(shapely.points(np.fliplr(PLACES)), crs=4326))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("jobs", "no column 'jobs', only 'people'"),
        ([1, 2], "one value per place"),
        ({"q": 1}, "no place has the label 'q'"),
        (pd.Series([1, 2], ["x", "x"]), "several values for place 'x'"),
        (list("abcd"), "needs numbers"),
    ],
)
def test_bad_values(index, homes, values, cause):
    with pytest.raises(splz.InputError, match=cause):
        value_map(index, places=homes, values=values)


def test_a_plain_frame_is_no_places(index, homes):
    with pytest.raises(splz.InputError, match="not a DataFrame"):
        write_places(index, "a.csv", pd.DataFrame(homes))


def test_csv_has_ids_and_tells_cut_off_from_missing(index, homes):
    write_places(index, "a.csv", homes, {"time": TIMES, "people": {"x": 7}})
    lines = ["code,people_2,time,people", "'=w,1,3,", "x,2,inf,7", "y,3,,", "z,4,9,"]
    assert Path("a.csv").read_text().split() == lines


@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_layers_keep_the_shapes_and_their_system(index, homes, suffix):
    pytest.importorskip("pyarrow")
    areas = homes.buffer(50).reset_index(drop=True)
    write_places(index, f"a.{suffix}", areas, {"time": TIMES})
    back = (geopandas.read_file if suffix == "gpkg" else geopandas.read_parquet)(f"a.{suffix}")
    assert (back.crs, back["id"].tolist()) == (3857, [0, 1, 2, 3])
    assert back.geom_equals(areas).all()
    assert_array_equal(back["time"], TIMES)


def test_geojson_is_in_degrees_and_names_the_cut_off(index, homes):
    write_places(index, "a.geojson", homes, {"time": TIMES})
    features = json.loads(Path("a.geojson").read_text())["features"]
    assert_allclose([feature["geometry"]["coordinates"] for feature in features], PLACES)
    rows = [list(feature["properties"].values()) for feature in features]
    assert rows[1:3] == [["x", 2, None, True], ["y", 3, None, False]]


def test_a_picture_of_places(index, homes):
    write_places(index, "a.png", homes, {"time": TIMES})
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_nul_in_a_geopackage_is_replaced_and_not_cut(index, homes):
    with pytest.warns(UserWarning, match="NUL.* 1 of the values of 'note', first in row 2"):
        write_places(index, "a.gpkg", homes, {"note": ["a", None, "b\0c", "d"]})
    assert geopandas.read_file("a.gpkg")["note"][2] == "b\ufffdc"
    with pytest.warns(UserWarning, match="NUL.* names of columns"):
        splz.outputs.write_edges(index, "a.gpkg", {"a\0b": 1})
    assert "a\ufffdb" in geopandas.read_file("a.gpkg")


@pytest.fixture
def located():
    """Two streets of a row each way, and a point beside each, at their junction, and far away."""
    coords = [(0, 0), (100, 0), (200, 0)]
    index = splz.build(splz.Graph.from_arrays([0, 1, 1, 2], [1, 0, 2, 1], [9] * 4, coords=coords))
    points = geopandas.points_from_xy([50, 150, 100, 50], [5, 5, 5, 90])
    homes = geopandas.GeoDataFrame({"name": list("abcd")}, [7, 5, 3, 1], geometry=points)
    with pytest.warns(UserWarning, match="max_distance"):
        return index, index.locate(homes, id="name", max_distance=20, access_cost=0)


def test_located_places_on_closed_roads_are_cut_off(located):
    index, places = located
    flooded = index.with_weights(dict.fromkeys([0, 1, 2], np.inf))
    columns = {"by id": {"b": 2, "a": 1}, "by label": pd.Series({1: 4, 3: 3, 5: 2, 7: 1})}
    write_places(flooded, "a.csv", places, columns)
    table = pd.read_csv("a.csv", index_col="name")
    assert table.index[table["cut_off"]].tolist() == ["a", "d"]
    assert table["by id"].fillna(0).tolist() == [1, 2, 0, 0]
    assert table["by label"].tolist() == [1, 2, 3, 4]
    for show_closed, coloured in (True, [2, 3]), (False, [1, 2, 3, 4]):
        ax = value_map(flooded, places=places, values=[1, 2, 3, 4], show_closed=show_closed)
        assert ax.collections[-1].get_array().tolist() == coloured


def test_a_place_at_a_node_is_cut_off_with_all_its_edges(located):
    index, places = located
    write_places(index.with_weights([np.inf] * 4), "a.csv", places)
    assert pd.read_csv("a.csv")["cut_off"].all()


def test_places_can_be_shown_on_another_network(located):
    other = splz.build(splz.Graph.from_arrays([0], [1], [np.inf], coords=[(0, 0), (100, 0)]))
    write_places(other, "a.csv", located[1])
    assert pd.read_csv("a.csv")["cut_off"].tolist() == [False, False, False, True]
