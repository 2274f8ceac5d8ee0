"""Under turn rules, files and maps show the routes that are taken, not chains of predecessors."""

import io
import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import refused, rows, run
from graphs import DIRECTIONS
from splz.checking import Judge
from splz.outputs.trees import encode_tree
from turn_oracle import TurnOracle, ruled

pytestmark = [pytest.mark.usefixtures("in_empty_folder")]
PLACES = [(0, 0), (1, 0), (1, 1), (2, 0), (2, -1), (1, -1)]
#: The left turn from 0 over 1 to 2 is forbidden, so the route goes round the block.
AROUND = [0, 1, 3, 4, 5, 1, 2]


def block(**options):
    coords = np.add(np.divide(PLACES, 1000), (7, 43))
    graph = splz.Graph.from_arrays(AROUND[:-1], AROUND[1:], [10] * 6, coords=coords, crs=4326)
    graph = graph.with_turns({"from_edge": [0, 1], "to_edge": [5, 2], "cost": [np.inf, 3]})
    return splz.build(graph, "block.splz", **options)


def test_a_route_round_a_block():
    index, words = block(), ("query", "block.splz", 0, "--to", 2)
    table = rows(run(*words))[1:]
    assert [int(row[0]) for row in table] == AROUND
    assert table[-2:] == [["1", "5", "4", "53"], ["2", "1", "5", "63"]]
    [line] = json.loads(run(*words, "--format", "geojson").stdout)["features"]
    assert line["geometry"]["coordinates"] == index.coords[AROUND].tolist()
    assert line["properties"]["edges"] == [0, 1, 2, 3, 4, 5]
    assert line["properties"]["distance"] == 63
    run(*words, "--array", "distances", "-o", "so-far.npy")
    assert np.load("so-far.npy").tolist() == [0, 10, 20, 33, 43, 53, 63]
    assert "the shortest is 63" in refused(*words, "--limit", 60)
    assert "need not be a route" in run(*words[:3]).stderr and not run(*words).stderr
    assert "OK" in run("verify", "block.splz").stdout


def test_a_layer_of_a_route_has_no_gap():
    geopandas = pytest.importorskip("geopandas")
    index = block(direction="in")
    run("query", "block.splz", 2, "--to", 0, "-o", "route.gpkg")
    layer = geopandas.read_file("route.gpkg")
    assert layer["distance"].tolist() == [63, 53, 40, 30, 20, 10, 0]
    lines = [tuple(line.coords) for line in layer.geometry[:-1]]
    assert lines == list(pairwise(map(tuple, index.coords[AROUND])))


def test_a_map_has_the_edges_that_routes_only_pass():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    index = block()
    ax = index.query(0).plot(target=2, ax=Figure().add_subplot())
    drawn = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    drawn = {
        frozenset(map(tuple, ends)) for ends in drawn[~np.isnan(drawn[:, 0])].reshape(-1, 2, 2)
    }
    assert drawn == set(map(frozenset, pairwise(map(tuple, index.coords[AROUND]))))
    assert index.coords[AROUND].tolist() in [line.get_xydata().tolist() for line in ax.lines]


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("seed", range(12))
def test_the_rows_of_a_route_cost_what_the_oracle_says(seed, direction):
    graph = ruled(seed)
    oracle, index = TurnOracle(graph), splz.build(graph, direction=direction, trees=seed % 2 == 0)
    truth, tree = oracle.distances(), index.query(1)
    truth = truth[1] if direction == "out" else truth[:, 1]
    for end in np.flatnonzero(np.isfinite(truth)).tolist():
        table = pd.read_csv(io.StringIO("".join(encode_tree(tree, "csv", end))))
        edges, nodes = table["edge"].dropna().astype(int), table["node"]
        steps = list(zip(edges, nodes[:-1], nodes[1:], strict=True))
        parts = [steps[:at] if direction == "out" else steps[at:] for at in range(len(nodes))]
        assert table["distance"].tolist() == list(map(oracle.cost, parts))
        assert table["distance"].max() == truth[end]


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("seed", range(20))
def test_the_judge_knows_turn_rules(seed, direction):
    graph = ruled(seed)
    judge, index = Judge(graph, direction), splz.build(graph, direction=direction)
    truth = TurnOracle(graph).distances()
    for source, row in enumerate(truth if direction == "out" else truth.T):
        assert judge.distances(source).tolist() == row.tolist()
        judge.check(index.query(source))


def test_the_judge_rejects_a_forbidden_turn():
    index = block()
    tree = index.query(0)
    tree.edge_path = lambda end: [0, 5] if end == 2 else index.edge_path(0, end)
    with pytest.raises(AssertionError, match="forbidden"):
        Judge(index.graph).check(tree)
