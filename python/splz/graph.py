"""The public `Graph`: a `Network`, with the ways to make one and to change it.

The readers are imported on first use, since a program that only queries an index needs none.
"""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from splz import limits
from splz.errors import InputError
from splz.ids import NodeIds
from splz.network import Network, edge_arrays
from splz.network.turns import turn_frame, with_turns
from splz.values.conversion import show, whole_number

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


class _DefaultTrue(int):
    """Equals True, but tells a default apart from a caller's own `directed=True`."""

    def __repr__(self) -> str:
        return "True"


_TRUE: Any = _DefaultTrue(1)


class Graph(Network):
    """An immutable network. Make one with `splz.read` or a `from_` method.

    An edge's number is its row in the input. Its attributes are those of `Network`.
    """

    @classmethod
    def from_arrays(
        cls,
        tail: ArrayLike,
        head: ArrayLike,
        weight: ArrayLike,
        *,
        node_count: int | None = None,
        coords: ArrayLike | None = None,
        directed: bool | ArrayLike = True,
        no_through: Any = None,
        crs: object = None,
    ) -> Graph:
        """Make a graph of the nodes 0..n-1 from one entry per edge in each array.

        `node_count` defaults to the number of `coords`, else to the largest node plus one.
        `directed` is one flag for all edges, or one for each.
        """
        tail, head, weight = edge_arrays(tail, head, weight)
        if coords is not None and (not isinstance(coords, Sized) or getattr(coords, "ndim", 1) < 1):
            raise InputError(f"coords must hold x and y for each node, not just {show(coords)}")
        if node_count is None and isinstance(coords, Sized):
            node_count = len(coords)
        if node_count is None:
            node_count = max(0, int(tail.max()), int(head.max())) + 1 if len(tail) else 0
            if node_count > limits.MAX_NODES:
                place = f"from_arrays numbers nodes 0..{node_count - 1} (from_edges takes any ids)"
                limits.check_count(node_count, limits.MAX_NODES, "nodes", place)
        count = whole_number(node_count)
        if count is None or count < 1:
            raise InputError(f"node_count must be an integer of at least 1, not {show(node_count)}")
        return cls(
            NodeIds.range(0, count),
            tail,
            head,
            weight,
            directed=directed,
            no_through=no_through,
            coords=coords,
            crs=crs,
        )

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        *,
        directed: bool = True,
        coords: ArrayLike | None = None,
        no_through: Any = None,
        crs: object = None,
    ) -> Graph:
        """Make a graph of the nodes 0..n-1 from a square sparse matrix in any format.

        Each stored entry is an edge, in the order of `matrix.tocoo()`. Duplicates are parallel
        edges and stored zeros are free edges, except for the padding of BSR and DIA matrices.
        """
        from splz.readers.objects.sparse import read_matrix

        return cls._of(
            read_matrix(matrix, directed=directed, coords=coords, no_through=no_through, crs=crs)
        )

    @classmethod
    def from_edges(
        cls,
        frame: pd.DataFrame,
        *,
        source: str = "source",
        target: str = "target",
        weight: str | int | None = "weight",
        nodes: Any = None,
        directed: bool | str | None = _TRUE,
        no_through: Any = None,
        node_id: str | None = None,
        x: str | None = None,
        y: str | None = None,
        crs: object = None,
        reverse_weight: str | None = None,
        attributes: Sequence[str] | None = None,
        mode: str | None = None,
    ) -> Graph:
        """Make a graph from a pandas or GeoPandas table with one row per edge.

        Names refer to columns or index levels. Left at their defaults, `source` and `target`
        also find the other usual names, such as `u` and `v`. `nodes` is a list of ids, or a
        table with ids (`node_id`, else its index) and coordinates (`x` and `y`, else points).
        Each row is one-way, unless `directed` is False, names a column of direction codes, or is
        None to follow the table's own columns, as a frame from `Index.edge_frame` always does.
        `reverse_weight`, `attributes` and `mode` are as in `splz.read`.
        """
        from splz.readers.objects.frames import read_frame
        from splz.readers.options import UNSTATED_MODE, ReadOptions

        options = ReadOptions(
            mode=UNSTATED_MODE if mode is None else mode,
            source=None if source == "source" else source,
            target=None if target == "target" else target,
            weight=weight,
            nodes=nodes,
            directed=None if directed is _TRUE else directed,
            rows_are_directed=directed is _TRUE and reverse_weight is None,
            reverse_weight=reverse_weight,
            attributes=attributes,
            no_through=no_through,
            node_id=node_id,
            x=x,
            y=y,
            crs=crs,
        )
        return cls._of(read_frame(frame, options))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | int | None = "weight",
        no_through: Any = None,
        x: str | None = None,
        y: str | None = None,
        crs: object = None,
        attributes: Sequence[str] | None = None,
    ) -> Graph:
        """Make a graph from any networkx or OSMnx graph whose labels are integers or text.

        Edges are numbered in the order of `graph.edges`, and `edge_keys` maps the numbers back.
        Coordinates come from the nodes' `x` and `y`, `lon` and `lat`, or `pos`.
        """
        from splz.readers.objects.networkx import read_networkx
        from splz.readers.options import ReadOptions

        options = ReadOptions(
            weight=weight, no_through=no_through, x=x, y=y, crs=crs, attributes=attributes
        )
        return cls._of(read_networkx(graph, options))

    @classmethod
    def from_lines(
        cls,
        geodataframe: Any,
        *,
        weight: str | None = None,
        directed: bool | str | None = None,
        tolerance: float = 0,
        **options: Any,
    ) -> Graph:
        """Make a graph from a GeoDataFrame of lines, with one edge per row.

        The ends of the lines are the nodes, merged within `tolerance`, unless the table has node
        ids. Edges are two-way unless a column says otherwise, and weigh their length in metres
        unless `weight` names a column. Further `options` are those of `splz.read`.
        """
        from splz.readers.objects.lines import read_lines_frame

        return cls._of(
            read_lines_frame(
                geodataframe, weight=weight, directed=directed, tolerance=tolerance, **options
            )
        )

    def edges_in(self, geometry: Any) -> NDArray[np.int64]:
        """Return the ascending numbers of the edges whose shapes meet `geometry`.

        A GeoDataFrame, a GeoSeries or a layer's path may be in any CRS. Shapely objects, GeoJSON
        as a dict, and (west, south, east, north) are in the graph's own.
        """
        from splz.editing.geometries import edges_in

        return edges_in(self, geometry)

    def with_edges(
        self,
        edges: Any,
        *,
        weight: Any = None,
        directed: bool | str | None = None,
        tolerance: float = 1,
    ) -> Graph:
        """Return this network with further edges. Old nodes and edges keep their ids and numbers.

        New edges follow in their order, and then the further parts of the edges that they split.

        Args:
            edges: A table with node ids, or lines, or a file of either.
            weight: A column's name, one number, or one per row. By default, the column named
                like the graph's weight, or else the lines' lengths where the weights follow those.
            directed: As in `splz.read`. By default rows are one-way, and lines two-way.
            tolerance: A line's end joins a node within this many metres, or else splits an edge
                within them, or else is a new node.
        """
        from splz.editing.adding import with_edges

        return self._of(with_edges(self, edges, weight, directed, tolerance))

    def with_weights(self, weights: Any, *, reverse_weight: Any = None) -> Graph:
        """Return this network with other weights. Ids, directions, zones and attributes stay.

        `weights` is one value per edge, an attribute's name, or a mapping from edge numbers to
        new weights, where inf closes an edge. A mapping may also name edges as (source, target).
        Two rows, or `reverse_weight`, set each direction by itself.
        """
        from splz.flows.reweighting import with_weights

        return with_weights(self, weights, reverse_weight=reverse_weight)

    def with_turns(self, turns: Any = None, *, u_turn: float | None = None) -> Graph:
        """Return this network with these turn rules added to its own.

        >>> ring = splz.Graph.from_arrays([0, 1, 2, 3], [1, 2, 3, 1], [1, 1, 1, 1], directed=False)
        >>> ruled = ring.with_turns({"from_edge": [0], "to_edge": [1]})
        >>> splz.build(ruled).path(0, 2)
        array([0, 1, 3, 2])

        Args:
            turns: A table of `from_edge` and `to_edge`, with the `node` between them where two
                would fit and any `via` edges; or of `from_node`, `node` and `to_node`. Its `cost`
                is added to a route that makes that move, and forbids it if it is inf or missing.
            u_turn: The cost of going straight back, anywhere. None keeps it as it is.
        """
        return with_turns(self, turns, u_turn)

    @property
    def turns(self) -> pd.DataFrame:
        """The turn rules, as a table of `from_edge`, `node`, `via`, `to_edge` and `cost`."""
        return turn_frame(self)

    @property
    def u_turn(self) -> float:
        """The cost of going straight back."""
        return self.turn_rules.u_turn if self.turn_rules else 0.0
