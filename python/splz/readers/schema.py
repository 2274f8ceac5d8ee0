"""Gives a table's columns their roles: ends, weights, ids and coordinates.

A name that the caller gives always wins, and then one from a dialect. Otherwise a usual name is
taken only if it has no rival; anything else is an error that lists the names there are.
"""

import difflib
import re
from collections.abc import Sequence

from splz.errors import InputError
from splz.readers.dialects import DIALECTS, OWN, dialects_of, present
from splz.readers.foreign import refuse_trip_columns
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.values.conversion import show
from splz.values.names import (
    WEIGHT_WORDS,
    find,
    has_pair,
    listing,
    matches,
    reverse_of,
    simplify,
    without_direction,
)

GMNS_ENDS = ("from_node_id", "to_node_id")


def _pairs(text: str) -> list[tuple[str, str]]:
    return re.findall(r"(\w+)/(\w+)", text)


_ENDS = _pairs(
    "source/target from_node_id/to_node_id u/v from/to tail/head src/dst start/end "
    "origin/destination a/b a_node/b_node from_id/to_id from_node/to_node init_node/term_node "
    "node1/node2 source_id/target_id source_node/target_node start_node/end_node"
)
#: These count only where a table has none of the usual ones.
_RARE_ENDS = [
    pair
    for pair in (
        *_pairs(" ".join(row.ends.replace(" ", "/") for row in DIALECTS)),
        *_pairs("f_node/t_node i_node/j_node node_from/node_to node_start/node_end node_a/node_b"),
        *(
            (f"{start}_{noun}", f"{end}_{noun}")
            for start, end in _pairs(
                "from/to start/end begin/end source/target src/dst tail/head a/b"
            )
            for noun in ("node_id", "node", "id", "vertex")
        ),
    )
    if pair not in _ENDS
]
_NODE_IDS = ("node_id", "id", "node", "osmid", "vertex", "n")
#: These count only where a node table has no other ids.
_RARE_NODE_IDS = ("no", "node_no", "name", "label")
LONLAT_NAMES = (("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude"))
_COORDINATES = (("x", "y"), ("x_coord", "y_coord"), *LONLAT_NAMES, ("easting", "northing"))
_UNITS = r"k?m|mi|ft|feet|s|secs?|mins?|h|minutes|seconds|hours|(kilo)?met(re|er)s|miles"
_PLAIN_WEIGHT = re.compile(
    r"(travel|drive|walk|edge|link|arc|shape|freeflow)?"
    rf"((weight|cost|length|len|distance|dist|time|duration|impedance)s?({_UNITS})?"
    rf"|{_UNITS}|w|tt|fftt)"
)
#: The name of the weight where each edge counts as 1.
HOPS = "hops"


def cost_pair(names: Sequence[str]) -> tuple[str, str] | None:
    """Return pgRouting's columns `cost` and `reverse_cost`, if the table has both."""
    cost = find(names, "cost")
    reverse = cost and reverse_of(names, cost)
    return (cost, reverse) if cost and reverse else None


