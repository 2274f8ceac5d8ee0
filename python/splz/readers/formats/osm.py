"""OpenStreetMap extracts, as PBF or XML. The decoding and the rules are in `rust/osm`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.network import Network
from splz.readers.credit import OSM_CREDIT
from splz.readers.options import ReadOptions
from splz.readers.text.files import UNDECODABLE, first_bytes, plain_name, text_chunks
from splz.system.resources import free_memory, thread_count
from splz.system.warning import warn
from splz.values.conversion import objects, show
from splz.values.names import listing

_ACTIVITIES = {"drive": "driving", "bike": "cycling", "walk": "walking"}
_TIME_BACK = "reverse_travel_time"
_WEIGHT_UNITS = {"travel_time": "seconds", "length": "metres"}
_OTHER_FORMATS_OPTIONS = (
    *("source", "target", "nodes", "node_id", "x", "y", "crs"),
    *("delimiter", "decimal", "columns", "reverse_weight", "layer"),
)
_PBF_START = b"\x0a\x09OSMHeader"


@dataclass(frozen=True)
class Request:
    """The checked options, which Rust reads by name."""

    mode: str
    speeds: list[tuple[str, float]]
    simplify: bool
    bbox: list[float] | None
    threads: int
    free_memory: int


def read_osm(path: Path, options: ReadOptions) -> Network:
    """Read the roads that `options.mode` may use."""
    request, weight = _request(options), _weight_name(options.weight)
    open_xml = _xml_opener(path, options.encoding)
    network = _core.parse_osm(str(path), path, open_xml, request)
    if not len(network.tail):
        raise InputError(f"{path}: {_why_empty(network, request)}")
    if open_xml and (lost := next((name for name in network.names if UNDECODABLE in name), None)):
        warn(f"{path}: letters of names such as {show(lost)} are lost; set encoding")

    two_way = network.road_is_two_way[network.road] | (options.directed is False)
    columns = _columns(network)
    attributes = _chosen(columns, options.attributes)
    lacks_way_back = "travel_time" in attributes and _TIME_BACK in columns.keys() - attributes
    notes = [_ACTIVITIES[request.mode], f"weight {weight} in {_WEIGHT_UNITS[weight]}"]
    if options.directed is False:
        notes.append("one-way rules ignored")
    if network.cut_roads:
        notes.append(f"{_count(network.cut_roads, 'way')} cut at the edge")
    if network.turn_restrictions:
        notes.append(f"{_count(network.turn_restrictions, 'turn restriction')} not applied")
    ids = NodeIds(network.node_id)
    no_through = network.node_id[network.barriers]
    if options.no_through is not None:
        no_through = np.append(no_through, network.node_id[ids.positions(options.no_through)])
    return Network(
        ids,
        network.tail,
        network.head,
        columns[weight],
        directed=~two_way,
        no_through=no_through,
        coords=network.node_xy.reshape(-1, 2),
        crs="EPSG:4326",
        origin=f"OpenStreetMap {path.name} ({'; '.join(notes)})",
        reverse_weight=columns.get(f"reverse_{weight}"),
        attributes=attributes,
        reverse_names={"travel_time": _TIME_BACK} if lacks_way_back else None,
        shapes=Shapes(network.first_bend, network.bends.reshape(-1, 2))
        if len(network.bends)
        else None,
        source_file=path.name,
        weight_name=weight,
        credit=OSM_CREDIT,
    )


def _request(options: ReadOptions) -> Request:
    options.refuse("an OpenStreetMap file", *_OTHER_FORMATS_OPTIONS)
    if options.tolerance:
        options.refuse("an OpenStreetMap file, whose ways share their nodes", "tolerance")
    if isinstance(options.directed, str):
        options.refuse("an OpenStreetMap file, whose tags give the directions", "directed")
    if not isinstance(options.mode, str) or options.mode not in _ACTIVITIES:
        raise InputError(f"mode must be one of {listing(_ACTIVITIES)}, not {show(options.mode)}")
    if not isinstance(options.simplify, bool | np.bool_):
        raise InputError(f"simplify must be True or False, not {show(options.simplify)}")
    return Request(
        mode=options.mode,
        speeds=_speeds(options.speeds),
        simplify=bool(options.simplify),
        bbox=None if options.bbox is None else _bbox(options.bbox),
        threads=thread_count(None),
        free_memory=free_memory(),
    )


def _weight_name(weight: object) -> str:
    if weight is None:
        return "travel_time"
    if not isinstance(weight, str) or weight not in _WEIGHT_UNITS:
        raise InputError(
            f"the weight of an OpenStreetMap file is 'travel_time' or 'length', not {show(weight)}"
        )
    return weight


def _speeds(speeds: Any) -> list[tuple[str, float]]:
    if speeds is None:
        return []
    if not hasattr(speeds, "items"):
        raise InputError(
            f"speeds must map highway classes to km/h, like {{'primary': 50}}, not {show(speeds)}"
        )
    classes = _core.osm_classes()
    for name, kmh in speeds.items():
        if name not in classes:
            raise InputError(f"speeds: there is no class {show(name)}; use {listing(classes)}")
        is_number = isinstance(kmh, numbers.Real) and not isinstance(kmh, bool)
        if not (is_number and 0 < kmh < math.inf):
            raise InputError(f"speeds: {show(name)} must be km/h above 0, not {show(kmh)}")
    return [(str(name), float(kmh)) for name, kmh in speeds.items()]


def _bbox(bbox: Any) -> list[float]:
    try:
        west, south, east, north = map(float, () if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    # A box may span longitude 180. One that would then be wider than half the globe is a slip.
    is_ordered = west < east or 180 < west - east < 360
    if not (is_ordered and max(abs(west), abs(east)) <= 180 and -90 <= south < north <= 90):
        raise InputError(f"bbox must be (west, south, east, north) in degrees, not {show(bbox)}")
    return [west, south, east, north]


def _xml_opener(path: Path, encoding: str | None) -> Callable[[], Iterator[str]] | None:
    """Return what yields the file's text, or None for PBF. The content decides, then the name."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not an OpenStreetMap file")
    start = first_bytes(path)[:1000]
    if not start:
        raise InputError(f"{path}: the file is empty")
    if start.startswith(_PBF_START, 4):
        with path.open("rb") as stored:
            if not start.startswith(stored.read(4)):
                raise InputError(f"{path}: a PBF file is compressed already; unpack this one first")
        return None
    if plain_name(path).endswith(".pbf") and not start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(
        b"<"
    ):
        return None
    return lambda: text_chunks(path, encoding)


