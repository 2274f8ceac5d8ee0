"""`splz betweenness` and `splz access`."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import splz
from splz.cli.inputs import IndexArgument, index_argument, table_options
from splz.cli.output import Limit, output_options
from splz.cli.program import progress_option, threads_option
from splz.cli.sites import SiteReader, Sites
from splz.outputs.destination import Destination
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
        type=Limit(),
        multiple=True,
        help="Count only routes up to this long, in the unit of the weights. "
        "Repeat it for a column each.",
    ),
    click.option(
        "--decay",
        metavar="KIND:VALUE",
        help="Count long routes less: exponential:RATE, linear:WIDTH, gaussian:SIGMA "
        "or power:EXPONENT.",
    ),
    output_options(VALUE_FORMATS),
    click.option("--title", metavar="TEXT", help="Above the map in a .png file."),
    click.option(
        "--max-distance",
        type=Limit(),
        default=math.inf,
        help="Leave out points farther from a node: in metres for longitude and latitude.",
    ),
    click.option(
        "--component",
        type=click.Choice(["largest", "any"]),
        default="largest",
        help="Snap points to the largest strong component, the default, or to any node.",
    ),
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
        self.limits: list[float] = list(dict.fromkeys(given["limits"])) or [math.inf]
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
        given = self._given
        return SiteReader(index, given["tables"], given["max_distance"], given["component"])

    def columns(self, name: str, caption: str, rows: NDArray[Any]) -> dict[str, Any]:
        """Name a row of values per limit: in a table by `name`, and on a map by `caption`."""
        limits = [np.format_float_positional(limit, trim="-") for limit in self.limits]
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
@_shared_options
def betweenness(
    network: IndexArgument, per_node: bool, normalized: bool, ties: Any, **given: Any
) -> None:
    """Count the shortest routes that use each edge or node.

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
                    amount=given[f"{end}_amount"],
                    amount_flag=f"--{end}-amount",
                    role=role,
                )
                ends[f"{end}s"] = sites.per_node(index)
        rows = (splz.betweenness if per_node else splz.edge_betweenness)(
            index,
            **ends,
            limit=request.limits,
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
@click.option("--amount", metavar="COLUMN", help="What each site offers, such as jobs. Default: 1.")
@click.option(
    "--nearest",
    type=click.IntRange(min=1),
    metavar="K",
    help="Give the K nearest sites and their distances.",
)
@click.option("--label", metavar="COLUMN", help="What --nearest calls a site. Default: its node.")
@click.option("--site-column", metavar="NAME", help="The ids' column in SITES.")
@click.option(
    "--direction",
    type=click.Choice(["out", "in"]),
    default="out",
    help="Travel from each node to the sites, the default, or with in from the sites to it.",
)
@_shared_options
def access(
    network: IndexArgument,
    file: str,
    amount: str | None,
    nearest: int | None,
    label: str | None,
    site_column: str | None,
    direction: Any,
    **given: Any,
) -> None:
    """Sum the sites within reach of each node, or find the nearest.

    SITES is a list or table of nodes, a table with coordinates, or a GIS layer.

    \b
      splz access city.splz offices.gpkg --amount jobs --limit 600 -o jobs.png
      splz access city.splz schools.csv --nearest 2 --label name -o schools.gpkg
    """
    if label is not None and nearest is None:
        raise click.UsageError("--label needs --nearest.")
    request = _Request(network, [file], **given)
    with request.open() as index:
        sites = request.reader(index).read(
            file, column=site_column, amount=amount, amount_flag="--amount", label=label
        )
        travel = {"direction": direction, "progress": request.progress}
        columns: dict[str, Any] = {}
        if nearest is None or amount is not None or request.decay or len(request.limits) > 1:
            rows = splz.accessibility(
                index, sites.per_node(index), limit=request.limits, decay=request.decay, **travel
            )
            columns |= request.columns("access", f"Access to {amount or 'sites'}", rows)
        if nearest is not None:
            found = splz.nearest_sites(
                index, index.nodes[sites.positions], nearest, limit=max(request.limits), **travel
            )
            columns |= _nearest_columns(sites, *found, request.out.format == "png")
        write_node_values(index, columns, request.out, title=request.title)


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
