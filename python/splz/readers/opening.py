"""The first step for every table: from a file or a data frame to named columns."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from splz.errors import InputError
from splz.readers.formats.parquet import is_parquet, open_parquet
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.readers.text.delimited import open_delimited, starts_comment
from splz.readers.text.files import as_path, plain_name
from splz.system.optional import require
from splz.values.names import listing

_PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")
_LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".shp", ".zip", ".fgb")


def is_layer(path: Path) -> bool:
    """Whether a file's name promises a GIS layer other than GeoParquet."""
    return Path(plain_name(path)).suffix in _LAYER_SUFFIXES


def is_text(path: Path) -> bool:
    """Whether a file's name promises neither a GIS layer nor Parquet."""
    return Path(plain_name(path)).suffix not in _LAYER_SUFFIXES + _PARQUET_SUFFIXES


def open_table(
    source: Any,
    options: ReadOptions,
    is_header: Callable[[Sequence[str]], bool],
    advice: str,
    *,
    shape: str | None = None,
    is_comment: Callable[[str], bool] = starts_comment,
) -> Table:
    """Open a data frame, a Parquet file, a GIS layer or delimited text.

    Args:
        is_header, advice, is_comment: For text, as in `open_delimited`.
        shape: The geometry that the caller can use, such as "Point". It chooses among a file's
            layers, and the table's `geometry` then holds shapely objects. Without it, GIS files
            are not opened.
    """
    from splz.readers.objects.frames import edge_table

    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "columns") or not hasattr(source, "iloc"):
            raise InputError(f"expected a file or a data frame, not {type(source).__name__}")
        return edge_table(source, "the data frame", "the data frame, row")
    path = as_path(source)
    suffix = Path(plain_name(path)).suffix
    if suffix in _PARQUET_SUFFIXES or (not is_layer(path) and is_parquet(path)):
        table = open_parquet(path)
        if shape is None or not _has_geometry(path):
            return table
    elif shape is None or not is_layer(path):
        return open_delimited(path, options, is_header, advice, is_comment)
    return edge_table(open_layer(path, options, shape), str(path), f"{path}, row")


def open_layer(path: Path, options: ReadOptions, shape: str) -> Any:
    """Return a GeoDataFrame of the file's only layer, or of the only one with this `shape`."""
    from splz.readers.formats.lines import read_geo_frame

    return read_geo_frame(path, ReadOptions(encoding=options.encoding), partial(_layer, shape))[0]


def _has_geometry(path: Path) -> bool:
    parquet = require("pyarrow.parquet", "parquet")
    is_plain = path.is_file() and plain_name(path) == path.name.lower()
    return is_plain and b"geo" in (parquet.read_schema(path).metadata or {})


def _layer(shape: str, path: Path, layers: Any, _: object) -> str | None:
    names = [name for name, kind in layers if shape in str(kind)]
    names = names or [name for name, kind in layers if kind is not None]
    if len(names) > 1:
        raise InputError(
            f"{path}: the {shape.lower()}s could be in the layers {listing(names)}; "
            "save one of them as a file of its own"
        )
    return next(iter(names), None)
