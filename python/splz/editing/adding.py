"""Reads new edges from a table or from lines, and adds them to a network."""

import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.editing.geometries import in_system_of, shapes_of
from splz.errors import InputError
from splz.geo.crs import LONLAT, PLANAR
from splz.geo.projection import coordinates
from splz.network import Network
from splz.network.edits import Draft, both_weights, edge_lines
from splz.readers import schema
from splz.readers.assemble import assemble
from splz.readers.opening import open_table
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.system.warning import warn
from splz.values.conversion import as_array, as_ids, objects, show
from splz.values.names import find, reverse_of, words

_LABEL = "the new edges"
_LENGTH_WORDS = {"length", "len", "distance", "dist", "km", "metres", "meters", "miles"}
#: Values count as following the length if nine edges in ten are this close to the median ratio.
_CLOSE = 0.02
_SAMPLE_EDGES = 1000
_OFF_STREET = "off_street"


def with_edges(
    old: Network,
    edges: Any,
    weight: Any = None,
    directed: Any = None,
    tolerance: Any = 1,
    text: ReadOptions | None = None,
) -> Network:
    """Carry out `Graph.with_edges`. `text` has the encoding and the decimal mark of a file."""
    if not (isinstance(tolerance, numbers.Real) and 0 <= float(tolerance) < math.inf):
        raise InputError(f"tolerance must be 0 or more metres, not {show(tolerance)}")
    table = _open(edges, old, text or ReadOptions())
    has_ids = schema.is_edge_header(table.names, ReadOptions())
    if not has_ids and table.geometry is None:
        raise InputError(
            f"{table.label}: there are neither lines nor columns 'source' and 'target'"
        )
    some_column = table.geometry or table.names[0]
    if not table.column(some_column).size:
        raise InputError(f"{table.label}: there are no rows")
    table, column = _with_weights(table, table.column(some_column), weight, old)
    kept = {name: found for name in old.attributes if (found := find(table.names, name))}
    options = ReadOptions(
        weight=column, directed=directed, attributes=[*kept.values()], turns=False
    )
    add = _by_ids if has_ids else _by_lines
    draft, same_as, new_ids = add(old, table, options, kept, float(tolerance))

    origin = old.description.rpartition(": ")[0].partition(", then ")[0]
    added = draft.added_count
    note = f"{added:,} new edge{'s' * (added != 1)}"
    if splits := len(draft.tail) - old.edge_count - added:
        note += f" and {splits:,} split{'s' * (splits != 1)}"
    degree = np.bincount(same_as[np.r_[draft.tail, draft.head]], minlength=len(same_as))
    if loose := int(np.count_nonzero(degree[old.node_count :] == 1)):
        # The only sign of a bridge that misses one bank.
        note += f", with {loose:,} dead end{'s' * (loose != 1)}"
    _warn_of_islands(draft, same_as, table.label, None if has_ids else float(tolerance))
    return draft.finished(same_as, new_ids, f"{origin}, then {note}")


def _open(edges: Any, old: Network, options: ReadOptions) -> Table:
    """Return a table whose lines, if it has any, are in the network's coordinates."""
    if isinstance(edges, Mapping) and schema.is_edge_header(list(map(str, edges)), options):
        import pandas as pd

        try:
            edges = pd.DataFrame(dict(edges))
        except ValueError as error:
            raise InputError(f"{_LABEL} need lists of one length: {error}") from None
    if isinstance(edges, str | os.PathLike) or hasattr(edges, "columns"):
        advice = "name the columns of node ids 'source' and 'target'"
        table = open_table(
            edges,
            options,
            lambda names: schema.is_edge_header(names, options),
            advice,
            shape="LineString",
        ).preloaded([])
        if table.geometry is None or table.crs is None:
            return table
        crs = table.crs

        def moved(column: Column) -> Column:
            if column.name != table.geometry:
                return column
            return Column(column.name, in_system_of(old, column.values, crs), column.place)

        return replace(table.mapped(moved), crs=None)
    lines = Column("geometry", shapes_of(edges, old), f"{_LABEL}, row {{}}".format)
    return Table(_LABEL, [lines.name], lambda names: [lines for _ in names], geometry=lines.name)


def _with_weights(
    table: Table, like: Column, weight: Any, old: Network
) -> tuple[Table, str | None]:
    """Return the table and its column of weights, which is added if they are given as numbers."""
    if isinstance(weight, str):
        return table, weight
    if weight is None:
        found = find(table.names, old.weight_name or "weight") or find(table.names, "weight")
        if found or old.weight_name != schema.HOPS:
            return table, found
        weight = 1
    values = as_array(weight)
    if values.shape not in ((), (like.size,)):
        raise InputError(
            f"weight must be a column's name, a number, or one for each of the {like.size:,} new "
            f"edges, not {show(weight)}"
        )
    name = "weight" if "weight" not in table.names else "given weight"
    column = Column(name, np.full(like.size, values), like.place)
    return table.with_columns({name: lambda: column}), name


_Joined = tuple[Draft, NDArray[np.intp], NDArray[Any]]


