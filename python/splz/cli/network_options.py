"""The options that `build` and `estimate` share, and their meaning as Python arguments."""

import math
from collections.abc import Callable
from typing import Any

import click
import numpy as np

import splz
from splz.building.options import BuildOptions
from splz.cli.inputs import TABLE_OPTIONS, close_option, closures, name_list
from splz.cli.node_lists import read_nodes
from splz.cli.output import Command, Limit
from splz.cli.program import say, threads_option
from splz.delay import number_or_name
from splz.readers.lists.nodes import read_labels
from splz.readers.options import ReadOptions
from splz.reading import FORMATS
from splz.system.paths import local_path
from splz.values.conversion import frozen

_PARTITIONS = ("auto", "metis", "kmeans")


def _number_or_auto(text: str) -> float | str:
    if text.lower() == "auto":
        return "auto"
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"{text!r} is neither a number nor 'auto'.") from None
    return int(number) if math.isfinite(number) and number.is_integer() else number


def _attribute_names(text: str) -> list[str]:
    return [name for name in name_list(text) if name]


def _mode(text: str) -> str:
    # A table's own code may be a letter whose case counts.
    return text.lower() if len(text) > 1 else text


def _box(text: str) -> list[float]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise ValueError(f"{text!r} is not four numbers, such as 7.41,43.72,7.44,43.75.") from None
    return [west, south, east, north]


def _speed(text: str) -> tuple[str, float]:
    """Read CLASS=KMH. A speed alone has the class ""."""
    road_class, _, speed = text.rpartition("=")
    try:
        return road_class.strip(), float(speed)
    except ValueError:
        raise ValueError(f"{text!r} is not a class and a speed, such as residential=30.") from None


def _delay(text: str) -> tuple[str, float]:
    try:
        rule, value = text.split("=")
        return rule.strip(), float(value)
    except ValueError:
        raise ValueError(f"{text!r} is not a rule and its value, such as signal=15.") from None


def _option(name: str, metavar: str, help: str, type: Any = str) -> Callable[[Any], Any]:
    return click.option(name, metavar=metavar, help=help, type=type)


def _choice(name: str, help: str, *choices: str) -> Callable[[Any], Any]:
    return click.option(name, type=click.Choice(choices, case_sensitive=False), help=help)


_OPTIONS = (
    _option("--weight", "NAME", "The column or attribute of the weights."),
    _option("--reverse-weight", "NAME", "That of the weights from target to source."),
    _option(
        "--attributes",
        "A,B,C",
        "The columns to store. Default: lengths, times, costs and link ids.",
        _attribute_names,
    ),
    close_option,
    click.option(
        "--add",
        metavar="FILE",
        multiple=True,
        help="New edges: a table with node ids, or lines. --close leaves them open.",
    ),
    _option("--add-weight", "NAME", "Their column of weights, or one number.", number_or_name),
    _option("--add-tolerance", "METRES", "Their ends join what is this near. Default: 1.", Limit()),
    _choice("--format", "Default: by the name, or else the content.", *FORMATS),
    click.option(
        "--directed/--undirected", default=None, help="Default: as the file says, else directed."
    ),
    _option("--directed-column", "NAME", "A column that says for each edge whether it is one-way."),
    _option("--source", "NAME", "The column of the edges' starts."),
    _option("--target", "NAME", "The column of the edges' ends."),
    _option("--nodes", "FILE", "The node or coordinate file. Default: the one beside INPUT."),
    click.option("--no-nodes", is_flag=True, help="Read no node or coordinate file."),
    _option("--node-id", "NAME", "The node file's column of ids."),
    _option("--x", "NAME", "Its column of x or longitude."),
    _option("--y", "NAME", "Its column of y or latitude."),
    _option("--crs", "CRS", "Such as EPSG:32633, lonlat or planar."),
    _option("--no-through", "FILE", "A list of nodes that routes may not cross."),
    *TABLE_OPTIONS.values(),
    _option("--layer", "NAME", "The layer of a GIS file."),
    _option("--tolerance", "DISTANCE", "Ends of lines this close are one node.", float),
    _option("--mode", "MODE", "drive, bike or walk; for a table also its own code, or all.", _mode),
    _option("--bbox", "W,S,E,N", "The part of an OpenStreetMap file to keep, in degrees.", _box),
    click.option("--no-simplify", is_flag=True, help="Make each segment of a way an edge."),
    click.option(
        "--speed",
        "speeds",
        metavar="[CLASS=]KMH",
        type=_speed,
        multiple=True,
        help="On a highway class, such as residential=30; or one for all walking or cycling.",
    ),
    click.option(
        "--delays", is_flag=True, default=None, help="Allow for traffic, signals and turns."
    ),
    click.option(
        "--delay-rule",
        metavar="RULE=VALUE",
        type=_delay,
        multiple=True,
        help="The same with a rule changed, such as signal=15.",
    ),
    _option("--turns", "FILE", "More turn rules: by edge numbers, link ids or nodes."),
    click.option(
        "--u-turn", metavar="COST", type=Limit(), help="Of going straight back; inf forbids it."
    ),
    click.option("--no-turns", is_flag=True, help="Ignore the input's own turn rules."),
    _choice("--direction", "With in, trees lead to the queried node. Default: out.", "out", "in"),
    _choice("--codec", "Default: patch. lz is the paper's.", "patch", "lz"),
    _choice("--engine", "Default: boundary, the fastest.", "boundary", "phast", "dijkstra"),
    _option("--partition", "KIND", "auto, metis, kmeans, or a file with columns node and region."),
    _option("--region-factor", "C", "Make about C * sqrt(nodes) regions.", _number_or_auto),
    _option("--len-to-dic", "HOPS", "A positive integer, inf or auto.", _number_or_auto),
    _option("--max-size", "SIZE", "Such as 2GB. Picks the fastest settings that fit."),
    _option("--window", "N", "How far the lz codec looks for a match.", int),
    _option("--seed", "N", "For the partitioner.", int),
    threads_option,
)


