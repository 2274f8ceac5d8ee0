"""Matrices as an Open Matrix file, a block of rows at a time."""

import io
import re
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from splz import __version__
from splz.errors import InputError
from splz.outputs.names import free_name
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import show

#: About the size of the pieces that are compressed, and of those that are handed on.
_CHUNK_BYTES = 2**20
#: In HDF5 a slash starts a group, a NUL ends the name, and "." is the group itself.
_UNFIT_FOR_A_NAME = re.compile(r"[/\0\ud800-\udfff]|\A\.?\Z")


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
    if 0 in shape:
        raise InputError("an OMX file needs at least one source and one target")
    chunk_rows = min(shape[0], max(1, _CHUNK_BYTES // (shape[1] * dtype.itemsize)))
    # The format asks for chunks, and for zlib as the only compression.
    layout = {"chunks": (chunk_rows, shape[1]), "compression": 1, "shuffle": True}
    with tempfile.TemporaryFile(dir=folder, buffering=0) as raw:
        scratch, file = _Scratch(raw), None
        try:
            with scratch.in_use():
                file = h5py.File(scratch, "w")
                # Readers built on PyTables compare these with bytes, so they have a fixed length.
                file.attrs["OMX_VERSION"] = np.bytes_("0.2")
                file.attrs["OMX_CREATED_WITH"] = np.bytes_(f"splz {__version__}")
                file.attrs["SHAPE"] = np.array(shape, np.int32)
                _write_zones(file.create_group("lookup"), sources, targets)
                data = file.create_group("data")
                stored = [
                    data.create_dataset(name, shape, dtype, **layout) for name in _names(matrices)
                ]
            for matrix, blocks in zip(stored, matrices.values(), strict=True):
                row = 0
                for rows in _cut(blocks, chunk_rows):
                    with scratch.in_use():
                        matrix[row : row + len(rows)] = rows
                    row += len(rows)
        finally:
            if file is not None:
                with scratch.in_use():
                    file.close()
        raw.seek(0)
        while piece := raw.read(_CHUNK_BYTES):
            yield piece


class _Scratch:
    """A file in which nothing fails while HDF5 watches: after a failed write, it would crash."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._failure: OSError | None = None
        self.read, self.seek, self.tell, self.flush = file.read, file.seek, file.tell, file.flush

    def write(self, data: bytes) -> None:
        rest = memoryview(data).cast("B")
        try:
            while rest and self._failure is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._failure = error
        self._file.seek(len(rest), io.SEEK_CUR)

    def truncate(self, size: int) -> None:
        try:
            self._file.truncate(size)
        except OSError as error:
            self._failure = error

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Wrap calls of HDF5. A failed write, or Ctrl-C, is raised only once they have returned."""
        handler, interrupts = signal.getsignal(signal.SIGINT), []
        defers = callable(handler) and threading.current_thread() is threading.main_thread()
        if defers:
            signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
        try:
            yield
        finally:
            if defers:
                signal.signal(signal.SIGINT, handler)
            if interrupts:
                signal.raise_signal(signal.SIGINT)
            if self._failure is not None:
                raise self._failure


def _cut(blocks: Iterable[NDArray[Any]], rows: int) -> Iterator[NDArray[Any]]:
    return (block[at : at + rows] for block in blocks for at in range(0, len(block), rows))


def _names(wanted: Iterable[str]) -> list[str]:
    """Return a distinct name that HDF5 takes for each matrix. Those that it takes stay."""
    names = list(wanted)
    for at, name in enumerate(names):
        if (fit := _UNFIT_FOR_A_NAME.sub("_", name)) != name:
            names[at] = free_name(fit, names)
            warn(f"OMX cannot name a matrix {show(name)}, so it is {show(names[at])}")
    return names


def _write_zones(lookups: Any, sources: NDArray[Any], targets: NDArray[Any]) -> None:
    if np.array_equal(sources, targets):
        lookups["zone"] = _stored_ids(sources)
        return
    for side, (name, ids) in enumerate([("source", sources), ("target", targets)]):
        lookups[name] = _stored_ids(ids)
        lookups[name].attrs["DIM"] = np.int32(side)


def _stored_ids(ids: NDArray[Any]) -> NDArray[Any]:
    if ids.dtype == object:
        return np.array([text.encode(errors="backslashreplace") for text in ids.tolist()])
    # OMX's Java library has no look-ups of 64-bit integers.
    return ids.astype(np.int32) if -(2**31) <= int(ids.min()) <= int(ids.max()) < 2**31 else ids
