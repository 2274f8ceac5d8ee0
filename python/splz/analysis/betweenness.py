"""How much travel each edge and each node carries."""

import math
import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_decay, check_index, node_weights
from splz.analysis.passes import Report, for_limits
from splz.decay import Decay
from splz.errors import InputError
from splz.queries.index import BaseIndex
from splz.values.conversion import show

#: From this share of nodes with several shortest ways in, the choice among them shapes the result.
_COMMON_TIES = 0.05


def edge_betweenness(
    index: BaseIndex,
    *,
    origins: Any = 1,
    destinations: Any = 1,
    limit: Any = math.inf,
    decay: Decay | None = None,
    normalized: bool = False,
    ties: Literal["one", "split"] = "one",
    progress: bool | Literal["auto"] = "auto",
) -> NDArray[np.float64]:
    """Return per edge the sum over the shortest routes that use it.

    Each ordered pair of nodes s and t with a route of length d carries
    `origins[s] * destinations[t] * decay(d)`. Both directions of a two-way edge add up.

    >>> line = splz.Graph.from_arrays([0, 1, 2], [1, 2, 3], [5, 5, 5])
    >>> splz.edge_betweenness(splz.build(line))
    array([3., 4., 3.])

    Args:
        origins, destinations: One number, an array by position, or a mapping or Series by id.
        limit: Longer routes carry nothing. A list of limits gives a row for each.
        decay: From `splz.decay`.
        normalized: Divide by n (n - 1), as networkx does.
        ties: "one" loads the route that `Index.path` returns. "split" shares a pair equally
            among its shortest routes, and is far slower.
        progress: Whether to show a progress bar; "auto" does on a terminal.
    """
    check_index(index, "edge_betweenness")
    sums = _sums(index, False, origins, destinations, limit, decay, ties, progress)
    return sums / max(math.perm(index.node_count, 2), 1) if normalized else sums


def betweenness(
    index: BaseIndex,
    *,
    origins: Any = 1,
    destinations: Any = 1,
    limit: Any = math.inf,
    decay: Decay | None = None,
    normalized: bool = False,
    ties: Literal["one", "split"] = "one",
    progress: bool | Literal["auto"] = "auto",
) -> NDArray[np.float64]:
    """Return per node the sum over the shortest routes that pass through it, their ends excluded.

    The arguments are those of `edge_betweenness`, but `normalized` divides by (n - 1) (n - 2).
    """
    check_index(index, "betweenness")
    sums = _sums(index, True, origins, destinations, limit, decay, ties, progress)
    return sums / max(math.perm(index.node_count - 1, 2), 1) if normalized else sums


def _sums(
    index: BaseIndex,
    per_node: bool,
    origins: Any,
    destinations: Any,
    limit: Any,
    decay: Decay | None,
    ties: str,
    progress: object,
) -> NDArray[np.float64]:
    check_decay(decay)
    if not isinstance(ties, str) or ties not in ("one", "split"):
        raise InputError(f"ties must be 'one' or 'split', not {show(ties)}")
    ends = (
        node_weights(index, origins, "origins"),
        node_weights(index, destinations, "destinations"),
    )
    sources, targets = ends if index.direction == "out" else ends[::-1]
    tie_shares = []

    def run(limits: list[float], out: NDArray[np.float64], report: Report) -> None:
        _core.add_betweenness(
            index._core,
            sources=sources,
            targets=targets,
            decay=decay,
            limits=limits,
            per_node=per_node,
            split=ties == "split",
            out=out,
            threads=index._threads,
            progress=report,
        )
        if ties == "one":
            used = np.flatnonzero(sources).astype(np.uint32)
            tie_shares.append(_core.tie_share(index._core, used, max(limits)))

    width = index.node_count if per_node else index.edge_count
    sums = for_limits(run, limit, width, progress, "Betweenness")
    if (share := max(tie_shares, default=0)) >= _COMMON_TIES:
        message = (
            f"routes often tie on this network ({share:.0%} of the sampled nodes have several "
            "shortest ways in), and each pair loads just one of them; pass ties='split' to share "
            "it equally, as networkx and igraph do"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return sums