def is_edge_header(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether `names` has columns for both ends of an edge."""
    return bool(_end_pairs(names, options))


def is_node_header(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether `names` has a column of node ids."""
    if options.node_id is None and any(has_pair(names, pair) for pair in _COORDINATES):
        return True
    return any(matches(names, name) for name in _id_names(options))


def named(table: Table, wanted: object, option: str) -> str:
    """Return the one name in `table` that spells `wanted`."""
    found = matches(table.names, str(wanted))
    if len(found) > 1:
        raise InputError(f"{table.label}: more than one {table.noun} is called {show(wanted)}")
    if not found:
        close = difflib.get_close_matches(str(wanted), table.names, n=1, cutoff=0.75)
        hint = f" (did you mean {show(close[0])}?)" if close else ""
        raise InputError(
            f"{table.label}: there is no {table.noun} {show(wanted)}{hint}; "
            f"set {option} to one of: {listing(table.names)}"
        )
    return found[0]


def end_names(table: Table, options: ReadOptions) -> tuple[str, str]:
    """Return the names for the tails and heads."""
    if table.structured:
        return Table.ENDS
    for option, given in (("source", options.source), ("target", options.target)):
        if given is not None:
            named(table, given, option)
    pairs = _end_pairs(table.names, options)
    if not pairs:
        refuse_trip_columns(table.label, list(map(simplify, table.names)))
        raise InputError(
            f"{table.label}: cannot tell which columns hold the ends of the edges; "
            f"set source and target to two of: {listing(table.names)}"
        )
    found = [(named(table, a, "source"), named(table, b, "target")) for a, b in pairs]
    if len(found) == 2 and pairs == [("u", "v"), ("from", "to")] and same_ends(table, *found):
        return found[1]
    found = [pair for pair, key in zip(found, pairs, strict=True) if key not in _RARE_ENDS] or found
    if len(set(found)) > 1 and pairs[0] not in (_ENDS[0], GMNS_ENDS):
        choices = " or ".join(f"{a}/{b}" for a, b in dict.fromkeys(found))
        raise InputError(f"{table.label}: the ends could be {choices}; set source and target")
    if found[0][0] == found[0][1]:
        raise InputError(f"{table.label}: source and target are both {show(found[0][0])}")
    return found[0]


def same_ends(table: Table, first: tuple[str, str], second: tuple[str, str]) -> bool:
    """Whether two pairs of columns name the same nodes in each row, in any order.

    In OSMnx's undirected tables they do, and only `from` and `to` are in the order of travel.
    """
    try:
        u, v, tail, head = (column.ids() for column in table.load([*first, *second]))
    except InputError:
        return False
    return bool((((u == tail) & (v == head)) | ((u == head) & (v == tail))).all())


def weight_name(table: Table, wanted: str | int | None, ends: tuple[str, str]) -> str | None:
    """Return the name for the weights: as asked, as in the dialect, or the only likely one.

    None stands for hops, which the weight 1 asks for.
    """
    others = [name for name in table.names if name not in ends and name[:8] != "__index_"]
    if asks_for_hops(wanted) and str(wanted) not in others:
        return None
    if (own := own_weight(table)) and wanted in (None, "weight", own):
        return own
    if wanted is None and not table.structured:
        stated = " ".join(row.weight for row in dialects_of(table.names))
        wanted = next(iter(present(others, stated)), None)
    paired = {name: reverse for name in others if (reverse := reverse_of(others, name))}
    if wanted is not None and not matches(table.names, str(wanted)):
        # The weight "time" stands for the pair time_ab and time_ba.
        key = simplify(str(wanted))
        wanted = next((name for name in paired if without_direction(name) == key), wanted)
    if wanted is not None or matches(table.names, "weight"):
        return named(table, "weight" if wanted is None else wanted, "weight")
    if costs := cost_pair(others):
        return costs[0]
    others = [name for name in others if name not in paired.values()]
    likely = [name for name in others if WEIGHT_WORDS.search(name.casefold())]
    # A name such as max_weight or time_zone counts as a rival, but is never chosen.
    if len(likely) == 1:
        stem = without_direction(likely[0]) if likely[0] in paired else likely[0]
        if _is_plain_weight(stem):
            return likely[0]
    if len(likely) > 1:
        raise InputError(
            f"{table.label}: the weight is ambiguous; set weight to one of: {listing(likely)}"
        )
    refuse_trip_columns(table.label, [simplify(name) for name in (*ends, *others)])
    if others:
        raise InputError(
            f"{table.label}: cannot tell the weight; set weight to one of: {listing(others)}"
        )
    raise InputError(
        f"{table.label}: the edges have no weights; add them, or set weight=1 for hops"
    )


def own_weight(table: Table) -> str | None:
    """Return the name for the weights, if this is an edge table that splz wrote."""
    names = [name for name in table.names if name not in ("edge", table.geometry)]
    if table.structured or "edge" not in table.names or "source" not in names:
        return None
    *signs, weight = [*names[names.index("source") :], "", "", ""][:4]
    return weight if weight and signs == OWN.signs.split()[1:] else None


def asks_for_hops(weight: object) -> bool:
    """Whether the option `weight` is the number 1, which a command line gives as text."""
    return str(weight) in ("1", "1.0")


def is_edge_table(table: Table, options: ReadOptions) -> bool:
    """Whether a table has its own ends and weights, and so needs no geometry for them."""
    try:
        weight_name(table, options.weight, end_names(table, options))
    except InputError:
        return False
    return True


def node_id_name(table: Table, options: ReadOptions) -> str:
    """Return the name for the ids of a node table."""
    if table.structured:
        return Table.ID
    if options.node_id is not None:
        return named(table, options.node_id, "node_id")
    found = [named(table, name, "node_id") for name in _NODE_IDS if matches(table.names, name)]
    if len(found) == 1 or matches(found, "node_id"):
        return found[0]
    if not found and table.index is not None:
        return table.index
    if not found and (rare := [name for name in _RARE_NODE_IDS if matches(table.names, name)]):
        return named(table, rare[0], "node_id")
    raise InputError(
        f"{table.label}: cannot tell which column holds the node ids; "
        f"set node_id to one of: {listing(found or table.names)}"
    )


def has_degree_names(axes: Sequence[str]) -> bool:
    """Whether the names of two coordinates say that they are longitude and latitude."""
    return any(has_pair(axes, pair) for pair in LONLAT_NAMES)


def coordinate_columns(names: Sequence[str]) -> tuple[str, ...]:
    """Return the usual names for x and y in a header, or nothing."""
    return coordinate_names(Table("the file", list(names), lambda _: []), ReadOptions())


def coordinate_names(table: Table, options: ReadOptions) -> tuple[str, ...]:
    """Return the names for x and y, or nothing if the table has no coordinates."""
    if options.x is not None or options.y is not None:
        x, y = "x" if options.x is None else options.x, "y" if options.y is None else options.y
        return named(table, x, "x"), named(table, y, "y")
    for x, y in _COORDINATES:
        if has_pair(table.names, (x, y)):
            return named(table, x, "x"), named(table, y, "y")
    return ()


def _is_plain_weight(name: str) -> bool:
    return bool(_PLAIN_WEIGHT.fullmatch(simplify(re.sub(r"[(\[].*", "", name))))


def _end_pairs(names: Sequence[str], options: ReadOptions) -> list[tuple[str, str]]:
    source, target = options.source, options.target
    if source is None and target is None:
        # A row of a matrix may have thousands of numbers.
        names = [name for name in names if not name[:1].isdigit()]
    pairs = (
        (a if source is None else str(source), b if target is None else str(target))
        for a, b in _ENDS + _RARE_ENDS
    )
    return [pair for pair in dict.fromkeys(pairs) if has_pair(names, pair)]


def _id_names(options: ReadOptions) -> Sequence[str]:
    return _NODE_IDS if options.node_id is None else [options.node_id]
