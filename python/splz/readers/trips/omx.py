"""Open Matrix files: HDF5 with matrices under /data, and lists of zones under /lookup."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import first_bytes, plain_name
from splz.readers.text.headers import is_number
from splz.readers.trips.rows import TripOptions, Trips, checked_demand, refuse_repeats
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import as_ids, show
from splz.values.names import listing, matches

MAGIC = b"\x89HDF\r\n"
_BLOCK_CELLS = 2**22
_SIDES = ("rows", "columns")
#: The side that a look-up's attribute DIM names. R writes words.
_DIMENSIONS = dict.fromkeys(["0", "0.0", "row", "rows"], 0)
_DIMENSIONS |= dict.fromkeys(["1", "1.0", "col", "cols", "column", "columns"], 1)


def is_omx(path: Path) -> bool:
    """Whether the name or the first bytes say so. A folder is none."""
    return plain_name(path).endswith(".omx") or (
        not path.is_dir() and first_bytes(path).startswith(MAGIC)
    )


def read_omx(path: Path, options: TripOptions) -> Trips:
    """Read one matrix a block of rows at a time, and keep the cells that are not zero."""
    options.refuse("an OMX file", "origin", "destination")
    options.text.refuse("an OMX file", "delimiter", "decimal", "columns")
    h5py = require("h5py", "omx")
    try:
        with h5py.File(path, "r", locking="best-effort") as file:
            name, matrix = _matrix(path, _datasets(file, "data"), options.matrix)
            lookups = _Lookups(path, _datasets(file, "lookup"), matrix.shape, options)
            origins, destinations = lookups.zones(0), lookups.zones(1)
            cells, demand, missing = _filled_cells(path, matrix)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"{path}: cannot be read as OMX ({reason})") from error
    rows, columns = np.divmod(cells, max(1, len(destinations)))
    origin, destination = origins[rows], destinations[columns]

    def place(row: int) -> str:
        ends = f"from {show(origin[row])} to {show(destination[row])}"
        return f"{path}, matrix {show(name)}, {ends}"

    notes = [f"matrix {name}", f"zones {' and '.join(dict.fromkeys(lookups.used))}"]
    notes += [f"{missing:,} cells marked as missing"] if missing else []
    return Trips(origin, destination, checked_demand(demand, place), place, "OMX", tuple(notes))


def _datasets(file: Any, group: str) -> dict[str, Any]:
    """Return a group's arrays. Those that lie in other files are not followed."""
    h5py = require("h5py", "omx")

    def member(parent: Any, name: str) -> Any:
        return parent[name] if isinstance(parent.get(name, getlink=True), h5py.HardLink) else None

    parent = member(file, group)
    found = (
        {name: member(parent, name) for name in parent} if isinstance(parent, h5py.Group) else {}
    )
    return {
        name: array
        for name, array in found.items()
        if isinstance(array, h5py.Dataset) and not (array.is_virtual or array.external)
    }


def _named(path: Path, arrays: dict[str, Any], wanted: str, option: str) -> str:
    if len(found := matches(list(arrays), str(wanted))) != 1:
        raise InputError(
            f"{path}: there is no {option} {show(wanted)}; "
            f"set {option} to one of: {listing(arrays)}"
        )
    return found[0]


def _matrix(path: Path, matrices: dict[str, Any], wanted: str | None) -> tuple[str, Any]:
    if not matrices:
        raise InputError(f"{path}: this HDF5 file is not OMX, or is empty: /data has no matrix")
    if wanted is None and len(matrices) > 1:
        raise InputError(
            f"{path}: it has several matrices; set matrix to one of: {listing(matrices)}"
        )
    name = next(iter(matrices)) if wanted is None else _named(path, matrices, wanted, "matrix")
    matrix = matrices[name]
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"{path}: {show(name)} is not a matrix of numbers, "
            f"but has the shape {matrix.shape} and the type {matrix.dtype}"
        )
    limits.check_count(max(matrix.shape), limits.MAX_NODES, "zones", str(path))
    limits.check_count(matrix.nbytes, limits.MAX_INPUT_BYTES, "bytes in a matrix", str(path))
    return name, matrix


