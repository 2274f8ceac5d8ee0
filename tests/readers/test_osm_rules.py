"""OpenStreetMap's rules, each on a tiny extract that is read both as PBF and as XML."""

import math
import re
from pathlib import Path

import pytest
import splz
from inputs_support import arcs, edges
from osm_files import Node, Relation, Way, content, pbf, tags, xml
from splz import InputError

MODES = ("drive", "bike", "walk")
#: The metres between neighbours in `row`.
STEP = 6_371_008.8 * math.radians(0.001)
PAGE = (Path(__file__).parents[2] / "docs/inputs/osm.md").read_text(encoding="utf-8")


def row(count):
    """The nodes 1 to `count`, along a meridian."""
    return [Node(number, 7, 43 + number / 1000) for number in range(1, count + 1)]


def street(number, nodes, more=""):
    return Way(number, nodes, {"highway": "residential"} | tags(more))


@pytest.fixture
def read(tmp_path):
    def read(objects, **options):
        (tmp_path / "a.osm").write_bytes(xml(objects))
        (tmp_path / "a.osm.pbf").write_bytes(pbf(objects))
        graph = splz.read(tmp_path / "a.osm.pbf", **options)
        assert content(graph) == content(splz.read(tmp_path / "a.osm", **options))
        return graph

    return read


@pytest.fixture
def speeds(read):
    """The km/h along a way with these tags and against it, or None where that is closed."""

    def speeds(text, mode="drive", **options):
        found = arcs(
            read([*row(4), Way(1, [1, 2], tags(text)), street(2, [3, 4])], mode=mode, **options)
        )
        return tuple(
            round(3.6 * STEP / found[ends], 2) if ends in found else None
            for ends in ((1, 2), (2, 1))
        )

    return speeds


