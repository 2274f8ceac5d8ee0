"""Overture's segments, which meet at their `connectors` and carry lists of rules for access."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.cutting import cut
from splz.readers.layers.measure import Measure
from splz.readers.layers.nodes import Edges, edges_of, meeting_ends
from splz.readers.layers.parts import Parts
from splz.readers.layers.spots import cuts_at
from splz.readers.options import UNSTATED_MODE, ReadOptions
from splz.readers.table import Column, Table
from splz.system.warning import warn
from splz.values.conversion import is_missing, objects, show
from splz.values.names import find, listing

#: Per mode, Overture's names that cover it, and the classes that it may use only if a rule says so.
_MODES = {
    "drive": (
        {"car", "motor_vehicle", "vehicle"},
        ["footway", "steps", "path", "cycleway", "pedestrian", "bridleway", "track"],
    ),
    "bike": ({"bicycle", "vehicle"}, ["motorway", "footway", "steps", "pedestrian", "bridleway"]),
    "walk": ({"foot"}, ["motorway", "cycleway", "bridleway"]),
}
_ALL = "all"
#: The purposes that anyone may have.
_PUBLIC_USES = {"at_destination", "as_customer"}
#: The conditions that a usual trip does not meet.
_SPECIAL = ("during", "recognized", "vehicle")
#: Shares of a length that differ by less are the same place.
SAME_SHARE = 1e-7


def edges_by_connectors(
    table: Table, parts: Parts, row_count: int, measure: Measure, options: ReadOptions
) -> Edges | None:
    """Cut the lines at their connectors, or return None if the table has none."""
    name = find(table.names, "connectors")
    if name is None or options.nodes is False or not _holds_lists(column := table.column(name)):
        return None
    # The shares speak of one line, so a row of several parts is joined by its ends alone.
    part_of = np.full(row_count, -1)
    part_of[parts.row] = np.where(np.bincount(parts.row)[parts.row] == 1, range(len(parts.row)), -1)
    found = []
    for row, item in records(column):
        at, connector = item.get("at"), item.get("connector_id")
        if not (isinstance(at, int | float) and 0 <= at <= 1 and isinstance(connector, str | int)):
            raise InputError(
                f"{column.place(row)}: a connector needs a 'connector_id', and an 'at' from 0 to "
                f"1, not {show(item)}; nodes=False joins the lines by their ends instead"
            )
        found += [(part_of[row], at, connector)] if part_of[row] >= 0 else []
    if not found:
        return None
    line, at, ids = (
        list(values) for values in zip(*sorted(found, key=lambda f: f[:2]), strict=True)
    )
    lines, shares, keys = np.array(line), np.array(at, np.float64), pd.factorize(objects(ids))[0]
    is_start, is_end = shares < SAME_SHARE, shares > 1 - SAME_SHARE
    inner = ~is_start & ~is_end
    tail, head = np.full((2, len(parts.row)), -1)
    tail[lines[is_start]], head[lines[is_end]] = keys[is_start], keys[is_end]
    tail = np.insert(tail, lines[inner] + 1, keys[inner])
    head = np.insert(head, lines[inner], keys[inner])
    pieces = cut(parts.flat, cuts_at(parts.flat, lines[inner], shares[inner], measure))
    parts, nodes = parts.in_pieces(pieces), np.column_stack([tail, head]).ravel()

    # An end without a connector joins whatever is at its place.
    places = meeting_ends(parts, measure, float(options.tolerance))
    at_place = np.arange(len(places)) + len(keys)
    at_place[places[nodes >= 0]] = nodes[nodes >= 0]
    nodes = np.where(nodes >= 0, nodes, at_place[places])
    spans = np.column_stack([pieces.start, pieces.end])
    return edges_of(parts, nodes, row_count, measure, [f"nodes by {name}"], spans=spans)


def open_directions(
    table: Table, edges: Edges, options: ReadOptions, notes: list[str]
) -> NDArray[np.bool_] | None:
    """Return whether each edge is open, along and against; None if the table is not Overture's."""
    name = find(table.names, "access_restrictions")
    rules = None if name is None or not _holds_lists(table.column(name)) else table.column(name)
    if rules is None and edges.spans is None:
        return None
    mode = options.mode
    if not isinstance(mode, str) or mode not in (*_MODES, _ALL):
        raise InputError(f"mode must be one of {listing([*_MODES, _ALL])}, not {show(mode)}")
    items = [] if rules is None else list(records(rules))
    chosen = _ALL if mode is UNSTATED_MODE else mode
    try:
        is_open = _open_to(chosen, table, edges, items)
        by_car = _open_to("drive", table, edges, items) if mode is UNSTATED_MODE else is_open
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{table.label}: {show(name)} has a faulty rule ({error})") from None
    if barred := np.count_nonzero((is_open & ~by_car).any(axis=0)):
        warn(
            f"{table.label}: {barred:,} of {len(edges.row):,} edges are not for cars, but routes "
            f"use them all; set mode to {listing(_MODES)}, or to {_ALL!r} to confirm"
        )
    notes += [] if chosen == _ALL else [f"mode {chosen}"]
    notes += [] if rules is None else [f"access by {name}"]
    if options.directed is not None:
        return np.broadcast_to(is_open.any(axis=0), is_open.shape)
    return is_open


