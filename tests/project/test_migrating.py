"""The main rows of docs/migrating.md, run against the libraries that are installed."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import splz
from numpy.testing import assert_allclose

RADIUS = 400


@pytest.fixture(scope="module")
def streets():
    """A connected two-way network in metres, whose routes do not tie."""
    # With seed 0, two routes differ by 0.006%, and cityseer takes the longer.
    rng = np.random.default_rng(1)
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7), label_attribute="cell")
    for _, data in network.nodes(data=True):
        data["x"], data["y"] = np.array(data["cell"]) * 100 + (5e5, 5e6) + rng.uniform(-30, 30, 2)
    for u, v, data in network.edges(data=True):
        a, b = network.nodes[u], network.nodes[v]
        data["length"] = float(np.hypot(a["x"] - b["x"], a["y"] - b["y"]))
    return network


@pytest.fixture(scope="module")
def index(streets):
    return splz.build(streets, weight="length")


def test_networkx(streets, index):
    ends = {"origins": dict.fromkeys([0, 9], 1), "destinations": dict.fromkeys([30, 48], 1)}
    theirs = nx.betweenness_centrality_subset(
        streets.to_directed(), [0, 9], [30, 48], weight="length"
    )
    assert_allclose(splz.betweenness(index, ties="split", **ends), list(theirs.values()))
    theirs = nx.harmonic_centrality(streets, distance="length")
    ours = splz.accessibility(index, decay=splz.decay.power(1), direction="in")
    assert_allclose(ours, [theirs[node] for node in streets])


def test_igraph(streets):
    peer = pytest.importorskip("igraph").Graph.from_networkx(streets)
    index, options = splz.build(peer, weight="length"), {"weights": "length", "cutoff": RADIUS}
    ours = splz.betweenness(index, limit=RADIUS, ties="split")
    assert_allclose(ours / 2, peer.betweenness(**options))
    ours = splz.edge_betweenness(index, limit=RADIUS, ties="split")
    assert_allclose(ours / 2, peer.edge_betweenness(**options))
    assert_allclose(splz.closeness(index), peer.closeness(mode="out", weights="length"))
    ours = splz.accessibility(index, limit=RADIUS, decay=splz.decay.power(1))
    assert_allclose(ours, peer.harmonic_centrality(mode="out", normalized=False, **options))


@pytest.mark.filterwarnings("ignore")
def test_pandarm(streets, index):
    pandarm, edges = pytest.importorskip("pandarm"), nx.to_pandas_edgelist(streets)
    x, y = map(pd.Series, index.coords.T)
    peer = pandarm.Network(x, y, edges["source"], edges["target"], edges[["length"]])
    nodes, amounts = pd.Series([3, 3, 20, 41]), pd.Series([1.0, 2, 4, 8])
    peer.set(nodes, amounts)
    decays = {
        "flat": None,
        "linear": splz.decay.linear(RADIUS),
        "exp": splz.decay.exponential(1 / RADIUS),
    }
    for name, decay in decays.items():
        ours = splz.accessibility(index, amounts.groupby(nodes).sum(), limit=RADIUS, decay=decay)
        assert_allclose(ours, peer.aggregate(RADIUS, "sum", name), atol=1e-3)
    peer.set_pois("sites", RADIUS, 2, x[nodes], y[nodes])
    ours = splz.nearest_sites(index, nodes, 2, limit=RADIUS)[0]
    assert_allclose(np.minimum(ours, RADIUS), peer.nearest_pois(RADIUS, "sites", 2), atol=0.01)
    assert index.within([5], RADIUS).nnz == len(peer.nodes_in_range([5], RADIUS))


def test_momepy(index):
    momepy = pytest.importorskip("momepy")
    lines = index.edge_frame(geometry=True)[["geometry"]].set_crs(32633, allow_override=True)
    peer, index = momepy.gdf_to_nx(lines), splz.build(splz.Graph.from_lines(lines))
    peer = momepy.betweenness_centrality(peer, "through", mode="nodes", weight="mm_len")
    peer = momepy.betweenness_centrality(peer, "flow", mode="edges", weight="mm_len")
    peer = momepy.closeness_centrality(peer, "global", weight="mm_len")
    peer = momepy.closeness_centrality(peer, "local", "mm_len", RADIUS, "mm_len", verbose=False)
    n = index.node_count
    ours = {
        "through": splz.betweenness(index) / (n * (n - 1)) + 2 / n,
        "global": splz.closeness(index),
        "local": splz.closeness(index, limit=RADIUS),
    }
    for name, values in ours.items():
        assert_allclose(values, [peer.nodes[tuple(point)][name] for point in index.coords])
    theirs = sorted(flow for *_, flow in peer.edges(data="flow"))
    assert_allclose(np.sort(splz.edge_betweenness(index, normalized=True)), theirs)


@pytest.mark.filterwarnings("ignore")
def test_cityseer(streets, index):
    pytest.importorskip("cityseer")
    from cityseer.metrics import networks
    from cityseer.tools import graphs, io
    from pyproj import CRS

    network = nx.relabel_nodes(nx.MultiGraph(streets, crs=CRS(32633)), str)
    nodes, _, structure = io.network_structure_from_nx(graphs.nx_simple_geoms(network))
    theirs = networks.centrality_shortest(structure, nodes, distances=[RADIUS])
    ours = {
        "density": splz.accessibility(index, limit=RADIUS) - 1,
        "harmonic": splz.accessibility(index, limit=RADIUS, decay=splz.decay.power(1)),
        "decay": splz.accessibility(index, limit=RADIUS, decay=splz.decay.exponential(4 / RADIUS))
        - 1,
        "betweenness": splz.betweenness(index, limit=RADIUS) / 2,
    }
    for name, values in ours.items():
        assert_allclose(values, theirs[f"cc_{name}_{RADIUS}"], rtol=1e-4, err_msg=name)