def documented(first_heading):
    """The rows of one table of the docs, as lists of cells."""
    lines = PAGE[PAGE.index(f"| {first_heading} |") :].partition("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]


def names(cell):
    return re.findall("`(.+?)`", cell)


def test_the_documented_classes(speeds):
    rows = documented("Class")
    assert {name for row in rows for name in names(row[0])} == set(splz._core.osm_classes())
    for classes, *cells in rows:
        for name in names(classes):
            other_keys = {"ferry": "route", "shuttle_train": "route", "pier": "man_made"}
            text = f"{other_keys.get(name, 'highway')}={name}"
            for mode, key, cell in zip(MODES, ("motorcar", "bicycle", "foot"), cells, strict=True):
                kmh = None if cell == "never" else float(cell.strip("()"))
                assert speeds(text, mode)[0] == (None if "(" in cell else kmh), (name, mode)
                assert speeds(f"{text}, {key}=yes", mode)[0] == kmh, (name, mode)


def test_the_documented_access_values(speeds):
    for values, effect in documented("Value")[:2]:
        for value in names(values):
            for highway in ("residential", "track"):
                kmh = speeds(f"highway={highway}, motorcar={value}")[0]
                assert (kmh is not None) == effect.startswith("Admits"), value


def test_the_documented_speed_names(speeds):
    for kmh, values in documented("km/h"):
        for value in names(values):
            assert speeds(f"highway=service, maxspeed={value}")[0] == float(kmh), value


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("building=yes", ""),
        ("highway=construction, construction=primary, access=yes, foot=yes", ""),
        ("highway=proposed", ""),
        ("highway=primary, construction=yes", ""),
        ("highway=primary, construction=minor", "drive bike walk"),
        ("highway=pedestrian, area=yes", "walk"),
        ("highway=pedestrian, area=yes, bicycle=yes, motorcar=yes", "bike walk"),
        ("railway=platform", "walk"),
        ("public_transport=platform, area=yes", "walk"),
        ("public_transport=platform, highway=bus_stop", "walk"),
        ("man_made=pier", "walk"),
        ("man_made=pier, access=private", ""),
        ("man_made=pier, highway=service", "drive bike walk"),
        ("highway=service, service=emergency_access", "bike walk"),
        ("highway=service, service=emergency_access, motorcar=yes", "drive bike walk"),
        ("highway=residential, access=restricted", ""),
        ("highway=residential, smoothness=impassable", "walk"),
        ("highway=residential, impassable=yes", ""),
        ("highway=residential, status=impassable, motorcar=yes", ""),
        ("route=shuttle_train, motorcar=yes", "drive"),
        ("highway=primary, access=private", ""),
        ("highway=primary, access=no, foot=yes", "walk"),
        ("highway=primary, access=no, vehicle=yes", "drive bike"),
        ("highway=primary, vehicle=no", "walk"),
        ("highway=primary, vehicle=no, bicycle=yes", "bike walk"),
        ("highway=primary, vehicle=no, motor_vehicle=yes", "drive walk"),
        ("highway=primary, motor_vehicle=no, motorcar=yes", "drive bike walk"),
        ("highway=primary, motor_vehicle=yes, motorcar=no", "bike walk"),
        ("highway=primary, motorcar=unknown, motor_vehicle=no", "bike walk"),
        ("highway=primary, motor_vehicle=agricultural;forestry", "bike walk"),
        ("highway=primary, motor_vehicle=delivery; destination", "drive bike walk"),
        ("highway=trunk, motorroad=yes", "drive"),
        ("highway=trunk, motorroad=yes, bicycle=yes", "drive bike"),
        ("highway=footway, access=yes", "walk"),
        ("highway=track, access=yes", "drive bike walk"),
        ("route=ferry, foot=yes", "bike walk"),
        ("route=ferry, foot=yes, motor_vehicle=yes", "drive bike walk"),
        ("route=bus", ""),
    ],
)
def test_access(speeds, text, modes):
    assert [mode for mode in MODES if any(speeds(text, mode))] == modes.split()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "<> <> <>"),
        *((f"oneway={value}", "> > <>") for value in ("yes", "true", "1")),
        *((f"oneway={value}", "< < <>") for value in ("-1", "reverse")),
        *((f"oneway={value}", "<> <> <>") for value in ("no", "alternating", "perhaps")),
        ("oneway=reversible", "- - <>"),
        ("junction=roundabout", "> > <>"),
        ("junction=circular", "> > <>"),
        ("junction=roundabout, oneway=no", "<> <> <>"),
        ("highway=motorway", "> - -"),
        ("highway=motorway, oneway=no", "<> - -"),
        ("highway=motorway, oneway=-1", "< - -"),
        ("oneway=yes, oneway:bicycle=no", "> <> <>"),
        ("oneway=yes, cycleway:left=opposite_lane", "> <> <>"),
        ("oneway:bicycle=yes", "<> > <>"),
        ("oneway:motor_vehicle=yes", "> <> <>"),
        ("oneway:foot=yes", "<> <> >"),
        ("motor_vehicle:forward=no", "< <> <>"),
        ("vehicle:backward=no", "> > <>"),
        ("access:forward=no", "< < <"),
        ("access:forward=no, foot=yes", "< < <>"),
        ("motor_vehicle=no, motorcar:backward=destination", "< <> <>"),
        ("motor_vehicle=yes, motor_vehicle:backward=private", "> <> <>"),
        ("oneway=yes, motor_vehicle:forward=no", "- > <>"),
        ("oneway=yes, bicycle:backward=yes", "> <> <>"),
    ],
)
def test_one_way(speeds, text, expected):
    found = (speeds(f"highway=residential, {text}", mode) for mode in MODES)
    arrows = ("<" * bool(back) + ">" * bool(along) or "-" for along, back in found)
    assert " ".join(arrows) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("maxspeed=50", (50, 50)),
        ("maxspeed=30 mph", (48.28, 48.28)),
        ("maxspeed=10 knots", (18.52, 18.52)),
        ("maxspeed=42.5km/h", (42.5, 42.5)),
        ("maxspeed=DE:urban", (50, 50)),
        ("maxspeed=DE:zone:20", (20, 20)),
        ("maxspeed=GB:zone20", (32.19, 32.19)),
        ("maxspeed=50;40", (40, 40)),
        *((f"maxspeed={value}", (30, 30)) for value in ("signals", "0", "-5", "nan", "1e9", "")),
        ("maxspeed=50, maxspeed:backward=70", (50, 70)),
        ("maxspeed:forward=70", (70, 30)),
        ("maxspeed:type=DE:urban", (50, 50)),
        ("source:maxspeed=DE:rural", (100, 100)),
        ("highway=secondary, zone:maxspeed=DE:30", (30, 30)),
        ("zone:traffic=BE-VLG:rural", (70, 70)),
        ("maxspeed:type=DE:urban, maxspeed=40", (40, 40)),
        ("maxspeed:type=DE:urban, maxspeed:backward=40", (50, 40)),
        ("highway=living_street, zone:traffic=DE:urban", (10, 10)),
        *((f"source:maxspeed={note}", (30, 30)) for note in ("sign", "none", "survey:12")),
        ("maxspeed:forward=70, maxspeed:backward=20, oneway=-1", (None, 20)),
    ],
)
def test_speed_limits(speeds, text, expected):
    assert speeds(f"highway=residential, {text}") == expected


