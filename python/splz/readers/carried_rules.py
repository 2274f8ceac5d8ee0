"""Reads back the zones and turn rules that `splz.network.rule_columns` wrote into a table."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from splz.errors import InputError
from splz.network import Network
from splz.network.rule_columns import ENDS, NO_THROUGH, TURN_RULES, U_TURN
from splz.network.turns import with_turns
from splz.readers.options import ReadOptions
from splz.readers.schema import own_weight
from splz.readers.table import Column, Table
from splz.system.warning import warn
from splz.values.conversion import first_true, frozen, show
from splz.values.names import find

#: The columns that mark a table as one of splz's own.
_SIGNS = ("source", "target", "directed")
_RULE = re.compile(r"\s*(source|target)((?: +\d+)+) *= *(inf|\d+\.?\d*(?:e[-+]?\d+)?)\s*")


def rule_names(table: Table, options: ReadOptions) -> dict[str, str]:
    """Return the columns that `CarriedRules.of` loads, by the names that splz gave them."""
    if not all(find(table.names, sign) for sign in _SIGNS):
        return {}
    wanted = [NO_THROUGH] if options.turns is False else [NO_THROUGH, U_TURN, TURN_RULES]
    wanted += ["edge"] * (TURN_RULES in wanted and find(table.names, TURN_RULES) is not None)
    return {name: found for name in wanted if (found := find(table.names, name))}


@dataclass(frozen=True, eq=False)
class CarriedRules:
    """The columns of `rule_names`."""

    columns: dict[str, Column]
    #: The weight in whose unit the turns' costs are, if that is known.
    weight_name: str | None

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> Self:
        """Load them."""
        names = rule_names(table, options)
        columns = table.load([*names.values()]) if names else ()
        return cls(dict(zip(names, columns, strict=True)), own_weight(table))

    def added_to(self, network: Network) -> Network:
        """Return the network with these rules. Its first edges are the table's rows."""
        if (column := self.columns.get(NO_THROUGH)) is not None:
            texts, rows = column.distinct()
            if (row := first_true(~np.isin(texts, ["", *map(str, ENDS[1:])])[rows])) is not None:
                raise InputError(
                    f"{column.place(row)}: {NO_THROUGH} must be 'source', 'target', 'both' or "
                    f"empty, not {show(texts[rows[row]])}"
                )
            code = np.array([ENDS.index(text or None) for text in texts], np.intp)[rows]
            ends = network.tail[np.flatnonzero(code & 1)], network.head[np.flatnonzero(code & 2)]
            zones = frozen(np.union1d(network.no_through, np.concatenate(ends)), np.uint32)
            network = network._changed("its own rules", no_through=zones)
        u_turn, rules = 0.0, list[dict[str, Any]]()
        if (column := self.columns.get(U_TURN)) is not None and column.size:
            # GeoJSON has null for inf.
            costs = np.nan_to_num(column.numbers("cost"), nan=math.inf, posinf=math.inf)
            if (row := first_true(costs != costs[0])) is not None:
                raise InputError(f"{column.place(row)}: {U_TURN} must be the same in every row")
            u_turn = float(costs[0])
        if (column := self.columns.get(TURN_RULES)) is not None:
            rules = list(self._rules(column, network))
        has_costs = any(0 < cost < math.inf for cost in (u_turn, *(r["cost"] for r in rules)))
        if has_costs and self.weight_name not in (None, network.weight_name):
            warn(
                f"the table's turn costs go with {show(self.weight_name)}, not with "
                f"{show(network.weight_name)}, so only its forbidden turns are kept"
            )
            rules = [rule for rule in rules if rule["cost"] == math.inf]
            u_turn = u_turn if u_turn == math.inf else 0
        if not (rules or u_turn):
            return network
        return with_turns(
            network,
            rules,
            u_turn,
            lambda at: self.columns[TURN_RULES].place(rules[at]["from_edge"]),
        )

    def _rules(self, column: Column, network: Network) -> Iterator[dict[str, Any]]:
        """Yield the rows of a table of turns. A rule goes with any edge that was taken out."""
        row_of = {number: number for number in range(column.size)}
        if (numbers := self.columns.get("edge")) is not None:
            listed = numbers.numbers("edge number").tolist()
            row_of = {number: row for row, number in enumerate(listed)}
            for row, number in enumerate(listed):
                if row_of[number] != row:
                    raise InputError(
                        f"{numbers.place(row)}: edge {number:.15g} is listed twice, so the column "
                        f"{show(TURN_RULES)} is unclear; number the edges, or pass turns=False"
                    )
        texts, which = column.distinct()
        nodes = {"source": network.ids.take(network.tail), "target": network.ids.take(network.head)}
        for row, at in enumerate(which.tolist()):
            for text in filter(str.strip, texts[at].split(";")):
                if not (found := _RULE.fullmatch(text)):
                    raise InputError(
                        f"{column.place(row)}: {show(text)} is no rule like 'target 7 = inf'; "
                        "mend it, or pass turns=False"
                    )
                *via, last = onward = [row_of.get(int(word)) for word in found[2].split()]
                if None not in onward:
                    rule = {"from_edge": row, "node": nodes[found[1]][row], "via": via}
                    yield rule | {"to_edge": last, "cost": float(found[3])}
