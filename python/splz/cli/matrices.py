"""The commands that work on pairs of nodes."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from splz.cli.inputs import IndexArgument, index_argument, table_options
from splz.cli.loading import loads
from splz.cli.node_lists import read_nodes
from splz.cli.output import output_options
from splz.cli.program import progress_option, threads_option
from splz.flows.skimming import Skimmer
from splz.outputs.destination import Destination
from splz.outputs.omx import omx
from splz.outputs.tables import matrix_csv, npy
from splz.readers.lists.nodes import SOURCE_NAMES, TARGET_NAMES
from splz.readers.options import ReadOptions
from splz.system.optional import require
from splz.system.paths import local_path
from splz.system.warning import warn

_MATRIX_FORMATS = ("csv", "npy", "omx")
#: Bytes of a matrix that are computed at a time.
_BLOCK_BYTES = 2**27


@click.command()
@index_argument
@click.option("--sources", required=True, metavar="FILE", help="The rows: ids or points.")
@click.option("--targets", metavar="FILE", help="The columns. Default: every node.")
@click.option(
    "--along",
    metavar="ATTRIBUTE",
    multiple=True,
    help="Sum this along each route, in place of its weight. For OMX, repeat it for a matrix each.",
)
@output_options(_MATRIX_FORMATS)
@click.option("--limit", type=float, default=math.inf, help="Routes that weigh more give inf.")
@click.option(
    "--dtype",
    type=click.Choice(["float64", "float32"]),
    default="float64",
    help="Default: float64.",
)
@click.option("--source-column", metavar="NAME", help="The ids' column in the file of sources.")
@click.option("--target-column", metavar="NAME", help="The ids' column in the file of targets.")
@table_options
@threads_option
@progress_option
def matrix(
    network: IndexArgument,
    sources: str,
    targets: str | None,
    along: tuple[str, ...],
    output: str | None,
    format: str | None,
    limit: float,
    dtype: str,
    source_column: str | None,
    target_column: str | None,
    tables: ReadOptions,
    threads: int | None,
    progress: bool | None,
) -> None:
    """Print or save a table of distances, of any size.

    \b
      splz matrix roads.splz --sources depots.txt --targets shops.csv -o times.csv
      splz matrix roads.splz --sources zones.txt --targets zones.txt --along length -o skims.omx
    """
    from tqdm import tqdm

    if not limit >= 0:
        raise click.UsageError(f"--limit must be at least 0, not {limit:g}.")
    if target_column is not None and targets is None:
        raise click.UsageError("--target-column needs --targets.")
    out = Destination(output, format, _MATRIX_FORMATS, [*network.files, sources, targets])
    along = tuple(dict.fromkeys(along))
    if out.format == "omx":
        require("h5py", "omx")
    elif len(along) > 1:
        raise click.UsageError("Only an .omx file can hold a matrix for each of several --along.")
    with network.open(threads) as index:
        # The weight's own sums are the distances, unless an attribute has taken its name.
        weights = {"weight", index.info["weight"]} - {*index.info["attributes"]}
        skimmers = {name: None if name in weights else Skimmer(index, name) for name in along}
        skimmers = skimmers or {"distance": None}
        rows = read_nodes(sources, index, tables, role=SOURCE_NAMES, column=source_column)
        columns = None
        if targets is not None:
            columns = read_nodes(targets, index, tables, role=TARGET_NAMES, column=target_column)
        header = index.nodes if columns is None else columns
        cell = np.dtype(dtype)
        # The least that a cell can take. OMX is compressed.
        out.require_room(
            len(rows) * len(header) * {"npy": cell.itemsize, "csv": 2}.get(out.format, 0)
        )
        step = max(1, _BLOCK_BYTES // (len(header) * (8 if along else cell.itemsize)))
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

        with tqdm(
            total=len(rows) * len(skimmers), unit=" rows", disable=hidden, leave=False
        ) as bar:
            matrices = {name: blocks(skimmer, bar) for name, skimmer in skimmers.items()}
            if out.format == "omx":
                if index.direction == "in":
                    warn("in this index routes lead to the sources, so the rows are destinations")
                out.write(omx(rows, header, cell, matrices, _scratch_folder(output)))
            elif out.format == "npy":
                out.write(npy((len(rows), len(header)), cell, *matrices.values()))
            else:
                out.write(matrix_csv(rows, header, *matrices.values()))


def _scratch_folder(output: str | None) -> Path | None:
    """Return the folder of an .omx file, which is more likely to have room than the system's."""
    if output is None or not output.lower().endswith(".omx"):
        return None
    return local_path(output).resolve().parent


COMMANDS = [loads, matrix]
