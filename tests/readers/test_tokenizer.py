"""The tokenizer's cells are those of Python's `csv`, and its numbers those of `float`."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
import splz
from hypothesis import given
from hypothesis import strategies as st
from inputs_support import write
from splz import limits
from splz.readers.options import ReadOptions
from splz.readers.text import files
from splz.readers.text.cells import TextColumn
from splz.readers.text.delimited import delimited_table
from splz.readers.text.headers import Layout

CELLS = st.text('ab1 ,;\t"\né§\xa0', max_size=6)


def column(cells, **style):
    return TextColumn("x", cells, "row {}".format, **style)


@given(
    rows=st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=6),
    delimiter=st.sampled_from(",;\t§"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    chunk=st.sampled_from([5, 2**20]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path, rows, delimiter, quoting, chunk):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("a", "b", "c"), *rows])
    path, layout = write(tmp_path / "t.csv", text.getvalue()), Layout([*"abc"], delimiter, 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_CHUNK_BYTES", chunk)
        columns = delimited_table(path, ReadOptions(), layout).load("abc")
    expected = [cells for row in rows if any(cells := tuple(map(str.strip, row)))]
    assert list(zip(*(each.cells for each in columns), strict=True)) == expected


@pytest.mark.parametrize("mark", ".,")
def test_decimals_are_rounded_as_python_does(mark):
    rng = np.random.default_rng(0)
    cells = [f"{2**52 + step}.5" for step in range(50)]
    for number, decimals in rng.integers(0, [10**17, 23], (5_000, 2)).tolist():
        text = str(number).zfill(decimals)
        cut = len(text) - decimals
        cells.append(f"{'-' * (number % 2)}{text[:cut]}.{text[cut:]}")
    spelled = column([cell.replace(".", mark) for cell in cells])
    assert spelled.numbers("x").tolist() == list(map(float, cells))


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1))
def test_integers_keep_every_digit(numbers):
    assert column(map(str, numbers)).ids().tolist() == numbers


@pytest.mark.parametrize(
    "cell", [".", "-.", "--1", "1-", "1..", "1.23456789.1", "1:", "0x10", "1e"]
)
def test_other_spellings_are_no_numbers(cell):
    with pytest.raises(splz.InputError, match=r"row 1: .* is not a number"):
        column(["1", cell, ""]).numbers("x")


def test_distinct_cells_keep_their_order_of_appearance():
    cells = list(map(hex, np.random.default_rng(0).integers(0, 10**4, 30_000).tolist()))
    words, rows = column(cells).distinct()
    assert words == list(dict.fromkeys(cells)) and np.array(words)[rows].tolist() == cells


@pytest.mark.parametrize("count", [1, 2**10])
@pytest.mark.parametrize(
    ("low", "high", "dtype"),
    [
        (-50, 50, "i8"),
        (-(10**10), 10**10, "i8"),
        (-(2**63), 2**63, "i8"),
        (2**64 - 99, 2**64, "u8"),
        (2**64 - 10**9, 2**64, "u8"),
    ],
)
def test_scattered_ids_get_their_ranks(count, low, high, dtype):
    rng = np.random.default_rng(0)
    ends = rng.choice(rng.integers(low, high, count, dtype), (2, count))
    graph = splz.Graph.from_edges(pd.DataFrame({"u": ends[0], "v": ends[1], "weight": 1}))
    assert graph.nodes.tolist() == sorted(set(ends.ravel().tolist()))
    assert np.array_equal(graph.nodes[[graph.tail, graph.head]], ends)


@pytest.mark.parametrize("row", ["{0},{1},0.5,x", 'n{0},n{1},0.5,"a, ""b"""', '"{0}","{1}",.5,'])
def test_a_file_of_several_chunks(tmp_path, row):
    rows = "".join(row.format(number, number + 1) + "\r\n" for number in range(60_000))
    graph = splz.read(write(tmp_path / "roads.csv", "u,v,w,name\r\n" + rows + "\r\n"))
    assert (graph.node_count, graph.weight.sum()) == (60_001, 30_000)
    assert (graph.head == graph.tail + 1).all()


def test_too_much_content_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**23)
    path = tmp_path / "roads.csv.gz"
    path.write_bytes(gzip.compress(b"u,v,w\n" + b"1,2,3\n" * 2**21))
    chunks = files.byte_chunks(path)
    next(chunks)
    with pytest.raises(splz.LimitError, match="the content exceeds"):
        next(chunks)
