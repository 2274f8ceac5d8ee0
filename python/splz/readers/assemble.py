"""Makes a graph from a table of edges and, optionally, a table of nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from unicodedata import is_normalized, normalize

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.geo.crs import LONLAT, fits_crs, scatter, states_degrees
from splz.geo.shapes import Shapes
from splz.ids import NodeIds
from splz.network import Network
from splz.readers import schema
from splz.readers.attributes import attribute_names, read_attributes, reverse_names
from splz.readers.carried_rules import CarriedRules, rule_names
from splz.readers.credit import credit_by_names
from splz.readers.direction import direction_names, read_travel
from splz.readers.geometry import read_geometry
from splz.readers.node_ids import common_ids, distinct_ids, ids_in_use
from splz.readers.options import ReadOptions
from splz.readers.spelling import plainly_spelled, warn_of_sums, without_guards
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.system.warning import warn
from splz.values.conversion import first_true, show
from splz.values.names import is_measure, listing, simplify


@dataclass(frozen=True, eq=False)
class GraphParts:
    """The parts of a graph, which a reader may still adjust."""

    ids: NodeIds
    tail: NDArray[Any]
    head: NDArray[Any]
    weight: NDArray[np.float64]
    directed: bool | NDArray[np.bool_]
    coords: NDArray[np.float64] | None
    crs: object
    no_through: Any
    #: Which columns were used.
    notes: list[str]
    reverse_weight: NDArray[np.float64] | None = None
    attributes: dict[str, NDArray[Any]] = field(default_factory=dict)
    reverse_names: dict[str, str] = field(default_factory=dict)
    shapes: Shapes | None = None
    weight_name: str | None = None
    credit: str | None = None
    rules: CarriedRules | None = None

    def to_graph(
        self,
        origin: str,
        edge_keys: Sequence[tuple[Any, ...]] | None = None,
        *,
        source_file: str | None = None,
    ) -> Network:
        """Return the graph; `origin` names the input."""
        parts = {name: part for name, part in vars(self).items() if name not in ("notes", "rules")}
        origin = f"{origin} ({'; '.join(self.notes)})"
        network = Network(**parts, edge_keys=edge_keys, origin=origin, source_file=source_file)
        return network if self.rules is None else self.rules.added_to(network)


def assemble(
    edges: Table, nodes: Table | None, options: ReadOptions, *, two_way: bool = False
) -> GraphParts:
    """Pick the columns, check their values, and turn ids into positions.

    `two_way` holds where neither the table nor `options` gives a direction.
    """
    edges = plainly_spelled(edges).preloaded([])
    if nodes is not None and schema.own_weight(edges):
        nodes = nodes.mapped(without_guards)
    ends = schema.end_names(edges, options)
    weighted_by = schema.weight_name(edges, options.weight, ends)
    weight_name = schema.HOPS if weighted_by is None else weighted_by
    wanted = [*ends, weighted_by, edges.geometry, edges.margin]
    wanted += attribute_names(edges, options, ends)
    wanted += [*direction_names(edges, options, weight_name), *rule_names(edges, options).values()]
    tail, head, *_ = edges.load([name for name in wanted if name is not None])

    coords, crs, node_notes = None, options.crs, []
    if nodes is None:
        options.refuse("a network without a node table", "node_id", "x", "y")
        ids, tails, heads = ids_in_use(edges.label, tail, head)
    else:
        axes = schema.coordinate_names(nodes, options)
        node, *xy = nodes.load([schema.node_id_name(nodes, options), *axes])
        node_ids, tail_ids, head_ids = common_ids([node, tail, head])
        # Where nodes are declared, as in GraphML, none of them is a stray row.
        may_have_strays = node_ids.dtype == object and len(tail_ids) and not nodes.structured
        if may_have_strays and isinstance(node, TextColumn):
            _check_text_is_used(node, tail, head)
        ids = distinct_ids(node_ids)
        positions = _once_each(node, node_ids, ids)
        used = ", ".join(axes if nodes.structured else [node.name, *axes])
        node_notes += [f"nodes by {used}"] if used else []
        if xy:
            in_degrees = schema.has_degree_names(axes) if crs is None else bool(states_degrees(crs))
            values = np.column_stack([_coordinates(axis, in_degrees) for axis in xy])
            coords = scatter(values, positions, len(ids), nodes.label)
            crs = _crs(nodes, axes, values) if crs is None else crs
        tails, heads = _find(tail, tail_ids, ids, nodes), _find(head, head_ids, ids, nodes)
    node_notes += ["text ids"] if ids.is_text else []
    _warn_of_look_alikes(edges.label, ids)

    if weighted_by is None:
        weight = Column(weight_name, np.ones(len(tails)), tail.place)
    else:
        (weight,) = edges.load([weighted_by])

    def edge_place(row: int) -> str:
        start, end = ids.take([tails[row], heads[row]])
        return f"{weight.place(row)} ({show(start)} -> {show(end)})"

    travel = read_travel(edges, options, weight, tails, heads, two_way=two_way, place=edge_place)
    if ends == ("u", "v") and options.directed is not False:
        _warn_of_unordered_ends(edges)
    if options.weight in (None, "weight") and options.weight != weighted_by:
        _warn_of_unit_weights(edges, weight, ends)

    warn_of_sums(edges)
    shapes = None
    if lines := edges.geometry and read_geometry(edges.load([edges.geometry])[0]):
        if coords is None and edges.crs is not None and options.nodes is not False:
            coords = lines.node_coordinates(tails, heads, len(ids))
            crs = edges.crs if crs is None and coords is not None else crs
            coords = coords if coords is not None and fits_crs(coords, crs) else None
        shapes = None if coords is None else lines.shapes(tails, heads, coords)
    notes = [] if edges.structured else [f"{tail.name} -> {head.name}"]
    attributes = read_attributes(edges, options, ends)
    return GraphParts(
        ids=ids,
        tail=tails,
        head=heads,
        weight=travel.weight,
        directed=~travel.two_way,
        coords=coords,
        crs=crs,
        no_through=options.no_through,
        notes=[*notes, f"weight {weight_name}", *travel.notes, *node_notes],
        reverse_weight=travel.reverse_weight,
        attributes=attributes,
        reverse_names=reverse_names(edges, attributes, weight_name, travel),
        shapes=shapes,
        weight_name=weight_name,
        credit=credit_by_names(edges),
        rules=CarriedRules.of(edges, options),
    )


def _warn_of_unordered_ends(edges: Table) -> None:
    ordered = ("from", "to")
    if {*ordered, "oneway"} <= {*edges.names} and schema.same_ends(edges, ("u", "v"), ordered):
        warn(
            f"{edges.label}: where OSMnx writes 'from' and 'to', they give the direction of "
            "travel, and u and v may reverse a street; leave source and target out"
        )


def _warn_of_unit_weights(edges: Table, weight: Column, ends: tuple[str, str]) -> None:
    """Gephi and others fill a column `Weight` with ones where nobody gave it values."""
    if simplify(weight.name) != "weight" or schema.own_weight(edges):
        return
    rivals = [name for name in edges.names if name not in (weight.name, *ends)]
    rivals = list(filter(is_measure, rivals))
    if rivals and (weight.numbers("weight") == 1).all():
        warn(
            f"{edges.label}: {show(weight.name)} is 1 for every edge, so distances count hops; "
            f"set weight to {listing(rivals)}, or to {show(weight.name)} to confirm"
        )


def _warn_of_look_alikes(label: str, ids: NodeIds) -> None:
    """An accent can be part of its letter or follow it, and both spellings look the same."""
    if not ids.is_text or is_normalized("NFC", ids.as_lines()):
        return
    spellings: dict[str, str] = {}
    for text in ids.array.tolist():
        if (other := spellings.setdefault(normalize("NFC", text), text)) != text:
            warn(
                f"{label}: the node ids {show(other)} and {show(text)} look the same but are two "
                f"nodes, since Unicode spells them {other!a} and {text!a}; "
                "if they are one, normalize the ids to NFC"
            )
            return


def _check_text_is_used(node: TextColumn, tail: Column, head: Column) -> None:
    """Refuse to let a row such as "Total" in a node file turn all integer ids into text."""
    if tail.ids().dtype != object and head.ids().dtype != object:
        cells = node.cells
        odd = next((cell for cell in cells if not cell.lstrip("-").isdigit()), cells[0])
        raise node.fault(odd, f"the node id {show(odd)} is text, but the edges' ids are integers")


def _coordinates(axis: Column, in_degrees: bool) -> NDArray[np.float64]:
    values = axis.degrees() if in_degrees else axis.numbers("coordinate")
    if (row := first_true(np.isinf(values))) is not None:
        raise InputError(f"{axis.place(row)}: the coordinate {show(axis.name)} is infinite")
    return values


def _once_each(column: Column, listed: NDArray[Any], ids: NodeIds) -> NDArray[np.int64]:
    """Return the positions of a node table's rows, which must all differ."""
    positions = ids.find(listed)
    if len(ids) < len(listed):
        row = int(np.flatnonzero(positions == np.bincount(positions).argmax())[1])
        raise InputError(f"{column.place(row)}: node {show(listed[row])} is listed more than once")
    return positions


def _find(column: Column, ends: NDArray[Any], ids: NodeIds, nodes: Table) -> NDArray[Any]:
    positions = ids.find(ends)
    if (row := first_true(positions < 0)) is not None:
        message = f"{column.place(row)}: node {show(ends[row])} is not in {nodes.label}"
        for form in ("NFC", "NFD") if ids.is_text else ():
            if ids.find(other := normalize(form, ends[row])) >= 0:
                message += f", which spells {ends[row]!a} in another form of Unicode, {other!a}"
        raise InputError(message)
    return positions


def _crs(nodes: Table, axes: tuple[str, ...], xy: NDArray[np.float64]) -> object:
    """Return the table's own CRS, or what the names of its coordinates imply."""
    if schema.has_degree_names(axes):
        in_range = not (np.abs(xy) > (360, 90)).any()
        return LONLAT if in_range else nodes.crs
    return nodes.crs
