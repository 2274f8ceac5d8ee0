"""Makes a graph from a layer of lines, whether it came from a file or a GeoDataFrame.

`parts` takes the geometries apart, `measure` turns any reference system into metres, `nodes`
finds where the lines meet, `touches` where one ends on another, and `pieces` warns if they mostly
do not. `overture`, `overture_turns` and `osm_tags` know what those sources pack into columns.
"""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError
from splz.network import Network
from splz.readers import schema
from splz.readers.assemble import assemble
from splz.readers.attributes import read_attributes, reverse_names
from splz.readers.carried_rules import CarriedRules
from splz.readers.credit import credit_by_content
from splz.readers.direction import read_travel
from splz.readers.layers.measure import Measure
from splz.readers.layers.nodes import Edges, edges_by_ids, edges_by_place
from splz.readers.layers.osm_tags import with_osm_tags
from splz.readers.layers.overture import edges_by_connectors, open_directions
from splz.readers.layers.overture_turns import prohibited_turns
from splz.readers.layers.parts import Parts
from splz.readers.layers.pieces import check_pieces
from splz.readers.levels import Levels
from splz.readers.options import UNSTATED_MODE, ReadOptions
from splz.readers.spelling import plainly_spelled
from splz.readers.table import Column, Table
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.names import is_measure

_OTHER_FORMATS_OPTIONS = (
    *("node_id", "x", "y", "delimiter", "decimal", "columns"),
    *("simplify", "bbox", "speeds"),
)
#: The measured length takes the first of these names that no column has, in any letter case.
_LENGTH_NAMES = ("length", "length_m", "measured_length_m")


@dataclass(frozen=True, eq=False)
class Layer:
    """A table with a shapely geometry, or None, for each row."""

    table: Table
    geometries: NDArray[np.object_]
    #: Names the input in the graph's description.
    origin: str
    source_file: str | None = None
    #: False for lines that are to join another network, and so need not meet each other.
    is_whole: bool = True


def read_layer(layer: Layer, options: ReadOptions) -> Network:
    """Make a graph in which edge `e` is row `e`. Further parts of rows follow the last row."""
    _check(options)
    table = with_osm_tags(plainly_spelled(layer.table).preloaded([]), options)
    row_count = len(layer.geometries)
    limits.check_count(row_count, limits.MAX_EDGES, "rows", table.label)
    if schema.own_weight(table) and options.weight in (None, *table.names):
        # splz wrote this layer, so its columns say all, and rows without a line are open too.
        return assemble(table, None, options).to_graph(layer.origin, source_file=layer.source_file)
    parts = Parts.of(layer.geometries, table.label)
    measure = Measure.of(parts.xy, table.crs if options.crs is None else options.crs, table.label)
    levels, tolerance = Levels.of(table), float(options.tolerance)
    edges = (
        edges_by_connectors(table, parts, row_count, measure, options)
        or edges_by_ids(table, parts, row_count, measure, options)
        or edges_by_place(parts, row_count, measure, tolerance, levels)
    )
    access_notes: list[str] = []
    asked = options
    if (is_open := open_directions(table, edges, options, access_notes)) is not None:
        options = replace(options, mode=UNSTATED_MODE)

    length_name = _length_name(table)
    row_length = np.asarray(np.bincount(edges.row, edges.length), np.float64)
    column = _weight_column(table, options, edges)
    weight_name = column or (schema.HOPS if schema.asks_for_hops(options.weight) else length_name)
    weight = _row_weights(table, column, weight_name, row_length, edges)
    tail, head = edges.tail[:row_count], edges.head[:row_count]
    travel = read_travel(table, options, weight, tail, head, two_way=True)
    _warn_of_odd_rows(table.label, edges, parts, weight.values)

    # The parts of a row share its weights and its other sums by their lengths.
    with np.errstate(invalid="ignore"):
        share = edges.length / row_length[edges.row]
    share = np.where(np.isnan(share), 1 / np.bincount(edges.row)[edges.row], share)

    def per_edge(values: NDArray[Any], is_sum: bool = True) -> NDArray[Any]:
        if len(edges.row) == row_count:
            return values
        values = values[edges.row]
        return values * np.where(np.isinf(values), 1, share) if is_sum else values

    sums = {column, travel.reverse_column}
    attributes = {
        name: per_edge(values, is_measure(name) or name in sums)
        for name, values in _attributes(table, options, edges, length_name).items()
    }
    attributes[length_name] = np.nan_to_num(edges.length)
    if len(edges.row) > row_count:
        attributes.setdefault("row", edges.row)
    notes = [
        *edges.notes,
        *([levels.note] if levels else []),
        f"weight {weight_name}" + (f" {measure.note}" if weight_name == length_name else ""),
        *travel.notes,
        *access_notes,
        *(check_pieces(table.label, edges, measure, tolerance, levels) if layer.is_whole else []),
    ]
    is_sum = weight_name != schema.HOPS
    along, two_way = per_edge(travel.weight, is_sum), per_edge(travel.two_way, is_sum=False)
    back = None if travel.reverse_weight is None else per_edge(travel.reverse_weight, is_sum)
    if is_open is not None:
        along, back = np.where(is_open, [along, along if back is None else back], np.inf)
        two_way = two_way & is_open[1]
        back = back if (along != back)[two_way].any() else None
    if levels and edges.id_columns:
        turns = levels.bans(edges.tail, edges.head, two_way)
    else:
        turns = prohibited_turns(table, edges, two_way, asked, notes)
    network = Network(
        edges.ids,
        edges.tail,
        edges.head,
        along,
        directed=~two_way,
        no_through=options.no_through,
        coords=edges.coords,
        crs=measure.crs,
        origin=f"{layer.origin} ({'; '.join(notes)})",
        reverse_weight=back,
        attributes=attributes,
        reverse_names=reverse_names(table, attributes, weight_name, travel),
        shapes=edges.shapes(),
        source_file=layer.source_file,
        weight_name=weight_name,
        credit=credit_by_content(table),
        turn_rules=turns,
    )
    return CarriedRules.of(table, options).added_to(network)


