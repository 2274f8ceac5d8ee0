"""`Tree.plot` and `splz.plot`."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
import splz
from maps_support import LINES, line_index, town

Figure = pytest.importorskip("matplotlib.figure").Figure

PLACES = [[10.0, 60.1], [10.1, 60.0], [10.2, 59.9], [10.3, 60.0], [10.4, 60.0]]


def fork(coords=PLACES, **options):
    """0 > 1, which forks to 2 and 3. Node 4 is cut off."""
    return splz.build(
        splz.Graph.from_arrays([0, 1, 1], [1, 2, 3], [10, 10, 30], coords=coords, **options)
    )


def plot(tree, *args, **options):
    ax = tree.plot(*args, ax=Figure(figsize=(3, 3)).add_subplot(), **options)
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return ax


def drawn(ax):
    """Per node at the end of a line, the line's colour value and width."""
    [lines] = ax.collections
    styles = zip(lines.get_paths(), lines.get_array(), lines.get_linewidths(), strict=True)
    return {
        PLACES.index(point): (value, width)
        for path, value, width in styles
        for point in path.vertices[1::3].tolist()
    }


def test_colour_is_distance_and_width_is_load():
    lines = drawn(plot(fork().query(0)))
    assert sorted(lines) == [1, 2, 3]
    assert [lines[node][0] for node in (1, 2, 3)] == pytest.approx([10, 20, 40], abs=0.5)
    assert lines[1][1] > lines[2][1] == lines[3][1]
    lines = drawn(plot(fork().query(0), {3: 5}))
    assert lines[1][1] == lines[3][1] > lines[2][1]


def test_shapes_are_true():
    assert plot(fork().query(0)).get_aspect() == pytest.approx(2)
    assert plot(fork(crs="planar").query(0)).get_aspect() == 1
    fiji = [[179.8, -17], [179.9, -17.1], [-179.9, -17], [-179.8, -17.2], [179, -17]]
    assert np.ptp(plot(fork(fiji, crs="lonlat").query(0)).get_xlim()) < 1


def test_the_route_is_drawn_on_top():
    ax = plot(fork().query(0), target=3)
    assert [PLACES[0], PLACES[1], PLACES[3]] in [line.get_xydata().tolist() for line in ax.lines]
    with pytest.raises(splz.InputError, match="no route from node 0 to node 4"):
        plot(fork().query(0), target=4)


def test_little_to_draw():
    assert drawn(plot(fork().query(4))) == {}
    assert sorted(drawn(plot(fork().query(0), 0))) == [1, 2, 3]
    assert sorted(drawn(plot(fork([[np.nan, np.nan], *PLACES[1:]]).query(0)))) == [2, 3]


def test_text_is_never_mathtext():
    name = r"$\nonsense{$"
    edges = pd.DataFrame({"source": [name], "target": ["b"], "weight": [1]})
    nodes = pd.DataFrame(PLACES[:2], index=[name, "b"], columns=["x", "y"])
    tree = splz.build(splz.Graph.from_edges(edges, nodes=nodes)).query(name)
    assert "nonsense" in plot(tree, label=name).get_title()
    assert plot(tree, title=name).get_title() == name


def test_clear_errors(monkeypatch):
    with pytest.raises(splz.InputError, match="coordinates"):
        fork(None).query(0).plot()
    with pytest.raises(splz.InputError, match="'rainbo'"):
        fork().query(0).plot(cmap="rainbo")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(splz.Error, match="pip install matplotlib"):
        fork().query(0).plot()


def value_map(index, **options):
    ax = splz.plot(index, ax=Figure(figsize=(3, 3)).add_subplot(), **options)
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return ax


def strokes(collection):
    """Each line that a collection draws, as a list of points."""
    points = np.vstack([path.vertices for path in collection.get_paths()])
    parts = np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)[:-1]
    return [part[:-1].tolist() for part in parts]


def legend(ax):
    return [label.get_text() for label in ax.figure.axes[1].get_xticklabels()]


def test_maps_follow_the_bends_and_give_credit():
    index = splz.build(town())
    ax = value_map(index, edges=[1, 2, np.inf, 3], title="$a", label="$b")
    coloured, grey = ax.collections
    assert (strokes(coloured), strokes(grey)) == ([LINES[0], LINES[1], LINES[3]], [LINES[2]])
    assert coloured.get_array().tolist() == pytest.approx([1, 2, 3], abs=0.05)
    assert np.diff(coloured.get_linewidths()).min() > 0
    assert (ax.get_title(), ax.figure.axes[1].get_xlabel()) == ("$a", "$b")
    tree = plot(index.query("a"), target="c")
    assert sorted(strokes(tree.collections[0])) == [LINES[0], LINES[1][::-1], LINES[2]]
    assert LINES[0] + LINES[1][-2::-1] in [line.get_xydata().tolist() for line in tree.lines]
    for credit in ax.texts[0], tree.texts[0]:
        assert (credit.get_text(), credit.get_parse_math()) == ("© The $town$", False)


def test_nodes_by_id_and_edges_by_attribute():
    index = splz.build(town())
    ax = value_map(index, nodes=pd.Series({"c": 5, "a": 7}, name="Jobs"), edges="length")
    dots = ax.collections[-1]
    assert dots.get_offsets().tolist() == index.coords[[2, 0]].tolist()
    assert dots.get_array().tolist() == [5, 7]
    assert [bar.get_xlabel() for bar in ax.figure.axes[1:]] == ["length", "Jobs"]
    assert strokes(value_map(index).collections[0]) == LINES


@pytest.mark.parametrize("spread", [2, 12])
def test_heavy_tails_leave_colours_for_the_rest(spread):
    values = np.random.default_rng(0).lognormal(0, spread, 200)
    index = line_index([[x, x % 7] for x in range(200)])
    ax = value_map(index, nodes=values)
    assert 0.14 < ax.collections[-1].norm(np.median(values)) < 0.7
    assert len(legend(ax)) >= 4 and "$" not in "".join(legend(ax))
    linear = value_map(index, nodes=values, scale="linear").collections[-1]
    assert linear.norm(np.median(values)) < 0.05


@pytest.mark.parametrize("values", [0, 5, -5, np.nan, [-1, 0, 9], [1e-300, 0, 1e300]], ids=str)
def test_any_values_get_a_legend_and_no_marker_is_clipped(values):
    ax = value_map(line_index([[0, 0], [1, 0], [2, 0]]), nodes=values)
    assert len(legend(ax)) >= 2
    radius = np.sqrt(ax.collections[-1].get_sizes()[0]) / 2 * ax.figure.dpi / 72
    room = ax.get_window_extent().padded(-radius)
    assert all(room.contains(*point) for point in ax.transData.transform([[0, 0], [2, 0]]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"edges": "name"}, "needs numbers"),
        ({"edges": "toll"}, "no edge attribute 'toll'"),
        ({"nodes": [1, 2]}, "one value per node"),
        ({"nodes": 1, "scale": "cubic"}, "scale must be"),
        ({"nodes": -1, "scale": "log"}, "positive"),
        ({"nodes": 1, "vmin": 3, "vmax": 2}, "below vmax"),
    ],
)
def test_clear_errors_of_value_maps(options, cause):
    with pytest.raises(splz.InputError, match=cause):
        value_map(splz.build(town()), **options)
