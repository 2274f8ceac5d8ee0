"""Ties points, such as homes or schools, to the nearest spots on the edges."""

import math
import numbers
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz import _core
from splz._stored.sections import Stored
from splz.analysis.road_lines import edge_lines
from splz.analysis.snapping import check_snapping, given_points, in_system_of
from splz.errors import InputError
from splz.geo.nearest_nodes import check_points
from splz.geo.projection import WGS84, coordinates, system_of
from splz.places import Places, Source
from splz.places.units import metres_per_unit, weight_unit
from splz.queries.index import BaseIndex
from splz.system.warning import warn
from splz.values.conversion import first_true, show, whole_numbers
from splz.values.names import find, listing

#: Metres per second, at 5 km/h.
_WALKING_SPEED = 5 / 3.6
#: A point is far from the roads at this many metres, and so many of the farthest are named.
_FAR, _MOST_NAMED = 500, 3
#: The usual names of a table's coordinates. All but the last are degrees.
_COORDINATES = (
    ("lon", "lat"),
    ("longitude", "latitude"),
    ("lng", "lat"),
    ("long", "lat"),
    ("x", "y"),
)

#: Per open index, the search tree of its default edges for each `component`.
_locators: WeakKeyDictionary[Stored, dict[str, _core.Locator]] = WeakKeyDictionary()


@dataclass(frozen=True)
class _Points:
    """The user's points in the network's system, with what they are called and look like."""

    xy: NDArray[np.float64]
    ids: Any
    labels: Any
    geometry: Any = None


def locate(
    index: BaseIndex,
    points: Any,
    y: Any,
    id: Any,
    access_cost: Any,
    max_distance: float,
    edges: Any,
    component: str,
) -> Places:
    """Carry out `Index.locate`."""
    coordinates(index, "locate")
    check_snapping(max_distance, component)
    if access_cost is not None and not (
        isinstance(access_cost, numbers.Real) and 0 <= float(access_cost) < math.inf
    ):
        raise InputError(f"access_cost must be a number of at least 0, not {show(access_cost)}")
    given, stored = _read_points(index, points, y, id), index._stored
    has_xy = ~np.isnan(given.xy).any(axis=1)
    check_points(given.xy, has_xy, index.geographic, lambda at: show(given.ids[at]))
    locator = _locator(index, edges, component)
    spots = locator.locate(given.xy.ravel(), index._threads)
    is_found = spots.distance <= max_distance
    metres = metres_per_unit(stored)
    _warn_of_gaps(index, given, spots.distance, max_distance, metres)

    unit = weight_unit(stored) if access_cost is None else None
    if unit is not None:
        access_cost = metres / unit.size / (_WALKING_SPEED if unit.kind == "time" else 1)
    elif access_cost is None and spots.distance[is_found].any():
        warn(
            f"the unit of the weight {show(stored.origin['weight'] or 'weight')} is not known, so "
            "the way from a point to its edge costs nothing; set access_cost to what "
            f"{'a metre' if index.geographic else 'a unit of the coordinates'} costs, or to 0"
        )
    tail, head = stored.edges.ends()
    nearer_end = np.where(spots.fraction > 0.5, head[spots.edge], tail[spots.edge])
    names = given.ids, given.labels, given.geometry
    return Places(
        edge=np.where(is_found, spots.edge, -1),
        fraction=np.where(is_found, spots.fraction, np.nan),
        distance=spots.distance,
        access=np.where(is_found, spots.distance * float(access_cost or 0), np.inf),
        points=given.xy,
        spots=np.where(is_found[:, None], spots.at.reshape(-1, 2), np.nan),
        _node=np.where(is_found, nearer_end, -1).astype(np.int32),
        _row=np.arange(len(given.xy)),
        _source=Source(stored.fingerprint, locator.twins, unit, system_of(index), *names),
    )


def _read_points(index: BaseIndex, points: Any, y: Any, id: Any) -> _Points:
    geometry, is_table = None, isinstance(points, pd.Series | pd.DataFrame)
    if isinstance(points, Places):
        source, rows = points._source, points._row.ravel()
        xy = in_system_of(index, points.points.reshape(-1, 2), source.crs)
        geometry = None if source.geometry is None else source.geometry[rows]
        if id is None:
            return _Points(xy, points.ids, source.labels[rows], geometry)
    elif y is None and isinstance(points, pd.DataFrame) and not hasattr(points, "crs"):
        xy = _table_points(index, points)
    else:
        xy = given_points(index, points, y, "locate")
        if is_table and y is None:
            geometry = points.geometry.array.copy()
    labels = points.index if is_table else pd.RangeIndex(len(xy))
    ids = labels if id is None else _ids(points, id, len(xy))
    if (at := first_true(ids.duplicated())) is not None:
        advice = "name a column of distinct ids as id, or call reset_index() first"
        raise InputError(
            f"several points have the id {show(ids[at])}, as in rows "
            f"{int(np.argmax(ids.isin([ids[at]])))} and {at}; "
            + (advice if id is None else "each needs its own")
        )
    return _Points(np.array(xy, order="C"), ids, labels, geometry)


def _table_points(index: BaseIndex, table: pd.DataFrame) -> NDArray[np.float64]:
    names = [name for name in table.columns if isinstance(name, str)]
    for pair in _COORDINATES:
        x, y = (find(names, name) for name in pair)
        if x and y:
            xy = given_points(index, table[x], table[y], "locate")
            is_projected = not index.geographic and system_of(index) is not None
            return in_system_of(index, xy, WGS84 if is_projected and pair != ("x", "y") else None)
    raise InputError(
        f"the table has neither geometry nor columns such as lon and lat, only {listing(names)}; "
        "pass its coordinates as locate(x, y)"
    )


