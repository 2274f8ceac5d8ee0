"""GeoDataFrames of lines."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from splz.errors import InputError
from splz.network import Network
from splz.readers.layers import Layer, read_layer
from splz.readers.objects.frames import edge_table
from splz.readers.options import ReadOptions
from splz.readers.table import Column
from splz.system import optional


def read_lines_frame(frame: Any, **options: Any) -> Network:
    """Make a graph from a GeoDataFrame or GeoSeries, with the options of `splz.read`."""
    geopandas = optional.require("geopandas", "geo")
    for name in options.keys() - {field.name for field in fields(ReadOptions)}:
        raise TypeError(f"from_lines() got an unexpected keyword argument {name!r}")
    if isinstance(frame, geopandas.GeoSeries):
        frame = geopandas.GeoDataFrame(geometry=frame.rename("geometry"))
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name not in frame:
        raise InputError(
            f"expected a GeoDataFrame with a geometry column, not {type(frame).__name__}; "
            "Graph.from_edges takes tables without one"
        )
    checked = ReadOptions(**options)
    checked.refuse("a GeoDataFrame", "layer", "encoding")
    if not isinstance(checked.turns, bool):
        raise InputError("from_lines takes no table of turns; pass it to Graph.with_turns")
    return read_layer(frame_layer(frame, "the layer", "GeoDataFrame"), checked)


def frame_layer(frame: Any, label: str, origin: str, source_file: str | None = None) -> Layer:
    """Return a GeoDataFrame as a layer, which messages call `label`."""
    table = edge_table(frame)

    def load(wanted: Any) -> list[Column]:
        return [column.placed(lambda row: f"{label}, row {row}") for column in table.load(wanted)]

    names = [name for name in table.names if name != str(frame.active_geometry_name)]
    columns = replace(table, label=label, names=names, load=load, crs=frame.crs)
    return Layer(columns, np.asarray(frame.geometry.array, dtype=object), origin, source_file)
