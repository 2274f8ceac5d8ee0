"""networkx and OSMnx graphs. networkx itself is never imported."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from splz import limits
from splz.errors import InputError
from splz.network import Network
from splz.readers.assemble import assemble
from splz.readers.options import ReadOptions
from splz.readers.schema import coordinate_names
from splz.readers.table import Column, Table
from splz.values.conversion import Locator, objects, show


def is_networkx(value: object) -> bool:
    """Whether `value` behaves like one of networkx's four graph classes."""
    return all(hasattr(value, name) for name in ("is_directed", "is_multigraph", "adj", "graph"))


def read_networkx(graph: Any, options: ReadOptions) -> Network:
    """Make a graph whose edge numbers follow `graph.edges`."""
    if not is_networkx(graph):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    limits.check_count(len(graph), limits.MAX_NODES, "nodes")
    labels = objects(graph)
    for label in labels:
        if isinstance(label, tuple | frozenset):
            raise InputError(
                f"the node label {show(label)} is neither an integer nor text; "
                "relabel with networkx.convert_node_labels_to_integers"
            )
    rows = list(graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {})))
    ends = {name: objects(row[at] for row in rows) for at, name in enumerate(Table.ENDS)}
    edges = _table("edge", ends, [row[-1] for row in rows], "edge {}".format)
    if "geometry" in edges.names:
        edges = replace(edges, geometry="geometry")
    if not rows:
        edges = replace(edges, names=[str(options.weight or "weight")])

    def node_place(row: int) -> str:
        return f"node {show(labels[row])}"

    attributes = [data for _, data in graph.nodes(data=True)]
    nodes = _table("node", {Table.ID: labels}, attributes, node_place)
    if "pos" in nodes.names and not coordinate_names(nodes, options):
        nodes = _table("node", {Table.ID: labels}, list(map(_position, attributes)), node_place)
    network = assemble(
        edges,
        replace(nodes, crs=graph.graph.get("crs")),
        replace(options, directed=graph.is_directed()),
    )
    return network.to_graph(f"networkx {type(graph).__name__}", [row[:-1] for row in rows])


def _position(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return x and y from `pos`, which drawing tools also fill with things other than pairs."""
    pos = attributes.get("pos", ())
    is_pair = hasattr(pos, "__len__") and not isinstance(pos, str) and len(pos) == 2
    return dict(zip("xy", pos, strict=True)) if is_pair else {}


def _table(
    kind: str, built_in: dict[str, Any], attributes: list[Mapping[Any, Any]], place: Locator
) -> Table:
    keys = {str(key): key for key in dict.fromkeys(key for data in attributes for key in data)}

    def values(name: str) -> Any:
        if name in built_in:
            return built_in[name]
        return objects(data.get(keys[name]) for data in attributes)

    def load(wanted: Sequence[str]) -> list[Column]:
        return [Column(name, values(name), place) for name in wanted]

    return Table("the networkx graph", list(keys), load, noun=f"{kind} attribute", structured=True)
