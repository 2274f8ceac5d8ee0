"""The columns in which a table of edges carries its network's zones and turn rules.

A rule stands in the row of its first edge. `target 5 7 = inf; source 9 = 3` forbids leaving that
edge at its target by edge 5 and then 7, and charges 3 for leaving it at its source by edge 9.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.network import Network
from splz.values.conversion import objects

#: None is longer than a Shapefile allows.
NO_THROUGH, TURN_RULES, U_TURN = "no_through", "turn_rules", "u_turn"
#: The words for an edge's ends, at one for its source plus two for its target.
ENDS = (None, "source", "target", "both")


def rule_columns(network: Network) -> dict[str, NDArray[Any]]:
    """Return those of the three columns that the network needs."""
    columns: dict[str, NDArray[Any]] = {}
    ends = np.isin([network.tail, network.head], network.no_through)
    if ends.any():
        columns[NO_THROUGH] = objects(ENDS)[ends[0] + 2 * ends[1]]
    if (rules := network.turn_rules) is None:
        return columns
    if len(rules.cost):
        first = rules.edges[rules.first[:-1]]
        sides = np.where(network.head[first] == rules.node, ENDS[2], ENDS[1]).tolist()
        words, texts = list(map(str, rules.edges.tolist())), dict[int, list[str]]()
        spans = pairwise(rules.first.tolist())
        for edge, side, (start, end), cost in zip(
            first.tolist(), sides, spans, rules.cost.tolist(), strict=True
        ):
            text = f"{side} {' '.join(words[start + 1 : end])} = {cost}".removesuffix(".0")
            texts.setdefault(edge, []).append(text)
        columns[TURN_RULES] = np.full(network.edge_count, None, object)
        columns[TURN_RULES][list(texts)] = objects(map("; ".join, texts.values()))
    if rules.u_turn:
        columns[U_TURN] = np.full(network.edge_count, rules.u_turn)
    return columns
