"""The entries of a SciPy sparse matrix, as edges."""

from typing import Any

from splz.errors import InputError
from splz.ids import NodeIds
from splz.network import Network


def read_matrix(matrix: Any, **options: Any) -> Network:
    """Carry out `Graph.from_scipy`. Each stored entry is an edge, and nothing is summed."""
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
    edges = entries.row[keep], entries.col[keep], entries.data[keep]
    return Network(NodeIds.range(0, matrix.shape[0]), *edges, origin="sparse matrix", **options)
