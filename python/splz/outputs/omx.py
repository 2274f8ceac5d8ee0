"""Matrices as an Open Matrix file, a block of rows at a time."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import __version__
from splz.system.optional import require

#: About the size of the pieces that are compressed, and of those that are handed on.
_CHUNK_BYTES = 2**20


def omx(
    sources: NDArray[Any],
    targets: NDArray[Any],
    dtype: np.dtype[Any],
    matrices: Mapping[str, Iterable[NDArray[Any]]],
    folder: Path | None = None,
) -> Iterator[bytes]:
    """Yield the file's bytes, from blocks of rows for each named matrix.

    HDF5 cannot be written in one pass, so it is first put together in `folder`.
    """
    h5py = require("h5py", "omx")
    shape = len(sources), len(targets)
    chunk_rows = min(shape[0], max(1, _CHUNK_BYTES // (shape[1] * dtype.itemsize)))
    with tempfile.TemporaryFile(dir=folder) as scratch:
        with h5py.File(scratch, "w") as file:
            # Readers built on PyTables compare these with bytes, so they have a fixed length.
            file.attrs["OMX_VERSION"] = np.bytes_("0.2")
            file.attrs["OMX_CREATED_WITH"] = np.bytes_(f"splz {__version__}")
            file.attrs["SHAPE"] = np.array(shape, np.int32)
            _write_zones(file.create_group("lookup"), sources, targets)
            data = file.create_group("data")
            for name, blocks in matrices.items():
                # The format asks for chunks, and for zlib as the only compression.
                matrix = data.create_dataset(
                    name.replace("/", "_"),
                    shape,
                    dtype,
                    chunks=(chunk_rows, shape[1]),
                    compression="gzip",
                    compression_opts=1,
                    shuffle=True,
                )
                row = 0
                for block in blocks:
                    matrix[row : row + len(block)] = block
                    row += len(block)
        scratch.seek(0)
        while piece := scratch.read(_CHUNK_BYTES):
            yield piece


def _write_zones(lookups: Any, sources: NDArray[Any], targets: NDArray[Any]) -> None:
    if np.array_equal(sources, targets):
        lookups["zone"] = _stored_ids(sources)
        return
    for side, (name, ids) in enumerate([("source", sources), ("target", targets)]):
        lookups[name] = _stored_ids(ids)
        lookups[name].attrs["DIM"] = np.int32(side)


def _stored_ids(ids: NDArray[Any]) -> NDArray[Any]:
    if ids.dtype != object:
        return ids
    return np.array([text.encode(errors="backslashreplace") for text in ids.tolist()])
