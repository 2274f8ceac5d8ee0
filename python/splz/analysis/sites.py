"""Distances between all nodes and a few sites, in either direction of travel."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_index, is_along
from splz.analysis.lookups import pairs_within
from splz.analysis.passes import is_shown
from splz.errors import InputError
from splz.places.terminals import Terminals
from splz.queries.index import BaseIndex
from splz.system import results
from splz.values.conversion import show, whole_number
from splz.values.distance_limits import as_limit, is_list


def nearest_sites(
    index: BaseIndex,
    sites: Any,
    k: int = 1,
    *,
    limit: Any = math.inf,
    direction: Literal["out", "in"] = "out",
    sources: Any = None,
    progress: bool | Literal["auto"] = "auto",
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Return per node the distances of its `k` nearest sites, and where they stand in `sites`.

    Both arrays have the shape (n, k), the nearest site first. Where a node has fewer sites within
    `limit`, they are filled up with inf and `NO_PARENT`. Ties go to the earlier site.

    Args:
        sites: Places, or a node id for each site. Several sites may share a node. With float
            weights, a tie for the last of the k goes first to the route with fewer edges of weight
            zero.
        direction: "out" measures travel from the node to the sites, and "in" from the sites.
        sources: The places or node ids to give rows for. By default all nodes.
        progress: As for the other analyses. This one is a single sweep, and shows no bar.
    """
    check_index(index, "nearest_sites")
    is_shown(progress)
    if is_list(limit):
        raise InputError("nearest_sites takes one limit, not a list; compare its distances instead")
    count = whole_number(k)
    if count is None or count < 1:
        raise InputError(f"k must be an integer of at least 1, not {show(k)}")
    starts = Terminals.of(index._stored, [None] if sites is None else sites)
    if len(starts.shape) > 1:
        raise InputError(f"sites must be a flat list of node ids, not one of shape {starts.shape}")
    # The searches start at the sites, and so run against the direction of travel.
    along, longest = not is_along(index, direction), as_limit(limit)
    ends = Terminals.of(index._stored, sources)
    distances = results.result((*ends.shape, count), np.float64)
    numbers = results.result((*ends.shape, count), np.int32)
    flat = results.flat(distances), results.flat(numbers)
    if starts.places is None and sources is None:
        _core.nearest_sites(index._core, along, starts.node, longest, *flat, index._threads)
    else:
        index._between(starts, ends, along).nearest(count, longest, *flat)
    return distances, numbers


def distances_around(
    index: BaseIndex, source: Any, limit: Any, direction: str
) -> NDArray[np.float64]:
    """Return per node its distance from `source` ("out") or to it ("in"); inf beyond `limit`."""
    position = np.array([index.ids.position(source)], np.uint32)
    _, nodes, found = pairs_within(index, position, as_limit(limit), is_along(index, direction))
    distances = np.full(index.node_count, np.inf)
    distances[nodes] = found
    return distances
