"""The fast path's numbers are Python's, and its groups are those of a dict."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from splz.readers.grouping import distinct_integers
from splz.readers.text import packed
from splz.readers.text.numerals import read_numbers


def fields(cells):
    sizes = np.array(list(map(len, cells)))
    return ",".join([*cells, ""]).encode(), np.cumsum(sizes + 1) - sizes - 1, sizes


@pytest.mark.parametrize("digits", [1, 7, 8, 15, 16, 17])
def test_decimals_are_rounded_as_python_does(digits):
    rng = np.random.default_rng(digits)
    cells = []
    for number, decimals in rng.integers(0, [10**digits, 23], (20_000, 2)).tolist():
        text = str(number).zfill(decimals)
        cut = len(text) - decimals
        cells.append(f"{'-' * (number % 2)}{text[:cut]}.{text[cut:]}")
    assert read_numbers(*fields(cells)).tolist() == list(map(float, cells))


def test_a_number_halfway_between_two_floats_goes_to_the_even_one():
    cells = [f"{2**52 + step}.5" for step in range(50)]
    cells += [f"{2**53 + step}" for step in range(50)]
    assert read_numbers(*fields(cells)).tolist() == list(map(float, cells))


@given(st.lists(st.integers(-9 * 10**18, 9 * 10**18), min_size=1))
def test_integers_keep_every_digit(numbers):
    assert read_numbers(*fields(list(map(str, numbers)))).tolist() == numbers


@pytest.mark.parametrize(
    "cell", ["-", ".", "-.", "--1", "1-", "1..", "1.23456789.1", "1e3", " 1", "1:", "9" * 19]
)
def test_other_spellings_are_left_alone(cell):
    assert read_numbers(*fields(["1", cell, ""])) is None


@pytest.mark.parametrize("rounds", [0, 1, 4])
@pytest.mark.parametrize("prefix", ["n", "a-long-prefix-"])
def test_fields_that_share_a_hash_stay_apart(monkeypatch, rounds, prefix):
    monkeypatch.setattr(packed, "_HASH_ROUNDS", rounds)
    cells = [f"{prefix}{number}" for number in np.random.default_rng(0).integers(0, 500, 2000)]
    found = packed.distinct_fields(packed.pack(*fields(cells)))
    assert found.words == list(dict.fromkeys(cells))
    assert [found.words[row] for row in found.rows] == cells


def test_many_fields_keep_their_order_of_appearance():
    cells = list(map(hex, np.random.default_rng(0).integers(0, 10**5, 300_000).tolist()))
    found = packed.distinct_fields(packed.pack(*fields(cells)))
    assert found.words == list(dict.fromkeys(cells))
    assert np.array(found.words)[found.rows].tolist() == cells


@pytest.mark.parametrize("count", [1, 2**16, 150_001])
@pytest.mark.parametrize(
    ("low", "high", "dtype"),
    [(-(10**10), 10**10, "i8"), (-(2**63), 2**63, "i8"), (2**64 - 10**9, 2**64, "u8")],
)
def test_scattered_ids_get_their_ranks(count, low, high, dtype):
    rng = np.random.default_rng(0)
    ends = rng.choice(rng.integers(low, high, count, dtype), (2, count))
    distinct, positions = distinct_integers(*ends)
    assert distinct.tolist() == sorted(set(ends.ravel().tolist()))
    assert np.array_equal(distinct[positions], ends)
