"""Results never share memory or leak earlier ones, and bad arguments are ordinary errors."""

import copy

import numpy as np
import pytest
import splz
from graphs import CODECS, graph_of, rough_roads
from numpy.testing import assert_array_equal, assert_equal

CALLS = {
    "slots": lambda index, node: index.query(node).slots,
    "tree predecessors": lambda index, node: index.query(node).predecessors,
    "edges": lambda index, node: index.query(node).edges,
    "accumulate": lambda index, node: index.query(node).accumulate(1),
    "loads": lambda index, node: index.query(node).loads(1),
    "distances": lambda index, node: index.distances(node),
    "matrix": lambda index, node: index.distances(range(node, node + 20), [node, 1, 2]),
    "limit": lambda index, node: index.distances(node, limit=5),
    "predecessors": lambda index, node: index.predecessors([node, node + 1, node + 2]),
    "path": lambda index, node: index.path(node, 7),
    "paths": lambda index, node: index.paths(node, [7, 8, 9]),
    "pair_distances": lambda index, node: index.pair_distances(node, [7, 8, 9]),
    "nearest_source": lambda index, node: index.nearest_source([node]),
    "edge_loads": lambda index, node: index.edge_loads(node, [7, 7], 1),
}
FILLERS = {
    "query": lambda index, out=None: index.query(5, out=out).slots,
    "predecessors": lambda index, out=None: index.predecessors([5, 6, 7], out=out),
    "distances": lambda index, out=None: index.distances(range(21), out=out),
    "matrix": lambda index, out=None: index.distances(range(21), [4, 9, 4], out=out),
    "limit": lambda index, out=None: index.distances([5, 6], limit=4, out=out),
    "float32": lambda index, out=None: index.distances(5, dtype=np.float32, out=out),
}


@pytest.fixture(scope="module", params=CODECS)
def index(request):
    return splz.build(rough_roads(600), codec=request.param)


@pytest.mark.parametrize("name", CALLS)
def test_a_then_b_then_a(index, name):
    first = CALLS[name](index, 20)
    kept = copy.deepcopy(first)
    other = CALLS[name](index, 400)
    with pytest.raises(AssertionError):
        assert_equal(other, kept)
    assert_equal(first, kept)
    for array in [first] if isinstance(first, np.ndarray) else first:
        if array is not None:
            array[...] = 1
    assert_equal(CALLS[name](index, 20), kept)


@pytest.mark.parametrize("byte", [0, 15, 0xA5, 0xFF])
@pytest.mark.parametrize("name", FILLERS)
def test_out_is_overwritten_whatever_it_held_and_its_neighbours_are_not(index, name, byte):
    expected = FILLERS[name](index)
    memory = np.full(expected.nbytes + 144, byte, np.uint8)
    out = memory[72:-72].view(expected.dtype).reshape(expected.shape)
    assert FILLERS[name](index, out) is out
    assert_array_equal(out, expected)
    assert (memory[:72] == byte).all() and (memory[-72:] == byte).all()


def test_one_buffer_serves_every_source(index):
    out = index.query(0).slots
    for source in index.nodes:
        assert_array_equal(splz.query(index, source, out=out).slots, index.query(source).slots)


def test_a_tree_survives_the_reuse_of_its_slots(index):
    tree, twin = index.query(20), index.query(20)
    index.query(400, out=tree.slots)
    assert_array_equal(tree.predecessors, twin.predecessors)
    assert_array_equal(tree.path(7), twin.path(7))
    assert_array_equal(tree.loads(1), twin.loads(1))


def test_out_may_be_a_memmap(index, tmp_path):
    out = np.memmap(tmp_path / "rows", np.float32, "w+", shape=(20, index.node_count))
    index.distances(range(20), out=out)
    out.flush()
    expected = index.distances(range(20)).astype(np.float32)
    assert_array_equal(np.fromfile(tmp_path / "rows", np.float32), expected.ravel())


SPOILERS = {
    "dtype": lambda good: np.zeros(good.shape, np.int16),
    "byte order": lambda good: good.astype(">f8"),
    "short": lambda good: good[:-1],
    "long": lambda good: np.concatenate([good, good]),
    "dimensions": lambda good: good[None],
    "stride": lambda good: np.repeat(good, 2, axis=-1)[..., ::2],
    "reversed": lambda good: good[::-1],
    "read-only": lambda good: np.frombuffer(good.tobytes(), good.dtype).reshape(good.shape),
    "list": lambda good: good.tolist(),
}


@pytest.mark.parametrize("fault", SPOILERS)
@pytest.mark.parametrize("name", ["query", "predecessors", "distances"])
def test_a_wrong_out_is_an_input_error(index, name, fault):
    out = SPOILERS[fault](FILLERS[name](index))
    with pytest.raises(splz.InputError, match="out "):
        FILLERS[name](index, out)


@pytest.mark.parametrize("node", [-30, 600, 2**70])
@pytest.mark.parametrize("name", CALLS)
def test_an_unknown_source_is_named(index, name, node):
    with pytest.raises(splz.UnknownNodeError, match=str(node)):
        CALLS[name](index, node)


@pytest.mark.parametrize("node", [-1, 2, 0.5, "1", None])
def test_an_unknown_node_is_never_taken_for_another(node):
    index = splz.build(graph_of((0, 1, 1)))
    for call in index.query, index.query(0).path, lambda node: index.distances(0, [node]):
        with pytest.raises(splz.UnknownNodeError):
            call(node)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda index: index.distances(0, limit=-1), "limit"),
        (lambda index: index.distances(0, limit=np.nan), "limit"),
        (lambda index: index.distances(0, dtype=int), "dtype"),
        (lambda index: index.paths([0, 1], [0, 1, 1]), "one length"),
        (lambda index: index.pair_distances([[0]], [[1]]), "flat"),
        (lambda index: index.edge_loads([0], [1], [1, 2]), "one number per trip"),
        (lambda index: index.edge_loads([0], [1], [np.nan]), "trip 0"),
        (lambda index: index.edge_loads([0], [1], [[1, 2]]), "matrix"),
        (lambda index: index.edge_loads([0, 1], [0, 1], [[1, 2], [3]]), "demand"),
        (lambda index: index.query(0).accumulate([1, 2]), "one number per edge"),
        (lambda index: index.query(0).accumulate({0: 5}), "not a dict"),
        (lambda index: index.edge_loads([0], [1], {0: 5}), "not a dict"),
        (lambda index: index.query(0).loads([1, np.inf]), "position 1"),
        (lambda index: index.nearest_nodes(0, 0), "coordinates"),
        (lambda index: splz.query("a.splz", 0), "needs an Index"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(splz.InputError, match=message):
        call(splz.build(graph_of((0, 1, 1))))
