"""OpenStreetMap extracts, as PBF or XML. The decoding and the rules are in `rust/osm`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.network import Network
from splz.network.turns import Turns
from splz.readers.credit import OSM_CREDIT
from splz.readers.options import ReadOptions
from splz.readers.text.files import UNDECODABLE, first_bytes, plain_name, text_chunks
from splz.system.resources import free_memory, thread_count
from splz.system.warning import warn
from splz.values.conversion import objects, show
from splz.values.names import listing

_ACTIVITIES = {"drive": "driving", "bike": "cycling", "walk": "walking"}
_TIME_BACK = "reverse_travel_time"
#: The attributes that are kept unless others are asked for. Any other name is a tag's key.
_USUAL = ("length", "travel_time", "osm_id", "highway", "name", _TIME_BACK)
_OFF_STREET = "off_street"
#: Why a restriction is not applied, in the order of Rust's `Outcome`.
_CAUSES = ("for other traffic", "conditional", "on closed roads", "cut at the edge", "broken")
#: The rules for delays that are not seconds, and so must be finite and above 0.
_SPEED_RULES = ("limit_share", "class_share", "unpaved_speed")
_TURN_RULES = ("left_turn", "right_turn", "u_turn")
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
    own_speed: float | None
    delays: list[tuple[str, float]] | None
    restrictions: bool
    ignore_one_way: bool
    tags: list[str]
    simplify: bool
    bbox: list[float] | None
    threads: int
    free_memory: int


def read_osm(path: Path, options: ReadOptions) -> Network:
    """Read the roads that `options.mode` may use."""
    request, weight = _request(options), _weight_name(options.weight)
    asked = request
    if request.delays is not None and weight == "length":
        warn("the weight is length, so delays change only the attribute 'travel_time'")
        request = replace(request, delays=[*request.delays, *((name, 0) for name in _TURN_RULES)])
    open_xml = _xml_opener(path, options.encoding)
    network = _core.parse_osm(str(path), path, open_xml, request)
    if not len(network.tail):
        raise InputError(f"{path}: {_why_empty(network, request)}")
    texts = (value for _, values, _ in network.tags for value in values)
    if open_xml and (lost := next((text for text in texts if UNDECODABLE in text), None)):
        warn(f"{path}: letters of names such as {show(lost)} are lost; set encoding")

    attributes = _attributes(path, network, request, options.attributes)
    has_time_back = bool((network.reverse_time != network.time).any())
    lacks_way_back = has_time_back and "travel_time" in attributes and _TIME_BACK not in attributes
    is_timed, rules = weight == "travel_time", Turns(*network.turns)
    ids = NodeIds(network.node_id)
    no_through = network.node_id[network.barriers]
    if options.no_through is not None:
        no_through = np.append(no_through, network.node_id[ids.positions(options.no_through)])
    return Network(
        ids,
        network.tail,
        network.head,
        network.time if is_timed else network.length,
        directed=~network.road_is_two_way[network.road],
        no_through=no_through,
        coords=network.node_xy.reshape(-1, 2),
        crs="EPSG:4326",
        origin=f"OpenStreetMap {path.name} ({'; '.join(_notes(network, asked, weight))})",
        reverse_weight=network.reverse_time if is_timed and has_time_back else None,
        attributes=attributes,
        reverse_names={"travel_time": _TIME_BACK} if lacks_way_back else None,
        shapes=Shapes(network.first_bend, network.bends.reshape(-1, 2))
        if len(network.bends)
        else None,
        source_file=path.name,
        weight_name=weight,
        credit=OSM_CREDIT,
        turn_rules=rules,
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
    is_one_speed = options.mode != "drive" and _is_number(options.speeds)
    computed = {*_USUAL, _OFF_STREET} - {"name"}
    return Request(
        mode=options.mode,
        speeds=[] if is_one_speed else _speeds(options.speeds),
        own_speed=_kmh(options.speeds, "speeds") if is_one_speed else None,
        delays=_delays(options.delays),
        restrictions=options.turns is not False and options.directed is not False,
        ignore_one_way=options.directed is False,
        tags=[name for name in _wanted(options.attributes) if name not in computed],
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


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _kmh(value: Any, name: str) -> float:
    if not (_is_number(value) and 0 < value < math.inf):
        raise InputError(f"{name} must be km/h above 0, not {show(value)}")
    return float(value)


def _speeds(speeds: Any) -> list[tuple[str, float]]:
    if speeds is None:
        return []
    if not hasattr(speeds, "items"):
        raise InputError(
            f"speeds must map highway classes to km/h, like {{'primary': 50}}, not {show(speeds)}; "
            "one speed will do for the modes 'walk' and 'bike'"
        )
    classes = _core.osm_classes()
    for name, _ in speeds.items():
        if name not in classes:
            raise InputError(f"speeds: there is no class {show(name)}; use {listing(classes)}")
    return [(str(name), _kmh(kmh, f"speeds: {show(name)}")) for name, kmh in speeds.items()]


def _delays(delays: Any) -> list[tuple[str, float]] | None:
    """Return the rules that differ from the usual ones, or None for no delays."""
    if isinstance(delays, bool | np.bool_ | None):
        return [] if delays else None
    if not hasattr(delays, "items"):
        raise InputError(
            f"delays must be True, False or a mapping like {{'signal': 10}}, not {show(delays)}"
        )
    rules = _core.osm_delays()
    for name, value in delays.items():
        if name not in rules:
            raise InputError(f"delays: there is no rule {show(name)}; use {listing(rules)}")
        is_speed = name in _SPEED_RULES
        if not (_is_number(value) and (0 < value < math.inf if is_speed else value >= 0)):
            kind = "a number above 0" if is_speed else "0 or more seconds"
            raise InputError(f"delays: {show(name)} must be {kind}, not {show(value)}")
    return [(str(name), float(value)) for name, value in delays.items()]


def _wanted(attributes: Any) -> list[str]:
    """Return the names in the option `attributes`."""
    if attributes is None:
        return list(_USUAL)
    names = [attributes] if isinstance(attributes, str) else list(attributes)
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"an OpenStreetMap file gives no attribute {show(name)}; name a tag")
    return list(dict.fromkeys(names))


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


def _attributes(
    path: Path, network: _core.OsmNetwork, request: Request, wanted: Any
) -> dict[str, NDArray[Any]]:
    """Apply the option `attributes`."""
    tags = dict(zip(request.tags, network.tags, strict=True))
    of_edge = {
        "length": network.length,
        "travel_time": network.time,
        _TIME_BACK: network.reverse_time,
    }
    of_road: dict[str, NDArray[Any]] = {
        "osm_id": network.road_id,
        "highway": objects(_core.osm_classes())[network.road_class],
        _OFF_STREET: network.road_is_off_street,
    }
    for key, (positions, values, is_in_file) in tags.items():
        if not is_in_file and key not in _USUAL:
            raise InputError(
                f"{path}: there is no attribute {show(key)}, since no way has this tag; "
                f"beside any tag, there are {listing(_USUAL)}"
            )
        of_road[key] = objects(value or None for value in values)[positions]
    names = _wanted(wanted)
    if wanted is None and np.array_equal(network.reverse_time, network.time):
        names.remove(_TIME_BACK)
    # `Index.locate` needs it, whatever else was asked for.
    if network.road_is_off_street[network.road].any():
        names.append(_OFF_STREET)
    return {
        name: of_edge[name] if name in of_edge else of_road[name][network.road] for name in names
    }


def _notes(network: _core.OsmNetwork, request: Request, weight: str) -> Iterator[str]:
    """Yield what the description says of how the file was read."""
    yield _ACTIVITIES[request.mode]
    yield f"weight {weight} in {_WEIGHT_UNITS[weight]}"
    if request.own_speed is not None:
        yield f"at {request.own_speed:g} km/h"
    if request.delays is not None:
        changes = ", ".join(f"{name}={value:g}" for name, value in request.delays)
        yield f"with delays, {changes}" if changes else "with delays"
    elif request.mode == "drive" and weight == "travel_time":
        yield "at the speed limits unless delays=True"
    if request.ignore_one_way:
        yield "one-way rules ignored"
    if network.cut_roads:
        yield f"{_count(network.cut_roads, 'way')} cut at the edge"
    applied, *left_out, unwanted = network.restrictions
    if applied:
        yield f"{_count(applied, 'turn restriction')} applied"
    if total := sum(left_out) + unwanted:
        counts = zip(left_out, _CAUSES, strict=True)
        causes = "".join(f", {count:,} {cause}" for count, cause in counts if count)
        yield f"{_count(total, 'turn restriction')} not applied{causes.replace(',', ':', 1)}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
