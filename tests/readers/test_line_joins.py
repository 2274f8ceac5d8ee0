"""Where the lines of a layer are joined, and what other tools pack into its columns."""

import json
import math

import numpy as np
import pytest
import splz
from splz import Graph, InputError

geopandas = pytest.importorskip("geopandas")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def layer(text, points=0, **columns):
    """Lines such as "0 0, 100 0 / 100 0, 100 50", in metres, and then some points."""
    shapes = [f"LINESTRING ({line})" for line in text.split(" / ")]
    shapes += [f"POINT ({x} 500)" for x in range(points)]
    return geopandas.GeoDataFrame(columns, geometry=geopandas.GeoSeries.from_wkt(shapes))


def there_and_back(graph, start, end):
    nodes = [graph.nodes[np.nanargmin(np.hypot(*(graph.coords - xy).T))] for xy in (start, end)]
    return splz.build(graph).pair_distances(nodes, nodes[::-1]).round(6).tolist()


@pytest.mark.parametrize(
    ("packed", "expected"),
    [
        ('"oneway"=>"yes"', [100, math.inf]),
        ('"name:en"=>"A \\"B\\", C","oneway"=>"-1"', [math.inf, 100]),
        ('{"lanes": "2", "oneway": "yes"}', [100, math.inf]),
        ('"junction"=>"roundabout"', [100, math.inf]),
        ('"cycleway:oneway"=>"yes","oneway:bicycle"=>"yes"', [100, 100]),
        (None, [100, 100]),
    ],
)
def test_gdals_other_tags(packed, expected):
    graph = Graph.from_lines(layer("0 0, 100 0", other_tags=[packed]))
    assert there_and_back(graph, (0, 0), (100, 0)) == expected


def test_any_of_gdals_other_tags_can_be_an_attribute():
    frame = layer("0 0, 100 0 / 100 0, 200 0", other_tags=['"ref"=>"A \\"1\\""', None])
    assert Graph.from_lines(frame, attributes=["ref"]).attributes["ref"].tolist() == ['A "1"', None]
    with pytest.raises(InputError, match="no column 'lanes'"):
        Graph.from_lines(frame, attributes=["lanes"])


def connectors(*lines):
    return [[{"connector_id": id, "at": at} for id, at in line.items()] for line in lines]


@pytest.mark.parametrize("suffix", [None, "parquet", "geojson", "gpkg"])
@pytest.mark.parametrize("main", ["0 0, 100 0, 200 0", "0 0, 200 0"])
def test_overture_joins_at_connectors(tmp_path, suffix, main):
    joints = connectors({"a": 0, "b": 0.5, "c": 1}, {"b": 0, "d": 1})
    rules = [None, [{"access_type": "denied", "when": {"heading": "backward"}}]]
    frame = layer(f"{main} / 100 0, 100 50", connectors=joints, access_restrictions=rules)
    frame, path = frame.set_crs(32631), tmp_path / f"a.{suffix}"
    frame.geometry = frame.translate(500_000, 0)
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    elif suffix == "geojson":
        path.write_text(frame.to_json())
    elif suffix == "gpkg":
        for name in ("connectors", "access_restrictions"):
            frame[name] = [cell and json.dumps(cell) for cell in frame[name]]
        frame.to_file(path)
    graph = splz.read(path) if suffix else Graph.from_lines(frame)
    assert there_and_back(graph, (500_000, 0), (500_100, 50)) == [150, math.inf]
    assert graph.attributes["row"].tolist() == [0, 1, 0] and graph.shapes is None


def test_overture_joins_nowhere_else():
    lines = "0 0, 100 0 / 100 0, 200 0 / 200 0, 300 0"
    graph = Graph.from_lines(
        layer(lines, connectors=connectors({"a": 0, "b": 1}, {"b": 0, "c": 1}, {}))
    )
    assert there_and_back(graph, (0, 0), (300, 0)) == [300, 300]
    with pytest.warns(UserWarning, match="2 pieces"):
        graph = Graph.from_lines(layer(lines, connectors=connectors({"b": 1}, {"x": 0}, {})))
    assert there_and_back(graph, (0, 0), (300, 0)) == [math.inf] * 2


def rule(kind, between=None, **when):
    return {"access_type": kind, "between": between, "when": {"during": None} | when}


