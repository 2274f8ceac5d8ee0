"""METIS, in this process or, run as a script, in another.

pymetis holds the GIL and cannot be interrupted, so a large graph gets a process that can be
killed. The script imports nothing from splz.
"""

import os
import pickle
import subprocess
import sys

import numpy as np
from numpy.typing import NDArray

#: Neighbour entries that METIS handles in well under a second.
_IN_PROCESS = 1_000_000
#: Thousandths by which a part may exceed the mean. Slack lets cuts follow rivers and ridges.
_IMBALANCE = 800


def partition(
    first: NDArray[np.uint32], neighbours: NDArray[np.uint32], parts: int, seed: int
) -> NDArray[np.uint32]:
    """Return a label below `parts` for each node of an undirected graph in CSR form."""
    arguments = first, neighbours, parts, seed
    if len(neighbours) > _IN_PROCESS and sys.executable and not getattr(sys, "frozen", False):
        child = subprocess.run(
            [sys.executable, "-P", __file__],
            input=pickle.dumps(arguments),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            check=False,
        )
        # The labels come last, since METIS may print. If the child fails, trying again here
        # gives the same labels or a proper exception.
        if child.returncode == 0:
            return np.frombuffer(child.stdout[-4 * (len(first) - 1) :], np.uint32).copy()
    return _k_way(*arguments)


def _k_way(
    first: NDArray[np.uint32], neighbours: NDArray[np.uint32], parts: int, seed: int
) -> NDArray[np.uint32]:
    import pymetis

    index_type = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(first.astype(index_type), neighbours.astype(index_type))
    options = pymetis.Options(seed=seed % 2**31, ufactor=_IMBALANCE)
    _, labels = pymetis.part_graph(parts, graph, recursive=False, options=options)
    return np.asarray(labels).astype(np.uint32)


if __name__ == "__main__":
    sys.stdout.buffer.write(_k_way(*pickle.load(sys.stdin.buffer)).tobytes())
    sys.stdout.flush()
    os._exit(0)
