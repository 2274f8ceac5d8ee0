"""What each node reaches, and how far that is."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from splz import _core
from splz.analysis.arguments import check_decay, check_index, is_along, node_weights
from splz.analysis.passes import Report, for_limits
from splz.decay import Decay
from splz.errors import InputError
from splz.places.terminals import Terminals
from splz.places.values import per_terminal
from splz.queries.index import BaseIndex
from splz.system.warning import warn
from splz.values.conversion import show
from splz.values.distance_limits import is_list


def accessibility(
    index: BaseIndex,
    opportunities: Any = 1,
    *,
    limit: Any = math.inf,
    decay: Decay | None = None,
    direction: Literal["out", "in"] = "out",
    sources: Any = None,
    targets: Any = None,
    progress: bool | Literal["auto"] = "auto",
) -> NDArray[np.float64]:
    """Return per node the sum of `opportunities[t] * decay(d)` over the nodes t that it reaches.

    A node reaches itself, at distance 0.

    >>> line = splz.Graph.from_arrays([0, 1, 2], [1, 2, 3], [5, 5, 5])
    >>> splz.accessibility(splz.build(line), {2: 100, 3: 1}, limit=10)
    array([100., 101., 101.,   1.])

    Args:
        opportunities: One number, an array by position, or a mapping or Series by id. The
            columns of a frame or matrix are summed in one pass, and add a last axis.
        limit: The longest distance that counts. A list of limits gives a row for each.
        decay: From `splz.decay`.
        direction: "out" measures travel from the node, and "in" travel to it.
        sources: The places or node ids to give values for. By default all nodes.
        targets: Where the opportunities are: places or node ids, with a value for each.
        progress: Whether to show a progress bar; "auto" does on a terminal.
    """
    check_index(index, "accessibility")
    check_decay(decay)
    along, stored = is_along(index, direction), index._stored
    starts = Terminals.of(stored, sources)
    ends = None if targets is None else Terminals.of(stored, targets)
    rows = getattr(opportunities, "shape", ())[:1]
    is_per_source = starts.places is not None and rows == (len(starts),) != (index.node_count,)
    if ends is None and is_per_source and len(starts) > 1:
        warn(
            "the opportunities have a value for each of the sources, but without targets they are "
            "taken to be at nodes; if they are at these places, pass those as targets too"
        )
    amounts = _amounts(index, ends, opportunities, "opportunities")
    return _sums(index, starts, ends, amounts, along, limit, decay, progress)


def floating_catchment(
    index: BaseIndex,
    supply: Any,
    demand: Any,
    *,
    sites: Any,
    homes: Any,
    limit: Any = math.inf,
    decay: Decay | None = None,
    progress: bool | Literal["auto"] = "auto",
) -> NDArray[np.float64]:
    """Return per home the supply within reach, where each site's is shared by all who reach it.

    That is the two-step floating catchment: the sum over sites of `decay(d) * supply / D`, where D
    is the sum over homes of `decay(d) * demand`. Travel is from home to site, and a site that no
    demand reaches adds 0.

    >>> line = splz.Graph.from_arrays([0, 1], [1, 2], [5, 5])
    >>> splz.floating_catchment(splz.build(line), 6, [10, 20], sites=[2], homes=[0, 1])
    array([0.2, 0.2])

    Args:
        supply: Per site, such as its doctors. The columns of a frame add a last axis.
        demand: Per home, such as its residents.
        sites, homes: Places or node ids.
        limit, decay, progress: As for `accessibility`.
    """
    check_index(index, "floating_catchment")
    check_decay(decay)
    if is_list(limit):
        raise InputError("floating_catchment takes one limit, not a list")
    sites, homes = Terminals.of(index._stored, sites), Terminals.of(index._stored, homes)
    offered = _amounts(index, sites, supply, "supply")
    wanted, along = per_terminal(index._stored, homes, demand, "demand"), is_along(index, "out")
    reaching = _sums(index, sites, homes, wanted, not along, limit, decay, progress)
    reaching = np.reshape(reaching, (-1,) + (1,) * (offered.ndim - 1))
    shares = np.divide(offered, reaching, out=np.zeros_like(offered), where=reaching > 0)
    return _sums(index, homes, sites, shares, along, limit, decay, progress)


def _amounts(
    index: BaseIndex, ends: Terminals | None, values: Any, name: str
) -> NDArray[np.float64]:
    """Return a number, or a row of them, for each of `ends` or else for each node."""

    def column(values: Any, name: str) -> NDArray[np.float64]:
        if ends is None:
            return node_weights(index, values, name)
        return per_terminal(index._stored, ends, values, name)

    if isinstance(values, list | tuple) and values and isinstance(values[0], list | tuple):
        values = np.array(values, object)
    if getattr(values, "ndim", None) != 2:
        return column(values, name)
    count = index.node_count if ends is None else len(ends)
    if not values.shape[1] or (len(values) != count and not hasattr(values, "iloc")):
        raise InputError(
            f"{name} must have one number per {'node' if ends is None else 'target'}, or a row of "
            f"them: shape ({count},) or ({count}, columns), not {values.shape}"
        )
    columns = values.items() if hasattr(values, "iloc") else enumerate(np.asarray(values).T)
    return np.column_stack([column(own, f"column {show(key)} of {name}") for key, own in columns])


def _sums(
    index: BaseIndex,
    starts: Terminals,
    ends: Terminals | None,
    amounts: NDArray[np.float64],
    along: bool,
    limit: Any,
    decay: Decay | None,
    progress: object,
) -> NDArray[np.float64]:
    columns = amounts[:, None] if amounts.ndim == 1 else amounts
    width = columns.shape[1]
    are_nodes = starts.places is None and (ends is None or ends.places is None)

    def run(limits: list[float], out: NDArray[np.float64], report: Report) -> None:
        # Sums over all pairs of nodes come from the trees, which beats sharing a pass.
        is_folded = limits == [math.inf] and (decay is None or decay.kind == "exponential")
        if not (are_nodes and (width == 1 or is_folded)):
            targets = Terminals.of(index._stored, None) if ends is None else ends
            # In the order of their nodes, both sides are read from memory far more quickly.
            rows, kept = (np.argsort(own.node, kind="stable") for own in (starts, targets))
            kept = kept[columns[kept].any(axis=1)]
            between = index._between(starts[rows], targets[kept], along)
            between.sums(columns[kept].ravel(), width, decay, limits, out, report)
            by_source = out.reshape(len(limits), len(rows), width)
            by_source[:, rows] = by_source.copy()
            return
        for at, column in enumerate(columns.T):
            per_node = column if ends is None else np.bincount(ends.node, column, index.node_count)
            out[at::width] = _core.accessibility(
                index._core,
                along=along,
                sources=starts.node,
                amounts=np.ascontiguousarray(per_node, np.float64),
                decay=decay,
                limits=limits,
                threads=index._threads,
                progress=report,
            )

    sums = for_limits(run, limit, len(starts) * width, progress, "Accessibility")
    return sums.reshape(sums.shape[:-1] + starts.shape + amounts.shape[1:])[()]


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