def test_other_speeds(speeds):
    assert speeds("highway=primary, maxspeed=70", "bike") == (15, 15)
    assert speeds("highway=primary, maxspeed=70", "walk") == (5, 5)
    assert speeds("highway=footway, bicycle=dismount", "bike") == (5, 5)
    assert speeds("highway=primary", speeds={"primary": 20}) == (20, 20)
    assert speeds("highway=primary", "walk", speeds={"primary": 4}) == (4, 4)
    assert speeds("highway=primary, maxspeed=70", speeds={"primary": 20}) == (70, 70)


@pytest.mark.parametrize("duration", ["90", "1:30", "01:30:00", "PT1H30M"])
def test_a_ferry_takes_its_duration(read, duration):
    ferry = Way(1, [1, 2, 4], {"route": "ferry", "duration": duration})
    assert read([*row(4), ferry], simplify=False).weight == pytest.approx([1800, 3600])
    assert read([*row(2), ferry]).weight == pytest.approx([3.6 * STEP / 15])


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("route=shuttle_train, motorcar=yes, duration=00:20", 1200),
        ("route=ferry, motorcar=yes, duration=P1DT2H", 93_600),
        ("route=ferry, duration=P2D", 172_800),
        ("route=ferry, duration=P1M", 3.6 * STEP / 15),
    ],
)
def test_other_durations(read, text, seconds):
    assert read([*row(2), Way(1, [1, 2], tags(text))]).weight == pytest.approx([seconds])


def test_one_speed_for_walking_or_cycling(speeds):
    assert speeds("highway=primary", "walk", speeds=4.5) == (4.5, 4.5)
    assert speeds("highway=steps", "walk", speeds=4.5) == (4.5, 4.5)
    assert speeds("route=ferry", "walk", speeds=4.5) == (15, 15)
    assert speeds("highway=track", "bike", speeds=20) == (20, 20)
    assert speeds("highway=footway, bicycle=dismount", "bike", speeds=20) == (5, 5)


def test_any_tag_is_an_attribute(read):
    objects = [*row(4), street(1, [1, 2], "bridge=yes, surface=pavé"), street(2, [2, 3], "lanes=2")]
    objects.append(Way(3, [3, 4], tags("highway=steps, ramp=no")))
    graph = read(objects, attributes=["surface", "osm_id", "bridge", "lanes", "ramp", "name"])
    assert [(name, values.tolist()) for name, values in graph.attributes.items()] == [
        ("surface", ["pavé", None]),
        ("osm_id", [1, 2]),
        ("bridge", ["yes", None]),
        ("lanes", [None, "2"]),
        ("ramp", [None, None]),
        ("name", [None, None]),
    ]


