"""The judges that the other tests rely on accept ties and reject every kind of wrong tree."""

import numpy as np
import pytest
import splz
from graphs import DIRECTIONS, SHAPES, awkward, graph_of
from oracle import Oracle
from splz.checking import Judge

NONE = splz.NO_PARENT
GRAPH = graph_of(
    (0, 1, 1),
    (0, 2, 1),
    (1, 3, 1),
    (2, 3, 1),  # ties with edge 2
    (0, 3, 5),  # a detour
    (3, 4, 0),
    (4, 3, 0),  # closes a free cycle
    (0, 5, 1),
    (5, 3, 1),  # would tie, if node 5 could be crossed
    (6, 0, 1),  # node 6 is out of reach
    no_through=[5],
)


def tree_with(node, parent, edge):
    tree = splz.build(GRAPH).query(0)
    tree.predecessors[node], tree.edges[node] = parent, edge
    return tree


@pytest.mark.parametrize(("parent", "edge"), [(1, 2), (2, 3)])
def test_either_of_two_tied_parents_is_accepted(parent, edge):
    Judge(GRAPH).check(tree_with(3, parent, edge))
    Oracle(GRAPH).check_tree(tree_with(3, parent, edge))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ((3, 0, 4), "not tight"),
        ((3, 4, 6), "cycle"),
        ((3, 5, 8), "no-through"),
        ((3, 1, 3), "does not join"),
        ((4, NONE, NONE), "wrong nodes have a parent"),
        ((6, 0, 9), "wrong nodes have a parent"),
        ((0, 6, 9), "wrong nodes have a parent"),
    ],
)
def test_wrong_parents_are_rejected(change, fault):
    with pytest.raises(AssertionError, match=fault):
        Judge(GRAPH).check(tree_with(*change))
    with pytest.raises(AssertionError):
        Oracle(GRAPH).check_tree(tree_with(*change))


@pytest.mark.parametrize(("weight", "factor"), [(3, 1 + 1e-15), (0.3, 1 + 1e-8), (3, np.inf)])
def test_wrong_distances_are_rejected(weight, factor):
    graph = graph_of((0, 1, weight))
    tree = splz.build(graph).query(0)
    tree.distances[1] *= factor
    with pytest.raises(AssertionError, match="distances differ"):
        Judge(graph).check(tree)
    with pytest.raises(AssertionError):
        Oracle(graph).check_tree(tree)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_two_oracles_agree(shape, direction):
    graph = awkward(shape)
    judge = Judge(graph, direction)
    rows = [judge.distances(source) for source in range(graph.node_count)]
    np.testing.assert_array_equal(rows, Oracle(graph, direction).distances)
