"""TNTP network and node files, as in the Transportation Networks for Research collection."""

import re
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise, takewhile
from pathlib import Path

import numpy as np

from splz import limits
from splz.errors import InputError
from splz.geo.crs import scatter
from splz.ids import NodeIds
from splz.network import Network
from splz.readers import schema
from splz.readers.assemble import GraphParts, assemble
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.delimited import text_table
from splz.readers.text.files import node_file, plain_name, text_lines
from splz.readers.text.headers import BLANKS, Layout, is_number, split
from splz.system.warning import warn
from splz.values.conversion import as_array, show
from splz.values.names import matches

#: The standard columns in order, each with the spellings that older files use.
_LINK_COLUMNS = {
    "init_node": r"init[ _]?node|tail([ _]?node)?",
    "term_node": r"term[ _]?node|head([ _]?node)?",
    "capacity": r"capacity",
    "length": r"length",
    "free_flow_time": r"free[ _]?flow[ _]?time|fftt?|ftime",
    "b": r"b",
    "power": r"power",
    "speed": r"speed([ _]?limit)?",
    "toll": r"toll",
    "link_type": r"(link[ _]?)?type",
}
_METADATA = re.compile(r"<([^>]*)>([^~]*)")
_COUNTS = ("NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE")
#: The factors that turn a column into a cost, by their keys.
_FACTORS = {"TOLL FACTOR": "toll", "DISTANCE FACTOR": "length"}
_WITHOUT_NODES = "pass nodes=False to go without the node file"
_FOR_ASSIGNMENT = ("capacity", "b", "power", "toll")


def read_tntp(path: Path, options: ReadOptions) -> Network:
    """Read a network file and the node file that belongs to it, if there is one."""
    options.refuse("a TNTP file", "delimiter", "columns")
    counts, factors, header, skip = _read_preamble(path, options)
    node_count, link_count, first_through = map(counts.get, _COUNTS)
    limits.check_count(node_count or 0, limits.MAX_NODES, "nodes", str(path))
    limits.check_count(link_count or 0, limits.MAX_EDGES, "links", str(path))
    links = _table(path, options, Layout(header, BLANKS, skip, "~", ";"))
    links = replace(links.mapped(partial(_counted, path, link_count)), kept=_FOR_ASSIGNMENT)
    links = _with_fixed_cost(_with_standard_names(links), factors)
    beside = re.sub(r"net(?=\.\w+$)", "node", plain_name(path))
    nodes = node_file(path, options.nodes, beside, beside.replace("node.", "nodes."))
    if options.weight is None:
        options = replace(options, weight="free_flow_time")
    network = assemble(links, _node_table(nodes, options) if nodes else None, options)
    if network.ids.is_text:
        odd = next((node for node in network.ids.array if not node.isdigit()), network.ids.take(0))
        raise InputError(f"{path}: TNTP node ids are plain integers, but one is {show(odd)}")

    if first_through is not None:
        # Nodes without links are left out, so that a declared number allocates nothing.
        closed = network.ids.array[network.ids.array < first_through].tolist()
        network = replace(network, no_through=closed + _listed(options.no_through))
    if node_count is not None and node_count != len(network.ids):
        network = _with_unused_nodes(path, nodes, network, node_count)
    files = f"{path.name} and {nodes.name}" if nodes else path.name
    return network.to_graph(f"TNTP {files}", source_file=path.name)


def _with_standard_names(links: Table) -> Table:
    """Let a column with an unknown name also go by the standard name of its place."""
    pairs = list(zip(_LINK_COLUMNS, links.names, strict=False))
    # After a known name that is out of its place, the order tells nothing.
    pairs = list(takewhile(lambda pair: pair[1] not in _LINK_COLUMNS.keys() - {pair[0]}, pairs[2:]))
    own = {standard: name for standard, name in pairs if standard not in links.names}
    return links.with_columns({new: partial(links.column, name) for new, name in own.items()})