@pytest.mark.parametrize("attributes", [None, ["length"]])
def test_edges_without_doors_are_marked(read, attributes):
    kinds = ["", "tunnel=no", "bridge=yes", "highway=trunk"]
    kinds += ["tunnel=yes", "highway=motorway", "highway=motorway_link"]
    ways = [street(at, [at, at + 1], kind) for at, kind in enumerate(kinds, 1)]
    graph = read([*row(9), *ways, Way(8, [8, 9], {"route": "ferry"})], attributes=attributes)
    assert graph.attributes["off_street"].tolist() == [0] * 4 + [1] * 4


def passing_modes(read, text):
    objects = [*row(3), street(1, [1, 2, 3])]
    objects[1].tags = tags(text)
    found = []
    for mode in MODES:
        graph = read(objects, mode=mode)
        stops = graph.nodes[graph.no_through].tolist()
        assert (stops, graph.edge_count) in (([], 1), ([2], 2))
        found += [] if stops else [mode]
    return found


def test_the_documented_barriers(read):
    for barriers, *cells in documented("Barrier"):
        expected = [mode for mode, cell in zip(MODES, cells, strict=True) if cell == "passes"]
        for name in names(barriers):
            assert passing_modes(read, f"barrier={name}") == expected, name


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("barrier=bollard, motor_vehicle=yes", "drive bike walk"),
        ("barrier=bollard, bicycle=no", "walk"),
        ("barrier=gate, access=private", ""),
        ("barrier=gate, access=private, foot=yes", "walk"),
        ("barrier=gate, locked=yes, bicycle=yes", "bike"),
        ("highway=traffic_signals", "drive bike walk"),
    ],
)
def test_a_barrier_follows_its_tags(read, text, modes):
    assert passing_modes(read, text) == modes.split()


def test_edges_run_between_junctions(read):
    path = Way(12, [2, 6], {"highway": "footway"})
    objects = [*row(7), street(10, [1, 2, 2, 3, 4, 5], "name=Rue <é> & Co"), path]
    objects += [street(11, [4, 6, 7], "oneway=-1, highway=service")]
    graph = read(objects, weight="length")
    assert [(tail, head, round(w / STEP, 6)) for tail, head, w in edges(graph)] == [
        (1, 4, 3),
        (4, 5, 1),
        (7, 4, 3),
    ]
    assert graph.two_way.tolist() == [True, True, False]
    assert graph.coords.tolist() == [[7, 43.001], [7, 43.004], [7, 43.005], [7, 43.007]]
    assert graph.shapes.first.tolist() == [0, 2, 2, 3]
    assert graph.shapes.xy[:, 1].tolist() == [43.002, 43.003, 43.006]
    assert list(graph.attributes) == ["length", "travel_time", "osm_id", "highway", "name"]
    assert graph.attributes["travel_time"] == pytest.approx(3.6 * graph.weight / [30, 30, 15])
    assert graph.attributes["osm_id"].tolist() == [10, 10, 11]
    assert graph.attributes["highway"].tolist() == ["residential", "residential", "service"]
    assert graph.attributes["name"].tolist() == ["Rue <é> & Co", "Rue <é> & Co", None]
    assert (graph.crs, graph.geographic, graph.weight_name) == ("EPSG:4326", True, "length")
    assert (graph.source_file, graph.credit) == ("a.osm.pbf", "© OpenStreetMap contributors")
    assert read(objects, simplify=False).edge_count == 6
    assert read(objects, mode="walk").nodes.tolist() == [1, 2, 4, 5, 6, 7]


def test_a_way_that_meets_itself(read):
    graph = read([*row(4), street(1, [1, 2, 3, 4, 2])])
    assert [edge[:2] for edge in edges(graph)] == [(1, 2), (2, 2)]


def test_a_way_is_split_where_nodes_are_missing(read):
    graph = read([*row(6), street(1, [90, 1, 2, 91, 3, 92, 4, 5, 6]), street(2, [93, 5, 94])])
    assert [edge[:2] for edge in edges(graph)] == [(1, 2), (4, 6)]
    assert "2 ways cut" in graph.description


