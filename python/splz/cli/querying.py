"""`splz query` and `splz matrix`."""

import io
import math
from collections.abc import Iterable, Iterator
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import splz
from splz.cli import tables
from splz.cli.geojson import route_geojson, tree_geojson
from splz.cli.node_lists import SOURCE_NAMES, TARGET_NAMES, read_nodes
from splz.cli.output import Output, output_options
from splz.cli.program import TakesNegativeIds, progress_option, threads_option
from splz.optional import require

_QUERY_FORMATS = ("csv", "npy", "geojson", "png")
_MATRIX_FORMATS = ("csv", "npy")
#: Bytes of a matrix that are computed at a time.
_BLOCK_BYTES = 2**27
_PNG_DPI = 150


@click.command(cls=TakesNegativeIds)
@click.argument("path", metavar="INDEX")
@click.argument("source")
@click.option("--to", "target", metavar="TARGET", help="Give the route to this node.")
@output_options(_QUERY_FORMATS)
@click.option(
    "--array",
    type=click.Choice(["distances", "predecessors", "edges", "nodes"]),
    help="What a .npy file holds. Default: distances, or nodes with --to.",
)
def query(
    path: str,
    source: str,
    target: str | None,
    output: str | None,
    format: str | None,
    array: str | None,
) -> None:
    """Print or save the tree of SOURCE, or one route.

    In an index built with --direction in, routes lead to SOURCE instead.
    """
    out = Output(output, format, _QUERY_FORMATS, [path])
    if array is not None and out.format != "npy":
        raise click.UsageError(f"--array applies to npy, not to {out.format}.")
    with splz.open(path) as index:
        tree = index.query(index.ids.parse(source))
        node = None if target is None else index.ids.parse(target)
        rows = np.arange(index.node_count) if node is None else tree._route_positions(node)
        pieces: Iterable[str | bytes]
        if out.format == "csv":
            pieces = tables.tree_csv(tree, rows)
        elif out.format == "npy":
            pieces = _npy(tree, array or ("distances" if node is None else "nodes"), rows)
        elif out.format == "geojson":
            pieces = tree_geojson(tree) if node is None else route_geojson(tree, rows)
        else:
            pieces = [_png(tree, node)]
        out.write(pieces)


def _npy(tree: splz.Tree, array: str, rows: NDArray[Any]) -> Iterator[bytes]:
    values = getattr(tree.index if array == "nodes" else tree, array)[rows]
    if values.dtype == object:
        values = values.astype(str)  # Objects would need pickle.
    return tables.npy(values.shape, values.dtype, [values])


def _png(tree: splz.Tree, target: Any) -> bytes:
    # A bare figure needs no display, whatever back end the user has set.
    figure = require("matplotlib.figure", "plot").Figure()
    from splz.plotting import fitted_axes

    tree.plot(target=target, ax=fitted_axes(figure))
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_PNG_DPI, bbox_inches="tight")
    return image.getvalue()


@click.command()
@click.argument("path", metavar="INDEX")
@click.option("--sources", required=True, metavar="FILE", help="The rows: a list or table of ids.")
@click.option("--targets", metavar="FILE", help="The columns. Default: every node.")
@output_options(_MATRIX_FORMATS)
@click.option("--limit", type=float, default=math.inf, help="Longer distances become inf.")
@click.option(
    "--dtype",
    type=click.Choice(["float64", "float32"]),
    default="float64",
    help="Default: float64.",
)
@click.option("--source-column", metavar="NAME", help="The ids' column in the file of sources.")
@click.option("--target-column", metavar="NAME", help="The ids' column in the file of targets.")
@click.option("--encoding", metavar="NAME", help="Of both files, if not UTF-8 or UTF-16.")
@threads_option
@progress_option
def matrix(
    path: str,
    sources: str,
    targets: str | None,
    output: str | None,
    format: str | None,
    limit: float,
    dtype: str,
    source_column: str | None,
    target_column: str | None,
    encoding: str | None,
    threads: int | None,
    progress: bool | None,
) -> None:
    """Print or save a table of distances, of any size."""
    from tqdm import tqdm

    if not limit >= 0:
        raise click.UsageError(f"--limit must be at least 0, not {limit:g}.")
    if target_column is not None and targets is None:
        raise click.UsageError("--target-column needs --targets.")
    out = Output(output, format, _MATRIX_FORMATS, [path, sources, targets])
    with splz.open(path, threads=threads) as index:
        ids = index.ids
        rows = read_nodes(sources, ids, role=SOURCE_NAMES, column=source_column, encoding=encoding)
        columns = None
        if targets is not None:
            columns = read_nodes(
                targets, ids, role=TARGET_NAMES, column=target_column, encoding=encoding
            )
        header = index.nodes if columns is None else columns
        cell = np.dtype(dtype)
        out.require_room(len(rows) * len(header) * (cell.itemsize if out.format == "npy" else 2))
        step = max(1, _BLOCK_BYTES // (len(header) * cell.itemsize))
        hidden = None if progress is None else not progress

        def blocks(bar: Any) -> Iterator[NDArray[Any]]:
            for start in range(0, len(rows), step):
                block = rows[start : start + step]
                yield index.distances(block, columns, limit=limit, dtype=cell)
                bar.update(len(block))

        with tqdm(total=len(rows), unit=" rows", disable=hidden, leave=False) as bar:
            if out.format == "npy":
                out.write(tables.npy((len(rows), len(header)), cell, blocks(bar)))
            else:
                out.write(tables.matrix_csv(rows, header, blocks(bar)))
