"""OpenStreetMap's credit follows its data through other tools."""

import networkx as nx
import pytest
import splz


@pytest.mark.parametrize(
    ("column", "credit"), [("osmid", "© OpenStreetMap contributors"), ("link_id", None)]
)
def test_tables_and_graphs(tmp_path, column, credit):
    streets = nx.MultiDiGraph([(1, 2, {"length": 5.0, column: 77})])
    nx.write_graphml(streets, tmp_path / "a.graphml")
    table = nx.to_pandas_edgelist(streets)
    table.to_csv(tmp_path / "a.csv", index=False)
    for network in streets, table, tmp_path / "a.graphml", tmp_path / "a.csv":
        assert splz.build(network).info["credit"] == credit
