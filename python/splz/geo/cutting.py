"""Cuts lines into pieces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splz.geo.lines import Lines, starts


@dataclass(frozen=True, eq=False)
class Cuts:
    """Places on lines, in the order of the lines and then along each.

    Cut `c` is at `xy[c]`, which is the point `after[c]` of `Lines.xy` or lies between that and the
    next. It is the share `fraction[c]` of the way along its line `line[c]`.
    """

    line: NDArray[np.intp]
    fraction: NDArray[np.float64]
    after: NDArray[np.intp]
    xy: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece `p` is the part of the line `line[p]` from the fraction `start[p]` to `end[p]`."""

    lines: Lines
    line: NDArray[np.intp]
    start: NDArray[np.float64]
    end: NDArray[np.float64]

    @property
    def is_first(self) -> NDArray[np.bool_]:
        """Per piece, whether it starts its line."""
        return np.asarray(np.diff(self.line, prepend=-1) > 0)

    @property
    def is_last(self) -> NDArray[np.bool_]:
        """Per piece, whether it ends its line."""
        return np.roll(self.is_first, -1)


def cut(lines: Lines, cuts: Cuts) -> Pieces:
    """Return the pieces of all lines in order. A line with no cut is one piece."""
    # A cut ends one piece and starts the next, so its point is there twice.
    added = np.where((lines.xy[cuts.after] == cuts.xy).all(axis=1), 1, 2)
    at = np.repeat(cuts.after + 1, added)
    xy = np.insert(lines.xy, at, np.repeat(cuts.xy, added, axis=0), axis=0)
    first = lines.first + starts(np.bincount(cuts.line, added, len(lines)).astype(np.int64))
    first = np.insert(first, cuts.line + 1, cuts.after + np.cumsum(added))
    return Pieces(
        Lines(first, xy),
        np.insert(np.arange(len(lines)), cuts.line + 1, cuts.line),
        np.insert(np.zeros(len(lines)), cuts.line + 1, cuts.fraction),
        np.insert(np.ones(len(lines)), cuts.line, cuts.fraction),
    )
