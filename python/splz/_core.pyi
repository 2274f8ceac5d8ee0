from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

def parse_dimacs_graph(
    name: str, chunks: Iterable[str], limits: tuple[int, int, int]
) -> tuple[int, int, NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64]]: ...
def parse_dimacs_coordinates(
    name: str, chunks: Iterable[str], limits: tuple[int, int, int]
) -> tuple[NDArray[np.uint32], NDArray[np.float64]]: ...
