"""Values per node or per edge, as a table, a GIS layer or a map."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from splz.analysis.road_lines import edge_lines
from splz.geo.lines import Lines, starts
from splz.geo.projection import coordinates
from splz.outputs.destination import Destination
from splz.outputs.geojson import frame_geojson
from splz.outputs.style import Style
from splz.outputs.tables import frame_csv
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.system.warning import warn

if TYPE_CHECKING:
    import pandas as pd

VALUE_FORMATS = ("csv", "parquet", "geojson", "gpkg", "png")
#: Per format: what it is called where it needs coordinates, and its packages with their extras.
_MAP_NAMES = {"geojson": "GeoJSON", "gpkg": "a GeoPackage", "png": "a map"}
_PACKAGES = {
    "parquet": {"pyarrow": "parquet"},
    "gpkg": {"geopandas": "geo", "pyogrio": "geo"},
    "png": {"matplotlib": "plot"},
}


def write_nodes(
    index: BaseIndex,
    path: str | os.PathLike[str],
    columns: Any = None,
    *,
    title: str | None = None,
    inf_label: str | None = None,
) -> None:
    """Save `index.node_frame(columns)` as .csv, .parquet, .geojson, .gpkg or .png.

    A picture has a map for each column, under `title`, whose key calls inf `inf_label`.
    """
    destination = destination_for(index, path, VALUE_FORMATS)
    write_node_values(index, columns, destination, title=title, inf_label=inf_label)


def write_edges(
    index: BaseIndex,
    path: str | os.PathLike[str],
    columns: Any = None,
    *,
    title: str | None = None,
    inf_label: str | None = None,
) -> None:
    """Save `index.edge_frame(columns)`, in the formats of `write_nodes`."""
    destination = destination_for(index, path, VALUE_FORMATS)
    write_edge_values(index, columns, destination, title=title, inf_label=inf_label)


def destination_for(
    index: BaseIndex, path: str | os.PathLike[str], formats: tuple[str, ...]
) -> Destination:
    """Return a destination that is not the index's own file."""
    inputs = [] if index.file is None else [str(index.file)]
    return Destination(os.fspath(path), None, formats, inputs)


def check_format(index: BaseIndex, format: str) -> None:
    """Raise before any long work if the coordinates or packages for `format` are missing."""
    if format in _MAP_NAMES:
        coordinates(index, _MAP_NAMES[format])
    for package, extra in _PACKAGES.get(format, {}).items():
        require(package, extra)


def write_node_values(
    index: BaseIndex,
    columns: Mapping[str, Any],
    destination: Destination,
    *,
    title: str | None = None,
    inf_label: str | None = None,
) -> None:
    """Write a row per node, with `columns` after its id and coordinates."""
    from splz.outputs.frames import node_frame

    style = Style(title=title, inf_label=inf_label)
    _write(index, node_frame(index, columns, False), columns, "nodes", destination, style)


def write_edge_values(
    index: BaseIndex,
    columns: Mapping[str, Any],
    destination: Destination,
    *,
    title: str | None = None,
    inf_label: str | None = None,
) -> None:
    """Write a row per edge, with `columns` after its number, ends and attributes."""
    import pandas as pd

    from splz.outputs.frames import edge_columns, edge_frame

    style = Style(title=title, inf_label=inf_label)
    if destination.format == "png":
        frame = pd.DataFrame(edge_columns(index, columns), index=pd.RangeIndex(index.edge_count))
    else:
        frame = edge_frame(index, columns, False)
    _write(index, frame, columns, "edges", destination, style)


def _write(
    index: BaseIndex,
    frame: pd.DataFrame,
    columns: Mapping[str, Any] | None,
    layer: str,
    destination: Destination,
    style: Style,
) -> None:
    check_format(index, destination.format)
    if destination.format == "png":
        from splz.outputs.value_map import value_png

        values = {str(name): frame[name].array for name in ([] if columns is None else columns)}
        destination.write([value_png(index, layer, values, style)])
    else:
        destination.write(encode_frame(index, frame.reset_index(), destination.format, layer))


def encode_frame(
    index: BaseIndex, frame: pd.DataFrame, format: str, layer: str, lines: Lines | None = None
) -> Iterable[str | bytes]:
    """Return the pieces of a table's file. Its rows are all "nodes", all "edges", or `lines`."""
    from splz.outputs import frames, layers

    if format == "csv":
        return frame_csv(frame)
    if format == "parquet" and not layers.parquet_has_geometry(index):
        return [layers.parquet(frame)]
    if lines is None:
        lines = _node_points(index) if layer == "nodes" else edge_lines(index)
        if missing := np.count_nonzero(lines.counts == 0):
            message = f"{missing:,} of {len(lines):,} {layer} have no known place, so no geometry"
            warn(message)
    if format == "geojson":
        return frame_geojson(index, frame, lines)
    if layer == "nodes":
        frame = frames.with_points(index, frame)
    else:
        frame = frames.with_lines(index, frame, lines)
    if format == "parquet":
        return [layers.parquet(frame)]
    return [layers.geopackage(frame, layer, index._stored.origin["credit"])]


def _node_points(index: BaseIndex) -> Lines:
    coords = coordinates(index, "a layer")
    located = ~np.isnan(coords[:, 0])
    return Lines(starts(located), coords[located])
