"""`splz assign`."""

from __future__ import annotations

import io
import time
from collections.abc import Callable, Iterable
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import splz
from splz.building.options import DEFAULTS
from splz.cli.inputs import listed_edges
from splz.cli.loading import TRIP_OPTIONS, loads
from splz.cli.network_options import Request, network_options
from splz.cli.node_lists import read_nodes
from splz.cli.program import progress_option, say, saying_the_log
from splz.cli.terms import Terms
from splz.delay import Delay, parse
from splz.outputs.destination import Destination
from splz.outputs.tables import frame_csv
from splz.outputs.tables_of_values import VALUE_FORMATS, check_format, write_edge_values
from splz.readers.options import ReadOptions
from splz.system.optional import require
from splz.system.paths import local_path
from splz.values.names import find

if TYPE_CHECKING:
    from splz.modelling.equilibrium import Equilibrium

_FORMATS = {
    "output": VALUE_FORMATS,
    "skims": ("omx", "csv", "parquet"),
    "select_trips": ("csv",),
    "turn_flows": ("csv",),
    "history": ("csv",),
}


@dataclass(frozen=True)
class _Class:
    """Where a class's trips are, and its other arguments."""

    name: str
    trips: str | None = None
    matrix: str | None = None
    pce: float = 1
    terms: dict[str, Terms] = field(default_factory=dict)


def _class(text: str) -> _Class:
    name, *parts = text.split(",")
    pairs = (part.partition("=") for part in parts)
    given: dict[str, Any] = {key.strip().replace("-", "_"): value for key, _, value in pairs}
    terms = {key: Terms(given.pop(key)) for key in given.keys() & {"fixed_cost", "allowed"}}
    if (
        "=" in name
        or given.keys() - {"trips", "matrix", "pce"}
        or not {"trips", "matrix"} & {*given}
    ):
        raise ValueError(
            f"{text!r} is not a name with trips=FILE or matrix=NAME, and any of pce=, fixed-cost= "
            "and allowed=, with commas between them."
        )
    return _Class(name, given.get("trips"), given.get("matrix"), float(given.get("pce", 1)), terms)


