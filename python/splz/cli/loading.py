"""`splz loads`."""

from typing import Any

import click

import splz
from splz.cli.inputs import IndexArgument, index_argument, table_keywords, table_options
from splz.cli.output import output_options
from splz.cli.program import say, threads_option
from splz.outputs.destination import Destination
from splz.outputs.tables_of_values import VALUE_FORMATS, check_format, write_edge_values
from splz.readers.options import ReadOptions

#: The options that say how to read the trips, which other commands borrow.
TRIP_OPTIONS = {"matrix", "lookup", "zones", "no_zones", "origin", "destination"}


@click.command()
@index_argument
@click.argument("file", metavar="TRIPS")
@click.option(
    "--by-direction",
    is_flag=True,
    help="Give the loads along each edge as it was given, and against it.",
)
@output_options(VALUE_FORMATS)
@click.option("--title", metavar="TEXT", help="Above the map in a .png file.")
@click.option("--matrix", metavar="NAME", help="The OMX matrix or the column with the demand.")
@click.option("--lookup", metavar="NAME", help="The OMX look-up with the zones.")
@click.option("--zones", metavar="FILE", help="Each zone's node: columns zone_id and node_id.")
@click.option(
    "--no-zones", is_flag=True, help="Take GMNS zones as node ids, whatever node.csv says."
)
@click.option("--origin", metavar="NAME", help="The column of the origins.")
@click.option("--destination", metavar="NAME", help="The column of the destinations.")
@table_options
@threads_option
def loads(
    network: IndexArgument,
    file: str,
    by_direction: bool,
    output: str | None,
    format: str | None,
    title: str | None,
    zones: str | None,
    no_zones: bool,
    threads: int | None,
    tables: ReadOptions,
    **reading: Any,
) -> None:
    """Put trips on their shortest routes, and sum them per edge.

    TRIPS is a TNTP, OMX, Visum or Emme file, GMNS demand, or a long or square CSV or Parquet table.

    The result is the table of edges with load, or with load_along and load_against.

    \b
      splz loads sioux.splz SiouxFalls_trips.tntp
      splz loads city.splz demand.omx --matrix cars --by-direction -o loads.gpkg
    """
    if no_zones and zones is not None:
        raise click.UsageError("--zones and --no-zones exclude each other.")
    reading |= table_keywords(tables)
    out = Destination(output, format, VALUE_FORMATS, [*network.files, file, zones])
    with network.open(threads) as index:
        check_format(index, out.format)
        trips = splz.read_trips(file, network=index, zones=False if no_zones else zones, **reading)
        say(trips.attrs["description"])
        rows = index.edge_loads(
            trips["origin"], trips["destination"], trips["demand"], by_direction=by_direction
        )
        columns = (
            {"load_along": rows[0], "load_against": rows[1]} if by_direction else {"load": rows}
        )
        write_edge_values(index, columns, out, title=title)
