"""From zones to the nodes at which their trips start and end."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.readers.opening import open_table
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.readers.text.files import as_path, find_file
from splz.readers.text.headers import NoHeaderError
from splz.readers.trips.rows import Trips
from splz.system.warning import warn
from splz.values.conversion import as_ids, objects, show
from splz.values.names import find

#: Per zone, as text, the nodes that could stand for it.
_Candidates = dict[str, list[Any]]
_ZONE_NAMES, _NODE_NAMES = ("zone_id", "zone", "taz"), ("node_id", "node", "centroid")


def at_nodes(trips: Trips, file: Path, zones: Any, encoding: str | None) -> Trips:
    """Apply the option `zones` of `splz.read_trips`."""
    if zones is False or (zones is None and not trips.names_gmns_zones):
        return trips
    if isinstance(zones, Mapping) or (hasattr(zones, "iloc") and zones.ndim == 1):
        return _mapped(trips, {str(zone): [node] for zone, node in zones.items()}, "zones")
    if zones is not None:
        listed = as_path(zones, "zones, unless it is a mapping,")
        return _mapped(trips, _candidates(_open(listed, encoding)), listed.name)
    if (nodes := find_file(file.parent, "node.csv", "nodes.csv")) is None:
        return replace(trips, notes=(*trips.notes, "zones are node ids"))
    try:
        candidates = _candidates(_open(nodes, encoding))
    except NoHeaderError:
        candidates = {}
    if candidates:
        return _mapped(trips, candidates, nodes.name)
    warn(
        f"{file}: {nodes.name} gives no node a zone_id, so the zones are taken as node ids; "
        "set zones to a table of them, or to False to confirm"
    )
    return trips


def _first_name(header: Any, wanted: tuple[str, ...]) -> str | None:
    return next(filter(None, map(partial(find, header), wanted)), None)


def _open(path: Path, encoding: str | None) -> Table:
    return open_table(
        path,
        ReadOptions(encoding=encoding),
        lambda row: bool(_first_name(row, _ZONE_NAMES) and _first_name(row, _NODE_NAMES)),
        "it needs the columns zone_id and node_id",
    )


def _candidates(table: Table) -> _Candidates:
    """Return each zone's nodes: only its centroids, if any is marked as one."""
    wanted = [_first_name(table.names, each) for each in (_ZONE_NAMES, _NODE_NAMES, ("node_type",))]
    zone, node, *kind = table.load([name for name in wanted if name is not None])
    rows, named = zone.filled()
    if not len(rows):
        return {}
    zones = named.ids()
    kinds = kind[0].values[rows].tolist() if kind else [""] * len(rows)
    members: _Candidates = defaultdict(list)
    centroids: _Candidates = defaultdict(list)
    for name, member, word in zip(map(str, zones), node.ids()[rows].tolist(), kinds, strict=True):
        (centroids if "centroid" in str(word).lower() else members)[name].append(member)
    return {**members, **centroids}


def _mapped(trips: Trips, candidates: _Candidates, source: str) -> Trips:
    def nodes(zones: NDArray[Any]) -> NDArray[Any]:
        distinct, first_rows, numbers = np.unique(zones, return_index=True, return_inverse=True)
        found = [
            node_of(zone, row)
            for zone, row in zip(distinct.tolist(), first_rows.tolist(), strict=True)
        ]
        return as_ids(objects(found), lambda at: f"{source}, zone {show(distinct[at])}")[numbers]

    def node_of(zone: Any, row: int) -> Any:
        options = list(dict.fromkeys(candidates.get(str(zone), ())))
        # In many GMNS networks a zone's centroid is the one of its nodes that has the zone's id.
        options = [node for node in options if str(node) == str(zone)] or options
        if len(options) == 1:
            return options[0]
        fault = f"{len(options):,} nodes, and no single centroid," if options else "no node"
        raise InputError(
            f"{trips.place(row)}: the zone {show(zone)} has {fault} in {source}; "
            "set zones to a table with one node for each zone"
        )

    return replace(
        trips,
        origin=nodes(trips.origin),
        destination=nodes(trips.destination),
        notes=(*trips.notes, f"nodes of the zones from {source}"),
    )
