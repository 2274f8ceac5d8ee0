"""`edges_in` and `with_edges`."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import splz
from inputs_support import arcs, edges
from splz import Graph, InputError

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

UTM, ORIGIN = "EPSG:32633", (500_000, 5_760_000)
#: Two banks, which a road with a bend joins at their east ends.
BANKS = "0 0, 400 0 / 400 0, 500 50, 400 100 / 400 100, 0 100"


def layer(text, **columns):
    lines = geopandas.GeoSeries.from_wkt([f"LINESTRING ({line})" for line in text.split(" / ")])
    return geopandas.GeoDataFrame(columns, geometry=lines.translate(*ORIGIN), crs=UTM)


def box(*bounds):
    return shapely.box(*np.add(bounds, ORIGIN * 2))


@pytest.fixture
def banks():
    frame = layer(BANKS, minutes=[8, 3, 4], link_id=[7, 8, 9], name=["South", "Bend", "North"])
    return Graph.from_lines(frame, attributes=["minutes", "link_id", "name"])


def test_edges_in_follows_the_shapes(banks, tmp_path):
    zone = geopandas.GeoSeries([box(480, 40, 600, 60)], crs=UTM)
    zone.to_crs(4326).to_file(tmp_path / "zone.geojson")
    shape = zone[0]
    forms = shape, [shape, None], shape.bounds, shape.__geo_interface__, zone.to_crs(3857)
    for form in (*forms, zone.to_frame(), zone.__geo_interface__, tmp_path / "zone.geojson"):
        assert banks.edges_in(form).tolist() == [1]
    assert banks.edges_in(box(390, 40, 410, 60)).tolist() == []
    assert banks.edges_in(layer("100 -5, 100 105")).tolist() == [0, 2]
    assert banks.edges_in(shapely.Point(np.add(ORIGIN, (400, 0)))).tolist() == [0, 1]
    assert splz.build(banks).edges_in(zone).tolist() == [1]


def test_edges_in_across_longitude_180():
    coords = [(179.9, 10), (-179.9, 10), (-179.8, 10)]
    graph = Graph.from_arrays([0, 1], [1, 2], [1, 1], coords=coords, crs=4326)
    assert graph.edges_in((179.95, 9, 180, 11)).tolist() == [0]
    assert graph.edges_in((179.95, 9, 180.15, 11)).tolist() == [0, 1]
    assert graph.edges_in((-1, 9, 1, 11)).tolist() == []


def test_edges_in_says_what_is_wrong(banks):
    with pytest.warns(UserWarning, match="outside the network.*check its CRS"):
        assert not len(banks.edges_in((15, 52, 16, 53)))
    with pytest.warns(UserWarning, match="is empty"):
        assert not len(banks.edges_in(shapely.Polygon()))
    with pytest.raises(InputError, match="expected shapely objects"):
        banks.edges_in([1, 2])
    with pytest.raises(InputError, match="needs coordinates"):
        Graph.from_arrays([0], [1], [1]).edges_in((0, 0, 1, 1))


@pytest.mark.parametrize("crs", [UTM, 4326])
def test_a_bridge_splits_both_banks(banks, crs):
    bridge = layer("100 0.5, 90 50, 100 99.5", name=["Bridge"]).to_crs(crs)
    graph, length = banks.with_edges(bridge), 2 * math.hypot(10, 49.5)
    expected = [(0, 4, 100), (1, 2, 223.607), (2, 5, 300), (4, 5, length), (4, 1, 300), (5, 3, 100)]
    assert np.array(edges(graph)) == pytest.approx(np.array(expected), abs=1e-3)
    assert graph.coords[4:] - ORIGIN == pytest.approx(np.array([(100, 0), (100, 100)]), abs=1e-3)
    assert graph.shapes.first.tolist() == [0, 0, 1, 1, 2, 2, 2]
    found = graph.attributes
    assert found["length"] == pytest.approx(graph.weight)
    assert found["minutes"] == pytest.approx([2, 3, 3, np.nan, 6, 1], nan_ok=True)
    assert found["link_id"] == pytest.approx([7, 8, 9, np.nan, 7, 9], nan_ok=True)
    assert found["name"].tolist() == ["South", "Bend", "North", "Bridge", "South", "North"]
    assert "then 1 new edge and 2 splits" in graph.description and banks.edge_count == 3
    assert type(pickle.loads(pickle.dumps(graph))) is Graph


@pytest.mark.parametrize(
    ("lines", "ends"),
    [
        ("0.5 0.5, 0 100", [(0, 3)]),
        ("0 0, -50 0", [(0, 4)]),
        ("0 0, -50 50 / -50.5 50, 0 100", [(0, 4), (4, 3)]),
        ("0 0, 0 100 / 0.5 50, 50 50", [(0, 4), (4, 5), (4, 3)]),
        ("100 0, 100 -50 / 100.5 0, 150 -50", [(4, 5), (4, 6), (4, 1)]),
        ("300 0, 300 -50 / 100 0, 100 -50", [(4, 5), (6, 7), (6, 4), (4, 1)]),
        ("0 0, 500 50", [(0, 4), (4, 2)]),
    ],
)
def test_what_the_ends_join(banks, lines, ends):
    assert [edge[:2] for edge in edges(banks.with_edges(layer(lines)))][3:] == ends


def test_a_line_that_joins_nothing(banks):
    with pytest.warns(UserWarning, match="1 of 2 new edges join nothing.*row 1.*tolerance=1"):
        banks.with_edges(layer("0 0, 0 100 / 100 3, 100 97"))
    assert banks.with_edges(layer("100 3, 100 97"), tolerance=5).edge_count == 6
    assert "1 split, with 1 dead end:" in banks.with_edges(layer("100 0, 100 97")).description


def test_weights_and_directions(banks):
    timed, bridge = banks.with_weights("minutes"), layer("0 0, 0 100")
    with pytest.raises(InputError, match="add a column 'minutes', or set weight"):
        timed.with_edges(bridge)
    for lines, weight in ((bridge, 2), (bridge, [2]), (bridge.geometry[0], 2.0)):
        graph = timed.with_edges(lines, weight=weight)
        assert graph.weight[3] == graph.attributes["minutes"][3] == 2 and graph.two_way[3]
        assert graph.attributes["length"][3] == 100
    assert timed.with_edges(bridge.assign(minutes=5)).weight[3] == 5
    assert timed.with_edges(bridge.assign(t=6), weight="t").weight[3] == 6
    assert not banks.with_edges(bridge, directed=True).two_way[3]
    assert arcs(banks.with_edges(bridge.assign(oneway=-1))).keys() - arcs(banks) == {(3, 0)}
    with pytest.warns(UserWarning, match="each is 0.72 for a metre"):
        assert banks.with_weights(banks.weight * 0.72).with_edges(bridge).weight[
            3
        ] == pytest.approx(72)


def test_a_road_with_a_row_for_each_direction_is_split_in_both():
    graph = Graph.from_arrays([0, 1], [1, 0], [8, 4], coords=[(0, 0), (400, 0)], crs="planar")
    graph = graph.with_edges(shapely.LineString([(100, 0), (100, 50)]), weight=1)
    assert edges(graph) == [(0, 2, 2), (1, 2, 3), (2, 3, 1), (2, 1, 6), (2, 0, 1)]


def test_a_table_of_node_ids(tmp_path):
    old = pd.DataFrame({"source": [10, 20], "target": [20, 30], "minutes": [1, 2]})
    graph = Graph.from_edges(old, weight="minutes", no_through=[30], directed=False)
    graph = graph.with_turns(pd.DataFrame({"from_edge": [0], "to_edge": [1]}))
    new = pd.DataFrame({"from": [10, 15], "to": [15, 30], "minutes": [4, 5]})
    new.to_csv(tmp_path / "new.csv", index=False)
    for source in (new, new.to_dict("list"), tmp_path / "new.csv"):
        wider = graph.with_edges(source)
        assert edges(wider) == [(10, 20, 1), (20, 30, 2), (10, 15, 4), (15, 30, 5)]
        assert wider.nodes[wider.no_through].tolist() == [30]
        assert splz.build(wider).pair_distances([10, 30], [30, 10]).tolist() == [9, 3]
    with pytest.warns(UserWarning, match="join nothing.*ids are all new"):
        graph.with_edges(new + 100)
    named = Graph.from_edges(old.astype({"source": str, "target": str}), weight="minutes")
    assert named.with_edges(new).nodes.tolist() == ["10", "20", "30", "15"]


@pytest.mark.parametrize(
    ("new", "options", "message"),
    [
        (layer("0 0, 0 100"), {"tolerance": -1}, "tolerance must be"),
        (layer("0 0, 0 100"), {"weight": [1, 2]}, "one for each of the 1 new edges"),
        (layer("0 0, 0 100"), {"weight": -1}, "row 0.*negative"),
        (layer("0 0, 0 100")[:0], {}, "no rows"),
        (box(0, 0, 1, 1), {}, "no lines, only Polygon"),
        (pd.DataFrame({"name": [1]}), {}, "neither lines nor columns"),
        (pd.DataFrame({"source": [0], "target": [1]}), {}, "cannot tell the weights"),
        (
            pd.DataFrame({"source": ["0"], "target": ["x"]}),
            {"weight": 1},
            "are integers, unlike 'x'",
        ),
    ],
)
def test_bad_edges(banks, new, options, message):
    with pytest.raises(InputError, match=message):
        banks.with_edges(new, **options)


@pytest.mark.parametrize("seed", range(12))
def test_dead_end_spurs_change_no_distance_under_turn_rules(seed):
    """U-turns are forbidden, so that neither a spur nor a split opens a way round a rule."""
    rng = np.random.default_rng(seed)
    corners = [(100 * x, 100 * y) for x in range(3) for y in range(3)]
    lines = [
        [a, b][:: rng.choice([1, -1])]
        for a in corners
        for b in corners
        if a < b and math.dist(a, b) == 100
    ]
    lines.append([(0, 0), (-80, 0), (-80, -80), (0, -80), (0, 0)])
    frame = geopandas.GeoDataFrame(geometry=list(map(shapely.LineString, lines)))
    frame["cost"], frame["oneway"] = rng.integers(1, 20, len(frame)), rng.random(len(frame)) < 0.2
    graph, rules = Graph.from_lines(frame, weight="cost"), []
    steps = [(e, t, h) for e, (t, h, _) in enumerate(edges(graph))]
    steps += [(e, h, t) for e, t, h in steps if graph.two_way[e]]
    for _ in range(25):
        route = [steps[rng.integers(len(steps))]]
        for _ in range(rng.integers(1, 4)):
            onward = [s for s in steps if s[1] == route[-1][2] and s[0] != route[-1][0]]
            route += [onward[rng.integers(len(onward))]] if onward else []
        if len(route) > 1:
            via = [step[0] for step in route[1:-1]]
            rules.append(
                (route[0][0], route[0][2], via, route[-1][0], rng.choice([3, 9, math.inf]))
            )
    turns = pd.DataFrame(rules, columns=["from_edge", "node", "via", "to_edge", "cost"])
    graph = graph.with_turns(turns, u_turn=math.inf)
    spots = [
        frame.geometry[e].interpolate(f, normalized=True)
        for e in rng.permutation(len(frame))[:8]
        for f in (0.3, 0.6)
    ]
    spurs = [shapely.LineString([(p.x, p.y), (p.x + 5, p.y + 5)]) for p in spots]
    split = graph.with_edges(spurs, weight=1)
    assert split.edge_count == graph.edge_count + 2 * len(spurs)
    before, after = (splz.build(g).distances(graph.nodes, graph.nodes) for g in (graph, split))
    np.testing.assert_allclose(after, before)
    assert all(a < b for a, b in pairwise(split.nodes))


def test_a_bridge_in_a_real_city(data):
    graph = splz.read(data / "osm" / "monaco.osm.pbf")
    frame = splz.build(graph, trees=False).edge_frame(geometry=True)
    zone = shapely.Point(7.42, 43.735).buffer(0.002)
    assert graph.edges_in(zone).tolist() == np.flatnonzero(frame.intersects(zone)).tolist()
    ends = frame.geometry.values[np.argsort(graph.attributes["length"])[[-200, -300]]]
    bridge = shapely.LineString(shapely.line_interpolate_point(ends, 0.4, normalized=True))
    wider = graph.with_edges(bridge, weight=10)
    assert (wider.node_count, wider.edge_count) == (graph.node_count + 2, graph.edge_count + 3)
    assert wider.weight.sum() == pytest.approx(graph.weight.sum() + 10)
    assert wider.attributes["off_street"][graph.edge_count] == 0
    assert wider.credit == graph.credit and len(wider.turns) == len(graph.turns)
