"""Nodes and edges as data frames, with or without geometry."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from splz.analysis.road_lines import edge_lines
from splz.errors import InputError
from splz.geo.lines import Lines, cut_at_180
from splz.geo.projection import coordinates, system_of
from splz.network.rule_columns import NO_THROUGH, TURN_RULES, U_TURN, rule_columns
from splz.outputs.names import free_name
from splz.outputs.travel_columns import travel_columns
from splz.queries.index import BaseIndex
from splz.system.optional import require
from splz.values.conversion import show
from splz.values.labelled import ids_with_gaps, per_edge, per_node

#: The readers give columns of these names a meaning, so no other column of edges may have one.
_OF_EDGES = ["edge", "source", "target", "geometry", NO_THROUGH, TURN_RULES, U_TURN]


def node_frame(index: BaseIndex, columns: Any, geometry: bool) -> pd.DataFrame:
    """Carry out `Index.node_frame`."""
    coords = index.coords
    table: dict[Any, Any] = {} if coords is None else {"x": coords[:, 0], "y": coords[:, 1]}
    own = ["node", *table, "geometry"]
    table |= given_columns(columns, own, lambda values, name: per_node(values, index.ids, name))
    frame = pd.DataFrame(table, index=pd.RangeIndex(index.node_count))
    frame.index = pd.Index(index.nodes, name="node", copy=True)
    return with_points(index, frame) if geometry else frame


def edge_frame(index: BaseIndex, columns: Any, geometry: bool) -> pd.DataFrame:
    """Carry out `Index.edge_frame`."""
    stored, count = index._stored.edges, index.edge_count
    given = edge_columns(index, columns)
    table: dict[Any, Any] = {
        name: ids_with_gaps(index.ids, ends) if (ends < 0).any() else index.ids.take(ends)
        for name, ends in zip(("source", "target"), stored.ends(), strict=True)
    }
    attributes: dict[str, Any] = {}
    # The oldest files do not know the ends of every edge.
    network = index.graph if (np.array(stored.ends()) >= 0).all() else None
    taken = {*_OF_EDGES, *given, *["directed"] * (network is not None)}
    for name in stored.attribute_names:
        attributes[free_name(name, {*taken, *attributes})] = stored.attribute(name)
    if network is not None:
        table |= travel_columns(network, attributes, taken)
    table |= attributes
    if network is not None:
        table |= rule_columns(network)
    frame = pd.DataFrame(table | given, index=pd.RangeIndex(count)).rename_axis("edge")
    if not geometry:
        return frame
    coordinates(index, "geometry")
    return with_lines(index, frame, edge_lines(index))


def edge_columns(index: BaseIndex, columns: Any) -> dict[Any, Any]:
    """Return a user's columns by edge number."""
    labels = index._stored.edge_labels
    return given_columns(columns, _OF_EDGES, lambda values, name: per_edge(values, labels, name))


def with_points(index: BaseIndex, frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame of all nodes as a GeoDataFrame."""
    coords = coordinates(index, "geometry")
    points = require("shapely", "geo").points(coords)
    points[np.isnan(coords[:, 0])] = None
    return _geo_frame(index, frame, points)


def with_lines(index: BaseIndex, frame: pd.DataFrame, lines: Lines) -> pd.DataFrame:
    """Return a GeoDataFrame with one of `lines` per row, cut where it crosses longitude 180."""
    shapely = require("shapely", "geo")
    shapes = np.full(len(lines), None, object)
    if len(lines.xy):
        shapely.linestrings(lines.xy, indices=lines.owners, out=shapes)
    for at in lines.across_180() if index.geographic else ():
        points = lines.xy[lines.first[at] : lines.first[at + 1]].tolist()
        shapes[at] = shapely.MultiLineString(cut_at_180(points))
    return _geo_frame(index, frame, shapes)


def _geo_frame(index: BaseIndex, frame: pd.DataFrame, shapes: Any) -> pd.DataFrame:
    geopandas = require("geopandas", "geo")
    geometry = geopandas.array.from_shapely(shapes, crs=system_of(index))
    result: pd.DataFrame = geopandas.GeoDataFrame(frame, geometry=geometry)
    return result


def given_columns(columns: Any, own: list[Any], align: Callable[[Any, str], Any]) -> dict[Any, Any]:
    """Return a user's columns by row, having checked that none has a name among `own`."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping | pd.DataFrame):
        raise InputError(
            "columns must map names to values, such as {'load': loads}, "
            f"not be a {type(columns).__name__}"
        )
    if clash := next((name for name in own if name in columns), None):
        raise InputError(f"the table has a column {show(clash)} of its own; choose another name")
    return {name: align(values, f"the column {show(name)}") for name, values in columns.items()}