@pytest.mark.parametrize(
    ("kind", "rules", "expected"),
    [
        ("primary", [rule("denied", heading="backward")], "> > <>"),
        ("primary", [rule("denied", heading="forward", mode=["motor_vehicle"])], "< <> <>"),
        ("primary", [rule("denied"), rule("allowed", mode=["foot"])], "- - <>"),
        ("primary", [rule("denied"), rule("allowed", using=["at_destination"])], "<> <> <>"),
        ("primary", [rule("denied"), rule("allowed", recognized=["as_private"])], "- - -"),
        ("primary", [rule("denied", during="Mo"), rule("denied", mode=["hgv"])], "<> <> <>"),
        ("primary", [rule("denied", [0.1, 0.2], mode=["vehicle"])], "- - <>"),
        ("primary", [rule("denied", [0.5, 1])], "<> <> <>"),
        ("primary", [rule("denied"), rule("allowed", [0, 0.4])], "- - -"),
        ("footway", [rule("allowed")], "- - <>"),
        ("footway", [rule("designated", mode=["bicycle"])], "- <> <>"),
        ("motorway", None, "<> - -"),
    ],
)
def test_overtures_access(kind, rules, expected):
    frame = layer("0 0, 100 0", connectors=connectors({"a": 0.5}), access_restrictions=[rules])
    frame["class"] = kind
    graphs = (Graph.from_lines(frame, mode=mode) for mode in ("drive", "bike", "walk"))
    found = (np.isfinite(there_and_back(graph, (0, 0), (50, 0))).tolist() for graph in graphs)
    assert " ".join("<" * back + ">" * along or "-" for along, back in found) == expected


def test_overture_without_a_mode_or_connectors():
    frame = layer("0 0, 50 0", access_restrictions=[[rule("denied", heading="backward")]])
    assert there_and_back(Graph.from_lines(frame), (0, 0), (50, 0)) == [50, math.inf]
    assert there_and_back(Graph.from_lines(frame, directed=False), (0, 0), (50, 0)) == [50, 50]
    frame["class"] = "footway"
    with pytest.warns(UserWarning, match="1 of 1 edges are not for cars.*set mode"):
        Graph.from_lines(frame)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"connectors": [[{"connector_id": "a", "at": 2}]]}, "row 0: a connector needs"),
        ({"connectors": ["[{'at': 0}]"]}, "row 0: 'connectors' must be a list of records"),
        (
            {"connectors": connectors({"a": 0}), "id": ["M"], "prohibited_transitions": [[{}]]},
            "row 0: .* is no rule of 'prohibited_transitions'",
        ),
        ({"access_restrictions": [[rule("denied", [1])]]}, "has a faulty rule"),
    ],
)
def test_faulty_overture_columns(columns, message):
    with pytest.raises(InputError, match=message):
        Graph.from_lines(layer("0 0, 50 0", **columns))


def ban(*sequence, final="forward", **when):
    entries = [dict(zip(["connector_id", "segment_id"], pair, strict=True)) for pair in sequence]
    return {"sequence": entries, "final_heading": final, "between": None, "when": when}


@pytest.mark.parametrize(
    ("row", "transition", "options", "expected"),
    [
        (0, ban("bS", heading="forward"), {}, ["abd"]),
        (0, ban("bS", heading="backward"), {}, ["cbd"]),
        (0, ban("bS"), {"mode": "drive"}, ["abd", "cbd"]),
        (1, ban("bM", final="backward", heading="backward"), {}, ["dba"]),
        (0, ban("bS", "eT", heading="forward"), {}, ["abdef"]),
        (2, ban("eS", "bM", heading="backward"), {}, ["fedbc"]),
        (0, ban("bS", heading="forward", mode=["bicycle"]), {"mode": "bike"}, ["abd"]),
        (0, ban("bS", mode=["bicycle"]), {"mode": "drive"}, []),
        (0, ban("bS"), {"mode": "walk"}, []),
        (0, ban("bS"), {"turns": False}, []),
        (0, ban("bS", during="Mo"), {}, []),
        (0, ban("bX"), {}, []),
        (0, ban("bS", "xT"), {}, []),
        (0, ban("bS", final="backward"), {}, []),
    ],
)
def test_overtures_prohibited_transitions(row, transition, options, expected):
    names = {(0, 0): "a", (100, 0): "b", (200, 0): "c", (100, 50): "d", (100, 100): "e"}
    joints = {"a": 0, "b": 0.5, "c": 1}, {"b": 0, "d": 0.5, "e": 1}, {"e": 0, "f": 1}
    frame = layer("0 0, 200 0 / 100 0, 100 100 / 100 100, 0 100", connectors=connectors(*joints))
    frame["id"] = list("MST")
    frame["prohibited_transitions"] = [[transition] if at == row else None for at in range(3)]
    graph, found = Graph.from_lines(frame, **options), []
    for first, node, via, last, _ in graph.turns.itertuples(index=False):
        route = [graph.tail[first] + graph.head[first] - node, node]
        for edge in (*via, last):
            route.append(graph.tail[edge] + graph.head[edge] - route[-1])
        found.append("".join(names.get(tuple(xy), "f") for xy in graph.coords[route].round()))
    assert found == expected
    assert f"1 prohibited transition {'' if expected else 'not '}applied" in graph.description
    splz.build(graph, trees=False)