def _filled_cells(path: Path, matrix: Any) -> tuple[NDArray[np.int64], NDArray[np.float64], int]:
    """Return the flat numbers and the values of the cells with trips, and how many are missing."""
    gaps, missing = _missing_values(matrix), 0
    height, width = matrix.shape
    step, size, count = max(1, _BLOCK_CELLS // max(1, width)), path.stat().st_size, 0
    cells, values = [np.empty(0, np.int64)], [np.empty(0)]
    for start in range(0, height, step):
        block = matrix[start : start + step].ravel()
        is_gap = np.isin(block, gaps) | (np.isnan(block) & np.isnan(gaps).any())
        missing += int(np.count_nonzero(is_gap))
        filled = np.flatnonzero((block != 0) & ~is_gap)
        count += len(filled)
        limits.check_expansion(size, count * block.itemsize, str(path))
        cells.append(filled + start * width)
        values.append(block[filled].astype(np.float64))
    return np.concatenate(cells), np.concatenate(values), missing


def _missing_values(matrix: Any) -> NDArray[Any]:
    """Return the number that the attribute NA states for a missing cell, or none."""
    stated = [text for text in _attribute(matrix, "NA") if is_number(text) or text == "nan"]
    gaps = np.array([float(text.replace(",", ".")) for text in stated])
    # A float32 cell holds the rounded number.
    return gaps.astype(matrix.dtype) if matrix.dtype.kind == "f" else gaps


def _attribute(array: Any, name: str) -> list[str]:
    """Return an attribute's values as text in lower case. Each library stores them differently."""
    values = np.ravel(array.attrs.get(name, array.attrs.get(name.lower(), []))).tolist()
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
    return [text.strip().lower() for text in texts]


class _Lookups:
    """Chooses the zones of a matrix's rows (side 0) and columns (side 1)."""

    def __init__(
        self, path: Path, arrays: dict[str, Any], shape: tuple[int, int], options: TripOptions
    ) -> None:
        self._path, self._arrays, self._shape = path, arrays, shape
        self._encoding = options.text.encoding or "utf-8"
        wanted = options.lookup
        self._wanted = None if wanted is None else _named(path, arrays, wanted, "lookup")
        if self._wanted is not None and not any(self._fits(self._wanted, side) for side in (0, 1)):
            raise self._misfit(self._wanted, 0)
        #: The look-ups that were chosen, for the description.
        self.used: list[str] = []

    def zones(self, side: int) -> NDArray[Any]:
        fitting = [name for name in self._arrays if self._fits(name, side)]
        if not fitting:
            return self._numbered(side)
        if self._wanted in fitting:
            fitting = [self._wanted]
        # Other look-ups group the zones into districts, or give their areas.
        found = {name: self._ids(name, is_sole=len(fitting) == 1) for name in fitting}
        usable = {name: zones for name, zones in found.items() if zones is not None}
        if len({tuple(zones.tolist()) for zones in usable.values()}) != 1:
            raise InputError(
                f"{self._path}: cannot tell which look-up holds the zones; "
                f"set lookup to one of: {listing(usable or fitting)}"
            )
        name, zones = next(iter(usable.items()))
        self.used.append(f"from {name}")
        return zones

    def _fits(self, name: str, side: int) -> bool:
        array = self._arrays[name]
        stated = {_DIMENSIONS.get(text, side) for text in _attribute(array, "DIM")} or {side}
        return array.shape == (self._shape[side],) and side in stated

    def _misfit(self, name: str, side: int) -> InputError:
        return InputError(
            f"{self._path}: the look-up {show(name)} has the shape {self._arrays[name].shape}, "
            f"but the matrix has {self._shape[side]:,} {_SIDES[side]}"
        )

    def _numbered(self, side: int) -> NDArray[Any]:
        if strays := [name for name in self._arrays if not self._fits(name, 1 - side)]:
            raise self._misfit(strays[0], side)
        if "numbered from 1" not in self.used:
            warn(
                f"{self._path}: no look-up names the zones, so they are numbered from 1; "
                "if those are not their nodes, set zones"
            )
        self.used.append("numbered from 1")
        return np.arange(1, self._shape[side] + 1)

    def _ids(self, name: str, *, is_sole: bool) -> NDArray[Any] | None:
        """Return a look-up as distinct ids. If it is not, and has rivals, return None."""
        array = self._arrays[name]
        limits.check_expansion(self._path.stat().st_size, array.nbytes, str(self._path))

        def place(at: int) -> str:
            return f"{self._path}, look-up {show(name)}, entry {at}"

        try:
            if array.dtype.kind in "SO":
                texts = array.asstr(self._encoding, "replace")[()]
                zones = TextColumn(name, texts, place).ids()
            else:
                zones = as_ids(array[()], place)
            refuse_repeats(zones, place)
        except InputError:
            if is_sole:
                raise
            return None
        return zones
