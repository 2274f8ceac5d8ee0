"""Named matrices over the same sources and targets, as OMX or as a table with a row per pair."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.outputs.destination import Destination
from splz.outputs.omx import omx
from splz.outputs.tables import frames_csv
from splz.values.conversion import as_ids, show

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = ("omx", "csv", "parquet")
_PAIR_COLUMNS = ("origin", "destination")
#: About the cells that are copied at a time.
_BLOCK_CELLS = 2**20


def write_matrices(
    path: str | os.PathLike[str], matrices: Mapping[str, Any], sources: Any, targets: Any = None
) -> None:
    """Save matrices as .omx, or as a .csv or .parquet table with a row for every pair.

    The table has `origin`, `destination` and a column for each matrix. An OMX file has the look-up
    `zone` if sources and targets are the same, and else `source` and `target`. Integer ids are
    int32 where they fit.

    Args:
        path: The file, whose suffix picks the format.
        matrices: By name, each with a row per source and a column per target: an array, a sparse
            matrix, or a data frame whose labels are those ids in any order.
        sources: The rows' ids, or places.
        targets: Those of the columns; by default the sources.
    """
    destination = Destination(os.fspath(path), None, _FORMATS, [])
    if not isinstance(matrices, Mapping) or not matrices:
        raise InputError("matrices must map at least one name to a matrix, such as {'time': times}")
    rows = _ids(sources, "sources")
    columns = rows if targets is None else _ids(targets, "targets")
    named = {str(name): _checked(name, matrix, rows, columns) for name, matrix in matrices.items()}
    if len(named) < len(matrices):
        raise InputError("two matrices have the same name as text; rename one")
    if destination.format == "omx":
        # Neither half floats nor booleans are known to other programs that read OMX.
        dtype = np.result_type(np.int16, *(matrix.dtype for matrix in named.values()))
        blocks = {name: _blocks(matrix) for name, matrix in named.items()}
        destination.write(omx(rows, columns, dtype, blocks, destination.folder))
        return
    if clash := next((name for name in _PAIR_COLUMNS if name in named), None):
        raise InputError(f"the table has a column {show(clash)} of its own; choose another name")
    frames = _long_frames(rows, columns, named)
    if destination.format == "csv":
        destination.write(frames_csv(frames))
    else:
        from splz.outputs.layers import frames_parquet

        destination.write(frames_parquet(frames))


def _ids(given: Any, name: str) -> NDArray[Any]:
    is_places = hasattr(given, "ids") and not hasattr(given, "iloc")
    return as_ids(given.ids if is_places else given, lambda at: f"{name}, entry {at}")


def _checked(name: object, matrix: Any, rows: NDArray[Any], columns: NDArray[Any]) -> Any:
    """Return a NumPy array, or a sparse matrix by rows."""
    what, shape = f"the matrix {show(name)}", (len(rows), len(columns))
    try:
        if hasattr(matrix, "tocsr"):
            matrix = matrix.tocsr()
        elif hasattr(matrix, "iloc") and matrix.shape == shape:
            order = _order(matrix.index, rows, what), _order(matrix.columns, columns, what)
            matrix = matrix.iloc[order].to_numpy(np.float64, na_value=np.nan)
        elif isinstance(matrix, np.ma.MaskedArray):
            matrix = np.ma.filled(matrix.astype(np.float64), np.nan)
        else:
            matrix = np.asarray(matrix)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers in rows of one length ({error})") from None
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{what} must hold numbers, not values of the type {matrix.dtype}")
    if matrix.shape != shape:
        raise InputError(
            f"{what} must have a row per source and a column per target, "
            f"shape {shape}, not {matrix.shape}"
        )
    return matrix


def _order(labels: pd.Index[Any], ids: NDArray[Any], what: str) -> NDArray[Any] | slice:
    """Return where each id stands among a frame's labels. A frame without labels goes by order."""
    given, wanted = labels.tolist(), ids.tolist()
    if given == wanted or (given == list(range(len(ids))) and set(given) != set(wanted)):
        return slice(None)
    if not labels.is_unique:
        raise InputError(f"{what} has the label {show(labels[labels.duplicated()][0])} twice")
    order = labels.get_indexer(ids)  # type: ignore[arg-type]
    if (order < 0).any():
        raise InputError(
            f"{what} has no label {show(ids[order.argmin()])}; label it by the ids, "
            "or pass its .to_numpy()"
        )
    return order


def _blocks(matrix: Any) -> Iterator[NDArray[Any]]:
    """Yield dense blocks of rows, and at least one."""
    height, width = matrix.shape
    step = max(1, _BLOCK_CELLS // max(1, width))
    for start in range(0, max(1, height), step):
        block = matrix[start : start + step]
        yield block if isinstance(block, np.ndarray) else block.toarray()


def _long_frames(
    rows: NDArray[Any], columns: NDArray[Any], matrices: Mapping[str, Any]
) -> Iterator[pd.DataFrame]:
    import pandas as pd

    start = 0
    for blocks in zip(*map(_blocks, matrices.values()), strict=True):
        origins = rows[start : start + len(blocks[0])]
        start += len(origins)
        pairs = np.repeat(origins, len(columns)), np.tile(columns, len(origins))
        values = *pairs, *(block.ravel() for block in blocks)
        yield pd.DataFrame(dict(zip((*_PAIR_COLUMNS, *matrices), values, strict=True)))
