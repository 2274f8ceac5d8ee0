"""Many lines in two flat arrays, and their cutting at longitude 180."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: One line as GeoJSON has it: a list of [x, y].
Points = list[list[float]]


@dataclass(frozen=True, eq=False)
class Lines:
    """Line `i` runs through `xy[first[i]:first[i + 1]]`. One whose place is unknown is empty."""

    first: NDArray[np.int64]
    xy: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.first) - 1

    @property
    def counts(self) -> NDArray[np.int64]:
        """Per line, how many points it has."""
        return np.diff(self.first)

    @property
    def owners(self) -> NDArray[np.intp]:
        """Per point, the line that it belongs to."""
        return np.repeat(np.arange(len(self)), self.counts)

    def take(self, chosen: NDArray[Any]) -> Lines:
        """Return the lines with these numbers, in this order."""
        counts = self.first[chosen + 1] - self.first[chosen]
        return Lines(starts(counts), self.xy[runs(self.first[chosen], counts)])

    def across_180(self) -> NDArray[np.intp]:
        """Return the numbers of the lines, in degrees, that jump from one side of the globe."""
        jumps = np.flatnonzero(np.abs(np.diff(self.xy[:, 0])) > 180)
        line = np.searchsorted(self.first, jumps, side="right") - 1
        return np.unique(line[jumps + 1 < self.first[line + 1]])


def starts(counts: NDArray[Any]) -> NDArray[np.int64]:
    """Return where runs of these lengths start when laid end to end, and then their total."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def runs(first: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.int64]:
    """Return `count` numbers from each `first`: [5, 0] and [2, 3] give 5 6 0 1 2."""
    offsets = starts(counts)
    numbers: NDArray[np.int64] = np.repeat(first - offsets[:-1], counts) + np.arange(offsets[-1])
    return numbers


def cut_at_180(points: Points) -> list[Points]:
    """Return the parts of a line on either side of longitude 180, each ending exactly there."""
    parts = [[points[0]]]
    for (x, y), (next_x, next_y) in pairwise(points):
        if abs(next_x - x) > 180:
            seam = 180.0 if x > next_x else -180.0
            width = next_x + 2 * seam - x
            at_seam = y + (next_y - y) * (seam - x) / width if width else y
            parts[-1].append([seam, at_seam])
            parts.append([[-seam, at_seam]])
        parts[-1].append([next_x, next_y])
    # A line that only touches the seam leaves a part without length.
    return [part for part in parts if any(point != part[0] for point in part)] or parts[:1]