def _with_fixed_cost(links: Table, factors: dict[str, float]) -> Table:
    """Add the column `fixed_cost`, if the file gives tolls or lengths a cost."""
    factors = {key: f for key, f in factors.items() if f and _FACTORS[key] in links.names}
    if not factors:
        return links
    columns = links.load([_FACTORS[key] for key in factors])
    terms = zip(factors.values(), columns, strict=True)
    values = np.sum([factor * column.numbers(column.name) for factor, column in terms], axis=0)
    cost = Column("fixed_cost", values, columns[0].place)
    stated = " and ".join(f"<{key}> {factor:g}" for key, factor in factors.items())
    warn(
        f"{links.label}: the weights leave out the cost from {stated}; it is in the attribute "
        "'fixed_cost', which assign adds, and with_weights can"
    )
    return links.with_columns({cost.name: lambda: cost})


def _listed(nodes: object) -> list[object]:
    return [] if nodes is None else as_array(nodes).ravel().tolist()


def _with_unused_nodes(
    path: Path, nodes: Path | None, network: GraphParts, node_count: int
) -> GraphParts:
    """Widen the ids to 1..n, which is what a declared count means where it is not met."""
    ids = NodeIds.range(1, node_count)
    positions = ids.find(network.ids.array)
    if len(strays := np.flatnonzero(positions < 0)):
        linked = np.intersect1d(strays, [network.tail, network.head])
        stray = network.ids.take((linked if len(linked) else strays)[0])
        if len(linked):
            raise InputError(
                f"{path}: <NUMBER OF NODES> is {node_count}, but there are {len(network.ids)} "
                f"nodes and one has the id {stray}"
            )
        raise InputError(
            f"{nodes}: it lists node {stray}, but <NUMBER OF NODES> in {path.name} is "
            f"{node_count}; correct one of them, or {_WITHOUT_NODES}"
        )
    coords = network.coords
    return replace(
        network,
        ids=ids,
        tail=positions[network.tail],
        head=positions[network.head],
        coords=None if coords is None else scatter(coords, positions, node_count, str(path)),
    )


def _read_preamble(
    path: Path, options: ReadOptions
) -> tuple[dict[str, int], dict[str, float], list[str], int]:
    """Return the counts and factors, the column names, and the number of lines before the links."""
    counts: dict[str, int] = {}
    factors: dict[str, float] = {}
    headings, (above, rows) = [], _start(path, options)
    for skip, line in enumerate(above, start=1):
        if match := _METADATA.match(line):
            key, value = " ".join(match[1].upper().split()), match[2].strip(" \t;")
            if key in _COUNTS:
                number = re.fullmatch(r"(-?[0-9]{1,20})(\.0*)?", value)
                if not number or (int(number[1]) < 0 and key != "FIRST THRU NODE"):
                    raise InputError(f"{path}, line {skip}: <{key}> is {show(value)}, not a count")
                counts[key] = int(number[1])
            elif key in _FACTORS:
                if not is_number(value):
                    raise InputError(f"{path}, line {skip}: <{key}> is {show(value)}, not a number")
                factors[key] = float(value.replace(",", "."))
        elif _is_heading(found := _link_names(line), options):
            headings.append(found)
    if "NUMBER OF LINKS" not in counts:
        raise InputError(f"{path}: <NUMBER OF LINKS> is missing; is this a TNTP network file?")
    width = max((len(_cells(row)) for row in rows), default=0)
    return counts, factors, _column_names(path, headings, width), len(above)


def _start(path: Path, options: ReadOptions) -> tuple[list[str], list[str]]:
    """Return the lines above the data, and its first few."""
    lines, above = map(str.strip, text_lines(path, options.encoding)), list[str]()
    for line in lines:
        if line[:1].isdigit():
            return above, [line, *islice(lines, 2)]
        above.append(line)
    return above, []


def _cells(line: str) -> list[str]:
    return line.partition("~")[0].partition(";")[0].split()


def _is_heading(words: list[str], options: ReadOptions) -> bool:
    """Tell a heading from a comment such as "converted from EMME to TNTP"."""
    if not schema.is_edge_header(words, options):
        return False
    is_named = options.source is not None or options.target is not None
    side_by_side = (schema.is_edge_header(pair, options) for pair in pairwise(words))
    return is_named or any(side_by_side) or len(_LINK_COLUMNS.keys() & words) > 2


