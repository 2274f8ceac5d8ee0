"""Adds edges to a network, and splits those that it has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from splz.geo.cutting import Cuts, cut
from splz.geo.lines import Lines, runs, starts
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.network import Network
from splz.network.turns import Turns
from splz.values.conversion import FIRST_GAP, objects
from splz.values.names import is_measure

_Positions = NDArray[np.intp]


def edge_lines(network: Network, coords: NDArray[np.float64]) -> Lines:
    """Return each edge from its tail to its head, where the nodes are at `coords`."""
    shapes = network.shapes or Shapes(np.zeros(network.edge_count + 1, np.int64), np.empty((0, 2)))
    at = np.column_stack([shapes.first[:-1], shapes.first[1:]]).ravel()
    ends = coords[np.column_stack([network.tail, network.head]).ravel()]
    return Lines(shapes.first + 2 * np.arange(len(shapes.first)), np.insert(shapes.xy, at, ends, 0))


def both_weights(network: Network) -> NDArray[np.float64]:
    """Return a row of weights along the edges, and one against them."""
    back = network.reverse_weight
    return np.stack([network.weight, network.weight if back is None else back])


@dataclass(frozen=True, eq=False)
class Draft:
    """A network while it is edited. Its nodes are those of `old`, and then the new ones."""

    old: Network
    #: How many edges were added after the old ones. Any beyond them are parts of split edges.
    added_count: int
    #: NaN where unknown.
    coords: NDArray[np.float64]
    tail: _Positions
    head: _Positions
    two_way: NDArray[np.bool_]
    #: Shape (2, edges): along and against.
    weights: NDArray[np.float64]
    attributes: Mapping[str, NDArray[Any]]
    lines: Lines
    turn_rules: Turns | None

    @classmethod
    def of(
        cls,
        old: Network,
        added: Network,
        weights: NDArray[np.float64],
        attributes: Mapping[str, NDArray[Any]],
    ) -> Self:
        """Put two networks side by side, with these weights and attributes for the added edges."""
        both = old, added
        coords = [
            np.full((n.node_count, 2), np.nan) if n.coords is None else n.coords for n in both
        ]
        lines = list(map(edge_lines, both, coords))
        return cls(
            old,
            added.edge_count,
            np.concatenate(coords),
            np.append(old.tail, added.tail.astype(np.intp) + old.node_count),
            np.append(old.head, added.head.astype(np.intp) + old.node_count),
            np.append(old.two_way, added.two_way),
            np.hstack([both_weights(old), weights]),
            {
                name: _continued(values, attributes.get(name), added.edge_count)
                for name, values in old.attributes.items()
            },
            Lines(
                starts(np.concatenate([part.counts for part in lines])),
                np.concatenate([part.xy for part in lines]),
            ),
            old.turn_rules,
        )

    def split(self, cuts: Cuts, nodes: _Positions) -> Self:
        """Split edges at new `nodes`. Each keeps its number for its first part; the rest follow."""
        if not len(nodes):
            return self
        pieces = cut(self.lines, cuts)
        order = np.argsort(~pieces.is_first, kind="stable")
        edge, share = pieces.line[order], (pieces.end - pieces.start)[order]

        def shared(values: NDArray[Any]) -> NDArray[np.float64]:
            values = values[..., edge]
            return np.asarray(values * np.where(np.isinf(values), 1, share))

        coords = self.coords.copy()
        coords[nodes] = cuts.xy
        parts: dict[int, list[int]] = {}
        for further, whole in enumerate(cuts.line.tolist(), len(self.tail)):
            parts.setdefault(whole, [whole]).append(further)
        return replace(
            self,
            coords=coords,
            tail=np.append(self.tail, nodes),
            head=np.insert(self.head, cuts.line, nodes)[order],
            two_way=self.two_way[edge],
            weights=shared(self.weights),
            attributes={
                name: shared(values) if self._is_sum(name) else values[edge]
                for name, values in self.attributes.items()
            },
            lines=pieces.lines.take(order),
            turn_rules=self._rules_on(parts),
        )

    def _is_sum(self, name: str) -> bool:
        old = self.old
        weights = old.weight_name, old.reverse_names.get(old.weight_name or "")
        is_sum = is_measure(name) or name in weights or name.casefold() == "toll"
        return is_sum and self.attributes[name].dtype != object

    def _rules_on(self, parts: Mapping[int, list[int]]) -> Turns | None:
        """Return the turn rules, once each key of `parts` is those edges from tail to head."""
        if (rules := self.turn_rules) is None:
            return None
        counts = np.diff(rules.first)
        touched = np.unique(
            np.repeat(np.arange(len(counts)), counts)[np.isin(rules.edges, [*parts])]
        )
        made = [
            (rule, route)
            for rule in touched.tolist()
            for route in self._routes(
                rules.edges[rules.first[rule] : rules.first[rule + 1]].tolist(),
                int(rules.node[rule]),
                parts,
            )
        ]
        kept = np.delete(np.arange(len(counts)), touched)
        origin = np.append(kept, np.array([rule for rule, _ in made], np.intp))
        lengths = np.append(counts[kept], np.array([len(route) for _, route in made], np.int64))
        new_edges = np.fromiter(chain.from_iterable(route for _, route in made), np.uint32)
        return replace(
            rules,
            first=starts(lengths),
            edges=np.append(rules.edges[runs(rules.first[kept], counts[kept])], new_edges),
            node=rules.node[origin],
            cost=rules.cost[origin],
        )

    def _routes(
        self, edges: list[int], node: int, parts: Mapping[int, list[int]]
    ) -> Iterator[list[int]]:
        """Yield one rule's new edges: more than once if it could go either way round a loop."""

        def ways(edge: int, is_along: bool) -> list[list[int]]:
            along = parts.get(edge, [edge])
            is_open_loop = self.tail[edge] == self.head[edge] and self.two_way[edge]
            if is_open_loop and len(along) > 1:
                return [along, along[::-1]]
            return [along if is_along else along[::-1]]

        choices = [[way[-1:] for way in ways(edges[0], self.head[edges[0]] == node)]]
        for edge in edges[1:]:
            is_along = self.tail[edge] == node
            choices.append(ways(edge, is_along))
            node = (self.head if is_along else self.tail)[edge]
        choices[-1] = [way[:1] for way in choices[-1]]
        for choice in product(*choices):
            yield list(chain.from_iterable(choice))

    def finished(self, same_as: _Positions, new_ids: NDArray[Any], origin: str) -> Network:
        """Return the network in which each node `v` has become the node `same_as[v]`.

        `new_ids` names the new nodes that stay themselves, in their order.
        """
        old = self.old
        staying = np.flatnonzero(same_as == np.arange(len(same_as)))
        ids = old.nodes
        if new_ids.dtype == ids.dtype:
            ids = np.append(ids, new_ids)
        elif len(new_ids):
            ids = objects([*ids.tolist(), *new_ids.tolist()])
        order = np.arange(len(ids)) if old.ids.is_text else np.argsort(ids, kind="stable")
        position = np.empty(len(same_as), np.intp)
        position[staying[order]] = np.arange(len(order))
        position = position[same_as]
        rules = self.turn_rules
        is_bend = np.ones(len(self.lines.xy), np.bool_)
        is_bend[self.lines.first[:-1]] = is_bend[self.lines.first[1:] - 1] = False
        bends = Shapes(starts(self.lines.counts - 2), self.lines.xy[is_bend])
        along, against = self.weights
        return Network(
            NodeIds(ids[order]),
            position[self.tail],
            position[self.head],
            along,
            directed=~self.two_way,
            no_through=old.nodes[old.no_through],
            coords=None if old.coords is None else self.coords[staying[order]],
            crs=old.crs,
            origin=origin,
            reverse_weight=against if (along != against)[self.two_way].any() else None,
            attributes=self.attributes,
            reverse_names=old.reverse_names,
            shapes=bends if len(bends.xy) and old.coords is not None else None,
            source_file=old.source_file,
            weight_name=old.weight_name,
            credit=old.credit,
            turn_rules=rules and replace(rules, node=position[rules.node].astype(np.uint32)),
        )


def _continued(old: NDArray[Any], new: NDArray[Any] | None, count: int) -> NDArray[Any]:
    """Return a column with `count` further values, which are gaps if none are given."""
    new = np.full(count, np.nan) if new is None else new
    is_too_large = old.dtype.kind == "i" and np.abs(old).max(initial=0) >= FIRST_GAP
    if object in (old.dtype, new.dtype) or is_too_large:
        return objects([*old.tolist(), *new.tolist()])
    return np.append(old, new)
