"""Tables of turns: rules by edge numbers, link ids or nodes, and GMNS's list of movements."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splz.errors import InputError
from splz.network import Network
from splz.network.turns import with_turns
from splz.readers.dialects import present
from splz.readers.direction.modes import ALL, UserColumns
from splz.readers.lists.edges import edges_named, id_attributes
from splz.readers.node_ids import node_positions
from splz.readers.opening import open_table
from splz.readers.options import UNSTATED_MODE, ReadOptions
from splz.readers.spelling import plainly_spelled, without_guards
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import plain_name
from splz.system.warning import warn
from splz.values.conversion import as_weights, first_true, objects, show
from splz.values.names import find, has_pair, is_measure, listing, simplify, words

#: Each role's usual names.
_NAMES = {
    "from_edge": "from_edge",
    "to_edge": "to_edge",
    "from_link": "from_link_id from_link ib_link_id in_link_id in_link from_edge_id",
    "to_link": "to_link_id to_link ob_link_id out_link_id out_link to_edge_id",
    "from_node": "from_node from_node_id from_node_no",
    "node": "node node_id via_node via_node_id via_node_no",
    "to_node": "to_node to_node_id to_node_no",
    "via": "via via_edges via_links via_link_ids",
    "cost": "cost penalty turn_cost turn_penalty delay",
}
_ADVICE = (
    "a table of turns has the columns from_edge and to_edge, from_link_id and to_link_id, "
    "or from_node, node and to_node"
)
#: Columns that say nothing of whether a turn is allowed.
_REMARK = re.compile(r"|.*(id|name|node)|no|index|unnamed0|notes?|comments?|reason|description")
#: By a word in the weight's name, how many seconds its unit has. GMNS gives VDF_fftt in minutes.
_SECONDS = (
    dict.fromkeys(["s", "sec", "secs", "seconds"], 1)
    | dict.fromkeys(["min", "mins", "minutes", "fftt"], 60)
    | dict.fromkeys(["h", "hours"], 3600)
)


def add_turns(graph: Network, source: Any, options: ReadOptions) -> Network:
    """Return the network with the rules of a file or a data frame."""
    is_file = isinstance(source, str | os.PathLike)
    if not is_file and not isinstance(source, pd.DataFrame):
        return with_turns(graph, source)
    table = _open(source, options)
    roles = _roles(table.names)
    is_named_so = is_file and plain_name(Path(source)) == "movement.csv"
    if "from_link" in roles and (is_named_so or find(table.names, "mvmt_id")):
        return _with_movements(graph, table, options)
    rules, place = _rules(graph, table, roles, options)
    return with_turns(graph, rules, place=lambda row: place(int(rules.index[row])))


def add_movements(graph: Network, file: Path, links: Table, options: ReadOptions) -> Network:
    """Return a GMNS network with the rules of the movement.csv in its folder."""
    try:
        if not find(links.names, "link_id"):
            raise InputError(f"{file}: the links have no link_id")
        return _with_movements(graph, _open(file, options), options, links)
    except InputError as error:
        raise InputError(f"{error}. To go without this file, pass turns=False") from None


def _open(source: Any, options: ReadOptions) -> Table:
    text = ReadOptions(encoding=options.encoding, decimal=options.decimal)
    table = open_table(source, text, lambda row: bool(_roles(row)), _ADVICE)
    if not _roles(table.names):
        raise InputError(f"{table.label}: its columns are {listing(table.names)}; {_ADVICE}")
    return plainly_spelled(table).mapped(without_guards).preloaded([])


def _roles(names: Sequence[str]) -> dict[str, str]:
    """Return the column of each role, or nothing if they do not make a table of turns."""
    roles = {role: found[0] for role, usual in _NAMES.items() if (found := present(names, usual))}
    if has_pair(list(roles), ("from_edge", "to_edge")):
        return {role: name for role, name in roles.items() if not role.endswith("link")}
    if has_pair(list(roles), ("from_link", "to_link")):
        return {role: name for role, name in roles.items() if not role.endswith(("edge", "_node"))}
    if "node" not in roles and "via" in roles:
        roles["node"] = roles.pop("via")
    return roles if {"from_node", "node", "to_node"} <= roles.keys() else {}


def _rules(
    graph: Network, table: Table, roles: dict[str, str], options: ReadOptions
) -> tuple[pd.DataFrame, Callable[[int], str]]:
    """Return the table that `with_turns` takes, labelled with the rows that gave it."""
    users = UserColumns.of(table)
    if "cost" not in roles and (name := _cost_name(table, roles, users)):
        roles = roles | {"cost": name}
    columns = dict(zip(roles, table.load(list(roles.values())), strict=True))
    first = next(iter(columns.values()))

    def values(role: str, column: Column) -> Any:
        if role == "cost":
            return column.numbers("cost")
        rows, filled = column.filled()
        if role.endswith("node"):
            cells = graph.ids.take(node_positions(filled, graph.ids)).astype(object)
        else:
            cells = filled.values if role == "via" else filled.typed()
        return pd.Series(cells, rows, object).reindex(range(column.size))

    rules = pd.DataFrame({role: values(role, column) for role, column in columns.items()})
    if users is not None:
        is_for_mode = users.open_to(ALL if options.mode is UNSTATED_MODE else options.mode) != 0
        if users.users.back:
            # Visum lists every turn, with the systems that may make it.
            cost = rules["cost"].fillna(0) if "cost" in rules else 0
            rules["cost"] = np.where(is_for_mode, cost, np.inf)
            rules = rules[rules["cost"] != 0]
        else:
            rules = rules[is_for_mode]
    if "from_link" in roles:
        rules = _by_link_ids(graph, rules, columns, _link_ids(graph, table))
    return rules, first.place


def _cost_name(table: Table, roles: dict[str, str], users: UserColumns | None) -> str | None:
    """Return the only column of times or lengths. Without one, every row is a ban."""
    others = [name for name in table.names if name not in roles.values()]
    if len(measures := list(filter(is_measure, others))) > 1:
        raise InputError(f"{table.label}: call one of {listing(measures)} 'cost'")
    unused = [name for name in others if not _REMARK.fullmatch(simplify(name))]
    if unused and not measures and users is None:
        warn(
            f"{table.label}: there is no column 'cost', so each row forbids its turn, whatever "
            f"{listing(unused)} may say; add that column, with inf to confirm"
        )
    return next(iter(measures), None)


def _link_ids(graph: Network, table: Table) -> NDArray[Any]:
    names = id_attributes(list(graph.attributes))
    if len(found := present(names, "link_id edge_id id")[:1] or names) != 1:
        raise InputError(
            f"{table.label}: it names links, so the network needs one attribute of link ids, but "
            f"has {listing(names)}; set attributes, or give edge numbers as from_edge and to_edge"
        )
    return graph.attributes[found[0]]


def _by_link_ids(
    graph: Network, rules: pd.DataFrame, columns: dict[str, Column], link_ids: NDArray[Any]
) -> pd.DataFrame:
    """Replace link ids by edge numbers. Where edges share an id, those that meet count."""
    place = columns["from_link"].place
    ends = [_edges(graph, columns[f"{end}_link"], link_ids, end) for end in ("from", "to")]
    via = [re.findall(r"[^\s,;|()\[\]]+", cell) for cell in _texts(columns.get("via"))]
    if all(len(edges) == columns["from_link"].size for edges in ends):
        rules = rules.join(ends[0].set_index("row")).join(ends[1].set_index("row"))
        owners = np.repeat(np.arange(len(via)), [len(cells) for cells in via]).tolist()
        listed = TextColumn(
            "via", (c for cells in via for c in cells), lambda at: place(owners[at])
        )
        if len(numbers := edges_named([listed], graph, link_ids).edge) == len(owners):
            parts = np.split(numbers, np.cumsum([len(cells) for cells in via])[:-1])
            return rules.assign(via=objects(parts)[rules.index]) if via else rules
    if any(via):
        raise InputError(f"{columns['via'].place(0)}: with via, each link needs an id of its own")
    moves = _moves(graph, ends[0], ends[1], on=["row", "at"])
    if "node" in rules:
        rows, nodes = columns["node"].filled()
        wanted = moves["row"].map(pd.Series(node_positions(nodes, graph.ids), rows))
        moves = moves[wanted.isna() | (wanted == moves["at"])]
    if (row := first_true(~rules.index.isin(moves["row"]))) is not None:
        fault = "the second link does not lead on from the first"
        raise InputError(f"{place(int(rules.index[row]))}: {fault}")
    moves = moves.assign(node=graph.ids.take(moves["at"])).set_index("row")
    return moves.join(rules.filter(["cost"]), how="inner")


def _texts(column: Column | None) -> list[str]:
    if column is None:
        return []
    cells, rows = column.distinct()
    return [cells[row] for row in rows]


def _edges(graph: Network, links: Column, link_ids: NDArray[Any], end: str) -> pd.DataFrame:
    found = edges_named([links], graph, link_ids)
    return pd.DataFrame({"row": found.row, f"{end}_edge": found.edge})


def _moves(graph: Network, into: pd.DataFrame, out: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """Pair each `from_edge` with each `to_edge` that leads on from it, `at` a node's position."""
    back = np.flatnonzero(graph.two_way & (graph.tail != graph.head))
    edge = np.r_[np.arange(graph.edge_count), back]
    arriving = pd.DataFrame({"from_edge": edge, "at": np.r_[graph.head, graph.tail[back]]})
    leaving = pd.DataFrame({"to_edge": edge, "at": np.r_[graph.tail, graph.head[back]]})
    return into.merge(arriving).merge(out.merge(leaving), on=on)


