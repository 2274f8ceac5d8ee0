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
from splz.readers import names
from splz.readers.attributes import attribute_names, read_attributes, reverse_names
from splz.readers.credit import credit_by_names
from splz.readers.direction import direction_names, read_travel
from splz.readers.geometry import read_geometry
from splz.readers.grouping import distinct_integers
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn, as_text_ids
from splz.system.warning import warn
from splz.values.conversion import as_ids, first_true, show
from splz.values.names import has_pair, is_measure, listing, simplify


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

    def to_graph(
        self,
        origin: str,
        edge_keys: Sequence[tuple[Any, ...]] | None = None,
        *,
        source_file: str | None = None,
    ) -> Network:
        """Return the graph; `origin` names the input."""
        return Network(
            self.ids,
            self.tail,
            self.head,
            self.weight,
            directed=self.directed,
            no_through=self.no_through,
            coords=self.coords,
            crs=self.crs,
            edge_keys=edge_keys,
            origin=f"{origin} ({'; '.join(self.notes)})",
            reverse_weight=self.reverse_weight,
            attributes=self.attributes,
            reverse_names=self.reverse_names,
            shapes=self.shapes,
            source_file=source_file,
            weight_name=self.weight_name,
            credit=self.credit,
        )


def assemble(
    edges: Table, nodes: Table | None, options: ReadOptions, *, two_way: bool = False
) -> GraphParts:
    """Pick the columns, check their values, and turn ids into positions.

    `two_way` holds where neither the table nor `options` gives a direction.
    """
    edges = edges.preloaded([])
    ends = names.end_names(edges, options)
    weighted_by = names.weight_name(edges, options.weight, ends)
    weight_name = names.HOPS if weighted_by is None else weighted_by
    wanted = [*ends, weighted_by, edges.geometry, *attribute_names(edges, options, ends)]
    wanted += direction_names(edges, options, weight_name)
    tail, head, *_ = edges.load([name for name in wanted if name is not None])

    coords, crs, node_notes = None, options.crs, []
    if nodes is None:
        options.refuse("a network without a node table", "node_id", "x", "y")
        ids, tails, heads = _ids_in_use(edges, tail, head)
    else:
        axes = names.coordinate_names(nodes, options)
        node, *xy = nodes.load([names.node_id_name(nodes, options), *axes])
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
            in_degrees = _has_degree_names(axes) if crs is None else bool(states_degrees(crs))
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
    )


def _warn_of_unordered_ends(edges: Table) -> None:
    ordered = ("from", "to")
    if {*ordered, "oneway"} <= {*edges.names} and names.same_ends(edges, ("u", "v"), ordered):
        warn(
            f"{edges.label}: where OSMnx writes 'from' and 'to', they give the direction of "
            "travel, and u and v may reverse a street; leave source and target out"
        )


def _warn_of_unit_weights(edges: Table, weight: Column, ends: tuple[str, str]) -> None:
    """Gephi and others fill a column `Weight` with ones where nobody gave it values."""
    if simplify(weight.name) != "weight":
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


def _ids_in_use(
    edges: Table, tail: Column, head: Column
) -> tuple[NodeIds, NDArray[Any], NDArray[Any]]:
    """Return the nodes that the edges name, and the positions of the tails and the heads."""
    if isinstance(tail, TextColumn) and (found := tail.name_lines_with(head)):
        lines, positions = found
        return NodeIds.of_distinct_lines(lines), positions[:, 0], positions[:, 1]
    tail_ids, head_ids = common_ids([tail, head])
    if not len(tail_ids):
        raise InputError(f"{edges.label}: there are no edges")
    if tail_ids.dtype == np.int64 and (dense := _dense_ids(tail_ids, head_ids)):
        return dense
    if tail_ids.dtype == object:
        ids = distinct_ids(np.column_stack([tail_ids, head_ids]).ravel())
        return ids, ids.find(tail_ids), ids.find(head_ids)
    distinct, (tails, heads) = distinct_integers(tail_ids, head_ids)
    return NodeIds(distinct), tails, heads


def _dense_ids(
    tail: NDArray[np.int64], head: NDArray[np.int64]
) -> tuple[NodeIds, NDArray[Any], NDArray[Any]] | None:
    """Do the same without sorting, where a table of all numbers up to the largest id is small."""
    low, high = min(tail.min(), head.min()), max(tail.max(), head.max())
    if low < 0 or high >= min(4 * len(tail), 2**31):
        return None
    is_used = np.zeros(high + 1, dtype=bool)
    is_used[tail] = is_used[head] = True
    positions = np.cumsum(is_used, dtype=np.int32) - 1
    return NodeIds(np.flatnonzero(is_used)), positions[tail], positions[head]


def common_ids(columns: list[Column]) -> list[NDArray[Any]]:
    """Return the ids of several columns in one type."""
    ids = [column.ids() for column in columns]
    if any(part.dtype == object for part in ids):
        untyped = [column for column in columns if isinstance(column, TextColumn)]
        as_text = dict[Column, NDArray[Any]](zip(untyped, as_text_ids(untyped), strict=True))
        ids = [as_text.get(column, part) for column, part in zip(columns, ids, strict=True)]
    dtypes = {part.dtype for part in ids if len(part)} or {ids[0].dtype}
    if len(dtypes) == 1:
        return [part.astype(next(iter(dtypes)), copy=False) for part in ids]
    starts = np.cumsum([0, *map(len, ids)])

    def place(at: int) -> str:
        column = int(np.searchsorted(starts, at, side="right")) - 1
        return columns[column].place(at - int(starts[column]))

    joined = as_ids(np.concatenate([part.astype(object) for part in ids]), place)
    return np.split(joined, starts[1:-1])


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


def distinct_ids(ids: NDArray[Any]) -> NodeIds:
    if ids.dtype == object:
        return NodeIds.of_distinct_text(list(dict.fromkeys(ids.tolist())))
    ids = np.sort(ids)
    return NodeIds(np.concatenate([ids[:1], ids[1:][ids[1:] != ids[:-1]]]))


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


def _has_degree_names(axes: tuple[str, ...]) -> bool:
    return any(has_pair(axes, pair) for pair in names.LONLAT_NAMES)


def _crs(nodes: Table, axes: tuple[str, ...], xy: NDArray[np.float64]) -> object:
    """Return the table's own CRS, or what the names of its coordinates imply."""
    if _has_degree_names(axes):
        in_range = not (np.abs(xy) > (360, 90)).any()
        return LONLAT if in_range else nodes.crs
    return nodes.crs
