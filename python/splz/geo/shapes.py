"""The shapes of edges that are not straight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Shapes:
    """The points at which each edge bends, in the system of the nodes' coordinates.

    Edge `e` runs from its tail through `xy[first[e]:first[e + 1]]` to its head.
    """

    first: NDArray[np.int64]
    xy: NDArray[np.float64]