def _open_to(
    mode: str, table: Table, edges: Edges, rules: list[tuple[int, Mapping[str, Any]]]
) -> NDArray[np.bool_]:
    """Apply the rules in their order, so that the last one that fits decides."""
    _, closed_classes = _MODES.get(mode, (set(), []))
    is_open = np.ones((2, len(edges.row)), np.bool_)
    for column, closed in (("class", closed_classes), ("subtype", ["rail"])):
        if mode != _ALL and column in table.names:
            words, rows = table.column(column).distinct()
            is_open[:, np.isin(words, closed)[rows][edges.row]] = False
    usual = is_open[0].copy()
    order = np.argsort(edges.row, kind="stable")
    first = np.searchsorted(edges.row[order], np.arange(len(edges.row) + 1))
    for row, rule in rules:
        when, is_allowed = conditions(rule), rule.get("access_type") != "denied"
        # A one-way street is given for no mode in particular, but does not bind walkers.
        is_bound = mode != "walk" or "heading" not in when or "mode" in when
        if not (is_bound and fits_trip(when, mode, is_allowed=is_allowed)):
            continue
        own = order[first[row] : first[row + 1]]
        if _is_given(rule.get("between")):
            low, high = rule["between"]
            start, end = (0, 1) if edges.spans is None else edges.spans[own].T
            # To pass an edge, one must be allowed on all of it.
            covers = (low < start + SAME_SHARE) & (high > end - SAME_SHARE)
            overlaps = (low < end - SAME_SHARE) & (high > start + SAME_SHARE)
            own = own[np.broadcast_to(covers if is_allowed else overlaps, own.shape)]
        ways = {"forward": slice(1), "backward": slice(1, 2)}.get(when.get("heading", ""), slice(2))
        # A footway that is open to all is still no road for cars.
        is_open[ways, own] = is_allowed and (True if "mode" in when else usual[own])
    return is_open


def conditions(rule: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parts of a rule's `when` that are filled in."""
    return {key: value for key, value in (rule.get("when") or {}).items() if _is_given(value)}


def fits_trip(when: Mapping[str, Any], mode: str, *, is_allowed: bool) -> bool:
    """Whether a usual trip by this mode meets the conditions of a rule that allows or forbids."""
    names, _ = _MODES.get(mode, (set(), []))
    return not (
        any(key in when for key in _SPECIAL)
        or ("mode" in when and names.isdisjoint(when["mode"]))
        or ("using" in when and not (is_allowed and _PUBLIC_USES.intersection(when["using"])))
    )


def _is_given(value: Any) -> bool:
    return (
        len(value) > 0
        if isinstance(value, str | list | tuple | np.ndarray)
        else not is_missing(value)
    )


def _holds_lists(column: Column) -> bool:
    """Whether a column's first value is a list, as it is or in JSON. An empty column passes."""
    first = next(filter(_is_given, column.values), "[")
    return isinstance(first, list | tuple | np.ndarray) or str(first).lstrip().startswith("[")


def records(column: Column) -> Iterator[tuple[int, Mapping[str, Any]]]:
    """Yield each record in the cells' lists, with its row."""
    for row, cell in enumerate(column.values):
        try:
            items = (
                list(json.loads(cell) if isinstance(cell, str) else cell) if _is_given(cell) else []
            )
        except (ValueError, TypeError, RecursionError):
            items = [None]
        if not all(isinstance(item, Mapping) for item in items):
            raise InputError(
                f"{column.place(row)}: {show(column.name)} must be a list of records, as in "
                f"GeoParquet or JSON, not {show(cell)}"
            )
        for item in items:
            yield row, item
