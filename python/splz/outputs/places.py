"""Values per place, as a table, a GIS layer or a map."""

from __future__ import annotations

import os
from functools import partial
from typing import Any

import numpy as np

from splz.outputs.destination import Destination
from splz.outputs.geojson import layer_geojson
from splz.outputs.names import free_name
from splz.outputs.style import Style
from splz.outputs.tables import frame_csv
from splz.outputs.tables_of_values import VALUE_FORMATS, check_format, destination_for
from splz.queries.index import BaseIndex


def write_places(
    index: BaseIndex,
    path: str | os.PathLike[str],
    places: Any,
    columns: Any = None,
    *,
    title: str | None = None,
    inf_label: str | None = None,
) -> None:
    """Save a row per place with its id and `columns`, in the formats of `write_nodes`.

    If some places have no edge, or one that this index closes, the column `cut_off` marks them.
    Places keep their ids, columns and CRS.

    Args:
        places: From `index.locate`, or a GeoDataFrame or GeoSeries of points or polygons.
        columns: By name, an array with a value per place, or a mapping or Series by its label.
        title, inf_label: As in `splz.plot`, for a picture.
    """
    destination = destination_for(index, path, VALUE_FORMATS)
    write_place_values(index, places, columns, destination, title=title, inf_label=inf_label)


def write_place_values(
    index: BaseIndex,
    places: Any,
    columns: Any,
    destination: Destination,
    *,
    title: str | None = None,
    inf_label: str | None = None,
) -> None:
    """Write a row per place, with `columns` after its id and its own columns."""
    from splz.outputs import frames, layers, place_frames

    format = destination.format
    check_format(index, format)
    rows = place_frames.PlaceRows.of(places, geometry=needs_shapes(index, format))
    frame = rows.frame
    shape_name = getattr(frame, "active_geometry_name", None)
    given = frames.given_columns(columns, [shape_name], partial(rows.aligned, index))
    if format == "png":
        from splz.outputs.value_map import value_png

        values = {str(name): column.array for name, column in given.items()}
        style = Style(title=title, inf_label=inf_label)
        destination.write([value_png(index, "places", values, style, rows)])
        return
    table = _table(frame, given)
    if (is_cut_off := rows.cut_off(index)).any():
        table[free_name("cut_off", list(table))] = is_cut_off
    if format == "csv":
        destination.write(frame_csv(table.drop(columns=shape_name) if shape_name else table))
    elif format == "geojson":
        destination.write(layer_geojson(_with_infinite_named(table, given)))
    elif format == "parquet":
        destination.write([layers.parquet(table)])
    else:
        destination.write([layers.geopackage(table, "places", index._stored.origin["credit"])])


def needs_shapes(index: BaseIndex, format: str) -> bool:
    """Whether a file of places in this format has their geometry."""
    from splz.outputs.layers import parquet_has_geometry

    return format != "csv" and (format != "parquet" or parquet_has_geometry(index))


def _table(frame: Any, given: dict[Any, Any]) -> Any:
    """Return the ids, the places' own columns and the given ones, each under a name of its own."""
    table = frame.rename(columns={name: free_name(str(name), [*frame, *given]) for name in given})
    for level, name in enumerate(frame.index.names):
        ids = frame.index.get_level_values(level)
        if not (name in table and table[name].tolist() == ids.tolist()):
            table.insert(0, free_name(str(name or "id"), [*table, *given]), ids.array)
    table = table.reset_index(drop=True)
    for name, column in given.items():
        table[name] = column
    return table


def _with_infinite_named(table: Any, given: dict[Any, Any]) -> Any:
    """Say which values are inf, since GeoJSON writes them as null, like the missing ones."""
    for name, column in given.items():
        if column.dtype.kind == "f" and (is_inf := column.isin([np.inf])).any():
            table[free_name(f"{name}_is_inf", list(table))] = is_inf
    return table
