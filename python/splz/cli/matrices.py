"""The commands that work on pairs of nodes or places."""

import math
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from splz.cli.inputs import IndexArgument, index_argument, table_options
from splz.cli.loading import loads
from splz.cli.node_lists import describe, open_node_list
from splz.cli.output import LimitWithUnit, Reach, output_options
from splz.cli.program import progress_option, say, threads_option
from splz.cli.snapping import Snapping, snapping_options
from splz.flows.skimming import Skimmer
from splz.index import Index
from splz.outputs.destination import Destination
from splz.outputs.omx import omx
from splz.outputs.tables import frames_csv, matrix_csv, npy
from splz.readers.lists.nodes import SOURCE_NAMES, TARGET_NAMES
from splz.readers.options import ReadOptions
from splz.system.optional import require
from splz.system.warning import warn
from splz.values.conversion import as_ids

_MATRIX_FORMATS = ("csv", "npy", "omx")
_LONG_FORMATS = ("csv", "parquet")
#: Bytes of a matrix that are computed at a time.
_BLOCK_BYTES = 2**27


@click.command()
@index_argument
@click.option("--sources", required=True, metavar="FILE", help="The rows: ids or points.")
@click.option("--targets", metavar="FILE", help="The columns. Default: every node.")
@click.option(
    "--long",
    is_flag=True,
    help="Give origin, destination and cost for each pair with a route. The targets then default "
    "to the sources.",
)
@click.option(
    "--along",
    metavar="ATTRIBUTE",
    multiple=True,
    help="Sum this along each route, in place of its weight. Repeat it for OMX or --long.",
)
@output_options((*_MATRIX_FORMATS, "parquet"))
@click.option(
    "--limit",
    type=LimitWithUnit(),
    default="inf",
    help="Routes that weigh more give inf. It may be like 15min or 2km.",
)
@click.option(
    "--dtype",
    type=click.Choice(["float64", "float32"]),
    default="float64",
    help="Default: float64.",
)
@click.option("--source-column", metavar="NAME", help="The ids' column in the file of sources.")
@click.option("--target-column", metavar="NAME", help="The ids' column in the file of targets.")
@snapping_options("--long", "long")
@table_options
@threads_option
@progress_option
def matrix(
    network: IndexArgument,
    sources: str,
    targets: str | None,
    long: bool,
    along: tuple[str, ...],
    output: str | None,
    format: str | None,
    limit: Reach,
    dtype: str,
    source_column: str | None,
    target_column: str | None,
    snapping: Snapping,
    tables: ReadOptions,
    threads: int | None,
    progress: bool | None,
) -> None:
    """Print or save a table of distances, of any size.

    Rows are written as they are computed, so the result may exceed memory; .npy is much the
    fastest. An OMX file holds the matrix distance, or one for each --along, where weight stands for
    the distances. With --long, trips start at the sources, and each --along adds a column.

    \b
      splz matrix roads.splz --sources depots.txt --targets shops.csv -o times.csv
      splz matrix roads.splz --sources zones.txt --targets zones.txt --along length -o skims.omx
      splz matrix city.splz --sources homes.gpkg --targets shops.csv --long --limit 15min
    """
    if target_column is not None and targets is None:
        raise click.UsageError("--target-column needs --targets.")
    if snapping.max_distance < math.inf and snapping.to != "edges":
        raise click.UsageError("--max-distance needs --snap edges.")
    formats = _LONG_FORMATS if long else _MATRIX_FORMATS
    if format not in (None, *formats) or (not long and not format and _is_parquet(output)):
        raise click.UsageError("--long writes CSV or Parquet, and Parquet needs --long.")
    out = Destination(output, format, formats, [*network.files, sources, targets])
    along = tuple(dict.fromkeys(along))
    if out.format == "omx":
        require("h5py", "omx")
    elif len(along) > 1 and not long:
        raise click.UsageError("Only an .omx file can hold a matrix for each of several --along.")
    with network.open(threads) as index:
        # The weight's own sums are the distances, unless an attribute has taken its name.
        weights = {"weight", index.info["weight"]} - {*index.info["attributes"]}
        skimmers = {name: None if name in weights else Skimmer(index, name) for name in along}
        longest = limit.in_weights(index)

        def read(path: str, role: tuple[str, ...], column: str | None) -> Any:
            listed = open_node_list(
                path, index, tables, role=role, column=column, snapping=snapping
            )
            say(describe(path, listed))
            return listed.ends(index)

        rows = read(sources, SOURCE_NAMES, source_column)
        columns = None if targets is None else read(targets, TARGET_NAMES, target_column)
        if long:
            names = [name for name, skimmer in skimmers.items() if skimmer]
            _write_long(index, rows, columns, names, longest, np.dtype(dtype), out, progress)
        else:
            skimmers = skimmers or {"distance": None}
            _write_wide(index, rows, columns, skimmers, longest, np.dtype(dtype), out, progress)


def _is_parquet(output: str | None) -> bool:
    return output is not None and output.lower().endswith(".parquet")


def _write_long(
    index: Index,
    origins: Any,
    destinations: Any,
    along: list[str],
    limit: float,
    cell: np.dtype[Any],
    out: Destination,
    progress: bool | None,
) -> None:
    from splz.analysis.travel_tables import travel_blocks
    from splz.outputs.layers import frames_parquet

    bar = "auto" if progress is None else progress
    blocks = travel_blocks(index, origins, destinations, limit, along, bar)
    frames = (block.astype(dict.fromkeys(block.columns[2:], cell)) for block in blocks)
    out.write(frames_csv(frames) if out.format == "csv" else frames_parquet(frames))


def _write_wide(
    index: Index,
    rows: Any,
    columns: Any,
    skimmers: dict[str, Skimmer | None],
    limit: float,
    cell: np.dtype[Any],
    out: Destination,
    progress: bool | None,
) -> None:
    from tqdm import tqdm

    side, header = _ids(rows), index.nodes if columns is None else _ids(columns)
    # The least that a cell can take. OMX is compressed.
    out.require_room(len(rows) * len(header) * {"npy": cell.itemsize, "csv": 2}.get(out.format, 0))
    step = max(1, _BLOCK_BYTES // (len(header) * (8 if any(skimmers.values()) else cell.itemsize)))
    hidden = None if progress is None else not progress

    def blocks(skimmer: Skimmer | None, bar: Any) -> Iterator[NDArray[Any]]:
        for start in range(0, len(rows), step):
            block = rows[start : start + step]
            if skimmer is None:
                yield index.distances(block, columns, limit=limit, dtype=cell)
            else:
                sums = skimmer.skim(block, columns).astype(cell, copy=False)
                if limit < math.inf:
                    sums[np.isinf(index.distances(block, columns, limit=limit))] = np.inf
                yield sums
            bar.update(len(block))

    with tqdm(total=len(rows) * len(skimmers), unit=" rows", disable=hidden, leave=False) as bar:
        matrices = {name: blocks(skimmer, bar) for name, skimmer in skimmers.items()}
        if out.format == "omx":
            if index.direction == "in":
                warn("in this index routes lead to the sources, so the rows are destinations")
            out.write(omx(side, header, cell, matrices, out.folder))
        elif out.format == "npy":
            out.write(npy((len(rows), len(header)), cell, *matrices.values()))
        else:
            out.write(matrix_csv(side, header, *matrices.values()))


def _ids(ends: Any) -> NDArray[Any]:
    return ends if isinstance(ends, np.ndarray) else as_ids(ends.ids, "point {}".format)


COMMANDS = [loads, matrix]