def _why_empty(network: _core.OsmNetwork, request: Request) -> str:
    problem = f"there are no roads for {_ACTIVITIES[request.mode]} (mode {request.mode!r})"
    if not network.ways_seen:
        return f"{problem}: the file has no ways at all, and may have been filtered or cut short"
    if request.bbox is not None:
        return f"{problem} within the bbox {tuple(request.bbox)}, which is west, south, east, north"
    if network.cut_roads:
        return (
            f"{problem}: the file lacks the nodes of its {_count(network.cut_roads, 'road')}; "
            "export the ways together with their nodes"
        )
    return f"{problem} among its {_count(network.ways_seen, 'way')}; try another mode"


def _columns(network: _core.OsmNetwork) -> dict[str, NDArray[Any]]:
    names = objects(name or None for name in network.names)
    columns: dict[str, NDArray[Any]] = {
        "length": network.length,
        "travel_time": network.time,
        "osm_id": network.road_id[network.road],
        "highway": objects(_core.osm_classes())[network.road_class[network.road]],
        "name": names[network.road_name[network.road]],
    }
    if (network.reverse_time != network.time).any():
        columns[_TIME_BACK] = network.reverse_time
    return columns


def _chosen(columns: Mapping[str, NDArray[Any]], wanted: Any) -> Mapping[str, NDArray[Any]]:
    """Apply the option `attributes`."""
    if wanted is None:
        return columns
    known = {_TIME_BACK: columns["travel_time"], **columns}
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in wanted:
        if name not in known:
            raise InputError(
                f"an OpenStreetMap file gives no attribute {show(name)}, only {listing(known)}"
            )
    return {name: known[name] for name in wanted}


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
