"""igraph's graphs. igraph itself is never imported."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz import limits
from splz.errors import InputError
from splz.network import Network
from splz.readers.assemble import assemble
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.system.warning import warn
from splz.values.conversion import as_ids, objects


def read_igraph(graph: Any, options: ReadOptions) -> Network:
    """Make a graph with igraph's edge numbers, and its vertex names or else numbers as ids."""
    limits.check_count(graph.vcount(), limits.MAX_NODES, "nodes")
    limits.check_count(graph.ecount(), limits.MAX_EDGES, "edges")
    labels = _labels(graph)
    ends = labels[np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2).T]
    edges = _table("edge", graph.es, dict(zip(Table.ENDS, ends, strict=True)))
    if not graph.ecount():
        weight = str(options.weight or "weight")
        edges = _table("edge", graph.es, dict.fromkeys([*Table.ENDS, weight], ends[0]))
        edges = replace(edges, names=[weight])
    crs = graph["crs"] if "crs" in graph.attributes() else None
    nodes = replace(_table("vertex", graph.vs, {Table.ID: labels}), crs=crs)
    network = assemble(edges, nodes, replace(options, directed=graph.is_directed()))
    return network.to_graph("igraph Graph")


def _labels(graph: Any) -> NDArray[Any]:
    # Graph.from_networkx keeps networkx's labels under the second name.
    for name in ("name", "_nx_name"):
        if name not in graph.vs.attributes():
            continue
        try:
            labels = as_ids(objects(graph.vs[name]), "vertex {}".format)
        except InputError:
            continue
        if len(set(labels.tolist())) == len(labels):
            return labels
    if "name" in graph.vs.attributes():
        warn("the igraph graph's vertex names are not distinct ids, so its vertex numbers are used")
    return np.arange(graph.vcount())


def _table(kind: str, items: Any, built_in: dict[str, NDArray[Any]]) -> Table:
    def load(wanted: Sequence[str]) -> list[Column]:
        place = f"{kind} {{}}".format
        return [
            Column(name, built_in[name] if name in built_in else objects(items[name]), place)
            for name in wanted
        ]

    return Table("the igraph graph", items.attributes(), load, f"{kind} attribute", structured=True)
