"""Whatever splz writes about a network reads back as the same network, without a warning."""

import warnings
from math import inf

import numpy as np
import pytest
import splz
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from splz.ids import NodeIds
from splz.outputs import write_edges
from splz.outputs.tables_of_values import VALUE_FORMATS

FILES = [suffix for suffix in VALUE_FORMATS if suffix != "png"]
INTEGERS = st.integers(-3, 12) | st.sampled_from([1000, 2**53 + 1, 2**63 - 1, -(2**63)])
WORDS = ["a", "b", "Köln", "=A1", "-x", "'@b", "x,y", 'say "b"', "a;b", "007", "2x", "two\nlines"]
WORDS += ["#5", "source", "NA", "1.5"]
IDS = st.one_of(
    st.sets(INTEGERS, min_size=2, max_size=6).map(sorted),
    st.just([0, 2**63, 2**64 - 1]),
    st.lists(st.sampled_from(WORDS), min_size=2, max_size=6, unique=True),
)
WEIGHTS = st.sampled_from([0, 1, 2, 1.234, 1 / 3, 0.1, 1250, 1e6, 1e-3, inf])
#: Other tools give these names a meaning, which must not override what splz wrote.
ATTRIBUTES = {
    **dict.fromkeys(["cost", "reverse_cost", "weight", "length", "time_ab", "time_ba"], WEIGHTS),
    **dict.fromkeys(["direction", "u", "v", "link_id", "F_ELEV", "T_ELEV"], st.integers(-1, 1)),
    **dict.fromkeys(["from_node_id", "to_node_id", "directed", "edge"], st.integers(0, 1)),
    "oneway": st.sampled_from(["yes", "no", None]),
    "allowed_uses": st.sampled_from(["walk", "auto"]),
    "name": st.sampled_from(WORDS),
}
#: A system, a corner and the size of a step.
SYSTEMS = [("EPSG:4326", (7.4, 43.7), 0.01), ("EPSG:32633", (5e5, 5e6), 100), ("planar", (0, 0), 1)]


@st.composite
def graphs(draw, needs_coordinates):
    ids, count = NodeIds(draw(IDS)), draw(st.integers(1, 8))

    def each(values, size=count):
        return draw(st.lists(values, min_size=size, max_size=size))

    nodes = st.integers(0, len(ids) - 1)
    options = {
        "directed": each(st.booleans()),
        "reverse_weight": each(WEIGHTS) if draw(st.booleans()) else None,
        "weight_name": draw(
            st.sampled_from([None, "minutes", "cost", "length", "time_ab", "Zeit"])
        ),
        "no_through": ids.take(draw(st.lists(nodes, max_size=2))),
    }
    names = draw(st.lists(st.sampled_from(list(ATTRIBUTES)), max_size=4, unique=True))
    options["attributes"] = {name: each(ATTRIBUTES[name]) for name in names}
    if needs_coordinates or draw(st.booleans()):
        options["crs"], corner, step = draw(st.sampled_from(SYSTEMS))
        steps = np.reshape(each(st.integers(0, 3), 2 * len(ids)), (-1, 2))
        options["coords"] = corner + step * steps
    graph = splz.Graph(ids, each(nodes), each(nodes), each(WEIGHTS), **options)
    moves = [
        {"from_edge": one, "node": ids.take(graph.head[one]), "to_edge": other}
        for one, other in zip(*np.nonzero(graph.head[:, None] == graph.tail), strict=True)
    ]
    chosen = draw(st.lists(st.sampled_from(moves), max_size=3)) if moves else []
    rules = [move | {"cost": draw(WEIGHTS)} for move in chosen]
    return graph.with_turns(rules, u_turn=draw(st.sampled_from([0, 0, 2.5, inf])))


def between_ends(graph):
    """The ids of the edges' ends, as text, and the distances between them."""
    ends = graph.ids.take(np.r_[graph.tail, graph.head])
    return list(map(str, ends)), splz.build(graph, trees=False, threads=1).distances(ends, ends)


@pytest.mark.parametrize("form", [*FILES, "frame", "layer"])
@settings(max_examples=40)
@given(change=st.data())
def test_random_graphs(tmp_path, form, change):
    if form not in ("csv", "frame"):
        pytest.importorskip("geopandas")
        pytest.importorskip("pyarrow")
    graph = change.draw(graphs(needs_coordinates=form in ("geojson", "gpkg", "layer")))
    direction = change.draw(st.sampled_from(["out", "in"]))
    index = splz.build(graph, direction=direction, trees=False, threads=1)
    if form in FILES:
        with warnings.catch_warnings(action="ignore"):
            write_edges(index, path := tmp_path / f"roads.{form}", {"load": 1})
    with warnings.catch_warnings(action="error", category=UserWarning):
        if form in FILES:
            again = splz.read(path)
        elif form == "frame":
            again = splz.Graph.from_edges(index.edge_frame())
        else:
            again = splz.Graph.from_lines(index.edge_frame(geometry=True))
    (ids, distances), (ids_again, distances_again) = between_ends(graph), between_ends(again)
    assert ids_again == ids
    assert_allclose(distances_again, distances, rtol=1e-9)
