"""Runs an analysis for its limits, with a progress bar."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splz.errors import InputError
from splz.system import results
from splz.values.conversion import show
from splz.values.distance_limits import as_limits, is_list

#: Takes the share of a pass that is done.
Report = Callable[[float], object]
#: Fills in a flat array of zeros with a row for each of some limits.
Pass = Callable[[list[float], NDArray[np.float64], Report], None]

#: Quicker analyses show no bar unless one was asked for.
_QUIET_SECONDS = 0.3


def for_limits(
    run: Pass, limit: Any, width: int, progress: object, title: str
) -> NDArray[np.float64]:
    """Return `width` values for one limit, or a row of them for each in a list.

    All finite limits share one pass. No limit at all has its own, since that is far quicker.
    """
    limits = as_limits(limit)
    finite = [one for one in dict.fromkeys(limits) if one < math.inf]
    passes = [part for part in (finite, [math.inf] * (math.inf in limits)) if part]
    solved = [one for part in passes for one in part]
    rows = results.result((len(solved), width), np.float64)
    rows.fill(0)
    for part in passes:
        with progress_bar(progress, title) as report:
            run(part, results.flat(rows[solved.index(part[0]) :][: len(part)]), report)
    if not np.isfinite(rows).all():
        raise InputError("the sums are too large for a float; scale the weights down")
    if solved != limits:
        rows = rows[[solved.index(one) for one in limits]]
    return rows if is_list(limit) else rows[0]


def is_shown(progress: object) -> bool:
    """Check a `progress` argument, and say whether it asks for a bar here."""
    if isinstance(progress, str) and progress == "auto":
        return sys.stderr is not None and sys.stderr.isatty()
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(f"progress must be True, False or 'auto', not {show(progress)}")
    return bool(progress)


@contextmanager
def progress_bar(progress: object, title: str) -> Iterator[Report]:
    """Show a bar if `progress` asks for one, and yield what moves it."""
    if not is_shown(progress):
        yield lambda _: None
        return
    from tqdm import tqdm

    is_wanted = not isinstance(progress, str)
    with tqdm(
        total=1,
        desc=title,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        leave=is_wanted,
        delay=0 if is_wanted else _QUIET_SECONDS,
    ) as bar:
        yield lambda share: bar.update(share - bar.n)
        bar.update(1 - bar.n)
