"""What a map shows besides finite values, and the scales and texts that went wrong."""

import io

import numpy as np
import pandas as pd
import pytest
import splz
from maps_support import LINES, line_index, town

from .test_plot import Figure, strokes, value_map

FIVE = [[x, x % 2] for x in range(5)]


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []


def test_infinite_and_missing_edges_each_have_a_style_and_a_name():
    ax = value_map(splz.build(town()), edges=[5, np.inf, np.nan, -np.inf])
    assert [strokes(lines) for lines in ax.collections] == [[LINES[at]] for at in (0, 1, 3, 2)]
    assert len({tuple(lines.get_color()[0]) for lines in ax.collections}) == 4
    assert key(ax) == ["Infinite", "Minus infinite", "No value"]
    samples = [line.get_color() for line in ax.get_legend().get_lines()]
    assert samples == [hex_of(lines) for lines in ax.collections[1:]]


def hex_of(lines):
    return pytest.importorskip("matplotlib.colors").to_hex(lines.get_color()[0])


def test_the_key_names_only_what_occurs_and_in_the_users_words():
    index = splz.build(town())
    assert key(value_map(index, edges=1, nodes={"a": 1})) == []
    assert key(value_map(index, edges=np.inf, inf_label="_$\\x{$")) == ["_$\\x{$"]
    ax = value_map(index, nodes=[1, np.inf, np.nan, 2])
    assert (key(ax), ax.lines[0].get_xydata().tolist()) == (["Cut off"], [index.coords[1].tolist()])


@pytest.mark.parametrize("cmap", ["plasma", "viridis", "Greens", "winter", "cividis"])
def test_the_colour_of_inf_is_not_on_the_scale(cmap):
    coloured, infinite = value_map(
        splz.build(town()), edges=[1, 2, 3, np.inf], cmap=cmap
    ).collections
    shades = coloured.get_cmap()(np.linspace(0, 1, 256))
    assert np.linalg.norm(shades - infinite.get_color()[0], axis=1).min() > 0.35


@pytest.mark.parametrize("noise", [0, 1e-13, [1e-13, -2e-12, 0]], ids=str)
def test_rounding_noise_counts_as_zero(noise):
    values = [*np.broadcast_to(noise, 3), 40, 100]
    norm = value_map(line_index(FIVE), nodes=values).collections[-1].norm
    assert norm(np.array([0, 40, 100])).tolist() == pytest.approx([0, 0.4, 1])


def test_small_values_beside_a_huge_one_are_no_noise():
    norm = value_map(line_index(FIVE), nodes=[1, 10, 100, 1000, 1e13]).collections[-1].norm
    assert norm(1000) - norm(1) > 0.2


@pytest.mark.parametrize(
    ("values", "options", "middle"),
    [
        ([-8, -2, 0, 0, 0], {}, 0),
        ([0, 0, 1, 2, 3], {"vcenter": 0}, 0),
        ([0, 0.5, 0.9, 1.2, 4], {"vcenter": 1}, 1),
        ([0.1, 0.2, 0.3, 0.4, 0.5], {"vcenter": 1}, 1),
        (1, {"vcenter": 1}, 1),
    ],
)
def test_a_neutral_value_lies_in_the_middle_between_blue_and_red(values, options, middle):
    dots = value_map(line_index(FIVE), nodes=values, **options).collections[-1]
    assert (dots.norm(middle), dots.get_cmap().name) == (0.5, "signed")


def test_widths_apart_from_colours():
    index = splz.build(town())
    [lines] = value_map(index, edges=[1, 2, 3, 4], widths=[90, 60, 30, np.nan]).collections
    assert strokes(lines) == LINES[::-1]
    assert (np.diff(lines.get_linewidths()) > 0).all() and (np.diff(lines.get_array()) < 0).all()


@pytest.mark.parametrize(
    "text", ["word " * 400, "x" * 2000, "a\n" * 1000], ids=["words", "x", "lines"]
)
def test_long_text_does_not_blow_the_picture_up(text):
    ax = splz.plot(
        splz.build(town()), ax=Figure((9, 9)).add_subplot(), edges=1, title=text, label=text
    )
    ax.figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert max(ax.figure.get_tightbbox().size) < 11
    assert ax.get_title().startswith(text[:2]) and ax.get_title().endswith("…")


def test_a_trees_legend_names_the_weight():
    def label(weight, **options):
        edges = pd.DataFrame({"source": [0], "target": [1], weight: [4]})
        nodes = pd.DataFrame(FIVE[:2], columns=["x", "y"])
        tree = splz.build(splz.Graph.from_edges(edges, weight=weight, nodes=nodes)).query(0)
        return tree.plot(ax=Figure().add_subplot(), **options).figure.axes[1].get_xlabel()

    assert (label("minutes"), label("weight")) == ("minutes", "Distance")
    assert label("minutes", label="Distance") == "Distance"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"widths": 1}, "widths needs edges"),
        ({"values": 1}, "values needs places"),
        ({"edges": 1, "vcenter": "a"}, "vcenter must be a number"),
        ({"edges": 1, "vcenter": 2, "vmax": 1.5}, "between vmin and vmax"),
        ({"edges": 1, "vcenter": 2, "scale": "log"}, "the scale is linear"),
    ],
)
def test_clear_errors(options, cause):
    with pytest.raises(splz.InputError, match=cause):
        value_map(splz.build(town()), **options)


def closed_town():
    """The two-way edge 0 is closed, and edge 1 is still open one way."""
    return splz.build(town().with_weights([np.inf, np.inf, 4, 8], reverse_weight=[np.inf, 2, 4, 8]))


def dashed(ax):
    return [strokes(lines) for lines in ax.collections if lines.get_linestyle()[0][1]]


@pytest.mark.parametrize(
    "edges", [None, [0, 1, 2, 3], [np.inf, 1, 2, 3], [np.nan, 1, 2, 3]], ids=str
)
def test_a_closed_road_is_marked_whatever_its_value(edges):
    ax = value_map(closed_town(), edges=edges)
    assert (key(ax), dashed(ax)) == (["Closed"], [[LINES[0]]])
    assert ax.lines[0].get_xydata().tolist() == [np.mean(LINES[0][1:3], axis=0).tolist()]


def test_closed_roads_can_be_left_unmarked():
    ax = value_map(closed_town(), show_closed=False)
    assert (key(ax), dashed(ax), strokes(ax.collections[0])) == ([], [], LINES)
