"""Tables as Parquet and GeoPackage files, which other libraries encode."""

import io
from importlib.util import find_spec

import pandas as pd

from splz.errors import InputError
from splz.outputs.frames import free_name
from splz.queries.index import BaseIndex
from splz.system.optional import require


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


def geopackage(frame: pd.DataFrame, layer: str, credit: str | None) -> bytes:
    """Return a GeoPackage with one layer, from a GeoDataFrame."""
    pyogrio = require("pyogrio", "geo")
    # SQLite ignores letter case in names, and has no unsigned integers.
    taken: set[str] = set()
    names = []
    for name in map(str, frame.columns):
        free = free_name(name.lower(), taken)
        names.append(name + free.removeprefix(name.lower()))
        taken.add(free)
    frame = frame.set_axis(names, axis="columns")
    for name in names:
        if frame[name].dtype.kind == "u" and (frame[name] >= 2**63).any():
            frame[name] = frame[name].astype("string")
    options = {"FID": free_name("fid", taken), "GEOMETRY_NAME": free_name("geom", taken)}
    if credit is not None:
        options["DESCRIPTION"] = credit
    file = io.BytesIO()
    try:
        pyogrio.write_dataframe(frame, file, layer=layer, driver="GPKG", layer_options=options)
    except (pyogrio.errors.DataLayerError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"the table cannot be written as a GeoPackage: {error}") from None
    return file.getvalue()