def _check(options: ReadOptions) -> None:
    options.refuse("a layer of lines", *_OTHER_FORMATS_OPTIONS)
    if options.nodes is not False:
        options.refuse("a layer of lines, whose ends are the nodes", "nodes")
    tolerance = options.tolerance
    if not (isinstance(tolerance, numbers.Real) and 0 <= tolerance < math.inf):
        raise InputError(f"tolerance must be 0 or more metres, not {show(tolerance)}")
    if options.reverse_weight is not None and options.weight is None:
        raise InputError("reverse_weight needs weight too: name the column for each direction")


def _length_name(table: Table) -> str:
    taken = {name.casefold() for name in table.names}
    return next((name for name in _LENGTH_NAMES if name not in taken), _LENGTH_NAMES[-1])


def _weight_column(table: Table, options: ReadOptions, edges: Edges) -> str | None:
    """Return the column of the weights, or None for the measured length or for hops."""
    if options.weight is None:
        # OSMnx's `length` is in metres, and keeps the distances equal to those of its graph.
        is_osmnx = {"u", "v", "length"} <= {*table.names} and edges.id_columns == ("from", "to")
        return "length" if is_osmnx else None
    if options.weight == _length_name(table):
        return None
    return schema.weight_name(table, options.weight, edges.id_columns or ("", ""))


def _row_weights(
    table: Table, column: str | None, name: str, row_length: NDArray[np.float64], edges: Edges
) -> Column:
    if column is not None:
        (loaded,) = table.load([column])
        values = loaded.numbers("weight" if column == "weight" else f"{column} value")
    elif name == schema.HOPS:
        values = np.ones(len(row_length))
    else:
        # Under its own name, a column such as `reverse_length` would be taken for its other half.
        name, values = "measured weight", np.where(np.isnan(row_length), np.inf, row_length)
    if edges.id_columns is None:
        values = np.where(np.isnan(row_length), np.inf, values)
    return Column(name, values, lambda row: f"{table.label}, row {row}")


def _attributes(
    table: Table, options: ReadOptions, edges: Edges, length_name: str
) -> dict[str, NDArray[Any]]:
    """Return the attributes that come from columns. The measured length is always added."""
    if (wanted := options.attributes) is not None:
        listed = [wanted] if isinstance(wanted, str) else wanted
        options = replace(options, attributes=[name for name in listed if name != length_name])
    return read_attributes(table, options, edges.id_columns or ())


def _warn_of_odd_rows(label: str, edges: Edges, parts: Parts, weight: NDArray[Any]) -> None:
    row_count = len(weight)
    lineless = np.flatnonzero(np.bincount(parts.row, minlength=row_count) == 0)
    if len(lineless):
        closed = np.count_nonzero(np.isinf(weight[lineless]))
        outcome = "their edges are closed"
        if closed < len(lineless):
            outcome = "their edges run straight between their nodes"
            outcome += f", except {closed:,} that are closed" if closed else ""
        warn(
            f"{label}: {len(lineless):,} of {row_count:,} rows have an empty geometry or one that "
            f"is no line, first row {lineless[0]}; {outcome}"
        )
    if edges.spans is None and len(further := edges.row[row_count:]):
        warn(
            f"{label}: {len(np.unique(further)):,} of {row_count:,} rows have several parts that "
            f"are not one stretch of road, or a junction between their ends, first row "
            f"{further[0]}; their further parts are the edges from number {row_count} on, and the "
            "attribute 'row' gives each edge's row"
        )
