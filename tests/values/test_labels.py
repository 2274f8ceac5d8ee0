"""Labelled values mean the same to every call that takes them."""

import pandas as pd
import pytest
import splz

pytestmark = pytest.mark.filterwarnings("ignore:routes often tie")


@pytest.fixture(scope="module")
def line():
    table = {"source": [1, 2, 3], "target": [2, 3, 4], "weight": 1, "link_id": [2, 0, 1]}
    frame = pd.DataFrame(table).assign(kind=list("aba"))
    return splz.build(splz.Graph.from_edges(frame, attributes=["link_id", "kind"]))


@pytest.mark.parametrize(
    "values",
    [
        pd.Series([0, 5, 0, 2]),
        pd.Series([0, 5, 0, 2], pd.array([0, 1, 2, 3], "Int64")),
        pd.Series([2, 0, 5, 0], [4, 3, 2, 1]),
        pd.Series([2, 5], ["4", "2"]),
        {"4": 2, "2": 5},
    ],
)
def test_values_per_node(line, values):
    assert splz.accessibility(line, values).tolist() == [7, 7, 2, 2]
    assert line.query(1).loads(values).tolist() == [7, 2, 2]
    assert line.node_frame({"a": values})["a"].fillna(0).tolist() == [0, 5, 0, 2]


def test_a_missing_label_is_an_unknown_node(line):
    values = pd.Series([0, 5, 0, 2], pd.array([1, None, 2, 3], "Int64"))
    for call in line.query(1).loads, lambda values: splz.accessibility(line, values):
        with pytest.raises(splz.UnknownNodeError):
            call(values)


def test_values_per_edge(line):
    def column(values):
        return line.edge_frame({"a": values})["a"].fillna(0).tolist()

    frame = line.edge_frame({"toll": [1, 20, 300]})
    values = frame.set_index("link_id")["toll"].sort_index()
    assert line.skim(values, 1).tolist() == [0, 1, 21, 321]
    assert column(values) == [1, 20, 300]
    assert column(frame.set_index("kind")["toll"]) == [1, 20, 300]
    assert column(pd.Series({2: 7}).rename_axis("link_id")) == [7, 0, 0]
    assert column(frame.groupby("kind")["toll"].sum()) == [301, 20, 301]
    with pytest.raises(splz.InputError, match="no edge has the link_id 9"):
        column(pd.Series({9: 7}).rename_axis("link_id"))
