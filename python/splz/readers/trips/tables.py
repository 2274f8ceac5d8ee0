"""Trips in CSV or Parquet: tells long tables from square ones, and reads the long."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from splz.errors import InputError
from splz.readers import schema
from splz.readers.opening import open_table
from splz.readers.spelling import warn_of_sums
from splz.readers.table import Table
from splz.readers.text.delimited import delimited_table
from splz.readers.text.headers import NoHeaderError
from splz.readers.trips import square
from splz.readers.trips.rows import TripOptions, Trips, checked_demand, zone_ids
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.names import has_pair, is_measure, listing, matches, simplify

#: A name for one end is its word with a noun before or after it, as in o_zone_id or zone_from.
_NOUN = r"(?:zone|taz|node|centroid)?(?:id|no|nr)?"
_ORIGIN = re.compile(rf"({_NOUN})(?:origins?|orig|from|source|start|src|o)({_NOUN})")
_DESTINATION = re.compile(rf"({_NOUN})(?:destinations?|dest|to|target|end|dst|d)({_NOUN})")
_DEMAND = re.compile(
    r"(num|n|total|od|daily)?(trips?|demand|volume|vol|flows?|count|amount|value|total|vehicles"
    r"|passengers|commuters)"
)
_GMNS_ZONES = ("o_zone_id", "d_zone_id")
FOR_A_NETWORK = "read a network with splz.read or 'splz build'"
_IF_A_NETWORK = f". If these are links, not trips: {FOR_A_NETWORK}"
_ADVICE = (
    "a trip table has the columns origin, destination and demand, or zones along its top and down "
    "its side; set origin and destination, or columns if the file has no header"
)


def read_table(path: Path, options: TripOptions, kind: str) -> Trips:
    """Read a delimited file, a Parquet file or a folder of them. `kind` says which."""
    options.refuse("a CSV file" if kind == "CSV" else kind, "lookup")
    if kind != "CSV":
        options.text.refuse(kind, "delimiter", "columns")
    try:
        table = open_table(path, options.text, lambda row: bool(_ends(row, options)), _ADVICE)
    except NoHeaderError as error:
        top, is_long = error.first_row, (options.origin, options.destination) != (None, None)
        if is_long or not square.is_header(top.names):
            raise
        table = delimited_table(path, options.text, replace(top, skip=top.skip + 1))
    return _read(table, kind, options)


def _read(table: Table, kind: str, options: TripOptions) -> Trips:
    for option, name in ("origin", options.origin), ("destination", options.destination):
        if name is not None:
            schema.named(table, name, option)
    pairs = _ends(table.names, options)
    # Beside these two, columns such as start and end hold something else.
    pairs = [pair for pair in pairs if has_pair(pair, ("origin", "destination"))] or pairs
    if len(pairs) > 1:
        choices = " or ".join("/".join(pair) for pair in pairs)
        raise InputError(f"{table.label}: the zones could be {choices}; set origin and destination")
    if pairs:
        return _read_long(table, kind, pairs[0], options.matrix)
    if (trips := square.read_square(table, kind)) is None:
        advice = _ADVICE + (_IF_A_NETWORK if table.geometry else "")
        raise InputError(f"{table.label}: its columns are {listing(table.names)}; {advice}")
    options.refuse("a square table, which is one matrix", "matrix", "origin", "destination")
    return trips


def _ends(header: Sequence[str], options: TripOptions) -> list[tuple[str, str]]:
    """Return the pairs of columns that could hold the origins and the destinations."""

    def candidates(given: str | None, pattern: re.Pattern[str]) -> list[tuple[str, str | None]]:
        if given is not None:
            return [(name, None) for name in matches(header, str(given))]
        found = ((name, pattern.fullmatch(simplify(name))) for name in header)
        return [(name, "".join(match.groups())) for name, match in found if match]

    return [
        (origin, destination)
        for origin, noun in candidates(options.origin, _ORIGIN)
        for destination, other in candidates(options.destination, _DESTINATION)
        if origin != destination and (noun == other or None in (noun, other))
    ]


def _read_long(table: Table, kind: str, ends: tuple[str, str], wanted: str | None) -> Trips:
    amount = _demand_name(table, ends, wanted)
    table = table.preloaded([name for name in (*ends, amount, table.margin) if name is not None])
    columns = table.load([*ends, *filter(None, [amount])])
    place = columns[0].place
    if not columns[0].size:
        raise InputError(f"{table.label}: there are no trips")
    origin, destination = zone_ids(*columns[:2])
    demand = np.ones(len(origin)) if amount is None else columns[2].numbers("demand")
    notes = (" -> ".join(ends), "one trip per row" if amount is None else f"demand {amount}")
    is_gmns = has_pair(ends, _GMNS_ZONES)
    demand = checked_demand(demand, place)
    warn_of_sums(table)
    kind = "GMNS" if is_gmns else kind
    return Trips(origin, destination, demand, place, kind, notes, is_gmns).without_zeros()


def _demand_name(table: Table, ends: tuple[str, str], wanted: str | None) -> str | None:
    """Return the column of demand, or None if each row is one trip."""
    if wanted is not None:
        return schema.named(table, wanted, "matrix")
    others = [name for name in table.names if name and name not in (*ends, table.index)]
    usual = [name for name in others if _DEMAND.fullmatch(simplify(_without_unit(name)))]
    if len(usual) == 1:
        return usual[0]
    if not others:
        warn(f"{table.label}: there is no column of demand, so each row counts as one trip")
        return None
    hint = _IF_A_NETWORK if not usual and any(map(is_measure, others)) else ""
    if len(others) > 1:
        raise InputError(
            f"{table.label}: cannot tell the demand; "
            f"set matrix to one of: {listing(usual or others)}{hint}"
        )
    warn(
        f"{table.label}: {show(others[0])} is taken as the demand, since there is no other column; "
        f"set matrix to {show(others[0])} to confirm{hint}"
    )
    return others[0]


def _without_unit(name: str) -> str:
    return re.sub(r"[(\[].*", "", name)
