"""The arguments and options that commands share for what they read: an index, and tables."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from itertools import chain
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import splz
from splz.cli.program import say
from splz.readers.options import ReadOptions
from splz.system.warning import warn

_Callback = Callable[..., Any]


def delimiter_mark(text: str) -> str:
    """Read the value of `--delimiter`."""
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)


def name_list(text: str) -> list[str]:
    """Read names with commas between them."""
    return [name.strip() for name in text.split(",")]


#: By the names that they have in `splz.read`.
TABLE_OPTIONS = {
    "encoding": click.option(
        "--encoding", metavar="NAME", help="Such as cp1252, if not UTF-8 or UTF-16."
    ),
    "delimiter": click.option(
        "--delimiter",
        metavar="MARK",
        type=delimiter_mark,
        help="Between CSV fields: a character, tab or space.",
    ),
    "decimal": click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark. Default: detected."
    ),
    "columns": click.option(
        "--columns",
        metavar="A,B,C",
        type=name_list,
        help="The names for a CSV file without a header.",
    ),
}


def table_options(command: _Callback) -> _Callback:
    """Add `TABLE_OPTIONS` to a command, which gets them as one `ReadOptions` called `tables`."""

    @wraps(command)
    def run(**given: Any) -> Any:
        tables = ReadOptions(**{name: given.pop(name) for name in TABLE_OPTIONS})
        return command(tables=tables, **given)

    decorated: _Callback = run
    for option in reversed(TABLE_OPTIONS.values()):
        decorated = option(decorated)
    return decorated


def table_keywords(tables: ReadOptions) -> dict[str, Any]:
    """Return the same options as arguments for `splz.read_trips`."""
    return {name: getattr(tables, name) for name in TABLE_OPTIONS}


close_option = click.option(
    "--close",
    metavar="FILE",
    multiple=True,
    help="Edges to close: their numbers, ends or link ids, or polygons. May be repeated.",
)


@dataclass(frozen=True)
class IndexArgument:
    """The index that a command was given, the files of edges to close, and how to read those."""

    path: str
    closed: Sequence[str]
    tables: ReadOptions

    @property
    def files(self) -> list[str | None]:
        """The inputs, which no output may replace."""
        return [self.path, *self.closed]

    @contextmanager
    def open(self, threads: int | None = None) -> Iterator[splz.Index]:
        """Open the index, or its scenario with those edges closed. The file stays as it is."""
        with splz.open(self.path, threads=threads) as index:
            if not self.closed:
                yield index
                return
            with index.with_weights(closures(self.closed, index.graph, self.tables)) as scenario:
                yield scenario


def index_argument(command: _Callback) -> _Callback:
    """Add INDEX and `--close` to a command, which gets an `IndexArgument` called `network`."""

    @wraps(command)
    def run(path: str, close: Sequence[str], **given: Any) -> Any:
        # The other table options describe the command's main table.
        tables = ReadOptions(encoding=click.get_current_context().params.get("encoding"))
        return command(network=IndexArgument(path, close, tables), **given)

    return click.argument("path", metavar="INDEX")(close_option(run))


def closures(paths: Sequence[str], graph: splz.Graph, tables: ReadOptions) -> dict[int, float]:
    """Return the weights that close the edges which these files name."""
    listed = (_listed_edges(path, graph, tables, "closing").tolist() for path in paths)
    return dict.fromkeys(chain.from_iterable(listed), math.inf)


def listed_edges(
    path: str, graph: splz.Graph, encoding: str | None, verb: str
) -> NDArray[np.int64]:
    """Return the numbers of the edges that a file names, and say so, as in "closing edge 7"."""
    return _listed_edges(path, graph, ReadOptions(encoding=encoding), verb)


def _listed_edges(
    path: str, graph: splz.Graph, tables: ReadOptions, verb: str
) -> NDArray[np.int64]:
    from splz.readers.lists.edges import ListedEdges, read_edges

    listed = read_edges(path, graph, tables)
    if isinstance(listed, ListedEdges):
        edges, how = listed.numbers, f"named by {' and '.join(listed.columns)}"
    else:
        try:
            edges, how = graph.edges_in(listed), "met by its polygons"
        except splz.InputError as error:
            raise splz.InputError(f"{path}: {error}") from None
    if not len(edges):
        warn(f"{path}: its polygons meet no edge")
        return edges
    first = graph.describe_edge(int(edges[0]))
    which = first if len(edges) == 1 else f"{len(edges):,} edges, such as {first}"
    say(f"{path}: {verb} {which}, {how}")
    return edges
