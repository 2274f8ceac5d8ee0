"""`Tree.plot`."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
import splz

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
