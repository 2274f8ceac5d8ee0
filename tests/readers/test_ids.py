"""Ids map to positions and back without loss."""

import pickle

import numpy as np
import pandas as pd
import pytest
import splz
from hypothesis import given
from hypothesis import strategies as st
from splz.ids import NodeIds

SIGNED = st.integers(-(2**63), 2**63 - 1)
UNSIGNED = st.integers(0, 2**64 - 1)
ID_LISTS = st.one_of(
    *(st.sets(kind, min_size=1).map(sorted) for kind in (SIGNED, UNSIGNED, st.integers(-4, 4))),
    st.lists(st.text(), min_size=1, unique=True),
)


@given(ID_LISTS)
def test_round_trip(values):
    ids = pickle.loads(pickle.dumps(NodeIds(values)))
    everything = list(range(len(values)))
    assert ids.take(everything).tolist() == ids.array.tolist() == values
    assert [ids.position(value) for value in values] == everything
    assert [ids.position(value) for value in ids.array] == everything
    assert ids.positions(values).tolist() == everything
    assert ids.positions(np.tile(ids.array, 50)).tolist() == everything * 50
    assert [ids.parse(str(value)) for value in values] == values
    assert not ids.array.flags.writeable


@given(ID_LISTS, st.one_of(SIGNED, UNSIGNED, st.integers(-5, 5), st.integers(), st.text()))
def test_other_ids_are_unknown(values, other):
    expected = values.index(other) if other in values else -1
    for count in (1, 50):  # Long lists take another route.
        assert NodeIds(values).find([other] * count).tolist() == [expected] * count


def test_signed_and_unsigned_ids_do_not_wrap():
    assert NodeIds([-1, 5]).find(np.full(50, 2**64 - 1, np.uint64)).tolist() == [-1] * 50
    assert NodeIds([5, 2**64 - 1]).find(np.array([-1, 5] * 50)).tolist() == [-1, 0] * 50


@pytest.mark.parametrize(
    "nodes",
    [
        [12, 14],
        (12.0, 14),
        range(12, 15, 2),
        iter([12, 14]),
        {12: 0, 14: 0}.keys(),
        np.array([12, 14], np.uint8),
        np.array([12, 14], np.float32),
        pd.Index([12, 14]),
        *(pd.Series([12, 14], dtype=kind) for kind in ("Int32", "Float64", "category", object)),
    ],
)
def test_any_container(nodes):
    positions = NodeIds.range(10, 5).positions(nodes)
    assert positions.dtype == np.uint32
    assert positions.tolist() == [2, 4]


def test_shape_is_kept():
    for ids in (NodeIds.range(1, 3), NodeIds([1, 2, 9]), NodeIds(["a", "b"])):
        one = ids.take(1)
        assert ids.positions([]).shape == ids.take([]).shape == (0,)
        assert ids.positions(one).shape == ()
        assert ids.positions([[one], [one]]).tolist() == [[1], [1]]


def test_large_ids_beside_floats_keep_their_digits():
    assert NodeIds([1, 2**53, 2**53 + 1]).positions([1.0, 2**53 + 1]).tolist() == [0, 2]


@pytest.mark.parametrize("node", [7, 1.5, float("nan"), "1", None, True, float(2**53)])
def test_unknown_ids_are_named(node):
    ids = NodeIds([1, 2, 2**53])
    for look_up in (ids.position, lambda node: ids.positions([node])):
        with pytest.raises(splz.UnknownNodeError, match=f"node '?{node}'? is not"):
            look_up(node)


def test_ranges_are_lazy_and_detected():
    ids = NodeIds.range(1, splz.limits.MAX_NODES)
    assert ids.take(ids.positions([5, 10**8])).tolist() == [5, 10**8]
    assert len(pickle.dumps(ids)) < 200
    with pytest.raises(IndexError):
        ids.take([10**8])
    assert (NodeIds([3, 4, 5]).first, NodeIds([3, 5]).first) == (3, None)


def test_typed_ids():
    assert NodeIds.range(1, 20).parse(" 12.0 ") == 12
    assert NodeIds(["007", "7"]).parse("007") == "007"
    with pytest.raises(splz.UnknownNodeError, match="'x'"):
        NodeIds.range(1, 20).parse("x")


@pytest.mark.parametrize("values", [[2, 1], [1, 1], ["a", "a"], [1, "a"], [-1, 2**63], [2**64]])
def test_invalid_id_lists(values):
    with pytest.raises(splz.InputError):
        NodeIds(values)
