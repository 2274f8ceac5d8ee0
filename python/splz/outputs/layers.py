"""Tables as Parquet and GeoPackage files, which other libraries encode."""

import io
from collections.abc import Iterable, Iterator
from importlib.util import find_spec

import pandas as pd

from splz.errors import InputError
from splz.outputs.names import free_name
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import show

_FOR_NUL = "\N{REPLACEMENT CHARACTER}"


def parquet_has_geometry(index: BaseIndex) -> bool:
    """Whether a Parquet file of this index can be GeoParquet."""
    return index.coords is not None and find_spec("geopandas") is not None


def parquet(frame: pd.DataFrame) -> bytes:
    """Return a Parquet file, which is GeoParquet for a GeoDataFrame."""
    pyarrow = require("pyarrow", "parquet")
    file = io.BytesIO()
    try:
        frame.rename(columns=str).to_parquet(file, index=False)
    except (pyarrow.ArrowException, UnicodeError) as error:
        raise InputError(f"the table cannot be written as Parquet: {error}") from None
    return file.getvalue()


def frames_parquet(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """Yield one Parquet file from one or more frames with the same columns, as they come."""
    pyarrow, pq = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    pipe, writer = _Pipe(), None
    try:
        for frame in frames:
            schema = None if writer is None else writer.schema
            table = pyarrow.Table.from_pandas(frame, schema, preserve_index=False)
            writer = writer or pq.ParquetWriter(pipe, table.schema)
            writer.write_table(table)
            yield pipe.take()
    except (pyarrow.ArrowInvalid, pyarrow.ArrowTypeError, UnicodeError) as error:
        raise InputError(f"the table cannot be written as Parquet: {error}") from None
    finally:
        if writer is not None:
            writer.close()
    yield pipe.take()


class _Pipe(io.BytesIO):
    """A file from which the bytes are taken as they are written. Arrow counts them itself."""

    def take(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


def geopackage(frame: pd.DataFrame, layer: str, credit: str | None) -> bytes:
    """Return a GeoPackage with one layer, from a GeoDataFrame."""
    pyogrio = require("pyogrio", "geo")
    # SQLite ignores letter case in names, and has no unsigned integers.
    taken: set[str] = set()
    names = []
    for name in (str(name).replace("\0", _FOR_NUL) for name in frame.columns):
        free = free_name(name.lower(), taken)
        names.append(name + free.removeprefix(name.lower()))
        taken.add(free)
    if any("\0" in str(name) for name in frame.columns):
        _warn_of_nul("the names of columns")
    frame = frame.set_axis(names, axis="columns")
    for name in names:
        if frame[name].dtype.kind == "u" and (frame[name] >= 2**63).any():
            frame[name] = frame[name].astype("string")
    frame = _without_nul(frame)
    options = {"FID": free_name("fid", taken), "GEOMETRY_NAME": free_name("geom", taken)}
    if credit is not None:
        options["DESCRIPTION"] = credit
    file = io.BytesIO()
    try:
        pyogrio.write_dataframe(frame, file, layer=layer, driver="GPKG", layer_options=options)
    except (pyogrio.errors.DataLayerError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"the table cannot be written as a GeoPackage: {error}") from None
    return file.getvalue()


def _without_nul(frame: pd.DataFrame) -> pd.DataFrame:
    """Replace each NUL in the text of a frame of our own. GDAL would end the text there."""
    for name, column in list(frame.items()):
        if column.dtype.kind not in "OU" or column.dtype.name == "geometry":
            continue
        values = column.tolist()
        rows = [at for at, value in enumerate(values) if isinstance(value, str) and "\0" in value]
        if rows:
            _warn_of_nul(f"{len(rows):,} of the values of {show(name)}, first in row {rows[0]:,}")
            for at in rows:
                values[at] = values[at].replace("\0", _FOR_NUL)
            frame[name] = pd.Series(values, frame.index, object)
    return frame


def _warn_of_nul(where: str) -> None:
    warn(f"a GeoPackage cannot hold the character NUL, so it became U+FFFD in {where}")