def _with_movements(
    graph: Network, table: Table, options: ReadOptions, links: Table | None = None
) -> Network:
    """At a node that has movements, forbid every other turn, except between off-road links.

    `links` is the GMNS table beside which the file was found, unless the caller named it.
    """
    roles = _roles(table.names)
    if not {"from_link", "node"} <= roles.keys():
        raise InputError(f"{table.label}: it needs the columns node_id, ib_link_id and ob_link_id")
    columns = dict(zip(roles, table.load(list(roles.values())), strict=True))
    node = columns["node"]
    if options.mode == "walk" or not node.size:
        return graph
    at = node_positions(node, graph.ids)
    if links is None:
        link_ids = _link_ids(graph, table)
    else:
        link_ids = links.column(present(links.names, "link_id")[0]).typed()
    ends = [_edges(graph, columns[f"{end}_link"], link_ids, end) for end in ("from", "to")]
    listed = _moves(graph, ends[0].assign(at=at[ends[0]["row"]]), ends[1], on=["row", "at"])
    if len(astray := np.setdiff1d(np.arange(node.size), listed["row"])):
        row = int(astray[0])
        fault = f"{node.place(row)}: its links do not lead into and out of node {node.values[row]}"
        # Even the specification's own example has such a row.
        if links is None or len(astray) == node.size:
            raise InputError(fault)
        warn(f"{fault}; {len(astray):,} of {node.size:,} movements are like that, and are left out")
    listed["cost"] = _penalties(graph, table, columns.get("cost"), node.size)[listed["row"]]
    if options.mode is not UNSTATED_MODE and (users := UserColumns.of(table)) is not None:
        listed = listed[users.open_to(options.mode)[listed["row"]] != 0]

    near = np.flatnonzero(np.isin(graph.tail, at) | np.isin(graph.head, at))
    rules = _moves(
        graph, pd.DataFrame({"from_edge": near}), pd.DataFrame({"to_edge": near}), ["at"]
    )
    # A movement has a row for each of its lanes.
    keys = ["from_edge", "at", "to_edge"]
    cheapest = listed.groupby(keys, as_index=False)["cost"].min()
    rules = rules[rules["at"].isin(at)].merge(cheapest, on=keys, how="left")
    if links is not None and (users := UserColumns.of(links)) is not None:
        is_off_road = users.open_to("drive") == 0
        is_free = is_off_road[rules["from_edge"]] & is_off_road[rules["to_edge"]]
        rules = rules[rules["cost"].notna() | ~is_free]
    rules = rules[rules["cost"] != 0]
    if not len(rules):
        return graph
    return with_turns(graph, rules.assign(node=graph.ids.take(rules["at"])))


def _penalties(graph: Network, table: Table, column: Column | None, count: int) -> NDArray[Any]:
    """Return each movement's penalty, which is in seconds, in the unit of the weights."""
    if column is None:
        return np.zeros(count)
    seconds = column.numbers("penalty")
    seconds = as_weights(np.where(np.isnan(seconds), 0, seconds), column.place, "penalty")
    units = [_SECONDS[word] for word in words(graph.weight_name or "") if word in _SECONDS]
    if len(units) == 1:
        return seconds / units[0]
    if seconds.any():
        warn(
            f"{table.label}: its penalties are seconds, and are left out, since the weight "
            f"{show(graph.weight_name)} is not known to be a time; to count them, give the "
            "weight a name with its unit, such as time_s or minutes"
        )
    return np.where(np.isinf(seconds), np.inf, 0)
