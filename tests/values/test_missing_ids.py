"""A missing id is named by its row, with its usual cause."""

import pandas as pd
import pytest
import splz
from maps_support import line_index


@pytest.mark.parametrize(
    "call",
    [
        lambda index, nodes: index.distances(nodes),
        lambda index, nodes: index.distances(0, nodes),
        lambda index, nodes: index.pair_distances(nodes, 0),
        lambda index, nodes: index.edge_loads(nodes, [0, 0], [1, 1]),
        lambda index, nodes: splz.nearest_sites(index, nodes),
        lambda index, nodes: splz.accessibility(index, sources=nodes),
    ],
)
def test_a_point_that_was_too_far_to_snap(call):
    index = line_index([[0, 0], [100, 0]], "planar")
    x, y = (pd.Series(values, ["inn", "farm"]) for values in ([1, 8900], [0, 0]))
    nodes = index.snap(x, y, max_distance=50)["node"]
    with pytest.raises(
        splz.UnknownNodeError, match=r"(row 'farm'|trip 1): .*max_distance.*dropna\(\)"
    ):
        call(index, nodes)


def test_without_labels_rows_are_counted():
    index = line_index([[0, 0], [100, 0]])
    with pytest.raises(splz.UnknownNodeError, match=r"row 1: node None .* id is missing"):
        index.distances([0, None, float("nan"), pd.NA])
    with pytest.raises(splz.UnknownNodeError, match=r"its id is missing.*max_distance"):
        index.query(pd.NA)
