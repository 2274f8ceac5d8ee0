"""The entries of a SciPy sparse matrix, as edges."""

from typing import Any

from numpy.typing import NDArray

from splz.errors import InputError


def matrix_entries(matrix: Any) -> tuple[int, NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the node count, and each edge's row, column and value. Nothing is summed."""
    if not hasattr(matrix, "tocoo"):
        raise InputError(
            f"expected a SciPy sparse matrix, not {type(matrix).__name__}; "
            "convert a dense one with scipy.sparse.csgraph.csgraph_from_dense"
        )
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, not of shape {matrix.shape}")
    entries = matrix.tocoo()
    # Blocks and diagonals are padded with zeros that nobody put there, and False is no edge.
    padded = matrix.format in ("bsr", "dia") or entries.dtype == bool
    keep = entries.data != 0 if padded else slice(None)
    return matrix.shape[0], entries.row[keep], entries.col[keep], entries.data[keep]
