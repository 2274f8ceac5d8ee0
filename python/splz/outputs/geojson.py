"""Nodes, edges, trees and routes as GeoJSON, a piece at a time."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from splz.analysis.road_lines import route_points, tree_lines
from splz.geo.lines import Lines, Points, cut_at_180
from splz.geo.projection import WGS84, coordinates, system_of, transform, within_180
from splz.outputs.tables import pieces
from splz.queries.index import BaseIndex
from splz.queries.tree_rows import TreeRows
from splz.system.warning import warn
from splz.values.conversion import FIRST_GAP, is_missing

if TYPE_CHECKING:
    import pandas as pd

_Object = dict[str, Any]
#: Gives the columns for the features with some numbers.
_Properties = Callable[[NDArray[Any]], dict[str, list[Any]]]

_encode = json.JSONEncoder(
    allow_nan=False, check_circular=False, separators=(",", ":"), default=str
).encode


def tree_geojson(index: BaseIndex, rows: TreeRows) -> Iterator[str]:
    """Yield a line for the edge that leads to each node, as it is travelled."""
    rows = rows.take(rows.predecessors >= 0)
    _warn_of_gaps(index, rows.nodes, "their edges have no geometry")

    def properties(piece: NDArray[Any]) -> dict[str, list[Any]]:
        return {
            "node": _json_ids(index, rows.nodes[piece]),
            "predecessor": _json_ids(index, rows.predecessors[piece]),
            "edge": rows.edges[piece].tolist(),
            "distance": rows.distances[piece].tolist(),
        }

    return _collection(index, tree_lines(index, rows), properties)


def route_geojson(index: BaseIndex, route: TreeRows) -> Iterator[str]:
    """Yield one line along a route."""
    _warn_of_gaps(index, route.nodes, "the line skips them")
    points, nodes = route_points(index, route), _json_ids(index, route.nodes)
    properties = {
        "origin": [nodes[0]],
        "destination": [nodes[-1]],
        "distance": [float(route.distances.max())],
        "nodes": [nodes],
        "edges": [route.edges[route.edges >= 0].tolist()],
    }
    return _collection(index, Lines(np.array([0, len(points)]), points), lambda _: properties)


def frame_geojson(index: BaseIndex, frame: pd.DataFrame, lines: Lines) -> Iterator[str]:
    """Yield a feature per row. A line of one point becomes a point."""
    return _collection(index, lines, _properties(frame))


def layer_geojson(layer: Any) -> Iterator[str]:
    """Yield a feature per row of a GeoDataFrame, in WGS 84 if its system is known."""
    shapes, system = layer.geometry, None
    if shapes.crs is not None:
        shapes, system = shapes.to_crs(WGS84), WGS84
    shapes = np.asarray(shapes, object)

    def geometries(piece: NDArray[Any]) -> list[_Object | None]:
        return [shape.__geo_interface__ if shape else None for shape in shapes[piece]]

    properties = _properties(layer.drop(columns=layer.geometry.name))
    return _features(_crs_member(system, False), len(layer), geometries, properties)


def _properties(frame: pd.DataFrame) -> _Properties:
    # JavaScript reads every number as a double, which would change a large id.
    is_large = {
        name: column.dtype.kind in "iu"
        and not column.dropna().between(1 - FIRST_GAP, FIRST_GAP - 1).all()
        for name, column in frame.items()
    }

    def properties(piece: NDArray[Any]) -> dict[str, list[Any]]:
        return {
            str(name): [_json_value(value, is_large[name]) for value in column.tolist()]
            for name, column in frame.iloc[piece].items()
        }

    return properties


def _json_value(value: Any, as_text: bool) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if is_missing(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return str(value) if as_text else value


def _warn_of_gaps(index: BaseIndex, nodes: NDArray[Any], consequence: str) -> None:
    if missing := np.count_nonzero(np.isnan(coordinates(index, "GeoJSON")[nodes, 0])):
        message = f"{missing:,} of {len(nodes):,} nodes have no coordinates, so {consequence}"
        warn(message)


def _json_ids(index: BaseIndex, positions: NDArray[Any]) -> list[Any]:
    """Return ids as text if any in the network is too large for readers that parse doubles."""
    ids, nodes = index.nodes[positions].tolist(), index.nodes
    is_exact = index.ids.is_text or max(-int(nodes[0]), int(nodes[-1])) < FIRST_GAP
    return list(ids if is_exact else map(str, ids))


def _collection(index: BaseIndex, lines: Lines, properties: _Properties) -> Iterator[str]:
    """Yield a feature per line."""
    system, xy = system_of(index), lines.xy
    if index.geographic:
        if system != WGS84 and find_spec("pyproj") is not None:
            system, xy = WGS84, transform(xy, system, WGS84)
        lines = Lines(lines.first, within_180(xy))
    member = _crs_member(system, index.geographic)
    return _features(member, len(lines), lambda at: _geometries(index, lines.take(at)), properties)


def _features(
    crs_member: str,
    count: int,
    geometries: Callable[[NDArray[Any]], Iterable[_Object | None]],
    properties: _Properties,
) -> Iterator[str]:
    yield f'{{"type":"FeatureCollection",{crs_member}"features":['
    for number, piece in enumerate(pieces(np.arange(count))):
        columns = properties(piece)
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        features = [
            {"type": "Feature", "geometry": geometry, "properties": row}
            for geometry, row in zip(geometries(piece), rows, strict=True)
        ]
        yield (",\n" if number else "\n") + _encode(features)[1:-1]
    yield "\n]}\n"


def _geometries(index: BaseIndex, lines: Lines) -> Iterable[_Object | None]:
    points, across = lines.xy.tolist(), set(lines.across_180().tolist() if index.geographic else ())
    for at, (start, end) in enumerate(pairwise(lines.first.tolist())):
        yield _geometry(cut_at_180(points[start:end]) if at in across else [points[start:end]])


def _geometry(parts: list[Points]) -> _Object | None:
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    if len(parts[0]) > 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "Point", "coordinates": parts[0][0]} if parts[0] else None


def _crs_member(system: str | None, is_geographic: bool) -> str:
    """Mark other coordinates than WGS 84 as the 2008 format did, where null means unknown."""
    if system == WGS84:
        return ""
    name = "in an unknown system" if system is None else system
    name = name if len(name) < 80 else "in another system"
    fault = "not in WGS 84" if is_geographic else "not longitude and latitude"
    advice = "; install pyproj to convert them" if is_geographic else ""
    warn(
        f"the coordinates are {fault} but {name}; "
        f"they are written unchanged, so a web map will misplace them{advice}"
    )
    if system is None:
        return '"crs":null,'
    name = re.sub(r"(?i)^epsg:", "urn:ogc:def:crs:EPSG::", system)
    return f'"crs":{_encode({"type": "name", "properties": {"name": name}})},'
