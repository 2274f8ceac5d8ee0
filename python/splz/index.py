"""The public `Index`: a `BaseIndex`, with the methods that analyses and exports carry out.

Those are imported on first use, so that opening and querying stay quick.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.errors import InputError
from splz.graph import Graph
from splz.places import Places
from splz.queries.index import BaseIndex
from splz.system import results
from splz.system.paths import local_path, prefix_for
from splz.tree import Tree
from splz.values.conversion import show

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array


class Index(BaseIndex):
    """A network that is ready to answer. Make one with `splz.build` or `splz.open`.

    >>> index = splz.build(splz.Graph.from_arrays([0, 1, 0], [1, 2, 2], [1, 1, 5]))
    >>> index.distances(0), index.path(0, 2)
    (array([0., 1., 2.]), array([0, 1, 2]))

    Arguments are node ids, and per-node results are in the order of `nodes`. A *source* is the
    node whose tree is read: with `direction="in"`, routes and distances lead to it.
    Threads may share an index, it can be pickled, and `with` closes it.

    Attributes:
        direction: "out" or "in".
        node_count, edge_count: As in the graph.
        file: The mapped file, or None for an index in memory.
        geographic, crs: As in the graph.
    """

    @property
    def graph(self) -> Graph:
        """The graph that this index answers for, with its weights, attributes, shapes and turns."""
        return Graph._of(super().graph)

    def with_weights(self, weights: Any, *, reverse_weight: Any = None) -> Index:
        """Return the index of `graph.with_weights(...)`, in memory and without stored trees.

        >>> index = splz.build(splz.Graph.from_arrays([0, 1, 0], [1, 2, 2], [1, 1, 5]))
        >>> index.with_weights({1: float("inf")}).distances(0)
        array([0., 1., 5.])

        `weights` and `reverse_weight` are as for `Graph.with_weights`. The first call prepares the
        network. Every later one, on this index or on a result, is far quicker, and the more so the
        fewer weights change.
        """
        from splz.flows.scenarios import scenario

        return Index(scenario(self, weights, reverse_weight), None, self._wanted_threads)

    def query(self, source: Any, *, out: NDArray[np.uint8] | None = None) -> Tree:
        """Decode the tree of `source`, into `out` if given: such as an earlier `tree.slots`."""
        # The hot path: decoding empties the L1 cache, which makes each Python call here costly.
        core, stored = self._parts or self._open_parts()
        ids = stored.ids
        position = ids.position(source)
        slots = results.aligned_bytes(self._slot_count) if out is None else out
        core.tree(position, slots)
        return Tree(self, ids, position, slots)

    def within(self, sources: Any, limit: Any, *, targets: Any = None) -> csr_array[np.float64]:
        """Return the `distances` of at most `limit` as a sparse matrix, with a row per source.

        Distances of zero are stored, so every stored entry is a node within the limit. With
        `targets`, the columns are those nodes or places.
        """
        from splz.analysis.lookups import within

        return within(self, sources, limit, targets)

    def scan(self, sources: Any = None) -> Iterator[tuple[Any, NDArray[np.int32]]]:
        """Iterate over `(source, predecessors)` for all or the given sources, in the file's order.

        `predecessors` is one read-only array that each step updates in place; copy it to keep it.
        """
        from splz.analysis.lookups import scan

        return scan(self, sources)

    def next_hops(self, nodes: Any, destinations: Any, *, arriving_by: Any = None) -> Any:
        """Return the id of the next node on each route from a node to its destination.

        The result is a `numpy.ma` array, masked on arrival and where there is no route. One id on
        either side pairs with all on the other. It is fastest with `direction="in"`.

        Args:
            arriving_by: With turn rules, the edge by which each traveller has reached their node,
                or -1 for one who starts there. A row of their last few edges, in the order of
                travel, also follows the rules that have `via` edges.
        """
        from splz.analysis.lookups import next_hops

        return next_hops(self, nodes, destinations, arriving_by)

    def edge_loads(
        self, origins: Any, destinations: Any, demand: Any, *, by_direction: bool = False
    ) -> NDArray[np.float64]:
        """Return per edge the demand whose route uses it. Each trip takes the route of `path`.

        Trips run from origin to destination, whatever the index's direction. Those without a route
        load nothing, and give a warning. A trip between places loads the share of its first and
        last edge that it travels.

        Args:
            origins, destinations: Node ids or places.
            demand: One entry per trip, or a matrix with a row per origin and a column per
                destination: dense, sparse, a `numpy.memmap`, or a data frame, which is read by its
                labels. A large table is read in blocks, and never copied whole.
            by_direction: Give two rows: along each edge as it was given, and against it. Otherwise
                both directions add up.
        """
        from splz.flows.loading import edge_loads

        return edge_loads(self, origins, destinations, demand, by_direction)

    def skim(self, values: Any, sources: Any, targets: Any = None) -> NDArray[np.float64]:
        """Return `values` summed along each route, shaped like `distances`; inf if unreachable.

        `values` is one number per edge, two such rows for along and against the edges, or the
        name of a stored attribute. The edge of a place counts by the share that is travelled, and
        its access not at all.

        A route over a missing value sums to NaN, with a warning. So does one over a negative value
        in a pair of costs, which marks a closure. The attribute that was the weight gives
        `distances` to within rounding, but for turn costs and the changes of `with_weights`.
        """
        from splz.flows.skimming import skim

        return skim(self, values, sources, targets)

    def snap(
        self,
        points: Any,
        y: Any = None,
        *,
        max_distance: float = math.inf,
        component: Literal["largest", "any"] = "largest",
    ) -> pd.DataFrame:
        """Return each point's nearest `node` and its `distance`, labelled like `points`.

        Args:
            points: A GeoSeries or GeoDataFrame in any CRS, or shapely geometries, whose shapes
                count by their centroids; or the points' x with `y`, in the system of `coords`. If
                the points or the network have no CRS, they are taken as they are; the latter warns.
            max_distance: Beyond it `node` is missing, as it is with a warning for a point without
                coordinates. Distances are metres along a great circle for longitude and latitude,
                and else in the unit of the network's CRS.
            component: With "largest", only the largest set of nodes that all reach each other
                counts, so no point lands in a cut-off car park. It warns if they are under half of
                all nodes. "any" allows every node.
        """
        from splz.analysis.snapping import snap

        return snap(self, points, y, max_distance, component)

    def edges_in(self, geometry: Any) -> NDArray[np.int64]:
        """Return the ascending numbers of the edges whose shapes meet `geometry`.

        It takes what `Graph.edges_in` takes.
        """
        return self.graph.edges_in(geometry)

    def locate(
        self,
        points: Any,
        y: Any = None,
        *,
        id: Any = None,
        access_cost: float | None = None,
        max_distance: float = math.inf,
        edges: Any = None,
        component: Literal["largest", "any"] = "largest",
    ) -> Places:
        """Put each point on the nearest spot of the nearest edge, to start or end trips there.

        >>> road = splz.Graph.from_arrays([0, 1], [1, 0], [100, 100], coords=[(0, 0), (100, 0)])
        >>> index = splz.build(road)
        >>> homes = index.locate([25, 75], [10, 0], access_cost=1)
        >>> index.distances(homes[0], homes)
        array([ 0., 60.])

        A trip pays the access at both ends, and of each end's edge the share that it travels.
        Between points with the same coordinates it costs 0. A scenario puts points where its
        first index does, so that a closure cuts them off and never moves them. One that was saved
        or pickled has lost that index, and warns.

        Args:
            points: A GeoSeries or GeoDataFrame in any CRS, whose shapes count by their centroids; a
                table with columns such as lon and lat; the points' x with `y`; or other places.
            id: The column of the ids, or the ids themselves. By default the points' labels. They
                must differ.
            access_cost: What a unit of the distance to the edge costs. By default that distance
                itself where the weight is a length, and the walk at 5 km/h where it is a time.
            max_distance: A point beyond it keeps its row and reaches nothing, as does one without
                coordinates, and a warning counts them. Without it, a warning names the points over
                500 m from an edge. The unit is that of `snap`.
            edges: A mask or the numbers of the edges that qualify. By default all but those marked
                `off_street`: OpenStreetMap's motorways, their links, tunnels and ferries. Of
                equally near edges, the first counts.
            component: Only open edges of the "largest" strong component qualify, or "any".
        """
        from splz.analysis.locating import locate

        return locate(self, points, y, id, access_cost, max_distance, edges, component)

    def node_frame(self, columns: Any = None, *, geometry: bool = False) -> pd.DataFrame:
        """Return a table by node id with `x`, `y` and `columns`.

        Args:
            columns: By name: one value, an array, or a mapping or Series by id, in which rows may
                be missing. A Series labelled 0 to n - 1 is read by position.
            geometry: Return a GeoDataFrame of points. Longitude and latitude without a stated CRS
                are taken for WGS 84.
        """
        from splz.outputs.frames import node_frame

        return node_frame(self, columns, geometry)

    def edge_frame(self, columns: Any = None, *, geometry: bool = False) -> pd.DataFrame:
        """Return a table by edge number, which reads back as the same network.

        It has `source`, `target`, `directed`, the weight, the attributes and `columns`. An
        attribute whose name is taken gets `_2` added.

        An old index file without the `ends` section has no attributes, shapes, `directed` or
        weight. Its two-way edges may have their ends swapped, and its loops, closed edges and
        costlier parallel edges have none.

        Args:
            columns: As for `node_frame`, by edge number. A Series may also be labelled by an
                attribute, as from `groupby`: each value goes to every edge with that label.
            geometry: Return a GeoDataFrame of the roads' shapes, or of straight lines, from
                `source` to `target`.
        """
        from splz.outputs.frames import edge_frame

        return edge_frame(self, columns, geometry)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.file is None:
            return _from_bytes, (self._core.to_bytes(), self._wanted_threads)
        return _reopen, (str(self.file), self._core.identity(), self._wanted_threads)


def _from_bytes(data: bytes, threads: int | None) -> Index:
    return Index(_core.Index.from_bytes(data), None, threads)


def _reopen(path: str, identity: bytes, threads: int | None) -> Index:
    index = open(path, threads=threads)
    if index._core.identity() != identity:
        raise InputError(f"{path} has been replaced by another index since it was pickled")
    return index


def open(
    path: str | os.PathLike[str],
    *,
    preload: Literal["dictionaries", "all"] | None = None,
    threads: int | None = None,
) -> Index:
    """Map an index file. It may be far larger than memory: a query reads only its own parts.

    Args:
        preload: Read and check the "dictionaries", or "all", now instead of on first use.
            Up to a million nodes, "all" also spends memory on faster trees: about half the file's
            size, and at most 256 MB.
        threads: For batch queries. By default every CPU.
    """
    if preload not in (None, "dictionaries", "all"):
        raise InputError(f"preload must be None, 'dictionaries' or 'all', not {show(preload)}")
    file = local_path(path)
    index = Index(_core.Index.open(file, prefix_for(file)), file, threads)
    if preload:
        index._core.preload(preload == "all", index._threads)
    return index


def query(index: Index, source: Any, *, out: NDArray[np.uint8] | None = None) -> Tree:
    """Return the tree of `source`; the same as `index.query(source, out=out)`."""
    if not isinstance(index, Index):
        raise InputError(f"query needs an Index from build or open, not {type(index).__name__}")
    return index.query(source, out=out)
