"""Parquet tables in one file or a folder of parts, read with pyarrow."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import byte_chunks, first_bytes
from splz.system import optional
from splz.values.conversion import as_array, objects

_MAGIC = b"PAR1"
#: The type of a value from a folder's name, which may stand for a number.
_TEXT = np.dtypes.StringDType()
_SUFFIXES = (".parquet", ".parq", ".pq")
#: What pandas calls an index that has no name.
_UNNAMED_INDEX = "__index_level_0__"


def is_parquet(path: Path) -> bool:
    """Whether `path` is a Parquet file or a folder of them."""
    return bool(_parts(path)) if path.is_dir() else first_bytes(path).startswith(_MAGIC)


def open_parquet(path: Path) -> Table:
    """Open a file or folder. Index levels and folder names such as `mode=car` count as columns."""
    parts = _parts(path) if path.is_dir() else [path]
    if not parts:
        raise InputError(f"{path}: the folder has no Parquet files")
    with _opened(parts[0]) as file:
        schema = file.schema_arrow
    names = list(dict.fromkeys([*_row_ranges(schema), *_folder_keys(path, parts[0])]))
    names = schema.names + [name for name in names if name not in schema.names]

    def place(row: int) -> str:
        return f"{path}, row {row}"

    def load(wanted: Sequence[str]) -> list[Column]:
        pieces, row_count = [], 0
        for part in parts:
            with _opened(part) as file:
                row_count += file.metadata.num_rows
                limits.check_count(row_count, limits.MAX_EDGES, "rows", str(path))
                if set(file.schema_arrow.names) != set(schema.names):
                    raise InputError(
                        f"{path}: {parts[0].name} and {part.name} have different columns, so "
                        "they are not parts of one table; pass the file of the edges"
                    )
                pieces.append(_read_part(part, file, wanted, _folder_keys(path, part)))
        joined = {name: _joined([piece[name] for piece in pieces]) for name in wanted}
        return [
            (TextColumn if joined[name].dtype == _TEXT else Column)(name, joined[name], place)
            for name in wanted
        ]

    geometry, crs = _line_column(schema)
    levels = _pandas_index(schema)
    index = _level_name(levels[0]) if len(levels) == 1 else None
    index = index if index in names else None
    return Table(str(path), names, load, index=index, geometry=geometry, crs=crs)


def _parts(folder: Path) -> list[Path]:
    """Return the files in the order of their numbers, so that part.10 follows part.9."""

    def order(file: Path) -> list[Any]:
        pieces = re.split(r"([0-9]+)", file.as_posix())
        return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]

    try:
        entries = [entry for entry in folder.iterdir() if entry.name[0] not in "._"]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error
    files = [entry for entry in entries if entry.suffix.lower() in _SUFFIXES and entry.is_file()]
    for entry in entries:
        files += _parts(entry) if "=" in entry.name and entry.is_dir() else []
    return sorted(files, key=order)


def _folder_keys(folder: Path, part: Path) -> dict[str, str]:
    pairs = (unquote(name).partition("=") for name in part.relative_to(folder).parent.parts)
    return {key: value.replace("__HIVE_DEFAULT_PARTITION__", "") for key, _, value in pairs}


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    parquet = optional.require("pyarrow.parquet", "parquet")
    faults = (optional.require("pyarrow", "parquet").ArrowException, OSError)
    try:
        with path.open("rb") as stream:
            is_plain = stream.read(len(_MAGIC)) == _MAGIC
        source = path if is_plain else io.BytesIO(b"".join(byte_chunks(path)))
        with parquet.ParquetFile(source) as file:
            yield file
    except faults as error:
        reason = " ".join(str(error).split())
        raise InputError(f"{path}: cannot be read as Parquet ({reason})") from error


def _read_part(
    path: Path, file: Any, wanted: Sequence[str], keys: dict[str, str]
) -> dict[str, NDArray[Any]]:
    stored = [name for name in dict.fromkeys(wanted) if name in file.schema_arrow.names]
    _check_size(path, file.metadata, stored)
    table, ranges = file.read(columns=stored), _row_ranges(file.schema_arrow)
    row_count = file.metadata.num_rows

    def values(name: str) -> NDArray[Any]:
        if name in stored:
            column = table.column(table.schema.names.index(name))
            # With gaps, pyarrow would turn integers into floats.
            return objects(column.to_pylist()) if column.null_count else as_array(column.to_numpy())
        if name in keys:
            return np.full(row_count, keys[name], _TEXT)
        if name not in ranges or len(ranges[name]) != row_count:
            raise InputError(f"{path}: the values of {name!r} are not stored for these rows")
        return np.arange(ranges[name].start, ranges[name].stop, ranges[name].step)

    return {name: values(name) for name in wanted}


def _joined(pieces: list[NDArray[Any]]) -> NDArray[Any]:
    pieces = [piece for piece in pieces if len(piece)] or pieces[:1]
    if len({piece.dtype for piece in pieces}) > 1:
        # NumPy would round large integers to match a part that holds floats.
        pieces = [piece.astype(object) for piece in pieces]
    return np.concatenate(pieces)


def _pandas_index(schema: Any) -> list[Any]:
    try:
        return list(schema.pandas_metadata["index_columns"])
    except (KeyError, TypeError, ValueError):
        return []


def _level_name(level: Any) -> str:
    name = level.get("name") if isinstance(level, dict) else level
    return _UNNAMED_INDEX if name is None else str(name)


def _row_ranges(schema: Any) -> dict[str, range]:
    """Return an index such as 1, 2, 3, of which pandas stores only the start, stop and step."""
    try:
        return {
            _level_name(level): range(level["start"], level["stop"], level["step"])
            for level in _pandas_index(schema)
            if isinstance(level, dict)
        }
    except (KeyError, TypeError, ValueError):
        return {}


def _line_column(schema: Any) -> tuple[str | None, object]:
    """Return the name and the CRS of GeoParquet's main geometry, if it may hold lines."""
    try:
        metadata = json.loads((schema.metadata or {})[b"geo"])
        name = metadata["primary_column"]
        column = metadata["columns"][name]
        # An empty list stands for any type.
        types = str(column.get("geometry_types") or column.get("geometry_type") or "LineString")
        crs = column.get("crs", "OGC:CRS84")
        if isinstance(crs, dict):
            crs = "{authority}:{code}".format(**crs["id"]) if "id" in crs else json.dumps(crs)
    except (KeyError, TypeError, ValueError, AttributeError):
        return None, None
    return (name, crs) if "LineString" in types and name in schema.names else (None, None)


def _check_size(path: Path, metadata: Any, wanted: Sequence[str]) -> None:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    # Run-length encoding makes the stated size far smaller than the values in memory.
    size = sum(
        max(chunk.total_uncompressed_size, 8 * chunk.num_values)
        for chunk in chunks
        if chunk.path_in_schema in wanted
    )
    limits.check_expansion(path.stat().st_size, size, str(path))
