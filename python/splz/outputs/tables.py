"""Tables, trees and matrices as CSV and .npy, a piece at a time."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from splz.queries.tree_rows import TreeRows
from splz.values.conversion import FIRST_GAP, is_missing
from splz.values.formulas import FORMULA

if TYPE_CHECKING:
    import pandas as pd

_ROWS_PER_PIECE = 2**10
#: Some spreadsheets also split at semicolons, tabs or blanks.
_NEEDS_QUOTES = re.compile(r'[",;\s]|^$')


def pieces(rows: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Cut `rows` into runs whose text is small."""
    return (rows[at : at + _ROWS_PER_PIECE] for at in range(0, len(rows), _ROWS_PER_PIECE))


def id_cells(ids: NDArray[Any]) -> list[str]:
    """Return CSV cells, with an apostrophe before text that looks like a formula."""
    return list(map(_text_cell if ids.dtype == object else str, ids.tolist()))


def _text_cell(text: str) -> str:
    if FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def number_cells(values: NDArray[Any]) -> list[str]:
    """Return the shortest text that reads back exactly, without `.0` if all are whole."""
    finite = np.isfinite(values)
    known = np.where(finite, values, 0)
    if ((known == np.floor(known)) & (np.abs(known) <= FIRST_GAP)).all():
        cells = list(map(str, known.astype(np.int64).tolist()))
        for at in np.flatnonzero(~finite).tolist():
            cells[at] = str(values[at])
        return cells
    # NumPy's scalars print a float32 without the digits that widening would add.
    return list(map(str, values if values.dtype == np.float32 else values.tolist()))


def frame_csv(frame: pd.DataFrame) -> Iterator[str]:
    """Yield a table without its row labels. Missing values are empty cells."""
    return frames_csv([frame])


def frames_csv(frames: Iterable[pd.DataFrame]) -> Iterator[str]:
    """Yield one table from one or more frames with the same columns, as they come."""
    for number, frame in enumerate(frames):
        if not number:
            yield ",".join(_text_cell(str(name)) for name in frame.columns) + "\n"
        for piece in pieces(np.arange(len(frame))):
            columns = [_cells(column) for _, column in frame.iloc[piece].items()]
            yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _cells(column: pd.Series[Any]) -> list[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub":
        return list(map(str, column.tolist()))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        return ["" if cell == "nan" else cell for cell in number_cells(column.to_numpy())]
    return list(map(_any_cell, column.tolist()))


def _any_cell(value: object) -> str:
    if is_missing(value):
        return ""
    return str(value) if isinstance(value, int | float | np.number) else _text_cell(str(value))


def tree_csv(ids: NDArray[Any], rows: TreeRows) -> Iterator[str]:
    """Yield the table of `Tree.to_frame`, where `ids` has the id at each position."""
    yield "node,predecessor,edge,distance\n"
    for piece in map(rows.take, pieces(np.arange(len(rows.nodes)))):
        columns = (
            id_cells(ids[piece.nodes]),
            id_cells(ids[np.maximum(piece.predecessors, 0)]),
            piece.edges.tolist(),
            number_cells(piece.distances),
        )
        yield "".join(
            f"{node},{parent},{edge},{distance}\n" if edge >= 0 else f"{node},,,{distance}\n"
            for node, parent, edge, distance in zip(*columns, strict=True)
        )


def matrix_csv(
    sources: NDArray[Any], targets: NDArray[Any], blocks: Iterable[NDArray[Any]]
) -> Iterator[str]:
    """Yield a header of targets, and a line for each source from `blocks` of rows."""
    yield ",".join(["source", *id_cells(targets)]) + "\n"
    rows = (row for block in blocks for row in block)
    for source, row in zip(id_cells(sources), rows, strict=True):
        yield f"{source},{','.join(number_cells(row))}\n"


def npy(
    shape: tuple[int, ...], dtype: np.dtype[Any], blocks: Iterable[NDArray[Any]]
) -> Iterator[bytes]:
    """Yield a .npy file from `blocks` of its rows."""
    header = io.BytesIO()
    layout = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, layout)
    yield header.getvalue()
    for block in blocks:
        yield block.tobytes()
