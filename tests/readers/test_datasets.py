"""The generated and the downloaded networks."""

import gzip
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import splz
from inputs_support import edges
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from splz.datasets import dimacs, synthetic_roads


def matrix(graph):
    return csr_array((graph.weight, (graph.tail, graph.head)), shape=(graph.node_count,) * 2)


@pytest.mark.parametrize("node_count", [*range(1, 12), 100, 999])
def test_small_synthetic_networks_are_whole(node_count):
    graph = synthetic_roads(node_count, seed=node_count)
    assert graph.node_count == node_count
    assert connected_components(matrix(graph), connection="strong")[0] == 1


def test_synthetic_roads_are_road_like():
    graph = synthetic_roads(20_000)
    arcs = matrix(graph)
    degree = np.diff((arcs + arcs.T).indptr)
    assert 2.3 < degree.mean() < 2.8
    assert (degree == 1).mean() > 0.03
    assert 0.01 < 1 - arcs.multiply(arcs.T).nnz / arcs.nnz < 0.2
    assert np.bincount(connected_components(arcs, connection="strong")[1]).max() > 19_900
    assert graph.geographic and (graph.weight % 1 == 0).all()
    speed = np.hypot(*(graph.coords[graph.tail] - graph.coords[graph.head]).T) / graph.weight
    assert np.quantile(speed, 0.995) > 2.5 * np.median(speed)


def test_the_seed_decides():
    assert edges(synthetic_roads(500, seed=1)) == edges(synthetic_roads(500, seed=1))
    assert edges(synthetic_roads(500, seed=1)) != edges(synthetic_roads(500, seed=2))


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback; gives its folder and the options that point to it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "served"
    folder.mkdir()
    for region in ("COL", "NY"):
        for kind, text in (("gr", b"p sp 2 1\na 1 2 3\n"), ("co", b"v 1 -105000000 39500000\n")):
            (folder / f"USA-road-d.{region}.{kind}.gz").write_bytes(gzip.compress(text))
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield folder, {"url": f"http://127.0.0.1:{server.server_port}", "cache": tmp_path / "cache"}
        server.shutdown()


def test_a_network_is_downloaded_once(mirror):
    folder, options = mirror
    assert dimacs("col", **options).coords[0].tolist() == [-105, 39.5]
    for file in folder.iterdir():
        file.unlink()
    assert edges(dimacs("COL", **options)) == [(1, 2, 3)]


@pytest.mark.parametrize(("name", "message"), [("NY", "SHA256"), ("FLA", "404"), ("X", "BAY")])
def test_failures_leave_nothing_in_the_cache(mirror, name, message):
    _, options = mirror
    with pytest.raises(splz.Error, match=message):
        dimacs(name, **options)
    assert not list(options["cache"].glob("*"))


def test_the_published_files_match_their_checksums(mirror, data):
    folder, options = mirror
    for file in (data / "dimacs").glob("*BAY*"):
        (folder / file.name).write_bytes(file.read_bytes())
    assert dimacs("BAY", **options).node_count == 321_270