def _by_ids(
    old: Network, table: Table, options: ReadOptions, kept: dict[str, str], _: float
) -> _Joined:
    if options.weight is None and old.weight_name is not None:
        raise _lacks_weights(table, old)
    added = assemble(table, None, replace(options, crs=_crs(old))).to_graph(table.label)
    ids = added.nodes
    if old.ids.is_text:
        ids = objects(map(str, ids.tolist()))
    elif added.ids.is_text:
        texts = [text for text in ids.tolist() if not text.lstrip("-").isdecimal()] or ids
        raise InputError(
            f"{table.label}: the graph's node ids are integers, unlike {show(texts[0])}"
        )
    found, same_as = old.ids.find(ids), np.arange(old.node_count + len(ids))
    same_as[old.node_count :][found >= 0] = found[found >= 0]
    weights = both_weights(added)
    return (
        Draft.of(old, added, weights, _attributes(old, added, weights, kept)),
        same_as,
        ids[found < 0],
    )


def _by_lines(
    old: Network, table: Table, options: ReadOptions, kept: dict[str, str], tolerance: float
) -> _Joined:
    from splz.editing.joining import join
    from splz.readers.layers import Layer, read_layer
    from splz.readers.layers.measure import Measure

    coords = coordinates(old, "adding lines")
    lines = objects(table.column(str(table.geometry)).values)
    table = replace(table, names=[name for name in table.names if name != table.geometry])
    layer = Layer(table, lines, table.label, is_whole=False)
    measure = Measure.of(coords[~np.isnan(coords[:, 0])], _crs(old), table.label)
    added = read_layer(layer, replace(options, crs=_crs(old), nodes=False))
    metres = measure.lengths(edge_lines(added, coordinates(added, "adding lines")))

    sample = np.arange(0, old.edge_count, old.edge_count // _SAMPLE_EDGES + 1)
    old_metres = measure.lengths(edge_lines(old, coords).take(sample))
    weights = both_weights(added)
    if options.weight is None:
        if (ratio := _ratio(old.weight[sample], old_metres)) is None:
            raise _lacks_weights(table, old)
        if ratio != 1 and not _is_length(old.weight_name or ""):
            warn(
                f"{table.label}: there are no weights, so each is {ratio:.4g} for a metre, as on "
                "the other edges; set weight to confirm or change that"
            )
        weights *= ratio
    attributes = _attributes(old, added, weights, kept)
    for name, values in old.attributes.items():
        if name not in attributes and _is_length(name) and values.dtype != object:
            attributes[name] = metres * (_ratio(values[sample], old_metres) or np.nan)

    draft, same_as = join(Draft.of(old, added, weights, attributes), measure, tolerance)
    new = int(np.count_nonzero(same_as == np.arange(len(same_as)))) - old.node_count
    if old.ids.is_text:
        ids: Any = (f"new {n}" for n in count(1) if old.ids.find(f"new {n}") < 0)
    else:
        ids = count(int(old.nodes[-1]) + 1)
    return draft, same_as, as_ids(list(islice(ids, new)), "new node {}".format)


def _crs(network: Network) -> str:
    return network.crs or (LONLAT if network.geographic else PLANAR)


def _lacks_weights(table: Table, old: Network) -> InputError:
    name = show(old.weight_name or "weight")
    return InputError(
        f"{table.label}: cannot tell the weights, which in this graph are {name}; add a column "
        f"{name}, or set weight to a number or to another column"
    )


def _is_length(name: str) -> bool:
    return not _LENGTH_WORDS.isdisjoint(words(name))


def _ratio(values: NDArray[Any], metres: NDArray[np.float64]) -> float | None:
    """Return how much of the values there is per metre, if that is the same on most edges."""
    is_known = np.isfinite(values) & (metres > 0)
    if not is_known.any():
        return None
    ratios = values[is_known] / metres[is_known]
    ratio = float(np.median(ratios))
    if not ratio or np.mean(np.abs(ratios / ratio - 1) <= _CLOSE) < 0.9:
        return None
    # Lengths on a sphere and on the ellipsoid are both metres.
    return 1.0 if abs(ratio - 1) <= _CLOSE / 2 else ratio


def _attributes(
    old: Network, added: Network, weights: NDArray[np.float64], kept: dict[str, str]
) -> dict[str, NDArray[Any]]:
    """Return the old network's attributes for the new edges, as far as they are known."""
    found = {name: added.attributes[column] for name, column in kept.items()}
    found.setdefault(_OFF_STREET, np.zeros(added.edge_count, np.int64))
    if (name := old.weight_name) is not None:
        # A closed direction has the value of the open one.
        along, back = np.where(np.isinf(weights), weights[::-1], weights)
        found.setdefault(name, along)
        if partner := reverse_of(list(old.attributes), name):
            found.setdefault(partner, back)
    return found


def _warn_of_islands(
    draft: Draft, same_as: NDArray[np.intp], label: str, tolerance: float | None
) -> None:
    """Warn of new edges that no route from the old network can reach, in either direction."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    old = draft.old
    ends = same_as[draft.tail], same_as[draft.head]
    links = coo_array((np.ones(len(draft.tail), bool), ends), shape=(len(same_as), len(same_as)))
    piece = connected_components(links, directed=False)[1]
    tails = same_as[draft.tail[old.edge_count : old.edge_count + draft.added_count]]
    apart = np.flatnonzero(~np.isin(piece[tails], piece[: old.node_count]))
    if not len(apart):
        return
    advice = "their node ids are all new"
    if tolerance is not None:
        x, y = draft.coords[tails[apart[0]]]
        advice = (
            f"it starts at ({x:.9g}, {y:.9g}), and no node or edge is within tolerance="
            f"{tolerance:g} of its ends; raise that, or check the CRS"
        )
    warn(
        f"{label}: {len(apart):,} of {draft.added_count:,} new edges join nothing in the network, "
        f"first row {apart[0]}; {advice}"
    )