def network_options(command: Command) -> Command:
    """Add the argument INPUT and the options of `splz.read` and `splz.build` to a command."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return click.argument("path", metavar="INPUT")(command)


class Request:
    """The values of `network_options`. Settings are checked before any file is read."""

    def __init__(self, path: str, **given: Any) -> None:
        given = {name: value for name, value in given.items() if value is not None}
        if given.pop("no_nodes"):
            _exclude(given, "nodes", "--nodes and --no-nodes")
            given["nodes"] = False
        if "directed_column" in given:
            _exclude(given, "directed", "--directed-column and --directed or --undirected")
            given["directed"] = given.pop("directed_column")
        if given.pop("no_simplify"):
            given["simplify"] = False
        if given.pop("no_turns"):
            _exclude(given, "turns", "--turns and --no-turns")
            given["turns"] = False
        self._u_turn = given.pop("u_turn", None)
        if rules := dict(given.pop("delay_rule")):
            given["delays"] = rules
        if speeds := dict(given.pop("speeds")):
            if "" in speeds and (len(speeds) > 1 or given.get("mode", "drive") == "drive"):
                raise click.UsageError(
                    "--speed takes a class and a speed, such as residential=30, "
                    "or one speed alone with --mode walk or bike."
                )
            given["speeds"] = speeds.get("", speeds)
        self._closed, self._added = given.pop("close"), given.pop("add")
        self._adding = {
            name: given.pop(f"add_{name}")
            for name in ("weight", "tolerance")
            if f"add_{name}" in given
        }
        if self._adding and not self._added:
            raise click.UsageError(f"--add-{next(iter(self._adding))} needs --add.")
        self._path, self._no_through = path, given.pop("no_through", None)
        self._labels = None
        if given.get("partition", "auto") not in _PARTITIONS:
            self._labels = given.pop("partition")
            if not local_path(self._labels).exists():
                raise click.UsageError(
                    f"--partition takes {', '.join(_PARTITIONS)} or a file, not {self._labels!r}."
                )
        for_reading = splz.read.__kwdefaults__ or {}
        self._reading = {name: value for name, value in given.items() if name in for_reading}
        self._settings = {name: value for name, value in given.items() if name not in for_reading}
        BuildOptions.checked(**self._settings)

    @property
    def files(self) -> list[str | None]:
        """The inputs that were named."""
        nodes, turns = (self._reading.get(name) or None for name in ("nodes", "turns"))
        return [
            self._path,
            nodes,
            turns,
            self._no_through,
            *self._closed,
            *self._added,
            self._labels,
        ]

    def load(self) -> tuple[splz.Graph, dict[str, Any]]:
        """Read the files, say how, and return the graph and the options of `splz.build`."""
        graph = splz.read(self._path, **self._reading)
        if self._u_turn is not None:
            graph = graph.with_turns(u_turn=self._u_turn)
        say(graph.description)
        encoding, settings = self._reading.get("encoding"), dict(self._settings)
        # The other table options describe INPUT alone.
        tables = ReadOptions(encoding=encoding)
        if self._no_through is not None:
            listed = graph.ids.positions(read_nodes(self._no_through, graph, tables))
            no_through = frozen(np.union1d(graph.no_through, listed), np.uint32)
            graph = graph._changed("more no-through nodes", no_through=no_through)
        # First, since adding may split an edge, after which its number names only one part.
        if self._closed:
            graph = graph.with_weights(closures(self._closed, graph, tables))
        for path in self._added:
            graph = self._with_edges(graph, path)
        if self._labels is not None:
            settings["partition"] = read_labels(self._labels, graph.ids, tables)
        return graph, settings

    def _with_edges(self, old: splz.Graph, path: str) -> splz.Graph:
        from splz.editing.adding import with_edges

        given = self._reading.get
        text = ReadOptions(encoding=given("encoding"), decimal=given("decimal"))
        try:
            graph = with_edges(old, path, directed=given("directed"), text=text, **self._adding)
        except splz.InputError as error:
            raise splz.InputError(str(error).replace("set weight", "set --add-weight")) from None
        edges, nodes = graph.edge_count - old.edge_count, graph.node_count - old.node_count
        say(f"{path}: edges grow by {edges:,} and nodes by {nodes:,}, with any that are split")
        return splz.Graph._of(graph)


def _exclude(given: dict[str, Any], name: str, options: str) -> None:
    if name in given:
        raise click.UsageError(f"{options} exclude each other.")
