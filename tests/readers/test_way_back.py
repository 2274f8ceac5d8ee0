"""An attribute named in a skim or as the new weight has the right values on the way back."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import splz
from inputs_support import arcs, lines, write

pytestmark = [pytest.mark.usefixtures("in_empty_folder"), pytest.mark.filterwarnings("error")]

COSTS = "source,target,cost,reverse_cost,length / 1,2,4,9,1 / 2,3,5,-1,1"
HILL = """<osm version="0.6">
<node id="1" lon="7.42" lat="43.73"/><node id="2" lon="7.43" lat="43.73"/>
<way id="1"><nd ref="1"/><nd ref="2"/>
<tag k="highway" v="primary"/><tag k="maxspeed" v="60"/><tag k="maxspeed:forward" v="20"/></way>
</osm>"""


def read(text, **options):
    return splz.read(write(Path("links.csv"), lines(text)), **options)


def there_and_back(graph, name):
    splz.build(pickle.loads(pickle.dumps(graph)), "a.splz").close()
    with splz.open("a.splz") as index:
        return [index.skim(name, 1, 2), index.skim(name, 2, 1)]


@pytest.mark.parametrize("attributes", [None, ["time", "uphill"]])
def test_a_reverse_weight_of_any_name(attributes):
    text = "source;target;time;uphill;time_back / 1;2;4;9,5;77"
    graph = read(text, weight="time", reverse_weight="Uphill", attributes=attributes)
    assert there_and_back(graph, "time") == [4, 9.5]
    assert arcs(graph.with_weights([1]).with_weights("time")) == {(1, 2): 4, (2, 1): 9.5}


def test_a_reverse_weight_of_any_name_in_a_layer():
    geopandas = pytest.importorskip("geopandas")
    shapes = geopandas.GeoSeries.from_wkt(["LINESTRING (500000 0, 500100 0)"], crs=32633)
    layer = geopandas.GeoDataFrame({"time": [4], "uphill": [9]}, geometry=shapes)
    index = splz.build(splz.Graph.from_lines(layer, weight="time", reverse_weight="uphill"))
    assert index.skim("time", [0, 1]).tolist() == [[0, 4], [9, 0]]


def test_a_partner_that_the_weights_ignored_is_ignored():
    assert there_and_back(read(COSTS, directed=False), "cost") == [4, 4]


@pytest.mark.parametrize("weight", ["cost", "length"])
def test_a_partner_that_was_left_out_is_named(weight):
    graph = read(COSTS, weight=weight, attributes=["cost"])
    with pytest.warns(UserWarning, match="'reverse_cost', was not kept"):
        assert there_and_back(graph, "cost") == [4, 4]
    with pytest.warns(UserWarning, match="'reverse_cost', was not kept"):
        graph.with_weights("cost")
    one_way = read(COSTS, weight=weight, attributes=["cost"], directed=True)
    assert there_and_back(one_way, "cost") == [4, np.inf]


def test_the_mark_of_a_closure_is_never_summed():
    assert splz.build(read(COSTS, weight="length")).skim("cost", 3).tolist() == [np.inf, np.inf, 0]
    index = splz.build(read(COSTS, weight="length", directed=False))
    assert index.skim("cost", 2).tolist() == [9, 0, 5]
    with pytest.warns(UserWarning, match="'cost' is missing or negative, as on edge 1"):
        assert np.isnan(index.skim("cost", 3, 1))


def test_a_speed_limit_for_each_direction():
    path = write(Path("hill.osm"), HILL)
    graph = splz.read(path, weight="length")
    times = (graph.weight[0] * 3.6 / np.array([20, 60])).tolist()
    assert there_and_back(graph, "travel_time") == pytest.approx(times)
    assert list(arcs(graph.with_weights("travel_time")).values()) == pytest.approx(times)
    with pytest.warns(UserWarning, match="'reverse_travel_time', was not kept"):
        there_and_back(splz.read(path, attributes=["travel_time"]), "travel_time")
