"""From a graph to an index.

`options` checks the arguments, `partition` labels the nodes, `planning` turns both into a plan
of the Rust core and predicts its cost, and `executors` has other processes carry it out.
"""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from splz import _core
from splz.building.executors import fill_remotely
from splz.building.options import BuildOptions, explains_misplaced
from splz.building.planning import Choice, Estimate, Planner
from splz.building.progress import Progress
from splz.errors import InputError, LimitError
from splz.index import Index
from splz.reading import as_graph
from splz.system.paths import destination, local_path, prefix_for
from splz.system.resources import free_memory

__all__ = ["Estimate", "build", "estimate"]


@explains_misplaced
def build(
    graph: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    weight: str | None = None,
    trees: bool = True,
    direction: Literal["out", "in"] = "out",
    codec: Literal["patch", "lz"] = "patch",
    engine: Literal["boundary", "phast", "dijkstra"] = "boundary",
    partition: Literal["auto", "metis", "kmeans"] | Sequence[Any] | Any = "auto",
    region_factor: float | Literal["auto"] = "auto",
    len_to_dic: float | Literal["auto"] = "auto",
    max_size: int | str | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | Literal["auto"] = "auto",
    seed: int = 0,
    window: int = 32,
) -> Index:
    """Return the index of a network, by default with the shortest-path tree of every node.

    A build to a file that is killed or interrupted leaves `path` as it was, and `path.partial`
    beside it. The same build then resumes from the regions that it had finished.

    Args:
        graph: A `Graph`, a path, a data frame, a SciPy sparse matrix, or a networkx or igraph
            graph. A frame is read with `weight=None` and `directed=None`. igraph's edges keep their
            numbers, and the ids are its vertices' `name` if all differ, or else their numbers.
        path: The index file. None keeps the index in memory. An existing file is replaced only
            if it is an index, empty, or named `*.splz`.
        weight: The column or attribute of the weights, where `graph` is not yet a `Graph`.
        trees: False stores none, and solves each when it is asked for. The index is then smaller
            and quicker to build, and gives the same results.
        direction: With "in", trees lead to the queried node, and a parent is the next hop.
        codec: "patch", or the paper's "lz".
        engine: "boundary"; or "phast" or "dijkstra", which solve every source in full and take far
            longer. All give the same trees.
        partition: "auto" is "metis". "kmeans" needs coordinates. Or give one label per node.
        region_factor: The paper's C: there are about C * sqrt(n) regions, each with one whole tree.
            More regions mean smaller differences. "auto" is 0.4.
        len_to_dic: The most hops from a source to the tree that it is stored against, or `math.inf`
            for the region's root. More hops mean a larger file and fewer steps per query. "auto" is
            1.
        max_size: Bytes, or text such as "2GB" or "1.5 GiB". Settings left on "auto" become the
            fastest to query that fit, or a `LimitError` names the smallest size that splz can
            reach.
        threads: By default every CPU. The file does not depend on it.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to solve the
            regions on.
        progress: Whether to show a progress bar; "auto" does on a terminal.
        seed: For the partitioner.
        window: How far to either side the "lz" codec looks for a match.

    Raises:
        InputError: The graph or an argument is not valid, or `path` cannot be written.
        LimitError: The index does not fit `max_size`, the disk or memory.
    """
    options = BuildOptions.checked(
        trees=trees,
        direction=direction,
        codec=codec,
        engine=engine,
        partition=partition,
        region_factor=region_factor,
        len_to_dic=len_to_dic,
        max_size=max_size,
        threads=threads,
        executor=executor,
        progress=progress,
        seed=seed,
        window=window,
    )
    if (
        path is not None
        and isinstance(graph, str | os.PathLike)
        and local_path(graph).resolve() == local_path(path).resolve()
    ):
        raise InputError(f"{local_path(path)} is the input; give the index another name")
    file = None if path is None else destination(path)
    with Progress(options.progress) as bar:
        graph = as_graph(graph, weight=weight)
        index = Index(_make(Planner(graph, options), file, options, bar), file, threads)
    index._stored.edge_keys = graph.edge_keys
    return index


def _make(planner: Planner, file: Path | None, options: BuildOptions, bar: Progress) -> _core.Index:
    if not options.trees:
        core, _ = planner.without_trees()
        if file is None:
            return core
        core.save(file)
        return _core.Index.open(file, prefix_for(file))
    for choice in planner.choices():
        try:
            return _write(choice, file, options, bar)
        except _core.OverMaxSize:
            continue
    raise LimitError(
        f"the index turned out larger than max_size={options.max_size:,} bytes, even with the "
        "smallest settings; allow a little more"
    )


def _write(choice: Choice, file: Path | None, options: BuildOptions, bar: Progress) -> _core.Index:
    room = free_memory() if file is None else shutil.disk_usage(file.resolve().parent).free
    output = _core.IndexWriter(choice.plan, file, choice.sections, options.max_size, room)
    try:
        bar.start_regions(output.done(), choice.plan.region_count)
        if options.executor is None:
            output.fill(options.threads, bar.advance_to)
        else:
            fill_remotely(output, choice.plan, options.executor, bar.advance_to)
        bar.advance_to(choice.plan.region_count)
        return output.finish(prefix_for(file))
    finally:
        output.close()


def estimate(graph: Any, *, weight: str | None = None, **options: Any) -> Estimate:
    """Predict the size and time of `build` with these options, from a sample of its regions.

    A `build` of the same `Graph` object then reuses the hierarchy and the partition, which stay
    in memory until then or until the graph is dropped.
    """
    checked = BuildOptions.checked(**options)
    planner = Planner(as_graph(graph, weight=weight), checked)
    if checked.trees:
        result = planner.estimate(next(planner.choices()))
    else:
        core, seconds = planner.without_trees()
        result = Estimate(core.size(), seconds, math.nan, math.nan)
    planner.keep()
    return result
