"""A table of edges says which way each leads and what it weighs, and reads back the same."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import run
from numpy.testing import assert_allclose, assert_array_equal
from splz.ids import NodeIds
from splz.outputs import write_edges
from turn_oracle import ruled

pytestmark = pytest.mark.usefixtures("in_empty_folder")
MINUTES, BACK = [40, 25, 90], [7, 30, 90]


def triangle(attributes, weight=MINUTES, name="minutes", **options):
    """1 > 2 - 3 - 1."""
    options |= {"directed": [True, False, False], "coords": [[7, 43], [7.1, 43], [7, 43.1]]}
    ends = [0, 1, 2], [1, 2, 0]
    graph = splz.Graph(
        NodeIds([1, 2, 3]), *ends, weight, attributes=attributes, weight_name=name, **options
    )
    return splz.build(graph)


def assert_same(graph, index):
    assert_array_equal(
        splz.build(graph).distances([1, 2, 3], [1, 2, 3]), index.distances([1, 2, 3])
    )


CASES = {
    "kept": ({"attributes": {"km": [1, 2, 3], "minutes": MINUTES}}, "minutes km"),
    "not kept": ({"attributes": {"km": [1, 2, 3]}}, "minutes km"),
    "nameless": ({"attributes": {}, "name": None}, "weight"),
    "outdated": ({"attributes": {"minutes": [1, 1, 1]}}, "weight minutes"),
    "both names taken": (
        {"attributes": {"minutes": [1, 1, 1], "weight": list("abc")}},
        "weight_2 minutes weight",
    ),
    "closed": ({"attributes": {"minutes": MINUTES}, "weight": [40, np.inf, 90]}, "weight minutes"),
    "way back": ({"attributes": {}, "reverse_weight": BACK}, "minutes reverse_minutes"),
    "only against": (
        {"attributes": {}, "weight": [40, np.inf, 90], "reverse_weight": BACK},
        "minutes reverse_minutes",
    ),
    "way back kept": (
        {"attributes": {"minutes_back": BACK}, "reverse_weight": BACK},
        "minutes minutes_back",
    ),
    "way back unused": ({"attributes": {"minutes_back": BACK}}, "weight minutes_back"),
    "stale directions": (
        {"attributes": {"oneway": ["no", "yes", "-1"], "directed": [0, 1, 1]}},
        "minutes oneway directed_2",
    ),
    "named like an end": ({"attributes": {}, "name": "source"}, "weight"),
    "named without letters": (
        {"attributes": {}, "name": "$", "reverse_weight": BACK},
        "weight reverse_weight",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_columns_and_what_they_read_back_as(case):
    options, names = CASES[case]
    index = triangle(**options)
    frame = index.edge_frame()
    assert list(frame) == ["source", "target", "directed", *names.split()]
    assert (frame["directed"].dtype, frame["directed"].tolist()) == (bool, [True, False, False])
    assert_same(splz.Graph.from_edges(frame), index)
    write_edges(index, "x.csv")
    assert_same(splz.read("x.csv"), index)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet"])
@pytest.mark.parametrize("case", ["kept", "only against", "stale directions"])
def test_layers_read_back(case, suffix):
    pytest.importorskip("geopandas")
    index = triangle(**CASES[case][0])
    write_edges(index, f"x.{suffix}", {"load": 1})
    assert_same(splz.read(f"x.{suffix}"), index)


def test_a_given_column_keeps_its_name_and_is_not_taken_for_the_weight():
    index = triangle({"minutes": MINUTES})
    for name in "minutes", "reverse_minutes":
        frame = index.edge_frame({name: 1})
        assert frame[name].tolist() == [1, 1, 1]
        assert_same(splz.Graph.from_edges(frame), index)


def test_a_commands_table_reads_back():
    Path("a.csv").write_text("source,target,length,oneway\n1,2,40,yes\n2,3,25,no\n3,1,90,no\n")
    run("build", "a.csv", "-o", "a.splz")
    run("betweenness", "a.splz", "-o", "b.csv")
    assert list(pd.read_csv("b.csv"))[:5] == ["edge", "source", "target", "directed", "length"]
    assert splz.build(splz.read("b.csv")).pair_distances([2, 3], [1, 2]).tolist() == [115, 25]


@pytest.mark.parametrize("seed", range(16))
def test_zones_and_turn_rules_read_back(seed):
    suffix = ["csv", "parquet", "gpkg", "geojson"][seed % 4]
    pytest.importorskip("pyogrio")
    graph = ruled(seed // 2 + seed)
    graph = graph._changed("a CRS", coords=graph.coords / 1000, geographic=True)
    index = splz.build(graph, trees=False).with_weights({0: np.inf, 1: 0.1})
    nodes = np.union1d(graph.tail, graph.head)
    write_edges(index, f"x.{suffix}")
    frame = index.edge_frame().reset_index()
    for back in splz.read(f"x.{suffix}"), splz.Graph.from_edges(frame[::-1]):
        assert_allclose(splz.build(back).distances(nodes, nodes), index.distances(nodes, nodes))
        assert (len(back.turns), back.u_turn) == (len(graph.turns), graph.u_turn)
    assert splz.read(f"x.{suffix}", turns=False).turn_rules is None
    without = splz.Graph.from_edges(frame[1:], nodes=nodes)
    assert_allclose(splz.build(without).distances(nodes, nodes), index.distances(nodes, nodes))


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("turn_rules", "no left turn", "edge 1: 'no left turn' is no rule"),
        ("turn_rules", "target 0 = 1", "edge 1: edge 0 .* does not lead on"),
        ("no_through", "yes", "edge 1: no_through must be"),
        ("u_turn", 7, "edge 1: u_turn must be the same"),
        ("edge", 0, "edge 0 is listed twice"),
    ],
)
def test_faults_in_the_columns_of_rules(column, cell, message):
    graph = triangle({}, no_through=[3]).graph.with_turns(
        {"from_edge": [0], "to_edge": [1]}, u_turn=2
    )
    frame = splz.build(graph).edge_frame().reset_index()
    assert frame.loc[0, "turn_rules"] == "target 1 = inf"
    assert frame["no_through"][1:].tolist() == ["target", "source"]
    frame.loc[1, column] = cell
    with pytest.raises(splz.InputError, match=message):
        splz.Graph.from_edges(frame)


def test_turn_costs_stay_with_their_weight():
    rules = {"from_edge": [0, 1], "to_edge": [1, 2], "cost": [np.inf, 5]}
    graph = triangle({"km": [1, 2, 3]}).graph.with_turns(rules, u_turn=2)
    frame = splz.build(graph).edge_frame()
    with pytest.warns(UserWarning, match="go with 'minutes', not with 'km'"):
        by_length = splz.Graph.from_edges(frame, weight="km")
    assert (by_length.turns["cost"].tolist(), by_length.u_turn) == ([np.inf], 0)
    retitled = splz.Graph.from_edges(frame.rename(columns={"turn_rules": "Turn Rules"}))
    assert retitled.turns["cost"].tolist() == [np.inf, 5]


def test_an_emptied_weight_closes_no_road():
    Path("x.csv").write_text("edge,source,target,directed,minutes\n0,1,2,True,\n1,2,3,True,4\n")
    with pytest.raises(splz.InputError, match=r"line 2.*missing"):
        splz.read("x.csv")
