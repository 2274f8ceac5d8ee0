"""The fast path for clean CSV gives what the careful reader gives, errors and warnings included."""

import gzip
import warnings

import pytest
import splz
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs_support import arcs, write
from splz import limits
from splz.readers.text import delimited, files

ODD = [
    *["", " ", "007", "+7", "-0", "7.0", "1e3", "1E400", "1_0", "0x10", "1,5", "1.250", "1 000"],
    *[
        "inf",
        "-inf",
        "Infinity",
        "nan",
        "NA",
        "True",
        "null",
        "#5",
        "# x",
        "#N/A",
        " 7",
        "7 ",
        "\t7",
    ],
    *['"7"', '"a,b"', '"a""b"', '"a\nb"', '"', 'a"b', '"7" ', '""', "é", "\xa0", "\ufeff7", "\x1a"],
    *["\n", "1e", "1.", ".5", "-", "١٢", "0.1234567890123456789", "4.9e-324"],
    *map(str, [2**53, 2**53 + 1, 2**63 - 1, -(2**63), 2**63, 2**64, 10**30]),
]
INTEGERS = st.integers(0, 9).map(str) | st.integers(-(2**62), 2**62).map(str)
NUMBERS = st.integers(0, 999).map(str) | st.floats(0, 1e12).map(repr)
NAMES = st.sampled_from(["a", "b", "é", '"x"', "12b", "NA", "a-long-name", "a-long-näme", "z" * 70])


@st.composite
def tables(draw):
    ids = draw(st.sampled_from([INTEGERS, NAMES]))
    codes = st.sampled_from(draw(st.sampled_from([["0", "1", "-1"], ["yes", "no", ""]])))
    row = st.tuples(ids, ids, NUMBERS, codes, INTEGERS, NAMES).map(list)
    rows = draw(st.lists(row, min_size=1, max_size=6))
    for _ in range(draw(st.integers(0, 2))):
        changed, at = draw(st.sampled_from(rows)), draw(st.integers(0, 4))
        changed[at : at + draw(st.sampled_from([1, 1, 1, 1, 1, 0, 2]))] = [
            draw(st.sampled_from(ODD))
        ]
    delimiter, end = draw(st.sampled_from(",,;\t ")), draw(st.sampled_from(["\n", "\r\n"]))
    rows.insert(0, ["u", "v", "length", "oneway", "id", "name"])
    top, bottom = (
        draw(st.sampled_from(["", "Roads\n\n"])),
        draw(st.sampled_from(["", end, end * 3])),
    )
    return top + end.join(map(delimiter.join, rows)) + bottom


def outcome(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            graph = splz.read(path, **options)
        except splz.Error as error:
            return repr(error)
    arrays = {"nodes": graph.nodes, "tail": graph.tail, "weight": graph.weight, **graph.attributes}
    # Adding False turns -0.0 into 0.0.
    shown = {
        name: (values.dtype, repr((values + False if values.dtype == float else values).tolist()))
        for name, values in arrays.items()
    }
    return shown, arcs(graph), graph.description, [str(warning.message) for warning in caught]


def assert_paths_agree(path, chunk=2**20, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_CHUNK_BYTES", chunk)
        careful = outcome(path, **options)
        patch.setattr(delimited, "FAST_PATH_BYTES", 0)
        assert outcome(path, **options) == careful


@settings(max_examples=150)
@given(text=tables(), chunk=st.sampled_from([40, 2**20]), named=st.booleans())
def test_both_paths_agree(tmp_path, text, chunk, named):
    path = write(tmp_path / "roads.csv", text)
    assert_paths_agree(path, chunk, attributes=["id", "name"] if named else None)


@pytest.mark.parametrize("column", [0, 2, 3, 4])
def test_both_paths_agree_on_each_odd_cell(tmp_path, column):
    for cell in ODD:
        row = ["2", "3", "4", "1", "9"]
        row[column] = cell
        text = "u,v,length,oneway,id\n1,2,3,0,8\n" + ",".join(row) + "\n"
        assert_paths_agree(write(tmp_path / "roads.csv", text))


@pytest.mark.parametrize("row", ["{0},{1},0.5,x", 'n{0},n{1},0.5,"a, ""b"""', '"{0}","{1}",.5,'])
def test_a_clean_file_needs_no_careful_reader(tmp_path, monkeypatch, row):
    rows = "".join(row.format(number, number + 1) + "\r\n" for number in range(60_000))
    monkeypatch.delattr(delimited, "collect")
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
