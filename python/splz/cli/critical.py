"""`splz closures`."""

from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import splz
from splz.cli.inputs import IndexArgument, index_argument, table_keywords, table_options
from splz.cli.loading import TRIP_OPTIONS, loads
from splz.cli.output import output_options
from splz.cli.program import progress_option, say, threads_option
from splz.outputs.destination import Destination
from splz.outputs.tables_of_values import VALUE_FORMATS, check_format, write_edge_values
from splz.readers.options import ReadOptions
from splz.values.conversion import show


@click.command()
@index_argument
@click.argument("file", metavar="[TRIPS]", required=False)
@click.option(
    "--groups",
    metavar="NAME",
    help="Close edges together: both-ways for all between the same two nodes, "
    "or those that share a value of this attribute.",
)
@output_options(VALUE_FORMATS)
@click.option("--title", metavar="TEXT", help="Above the map in a .png file.")
@table_options
@threads_option
@progress_option
def closures(
    network: IndexArgument,
    file: str | None,
    groups: str | None,
    output: str | None,
    format: str | None,
    title: str | None,
    threads: int | None,
    progress: bool | None,
    zones: str | None,
    no_zones: bool,
    tables: ReadOptions,
    **reading: Any,
) -> None:
    """Work out what closing each edge alone would cost the trips, or without trips its detour.

    TRIPS is a trip table, as for `splz loads`.

    The table of edges gains extra (demand times added distance), lost and affected, or without
    trips detour. A .png file maps extra, and marks the edges that cut trips off.

    \b
      splz closures sioux.splz SiouxFalls_trips.tntp --groups both-ways -o critical.png
      splz closures monaco.splz --groups osm_id -o detours.gpkg
    """
    if no_zones and zones is not None:
        raise click.UsageError("--zones and --no-zones exclude each other.")
    options: dict[str, Any] = {
        "groups": groups,
        "progress": "auto" if progress is None else progress,
    }
    out = Destination(output, format, VALUE_FORMATS, [*network.files, file, zones])
    with network.open(threads) as index:
        check_format(index, out.format)
        is_map = out.format == "png"
        if groups is None and _has_an_edge_per_direction(index):
            say("Each direction of a road closes alone; --groups both-ways closes the two together")
        if file is None:
            detours = splz.detours(index, **options)
            say(f"{np.isinf(detours).sum():,} of {len(detours):,} edges have no way round")
            columns = {"Detour" if is_map else "detour": detours}
            write_edge_values(index, columns, out, title=title, inf_label="No way round")
            return
        reading |= table_keywords(tables)
        trips = splz.read_trips(file, network=index, zones=False if no_zones else zones, **reading)
        say(trips.attrs["description"])
        frame = splz.closure_costs(
            index, trips["origin"], trips["destination"], trips["demand"], **options
        )
        columns = {name: frame[name].to_numpy() for name in frame.columns}
        say(_worst(index, columns["extra"], "make trips longer", "extra"))
        say(_worst(index, columns["lost"], "cut trips off", "lost"))
        if is_map:
            extra = np.where(columns["lost"] == 0, columns["extra"], np.inf)
            columns = {"Makes trips longer: demand times added distance": extra}
        write_edge_values(index, columns, out, title=title, inf_label="Cuts trips off")


closures.params += [option for option in loads.params if option.name in TRIP_OPTIONS]


def _has_an_edge_per_direction(index: splz.Index) -> bool:
    """Whether most edges have a twin that runs the other way."""
    tail, head = (ends.astype(np.int64) for ends in index._stored.edges.ends())
    return 2 * int(np.isin(tail << 32 | head, head << 32 | tail).sum()) > len(tail)


def _worst(index: splz.Index, values: NDArray[np.float64], effect: str, column: str) -> str:
    """Say how many closures have an effect, and which has most of it."""
    count = np.count_nonzero(values)
    line = f"{count:,} of {len(values):,} edges {effect} when closed"
    if not count:
        return line
    edge = int(values.argmax())
    tail, head = (show(index.nodes[ends[edge]]) for ends in index._stored.edges.ends())
    worst = f"edge {edge}, from {tail} to {head}, with {column} {values[edge]:,.6g}"
    return f"{line}; the worst is {worst}"
