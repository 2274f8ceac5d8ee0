"""OpenStreetMap's turn restrictions and delays."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import refused, run
from osm_files import Node, Relation, Way, content, pbf, tags, xml

from readers.test_osm_rules import STEP, documented, names

#      3   6
#      |   |
#  1 - 2 - 5 - 8      Each line is a way, whose id is made of its nodes' ids.
#      |   |
#      4   7
PLACES = {1: (0, 1), 2: (1, 1), 3: (1, 2), 4: (1, 0), 5: (2, 1), 6: (2, 2), 7: (2, 0), 8: (3, 1)}
PLACES |= {9: (1.5, 1)}
WAYS = (12, 23, 24, 25, 56, 57, 58)


def town(ways=WAYS, **more):
    """`w12="oneway=yes"` adds tags to a way, and `n2=...` to a node."""
    nodes = [
        Node(id, x / 1000, (y - 1) / 1000, tags(more.get(f"n{id}", "")))
        for id, (x, y) in PLACES.items()
    ]
    return nodes + [
        Way(id, list(map(int, str(id))), tags(f"highway=residential, {more.get(f'w{id}', '')}"))
        for id in ways
    ]


def restriction(text, start, via, end):
    """`via` is a node or a list of ways, and the others are a way or a list."""
    members = [("way", way, "from") for way in np.ravel(start).tolist()]
    members += [("node", via, "via")] if isinstance(via, int) else [("way", w, "via") for w in via]
    members += [("way", way, "to") for way in np.ravel(end).tolist()]
    text = text if "=" in text else f"restriction={text}"
    return Relation(1, {"type": "restriction"} | tags(text), members)


@pytest.fixture
def read(tmp_path):
    def read(objects, **options):
        (tmp_path / "a.osm").write_bytes(xml(objects))
        (tmp_path / "a.osm.pbf").write_bytes(pbf(objects))
        graph, other = (splz.read(tmp_path / name, **options) for name in ("a.osm.pbf", "a.osm"))
        assert (content(graph), rules(graph)) == (content(other), rules(other))
        return graph

    return read


def rules(graph):
    """The cost of each rule, by the ids of the nodes that it passes, such as 123."""
    found, turns = {}, graph.turn_rules
    for rule, (first, end) in enumerate(pairwise(turns.first) if turns else ()):
        route = [turns.node[rule]]
        for edge in turns.edges[first:end]:
            at = route[0] if len(route) <= 2 else route[-1]
            other = graph.tail[edge] if graph.head[edge] == at else graph.head[edge]
            assert at in (graph.tail[edge], graph.head[edge])
            route.append(other)
        route[:2] = route[1::-1]
        found[int("".join(map(str, graph.nodes[route])))] = turns.cost[rule]
    return found


THROUGH = (125, 23, 24, 58)
SPLIT_VIA = (12, 23, 24, 29, 59, 56, 57, 58)


@pytest.mark.parametrize(
    ("relation", "roads", "expected"),
    [
        (("no_left_turn", 12, 2, 23), town(), {123}),
        (("no_u_turn", 12, 2, 12), town(), {121}),
        (("only_straight_on", 12, 2, 25), town(), {121, 123, 124}),
        (("only_straight_on", 12, 2, 25), town(w12="oneway=yes", w23="oneway=-1"), {124}),
        (("only_u_turn", 12, 2, 12), town(), {123, 124, 125}),
        (("no_entry", [12, 23, 99], 2, 25), town(), {125, 325}),
        (("no_exit", 12, 2, [23, 24]), town(), {123, 124}),
        (("no_u_turn", 23, [25], 56), town(), {3256}),
        (("no_u_turn", 56, [25], 23), town(), {6523}),
        (("no_u_turn", 23, [59, 29], 56), town(SPLIT_VIA), {32956}),
        (("no_u_turn", 56, [29, 59], 23), town(SPLIT_VIA), {65923}),
        (("no_left_turn", 12, [295], 56), town((12, 295, 97, 56)), {12956}),
        (("no_left_turn", 12, [592], 56), town((12, 592, 97, 56)), {12956}),
        (("only_left_turn", 12, [25], 56), town(), {121, 123, 124, 1252, 1257, 1258}),
        # Ways that run through the junction.
        (("no_left_turn", 125, 2, 23), town(THROUGH), {123}),
        (("no_right_turn", 125, 2, 23), town(THROUGH), {523}),
        (("only_left_turn", 23, 2, 125), town(THROUGH), {321, 323, 324}),
        (("no_u_turn", 125, 2, 125), town((125,)), {121, 525}),
        (("no_straight_on", 125, 2, 125), town((125,), w125="oneway=yes"), {125}),
    ],
)
def test_the_forbidden_moves(read, relation, roads, expected):
    graph = read([restriction(*relation), *roads, restriction(*relation)])
    assert rules(graph) == dict.fromkeys(expected, math.inf)
    assert "1 turn restriction applied" in graph.description
    assert "not applied" not in graph.description


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("restriction=no_left_turn", "drive bike"),
        ("restriction=no_left_turn, except=psv; bicycle", "drive"),
        ("restriction=no_left_turn, except=motorcar", "bike"),
        ("restriction=no_left_turn, restriction:bicycle=give_way", "drive"),
        ("restriction=no_left_turn, restriction:conditional=none @ (Su)", "drive bike"),
        ("restriction:motorcar=no_left_turn", "drive"),
        ("restriction:motor_vehicle=no_left_turn", "drive"),
        ("restriction:vehicle=no_left_turn", "drive bike"),
        ("restriction:bicycle=no_left_turn", "bike"),
        ("restriction:foot=no_left_turn", "walk"),
        ("restriction:hgv=no_left_turn", ""),
        ("type=restriction:hgv, restriction=no_left_turn", ""),
        ("type=restriction:bicycle, restriction=no_left_turn", "bike"),
    ],
)
def test_the_modes_that_are_bound(read, text, modes):
    for mode in ("drive", "bike", "walk"):
        graph = read([*town(), restriction(text, 12, 2, 23)], mode=mode)
        assert bool(rules(graph)) == (mode in modes)
        assert ("1 for other traffic" in graph.description) == (mode not in modes)


@pytest.mark.parametrize(
    ("relation", "roads", "cause"),
    [
        (("restriction:conditional=no_left_turn @ (Mo)", 12, 2, 23), town(), "conditional"),
        (("no_right_turn_on_red", 12, 2, 24), town(), "conditional"),
        (("only_left_turn", 12, 2, 23), town(w23="highway=steps"), "on closed roads"),
        (("only_left_turn", 12, 2, 23), town(w23="oneway=-1"), "on closed roads"),
        (("no_u_turn", 23, [25], 56), town(w25="oneway=-1"), "on closed roads"),
        (("only_left_turn", 12, 2, 99), town(), "cut at the edge"),
        (("no_left_turn", 12, 2, 20), town((12, 20)), "cut at the edge"),
        (("no_left_turn", 12, [205], 56), town((12, 205, 56)), "cut at the edge"),
        (("left", 12, 2, 23), town(), "broken"),
        (("no_left_turn", [], 2, 23), town(), "broken"),
        (("no_left_turn", 12, [], 23), town(), "broken"),
        (("only_left_turn", 12, 5, 23), town(), "broken"),
        (("only_left_turn", 12, 77, 23), town(), "broken"),
        (("no_left_turn", 12, [23, 56], 58), town(), "broken"),
        (("no_left_turn", 12, [23, 24, 25], 58), town(), "broken"),
        (("no_left_turn", 12, [2342], 25), town((12, 2342, 25)), "broken"),
        (("no_left_turn", 125, 2, 324), town((125, 324)), "broken"),
    ],
)
def test_restrictions_that_are_left_out(read, relation, roads, cause):
    graph = read([*roads, restriction(*relation)])
    assert not rules(graph)
    assert f"1 turn restriction not applied: 1 {cause})" in graph.description


def test_a_faulty_member_spoils_only_its_relation(tmp_path):
    text = xml([*town(), restriction("no_left_turn", 12, 2, 23)])
    for old, new in (
        (b'ref="23" role', b'ref="x" role'),
        (b'type="node"', b""),
        (b'role="to"', b""),
    ):
        (tmp_path / "a.osm").write_bytes(text.replace(old, new))
        assert "1 broken" in splz.read(tmp_path / "a.osm").description


def test_options_that_drop_restrictions(read):
    objects = [*town(), restriction("no_left_turn", 12, 2, 23)]
    for options in ({"turns": False}, {"directed": False}):
        graph = read(objects, **options)
        assert not rules(graph) and "1 turn restriction not applied)" in graph.description
    assert "restriction" not in read(objects, bbox=(0.0015, -1, 1, 1)).description


def test_an_only_over_thousands_of_edges_is_refused_at_once(tmp_path):
    count = 7000
    objects = [Node(id, id / 10_000, 0) for id in range(count + 1)]
    stretches = [0, 1], list(range(1, count)), [count - 1, count]
    objects += [Way(id, nodes, {"highway": "road"}) for id, nodes in enumerate(stretches)]
    (tmp_path / "a.pbf").write_bytes(pbf([*objects, restriction("only_u_turn", 0, [1], 2)], 9999))
    with pytest.raises(splz.LimitError, match=r"too many turn rules.*turns=False"):
        splz.read(tmp_path / "a.pbf", simplify=False)


def test_the_documented_delays(read):
    table = {names(row[0])[0]: list(map(float, row[1:4])) for row in documented("Rule")}
    assert list(table) == splz._core.osm_delays()
    objects = town(
        n1="highway=stop",
        n2="highway=traffic_signals",
        n3="highway=give_way",
        n7="highway=crossing, crossing=traffic_signals",
        w12="maxspeed=50",
        w25="maxspeed=100, surface=gravel",
        w57="highway=path, motorcar=yes",
    )
    for column, mode in enumerate(("drive", "bike", "walk")):
        stated = {name: values[column] for name, values in table.items()}
        usual, told = (
            read(objects, mode=mode, delays=d, speeds={"residential": 20}) for d in (True, stated)
        )
        assert content(usual)[1:] == content(told)[1:] and rules(usual) == rules(told)
        assert "with delays" in usual.description and "signal=3" in told.description
        assert (usual.turn_rules.u_turn if usual.turn_rules else 0) == stated["u_turn"]


def test_the_description_names_delays_and_the_command_line_changes_them(tmp_path):
    path, index = tmp_path / "a.osm", tmp_path / "a.splz"
    path.write_bytes(xml(town()))
    assert "at the speed limits unless delays=True" in splz.read(path).description
    said = run(
        "build", path, "-o", index, "--delay-rule", "u_turn=inf", "--delay-rule", "signal=9"
    ).stderr
    assert "with delays, u_turn=inf, signal=9" in said
    assert splz.open(index).graph.u_turn == math.inf
    assert "signal=15" in refused("build", path, "-o", index, "--delay-rule", "9", status=2)
    assert "no rule 'lights'" in refused("build", path, "-o", index, "--delay-rule", "lights=9")


def test_delays_slow_the_edges(read):
    objects = town(
        (12, 295, 56, 57, 58, 23),
        n2="highway=traffic_signals",
        n9="highway=stop, direction=forward",
        n6="highway=give_way",
        n7="highway=crossing, crossing=traffic_signals",
        n8="highway=crossing, crossing=traffic_signals",
        w12="maxspeed=72",
        w23="maxspeed=100, surface=dirt",
        w57="highway=track, motorcar=yes, maxspeed=72",
    )
    delays = {"limit_share": 0.5, "class_share": 1.2, "unpaved_speed": 36}
    delays |= {"signal": 100, "stop": 200, "give_way": 400, "crossing": 800}
    graph = read(objects, delays=delays)
    assert graph.attributes["osm_id"].tolist() == [12, 23, 56, 57, 58, 295]
    assert graph.weight - STEP / 10 == pytest.approx([100, 0, 400, 800, 0, 200], abs=1e-3)
    assert graph.reverse_weight - STEP / 10 == pytest.approx([0, 100, 0, 0, 0, 100], abs=1e-3)
    objects[-5].tags["oneway"] = "-1"
    assert read(objects, delays=delays).weight[-1] - STEP / 10 == pytest.approx(100, abs=1e-3)
    with pytest.warns(UserWarning, match="only the attribute 'travel_time'"):
        by_length = read(objects, delays=True, weight="length")
    assert not rules(by_length) and by_length.weight == pytest.approx([STEP] * 6, abs=1e-3)


def test_delays_charge_turns_at_junctions(read):
    objects = town((12, 23, 25, 56), w23="oneway=yes")
    graph = read(objects, delays={"left_turn": 7, "right_turn": 3, "u_turn": math.inf})
    assert rules(graph) == {123: 7, 523: 3} and graph.turn_rules.u_turn == math.inf
    assert splz.build(graph).pair_distances([1], [3]) == pytest.approx(graph.weight[:2].sum() + 7)


def restrictions_by_pyosmium(path, ways_in_use):
    """Per way, the restrictions for cars that start on it."""
    osmium = pytest.importorskip("osmium")
    found = defaultdict(list)
    for relation in osmium.FileProcessor(path, osmium.osm.RELATION):
        value = relation.tags.get("restriction", "")
        if not value or "motorcar" in relation.tags.get("except", ""):
            continue
        roles = defaultdict(list)
        for member in relation.members:
            roles[member.role, member.type].append(member.ref)
        (start,), (end,), via = roles["from", "w"], roles["to", "w"], roles["via", "w"]
        if {start, end, *via} <= ways_in_use:
            found[start].append((value.startswith("only"), roles["via", "n"], set(via), end))
    return found


def is_broken(restrictions, ways, nodes):
    """Whether a route breaks one. It takes `ways[i]` from `nodes[i]` to `nodes[i + 1]`."""
    for at, way in enumerate(ways[:-1]):
        for is_only, via_nodes, via_ways, end in restrictions.get(way, ()):
            after = at + 1
            while after < len(ways) - 1 and ways[after] in via_ways:
                after += 1
            is_via = nodes[at + 1] in via_nodes or via_ways == {*ways[at + 1 : after]} != set()
            if is_via and (ways[after] == end) != is_only:
                return True
    return False


@pytest.mark.parametrize(
    "name", ["Helsinki.osm.pbf", "monaco.osm.pbf", "krems.osm.gz", "singapore.osm.pbf"]
)
def test_no_real_route_breaks_a_restriction(data, name):
    def broken_routes(turns):
        graph = splz.read(data / "osm" / name, turns=turns)
        index, way = splz.build(graph), graph.attributes["osm_id"]
        restrictions = restrictions_by_pyosmium(data / "osm" / name, set(way.tolist()))
        rng, routes = np.random.default_rng(0), 0
        while routes < 10_000:
            source = rng.choice(graph.nodes)
            reached = graph.nodes[np.isfinite(index.distances(source))]
            for target in rng.permutation(reached)[:25].tolist():
                routes += 1
                ways = way[index.edge_path(source, target)].tolist()
                if not restrictions.keys().isdisjoint(ways):
                    yield is_broken(restrictions, ways, index.path(source, target).tolist())

    assert any(broken_routes(turns=False))
    assert not any(broken_routes(turns=True))


@pytest.mark.parametrize("name", ["Helsinki", "liechtenstein", "monaco", "sao_paulo"])
def test_delays_give_times_like_osrms(data, name):
    pairs = pd.read_csv(data / "osm" / "osrm" / f"{name}.csv")
    index = splz.build(splz.read(data / "osm" / f"{name}.osm.pbf", delays=True))
    ratios = index.pair_distances(pairs["source"], pairs["target"]) / pairs["seconds"]
    assert 0.85 < ratios.median() < 1.15
