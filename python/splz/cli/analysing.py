"""`splz betweenness` and `splz access`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import splz
from splz.cli.inputs import IndexArgument, index_argument, table_options
from splz.cli.output import LimitWithUnit, Reach, output_options
from splz.cli.program import progress_option, threads_option
from splz.cli.sites import SiteReader, Sites
from splz.cli.snapping import snapping_options
from splz.outputs.destination import Destination
from splz.outputs.places import needs_shapes, write_place_values
from splz.outputs.tables_of_values import (
    VALUE_FORMATS,
    check_format,
    write_edge_values,
    write_node_values,
)
from splz.readers.lists.nodes import SOURCE_NAMES, TARGET_NAMES

_SHARED_OPTIONS: tuple[Callable[..., Any], ...] = (
    click.option(
        "--limit",
        "limits",
        type=LimitWithUnit(),
        multiple=True,
        help="Count only routes up to this long, in the unit of the weights or as in 15min or 2km. "
        "Repeat it for a column each.",
    ),
    click.option(
        "--decay",
        metavar="KIND:VALUE",
        help="Count long routes less: exponential:RATE, linear:WIDTH, gaussian:SIGMA, "
        "power:EXPONENT, steps:300=1,600=0.5 or curve:0=1,900=0.5,1800=0.",
    ),
    output_options(VALUE_FORMATS),
    click.option("--title", metavar="TEXT", help="Above the map in a .png file."),
    table_options,
    threads_option,
    progress_option,
)


def _shared_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_SHARED_OPTIONS):
        command = option(command)
    return command


class _Request:
    """The values of `_SHARED_OPTIONS`, checked before the index is opened."""

    def __init__(self, network: IndexArgument, files: Sequence[str | None], **given: Any) -> None:
        self._network, self._given = network, given
        self._limits: list[Reach] = list(dict.fromkeys(given["limits"])) or [Reach()]
        self.decay = None if given["decay"] is None else splz.decay.parse(given["decay"])
        self.progress: Any = "auto" if given["progress"] is None else given["progress"]
        self.title: str | None = given["title"]
        self.out = Destination(
            given["output"], given["format"], VALUE_FORMATS, [*network.files, *files]
        )

    @contextmanager
    def open(self) -> Iterator[splz.Index]:
        with self._network.open(self._given["threads"]) as index:
            check_format(index, self.out.format)
            yield index

    def reader(self, index: splz.Index) -> SiteReader:
        return SiteReader(index, self._given["tables"], self._given["snapping"])

    def limits(self, index: splz.Index) -> list[float]:
        return [limit.in_weights(index) for limit in self._limits]

    def columns(self, name: str, caption: str, rows: Iterable[NDArray[Any]]) -> dict[str, Any]:
        """Name a row of values per limit: in a table by `name`, and on a map by `caption`."""
        limits = list(map(str, self._limits))
        if self.out.format == "png":
            names = [caption if text == "inf" else f"{caption}, within {text}" for text in limits]
        else:
            names = [name if len(limits) == 1 else f"{name}_{text}" for text in limits]
        return dict(zip(names, rows, strict=True))


@click.command()
@index_argument
@click.option("--nodes", "per_node", is_flag=True, help="Give a value per node, not per edge.")
@click.option("--origins", metavar="FILE", help="Nodes or points where routes start. Default: all.")
@click.option("--destinations", metavar="FILE", help="The same for where they end.")
@click.option("--origin-amount", metavar="COLUMN", help="How much each origin counts.")
@click.option("--destination-amount", metavar="COLUMN", help="How much each destination counts.")
@click.option("--origin-column", metavar="NAME", help="The ids' column in the file of origins.")
@click.option("--destination-column", metavar="NAME", help="The same for the destinations.")
@click.option("--normalized", is_flag=True, help="Divide by the number of pairs of nodes.")
@click.option(
    "--ties",
    type=click.Choice(["one", "split"]),
    default="one",
    help="Load one of equally short routes, the default, or split the load among them.",
)
@snapping_options()
@_shared_options
def betweenness(
    network: IndexArgument, per_node: bool, normalized: bool, ties: Any, **given: Any
) -> None:
    """Count the shortest routes that use each edge or node.

    The table of edges or nodes gains betweenness. By default a row of --origins or --destinations
    counts by the file's only column called amount, weight, demand, trips, count, value, population
    or jobs; or else as 1, with a warning if other columns hold numbers.

    \b
      splz betweenness monaco.splz -o busiest.png
      splz betweenness city.splz --limit 300 --limit 900 -o streets.gpkg
      splz betweenness city.splz --origins homes.gpkg --destinations schools.csv
    """
    roles = {"origin": SOURCE_NAMES, "destination": TARGET_NAMES}
    for end in roles:
        for detail in "amount", "column":
            if given[f"{end}_{detail}"] is not None and given[f"{end}s"] is None:
                raise click.UsageError(f"--{end}-{detail} needs --{end}s.")
    request = _Request(network, [given["origins"], given["destinations"]], **given)
    with request.open() as index:
        ends: dict[str, Any] = {}
        for end, role in roles.items():
            if (file := given[f"{end}s"]) is not None:
                sites = request.reader(index).read(
                    file,
                    column=given[f"{end}_column"],
                    amounts=list(filter(None, [given[f"{end}_amount"]])),
                    amount_flag=f"--{end}-amount",
                    role=role,
                )
                ends[f"{end}s"] = sites.per_node(index)
        rows = (splz.betweenness if per_node else splz.edge_betweenness)(
            index,
            **ends,
            limit=request.limits(index),
            decay=request.decay,
            normalized=normalized,
            ties=ties,
            progress=request.progress,
        )
        caption = "Betweenness"
        if not (ends or normalized or request.decay):
            caption = f"Shortest routes {'through each node' if per_node else 'along each road'}"
        write = write_node_values if per_node else write_edge_values
        write(
            index, request.columns("betweenness", caption, rows), request.out, title=request.title
        )


@click.command()
@index_argument
@click.argument("file", metavar="SITES")
@click.option("--from", "homes", metavar="FILE", help="Points or nodes to give values for.")
@click.option(
    "--amount",
    "amounts",
    metavar="COLUMN",
    multiple=True,
    help="What each site offers, such as jobs. Default: 1. Repeat it for a column each.",
)
@click.option(
    "--demand",
    metavar="COLUMN",
    help="Of --from, such as residents: each site's amount is shared by all who reach it.",
)
@click.option(
    "--nearest",
    type=click.IntRange(min=1),
    metavar="K",
    help="Give the K nearest sites and their distances.",
)
@click.option("--label", metavar="COLUMN", help="What --nearest calls a site. Default: its id.")
@click.option("--site-column", metavar="NAME", help="The ids' column in SITES.")
@click.option("--from-column", metavar="NAME", help="The same for --from.")
@click.option(
    "--direction",
    type=click.Choice(["out", "in"]),
    default="out",
    help="Travel from each node to the sites, the default, or with in from the sites to it.",
)
@snapping_options("--from", "homes")
@_shared_options
def access(
    network: IndexArgument,
    file: str,
    homes: str | None,
    amounts: tuple[str, ...],
    demand: str | None,
    nearest: int | None,
    label: str | None,
    direction: Any,
    **given: Any,
) -> None:
    """Sum the sites within reach of each node or point, or find the nearest.

    SITES is a list or table of nodes, a table with coordinates, or a GIS layer.

    The result has access for each node, or for each row of --from. Several amounts or limits give
    columns such as access_jobs or access_300. --nearest gives site_1, distance_1 and so on within
    the largest limit, and then access only with --amount, --decay or several limits. The units of a
    limit are s, min, h, m, km, ft and mi.

    \b
      splz access city.splz offices.gpkg --amount jobs --limit 10min -o jobs.png
      splz access city.splz schools.csv --from homes.gpkg --nearest 2 --label name -o homes.csv
      splz access city.splz clinics.csv --from blocks.csv --amount doctors --demand residents
    """
    if label is not None and nearest is None:
        raise click.UsageError("--label needs --nearest.")
    for flag, value in ("--demand", demand), ("--from-column", given["from_column"]):
        if value is not None and homes is None:
            raise click.UsageError(f"{flag} needs --from.")
    if demand is not None and direction == "in":
        raise click.UsageError("With --demand, travel is to the sites; leave out --direction.")
    request, amounts = _Request(network, [file, homes], **given), tuple(dict.fromkeys(amounts))
    with request.open() as index:
        reader, limits = request.reader(index), request.limits(index)
        sites = reader.read(
            file, column=given["site_column"], amounts=amounts, amount_flag="--amount", label=label
        )
        starts = None
        if homes is not None:
            wanted = [] if demand is None else [demand]
            starts = reader.read(
                homes, column=given["from_column"], amounts=wanted, amount_flag="--demand"
            )
        travel = {"sources": starts and starts.ends, "direction": direction}
        shared = {"decay": request.decay, "progress": request.progress}
        sums: Any = None
        if starts is not None and demand is not None:
            ends = {"sites": sites.ends, "homes": starts.ends}
            sums = [
                splz.floating_catchment(
                    index, sites.amounts, starts.amounts[:, 0], limit=limit, **ends, **shared
                )
                for limit in limits
            ]
        elif nearest is None or amounts or request.decay or len(limits) > 1:
            sums = splz.accessibility(
                index, sites.amounts, targets=sites.ends, limit=limits, **travel, **shared
            )
        columns: dict[str, Any] = {}
        for at, amount in enumerate(() if sums is None else amounts or ["sites"]):
            name = f"access_{amount}" if len(amounts) > 1 else "access"
            caption = f"Access to {amount}" + (f" per {demand}" if demand else "")
            columns |= request.columns(name, caption, [rows[:, at] for rows in sums])
        if nearest is not None:
            found = splz.nearest_sites(index, sites.ends, nearest, limit=max(limits), **travel)
            columns |= _nearest_columns(sites, *found, request.out.format == "png")
        if starts is None:
            write_node_values(index, columns, request.out, title=request.title)
        else:
            rows = _homes(index, starts.ends, request.out.format)
            write_place_values(index, rows, columns, request.out, title=request.title)


def _homes(index: splz.Index, ends: Any, format: str) -> Any:
    """Return the rows of `--from` for the outputs: places or node ids, with their coordinates."""
    from splz.outputs.place_frames import PlaceRows

    geometry = needs_shapes(index, format)
    if not isinstance(ends, splz.Places):
        return PlaceRows(index.node_frame(geometry=geometry).iloc[index.positions(ends)])
    frame, (x, y) = ends.to_frame(geometry), ends.points.T
    frame = frame.drop(columns=["edge", "fraction", "distance", "access"]).assign(x=x, y=y)
    return PlaceRows(frame, ends)


def _nearest_columns(
    sites: Sites, distances: NDArray[Any], chosen: NDArray[Any], for_map: bool
) -> dict[str, Any]:
    from splz.values.labelled import with_gaps

    columns = {}
    for rank, (distance, site) in enumerate(zip(distances.T, chosen.T, strict=True), start=1):
        if for_map:
            columns[f"Distance to the nearest site{f', no. {rank}' if rank > 1 else ''}"] = distance
        else:
            columns[f"site_{rank}"] = with_gaps(sites.labels[np.maximum(site, 0)], site < 0)
            columns[f"distance_{rank}"] = distance
    return columns