def _column_names(path: Path, headings: list[list[str]], width: int) -> list[str]:
    """Return the best heading, or the standard names where it does not cover a row of `width`."""
    standard = list(_LINK_COLUMNS)
    heading = max(
        reversed(headings),
        key=lambda words: (len({*standard} & {*words}), len(words) == width),
        default=[],
    )
    # Unknown names of several words make a heading too long. Known ones mean that a row is short.
    if len(heading) == width or (len(heading) > width and {*heading} <= {*standard}):
        return heading
    width = width or len(standard)
    known = [name for name in heading if name in standard]
    if known != [name for name in standard[:width] if name in known]:
        warn(
            f"{path}: the heading names {len(heading)} columns but the rows have {width}, so they "
            f"were read in the standard order ({', '.join(standard[:width])}), which is not the "
            "heading's; complete the heading if that is wrong"
        )
    return standard[:width] + [f"column{at + 1}" for at in range(len(standard), width)]


def _link_names(line: str) -> list[str]:
    line = re.sub(r"\([^()]*\)", "", line.lower()).replace(",", " ").strip("~; \t")
    for name, spellings in _LINK_COLUMNS.items():
        line = re.sub(rf"\b({spellings})\b", name, line)
    names = [name.strip() for name in line.split("\t" if "\t" in line else None) if name.strip()]
    # As the first two names these are the ends, and further on the parameters of the delay.
    if names[:2] == ["a", "b"]:
        return ["init_node", "term_node", *names[2:]]
    return ["alpha" if name == "a" else name for name in names]


def _node_table(path: Path, options: ReadOptions) -> Table:
    """Open a node file. Without a heading that fits, its first columns are the id, x and y."""
    above, rows = _start(path, options)
    row = "".join(rows[:1]).partition("~")[0].rstrip("; \t")
    delimiter = BLANKS if len(row.split()) >= 3 and ", " not in row else None
    delimiter = delimiter or next((mark for mark in ";,|" if mark in row), BLANKS)
    width = max(3, len(split(row, delimiter)))
    headings = [["node", "x", "y", *(f"column{at + 1}" for at in range(3, width))]]
    for line in above:
        found = split(line.strip("~; \t"), delimiter)
        if len(found) == width and schema.is_node_header(found[:1], options):
            headings.append(found)

    def names_coordinates(heading: list[str]) -> bool:
        is_named = options.x is not None and matches(heading, str(options.x))
        return bool(is_named or schema.coordinate_columns(heading))

    # A comment such as "node positions in feet" has no names of coordinates.
    heading = max(reversed(headings), key=names_coordinates)
    layout = Layout(heading, delimiter, len(above), "~", ";" * (delimiter != ";"))
    return _table(path, options, layout, f"; correct it, or {_WITHOUT_NODES}")


def _counted(path: Path, count: int | None, column: Column) -> Column:
    if column.size != count:
        raise InputError(
            f"{path}: <NUMBER OF LINKS> is {count} but the file has {column.size}; "
            "it was cut short or edited"
        )
    return column


def _table(path: Path, options: ReadOptions, layout: Layout, advice: str = "") -> Table:
    width = len(layout.names)

    def judge(line: int, text: str, cells: list[str]) -> list[str]:
        data, _, rest = text.partition("~")[0].partition(layout.closing or "~")
        if rest.strip("; \t\n"):
            raise InputError(f"{path}, line {line}: there is more after the closing ';'{advice}")
        # Only tabs can show which cell is empty.
        by_tab = data.lstrip().rstrip("\n").split("\t")
        if len(cells) < width <= len(by_tab) and not "".join(by_tab[width:]).strip():
            return by_tab
        if len(cells) == width:
            return cells
        raise InputError(
            f"{path}, line {line}: the row has {len(cells)} fields instead of {width}{advice}"
        )

    return text_table(path, options, layout, judge)
