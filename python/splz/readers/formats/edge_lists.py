"""Edge lists in CSV or Parquet with an optional node file, of which GMNS is a special case."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from splz.errors import InputError
from splz.geo.crs import fits_crs
from splz.network import Network
from splz.readers import foreign, schema
from splz.readers.assemble import assemble
from splz.readers.dialects import GMNS, dialects_of
from splz.readers.formats import parquet
from splz.readers.objects.frames import node_table
from splz.readers.opening import is_layer, open_layer, open_table
from splz.readers.options import ReadOptions
from splz.readers.table import Table
from splz.readers.text.delimited import delimited_table, first_lines, open_delimited
from splz.readers.text.files import as_path, find_file, first_bytes, node_file, plain_name
from splz.readers.text.headers import NoHeaderError, is_number, split
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.names import find, has_pair, listing, matches, simplify

_EDGE_WORD = re.compile(r"(?<![a-z])(edge|link|arc)s?(?![a-z])")


def read_csv(path: Path, options: ReadOptions) -> Network:
    """Read a delimited edge list, as GMNS if it has that format's columns."""
    edges = _open_edges(path, options)
    is_gmns = GMNS in dialects_of(edges.names) or (
        has_pair(edges.names, schema.GMNS_ENDS) and plain_name(path) == "link.csv"
    )
    if is_gmns and not schema.own_weight(edges):
        return _read_gmns(path, edges, options)
    return _read("CSV", path, edges, options)


def read_parquet(path: Path, options: ReadOptions) -> Network:
    """Read an edge list in Parquet."""
    options.refuse("Parquet", "columns")
    return _read("Parquet", path, parquet.open_parquet(path), options)


def read_gmns(path: Path, options: ReadOptions) -> Network:
    """Read a GMNS network from its folder or its link file."""
    links = find_file(path, "link.csv", "links.csv") if path.is_dir() else path
    if links is None:
        raise InputError(
            f"{path}: a folder is read as GMNS or as Parquet, but this one has no link.csv and "
            "no Parquet files"
        )
    return _read_gmns(links, _open_edges(links, options), options)


def _read_gmns(path: Path, links: Table, options: ReadOptions) -> Network:
    if options.weight is None:
        options = replace(options, weight=GMNS.weight)
    groups = {} if options.mode == "all" else _use_groups(path, options)
    links = replace(links, geometry=find(links.names, GMNS.geometry), groups=groups).preloaded([])
    config = find_file(path.parent, "config.csv") if options.crs is None else None
    network = _read("GMNS", path, links, options, config)
    if (movements := _movements(path)) is None or options.turns is False:
        return network
    if isinstance(options.turns, str | os.PathLike) and as_path(options.turns).samefile(movements):
        return network  # `splz.read` adds them.
    from splz.readers.turns import add_movements

    return add_movements(network, movements, links, options)


def _movements(links: Path) -> Path | None:
    """Return the movement.csv that belongs to a link file, unless it is empty."""
    if plain_name(links) not in ("link.csv", "links.csv"):
        return None
    file = find_file(links.parent, "movement.csv")
    return file if file and first_bytes(file).strip() else None


def _use_groups(links: Path, options: ReadOptions) -> dict[str, str]:
    """Return the uses in each group of use_group.csv, if there is such a file."""
    if (file := find_file(links.parent, "use_group.csv")) is None:
        return {}
    wanted = ("use_group", "uses")
    try:
        text = ReadOptions(encoding=options.encoding)
        table = open_delimited(file, text, lambda row: has_pair(row, wanted), "it needs use_group")
        groups, uses = table.load([schema.named(table, name, name) for name in wanted])
    except InputError as error:
        warn(f"{error}. Its groups are not used")
        return {}
    return dict(zip(map(str.lower, groups.values), uses.values, strict=True))


def _configured_crs(path: Path, options: ReadOptions) -> str | None:
    try:
        table = open_delimited(
            path,
            ReadOptions(encoding=options.encoding),
            lambda row: bool(matches(row, "crs")),
            "",
        )
    except InputError:
        return None  # The file and its column are optional, and the coordinates tell enough.
    try:
        (column,) = table.load([schema.named(table, "crs", "crs")])
    except InputError as error:
        warn(f"{error}. Its crs is not used; set crs to give one")
        return None
    crs = "".join(column.values[:1])
    code = re.fullmatch(r"(?:epsg:? ?)?([0-9]+)(\.0*)?", crs, re.IGNORECASE)
    return code[1] if code else crs or None


def _open_edges(path: Path, options: ReadOptions) -> Table:
    advice = "set source and target"
    try:
        return open_delimited(
            path, options, partial(schema.is_edge_header, options=options), advice
        )
    except NoHeaderError as error:
        first = error.first_row
        foreign.refuse_trip_columns(str(path), list(map(simplify, first.names)))
        below = first_lines(path, options.encoding)[first.skip + 1 :]
        side = [row[0] for line in below if (row := split(line, first.delimiter))]
        foreign.refuse_matrix(str(path), first.names, side)
        if not error.is_data:
            raise InputError(f"{error}, or columns if these are values") from None
        example = ["source", "target", "weight"][: max(2, len(first.names))]
        example += [f"column{number}" for number in range(4, len(first.names) + 1)]
        raise InputError(
            f"{path}: found no header, as line {first.skip + 1} holds values "
            f"({listing(first.names)}); add one, or set columns to their names in the "
            f"file's order, such as {show(example)}"
        ) from None


def _read(
    kind: str, path: Path, edges: Table, options: ReadOptions, config: Path | None = None
) -> Network:
    origin = f"{kind} {path.name}"
    nodes = None
    if options.nodes is not None and not isinstance(options.nodes, str | os.PathLike):
        nodes = node_table(options.nodes, options)
    else:
        beside = (_EDGE_WORD.sub(word, plain_name(path)) for word in ("node", "nodes"))
        if file := node_file(path, options.nodes, *beside):
            nodes = _open_nodes(file, options)
            origin += f" and {file.name}"
    crs = config and _configured_crs(config, options)
    if crs and crs.isdecimal():
        options = replace(options, crs=crs)
    network = assemble(edges, nodes, options)
    if crs and not crs.isdecimal():
        # The column is free text, and may hold a remark.
        if network.coords is None or fits_crs(network.coords, crs):
            network = replace(network, crs=crs)
        else:
            warn(f"{config}: the crs {show(crs)} is unknown or does not fit the nodes; set crs")
    return network.to_graph(origin, source_file=path.name)


def _open_nodes(path: Path, options: ReadOptions) -> Table | None:
    if is_layer(path):
        return node_table(open_layer(path, options, "Point"), options, str(path))
    is_header = partial(schema.is_node_header, options=options)
    advice = "set node_id, or pass nodes=False to go without this file"
    try:
        return open_table(path, replace(options, columns=None), is_header, advice)
    except NoHeaderError as error:
        first = error.first_row
        if not error.is_data:
            raise
        if len(first.names) not in (1, 3) or not all(map(is_number, first.names[1:])):
            raise InputError(
                f"{path}: found no header, as line {first.skip + 1} holds values; add one that "
                "names id, x and y, or pass nodes=False to go without this file"
            ) from None
    return delimited_table(
        path, options, replace(first, names=["id", "x", "y"][: len(first.names)])
    )
