"""What each node reaches, and how far that is."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_decay, check_index, is_along, node_weights
from splz.analysis.passes import Report, for_limits
from splz.decay import Decay
from splz.queries.index import BaseIndex


def accessibility(
    index: BaseIndex,
    opportunities: Any = 1,
    *,
    limit: Any = math.inf,
    decay: Decay | None = None,
    direction: Literal["out", "in"] = "out",
    sources: Any = None,
    progress: bool | Literal["auto"] = "auto",
) -> NDArray[np.float64]:
    """Return per node the sum of `opportunities[t] * decay(d)` over the nodes t that it reaches.

    A node reaches itself, at distance 0.

    >>> line = splz.Graph.from_arrays([0, 1, 2], [1, 2, 3], [5, 5, 5])
    >>> splz.accessibility(splz.build(line), {2: 100, 3: 1}, limit=10)
    array([100., 101., 101.,   1.])

    Args:
        opportunities: One number, an array by position, or a mapping or Series by id.
        limit: The longest distance that counts. A list of limits gives a row for each.
        decay: From `splz.decay`.
        direction: "out" measures travel from the node, and "in" travel to it.
        sources: The ids of the nodes to give values for. By default all.
        progress: Whether to show a progress bar; "auto" does on a terminal.
    """
    check_index(index, "accessibility")
    check_decay(decay)
    along, amounts = is_along(index, direction), node_weights(index, opportunities, "opportunities")
    rows = (
        np.arange(index.node_count, dtype=np.uint32)
        if sources is None
        else index.ids.positions(sources)
    )

    def run(limits: list[float], out: NDArray[np.float64], report: Report) -> None:
        out[:] = _core.accessibility(
            index._core,
            along=along,
            sources=rows.ravel(),
            amounts=amounts,
            decay=decay,
            limits=limits,
            threads=index._threads,
            progress=report,
        )

    sums = for_limits(run, limit, rows.size, progress, "Accessibility")
    return sums.reshape(sums.shape[:-1] + rows.shape)[()]


def closeness(
    index: BaseIndex,
    *,
    limit: Any = math.inf,
    direction: Literal["out", "in"] = "out",
    progress: bool | Literal["auto"] = "auto",
) -> NDArray[np.float64]:
    """Return per node `r / D * r / (n - 1)`, where it reaches r others at a total distance D.

    That is 0 where D is. With `direction="in"` it is networkx's closeness. The arguments are those
    of `accessibility`.
    """
    check_index(index, "closeness")
    along = is_along(index, direction)

    def run(limits: list[float], out: NDArray[np.float64], report: Report) -> None:
        out[:] = _core.closeness(index._core, along, limits, index._threads, report)

    return for_limits(run, limit, index.node_count, progress, "Closeness")