def _ids(points: Any, id: Any, count: int) -> Any:
    if np.ndim(id) == 0:
        columns = list(getattr(points, "columns", ()))
        if id not in columns:
            known = (
                f"they have {listing(map(str, columns))}" if columns else "pass the ids themselves"
            )
            raise InputError(f"the points have no column {show(id)} for their ids; {known}")
        id = points[id]
    ids = pd.Index(id)
    if len(ids) != count:
        raise InputError(f"there are {len(ids):,} ids for {count:,} points")
    if ids.nlevels == 1 and (at := first_true(ids.isna())) is not None:
        raise InputError(f"the id of the point in row {at} is missing")
    return ids


def _locator(index: BaseIndex, edges: Any, component: str) -> _core.Locator:
    """Return the search tree. A scenario has that of its first index: closures move no point."""
    stored = index._stored.first
    known = _locators.setdefault(stored, {})
    if edges is None and component in known:
        return known[component]
    data, (tail, head) = _core.edge_data(stored.core), stored.edges.ends()
    back = data.weight if data.reverse_weight is None else data.reverse_weight
    directions = np.isfinite(data.weight).astype(np.int8) + (np.isfinite(back) & data.two_way)
    lines = edge_lines(index)
    qualify = lines.counts > 0
    if edges is not None:
        qualify &= _edge_mask(index, edges)
    elif "off_street" in stored.edges.attribute_names:
        on_street = qualify & (stored.edges.attribute("off_street") != 1)
        qualify = on_street if on_street.any() else qualify
    if not qualify.any():
        raise InputError("there is no edge with coordinates to put the points on")
    if component == "largest":
        if stored.is_detached_scenario and not directions.all():
            warn(
                "this scenario was saved or pickled without its first index, so points near its "
                "closed edges move to open ones; to cut them off, locate them on the first index"
            )
        members = stored.core.largest_component()
        qualify &= members[tail] & members[head] & (directions > 0)
        if not qualify.any():
            raise InputError(
                "no edge that qualifies lies in the largest strong component; pass component='any'"
            )
        if 2 * (size := np.count_nonzero(members)) < len(members):
            warn(
                f"the largest strong component has only {size:,} of {len(members):,} nodes, and "
                "points are put on its edges alone; component='any' allows all"
            )
    locator = _core.Locator(
        first=lines.first.astype(np.uint32),
        xy=lines.xy.ravel(),
        geographic=index.geographic,
        tail=tail.astype(np.uint32),
        head=head.astype(np.uint32),
        one_way=~data.two_way | (directions == 1),
        qualify=qualify,
    )
    return locator if edges is not None else known.setdefault(component, locator)


def _edge_mask(index: BaseIndex, edges: Any) -> NDArray[np.bool_]:
    count = index.edge_count
    if getattr(getattr(edges, "dtype", None), "kind", None) == "b":
        edges = index._stored.edge_labels.in_edge_order(edges, "edges")
    given = np.asarray(list(edges) if isinstance(edges, set | frozenset) else edges)
    if given.dtype.kind == "b" and given.shape == (count,):
        return given
    listed = whole_numbers(given.ravel()) if given.size else np.empty(0, np.int64)
    if given.dtype.kind == "b" or listed is None or ((listed < 0) | (listed >= count)).any():
        raise InputError(
            f"edges must be a mask of shape ({count},), or edge numbers from 0 to {count - 1:,}"
        )
    mask = np.zeros(count, np.bool_)
    mask[listed] = True
    return mask


def _warn_of_gaps(
    index: BaseIndex, given: _Points, distance: NDArray[Any], max_distance: float, metres: float
) -> None:
    """Name the points that have no coordinates, and those far from any edge."""
    total, suffix = len(distance), " m" * (metres == 1 and system_of(index) is not None)
    if len(missing := np.flatnonzero(np.isnan(distance))):
        warn(
            f"{len(missing):,} of {total:,} points have an empty or missing geometry, such as "
            f"{show(given.ids[missing[0]])}; they keep their rows, and reach nothing"
        )
    bound = _FAR / metres if max_distance == math.inf else max_distance
    if not len(far := np.flatnonzero(distance > bound)):
        return
    worst = far[np.argsort(-distance[far], kind="stable")[:_MOST_NAMED]]
    named = ", ".join(f"{show(given.ids[at])} at {distance[at]:,.0f}{suffix}" for at in worst)
    message = (
        f"{len(far):,} of {total:,} points are beyond max_distance, and reach nothing: {named}"
        if max_distance < math.inf
        else f"{len(far):,} of {total:,} points are far from any road, over {bound:,.0f}{suffix}: "
        f"{named}; max_distance cuts such points off"
    )
    coords = coordinates(index, "locate")
    low, high = np.nanmin(coords, axis=0), np.nanmax(coords, axis=0)
    is_inside, would_be = (
        ((low <= xy) & (xy <= high)).all(axis=1) for xy in (given.xy[far], given.xy[far, ::-1])
    )
    if (would_be & ~is_inside).mean() > 0.5:
        order = "longitude and latitude" if index.geographic else "x and y"
        message += f". Are {order} swapped? The other way round, they lie within the network"
    warn(message)
