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

    An edge's number is its row in the input. A graph can be pickled, and owns read-only copies of
    its arrays, which `Network` lists.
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

        >>> splz.Graph.from_arrays(tail=[0, 1], head=[1, 2], weight=[4, 1]).node_count
        3

        Every number below `node_count` is a node, used or not; for other ids, use `from_edges`.
        Above 10,000 nodes, fewer than one edge for every 20 gives a warning.

        Args:
            node_count: By default the number of `coords`, else the largest node plus one.
            coords: An (n, 2) array of x and y.
            directed: One flag for all edges, or one for each.
            no_through, crs: As in `splz.read`.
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

        Pass a COO matrix as it is, since SciPy's conversion to CSR adds duplicates together. A
        boolean matrix's False is no edge. `scipy.sparse.csgraph.csgraph_from_dense` converts a
        dense matrix. The options are those of `from_arrays`.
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

        >>> import pandas as pd
        >>> edges = pd.DataFrame({"u": ["a", "b"], "v": ["b", "c"], "km": [3, 2], "oneway": [1, 0]})
        >>> splz.Graph.from_edges(edges, weight="km", directed="oneway").two_way.tolist()
        [False, True]

        Edge numbers are row positions, as for `iloc`. Names refer to columns or index levels, of
        any ordinary NumPy, nullable, Arrow or categorical type. Text ids stay text, even where they
        look like numbers. OSMnx's tables have a row for each direction, so leave them directed.

        A GeoDataFrame of lines that lacks ends or weights is read as by `from_lines`. One that has
        them needs no `nodes` for its coordinates, if its lines run from source to target.

        Args:
            source, target: Left at their defaults, they also find the other usual names, such as
                `u` and `v`.
            weight: A column; None for the only likely one, or 1 for hops.
            nodes: A list of ids, or a table of nodes. It may add isolated nodes, and must have
                every node that an edge names.
            directed: True or False for all rows, a column of direction codes, or None to follow the
                table's own columns, as a frame from `Index.edge_frame` always does. True warns if a
                column says otherwise.
            node_id: The ids' column in `nodes`. By default a usual name, else the index.
            x, y, crs: By default the points and CRS of a GeoDataFrame, else the usual names.
            no_through, reverse_weight, attributes, mode: As in `splz.read`.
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

        >>> import networkx as nx
        >>> streets = nx.MultiDiGraph([("mill", "church", {"length": 110})])
        >>> splz.Graph.from_networkx(streets, weight="length").edge_keys
        (('mill', 'church', 0),)

        Edges are numbered in the order of `graph.edges`, and `edge_keys` maps the numbers back.
        Those of `Graph` and `MultiGraph` are two-way. For other labels, such as tuples, call
        `networkx.convert_node_labels_to_integers` first.

        Args:
            weight: An attribute that every edge has. Numbers stored as text are converted.
            x, y, crs: By default the nodes' `x` and `y`, `lon` and `lat`, or `pos`; and
                `graph.graph["crs"]`.
            no_through, attributes: As in `splz.read`.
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

        A GeoDataFrame, a GeoSeries or a layer's path may be in any CRS. Shapely objects, GeoJSON as
        a dict, and (west, south, east, north) are in the graph's own. Heights play no part, so a
        bridge above a flood is among the edges.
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
        """Return this network with further edges.

        >>> import pandas as pd
        >>> graph = splz.Graph.from_arrays([0, 1], [1, 2], [4, 5])
        >>> bridge = pd.DataFrame({"source": [0], "target": [2]})
        >>> splz.build(graph.with_edges(bridge, weight=3)).edge_path(0, 2).tolist()
        [2]

        Each end of a line takes the first of these that is within `tolerance`, or else is a new
        node:

        1. A node of the graph.
        2. An edge of the graph, which is split there. So is any other row for the same road, such
           as its way back.
        3. The end of another new line, or else its middle.

        Lines that only cross are not joined. A warning counts the new edges that join nothing, and
        the `description` the new dead ends: look there if a bridge changes nothing.

        - Old nodes keep their ids. New ones count on from the largest, or are "new 1" and so on
          among text ids.
        - Old edges keep their numbers, a split one for the part at its tail. New edges follow in
          their order, and then the further parts.
        - A split shares weights, lengths, times, costs and tolls by length, copies the other
          attributes, and keeps the turn rules. No rule names a new edge.
        - Attributes come from the columns of the same names. A line's length is measured, and the
          rest are gaps.

        Args:
            edges: A table with node ids, lines in any form that `edges_in` takes, or a file of
                either. An id that the graph lacks is a new node.
            weight: A column's name, one number, or one per row. By default the column named like
                the graph's weight, or else the lines' lengths where the weights follow those. For
                weights such as walking times, a warning then gives the rate.
            directed: As in `splz.read`. By default rows are one-way and lines two-way, unless a
                column such as `oneway` says otherwise.
            tolerance: In metres.
        """
        from splz.editing.adding import with_edges

        return self._of(with_edges(self, edges, weight, directed, tolerance))

    def with_weights(self, weights: Any, *, reverse_weight: Any = None) -> Graph:
        """Return this network with other weights. Ids, edge numbers and all else stay.

        `weights` is any values per edge, as for `Index.skim`, or changes some edges:

        | `weights` | Changes |
        |---|---|
        | `{1: inf}` | The edges with these numbers. inf closes an edge. |
        | `{(2, 3): inf}` | Every edge that leads from the first node to the second |
        | `{(u, v, key): inf}` | That edge of a graph from networkx |
        | `Series({102: inf}).rename_axis("link_id")` | The edges with this attribute value |

        One number sets both directions of a two-way edge. To set each by itself, give two rows, or
        the way back as `reverse_weight`, in any of these forms.

        A direction that is closed while the other is open counts as a one-way rule, and stays
        closed. A two-way edge that is closed both ways reopens in both. So make each scenario from
        the original network.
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
