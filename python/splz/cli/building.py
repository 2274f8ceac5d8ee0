"""`splz build` and `splz estimate`."""

import json
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import click

import splz
from splz.cli.network_options import Request, network_options
from splz.cli.program import json_option, print_facts, progress_option, say, saying_the_log
from splz.outputs.destination import refuse_inputs
from splz.system.optional import require
from splz.system.paths import destination, local_path
from splz.system.resources import size_text

_CONNECT_SECONDS = 10
_no_trees_option = click.option(
    "--no-trees", is_flag=True, help="Store no trees, and solve each when it is needed."
)


@click.command()
@click.option("-o", "--output", required=True, metavar="INDEX", help="The index file to write.")
@network_options
@_no_trees_option
@click.option("--scheduler", metavar="ADDRESS", help="Solve the regions on this Dask cluster.")
@progress_option
def build(
    output: str, no_trees: bool, scheduler: str | None, progress: bool | None, **given: Any
) -> None:
    """Index the network in INPUT.

    INPUT is an OpenStreetMap extract, a GIS layer of lines, a CSV, Parquet, DIMACS, TNTP or GraphML
    file, or a GMNS folder. A build that was stopped resumes when it is run again.

    \b
      splz build monaco.osm.pbf -o monaco.splz
      splz build roads.csv -o roads.splz --weight minutes --undirected
    """
    request = Request(**given)
    file = local_path(output)
    refuse_inputs(file, request.files)
    destination(file)
    with saying_the_log(), _cluster(scheduler) as client:
        graph, settings = request.load()
        start = time.perf_counter()
        shown: Any = "auto" if progress is None else progress
        with splz.build(
            graph, file, trees=not no_trees, executor=client, progress=shown, **settings
        ) as index:
            seconds = time.perf_counter() - start
            size = size_text(index.info["size"])
            what = "nodes without trees" if no_trees else "trees"
            say(f"{output}: {index.node_count:,} {what} in {size}, built in {seconds:.1f} s")


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask")
    try:
        _try_address(distributed, address)
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise splz.InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    with client:
        if not client.nthreads():
            say(f"{address}: waiting for a worker")
        yield client


def _try_address(distributed: ModuleType, address: str) -> None:
    """Try the address first, since a client that fails to start may hang when it is dropped."""
    import asyncio

    async def connect() -> None:
        security = distributed.Security().get_connection_args("client")
        connection = await distributed.comm.connect(address, _CONNECT_SECONDS, **security)
        await connection.close()

    asyncio.run(connect())


@click.command()
@network_options
@_no_trees_option
@json_option
def estimate(no_trees: bool, as_json: bool, **given: Any) -> None:
    """Predict the size and time of a build.

    It takes the options of build, and solves a sample of the regions.

    \b
      splz estimate roads.csv --weight minutes --max-size 2GB
    """
    graph, settings = Request(**given).load()
    expected = splz.estimate(graph, trees=not no_trees, **settings)
    hops = expected.len_to_dic if math.isfinite(expected.len_to_dic) else "inf"
    chosen = {} if no_trees else {"region_factor": expected.region_factor, "len_to_dic": hops}
    if as_json:
        figures = {"size": expected.size, "seconds": expected.seconds}
        click.echo(json.dumps(figures | chosen, indent=2))
        return
    figures_as_text = {
        "size": f"about {size_text(expected.size)}",
        "build time": f"about {expected.seconds:.1f} s",
    }
    print_facts(figures_as_text | {k: v if v == "inf" else f"{v:g}" for k, v in chosen.items()})
