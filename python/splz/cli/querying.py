"""`splz query`."""

import math
from dataclasses import replace

import click

from splz.cli.inputs import IndexArgument, index_argument, table_options
from splz.cli.output import Limit, output_options
from splz.cli.program import TakesNegativeIds, say
from splz.outputs.destination import Destination
from splz.outputs.trees import TREE_FORMATS, encode_tree
from splz.readers.options import ReadOptions


@click.command(cls=TakesNegativeIds)
@index_argument
@click.argument("source")
@click.option("--to", "target", metavar="TARGET", help="Give the route to this node.")
@click.option("--limit", type=Limit(), default=math.inf, help="Leave out nodes that are farther.")
@output_options(TREE_FORMATS)
@click.option(
    "--array",
    type=click.Choice(["distances", "predecessors", "edges", "nodes"]),
    help="What a .npy file holds. Default: distances, or nodes with --to.",
)
@table_options
def query(
    network: IndexArgument,
    source: str,
    target: str | None,
    limit: float,
    output: str | None,
    format: str | None,
    array: str | None,
    tables: ReadOptions,
) -> None:
    """Print or save the tree of SOURCE, or one route.

    In an index built with --direction in, routes lead to SOURCE instead.

    A tree has a row per node, with node, predecessor, edge and distance; a route has them in travel
    order. Put -- before an id that starts with a dash and is no number.

    In a .npy file, predecessors are positions, and nodes beyond --limit count as unreachable.

    \b
      splz query roads.splz 42 --to 1000
      splz query roads.splz 42 --limit 600 -o ten-minutes.gpkg
    """
    out = Destination(output, format, TREE_FORMATS, network.files)
    if array is not None and out.format != "npy":
        raise click.UsageError(f"--array applies to npy, not to {out.format}.")
    with replace(network, tables=tables).open() as index:
        tree = index.query(index.ids.parse(source))
        node = None if target is None else index.ids.parse(target)
        out.write(encode_tree(tree, out.format, node, array, limit))
        lists_parents = out.format not in ("npy", "png") or array in ("predecessors", "edges")
        if node is None and lists_parents and index._stored.counts.has_turns:
            say("under turn rules, a chain of predecessors need not be a route; --to gives one")