def test_any_order_negative_ids_and_repeats(read):
    nodes = [Node(number, -70, -33 - at / 1000) for at, number in enumerate([-5, 2**40, -(2**40)])]
    objects = [*nodes, street(-2, [-5, 2**40]), street(3, [2**40, -(2**40)])]
    graph = read(objects)
    assert [edge[:2] for edge in edges(graph)] == [(-5, 2**40), (2**40, -(2**40))]
    assert content(read(objects[::-1])) == content(read(objects * 2)) == content(graph)


def test_turn_restrictions_are_counted(read):
    relations = [Relation(1, {"type": kind}) for kind in ("restriction", "route", "restriction")]
    graph = read([*row(2), street(1, [1, 2]), *relations])
    assert "2 turn restrictions not applied" in graph.description


def test_a_bounding_box(read):
    objects = [*row(8), street(1, [1, 2, 3, 4, 5]), street(2, [7, 8])]
    assert [edge[:2] for edge in edges(read(objects, bbox=(6, 43.002, 7, 43.004)))] == [(2, 4)]
    with pytest.raises(InputError, match=r"no roads for driving .* within the bbox"):
        read(objects, bbox=(43, 6, 44, 8))


def test_across_longitude_180(read):
    nodes = [Node(1, 179.9995, 0), Node(2, -179.9995, 0), Node(3, -170, 0)]
    graph = read([*nodes, street(1, [1, 2, 3])], weight="length", bbox=(179, -1, -179, 1))
    assert graph.weight == pytest.approx([STEP])


def test_general_options(read):
    objects = [*row(3), street(1, [1, 2], "oneway=yes"), street(2, [2, 3], "maxspeed:forward=60")]
    graph = read(objects, directed=False, no_through=[2], attributes=["name"])
    assert graph.two_way.all() and graph.no_through.tolist() == [1]
    assert list(graph.attributes) == ["name"]
    by_length = read(objects, weight="length")
    times = by_length.attributes
    assert by_length.reverse_weight is None
    assert times["reverse_travel_time"] / times["travel_time"] == pytest.approx([1, 2])
    index = splz.build(read(objects))
    assert index.distances([2, 3], [3, 2]).diagonal() == pytest.approx([STEP * 0.06, STEP * 0.12])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "car"}, "mode must be one of 'drive', 'bike', 'walk'"),
        ({"weight": "cost"}, "'travel_time' or 'length'"),
        ({"simplify": "no"}, "simplify must be"),
        ({"speeds": 50}, "speeds must map"),
        ({"speeds": {"highway": 50}}, "no class 'highway'"),
        ({"speeds": {"primary": 0}}, "above 0"),
        ({"speeds": {"primary": math.nan}}, "above 0"),
        ({"speeds": -4, "mode": "walk"}, "speeds must be km/h above 0"),
        ({"delays": 5}, "delays must be True, False or a mapping"),
        ({"delays": {"lights": 5}}, "no rule 'lights'; use .*'signal'"),
        ({"delays": {"signal": -1}}, "'signal' must be 0 or more seconds"),
        ({"delays": {"u_turn": math.nan}}, "'u_turn' must be 0 or more seconds"),
        ({"delays": {"limit_share": 0}}, "'limit_share' must be a number above 0"),
        ({"attributes": [3]}, "no attribute 3"),
        ({"bbox": (1, 2, 3)}, "bbox must be"),
        ({"bbox": (8, 43, 7, 44)}, "bbox must be"),
        ({"bbox": (7, 44, 8, 43)}, "bbox must be"),
        ({"bbox": "1234"}, "bbox must be"),
        ({"attributes": ["lanes"]}, "no attribute 'lanes'"),
        ({"crs": 4326}, "does not apply"),
        ({"directed": "oneway"}, "does not apply"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read([*row(2), street(1, [1, 2])], **options)