def _option(names: str, metavar: str, help: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(*names.split(), metavar=metavar, help=help, **more)


@click.command()
@_option("--time free_time", "VALUES", "The free-flow times. Default: the weights.", type=Terms)
@_option("--capacity", "VALUES", "Default: capacity.", type=Terms, default="capacity")
@_option("--delay", "KIND:A,B", "bpr:ALPHA,BETA, conical:ALPHA or akcelik:J,PERIOD.", type=parse)
@_option("--fixed-cost", "VALUES", "Added to the times, such as 0.02*toll.", type=Terms)
@_option("--preload", "VALUES", "Cars that never change their route.", type=Terms)
@_option(
    "--class others",
    "NAME,KEY=VALUE...",
    "A further class, with trips, matrix, pce, fixed-cost or allowed.",
    type=_class,
    multiple=True,
)
@_option("--gap", "SHARE", "The relative gap to reach. Default: 1e-4.", type=float, default=1e-4)
@_option("--max-rounds", "N", "Default: 200.", type=int, default=200)
@_option("-o --output", "FILE", f"Flows per edge: {', '.join('.' + one for one in VALUE_FORMATS)}.")
@_option("--title", "TEXT", "Above the maps in a .png file.")
@_option("--skims", "FILE", "Write the congested costs between zones: .omx, .csv or .parquet.")
@_option("--skim-zones", "FILE", "Their list. Default: the nodes with trips, and no-through nodes.")
@_option("--select-link", "FILE", "Add the flows of the trips that use the edges listed here.")
@_option("--select-trips", "FILE", "Write those trips, as CSV.")
@_option("--turn-flows", "FILE", "Write the flow of each turn, as CSV.")
@_option("--history", "FILE", "Write each round's gap, as CSV.")
@network_options
@click.argument("file", metavar="TRIPS")
@progress_option
def assign(
    file: str,
    free_time: Terms | None,
    delay: Delay | None,
    others: tuple[_Class, ...],
    gap: float,
    max_rounds: int,
    title: str | None,
    skim_zones: str | None,
    select_link: str | None,
    matrix: str | None,
    zones: str | None,
    no_zones: bool,
    progress: bool | None,
    **given: Any,
) -> None:
    """Find the congested equilibrium of the trips in TRIPS on the network in INPUT.

    INPUT is a network as for build, whose weights are the free-flow times. VALUES are numbers and
    attributes, joined by +, * and /.

    The table of edges gains flow, time and ratio, and with --select-link selected. A .png file maps
    flow and ratio. A gap that is missed gives a warning, and the results are still written.

    The trips of TRIPS are the class cars. Each further --class needs trips=FILE or matrix=NAME.
    --skims holds each class's cost, time and any length; time leaves out fixed costs and turns.
    --format, --delimiter and --columns describe INPUT, and --decimal the trips too. --select-link
    names edges as --close does.

    \b
      splz assign SiouxFalls_net.tntp SiouxFalls_trips.tntp --gap 1e-6 -o flows.png
      splz assign gmns gmns --time '60*length/free_speed' --capacity 'capacity*lanes'
      splz assign net.tntp am.omx --matrix cars --class trucks,matrix=trucks,pce=2.5
    """
    paths = {name: given.pop(name) for name in _FORMATS}
    terms = {name: given.pop(name) for name in ("capacity", "fixed_cost", "preload")}
    terms = {name: value for name, value in terms.items() if value is not None}
    reading = {name: given.pop(name) for name in ("lookup", "origin", "destination")}
    reading |= {"zones": False if no_zones else zones, "encoding": given["encoding"]}
    if no_zones and zones is not None:
        raise click.UsageError("--zones and --no-zones exclude each other.")
    if paths["select_trips"] is not None and select_link is None:
        raise click.UsageError("--select-trips needs --select-link.")
    if skim_zones is not None and paths["skims"] is None:
        raise click.UsageError("--skim-zones needs --skims.")
    classes = [_Class("cars", file, matrix), *others]
    inputs = [*Request(**given).files, zones, skim_zones, select_link]
    outs = _destinations(paths, [*inputs, *(one.trips for one in classes)])

    everything = [free_time, *terms.values(), *(t for one in others for t in one.terms.values())]
    needed = [name for one in everything if one is not None for name in one.names]
    needed += [one for one in (delay.parameters.values() if delay else ()) if isinstance(one, str)]
    graph = _read(given, needed)
    if free_time is not None:
        back = graph.weight if graph.reverse_weight is None else graph.reverse_weight
        is_open = np.isfinite([graph.weight, back])
        graph = graph.with_weights(np.where(is_open, free_time.rows(graph), np.inf))
    check_format(graph, outs["output"].format)  # type: ignore[arg-type]
    selected = skimmed = None
    if select_link is not None:
        selected = listed_edges(select_link, graph, given["encoding"], "selecting")
    if skim_zones is not None:
        skimmed = read_nodes(skim_zones, graph, ReadOptions(encoding=given["encoding"]))

    def read(one: _Class) -> splz.VehicleClass:
        from splz.readers.text.files import as_path
        from splz.readers.trips.omx import is_omx

        path = one.trips or file
        # An OMX file has no text, and would refuse a mark that is meant for INPUT.
        decimal = given["decimal"] if given["decimal"] and not is_omx(as_path(path)) else None
        trips = splz.read_trips(path, network=graph, matrix=one.matrix, decimal=decimal, **reading)
        say(trips.attrs["description"])
        values = {name: value.on(graph) for name, value in one.terms.items()}
        return splz.VehicleClass(trips, name=one.name, pce=one.pce, **values)

    groups, began = list(map(read, classes)), time.perf_counter()
    with saying_the_log():
        result = splz.assign(
            graph,
            groups if others else groups[0].trips,
            delay=delay,
            gap=gap,
            max_rounds=max_rounds,
            threads=given["threads"],
            progress="auto" if progress is None else progress,
            **{name: value.on(graph) for name, value in terms.items()},
        )
    say(
        f"a gap of {result.gap:.2g} after {len(result.history):,} rounds and "
        f"{time.perf_counter() - began:.2f} s; the objective is {result.objective:,.12g}"
    )
    _write(result, selected, outs, title)
    if "skims" in outs:
        _write_skims(
            result, groups, _zones(graph, groups) if skimmed is None else skimmed, paths["skims"]
        )


def _destinations(paths: dict[str, Any], inputs: list[str | None]) -> dict[str, Destination]:
    named = [local_path(path).resolve() for path in paths.values() if path is not None]
    if len(set(named)) < len(named):
        raise click.UsageError("Two outputs have the same name.")
    outs = {
        name: Destination(path, None, _FORMATS[name], inputs)
        for name, path in paths.items()
        if path is not None or name == "output"
    }
    if "skims" in outs and outs["skims"].format != "csv":
        require(*{"omx": ("h5py", "omx"), "parquet": ("pyarrow", "parquet")}[outs["skims"].format])
    return outs


def _read(given: dict[str, Any], needed: Iterable[str]) -> splz.Graph:
    """Read the network, and again if it left out an attribute that is needed."""
    graph = Request(**given).load()[0]
    kept = list(graph.attributes)
    if missing := [name for name in dict.fromkeys(needed) if find(kept, name) is None]:
        given = given | {"attributes": kept + missing}
        with redirect_stderr(io.StringIO()):
            graph = Request(**given).load()[0]
    return graph


def _write(
    result: Equilibrium, selected: Any, outs: dict[str, Destination], title: str | None
) -> None:
    columns = result._columns()
    if outs["output"].format == "png":
        columns = {name: columns[name] for name in ("flow", "ratio")}
    if selected is not None:
        selection = result.select_link(selected)
        columns["selected"] = selection.flows.sum(axis=0)
        if "select_trips" in outs:
            outs["select_trips"].write(frame_csv(selection.trips))
    if "turn_flows" in outs:
        outs["turn_flows"].write(frame_csv(result.turn_flows()))
    if "history" in outs:
        outs["history"].write(frame_csv(result.history.reset_index()))
    write_edge_values(result.index, columns, outs["output"], title=title)


def _zones(graph: splz.Graph, groups: list[splz.VehicleClass]) -> Any:
    """Return the nodes that have trips or may not be crossed."""
    ends = [one.trips[end].unique() for one in groups for end in ("origin", "destination")]
    positions = np.concatenate([graph.no_through, *map(graph.ids.positions, ends)])
    return graph.ids.take(np.unique(positions))


def _write_skims(
    result: Equilibrium, groups: list[splz.VehicleClass], zones: Any, path: str
) -> None:
    """Write each class's cost, time and length."""
    matrices = {}
    for position, one in enumerate(groups):
        index, suffix = result.index_for(position), f"_{one.name}" * (len(groups) > 1)
        matrices[f"cost{suffix}"] = index.distances(zones, zones)
        matrices[f"time{suffix}"] = index.skim(result.times, zones, zones)
        if "length" in index.info["attributes"]:
            matrices[f"length{suffix}"] = index.skim("length", zones, zones)
    splz.outputs.write_matrices(path, matrices, zones)


assign.params += [option for option in loads.params if option.name in TRIP_OPTIONS]
# An assignment stores no index, so the options for building one do not apply.
_UNUSED = DEFAULTS.keys() - {"threads", "progress"}
for _param in assign.params:
    if isinstance(_param, click.Option) and _param.name in _UNUSED:
        _param.hidden = True
