"""Sparse matrices in the Matrix Market format: each entry is an edge from its row to its column."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from splz import limits
from splz.errors import InputError
from splz.ids import NodeIds
from splz.network import Network
from splz.readers.options import ReadOptions
from splz.readers.schema import HOPS, asks_for_hops
from splz.readers.text.delimited import text_table
from splz.readers.text.files import text_lines
from splz.readers.text.headers import BLANKS, Layout
from splz.system.warning import warn
from splz.values.conversion import as_weights, first_true, show

_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")


def read_mtx(path: Path, options: ReadOptions) -> Network:
    """Read a square matrix in coordinate form. The nodes are 1..n, as in the file."""
    kind = "a Matrix Market file"
    counts_hops = asks_for_hops(options.weight)
    if options.weight != "weight" and not counts_hops:
        options.refuse(f"{kind}, which has one weight for each entry", "weight")
    options.refuse(kind, "source", "target", "node_id", "x", "y", "delimiter", "decimal", "columns")
    options.refuse(kind, "reverse_weight", *["attributes"] * bool(options.attributes))
    if options.nodes is not False:
        options.refuse(kind, "nodes")

    lines = enumerate(text_lines(path, options.encoding), start=1)
    is_pattern, is_symmetric = _read_banner(path, next(lines, (1, ""))[1])
    rows = ((at, cells) for at, line in lines if (cells := line.partition("%")[0].split()))
    skip, sizes = next(rows, (2, []))
    node_count, entry_count = _read_sizes(path, skip, sizes)
    names = ["row", "column", "weight"][: 3 - is_pattern]

    def refuse(line: int, _: str, cells: list[str]) -> None:
        raise InputError(
            f"{path}, line {line}: the row has {len(cells)} fields instead of {len(names)}"
        )

    layout = Layout(names, BLANKS, skip, comment="%")
    columns = text_table(path, replace(options, decimal="."), layout, refuse).load(names)
    if (found := columns[0].size) != entry_count:
        raise InputError(
            f"{path}: the file declares {entry_count} entries but has {found}; "
            "it was cut short or edited"
        )

    ids, ends = NodeIds.range(1, node_count), []
    for column in columns[:2]:
        cells = column.values.tolist()
        ends.append(ids.find([int(cell) if _is_count(cell) else 0 for cell in cells]))
        if (row := first_true(ends[-1] < 0)) is not None:
            raise InputError(
                f"{column.place(row)}: the {column.name} {show(cells[row])} is not one of 1 to "
                f"{node_count}"
            )
    if is_pattern and not counts_hops:
        warn(f"{path}: the matrix has no values, so distances count hops; set weight=1 to confirm")
    if counts_hops := counts_hops or is_pattern:
        weight = np.ones(entry_count)
    else:
        weight = as_weights(columns[2].numbers("weight"), columns[2].place)
    tail, head = ends
    return Network(
        ids,
        tail,
        head,
        weight,
        # A symmetric file stores one triangle, so its entries are two-way by any reading.
        directed=not is_symmetric and (True if options.directed is None else options.directed),
        no_through=options.no_through,
        crs=options.crs,
        origin=f"Matrix Market {path.name} (ids from 1{'; weight hops' * counts_hops})",
        source_file=path.name,
        weight_name=HOPS if counts_hops else "weight",
    )


def _read_banner(path: Path, line: str) -> tuple[bool, bool]:
    """Return whether the matrix lacks values, and whether it is symmetric."""
    words = line.lower().split()
    if len(words) != 5 or words[0].lstrip("%") != "matrixmarket":
        raise InputError(f"{path}, line 1: expected '%%MatrixMarket matrix coordinate ...'")
    layout, field, symmetry = words[2:]
    if layout != "coordinate":
        raise InputError(
            f"{path}: the matrix is dense; load it with scipy.io.mmread, and pass the result of "
            "scipy.sparse.csgraph.csgraph_from_dense"
        )
    if field not in _FIELDS or symmetry not in ("general", "symmetric"):
        raise InputError(f"{path}, line 1: a {field} {symmetry} matrix holds no edge weights")
    return field == "pattern", symmetry == "symmetric"


def _read_sizes(path: Path, line: int, cells: list[str]) -> tuple[int, int]:
    if len(cells) != 3 or not all(map(_is_count, cells)):
        raise InputError(f"{path}, line {line}: expected the counts of rows, columns and entries")
    rows, columns, entries = map(int, cells)
    if rows != columns:
        raise InputError(f"{path}, line {line}: the matrix must be square, not {rows} x {columns}")
    limits.check_count(rows, limits.MAX_NODES, "nodes", str(path))
    limits.check_count(entries, limits.MAX_EDGES, "entries", str(path))
    return rows, entries


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 19