FLYOVER = "0 0, 100 0 / 100 0, 200 0 / 100 -50, 100 0 / 100 0, 100 50"


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("F_ELEV", "T_ELEV"),
        ("REF_ZLEVEL", "NREF_ZLEVE"),
        ("startGradeSeparation", "endGradeSeparation"),
        ("startGrade", "endGradeSe"),
    ],
)
@pytest.mark.parametrize("ids", [{}, {"startNode": [1, 2, 4, 2], "endNode": [2, 3, 2, 5]}])
def test_ends_join_only_on_one_level(start, end, ids):
    graph = Graph.from_lines(layer(FLYOVER, **{start: [0, None, 0, 1], end: [0, 0, 1, 0]}, **ids))
    assert there_and_back(graph, (0, 0), (100, 50)) == [math.inf] * 2
    assert there_and_back(graph, (0, 0), (200, 0)) == [200, 200]
    assert there_and_back(graph, (100, -50), (100, 50)) == [100, 100]


def test_heights_are_no_levels():
    graph = Graph.from_lines(layer(FLYOVER, F_ELEV=[7, 8.1, 3, 8.2], T_ELEV=[8, 9, 8.1, 4]))
    assert there_and_back(graph, (0, 0), (100, 50)) == [150, 150]


@pytest.mark.parametrize(("gap", "advice"), [(0, 0.001), (0.03, 0.1), (-0.03, 0.1)])
def test_an_end_on_another_line(gap, advice):
    frame = layer(f"0 0, 200 0 / 200 0, 200 100, 100 100, 100 {gap}", minutes=[4, 6])
    with pytest.warns(UserWarning, match=rf"1 end lies .* at \(100, 0\); tolerance={advice} joins"):
        assert there_and_back(Graph.from_lines(frame), (0, 0), (100, 0))[0] == 500 - gap
    with pytest.warns(UserWarning, match="a junction between their ends.*number 2"):
        graph = Graph.from_lines(frame, tolerance=advice)
    assert there_and_back(graph, (0, 0), (100, 0)) == [100, 100]
    assert graph.attributes["minutes"].tolist() == [2, 6, 2]


def test_which_ends_count_as_touching():
    ring = "0 0, 200 0 / 200 0, 200 100, 100 100"
    Graph.from_lines(layer(f"{ring}, 100 5"))
    # The parts of a bridge may meet nearly above a road.
    Graph.from_lines(layer(f"{ring}, 100 0.1 / 100 0.1, 100 -50"), tolerance=0.5)
    Graph.from_lines(layer(f"{ring}, 100 0", F_ELEV=[0, 0], T_ELEV=[0, 1]), tolerance=0.5)
    for rest in ("100 0 / 100 0, 100 -50", "0 0.03"):
        with pytest.warns(UserWarning, match="1 end lies|2 ends lie"):
            Graph.from_lines(layer(f"{ring}, {rest}"))


@pytest.mark.parametrize("has_ids", [False, True])
def test_points_are_in_no_piece(has_ids):
    ids = {"u": [0, 2, *range(4, 24)], "v": [1, 3, *range(4, 24)]} if has_ids else {}
    with pytest.warns(UserWarning) as caught:
        graph = Graph.from_lines(layer("0 0, 100 0 / 100.05 0, 200 0", points=20, **ids))
    assert "2 pieces" in graph.description
    assert "largest has 1 of 2 lines; ends nearly meet, and tolerance=0.1" in str(caught[1].message)
