"""Every stored tree is a shortest-path tree."""

import numpy as np
import pytest
import splz
from format_reader import IndexFile
from graphs import DIRECTIONS, KEY_BITS, SHAPES, awkward, rough_roads, tangle, unit_grid
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle
from splz.checking import Judge


def check_sample(graph, index, count):
    judge = Judge(graph, index.direction)
    for source in np.random.default_rng(0).choice(index.nodes, count, replace=False):
        judge.check(splz.query(index, source))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("weights", KEY_BITS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_source_of_awkward_graphs(shape, weights, direction):
    graph = awkward(shape, weights, seed=KEY_BITS[weights] + DIRECTIONS.index(direction))
    index = splz.build(graph, direction=direction, region_factor=0.5)
    assert index.info["key_bits"] == KEY_BITS[weights]
    assert index.info["helper_nodes"] or shape not in ("hubs", "no_through", "mixed")
    Oracle(graph, direction).check_index(index)


@st.composite
def tiny_builds(draw):
    count = draw(st.integers(1, 9))
    node = st.integers(0, count - 1)
    weights = draw(st.sampled_from([(0, 1), (0, 1, 2, np.inf), (0, 0.1, 0.2, 0.3), (1, 2.0**70)]))
    edge = st.tuples(node, node, st.sampled_from(weights), st.booleans())
    tail, head, weight, directed = np.reshape(draw(st.lists(edge, max_size=24)), (-1, 4)).T
    graph = splz.Graph.from_arrays(
        tail.astype(int),
        head.astype(int),
        weight,
        directed=directed,
        node_count=count,
        no_through=draw(st.lists(node, max_size=3)),
    )
    return graph, {
        "partition": draw(st.lists(st.integers(0, 2), min_size=count, max_size=count)),
        "direction": draw(st.sampled_from(DIRECTIONS)),
        "engine": draw(st.sampled_from(["boundary", "phast", "dijkstra"])),
        "codec": draw(st.sampled_from(["patch", "lz"])),
        "len_to_dic": draw(st.sampled_from([1, 2, np.inf])),
    }


@settings(max_examples=200)
@given(tiny_builds())
def test_any_tiny_graph_with_any_options(build):
    graph, options = build
    Oracle(graph, options["direction"]).check_index(splz.build(graph, **options))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("weights", ["small", "float"])
def test_roads_with_helpers_and_dead_ends(weights, direction):
    graph = rough_roads(6000, weights)
    check_sample(graph, splz.build(graph, direction=direction), 60)


@pytest.mark.parametrize("shape", SHAPES)
def test_larger_awkward_graphs(shape):
    graph = awkward(shape, size=700)
    check_sample(graph, splz.build(graph), 40)


def test_a_grid_where_everything_ties():
    graph = unit_grid(100)
    check_sample(graph, splz.build(graph), 30)


@pytest.mark.parametrize(
    ("unit", "spur", "key_bits", "engine"),
    [(1, 1, 32, "boundary"), (0.1, 1, 64, "phast"), (1, 2.0**80, 128, "phast")],
)
def test_every_source_of_a_graph_that_cannot_be_contracted(tmp_path, unit, spur, key_bits, engine):
    graph = tangle(200, unit, spur)
    index = splz.build(graph, tmp_path / "a.splz", engine=engine)
    file = IndexFile(index.file.read_bytes())
    assert file.key_bits == key_bits and 100 < file.core < 200
    check_sample(graph, index, graph.node_count)


def test_a_larger_random_graph():
    graph = tangle(2000)
    check_sample(graph, splz.build(graph), 30)


def test_roads_around_a_core(tmp_path):
    base, knot = rough_roads(1500), tangle(700)
    graph = splz.Graph.from_arrays(
        np.r_[base.tail, knot.tail + 1480],
        np.r_[base.head, knot.head + 1480],
        np.r_[base.weight, knot.weight],
        directed=~np.r_[base.two_way, knot.two_way],
    )
    index = splz.build(graph, tmp_path / "a.splz")
    file = IndexFile(index.file.read_bytes())
    assert 0 < file.core < file.node_count / 2
    check_sample(graph, index, 100)


@pytest.mark.parametrize("file", ["dimacs/USA-road-d.BAY.gr.gz", "osm/bremen_time.gr.gz"])
def test_200_sources_of_real_networks(data, tmp_path, file):
    graph = splz.read(data / file)
    with splz.build(graph, tmp_path / "real.splz") as index:
        check_sample(graph, index, 200)
    index.file.unlink()


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("name", ["Barcelona", "berlin-tiergarten", "Terrassa-Asym"])
def test_transport_models_with_zones(data, name, direction):
    graph = splz.read(data / f"tntp/{name}_net.tntp", weight="free_flow_time")
    check_sample(graph, splz.build(graph, direction=direction), 50)


@pytest.mark.parametrize("codec", ["patch", "lz"])
def test_roads_among_isolated_nodes_and_islands(codec):
    roads, pairs = rough_roads(1500), np.arange(1500, 2100).reshape(-1, 2)
    graph = splz.Graph.from_arrays(
        np.r_[roads.tail, pairs[:, 0]],
        np.r_[roads.head, pairs[:, 1]],
        np.r_[roads.weight, np.ones(len(pairs))],
        directed=np.r_[~roads.two_way, np.arange(len(pairs)) % 2 == 0],
        node_count=3000,
    )
    check_sample(graph, splz.build(graph, codec=codec, region_factor=1), 150)
